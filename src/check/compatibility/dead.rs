//! Locations and transitions that a component's own guards, invariants and graph rule out.
//!
//! Inputs may have any value here. A line is reported only if it is dead in every instance, so one
//! that a parameter switches off in some of them is not.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::check::hierarchy::{Hierarchy, Instance, Source};
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, AutomatonId, Edge, ModeId, Predicate, Symbol, SymbolKind, tighten};
use crate::source::Span;
use crate::syntax::tree::VariableKind;

/// What has been seen of each location and transition, over all instances so far.
#[derive(Default)]
pub struct Liveness {
    /// `None` once it is known to be alive.
    lines: BTreeMap<Span, Option<Diagnostic>>,
}

impl Liveness {
    pub(super) fn observe(&mut self, hierarchy: &Hierarchy) {
        let mut placements = vec![Vec::new(); hierarchy.instances.len()];
        for part in hierarchy
            .init
            .iter()
            .flat_map(|(condition, _)| condition.conjuncts())
            .filter(|part| part.as_convex().is_none())
        {
            part.automata().into_iter().for_each(|instance| placements[instance.index()].push(part));
        }
        for (id, instance) in hierarchy.instances.iter().enumerate() {
            let edges = instance.behaviour.iter().flat_map(|behaviour| &behaviour.edges).map(|(edge, _)| edge.span);
            let spans = instance.locations.iter().map(|location| location.0.span).chain(edges);
            if instance.spoilt || instance.undecided || instance.in_controller || instance.is_standard {
                self.lines.extend(spans.map(|span| (span, None)));
            } else if spans.into_iter().any(|span| !matches!(self.lines.get(&span), Some(None))) {
                self.explore(&Component { hierarchy, instance, id }, &placements[id]);
            }
        }
    }

    pub fn warnings(self) -> impl Iterator<Item = Diagnostic> {
        self.lines.into_values().flatten()
    }

    fn explore(&mut self, component: &Component, placements: &[&Predicate]) {
        let instance = component.instance;
        let count = instance.locations.len().max(1);
        let is_void: Vec<_> = (0..count).map(|mode| component.is_empty(component.invariant(mode))).collect();
        let may_start = |mode: usize| {
            let (automaton, mode) = (AutomatonId::new(component.id), ModeId::new(mode));
            placements.iter().all(|part| part.in_mode(automaton, mode).as_constant() != Some(false))
        };
        let mut reached: Vec<_> = (0..count).map(|mode| !is_void[mode] && may_start(mode)).collect();
        let mut waiting: Vec<_> = (0..count).filter(|mode| reached[*mode]).collect();
        let (mut ruled_out, mut wanted) = (Vec::new(), FxHashSet::default());
        if waiting.is_empty() {
            return;
        }
        while let Some(mode) = waiting.pop() {
            for (edge, has_target) in component.behaviours(mode).flat_map(|behaviour| &behaviour.edges) {
                let target = if *has_target { edge.target.index() } else { mode };
                wanted.insert(target);
                match component.obstacle(mode, edge, target) {
                    Some(warning) => ruled_out.extend(Some(warning).filter(|_| !is_void[target])),
                    None => {
                        self.lines.insert(edge.span, None);
                        waiting.extend(Some(target).filter(|target| !std::mem::replace(&mut reached[*target], true)));
                    }
                }
            }
        }
        // What lies behind a dead transition is dead for the same reason, and gets no message.
        let mut behind: Vec<_> = wanted.iter().copied().filter(|mode| !reached[*mode]).collect();
        while let Some(mode) = behind.pop() {
            let targets = component
                .behaviours(mode)
                .flat_map(|behaviour| &behaviour.edges)
                .filter(|edge| edge.1)
                .map(|edge| edge.0.target.index());
            behind.extend(targets.filter(|target| wanted.insert(*target)));
        }
        for (mode, (name, ..)) in instance.locations.iter().enumerate() {
            let warning =
                Diagnostic::new("W0410", name.span, format!("the location `{}` can never be entered", name.text));
            if reached[mode] {
                self.lines.insert(name.span, None);
            } else if is_void[mode] {
                ruled_out.push(
                    warning
                        .label("no state satisfies its invariant")
                        .help("correct the invariant, or remove the location"),
                );
            } else if !wanted.contains(&mode) {
                ruled_out.push(
                    warning
                        .label("no transition from the initial locations leads here")
                        .help("add a `goto` that leads to it, or remove it"),
                );
            }
        }
        for warning in ruled_out {
            self.lines.entry(warning.span).or_insert(Some(warning));
        }
    }
}

struct Component<'a> {
    hierarchy: &'a Hierarchy<'a>,
    instance: &'a Instance<'a>,
    id: usize,
}

impl Component<'_> {
    fn behaviours(&self, mode: usize) -> impl Iterator<Item = &crate::check::hierarchy::Behaviour> {
        [0, mode + 1].into_iter().filter_map(|at| self.instance.behaviour.get(at))
    }

    fn invariant(&self, mode: usize) -> Predicate {
        self.own_terms(&Predicate::all(self.behaviours(mode).flat_map(|behaviour| &behaviour.invariant).cloned()))
    }

    /// With the component's own equations substituted, one level deep.
    fn own_terms(&self, condition: &Predicate) -> Predicate {
        condition.substitute(&|symbol| match &self.hierarchy.slots[symbol.variable().index()].source {
            Some((Source::Equation(term), _)) if self.hierarchy.declared(symbol.variable()).instance == self.id => {
                Some(term.clone())
            }
            _ => None,
        })
    }

    fn is_empty(&self, condition: Predicate) -> bool {
        let sort = |slot| &self.hierarchy.declared(slot).sort;
        let ranges = condition
            .variables()
            .into_iter()
            .map(|slot| sort(slot).holds(&Symbol::value(slot).into(), self.instance.span));
        Predicate::all(ranges.chain([condition.map_atoms(&mut |atom| tighten(atom, |slot| sort(slot).range()))]))
            .is_empty()
    }

    /// Why an edge can never be taken from a mode, if that is so.
    fn obstacle(&self, mode: usize, edge: &Edge, target: usize) -> Option<Diagnostic> {
        let has_partners = edge.upon.or(edge.sync).or(edge.emit).is_some();
        let entered = self.invariant(target).substitute(&|symbol| {
            let (slot, variable) = (symbol.variable(), self.hierarchy.declared(symbol.variable()));
            let is_kept = variable.instance == self.id
                && variable.is_state()
                && self.hierarchy.slots[slot.index()].source.is_none()
                && !edge.released.contains(&slot);
            let is_kept = is_kept && !(has_partners && variable.kind == Some(VariableKind::Shared));
            edge.assignments
                .iter()
                .find(|assignment| assignment.0 == slot)
                .map(|assignment| assignment.1.clone())
                .or_else(|| (!is_kept).then(|| Symbol::new(slot, SymbolKind::Next).into()))
        });
        let (guard, invariant) = (self.own_terms(&edge.guard), self.invariant(mode));
        if !self.is_empty(Predicate::all([invariant.clone(), guard.clone(), edge.relation.clone(), entered.clone()])) {
            return None;
        }
        let warning = Diagnostic::new("W0411", edge.span, "this transition can never be taken");
        let first_span = |condition: &Predicate, other: Predicate| {
            let clashes = |atom: &&Atom| self.is_empty(Predicate::all([other.clone(), (*atom).clone().into()]));
            condition.conjuncts().iter().filter_map(Predicate::as_convex).find(clashes).map(|atom| atom.span)
        };
        let location = |mode: usize| {
            self.instance.locations.get(mode).map_or(self.instance.definition.name.span, |location| location.0.span)
        };
        Some(if self.is_empty(guard.clone()) {
            warning.label("its guard never holds").help("correct the guard, or remove the transition")
        } else if self.is_empty(Predicate::all([invariant.clone(), guard.clone()])) {
            let place = first_span(&invariant, guard).unwrap_or(location(mode));
            warning
                .label("its guard holds only outside the invariant")
                .related(place, "the invariant")
                .help("make the guard and the invariant meet, as `x >= 1` and `x <= 1` do")
        } else {
            let place = first_span(&entered, Predicate::all([invariant, guard, edge.relation.clone()]))
                .unwrap_or(location(target));
            warning
                .label("the state after it breaks the target's invariant")
                .related(place, "the target's invariant")
                .help("correct the updates or that invariant")
        })
    }
}
