//! Definitions, references and renaming.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::{Value, json};

use super::index::{Index, Occurrence};
use super::places::Places;
use super::position::Lines;
use super::transport::Refusal;
use super::workspace::{Document, Workspace};
use crate::source::{SourceFile, Sources, Span};
use crate::syntax::token::quote_name;

/// A request at a position in a document.
pub struct Cursor<'a> {
    pub workspace: &'a Workspace,
    pub params: &'a Value,
    pub sources: &'a Sources,
    pub index: &'a Index<'a>,
    pub places: &'a Places<'a>,
    pub offset: usize,
}

pub fn at_cursor(
    workspace: &Workspace,
    params: &Value,
    handler: fn(&Cursor) -> Result<Value, Refusal>,
) -> Result<Value, Refusal> {
    let parsed = workspace.parse(&Workspace::path(params).ok_or_else(Refusal::invalid)?);
    let (index, places) = (Index::new(&parsed.program), Places::new(workspace, &parsed.sources));
    let offset =
        places.lines(parsed.program.modules[0].file).offset(&params["position"]).ok_or_else(Refusal::invalid)?;
    handler(&Cursor { workspace, params, sources: &parsed.sources, index: &index, places: &places, offset })
}

impl Cursor<'_> {
    pub fn occurrence(&self) -> Option<&Occurrence> {
        self.index.at(self.offset)
    }

    /// The file and offset that identify what the cursor names, from any other file too.
    fn target(&self) -> Option<(&Path, usize, &str)> {
        let name = &self.index.declarations[self.occurrence()?.declaration].name;
        Some((&self.sources.file(name.span.file).path, name.span.start as usize, &name.text))
    }
}

pub fn definition(cursor: &Cursor) -> Result<Value, Refusal> {
    let here = Span::new(cursor.index.program.modules[0].file, cursor.offset, cursor.offset);
    let module = cursor
        .index
        .imports
        .iter()
        .find(|(span, _)| span.contains(here))
        .map(|(_, used)| Span::new(cursor.index.program.modules[*used].file, 0, 0));
    let declared = cursor.occurrence().map(|occurrence| cursor.index.declarations[occurrence.declaration].name.span);
    Ok(declared.or(module).map_or(Value::Null, |span| cursor.places.location(span)))
}

/// The places in each file that name one thing.
type Uses = BTreeMap<PathBuf, (Arc<SourceFile>, BTreeSet<(usize, usize)>)>;

fn uses(workspace: &Workspace, (path, offset, name): (&Path, usize, &str)) -> Uses {
    let mut found = Uses::new();
    for root in workspace.models_with(&name.replace('`', "``")) {
        let parsed = workspace.parse(&root);
        let index = Index::new(&parsed.program);
        let is_target = |span: Span| span.start as usize == offset && parsed.sources.file(span.file).path == path;
        for occurrence in index
            .occurrences
            .iter()
            .filter(|occurrence| is_target(index.declarations[occurrence.declaration].name.span))
        {
            let (file, Range { start, end }) = (parsed.sources.file(occurrence.span.file), occurrence.span.range());
            found.entry(file.path.clone()).or_insert_with(|| (file.clone(), BTreeSet::new())).1.insert((start, end));
        }
    }
    found
}

pub fn references(cursor: &Cursor) -> Result<Value, Refusal> {
    let Some(target) = cursor.target() else { return Ok(Value::Null) };
    let mut locations = Vec::new();
    for (path, (file, ranges)) in uses(cursor.workspace, target) {
        let (lines, uri) = (Lines::new(&file.text), cursor.workspace.uri(&path));
        let is_wanted = |start: usize| {
            cursor.params["context"]["includeDeclaration"] != false || (path.as_path(), start) != (target.0, target.1)
        };
        locations.extend(
            ranges
                .into_iter()
                .filter(|range| is_wanted(range.0))
                .map(|(start, end)| json!({"uri": uri, "range": lines.range(start..end)})),
        );
    }
    Ok(locations.into())
}

fn renamable<'c>(cursor: &'c Cursor) -> Result<(&'c Path, usize, &'c str), Refusal> {
    match cursor.target() {
        None => Err(Refusal::failed("there is no name to rename here")),
        Some((path, _, name)) if cursor.workspace.is_standard(path) => {
            Err(Refusal::failed(format!("`{name}` belongs to the standard library")))
        }
        Some(target) => Ok(target),
    }
}

pub fn prepare_rename(cursor: &Cursor) -> Result<Value, Refusal> {
    let name = renamable(cursor)?.2;
    Ok(cursor
        .occurrence()
        .map_or(Value::Null, |occurrence| json!({"range": cursor.places.range(occurrence.span), "placeholder": name})))
}

/// The edit is tried on a copy first, and refused unless every name still means what it did.
pub fn rename(cursor: &Cursor) -> Result<Value, Refusal> {
    let (home, offset, old) = renamable(cursor)?;
    let name = cursor.params["newName"].as_str().ok_or_else(Refusal::invalid)?.trim();
    let name = name.strip_prefix('`').and_then(|rest| rest.strip_suffix('`')).unwrap_or(name);
    if name.is_empty() || name.contains(['\r', '\n']) {
        return Err(Refusal::failed("a name is one line of text"));
    }
    let (written, found) = (quote_name(name), uses(cursor.workspace, (home, offset, old)));
    let (mut trial, mut changes) = (cursor.workspace.clone(), serde_json::Map::new());
    for (path, (file, ranges)) in &found {
        let (lines, uri, mut text) = (Lines::new(&file.text), cursor.workspace.uri(path), file.text.clone());
        ranges.iter().rev().for_each(|(start, end)| text.replace_range(start..end, &written));
        changes.insert(
            uri.clone(),
            ranges.iter().map(|(start, end)| json!({"range": lines.range(*start..*end), "newText": written})).collect(),
        );
        trial.documents.insert(path.clone(), Document { uri, version: Value::Null, text: Arc::new(text) });
    }
    if found.keys().any(|path| meanings(cursor.workspace, path) != meanings(&trial, path)) {
        return Err(Refusal::failed(format!("`{name}` is already in use there")));
    }
    Ok(json!({ "changes": changes }))
}

/// Which declaration each name refers to, and how many errors the file's top level has.
fn meanings(workspace: &Workspace, path: &Path) -> (Vec<usize>, usize) {
    let parsed = workspace.parse(path);
    (
        Index::new(&parsed.program).occurrences.iter().map(|occurrence| occurrence.declaration).collect(),
        parsed.diagnostics.errors(),
    )
}
