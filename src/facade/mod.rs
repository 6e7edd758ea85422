//! The library's public face. Everything here must keep working in every later release.

mod analysis;
mod compile;
mod model;
mod simulate;
mod stack;

pub use compile::Compiled;
pub use model::{Error, Message, Model, Options};
pub use simulate::Run;

pub use crate::verify::{Judgement, Reach, Verdict, Witness};
