//! Runs of the flat automaton, as engines give them for witnesses.

use std::sync::Arc;

use crate::ir::{Atom, Effect, Location, Symbol, Term};
use crate::math::Rational;

/// Stays in locations, joined by steps. It is never empty.
#[derive(Clone, Debug)]
pub struct Run {
    pub stays: Vec<Stay>,
}

#[derive(Clone, Debug)]
pub struct Stay {
    /// The step that led here. `None` on the first stay.
    pub entry: Option<Arc<Effect>>,
    pub location: Arc<Location>,
    /// The values on arrival, by variable. Those that the location defines mean nothing.
    pub start: Vec<Rational>,
    pub duration: Rational,
    /// The values on leaving, by variable. The referee fills them in.
    pub end: Vec<f64>,
    pub controls: Vec<Control>,
    /// Ascending, from 0. Each lasts until the next, and the last may begin at the very end. Empty
    /// when the stay is only the instant of `start`.
    pub pieces: Vec<Piece>,
}

/// A value or a rate that the location leaves open. It equals `base` plus an offset that the run chooses.
#[derive(Clone, Debug)]
pub struct Control {
    pub symbol: Symbol,
    /// Affine in the state, and mostly zero.
    pub base: Term,
}

/// A stretch of a stay with constant offsets.
#[derive(Clone, Debug)]
pub struct Piece {
    /// Measured from the start of the stay.
    pub from: f64,
    /// By control.
    pub offsets: Vec<f64>,
}

/// Why a run is no witness.
#[derive(Clone, Debug)]
pub enum Flaw {
    /// It is outside this atom of the invariant at this time of its last stay.
    Leaves { atom: Atom, time: f64 },
    /// It does not start where it may, or does not clearly meet the target.
    Misses,
}

/// Checks the runs that an engine proposes, by means of its own.
pub trait Referee: Sync {
    /// The run, perhaps cut short, if it starts in `start` and ends in `target`.
    ///
    /// No floating-point run ends exactly on a hyperplane. With `straddled`, the engine vouches
    /// that runs end on both sides of the target's equation, so that one near it will do.
    fn judge(&self, run: Run, start: &[Atom], target: &[Atom], straddled: bool) -> Result<Run, Flaw>;

    /// The run, which may have jumps, if it starts in `start` and ends in one of the `targets`.
    fn retrace(&self, run: Run, start: &[Atom], targets: &[Vec<Atom>]) -> Option<Run>;
}
