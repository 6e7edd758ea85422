//! `hyb check`

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use rustc_hash::FxHashSet;

use super::options::ModelOptions;
use super::terminal::{self, Failure, Status};
use crate::diagnostic::render;
use crate::disk::Disk;
use crate::load;

/// Reports what is wrong with models, and what does not fit together
#[derive(Args)]
#[command(after_help = "Examples:\n  hyb check tank.hyb\n  hyb check --format short --deny-warnings models/*.hyb")]
pub struct Arguments {
    /// `.hyb` or SpaceEx `.xml` files
    #[arg(value_name = "MODEL", required = true)]
    models: Vec<PathBuf>,
    /// `human` goes to standard error, the others to standard output
    #[arg(long, value_enum, default_value = "human")]
    format: Format,
    /// Fails on warnings too
    #[arg(long)]
    deny_warnings: bool,
    #[command(flatten)]
    model: ModelOptions,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Human,
    Short,
    Json,
}

pub fn run(arguments: Arguments) -> Result<Status, Failure> {
    let (mut failed, mut entries, mut earlier) = (false, Vec::new(), FxHashSet::default());
    for path in &arguments.models {
        let load::Loaded { sources, mut diagnostics, .. } = load::check(&Disk, path, &arguments.model.selection(&[]));
        failed |= diagnostics.iter().any(|diagnostic| diagnostic.is_error() || arguments.deny_warnings);
        // A mistake in a file that several of the models use is shown once.
        diagnostics.retain(|diagnostic| earlier.insert(render::short(diagnostic, &sources)));
        match arguments.format {
            Format::Human => terminal::show(&diagnostics, &sources),
            Format::Short => terminal::print(
                &diagnostics.iter().map(|diagnostic| render::short(diagnostic, &sources)).collect::<String>(),
            )?,
            Format::Json => entries.extend(diagnostics.iter().map(|diagnostic| render::json(diagnostic, &sources))),
        }
    }
    if arguments.format == Format::Json {
        terminal::print(&format!("{}\n", serde_json::json!({ "diagnostics": entries })))?;
    }
    Ok(if failed { Status::Wrong } else { Status::Success })
}
