//! Numbers, linear forms and the solvers over them. Nothing here knows of automata.

pub mod float;
mod linear;
pub mod lp;
mod rational;
pub mod sdp;

pub use linear::{Key, Linear, Relation};
pub use rational::{MAX_DIGITS, Rational};
