//! Text to tree.

use super::build::{Builder, Parsed};
use super::layout::lay_out;
use super::token::Token;
use super::tree::{Claim, Expr, File};
use crate::diagnostic::Diagnostics;
use crate::source::{FileId, Span};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/hyb.rs"
);

/// Parses a file. There is always a tree: what does not parse is reported and left as an error node.
pub fn parse(file: FileId, text: &str, diagnostics: &mut Diagnostics) -> File {
    match run(file, text, Token::StartFile, diagnostics) {
        (Some(Parsed::File(statements)), comments) => File { statements, comments },
        (_, comments) => File { statements: Vec::new(), comments },
    }
}

/// Parses what follows `assert name:`.
pub fn parse_claim(file: FileId, text: &str, diagnostics: &mut Diagnostics) -> Option<Claim> {
    match run(file, text, Token::StartClaim, diagnostics).0? {
        Parsed::Claim(claim) => Some(claim),
        _ => None,
    }
}

pub fn parse_expression(file: FileId, text: &str, diagnostics: &mut Diagnostics) -> Option<Expr> {
    match run(file, text, Token::StartExpression, diagnostics).0? {
        Parsed::Expression(expr) => Some(expr),
        _ => None,
    }
}

fn run(file: FileId, text: &str, start: Token, diagnostics: &mut Diagnostics) -> (Option<Parsed>, Vec<Span>) {
    let layout = lay_out(file, text, start);
    let builder = Builder { file, text, docs: layout.docs, errors: layout.errors.into(), excused: Default::default() };
    let parsed =
        grammar::InputParser::new().parse(&builder, layout.tokens).map_err(|failure| builder.fail(failure)).ok();
    diagnostics.extend(builder.into_errors());
    (parsed, layout.comments)
}
