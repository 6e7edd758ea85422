//! Takes noise out of the conditions of piecewise flows.
//!
//! Where noise decides the piece, as in a saturation behind a sensor, runs can switch pieces at any
//! instant within a band. A flow `F(x, w)` is also `F(x, ŵ(x)) + e`, for the nominal noise `ŵ` and some
//! `e` in the range of that difference. That has more runs, but crosses between pieces at a plane.

use super::unknowns::offsets;
use crate::ir::{Atom, Cases, Network, Predicate, Role, Sort, Symbol, Term, VarId, Variable, region};
use crate::math::{Rational, Relation};

/// The network with such flows replaced, if it has any.
pub fn steadied(network: &Network) -> Option<Network> {
    let known = |symbol: Symbol| network.variable(symbol.variable()).role == Role::State;
    let modes = || network.modes();
    let is_noisy = |atom: &Atom| {
        atom.term.nodes().iter().any(|(_, node)| {
            let mut noisy = false;
            node.operation.for_each_term(&mut |term| noisy |= term.mentions(|symbol| !known(symbol)));
            noisy
        }) || atom.term.first_condition().is_some_and(|condition| condition.mentions(|symbol| !known(symbol)))
    };
    let mut any = false;
    modes().for_each(|mode| mode.flow.for_each_atom(&mut |atom| any |= is_noisy(atom)));
    any.then_some(())?;
    let mut always: Vec<Atom> = Vec::new();
    for modes in network.automata.iter().map(|automaton| &automaton.modes) {
        let common = |part: &&Predicate| modes.iter().all(|mode| mode.invariant.conjuncts().contains(part));
        let atoms = modes[0].invariant.conjuncts().iter().filter(common).filter_map(Predicate::as_convex);
        always.extend(atoms.filter(|atom| atom.as_linear().is_some()).cloned());
    }
    let inputs: Vec<Symbol> = network.variable_ids().map(Symbol::value).filter(|symbol| !known(*symbol)).collect();
    let inputs = offsets(&inputs, &always, &mut region(&always)?, &known);
    let nominal = |symbol: Symbol| {
        let input = inputs.iter().find(|input| input.control.symbol == symbol)?;
        let middle = Rational::from_f64_decimal(0.5 * (input.range.0 + input.range.1))?;
        Some(input.control.base.plus(&middle, &1.into()))
    };
    let mut steadied = network.clone();
    let variables = &mut steadied.variables;
    for mode in steadied.automata.iter_mut().flat_map(|automaton| &mut automaton.modes) {
        let mut invariant = vec![mode.invariant.clone()];
        mode.flow = mode.flow.map_atoms(&mut |atom| {
            let (calm, error) = (atom.substitute(&nominal), Symbol::value(VarId::new(variables.len())));
            let difference = atom.term.minus(&calm.term);
            let is_plain = !difference.mentions(Symbol::is_rate);
            let range =
                (is_plain && is_noisy(atom) && !is_noisy(&calm)).then(|| range(&always, error, &difference, atom));
            let Some((low, high)) = range.flatten() else { return atom.clone().into() };
            let (span, error) = (atom.span, Term::from(error));
            variables.push(Variable { name: "noise".into(), span, role: Role::Algebraic, sort: Sort::Real });
            invariant.extend(
                [Atom::at_most(&low.into(), &error, span), Atom::at_most(&error, &high.into(), span)]
                    .map(Predicate::from),
            );
            calm.with_term(calm.term.plus(&Rational::ONE, &error)).into()
        });
        mode.invariant = Predicate::all(invariant);
    }
    (steadied.variables.len() > network.variables.len()).then_some(steadied)
}

/// The least and greatest value of a piecewise term where the atoms hold. `name` stands for it.
fn range(always: &[Atom], name: Symbol, term: &Term, source: &Atom) -> Option<(Rational, Rational)> {
    let value = Atom::new(Term::from(name).minus(term), Relation::Eq, source.span);
    let mut found: Option<(Rational, Rational)> = None;
    for case in Cases::within(region(always)?, value.into()).budget(10_000) {
        let Some(mut region) = region(&[always, &case.ok()?.atoms].concat()) else { continue };
        let (Some(low), Some(high)) = region.range(Term::from(name).affine_part()) else { return None };
        found = Some(found.map_or((low.clone(), high.clone()), |old| (old.0.min(low), old.1.max(high))));
    }
    found
}
