//! The outline of a document, and the search for names across the workspace.

use std::path::Path;

use serde_json::{Value, json};

use super::describe::signature;
use super::index::{Declaration, Index, Kind};
use super::places::Places;
use super::workspace::Workspace;

/// The protocol's `SymbolKind` and `CompletionItemKind`.
pub fn kinds(kind: Kind) -> (u8, u8) {
    match kind {
        Kind::Definition(_) => (5, 7),
        Kind::Constant | Kind::Parameter(_) => (14, 21),
        Kind::Local | Kind::Variable(..) => (13, 6),
        Kind::Enum => (10, 13),
        Kind::Variant | Kind::Location => (22, 20),
        Kind::Event(..) => (24, 23),
        Kind::Instance(_) => (19, 5),
        Kind::Port(_) => (11, 8),
        Kind::Assertion => (17, 10),
    }
}

fn is_listed(declaration: &Declaration) -> bool {
    declaration.module == 0 && declaration.scope.is_none()
}

pub fn of_document(workspace: &Workspace, path: &Path) -> Value {
    let parsed = workspace.parse(path);
    let (index, places) = (Index::new(&parsed.program), Places::new(workspace, &parsed.sources));
    let mut symbols: Vec<Value> = Vec::new();
    // Members directly follow what holds them.
    for declaration in index.declarations.iter().filter(|declaration| is_listed(declaration)) {
        let shares_statement =
            matches!(declaration.kind, Kind::Parameter(_) | Kind::Variant | Kind::Variable(..) | Kind::Event(..));
        let symbol = json!({
            "name": declaration.name.text.as_str(),
            "detail": signature(declaration, &parsed.sources),
            "kind": kinds(declaration.kind).0,
            "range": places.range(if shares_statement { declaration.name.span } else { declaration.statement.span }),
            "selectionRange": places.range(declaration.name.span),
            "children": [],
        });
        match symbols
            .last_mut()
            .filter(|_| declaration.parent.is_some())
            .and_then(|parent| parent["children"].as_array_mut())
        {
            Some(children) => children.push(symbol),
            None => symbols.push(symbol),
        }
    }
    symbols.into()
}

pub fn of_workspace(workspace: &Workspace, query: &str) -> Value {
    let (mut symbols, wanted) = (Vec::new(), query.to_lowercase());
    for path in workspace.models_with(query) {
        let parsed = workspace.parse(&path);
        let (index, places) = (Index::new(&parsed.program), Places::new(workspace, &parsed.sources));
        let matches = index
            .declarations
            .iter()
            .filter(|declaration| is_listed(declaration) && declaration.name.text.to_lowercase().contains(&wanted));
        symbols.extend(matches.take(1000usize.saturating_sub(symbols.len())).map(|declaration| {
            let container = declaration.parent.map_or("", |parent| &index.declarations[parent].name.text);
            json!({"name": declaration.name.text.as_str(), "kind": kinds(declaration.kind).0, "location": places.location(declaration.name.span), "containerName": container})
        }));
    }
    symbols.into()
}
