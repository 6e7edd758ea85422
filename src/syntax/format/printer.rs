//! Lists, names and comments, which statements and expressions share.

use super::lines::{Gap, Lines, Style};
use crate::source::Span;
use crate::syntax::token::quote_name;
use crate::syntax::tree::Name;

pub struct Printer<'a> {
    pub lines: Lines,
    /// The text that the tree was parsed from, if it was.
    pub source: Option<&'a str>,
    /// Those not printed yet.
    comments: &'a [Span],
    /// Whether the last thing printed was a `//` comment.
    in_comment: bool,
}

struct Comment<'a> {
    text: &'a str,
    /// Whether nothing stands before it on its line.
    alone: bool,
}

impl<'a> Printer<'a> {
    pub fn new(source: Option<&'a str>, comments: &'a [Span]) -> Self {
        Self { lines: Lines::default(), source, comments, in_comment: false }
    }

    pub fn text(&mut self, text: &str) {
        self.in_comment = false;
        self.lines.text(text);
    }

    pub fn name(&mut self, name: &Name) {
        self.comments_inline(name.span.start);
        self.text(&quote_name(&name.text));
    }

    pub fn group(&mut self, style: Style, content: impl FnOnce(&mut Self)) {
        self.lines.open(style);
        content(self);
        self.lines.close();
    }

    /// Items with commas between, each of which starts at the offset that `start` gives.
    fn items<T>(&mut self, items: &[T], start: fn(&T) -> u32, print: fn(&mut Self, &T)) {
        for (at, item) in items.iter().enumerate() {
            if at > 0 {
                self.text(",");
                self.gap(Gap::SPACE, start(item));
            }
            print(self, item);
        }
    }

    pub fn list<T>(&mut self, style: Style, items: &[T], start: fn(&T) -> u32, print: fn(&mut Self, &T)) {
        match items {
            [only] => print(self, only),
            _ => self.group(style, |printer| printer.items(items, start, print)),
        }
    }

    /// A list between brackets that end at the offset `end`. They get lines of their own if it breaks.
    pub fn bracketed<T>(&mut self, brackets: Brackets, items: &[T], start: fn(&T) -> u32, print: fn(&mut Self, &T)) {
        let Brackets { pair: [open, close], padded, style, end } = brackets;
        self.text(open);
        if let Some(first) = items.first() {
            self.group(style, |printer| {
                printer.gap(Gap { space: padded, edge: true, closing: false }, start(first));
                printer.items(items, start, print);
                printer.gap(Gap { space: padded, edge: true, closing: true }, end);
            });
        }
        self.text(close);
    }

    fn pending(&self, offset: u32) -> &'a [Span] {
        &self.comments[..self.comments.iter().take_while(|comment| comment.start < offset).count()]
    }

    pub fn has_comments_before(&self, offset: u32) -> bool {
        self.comments.first().is_some_and(|comment| comment.start < offset)
    }

    fn take_comment(&mut self) -> Comment<'a> {
        let (source, span) = (self.source.unwrap_or_default(), self.comments[0]);
        self.comments = &self.comments[1..];
        let before = source[..span.start as usize].trim_end_matches(|c: char| c.is_whitespace() && c != '\n');
        Comment { text: source[span.range()].trim_end(), alone: before.is_empty() || before.ends_with('\n') }
    }

    /// Whether the source has a blank line just before an offset.
    pub fn blank_before(&self, offset: u32) -> bool {
        let before = &self.source.unwrap_or_default()[..offset as usize];
        before[before.trim_end().len()..].matches('\n').count() > 1
    }

    fn put(&mut self, comment: &Comment, starts_line: bool) {
        if !starts_line {
            self.lines.overhang(" ");
        }
        self.lines.overhang(comment.text);
        self.in_comment = comment.text.starts_with("//");
    }

    /// A place where a line may break, before what starts at an offset. A `//` comment makes it break.
    pub fn gap(&mut self, gap: Gap, offset: u32) {
        if self.comments_to_line_end(offset) { self.lines.force(gap) } else { self.lines.gap(gap) }
    }

    /// Prints the comments before an offset, up to the last one that ends a line, if one does.
    fn comments_to_line_end(&mut self, offset: u32) -> bool {
        let source = self.source.unwrap_or_default();
        let last = self.pending(offset).iter().rposition(|span| source[span.range()].starts_with("//"));
        for _ in 0..last.map_or(0, |last| last + 1) {
            let comment = self.take_comment();
            let starts_line = comment.alone || self.in_comment;
            if starts_line {
                self.lines.force(Gap::SPACE);
            }
            self.put(&comment, starts_line);
        }
        last.is_some()
    }

    /// Prints the comments before an offset inside a statement.
    pub fn comments_inline(&mut self, offset: u32) {
        if self.has_comments_before(offset) && self.comments_to_line_end(offset) {
            self.lines.force(Gap::SPACE);
        }
        while self.has_comments_before(offset) {
            let comment = self.take_comment();
            self.text(comment.text);
            self.text(" ");
        }
    }

    /// Prints the comments before an offset between statements. The first new line gets a blank
    /// one before it as `blank` says, or if it is `None` as the source does; then it becomes `None`.
    pub fn comments_between(&mut self, offset: u32, blank: &mut Option<bool>) {
        while self.has_comments_before(offset) {
            let spaced = self.blank_before(self.comments[0].start);
            let comment = self.take_comment();
            let starts_line = comment.alone || self.in_comment || self.lines.is_empty();
            if starts_line {
                self.lines.line(blank.take().unwrap_or(spaced));
            }
            self.put(&comment, starts_line);
        }
    }
}

#[derive(Clone, Copy)]
pub struct Brackets {
    pair: [&'static str; 2],
    padded: bool,
    style: Style,
    end: u32,
}

impl Brackets {
    pub fn round(end: u32) -> Self {
        Self { pair: ["(", ")"], padded: false, style: Style::Filled, end }
    }

    pub fn square(style: Style, end: u32) -> Self {
        Self { pair: ["[", "]"], padded: false, style, end }
    }

    pub fn curly(padded: bool, end: u32) -> Self {
        Self { pair: ["{", "}"], padded, style: Style::Filled, end }
    }
}
