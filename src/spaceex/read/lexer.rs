//! The words of a SpaceEx expression.

use super::xml::Text;
use crate::source::Span;
use crate::syntax::tree::{Comparison, Scaling, Sign};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Number,
    Name,
    Prime,
    Sign(Sign),
    Scaling(Scaling),
    Caret,
    Compare(Comparison),
    /// `=`
    Equals,
    /// `:=`
    Becomes,
    And,
    Or,
    Not,
    Open,
    Close,
    Comma,
    Unknown,
    End,
}

/// Stands on one token.
pub struct Lexer<'a> {
    source: &'a Text<'a>,
    content: &'a str,
    piece: usize,
    start: usize,
    end: usize,
    pub token: Token,
    pub span: Span,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Text<'a>) -> Self {
        let content = &*source.content;
        let mut lexer = Self { source, content, piece: 0, start: 0, end: 0, token: Token::End, span: Span::default() };
        lexer.advance();
        lexer
    }

    pub fn text(&self) -> &'a str {
        &self.content[self.start..self.end]
    }

    /// What follows the token.
    pub fn rest(&self) -> &'a str {
        &self.content[self.end..]
    }

    /// Moves on, and gives the span of the token that it leaves.
    pub fn advance(&mut self) -> Span {
        let rest = self.rest().trim_start();
        let (token, length) = scan(rest);
        self.start = self.content.len() - rest.len();
        self.token = token;
        self.stretch(length)
    }

    /// Takes the text from this token up to a character that `ends` it. Names of instances and
    /// locations may hold almost anything.
    pub fn raw(&mut self, ends: impl Fn(char) -> bool) -> (&'a str, Span) {
        let rest = &self.content[self.start..];
        let text = rest[..rest.find(ends).unwrap_or(rest.len())].trim_end();

        self.stretch(text.len());
        (text, self.advance())
    }

    fn stretch(&mut self, length: usize) -> Span {
        self.end = self.start + length;
        std::mem::replace(&mut self.span, self.source.locate(&mut self.piece, self.start, self.end))
    }
}

fn scan(text: &str) -> (Token, usize) {
    match text.as_bytes() {
        [] => (Token::End, 0),
        bytes @ ([b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..]) => (Token::Number, number_length(bytes)),
        [b'+', ..] => (Token::Sign(Sign::Plus), 1),
        [b'-', ..] => (Token::Sign(Sign::Minus), 1),
        [b'*', ..] => (Token::Scaling(Scaling::Times), 1),
        [b'/', ..] => (Token::Scaling(Scaling::Over), 1),
        [b'^', ..] => (Token::Caret, 1),
        [b'\'', ..] => (Token::Prime, 1),
        [b'(', ..] => (Token::Open, 1),
        [b')', ..] => (Token::Close, 1),
        [b',', ..] => (Token::Comma, 1),
        [b'&', b'&', ..] => (Token::And, 2),
        [b'&', ..] => (Token::And, 1),
        [b'|', b'|', ..] => (Token::Or, 2),
        [b'|', ..] => (Token::Or, 1),
        [b'=', b'=', ..] => (Token::Compare(Comparison::Eq), 2),
        [b'!', b'=', ..] => (Token::Compare(Comparison::Ne), 2),
        [b'<', b'=', ..] => (Token::Compare(Comparison::Le), 2),
        [b'>', b'=', ..] => (Token::Compare(Comparison::Ge), 2),
        [b'<', ..] => (Token::Compare(Comparison::Lt), 1),
        [b'>', ..] => (Token::Compare(Comparison::Gt), 1),
        [b':', b'=', ..] => (Token::Becomes, 2),
        [b'=', ..] => (Token::Equals, 1),
        [b'!', ..] => (Token::Not, 1),
        _ => match text.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '.').unwrap_or(text.len()) {
            0 => (Token::Unknown, text.ceil_char_boundary(1)),
            length => (Token::Name, length),
        },
    }
}

fn number_length(bytes: &[u8]) -> usize {
    let digits = |from: usize| from + bytes[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut end = digits(0);
    if bytes.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    match &bytes[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits(end + 2),
        _ => end,
    }
}
