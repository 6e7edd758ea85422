//! `hyb reach`

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use serde_json::{Map, json};

use super::files;
use super::options::{AnalysisOptions, Model, ModelOptions, names};
use super::terminal::{self, Failure, Status};
use crate::report::cells::{digits, outward};
use crate::report::flowpipe_plot;
use crate::spaceex::{Intervals, write_gen};
use crate::verify::{Reach, Verifier, signals_beside_time};

/// Bounds the values that signals can take, in dense time
#[derive(Args)]
#[command(after_help = "Examples:\n  hyb reach car.hyb\n  hyb reach car.hyb --vars x,v --horizon 10 --json")]
pub struct Arguments {
    /// A `.hyb` or SpaceEx `.xml` file
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// The signals, with commas between [default: the cfg's `output-variables`, or all]
    #[arg(long, value_name = "NAMES")]
    vars: Vec<String>,
    /// Draws the flowpipe: two `--vars` against each other, and otherwise each over time
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
    /// Writes one JSON object to standard output
    #[arg(long)]
    json: bool,
    /// Writes one of SpaceEx's result formats to standard output
    #[arg(long, value_enum, conflicts_with = "json")]
    emit: Option<Emit>,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    analysis: AnalysisOptions,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Emit {
    /// Polygons in the plane of the first two signals
    Gen,
    /// Intervals, over all states and by location
    Intv,
}

pub fn run(arguments: Arguments) -> Result<Status, Failure> {
    let Model { sources, network } = arguments.model.load(&arguments.path, &[], &arguments.analysis)?;
    let names = names(&arguments.vars);
    let failure = |error| Failure::of(&error, &sources);
    let meter = super::progress::Meter::new();
    let show = |progress| meter.show(progress);
    let mut verifier = Verifier::new(&network, &sources).map_err(failure)?;
    verifier.progress = &show;
    let signals = signals_beside_time(&network, &names).map_err(failure)?;
    if let Some(path) = &arguments.plot {
        files::check(&[(Some(path), "svg")], &sources)?;
        let (svg, reason) = flowpipe_plot(&network, &sources, &signals, &names).map_err(failure)?;
        files::write(path, |output| output.write_all(svg.as_bytes()))?;
        reason.iter().for_each(|reason| terminal::note(&format!("note: the picture is incomplete: {reason}\n")));
    }
    let names: Vec<_> = names.iter().copied().filter(|name| network.find_signals(name).is_ok()).collect();
    if arguments.emit == Some(Emit::Gen) {
        let outline = verifier.outline(&names).inspect(|_| meter.clear()).map_err(failure)?;
        terminal::stream(|output| write_gen(&outline.polygons, digits, output))?;
        return Ok(conclude(outline.reason));
    }
    let Reach { bounds, places, complete, horizon, reason } =
        verifier.reach(&names).inspect(|_| meter.clear()).map_err(failure)?;
    if arguments.emit == Some(Emit::Intv) {
        let places = places.iter().map(|(modes, ranges)| (&**modes, &**ranges)).collect();
        terminal::stream(|output| Intervals { network: &network, bounds: &bounds, places }.write(outward, output))?;
        return Ok(conclude(reason));
    }
    if arguments.json {
        let bounds: Map<_, _> = bounds.into_iter().map(|(name, ends)| (name, json!(ends))).collect();
        let report = json!({ "bounds": bounds, "complete": complete, "horizon": horizon, "reason": reason });
        terminal::print(&format!("{report}\n"))?;
    } else {
        let width = bounds.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(60);
        terminal::stream(|output| {
            writeln!(
                output,
                "{}",
                horizon.map_or("For all time:".into(), |time| format!("Up to time {}:", digits(time)))
            )?;
            bounds.iter().try_for_each(|(name, (low, high))| {
                writeln!(output, "  {name:width$}  in [{}, {}]", outward(*low, -1.0), outward(*high, 1.0))
            })
        })?;
        return Ok(conclude(reason));
    }
    Ok(if complete { Status::Success } else { Status::Unknown })
}

/// Says why the result is incomplete, if it is.
fn conclude(reason: Option<String>) -> Status {
    reason.map_or(Status::Success, |reason| {
        terminal::note(&format!("incomplete: {reason}\n"));
        Status::Unknown
    })
}
