//! The support-function engine, for affine dynamics in dense time.
//!
//! [`system`] turns a location into matrices and sets, and a [`flowpipe`] answers questions about its
//! runs with [`sweep`]s. [`pursuit`] and [`ranges`] choose the questions. Models with jumps go to [`hybrid`].

mod adjoint;
mod argument;
mod bound;
mod chart;
mod decide;
mod flow;
mod flowpipe;
mod form;
mod hybrid;
mod piecewise;
mod plan;
mod pursuit;
mod query;
mod ranges;
mod sets;
mod slices;
mod start;
mod support;
mod sweep;
mod system;
mod track;
mod window;
mod witness;

pub use bound::bound;
pub use decide::decide;
pub use slices::slices;
