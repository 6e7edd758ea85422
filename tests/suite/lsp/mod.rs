//! The language server, through the protocol.

mod client;
mod diagnostics;
mod requests;
