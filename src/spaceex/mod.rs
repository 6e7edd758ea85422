//! Reading and writing SpaceEx XML and cfg files.

mod read;
mod write;

pub use read::{import, read};
pub use write::{Export, flat_hyb, with_deadlines};
