//! A run in the user's names.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::course::Course;
use crate::ir::{Atom, Network, Predicate, Role, Signal, Symbol, SymbolKind, Term, VarId, lookup};
use crate::math::float::sparse_dot;
use crate::math::{Rational, Relation};
use crate::reach::{Run, Stay};

/// A trace has a row at about this many even times, besides those where an input changes.
const ROWS: f64 = 500.0;

/// A run that shows a verdict. It was replayed, and ends in the states that the assertion names.
#[derive(Clone, Debug)]
pub struct Witness {
    time: f64,
    initial: Vec<(String, f64)>,
    inputs: Vec<(String, Vec<(f64, f64)>)>,
    last: Vec<(String, f64)>,
    signals: Vec<(String, Term)>,
    run: Run,
}

/// A term's value in a stay's location, given the variables' values. NaN where it has none.
fn evaluate(stay: &Stay, term: &Term, values: &[f64]) -> f64 {
    let term = term.substitute(&|symbol| stay.location.definition(symbol));
    let value = |symbol: Symbol| values[symbol.variable().index()];
    match term.as_linear() {
        Some(form) => form
            .terms()
            .iter()
            .fold(form.constant.to_f64(), |sum, (symbol, weight)| sum + weight.to_f64() * value(*symbol)),
        None => term
            .substitute(&|symbol| Some(Rational::from_f64(value(symbol))?.into()))
            .as_constant()
            .map_or(f64::NAN, Rational::to_f64),
    }
}

/// What the target compares, by name. A defined signal stands there as its term, perhaps negated
/// and without its constant.
fn subjects(network: &Network, target: &Predicate) -> Vec<(String, Term)> {
    let (mut seen, mut subjects) = (FxHashSet::default(), Vec::new());
    target.for_each_atom(&mut |atom| subjects.extend(Some(atom.sides().0).filter(|term| seen.insert(term.clone()))));
    let named = |term: Term| {
        let like = |signal: &&Signal| Atom::new(signal.term.clone(), Relation::Eq, signal.span).sides().0 == term;
        match network.signals.iter().filter(|signal| !signal.alias && term.as_symbol().is_none()).find(like) {
            Some(signal) => (signal.name.to_string(), signal.term.clone()),
            None => (network.show_term(&term), term),
        }
    };
    subjects.into_iter().map(named).collect()
}

/// The terms' values at rows of a stay, each after its time. `spacing` is that of the even rows.
fn rows(stay: &Stay, terms: &[Term], spacing: f64) -> Vec<Vec<f64>> {
    let Some(course) = Course::new(stay) else { return Vec::new() };
    let weights: Vec<_> = terms.iter().map(|term| course.weights(term)).collect();
    let row = |time: f64, state: &[f64]| {
        let value = |(term, weights): (&Term, &Option<Vec<_>>)| match weights {
            Some(weights) => sparse_dot(weights, state) + 0.0,
            None => evaluate(stay, term, &course.values(state)),
        };
        std::iter::once(time).chain(terms.iter().zip(&weights).map(value)).collect::<Vec<_>>()
    };
    let (mut rows, mut count, mut pieces) = (vec![row(0.0, &course.arrival())], 1.0, stay.pieces.iter().peekable());
    let end = course.follow(|arc| {
        if pieces.next_if(|piece| piece.from <= arc.from).is_some() {
            rows.push(row(arc.from, &arc.state(0.0)));
        }
        while spacing > 0.0 && count < ROWS && count * spacing < arc.from + arc.length {
            rows.push(row(count * spacing, &arc.state((count * spacing - arc.from) / arc.length)));
            count += 1.0;
        }
        ControlFlow::Continue(())
    });
    rows.extend(end.map(|end| row(end.time, &end.state)));
    rows.dedup();
    rows
}

impl Witness {
    pub(super) fn new(network: &Network, run: Run, target: &Predicate) -> Self {
        let (first, last) = (&run.stays[0], &run.stays[run.stays.len() - 1]);
        let own = |id| network.variable(id).role == Role::State && lookup(&first.location.definitions, id).is_none();
        let value = |id: VarId| (network.variable(id).name.to_string(), first.start[id.index()].to_f64());
        let initial = network.variable_ids().filter(|id| own(*id) && Some(*id) != network.time).map(value).collect();
        let (mut inputs, mut time) = (Vec::<(String, Vec<(f64, f64)>)>::new(), 0.0);
        for stay in &run.stays {
            for (place, control) in stay.controls.iter().enumerate() {
                let name = network.show_term(&Term::from(control.symbol).minus(&control.base));
                let at = inputs.iter().position(|input| input.0 == name).unwrap_or_else(|| {
                    inputs.push((name, Vec::new()));
                    inputs.len() - 1
                });
                let changes = &mut inputs[at].1;
                if stay.pieces.is_empty() && control.symbol.kind() == SymbolKind::Value {
                    changes.extend(Course::new(stay).map(|course| (time, course.arrival()[stay.start.len() + place])));
                }
                changes.extend(stay.pieces.iter().map(|piece| (time + piece.from, piece.offsets[place] + 0.0)));
                changes.dedup_by(|later, kept| later.1 == kept.1);
            }
            time += stay.duration.to_f64();
        }
        inputs.retain(|input| !input.1.is_empty());
        let last = subjects(network, target)
            .into_iter()
            .map(|(name, term)| (name, evaluate(last, &term, &last.end)))
            .collect();
        let signals = network.signals.iter().filter(|signal| {
            !signal.alias && network.time.is_none_or(|time| signal.term != Symbol::value(time).into())
        });
        let signals = signals.map(|signal| (signal.name.to_string(), signal.term.clone())).collect();
        Self { time, initial, inputs, last, signals, run }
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
        let (names, terms): (Vec<String>, Vec<Term>) = self.signals.iter().cloned().unzip();
        let (mut table, mut time) = (Vec::new(), 0.0);
        for stay in &self.run.stays {
            for mut row in rows(stay, &terms, self.time / ROWS) {
                row[0] += time;
                table.push(row);
            }
            time += stay.duration.to_f64();
        }
        let own = |name: String| if name == "time" { "time_".into() } else { name };
        (std::iter::once("time".into()).chain(names.into_iter().map(own)).collect(), table)
    }
}
