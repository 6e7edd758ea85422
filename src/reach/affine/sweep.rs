//! The support function of the reachable set over time, for several directions at once.
//!
//! With `λ(t) = e^{Aᵀt}ℓ`, the greatest `ℓ·x(t)` is `σ_X(λ(t)) + ∫₀ᵗ σ_U(Bᵀλ(s)) ds`. On a step, the
//! two supports are at most cubics with known control points, so the whole is at most a quartic.
//! The step shrinks only where that quartic leaves a question open.

use super::adjoint::Adjoint;
use super::flow::Flow;
use super::query::{Answer, Query};
use super::support::Support;
use super::system::System;
use super::track::{Context, Step, Track};
use crate::math::float::{Shadow, upper};
use crate::reach::Limits;

pub struct Sweep<'a> {
    context: Context<'a>,
    limits: &'a Limits,
    tracks: Vec<Track<'a>>,
    window: (f64, f64),
    endless: bool,
    depth: u32,
    /// The level of the shortest step that may be chosen.
    floor: i32,
    level: i32,
    steps: usize,
    /// If they are wanted, the inputs that push the first direction furthest, and how long before the end each holds.
    pub best_inputs: Option<Vec<(f64, Vec<f64>)>>,
}

impl<'a> Sweep<'a> {
    /// Each track lists queries, with signs, whose forms are that multiple of the first but for
    /// their constants. All have one window.
    pub fn new(system: &'a System, flow: &'a Flow, limits: &'a Limits, tracks: &[Vec<(f64, &'a Query)>]) -> Self {
        let Query { window, endless, .. } = *tracks[0][0].1;
        let round = tracks.iter().flatten().map(|side| side.1.effort.round).max().unwrap_or(0);
        let directions: Vec<_> = tracks.iter().map(|track| flow.split(&track[0].1.form).0).collect();
        let mut instant = Shadow::new(&system.instant, &flow.inputs);
        let level = flow.exponential.level(window.1 / 64.0).clamp(-900, 2);
        Self {
            context: Context {
                flow,
                adjoint: Adjoint::new(flow, &directions),
                initial: Support::new(Shadow::new(&system.initial, &flow.states)),
                inputs: Support::new(Shadow::new(&system.inputs, &flow.inputs)),
            },
            limits,
            tracks: tracks
                .iter()
                .enumerate()
                .map(|(index, sides)| Track::new(flow, &mut instant, index, sides))
                .collect(),
            window,
            endless,
            depth: 4 + 2 * round.min(8),
            floor: level - 3 * round as i32,
            level,
            steps: 0,
            best_inputs: None,
        }
    }

    /// Covers the window, and answers the queries in their order. Times that it did not get to,
    /// for the deadline or overflow, have no bound.
    pub fn run(&mut self) -> Vec<Answer> {
        let (from, to) = self.window;
        let stopped =
            (from > 0.0).then(|| self.cover(0.0, from, false)).flatten().or_else(|| self.cover(from, to, true));

        let (Context { flow, adjoint, .. }, deadline) = (&self.context, &self.limits.deadline);
        let rise = |index| if self.endless { flow.rise(adjoint.direction(index), deadline) } else { f64::INFINITY };
        self.tracks
            .drain(..)
            .enumerate()
            .flat_map(|(index, track)| track.finish(stopped, rise(index), self.steps))
            .collect()
    }

    /// The first direction, where the sweep has got to.
    pub fn direction(&self) -> &[f64] {
        self.context.adjoint.direction(0)
    }

    /// Steps from `from` to `to`, at least once. Returns the time at which it had to stop, if any.
    fn cover(&mut self, from: f64, to: f64, watched: bool) -> Option<f64> {
        let exponential = &self.context.flow.exponential;
        let top = self.limits.step.map_or(exponential.top_level(), |step| exponential.level(step));
        let (total, mut done) = (to - from, 0.0);
        // After a longer step fails, wait before trying one again, and longer each time.
        let (mut wait, mut patience, mut raised) = (0, 0, false);
        loop {
            let left = total - done;
            let level = self.level.min(top).min(exponential.level(left).max(-1));
            let length = exponential.step(level);
            let length = if level < 0 && left < 2.0 * length { left } else { length };
            let step = Step { from: from + done, length, level, count: self.steps, depth: self.depth, watched };
            let forced = level <= self.floor || done + 0.25 * length == done;
            let load = self.load(step);
            if !((forced || load <= 1.0) && self.attempt(step) | forced) {
                patience = if raised { (2 * patience + 1).min(15) } else { patience };
                (self.level, wait, raised) = (level - 1, patience, false);
                continue;
            }
            let overflow = self.tracks.iter().any(Track::overflowed);
            if overflow || self.steps.is_multiple_of(64) && self.limits.deadline.expired() {
                return Some(step.from);
            }
            done += length;
            self.commit(step, if length < left { from + done } else { to });
            if length >= left {
                return None;
            }
            patience = if raised { patience / 2 } else { patience };
            raised = wait == 0 && load < 1.0 / 20.0 && level == self.level && level < top;
            (self.level, wait) = (self.level + i32::from(raised), (wait - 1).max(0));
        }
    }

    /// The greatest [`Track::load`].
    fn load(&mut self, step: Step) -> f64 {
        let share = step.length / self.window.1.max(f64::MIN_POSITIVE) + 1.0 / 4096.0;
        let driven = self.tracks.iter_mut().filter(|_| !self.context.flow.inputs.is_empty());
        driven.map(|track| track.load(&self.context.adjoint, step, share)).fold(0.0, upper)
    }

    /// Tries the step. False if a shorter one would tell more.
    fn attempt(&mut self, step: Step) -> bool {
        self.context.adjoint.attempt(step.level, step.length);
        self.tracks.iter_mut().fold(true, |good, track| track.attempt(&mut self.context, step) & good)
    }

    fn commit(&mut self, step: Step, to: f64) {
        if let Some(best) = self.best_inputs.as_mut().filter(|_| step.length > 0.0) {
            let mut record = |at: f64, point: Vec<f64>| {
                if best.last().is_none_or(|last| last.1 != point) {
                    best.push((step.from + at * step.length, point));
                }
            };
            self.context.inputs.integral(self.context.adjoint.gain_cubic(0), 1.0, self.depth, Some(&mut record));
        }
        self.tracks.iter_mut().for_each(|track| track.commit(step, to));
        self.context.adjoint.accept();
        self.steps += 1;
    }
}
