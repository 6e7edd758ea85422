//! Where the cursor stands: the tokens of its statement so far, and the scope around it.

use crate::lsp::index::{Index, Kind};
use crate::source::Span;
use crate::syntax::token::{Spanned, Token, unquote_name};
use crate::syntax::tokens;

pub struct Spot<'a> {
    index: &'a Index<'a>,
    text: &'a str,
    cursor: Span,
    /// The statement's tokens before the word that is being typed.
    statement: Vec<Spanned>,
    /// The first token of the innermost statement, other than `for` and `if`, whose block is open.
    pub block: Option<Token>,
    pub definition: Option<usize>,
}

impl<'a> Spot<'a> {
    /// `None` inside a comment or a number.
    pub fn new(index: &'a Index<'a>, offset: usize) -> Option<Self> {
        let module = &index.program.modules[0];
        let text = module.source.text.as_str();
        let is_inside = |comment: &Span| {
            (comment.start as usize) < offset
                && offset < comment.end as usize + usize::from(!text[comment.range()].ends_with("*/"))
        };
        let typed = text[..offset].trim_end_matches(|c: char| c.is_alphanumeric() || c == '_');
        if module.tree.comments.iter().any(is_inside)
            || text[typed.len()..offset].starts_with(|c: char| c.is_ascii_digit())
        {
            return None;
        }
        // A stand-in for the word lets the keywords before it be recognised.
        let mut before = tokens(&format!("{typed}_"));
        before.truncate(
            before.iter().position(|token| token.0 >= typed.len() && token.2 > token.0).unwrap_or(before.len()),
        );
        let (mut blocks, mut statement) = (Vec::new(), Vec::new());
        for token in before {
            let head = statement.first().map(|first: &Spanned| first.1);
            match token.1 {
                Token::LeftBrace | Token::RightBrace if head == Some(Token::Use) => statement.push(token),
                Token::LeftBrace if head == Some(Token::Enum) => statement.push(token),
                Token::LeftBrace => blocks.push(std::mem::take(&mut statement).first().map(|first| first.1)),
                Token::RightBrace if head != Some(Token::Enum) => {
                    blocks.pop();
                    statement.clear();
                }
                Token::RightBrace | Token::Semicolon => statement.clear(),
                _ => statement.push(token),
            }
        }
        let block =
            blocks.iter().rev().flatten().copied().find(|head| !matches!(head, Token::For | Token::If | Token::Else));
        let starts_before = |id: &usize| {
            let declaration = &index.declarations[*id];
            declaration.module == 0
                && matches!(declaration.kind, Kind::Definition(_))
                && (declaration.statement.span.start as usize) < offset
        };
        let definition = (0..index.declarations.len()).rfind(starts_before).filter(|_| !blocks.is_empty());
        Some(Self {
            index,
            text,
            cursor: Span::new(module.file, typed.len(), typed.len()),
            statement,
            block,
            definition,
        })
    }

    pub fn len(&self) -> usize {
        self.statement.len()
    }

    pub fn tokens(&self) -> impl Iterator<Item = Token> {
        self.statement.iter().map(|token| token.1)
    }

    pub fn token(&self, at: usize) -> Option<Token> {
        self.statement.get(at).map(|token| token.1)
    }

    pub fn last(&self) -> Option<Token> {
        self.tokens().last()
    }

    pub fn has(&self, wanted: Token) -> bool {
        self.tokens().any(|token| token == wanted)
    }

    pub fn name(&self, at: usize) -> String {
        self.statement
            .get(at)
            .and_then(|token| self.text.get(token.0..token.2))
            .map_or_else(String::new, |written| unquote_name(written).to_string())
    }

    /// How many brackets are open.
    pub fn depth(&self) -> isize {
        self.tokens().map(nesting).sum()
    }

    /// Whether the statement that the cursor is in holds this place.
    pub fn is_in_statement(&self, span: Span) -> bool {
        self.statement.first().is_some_and(|first| span.file == self.cursor.file && span.start as usize == first.0)
    }

    /// The declaration named by the path that ends just before this token.
    pub fn path_before(&self, end: usize) -> Option<usize> {
        self.path(end).map(|(_, id)| id)
    }

    /// The same, with the path's first token.
    pub fn path(&self, end: usize) -> Option<(usize, usize)> {
        let (mut names, mut at) = (Vec::new(), end);
        loop {
            while self.token(at.checked_sub(1)?) == Some(Token::RightBracket) {
                let mut depth = 0;
                at = (0..at).rfind(|at| {
                    depth += nesting(self.statement[*at].1);
                    depth == 0
                })?;
            }
            at = at.checked_sub(1).filter(|at| self.token(*at) == Some(Token::Name))?;
            names.push(self.name(at));
            if at == 0 || self.token(at - 1) != Some(Token::Dot) {
                break;
            }
            at -= 1;
        }
        let first = names.pop()?;
        let start = self
            .definition
            .and_then(|definition| self.index.member(definition, &first))
            .or_else(|| self.index.global(0, &first))?;
        Some((
            at,
            names.iter().rev().try_fold(start, |base, name| self.index.member(self.index.container(base)?, name))?,
        ))
    }

    /// The loop indices and block constants in scope, from the statements around this one.
    pub fn locals(&self) -> Vec<usize> {
        let in_scope = |id: &usize| {
            self.index.declarations[*id].scope.is_some_and(|scope| scope.contains(self.cursor))
                && !self.is_in_statement(self.index.declarations[*id].statement.span)
        };
        (0..self.index.declarations.len()).filter(in_scope).collect()
    }

    /// The names that this statement has bound so far.
    pub fn bound_here(&self) -> Vec<&'a str> {
        let received = self.tokens().position(|token| token == Token::Upon).map_or(0..0, |upon| {
            upon + 3..(upon..self.len()).find(|at| self.token(*at) == Some(Token::RightParen)).unwrap_or(0)
        });
        let is_index =
            |at: usize| self.token(at + 1) == Some(Token::In) && self.token(at + 2) != Some(Token::LeftBracket);
        let bound = (0..self.len()).filter(|at| {
            self.token(*at) == Some(Token::Name)
                && (is_index(*at) || received.contains(at) && self.token(received.start - 1) == Some(Token::LeftParen))
        });
        bound.filter_map(|at| self.text.get(self.statement[at].0..self.statement[at].2)).collect()
    }

    /// What the file declares and imports, with the variants of its enums.
    pub fn globals(&self) -> Vec<usize> {
        let module = &self.index.program.modules[0];
        let mut ids: Vec<_> =
            module.names.keys().chain(module.variants.keys()).filter_map(|name| self.index.global(0, name)).collect();
        ids.sort_unstable();
        ids.dedup();
        ids
    }
}

fn nesting(token: Token) -> isize {
    match token {
        Token::LeftParen | Token::LeftBracket => 1,
        Token::RightParen | Token::RightBracket => -1,
        _ => 0,
    }
}
