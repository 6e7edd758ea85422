//! Simulated runs as CSV.

use std::fmt::Write;

use super::cells::{csv_text, digits, short};
use crate::ir::{Network, Signal, Sort, fresh};
use crate::math::Rational;
use crate::simulate::Trace;

/// The columns are `run` if there are several, `time`, the signals, the location of each instance
/// that has several, and `event`, which is filled in on the row just after a step.
pub struct Table<'a> {
    pub network: &'a Network,
    pub signals: &'a [(String, &'a Signal)],
    pub has_several_runs: bool,
}

impl Table<'_> {
    fn instances(&self) -> impl Iterator<Item = usize> {
        (0..self.network.automata.len()).filter(|at| self.network.automata[*at].modes.len() > 1)
    }

    /// A name that is taken gets a `_`. `time` always means elapsed time, and otherwise the user's names win.
    pub fn header(&self) -> String {
        let own = |name: String| fresh(&name, |name| self.signals.iter().any(|signal| signal.0 == name)).to_string();
        let signals =
            self.signals.iter().map(|(name, _)| if name == "time" { own(name.clone()) } else { name.clone() });
        let locations = self
            .instances()
            .map(|at| own(format!("{}.location", self.network.automata[at].name).trim_start_matches('.').into()));
        let names = self
            .has_several_runs
            .then(|| own("run".into()))
            .into_iter()
            .chain(["time".into()])
            .chain(signals)
            .chain(locations)
            .chain([own("event".into())]);
        names.map(|name| csv_text(&name)).collect::<Vec<_>>().join(",") + "\n"
    }

    /// Runs count from 1.
    pub fn rows(&self, run: u64, trace: &Trace) -> String {
        let (mut text, network) = (String::with_capacity(16 * trace.cells.len()), self.network);
        let lead = if self.has_several_runs { format!("{run},") } else { String::new() };
        for (leg, rows) in trace.legs() {
            let places: String = self
                .instances()
                .map(|at| format!(",{}", csv_text(&network.automata[at].modes[leg.location.modes[at].index()].name)))
                .collect();
            let events = leg
                .entry
                .iter()
                .flat_map(|effect| &effect.events)
                .map(|event| network.events[event.index()].name.as_str());
            let mut event = csv_text(&events.collect::<Vec<_>>().join(" "));
            // Passing from one piece of a location to another is no step, so its row is not repeated.
            let is_crossing = leg.entry.as_ref().is_some_and(|effect| effect.movers.is_empty());
            let is_repeat = is_crossing && trace.rows().nth(leg.first_row - 1) == trace.rows().nth(leg.first_row);
            for row in rows.skip(usize::from(is_repeat)) {
                // An even time such as 3 * 0.1 is written as it was meant.
                let is_even = (row[0] * 1e6 - (row[0] * 1e6).round()).abs() <= 4.0 * f64::EPSILON * row[0] * 1e6;
                text += &lead;
                text += &digits(if is_even { (row[0] * 1e6).round() / 1e6 } else { row[0] });
                for (value, (_, signal)) in row[1..].iter().zip(self.signals) {
                    text.push(',');
                    text += &match signal.sort {
                        Sort::Bool | Sort::Enum(_) => Rational::from_f64(value.round())
                            .map_or_else(|| short(*value), |value| csv_text(&signal.sort.show(&value))),
                        _ => digits(*value),
                    };
                }
                let _ = writeln!(text, "{places},{}", std::mem::take(&mut event));
            }
        }
        text
    }
}
