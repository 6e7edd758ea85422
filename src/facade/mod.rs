//! The library's public face. Everything here must keep working in every later release.

mod analysis;
mod compile;
mod model;

pub use compile::Compiled;
pub use model::{Error, Message, Model, Options};

pub use crate::verify::{Judgement, Reach, Verdict, Witness};
