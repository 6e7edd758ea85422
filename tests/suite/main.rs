//! Tests of the `hyb` command, as its users run it.

mod affine;
mod check;
mod support;
