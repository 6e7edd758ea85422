//! Reachability: the engines, and the questions and answers that they share.

pub mod affine;
pub mod exact;
mod outcome;
mod run;

pub use outcome::{Bounds, Deadline, Limits, Outcome, Places, Slices};
pub use run::{Control, Flaw, Piece, Referee, Run, Stay};
