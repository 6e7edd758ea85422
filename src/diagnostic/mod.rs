//! Located messages.
//!
//! A code is `E` (error) or `W` (warning) and four digits. The hundreds give the stage: 00 files,
//! options and limits, 01 syntax, 02 names and types, 03 connections, 04 behaviour, 05 contracts,
//! 06 SpaceEx, 07 composition and analysis. Each code has a page, `codes/CODE.md`, in the module
//! that raises it.

mod doubt;
pub mod render;

pub use doubt::Doubt;

use rustc_hash::FxHashSet;

use crate::source::{Span, pasted};

/// Each code with its page, in Markdown, in order.
pub const PAGES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/pages.rs"));

/// The most different errors that are listed.
const MOST_ERRORS: usize = 1_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

impl Severity {
    pub fn name(self) -> &'static str {
        match self {
            Self::Error => "error",
            Self::Warning => "warning",
        }
    }
}

/// An edit that repairs a mistake.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    pub title: String,
    pub span: Span,
    pub replacement: String,
}

/// One message. It is a thin pointer, so that a `Result` that may hold one stays small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic(Box<Content>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Content {
    pub code: &'static str,
    pub message: String,
    pub span: Span,
    /// What to write under `span`. May be empty.
    pub label: String,
    /// The other places involved.
    pub related: Vec<(Span, String)>,
    pub notes: Vec<String>,
    /// What to change.
    pub help: Option<String>,
    pub fixes: Vec<Fix>,
}

impl std::ops::Deref for Diagnostic {
    type Target = Content;

    fn deref(&self) -> &Content {
        &self.0
    }
}

impl Diagnostic {
    pub fn new(code: &'static str, span: Span, message: impl Into<String>) -> Self {
        Self(Box::new(Content {
            code,
            message: message.into(),
            span,
            label: String::new(),
            related: Vec::new(),
            notes: Vec::new(),
            help: None,
            fixes: Vec::new(),
        }))
    }

    pub fn label(mut self, text: impl Into<String>) -> Self {
        self.0.label = text.into();
        self
    }

    pub fn related(mut self, span: Span, text: impl Into<String>) -> Self {
        self.0.related.push((span, text.into()));
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.0.notes.push(text.into());
        self
    }

    pub fn notes(mut self, texts: impl IntoIterator<Item = String>) -> Self {
        self.0.notes.extend(texts);
        self
    }

    pub fn help(mut self, text: impl Into<String>) -> Self {
        self.0.help = Some(text.into());
        self
    }

    pub fn fix(mut self, title: impl Into<String>, span: Span, replacement: impl Into<String>) -> Self {
        self.0.fixes.push(Fix { title: title.into(), span, replacement: replacement.into() });
        self
    }

    /// Offers to add a line at the end of a block of this text, indented to match.
    pub fn append(self, text: &str, block: Span, line: &str) -> Self {
        let Some(inside) =
            text.get(block.range()).filter(|block| block.starts_with('{')).and_then(|block| block.strip_suffix('}'))
        else {
            return self;
        };
        let before = &text[..block.start as usize];
        let opening = &before[before.rfind('\n').map_or(0, |at| at + 1)..];
        let indent = &opening[..opening.len() - opening.trim_start().len()];
        let newline = if inside.contains("\r\n") || before.ends_with("\r\n") { "\r\n" } else { "\n" };
        let gap = Span { start: block.start + inside.trim_end().len() as u32, end: block.end - 1, ..block };
        self.fix(format!("Add `{line}`"), gap, format!("{newline}{indent}    {line}{newline}{indent}"))
    }

    /// Makes another place the main one, and the former one related.
    pub fn moved_to(mut self, span: Span, label: &str, former: &str) -> Self {
        let old = std::mem::replace(&mut self.0.span, span);
        self.0.related.insert(0, (old, former.into()));
        self.0.fixes.clear();
        self.label(label)
    }

    /// Offers the candidate nearest to the misspelt name at the main span, if one is near.
    pub fn suggest<'a>(self, wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(wrong, candidates) {
            Some(name) => {
                let span = self.span;
                self.help(format!("did you mean `{name}`?")).fix(format!("Change to `{name}`"), span, name)
            }
            None => self,
        }
    }

    /// Names the first character in this text that a word processor may have put there.
    pub fn pasted(self, text: &str) -> Self {
        let Some(found) = text.chars().find(|c| !c.is_ascii() && !c.is_alphanumeric()) else { return self };
        let advice = pasted::plain(found).map_or("remove it".into(), |plain| format!("write `{plain}`"));
        self.help(format!("this holds the character {}; {advice}", pasted::name(found)))
    }

    pub fn severity(&self) -> Severity {
        if self.code.starts_with('W') { Severity::Warning } else { Severity::Error }
    }

    pub fn is_error(&self) -> bool {
        self.severity() == Severity::Error
    }
}

/// The candidate that `wrong` most likely misspells.
pub fn nearest<'a>(wrong: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = wrong.chars().count();
    let reach = length.div_ceil(3).min(length.saturating_sub(1));
    let lower = wrong.to_lowercase();
    candidates
        .into_iter()
        .filter(|name| *name != wrong && name.chars().count().abs_diff(length) <= reach && name.len() < 256)
        .map(|name| (strsim::osa_distance(&lower, &name.to_lowercase()), name))
        .filter(|(distance, _)| *distance <= reach)
        .min()
        .map(|(_, name)| name)
}

/// Collects messages, one for each code and pair of places, however often they are instantiated.
#[derive(Clone, Debug, Default)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    seen: FxHashSet<(&'static str, Span, Option<Span>)>,
    errors: usize,
    listed_errors: usize,
}

impl Diagnostics {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.errors += usize::from(diagnostic.is_error());
        let key = (diagnostic.code, diagnostic.span, diagnostic.related.first().map(|related| related.0));
        if self.listed_errors < MOST_ERRORS && self.seen.insert(key) {
            self.listed_errors += usize::from(diagnostic.is_error());
            let last = || format!("this is the last error shown: the limit is {MOST_ERRORS}");
            self.list.push(diagnostic.notes((self.listed_errors == MOST_ERRORS).then(last)));
        }
    }

    /// Whether there are so many errors that suggestions are no longer worth their time.
    pub fn is_flooded(&self) -> bool {
        self.errors > 100
    }

    /// Whether there are so many that it is no use to look for more.
    pub fn is_full(&self) -> bool {
        self.listed_errors >= MOST_ERRORS || self.errors > 100 * MOST_ERRORS
    }

    /// How many errors were pushed, repeats included.
    pub fn errors(&self) -> usize {
        self.errors
    }

    /// In source order.
    pub fn into_sorted(mut self) -> Vec<Diagnostic> {
        self.list.sort_by_key(|diagnostic| (diagnostic.span, diagnostic.code));
        self.list
    }
}

impl Extend<Diagnostic> for Diagnostics {
    fn extend<I: IntoIterator<Item = Diagnostic>>(&mut self, diagnostics: I) {
        diagnostics.into_iter().for_each(|diagnostic| self.push(diagnostic));
    }
}
