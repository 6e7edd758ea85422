//! Substitutes connections and equations into one another, and solves the loops among them.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::checker::Checker;
use super::hierarchy::Source;
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Solved, Symbol, Term, VarId, eliminate};
use crate::source::Span;

/// A nonlinear or piecewise definition is substituted if it is no longer and no deeper than this.
const LONGEST_SUBSTITUTED: u32 = 2_000;
const DEEPEST_SUBSTITUTED: u32 = 64;

/// Whether a definition must stay an equation, because substituting a chain of such would multiply
/// their length, or add to their depth, at each link. `values` turned `written` into `value`.
fn outgrows(written: &Term, value: &Term, values: &[Option<Term>]) -> bool {
    if value.nodes().is_empty() {
        return false;
    }
    let (mut longest, mut deepest) = (0, written.depth());
    written.for_each_symbol(&mut |symbol| {
        if let Some(part) = &values[symbol.variable().index()] {
            (longest, deepest) = (longest.max(part.size()), deepest.max(part.depth()));
        }
    });
    value.size() > LONGEST_SUBSTITUTED.max(longest.saturating_add(2 * written.size()))
        || value.depth() > DEEPEST_SUBSTITUTED.max(deepest)
}

impl Checker<'_> {
    fn source_term(&self, slot: VarId) -> Option<(&Term, Span)> {
        match &self.hierarchy.slots[slot.index()].source {
            Some((Source::Equation(term) | Source::Wire(term), span)) => Some((term, *span)),
            _ => None,
        }
    }

    /// For each slot that can be done without, its value over the slots that remain.
    pub fn solve_definitions(&mut self) -> Vec<Option<Term>> {
        let mut values: Vec<Option<Term>> = vec![None; self.hierarchy.slots.len()];
        let mut graph = DiGraph::<(), ()>::with_capacity(values.len(), values.len());
        for _ in &values {
            graph.add_node(());
        }
        for at in 0..values.len() {
            if let Some((term, _)) = self.source_term(VarId::new(at)) {
                term.for_each_symbol(&mut |symbol| {
                    graph.add_edge(NodeIndex::new(at), NodeIndex::new(symbol.variable().index()), ());
                });
            }
        }
        for group in kosaraju_scc(&graph) {
            let mut slots: Vec<_> = group.iter().map(|node| VarId::new(node.index())).collect();
            slots.sort_unstable();
            let known = |symbol: Symbol| values[symbol.variable().index()].clone();
            let terms: Vec<_> = slots
                .iter()
                .filter_map(|slot| self.source_term(*slot))
                .map(|(term, span)| (term.substitute(&known), span))
                .collect();
            let Some((first, span)) = terms.first() else { continue };
            if terms.iter().any(|(term, span)| self.pay(term, *span).is_none()) {
                break;
            }
            if slots.len() > 1 || graph.contains_edge(group[0], group[0]) {
                self.solve_loop(&slots, &terms, &mut values);
            } else if self.source_term(slots[0]).is_some_and(|(written, _)| !outgrows(written, first, &values)) {
                values[slots[0].index()] = Some(first.clone());
            } else {
                self.keep_equation(slots[0], Atom::equation(&Symbol::value(slots[0]).into(), first, *span));
            }
        }
        values
    }

    /// Pays for putting these values into every line, which can multiply the model's size.
    pub fn pay_for_substitution(&mut self, values: &[Option<Term>]) -> Option<()> {
        let mut price = 0;
        let mut count = |symbol: Symbol| {
            price += values[symbol.variable().index()].as_ref().map_or(0, |value| value.size() as usize);
        };
        for behaviour in self.hierarchy.instances.iter().flat_map(|instance| &instance.behaviour) {
            let edges = || behaviour.edges.iter().map(|edge| &edge.0);
            let conditions = edges().flat_map(|edge| [&edge.guard, &edge.relation]);
            conditions.chain(&behaviour.invariant).chain(&behaviour.flow).for_each(|it| it.for_each_symbol(&mut count));
            edges().flat_map(|edge| &edge.assignments).for_each(|(_, term)| term.for_each_symbol(&mut count));
        }
        self.hierarchy.init.iter().for_each(|(condition, _)| condition.for_each_symbol(&mut count));
        for assertion in &self.hierarchy.assertions {
            if let Some(it) = assertion.claim.condition() {
                it.for_each_symbol(&mut count);
            }
        }
        self.spend(price, self.hierarchy.instances[0].span)
    }

    fn keep_equation(&mut self, slot: VarId, equation: Atom) {
        let instance = self.hierarchy.declared(slot).instance;
        self.hierarchy.instances[instance].implied.push(equation.into());
    }

    /// The integers on a loop whose own equations do not show that they are, ascending.
    fn doubted_integers(&self, slots: &[VarId], terms: &[(Term, Span)]) -> Vec<VarId> {
        let mut left: Vec<_> = slots.iter().zip(terms).collect();
        left.retain(|(slot, _)| self.hierarchy.declared(**slot).sort.range().is_some());
        loop {
            let doubted: Vec<_> = left.iter().map(|entry| *entry.0).collect();
            left.retain(|(_, (term, _))| !self.is_integer_without(term, &doubted));
            if left.len() == doubted.len() {
                return doubted;
            }
        }
    }

    /// Whether the solution of a loop makes a slot an integer. The `free` ones are not known to be.
    fn stays_integer(&self, slot: VarId, solved: &Solved, free: &[VarId]) -> bool {
        let symbol = Symbol::value(slot);
        let gives_integer = |equation: &Atom| {
            let weight = equation.term.affine_part().coefficient(symbol);
            weight
                .is_some_and(|it| self.is_integer_without(&Term::from(symbol).plus(&-it.recip(), &equation.term), free))
        };
        match solved.get(symbol) {
            Some(value) => self.is_integer_without(&value, &[]),
            None => solved.residual.iter().any(gives_integer),
        }
    }

    fn solve_loop(&mut self, slots: &[VarId], terms: &[(Term, Span)], values: &mut [Option<Term>]) {
        let equations = slots
            .iter()
            .zip(terms)
            .map(|(slot, (term, span))| Atom::equation(&Symbol::value(*slot).into(), term, *span));
        // Inputs go first, so that what is left is told in terms of outputs.
        let mut unknowns: Vec<_> = slots.iter().map(|slot| Symbol::value(*slot)).collect();
        unknowns.sort_by_key(|symbol| self.hierarchy.declared(symbol.variable()).defined);
        let solved = eliminate(equations.collect(), &unknowns);
        let in_loop = |symbol: Symbol| slots.binary_search(&symbol.variable()).is_ok();
        let free: Vec<_> = slots.iter().copied().filter(|slot| solved.get(Symbol::value(*slot)).is_none()).collect();
        let doubted = self.doubted_integers(slots, terms);
        let loose: Vec<_> = doubted.iter().copied().filter(|slot| free.contains(slot)).collect();
        let fraction = doubted.iter().copied().find(|slot| !self.stays_integer(*slot, &solved, &loose));
        let Some(named) = free.first().copied().or(fraction) else {
            return solved
                .solutions
                .iter()
                .for_each(|(symbol, term)| values[symbol.variable().index()] = Some(term.clone()));
        };
        let is_solvable = solved.residual.len() == free.len()
            && solved.residual.iter().all(|equation| equation.term.mentions(in_loop));
        let (named, is_undecided) =
            (fraction.filter(|_| is_solvable).unwrap_or(named), is_solvable && fraction.is_none());
        let name = self.hierarchy.slot_name(named);
        let (code, message) = match solved.residual.iter().any(|equation| !equation.term.mentions(in_loop)) {
            _ if is_undecided => (
                "W0308",
                format!("`{name}` lies on a nonlinear or piecewise loop, which may have no solution or several"),
            ),
            _ if is_solvable => ("E0308", format!("the algebraic loop through `{name}` may not make it an integer")),
            true => ("E0308", format!("the algebraic loop through `{name}` has no solution")),
            false => ("E0308", format!("the algebraic loop through `{name}` has no unique solution")),
        };
        let main = self.source_term(named).map_or(terms[0].1, |(_, span)| span);
        let mut diagnostic = Diagnostic::new(code, main, message).label(format!("`{name}` is given here"));
        let mut shown = vec![main];
        for (slot, (_, span)) in slots.iter().zip(terms) {
            if !shown.contains(span) && shown.len() < 12 {
                shown.push(*span);
                diagnostic = diagnostic.related(*span, format!("`{}` is given here", self.hierarchy.slot_name(*slot)));
            }
        }
        self.report(diagnostic.help("change a gain, or break the loop with a state variable, such as a lag"));
        if is_undecided {
            solved.solutions.iter().for_each(|(symbol, term)| values[symbol.variable().index()] = Some(term.clone()));
            solved.residual.into_iter().for_each(|equation| self.keep_equation(named, equation));
        } else {
            slots.iter().for_each(|slot| self.hierarchy.slots[slot.index()].source = Some((Source::Unknown, main)));
        }
    }
}
