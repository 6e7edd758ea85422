//! Tests of the `hyb` command, as its users run it.

mod check;
mod support;
