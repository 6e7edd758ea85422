//! Terms and atoms as text, with exact coefficients.

use std::fmt::Write;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Function, Operation, Symbol, SymbolKind, Term, sign_before};
use crate::math::Rational;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    /// SpaceEx, inside an XML element.
    Xml,
    /// SpaceEx, in a cfg.
    Cfg,
    Hyb,
}

pub struct Notation<'a> {
    /// By variable.
    names: &'a [String],
    dialect: Dialect,
    /// Locations share most of their atoms and rates, so each is spelt once.
    atoms: FxHashMap<Atom, Rc<str>>,
    terms: FxHashMap<Term, Rc<str>>,
}

/// Refuses a term with a function that SpaceEx lacks.
pub fn expressible(term: &Term) -> Result<(), Diagnostic> {
    use Function::*;
    for (_, node) in term.nodes() {
        match &node.operation {
            Operation::Apply(Multiply | Divide | Power | Sin | Cos | Tan | Exp | Ln | Sqrt, arguments) => {
                arguments.iter().try_for_each(expressible)?;
            }
            Operation::Apply(function, _) => {
                let error =
                    Diagnostic::new("E0607", node.span, format!("SpaceEx has no function `{}`", function.name()));
                return Err(error.help("use `sin`, `cos`, `tan`, `sqrt`, `exp` and `ln`, or `--emit hyb`"));
            }
            Operation::Choice { .. } => unreachable!("a flat automaton has no piecewise term"),
        }
    }
    Ok(())
}

impl<'a> Notation<'a> {
    pub fn new(names: &'a [String], dialect: Dialect) -> Self {
        Self { names, dialect, atoms: FxHashMap::default(), terms: FxHashMap::default() }
    }

    pub fn term(&mut self, term: &Term) -> Rc<str> {
        if let Some(text) = self.terms.get(term) {
            return text.clone();
        }
        let mut text = String::new();
        self.sum(term, &mut text);
        self.terms.entry(term.clone()).or_insert(text.into()).clone()
    }

    pub fn atom(&mut self, atom: &Atom) -> Rc<str> {
        if let Some(text) = self.atoms.get(atom) {
            return text.clone();
        }
        let (left, operator, right) = atom.sides();
        let mut text = String::new();
        self.sum(&left, &mut text);
        let operator = match (self.dialect, operator) {
            (Dialect::Xml | Dialect::Cfg, "=") => "==".into(),
            (Dialect::Xml, _) => quick_xml::escape::partial_escape(operator),
            _ => operator.into(),
        };
        let _ = write!(text, " {operator} ");
        self.number(&right, &mut text);
        self.atoms.entry(atom.clone()).or_insert(text.into()).clone()
    }

    /// The atoms' texts, each once.
    pub fn atoms<'b>(&mut self, atoms: impl IntoIterator<Item = &'b Atom>) -> Vec<Rc<str>> {
        let mut texts: Vec<_> = atoms.into_iter().map(|atom| self.atom(atom)).collect();
        let mut seen = rustc_hash::FxHashSet::with_capacity_and_hasher(texts.len(), Default::default());
        texts.retain(|text| seen.insert(text.clone()));
        texts
    }

    fn spaced(&self, operator: &str) -> String {
        if self.dialect == Dialect::Hyb && operator != "^" { format!(" {operator} ") } else { operator.into() }
    }

    fn number(&self, value: &Rational, text: &mut String) {
        *text += &value.to_string().replace('/', &self.spaced("/"));
    }

    fn symbol(&self, symbol: Symbol, text: &mut String) {
        let name = &self.names[symbol.variable().index()];
        let _ = match symbol.kind() {
            SymbolKind::Value => write!(text, "{name}"),
            SymbolKind::Next if self.dialect == Dialect::Hyb => write!(text, "next({name})"),
            SymbolKind::Rate | SymbolKind::Next => write!(text, "{name}'"),
        };
    }

    fn sum(&self, term: &Term, text: &mut String) {
        let (start, linear, times) = (text.len(), term.affine_part(), self.spaced("*"));
        let weigh = |weight: &Rational, alone: bool, text: &mut String| {
            *text += sign_before(weight, text.len() == start);
            let size = weight.abs();
            if alone || !size.is_one() {
                self.number(&size, text);
                *text += if alone { "" } else { &times };
            }
        };
        for (symbol, weight) in linear.terms() {
            weigh(weight, false, text);
            self.symbol(*symbol, text);
        }
        for (weight, node) in term.nodes() {
            let leads = text.len() == start;
            weigh(weight, false, text);
            self.operation(&node.operation, !(weight.is_one() || !leads && weight.abs().is_one()), text);
        }
        if !linear.constant.is_zero() || text.len() == start {
            weigh(&linear.constant, true, text);
        }
    }

    /// A `weighted` infix operation goes in brackets, so that it reads back as the same term.
    fn operation(&self, operation: &Operation, weighted: bool, text: &mut String) {
        let Operation::Apply(function, arguments) = operation else {
            unreachable!("a flat automaton has no piecewise term")
        };
        if matches!(function, Function::Multiply | Function::Divide | Function::Power) {
            *text += if weighted { "(" } else { "" };
            self.operand(&arguments[0], text);
            *text += &self.spaced(function.name());
            self.operand(&arguments[1], text);
            *text += if weighted { ")" } else { "" };
            return;
        }
        *text += if *function == Function::Ln && self.dialect != Dialect::Hyb { "log" } else { function.name() };
        for (at, argument) in arguments.iter().enumerate() {
            *text += if at == 0 { "(" } else { ", " };
            self.sum(argument, text);
        }
        text.push(')');
    }

    fn operand(&self, term: &Term, text: &mut String) {
        let plain = term.as_symbol().is_some()
            || term.as_constant().is_some_and(|value| value.is_integer() && !value.is_negative());
        *text += if plain { "" } else { "(" };
        self.sum(term, text);
        *text += if plain { "" } else { ")" };
    }
}
