//! What a witness holds values of.

use rustc_hash::FxHashSet;

use crate::ir::{Atom, Network, Predicate, Signal, Symbol, Term};
use crate::math::Relation;

pub fn signals(network: &Network) -> impl Iterator<Item = (String, Term)> {
    let is_shown =
        |signal: &&Signal| !signal.alias && network.time.is_none_or(|time| signal.term != Symbol::value(time).into());
    network.signals.iter().filter(is_shown).map(|signal| (signal.name.to_string(), signal.term.clone()))
}

/// The signals, and then the subjects.
pub fn columns(network: &Network, target: &Predicate) -> Vec<(String, Term)> {
    signals(network).chain(subjects(network, target)).collect()
}

/// What the target compares, by name. A defined signal stands there as its term, perhaps negated
/// and without its constant.
pub fn subjects(network: &Network, target: &Predicate) -> Vec<(String, Term)> {
    let (mut seen, mut subjects) = (FxHashSet::default(), Vec::new());
    target.for_each_atom(&mut |atom| {
        // A term that chooses by location has no value of its own.
        let has_value = Predicate::Atom(atom.clone()).automata().is_empty();
        subjects.extend(Some(atom.sides().0).filter(|term| has_value && seen.insert(term.clone())));
    });
    let named = |term: Term| {
        let like = |signal: &&Signal| Atom::new(signal.term.clone(), Relation::Eq, signal.span).sides().0 == term;
        match network.signals.iter().filter(|signal| !signal.alias && term.as_symbol().is_none()).find(like) {
            Some(signal) => (signal.name.to_string(), signal.term.clone()),
            None => (network.show_term(&term), term),
        }
    };
    subjects.into_iter().map(named).collect()
}
