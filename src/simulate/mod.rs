//! Single runs of a network, in floating point, with the nondeterminism drawn from a seed.

mod chance;
mod choice;
mod events;
mod formula;
mod motion;
mod runner;
mod search;
mod stage;
mod trace;
mod world;

pub use search::find_witness;
pub use trace::{Ending, Leg, Trace};
pub use world::{Plan, Simulator};
