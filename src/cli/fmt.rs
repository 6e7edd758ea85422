//! `hyb fmt`

use std::path::{Path, PathBuf};

use clap::Args;

use super::files;
use super::terminal::{self, Failure, Status};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::disk::Disk;
use crate::load;
use crate::source::{Sources, Span, World, encode_like};
use crate::syntax::format::format;

/// Formats `.hyb` files in place; one that does not parse is left as it is
#[derive(Args)]
#[command(after_help = "Examples:\n  hyb fmt tank.hyb\n  hyb fmt --check models/*.hyb")]
pub struct Arguments {
    /// `.hyb` files
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// Changes nothing: lists the files that are not formatted, and exits with 1 if there are any
    #[arg(long)]
    check: bool,
}

pub fn run(arguments: Arguments) -> Result<Status, Failure> {
    let statuses = arguments.paths.iter().map(|path| one(path, arguments.check).unwrap_or_else(Failure::report));
    Ok(statuses.max_by_key(|status| *status as u8).unwrap_or(Status::Success))
}

fn one(path: &Path, check: bool) -> Result<Status, Failure> {
    let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
    let file = load::read(&Disk, path, &mut sources).map_err(|error| Failure::of(&error, &sources))?;
    let text = &sources.file(file).text;
    if text.trim_start().starts_with('<') {
        let error = Diagnostic::new("E0002", Span::new(file, 0, 0), "this is XML, and only `.hyb` is formatted");
        return Err(Failure::of(&error.help("`hyb import` turns SpaceEx into `.hyb`"), &sources));
    }
    match format(file, text, &mut diagnostics) {
        None => {
            terminal::show(&diagnostics.into_sorted(), &sources);
            Err(Failure::Reported)
        }
        Some(formatted) if formatted == *text => Ok(Status::Success),
        Some(formatted) if check => {
            let same =
                text.split_inclusive('\n').zip(formatted.split_inclusive('\n')).take_while(|(old, new)| old == new);
            terminal::print(&format!("{}:{}: not formatted\n", path.display(), same.count() + 1))?;
            Ok(Status::Violated)
        }
        Some(formatted) => {
            let old = if text.is_ascii() || files::is_stream(path) { Ok(Vec::new()) } else { Disk.read(path) };
            files::write(path, |out| out.write_all(&encode_like(&old?, &formatted))).map(|()| Status::Success)
        }
    }
}
