//! Tells each engine's runs as a [`Witness`].

use super::columns::{columns, signals, subjects};
use super::course::Course;
use super::rows::evaluate;
use super::witness::{Move, Source, Witness};
use crate::ir::{AutomatonId, Effect, ModeId, Network, Predicate, Role, Symbol, SymbolKind, Term, VarId, lookup};
use crate::math::Rational;
use crate::reach::Run;
use crate::reach::exact::{Link, Point};
use crate::simulate::{Ending, Leg, Trace};

/// Who moves where in a step, and on which events. `None` for a crossing between pieces.
fn step(network: &Network, effect: &Effect, modes: &[ModeId]) -> Option<String> {
    let mover = |(id, _): &(AutomatonId, _)| {
        let (name, mode) = (network.name_of(*id), &network.mode(*id, modes[id.index()]).name);
        if mode.is_empty() { format!("{name} steps") } else { format!("{name} goes to {mode}") }
    };
    let events: Vec<_> = effect.events.iter().map(|event| network.events[event.index()].name.as_str()).collect();
    let cause = if events.is_empty() { String::new() } else { format!("on {}: ", events.join(", ")) };
    (!effect.movers.is_empty()).then(|| cause + &effect.movers.iter().map(mover).collect::<Vec<_>>().join(", "))
}

impl Witness {
    pub(super) fn new(network: &Network, run: Run, target: &Predicate) -> Self {
        let (first, last) = (&run.stays[0], &run.stays[run.stays.len() - 1]);
        let value = |id: VarId| (network.variable(id).name.to_string(), first.start[id.index()].to_f64());
        let initial = first.location.states(network).filter(|id| Some(*id) != network.time).map(value).collect();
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
                Link::Step(effect) => {
                    let what = step(network, effect, &point.location.modes);
                    (if what.is_some() { "step" } else { "input" }, what, Some(effect.clone()))
                }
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
}
