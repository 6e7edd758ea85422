//! A run in the user's names.

use super::rows::{ROWS, rows};
use crate::ir::Term;
use crate::math::Rational;
use crate::reach::Run;
use crate::simulate::{Ending, Leg, Trace};

/// A run that shows a verdict. It was replayed, and ends in the states that the assertion names.
#[derive(Clone, Debug)]
pub struct Witness {
    pub(super) time: f64,
    pub(super) initial: Vec<(String, f64)>,
    pub(super) inputs: Vec<(String, Vec<(f64, f64)>)>,
    pub(super) last: Vec<(String, f64)>,
    pub(super) steps: Vec<(f64, String)>,
    /// The signals, and after so many of them what the assertion compares.
    pub(super) columns: (Vec<(String, Term)>, usize),
    pub(super) source: Source,
    /// A run of the exact engine, move by move.
    pub(crate) moves: Vec<Move>,
}

/// The start, a delay, a step, or a change of the inputs.
#[derive(Clone, Debug)]
pub(crate) struct Move {
    pub time: Rational,
    pub kind: &'static str,
    pub what: String,
    /// The variables that it changes, or at the start all.
    pub values: Vec<(String, Rational)>,
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    Replayed(Run),
    /// It holds the columns.
    Simulated(Trace),
}

impl Witness {
    /// The time of each step, with who moves where.
    pub fn steps(&self) -> &[(f64, String)] {
        &self.steps
    }

    /// The values of some terms along the run. A term that is neither a signal nor compared may be NaN.
    pub(crate) fn sampled(&self, terms: &[Term]) -> Trace {
        let mut trace = Trace { width: terms.len() + 1, cells: Vec::new(), legs: Vec::new(), ending: Ending::Met };
        match &self.source {
            Source::Simulated(whole) => {
                let places: Vec<_> =
                    terms.iter().map(|term| self.columns.0.iter().position(|column| column.1 == *term)).collect();
                for row in whole.rows() {
                    trace.cells.extend(
                        [row[0]].into_iter().chain(places.iter().map(|at| at.map_or(f64::NAN, |at| row[at + 1]))),
                    );
                }
                trace.legs.clone_from(&whole.legs);
            }
            Source::Replayed(run) => {
                let mut time = 0.0;
                for stay in &run.stays {
                    trace.legs.push(Leg {
                        first_row: trace.rows().len(),
                        location: stay.location.clone(),
                        entry: stay.entry.clone(),
                    });
                    for mut row in rows(stay, terms, self.time / ROWS) {
                        row[0] += time;
                        trace.cells.extend(row);
                    }
                    time += stay.duration.to_f64();
                }
            }
        }
        trace
    }

    /// When the run ends.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The state variables at time 0.
    pub fn initial(&self) -> &[(String, f64)] {
        &self.initial
    }

    /// Each input as `(time, value)` pairs. A value holds from its time until the next. The name is
    /// `x'` for a rate, and a difference such as `y - x` where the input's bounds follow the state.
    pub fn inputs(&self) -> &[(String, Vec<(f64, f64)>)] {
        &self.inputs
    }

    /// What the assertion compares, at the end.
    pub fn last(&self) -> &[(String, f64)] {
        &self.last
    }

    /// The run as a table: the names of the columns, which begin with `time`, and the rows.
    pub fn trace(&self) -> (Vec<String>, Vec<Vec<f64>>) {
        let (names, terms): (Vec<String>, Vec<Term>) = self.columns.0[..self.columns.1].iter().cloned().unzip();
        let table = self.sampled(&terms).rows().map(<[f64]>::to_vec).collect();
        let own = |name: String| if name == "time" { "time_".into() } else { name };
        (std::iter::once("time".into()).chain(names.into_iter().map(own)).collect(), table)
    }
}
