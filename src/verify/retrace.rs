//! Checks a witness with jumps: each stay by integrating it forwards, and each step against the model.
//!
//! Only the first stay begins at exact values. An [`Estimate`] carries the errors on from there, and
//! an atom is checked exactly where it has none.

use std::ops::ControlFlow;

use super::course::Course;
use super::ending::{Ending, NEAR};
use super::estimate::{Estimate, Value};
use super::probes::Probes;
use super::replay::{Replay, fits};
use super::twins::twins;
use super::watch::{Approach, Watch};
use crate::ir::{Atom, Symbol, Term};
use crate::math::{Rational, Relation};
use crate::reach::{Run, Stay};

impl Replay<'_> {
    /// See [`crate::reach::Referee::retrace`].
    pub(super) fn follow_all(&self, mut run: Run, start: &[Atom], targets: &[Vec<Atom>]) -> Option<Run> {
        let (mut estimate, mut ends, first) = (Estimate::default(), Vec::new(), run.stays.first()?);
        for id in first.location.states(self.network) {
            estimate.values.insert(Symbol::value(id), Value::constant(first.start[id.index()].clone()));
        }
        for (at, stay) in run.stays.iter().enumerate() {
            let ending = self.pass(stay, &mut estimate)?;
            let mut initially = start.iter().chain(&stay.location.invariant).chain(&stay.location.open);
            (at > 0 || initially.all(|atom| ending.course.holds_at_first(atom) == Some(true))).then_some(())?;
            match run.stays.get(at + 1) {
                Some(next) => ending.leads_to(next, &mut estimate)?,
                None => targets.iter().find_map(|atoms| ending.meets(atoms, &mut estimate.clone()))?,
            }
            ends.push(ending.course.values(&ending.state));
        }
        run.stays.iter_mut().zip(ends).for_each(|(stay, end)| stay.end = end);
        Some(run)
    }

    /// Follows a stay, and takes the estimate to its end. `None` unless it keeps to its location.
    fn pass<'a>(&'a self, stay: &'a Stay, estimate: &mut Estimate) -> Option<Ending<'a>> {
        let (errors, mut peaks) = (estimate.differences(&stay.start), Vec::new());
        let mut course = Course::with_rounded(stay, errors.iter().map(|error| error.0).collect())?;
        course.settle(|form| estimate.exactly(form));
        let run = course.follow(|arc| {
            arc.raise(&mut peaks);
            if self.deadline.expired() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        peaks.resize(run.peaks.len(), 0.0);
        let mut ending = Ending::new(self.network, course, run.state, peaks);
        let mut own = stay.location.states(self.network);
        own.all(|id| fits(self.network.variable(id), stay.start[id.index()].to_f64())).then_some(())?;
        if stay.duration.is_zero() {
            return Some(ending);
        }
        (!stay.location.frozen && stay.duration.is_positive()).then_some(())?;
        let [inside, open] = self.bounds(&ending)?;
        let errors = errors.into_iter().map(|(id, sample)| (id.index(), sample));
        let mut probes = Probes::new(&ending.course, errors, stay.duration.to_f64(), self.deadline);
        keeps_to(&ending, [&inside, &open], estimate, &mut probes)?;
        estimate.values.retain(|symbol, _| ending.is_moving(*symbol));
        let twins = twins(&ending.course, estimate);
        for id in stay.location.states(self.network).filter(|id| ending.is_moving(Symbol::value(*id))) {
            let (symbol, i) = (Symbol::value(id), id.index());
            if let Some(rate) = ending.course.steady_rate(symbol) {
                estimate.values.get_mut(&symbol)?.constant += &(rate * &stay.duration);
            } else {
                let value = estimate.near(Rational::from_f64(ending.state[i])?, probes.sample(i));
                estimate.values.insert(symbol, value);
            }
        }
        for (twin, leader) in twins {
            estimate.values.insert(twin, estimate.values[&leader].clone());
            ending.velocity[twin.variable().index()] = ending.velocity[leader.variable().index()];
        }
        let is_new =
            |atom: &Atom| !stay.location.invariant.contains(atom) && !stay.location.rate_constraints.is_empty();
        let kept: Vec<Atom> =
            inside.into_iter().filter(|it| is_new(it) && !it.term.mentions(|it| !ending.is_moving(it))).collect();
        ending.kept.extend(kept);
        Some(ending)
    }

    /// What must hold throughout a stay that takes time, and what must hold between its ends.
    /// Inputs that drive the flow are checked as given. Of the others, some values must do.
    fn bounds(&self, ending: &Ending) -> Option<[Vec<Atom>; 2]> {
        let Stay { location, controls, pieces, .. } = ending.course.stay;
        let terms =
            || location.rates.iter().map(|rate| &rate.1).chain(location.rate_constraints.iter().map(|it| &it.term));
        let drives = |symbol: Symbol| symbol.is_rate() || terms().any(|it| it.mentions(|other| other == symbol));
        for (place, control) in controls.iter().enumerate().filter(|(_, it)| drives(it.symbol)) {
            let variable = self.network.variable(control.symbol.variable());
            let whole = control.base == Term::default() && pieces.iter().all(|it| fits(variable, it.offsets[place]));
            (whole || variable.sort.range().is_none()).then_some(())?;
        }
        let idle = |symbol: Symbol| !ending.is_moving(symbol) && !drives(symbol);
        let inside = ending.without(location.invariant.iter().chain(&location.rate_constraints), &idle)?;
        Some([inside, ending.without(location.invariant.iter().chain(&location.open), &idle)?])
    }
}

/// `None` unless the stay keeps to its [`Replay::bounds`]. The estimate is that on arrival.
fn keeps_to(ending: &Ending, [inside, open]: [&[Atom]; 2], estimate: &Estimate, probes: &mut Probes) -> Option<()> {
    let (course, peaks, duration) = (&ending.course, &ending.peaks, &ending.course.stay.duration);
    // An atom's truth at a time, if that can be known exactly.
    let exactly = |atom: &Atom, time: &Rational| {
        let form = atom.term.affine_part();
        let change = if time.is_zero() { Rational::ZERO } else { course.slope(form)? * time };
        Some(atom.relation.admits((estimate.exactly(form)? + change).sign()))
    };
    let (mut walls, mut sides, half) = (Vec::new(), Vec::new(), duration / &Rational::from(2));
    for atom in inside {
        (exactly(atom, &Rational::ZERO) != Some(false)).then_some(())?;
        match exactly(atom, duration) {
            Some(holds) => holds.then_some(())?,
            None if course.cannot_leave(atom) => {}
            None => walls.push(atom),
        }
    }
    for atom in open.iter().filter(|atom| atom.relation == Relation::Lt) {
        match exactly(atom, &half) {
            Some(holds) => holds.then_some(())?,
            None => sides.push(atom),
        }
    }
    let (walls, sides, end) = (Watch::all(course, walls)?, Watch::all(course, sides)?, duration.to_f64());
    // For each open side, whether the run has been clear of it, and how it is coming nearer.
    let (mut cleared, mut nearing) = (vec![false; sides.len()], vec![Approach::default(); sides.len()]);
    course.follow(|arc| {
        let fails = |wall: &Watch| wall.failure(arc, NEAR * wall.size(peaks), [0.0; 2]).is_some();
        let mut stops = arc.from < end && walls.iter().any(fails) || !probes.follow(arc, &walls, peaks);
        for ((side, cleared), nearing) in sides.iter().zip(&mut cleared).zip(&mut nearing) {
            *cleared |= side.value(&arc.state(0.5)) + probes.error(side) < -side.clearance(peaks);
            stops |= side.graze(arc, peaks, nearing).is_some_and(|s| arc.from + s * arc.length < end);
        }
        if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })?;
    cleared.iter().all(|cleared| *cleared).then_some(())
}
