//! The text of the language: tokens, the tree, and the parser between them.

pub mod tree;
