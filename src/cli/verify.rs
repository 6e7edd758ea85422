//! `hyb verify`

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::Args;
use serde_json::{Map, Value, json};

use super::files;
use super::options::{AnalysisOptions, Model, ModelOptions};
use super::terminal::{self, Failure, Status};
use crate::diagnostic::nearest;
use crate::ir::Assertion;
use crate::load::Selection;
use crate::report::cells::{csv_text, digits, short};
use crate::report::coverage;
use crate::verify::{Judgement, Verdict, Verifier, Witness};

/// The most values on a line of a witness.
const SHOWN: usize = 8;
/// The most lines of an exact witness.
const MOST_MOVES: usize = 40;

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
    arguments.trace.iter().chain(&arguments.report).try_for_each(|path| files::refuse_input(path, &sources))?;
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
            Some(witness) => files::write(path, &sources, |output| csv(witness, output))?,
            None => terminal::note(&format!("note: there is no witness, so `{}` was not written\n", path.display())),
        }
    }
    if let Some(path) = &arguments.report {
        let page = crate::report::page(&network, &sources, &chosen, &results);
        files::write(path, &sources, |output| output.write_all(page.as_bytes()))?;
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

fn list(mut items: impl Iterator<Item = String>) -> String {
    let shown = items.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

fn text(result: &Judgement) -> String {
    let mut text = format!("{}: {}", result.name, result.verdict.name());
    let _ = match (&result.witness, &result.reason, result.horizon) {
        (Some(witness), Some(reason), _) => write!(text, "\n  {reason}\n{}", story(witness)),
        (Some(witness), ..) => {
            write!(text, " by a run that ends at time {}\n{}", short(witness.time()), story(witness))
        }
        (_, Some(reason), _) => writeln!(text, "\n  {reason}"),
        _ if result.verdict == Verdict::Violated => {
            let limit = result.horizon.map(|horizon| format!(" up to time {}", digits(horizon)));
            writeln!(text, ", as no run meets it{}", limit.unwrap_or_default())
        }
        _ => writeln!(text, "{} {}", if result.bound.is_some() { "," } else { "" }, coverage(result)),
    };
    if let Some((class, end)) = result.class.zip(text.find('\n')) {
        text.insert_str(end, &format!(" ({class})"));
    }
    text.extend(result.functions.iter().filter(|_| result.witness.is_none()).map(|line| format!("  {line}\n")));
    text
}

/// A run of the exact engine.
fn exact_story(witness: &Witness) -> String {
    let lines = witness.moves.iter().take(MOST_MOVES).map(|step| {
        let values = list(step.values.iter().map(|(name, value)| format!("{name} = {value}")));
        let parts = [step.what.clone(), values].into_iter().filter(|part| !part.is_empty());
        format!("  {:5}  {}\n", step.kind, parts.collect::<Vec<_>>().join(": "))
    });
    let more = (witness.moves.len() > MOST_MOVES)
        .then(|| "  more   `--json` and `--trace OUT.csv` give the whole run\n".into());
    lines.chain(more).collect()
}

fn story(witness: &Witness) -> String {
    if !witness.moves.is_empty() {
        return exact_story(witness);
    }
    let pair = |(name, value): &(String, f64)| format!("{name} = {}", short(*value));
    let mut start: Vec<_> = witness.initial().iter().collect();
    if start.len() > SHOWN {
        start.sort_by_key(|(_, value)| *value == 0.0);
    }
    let mut lines = vec![("start", list(start.into_iter().map(pair)))];
    for (name, changes) in witness.inputs().iter().take(SHOWN) {
        let change = |(time, value): &(f64, f64)| format!("{} from {}", short(*value), short(*time));
        let signal = if let [(_, value)] = changes[..] { short(value) } else { list(changes.iter().map(change)) };
        lines.push(("input", format!("{name} = {signal}")));
    }
    let steps = witness.steps().iter().take(SHOWN);
    lines.extend(steps.map(|(time, step)| ("step", format!("at time {}, {step}", short(*time)))));
    lines.push(("end", list(witness.last().iter().map(pair))));
    let lengths = [witness.initial().len(), witness.inputs().len(), witness.steps().len()];
    if witness.inputs().iter().map(|input| input.1.len()).chain(lengths).any(|length| length > SHOWN) {
        lines.push(("more", "`--json` and `--trace OUT.csv` give the whole run".into()));
    }
    lines.iter().filter(|line| !line.1.is_empty()).map(|(label, line)| format!("  {label:5}  {line}\n")).collect()
}

fn entry(result: &Judgement) -> Value {
    fn object<T: Clone>(pairs: &[(String, T)], value: impl Fn(&T) -> Value) -> Map<String, Value> {
        pairs.iter().map(|(name, entry)| (name.clone(), value(entry))).collect()
    }
    let witness = result.witness.as_ref().map(|witness| {
        let moves = witness.moves.iter().map(|step| {
            let values = object(&step.values, |value| value.to_string().into());
            json!({ "time": step.time.to_string(), "kind": step.kind, "what": step.what, "values": values })
        });
        json!({
            "time": witness.time(),
            "initial": object(witness.initial(), |value| json!(value)),
            "inputs": object(witness.inputs(), |changes| json!(changes)),
            "steps": witness.steps(),
            "final": object(witness.last(), |value| json!(value)),
            "exact": (!witness.moves.is_empty()).then(|| moves.collect::<Vec<_>>()),
        })
    });
    json!({
        "name": result.name,
        "verdict": result.verdict.name(),
        "horizon": result.horizon,
        "engine": result.engine,
        "seconds": (result.seconds * 1e6).round() / 1e6,
        "reason": result.reason,
        "witness": witness,
        "bound": result.bound,
        "class": result.class,
    })
}

fn csv(witness: &Witness, output: &mut dyn Write) -> io::Result<()> {
    let (names, rows) = witness.trace();
    writeln!(output, "{}", names.iter().map(|name| csv_text(name)).collect::<Vec<_>>().join(","))?;
    rows.iter().try_for_each(|row| {
        writeln!(output, "{}", row.iter().map(|value| digits(*value)).collect::<Vec<_>>().join(","))
    })
}
