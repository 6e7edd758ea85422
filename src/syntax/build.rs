//! What the grammar's actions call to make tree nodes.

use std::cell::RefCell;

use lalrpop_util::ParseError;
use rustc_hash::FxHashMap;

use super::token::{STATEMENT_WORDS, Token, unquote_name};
use super::tree::*;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};

pub type Failure = ParseError<usize, Token, std::convert::Infallible>;

/// What the grammar's one entry point gives, according to the first token.
pub enum Parsed {
    File(Vec<Statement>),
    Claim(Claim),
    Expression(Expr),
}

/// One part of a transition.
pub enum Part {
    Upon(EventUse),
    When(Expr),
    Emit(EventUse),
    Sync(EventUse),
    Do(Vec<Update>),
    Goto(Name),
}

impl Part {
    fn keyword(&self) -> Token {
        match self {
            Self::Upon(_) => Token::Upon,
            Self::When(_) => Token::When,
            Self::Emit(_) => Token::Emit,
            Self::Sync(_) => Token::Sync,
            Self::Do(_) => Token::Do,
            Self::Goto(_) => Token::Goto,
        }
    }
}

pub struct Builder<'a> {
    pub file: FileId,
    pub text: &'a str,
    pub docs: FxHashMap<usize, String>,
    pub errors: RefCell<Vec<Diagnostic>>,
}

impl Builder<'_> {
    pub fn span(&self, start: usize, end: usize) -> Span {
        Span::new(self.file, start, end.max(start))
    }

    pub fn name(&self, start: usize, end: usize) -> Name {
        Name { text: unquote_name(&self.text[start..end]), span: self.span(start, end) }
    }

    pub fn expr(&self, start: usize, kind: ExprKind, end: usize) -> Expr {
        let expr = Expr::new(kind, self.span(start, end));
        if !expr.is_too_deep() {
            return expr;
        }
        let mut errors = self.errors.borrow_mut();
        if errors.last().is_none_or(|last| last.code != "E0010") {
            let message = format!("this expression nests more than {MAX_NESTING} deep");
            errors.push(Diagnostic::new("E0010", expr.span, message).help("name its parts with `const` or `output`"));
        }
        Expr::new(ExprKind::Error, expr.span)
    }

    /// A chain whose first operand takes the neutral operator.
    pub fn chain<O>(neutral: O, first: Expr, mut rest: Vec<(O, Expr)>) -> Vec<(O, Expr)> {
        rest.insert(0, (neutral, first));
        rest
    }

    pub fn statement(&self, start: usize, kind: StatementKind, end: usize) -> Statement {
        Statement { doc: self.docs.get(&start).cloned(), span: self.span(start, end), kind }
    }

    pub fn import(&self, mut path: Vec<Name>, names: Option<Vec<Name>>) -> StatementKind {
        let names = names.unwrap_or_else(|| path.pop().into_iter().collect());
        if let ([], [name]) = (&path[..], &names[..]) {
            let error = Diagnostic::new("E0101", name.span, "`use` needs a module and a name from it");
            self.errors.borrow_mut().push(error.help(format!("write `use {}.Name;`", name.text)));
            return StatementKind::Error;
        }
        StatementKind::Use { module: path, names }
    }

    pub fn transition(&self, urgent: bool, parts: Vec<(usize, Part, usize)>) -> StatementKind {
        let (mut transition, mut reached) = (Transition { urgent, ..Transition::default() }, 0);
        for (start, part, end) in parts {
            let rank = part.keyword().transition_rank().unwrap_or(0);
            match part {
                Part::Upon(event) => transition.upon = Some(event),
                Part::When(guard) => transition.guard = Some(guard),
                Part::Emit(event) => transition.emit = Some(event),
                Part::Sync(event) => transition.sync = Some(event),
                Part::Do(updates) => transition.updates = updates,
                Part::Goto(target) => transition.target = Some(target),
            }
            if rank <= std::mem::replace(&mut reached, rank) {
                let error = Diagnostic::new(
                    "E0101",
                    self.span(start, end),
                    "this part of the transition is repeated or out of order",
                );
                self.errors
                    .borrow_mut()
                    .push(error.help("the order is `urgent`, `upon`, `when`, `emit` or `sync`, `do`, `goto`"));
                return StatementKind::Error;
            }
        }
        StatementKind::Transition(Box::new(transition))
    }

    /// Reports a token that the grammar does not allow.
    pub fn fail(&self, failure: Failure) {
        let (start, token, end, expected) = match failure {
            ParseError::UnrecognizedToken { token: (start, token, end), expected } => (start, token, end, expected),
            ParseError::UnrecognizedEof { location, expected } => (location, Token::Semicolon, location, expected),
            ParseError::ExtraToken { token: (start, token, end) } => (start, token, end, Vec::new()),
            ParseError::InvalidToken { location } => (location, Token::Bad, location, Vec::new()),
            ParseError::User { error } => match error {},
        };
        let (span, found) = (self.span(start, end), &self.text[start..end]);
        let expected: Vec<&str> = expected.iter().map(|name| name.trim_matches('"')).collect();
        let error = match found.chars().next() {
            Some(first) if token == Token::Bad && first != ';' => bad_text(span, first, found),
            Some(_) => unexpected(span, token, found, &expected),
            None => Diagnostic::new("E0101", span, format!("this is cut short: expected {}", summary(&expected))),
        };
        let mut errors = self.errors.borrow_mut();
        // A `;` that was supplied and then refused was not what is missing.
        if found.is_empty() {
            errors.retain(|other| other.code != "E0102" || other.span != span);
        }
        errors.push(error);
    }

    /// Drops a complaint about a missing `;` at the end of a statement that is wrong anyway.
    pub fn skipped(&self, end: usize) -> StatementKind {
        self.errors.borrow_mut().retain(|other| other.code != "E0102" || other.span.start as usize != end);
        StatementKind::Error
    }
}

fn bad_text(span: Span, first: char, found: &str) -> Diagnostic {
    let error = |message: String| Diagnostic::new("E0104", span, message);
    if found.starts_with("/*") {
        return error("this comment is never closed".into()).help("end it with `*/`");
    }
    let shown = if first.is_control() { String::new() } else { format!(" `{first}`") };
    let stray = error(format!("the character{shown} (U+{:04X}) means nothing here", u32::from(first)));
    match first {
        '`' => {
            error("this quoted name is empty or never closed".into()).help("end it with a back-quote on the same line")
        }
        '–' | '—' | '‐' | '‑' => stray.help("write a minus as `-`").fix("Change to `-`", span, "-"),
        '·' | '⋅' | '∗' => stray.help("write a product with `*`").fix("Change to `*`", span, "*"),
        '‘' | '´' => stray.help("write a derivative with `'`").fix("Change to `'`", span, "'"),
        '"' | '“' | '”' => stray.help("names with other characters go in back-quotes"),
        '#' | '%' => stray.help("comments start with `//`, and a remainder is `mod(a, b)`"),
        _ => stray.help("remove it, or put the name that holds it in back-quotes"),
    }
}

fn unexpected(span: Span, token: Token, found: &str, expected: &[&str]) -> Diagnostic {
    let error = Diagnostic::new("E0101", span, format!("expected {}, found `{found}`", summary(expected)));
    let is_word = found.chars().all(char::is_alphabetic);
    match token {
        Token::Name if expected.contains(&"flow") => error
            .help("a statement begins with a word such as `output`, `flow`, `invariant`, `when` or `connect`")
            .suggest(found, STATEMENT_WORDS.iter().map(|entry| entry.0)),
        Token::Becomes if !expected.contains(&"number") => {
            error.help("`:=` belongs after `do`; an equation uses `=`").fix("Change to `=`", span, "=")
        }
        Token::Name => {
            error.suggest(found, expected.iter().copied().filter(|word| !matches!(*word, "name" | "number" | "fold")))
        }
        _ if is_word && expected.contains(&"name") => {
            error.help(format!("`{found}` is reserved; as a name it needs back-quotes"))
        }
        _ => error,
    }
}

/// The tokens that could come next, in a few words.
fn summary(expected: &[&str]) -> String {
    if expected.contains(&"flow") {
        return "a statement".into();
    }
    if expected.contains(&"number") {
        return "an expression".into();
    }
    if expected.contains(&"modality") {
        return "`always`, `never`, `reachable`, `inductive`, `eventually` or a refinement".into();
    }
    let after_operand = expected.contains(&"^") || expected.contains(&"+") || expected.contains(&"and");
    let telling =
        |name: &&&str| !after_operand || matches!(**name, ";" | ")" | "]" | "{" | ":" | ".." | "->" | "then" | "else");
    let mut names: Vec<_> = expected
        .iter()
        .filter(telling)
        .map(|name| if *name == "name" { "a name".into() } else { format!("`{name}`") })
        .collect();
    if after_operand {
        names.insert(0, "an operator".into());
    }
    match names.split_last() {
        None => "nothing more".into(),
        Some((last, [])) => last.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}
