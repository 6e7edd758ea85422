//! Questions to a network, and the clock of elapsed time that can be added to it.

use smol_str::SmolStr;

use super::automaton::{Automaton, Edge, Mode};
use super::expression::{Atom, Predicate, Term};
use super::id::{AutomatonId, ModeId, VarId};
use super::model::Network;
use super::names::fresh;
use super::symbol::Symbol;
use super::variable::{Role, Signal, Sort, Variable};
use crate::math::{Rational, Relation};
use crate::source::Span;

impl Network {
    pub fn modes(&self) -> impl Iterator<Item = &Mode> + Clone {
        self.automata.iter().flat_map(|automaton| &automaton.modes)
    }

    pub fn edges(&self) -> impl Iterator<Item = &Edge> + Clone {
        self.modes().flat_map(|mode| &mode.edges)
    }

    pub fn variable(&self, id: VarId) -> &Variable {
        &self.variables[id.index()]
    }

    pub fn variable_ids(&self) -> impl Iterator<Item = VarId> + use<> {
        (0..self.variables.len()).map(VarId::new)
    }

    pub fn mode(&self, automaton: AutomatonId, mode: ModeId) -> &Mode {
        &self.automata[automaton.index()].modes[mode.index()]
    }

    /// The modes that are chosen, one for each automaton.
    pub fn modes_at<'a>(&'a self, chosen: &[ModeId]) -> impl Iterator<Item = &'a Mode> {
        chosen.iter().enumerate().map(|(at, mode)| self.mode(AutomatonId::new(at), *mode))
    }

    /// An automaton's path, or the system's name for its own behaviour.
    pub fn name_of(&self, automaton: AutomatonId) -> &SmolStr {
        let name = &self.automata[automaton.index()].name;
        if name.is_empty() { &self.name } else { name }
    }

    /// The size of the full product of locations.
    pub fn product_size(&self) -> f64 {
        self.automata.iter().map(|automaton| automaton.modes.len() as f64).product()
    }

    /// How much time the model speaks of: its horizon, or else its longest `within`, or else `stay`.
    pub fn time_of_interest(&self) -> Option<Rational> {
        let longest = self.assertions.iter().filter_map(|assertion| assertion.within.as_ref()).max();
        self.settings.horizon.as_ref().or(longest).or(self.settings.stay.as_ref()).cloned()
    }

    /// The clock that counts elapsed time, which is added if there is none yet.
    pub fn elapsed_time(&mut self) -> VarId {
        if let Some(time) = self.time {
            return time;
        }
        let name = fresh("time", |name| self.signals.iter().any(|signal| signal.name == name));
        let (span, id) = (self.span, VarId::new(self.variables.len()));
        let term = Term::from(Symbol::value(id));
        self.variables.push(Variable { name: name.clone(), span, role: Role::State, sort: Sort::Clock });
        self.signals.push(Signal { name, span, sort: Sort::Clock, term: term.clone(), alias: false, public: false });
        self.init.push((Atom::new(term, Relation::Eq, span).into(), span));
        *self.time.insert(id)
    }

    /// That the elapsed time is at least `time`.
    pub fn since(&mut self, time: &Rational, span: Span) -> Predicate {
        Atom::at_most(&time.clone().into(), &Symbol::value(self.elapsed_time()).into(), span).into()
    }

    /// The same system, with time stopping at `deadline`.
    pub fn until(&self, deadline: &Rational) -> Network {
        let mut network = self.clone();
        let (time, span) = (network.elapsed_time(), self.span);
        let left = Term::from(Symbol::value(time)).minus(&deadline.clone().into());
        let invariant = Atom::new(left, Relation::Le, span).into();
        network.automata.push(Automaton::plain(network.variable(time).name.clone(), span, invariant, Vec::new()));
        network
    }

    /// The signals that `name` stands for: one, or all elements of a vector. The error lists the
    /// candidates of an ambiguous suffix, and is empty if nothing matches.
    pub fn find_signals(&self, name: &str) -> Result<Vec<&Signal>, Vec<&Signal>> {
        let names = |path: &str| {
            path.strip_prefix(name).is_some_and(|rest| rest.is_empty() || rest.starts_with('[') && !rest.contains('.'))
        };
        let exact: Vec<_> = self.signals.iter().filter(|signal| names(&signal.name)).collect();
        if !exact.is_empty() {
            return Ok(exact);
        }
        let ends = |signal: &&Signal| {
            self.suffix_names && signal.name.strip_suffix(name).is_some_and(|head| head.ends_with('.'))
        };
        let mut found: Vec<&Signal> = Vec::new();
        for signal in self.signals.iter().filter(ends) {
            if found.iter().all(|other| other.term != signal.term) {
                found.push(signal);
            }
        }
        if found.len() == 1 { Ok(found) } else { Err(found) }
    }
}

/// The longest of some limits on time, if there are any. `None` is no limit.
pub fn longest_limit(limits: impl IntoIterator<Item = Option<Rational>>) -> Option<Rational> {
    limits.into_iter().collect::<Option<Vec<_>>>()?.into_iter().max()
}
