//! Chains of events: no instance may take part twice in one step.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use rustc_hash::FxHashMap;

use super::study::Study;
use crate::diagnostic::Diagnostic;
use crate::ir::{AutomatonId, BREAK_CHAIN, EventId, Origin};
use crate::source::Span;
use crate::syntax::tree::EventKind;

/// The most entries that the sets of receivers may have in all.
const MOST_ENTRIES: usize = 4_000_000;

/// The automata that an event can move, each with a line by which it would.
type Receivers = FxHashMap<AutomatonId, Span>;

pub fn check(study: &Study) -> Vec<Diagnostic> {
    let network = study.network;
    let mut found = unused_shares(study);
    found.extend(heard_twice(study));
    let mut graph = DiGraph::<(), Span>::with_capacity(network.events.len(), 0);
    for _ in &network.events {
        graph.add_node(());
    }
    for (caused, edges) in study.emitters.iter().enumerate() {
        for (cause, span) in edges.iter().filter_map(|(_, _, edge)| Some((edge.upon?, edge.span))) {
            graph.add_edge(NodeIndex::new(cause.index()), NodeIndex::new(caused), span);
        }
    }
    let (mut receivers, mut entries) = (vec![Receivers::default(); network.events.len()], 0);
    for group in kosaraju_scc(&graph) {
        let event = EventId::new(group[0].index());
        if group.len() > 1 || graph.contains_edge(group[0], group[0]) {
            let inside: rustc_hash::FxHashSet<_> = group.iter().copied().collect();
            let mut lines: Vec<_> = group
                .iter()
                .flat_map(|node| graph.edges(*node))
                .filter(|edge| inside.contains(&petgraph::visit::EdgeRef::target(edge)))
                .map(|edge| *edge.weight())
                .collect();
            lines.sort_unstable();
            lines.dedup();
            let error = Diagnostic::new(
                "E0309",
                lines[0],
                format!("`{}` causes itself, within one step", network.events[event.index()].name),
            )
            .label("this passes it on");
            found.push(
                lines[1..]
                    .iter()
                    .take(8)
                    .fold(error, |error, line| error.related(*line, "and so does this"))
                    .help(BREAK_CHAIN),
            );
        } else if entries < MOST_ENTRIES && network.events[event.index()].origin != Origin::Shared {
            receivers[event.index()] =
                gather(study, event, &receivers).map_err(|error| found.push(error)).unwrap_or_default();
            entries += receivers[event.index()].len();
        }
    }
    found
}

/// All that an event moves. The edges of one listener are alternatives, but listeners move together.
fn gather(study: &Study, event: EventId, known: &[Receivers]) -> Result<Receivers, Diagnostic> {
    let mut all = Receivers::default();
    for &listener in &study.network.events[event.index()].listeners {
        let mut own = Receivers::default();
        for edge in study.modes(listener).flat_map(|(_, mode)| &mode.edges).filter(|edge| edge.upon == Some(event)) {
            own.entry(listener).or_insert(edge.span);
            own.extend(edge.emit.into_iter().flat_map(|caused| &known[caused.index()]));
        }
        for (automaton, span) in own {
            if let Some(other) = all.insert(automaton, span) {
                return Err(study.network.moves_twice(automaton, span, other));
            }
        }
    }
    match study.emitters[event.index()]
        .iter()
        .find_map(|(emitter, _, edge)| Some((*emitter, *all.get(emitter)?, edge.span)))
    {
        Some((emitter, span, other)) => Err(study.network.moves_twice(emitter, span, other)),
        None => Ok(all),
    }
}

/// Two input events of one instance that have one source.
fn heard_twice(study: &Study) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for automaton in study.trusted() {
        let mut heard = FxHashMap::default();
        for (edge, _) in study.instance(automaton).behaviour.iter().flat_map(|behaviour| &behaviour.edges) {
            let Some(port) = edge.upon else { continue };
            let (first, line) = *heard.entry(study.assembled.events[port.index()]).or_insert((port, edge.span));
            if first != port {
                found.push(
                    study
                        .network
                        .moves_twice(automaton, edge.span, line)
                        .help("two of its input events have one source; connect only one of them to it"),
                );
            }
        }
    }
    found
}

/// A sharer with no `sync` for a shared event stops it for everyone.
fn unused_shares(study: &Study) -> Vec<Diagnostic> {
    let declared = || {
        study.hierarchy.events.iter().zip(&study.assembled.events).filter(|(event, _)| event.kind == EventKind::Shared)
    };
    let uses: FxHashMap<_, _> = declared().filter_map(|(event, id)| Some((*id, event.raised?))).collect();
    let silent = declared().filter(|(event, _)| {
        let instance = &study.hierarchy.instances[event.instance];
        event.raised.is_none() && instance.children.is_empty() && !instance.spoilt
    });
    let warn = |(event, id): (&crate::check::hierarchy::DeclaredEvent, &EventId)| {
        let warning = Diagnostic::new(
            "W0421",
            event.name.span,
            format!("`{}` can never occur, because this sharer has no `sync` for it", event.name.text),
        );
        Some(
            warning
                .related(*uses.get(id)?, "so this is blocked")
                .help(format!("add a transition with `sync {}`, or do not link it", event.name.text)),
        )
    };
    silent.filter_map(warn).collect()
}
