//! The command line: arguments, files and the terminal.

mod check;
mod compile;
mod completions;
mod drafts;
mod explain;
mod files;
mod fmt;
mod import;
mod lsp;
mod options;
mod progress;
mod reach;
mod simulate;
mod terminal;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::syntax::tree::STACK_BYTES;
use terminal::{Failure, Status};

/// Checks, flattens, exports and verifies models of hybrid systems.
///
/// MODEL is a `.hyb` file or a SpaceEx `.xml` file. The exit status is 0 for success, 1 for a
/// violated assertion, 2 for a wrong model, file or option, and 3 for an undecided result.
#[derive(Parser)]
#[command(name = "hyb", version)]
#[command(after_help = "Examples:\n  hyb check tank.hyb\n  hyb verify tank.hyb --report tank.html\n  \
                        hyb compile tank.hyb -o tank.xml\n  hyb verify --help")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Arguments),
    Compile(compile::Arguments),
    Import(import::Arguments),
    Fmt(fmt::Arguments),
    Verify(verify::Arguments),
    Reach(reach::Arguments),
    Simulate(simulate::Arguments),
    Explain(explain::Arguments),
    Lsp(lsp::Arguments),
    Completions(completions::Arguments),
}

impl Command {
    fn run(self) -> Result<Status, Failure> {
        match self {
            Self::Check(arguments) => check::run(arguments),
            Self::Compile(arguments) => compile::run(arguments),
            Self::Import(arguments) => import::run(arguments),
            Self::Fmt(arguments) => fmt::run(arguments),
            Self::Verify(arguments) => verify::run(arguments),
            Self::Reach(arguments) => reach::run(arguments),
            Self::Simulate(arguments) => simulate::run(arguments),
            Self::Explain(arguments) => explain::run(arguments),
            Self::Lsp(arguments) => lsp::run(arguments),
            Self::Completions(arguments) => completions::run(arguments, Arguments::command()),
        }
    }
}

/// Runs the command that the process's arguments name.
pub fn run() -> ExitCode {
    let command = Arguments::parse().command;
    let worker =
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| command.run().unwrap_or_else(Failure::report));
    let status = match worker.map(|worker| worker.join()) {
        Ok(Ok(status)) => status,
        Ok(Err(_)) => Failure::Message("this is a fault in hyb, not in your model; please report it".into()).report(),
        Err(error) => Failure::Message(format!("cannot start: {error}")).report(),
    };
    ExitCode::from(status as u8)
}
