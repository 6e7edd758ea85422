//! What the names in a cfg refer to: a full path below the system, or else a dotted suffix of one.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::circuit::{Circuit, PortId};
use super::nodes::{self, field};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{Expr, ExprKind, Name};

/// Full paths, by their last part.
type Index<T> = FxHashMap<SmolStr, Vec<(String, T)>>;

#[derive(Default)]
pub struct Names {
    variables: OnceCell<Index<PortId>>,
    instances: OnceCell<Index<usize>>,
}

fn last_part(path: &str) -> &str {
    path.rsplit('.').next().unwrap_or(path)
}

fn index<T>(entries: impl Iterator<Item = (String, T)>) -> Index<T> {
    let mut index = Index::default();
    entries.for_each(|entry| index.entry(last_part(&entry.0).into()).or_default().push(entry));
    index
}

/// The system's id, and then the binds down to a node.
fn path(circuit: &Circuit, node: usize) -> String {
    match circuit.nodes[node].parent {
        Some((parent, bind)) => format!("{}.{}", path(circuit, parent), circuit.component(parent).binds[bind].written),
        None => circuit.component(0).name.text.to_string(),
    }
}

/// The one entry that `name` stands for. A full path beats a suffix, and then a lower `rank` wins.
/// Entries with the same `identity` are one thing.
fn find<T: Copy>(
    index: &Index<T>,
    (system, what): (&str, &str),
    (name, span): (&str, Span),
    rank_and_identity: impl Fn(T) -> (bool, usize),
) -> Result<T, Diagnostic> {
    let below = |path: &'_ str| path.get(system.len() + 1..).unwrap_or(system).to_string();
    let entries = index.get(last_part(name)).into_iter().flatten();
    let mut found: Vec<_> = entries
        .filter_map(|(path, entry)| {
            let head = path.strip_suffix(name).filter(|head| head.is_empty() || head.ends_with('.'))?;
            let closeness = if head.len() == system.len() + 1 { 0 } else { 1 + u8::from(!head.is_empty()) };
            let (rank, identity) = rank_and_identity(*entry);
            Some(((closeness, rank), identity, path, *entry))
        })
        .collect();
    let best = found.iter().map(|entry| entry.0).min();
    found.retain(|entry| Some(entry.0) == best);
    found.dedup_by_key(|entry| entry.1);
    match &found[..] {
        [only] => Ok(only.3),
        [] => {
            let paths: Vec<_> = index.values().flatten().map(|(path, _)| below(path)).collect();
            let candidates = paths.iter().flat_map(|path| [path, last_part(path)]);
            Err(Diagnostic::new("E0604", span, format!("`{system}` has no {what} `{name}`")).suggest(name, candidates))
        }
        several => {
            let paths: Vec<_> = several.iter().take(8).map(|entry| below(entry.2)).collect();
            let error = Diagnostic::new("E0604", span, format!("`{name}` could be any of {} {what}s", several.len()));
            let error = error.help(format!("write `{}`", paths.join("` or `")));
            Err(paths.iter().fold(error, |error, path| error.fix(format!("Change to `{path}`"), span, path)))
        }
    }
}

impl Names {
    pub fn variable(&self, circuit: &Circuit, name: &str, span: Span) -> Result<PortId, Diagnostic> {
        let top = circuit.component(0);
        if let Some(port) = top.params.find(name).filter(|port| !top.params.list[*port].label) {
            return Ok(PortId { node: 0, port });
        }
        let variables = self.variables.get_or_init(|| {
            index((0..circuit.nodes.len()).flat_map(|node| {
                let (path, params) = (path(circuit, node), circuit.component(node).params.list.iter().enumerate());
                let variables = params.filter(|(_, param)| !param.label);
                variables.map(move |(port, param)| (format!("{path}.{}", param.name.text), PortId { node, port }))
            }))
        });
        find(variables, (&top.name.text, "variable"), (name, span), |id| {
            let wire = circuit.wire_of(id.node, id.port);
            let mapped = matches!(circuit.nodes[id.node].parent, Some((parent, bind))
                if !matches!(circuit.component(parent).binds[bind].maps[id.port], super::library::Map::Private));
            (mapped, wire)
        })
    }

    /// `loc(instance) == location`. A network stands for the one automaton in it.
    pub fn at(
        &self,
        circuit: &Circuit,
        instance: (&str, Span),
        location: &Name,
        span: Span,
    ) -> Result<Expr, Diagnostic> {
        let instances =
            self.instances.get_or_init(|| index((0..circuit.nodes.len()).map(|node| (path(circuit, node), node))));
        let mut node = match instance.0 {
            "" => 0,
            _ => find(instances, (&circuit.component(0).name.text, "instance"), instance, |node| (false, node))?,
        };
        while let [only] = circuit.nodes[node].children[..] {
            node = only;
        }
        let component = circuit.component(node);
        let (id, locations) = (&component.name.text, &component.behaviour.locations);
        if locations.is_empty() {
            let error =
                Diagnostic::new("E0604", instance.1, format!("`{id}` is a network, so it has no locations of its own"));
            return Err(error.help("name one of the instances in it, as in `loc(instance) == location`"));
        }
        let matching = locations.iter().filter(|found| found.written == location.text).map(|found| {
            let name = Name { text: found.name.text.clone(), span: location.span };
            Expr::new(ExprKind::At(instance_path(circuit, node, instance.1).map(Box::new), name), span)
        });
        let matching: Vec<_> = matching.collect();
        if matching.is_empty() {
            let error = Diagnostic::new("E0604", location.span, format!("`{id}` has no location `{}`", location.text));
            return Err(error.suggest(&location.text, locations.iter().map(|found| &*found.written)));
        }
        Ok(nodes::any(matching, span))
    }
}

fn member(base: Option<Expr>, name: &SmolStr, span: Span) -> Expr {
    match base {
        Some(base) => field(base, name, span),
        None => nodes::variable(name.clone(), span),
    }
}

fn instance_path(circuit: &Circuit, node: usize, span: Span) -> Option<Expr> {
    let (parent, bind) = circuit.nodes[node].parent?;
    Some(member(instance_path(circuit, parent, span), &circuit.component(parent).binds[bind].name.text, span))
}

/// How the system refers to a variable.
pub fn reference(circuit: &Circuit, id: PortId, span: Span) -> Expr {
    let wire = &circuit.wires[circuit.wire_of(id.node, id.port)];
    match &wire.value {
        Some(value) if wire.owner.node != 0 => value.clone(),
        _ => member(instance_path(circuit, wire.owner.node, span), &circuit.param(wire.owner).name.text, span),
    }
}
