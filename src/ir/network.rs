//! The checked model: scalar variables, events, and automata that run in parallel.

use std::sync::Arc;

use smol_str::SmolStr;

use super::{Assertion, Atom, AutomatonId, EventId, ModeId, Predicate, Settings, Symbol, Term, VarId};
use crate::math::{Rational, Relation};
use crate::source::Span;

/// A system after expansion.
///
/// Parameters, loops, vectors and the hierarchy are gone. So are connected inputs and outputs that
/// an equation defines: their terms stand in their place, and [`Network::signals`] keeps their
/// names. `bool` and enum values are integers from 0. Only `init` and assertions mention locations.
#[derive(Clone, Debug, Default)]
pub struct Network {
    pub name: SmolStr,
    pub span: Span,
    /// The system's doc comment.
    pub doc: Option<String>,
    pub variables: Vec<Variable>,
    /// Every scalar that the user can name, in declaration order.
    pub signals: Vec<Signal>,
    pub events: Vec<Event>,
    /// One for each instance that has behaviour of its own.
    pub automata: Vec<Automaton>,
    /// The `init` lines, which hold together, and together with the invariants.
    pub init: Vec<(Predicate, Span)>,
    pub assertions: Vec<Assertion>,
    pub settings: Settings,
    /// The clock that counts elapsed time, if anything needs one.
    pub time: Option<VarId>,
    /// Whether a signal may be named by a dotted suffix of its path, as in SpaceEx.
    pub suffix_names: bool,
    pub blocks: Blocks,
}

/// The system's own instances and how they are connected, for drawing.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    /// Each path with its definition's name. The first is the system itself.
    pub names: Vec<(SmolStr, SmolStr)>,
    pub wires: Vec<Wire>,
}

/// A connection between two of [`Blocks::names`], with the name of the port at each end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wire {
    pub from: (usize, SmolStr),
    pub to: (usize, SmolStr),
    pub is_event: bool,
    pub is_link: bool,
}

#[derive(Clone, Debug)]
pub struct Variable {
    /// The dotted path, such as `bob[2].x` or `plant.x[1]`.
    pub name: SmolStr,
    pub span: Span,
    pub role: Role,
    pub sort: Sort,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Moves continuously, and keeps its value on a step that does not write it.
    State,
    /// Takes any value that the invariants allow, at any instant. Open inputs are algebraic.
    Algebraic,
    /// A value carried by an event. It means something only within a step.
    Payload,
}

/// What values a variable takes, and how it moves when no flow mentions it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Sort {
    /// At any rate.
    Real,
    /// At rate 1.
    Clock,
    /// A real, at rate 0, as are all that follow.
    Discrete,
    Bool,
    /// Both ends included.
    Int(i64, i64),
    Enum(Arc<[SmolStr]>),
}

impl Sort {
    /// The least and greatest value, if the values are integers.
    pub fn range(&self) -> Option<(i64, i64)> {
        match self {
            Self::Real | Self::Clock | Self::Discrete => None,
            Self::Bool => Some((0, 1)),
            Self::Int(low, high) => Some((*low, *high)),
            Self::Enum(names) => Some((0, names.len() as i64 - 1)),
        }
    }

    /// That a value lies within the range, if there is one.
    pub fn holds(&self, value: &Term, span: Span) -> Predicate {
        let bounds = |(low, high): (i64, i64)| {
            [Atom::at_most(&low.into(), value, span), Atom::at_most(value, &high.into(), span)]
        };
        Predicate::all(self.range().into_iter().flat_map(bounds).map(Predicate::from))
    }

    /// Whether it is constant while time passes.
    pub fn is_discrete(&self) -> bool {
        !matches!(self, Self::Real | Self::Clock)
    }
}

/// A name that the user can ask for, and its value over [`Network::variables`].
#[derive(Clone, Debug)]
pub struct Signal {
    pub name: SmolStr,
    pub span: Span,
    pub sort: Sort,
    pub term: Term,
    /// Whether it only repeats another signal, as a connected input does.
    pub alias: bool,
    /// Whether it is a port of the system itself.
    pub public: bool,
}

#[derive(Clone, Debug)]
pub struct Event {
    pub name: SmolStr,
    pub span: Span,
    pub origin: Origin,
    /// The automata with an `upon` for it, or for a shared event all its sharers. Ascending.
    pub listeners: Vec<AutomatonId>,
    pub payload: Vec<VarId>,
    /// Whether it is, or is connected to, a port of the system itself.
    pub public: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// It occurs when an edge emits it. A listener whose mode has no `upon` for it stays as it is.
    Emitted,
    /// As `Emitted`, but it may occur at any time, with any values.
    Open,
    /// It occurs when every listener takes a `sync` edge for it.
    Shared,
}

#[derive(Clone, Debug)]
pub struct Automaton {
    /// The instance's dotted path. Empty for the system's own behaviour.
    pub name: SmolStr,
    pub span: Span,
    /// Never empty. A component with no `location` has one mode with an empty name.
    pub modes: Vec<Mode>,
}

/// A location of one automaton, with what was written outside all locations added in.
#[derive(Clone, Debug)]
pub struct Mode {
    pub name: SmolStr,
    pub span: Span,
    /// Time cannot pass.
    pub urgent: bool,
    pub invariant: Predicate,
    /// Over values and rates.
    pub flow: Predicate,
    /// The variables with `flow x' = any`.
    pub free: Vec<VarId>,
    pub edges: Vec<Edge>,
}

/// A transition of one automaton.
#[derive(Clone, Debug, Default)]
pub struct Edge {
    pub span: Span,
    pub urgent: bool,
    pub upon: Option<EventId>,
    pub sync: Option<EventId>,
    pub emit: Option<EventId>,
    /// The values of the payload of the event that it emits or shares, where it gives them.
    pub sends: Vec<(VarId, Term)>,
    pub guard: Predicate,
    /// New values, over the old ones.
    pub assignments: Vec<(VarId, Term)>,
    /// Variables that take any new value that `relation` allows.
    pub released: Vec<VarId>,
    /// Over values and next values.
    pub relation: Predicate,
    pub target: ModeId,
}

impl Edge {
    pub fn written(&self) -> impl Iterator<Item = VarId> {
        self.assignments.iter().map(|assignment| assignment.0).chain(self.released.iter().copied())
    }
}

impl Network {
    pub fn modes(&self) -> impl Iterator<Item = &Mode> {
        self.automata.iter().flat_map(|automaton| &automaton.modes)
    }

    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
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
        let mut name = String::from("time");
        while self.signals.iter().any(|signal| signal.name == name) {
            name.push('_');
        }
        let (name, span, id) = (SmolStr::from(name), self.span, VarId::new(self.variables.len()));
        let term = Term::from(Symbol::value(id));
        self.variables.push(Variable { name: name.clone(), span, role: Role::State, sort: Sort::Clock });
        self.signals.push(Signal { name, span, sort: Sort::Clock, term: term.clone(), alias: false, public: false });
        self.init.push((Atom::new(term, Relation::Eq, span).into(), span));
        *self.time.insert(id)
    }

    /// The same system, with time stopping at `deadline`.
    pub fn until(&self, deadline: &Rational) -> Network {
        let mut network = self.clone();
        let (time, span) = (network.elapsed_time(), self.span);
        let left = Term::from(Symbol::value(time)).minus(&deadline.clone().into());
        let invariant = Atom::new(left, Relation::Le, span).into();
        let mode = Mode {
            name: SmolStr::default(),
            span,
            urgent: false,
            invariant,
            flow: Predicate::TRUE,
            free: Vec::new(),
            edges: Vec::new(),
        };
        network.automata.push(Automaton { name: network.variable(time).name.clone(), span, modes: vec![mode] });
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

    /// The negation of a condition, with comparisons of integers made non-strict.
    pub fn negate(&self, condition: &Predicate) -> Predicate {
        condition.negated().map_atoms(&mut |atom| tighten(atom, |variable| self.variable(variable).sort.range()))
    }
}

/// The same atom, given that each variable with a `range` is an integer in it: `n < 3` becomes
/// `n <= 2`, and a comparison that the ranges decide becomes a constant.
pub fn tighten(atom: &Atom, range: impl Fn(VarId) -> Option<(i64, i64)>) -> Predicate {
    let Some(linear) = atom.term.as_linear() else { return atom.clone().into() };
    let (mut least, mut greatest) = (linear.constant.clone(), linear.constant.clone());
    for (symbol, weight) in linear.terms() {
        let known =
            range(symbol.variable()).filter(|_| symbol.kind() == super::SymbolKind::Value && weight.is_integer());
        let Some((low, high)) = known else { return atom.clone().into() };
        let (low, high) = if weight.is_negative() { (high, low) } else { (low, high) };
        least += &(Rational::from(low) * weight);
        greatest += &(Rational::from(high) * weight);
    }
    let constant = &linear.constant;
    let rounded = match atom.relation {
        Relation::Eq => {
            return if constant.is_integer() && !least.is_positive() && !greatest.is_negative() {
                atom.clone().into()
            } else {
                Predicate::FALSE
            };
        }
        relation if relation.admits(greatest.sign()) => return Predicate::TRUE,
        relation if !relation.admits(least.sign()) => return Predicate::FALSE,
        Relation::Le => constant.ceil(),
        Relation::Lt => constant.floor() + Rational::ONE,
    };
    let shift = rounded - constant;
    // Where only the least value is left, say so: `not b` is `b = 0`.
    let relation = if (least + &shift).is_zero() { Relation::Eq } else { Relation::Le };
    Atom::new(atom.term.plus(&shift, &1.into()), relation, atom.span).into()
}
