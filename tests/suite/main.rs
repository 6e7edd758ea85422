//! Tests of the `hyb` command, as its users run it.

mod affine;
mod cases;
mod check;
mod compile;
mod contracts;
mod diagnostics;
mod docs;
mod equivalence;
mod exact;
mod fmt;
mod help;
mod hunt;
mod hybrid;
mod import;
mod library;
mod lsp;
mod markdown;
mod random;
mod report;
mod results;
mod simplify;
mod simulate;
mod spaceex_meaning;
mod support;
mod sx;
mod verdicts;
