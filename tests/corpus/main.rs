//! Tests on the public models in `../shared/corpus/`, which is not part of the package. They are
//! ignored unless asked for: `cargo test --test corpus -- --ignored`.

mod hunt;
#[path = "../suite/random.rs"]
mod random;
mod simulate;
mod spaceex;
#[path = "../suite/support.rs"]
mod support;
mod verdicts;
