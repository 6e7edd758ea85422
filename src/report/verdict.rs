//! A verdict in words.

use std::fmt::Write;

use super::cells::{digits, short};
use crate::verify::{Judgement, Verdict, Witness};

/// The most values on a line of a witness.
const SHOWN: usize = 8;
/// The most lines of an exact witness.
const MOST_MOVES: usize = 40;

/// The times that a proof covers.
pub fn coverage(result: &Judgement) -> String {
    match (result.bound.map(digits), result.horizon.map(digits)) {
        (Some(bound), Some(horizon)) => format!("settled from time {bound} up to time {horizon}"),
        (Some(bound), None) => format!("settled from time {bound} on"),
        (None, Some(horizon)) => format!("up to time {horizon}"),
        (None, None) => "for all time".into(),
    }
}

/// The first few items, with commas between.
pub fn list(mut items: impl Iterator<Item = String>) -> String {
    let shown = items.by_ref().take(SHOWN).collect::<Vec<_>>().join(", ");
    match items.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// What `hyb verify` prints.
pub fn text(result: &Judgement) -> String {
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
        format!("  {:5}  {}", step.kind, parts.collect::<Vec<_>>().join(": ")).trim_end().to_string() + "\n"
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
