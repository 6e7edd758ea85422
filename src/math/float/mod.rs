//! Floating-point numerics: matrices, exponentials, polytopes and polynomials.

pub mod bernstein;
mod exponential;
mod interval;
mod matrix;
mod polygon;
mod polytope;
mod scalar;
mod simplex;
mod sparse;
mod stride;
mod taylor;
#[cfg(test)]
mod tests;

pub use exponential::Exponential;
pub use interval::*;
pub use polygon::{Point, cut};
pub use polytope::{Polytope, Shadow};
pub use scalar::*;
pub use simplex::{Row, Simplex};
pub use sparse::Sparse;
pub use stride::{FLUSHED, Strides};
pub use taylor::{Arc, Integrator};
