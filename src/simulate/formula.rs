//! Terms compiled for evaluation in floating point.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use crate::ir::{Function, Operation, Predicate, Symbol, SymbolKind, Term};
use crate::math::Relation;
use crate::math::float::jitter;

/// Where a symbol lives in a frame, which holds three numbers for each variable.
pub fn slot(symbol: Symbol) -> usize {
    3 * symbol.variable().index() + symbol.kind() as usize
}

/// The slot of a variable's value.
pub fn value_slot(variable: crate::ir::VarId) -> usize {
    slot(Symbol::new(variable, SymbolKind::Value))
}

#[derive(Default)]
pub struct Formula {
    constant: f64,
    terms: Vec<(usize, f64)>,
    nodes: Vec<(f64, Node)>,
}

enum Node {
    Apply(Function, Formula, Formula),
    Choice(Test, Formula, Formula),
}

enum Test {
    Atom(Formula, Relation),
    All(Vec<Test>),
    Any(Vec<Test>),
}

impl Test {
    fn new(condition: &Predicate) -> Self {
        match condition {
            Predicate::Atom(atom) => Self::Atom(Formula::new(&atom.term), atom.relation),
            Predicate::All(list) => Self::All(list.iter().map(Self::new).collect()),
            Predicate::Any(list) => Self::Any(list.iter().map(Self::new).collect()),
            Predicate::At { .. } => {
                unreachable!("only `init` and assertions mention locations, and they are split first")
            }
        }
    }

    fn holds(&self, frame: &[f64]) -> bool {
        match self {
            Self::Atom(formula, relation) => {
                formula.value(frame).partial_cmp(&0.0).is_some_and(|sign| relation.admits(sign))
            }
            Self::All(list) => list.iter().all(|part| part.holds(frame)),
            Self::Any(list) => list.iter().any(|part| part.holds(frame)),
        }
    }
}

impl Formula {
    pub fn new(term: &Term) -> Self {
        let node = |operation: &Operation| match operation {
            Operation::Apply(function, arguments) => {
                Node::Apply(*function, Self::new(&arguments[0]), arguments.get(1).map(Self::new).unwrap_or_default())
            }
            Operation::Choice { condition, then, otherwise } => {
                Node::Choice(Test::new(condition), Self::new(then), Self::new(otherwise))
            }
        };
        Self {
            constant: term.affine_part().constant.to_f64(),
            terms: term.affine_part().terms().iter().map(|(symbol, weight)| (slot(*symbol), weight.to_f64())).collect(),
            nodes: term.nodes().iter().map(|(weight, inner)| (weight.to_f64(), node(&inner.operation))).collect(),
        }
    }

    pub fn value(&self, frame: &[f64]) -> f64 {
        let affine = self.terms.iter().fold(self.constant, |sum, (slot, weight)| sum + weight * frame[*slot]);
        self.nodes.iter().fold(affine, |sum, (weight, node)| sum + weight * node.value(frame))
    }

    /// The size of its parts, against which rounding is judged. `peaks` holds the greatest size
    /// that each slot has had.
    pub fn magnitude(&self, frame: &[f64], peaks: &[f64]) -> f64 {
        let affine = self
            .terms
            .iter()
            .fold(self.constant.abs(), |sum, (slot, weight)| sum + weight.abs() * peaks[*slot].max(frame[*slot].abs()));
        self.nodes.iter().fold(affine, |sum, (weight, node)| {
            sum + weight.abs() * node.value(frame).abs().max(node.value(peaks).abs().min(1.0))
        })
    }

    /// The value, moved by about this share of its magnitude. The direction depends on its weights, and on what it
    /// reads and the `own` slot hold at the `start`. So like instances that are in one state stay so.
    pub fn pushed(&self, frame: &[f64], peaks: &[f64], (start, own): (&[f64], usize), share: f64) -> f64 {
        let value = self.value(frame);
        if share == 0.0 {
            return value;
        }
        let terms = self.terms.iter().flat_map(|(slot, weight)| [*weight, start[*slot]]);
        let parts = terms.chain(self.nodes.iter().flat_map(|(weight, node)| [*weight, node.value(start)]));
        let seed =
            parts.chain([self.constant, start[own]]).fold(0, |seed, it| FxBuildHasher.hash_one((seed, it.to_bits())));
        value + share * jitter((seed >> 16) as u16 as usize) * self.magnitude(frame, peaks)
    }

    pub fn is_affine(&self) -> bool {
        self.nodes.is_empty()
    }

    /// The slot, and its value where the formula is zero, if it depends on just one.
    pub fn root(&self) -> Option<(usize, f64)> {
        match (&self.terms[..], &self.nodes[..]) {
            ([(slot, weight)], []) => Some((*slot, -self.constant / weight + 0.0)),
            _ => None,
        }
    }
}

impl Node {
    fn value(&self, frame: &[f64]) -> f64 {
        match self {
            Self::Apply(function, a, b) => function.apply(a.value(frame), b.value(frame)),
            Self::Choice(test, then, otherwise) => if test.holds(frame) { then } else { otherwise }.value(frame),
        }
    }
}
