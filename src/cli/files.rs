//! Writing files whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::terminal::Failure;
use crate::disk::folder_of;
use crate::source::Sources;

/// A file that has been written under another name, and is not yet in its place.
pub struct Draft {
    path: PathBuf,
    /// `None` for a device or a pipe, which is written directly.
    file: Option<NamedTempFile>,
}

fn cannot_write(path: &Path, error: io::Error) -> Failure {
    let why =
        if error.kind() == io::ErrorKind::NotFound { "there is no such folder".into() } else { error.to_string() };
    Failure::Message(format!("cannot write `{}`: {}", path.display(), why.split(" at path ").next().unwrap_or(&why)))
}

/// Refuses a path that is one of the model's own files.
pub fn refuse_input(path: &Path, inputs: &Sources) -> Result<(), Failure> {
    let real = fs::canonicalize(path).ok();
    if real.is_some() && inputs.iter().any(|(_, input)| fs::canonicalize(&input.path).ok() == real) {
        return Err(Failure::Message(format!(
            "`{}` is an input, so it is not written over; choose another name",
            path.display()
        )));
    }
    Ok(())
}

impl Draft {
    /// Writes the content, unless `path` is one of the `inputs`.
    pub fn new(
        path: &Path,
        inputs: &Sources,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Self, Failure> {
        refuse_input(path, inputs)?;
        Self::write(path, content).map_err(|error| cannot_write(path, error))
    }

    fn write(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<Self> {
        let fill = |file: &File| {
            let mut output = BufWriter::with_capacity(1 << 16, file);
            content(&mut output).and_then(|()| output.flush())
        };
        let old = fs::metadata(path).ok();
        if old.as_ref().is_some_and(|old| !old.is_file()) {
            return fill(&File::options().write(true).open(path)?).map(|()| Self { path: path.into(), file: None });
        }
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let file = tempfile::Builder::new().prefix(".hyb-").make_in(folder_of(&path), |path| File::create_new(path))?;
        old.map_or(Ok(()), |old| file.as_file().set_permissions(old.permissions()))?;
        fill(file.as_file()).map(|()| Self { path, file: Some(file) })
    }

    /// Puts it in its place, in one step.
    pub fn publish(self) -> Result<(), Failure> {
        self.file.map_or(Ok(()), |file| {
            file.persist(&self.path).map(drop).map_err(|failure| cannot_write(&self.path, failure.error))
        })
    }
}

/// Writes one file, whole or not at all, and never over one of the `inputs`.
pub fn write(
    path: &Path,
    inputs: &Sources,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    Draft::new(path, inputs, content)?.publish()
}

/// Writes text to a file as [`write`] does, or with no path to standard output.
pub fn write_or_print(path: Option<&Path>, inputs: &Sources, text: &str) -> Result<(), Failure> {
    match path {
        Some(path) => write(path, inputs, |output| output.write_all(text.as_bytes())),
        None => super::terminal::print(text),
    }
}
