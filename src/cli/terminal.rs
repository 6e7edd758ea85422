//! Standard output, standard error and the exit status.

use std::io::{self, IsTerminal, Write};

use crate::diagnostic::{Diagnostic, render};
use crate::source::Sources;

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Success = 0,
    /// An assertion is violated, or a file is not formatted.
    Violated = 1,
    /// The model, a file or the command line is wrong.
    Wrong = 2,
    Unknown = 3,
}

/// Why a command could not go on.
pub enum Failure {
    /// Its diagnostics have been shown.
    Reported,
    Message(String),
}

impl Failure {
    /// Shows an error in the model.
    pub fn of(error: &Diagnostic, sources: &Sources) -> Self {
        show(std::slice::from_ref(error), sources);
        Self::Reported
    }

    pub fn report(self) -> Status {
        if let Self::Message(message) = self {
            note(&format!("error: {message}\n"));
        }
        Status::Wrong
    }
}

/// Whether to colour what goes to this stream.
pub fn has_colour(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Writes to standard error. If that fails there is nowhere to say so.
pub fn note(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Shows diagnostics on standard error.
pub fn show(diagnostics: &[Diagnostic], sources: &Sources) {
    diagnostics.iter().for_each(|diagnostic| note(&render::human(diagnostic, sources, has_colour(&io::stderr()))));
}

/// Writes results to standard output. A reader that has gone away is no failure.
pub fn stream(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut output = io::BufWriter::with_capacity(1 << 16, io::stdout().lock());
    match write(&mut output).and_then(|()| output.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::Message(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

pub fn print(text: &str) -> Result<(), Failure> {
    stream(|output| output.write_all(text.as_bytes()))
}
