//! What a controller claims, and the ports and links through which control passes.
//!
//! A composed controller sees its parts through the *interface*: variables that stand for the
//! controllers' inputs and outputs by name, numbered alike in all contracts of one network.

use smol_str::SmolStr;

use super::expression::Predicate;
use super::id::VarId;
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
