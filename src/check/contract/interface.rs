//! Numbers the controllers' inputs and outputs by name, so that the contracts of a whole and of its
//! parts speak of the same variables.

use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};

use crate::check::hierarchy::{Hierarchy, Source};
use crate::ir::{Network, Predicate, Role, Symbol, SymbolKind, Term, VarId, Variable, tighten};

/// How long a chain of equations is followed.
const DEEPEST: usize = 8;

#[derive(Default)]
pub struct Interface {
    /// Only its variables are filled in.
    pub network: Network,
    /// By variable: whether it is an input, or else an output. `None` for any other variable.
    pub is_input: Vec<Option<bool>>,
    ids: FxHashMap<SmolStr, VarId>,
}

impl Interface {
    pub fn variable(&mut self, hierarchy: &Hierarchy, slot: VarId) -> VarId {
        let declared = hierarchy.declared(slot);
        let is_port = declared.is_port() && hierarchy.is_controller(declared.instance);
        let local =
            format_smolstr!("{}{}", declared.name.text, declared.shape.suffix(slot.index() - declared.first.index()));
        let (name, kind) = if is_port { (local, Some(declared.is_input())) } else { (hierarchy.slot_name(slot), None) };
        *self.ids.entry(format_smolstr!("{kind:?} {:?} {name}", declared.sort)).or_insert_with(|| {
            let (span, sort) = (declared.name.span, declared.sort.clone());
            self.network.variables.push(Variable { name, span, role: Role::State, sort });
            self.is_input.push(kind);
            VarId::new(self.is_input.len() - 1)
        })
    }

    fn term_within(&mut self, hierarchy: &Hierarchy, term: &Term, depth: usize) -> Term {
        let mut images = FxHashMap::default();
        term.for_each_symbol(&mut |symbol| {
            let slot = symbol.variable();
            let is_inner = symbol.kind() == SymbolKind::Value && !hierarchy.declared(slot).is_port() && depth < DEEPEST;
            images.entry(symbol).or_insert_with(|| match &hierarchy.slots[slot.index()].source {
                Some((Source::Equation(value), _)) if is_inner => self.term_within(hierarchy, value, depth + 1),
                _ => Symbol::new(self.variable(hierarchy, slot), symbol.kind()).into(),
            });
        });
        term.substitute(&|symbol| images.get(&symbol).cloned())
    }

    /// A term over slots, as one over the interface.
    pub fn term(&mut self, hierarchy: &Hierarchy, term: &Term) -> Term {
        self.term_within(hierarchy, term, 0)
    }

    pub fn condition(&mut self, hierarchy: &Hierarchy, condition: &Predicate) -> Predicate {
        condition.map_atoms(&mut |atom| {
            let atom = atom.with_term(self.term(hierarchy, &atom.term));
            tighten(&atom, |variable| self.network.variable(variable).sort.range())
        })
    }

    /// Whether a symbol is the value of an input or an output.
    pub fn is_port(&self, symbol: Symbol) -> bool {
        symbol.kind() == SymbolKind::Value && self.is_input[symbol.variable().index()].is_some()
    }
}
