//! The transitions that leave a location: the model's steps, and crossings between pieces.

use std::sync::Arc;

use super::effects::{add_condition, effects, pull_back};
use super::pieces::Cell;
use super::product::{Piece, Product};
use super::steps::Step;
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Effect, Location, LocationId, Network, Role, Symbol, Term, Transition, VarId};
use crate::math::lp;

impl Product<'_> {
    /// The transitions from a location, less those that exact LP shows can never be taken.
    pub fn transitions(&mut self, id: LocationId) -> Result<Arc<[Transition]>, Diagnostic> {
        if let Some(known) = &self.outgoing[id.index()] {
            return Ok(known.clone());
        }
        let source = self.location(id).clone();
        let mut found = Vec::new();
        let mut modes = source.modes.to_vec();
        for step in self.steps(&source.modes)? {
            modes.copy_from_slice(&source.modes);
            step.edges(self.network).for_each(|(automaton, edge)| modes[automaton.index()] = edge.target);
            for effect in self.effects_of(&step, &source)?.iter() {
                let site = self.site(&modes)?;
                // A group that the step does not touch stays in its cell.
                let is_touched = |variable: &VarId| {
                    effect.written().any(|written| written == *variable)
                        || self.network.variable(*variable).role != Role::State
                };
                let kept = |group| {
                    self.groups(self.site_of(id))
                        .iter()
                        .position(|old| Arc::ptr_eq(old, group))
                        .map(|at| source.piece[at])
                };
                let cells: Vec<_> = self
                    .groups(site)
                    .iter()
                    .map(|group| kept(group).filter(|_| !group.variables.iter().any(is_touched)))
                    .collect();
                for target in self.pieces(site, &cells)? {
                    self.offer(&mut found, &source, effect, &target, &source.open, &target.location.open)?;
                }
            }
        }
        self.crossings(id, &mut found)?;
        self.charge(32 + 16 * found.len())?;
        Ok(self.outgoing[id.index()].insert(found.into()).clone())
    }

    /// A run passes from one cell of a group to another at a point of both closures. That point
    /// must be a real state, so it lies inside at least one of the two. A frozen cell is left only
    /// for the inside of another, since its edge is where time has to stop.
    fn crossings(&mut self, id: LocationId, found: &mut Vec<Transition>) -> Result<(), Diagnostic> {
        let (source, site) = (self.location(id).clone(), self.site_of(id));
        let nothing = Arc::new(Effect::default());
        for (at, group) in self.groups(site).to_vec().iter().enumerate() {
            let mut cells: Vec<_> = source.piece.iter().copied().map(Some).collect();
            cells[at] = None;
            let from = &group.cells[source.piece[at] as usize];
            for target in self.pieces(site, &cells)?.iter().filter(|target| target.location.piece != source.piece) {
                let to = &group.cells[target.location.piece[at] as usize];
                let sides = |cell: &Cell, location: &Location| -> Vec<Atom> {
                    cell.open.iter().map(|atom| atom.substitute(&|symbol| location.definition(symbol))).collect()
                };
                let (inside_from, inside_to) = (sides(from, &source), sides(to, &target.location));
                let thaws = from.frozen && !to.frozen;
                if thaws || !inside_from.is_empty() || inside_to.is_empty() {
                    self.offer(found, &source, &nothing, target, &[], &inside_to)?;
                }
                if !thaws && !inside_to.is_empty() {
                    self.offer(found, &source, &nothing, target, &inside_from, &[])?;
                }
            }
        }
        Ok(())
    }

    /// Adds the transition, with further conditions before and after it, if it can be taken.
    fn offer(
        &mut self,
        found: &mut Vec<Transition>,
        source: &Location,
        effect: &Arc<Effect>,
        target: &Piece,
        before: &[Atom],
        after: &[Atom],
    ) -> Result<(), Diagnostic> {
        let mut effect = effect.clone();
        if !before.is_empty() || !after.is_empty() {
            let mut narrowed = Effect::clone(&effect);
            let after = after.iter().map(|atom| pull_back(self.network, &effect, source, atom));
            for atom in before.iter().cloned().chain(after).filter(|atom| atom.as_constant() != Some(true)) {
                add_condition(&mut narrowed, atom);
            }
            effect = Arc::new(narrowed);
        }
        if can_be_taken(self.network, source, &effect, &target.location) {
            let is_shared = Arc::strong_count(&effect) > 1;
            let effect = if is_shared { effect } else { self.share(effect)? };
            found.push(Transition { target: self.meet(target)?, effect });
        }
        Ok(())
    }

    fn share(&mut self, effect: Arc<Effect>) -> Result<Arc<Effect>, Diagnostic> {
        if let Some(known) = self.effects.get(&effect) {
            return Ok(known.clone());
        }
        self.charge(320 + 128 * (effect.guard.len() + effect.assignments.len() + effect.relation.len()))?;
        self.effects.insert(effect.clone());
        Ok(effect)
    }

    fn effects_of(&mut self, step: &Step, source: &Location) -> Result<Arc<[Arc<Effect>]>, Diagnostic> {
        let is_plain = source.definitions.is_empty();
        if let Some(known) = self.plain_effects.get(step).filter(|_| is_plain) {
            return Ok(known.clone());
        }
        let effects = effects(self.network, step, source)?.into_iter().map(|effect| self.share(Arc::new(effect)));
        let effects: Arc<[_]> = effects.collect::<Result<_, _>>()?;
        if is_plain {
            self.plain_effects.insert(step.clone(), effects.clone());
        }
        Ok(effects)
    }
}

/// Whether some state of the source can take the step into the target.
///
/// Both invariants are known to have a point. So an atom matters only if it is tied, through
/// shared variables, to the guard, to a written variable, or to an atom that only the target has.
fn can_be_taken(network: &Network, source: &Location, effect: &Effect, target: &Location) -> bool {
    let mut tied: Vec<VarId> = Vec::with_capacity(8);
    let tie = |tied: &mut Vec<VarId>, term: &Term| {
        term.affine_part().keys().map(Symbol::variable).for_each(|variable| {
            if let Err(at) = tied.binary_search(&variable) {
                tied.insert(at, variable);
            }
        });
    };
    let mut chosen: Vec<Atom> = effect.guard.iter().chain(&effect.relation).cloned().collect();
    chosen
        .iter()
        .map(|atom| &atom.term)
        .chain(effect.assignments.iter().map(|assignment| &assignment.1))
        .for_each(|term| tie(&mut tied, term));
    for variable in effect.written() {
        if let Err(at) = tied.binary_search(&variable) {
            tied.insert(at, variable);
        }
    }
    // The lists are in the same order, so the parts that they share at each end need no search.
    let (old, new) = (&source.invariant, &target.invariant);
    let head = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(|(a, b)| a == b).count();
    new[head..new.len() - tail].iter().for_each(|atom| tie(&mut tied, &atom.term));
    let mut waiting: Vec<(&Atom, bool)> =
        old.iter().map(|atom| (atom, false)).chain(new.iter().map(|atom| (atom, true))).collect();
    loop {
        let known = tied.len();
        waiting.retain(|(atom, after)| {
            let matters = atom.term.affine_part().keys().any(|symbol| tied.binary_search(&symbol.variable()).is_ok());
            if matters {
                let atom = if *after { pull_back(network, effect, source, atom) } else { (*atom).clone() };
                tie(&mut tied, &atom.term);
                chosen.push(atom);
            }
            !matters
        });
        if tied.len() == known {
            return lp::feasible(chosen.iter().filter_map(Atom::as_linear));
        }
    }
}
