//! A modelling language, compiler and verifier for hybrid systems.
//!
//! [`Model::load`] reads and checks a `.hyb` or SpaceEx file, and the methods of [`Model`] do what
//! the commands of the same names do.
//!
//! ```
//! use hyb::{Model, Options, Verdict};
//!
//! // A room that cools from 20 degrees towards 10, so that it passes 15 at time ln 2.
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("room.hyb");
//! std::fs::write(&path, "system Room { output x; init x = 20; flow x' = 10 - x; }")?;
//!
//! let options = Options::new().assert("always x >= 15 within 0.69").assert("always x >= 15 within 0.7");
//! let results = Model::load(&path, &options)?.verify()?;
//! assert_eq!([results[0].verdict, results[1].verdict], [Verdict::Proved, Verdict::Violated]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod check;
mod cli;
mod compile;
mod compose;
mod contract;
mod diagnostic;
mod disk;
mod facade;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
mod ir;
mod load;
mod lsp;
mod math;
mod reach;
mod report;
mod simplify;
mod simulate;
mod source;
mod spaceex;
mod syntax;
#[cfg(test)]
mod tests;
mod verify;

pub use facade::*;

/// The entry point of the `hyb` binary. It is no part of the library's interface.
#[doc(hidden)]
pub use cli::run as run_command_line;
