//! Single runs across jumps. They move in floating point, and each jump is made in exact arithmetic.

use std::rc::Rc;

use super::leg::{Gate, Leg, Step, Test, room};
use super::scan::{Signal, is_tight};
use super::space::Space;
use super::unknowns::place;
use crate::ir::{Atom, LocationId, Symbol, SymbolKind, Term, region};
use crate::math::float::{EVERYTHING, meet, sparse_dot};
use crate::math::{Linear, Rational, Relation};
use crate::reach::Piece;

/// How a run behaves in one stay.
#[derive(Clone)]
pub struct Choice {
    pub location: LocationId,
    pub gate: Option<usize>,
    /// How late it leaves, from 0 for at the first chance to 1 for at the last.
    pub delay: f64,
    pub signal: Signal,
    /// The same for each value that the jump leaves open, from its least to its greatest.
    pub picks: Vec<f64>,
}

/// One stay of a run, up to some time.
#[derive(Clone)]
pub struct Visit {
    pub leg: Rc<Leg>,
    pub choice: Choice,
    /// By variable.
    pub values: Vec<Rational>,
    /// The same as coordinates.
    pub start: Vec<f64>,
    pub duration: Rational,
    /// The coordinates at the end, and the greatest sizes on the way.
    pub end: Vec<f64>,
    pub peaks: Vec<f64>,
}

impl Visit {
    pub fn gate(&self) -> Option<&Gate> {
        self.choice.gate.map(|gate| &self.leg.gates[gate])
    }

    /// The tests of the gate and the walls that are about to change their truth at the end.
    pub fn tight(&self) -> impl Iterator<Item = &Test> {
        let tests = self.gate().into_iter().flat_map(|gate| &gate.tests).chain(&self.leg.walls);
        tests.filter(|test| is_tight(test, &self.end, &self.peaks))
    }

    /// Ends it by a gate at about `time`, and at most `limit`. Where a steady test is tight then, the
    /// time is its exact root.
    pub fn end_at(&mut self, gate: usize, time: f64, limit: Option<&Rational>) -> Option<()> {
        let mut peaks = Vec::new();
        let run = self.choice.signal.drive(&self.leg, &self.start, time, |arc| {
            arc.raise(&mut peaks);
            true
        })?;
        (self.choice.gate, self.end, self.peaks) = (Some(gate), run.state, peaks);
        let root = |test: &Test| {
            let first = test.atom.term.affine_part().evaluate(|symbol| self.values[symbol.variable().index()].clone());
            Some(-(first / test.slope.as_ref().filter(|slope| !slope.is_zero())?)).filter(|root| !root.is_negative())
        };
        // Of several roots, a wall allows only the first.
        let roots: Vec<_> = self.tight().filter_map(root).collect();
        let duration = roots.into_iter().min().or_else(|| Rational::from_f64_decimal(time))?;
        self.duration = limit.into_iter().cloned().chain([duration]).min()?;
        Some(())
    }

    /// The variables at the end. One is moved by a rounding error to make each tight test exact.
    fn leaving(&self, space: &Space) -> Option<Vec<Rational>> {
        let mut values = self.values.clone();
        if self.duration.is_zero() {
            return Some(values);
        }
        let mut movable = vec![false; values.len()];
        for (place, id) in space.variables.iter().enumerate() {
            match self.leg.steady(space, Symbol::value(*id)) {
                Some(rate) => values[id.index()] += &(rate * &self.duration),
                None => {
                    (values[id.index()], movable[id.index()]) = (Rational::from_f64_decimal(self.end[place])?, true)
                }
            }
        }
        let mut tight: Vec<_> = self.tight().map(|test| test.atom.term.affine_part()).collect();
        tight.retain(|form| form.keys().all(|symbol| place(&self.leg.controls, symbol).is_none()));
        tight.sort_by_key(|form| form.terms().len());
        for form in tight {
            let size = |(symbol, weight): &&(Symbol, Rational)| {
                weight.to_f64().abs() * space.place(*symbol).map_or(0.0, |place| self.peaks[place])
            };
            let free = form.terms().iter().filter(|term| movable[term.0.variable().index()]);
            if let Some((symbol, weight)) = free.max_by(|a, b| size(a).total_cmp(&size(b))) {
                let shift = -(form.evaluate(|symbol| values[symbol.variable().index()].clone()) / weight);
                values[symbol.variable().index()] += &shift;
                form.keys().for_each(|symbol| movable[symbol.variable().index()] = false);
            }
        }
        Some(values)
    }

    /// The variables after the jump, unless it turns out to be impossible.
    pub fn jump(&self, space: &Space, step: &Step) -> Option<Vec<Rational>> {
        let (old, still) = (self.leaving(space)?, self.duration.is_zero());
        let fixed = |symbol: Symbol| {
            let known = space.place(symbol).is_some_and(|place| still || self.leg.rates[place].is_some());
            known.then(|| Term::from(old[symbol.variable().index()].clone()))
        };
        let atoms: Vec<Atom> = self.gate()?.atoms.iter().map(|atom| atom.substitute(&fixed)).collect();
        atoms.iter().all(|atom| atom.as_constant() != Some(false)).then_some(())?;
        let mut allowed = region(&atoms)?;
        for (symbol, pick) in step.open.iter().zip(self.choice.picks.iter().chain(std::iter::repeat(&0.5))) {
            let unit = Linear::unit(*symbol);
            let (low, high) = match allowed.range(&unit) {
                (Some(low), Some(high)) => (low, high),
                (Some(low), None) => (low.clone(), low + Rational::from(100)),
                (None, Some(high)) => (&high - &Rational::from(100), high),
                (None, None) => (Rational::from(-100), Rational::from(100)),
            };
            // An end may be left out.
            let choose = |pick: f64| {
                let value = (&high - &low) * &Rational::from_f64_decimal((pick * 1e6).round() / 1e6)? + &low;
                allowed.clone().and([(&Linear::new(vec![(*symbol, Rational::ONE)], -value), Relation::Eq)])
            };
            allowed = choose(*pick).or_else(|| choose(pick.clamp(1e-6, 1.0 - 1e-6)))?;
        }
        let (point, mut new) = (allowed.point(), old.clone());
        let value = |symbol: Symbol| match fixed(symbol) {
            Some(_) => old[symbol.variable().index()].clone(),
            None => point.iter().find(|it| it.0 == symbol).map(|it| it.1.clone()).unwrap_or_default(),
        };
        for (place, term) in &step.updates {
            new[space.variables[*place].index()] = term.affine_part().evaluate(value);
        }
        Some(new)
    }

    /// The offsets of all controls. Those that drive nothing keep to the invariant, and at the very
    /// end all take values that open the gate.
    pub fn pieces(&self, space: &Space) -> Vec<Piece> {
        let (leg, size, end) = (&*self.leg, space.size(), self.duration.to_f64());
        let idle = leg.leeway(space, &leg.invariant, |at| !leg.driving.contains(&at));
        let (mut pieces, mut signal) = (Vec::<Piece>::new(), self.choice.signal.clone());
        let mut push = |from: f64, mut states: Vec<Vec<f64>>, leeway: &[(usize, Vec<Test>)]| {
            for (at, tests) in leeway {
                let rooms = states.iter().map(|state| room(tests, size + at, state));
                let (low, high) = rooms.fold(EVERYTHING, meet);
                let last = pieces.last().map_or(states[0][size + at], |last| last.offsets[*at]);
                let inside = [0.5 * (low + high), low + 1.0, high - 1.0].into_iter().find(|it| it.is_finite());
                let value = inside.filter(|_| !(low <= last && last <= high)).unwrap_or(last);
                states.iter_mut().for_each(|state| state[size + at] = value);
            }
            if pieces.last().is_none_or(|last| last.offsets != states[0][size..]) {
                pieces.push(Piece { from, offsets: states[0][size..].to_vec() });
            }
        };
        if signal.pieces.len() == 1 {
            signal.length = end / 64.0;
        }
        signal.drive(leg, &self.start, end, |arc| {
            push(arc.from, [0.0, 0.5, 1.0].map(|s| arc.state(s)).into(), &idle);
            true
        });
        if let Some(gate) = self.gate() {
            push(end, vec![self.end.clone()], &leg.leeway(space, &gate.atoms, |_| true));
        }
        pieces
    }

    /// The variables on arrival. `first` gives the controls' offsets then.
    pub fn arrival(&self, space: &Space, first: &Piece) -> Vec<Rational> {
        let (mut values, state) = (self.values.clone(), [&self.start[..], &first.offsets].concat());
        for symbol in self.leg.controls.iter().map(|it| it.control.symbol) {
            if symbol.kind() == SymbolKind::Value && space.place(symbol).is_none() {
                let value = sparse_dot(&self.leg.weights(space, &symbol.into()).unwrap_or_default(), &state);
                values[symbol.variable().index()] = Rational::from_f64_decimal(value).unwrap_or_default();
            }
        }
        values
    }
}
