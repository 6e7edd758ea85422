//! The reader's messages.

use rustc_hash::FxHashSet;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::source::Span;

/// Collects messages. A dialect is mentioned once, however often the file uses it.
#[derive(Default)]
pub struct Report {
    pub diagnostics: Diagnostics,
    dialects: FxHashSet<&'static str>,
}

impl Report {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    /// Warns of a spelling that SpaceEx refuses, and says how it was read.
    pub fn dialect(&mut self, span: Span, what: &'static str, reading: &str) {
        if self.dialects.insert(what) {
            let warning = Diagnostic::new("W0601", span, format!("SpaceEx does not accept {what}")).label(reading);
            self.push(warning.note("any others of this kind are read in the same way"));
        }
    }

    /// The value, or `None` once the error is reported.
    pub fn ok<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    pub fn failed(&self) -> bool {
        self.diagnostics.errors() > 0
    }
}
