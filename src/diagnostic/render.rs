//! Messages as text and as JSON.

use std::collections::HashMap;
use std::ops::Range;

use ariadne::{Color, Config, FnCache, IndexType, Label, Report, ReportKind, Source};
use serde_json::{Value, json};

use super::{Diagnostic, Severity};
use crate::source::{FileId, Sources, Span};

/// A line longer than this is not quoted. Generated XML has lines of many kilobytes.
const LONGEST_QUOTED_LINE: usize = 400;
/// Nor is one after this, since quoting takes time for each line before it.
const LAST_QUOTED_LINE: usize = 50_000;

/// A file with its name. Names alone do not tell files apart, since each `--set` is one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Quoted(FileId, String);

impl std::fmt::Display for Quoted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.1)
    }
}

/// The message with its source lines.
pub fn human(diagnostic: &Diagnostic, sources: &Sources, colour: bool) -> String {
    let places = || {
        std::iter::once((diagnostic.span, &diagnostic.label))
            .chain(diagnostic.related.iter().map(|(span, text)| (*span, text)))
    };
    if places().any(|(span, _)| !is_quotable(span, sources)) {
        return unquoted(diagnostic, sources);
    }
    // ariadne indexes all that it gets, so the lines before the first mark are handed over blank.
    let excerpt = |span: Span| {
        let file = sources.file(span.file);
        let starts = || places().filter(|other| other.0.file == span.file).map(|other| other.0.start);
        let lines = file.lines(starts().min().unwrap_or(0), starts().max().unwrap_or(0));
        (file.position(lines.start as u32).0 - 1, lines)
    };
    let place = |span: Span| -> (Quoted, Range<usize>) {
        let file = sources.file(span.file);
        // A long construct is marked by its first line.
        let end = file.text[span.range()].find(['\r', '\n']).map_or(span.end as usize, |at| span.start as usize + at);
        let (blank, lines) = excerpt(span);
        let skipped = lines.start - blank;
        (Quoted(span.file, file.name()), span.start as usize - skipped..end - skipped)
    };
    let (kind, tint) = match diagnostic.severity() {
        Severity::Error => (ReportKind::Error, Color::Red),
        Severity::Warning => (ReportKind::Warning, Color::Yellow),
    };
    let config = Config::default().with_index_type(IndexType::Byte).with_color(colour);
    let mut report = Report::build(kind, place(diagnostic.span))
        .with_config(config)
        .with_code(diagnostic.code)
        .with_message(&diagnostic.message);
    let mut labels: Vec<_> = places().enumerate().collect();
    labels.sort_by_key(|(_, (span, _))| (span.file != diagnostic.span.file, *span));
    for (at, (span, text)) in labels {
        let text = if text.is_empty() { "here" } else { text };
        report.add_label(Label::new(place(span)).with_message(text).with_color(if at == 0 {
            tint
        } else {
            Color::Blue
        }));
    }
    diagnostic.notes.iter().for_each(|note| report.add_note(note));
    diagnostic.help.iter().for_each(|help| report.add_help(help));
    let files = places().map(|(span, _)| {
        let (blank, lines) = excerpt(span);
        (place(span).0, Source::from("\n".repeat(blank) + &sources.file(span.file).text[lines]))
    });
    let files = FnCache::new(|_: &Quoted| Err(())).with_sources(files.collect::<HashMap<_, _>>());
    let mut bytes = Vec::new();
    match report.finish().write(files, &mut bytes) {
        Ok(()) => String::from_utf8_lossy(&bytes).lines().map(|line| line.trim_end().to_string() + "\n").collect(),
        Err(_) => unquoted(diagnostic, sources),
    }
}

fn is_quotable(span: Span, sources: &Sources) -> bool {
    let file = sources.file(span.file);
    if file.text.get(span.range()).is_none() || span.start as usize >= file.text.len() {
        return false;
    }
    file.lines(span.start, span.start).len() <= LONGEST_QUOTED_LINE && file.position(span.start).0 <= LAST_QUOTED_LINE
}

/// The short form, followed by all that it leaves out.
fn unquoted(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let related = diagnostic.related.iter().map(|(span, text)| format!("  {}: {text}\n", sources.locate(*span)));
    let notes = diagnostic.notes.iter().map(|note| format!("  note: {note}\n"));
    let help = diagnostic.help.iter().map(|help| format!("  help: {help}\n"));
    std::iter::once(short(diagnostic, sources)).chain(related).chain(notes).chain(help).collect()
}

/// `file:line:column: error[CODE]: message`, on one line.
pub fn short(diagnostic: &Diagnostic, sources: &Sources) -> String {
    let message = diagnostic.message.replace(['\r', '\n'], " ");
    format!("{}: {}[{}]: {message}\n", sources.locate(diagnostic.span), diagnostic.severity().name(), diagnostic.code)
}

pub fn json(diagnostic: &Diagnostic, sources: &Sources) -> Value {
    let place = |span: Span| {
        let file = sources.file(span.file);
        let (line, column) = file.position(span.start);
        (file.name(), line, column)
    };
    let related = diagnostic.related.iter().map(|(span, message)| {
        let (file, line, column) = place(*span);
        json!({"message": message, "file": file, "line": line, "column": column})
    });
    let (file, line, column) = place(diagnostic.span);
    json!({
        "code": diagnostic.code,
        "severity": diagnostic.severity().name(),
        "message": diagnostic.message,
        "file": file,
        "line": line,
        "column": column,
        "related": related.collect::<Vec<_>>(),
        "notes": diagnostic.notes,
        "help": diagnostic.help,
    })
}
