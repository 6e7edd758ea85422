//! An urgent step must have a first instant at which it is enabled.

use super::study::{BUDGET, Study};
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, AutomatonId, Cases, Edge, ModeId, Predicate, Symbol};
use crate::math::Relation;

pub fn check(study: &Study, automaton: AutomatonId) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for (id, mode) in study.modes(automaton) {
        for edge in mode.edges.iter().filter(|edge| edge.urgent) {
            let own = (automaton, id, edge);
            let alone = open_side(study, &[own]);
            found.extend(alone.or_else(|| {
                partners(study, automaton, edge).into_iter().find_map(|partner| open_side(study, &[own, partner]))
            }));
        }
    }
    found
}

/// The guarded edges of other automata that can be part of the same step.
fn partners<'a>(study: &Study<'a>, own: AutomatonId, edge: &Edge) -> Vec<(AutomatonId, ModeId, &'a Edge)> {
    let mut events: Vec<_> = [edge.upon, edge.sync, edge.emit].into_iter().flatten().collect();
    let (mut found, mut next) = (Vec::new(), 0);
    while let Some(&event) = events.get(next).filter(|_| next < 64) {
        next += 1;
        let listeners = study.network.events[event.index()]
            .listeners
            .iter()
            .flat_map(|listener| study.modes(*listener).map(move |(id, mode)| (*listener, id, mode)));
        let answers =
            listeners.flat_map(|(listener, id, mode)| mode.edges.iter().map(move |edge| (listener, id, edge)));
        for other in answers
            .filter(|answer| answer.2.upon.or(answer.2.sync) == Some(event))
            .chain(study.emitters[event.index()].iter().copied())
            .filter(|other| other.0 != own)
        {
            let further: Vec<_> = [other.2.upon, other.2.emit]
                .into_iter()
                .flatten()
                .filter(|further| !events.contains(further))
                .collect();
            events.extend(further);
            found.push(other);
        }
    }
    // A receiver that answers in every case, by several edges, holds nothing back.
    let answers_always = |(automaton, mode, edge): &(AutomatonId, ModeId, &Edge)| {
        let siblings =
            study.network.mode(*automaton, *mode).edges.iter().filter(|other| {
                edge.upon.or(edge.sync).is_some() && other.upon == edge.upon && other.sync == edge.sync
            });
        Predicate::any(siblings.map(|other| other.guard.clone())).negated().is_empty()
    };
    found.retain(|partner| partner.2.guard != Predicate::TRUE && !answers_always(partner));
    found
}

/// A strict bound of the joint guard that a flow can cross inward, into the guard.
fn open_side(study: &Study, edges: &[(AutomatonId, ModeId, &Edge)]) -> Option<Diagnostic> {
    let sent = |symbol: Symbol| {
        edges
            .iter()
            .flat_map(|edge| &edge.2.sends)
            .find(|send| Symbol::value(send.0) == symbol)
            .map(|send| send.1.clone())
    };
    let guard = Predicate::all(edges.iter().map(|edge| edge.2.guard.clone())).substitute(&sent);
    let is_moving =
        |atom: &Atom| atom.term.mentions(|symbol| !study.network.variable(symbol.variable()).sort.is_discrete());
    let places: Vec<_> = edges.iter().map(|edge| (edge.0, edge.1)).collect();
    let side = Cases::of(guard.clone()).budget(BUDGET).map_while(Result::ok).find_map(|case| {
        let mut strict = case.atoms.iter().filter(|atom| atom.relation == Relation::Lt && is_moving(atom));
        let is_entered = |side: &&Atom| {
            let Some(rate) = side.term.derivative() else {
                return edges.iter().any(|edge| edge.2.guard.conjuncts().contains(&(*side).clone().into()));
            };
            // The other bounds hold for a while: strictly, or on a variable that stands still.
            let lasts = |atom: &Atom| {
                let still =
                    atom.term.derivative().filter(|_| is_moving(atom)).map(|rate| {
                        Predicate::all([atom.clone().into(), Atom::new(rate, Relation::Eq, atom.span).into()])
                    });
                let inside = if atom.relation == Relation::Eq {
                    Predicate::FALSE
                } else {
                    Atom::new(atom.term.clone(), Relation::Lt, atom.span).into()
                };
                still.map_or_else(|| atom.clone().into(), |still| Predicate::any([inside, still]))
            };
            let others = Predicate::all(case.atoms.iter().filter(|atom| atom != side).map(lasts));
            let inward = Atom::new(rate, Relation::Lt, side.span).into();
            let on_side =
                Predicate::all([Atom::new(side.term.clone(), Relation::Eq, side.span).into(), guard.negated()]);
            study.settings(&places, &guard.variables()).into_iter().any(|setting| {
                let moving =
                    Predicate::all([setting.invariant, setting.flow, others.clone(), Predicate::clone(&inward)]);
                let shown = |extra: Predicate| {
                    Cases::of(Predicate::all([moving.clone(), extra]))
                        .budget(BUDGET)
                        .next()
                        .is_some_and(|case| case.is_ok())
                };
                shown(on_side.clone()) && shown((*side).clone().into())
            })
        };
        strict.find(is_entered).cloned()
    })?;
    let error = Diagnostic::new(
        "E0412",
        side.span,
        "an urgent transition needs a first instant, and this strict bound has none",
    );
    let keyword = crate::source::Span { end: edges[0].2.span.start + "urgent".len() as u32, ..edges[0].2.span };
    let written = edges
        .iter()
        .map(|edge| study.instance(edge.0))
        .find(|instance| instance.definition.body.span.contains(side.span))
        .and_then(|instance| instance.text.get(side.span.range()));
    let error = match written.filter(|text| text.matches(['<', '>']).count() == 1 && !text.contains('=')) {
        Some(text) => error.fix("Include the bound", side.span, text.replace('<', "<=").replace('>', ">=")),
        None => error,
    };
    Some(
        error
            .label("the bound itself is left out")
            .related(keyword, "time must stop where the guard starts to hold")
            .help("write `>=` or `<=`, so that the guard holds on its boundary"),
    )
}
