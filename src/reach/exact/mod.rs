//! The exact engine, for timed, rectangular and linear hybrid automata.
//!
//! A [`space`] pairs the locations that it meets with the values of the discrete variables, and keeps
//! the rest of the state in the sets of a [`domain`]: [`zones`] where they do, and [`polyhedra`]
//! otherwise. The [`search`] finds exactly what is reachable, and [`path`] makes a run of it. The
//! [`skeleton`] and the [`hull`]s find more than is reachable, and sooner.

mod bounds;
mod ceilings;
mod challenges;
mod conditions;
mod decide;
mod domain;
mod hull;
mod inductive;
mod jumps;
mod layout;
mod liveness;
mod moves;
mod path;
mod polyhedra;
mod ports;
mod rates;
mod refines;
mod relation;
mod search;
mod skeleton;
mod space;
mod task;
mod zones;

pub use bounds::{bound, slices};
pub use decide::{Answer, Question, decide};
pub use inductive::{Breach, breach, initial};
pub use path::{Link, Point};
pub use rates::may_suit;
pub use refines::refutation;
pub use task::{Progress, Stop, Task};
