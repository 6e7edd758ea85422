//! The boundary of a guard or an alarm, which gives it a first instant.

use crate::check::hierarchy::Hierarchy;
use crate::check::types::ANY_INT;
use crate::ir::{Cases, Network, Predicate, Sort, Symbol, conjunction, tighten};

/// The work that splitting one condition into cases may take.
const BUDGET: usize = 200_000;

/// Whether a term of the condition chooses between values.
pub fn has_choice(condition: &Predicate) -> bool {
    let mut found = false;
    condition.for_each_atom(&mut |atom| found |= atom.term.first_condition().is_some());
    found
}

/// The condition with its boundary. Integers have none, and nor has what only a step can change. A choice
/// jumps, so it is taken case by case.
pub fn with_boundary(network: &Network, condition: &Predicate) -> Predicate {
    let cases = || Cases::of(condition.clone()).budget(BUDGET).map(|case| Some(conjunction(&case.ok()?.atoms)));
    let lifted = has_choice(condition).then(|| cases().collect::<Option<Vec<_>>>()).flatten();
    let moves = |symbol: Symbol| !network.variable(symbol.variable()).is_stepwise();
    lifted
        .map_or_else(|| condition.clone(), Predicate::any)
        .map_atoms(&mut |atom| tighten(atom, |variable| network.variable(variable).sort.range()))
        .map_atoms(&mut |atom| {
            let has_boundary = atom.term.first_condition().is_none() && atom.term.mentions(moves);
            if has_boundary { atom.closed() } else { atom.clone() }.into()
        })
}

/// The states that [`with_boundary`] adds.
pub fn boundary(network: &Network, condition: &Predicate) -> Predicate {
    Predicate::all([with_boundary(network, condition), network.negate(condition)])
}

impl Hierarchy<'_> {
    /// A condition over slots with no strict comparison of integers, since their equations do not show
    /// that they are integers. An equation may leave the range of an `int`.
    pub fn rounded(&self, condition: &Predicate) -> Predicate {
        let range = |slot| match &self.declared(slot).sort {
            Sort::Int(..) => ANY_INT.range(),
            sort => sort.range(),
        };
        condition.map_atoms(&mut |atom| tighten(atom, range))
    }
}
