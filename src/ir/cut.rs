//! The record of what composition and simplification left out, and why.

use std::sync::Arc;

use super::expression::Atom;
use super::flat::Location;
use super::id::{AutomatonId, EventId, ModeId};
use super::model::Network;
use crate::source::Span;

/// What identifies a flat location, whatever its number.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub modes: Arc<[ModeId]>,
    pub piece: Vec<u32>,
}

#[derive(Clone, Debug)]
pub struct Cut {
    /// The location, or the source of the transition.
    pub place: Place,
    /// `None` for a location.
    pub target: Option<Place>,
    pub reason: Reason,
    /// The lines that it was made of.
    pub lines: Vec<Span>,
}

#[derive(Clone, Debug)]
pub enum Reason {
    /// These atoms of the location's invariant contradict each other.
    EmptyInvariant(Vec<Atom>),
    NoPath,
    MergedInto(Place),
    /// These atoms of the guard and the invariant contradict each other.
    EmptyGuard(Vec<Atom>),
    /// Nobody takes the other side of this event here.
    Unmatched(EventId),
    /// The new state breaks the target's invariant.
    ClosedTarget,
    /// It is hidden, stays where it is and changes nothing.
    Idle,
    Duplicate,
    /// Others with the same effect and target are enabled wherever it is.
    Subsumed,
    /// These bounds always hold in its source, and rule it out.
    Dynamics(Vec<Atom>),
}

impl Location {
    pub fn place(&self) -> Place {
        Place { modes: self.modes.clone(), piece: self.piece.clone() }
    }
}

impl Cut {
    pub fn location(network: &Network, place: Place, reason: Reason) -> Self {
        let modes = place.modes.iter().enumerate().filter(|(at, _)| network.automata[*at].modes.len() > 1);
        let lines = modes.map(|(at, mode)| network.mode(AutomatonId::new(at), *mode).span).collect();
        Self { place, target: None, reason, lines }
    }
}
