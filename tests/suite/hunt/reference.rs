//! What a [`Network`] may do, straight from the language's definition, with no product and no sets.
//!
//! All values are fractions with small denominators, so a tolerance makes doubles exact.

use std::collections::HashSet;

use fastrand::Rng;

use super::network::{Condition, Edge, Expression, Index, Kind, Location, Network, Span};

const TOLERANCE: f64 = 1e-9;
/// Exploration keeps to multiples of this, in values and in time.
const GRID: f64 = 0.5;
/// In a wait of one [`GRID`], terms change at most 3 times as fast as time, so conditions change only
/// at sixths of it. Twelfths meet each of those instants, and each stretch between two.
const SAMPLES: usize = 12;

#[derive(Clone, Debug)]
pub struct State {
    pub time: f64,
    pub locations: Vec<Index>,
    /// That of a defined variable is not used.
    pub values: Vec<f64>,
}

/// The parts that move, each with its edge and the value that it receives.
type Step<'a> = Vec<(Index, &'a Edge, f64)>;

fn inside(value: f64, [low, high]: [f64; 2]) -> bool {
    low - TOLERANCE <= value && value <= high + TOLERANCE
}

impl Network {
    pub fn value(&self, expression: &Expression, state: &State, received: f64) -> f64 {
        let value = |inner| self.value(inner, state, received);
        match expression {
            Expression::Number(number) => *number,
            Expression::Variable(at) => match &self.variables[*at].kind {
                Kind::Defined(definition) => value(definition),
                _ => state.values[*at],
            },
            Expression::Received => received,
            Expression::Minus(pair) => value(&pair[0]) - value(&pair[1]),
            Expression::Least(pair) => value(&pair[0]).min(value(&pair[1])),
            Expression::Size(inner) => value(inner).abs(),
            Expression::Choice(test, pair) => value(&pair[usize::from(!self.holds(test, state, received))]),
        }
    }

    pub fn holds(&self, condition: &Condition, state: &State, received: f64) -> bool {
        match condition {
            Condition::True => true,
            Condition::Compare(left, relation, right) => match self.value(left, state, received) - right {
                gap if gap < -TOLERANCE => relation.contains(['<', '!']),
                gap if gap > TOLERANCE => relation.contains(['>', '!']),
                _ => relation.contains('=') && *relation != "!=",
            },
            Condition::At(part, location) => state.locations[*part] == *location,
            Condition::And(pair) => pair.iter().all(|part| self.holds(part, state, received)),
            Condition::Or(pair) => pair.iter().any(|part| self.holds(part, state, received)),
        }
    }

    fn ends(&self, Span(low, width): &Span, state: &State, received: f64) -> [f64; 2] {
        let low = self.value(low, state, received);
        [low, low + width]
    }

    fn current(&self, state: &State) -> impl Iterator<Item = &Location> {
        self.parts.iter().zip(&state.locations).map(|(part, at)| &part[*at])
    }

    pub fn is_state(&self, state: &State) -> bool {
        let is_within = |(variable, value): (&super::network::Variable, &f64)| match variable.kind {
            Kind::Int => inside(*value, [0.0, 2.0]) && value.fract() == 0.0,
            Kind::Input(low) => inside(*value, [low, 1.0]),
            Kind::Near(at) => inside(value - state.values[at], [-1.0, 1.0]),
            _ => true,
        };
        self.variables.iter().zip(&state.values).all(is_within)
            && self.current(state).all(|location| self.holds(&location.invariant, state, 0.0))
    }

    /// Whether the state variables have values in these ranges.
    fn has_values(&self, state: &State, range: impl Fn(Index) -> [f64; 2]) -> bool {
        (0..self.variables.len()).all(|at| !self.variables[at].is_state() || inside(state.values[at], range(at)))
    }

    pub fn is_initial(&self, state: &State) -> bool {
        state.locations.iter().all(|at| *at == 0) && self.has_values(state, |at| self.variables[at].start)
    }

    /// The steps whose guards hold, and that keep the integers in their range.
    fn steps(&self, state: &State) -> Vec<Step<'_>> {
        let edges = |part: Index| &self.parts[part][state.locations[part]].edges;
        let enabled = |part: Index, received: f64, suits: &dyn Fn(&Edge) -> bool| -> Step {
            let found = edges(part).iter().filter(|edge| suits(edge) && self.holds(&edge.guard, state, received));
            found.map(|edge| (part, edge, received)).collect()
        };
        fn joined<'a>(steps: Vec<Step<'a>>, choices: Step<'a>) -> Vec<Step<'a>> {
            steps.iter().flat_map(|step| choices.iter().map(move |choice| [&step[..], &[*choice]].concat())).collect()
        }
        let parts = 0..self.parts.len();
        let mut all = parts.clone().fold(vec![vec![]], |steps, part| joined(steps, enabled(part, 0.0, &|it| it.sync)));
        for first in parts.clone().flat_map(|part| enabled(part, 0.0, &|edge| edge.upon.is_none() && !edge.sync)) {
            let mut steps = vec![vec![first]];
            if let Some(value) = &first.1.emit {
                let listens = |edge: &Edge| edge.upon == Some(first.0);
                for part in parts.clone().filter(|part| edges(*part).iter().any(listens)) {
                    steps = joined(steps, enabled(part, self.value(value, state, 0.0), &listens));
                }
            }
            all.extend(steps);
        }
        let integers = || (0..self.variables.len()).filter(|at| matches!(self.variables[*at].kind, Kind::Int));
        all.retain(|step| integers().all(|at| self.after(step, state, at)[0] <= 2.0));
        all
    }

    /// The values that a variable may have after a step.
    fn after(&self, step: &Step, state: &State, at: Index) -> [f64; 2] {
        let updates = step.iter().flat_map(|(_, edge, received)| {
            edge.updates.iter().filter(|update| update.0 == at).map(|update| self.ends(&update.1, state, *received))
        });
        updates.reduce(|a, b| [a[0].max(b[0]), a[1].min(b[1])]).unwrap_or([state.values[at]; 2])
    }

    fn targets(step: &Step, state: &State) -> Vec<Index> {
        let mut locations = state.locations.clone();
        step.iter().for_each(|(part, edge, _)| locations[*part] = edge.target);
        locations
    }

    /// Whether a step, or a change of inputs alone, leads from one state to the other.
    pub fn is_jump(&self, from: &State, to: &State) -> bool {
        self.steps(from).iter().chain([&vec![]]).any(|step| {
            Self::targets(step, from) == to.locations && self.has_values(to, |at| self.after(step, from, at))
        })
    }

    fn rates(&self, state: &State, at: Index) -> [f64; 2] {
        let given = self.current(state).flat_map(|location| &location.flows).find(|flow| flow.0 == at);
        let usual = if matches!(self.variables[at].kind, Kind::Clock) { 1.0 } else { 0.0 };
        given.map_or([usual; 2], |flow| self.ends(&flow.1, state, 0.0))
    }

    /// Whether time may pass along the straight line between two states. At its very first instant
    /// the inputs are those of `first`.
    pub fn is_wait(&self, first: &State, from: &State, to: &State) -> bool {
        let (delay, mut between) = (to.time - from.time, from.clone());
        let slopes =
            State { values: from.values.iter().zip(&to.values).map(|(a, b)| (b - a) / delay).collect(), ..to.clone() };
        self.current(from).all(|location| !location.urgent)
            && (0..SAMPLES).all(|sample| {
                for (at, value) in between.values.iter_mut().enumerate() {
                    *value = from.values[at] + slopes.values[at] * delay * sample as f64 / SAMPLES as f64;
                }
                let now = if sample == 0 { first } else { &between };
                self.is_state(now)
                    && (sample == 0 || self.has_values(&slopes, |at| self.rates(now, at)))
                    && self.steps(now).iter().flatten().all(|(_, edge, _)| !edge.urgent)
            })
    }

    /// Gives the inputs and algebraic variables new values.
    fn redraw(&self, mut state: State, random: &mut Rng) -> State {
        for (at, variable) in self.variables.iter().enumerate() {
            match variable.kind {
                Kind::Input(low) => state.values[at] = random.i32(low as i32..=1).into(),
                Kind::Near(other) => state.values[at] = state.values[other] + f64::from(random.i32(-1..=1)),
                _ => {}
            }
        }
        state
    }

    /// One of the states that a move leads to, if the draw was lucky.
    fn successor(&self, from: &State, random: &mut Rng) -> Option<State> {
        let mut to = from.clone();
        let states = (0..self.variables.len()).filter(|at| self.variables[*at].is_state());
        if random.bool() {
            let step = random.choice(self.steps(from)).filter(|_| random.u32(..6) > 0).unwrap_or_default();
            states.for_each(|at| to.values[at] = self.after(&step, from, at)[random.usize(..2)]);
            to = self.redraw(State { locations: Self::targets(&step, from), ..to }, random);
            return self.is_jump(from, &to).then_some(to);
        }
        // A piecewise rate may be another just after the start.
        let mut soon = from.clone();
        states.clone().for_each(|at| soon.values[at] += self.rates(from, at)[random.usize(..2)] * GRID / 12.0);
        states.for_each(|at| to.values[at] += self.rates(&soon, at)[random.usize(..2)] * GRID);
        for (at, variable) in self.variables.iter().enumerate() {
            if let Kind::Near(other) = variable.kind {
                to.values[at] += to.values[other] - from.values[other];
            }
        }
        to.time += GRID;
        self.is_wait(from, from, &to).then_some(to)
    }

    /// Some of the states that are reachable by the `horizon`.
    pub fn explore(&self, horizon: f64, moves: usize, random: &mut Rng) -> Vec<State> {
        let (mut states, mut seen) = (Vec::<State>::new(), HashSet::new());
        for count in 0..moves {
            let next = if count < 16 || states.is_empty() {
                let values = self.variables.iter().map(|variable| variable.start[random.usize(..2)]).collect();
                Some(self.redraw(State { time: 0.0, locations: vec![0; self.parts.len()], values }, random))
            } else {
                let oldest = if random.u32(..4) == 0 { 0 } else { states.len().saturating_sub(4) };
                self.successor(&states[random.usize(oldest..states.len())], random)
            };
            let is_new =
                |state: &State| state.time <= horizon && self.is_state(state) && seen.insert(format!("{state:?}"));
            states.extend(next.filter(is_new));
        }
        states
    }
}
