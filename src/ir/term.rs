//! Real-valued expressions in a normal form: an affine part plus weighted nonlinear nodes.

use std::sync::Arc;

use super::expression::{Node, Operation, Parts, Predicate, Term};
use super::function::Function;
use super::id::VarId;
use super::symbol::Symbol;
use crate::math::{Linear, Rational};
use crate::source::Span;

/// Adds up many terms in time proportional to their total size.
#[derive(Default)]
pub struct TermSum {
    terms: Vec<(Symbol, Rational)>,
    constant: Rational,
    nodes: Vec<(Rational, Arc<Node>)>,
}

impl TermSum {
    pub fn add(&mut self, weight: &Rational, term: &Term) {
        self.terms.extend(term.affine_part().terms().iter().map(|(symbol, c)| (*symbol, c * weight)));
        self.constant += &(&term.affine_part().constant * weight);
        self.nodes.extend(term.nodes().iter().map(|(c, node)| (c * weight, node.clone())));
    }

    pub fn add_symbol(&mut self, weight: Rational, symbol: Symbol) {
        self.terms.push((symbol, weight));
    }

    pub fn finish(mut self) -> Term {
        if self.nodes.len() > 1 {
            let mut places = rustc_hash::FxHashMap::default();
            let mut merged: Vec<(Rational, Arc<Node>)> = Vec::new();
            for (weight, node) in self.nodes {
                let at = *places.entry(node.clone()).or_insert(merged.len());
                match merged.get_mut(at) {
                    Some(earlier) => earlier.0 += &weight,
                    None => merged.push((weight, node)),
                }
            }
            self.nodes = merged;
        }
        self.nodes.retain(|(weight, _)| !weight.is_zero());
        Term(Arc::new(Parts { linear: Linear::new(self.terms, self.constant), nodes: self.nodes }))
    }
}

impl From<Linear<Symbol>> for Term {
    fn from(linear: Linear<Symbol>) -> Self {
        Self(Arc::new(Parts { linear, nodes: Vec::new() }))
    }
}

impl From<Rational> for Term {
    fn from(value: Rational) -> Self {
        Linear::constant(value).into()
    }
}

impl From<i64> for Term {
    fn from(value: i64) -> Self {
        Rational::from(value).into()
    }
}

impl From<Symbol> for Term {
    fn from(symbol: Symbol) -> Self {
        Linear::unit(symbol).into()
    }
}

impl Term {
    fn node(operation: Operation, span: Span) -> Self {
        let (mut size, mut depth) = (1u32, 1);
        operation
            .for_each_term(&mut |term| (size, depth) = (size.saturating_add(term.size()), depth.max(term.depth() + 1)));
        let nodes = vec![(Rational::ONE, Arc::new(Node { operation, span, size, depth }))];
        Self(Arc::new(Parts { linear: Linear::default(), nodes }))
    }

    /// `function(arguments)`, folded where that makes it affine. An undefined constant such as
    /// `1 / 0` stays a node.
    pub fn apply(function: Function, arguments: Vec<Term>, span: Span) -> Self {
        let zero = Rational::ZERO;
        let first = arguments[0].as_constant();
        let second = arguments.get(1).map_or(Some(&zero), Term::as_constant);
        let folded = match (function, first, second) {
            (_, Some(a), Some(b)) => function.fold(a, b).map(Term::from),
            (Function::Multiply, Some(a), _) => Some(arguments[1].scaled(a)),
            (Function::Multiply, _, Some(b)) => Some(arguments[0].scaled(b)),
            (Function::Divide, _, Some(b)) if !b.is_zero() => Some(arguments[0].scaled(&b.recip())),
            (Function::Power, _, Some(b)) if b.is_one() => Some(arguments[0].clone()),
            (Function::Power, _, Some(b)) if b.is_zero() => Some(1.into()),
            _ => None,
        };
        folded.unwrap_or_else(|| Self::node(Operation::Apply(function, arguments), span))
    }

    /// See [`Operation::Choice`].
    pub fn choice(condition: Predicate, then: Term, otherwise: Term, span: Span) -> Self {
        match condition.as_constant() {
            Some(true) => then,
            Some(false) => otherwise,
            None if then == otherwise => then,
            None => Self::node(Operation::Choice { condition, then, otherwise }, span),
        }
    }

    pub fn affine_part(&self) -> &Linear<Symbol> {
        &self.0.linear
    }

    pub fn nodes(&self) -> &[(Rational, Arc<Node>)] {
        &self.0.nodes
    }

    /// The whole term, if it is affine.
    pub fn as_linear(&self) -> Option<&Linear<Symbol>> {
        self.0.nodes.is_empty().then_some(&self.0.linear)
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        self.as_linear().filter(|linear| linear.is_constant()).map(|linear| &linear.constant)
    }

    pub fn as_symbol(&self) -> Option<Symbol> {
        let linear = self.as_linear()?;
        match linear.terms() {
            [(symbol, weight)] if weight.is_one() && linear.constant.is_zero() => Some(*symbol),
            _ => None,
        }
    }

    /// Where its first part that is not affine was written.
    pub fn nonlinear_span(&self) -> Option<Span> {
        self.0.nodes.first().map(|(_, node)| node.span)
    }

    /// Where its first part was written that is not even piecewise affine.
    pub fn curved_span(&self) -> Option<Span> {
        self.0.nodes.iter().find_map(|(_, node)| {
            let mut found = matches!(node.operation, Operation::Apply(..)).then_some(node.span);
            node.operation.for_each_term(&mut |term| found = found.or_else(|| term.curved_span()));
            found
        })
    }

    /// Whether [`Term::substitute`] would have to round a value.
    pub fn is_rounded_by(&self, replacement: &dyn Fn(Symbol) -> Option<Term>) -> bool {
        self.0.nodes.iter().any(|(_, node)| {
            let mut found = false;
            node.operation.for_each_term(&mut |term| found = found || term.is_rounded_by(replacement));
            let Operation::Apply(function, arguments) = &node.operation else { return found };
            let value = |at: usize| {
                arguments
                    .get(at)
                    .map_or(Some(Rational::ZERO), |term| term.substitute(replacement).as_constant().cloned())
            };
            found || value(0).zip(value(1)).is_some_and(|(a, b)| function.exact(&a, &b).is_none())
        })
    }

    /// About how long it is when written out.
    pub fn size(&self) -> u32 {
        self.0
            .nodes
            .iter()
            .fold(self.0.linear.terms().len() as u32 + 1, |size, (_, node)| size.saturating_add(node.size))
    }

    /// Its derivative in time, if it is affine in values.
    pub fn derivative(&self) -> Option<Term> {
        let mut rate = self.as_linear()?.map_keys(|symbol| Symbol::rate(symbol.variable()));
        rate.constant = Rational::ZERO;
        Some(rate.into())
    }

    /// How deep its nodes nest.
    pub fn depth(&self) -> u32 {
        self.0.nodes.iter().map(|(_, node)| node.depth).max().unwrap_or(0)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        if factor.is_one() {
            return self.clone();
        }
        let nodes =
            self.0.nodes.iter().filter(|_| !factor.is_zero()).map(|(weight, node)| (weight * factor, node.clone()));
        Self(Arc::new(Parts { linear: self.0.linear.scaled(factor), nodes: nodes.collect() }))
    }

    pub fn negated(&self) -> Self {
        self.scaled(&-Rational::ONE)
    }

    /// `self + factor · other`.
    pub fn plus(&self, factor: &Rational, other: &Term) -> Self {
        if let (Some(a), Some(b)) = (self.as_linear(), other.as_linear()) {
            return a.plus(factor, b).into();
        }
        let mut sum = TermSum::default();
        sum.add(&Rational::ONE, self);
        sum.add(factor, other);
        sum.finish()
    }

    pub fn minus(&self, other: &Term) -> Self {
        self.plus(&-Rational::ONE, other)
    }

    /// Visits every symbol, with repeats.
    pub fn for_each_symbol(&self, visit: &mut dyn FnMut(Symbol)) {
        self.0.linear.keys().for_each(&mut *visit);
        for (_, node) in &self.0.nodes {
            node.operation.for_each_term(&mut |term| term.for_each_symbol(visit));
        }
    }

    pub fn mentions(&self, mut test: impl FnMut(Symbol) -> bool) -> bool {
        let mut found = false;
        self.for_each_symbol(&mut |symbol| found = found || test(symbol));
        found
    }

    /// Solves `self = 0` for a symbol that occurs in the affine part only.
    pub fn solve_for(&self, symbol: Symbol) -> Option<Term> {
        let weight = self.0.linear.coefficient(symbol)?;
        let rest = self.plus(&-weight, &symbol.into());
        (rest.nodes().is_empty() || !rest.mentions(|other| other == symbol)).then(|| rest.scaled(&-weight.recip()))
    }

    /// Replaces, all at once, each symbol for which `replacement` gives a term.
    pub fn substitute(&self, replacement: &dyn Fn(Symbol) -> Option<Term>) -> Term {
        if self.0.nodes.is_empty() && self.0.linear.keys().all(|symbol| replacement(symbol).is_none()) {
            return self.clone();
        }
        let mut sum = TermSum { constant: self.0.linear.constant.clone(), ..TermSum::default() };
        for (symbol, weight) in self.0.linear.terms() {
            match replacement(*symbol) {
                Some(term) => sum.add(weight, &term),
                None => sum.add_symbol(weight.clone(), *symbol),
            }
        }
        self.rebuild_nodes(sum, &|term| term.substitute(replacement), &|condition| condition.substitute(replacement))
    }

    /// With the condition of each choice, at any depth, as `rewrite` gives it. Conditions inside
    /// a condition are left to `rewrite`.
    pub fn map_conditions(&self, rewrite: &dyn Fn(&Predicate) -> Predicate) -> Term {
        if self.0.nodes.is_empty() {
            return self.clone();
        }
        let linear = &self.0.linear;
        let sum = TermSum { terms: linear.terms().to_vec(), constant: linear.constant.clone(), nodes: Vec::new() };
        self.rebuild_nodes(sum, &|term| term.map_conditions(rewrite), rewrite)
    }

    /// `sum` plus each node with its operands rewritten.
    fn rebuild_nodes(
        &self,
        mut sum: TermSum,
        term: &dyn Fn(&Term) -> Term,
        predicate: &dyn Fn(&Predicate) -> Predicate,
    ) -> Term {
        for (weight, node) in &self.0.nodes {
            let rebuilt = match &node.operation {
                Operation::Apply(function, arguments) => {
                    Term::apply(*function, arguments.iter().map(term).collect(), node.span)
                }
                Operation::Choice { condition, then, otherwise } => {
                    Term::choice(predicate(condition), term(then), term(otherwise), node.span)
                }
            };
            sum.add(weight, &rebuilt);
        }
        sum.finish()
    }

    /// The condition of its first outermost choice.
    pub fn first_condition(&self) -> Option<&Predicate> {
        self.0.nodes.iter().find_map(|(_, node)| match &node.operation {
            Operation::Apply(_, arguments) => arguments.iter().find_map(Term::first_condition),
            Operation::Choice { condition, .. } => Some(condition),
        })
    }

    /// The term where `condition` is known to be `truth`.
    pub fn assuming(&self, condition: &Predicate, truth: bool) -> Term {
        self.map_conditions(&|other| if other == condition { truth.into() } else { other.clone() })
    }
}

impl Operation {
    /// Visits the terms directly inside, those of a condition too.
    pub fn for_each_term(&self, visit: &mut dyn FnMut(&Term)) {
        match self {
            Self::Apply(_, arguments) => arguments.iter().for_each(visit),
            Self::Choice { condition, then, otherwise, .. } => {
                condition.for_each_atom(&mut |atom| visit(&atom.term));
                visit(then);
                visit(otherwise);
            }
        }
    }
}

/// The variables whose values, rates or next values the terms mention, ascending.
pub fn variables<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Vec<VarId> {
    let mut found = Vec::new();
    terms.into_iter().for_each(|term| term.for_each_symbol(&mut |symbol| found.push(symbol.variable())));
    found.sort_unstable();
    found.dedup();
    found
}
