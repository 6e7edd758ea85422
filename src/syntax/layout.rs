//! Between the lexer and the parser: decides which words are keywords where they stand, sets
//! comments aside, and supplies missing `;` and `}`, so that one slip spoils one statement.

use logos::Logos;
use rustc_hash::FxHashMap;

use super::token::{MODALITIES, Spanned, Token};
use super::tree::MAX_NESTING;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};

/// What the parser reads. The braces balance, and a supplied token has no width.
#[derive(Default)]
pub struct Layout {
    pub tokens: Vec<Spanned>,
    pub comments: Vec<Span>,
    /// Doc comments, by the offset of the token that follows them.
    pub docs: FxHashMap<usize, String>,
    pub errors: Vec<Diagnostic>,
}

/// A file's tokens as the parser sees them.
pub fn tokens(text: &str) -> Vec<Spanned> {
    lay_out(FileId::default(), text, Token::StartFile).tokens.split_off(1)
}

pub fn lay_out(file: FileId, text: &str, start: Token) -> Layout {
    let mut layout = Layout::default();
    let mut raw = Vec::with_capacity(text.len() / 4);
    let mut doc: Option<String> = None;
    for (token, range) in Token::lexer(text).spanned() {
        let (from, to) = (range.start, text.ceil_char_boundary(range.end));
        if token == Ok(Token::Comment) {
            layout.comments.push(Span::new(file, from, to));
            if let Some(line) = text[from..to].strip_prefix("///").filter(|line| !line.starts_with('/')) {
                let line = line.strip_prefix(' ').unwrap_or(line).trim_end();
                doc = Some(doc.map_or_else(|| line.to_string(), |above| above + "\n" + line));
            }
            continue;
        }
        layout.docs.extend(doc.take().map(|doc| (from, doc)));
        raw.push((from, token.unwrap_or(Token::Bad), to));
    }
    layout.tokens.reserve(raw.len() + 1);
    layout.tokens.push((0, start, 0));
    let whole_file = start == Token::StartFile;
    let head = (!whole_file).then_some(Token::Assert);
    let mut pass = Pass { file, text, layout, braces: Vec::new(), head, length: 0, rank: 0, nesting: 0 };
    for at in 0..raw.len() {
        if pass.nesting >= MAX_NESTING {
            let message = format!("blocks nest more than {MAX_NESTING} deep");
            let error = Diagnostic::new("E0010", pass.span(raw[at]), message);
            let errors = vec![error.help("move the inner part into a component")];
            return Layout { tokens: vec![(0, Token::StartFile, 0)], errors, ..Layout::default() };
        }
        pass.push(&raw[at..], whole_file);
    }
    if whole_file {
        pass.close_all();
    }
    pass.layout
}

struct Brace {
    span: Span,
    /// The first token of the statement that it belongs to.
    head: Option<Token>,
    nesting: usize,
}

impl Brace {
    /// Whether it holds names with commas between, not statements.
    fn is_list(&self) -> bool {
        matches!(self.head, Some(Token::Enum | Token::Use))
    }
}

struct Pass<'a> {
    file: FileId,
    text: &'a str,
    layout: Layout,
    braces: Vec<Brace>,
    /// The first token of the statement in hand, and how many it has so far.
    head: Option<Token>,
    length: usize,
    /// The latest part of a transition in the statement.
    rank: u8,
    /// The depth in the tree, where each `else if` is a level too.
    nesting: usize,
}

impl Pass<'_> {
    fn span(&self, (from, _, to): Spanned) -> Span {
        Span::new(self.file, from, to)
    }

    fn last(&self) -> Spanned {
        self.layout.tokens[self.layout.tokens.len() - 1]
    }

    fn word(&self, token: Option<&Spanned>) -> &str {
        token.filter(|token| token.1 == Token::Name).map_or("", |token| &self.text[token.0..token.2])
    }

    fn in_list(&self) -> bool {
        self.braces.last().is_some_and(Brace::is_list)
    }

    /// Takes the first of the remaining tokens.
    fn push(&mut self, rest: &[Spanned], whole_file: bool) {
        let (from, mut token, to) = rest[0];
        match token {
            Token::Name => {
                if whole_file {
                    self.mend_before_word(rest);
                }
                token = self.keyword(rest).unwrap_or(Token::Name);
            }
            Token::Semicolon if self.in_list() => token = Token::Bad,
            Token::RightBrace if whole_file && self.braces.is_empty() => {
                let span = self.span(rest[0]);
                return self.layout.errors.push(
                    Diagnostic::new("E0103", span, "this `}` closes nothing").help("remove it").fix(
                        "Remove `}`",
                        span,
                        "",
                    ),
                );
            }
            Token::RightBrace if !self.in_list() => self.end_statement(),
            Token::If if self.head == Some(Token::Else) && self.length == 1 => self.nesting += 1,
            _ => {}
        }
        self.emit((from, token, to));
    }

    fn emit(&mut self, token: Spanned) {
        self.layout.tokens.push(token);
        if self.head.is_none() {
            (self.head, self.length, self.rank) = (Some(token.1), 0, 0);
            if token.1 != Token::Else {
                self.nesting = self.braces.last().map_or(0, |brace| brace.nesting + 1);
            }
        }
        self.length += 1;
        self.rank = token.1.transition_rank().unwrap_or(self.rank);
        match token.1 {
            Token::LeftBrace => {
                self.braces.push(Brace { span: self.span(token), head: self.head, nesting: self.nesting });
                self.head = self.head.filter(|_| self.in_list());
            }
            Token::RightBrace => {
                let brace = self.braces.pop();
                self.nesting = brace.as_ref().map_or(0, |brace| brace.nesting);
                self.head = brace.and_then(|brace| brace.head).filter(|head| *head == Token::Use);
            }
            Token::Semicolon => self.head = None,
            _ => {}
        }
    }

    fn keyword(&self, rest: &[Spanned]) -> Option<Token> {
        let (word, previous) = (self.word(rest.first()), self.last().1);
        let follows = |at: usize, token: Token| rest.get(at).is_some_and(|next| next.1 == token);
        if self.head.is_none() {
            return Token::for_statement(word)
                .filter(|_| self.braces.last().is_none_or(|brace| brace.head != Some(Token::Settings)));
        }
        if previous == Token::StartClaim
            || previous == Token::Colon && self.head == Some(Token::Assert) && self.length == 3
        {
            let modality = MODALITIES.into_iter().find(|modality| modality.word() == word);
            return modality
                .map(Token::Modality)
                .filter(|_| self.word(rest.get(1)) != "refines" && !follows(1, Token::Dot));
        }
        match (previous, word) {
            (Token::Output, "algebraic") if follows(1, Token::Name) => Some(Token::Algebraic),
            (Token::Output | Token::Input | Token::Shared, "event") if follows(1, Token::Name) => Some(Token::Event),
            (Token::Urgent, _) => Token::for_statement(word),
            (_, "forall" | "exists" | "sum")
                if follows(1, Token::LeftParen) && follows(2, Token::Name) && follows(3, Token::In) =>
            {
                Some(Token::Fold)
            }
            _ if !previous.ends_operand() => None,
            (_, "within") => Some(Token::Within),
            (_, "refines") => Some(Token::Refines),
            (_, "for" | "upon" | "when" | "emit" | "sync" | "do" | "goto") => Token::for_statement(word),
            _ => None,
        }
    }

    /// Ends what is still open, if the word plainly begins a statement on a new line.
    fn mend_before_word(&mut self, rest: &[Spanned]) {
        let (_, previous, previous_end) = self.last();
        let gap = &self.text[previous_end..rest[0].0];
        if !gap.contains('\n') {
            return;
        }
        let Some(keyword) = Token::for_statement(self.word(rest.first())) else { return };
        let next = self.word(rest.get(1));
        let before_name = !matches!(next, "" | "when" | "emit" | "sync" | "do" | "goto" | "within" | "refines");
        let continues = match (self.head, keyword.transition_rank()) {
            (Some(head), Some(rank)) => {
                (head == Token::Connect || head.transition_rank().is_some()) && rank > self.rank
            }
            (Some(Token::Definition(_)), _) => keyword == Token::For,
            _ => {
                matches!(previous, Token::Output | Token::Input | Token::Shared | Token::Urgent)
                    && matches!(keyword, Token::Algebraic | Token::Event | Token::Location)
            }
        };
        if continues || !before_name && (!previous.ends_operand() || self.in_list()) {
            return;
        }
        if self.in_list() {
            self.close(true);
        }
        self.end_statement();
        if matches!(keyword, Token::Definition(_)) && gap.ends_with('\n') {
            self.close_all();
        }
    }

    fn end_statement(&mut self) {
        if self.head.is_some() {
            let end = self.last().2;
            let span = Span::new(self.file, end, end);
            self.layout.errors.push(
                Diagnostic::new("E0102", span, "this statement needs a `;`").help("end it with `;`").fix(
                    "Insert `;`",
                    span,
                    ";",
                ),
            );
            self.emit((end, Token::Semicolon, end));
        }
    }

    fn close(&mut self, report: bool) {
        let end = self.last().2;
        if let Some(brace) = self.braces.last().filter(|_| report) {
            self.layout.errors.push(
                Diagnostic::new("E0103", brace.span, "this `{` is never closed").help("add the `}` that ends it"),
            );
        }
        self.emit((end, Token::RightBrace, end));
    }

    fn close_all(&mut self) {
        let mut first = true;
        loop {
            if !self.in_list() {
                self.end_statement();
            }
            if self.braces.is_empty() {
                break;
            }
            self.close(std::mem::take(&mut first));
        }
    }
}
