//! Affine dynamics with jumps.
//!
//! A [`search`] follows each [`set`] forwards through a [`stay`], gathers what leaves it in a
//! [`cluster`], and closes loops with [`covers`]. Where it touches the target, [`hunt`] looks for a
//! witness on that path, and failing that [`decide`] searches more closely there.

mod atlas;
mod cluster;
mod condition;
mod covers;
mod decide;
mod edge;
mod excluded;
mod gradient;
mod hull;
mod hunt;
mod leg;
mod lookout;
mod parts;
mod probe;
mod progress;
mod scan;
mod search;
mod segment;
mod set;
mod site;
mod space;
mod stay;
mod steadied;
mod survey;
mod trial;
mod tuning;
mod unknowns;

pub use decide::decide;
pub use survey::survey;
