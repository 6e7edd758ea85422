//! Turns one piece's equations into definitions and explicit rates (Donzé and Frehse, section IV).

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::pieces::{Cell, Layout};

use crate::ir::{Atom, Location, ModeId, Network, Role, Solved, Symbol, Term, VarId, eliminate, independent};
use crate::math::{Relation, lp};

/// Flows of the form `x' = term` that have been solved before, so that locations share the terms.
pub type ExplicitRates = FxHashMap<Term, Option<(VarId, Term)>>;

/// The flat location of one piece, or `None` if no run can be there.
pub fn location(
    network: &Network,
    modes: &Arc<[ModeId]>,
    layout: &Layout,
    piece: &[u32],
    known: &mut ExplicitRates,
) -> Option<Location> {
    let cells: Vec<&Cell> = layout.groups.iter().zip(piece).map(|(group, cell)| &group.cells[*cell as usize]).collect();
    let mut location = Location {
        modes: modes.clone(),
        piece: piece.to_vec(),
        frozen: layout.frozen || cells.iter().any(|cell| cell.frozen),
        invariant: layout.invariant.iter().chain(cells.iter().flat_map(|cell| &cell.invariant)).cloned().collect(),
        open: cells.iter().flat_map(|cell| &cell.open).cloned().collect(),
        ..Location::default()
    };
    let mut flow: Vec<Atom> = layout.flow.iter().chain(cells.iter().flat_map(|cell| &cell.flow)).cloned().collect();
    let loose = add_default_rates(network, modes, &mut flow);
    let solved = define(network, &mut location, &loose)?;
    if !is_satisfiable(location.invariant.iter().chain(&location.open).collect()) {
        is_passage(layout, &cells).then_some(())?;
        location.frozen = true;
    }
    if !location.frozen {
        flow.iter_mut().for_each(|atom| *atom = atom.substitute(&|symbol| solved.get(symbol)));
        solve_rates(&mut location, flow, known);
    }
    Some(location)
}

/// Whether a run may have to pass through a piece that has no state. Where invariants tie groups
/// together, it crosses in several at one instant, and a transition crosses in only one. Each cell on
/// the way then has states of its own, and their closures meet.
fn is_passage(layout: &Layout, cells: &[&Cell]) -> bool {
    let has_states =
        |cell: &&Cell| is_satisfiable(layout.invariant.iter().chain(&cell.invariant).chain(&cell.open).collect());
    cells.len() > 1
        && cells.iter().any(|cell| !cell.open.is_empty())
        && cells.iter().all(has_states)
        && is_satisfiable(layout.invariant.iter().chain(cells.iter().flat_map(|cell| &cell.invariant)).collect())
}

/// Whether the affine atoms have a common point, judged block by block.
pub fn is_satisfiable(atoms: Vec<&Atom>) -> bool {
    if atoms.len() < 64 || atoms.iter().all(|atom| atom.term.affine_part().terms().len() < 2) {
        return lp::feasible(atoms.into_iter().filter_map(Atom::as_linear));
    }
    let blocks =
        independent(atoms, |atom, visit| atom.term.affine_part().keys().for_each(|symbol| visit(symbol.variable())));
    blocks.into_iter().all(|block| lp::feasible(block.into_iter().filter_map(Atom::as_linear)))
}

/// Gives clocks and discrete variables their usual rates where no flow mentions them, and returns
/// the state variables that are left with none.
fn add_default_rates(network: &Network, modes: &[ModeId], flow: &mut Vec<Atom>) -> Vec<VarId> {
    let (mut constrained, mut free) = (vec![false; network.variables.len()], vec![false; network.variables.len()]);
    for atom in flow.iter() {
        atom.term.for_each_symbol(&mut |symbol| constrained[symbol.variable().index()] |= symbol.is_rate());
    }
    for mode in network.modes_at(modes) {
        mode.free.iter().for_each(|variable| free[variable.index()] = true);
    }
    let mut loose = Vec::new();
    for id in network.variable_ids().filter(|id| !constrained[id.index()] && network.variable(*id).role == Role::State)
    {
        let variable = network.variable(id);
        match variable.sort.usual_rate().filter(|_| !free[id.index()]) {
            Some(rate) => flow.push(Atom::equation(&Symbol::rate(id).into(), &rate.into(), variable.span)),
            None => loose.push(id),
        }
    }
    loose
}

/// Substitutes what the invariant's equations define. `None` if they contradict each other.
///
/// Variables that have bounds of their own are solved for last. So where there is a choice, the
/// inputs that remain are bounded without regard to the state.
fn define(network: &Network, location: &mut Location, loose: &[VarId]) -> Option<Solved> {
    let is_state = |symbol: Symbol| network.variable(symbol.variable()).role == Role::State;
    let is_unknown = |symbol: Symbol| !is_state(symbol) || loose.binary_search(&symbol.variable()).is_ok();
    let defines = |atom: &Atom| atom.relation == Relation::Eq && atom.term.mentions(is_unknown);
    if !location.invariant.iter().any(defines) {
        return Some(Solved::default());
    }
    let (equations, others): (Vec<_>, Vec<_>) = std::mem::take(&mut location.invariant).into_iter().partition(defines);
    let mut bounded = FxHashSet::default();
    for atom in others.iter().filter(|atom| !atom.term.mentions(|symbol| !is_unknown(symbol))) {
        bounded.extend(atom.term.affine_part().keys());
    }
    let mut unknowns = Vec::new();
    equations
        .iter()
        .for_each(|atom| unknowns.extend(atom.term.affine_part().keys().filter(|symbol| is_unknown(*symbol))));
    unknowns.sort_by_key(|symbol| (bounded.contains(symbol), is_state(*symbol), std::cmp::Reverse(*symbol)));
    unknowns.dedup();
    let solved = eliminate(equations, &unknowns);
    let rewritten = |atoms: &[Atom]| -> Option<Vec<Atom>> {
        let atoms = atoms.iter().map(|atom| atom.substitute(&|symbol| solved.get(symbol)));
        atoms
            .filter(|atom| atom.as_constant() != Some(true))
            .map(|atom| atom.as_constant().is_none().then_some(atom))
            .collect()
    };
    location.invariant = rewritten(&[others, solved.residual.clone()].concat())?;
    location.open = rewritten(&location.open)?;
    location.definitions = solved.solutions.iter().map(|(symbol, term)| (symbol.variable(), term.clone())).collect();
    location.definitions.sort_by_key(|definition| definition.0);
    for (variable, term) in location.definitions.iter().filter(|definition| is_state(Symbol::value(definition.0))) {
        location.invariant.push(Atom::equation(
            &Symbol::value(*variable).into(),
            term,
            network.variable(*variable).span,
        ));
    }
    Some(solved)
}

/// Brings the flows to the form `x' = term` as far as their equations allow.
fn solve_rates(location: &mut Location, flow: Vec<Atom>, known: &mut ExplicitRates) {
    let is_rate = |symbol: &Symbol| symbol.is_rate();
    let mut explicit = |atom: &Atom| {
        let solve = || {
            let rate = atom.term.affine_part().keys().find(is_rate)?;
            atom.term
                .solve_for(rate)
                .filter(|term| !term.mentions(|symbol| is_rate(&symbol)))
                .map(|term| (rate.variable(), term))
        };
        (atom.relation == Relation::Eq).then(|| known.entry(atom.term.clone()).or_insert_with(solve).clone()).flatten()
    };
    if let Some(mut rates) = flow.iter().map(&mut explicit).collect::<Option<Vec<_>>>() {
        rates.sort_by_key(|rate| rate.0);
        rates.dedup();
        if rates.windows(2).all(|pair| pair[0].0 != pair[1].0) {
            location.rates = rates;
            return;
        }
    }
    let (equations, bounds): (Vec<_>, Vec<_>) = flow.into_iter().partition(|atom| atom.relation == Relation::Eq);
    let mut unknowns: Vec<_> =
        equations.iter().flat_map(|atom| atom.term.affine_part().keys().filter(is_rate)).collect();
    unknowns.sort_unstable();
    unknowns.dedup();
    let solved = eliminate(equations, &unknowns);
    let mut constraints: Vec<_> = solved.remainder(&bounds).collect();
    constraints.retain(|atom| atom.as_constant() != Some(true));
    if !is_satisfiable(constraints.iter().chain(&location.invariant).collect()) {
        location.frozen = true;
        return;
    }
    for symbol in unknowns {
        match solved.get(symbol) {
            Some(term) if term.mentions(|other| is_rate(&other)) => {
                constraints.push(Atom::equation(
                    &symbol.into(),
                    &term,
                    bounds.first().map_or_else(Default::default, |atom| atom.span),
                ));
            }
            Some(term) => location.rates.push((symbol.variable(), term)),
            None => {}
        }
    }
    location.rate_constraints = constraints;
}
