//! In a `connect`, the ports that fit.

use super::offer::{KEYWORD, Offer, is_visible};
use crate::lsp::index::Kind;
use crate::syntax::token::{Token, quote_name};
use crate::syntax::tree::{EventKind, ExprKind, PortKind, Type, VariableKind};

/// Which end of a connection a name can be.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    Source,
    Target,
    Link,
}

/// What travels along a connection, as far as the syntax tells.
#[derive(Clone, PartialEq, Eq)]
enum Cargo<'p> {
    /// The name of the type, and each size that is a literal.
    Value(&'p str, Vec<Option<&'p str>>),
    /// With so many values.
    Event(usize),
    Control,
}

fn can_be(kind: Kind, is_own: bool, end: End) -> bool {
    let (is_input, is_shared) = match kind {
        Kind::Variable(kind, _) => (kind == VariableKind::Input, kind == VariableKind::Shared),
        Kind::Event(kind, _) => (kind == EventKind::Input, kind == EventKind::Shared),
        Kind::Port(kind) => (kind == PortKind::In, false),
        _ => return false,
    };
    let is_defined = matches!(kind, Kind::Variable(_, (declarator, ..)) if declarator.definition.is_some());
    match end {
        _ if !is_own && !is_visible(kind) => false,
        End::Link => is_shared,
        End::Source => is_shared || is_input == is_own || is_own && !matches!(kind, Kind::Port(_)),
        End::Target => !is_shared && is_input != is_own && is_visible(kind) && !is_defined,
    }
}

fn cargo(kind: Kind<'_>) -> Option<Cargo<'_>> {
    fn sizes(ty: &Type) -> Vec<Option<&str>> {
        ty.shape
            .iter()
            .map(|size| if let ExprKind::Number(text) = &size.kind { Some(text.as_str()) } else { None })
            .collect()
    }
    match kind {
        Kind::Variable(_, (_, ty, _)) => {
            Some(Cargo::Value(ty.map_or("real", |ty| &ty.name.text), ty.map(sizes).unwrap_or_default()))
        }
        Kind::Event(_, event) => Some(Cargo::Event(event.values.len())),
        Kind::Port(_) => Some(Cargo::Control),
        _ => None,
    }
}

/// `is_whole` is false where an index or an operator leaves the source's shape open.
fn fits(source: &Cargo, target: &Cargo, end: End, is_whole: bool) -> bool {
    let (Cargo::Value(from, given), Cargo::Value(to, wanted)) = (source, target) else { return source == target };
    let same_shape =
        given.len() == wanted.len() && given.iter().zip(wanted).all(|(a, b)| a.is_none() || b.is_none() || a == b);
    let converts = match *to {
        "real" | "clock" => matches!(*from, "real" | "clock" | "discrete" | "int"),
        "discrete" => *from == "int",
        _ => false,
    };
    (same_shape || !is_whole) && (from == to || converts && end != End::Link)
}

pub fn offer(offer: &mut Offer) {
    let (spot, index) = (offer.spot, offer.cursor.index);
    let Some(own) = spot.definition else { return };
    let arrow = spot.tokens().position(|token| matches!(token, Token::Arrow | Token::TwoWayArrow));
    let end =
        arrow.map_or(End::Source, |at| if spot.token(at) == Some(Token::Arrow) { End::Target } else { End::Link });
    let source = arrow
        .and_then(|at| spot.path(at))
        .filter(|(start, _)| *start == 1)
        .and_then(|(_, id)| cargo(index.declarations[id].kind));
    let is_whole = arrow.is_some_and(|at| spot.token(at - 1) == Some(Token::Name));
    let takes_anything = arrow.is_none_or(|at| matches!(spot.token(at - 1), Some(Token::Any | Token::False)));
    // A target that another `connect` drives is taken, unless it stands for several elements or instances.
    let is_taken = |port: usize, through: Option<usize>| {
        let is_single = through.is_none_or(
            |id| matches!(index.declarations[id].kind, Kind::Instance(instance) if instance.ranges.is_empty()),
        );
        let is_after_arrow = |line: crate::source::Span, start: u32| {
            offer.cursor.sources.text(crate::source::Span { end: start, ..line }).contains("->")
        };
        let mut uses = index.occurrences.iter().filter(|other| other.declaration == port && other.through == through);
        is_single
            && !matches!(cargo(index.declarations[port].kind), Some(Cargo::Value(_, sizes)) if !sizes.is_empty())
            && !matches!(index.declarations[port].kind, Kind::Port(_))
            && uses.any(|other| {
                other
                    .connection
                    .is_some_and(|line| !spot.is_in_statement(line) && is_after_arrow(line, other.span.start))
            })
    };
    let ports_of = |definition: usize, through: Option<usize>| -> Vec<usize> {
        let suits = |kind| match (&source, cargo(kind)) {
            (Some(source), Some(target)) => fits(source, &target, end, is_whole),
            (_, target) => takes_anything || matches!(target, Some(Cargo::Value(..))),
        };
        let ports = index
            .children(definition)
            .filter(|(_, port)| can_be(port.kind, through.is_none(), end) && suits(port.kind));
        ports.map(|(id, _)| id).filter(|id| end != End::Target || !is_taken(*id, through)).collect()
    };
    let mut found = Vec::new();
    if spot.last() == Some(Token::Dot) {
        let base = spot.path_before(spot.len() - 1);
        found.extend(
            base.and_then(|base| index.container(base))
                .into_iter()
                .flat_map(|definition| ports_of(definition, base))
                .map(|port| (port, String::new())),
        );
    } else {
        found.extend(ports_of(own, None).into_iter().map(|port| (port, String::new())));
        for (id, member) in index.children(own) {
            let (Kind::Instance(instance), Some(definition)) = (member.kind, index.container(id)) else { continue };
            let ports = ports_of(definition, Some(id));
            if instance.ranges.is_empty() {
                found.extend(ports.into_iter().map(|port| (port, format!("{}.", quote_name(&member.name.text)))));
            } else if !ports.is_empty() {
                found.push((id, String::new()));
            }
        }
    }
    found.into_iter().for_each(|(id, before)| offer.named(id, &before, ""));
    if end == End::Source && spot.last() != Some(Token::Dot) {
        offer.members(Some(own), |kind| matches!(kind, Kind::Constant | Kind::Parameter(_)));
        offer.words(KEYWORD, ["any"].into_iter().filter(|_| spot.len() == 1));
    }
}
