//! The `key = value` lines of a cfg file.

use super::report::Report;
use super::xml::Text;
use crate::diagnostic::{Diagnostic, nearest};
use crate::source::{FileId, Span};

/// The keys that say what is analysed. Any other only tunes an analysis.
const MEANINGFUL: [&str; 5] = ["system", "initially", "forbidden", "time-horizon", "output-variables"];

pub struct Entry<'a> {
    pub key: &'a str,
    pub span: Span,
    /// Without its quotes and comments. Never blank.
    pub value: Text<'a>,
}

#[derive(Default)]
pub struct Cfg<'a> {
    /// Those before any `[section]`.
    pub entries: Vec<Entry<'a>>,
}

impl<'a> Cfg<'a> {
    pub fn parse(source: &'a str, file: FileId, report: &mut Report) -> Self {
        let span = |part: &str| {
            let start = part.as_ptr().addr() - source.as_ptr().addr();
            Span::new(file, start, start + part.len())
        };
        let mut lines =
            source.lines().map(|line| line.split('#').next().unwrap_or(line).trim()).filter(|l| !l.is_empty());
        let (mut entries, mut in_section) = (Vec::new(), false);
        while let Some(line) = lines.next() {
            if line.starts_with('[') && line.ends_with(']') {
                in_section = true;
                continue;
            }
            let pair = line.split_once('=').map(|(key, value)| (key.trim_end(), value.trim_start()));
            let is_key = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c));
            let Some((key, mut rest)) = pair.filter(|(key, value)| is_key(key) && !value.starts_with('=')) else {
                let error = Diagnostic::new("E0605", span(line), "expected `key = value`");
                report.push(error.help("put quotes around a value that goes on over several lines").pasted(line));
                continue;
            };
            let mut value = Text::default();
            if rest.starts_with(['“', '”', '„']) && MEANINGFUL.contains(&key) {
                report.push(Diagnostic::new("E0605", span(rest), "a value takes straight quotes").pasted(rest));
                continue;
            }
            if let Some(opened) = rest.strip_prefix('"') {
                let quote = span(&rest[..1]);
                rest = opened;
                while !rest.contains('"') {
                    let Some(line) = lines.next() else {
                        report.push(Diagnostic::new("E0605", quote, "this quote is never closed").pasted(opened));
                        return Self { entries };
                    };
                    report.dialect(quote, "a value over several lines", "read up to the closing quote");
                    value.push(rest.into(), span(rest));
                    value.push(" ".into(), span(&rest[rest.len()..]));
                    rest = line;
                }
                let (inside, after) = rest.split_once('"').unwrap_or((rest, ""));
                if !after.trim_matches(|c: char| c == ';' || c.is_whitespace()).is_empty() && MEANINGFUL.contains(&key)
                {
                    report.push(Diagnostic::new("E0605", span(after), "expected nothing after the closing quote"));
                }
                rest = inside;
            }
            let rest = rest.trim_end_matches(';');
            value.push(rest.into(), span(rest));
            if let Some(meant) = nearest(key, MEANINGFUL).filter(|_| !MEANINGFUL.contains(&key) && !in_section) {
                if strsim::osa_distance(&key.to_lowercase(), meant) <= 2 {
                    report.push(
                        Diagnostic::new("E0605", span(key), format!("unknown key `{key}`")).suggest(key, [meant]),
                    );
                }
            } else if in_section && MEANINGFUL[..3].contains(&key) {
                let error = Diagnostic::new("E0605", span(key), format!("`{key}` means nothing inside a section"));
                report.push(error.help("move it before the first `[section]`"));
            }
            if !in_section && !value.content.trim().is_empty() {
                entries.push(Entry { key, span: span(key), value });
            }
        }
        Self { entries }
    }

    pub fn all(&self, key: &'static str) -> impl Iterator<Item = &Entry<'a>> {
        self.entries.iter().filter(move |entry| entry.key == key)
    }

    /// The entry of a key that can have only one value.
    pub fn single(&self, key: &'static str, report: &mut Report) -> Option<&Entry<'a>> {
        let first = self.all(key).next()?;
        if let Some(other) = self.all(key).find(|entry| entry.value.trimmed().0 != first.value.trimmed().0) {
            let error = Diagnostic::new("E0605", other.span, format!("`{key}` is given two different values"));
            report.push(error.related(first.span, "first given here").help("remove one of them"));
        }
        Some(first)
    }

    /// The keys that only tune SpaceEx, as lines of text.
    pub fn tuning(&self) -> Vec<String> {
        let entries = self.entries.iter().filter(|entry| !MEANINGFUL.contains(&entry.key));
        entries.map(|entry| format!("{}={}", entry.key, entry.value.trimmed().0)).collect()
    }
}
