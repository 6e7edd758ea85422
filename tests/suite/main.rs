//! Tests of the `hyb` command, as its users run it.

mod affine;
mod check;
mod compile;
mod fmt;
mod import;
mod spaceex_meaning;
mod support;
mod sx;
