//! Spans as the protocol writes them.

use serde_json::{Value, json};

use super::position::Lines;
use super::workspace::Workspace;
use crate::source::{FileId, Sources, Span};

/// Turns spans into the protocol's ranges and locations.
pub struct Places<'a> {
    workspace: &'a Workspace,
    sources: &'a Sources,
    lines: Vec<Lines<'a>>,
}

impl<'a> Places<'a> {
    pub fn new(workspace: &'a Workspace, sources: &'a Sources) -> Self {
        Self { workspace, sources, lines: sources.iter().map(|(_, file)| Lines::new(&file.text)).collect() }
    }

    pub fn lines(&self, file: FileId) -> &Lines<'a> {
        &self.lines[file.0 as usize]
    }

    pub fn range(&self, span: Span) -> Value {
        self.lines(span.file).range(span.range())
    }

    pub fn uri(&self, span: Span) -> String {
        self.workspace.uri(&self.sources.file(span.file).path)
    }

    pub fn location(&self, span: Span) -> Value {
        json!({"uri": self.uri(span), "range": self.range(span)})
    }
}
