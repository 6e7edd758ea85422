//! A run in the user's names.

use std::ops::ControlFlow;

use rustc_hash::FxHashSet;

use super::course::Course;
use crate::ir::{
    Atom, AutomatonId, Effect, ModeId, Network, Predicate, Role, Signal, Symbol, SymbolKind, Term, VarId, lookup,
};
use crate::math::float::sparse_dot;
use crate::math::{Rational, Relation};
use crate::reach::exact::{Link, Point};
use crate::reach::{Run, Stay};
use crate::simulate::{Ending, Leg, Trace};

/// A trace has a row at about this many even times, besides those where an input changes.
const ROWS: f64 = 500.0;

/// A run that shows a verdict. It was replayed, and ends in the states that the assertion names.
#[derive(Clone, Debug)]
pub struct Witness {
    time: f64,
    initial: Vec<(String, f64)>,
    inputs: Vec<(String, Vec<(f64, f64)>)>,
    last: Vec<(String, f64)>,
    steps: Vec<(f64, String)>,
    /// The signals, and after so many of them what the assertion compares.
    columns: (Vec<(String, Term)>, usize),
    source: Source,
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
enum Source {
    Replayed(Run),
    /// It holds the columns.
    Simulated(Trace),
}

fn signals(network: &Network) -> impl Iterator<Item = (String, Term)> {
    let is_shown =
        |signal: &&Signal| !signal.alias && network.time.is_none_or(|time| signal.term != Symbol::value(time).into());
    network.signals.iter().filter(is_shown).map(|signal| (signal.name.to_string(), signal.term.clone()))
}

/// What a witness of the target holds values of.
pub(super) fn columns(network: &Network, target: &Predicate) -> Vec<(String, Term)> {
    signals(network).chain(subjects(network, target)).collect()
}

/// Who moves where in a step, and on which events. `None` for a crossing between pieces.
fn step(network: &Network, effect: &Effect, modes: &[ModeId]) -> Option<String> {
    let mover = |(id, _): &(AutomatonId, _)| {
        let (name, mode) = (&network.automata[id.index()].name, &network.mode(*id, modes[id.index()]).name);
        let name = if name.is_empty() { &network.name } else { name };
        if mode.is_empty() { format!("{name} steps") } else { format!("{name} goes to {mode}") }
    };
    let events: Vec<_> = effect.events.iter().map(|event| network.events[event.index()].name.as_str()).collect();
    let cause = if events.is_empty() { String::new() } else { format!("on {}: ", events.join(", ")) };
    (!effect.movers.is_empty()).then(|| cause + &effect.movers.iter().map(mover).collect::<Vec<_>>().join(", "))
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
pub fn subjects(network: &Network, target: &Predicate) -> Vec<(String, Term)> {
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
        let mut steps = Vec::new();
        for stay in &run.stays {
            steps.extend(
                stay.entry.as_ref().and_then(|effect| Some((time, step(network, effect, &stay.location.modes)?))),
            );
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
        let columns = (columns(network, target), signals(network).count());
        Self { time, initial, inputs, last, steps, columns, source: Source::Replayed(run), moves: Vec::new() }
    }

    /// The trace holds the [`columns`] of the target, and has a row.
    pub(super) fn simulated(network: &Network, trace: Trace, target: &Predicate) -> Self {
        let (columns, count) = (columns(network, target), signals(network).count());
        let rows: Vec<_> = trace.rows().collect();
        let with_role = |role| {
            let variable = |term: &Term| Some(term.as_symbol()?.variable());
            let own = columns[..count]
                .iter()
                .zip(1..)
                .filter_map(move |((name, term), at)| Some((name, variable(term)?, at)));
            own.filter(move |(name, id, _)| network.variable(*id).role == role && network.variable(*id).name == **name)
        };
        let initial = with_role(Role::State).map(|(name, _, at)| (name.clone(), rows[0][at])).collect();
        let is_open = |id: VarId| trace.legs.iter().any(|leg| lookup(&leg.location.definitions, id).is_none());
        let inputs = with_role(Role::Algebraic).filter(|input| is_open(input.1)).map(|(name, _, at)| {
            let mut changes: Vec<_> = rows.iter().map(|row| (row[0], row[at])).collect();
            changes.reverse();
            changes.dedup_by_key(|change| change.0);
            changes.reverse();
            changes.dedup_by_key(|change| change.1);
            (name.clone(), changes)
        });
        let steps = trace.legs.iter().filter_map(|leg| {
            Some((rows.get(leg.first_row)?[0], step(network, leg.entry.as_ref()?, &leg.location.modes)?))
        });
        let last = columns
            .iter()
            .zip(&rows[rows.len() - 1][1..])
            .skip(count)
            .map(|((name, _), value)| (name.clone(), *value))
            .collect();
        let (inputs, steps) = (inputs.collect(), steps.collect());
        Self {
            time: trace.end_time(),
            initial,
            inputs,
            last,
            steps,
            columns: (columns, count),
            moves: Vec::new(),
            source: Source::Simulated(trace),
        }
    }

    pub(super) fn exact(network: &Network, points: &[Point], target: &Predicate) -> Self {
        let (columns, mut time) = (columns(network, target), Rational::ZERO);
        let mut trace = Trace { width: columns.len() + 1, cells: Vec::new(), legs: Vec::new(), ending: Ending::Met };
        let (mut moves, mut known) = (Vec::new(), vec![None; network.variables.len()]);
        for (first_row, point) in points.iter().enumerate() {
            let (kind, what, entry) = match &point.link {
                Link::Instant => (
                    if first_row == 0 { "start" } else { "input" },
                    (first_row == 0).then(|| network.show_modes(&point.location.modes)),
                    None,
                ),
                Link::Delay(delay) => {
                    time += delay;
                    ("wait", Some(format!("for {delay}")), None)
                }
                Link::Step(effect) => ("step", step(network, effect, &point.location.modes), Some(effect.clone())),
            };
            trace.legs.extend((first_row == 0 || entry.is_some()).then(|| Leg {
                first_row,
                location: point.location.clone(),
                entry,
            }));
            let row = columns.iter().map(|column| point.evaluate(&column.1).map_or(f64::NAN, |value| value.to_f64()));
            trace.cells.extend([time.to_f64()].into_iter().chain(row));
            let shown = network
                .variable_ids()
                .filter(|id| Some(*id) != network.time && network.variable(*id).role != Role::Payload);
            let values = shown.filter_map(|id| Some((id, point.evaluate(&Symbol::value(id).into())?)));
            let changed = values.filter(|(id, value)| known[id.index()].replace(value.clone()).as_ref() != Some(value));
            let values: Vec<_> = changed.map(|(id, value)| (network.variable(id).name.to_string(), value)).collect();
            moves.extend((what.is_some() || !values.is_empty()).then(|| Move {
                time: time.clone(),
                kind,
                what: what.unwrap_or_default(),
                values,
            }));
        }
        Self { moves, ..Self::simulated(network, trace, target) }
    }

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
