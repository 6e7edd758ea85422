//! What the grammar's actions call to make tree nodes.

use std::cell::RefCell;

use lalrpop_util::ParseError;
use rustc_hash::{FxHashMap, FxHashSet};

use super::mistakes::Mistake;
use super::token::{Token, unquote_name};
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
    /// Where a `;` was supplied that was not what is missing.
    pub excused: RefCell<FxHashSet<usize>>,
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
        let expected = expected.iter().map(|name| name.trim_matches('"')).collect();
        self.excused.borrow_mut().extend((start == end).then_some(start));
        self.errors
            .borrow_mut()
            .push(Mistake { text: self.text, span: self.span(start, end), token, expected }.diagnostic());
    }

    /// Drops a complaint about a missing `;` at the end of a statement that is wrong anyway.
    pub fn skipped(&self, end: usize) -> StatementKind {
        self.excused.borrow_mut().insert(end);
        StatementKind::Error
    }

    pub fn into_errors(self) -> impl Iterator<Item = Diagnostic> {
        let (errors, excused) = (self.errors.into_inner(), self.excused.into_inner());
        errors.into_iter().filter(move |error| error.code != "E0102" || !excused.contains(&error.span.range().start))
    }
}
