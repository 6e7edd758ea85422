//! The types of terms and conditions, which hold one another. `term` and `predicate` have their operations.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::function::Function;
use super::id::{AutomatonId, ModeId};
use super::symbol::Symbol;
use crate::math::{Linear, Rational, Relation};
use crate::source::Span;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    /// One or two arguments.
    Apply(Function, Vec<Term>),
    /// The first term where the condition holds, else the second. `abs`, `min` and `max` too.
    Choice { condition: Predicate, then: Term, otherwise: Term },
}

/// A part of a term that is not affine. Equality ignores the span.
#[derive(Debug)]
pub struct Node {
    pub operation: Operation,
    pub span: Span,
    /// How many terms it has when written out, since shared nodes can hide an exponential size.
    pub(super) size: u32,
    pub(super) depth: u32,
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.size == other.size && self.operation == other.operation
    }
}

impl Eq for Node {}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.operation.hash(state);
    }
}

/// `affine part + Σ weight · node`. Cloning is cheap.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Term(pub(super) Arc<Parts>);

#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Parts {
    pub(super) linear: Linear<Symbol>,
    pub(super) nodes: Vec<(Rational, Arc<Node>)>,
}

/// `term relation 0`. Equality ignores the span.
#[derive(Clone, Debug)]
pub struct Atom {
    pub term: Term,
    pub relation: Relation,
    pub span: Span,
}

impl PartialEq for Atom {
    fn eq(&self, other: &Self) -> bool {
        self.relation == other.relation && self.term == other.term
    }
}

impl Eq for Atom {}

impl Hash for Atom {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.term, self.relation).hash(state);
    }
}

/// A condition on values and locations. The constructors flatten lists and fold constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Predicate {
    Atom(Atom),
    /// The automaton is in this mode, or with `holds` false, in another.
    At {
        automaton: AutomatonId,
        mode: ModeId,
        holds: bool,
    },
    /// True when empty.
    All(Vec<Predicate>),
    /// False when empty.
    Any(Vec<Predicate>),
}
