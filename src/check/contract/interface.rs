//! Numbers the controllers' inputs and outputs by name, so that the contracts of a whole and of its
//! parts speak of the same variables.

use smol_str::format_smolstr;

use crate::check::hierarchy::Hierarchy;
use crate::check::terms::Interface;
use crate::ir::{Predicate, Role, Symbol, SymbolKind, Term, VarId, Variable, tighten};

impl Interface {
    pub fn variable(&mut self, hierarchy: &Hierarchy, slot: VarId) -> VarId {
        let (declared, is_port) = (hierarchy.declared(slot), hierarchy.is_interface(slot));
        let local =
            format_smolstr!("{}{}", declared.name.text, declared.shape.suffix(slot.index() - declared.first.index()));
        let (name, kind) = if is_port { (local, Some(declared.is_input())) } else { (hierarchy.slot_name(slot), None) };
        // What lies behind a port is not known, so it may change at any instant.
        let role = if is_port || !declared.is_state() { Role::Algebraic } else { Role::State };
        *self.ids.entry(format_smolstr!("{kind:?} {role:?} {:?} {name}", declared.sort)).or_insert_with(|| {
            let (span, sort) = (declared.name.span, declared.sort.clone());
            self.network.variables.push(Variable { name, span, role, sort });
            self.is_input.push(kind);
            VarId::new(self.is_input.len() - 1)
        })
    }

    /// A term over slots, as one over the interface.
    pub fn term(&mut self, hierarchy: &Hierarchy, term: &Term) -> Term {
        let (term, mut images) = (hierarchy.expanded(term), rustc_hash::FxHashMap::default());
        term.for_each_symbol(&mut |symbol| {
            images
                .entry(symbol)
                .or_insert_with(|| Symbol::new(self.variable(hierarchy, symbol.variable()), symbol.kind()));
        });
        term.substitute(&|symbol| Some(images[&symbol].into()))
    }

    pub fn condition(&mut self, hierarchy: &Hierarchy, condition: &Predicate) -> Predicate {
        hierarchy.rounded(condition).map_atoms(&mut |atom| {
            let atom = atom.with_term(self.term(hierarchy, &atom.term));
            tighten(&atom, |variable| self.network.variable(variable).sort.range())
        })
    }

    /// Whether a symbol is the value of an input or an output.
    pub fn is_port(&self, symbol: Symbol) -> bool {
        symbol.kind() == SymbolKind::Value && self.is_input[symbol.variable().index()].is_some()
    }
}
