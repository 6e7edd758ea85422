//! What a controller claims, and all that its proof may use.
//!
//! A composed controller sees its parts through the *interface*: variables that stand for the
//! controllers' inputs and outputs by name, numbered alike in all contracts of one network.

use std::sync::Arc;

use smol_str::SmolStr;

use super::{Network, Predicate, Term, VarId};
use crate::math::Rational;
use crate::source::Span;

/// One of the claims of a contract. Each is about the runs that start through an inport, for as long
/// as the controller is in control and has not failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Aspect {
    /// The plant stays in its `safe` set.
    Safe,
    Assume,
    Promise,
    /// The plant is `stable` from the time of `settle` on.
    Settle,
    /// No alarm holds at the start, and an outport's `exit` holds while its alarm is raised.
    Ports,
    /// Each connected input stays within its bounds.
    InBounds,
}

impl Aspect {
    pub const ALL: [Self; 6] = [Self::Safe, Self::Assume, Self::Promise, Self::Settle, Self::Ports, Self::InBounds];

    pub fn name(self) -> &'static str {
        ["safe", "assume", "promise", "settle", "ports", "in_bounds"][self as usize]
    }
}

/// What `check` could not show of a claim, with the line that is the subject of the reason.
pub type Caveat = (Aspect, Span, &'static str);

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
pub struct Alarm {
    pub name: SmolStr,
    pub span: Span,
    pub condition: Predicate,
    pub rescue: Rational,
    pub exit: Predicate,
}

/// A part, and one of its inports or outports.
pub type PortOf = (usize, usize);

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

/// A connection from a part's outport.
#[derive(Debug)]
pub struct Link {
    pub from: PortOf,
    pub to: LinkEnd,
    /// Over the interface: what holds as control passes, before and after the link's updates.
    pub leaving: Predicate,
    pub arriving: Predicate,
    /// The outputs that its updates change, and the inputs that can jump as control passes.
    pub changed: Vec<VarId>,
}

#[derive(Clone, Copy, Debug)]
pub enum LinkEnd {
    Inport(PortOf),
    /// One of the whole's outports.
    Outport(usize),
}
