//! Merges locations with equal invariants that behave alike, by partition refinement.
//!
//! The result is a bisimulation: the members of a class have the same invariant, flows and
//! observations, and for each transition of one, every other has the same transition into the same
//! class. A silent transition within a class is exempt, since it leads to an equivalent state.

use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::graph::{Graph, action, is_silent};
use crate::ir::{Atom, LocationId, Predicate, Role};

/// Numbers things by equality, in the order met.
fn numbered<K: Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut numbers = FxHashMap::default();
    let number = |key| {
        let fresh = numbers.len();
        *numbers.entry(key).or_insert(fresh)
    };
    keys.map(number).collect()
}

/// Gives each different conjunction a list of numbers that ignores order and scale.
#[derive(Default)]
struct Normaliser<'a> {
    written: FxHashMap<&'a Atom, usize>,
    scaled: FxHashMap<Atom, usize>,
}

impl<'a> Normaliser<'a> {
    fn key(&mut self, atoms: impl IntoIterator<Item = &'a Atom>) -> Vec<usize> {
        let number = |atom: &'a Atom| {
            *self.written.entry(atom).or_insert_with(|| {
                let (fresh, is_affine) = (self.scaled.len(), atom.as_linear().is_some());
                *self.scaled.entry(if is_affine { atom.normal() } else { atom.clone() }).or_insert(fresh)
            })
        };
        let mut key: Vec<_> = atoms.into_iter().map(number).collect();
        key.sort_unstable();
        key.dedup();
        key
    }
}

/// For each location, a number that it shares with those that have the same flows, the same bounds
/// on algebraic variables, and the same truth of every assertion. `None` if all differ.
pub fn kinds(graph: &Graph) -> Option<Vec<usize>> {
    let (network, locations, mut atoms) = (graph.network, &graph.flat.locations, Normaliser::default());
    let flows = numbered(locations.iter().map(|location| (location.frozen, &location.rates, &location.definitions)));
    let mut sizes = vec![0; locations.len()];
    flows.iter().for_each(|flow| sizes[*flow] += 1);
    if !sizes.iter().any(|size| *size > 1) {
        return None;
    }
    let claims = network.assertions.iter().filter_map(|assertion| assertion.claim.condition());
    let claims: Vec<_> =
        claims.map(|claim| (claim, claim.automata())).filter(|(_, automata)| !automata.is_empty()).collect();
    let mut truths = vec![FxHashMap::default(); claims.len()];
    let mut distinct: FxHashMap<Predicate, usize> = FxHashMap::default();
    Some(numbered(locations.iter().zip(flows).map(|(location, flow)| {
        let truth = |((claim, automata), known): (&(&Predicate, Vec<_>), &mut FxHashMap<Vec<_>, usize>)| {
            let fresh = distinct.len();
            let modes =
                automata.iter().map(|automaton: &crate::ir::AutomatonId| location.modes[automaton.index()]).collect();
            *known.entry(modes).or_insert_with(|| *distinct.entry(claim.in_modes(&location.modes)).or_insert(fresh))
        };
        let observed: Vec<_> = claims.iter().zip(&mut truths).filter(|_| sizes[flow] > 1).map(truth).collect();
        let inputs = location
            .invariant
            .iter()
            .filter(|atom| atom.term.mentions(|symbol| network.variable(symbol.variable()).role != Role::State));
        (flow, observed, atoms.key(&location.rate_constraints), atoms.key(&location.open), atoms.key(inputs))
    })))
}

pub fn merge_equals(graph: &mut Graph, kinds: &[usize]) -> bool {
    let (flat, mut atoms) = (&graph.flat, Normaliser::default());
    let mut classes =
        numbered(flat.locations.iter().zip(kinds).map(|(location, kind)| (kind, atoms.key(&location.invariant))));
    let mut sizes = vec![0usize; classes.iter().max().map_or(0, |last| last + 1)];
    classes.iter().for_each(|class| sizes[*class] += 1);
    let (mut labels, mut predecessors) = (FxHashMap::default(), vec![Vec::new(); classes.len()]);
    let mut exits = vec![Vec::new(); classes.len()];
    let mut dirty: Vec<_> = (0..classes.len()).filter(|at| sizes[classes[*at]] > 1).collect();
    for &at in &dirty {
        for transition in flat.transitions[at].iter() {
            let (effect, fresh) = (&*transition.effect, labels.len());
            let label = *labels
                .entry((action(effect), atoms.key(effect.guard.iter().chain(&effect.relation))))
                .or_insert(fresh);
            exits[at].push((label, transition.target.index(), is_silent(effect)));
            predecessors[transition.target.index()].push(at);
        }
    }
    // Only those next to a change are looked at again. They leave their class, unless they are all of it.
    while !dirty.is_empty() {
        let signature = |at: usize| {
            let visible =
                exits[at].iter().filter(|(_, target, is_silent)| !is_silent || classes[*target] != classes[at]);
            let mut list: Vec<_> = visible.map(|(label, target, _)| (*label, classes[*target])).collect();
            list.sort_unstable();
            list.dedup();
            (classes[at], list, at)
        };
        let mut entries: Vec<_> = std::mem::take(&mut dirty).into_iter().map(signature).collect();
        entries.sort_unstable();
        for class in entries.chunk_by(|a, b| a.0 == b.0) {
            let mut groups: Vec<_> = class.chunk_by(|a, b| a.1 == b.1).collect();
            groups.sort_by_key(|group| group.len());
            groups.truncate(groups.len() - usize::from(class.len() == sizes[class[0].0]));
            for group in groups {
                sizes[class[0].0] -= group.len();
                for (.., at) in group {
                    classes[*at] = sizes.len();
                    dirty.extend(predecessors[*at].iter().chain([at]));
                }
                sizes.push(group.len());
            }
        }
        dirty.sort_unstable();
        dirty.dedup();
        dirty.retain(|at| sizes[classes[*at]] > 1);
    }
    let mut first = FxHashMap::default();
    let leaders: Vec<_> =
        classes.iter().enumerate().map(|(at, class)| *first.entry(class).or_insert(LocationId::new(at))).collect();
    graph.merge(&leaders)
}
