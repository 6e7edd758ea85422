//! Checks a proposed witness by integrating it forwards, which shares nothing with the backward
//! sweeps that found it.

use std::ops::ControlFlow;

use super::course::Course;
use super::probes::{Probes, SHIFT};
use super::watch::{Approach, Watch};
use crate::ir::{Atom, Network, Role, Symbol, SymbolKind, Variable};
use crate::math::float::{Arc, bernstein, horner};
use crate::math::{Rational, Relation};
use crate::reach::{Control, Deadline, Flaw, Referee, Run, Stay};

/// How many parts of each step are sampled for a meeting on the way.
const SAMPLES: usize = 8;

pub struct Replay<'a> {
    pub network: &'a Network,
    pub deadline: Deadline,
}

impl Referee for Replay<'_> {
    fn retrace(&self, run: Run, start: &[Atom], targets: &[Vec<Atom>]) -> Option<Run> {
        self.follow_all(run, start, targets)
    }

    fn judge(&self, mut run: Run, start: &[Atom], target: &[Atom], straddled: bool) -> Result<Run, Flaw> {
        let [stay] = run.stays.as_mut_slice() else { return Err(Flaw::Misses) };
        let course = Course::new(stay).filter(|_| stay.entry.is_none()).ok_or(Flaw::Misses)?;
        if !self.may_start(&course, start) {
            return Err(Flaw::Misses);
        }
        if stay.pieces.is_empty() {
            let holds = |atom: &Atom| course.holds_at_first(atom) == Some(true);
            if !(stay.duration.is_zero() && target.iter().all(holds)) {
                return Err(Flaw::Misses);
            }
            stay.end = course.values(&course.arrival());
            return Ok(run);
        }
        let (early, state) = self.follow(&course, target, straddled)?;
        let (end, instant) = (course.values(&state), early.map_or(stay.duration.is_zero(), |time| time == 0.0));
        // An input may leave its initial value at once, but a state with a free rate needs some time.
        let is_initial = admit(&course, start, &state);
        let is_state = |control: &Control| {
            control.symbol.kind() == SymbolKind::Value
                && self.network.variable(control.symbol.variable()).role == Role::State
        };
        if instant && !is_initial && stay.controls.iter().any(is_state) {
            return Err(Flaw::Misses);
        }
        for control in stay.controls.iter().filter(|it| instant && is_initial && it.symbol.kind() == SymbolKind::Value)
        {
            let at = control.symbol.variable().index();
            stay.start[at] = Rational::from_f64_decimal(end[at]).ok_or(Flaw::Misses)?;
        }
        stay.end = end;
        if let Some(time) = early {
            stay.duration = Rational::from_f64_decimal(time).ok_or(Flaw::Misses)?;
            stay.pieces.retain(|piece| piece.from <= time);
        }
        Ok(run)
    }
}

impl Replay<'_> {
    fn may_start(&self, course: &Course, start: &[Atom]) -> bool {
        let Stay { location, start: values, duration, controls, pieces, .. } = course.stay;
        let own = self.network.variable_ids().filter(|id| location.definition(Symbol::value(*id)).is_none());
        let mut integers = own.filter(|id| self.network.variable(*id).sort.range().is_some());
        let mut inputs = controls.iter().enumerate().filter(|(_, control)| control.symbol.kind() == SymbolKind::Value);
        integers.all(|id| fits(self.network.variable(id), values[id.index()].to_f64()))
            && inputs.all(|(place, control)| {
                pieces.iter().all(|piece| fits(self.network.variable(control.symbol.variable()), piece.offsets[place]))
            })
            && (duration.is_zero() || !location.frozen)
            && admit(course, start.iter().chain(&location.invariant).chain(&location.open), &course.arrival())
    }

    /// The coordinates where the stay meets the target, after the time if that is before its end.
    fn follow(&self, course: &Course, target: &[Atom], straddled: bool) -> Result<(Option<f64>, Vec<f64>), Flaw> {
        let Stay { location, duration, .. } = course.stay;
        let exactly = |atom: &Atom| course.holds_at(&atom.with_term(course.affine(&atom.term)?), duration);
        // What moves steadily and holds exactly at both ends holds in between.
        let atoms = location.invariant.iter().chain(&location.open).filter(|atom| exactly(atom) != Some(true));
        let atoms = atoms.chain(location.rate_constraints.iter().filter(|_| !duration.is_zero()));
        let (walls, target) = Watch::all(course, atoms).zip(Watch::all(course, target)).ok_or(Flaw::Misses)?;
        let mut search = Search { course, target: &target, side: 0.0, found: None };
        // The wall that it first leaves by, and how far out it gets, and when.
        let mut exit: Option<(&Watch, (f64, f64))> = None;
        let mut approaches = vec![Approach::default(); walls.len()];
        let end = course.follow(|arc| {
            if exit.is_none() {
                let failures = walls.iter().zip(&mut approaches).filter_map(|(wall, approach)| {
                    let ends = wall.first_failure(arc).into_iter().chain(wall.graze(arc, arc.peaks, approach));
                    Some((ends.min_by(f64::total_cmp)?, wall))
                });
                let failure = failures.min_by(|a, b| a.0.total_cmp(&b.0));
                search.scan(arc, failure.map_or(1.0, |failure| failure.0));
                if let Some((s, wall)) = failure {
                    search.touch(arc, s, wall.atom, &walls);
                    exit = Some((wall, (0.0, arc.from + s * arc.length)));
                }
            }
            if let Some((wall, worst)) = &mut exit {
                let powers = arc.project(&wall.weights);
                let samples = fractions(1.0).map(|s| (horner(&powers, s), arc.from + s * arc.length));
                *worst = samples.fold(*worst, |worst, sample| if sample.0 > worst.0 { sample } else { worst });
            }
            let over = exit.is_some() && search.found.is_some() || self.deadline.expired();
            if over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let arrived = end.filter(|end| {
            let near = |watch: &Watch| {
                watch.atom.relation == Relation::Eq && watch.value(&end.state).abs() <= watch.clearance(&end.peaks)
            };
            target.iter().all(|watch| {
                exactly(watch.atom)
                    .unwrap_or_else(|| watch.clearly_holds(&end.state, &end.peaks) || straddled && near(watch))
            })
        });
        let (early, state) = match (exit, arrived, search.found) {
            (None, Some(end), _) => (None, end.state),
            (_, _, Some((time, state))) => (Some(time), state),
            (Some((wall, (_, time))), _, None) => return Err(Flaw::Leaves { atom: wall.atom.clone(), time }),
            (None, None, None) => return Err(Flaw::Misses),
        };
        let end = early.unwrap_or(duration.to_f64());
        if self.withstands(course, [&walls, &target], end, &state) { Ok((early, state)) } else { Err(Flaw::Misses) }
    }

    /// Whether the run still keeps to the walls up to `end`, and meets the target at `state`, with the
    /// errors that the flow has amplified by then.
    fn withstands(&self, course: &Course, [walls, target]: [&[Watch]; 2], end: f64, state: &[f64]) -> bool {
        let (mut probes, mut peaks, mut inside) = (Probes::new(course, [], end, self.deadline), Vec::new(), true);
        course.follow(|arc| {
            arc.raise(&mut peaks);
            inside = probes.follow(arc, walls, &peaks);
            if inside && arc.from + arc.length < end { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let is_steady =
            |watch: &Watch| course.affine(&watch.atom.term).and_then(|it| course.slope(it.affine_part())).is_some();
        let is_doubtful = |watch: &&Watch| {
            !is_steady(watch) && probes.error(watch) > watch.clearance(&peaks).max(-watch.value(state))
        };
        let Some(boundary) = target.iter().find(is_doubtful) else { return inside };
        // An equation that the run clearly crosses is met a little earlier or later, if the rest holds then too.
        let mut velocity = vec![0.0; state.len()];
        course.rates.apply(state, &mut velocity);
        let delay = probes.error(boundary) / boundary.value(&velocity).abs();
        let lasts =
            |watch: &Watch| watch.value(state) + probes.error(watch) + delay * watch.value(&velocity).abs() < 0.0;
        let others = target.iter().filter(|watch| !std::ptr::eq(*watch, boundary));
        inside
            && delay < SHIFT * end
            && boundary.atom.relation == Relation::Eq
            && others.chain(walls.iter().filter(|wall| wall.value(&velocity) != 0.0)).all(lasts)
    }
}

/// Whether the variable's type has this value.
pub fn fits(variable: &Variable, value: f64) -> bool {
    variable.sort.range().is_none_or(|(low, high)| value.fract() == 0.0 && (low as f64..=high as f64).contains(&value))
}

fn admit<'a>(course: &Course, atoms: impl IntoIterator<Item = &'a Atom>, state: &[f64]) -> bool {
    Watch::all(course, atoms).is_some_and(|watches| watches.iter().all(|watch| watch.admits(state)))
}

fn fractions(limit: f64) -> impl Iterator<Item = f64> {
    (0..=SAMPLES).map(move |k| limit * k as f64 / SAMPLES as f64)
}

/// Looks for the target along the way.
struct Search<'a> {
    course: &'a Course<'a>,
    target: &'a [Watch<'a>],
    /// The last clear sign of the target's equation, or zero.
    side: f64,
    /// The time and the coordinates.
    found: Option<(f64, Vec<f64>)>,
}

impl Search<'_> {
    /// Takes the time at `s` if every atom but the `excused` ones clearly holds there.
    fn try_at(&mut self, arc: &Arc, s: f64, excused: impl Fn(&Watch) -> bool) {
        let state = arc.state(s);
        if self.target.iter().all(|watch| excused(watch) || watch.clearly_holds(&state, arc.peaks)) {
            self.found.get_or_insert((arc.from + s * arc.length, state));
        }
    }

    /// Samples the arc up to the fraction `limit`. An equation is met where its sign changes.
    fn scan(&mut self, arc: &Arc, limit: f64) {
        let equation = self.target.iter().find(|watch| watch.atom.relation == Relation::Eq);
        let Some(lead) = equation.or(self.target.first()).filter(|_| self.found.is_none() && limit > 0.0) else {
            return;
        };
        let (powers, clearance, mut before) = (arc.project(&lead.weights), lead.clearance(arc.peaks), 0.0);
        if self.course.can_jump(&lead.weights) {
            self.side = 0.0;
        }
        // The very end belongs to the next piece, whose inputs may differ.
        for s in fractions(limit * (1.0 - 1e-6)) {
            let value = horner(&powers, s);
            if equation.is_none() && value < -clearance {
                self.try_at(arc, s, |_| false);
            } else if equation.is_some() && value.abs() > clearance {
                if self.side * value < 0.0 {
                    let root = bernstein::root(&powers, before, s);
                    if horner(&powers, root).abs() <= clearance {
                        self.try_at(arc, root, |watch| std::ptr::eq(watch, lead));
                    }
                }
                (self.side, before) = (value.signum(), s);
            }
        }
    }

    /// A run that clearly crosses a closed wall at `s` is on it then, and so meets each closed atom
    /// of the target that has the same boundary.
    fn touch(&mut self, arc: &Arc, s: f64, wall: &Atom, walls: &[Watch]) {
        let on_wall = |watch: &Watch| {
            let (Some((own, relation)), Some((other, _))) = (watch.atom.as_linear(), wall.as_linear()) else {
                return false;
            };
            let ratio = own.terms().first().zip(other.terms().first()).map(|(own, other)| &own.1 / &other.1);
            relation != Relation::Lt && ratio.is_some_and(|ratio| other.scaled(&ratio) == *own)
        };
        let state = arc.state(s);
        let crosses = |watch: &Watch| {
            let powers = arc.project(&watch.weights);
            !self.course.can_jump(&watch.weights)
                && fractions(1.0).any(|s| horner(&powers, s) > watch.clearance(arc.peaks))
        };
        let fine = |watch: &Watch| match watch.atom.relation {
            Relation::Lt => watch.clearly_holds(&state, arc.peaks),
            _ => watch.atom != wall || crosses(watch),
        };
        if walls.iter().all(fine) && self.target.iter().any(on_wall) {
            self.try_at(arc, s, on_wall);
        }
    }
}
