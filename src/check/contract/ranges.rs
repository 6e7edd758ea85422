//! Which integers are known to stay in their ranges. Nothing keeps the value of an equation there.

use crate::check::assemble::Assembled;
use crate::check::hierarchy::Hierarchy;
use crate::check::types::ANY_INT;
use crate::ir::{Sort, Symbol, VarId};

impl Assembled {
    /// Whether a slot lies in its declared range for all values of the network's variables.
    pub fn keeps_range(&self, hierarchy: &Hierarchy, slot: VarId) -> bool {
        let (declared, network) = (hierarchy.declared(slot), &self.network);
        if !matches!(declared.sort, Sort::Int(..)) || declared.sort == ANY_INT {
            return true;
        }
        let inside = declared.sort.holds(&Symbol::value(slot).into(), declared.name.span);
        network.rules_out(self.lowering.predicate(&inside.negated()))
    }

    /// Takes its range from each `int` output of a composed controller that some part may not keep in it.
    pub fn widen_outputs(&mut self, hierarchy: &Hierarchy) {
        let is_handed_on = |at: &usize| {
            let declared = hierarchy.declared(self.slots[*at]);
            matches!(self.network.variables[*at].sort, Sort::Int(..))
                && hierarchy.is_output(self.slots[*at])
                && hierarchy.is_composed(declared.instance)
        };
        let mut outputs: Vec<_> = (0..self.slots.len()).filter(is_handed_on).collect();
        // Parts come first, and no range is used before it is shown.
        outputs.sort_by_key(|at| std::cmp::Reverse(hierarchy.declared(self.slots[*at]).instance));
        outputs.iter().for_each(|at| self.set_sort(*at, Sort::Real));
        for at in outputs {
            let (slot, declared) = (self.slots[at], hierarchy.declared(self.slots[at]));
            let mut sources = hierarchy.parts(declared.instance).filter_map(|part| hierarchy.counterpart(part, slot));
            if sources.all(|source| self.keeps_range(hierarchy, source)) {
                self.set_sort(at, declared.sort.clone());
            }
        }
    }

    fn set_sort(&mut self, variable: usize, sort: Sort) {
        self.lowering.ranges[variable] = sort.range();
        self.network.variables[variable].sort = sort;
    }
}
