//! From terms over the hierarchy's slots to terms over the network's variables.

use super::types::ANY_INT;
use crate::ir::{
    Atom, AutomatonId, Function, Network, Predicate, Role, Sort, Symbol, SymbolKind, Term, VarId, tighten,
};

/// What each slot and instance became. `assemble` fills it in.
#[derive(Default)]
pub struct Lowering {
    /// By slot.
    pub(super) images: Vec<Term>,
    /// By variable.
    pub(super) ranges: Vec<Option<(i64, i64)>>,
    /// By instance.
    pub(super) automata: Vec<Option<AutomatonId>>,
}

impl Lowering {
    fn image(&self, symbol: Symbol) -> Option<Term> {
        let image = &self.images[symbol.variable().index()];
        match symbol.kind() {
            _ if image.as_symbol() == Some(Symbol::value(symbol.variable())) => None,
            SymbolKind::Value => Some(image.clone()),
            SymbolKind::Next => Some(image.substitute(&|inner| Some(Symbol::next(inner.variable()).into()))),
            // Only a flow that has had an error gets here with no derivative. No check judges `0 / 0`.
            SymbolKind::Rate => image
                .derivative()
                .or_else(|| Some(Term::apply(Function::Divide, vec![0.into(), 0.into()], Default::default()))),
        }
    }

    /// Whether each rate in a condition is that of a signal that is linear in the variables.
    pub fn has_derivatives(&self, condition: &Predicate) -> bool {
        !condition.mentions(|symbol| symbol.is_rate() && self.images[symbol.variable().index()].derivative().is_none())
    }

    /// The variable that a state variable's or an event value's slot is.
    pub fn variable(&self, slot: VarId) -> Option<VarId> {
        self.images[slot.index()].as_symbol().map(Symbol::variable)
    }

    pub fn term(&self, term: &Term) -> Term {
        term.substitute(&|symbol| self.image(symbol))
    }

    pub fn predicate(&self, condition: &Predicate) -> Predicate {
        condition.map_atoms(&mut |atom| self.tightened(&atom.with_term(self.term(&atom.term))))
    }

    /// A condition that may mention locations.
    pub fn observation(&self, condition: &Predicate) -> Predicate {
        let place = |instance: AutomatonId, mode| {
            self.automata[instance.index()].map_or(Predicate::TRUE, |automaton| Predicate::At {
                automaton,
                mode,
                holds: true,
            })
        };
        self.predicate(condition).map_places(&place)
    }

    /// That a value stored in a variable lies in its range. Only an `int` can fail this.
    pub fn in_range(
        &self,
        network: &Network,
        (variable, value): &(VarId, Term),
        span: crate::source::Span,
    ) -> Predicate {
        match &network.variable(*variable).sort {
            sort @ Sort::Int(..) if *sort != ANY_INT => {
                sort.holds(value, span).map_atoms(&mut |atom| self.tightened(atom))
            }
            _ => Predicate::TRUE,
        }
    }

    /// Disables each step that would take an `int` out of its range. And what has no memory may change at any
    /// instant, so `discrete` says nothing of it.
    pub fn apply_types(&self, network: &mut Network) {
        let memoryless = network.variables.iter_mut().filter(|it| it.role == Role::Algebraic);
        memoryless.filter(|it| it.sort == Sort::Discrete).for_each(|it| it.sort = Sort::Real);
        let mut automata = std::mem::take(&mut network.automata);
        for edge in automata.iter_mut().flat_map(|automaton| &mut automaton.modes).flat_map(|mode| &mut mode.edges) {
            let stores = edge.assignments.iter().chain(&edge.sends);
            let ranges = stores.map(|store| self.in_range(network, store, edge.span));
            edge.guard = Predicate::all(std::iter::once(edge.guard.clone()).chain(ranges));
        }
        network.automata = automata;
    }

    fn tightened(&self, atom: &Atom) -> Predicate {
        tighten(atom, |variable| self.ranges[variable.index()])
    }
}
