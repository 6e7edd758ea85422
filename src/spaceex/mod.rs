//! Reading and writing SpaceEx XML and cfg files.

mod read;
mod results;
mod write;

pub use read::{import, read};
pub use results::{Intervals, write_gen};
pub use write::{Export, components_hyb, flat_hyb, variable_count, with_deadlines};
