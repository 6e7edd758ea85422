//! What may be typed next. The statement in hand is rarely whole, so this reads its tokens, and
//! takes the names in scope from the rest of the tree.

mod offer;
mod ports;
mod spot;

use serde_json::{Value, json};

use super::index::{Index, Kind};
use super::navigation::Cursor;
use super::transport::Refusal;
use crate::check::program::{STANDARD_LIBRARY, module_path};
use crate::check::{FUNCTIONS, SETTINGS, TYPES};
use crate::syntax::token::{MODALITIES, STATEMENT_WORDS, Token};
use crate::syntax::tree::{ClauseKind, DefinitionKind, EventKind, Name, PortKind};
use offer::{FUNCTION, KEYWORD, MODULE, Offer, is_visible};
use spot::Spot;

pub fn complete(cursor: &Cursor) -> Result<Value, Refusal> {
    let Some(spot) = Spot::new(cursor.index, cursor.offset) else { return Ok(json!([])) };
    let mut offer = Offer { cursor, spot: &spot, items: Vec::new() };
    offer.fill();
    Ok(offer.items.into())
}

impl Offer<'_> {
    fn fill(&mut self) {
        let (spot, index) = (self.spot, self.cursor.index);
        let (Some(head), Some(last)) = (spot.token(0), spot.last()) else { return self.statement() };
        let is_observer =
            matches!(head, Token::Init | Token::Assert | Token::Settings) || spot.block == Some(Token::Settings);
        match (head, last) {
            (Token::Use, _) => self.import(),
            (Token::Enum, _) => {}
            (_, Token::Goto) => self.members(spot.definition, |kind| matches!(kind, Kind::Location)),
            (_, Token::At) => {
                let owner =
                    spot.path_before(spot.len() - 1).map_or(spot.definition, |instance| index.container(instance));
                self.members(owner, |kind| matches!(kind, Kind::Location));
            }
            (Token::Connect, _)
                if spot.depth() == 0 && !spot.has(Token::When) && !spot.has(Token::Do) && !last.ends_operand() =>
            {
                ports::offer(self)
            }
            (_, Token::Dot) => self
                .members(spot.path_before(spot.len() - 1).and_then(|base| index.container(base)), |kind| {
                    is_visible(kind) || is_observer && is_value(kind)
                }),
            (_, Token::Upon) => self.members(spot.definition, |kind| matches!(kind, Kind::Event(EventKind::Input, _))),
            (_, Token::Emit) => self.members(spot.definition, |kind| {
                matches!(kind, Kind::Event(EventKind::Output | EventKind::Internal, _))
            }),
            (_, Token::Sync) => self.members(spot.definition, |kind| matches!(kind, Kind::Event(EventKind::Shared, _))),
            (Token::Instance, Token::Colon) if spot.depth() == 0 => self.all(
                spot.globals(),
                |kind| matches!(kind, Kind::Definition(definition) if definition.kind != DefinitionKind::System),
            ),
            (Token::Instance, Token::LeftParen | Token::Comma) if spot.depth() == 1 && spot.has(Token::Colon) => {
                self.arguments()
            }
            (Token::Definition(_), Token::For) => self.all(
                spot.globals(),
                |kind| matches!(kind, Kind::Definition(definition) if definition.kind == DefinitionKind::Plant),
            ),
            (Token::Assert, Token::Colon) if spot.len() == 3 => {
                self.words(KEYWORD, MODALITIES.map(|modality| modality.word()));
                self.members(spot.definition, |kind| matches!(kind, Kind::Instance(_)));
            }
            (_, Token::Colon) if !spot.has(Token::Fold) => {
                self.words(KEYWORD, TYPES);
                self.all(spot.globals(), |kind| matches!(kind, Kind::Enum));
            }
            (_, Token::Urgent) => self.words(KEYWORD, ["location", "upon", "when", "emit", "sync", "do", "goto"]),
            (_, Token::Output) => self.words(KEYWORD, ["event", "algebraic"]),
            (_, Token::Input | Token::Shared) => self.words(KEYWORD, ["event"]),
            (
                _,
                Token::Controlled
                | Token::Algebraic
                | Token::Event
                | Token::Location
                | Token::Instance
                | Token::Const
                | Token::Assert
                | Token::For
                | Token::Port(_)
                | Token::Definition(_),
            ) => {}
            _ if last.ends_operand() => self.continuation(head),
            _ => self.operand(is_observer),
        }
    }

    fn statement(&mut self) {
        let (spot, index) = (self.spot, self.cursor.index);
        if spot.block == Some(Token::Settings) {
            return self.words(KEYWORD, SETTINGS);
        }
        let owner = spot.definition.and_then(|id| {
            if let Kind::Definition(definition) = index.declarations[id].kind { Some(definition.kind) } else { None }
        });
        let fits = |token: Token| match (token, spot.block) {
            (Token::Const, _) => true,
            (Token::Use | Token::Enum | Token::Definition(_), block) => block.is_none(),
            (_, None) => false,
            (Token::Clause(ClauseKind::Entry | ClauseKind::Answer), block) => block == Some(Token::Port(PortKind::In)),
            (Token::Clause(ClauseKind::Alarm | ClauseKind::Hold | ClauseKind::Rescue | ClauseKind::Exit), block) => {
                block == Some(Token::Port(PortKind::Out))
            }
            (token, Some(Token::Port(kind))) => token == Token::Init && kind == PortKind::In,
            (token, Some(Token::Location | Token::Urgent)) => {
                token.transition_rank().is_some() || matches!(token, Token::Flow | Token::Invariant | Token::For)
            }
            (Token::Clause(ClauseKind::Safe | ClauseKind::Stable), _) => owner == Some(DefinitionKind::Plant),
            (Token::Clause(_) | Token::Port(_), _) => owner == Some(DefinitionKind::Controller),
            (Token::Settings, _) => owner == Some(DefinitionKind::System),
            _ => true,
        };
        self.words(KEYWORD, STATEMENT_WORDS.iter().filter(|(_, token)| fits(*token)).map(|(word, _)| *word));
    }

    /// The words that can follow a whole operand.
    fn continuation(&mut self, head: Token) {
        self.words(KEYWORD, ["and", "or", "implies", "in"]);
        if let Some(reached) = self.spot.tokens().filter_map(Token::transition_rank).max() {
            self.words(
                KEYWORD,
                STATEMENT_WORDS
                    .iter()
                    .filter(|(_, token)| token.transition_rank() > Some(reached))
                    .map(|(word, _)| *word),
            );
        }
        let further: &[&str] = match head {
            Token::Assert => &["at", "within", "refines"],
            Token::Init => &["at"],
            _ => &[],
        };
        self.words(
            KEYWORD,
            further.iter().copied().chain(["then", "else"].into_iter().filter(|_| self.spot.has(Token::If))),
        );
    }

    fn operand(&mut self, is_observer: bool) {
        let spot = self.spot;
        self.all(spot.locals(), |_| true);
        self.words(6, spot.bound_here());
        self.members(spot.definition, is_value);
        self.all(spot.globals(), |kind| matches!(kind, Kind::Constant | Kind::Enum | Kind::Variant));
        self.words(FUNCTION, FUNCTIONS.iter().map(|function| function.0).chain(["forall", "exists", "sum"]));
        self.words(
            KEYWORD,
            ["true", "false", "not", "if", "pi"].into_iter().chain(["at", "time"].into_iter().filter(|_| is_observer)),
        );
    }

    /// The parameters that the instance has no argument for yet.
    fn arguments(&mut self) {
        let (spot, index) = (self.spot, self.cursor.index);
        let after = |token: Token| (1..spot.len()).filter(move |at| spot.token(at - 1) == Some(token));
        let Some(definition) = after(Token::Colon).next().and_then(|at| index.global(0, &spot.name(at))) else {
            return;
        };
        let given: Vec<_> = after(Token::LeftParen).chain(after(Token::Comma)).map(|at| spot.name(at)).collect();
        for (id, parameter) in index.children(definition) {
            if matches!(parameter.kind, Kind::Parameter(_)) && !given.contains(&parameter.name.text.to_string()) {
                self.named(id, "", " = ");
            }
        }
    }

    fn import(&mut self) {
        let (spot, workspace) = (self.spot, self.cursor.workspace);
        let written: Vec<_> = (1..spot.len())
            .take_while(|at| spot.token(*at) != Some(Token::LeftBrace))
            .filter(|at| spot.token(*at) == Some(Token::Name))
            .map(|at| Name { text: spot.name(at).into(), span: Default::default() })
            .collect();
        let home = &self.cursor.index.program.modules[0].source.path;
        match &written[..] {
            [] => self.words(MODULE, ["std"]),
            [only] if only.text == "std" => return self.words(MODULE, STANDARD_LIBRARY.iter().map(|module| module.0)),
            _ => {}
        }
        let folder = written
            .iter()
            .fold(home.parent().unwrap_or(home).to_path_buf(), |folder, name| folder.join(name.text.as_str()));
        let models = workspace.models_in(&folder);
        self.words(MODULE, models.iter().filter(|path| *path != home).filter_map(|path| path.file_stem()?.to_str()));
        if !written.is_empty() {
            let parsed = workspace.parse(&module_path(home, &written));
            let index = Index::new(&parsed.program);
            let mut offer = Offer {
                cursor: &Cursor { index: &index, sources: &parsed.sources, ..*self.cursor },
                spot,
                items: Vec::new(),
            };
            offer.all(
                (0..index.declarations.len())
                    .filter(|id| index.declarations[*id].module == 0 && index.declarations[*id].parent.is_none()),
                |_| true,
            );
            self.items.extend(offer.items);
        }
    }
}

/// Whether it can be, or begin, an operand.
fn is_value(kind: Kind) -> bool {
    matches!(kind, Kind::Variable(..) | Kind::Constant | Kind::Parameter(_) | Kind::Instance(_))
}
