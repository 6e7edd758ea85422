//! Cuts the transitions that the dynamics rule out, by a box of values for each location.
//!
//! The boxes are a fixpoint: they hold the initial states, each step leads from one into another,
//! and no flow leaves one. So they hold every reachable state, and a transition that is enabled
//! nowhere in its source's box is never taken.

use std::collections::VecDeque;

use super::graph::Graph;
use super::interval::{HIGH, Interval, LOW, extreme, is_beyond, narrow};
use crate::ir::{Atom, Effect, Location, Reason, Role, Symbol, Term, lookup};
use crate::math::{Linear, Rational};

/// The pass gives up, and cuts nothing, past about this many operations or intervals.
const MOST_WORK: usize = 400_000_000;
const MOST_INTERVALS: usize = 4_000_000;

/// An end that has moved this often goes straight out to the invariant.
const MOST_MOVES: u8 = 4;

struct Analysis<'a> {
    graph: &'a Graph<'a>,
    /// By location. Empty until it is reached.
    boxes: Vec<Vec<Interval>>,
    /// The box of each reached location's invariant.
    limits: Vec<Vec<Interval>>,
    moves: Vec<Vec<[u8; 2]>>,
    waiting: VecDeque<usize>,
    is_waiting: Vec<bool>,
    work: usize,
}

pub fn cut(graph: &mut Graph) -> bool {
    let (count, width) = (graph.len(), graph.network.variables.len());
    if width == 0 || graph.flat.transition_count() == 0 || count.saturating_mul(width) > MOST_INTERVALS {
        return false;
    }
    let mut analysis = Analysis {
        graph,
        boxes: vec![Vec::new(); count],
        limits: vec![Vec::new(); count],
        moves: vec![Vec::new(); count],
        waiting: VecDeque::new(),
        is_waiting: vec![false; count],
        work: 0,
    };
    let Some(taken) = analysis.solve() else { return false };
    let boxes = analysis.boxes;
    let mut changed = false;
    for source in (0..count).filter(|source| !boxes[*source].is_empty()) {
        let reason = |graph: &Graph, at: usize| {
            (!taken[source][at]).then(|| Reason::Dynamics(facts(graph, source, at, &boxes[source])))
        };
        changed |= graph.cut_transitions(source, reason);
    }
    changed
}

/// The bounds on the variables that a transition's conditions mention.
fn facts(graph: &Graph, source: usize, at: usize, values: &[Interval]) -> Vec<Atom> {
    let mut symbols = Vec::new();
    graph
        .enabled(&graph.flat.locations[source], &graph.flat.transitions[source][at])
        .for_each_symbol(&mut |symbol| symbols.push(Symbol::value(symbol.variable())));
    symbols.sort_unstable();
    symbols.dedup();
    symbols.retain(|symbol| graph.network.variable(symbol.variable()).role == Role::State);
    let bounds = |symbol: Symbol| {
        let (value, span, [low, high]) = (
            Term::from(symbol),
            graph.network.variable(symbol.variable()).span,
            values[symbol.variable().index()].clone(),
        );
        match (low, high) {
            (Some(low), Some(high)) if low == high => vec![Atom::equation(&value, &low.into(), span)],
            (low, high) => low
                .map(|low| Atom::at_most(&low.into(), &value, span))
                .into_iter()
                .chain(high.map(|high| Atom::at_most(&value, &high.into(), span)))
                .collect(),
        }
    };
    symbols.into_iter().flat_map(bounds).collect()
}

impl Analysis<'_> {
    /// For each reached location, which of its transitions may be taken.
    fn solve(&mut self) -> Option<Vec<Vec<bool>>> {
        let flat = &self.graph.flat;
        let everything = vec![Interval::default(); self.graph.network.variables.len()];
        for start in &flat.starts {
            let mut values = everything.clone();
            let atoms = start.constraints.iter().chain(&flat.locations[start.location.index()].invariant);
            atoms.clone().chain(atoms).for_each(|atom| _ = narrow(&mut values, atom, &mut |_, _| {}));
            self.enter(start.location.index(), &values);
        }
        let (mut taken, mut undo) = (vec![Vec::new(); flat.locations.len()], Vec::new());
        while let Some(source) = self.waiting.pop_front() {
            self.is_waiting[source] = false;
            self.flow(source)?;
            let mut values = self.boxes[source].clone();
            taken[source].resize(flat.transitions[source].len(), false);
            for (at, transition) in flat.transitions[source].iter().enumerate() {
                taken[source][at] |= self.step(&mut values, &transition.effect, &mut undo)
                    && self.enter(transition.target.index(), &values);
                undo.drain(..).rev().for_each(|(at, interval)| values[at] = interval);
            }
        }
        Some(taken)
    }

    /// Turns the box before a step into the box after it. False if the step is disabled.
    fn step(&self, values: &mut [Interval], effect: &Effect, undo: &mut Vec<(usize, Interval)>) -> bool {
        let mut save = |at, interval: &Interval| undo.push((at, interval.clone()));
        if !effect.guard.iter().chain(&effect.relation).all(|atom| narrow(values, atom, &mut save)) {
            return false;
        }
        let assigned: Vec<_> = effect
            .assignments
            .iter()
            .map(|(variable, value)| (variable.index(), [LOW, HIGH].map(|side| extreme(value, values, side, None))))
            .collect();
        for (at, interval) in
            assigned.into_iter().chain(effect.released.iter().map(|variable| (variable.index(), Interval::default())))
        {
            undo.push((at, std::mem::replace(&mut values[at], interval)));
        }
        true
    }

    /// Widens a location's box to hold the part of these values that its invariant allows. False
    /// if there is no such part.
    fn enter(&mut self, target: usize, values: &[Interval]) -> bool {
        let network = self.graph.network;
        self.work += values.len() + 16;
        if self.limits[target].is_empty() {
            let (mut limits, invariant) =
                (vec![Interval::default(); values.len()], &self.graph.flat.locations[target].invariant);
            invariant.iter().chain(invariant).for_each(|atom| _ = narrow(&mut limits, atom, &mut |_, _| {}));
            self.limits[target] = limits;
        }
        let (limits, known) = (&self.limits[target], &mut self.boxes[target]);
        let is_state = |at: &usize| network.variables[*at].role == Role::State;
        let end = |at: usize, side: usize| {
            if is_beyond(&values[at][side], &limits[at][side], side) { &limits[at][side] } else { &values[at][side] }
        };
        // What the box already holds lies within the limits, and needs no closer look.
        let is_new = |at: &usize| {
            known.is_empty()
                || [LOW, HIGH].into_iter().any(|side| is_beyond(&values[*at][side], &known[*at][side], side))
        };
        let fresh: Vec<_> = (0..values.len()).filter(is_new).filter(is_state).collect();
        if fresh.iter().any(|at| matches!((end(*at, LOW), end(*at, HIGH)), (Some(low), Some(high)) if low > high)) {
            return false;
        }
        let mut changed = known.is_empty();
        if changed {
            (*known, self.moves[target]) = (limits.clone(), vec![[0; 2]; values.len()]);
            fresh.iter().for_each(|at| known[*at] = [LOW, HIGH].map(|side| end(*at, side).clone()));
        }
        for (at, side) in fresh.into_iter().flat_map(|at| [(at, LOW), (at, HIGH)]) {
            if is_beyond(end(at, side), &known[at][side], side) {
                self.moves[target][at][side] += 1;
                known[at][side] =
                    if self.moves[target][at][side] > MOST_MOVES { &limits[at][side] } else { end(at, side) }.clone();
                changed = true;
            }
        }
        if changed && !std::mem::replace(&mut self.is_waiting[target], true) {
            self.waiting.push_back(target);
        }
        true
    }

    /// Moves out each face of a box on which some flow points outward, until there is none. By
    /// Nagumo's theorem, no run then leaves the box while it keeps the invariant.
    fn flow(&mut self, at: usize) -> Option<()> {
        let (location, network) = (&self.graph.flat.locations[at], self.graph.network);
        let (values, limits, moves) = (&mut self.boxes[at], &self.limits[at], &mut self.moves[at]);
        let mut changed = !location.frozen;
        while std::mem::take(&mut changed) {
            for (id, side) in network.variable_ids().flat_map(|id| [(id, LOW), (id, HIGH)]) {
                let (index, own) = (id.index(), Symbol::value(id));
                let Some(face) = values[index][side]
                    .as_ref()
                    .filter(|_| is_beyond(&limits[index][side], &values[index][side], side))
                else {
                    continue;
                };
                let rate = lookup(&location.rates, id);
                self.work += 8 * rate.map_or(64, |rate| rate.affine_part().terms().len());
                let gain = rate.and_then(|rate| rate.affine_part().coefficient(own)).cloned().unwrap_or_default();
                let rest = rate.map_or_else(
                    || free_rate(location, Symbol::rate(id), side),
                    |rate| extreme(rate, values, side, Some(own)),
                );
                if is_beyond(&rest.as_ref().map(|rest| face * &gain + rest), &Some(Rational::ZERO), side) {
                    // A variable that damps itself stops where its rate is zero.
                    moves[index][side] += 1;
                    let balance = rest
                        .filter(|_| gain.is_negative() && moves[index][side] <= MOST_MOVES)
                        .map(|rest| -(rest / &gain));
                    values[index][side] = if is_beyond(&balance, &limits[index][side], side) {
                        limits[index][side].clone()
                    } else {
                        balance
                    };
                    changed = true;
                }
            }
            self.work = Some(self.work).filter(|work| *work < MOST_WORK)?;
        }
        (self.work < MOST_WORK).then_some(())
    }
}

/// The least or greatest rate that the location's constraints allow.
fn free_rate(location: &Location, rate: Symbol, side: usize) -> Option<Rational> {
    let (low, high) = crate::ir::region(&location.rate_constraints)?.range(&Linear::unit(rate));
    if side == HIGH { high } else { low }
}
