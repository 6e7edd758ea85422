//! A modelling language, compiler and verifier for hybrid systems.
//!
//! [`Model::load`] reads and checks a model, and the methods of [`Model`] do what the commands of
//! the same names do.

#![warn(missing_docs)]

mod check;
mod cli;
mod compile;
mod compose;
mod contract;
mod diagnostic;
mod disk;
mod facade;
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
mod verify;

pub use facade::*;

/// The entry point of the `hyb` binary. It is no part of the library's interface.
#[doc(hidden)]
pub use cli::run as run_command_line;
