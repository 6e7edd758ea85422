//! One stay: lets time pass, and decides when and by which transition to leave.

use std::ops::ControlFlow;

use super::state::{ATTEMPTS, Runner};
use crate::ir::{Atom, LocationId, VarId};
use crate::math::Relation;
use crate::simulate::events::{Change, Signs};
use crate::simulate::motion::{Curve, End, Motion};
use crate::simulate::stage::{Exit, Gate, Stage, Test};
use crate::simulate::trace::Ending;

/// What breaks off a motion.
enum Break<'s> {
    Leave(&'s Exit),
    End(Ending),
    /// The inputs are to be drawn again.
    Steer,
}

struct Stay<'s, 'r, 'a, 'n> {
    run: &'r mut Runner<'a, 'n>,
    stage: &'s Stage,
    arrival: f64,
    signs: Signs,
    fractions: Vec<f64>,
    /// When the inputs are next drawn.
    redraw: f64,
    /// By exit: when it is due, while it is enabled.
    due: Vec<Option<f64>>,
    /// How often other inputs were tried at this instant, to get away from a wall.
    attempts: (f64, usize),
}

/// The exit that is taken, with its open values picked, or why the run ends here.
pub(super) fn stay<'s>(run: &mut Runner, stage: &'s Stage, id: LocationId) -> Result<&'s Exit, Ending> {
    let (arrival, fractions) = (run.time, run.chance.for_inputs(stage.inputs.count(), 0));
    stage.complete(&mut run.frame, &fractions);
    run.record();
    run.take_stock()?;
    let (rows, first) = (run.trace.cells.len(), if stage.open.is_empty() { Vec::new() } else { run.frame.clone() });
    let signs = Signs::new(&stage.watches, &run.frame, &run.peaks, run.plan.rounding);
    let redraw = if fractions.is_empty() { f64::INFINITY } else { arrival + run.chance.hold() };
    let mut stay = Stay {
        run,
        stage,
        arrival,
        signs,
        fractions,
        redraw,
        due: vec![None; stage.exits.len()],
        attempts: (arrival, 0),
    };
    let mut next = stay.decide(&[]);
    loop {
        next = match next {
            ControlFlow::Continue(()) => stay.flow(id),
            ControlFlow::Break(Break::Steer) => stay.steer(),
            ControlFlow::Break(_) if let Some(side) = stay.slid_along() => {
                let run = stay.run;
                run.trace.cells.truncate(rows);
                (run.time, run.frame) = (arrival, first);
                return Err(Ending::Stuck(Some(side)));
            }
            ControlFlow::Break(Break::End(ending)) => return Err(ending),
            ControlFlow::Break(Break::Leave(exit)) => {
                stay.run.is_doubtful |= stay.run.time > arrival && stay.rests_on_open_side();
                return Ok(exit);
            }
        };
    }
}

impl<'s> Stay<'s, '_, '_, '_> {
    fn rests_on_open_side(&self) -> bool {
        self.stage.open.iter().any(|watch| self.signs.clear[*watch] == 0)
    }

    /// The open side that the whole of a long stay has rested on. The piece's flow does not hold there,
    /// and the next piece's flow led here, so the model has no such run.
    fn slid_along(&self) -> Option<Atom> {
        let is_long = !self.stage.is_steered && self.run.time - self.arrival > 1e-3 * self.run.plan.horizon;
        let rests = |watch: usize| self.signs.clear[watch] == 0 && self.stage.open.contains(&watch);
        let side = self.stage.walls.iter().find(|wall| is_long && rests(wall.watch))?;
        Some(side.atom.clone())
    }

    /// The sign of a watch at this instant, and that just after it, given the changes that fall on it.
    fn sign(&self, watch: usize, changes: &[Change]) -> (i8, i8) {
        match changes.iter().rfind(|change| change.watch == watch) {
            Some(change) => (0, change.sign),
            None => match self.signs.now(&self.stage.watches, watch, &self.run.frame) {
                0 if self.signs.clear[watch] != 0 && changes.is_empty() => (0, self.signs.clear[watch]),
                sign => (sign, sign),
            },
        }
    }

    fn holds(&self, gate: &Gate, changes: &[Change]) -> bool {
        gate.tests.iter().all(|test| test.admits(self.sign(test.watch, changes).0))
    }

    /// Whether the target is met beyond doubt: with a margin, at a boundary that is plainly crossed,
    /// or with no rounding at all. A run that is pushed always has some.
    fn meets_goal(&mut self, changes: &[Change]) -> bool {
        let stage = self.stage;
        let is_sure = |stay: &Self, test: &Test| {
            let (watch, is_crossed) =
                (&stage.watches[test.watch], changes.iter().any(|change| change.watch == test.watch));
            match stay.sign(test.watch, changes).0 {
                0 if watch.has_margin => is_crossed && watch.formula.value(&stay.run.frame) < 0.0,
                0 => {
                    test.admits(0)
                        && (watch.formula.value(&stay.run.frame) == 0.0
                            || stay.run.plan.push != 0.0
                            || is_crossed && stay.signs.clear[test.watch] != 0)
                }
                sign => test.admits(sign),
            }
        };
        let is_wall = |test: &Test| {
            stage.walls.iter().any(|wall| wall.watch == test.watch)
                || self.run.time == 0.0
                || self.run.time >= self.run.plan.horizon
        };
        let on_boundary = |test: &Test| is_wall(test) && self.sign(test.watch, changes).0 == 0 && is_sure(self, test);
        // A piece's open side is no boundary of the target, so it needs no margin.
        let in_piece = |test: &Test| {
            test.atom.relation == Relation::Lt
                && stage.open.contains(&test.watch)
                && test.admits(self.sign(test.watch, changes).0)
        };
        let met = stage.goals.iter().find(|[plain, deep]| {
            plain
                .tests
                .iter()
                .zip(&deep.tests)
                .all(|(plain, deep)| is_sure(self, deep) || on_boundary(plain) || in_piece(plain))
        });
        met.is_some_and(|[plain, _]| self.run.pass(stage, plain))
    }

    /// Acts at an instant where something may have changed: on arrival, at `changes`, or when due.
    fn decide(&mut self, changes: &[Change]) -> ControlFlow<Break<'s>> {
        let (stage, time) = (self.stage, self.run.time);
        if self.meets_goal(changes) && !self.run.is_doubtful && !(time > self.arrival && self.rests_on_open_side()) {
            return ControlFlow::Break(Break::End(Ending::Met));
        }
        if time >= self.run.plan.horizon {
            return ControlFlow::Break(Break::End(Ending::Horizon));
        }
        let wall = stage
            .walls
            .iter()
            .find(|wall| Some(self.sign(wall.watch, changes).1).is_some_and(|after| after != 0 && !wall.admits(after)));
        if wall.is_some() || stage.location.frozen {
            return self.forced(wall, changes);
        }
        for (at, exit) in stage.exits.iter().enumerate().filter(|(_, exit)| exit.is_optional) {
            let (now, soon) = (
                self.holds(&exit.gate, changes),
                exit.gate.tests.iter().all(|test| test.admits(self.sign(test.watch, changes).1)),
            );
            let by_flow = exit.gate.tests.iter().any(|test| {
                changes.iter().any(|change| change.watch == test.watch && self.signs.clear[test.watch] != 0)
            });
            let due = match self.due[at] {
                None if now || soon => {
                    time + self.run.chance.delay(by_flow && !exit.transition.effect.movers.is_empty())
                }
                Some(due) if now || soon => due,
                _ => f64::INFINITY,
            };
            let is_last_chance = now && !soon && (by_flow || self.due[at].is_some()) && self.run.chance.coin();
            if now && (due <= time || is_last_chance) && self.run.pass(stage, &exit.gate) {
                return ControlFlow::Break(Break::Leave(exit));
            }
            // A strict guard has no first instant, so it is looked at again just after.
            self.due[at] = soon.then(|| {
                if due > time {
                    due
                } else if now {
                    time + self.run.chance.delay(false)
                } else {
                    time + 1e-9 * time.max(1e-3 * self.run.plan.horizon)
                }
            });
        }
        ControlFlow::Continue(())
    }

    /// Time cannot pass with the present inputs.
    fn forced(&mut self, wall: Option<&Test>, changes: &[Change]) -> ControlFlow<Break<'s>> {
        let stage = self.stage;
        let weight = |exit: &Exit| {
            let is_on_wall = wall.is_some_and(|wall| exit.gate.tests.iter().any(|test| test.watch == wall.watch));
            u32::from(self.holds(&exit.gate, changes)) * if is_on_wall { 50 } else { 1 }
        };
        let mut weights: Vec<_> = stage.exits.iter().map(weight).collect();
        // A strict wall is never reached, so nothing can be done on it.
        if wall.is_none_or(|wall| wall.atom.relation != Relation::Lt) {
            while let Some(at) = self.run.chance.weighted(&weights) {
                if self.run.pass(stage, &stage.exits[at].gate) {
                    return ControlFlow::Break(Break::Leave(&stage.exits[at]));
                }
                weights[at] = 0;
            }
        }
        self.attempts = (
            self.run.time,
            if self.run.time - self.attempts.0 <= 1e-9 * self.run.time { self.attempts.1 + 1 } else { 1 },
        );
        let can_steer = stage.is_steered && wall.is_some() && self.attempts.1 < ATTEMPTS;
        ControlFlow::Break(if can_steer {
            Break::Steer
        } else {
            Break::End(Ending::Stuck(wall.map(|wall| wall.atom.clone())))
        })
    }

    /// Draws the inputs again.
    fn steer(&mut self) -> ControlFlow<Break<'s>> {
        let run = &mut *self.run;
        let attempt = if self.attempts.0 == run.time { self.attempts.1 } else { 0 };
        if self.stage.is_steered {
            run.record();
        }
        self.fractions = run.chance.for_inputs(self.fractions.len(), attempt);
        self.redraw =
            run.time + if attempt > 0 { run.chance.hold().min(run.plan.horizon / 50.0) } else { run.chance.hold() };
        self.stage.complete(&mut run.frame, &self.fractions);
        if self.stage.is_steered {
            run.record();
        }
        self.signs = Signs::new(&self.stage.watches, &run.frame, &run.peaks, run.plan.rounding);
        self.decide(&[])
    }

    /// Follows one motion, until something breaks it off.
    fn flow(&mut self, id: LocationId) -> ControlFlow<Break<'s>> {
        let (began, until) = (self.run.time, self.redraw.min(self.run.plan.horizon));
        let (start, fractions, peaks) = (self.run.frame.clone(), self.fractions.clone(), self.run.peaks.clone());
        let motion = Motion {
            stage: self.stage,
            start: &start,
            fractions: &fractions,
            peaks: &peaks,
            length: until - began,
            accuracy: self.run.plan.accuracy,
            push: self.run.plan.push,
        };
        let (mut from, mut outcome) = (0.0, ControlFlow::Continue(()));
        let end = motion.follow(self.run.stiff.contains(&id), &mut |curve, to| {
            outcome = self.follow_arc(
                curve,
                began,
                (std::mem::replace(&mut from, to), to),
                if to == motion.length { until } else { began + to },
            );
            if outcome.is_break() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        outcome?;
        match end {
            End::Done if until < self.run.plan.horizon => ControlFlow::Break(Break::Steer),
            End::Done => self.decide(&[]),
            End::Stiff => {
                self.run.stiff.insert(id);
                ControlFlow::Continue(())
            }
            End::Failed => {
                let speed = |(_, rate): &&(usize, crate::simulate::formula::Formula)| {
                    Some(rate.value(&self.run.frame).abs()).filter(|speed| !speed.is_nan()).unwrap_or(f64::INFINITY)
                };
                let fastest = self.stage.moving.iter().max_by(|a, b| speed(a).total_cmp(&speed(b)));
                ControlFlow::Break(Break::End(Ending::NotFinite(VarId::new(fastest.map_or(0, |(slot, _)| slot / 3)))))
            }
        }
    }

    /// Goes along one arc, whose own times count from `began`, and which ends at the total time `end`.
    fn follow_arc(
        &mut self,
        curve: &mut Curve,
        began: f64,
        (from, to): (f64, f64),
        end: f64,
    ) -> ControlFlow<Break<'s>> {
        let watches = &self.stage.watches;
        let changes = self.signs.scan(watches, curve, from, to);
        let is_strict = |watch| self.stage.walls.iter().any(|it| it.watch == watch && it.atom.relation == Relation::Lt);
        self.run.is_doubtful |= self.signs.grazed.drain(..).any(|it| self.stage.open.contains(&it) || is_strict(it));
        let mut rest = &changes[..];
        loop {
            let due = self.due.iter().flatten().fold(f64::INFINITY, |earliest, due| earliest.min(*due));
            let first = rest.first().map_or(f64::INFINITY, |change| change.time);
            if due - began < first && due <= end {
                self.advance(curve, began, due - began, due)?;
                self.decide(&[])?;
            } else if first <= to {
                let (together, later) =
                    rest.split_at(rest.partition_point(|change| change.time <= first + 1e-13 * (began + first)));
                self.advance(curve, began, first, (began + first).min(end))?;
                for (slot, value) in together
                    .iter()
                    .filter(|change| !watches[change.watch].has_margin && first > from)
                    .filter_map(|change| watches[change.watch].formula.root())
                {
                    self.run.frame[slot] = value;
                }
                self.stage.complete(&mut self.run.frame, &self.fractions);
                self.decide(together)?;
                together.iter().for_each(|change| self.signs.clear[change.watch] = change.sign);
                rest = later;
            } else {
                self.advance(curve, began, to, end)?;
                self.signs.rescale(watches, &self.run.frame, &self.run.peaks, self.run.plan.rounding);
                return ControlFlow::Continue(());
            }
        }
    }

    /// Moves on to a time of the arc, which is the total time `time`, and records the rows on the way.
    fn advance(&mut self, curve: &mut Curve, began: f64, own: f64, time: f64) -> ControlFlow<Break<'s>> {
        let run = &mut *self.run;
        loop {
            let tick = (run.ticks + 1) as f64 * run.plan.spacing;
            let is_row = tick < time * (1.0 - 1e-12);
            run.time = if is_row { tick.max(run.time) } else { time.max(run.time) };
            curve(if is_row { tick - began } else { own }, &mut run.frame);
            if (!is_row || run.ticks % 1024 == 1023)
                && let Err(ending) = run.take_stock()
            {
                return ControlFlow::Break(Break::End(ending));
            }
            if !is_row {
                return ControlFlow::Continue(());
            }
            run.ticks += 1;
            run.record();
        }
    }
}
