//! The checked model, and what is claimed of it. A claim can hold further networks.

use std::sync::Arc;

use smol_str::SmolStr;

use super::automaton::{Automaton, Event};
use super::blocks::Blocks;
use super::contract::{Alarm, Aspect, Caveat, Link, PortOf};
use super::expression::{Predicate, Term};
use super::id::{EventId, VarId};
use super::settings::Settings;
use super::variable::{Signal, Variable};
use crate::math::Rational;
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

#[derive(Clone, Debug)]
pub struct Assertion {
    pub name: SmolStr,
    pub span: Span,
    pub claim: Claim,
    /// The `T` of `within T`.
    pub within: Option<Rational>,
    /// Whether nobody wrote it as an `assert`: it is the assumption of a connected bounded input, or part of a contract.
    pub implicit: bool,
}

#[derive(Clone, Debug)]
pub enum Claim {
    /// No run meets these states: `never P`, or `always` of their complement.
    Avoids(Predicate),
    Reachable(Predicate),
    Inductive(Predicate),
    Eventually(Predicate),
    /// Trace simulation between two instances, each expanded alone with its inputs open.
    Refines(Arc<[OpenComponent; 2]>),
    Contract(Arc<Contract>, Aspect),
}

impl Claim {
    /// The word before its condition in `.hyb`.
    pub fn word(&self) -> Option<&'static str> {
        match self {
            Self::Avoids(_) => Some("never"),
            Self::Reachable(_) => Some("reachable"),
            Self::Inductive(_) => Some("inductive"),
            Self::Eventually(_) => Some("eventually"),
            Self::Refines(_) | Self::Contract(..) => None,
        }
    }

    /// The states that it is about.
    pub fn condition(&self) -> Option<&Predicate> {
        match self {
            Self::Avoids(states) | Self::Reachable(states) | Self::Inductive(states) | Self::Eventually(states) => {
                Some(states)
            }
            Self::Refines(_) | Self::Contract(..) => None,
        }
    }
}

/// An instance on its own.
#[derive(Clone, Debug)]
pub struct OpenComponent {
    pub network: Network,
    /// Its scalar input variables and output variables, as indices into the network's signals.
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
    /// Its events that a parent can see, by port name, each with the word that declares its direction.
    pub events: Vec<(SmolStr, EventId, &'static str)>,
    /// One of its `shared` variables, which count among the outputs.
    pub shared: Option<Span>,
}

/// One controller definition, with one choice of arguments.
#[derive(Debug)]
pub struct Contract {
    /// No other contract of its network has this number, or its name.
    pub id: usize,
    pub name: SmolStr,
    pub settle: Option<Rational>,
    /// Each inport's `entry`, over the interface.
    pub entries: Vec<Predicate>,
    pub doubts: Vec<Caveat>,
    pub body: Body,
    /// The controller and its plant as ordinary automata, with a clock for elapsed time.
    pub trial: Network,
    /// By aspect, states of `trial` that break it.
    pub breaches: [Predicate; Aspect::ALL.len()],
}

#[derive(Debug)]
pub enum Body {
    Basic(Box<Loop>),
    Composed(Composition),
}

/// A basic controller in control of its plant. All conditions are over the network's variables.
#[derive(Debug)]
pub struct Loop {
    /// It starts in any of `starts`, and knows nothing of alarms.
    pub network: Network,
    /// By inport.
    pub starts: Vec<Predicate>,
    pub safe: Predicate,
    pub stable: Option<Predicate>,
    pub assume: Predicate,
    pub promise: Predicate,
    pub in_bounds: Predicate,
    /// By outport.
    pub alarms: Vec<Alarm>,
    /// The value of each variable of the interface.
    pub interface: Vec<(VarId, Term)>,
    /// By inport, the variables of the interface whose values carry over when control arrives,
    /// unless the [`Link`] changes them.
    pub kept: Vec<Vec<VarId>>,
}

#[derive(Debug)]
pub struct Composition {
    /// Each with the name of its instance.
    pub parts: Vec<(SmolStr, Arc<Contract>)>,
    /// Where each inport leads.
    pub inports: Vec<PortOf>,
    pub links: Vec<Link>,
    /// Whether a guard makes the links rest on the parts' promises.
    pub rests_on_promises: bool,
}
