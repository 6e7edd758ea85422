//! The automaton in hand, and the edits that the passes share.

use std::sync::Arc;

use crate::compose::{add_condition, pull_back};
use crate::ir::*;

pub struct Graph<'a> {
    pub network: &'a Network,
    pub flat: Flat,
    pub cuts: Option<&'a mut Vec<Cut>>,
}

/// What a transition does, apart from when it may and where it leads.
pub type Action<'e> = (&'e [EventId], &'e [(VarId, Term)], &'e [VarId]);

pub fn action(effect: &Effect) -> Action<'_> {
    (&effect.events, &effect.assignments, &effect.released)
}

/// Whether it is hidden and changes nothing.
pub fn is_silent(effect: &Effect) -> bool {
    effect.events.is_empty() && effect.assignments.is_empty() && effect.released.is_empty()
}

/// Whether `part` is shown to lie inside the union of `wholes`, wherever the invariant holds.
pub fn is_covered(invariant: &[Atom], part: &Predicate, wholes: &[Predicate]) -> bool {
    wholes.contains(part) || {
        let outside = Predicate::all(wholes.iter().map(Predicate::negated).chain([part.clone()]));
        let mut seeds = Vec::new();
        outside.for_each_symbol(&mut |symbol| seeds.push(symbol.variable()));
        Predicate::all([conjunction(tied(invariant, seeds)), outside]).is_empty()
    }
}

/// The atoms that are connected to these variables through shared ones, in order.
pub fn tied(atoms: &[Atom], mut variables: Vec<VarId>) -> Vec<&Atom> {
    let mut is_tied = vec![false; atoms.len()];
    loop {
        variables.sort_unstable();
        variables.dedup();
        let known = variables.len();
        for (atom, is_tied) in atoms.iter().zip(&mut is_tied).filter(|(_, is_tied)| !**is_tied) {
            let own = || atom.term.affine_part().keys().map(Symbol::variable);
            *is_tied = own().any(|variable| variables[..known].binary_search(&variable).is_ok());
            if *is_tied && atom.term.affine_part().terms().len() > 1 {
                variables.extend(own());
            }
        }
        if variables.len() == known {
            return atoms.iter().zip(is_tied).filter(|(_, is_tied)| *is_tied).map(|(atom, _)| atom).collect();
        }
    }
}

impl Graph<'_> {
    pub fn len(&self) -> usize {
        self.flat.locations.len()
    }

    pub fn location(&self, id: LocationId) -> &Location {
        &self.flat.locations[id.index()]
    }

    /// Where a transition can be taken, with the target's invariant taken into account.
    pub fn enabled(&self, source: &Location, Transition { target, effect }: &Transition) -> Predicate {
        let entered = self.location(*target).invariant.iter().map(|atom| pull_back(self.network, effect, source, atom));
        let new: Vec<_> = entered.filter(|atom| !source.invariant.contains(atom)).collect();
        conjunction(effect.guard.iter().chain(&effect.relation).chain(&new))
    }

    /// Keeps the transitions from one location for which `reason` gives none.
    pub fn cut_transitions(&mut self, source: usize, mut reason: impl FnMut(&Self, usize) -> Option<Reason>) -> bool {
        let list = self.flat.transitions[source].clone();
        let mut gone = Vec::new();
        for (at, transition) in list.iter().enumerate() {
            if let Some(reason) = reason(self, at) {
                gone.push(at);
                let (from, to) = (self.flat.locations[source].place(), self.location(transition.target).place());
                let lines = transition.effect.movers.iter().map(|mover| mover.1).collect();
                if let Some(cuts) = &mut self.cuts {
                    cuts.push(Cut { place: from, target: Some(to), reason, lines });
                }
            }
        }
        if !gone.is_empty() {
            self.flat.transitions[source] = list
                .iter()
                .enumerate()
                .filter(|(at, _)| gone.binary_search(at).is_err())
                .map(|(_, transition)| transition.clone())
                .collect();
        }
        !gone.is_empty()
    }

    fn note_location(&mut self, at: usize, reason: Reason) {
        if let Some(cuts) = &mut self.cuts {
            cuts.push(Cut::location(self.network, self.flat.locations[at].place(), reason));
        }
    }

    /// Replaces each location by its leader, whose invariant contains its own. Whatever entered it
    /// must still meet its own invariant, which becomes a condition on the way in.
    pub fn merge(&mut self, leaders: &[LocationId]) -> bool {
        if leaders.iter().enumerate().all(|(at, leader)| leader.index() == at) {
            return false;
        }
        let narrower = |id: LocationId| -> Vec<Atom> {
            let wider = &self.location(leaders[id.index()]).invariant;
            self.location(id).invariant.iter().filter(|atom| !wider.contains(atom)).cloned().collect()
        };
        let extras: Vec<_> = (0..self.len())
            .map(|at| if leaders[at].index() == at { Vec::new() } else { narrower(LocationId::new(at)) })
            .collect();
        for start in &mut self.flat.starts {
            start.constraints.extend(extras[start.location.index()].iter().cloned());
            start.location = leaders[start.location.index()];
        }
        for (source, list) in self.flat.locations.iter().zip(&mut self.flat.transitions) {
            let redirect = |Transition { target, effect }: &Transition| {
                let mut effect = effect.clone();
                for atom in &extras[target.index()] {
                    let atom = pull_back(self.network, &effect, source, atom);
                    if atom.as_constant() != Some(true) {
                        add_condition(Arc::make_mut(&mut effect), atom);
                    }
                }
                Transition { target: leaders[target.index()], effect }
            };
            *list = list.iter().map(redirect).collect();
        }
        for (at, leader) in leaders.iter().enumerate().filter(|(at, leader)| leader.index() != *at) {
            self.note_location(at, Reason::MergedInto(self.location(*leader).place()));
        }
        self.renumber_quietly(|at| leaders[at].index() != at);
        true
    }

    /// Drops what no path leads to, and numbers the rest breadth first, as composition does.
    pub fn renumber(&mut self) {
        self.renumber_quietly(|_| false);
    }

    fn renumber_quietly(&mut self, is_explained: impl Fn(usize) -> bool) {
        let (mut numbers, mut order) = (vec![None; self.len()], Vec::new());
        let mut visit = |order: &mut Vec<usize>, id: LocationId| {
            numbers[id.index()].get_or_insert_with(|| {
                order.push(id.index());
                LocationId::new(order.len() - 1)
            });
        };
        self.flat.starts.iter().for_each(|start| visit(&mut order, start.location));
        let mut next = 0;
        while let Some(&at) = order.get(next) {
            self.flat.transitions[at].iter().for_each(|transition| visit(&mut order, transition.target));
            next += 1;
        }
        let number = |id: LocationId| numbers[id.index()].unwrap_or_default();
        self.flat.starts.iter_mut().for_each(|start| start.location = number(start.location));
        self.flat.starts.sort_by_key(|start| start.location);
        if order.iter().copied().eq(0..self.len()) {
            return;
        }
        (0..self.len())
            .filter(|at| numbers[*at].is_none() && !is_explained(*at))
            .for_each(|at| self.note_location(at, Reason::NoPath));
        let renumbered = |list: &[Transition]| {
            list.iter()
                .map(|transition| Transition { target: number(transition.target), effect: transition.effect.clone() })
                .collect()
        };
        self.flat.transitions = order.iter().map(|at| renumbered(&self.flat.transitions[*at])).collect();
        self.flat.locations = order.iter().map(|at| self.flat.locations[*at].clone()).collect();
    }
}
