//! Conditions, in negation normal form.

use super::expression::{Atom, Predicate, Term};
use super::id::{AutomatonId, ModeId, VarId};
use super::symbol::Symbol;
use super::term::variables;
use crate::math::lp::Region;
use crate::math::{Linear, Relation};
use crate::source::Span;

impl Atom {
    pub fn new(term: Term, relation: Relation, span: Span) -> Self {
        Self { term, relation, span }
    }

    pub fn with_term(&self, term: Term) -> Self {
        Self::new(term, self.relation, self.span)
    }

    /// `left = right`.
    pub fn equation(left: &Term, right: &Term, span: Span) -> Self {
        Self::new(left.minus(right), Relation::Eq, span)
    }

    /// `left <= right`.
    pub fn at_most(left: &Term, right: &Term, span: Span) -> Self {
        Self::new(left.minus(right), Relation::Le, span)
    }

    /// Its truth, if it mentions nothing.
    pub fn as_constant(&self) -> Option<bool> {
        self.term.as_constant().map(|value| self.relation.admits(value.sign()))
    }

    /// The constraint in the form that [`crate::math::lp`] takes, if it is affine.
    pub fn as_linear(&self) -> Option<(&Linear<Symbol>, Relation)> {
        self.term.as_linear().map(|linear| (linear, self.relation))
    }

    /// With `<` relaxed to `<=`.
    pub fn closed(&self) -> Atom {
        let relation = if self.relation == Relation::Lt { Relation::Le } else { self.relation };
        Self::new(self.term.clone(), relation, self.span)
    }

    /// Scaled so that the leading weight of its affine part is ±1, or in an equation 1.
    pub fn normal(&self) -> Atom {
        let Some((_, lead)) = self.term.affine_part().terms().first() else { return self.clone() };
        self.with_term(self.term.scaled(&if self.relation == Relation::Eq { lead.recip() } else { lead.abs().recip() }))
    }

    /// The one or two inequalities whose conjunction it is.
    pub fn as_inequalities(&self) -> Vec<Atom> {
        match self.relation {
            Relation::Eq => {
                [self.term.clone(), self.term.negated()].map(|term| Self::new(term, Relation::Le, self.span)).into()
            }
            _ => vec![self.clone()],
        }
    }

    /// The one or two atoms whose disjunction is its negation.
    pub fn negations(&self) -> Vec<Atom> {
        let opposite = |relation| Self::new(self.term.negated(), relation, self.span);
        match self.relation {
            Relation::Le => vec![opposite(Relation::Lt)],
            Relation::Lt => vec![opposite(Relation::Le)],
            Relation::Eq => vec![Self::new(self.term.clone(), Relation::Lt, self.span), opposite(Relation::Lt)],
        }
    }

    pub fn substitute(&self, replacement: &dyn Fn(Symbol) -> Option<Term>) -> Atom {
        self.with_term(self.term.substitute(replacement))
    }
}

/// The points of the affine ones among these atoms. `None` if there are none.
pub fn region(atoms: &[Atom]) -> Option<Region<Symbol>> {
    Region::new(atoms.iter().filter_map(Atom::as_linear))
}

/// That all of these atoms hold.
pub fn conjunction<'a>(atoms: impl IntoIterator<Item = &'a Atom>) -> Predicate {
    Predicate::all(atoms.into_iter().cloned().map(Predicate::from))
}

impl Default for Predicate {
    fn default() -> Self {
        Self::TRUE
    }
}

impl From<Atom> for Predicate {
    fn from(atom: Atom) -> Self {
        atom.as_constant().map_or(Self::Atom(atom), Self::from)
    }
}

impl From<bool> for Predicate {
    fn from(value: bool) -> Self {
        if value { Self::TRUE } else { Self::FALSE }
    }
}

impl Predicate {
    pub const TRUE: Self = Self::All(Vec::new());
    pub const FALSE: Self = Self::Any(Vec::new());

    pub fn all(parts: impl IntoIterator<Item = Predicate>) -> Self {
        Self::join(true, parts)
    }

    pub fn any(parts: impl IntoIterator<Item = Predicate>) -> Self {
        Self::join(false, parts)
    }

    fn join(conjunction: bool, parts: impl IntoIterator<Item = Predicate>) -> Self {
        let mut list = Vec::new();
        for part in parts {
            match part {
                Self::All(inner) if conjunction => list.extend(inner),
                Self::Any(inner) if !conjunction => list.extend(inner),
                part if part.as_constant().is_some() => return part,
                part => list.push(part),
            }
        }
        match list.len() {
            1 => list.swap_remove(0),
            _ if conjunction => Self::All(list),
            _ => Self::Any(list),
        }
    }

    pub fn as_constant(&self) -> Option<bool> {
        match self {
            Self::All(list) if list.is_empty() => Some(true),
            Self::Any(list) if list.is_empty() => Some(false),
            _ => None,
        }
    }

    /// The parts that must all hold.
    pub fn conjuncts(&self) -> &[Predicate] {
        match self {
            Self::All(list) => list,
            other => std::slice::from_ref(other),
        }
    }

    /// Its negation over the reals. [`super::Network::negate`] also uses what is known of integers.
    pub fn negated(&self) -> Self {
        match self {
            Self::Atom(atom) => Self::any(atom.negations().into_iter().map(Self::from)),
            Self::At { automaton, mode, holds } => Self::At { automaton: *automaton, mode: *mode, holds: !holds },
            Self::All(list) => Self::any(list.iter().map(Self::negated)),
            Self::Any(list) => Self::all(list.iter().map(Self::negated)),
        }
    }

    /// With each `<` relaxed to `<=`.
    pub fn closed(&self) -> Self {
        self.map_atoms(&mut |atom| atom.closed().into())
    }

    /// With each `Atom` and `At` replaced by what `rewrite` gives for it.
    pub fn map_leaves(&self, rewrite: &mut dyn FnMut(&Predicate) -> Predicate) -> Self {
        match self {
            Self::All(list) => Self::all(list.iter().map(|part| part.map_leaves(rewrite))),
            Self::Any(list) => Self::any(list.iter().map(|part| part.map_leaves(rewrite))),
            leaf => rewrite(leaf),
        }
    }

    pub fn map_atoms(&self, rewrite: &mut dyn FnMut(&Atom) -> Predicate) -> Self {
        self.map_leaves(&mut |leaf| match leaf {
            Self::Atom(atom) => rewrite(atom),
            other => other.clone(),
        })
    }

    pub fn substitute(&self, replacement: &dyn Fn(Symbol) -> Option<Term>) -> Self {
        self.map_atoms(&mut |atom| atom.substitute(replacement).into())
    }

    /// With each "is in this mode" replaced by what `rewrite` gives for it, inside choices too.
    pub fn map_places(&self, rewrite: &dyn Fn(AutomatonId, ModeId) -> Predicate) -> Self {
        self.map_leaves(&mut |leaf| match leaf {
            Self::At { automaton, mode, holds: true } => rewrite(*automaton, *mode),
            Self::At { automaton, mode, holds: false } => rewrite(*automaton, *mode).negated(),
            Self::Atom(atom) => {
                atom.with_term(atom.term.map_conditions(&|condition| condition.map_places(rewrite))).into()
            }
            other => other.clone(),
        })
    }

    /// What is left of it when each automaton is in the mode given at its index.
    pub fn in_modes(&self, modes: &[ModeId]) -> Self {
        self.map_places(&|automaton, mode| (modes[automaton.index()] == mode).into())
    }

    /// What is left of it when one automaton is in this mode.
    pub fn in_mode(&self, fixed: AutomatonId, chosen: ModeId) -> Self {
        self.map_places(&|automaton, mode| {
            if automaton == fixed { (mode == chosen).into() } else { Self::At { automaton, mode, holds: true } }
        })
    }

    /// The automata whose modes it mentions, ascending.
    pub fn automata(&self) -> Vec<AutomatonId> {
        let found = std::cell::RefCell::new(Vec::new());
        self.for_each_leaf(&mut |leaf| {
            if !matches!(leaf, Self::Atom(atom) if atom.term.nodes().is_empty()) {
                leaf.map_places(&|automaton, mode| {
                    found.borrow_mut().push(automaton);
                    Self::At { automaton, mode, holds: true }
                });
            }
        });
        let mut found = found.into_inner();
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The atom, if it is one and holds no choice.
    pub fn as_convex(&self) -> Option<&Atom> {
        match self {
            Self::Atom(atom) if atom.term.first_condition().is_none() => Some(atom),
            _ => None,
        }
    }

    /// `then` where the condition holds, and `otherwise` elsewhere.
    pub fn select(&self, then: Predicate, otherwise: Predicate) -> Self {
        Self::any([Self::all([self.clone(), then]), Self::all([self.negated(), otherwise])])
    }

    /// Visits each `Atom` and `At`.
    pub fn for_each_leaf<'a>(&'a self, visit: &mut dyn FnMut(&'a Predicate)) {
        match self {
            Self::All(list) | Self::Any(list) => list.iter().for_each(|part| part.for_each_leaf(visit)),
            leaf => visit(leaf),
        }
    }

    pub fn for_each_atom<'a>(&'a self, visit: &mut dyn FnMut(&'a Atom)) {
        self.for_each_leaf(&mut |leaf| {
            if let Self::Atom(atom) = leaf {
                visit(atom);
            }
        });
    }

    /// Visits every symbol, with repeats.
    pub fn for_each_symbol(&self, visit: &mut dyn FnMut(Symbol)) {
        self.for_each_atom(&mut |atom| atom.term.for_each_symbol(visit));
    }

    /// The variables whose values, rates or next values it mentions, ascending.
    pub fn variables(&self) -> Vec<VarId> {
        let mut terms = Vec::new();
        self.for_each_atom(&mut |atom| terms.push(&atom.term));
        variables(terms)
    }

    pub fn mentions(&self, mut test: impl FnMut(Symbol) -> bool) -> bool {
        let mut found = false;
        self.for_each_symbol(&mut |symbol| found = found || test(symbol));
        found
    }
}
