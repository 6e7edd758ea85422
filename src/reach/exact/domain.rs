//! What a search needs of its sets of states.

use super::task::Stop;
use crate::ir::ModeId;

use crate::math::{Constraint, Linear, Rational};

/// What a step does to the axes.
pub struct Change {
    /// How many unknowns it has beyond the axes. They may take any values that `guard` allows.
    pub unknowns: usize,
    pub guard: Vec<Constraint>,
    pub assignments: Vec<(usize, Linear<usize>)>,
}

/// Convex sets over the axes of a layout. Every operation is exact, except [`Domain::blur`].
pub trait Domain {
    /// Never empty.
    type Set: Clone;
    type Guard;
    type Update;
    /// How the axes move in a location, and which of them are dead there.
    type Motion;

    fn guard(&self, constraints: &[Constraint]) -> Result<Self::Guard, Stop>;
    fn update(&self, change: &Change) -> Result<Self::Update, Stop>;
    /// `rates` constrains the derivatives of the live axes. It is `None` where time cannot pass.
    fn motion(&self, rates: Option<&[Constraint]>, dead: &[usize]) -> Result<Self::Motion, Stop>;

    fn set(&self, guard: &Self::Guard) -> Result<Option<Self::Set>, Stop>;
    fn meet(&self, set: &Self::Set, guard: &Self::Guard) -> Result<Option<Self::Set>, Stop>;
    /// The part of the set that can take the step, with the step's further unknowns.
    fn enable(&self, set: &Self::Set, update: &Self::Update) -> Result<Option<Self::Set>, Stop>;
    /// What the step, if there is one, makes of the set that it enables, with the dead axes set free.
    fn land(&self, set: Self::Set, update: Option<&Self::Update>, motion: &Self::Motion) -> Result<Self::Set, Stop>;
    /// The states after any delay above zero, and perhaps some of the set itself.
    fn elapse(&self, set: &Self::Set, motion: &Self::Motion) -> Result<Self::Set, Stop>;
    /// Whether [`Domain::elapse`] always keeps the whole set.
    fn keeps_start(&self, motion: &Self::Motion) -> bool;
    /// Sets that together hold this one, and from which the same steps can be taken.
    fn blur(&self, set: Self::Set, modes: &[ModeId]) -> Result<Vec<Self::Set>, Stop>;

    fn includes(&self, large: &Self::Set, small: &Self::Set) -> bool;
    fn constraints(&self, set: &Self::Set) -> Vec<Constraint>;
    /// `None` is infinite.
    fn supremum(&self, set: &Self::Set, form: &Linear<usize>) -> Option<Rational>;
    /// About how many bytes it holds.
    fn size(&self, set: &Self::Set) -> usize;
}
