//! Constraints that others imply, and transitions that others already allow.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Graph, action, is_covered, is_silent, tied};
use crate::ir::*;
use crate::math::lp;

/// In a block of more atoms than this, only bounds on single variables are compared.
const LARGEST_BLOCK: usize = 128;

fn variables(atom: &Atom, visit: &mut dyn FnMut(VarId)) {
    atom.term.affine_part().keys().for_each(|symbol| visit(symbol.variable()));
}

/// The atoms, less each that the context and the remaining ones imply. Of equal ones, the first stays.
fn irredundant(atoms: &[&Atom], context: &[&Atom]) -> Vec<Atom> {
    let mut kept = atoms.to_vec();
    for at in (0..atoms.len()).rev() {
        let atom = kept.remove(at);
        let others = || kept.iter().chain(context).copied();
        let is_near = |other: &&Atom| {
            atoms.len() + context.len() <= LARGEST_BLOCK
                || other.term.affine_part().keys().eq(atom.term.affine_part().keys())
        };
        let breaks =
            |outside: &Atom| lp::feasible(others().filter(is_near).chain([outside]).filter_map(Atom::as_linear));
        let is_implied =
            others().any(|other| other == atom) || atom.as_linear().is_some() && !atom.negations().iter().any(breaks);
        if !is_implied {
            kept.insert(at, atom);
        }
    }
    kept.into_iter().cloned().collect()
}

pub fn drop_constraints(graph: &mut Graph) {
    let mut blocks: FxHashMap<Vec<Atom>, Vec<Atom>> = FxHashMap::default();
    for location in &mut graph.flat.locations {
        let mut mentioned = FxHashSet::default();
        if location.invariant.iter().all(|atom| atom.term.affine_part().keys().all(|symbol| mentioned.insert(symbol))) {
            continue;
        }
        let mut kept = FxHashSet::default();
        for block in independent(location.invariant.clone(), variables) {
            kept.extend(
                blocks
                    .entry(block)
                    .or_insert_with_key(|block| irredundant(&block.iter().collect::<Vec<_>>(), &[]))
                    .iter()
                    .cloned(),
            );
        }
        if kept.len() < location.invariant.len() {
            Arc::make_mut(location).invariant.retain(|atom| kept.remove(atom));
        }
    }
    let mut guards: FxHashMap<(*const Effect, Vec<&Atom>), (Arc<Effect>, _)> = FxHashMap::default();
    for (location, list) in graph.flat.locations.iter().zip(&mut graph.flat.transitions) {
        for at in 0..list.len() {
            let (effect, mut seeds) = (&list[at].effect, Vec::new());
            effect.guard.iter().for_each(|atom| variables(atom, &mut |variable| seeds.push(variable)));
            let shortened =
                |(_, context): &(_, Vec<&Atom>)| match irredundant(&effect.guard.iter().collect::<Vec<_>>(), context) {
                    guard if guard.len() == effect.guard.len() => (effect.clone(), effect.clone()),
                    guard => (effect.clone(), Arc::new(Effect { guard, ..Effect::clone(effect) })),
                };
            let (_, shorter) =
                guards.entry((Arc::as_ptr(effect), tied(&location.invariant, seeds))).or_insert_with_key(shortened);
            if !Arc::ptr_eq(shorter, effect) {
                Arc::make_mut(list)[at].effect = shorter.clone();
            }
        }
    }
    let mut seen = FxHashSet::default();
    graph.flat.starts.retain_mut(|start| {
        let (invariant, mut kept) = (&graph.flat.locations[start.location.index()].invariant, FxHashSet::default());
        for block in independent(start.constraints.iter().collect(), |atom, visit| variables(atom, visit)) {
            let seeds = block.iter().flat_map(|atom| atom.term.affine_part().keys()).map(Symbol::variable).collect();
            kept.extend(irredundant(&block, &tied(invariant, seeds)));
        }
        // Composition leaves out what the invariant's own bounds imply, and so must this, to agree with it.
        let region = crate::ir::region(invariant).unwrap_or_default();
        start.constraints.retain(|atom| {
            kept.remove(atom) && atom.as_linear().is_none_or(|constraint| region.settles(constraint) != Some(true))
        });
        seen.insert((start.location, start.constraints.clone()))
    });
}

pub fn drop_transitions(graph: &mut Graph) {
    for source in 0..graph.len() {
        let (list, location) = (graph.flat.transitions[source].clone(), graph.flat.locations[source].clone());
        let mut order: Vec<_> = list.iter().enumerate().map(|(at, transition)| (transition.target, at)).collect();
        order.sort_unstable();
        let mut reasons = FxHashMap::default();
        for parallel in order.chunk_by(|a, b| a.0 == b.0) {
            for &(target, at) in parallel.iter().rev() {
                let effect = &list[at].effect;
                let is_rival = |other: &usize| {
                    *other != at && !reasons.contains_key(other) && action(&list[*other].effect) == action(effect)
                };
                let rivals: Vec<_> = parallel
                    .iter()
                    .map(|entry| entry.1)
                    .filter(is_rival)
                    .take(64)
                    .map(|other| &list[other].effect)
                    .collect();
                let condition = |effect: &Effect| conjunction(effect.guard.iter().chain(&effect.relation));
                if target.index() == source && is_silent(effect) {
                    reasons.insert(at, Reason::Idle);
                } else if rivals.iter().any(|rival| rival.guard == effect.guard && rival.relation == effect.relation) {
                    reasons.insert(at, Reason::Duplicate);
                } else if !rivals.is_empty()
                    && is_covered(
                        &location.invariant,
                        &graph.enabled(&location, &list[at]),
                        &rivals.iter().map(|rival| condition(rival)).collect::<Vec<_>>(),
                    )
                {
                    reasons.insert(at, Reason::Subsumed);
                }
            }
        }
        graph.cut_transitions(source, |_, at| reasons.remove(&at));
    }
}
