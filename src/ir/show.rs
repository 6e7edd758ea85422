//! Terms, conditions and locations in the user's names, for messages.

use std::fmt::Write;

use super::cases::Cases;
use super::cut::Place;
use super::expression::{Atom, Operation, Predicate, Term};
use super::function::Function;
use super::id::ModeId;
use super::model::Network;
use super::symbol::{Symbol, SymbolKind};
use super::variable::Sort;
use crate::math::{Linear, Rational, Relation};

impl Sort {
    /// A value as the user writes it: `true`, `high`, `2.5`.
    pub fn show(&self, value: &Rational) -> String {
        match (self, value.to_i64()) {
            (Self::Bool, Some(n @ (0 | 1))) => (n == 1).to_string(),
            (Self::Enum(names), Some(n)) if (0..names.len() as i64).contains(&n) => names[n as usize].to_string(),
            _ => value.to_string(),
        }
    }
}

/// What stands before the size of a weight in a sum.
pub fn sign_before(weight: &Rational, is_first: bool) -> &'static str {
    match (is_first, weight.is_negative()) {
        (true, false) => "",
        (true, true) => "-",
        (false, false) => " + ",
        (false, true) => " - ",
    }
}

/// `min` or `max`, if a choice takes the lesser or the greater of its two terms.
fn extreme_name(condition: &Atom, then: &Term, otherwise: &Term) -> Option<&'static str> {
    let gap = then.minus(otherwise);
    let is_greater = condition.term == gap.negated() || condition.term == *otherwise && *then == otherwise.negated();
    let name = if condition.term == gap { Some("min") } else { is_greater.then_some("max") };
    name.filter(|_| condition.relation != Relation::Eq)
}

impl Network {
    pub fn show_symbol(&self, symbol: Symbol) -> String {
        let name = &self.variable(symbol.variable()).name;
        match symbol.kind() {
            SymbolKind::Value => name.to_string(),
            SymbolKind::Rate => format!("{name}'"),
            SymbolKind::Next => format!("next({name})"),
        }
    }

    pub fn show_term(&self, term: &Term) -> String {
        let linear = term.affine_part();
        let symbols = linear.terms().iter().map(|(symbol, weight)| (weight, self.show_symbol(*symbol)));
        let nodes = term.nodes().iter().map(|(weight, node)| (weight, self.show_operation(&node.operation)));
        let constant = (!linear.constant.is_zero()).then(|| (&linear.constant, String::new()));
        let mut text = String::new();
        for (weight, factor) in symbols.chain(nodes).chain(constant) {
            text += sign_before(weight, text.is_empty());
            let _ = match weight.abs() {
                size if factor.is_empty() => write!(text, "{size}"),
                size if size.is_one() => write!(text, "{factor}"),
                size => write!(text, "{size} * {factor}"),
            };
        }
        if text.is_empty() { "0".into() } else { text }
    }

    fn show_operation(&self, operation: &Operation) -> String {
        let operand = |term: &Term| match self.show_term(term) {
            text if text.contains([' ', '-', '/']) => format!("({text})"),
            text => text,
        };
        match operation {
            Operation::Apply(function @ (Function::Multiply | Function::Divide | Function::Power), pair) => {
                format!("{} {} {}", operand(&pair[0]), function.name(), operand(&pair[1]))
            }
            Operation::Apply(function, arguments) => {
                let arguments: Vec<_> = arguments.iter().map(|term| self.show_term(term)).collect();
                format!("{}({})", function.name(), arguments.join(", "))
            }
            Operation::Choice { condition: Predicate::Atom(atom), then, otherwise }
                if let Some(name) = extreme_name(atom, then, otherwise) =>
            {
                match name == "max" && *otherwise == then.negated() {
                    true => format!("abs({})", self.show_term(then)),
                    false => format!("{name}({}, {})", self.show_term(then), self.show_term(otherwise)),
                }
            }
            Operation::Choice { condition, then, otherwise, .. } => {
                format!(
                    "(if {} then {} else {})",
                    self.show_predicate(condition),
                    self.show_term(then),
                    self.show_term(otherwise)
                )
            }
        }
    }

    pub fn show_atom(&self, atom: &Atom) -> String {
        let (left, operator, right) = atom.sides();
        let sort = left.as_symbol().map(|symbol| &self.variable(symbol.variable()).sort);
        let right = sort.map_or_else(|| right.to_string(), |sort| sort.show(&right));
        format!("{} {operator} {right}", self.show_term(&left))
    }

    pub fn show_predicate(&self, predicate: &Predicate) -> String {
        let join = |list: &[Predicate], word: &str| {
            let part = |part: &Predicate| match part {
                Predicate::Any(_) => format!("({})", self.show_predicate(part)),
                _ => self.show_predicate(part),
            };
            list.iter().map(part).collect::<Vec<_>>().join(word)
        };
        match predicate {
            Predicate::Atom(atom) => self.show_atom(atom),
            Predicate::At { automaton, mode, holds } => {
                let place =
                    format!("{} at {}", self.automata[automaton.index()].name, self.mode(*automaton, *mode).name);
                format!("{}{}", if *holds { "" } else { "not " }, place.trim_start())
            }
            Predicate::All(list) if !list.is_empty() => join(list, " and "),
            Predicate::Any(list) if !list.is_empty() => join(list, " or "),
            constant => (constant.as_constant() == Some(true)).to_string(),
        }
    }

    /// `None` unless an affine case of a condition has a point. Then a note with the values there of
    /// what `shown` mentions, if that is anything.
    pub fn show_example(&self, condition: Predicate, shown: &Predicate) -> Option<Option<String>> {
        let mut cases = Cases::of(condition).budget(200_000).map_while(Result::ok);
        let point = cases.find(|case| case.atoms.iter().all(|atom| atom.as_linear().is_some()))?.region.point();
        let values = point.into_iter().filter(|(symbol, _)| shown.mentions(|other| other == *symbol));
        let values: Vec<_> = values.map(|(symbol, value)| format!("{} = {value}", self.show_symbol(symbol))).collect();
        Some((!values.is_empty()).then(|| format!("for example, when {}", values.join(", "))))
    }

    /// `tank at normal, valve at shut`, for the automata that have more than one mode.
    pub fn show_modes(&self, modes: &[ModeId]) -> String {
        let choices = self.automata.iter().zip(modes).filter(|(automaton, _)| automaton.modes.len() > 1);
        let places =
            choices.map(|(automaton, mode)| format!("{} at {}", automaton.name, automaton.modes[mode.index()].name));
        places.map(|place| place.trim_start().to_string()).collect::<Vec<_>>().join(", ")
    }

    /// The modes, or the system's name if there is no choice of them, and which piece it is.
    pub fn show_place(&self, place: &Place) -> String {
        let modes = Some(self.show_modes(&place.modes))
            .filter(|modes| !modes.is_empty())
            .unwrap_or_else(|| self.name.to_string());
        let cells: Vec<_> = place.piece.iter().map(|cell| (cell + 1).to_string()).collect();
        if cells.is_empty() { modes } else { format!("{modes}, piece {}", cells.join(".")) }
    }
}

impl Atom {
    /// The atom as people write it: a term with a positive first weight and no constant, one of
    /// `=`, `<=`, `<`, `>=` and `>`, and a number. A lone symbol has weight 1.
    pub fn sides(&self) -> (Term, &'static str, Rational) {
        let linear = self.term.affine_part();
        let first =
            linear.terms().first().map(|(_, weight)| weight).or(self.term.nodes().first().map(|(weight, _)| weight));
        let factor = match first {
            Some(weight) if linear.terms().len() + self.term.nodes().len() == 1 => weight.recip(),
            Some(weight) if weight.is_negative() => -Rational::ONE,
            _ => Rational::ONE,
        };
        let operator = match (self.relation, factor.is_negative()) {
            (Relation::Eq, _) => "=",
            (Relation::Le, false) => "<=",
            (Relation::Lt, false) => "<",
            (Relation::Le, true) => ">=",
            (Relation::Lt, true) => ">",
        };
        let left = self.term.minus(&Linear::constant(linear.constant.clone()).into());
        (left.scaled(&factor), operator, -(&linear.constant * &factor))
    }
}
