//! A network's scalar variables, and the names that users know them by.

use std::sync::Arc;

use smol_str::SmolStr;

use super::expression::{Atom, Predicate, Term};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Variable {
    /// The dotted path, such as `bob[2].x` or `plant.x[1]`.
    pub name: SmolStr,
    pub span: Span,
    pub role: Role,
    pub sort: Sort,
}

impl Variable {
    /// Whether only a step can change it.
    pub fn is_stepwise(&self) -> bool {
        self.role == Role::State && self.sort.is_discrete()
    }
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

    /// Its rate where no flow mentions it. `None` is any rate.
    pub fn usual_rate(&self) -> Option<i64> {
        (*self != Self::Real).then_some(i64::from(*self == Self::Clock))
    }

    /// Whether it is constant while time passes.
    pub fn is_discrete(&self) -> bool {
        !matches!(self, Self::Real | Self::Clock)
    }
}

/// A name that the user can ask for, and its value over [`super::Network::variables`].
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
