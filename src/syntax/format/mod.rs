//! Trees to text, in the one style.

mod expressions;
mod lines;
mod printer;
mod statements;
mod steps;
#[cfg(test)]
mod tests;

use printer::Printer;

use super::parser::parse;
use super::tree::File;
use crate::diagnostic::Diagnostics;
use crate::source::FileId;

/// The text of a tree that was built, not parsed. Its docs become doc comments.
pub fn print(file: &File) -> String {
    let mut printer = Printer::new(None, &[]);
    printer.statements(&file.statements, 0);
    printer.lines.finish()
}

/// The same text in the one style, with all its comments and its kind of line end. `None` if it
/// does not parse, which is reported.
pub fn format(id: FileId, text: &str, diagnostics: &mut Diagnostics) -> Option<String> {
    let errors = diagnostics.errors();
    let file = parse(id, text, diagnostics);
    if diagnostics.errors() > errors {
        return None;
    }
    let mut printer = Printer::new(Some(text), &file.comments);
    printer.statements(&file.statements, u32::MAX);
    let formatted = printer.lines.finish().replace("\r\n", "\n");
    let windows = text.split_once('\n').is_some_and(|(first, _)| first.ends_with('\r'));
    Some(if windows { formatted.replace('\n', "\r\n") } else { formatted })
}
