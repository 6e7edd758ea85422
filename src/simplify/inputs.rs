//! Rewrites inputs so that their bounds do not depend on the state (Donzé and Frehse, section IV).
//!
//! A support-function tool takes one input set for a whole location, so a bound such as
//! `|reading - x| <= 1` loses the tie to `x`. With `reading = x + offset` the flow holds `x` itself,
//! and the offset has fixed bounds.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ir::*;
use crate::math::{Rational, Relation};

/// Adds an offset variable to the network for each input that needs one, and warns where none helps.
/// True if it added any.
pub fn detach_inputs(network: &mut Network, flat: &mut Flat, diagnostics: &mut Diagnostics) -> bool {
    if network.variables.iter().all(|variable| variable.role != Role::Algebraic) {
        return false;
    }
    let mut offsets: FxHashMap<VarId, VarId> = FxHashMap::default();
    for at in 0..flat.locations.len() {
        let mut definitions = Vec::new();
        for (input, shift) in shifts(network, &flat.locations[at], diagnostics) {
            let offset = *offsets.entry(input).or_insert_with(|| {
                let original = network.variable(input);
                network
                    .variables
                    .push(Variable { name: smol_str::format_smolstr!("{}_offset", original.name), ..original.clone() });
                VarId::new(network.variables.len() - 1)
            });
            definitions.push((input, shift.plus(&Rational::ONE, &Symbol::value(offset).into())));
        }
        if !definitions.is_empty() {
            definitions.sort_by_key(|definition| definition.0);
            define(flat, at, definitions);
        }
    }
    !offsets.is_empty()
}

/// For each input of the flows whose bounds move with the state, how they move.
fn shifts(network: &Network, location: &Location, diagnostics: &mut Diagnostics) -> Vec<(VarId, Term)> {
    let is_input = |symbol: Symbol| network.variable(symbol.variable()).role == Role::Algebraic;
    let bounds: Vec<_> = location.invariant.iter().filter(|atom| atom.term.mentions(is_input)).collect();
    let mut found = Vec::new();
    for block in independent(bounds, |atom, visit| {
        atom.term.for_each_symbol(&mut |symbol| {
            if is_input(symbol) {
                visit(symbol.variable())
            }
        })
    }) {
        let Some(tied) = block.iter().find(|atom| atom.term.mentions(|symbol| !is_input(symbol))) else { continue };
        let mut inputs: Vec<_> =
            block.iter().flat_map(|atom| atom.term.affine_part().keys()).filter(|symbol| is_input(*symbol)).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let mut flows =
            location.rates.iter().map(|rate| &rate.1).chain(location.rate_constraints.iter().map(|atom| &atom.term));
        let Some(used) = flows.find_map(|term| inputs.iter().find(|input| term.mentions(|symbol| symbol == **input)))
        else {
            continue;
        };
        // The bounds D w + C x + d lose x under w = K x + offset exactly when D K + C = 0.
        let homogeneous = |atom: &&Atom| {
            Atom::new(atom.term.minus(&atom.term.affine_part().constant.clone().into()), Relation::Eq, atom.span)
        };
        let solved = eliminate(block.iter().map(homogeneous).collect(), &inputs);
        let is_open = location.open.iter().any(|atom| atom.term.mentions(|symbol| inputs.contains(&symbol)));
        if solved.residual.is_empty() && !is_open && block.iter().all(|atom| atom.as_linear().is_some()) {
            let moves = |input: &Symbol| {
                Some((input.variable(), solved.get(*input)?.substitute(&|symbol| is_input(symbol).then(Term::default))))
            };
            found.extend(inputs.iter().filter_map(moves).filter(|(_, shift)| shift.as_constant().is_none()));
        } else {
            let message = format!(
                "precision is lost: the bounds of `{}` depend on the state, however the equations are solved",
                network.variable(used.variable()).name
            );
            let warning = Diagnostic::new("W0706", tied.span, message)
                .note("the output is exact, but SpaceEx takes one set of input values for the whole location");
            diagnostics
                .push(warning.help("bound a difference by constants, as in `w - x in [-1, 1]`, or split the location"));
        }
    }
    found
}

/// Substitutes definitions throughout a location, its transitions and its initial states.
fn define(flat: &mut Flat, at: usize, definitions: Vec<(VarId, Term)>) {
    let new = Location { definitions, ..Location::default() };
    let replacement = |symbol| new.definition(symbol);
    let atoms = |atoms: &mut Vec<Atom>| atoms.iter_mut().for_each(|atom| *atom = atom.substitute(&replacement));
    let values = |values: &mut Vec<(VarId, Term)>| {
        values.iter_mut().for_each(|value| value.1 = value.1.substitute(&replacement))
    };
    let location = Arc::make_mut(&mut flat.locations[at]);
    [&mut location.invariant, &mut location.rate_constraints].into_iter().for_each(atoms);
    [&mut location.rates, &mut location.definitions].into_iter().for_each(values);
    location.definitions.extend(new.definitions.iter().cloned());
    location.definitions.sort_by_key(|definition| definition.0);
    for effect in
        Arc::make_mut(&mut flat.transitions[at]).iter_mut().map(|transition| Arc::make_mut(&mut transition.effect))
    {
        [&mut effect.guard, &mut effect.relation].into_iter().for_each(atoms);
        values(&mut effect.assignments);
    }
    flat.starts.iter_mut().filter(|start| start.location.index() == at).for_each(|start| atoms(&mut start.constraints));
}
