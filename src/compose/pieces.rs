//! Splits what a choice of modes allows into convex pieces.
//!
//! Disjunctions, piecewise terms and urgent guards are gathered into groups that share no
//! variable. Each group has its own cells, and a piece is one cell of each group.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::steps::Step;
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Cases, ModeId, Network, Predicate, Role, Symbol, SymbolKind, Term, VarId, independent, tighten};
use crate::math::{Rational, Relation};

/// The longest disjunction whose alternatives are made disjoint.
const MOST_SET_APART: usize = 16;

/// One convex alternative of a group.
#[derive(Default)]
pub struct Cell {
    pub invariant: Vec<Atom>,
    /// As in [`crate::ir::Location::open`].
    pub open: Vec<Atom>,
    pub flow: Vec<Atom>,
    /// An urgent step is enabled.
    pub frozen: bool,
}

pub struct Group {
    /// The variables that decide which cell holds, ascending.
    pub variables: Vec<VarId>,
    pub cells: Vec<Cell>,
}

/// What one choice of modes asks of the state.
#[derive(Default)]
pub struct Layout {
    pub invariant: Vec<Atom>,
    pub flow: Vec<Atom>,
    pub frozen: bool,
    pub groups: Vec<Arc<Group>>,
}

/// Groups by their conditions, so that a group that several layouts have is one object.
pub type Groups = FxHashMap<Vec<Predicate>, Arc<Group>>;

/// Rates that no variable has, which carry a fact through the search for cases.
struct Marks {
    /// An atom on it says that an urgent step is enabled.
    stop: Symbol,
    /// Added to a flow, which then stays a flow in a case that leaves it no rate. It bounds no state.
    flow: Symbol,
}

impl Marks {
    fn of(network: &Network) -> Self {
        let [stop, flow] = [0, 1].map(|at| Symbol::rate(VarId::new(network.variables.len() + at)));
        Self { stop, flow }
    }

    fn on_flows(&self, condition: &Predicate) -> Predicate {
        condition.map_atoms(&mut |atom| {
            let is_flow = !atom.term.nodes().is_empty() && atom.term.mentions(Symbol::is_rate);
            if is_flow { atom.with_term(atom.term.plus(&Rational::ONE, &self.flow.into())) } else { atom.clone() }
                .into()
        })
    }
}

pub fn too_many_cases(condition: &Predicate) -> Diagnostic {
    let mut span = None;
    condition.for_each_atom(&mut |atom| span = span.or(Some(atom.span)));
    Diagnostic::new("E0703", span.unwrap_or_default(), "this condition has too many cases to list")
        .help("each `or`, `abs`, `min`, `max` and `if` can double the cases; use fewer that depend on one another")
}

impl Layout {
    /// `urgent` holds the urgent steps from these modes.
    pub fn new(network: &Network, modes: &[ModeId], urgent: &[Step], known: &mut Groups) -> Result<Self, Diagnostic> {
        let mut layout = Layout::default();
        let mut split = Vec::new();
        let is_discrete = |atom: &Atom| has_discrete_truth(network, atom);
        let modes = || network.modes_at(modes);
        layout.frozen = modes().any(|mode| mode.urgent || mode.flow.as_constant() == Some(false));
        for mode in modes() {
            let flows = mode.flow.conjuncts().iter().filter(|_| !layout.frozen).map(|part| (part, true));
            for (part, is_flow) in mode.invariant.conjuncts().iter().map(|part| (part, false)).chain(flows) {
                match part.as_convex() {
                    Some(atom) if is_flow => layout.flow.push(atom.clone()),
                    Some(atom) => layout.invariant.push(atom.clone()),
                    None => split.push(Marks::of(network).on_flows(&apart(network, part, &is_discrete))),
                }
            }
        }
        for step in urgent {
            let guard = step.enabling(network)?;
            layout.frozen |= guard.as_constant() == Some(true);
            if !layout.frozen && guard.as_constant().is_none() {
                let marker = Atom::new(Marks::of(network).stop.into(), Relation::Eq, network.span).into();
                let (off, on) =
                    (apart(network, &network.negate(&guard), &|_| true), apart(network, &guard, &is_discrete));
                split.push(Predicate::any([off, Predicate::all([on, marker])]));
            }
        }
        if !split.is_empty() {
            layout.gather(network, split, known)?;
        }
        Ok(layout)
    }

    fn gather(&mut self, network: &Network, split: Vec<Predicate>, known: &mut Groups) -> Result<(), Diagnostic> {
        // Algebraic variables can all change at once, so the invariants that tie them tie groups too.
        let is_algebraic = |symbol: Symbol| network.variable(symbol.variable()).role != Role::State;
        let ties = self
            .invariant
            .iter()
            .filter(|atom| atom.term.mentions(is_algebraic))
            .map(|atom| (Predicate::Atom(atom.clone()), false));
        let items: Vec<_> = split.into_iter().map(|part| (part, true)).chain(ties).collect();
        for block in independent(items, |(part, _), visit| deciding_variables(part, visit)) {
            let mut variables = Vec::new();
            block.iter().for_each(|(part, _)| deciding_variables(part, &mut |variable| variables.push(variable)));
            variables.sort_unstable();
            variables.dedup();
            if block.iter().all(|(_, splits)| !splits) {
                continue;
            }
            let parts: Vec<_> = block.into_iter().map(|(part, _)| part).collect();
            if !known.contains_key(&parts) {
                let condition = Predicate::all(parts.iter().filter(|part| part.as_convex().is_none()).cloned());
                let cases = Cases::of(condition.clone())
                    .carrying_rates()
                    .map(|case| case.map(|case| Cell::new(network, case.atoms)));
                let cells = cases.collect::<Result<Vec<_>, _>>().map_err(|_| too_many_cases(&condition))?;
                known
                    .insert(parts.clone(), Arc::new(Group { variables, cells: cells.into_iter().flatten().collect() }));
            }
            self.groups.push(known[&parts].clone());
        }
        Ok(())
    }
}

/// Whether only a step can change an atom's truth.
fn has_discrete_truth(network: &Network, atom: &Atom) -> bool {
    !atom
        .term
        .mentions(|symbol| symbol.kind() != SymbolKind::Value || !network.variable(symbol.variable()).is_stepwise())
}

/// The same condition, with `a or b` as `a or (not a and b)` for each atom `a` that `excludes` picks.
/// A run may cross between cells at will where they overlap, which costs an engine many sets.
fn apart(network: &Network, condition: &Predicate, excludes: &dyn Fn(&Atom) -> bool) -> Predicate {
    match condition {
        Predicate::All(parts) => Predicate::all(parts.iter().map(|part| apart(network, part, excludes))),
        Predicate::Any(parts) if parts.len() <= MOST_SET_APART => {
            let mut parts: Vec<_> = parts.iter().collect();
            parts.sort_by_key(|part| !part.as_convex().is_some_and(|atom| has_discrete_truth(network, atom)));
            Predicate::any(parts.iter().enumerate().map(|(at, part)| {
                let overlaps = |earlier: &&&Predicate| {
                    earlier.as_convex().is_some_and(excludes)
                        && !Predicate::all([**earlier, part].map(Predicate::clone)).is_empty()
                };
                let others = parts[..at].iter().filter(overlaps).map(|earlier| network.negate(earlier));
                Predicate::all(others.chain([apart(network, part, excludes)]))
            }))
        }
        other => other.clone(),
    }
}

/// Visits the variables whose values decide which alternative of a condition applies.
fn deciding_variables(part: &Predicate, visit: &mut dyn FnMut(VarId)) {
    fn in_conditions(term: &Term, visit: &mut dyn FnMut(VarId)) {
        if let Some(condition) = term.first_condition() {
            condition.for_each_symbol(&mut |symbol| visit(symbol.variable()));
            for (_, node) in term.nodes() {
                node.operation
                    .for_each_term(&mut |inner| inner.for_each_symbol(&mut |symbol| visit(symbol.variable())));
            }
        }
    }
    part.for_each_atom(&mut |atom| {
        if atom.term.mentions(Symbol::is_rate) {
            in_conditions(&atom.term, visit);
        } else {
            atom.term.for_each_symbol(&mut |symbol| visit(symbol.variable()));
        }
    });
}

impl Cell {
    /// `None` if no integers satisfy the atoms.
    fn new(network: &Network, atoms: Vec<Atom>) -> Option<Self> {
        let (mut cell, marks) = (Cell::default(), Marks::of(network));
        for atom in atoms {
            if atom.term.as_symbol() == Some(marks.stop) {
                cell.frozen = true;
            } else if atom.term.mentions(Symbol::is_rate) {
                cell.flow.push(atom.substitute(&|symbol| (symbol == marks.flow).then(|| 0.into())));
            } else if atom.relation == Relation::Lt
                && atom.term.mentions(|symbol| !network.variable(symbol.variable()).sort.is_discrete())
            {
                cell.invariant.push(atom.closed());
                cell.open.push(atom);
            } else {
                match tighten(&atom, |variable| network.variable(variable).sort.range()) {
                    Predicate::Atom(atom) => cell.invariant.push(atom),
                    constant => constant.as_constant().filter(|truth| *truth).map(drop)?,
                }
            }
        }
        Some(cell)
    }
}
