//! Tests of the `hyb` command, as its users run it.

mod affine;
mod cases;
mod check;
mod compile;
mod contract_cases;
mod contracts;
mod diagnostics;
mod docs;
mod equivalence;
mod exact;
mod facade;
mod fmt;
mod habits;
mod help;
mod hunt;
mod hybrid;
mod import;
mod library;
#[cfg(target_os = "linux")]
mod limits;
mod lsp;
mod markdown;
mod meaning;
#[cfg(target_os = "linux")]
mod outputs;
mod random;
mod report;
mod results;
mod saved;
mod simplify;
mod simulate;
mod spaceex_meaning;
mod support;
mod sx;
mod verdicts;
