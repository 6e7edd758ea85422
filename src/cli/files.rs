//! Writing files whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use super::drafts::Draft;
use super::terminal::Failure;
use crate::disk::folder_of;
use crate::source::Sources;

/// Extensions that say what a file holds, so that writing something else there is a slip.
const FORMATS: [&str; 16] = [
    "cfg", "csv", "dot", "eps", "gif", "html", "hyb", "jpeg", "jpg", "json", "mat", "pdf", "png", "svg", "xlsx", "xml",
];

fn cannot_write(path: &Path, error: io::Error) -> Failure {
    let why =
        if error.kind() == io::ErrorKind::NotFound { "there is no such folder".into() } else { error.to_string() };
    Failure::Message(format!("cannot write `{}`: {}", path.display(), why.split(" at path ").next().unwrap_or(&why)))
}

/// The format that a path's extension names.
pub fn format_of(path: &Path) -> Option<&'static str> {
    FORMATS.into_iter().find(|format| path.extension().is_some_and(|found| found.eq_ignore_ascii_case(format)))
}

/// Whether it is a device, a pipe or one of the standard streams, which are written directly.
pub fn is_stream(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|stream| path.starts_with(stream))
        || fs::metadata(path).is_ok_and(|old| !old.is_file() && !old.is_dir())
}

/// Finds out, before the work is done, whether these outputs can be written. Each has its format.
pub fn check(outputs: &[(Option<&Path>, &str)], inputs: &Sources) -> Result<(), Failure> {
    let mut places = Vec::new();
    for (path, format) in outputs.iter().filter_map(|(path, format)| Some((path.filter(|it| !is_stream(it))?, format)))
    {
        let refuse = |why: &str| Err(Failure::Message(format!("`{}` {why}", path.display())));
        let place = place_of(path);
        if inputs.iter().any(|(_, input)| fs::canonicalize(&input.path).is_ok_and(|input| input == place)) {
            return refuse("is an input, so it is not written over; choose another name");
        }
        if format_of(path).is_some_and(|named| named != *format) {
            return refuse(&format!("would hold {}; give it a name that ends in `.{format}`", format.to_uppercase()));
        }
        if places.contains(&place) {
            return refuse("is given for two outputs; choose another name for one");
        }
        draft(path).map_err(|error| cannot_write(path, error))?;
        places.push(place);
    }
    Ok(())
}

/// Where a path leads, whether or not the file exists yet.
fn place_of(path: &Path) -> PathBuf {
    let follow = |link: &PathBuf| Some(folder_of(link).join(fs::read_link(link).ok()?));
    let end = std::iter::successors(Some(path.to_path_buf()), follow).take(40).last().unwrap_or_default();
    match (fs::canonicalize(folder_of(&end)), end.file_name()) {
        (Ok(folder), Some(name)) => folder.join(name),
        _ => end,
    }
}

/// An empty draft, with the permissions of the file that it will replace.
fn draft(path: &Path) -> io::Result<(Draft, File)> {
    if path.is_dir() || path.as_os_str().as_encoded_bytes().last().is_none_or(|last| *last == b'/') {
        return Err(io::Error::other("that names a folder, not a file"));
    }
    let old = match File::options().append(true).open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        opened => Some(opened?.metadata()?.permissions()),
    };
    if old.as_ref().is_some_and(|old| old.readonly()) {
        return Err(io::Error::other("it is read-only"));
    }
    let (draft, file) = Draft::create(place_of(path))?;
    old.map_or(Ok(()), |old| file.set_permissions(old)).map(|()| (draft, file))
}

/// Files that belong together. None takes its place until all are written.
#[derive(Default)]
pub struct Outputs(Vec<Draft>);

impl Outputs {
    /// Writes one, to a path that has passed [`check`].
    pub fn add(&mut self, path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
        let fill = |file: File| {
            let mut output = BufWriter::with_capacity(1 << 16, file);
            content(&mut output).and_then(|()| output.flush())
        };
        let written = if is_stream(path) {
            File::options().append(true).open(path).and_then(fill)
        } else {
            draft(path).and_then(|(draft, file)| fill(file).map(|()| self.0.push(draft)))
        };
        written.map_err(|error| cannot_write(path, error))
    }

    pub fn publish(self) -> Result<(), Failure> {
        Draft::publish(&self.0).map_err(|(path, error)| cannot_write(path, error))
    }
}

/// Writes one file.
pub fn write(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    let mut outputs = Outputs::default();
    outputs.add(path, content)?;
    outputs.publish()
}

/// Writes text to a file, or with no path to standard output.
pub fn write_or_print(path: Option<&Path>, text: &str) -> Result<(), Failure> {
    match path {
        Some(path) => write(path, |output| output.write_all(text.as_bytes())),
        None => super::terminal::print(text),
    }
}
