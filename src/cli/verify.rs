//! `hyb verify`

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::files;
use super::options::{AnalysisOptions, Model, ModelOptions};
use super::terminal::{self, Failure, Status};
use crate::diagnostic::nearest;
use crate::ir::Assertion;
use crate::load::Selection;

use crate::report::record::{csv, entry};
use crate::report::verdict::{list, text};
use crate::verify::{Verdict, Verifier};

/// Proves or refutes each assertion, in dense time
#[derive(Args)]
#[command(after_help = "Examples:\n  hyb verify car.hyb\n  \
                        hyb verify car.hyb --assert 'always x <= 3 within 10' --trace run.csv")]
pub struct Arguments {
    /// A `.hyb` or SpaceEx `.xml` file
    #[arg(value_name = "MODEL")]
    path: PathBuf,
    /// Replaces the model's assertions; repeatable
    #[arg(long = "assert", value_name = "CLAIM")]
    claims: Vec<String>,
    /// Checks only this assertion; repeatable
    #[arg(long, value_name = "NAME")]
    only: Vec<String>,
    /// Writes a witness as CSV: the first violation, or else the first run found for `reachable`
    #[arg(long, value_name = "OUT.csv")]
    trace: Option<PathBuf>,
    /// Writes a report: one HTML file with the verdicts, diagrams, plots and witnesses
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Writes one JSON object to standard output
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: ModelOptions,
    #[command(flatten)]
    analysis: AnalysisOptions,
}

pub fn run(arguments: Arguments) -> Result<Status, Failure> {
    let selection = Selection { contracts: true, ..arguments.model.selection(&arguments.claims) };
    let Model { sources, network } = ModelOptions::load_selected(&arguments.path, &selection, &arguments.analysis)?;
    files::check(&[(arguments.trace.as_deref(), "csv"), (arguments.report.as_deref(), "html")], &sources)?;
    let failure = |error| Failure::of(&error, &sources);
    let chosen = choose(&network.assertions, &arguments.only)?;
    let meter = super::progress::Meter::new();
    let show = |progress| meter.show(progress);
    let mut verifier = Verifier::new(&network, &sources).map_err(failure)?;
    verifier.progress = &show;
    if chosen.is_empty() {
        terminal::note("note: the model has no assertions; add one, or give `--assert 'always ...'`\n");
    }
    let mut results = Vec::new();
    for result in verifier.judge_all(&chosen) {
        meter.clear();
        let result = result.map_err(failure)?;
        if !arguments.json {
            terminal::print(&text(&result))?;
        }
        result.warning.iter().for_each(|warning| terminal::note(&format!("warning: `{}`: {warning}\n", result.name)));
        results.push(result);
    }
    if arguments.json {
        terminal::print(&format!("{}\n", json!({ "assertions": results.iter().map(entry).collect::<Vec<_>>() })))?;
    }
    let with = |verdict| results.iter().filter(move |result| result.verdict == verdict);
    if let Some(path) = &arguments.trace {
        match with(Verdict::Violated).chain(with(Verdict::Proved)).find_map(|result| result.witness.as_ref()) {
            Some(witness) => files::write(path, |output| csv(witness, output))?,
            None => terminal::note(&format!("note: there is no witness, so `{}` was not written\n", path.display())),
        }
    }
    if let Some(path) = &arguments.report {
        let page = crate::report::page(&network, &sources, &chosen, &results);
        files::write(path, |output| output.write_all(page.as_bytes()))?;
    }
    Ok(match (with(Verdict::Violated).next(), with(Verdict::Unknown).next()) {
        (Some(_), _) => Status::Violated,
        (None, Some(_)) => Status::Unknown,
        (None, None) => Status::Success,
    })
}

fn choose<'a>(assertions: &'a [Assertion], only: &[String]) -> Result<Vec<&'a Assertion>, Failure> {
    let names = || assertions.iter().map(|assertion| assertion.name.as_str());
    if let Some(wrong) = only.iter().find(|name| names().all(|known| known != *name)) {
        let hint = match nearest(wrong, names()) {
            Some(name) => format!("did you mean `{name}`?"),
            None if assertions.is_empty() => "the model has none".into(),
            None => format!("the model has {}", list(names().map(|name| format!("`{name}`")))),
        };
        return Err(Failure::Message(format!("there is no assertion `{wrong}`; {hint}")));
    }
    Ok(assertions
        .iter()
        .filter(|assertion| only.is_empty() || only.iter().any(|name| assertion.name == *name))
        .collect())
}
