//! What the editor shows of a declaration: its signature, and the hover text.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::index::{Declaration, Kind};
use super::navigation::Cursor;
use super::transport::Refusal;
use crate::check::{Observer, values_of};
use crate::source::{Sources, Span};
use crate::syntax::tree::Type;

/// How long a hover may spend on working out values.
const PATIENCE: Duration = Duration::from_millis(300);

/// How many values or connections a hover lists.
const MOST_LISTED: usize = 8;

struct Deadline(Instant);

impl Observer for Deadline {
    fn is_stale(&self) -> bool {
        Instant::now() > self.0
    }
}

fn one_line(text: &str) -> String {
    let line = text[..text.floor_char_boundary(400)].split_whitespace().collect::<Vec<_>>().join(" ");
    if text.len() > 400 { line + " ..." } else { line }
}

/// The declaration as it would be written on its own.
pub fn signature(declaration: &Declaration, sources: &Sources) -> String {
    let text = |span: Span| one_line(sources.text(span));
    let (name, whole) = (text(declaration.name.span), declaration.statement.span);
    let typed = |ty: Option<&Type>| ty.map_or("real".into(), |ty| text(ty.span));
    match declaration.kind {
        Kind::Parameter(parameter) => {
            let default = parameter.default.iter().map(|default| format!(" = {}", text(default.span)));
            format!(
                "parameter {name}{}",
                parameter.ty.iter().map(|ty| format!(": {}", text(ty.span))).chain(default).collect::<String>()
            )
        }
        Kind::Variable(kind, (declarator, ty, bounds)) => {
            let bounds = bounds.map(|(low, high)| format!(" in [{}, {}]", text(low.span), text(high.span)));
            let definition = declarator.definition.as_ref().map(|definition| format!(" = {}", text(definition.span)));
            format!(
                "{} {name}: {}{}{}",
                kind.word(),
                typed(ty),
                bounds.unwrap_or_default(),
                definition.unwrap_or_default()
            )
        }
        Kind::Event(kind, event) if event.values.is_empty() => format!("{} {name}", kind.word()),
        Kind::Event(kind, event) => {
            let values: Vec<_> = event
                .values
                .iter()
                .map(|value| format!("{}: {}", text(value.name.span), typed(value.ty.as_ref())))
                .collect();
            format!("{} {name}({})", kind.word(), values.join(", "))
        }
        Kind::Definition(definition) => text(Span { end: definition.body.span.start, ..whole }),
        Kind::Location | Kind::Port(_) => text(Span { end: declaration.name.span.end, ..whole }),
        Kind::Local => name,
        Kind::Constant | Kind::Enum | Kind::Variant | Kind::Instance(_) | Kind::Assertion => {
            text(whole).trim_end_matches(';').into()
        }
    }
}

pub fn doc<'p>(declaration: &Declaration<'p>) -> Option<&'p str> {
    declaration.statement.doc.as_deref().filter(|_| !matches!(declaration.kind, Kind::Local | Kind::Parameter(_)))
}

pub fn hover(cursor: &Cursor) -> Result<Value, Refusal> {
    let Some(occurrence) = cursor.occurrence() else { return Ok(Value::Null) };
    let (index, declaration) = (cursor.index, &cursor.index.declarations[occurrence.declaration]);
    let code = |text: &str| format!("```hyb\n{text}\n```");
    let mut parts = vec![code(&signature(declaration, cursor.sources))];
    let inherited = index.container(occurrence.declaration).and_then(|definition| doc(&index.declarations[definition]));
    parts.extend(doc(declaration).or(inherited).map(String::from));
    if matches!(declaration.kind, Kind::Constant | Kind::Parameter(_)) {
        let values = values_of(index.program, declaration.name.span, &Deadline(Instant::now() + PATIENCE));
        let shown = |(path, value): &(String, String)| {
            if path.is_empty() {
                format!("`{}`", one_line(value))
            } else {
                format!("`{}` in `{path}`", one_line(value))
            }
        };
        parts.extend(
            (!values.is_empty()).then(|| {
                format!("Value: {}", values.iter().take(MOST_LISTED).map(shown).collect::<Vec<_>>().join(", "))
            }),
        );
    }
    if matches!(declaration.kind, Kind::Variable(..) | Kind::Event(..) | Kind::Port(_)) {
        let same_port = index.occurrences.iter().filter(|other| {
            other.declaration == occurrence.declaration
                && occurrence.through.is_none_or(|_| other.through == occurrence.through)
        });
        let mut lines: Vec<_> = same_port.filter_map(|other| other.connection).collect();
        lines.dedup();
        let lines: Vec<_> =
            lines.into_iter().take(MOST_LISTED).map(|line| one_line(cursor.sources.text(line))).collect();
        parts.extend((!lines.is_empty()).then(|| format!("Connected by:\n{}", code(&lines.join("\n")))));
    }
    Ok(
        json!({"contents": {"kind": "markdown", "value": parts.join("\n\n")}, "range": cursor.places.range(occurrence.span)}),
    )
}
