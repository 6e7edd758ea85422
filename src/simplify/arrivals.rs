//! Takes the next values of algebraic variables out of the steps.
//!
//! `.hyb` cannot write a condition on one, and SpaceEx would take its variable for a state.

use std::sync::Arc;

use crate::compose::{add_condition, pull_back};
use crate::ir::{Atom, Effect, Flat, Network, Role, Symbol, SymbolKind, Transition, project};

/// Each step then asks only that the algebraic variables can have some values after it.
pub fn hide_next_inputs(network: &Network, flat: &mut Flat) {
    let is_hidden = |it: Symbol| it.kind() == SymbolKind::Next && network.variable(it.variable()).role != Role::State;
    let is_tie = |atom: &Atom| atom.term.mentions(is_hidden);
    let has_ties = |transition: &Transition| transition.effect.relation.iter().any(is_tie);
    for (source, list) in flat.locations.iter().zip(&mut flat.transitions).filter(|it| it.1.iter().any(has_ties)) {
        for Transition { target, effect } in Arc::make_mut(list).iter_mut().filter(|it| has_ties(it)) {
            let mut plain = Effect::clone(effect);
            let after =
                flat.locations[target.index()].invariant.iter().map(|it| pull_back(network, effect, source, it));
            let ties: Vec<_> = plain.relation.extract_if(.., |atom| is_tie(atom)).chain(after.filter(is_tie)).collect();
            let atoms = project(ties.clone(), &is_hidden).unwrap_or(ties);
            atoms.into_iter().for_each(|atom| add_condition(&mut plain, atom));
            *effect = Arc::new(plain);
        }
    }
}
