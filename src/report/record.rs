//! A verdict as JSON, and a witness as CSV.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::cells::{csv_text, digits};
use crate::verify::{Judgement, Witness};

pub fn entry(result: &Judgement) -> Value {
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

pub fn csv(witness: &Witness, output: &mut dyn Write) -> io::Result<()> {
    let (names, rows) = witness.trace();
    writeln!(output, "{}", names.iter().map(|name| csv_text(name)).collect::<Vec<_>>().join(","))?;
    rows.iter().try_for_each(|row| {
        writeln!(output, "{}", row.iter().map(|value| digits(*value)).collect::<Vec<_>>().join(","))
    })
}
