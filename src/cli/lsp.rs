//! `hyb lsp`

use clap::Args;

use super::terminal::{Failure, Status};

/// Runs the language server, on standard input and output
#[derive(Args)]
#[command(after_help = "Your editor starts this; docs/editors.md has the set-up.\n\nExamples:\n  hyb lsp")]
pub struct Arguments {
    /// Accepted for editors that pass it; there is no other transport
    #[arg(long)]
    stdio: bool,
}

/// The protocol asks for status 1 when the end comes with no `shutdown`.
pub fn run(_: Arguments) -> Result<Status, Failure> {
    let was_shut_down = crate::lsp::serve().map_err(|error| Failure::Message(format!("cannot start: {error}")))?;
    Ok(if was_shut_down { Status::Success } else { Status::Violated })
}
