//! `hyb import`

use std::path::PathBuf;

use clap::Args;

use super::files;
use super::terminal::{self, Failure, Status};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::disk::Disk;
use crate::load::{self, Input};
use crate::source::{Sources, Span};
use crate::spaceex;
use crate::syntax::format;

/// Turns a SpaceEx model into `.hyb`, with its hierarchy, names and notes
#[derive(Args)]
#[command(after_help = "Examples:\n  hyb import model.xml -o model.hyb\n  hyb import model.xml --cfg unsafe.cfg")]
pub struct Arguments {
    /// A SpaceEx `.xml` file
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// Where to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The configuration; with none, the result is a library of components [default: the one beside the model]
    #[arg(long, value_name = "FILE")]
    cfg: Option<PathBuf>,
    /// The component that becomes the system [default: the one that the cfg names]
    #[arg(long, value_name = "NAME")]
    system: Option<String>,
}

pub fn run(arguments: Arguments) -> Result<Status, Failure> {
    let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
    let input = load::open(&Disk, &arguments.path, arguments.cfg.as_deref(), &mut sources);
    let tree = match input.map_err(|error| Failure::of(&error, &sources))? {
        Input::SpaceEx { xml, cfg } => {
            spaceex::import(&sources, xml, cfg, arguments.system.as_deref(), &mut diagnostics)
        }
        Input::Hyb(file) => {
            let error = Diagnostic::new("E0002", Span::new(file, 0, 0), "this is not SpaceEx XML");
            return Err(Failure::of(&error.help("`hyb import` takes a SpaceEx `.xml` file"), &sources));
        }
    };
    let failed = diagnostics.errors() > 0;
    terminal::show(&diagnostics.into_sorted(), &sources);
    if failed {
        return Err(Failure::Reported);
    }
    files::check(&[(arguments.output.as_deref(), "hyb")], &sources)?;
    files::write_or_print(arguments.output.as_deref(), &format::print(&tree))?;
    Ok(Status::Success)
}
