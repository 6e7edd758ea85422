//! What is tested, what is set and what carries over when control arrives at an inport.
//!
//! An `entry` is tested before the handover: its inputs are those of the loop with the controller
//! before, and its outputs are those that are handed over. All conditions here are over slots.

use crate::check::hierarchy::{Hierarchy, Source};
use crate::check::terms::{Port, PortId};
use crate::ir::{Predicate, Symbol, SymbolKind, Term, VarId};
use crate::syntax::tree::ClauseKind;

/// How long a chain of equations and connections is followed, and how long a nonlinear term may grow.
const DEEPEST: usize = 32;
const LONGEST: u32 = 200;

/// The way from an inport down to a basic controller.
pub struct Arrival<'a> {
    pub leaf: usize,
    pub port: &'a Port,
    /// The entry conditions on the way, as they are written.
    pub entry: Predicate,
    /// The `init` lines of the leaf and its inport.
    pub init: Predicate,
    /// The leaf's outputs that have memory, and that `init` leaves as they were handed over.
    pub kept: Vec<VarId>,
}

impl Arrival<'_> {
    /// Whether the leaf keeps the value that it is handed for an output, its own or a whole's.
    pub fn keeps(&self, hierarchy: &Hierarchy, output: VarId) -> bool {
        hierarchy.counterpart(self.leaf, output).is_some_and(|own| self.kept.contains(&own))
    }

    /// What is left of the entry once the leaf drives the outputs of `top`, provided that no input
    /// has jumped.
    pub fn remains(&self, hierarchy: &Hierarchy, top: usize) -> Predicate {
        let is_lost =
            |symbol: Symbol| hierarchy.is_output(symbol.variable()) && !self.keeps(hierarchy, symbol.variable());
        hierarchy.seen(top, &self.entry, &[]).exists(&is_lost).unwrap_or_default()
    }
}

impl Hierarchy<'_> {
    pub fn arrival(&self, id: PortId) -> Option<Arrival<'_>> {
        let ((port, _), leaf) = (self.port(id)?, id.0);
        let entry = port.clauses.condition(ClauseKind::Entry);
        if let Some(link) = self.terms(leaf).connections.iter().find(|link| link.from == id) {
            return self.arrival(link.to).map(|rest| Arrival { entry: Predicate::all([entry, rest.entry]), ..rest });
        }
        let family = self.family(leaf);
        let lines = family.iter().flat_map(|member| &self.terms(*member).own.init).chain(&port.clauses.init);
        let init = Predicate::all(lines.map(|line| line.0.clone()));
        let outputs = self.interface(leaf).into_iter().filter(|output| output.is_state());
        let set = self.seen(leaf, &init, &[]).variables();
        let is_kept = |slot: &VarId| self.slots[slot.index()].source.is_none() && !set.contains(slot);
        Some(Arrival {
            leaf,
            port,
            entry,
            init,
            kept: outputs.flat_map(|output| output.slots()).filter(is_kept).collect(),
        })
    }

    /// Whether a slot is an input or an output of a controller.
    pub fn is_interface(&self, slot: VarId) -> bool {
        self.declared(slot).is_port() && self.is_controller(self.declared(slot).instance)
    }

    pub fn is_output(&self, slot: VarId) -> bool {
        self.is_interface(slot) && !self.declared(slot).is_input()
    }

    /// The same element of the input or output of the same name in another instance.
    pub fn counterpart(&self, id: usize, slot: VarId) -> Option<VarId> {
        let own = self.declared(slot);
        Some(VarId::new(self.namesake(id, own)?.first.index() + slot.index() - own.first.index()))
    }

    /// A term with the equations and connections inside a controller written out, down to its inputs
    /// and outputs. What is left besides has no equation, or lies on a loop or a very long chain.
    pub fn expanded(&self, term: &Term) -> Term {
        let definition = |symbol: Symbol| match &self.slots[symbol.variable().index()].source {
            _ if symbol.kind() != SymbolKind::Value || self.is_interface(symbol.variable()) => None,
            Some((Source::Equation(value) | Source::Wire(value), _)) => Some(value.clone()),
            _ => None,
        };
        let mut term = term.clone();
        for _ in 0..DEEPEST {
            if !term.mentions(|symbol| definition(symbol).is_some())
                || !term.nodes().is_empty() && term.size() > LONGEST
            {
                break;
            }
            term = term.substitute(&definition);
        }
        term
    }

    /// A term as `whole` sees it: each output, of whichever controller, is that of the part in control,
    /// unless one of the `updates` gives it another value.
    pub fn seen_term(&self, whole: usize, term: &Term, updates: &[(VarId, Term)]) -> Term {
        self.expanded(term).substitute(&|symbol| {
            let slot = self.counterpart(whole, Some(symbol.variable()).filter(|slot| self.is_output(*slot))?)?;
            Some(match updates.iter().find(|update| update.0 == slot) {
                Some((_, value)) => self.seen_term(whole, value, &[]),
                None => Symbol::new(slot, symbol.kind()).into(),
            })
        })
    }

    /// See [`Hierarchy::seen_term`].
    pub fn seen(&self, whole: usize, condition: &Predicate, updates: &[(VarId, Term)]) -> Predicate {
        condition.map_atoms(&mut |atom| atom.with_term(self.seen_term(whole, &atom.term, updates)).into())
    }
}
