//! The list of completions, as it is gathered.

use serde_json::{Value, json};

use super::spot::Spot;
use crate::lsp::describe::{doc, signature};
use crate::lsp::index::Kind;
use crate::lsp::navigation::Cursor;
use crate::lsp::symbols::kinds;
use crate::syntax::token::quote_name;
use crate::syntax::tree::EventKind;

pub const KEYWORD: u8 = 14;
pub const FUNCTION: u8 = 3;
pub const MODULE: u8 = 9;

pub struct Offer<'a> {
    pub cursor: &'a Cursor<'a>,
    pub spot: &'a Spot<'a>,
    pub items: Vec<Value>,
}

impl Offer<'_> {
    pub fn words<'w>(&mut self, kind: u8, words: impl IntoIterator<Item = &'w str>) {
        self.items.extend(words.into_iter().map(|word| json!({"label": word, "kind": kind})));
    }

    /// Offers a declaration, with text before and after its name.
    pub fn named(&mut self, id: usize, before: &str, after: &str) {
        let declaration = &self.cursor.index.declarations[id];
        let label = format!("{before}{}", quote_name(&declaration.name.text));
        let mut item = json!({"label": label, "kind": kinds(declaration.kind).1, "detail": signature(declaration, self.cursor.sources), "insertText": format!("{label}{after}")});
        if let Some(doc) = doc(declaration) {
            item["documentation"] = json!({"kind": "markdown", "value": doc});
        }
        self.items.push(item);
    }

    pub fn all(&mut self, ids: impl IntoIterator<Item = usize>, wanted: impl Fn(Kind) -> bool) {
        let index = self.cursor.index;
        ids.into_iter().filter(|id| wanted(index.declarations[*id].kind)).for_each(|id| self.named(id, "", ""));
    }

    pub fn members(&mut self, parent: Option<usize>, wanted: impl Fn(Kind) -> bool) {
        let index = self.cursor.index;
        self.all(
            parent
                .into_iter()
                .flat_map(|parent| index.children(parent))
                .filter(|(_, member)| member.scope.is_none())
                .map(|(id, _)| id),
            wanted,
        );
    }
}

/// Whether it can be named from outside its definition, in any statement.
pub fn is_visible(kind: Kind) -> bool {
    match kind {
        Kind::Variable(kind, _) => kind.is_visible(),
        Kind::Event(kind, _) => kind != EventKind::Internal,
        other => matches!(other, Kind::Variant | Kind::Port(_)),
    }
}
