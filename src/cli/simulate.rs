//! `hyb simulate`

use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use rayon::prelude::*;

use super::files;
use super::options::{AnalysisOptions, Model, ModelOptions, names};
use super::terminal::{self, Failure, Status};
use crate::diagnostic::Diagnostic;
use crate::ir::Network;
use crate::report::{Table, run_plot};
use crate::simulate::{Plan, Simulator, Trace};
use crate::source::Sources;
use crate::verify::signals_beside_time;

/// Runs are made in batches, so that their text need not all be held at once.
const BATCH: u64 = 64;
/// The most runs that are drawn, and the most whose early end is told.
const MOST_DRAWN: usize = 200;
const MOST_TOLD: usize = 10;

/// Simulates runs, and writes them as CSV
#[derive(Args)]
#[command(after_help = "Examples:\n  hyb simulate ball.hyb --horizon 10 -o ball.csv\n  \
                        hyb simulate ball.hyb --horizon 10 --runs 20 --vars x,v --plot ball.svg")]
pub struct Arguments {
    /// A `.hyb` or SpaceEx `.xml` file
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// Where to write the CSV [default: standard output]
    #[arg(short, long, value_name = "OUT.csv")]
    output: Option<PathBuf>,
    /// How many runs
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    runs: u64,
    /// Decides the initial states, the inputs and the choice of transitions
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// The signals, with commas between [default: the model's `vars`, or all]
    #[arg(long, value_name = "NAMES")]
    vars: Vec<String>,
    /// Draws the runs: two `--vars` against each other, and otherwise each over time
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    analysis: AnalysisOptions,
}

/// What is kept of the runs once their rows are written.
#[derive(Default)]
struct Tally {
    drawn: Vec<Trace>,
    ended_early: usize,
    is_cut_short: bool,
    error: Option<Diagnostic>,
}

pub fn run(arguments: Arguments) -> Result<Status, Failure> {
    let Model { sources, network } = arguments.model.load(&arguments.path, &[], &arguments.analysis)?;
    files::check(&[(arguments.output.as_deref(), "csv"), (arguments.plot.as_deref(), "svg")], &sources)?;
    let (names, failure) = (names(&arguments.vars), |error| Failure::of(&error, &sources));
    let horizon = network
        .time_of_interest()
        .ok_or_else(|| Failure::Message("say how long to simulate, as in `--horizon 10`".into()))?;
    let signals = signals_beside_time(&network, &names).map_err(failure)?;
    let terms: Vec<_> = signals.iter().map(|signal| signal.1.term.clone()).collect();
    let (simulator, plan) = (
        Simulator::new(&network, &terms, None).map_err(failure)?,
        Plan::new(&network, horizon.to_f64(), arguments.seed),
    );
    let table = Table { network: &network, signals: &signals, has_several_runs: arguments.runs > 1 };
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(network.settings.threads.unwrap_or(0).min(arguments.runs as usize))
        .build();
    let pool = pool.map_err(|error| Failure::Message(format!("cannot start threads: {error}")))?;
    let mut tally = Tally::default();
    let mut write = |out: &mut dyn Write| -> io::Result<()> {
        out.write_all(table.header().as_bytes())?;
        for first in (0..arguments.runs).step_by(BATCH as usize) {
            let one = |number: u64| {
                simulator.run(&plan, number).map(|trace| (number + 1, table.rows(number + 1, &trace), trace))
            };
            for result in
                pool.install(|| (first..arguments.runs.min(first + BATCH)).into_par_iter().map(one).collect::<Vec<_>>())
            {
                let Ok((number, rows, trace)) = result.map_err(|error| tally.error = Some(error)) else {
                    return Ok(());
                };
                out.write_all(rows.as_bytes())?;
                tally.count(&network, &sources, number, trace, arguments.plot.is_some());
            }
            if tally.is_cut_short && std::time::Instant::now() > plan.deadline {
                break;
            }
        }
        Ok(())
    };
    let mut outputs = files::Outputs::default();
    match &arguments.output {
        Some(path) => outputs.add(path, &mut write)?,
        None => terminal::stream(&mut write)?,
    }
    if tally.ended_early > MOST_TOLD {
        terminal::note(&format!("note: {} more runs ended early\n", tally.ended_early - MOST_TOLD));
    }
    tally.error.map_or(Ok(()), |error| Err(failure(error)))?;
    if let Some(path) = &arguments.plot {
        outputs.add(path, |out| out.write_all(run_plot(&network, &signals, &names, &tally.drawn).as_bytes()))?;
    }
    outputs.publish()?;
    Ok(if tally.is_cut_short { Status::Unknown } else { Status::Success })
}

impl Tally {
    fn count(&mut self, network: &Network, sources: &Sources, number: u64, trace: Trace, is_drawn: bool) {
        if let Some((why, span)) = trace.complaint(network) {
            self.ended_early += 1;
            if self.ended_early <= MOST_TOLD {
                terminal::note(&format!("{}: run {number}: {why}\n", sources.locate(span)));
            }
        }
        self.is_cut_short |= trace.is_cut_short();
        self.drawn.extend(Some(trace).filter(|_| is_drawn && self.drawn.len() < MOST_DRAWN));
    }
}
