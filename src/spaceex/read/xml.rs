//! XML text to a tree of elements that remember their places.

use std::borrow::Cow;

use quick_xml::Reader;
use quick_xml::events::{BytesRef, BytesStart, Event};
use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Span};
use crate::syntax::tree::MAX_NESTING;

/// How many bytes a file's own entities may expand to, all together.
const MAX_EXPANSION: usize = 1 << 20;
const MAX_ENTITY_DEPTH: usize = 8;

/// Decoded text, and where each piece of it stands in the file.
#[derive(Clone, Debug, Default)]
pub struct Text<'a> {
    pub content: Cow<'a, str>,
    /// Each piece's offset in `content`, and its span.
    pieces: Vec<(u32, Span)>,
}

impl<'a> Text<'a> {
    pub fn push(&mut self, piece: Cow<'a, str>, span: Span) {
        self.pieces.push((self.content.len() as u32, span));
        if self.content.is_empty() {
            self.content = piece;
        } else {
            self.content.to_mut().push_str(&piece);
        }
    }

    /// Where `content[start..end]` stands. `cursor` is the piece to search from, and is moved on.
    pub fn locate(&self, cursor: &mut usize, start: usize, end: usize) -> Span {
        let (start, end) = (start as u32, end as u32);
        let mut seek = |offset: u32| {
            while self.pieces.get(*cursor + 1).is_some_and(|piece| piece.0 <= offset) {
                *cursor += 1;
            }
            let (from, span) = self.pieces.get(*cursor).copied().unwrap_or_default();
            let to = self.pieces.get(*cursor + 1).map_or(self.content.len() as u32, |piece| piece.0);
            (from, span, to - from == span.end - span.start)
        };
        let (from, first, verbatim) = seek(start);
        let begin = if verbatim { first.start + start - from } else { first.start };
        let (from, last, verbatim) = seek(end.saturating_sub(1).max(start));
        Span { file: first.file, start: begin, end: if verbatim { last.start + end - from } else { last.end } }
    }

    /// The content without the space around it, and its span.
    pub fn trimmed(&self) -> (&str, Span) {
        let text = self.content.trim();
        let start = self.content.trim_end().len() - text.len();
        (text, self.locate(&mut 0, start, start + text.len()))
    }
}

#[derive(Debug)]
pub struct Attribute<'a> {
    name: &'a str,
    pub value: Cow<'a, str>,
    pub span: Span,
}

#[derive(Debug, Default)]
pub struct Element<'a> {
    /// Without a namespace prefix.
    pub name: &'a str,
    /// Of the start tag.
    pub span: Span,
    attributes: Vec<Attribute<'a>>,
    pub text: Text<'a>,
    pub children: Vec<Element<'a>>,
}

impl<'a> Element<'a> {
    pub fn attribute(&self, name: &str) -> Option<&Attribute<'a>> {
        self.attributes.iter().find(|attribute| attribute.name == name)
    }

    /// Each with the place of its value.
    pub fn attribute_names(&self) -> impl Iterator<Item = (&'a str, Span)> {
        self.attributes.iter().map(|attribute| (attribute.name, attribute.span))
    }

    pub fn value(&self, name: &str) -> Option<&str> {
        self.attribute(name).map(|attribute| attribute.value.trim())
    }

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Element<'a>> {
        self.children.iter().filter(move |child| child.name == name)
    }
}

/// The root element. Nothing outside the file is ever read.
pub fn parse(source: &str, file: FileId) -> Result<Element<'_>, Diagnostic> {
    let mut document = Document { source, file, entities: FxHashMap::default(), budget: MAX_EXPANSION };
    let mut reader = Reader::from_str(source);
    let mut open = vec![Element::default()];
    loop {
        let start = reader.buffer_position() as usize;
        let event = reader.read_event().map_err(|error| {
            let at = source.floor_char_boundary(reader.error_position() as usize);
            malformed(Span::new(file, at, source.ceil_char_boundary(at + 1)), error)
        })?;
        let end = reader.buffer_position() as usize;
        let span = Span::new(file, start, end);
        let depth = open.len();
        let parent = &mut open[depth - 1];
        match event {
            Event::Start(_) if depth > MAX_NESTING => {
                return Err(malformed(span, format!("elements nest deeper than the limit of {MAX_NESTING}")));
            }
            Event::Start(tag) => open.push(document.element(&tag, span)?),
            Event::Empty(tag) => parent.children.push(document.element(&tag, span)?),
            Event::End(_) if depth > 1 => {
                let mut element = open.remove(depth - 1);
                element.children.shrink_to_fit();
                element.attributes.shrink_to_fit();
                element.text.pieces.shrink_to_fit();
                open[depth - 2].children.push(element);
            }
            Event::Text(text) => {
                let matters = !parent.text.content.is_empty() || !text.iter().all(u8::is_ascii_whitespace);
                if matters {
                    parent.text.push(document.slice(&text).0.into(), span);
                }
            }
            Event::CData(text) => {
                let (text, span) = document.slice(&text);
                parent.text.push(text.into(), span);
            }
            Event::GeneralRef(name) => parent.text.push(document.reference(document.slice(&name).0, span, 0)?, span),
            Event::DocType(text) => document.declare_entities(document.slice(&text).0),
            Event::Eof if depth > 1 => {
                return Err(malformed(parent.span, format!("the file ends before `</{}>`", parent.name)));
            }
            Event::Eof => {
                let mut roots = std::mem::take(&mut parent.children).into_iter();
                return match (roots.next(), roots.next()) {
                    (Some(root), None) => Ok(root),
                    (_, Some(second)) => Err(malformed(second.span, "it has a second root element")),
                    (None, _) => Err(malformed(Span::new(file, 0, 0), "it has no element")),
                };
            }
            _ => {}
        }
    }
}

fn malformed(span: Span, cause: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new("E0601", span, format!("cannot read this XML: {cause}"))
}

struct Document<'a> {
    source: &'a str,
    file: FileId,
    entities: FxHashMap<&'a str, &'a str>,
    budget: usize,
}

impl<'a> Document<'a> {
    /// The part of the source that the reader lent out as `bytes`.
    fn slice(&self, bytes: &[u8]) -> (&'a str, Span) {
        let start = bytes.as_ptr().addr().wrapping_sub(self.source.as_ptr().addr());
        match self.source.get(start..start.saturating_add(bytes.len())) {
            Some(text) => (text, Span::new(self.file, start, start + bytes.len())),
            None => ("", Span::new(self.file, 0, 0)),
        }
    }

    fn element(&mut self, tag: &BytesStart, span: Span) -> Result<Element<'a>, Diagnostic> {
        let mut element = Element { name: self.slice(tag.local_name().as_ref()).0, span, ..Element::default() };
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.map_err(|error| malformed(span, error).pasted(self.slice(tag).0))?;
            let (name, place) = self.slice(attribute.key.as_ref());
            if element.attribute(name).is_some() {
                return Err(malformed(place, format!("the attribute `{name}` is given twice")));
            }
            if element.attributes.len() > MAX_NESTING {
                return Err(malformed(place, format!("an element has more than {MAX_NESTING} attributes")));
            }
            let (raw, span) = self.slice(&attribute.value);
            element.attributes.push(Attribute { name, value: self.expand(raw, span, 0)?, span });
        }
        Ok(element)
    }

    /// Notes the internal entities of a DOCTYPE. External ones stay unknown.
    fn declare_entities(&mut self, doctype: &'a str) {
        for declaration in doctype.split("<!ENTITY").skip(1) {
            let Some((name, rest)) = declaration.trim_start().split_once(char::is_whitespace) else { continue };
            let rest = rest.trim_start();
            let quoted = ['"', '\''].into_iter().find_map(|quote| rest.strip_prefix(quote)?.split_once(quote));
            if let Some((value, _)) = quoted.filter(|(value, _)| !value.contains('<')) {
                self.entities.entry(name).or_insert(value);
            }
        }
    }

    fn expand(&mut self, raw: &'a str, span: Span, depth: usize) -> Result<Cow<'a, str>, Diagnostic> {
        let Some((head, tail)) = raw.split_once('&') else { return Ok(raw.into()) };
        let mut text = head.to_string();
        for part in tail.split('&') {
            let (name, rest) = part.split_once(';').ok_or_else(|| malformed(span, "write `&` as `&amp;`"))?;
            text += &self.reference(name, span, depth)?;
            text += rest;
        }
        Ok(text.into())
    }

    fn reference(&mut self, name: &str, span: Span, depth: usize) -> Result<Cow<'a, str>, Diagnostic> {
        if let Some(text) = quick_xml::escape::resolve_xml_entity(name) {
            return Ok(text.into());
        }
        if let Some(character) = BytesRef::new(name).resolve_char_ref().map_err(|error| malformed(span, error))? {
            return Ok(character.to_string().into());
        }
        let Some(&value) = self.entities.get(name) else {
            return Err(malformed(span, "this entity is not defined as plain text in this file")
                .note("external entities are never read")
                .help("write the text in its place, or `&amp;` for `&`"));
        };
        match self.budget.checked_sub(value.len() + 1).filter(|_| depth < MAX_ENTITY_DEPTH) {
            Some(left) => self.budget = left,
            None => {
                let limit = format!("entities expand past the limit of 1 MB and {MAX_ENTITY_DEPTH} levels");
                return Err(malformed(span, limit));
            }
        }
        self.expand(value, span, depth + 1)
    }
}
