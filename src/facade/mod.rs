//! The library's public face. Everything here must keep working in every later release.

mod model;

pub use model::{Error, Message, Model, Options};
