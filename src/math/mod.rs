//! Numbers, linear forms and the solvers over them. Nothing here knows of automata.

pub mod float;
mod linear;
pub mod lp;
mod meter;
pub mod polyhedra;
mod rational;
pub mod sdp;
pub mod zone;

pub use linear::{Constraint, Key, Linear, Relation};
pub use meter::{Exhausted, Meter};
pub use rational::{MAX_DIGITS, Rational};
