//! The text of the language: tokens, the tree, and the parser between them.

mod build;
pub mod format;
mod layout;
mod mistakes;
mod parser;
pub mod token;
pub mod tree;

pub use layout::tokens;
pub use parser::{parse, parse_claim, parse_expression};
