//! The tokens, and which words can be keywords.

use logos::{Lexer, Logos};

use super::tree::{ClauseKind, DefinitionKind, Modality, PortKind};

/// A token with its start and end.
pub type Spanned = (usize, Token, usize);

/// The lexer gives `Name` for every word that is not reserved. The variants with no pattern are
/// keywords only where they stand, which `layout` decides.
#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[\s\u{FEFF}\u{200B}]+")]
pub enum Token {
    #[regex(r"[\p{XID_Start}_]\p{XID_Continue}*")]
    #[regex(r"`([^`\r\n]|``)+`")]
    Name,
    #[regex(r"([0-9]+(\.[0-9]+)?|\.[0-9]+)([eE][+-]?[0-9]+)?")]
    Number,
    #[token("//", line_comment)]
    #[token("/*", block_comment)]
    Comment,
    /// Text that is no token.
    Bad,

    #[token("(")]
    LeftParen,
    #[token(")")]
    RightParen,
    #[token("[")]
    LeftBracket,
    #[token("]")]
    RightBracket,
    #[token("{")]
    LeftBrace,
    #[token("}")]
    RightBrace,
    #[token(",")]
    Comma,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token(".")]
    Dot,
    #[token("..")]
    DotDot,
    #[token("'")]
    #[token("’")]
    #[token("′")]
    Prime,
    #[token(":=")]
    Becomes,
    #[token("->")]
    #[token("→")]
    Arrow,
    #[token("<->")]
    #[token("↔")]
    TwoWayArrow,
    #[token("=")]
    #[token("==")]
    Eq,
    #[token("!=")]
    #[token("≠")]
    Ne,
    #[token("<")]
    Lt,
    #[token("<=")]
    #[token("≤")]
    Le,
    #[token(">")]
    Gt,
    #[token(">=")]
    #[token("≥")]
    Ge,
    #[token("+")]
    Plus,
    #[token("-")]
    #[token("−")]
    Minus,
    #[token("*")]
    #[token("×")]
    Star,
    #[token("/")]
    Slash,
    #[token("^")]
    Caret,

    #[token("and")]
    #[token("&")]
    #[token("&&")]
    And,
    #[token("or")]
    #[token("|")]
    #[token("||")]
    Or,
    #[token("not")]
    #[token("!")]
    Not,
    #[token("implies")]
    Implies,
    #[token("if")]
    If,
    #[token("then")]
    Then,
    #[token("else")]
    Else,
    #[token("in")]
    In,
    #[token("at")]
    At,
    #[token("true")]
    True,
    #[token("false")]
    False,
    #[token("any")]
    Any,

    Use,
    Const,
    Enum,
    Controlled,
    Output,
    Input,
    Shared,
    Algebraic,
    Event,
    Init,
    Flow,
    Invariant,
    Location,
    Urgent,
    Upon,
    When,
    Emit,
    Sync,
    Do,
    Goto,
    Instance,
    Connect,
    Assert,
    Settings,
    For,
    Within,
    Refines,
    /// `forall`, `exists` or `sum`, before its ranges.
    Fold,
    Definition(DefinitionKind),
    Port(PortKind),
    Clause(ClauseKind),
    Modality(Modality),

    /// The first token, which tells the parser what to read.
    StartFile,
    StartClaim,
    StartExpression,
}

fn line_comment(lexer: &mut Lexer<'_, Token>) {
    lexer.bump(lexer.remainder().find(['\r', '\n']).unwrap_or(lexer.remainder().len()));
}

fn block_comment(lexer: &mut Lexer<'_, Token>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |at| at + 2));
    end.is_some()
}

/// The words that can begin a statement.
pub const STATEMENT_WORDS: &[(&str, Token)] = &[
    ("use", Token::Use),
    ("const", Token::Const),
    ("enum", Token::Enum),
    ("component", Token::Definition(DefinitionKind::Component)),
    ("system", Token::Definition(DefinitionKind::System)),
    ("plant", Token::Definition(DefinitionKind::Plant)),
    ("controller", Token::Definition(DefinitionKind::Controller)),
    ("controlled", Token::Controlled),
    ("output", Token::Output),
    ("input", Token::Input),
    ("shared", Token::Shared),
    ("algebraic", Token::Algebraic),
    ("event", Token::Event),
    ("init", Token::Init),
    ("flow", Token::Flow),
    ("invariant", Token::Invariant),
    ("location", Token::Location),
    ("urgent", Token::Urgent),
    ("upon", Token::Upon),
    ("when", Token::When),
    ("emit", Token::Emit),
    ("sync", Token::Sync),
    ("do", Token::Do),
    ("goto", Token::Goto),
    ("instance", Token::Instance),
    ("connect", Token::Connect),
    ("assert", Token::Assert),
    ("settings", Token::Settings),
    ("for", Token::For),
    ("inport", Token::Port(PortKind::In)),
    ("outport", Token::Port(PortKind::Out)),
    ("safe", Token::Clause(ClauseKind::Safe)),
    ("stable", Token::Clause(ClauseKind::Stable)),
    ("assume", Token::Clause(ClauseKind::Assume)),
    ("promise", Token::Clause(ClauseKind::Promise)),
    ("settle", Token::Clause(ClauseKind::Settle)),
    ("handover", Token::Clause(ClauseKind::Handover)),
    ("entry", Token::Clause(ClauseKind::Entry)),
    ("answer", Token::Clause(ClauseKind::Answer)),
    ("alarm", Token::Clause(ClauseKind::Alarm)),
    ("hold", Token::Clause(ClauseKind::Hold)),
    ("rescue", Token::Clause(ClauseKind::Rescue)),
    ("exit", Token::Clause(ClauseKind::Exit)),
];

pub const MODALITIES: [Modality; 5] =
    [Modality::Always, Modality::Never, Modality::Reachable, Modality::Inductive, Modality::Eventually];

impl Token {
    /// The keyword that `word` is at the start of a statement.
    pub fn for_statement(word: &str) -> Option<Token> {
        STATEMENT_WORDS.iter().find(|entry| entry.0 == word).map(|entry| entry.1)
    }

    pub fn ends_operand(self) -> bool {
        use Token::*;
        matches!(self, Name | Number | RightParen | RightBracket | Prime | True | False | Any)
    }

    /// Where it stands in a transition, if it begins a part of one.
    pub fn transition_rank(self) -> Option<u8> {
        match self {
            Self::Urgent => Some(0),
            Self::Upon => Some(1),
            Self::When => Some(2),
            Self::Emit | Self::Sync => Some(3),
            Self::Do => Some(4),
            Self::Goto => Some(5),
            _ => None,
        }
    }
}

/// Whether `text` can be written as a name without back-quotes.
pub fn is_plain_name(text: &str) -> bool {
    let mut lexer = Token::lexer(text);
    !text.starts_with('`') && lexer.next() == Some(Ok(Token::Name)) && lexer.span() == (0..text.len())
}

/// A name as it must be written. Inside back-quotes, a back-quote is doubled.
pub fn quote_name(text: &str) -> std::borrow::Cow<'_, str> {
    if is_plain_name(text) { text.into() } else { format!("`{}`", text.replace('`', "``")).into() }
}

/// The name that a token spells.
pub fn unquote_name(written: &str) -> smol_str::SmolStr {
    written
        .strip_prefix('`')
        .and_then(|rest| rest.strip_suffix('`'))
        .map_or_else(|| written.into(), |quoted| quoted.replace("``", "`").into())
}
