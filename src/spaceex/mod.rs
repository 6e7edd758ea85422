//! Reading and writing SpaceEx XML and cfg files.

mod read;

pub use read::{import, read};
