//! A flat automaton as one `.hyb` system, with the names that its XML has.

use std::fmt::Write;

use super::automaton::Automaton;
use super::notation::{Dialect, Notation};
use super::states::{Connectives, sets};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ir::*;
use crate::math::Rational;
use crate::source::FileId;
use crate::syntax::format::format;
use crate::syntax::token::quote_name;

const CONNECTIVES: Connectives = Connectives { at: "at ", and: " and ", or: " or ", bracketed: false };

/// Long lines are broken in a text of up to this many bytes.
const MOST_FORMATTED: usize = 16 << 20;

/// The text, and how many variables it declares. Warns of the assertions that it cannot hold.
pub fn flat_hyb(network: &Network, flat: &Flat, diagnostics: &mut Diagnostics) -> Result<(String, usize), Diagnostic> {
    let (mut claims, mut all_sets) = (Vec::new(), Vec::new());
    for assertion in &network.assertions {
        let (word, states) = match &assertion.claim {
            Claim::Avoids(states) => ("never", states.clone()),
            Claim::Reachable(states) => ("reachable", states.clone()),
            // The sets leave out the open sides, so they must be those that break the claim.
            Claim::Eventually(states) => ("eventually not", network.negate(states)),
            claim => {
                let is_inductive = matches!(claim, Claim::Inductive(_));
                let lost = if is_inductive { "unreachable states" } else { "instances" };
                let message = format!("`{}` is left out: a flat automaton has no {lost}", assertion.name);
                diagnostics.push(Diagnostic::new("W0603", assertion.span, message));
                continue;
            }
        };
        let first = all_sets.len();
        all_sets.extend(sets(flat, &states, assertion.span)?);
        claims.push((assertion, word, first..all_sets.len()));
    }
    let mut automaton = Automaton::new(network, flat, &all_sets, &[]);
    let names = automaton.variables.iter_mut().chain(&mut automaton.labels).chain(&mut automaton.locations);
    names.filter(|name| !name.is_empty()).for_each(|name| *name = quote_name(name).into_owned());
    let mut writer = Writer {
        automaton: &automaton,
        notation: Notation::new(&automaton.variables, Dialect::Hyb),
        text: String::new(),
    };
    automaton.note().lines().for_each(|line| writer.line(0, format!("/// {line}").trim_end()));
    writer.line(0, &format!("system {} {{", quote_name(&automaton.name)));
    writer.declarations();
    let starts = CONNECTIVES.union(&automaton.starts, &automaton.locations, &mut writer.notation);
    writer.line(1, &format!("init {starts};"));
    flat.locations.iter().enumerate().for_each(|(at, location)| writer.location(LocationId::new(at), location));
    writer.text += if claims.is_empty() { "" } else { "\n" };
    for (assertion, word, range) in claims {
        let states = CONNECTIVES.union(&all_sets[range], &automaton.locations, &mut writer.notation);
        let states = if word.ends_with("not") { format!("({states})") } else { states };
        let within = assertion.within.as_ref().map_or(String::new(), |limit| format!(" within {limit}"));
        writer.line(1, &format!("assert {}: {word} {states}{within};", quote_name(&assertion.name)));
    }
    writer.settings();
    writer.line(0, "}");
    let text = writer.text;
    let formatted =
        (text.len() <= MOST_FORMATTED).then(|| format(FileId::default(), &text, &mut Diagnostics::default()));
    Ok((formatted.flatten().unwrap_or(text), automaton.declared().count()))
}

struct Writer<'a> {
    automaton: &'a Automaton<'a>,
    notation: Notation<'a>,
    text: String,
}

impl Writer<'_> {
    fn line(&mut self, depth: usize, line: &str) {
        let _ = writeln!(self.text, "{:indent$}{line}", "", indent = 4 * depth);
    }

    fn statement(&mut self, depth: usize, keyword: &str, parts: &[impl std::borrow::Borrow<str>], separator: &str) {
        if !parts.is_empty() {
            self.line(depth, &format!("{keyword} {};", parts.join(separator)));
        }
    }

    fn declarations(&mut self) {
        let automaton = self.automaton;
        for (at, name) in automaton.declared() {
            let sort = &automaton.network.variables[at].sort;
            let ty = match sort.range() {
                Some((low, high)) if automaton.is_state(at) => format!(": int[{low}..{high}]"),
                None if *sort == Sort::Discrete && automaton.is_state(at) => ": discrete".into(),
                _ => String::new(),
            };
            self.line(1, &format!("{} {name}{ty};", if automaton.is_state(at) { "output" } else { "algebraic" }));
        }
        self.statement(1, "output event", &automaton.declared_labels(), ", ");
        self.text.push('\n');
    }

    fn location(&mut self, id: LocationId, location: &Location) {
        let automaton = self.automaton;
        let urgent = if location.frozen { "urgent " } else { "" };
        self.text.push('\n');
        self.line(1, &format!("{urgent}location {} {{", automaton.locations[id.index()]));
        if !location.frozen {
            let mut flow = Vec::new();
            for variable in automaton.network.variable_ids().filter(|variable| automaton.is_state(variable.index())) {
                let name = &automaton.variables[variable.index()];
                let is_rate = |symbol| symbol == Symbol::rate(variable);
                match lookup(&location.rates, variable) {
                    _ if automaton.network.variable(variable).sort.is_discrete() => {}
                    Some(rate) => flow.push(format!("{name}' = {}", self.notation.term(rate)).into()),
                    None if location.rate_constraints.iter().any(|atom| atom.term.mentions(is_rate)) => {}
                    None => flow.push(format!("{name}' = any").into()),
                }
            }
            flow.extend(self.notation.atoms(&location.written_constraints(automaton.network)));
            self.statement(2, "flow", &flow, ", ");
        }
        let invariant = self.notation.atoms(location.invariant.iter().chain(&automaton.definitions(location)));
        self.statement(2, "invariant", &invariant, " and ");
        automaton.flat.transitions[id.index()].iter().for_each(|transition| self.transition(transition));
        self.line(1, "}");
    }

    /// Whether `:=` can give a variable this value: an integer takes only what is an integer by its form.
    fn is_assignable(&self, variable: VarId, value: &Term) -> bool {
        let is_integer = |id: VarId| {
            self.automaton.is_state(id.index()) && self.automaton.network.variable(id).sort.range().is_some()
        };
        let is_whole = |(symbol, weight): &(Symbol, Rational)| is_integer(symbol.variable()) && weight.is_integer();
        !is_integer(variable)
            || value.as_linear().is_some_and(|it| it.constant.is_integer() && it.terms().iter().all(is_whole))
    }

    fn transition(&mut self, Transition { target, effect }: &Transition) {
        let automaton = self.automaton;
        let mut updates: Vec<std::rc::Rc<str>> = Vec::new();
        for (variable, value) in &effect.assignments {
            let (name, text) = (&automaton.variables[variable.index()], self.notation.term(value));
            let is_plain = self.is_assignable(*variable, value);
            updates.push(if is_plain { format!("{name} := {text}") } else { format!("next({name}) = {text}") }.into());
        }
        let is_related =
            |variable| effect.relation.iter().any(|it| it.term.mentions(|symbol| symbol == Symbol::next(variable)));
        let free = effect.released.iter().filter(|variable| !is_related(**variable));
        updates.extend(free.map(|variable| format!("{} := any", automaton.variables[variable.index()]).into()));
        updates.extend(self.notation.atoms(&effect.relation));
        let parts = [
            ("when ", self.notation.atoms(&effect.guard).join(" and ")),
            ("emit ", automaton.label(effect).unwrap_or_default().into()),
            ("do ", updates.join(", ")),
            ("goto ", automaton.locations[target.index()].clone()),
        ];
        let parts: Vec<_> =
            parts.into_iter().filter(|part| !part.1.is_empty()).map(|(word, text)| word.to_string() + &text).collect();
        self.line(2, &(parts.join(" ") + ";"));
    }

    fn settings(&mut self) {
        let settings = &self.automaton.network.settings;
        let limits = [("horizon", &settings.horizon), ("stay", &settings.stay), ("step", &settings.step)];
        let mut parts: Vec<_> =
            limits.iter().filter_map(|(key, value)| Some(format!("{key} = {};", value.as_ref()?))).collect();
        let shown = self.automaton.shown().0;
        if !shown.is_empty() {
            parts.push(format!("vars = [{}];", shown.join(", ")));
        }
        if !parts.is_empty() {
            self.text.push('\n');
            self.line(1, &format!("settings {{ {} }}", parts.join(" ")));
        }
    }
}
