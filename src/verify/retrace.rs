//! Checks a witness with jumps: each stay by integrating it forwards, and each step against the model.
//!
//! A stay begins at exact values. What moves at a steady rate, and all of a stay that takes no time,
//! is checked exactly. Anything else must hold clearly, or be on a boundary that the run clearly crosses.

use std::ops::ControlFlow;

use super::course::Course;
use super::replay::{Replay, fits};
use super::watch::{Approach, Watch};
use crate::compose::pull_back;
use crate::ir::{Atom, Role, Symbol, SymbolKind, Term, project};
use crate::math::float::{Integrator, sparse_dot};
use crate::math::{Rational, Relation};
use crate::reach::{Run, Stay};

/// How far from a boundary a stay may end, as a share of the greatest that its terms have been.
const NEAR: f64 = 1e-11;
/// A run crosses a boundary clearly if its speed would move it by this share over the stay.
const CROSSING: f64 = 1e-5;

/// A stay that has been followed to its end.
struct Ending<'a> {
    replay: &'a Replay<'a>,
    course: Course<'a>,
    run: Integrator,
}

impl Replay<'_> {
    /// See [`crate::reach::Referee::retrace`].
    pub(super) fn follow_all(&self, mut run: Run, start: &[Atom], targets: &[Vec<Atom>]) -> Option<Run> {
        let mut ends = Vec::new();
        for (at, stay) in run.stays.iter().enumerate() {
            let ending = Ending::new(self, stay)?;
            let mut initially = start.iter().chain(&stay.location.invariant).chain(&stay.location.open);
            let entered = at > 0 || initially.all(|atom| ending.course.holds_at_first(atom) == Some(true));
            let left = match run.stays.get(at + 1) {
                Some(next) => ending.leads_to(next)?,
                None => targets.iter().any(|atoms| ending.meets(atoms.clone()) == Some(true)),
            };
            (entered && left).then_some(())?;
            ends.push(ending.course.values(&ending.run.state));
        }
        run.stays.iter_mut().zip(ends).for_each(|(stay, end)| stay.end = end);
        Some(run)
    }
}

impl<'a> Ending<'a> {
    /// `None` unless the stay keeps to its location.
    fn new(replay: &'a Replay<'a>, stay: &'a Stay) -> Option<Self> {
        let (course, location, network) = (Course::new(stay)?, &stay.location, replay.network);
        let mut peaks = Vec::new();
        let mut run = course.follow(|arc| {
            arc.raise(&mut peaks);
            if replay.deadline.expired() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        peaks.resize(run.peaks.len(), 0.0);
        run.peaks = peaks;
        let ending = Self { replay, course, run };
        let mut own = network.variable_ids().filter(|id| ending.is_state(Symbol::value(*id)));
        own.all(|id| fits(network.variable(id), stay.start[id.index()].to_f64())).then_some(())?;
        if stay.duration.is_zero() {
            return Some(ending);
        }
        (!location.frozen && stay.duration.is_positive()).then_some(())?;
        // Inputs that drive the flow are checked as given. Of the others, some values must do.
        let terms =
            || location.rates.iter().map(|rate| &rate.1).chain(location.rate_constraints.iter().map(|it| &it.term));
        let drives = |symbol: Symbol| {
            symbol.kind() == SymbolKind::Rate || terms().any(|it| it.mentions(|other| other == symbol))
        };
        for (place, control) in stay.controls.iter().enumerate().filter(|(_, it)| drives(it.symbol)) {
            let variable = network.variable(control.symbol.variable());
            let whole =
                control.base == Term::default() && stay.pieces.iter().all(|it| fits(variable, it.offsets[place]));
            (whole || variable.sort.range().is_none()).then_some(())?;
        }
        let idle = |symbol: Symbol| !ending.is_moving(symbol) && !drives(symbol);
        let inside = ending.without(location.invariant.iter().chain(&location.rate_constraints), &idle)?;
        let open = ending.without(location.invariant.iter().chain(&location.open), &idle)?;
        let half = &stay.duration / &Rational::from(2);
        let mut walls = Vec::new();
        for atom in &inside {
            match ending.exactly(atom, &stay.duration) {
                Some(holds) => holds.then_some(())?,
                None => walls.push(atom),
            }
        }
        let mut sides = Vec::new();
        for atom in open.iter().filter(|atom| atom.relation == Relation::Lt) {
            match ending.exactly(atom, &half) {
                Some(holds) => holds.then_some(())?,
                None => sides.push(atom),
            }
        }
        let (walls, sides) = (Watch::all(&ending.course, walls)?, Watch::all(&ending.course, sides)?);
        // For each open side, whether the run has been clear of it, and how it is coming nearer.
        let (mut cleared, mut nearing) = (vec![false; sides.len()], vec![Approach::default(); sides.len()]);
        let (end, peaks) = (stay.duration.to_f64(), &ending.run.peaks);
        ending.course.follow(|arc| {
            let mut touches = false;
            for ((side, cleared), nearing) in sides.iter().zip(&mut cleared).zip(&mut nearing) {
                *cleared |= side.clearly_holds(&arc.state(0.5), peaks);
                touches |= side.graze(arc, peaks, nearing).is_some_and(|s| arc.from + s * arc.length < end);
            }
            let fails = |wall: &Watch| wall.failure(arc, NEAR * wall.size(peaks)).is_some();
            if touches || arc.from < end && walls.iter().any(fails) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        cleared.iter().all(|cleared| *cleared).then_some(ending)
    }

    /// Whether it is a state variable that the location does not define.
    fn is_state(&self, symbol: Symbol) -> bool {
        symbol.kind() == SymbolKind::Value
            && self.replay.network.variable(symbol.variable()).role == Role::State
            && self.course.stay.location.definition(symbol).is_none()
    }

    /// Whether its value at the end follows from the stay's start and its inputs.
    fn is_moving(&self, symbol: Symbol) -> bool {
        let stay = self.course.stay;
        self.is_state(symbol) && (stay.duration.is_zero() || stay.controls.iter().all(|it| it.symbol != symbol))
    }

    /// Where some values of the hidden symbols satisfy the atoms. Integers may only have bounds.
    fn without<'b>(&self, atoms: impl Iterator<Item = &'b Atom>, hidden: &dyn Fn(Symbol) -> bool) -> Option<Vec<Atom>> {
        let atoms: Vec<Atom> =
            atoms.map(|atom| Some(atom.with_term(self.course.affine(&atom.term)?))).collect::<Option<_>>()?;
        let integer =
            |symbol: Symbol| hidden(symbol) && self.replay.network.variable(symbol.variable()).sort.range().is_some();
        let is_bound = |atom: &Atom| match atom.term.affine_part().terms() {
            [(_, weight)] => atom.relation != Relation::Lt && (&atom.term.affine_part().constant / weight).is_integer(),
            _ => false,
        };
        atoms.iter().all(|atom| !atom.term.mentions(integer) || is_bound(atom)).then(|| project(atoms, hidden))?
    }

    /// The atom's truth at a time, if that can be known exactly.
    fn exactly(&self, atom: &Atom, time: &Rational) -> Option<bool> {
        if time.is_zero() { self.course.holds_at_first(atom) } else { self.course.holds_at(atom, time) }
    }

    /// Whether the end satisfies the atoms, for some values of what can change at any instant.
    /// Unless it is `strict`, being near a closed atom is enough.
    fn satisfies(&self, mut atoms: Vec<Atom>, strict: bool) -> Option<bool> {
        let (stay, hidden) = (self.course.stay, |symbol| !self.is_moving(symbol));
        atoms.extend_from_slice(&stay.location.invariant);
        let mut invariant = crate::ir::region(&stay.location.invariant)?;
        let mut velocity = vec![0.0; self.run.state.len()];
        self.course.rates.apply(&self.run.state, &mut velocity);
        let moving = self.run.peaks.iter().zip(&velocity).filter(|(_, rate)| **rate != 0.0);
        let largest = moving.fold(0.0, |largest, (peak, _)| peak.max(largest));
        let mut holds = |atom: &Atom| {
            if let Some(holds) = self.exactly(atom, &stay.duration) {
                return Some(holds);
            }
            let watch = Watch::all(&self.course, [atom])?.pop()?;
            let (value, size) = (watch.value(&self.run.state), watch.size(&self.run.peaks));
            // Integration is accurate for each coordinate, but not beyond a millionth of the largest.
            let floor = if strict {
                0.0
            } else {
                1e-6 * largest * watch.weights.iter().map(|it| it.1.abs()).fold(0.0, f64::max)
            };
            let near = atom.relation != Relation::Lt && value.abs() <= NEAR * (size + floor);
            let crosses = sparse_dot(&watch.weights, &velocity).abs() * stay.duration.to_f64() > CROSSING * size;
            let inside = atom.relation != Relation::Eq && value < -NEAR * size;
            Some(inside || near && (crosses || !strict || invariant.implies(atom.as_linear()?)))
        };
        Some(self.without(atoms.iter(), &hidden)?.iter().all(|atom| holds(atom) == Some(true)))
    }

    fn meets(&self, atoms: Vec<Atom>) -> Option<bool> {
        self.satisfies(atoms, true)
    }

    /// Whether the next stay's step can be taken at the end, and gives the values that it starts with.
    fn leads_to(&self, next: &Stay) -> Option<bool> {
        let (network, effect, location) = (self.replay.network, next.entry.as_ref()?, &self.course.stay.location);
        let after = |atom: &Atom| pull_back(network, effect, location, atom);
        let mut atoms: Vec<Atom> = effect.guard.iter().chain(&effect.relation).cloned().collect();
        atoms.extend(next.location.invariant.iter().map(after));
        self.meets(atoms.clone())?.then_some(())?;
        let states = network.variable_ids().filter(|id| network.variable(*id).role == Role::State);
        for id in states.filter(|id| next.location.definition(Symbol::value(*id)).is_none()) {
            let value = next.start[id.index()].clone().into();
            atoms.push(after(&Atom::equation(&Symbol::value(id).into(), &value, network.span)));
        }
        self.satisfies(atoms, false)
    }
}
