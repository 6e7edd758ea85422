//! The support function of the reachable set over time, for several directions at once.
//!
//! With `λ(t) = e^{Aᵀt}ℓ`, the greatest `ℓ·x(t)` is `σ_X(λ(t)) + ∫₀ᵗ σ_U(Bᵀλ(s)) ds`. On a step, the
//! two supports are at most cubics with known control points, so the whole is at most a quartic.
//! The step shrinks only where that quartic leaves a question open.

use super::adjoint::Adjoint;
use super::flow::{Flow, Source};
use super::query::{Aim, Answer, FIRST_TOLERANCE, Query};
use super::support::Support;
use super::system::System;
use crate::math::float::{Shadow, abs_dot, bernstein, upper};
use crate::reach::Limits;

/// How large the terms of a support value have been, and the same for the direction's probe.
#[derive(Clone, Copy, Default)]
struct Sizes {
    initial: [f64; 2],
    /// At the latest instant, and integrated.
    push: [f64; 2],
    pushed: [f64; 2],
}

/// One query, as a sign and an offset on a direction.
struct Side<'a> {
    query: &'a Query,
    sign: f64,
    /// The form's constant and the best that its own inputs add, and the size of those terms.
    offset: (f64, f64),
    /// Bounds on the integral so far.
    integral: (f64, f64),
    /// The least and greatest value seen, on any run and in the box around the initial set.
    seen: (f64, f64),
    tolerance: f64,
    trial: Trial,
    answer: Answer,
}

/// What a step would give.
#[derive(Clone, Copy, Default)]
struct Trial {
    outer: f64,
    inner: [f64; 2],
    /// The least and greatest value at the end.
    last: (f64, f64),
    integral: (f64, f64),
    margin: f64,
}

struct Track<'a> {
    sides: Vec<Side<'a>>,
    /// At the start of the step, and at the end of the one last tried.
    sizes: [Sizes; 2],
    /// The inputs' remainder on the step being tried, and the error that the step may add to their integral.
    remainder: f64,
    allowance: f64,
}

#[derive(Clone, Copy)]
struct Step {
    from: f64,
    length: f64,
    level: i32,
    /// Whether it lies in the window.
    watched: bool,
}

pub struct Sweep<'a> {
    flow: &'a Flow,
    limits: &'a Limits,
    adjoint: Adjoint<'a>,
    initial: Support<'a>,
    inputs: Support<'a>,
    tracks: Vec<Track<'a>>,
    window: (f64, f64),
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
        let mut inputs = Shadow::new(&system.instant, &flow.inputs);
        let (directions, direct): (Vec<_>, Vec<_>) = tracks.iter().map(|track| flow.split(&track[0].1.form)).unzip();
        let (window, round) =
            (tracks[0][0].1.window, tracks.iter().flatten().map(|side| side.1.effort.round).max().unwrap_or(0));
        let mut track = |(index, sides): (usize, &Vec<(f64, &'a Query)>)| {
            let size = abs_dot(&direct[index], &inputs.sizes());
            let side = |&(sign, query): &(f64, &'a Query)| Side {
                query,
                sign,
                offset: (query.form.constant + inputs.support(sign, &direct[index]), query.form.constant.abs() + size),
                integral: (0.0, 0.0),
                seen: (f64::INFINITY, f64::NEG_INFINITY),
                tolerance: query.effort.tolerance.unwrap_or(0.0),
                trial: Trial::default(),
                answer: Answer::new(),
            };
            let size = |source| [abs_dot(&directions[index], flow.envelope(source, 0)), 0.0];
            let sizes = Sizes { initial: size(Source::Initial), push: size(Source::Input), pushed: [0.0; 2] };
            Track { sides: sides.iter().map(side).collect(), sizes: [sizes; 2], remainder: 0.0, allowance: 0.0 }
        };
        let tracks = tracks.iter().enumerate().map(&mut track).collect();
        let level = flow.exponential.level(window.1 / 64.0).clamp(-900, 2);
        Self {
            flow,
            limits,
            adjoint: Adjoint::new(flow, &directions),
            initial: Support::new(Shadow::new(&system.initial, &flow.states)),
            inputs: Support::new(Shadow::new(&system.inputs, &flow.inputs)),
            tracks,
            window,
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
        let mut answers = Vec::new();
        for (index, track) in self.tracks.iter_mut().enumerate() {
            for mut side in track.sides.drain(..) {
                if let Some(time) = stopped {
                    side.answer.record(side.query.aim, (time.max(from), to), f64::INFINITY, [f64::NEG_INFINITY; 2]);
                } else if side.query.endless {
                    let rise = self.flow.rise(self.adjoint.direction(index), &self.limits.deadline);
                    side.answer.beyond = upper(side.trial.last.1 + side.trial.margin + rise, f64::NEG_INFINITY);
                }
                answers.push(Answer { width: (side.seen.1 - side.seen.0).max(0.0), steps: self.steps, ..side.answer });
            }
        }
        answers
    }

    /// The first direction, where the sweep has got to.
    pub fn direction(&self) -> &[f64] {
        self.adjoint.direction(0)
    }

    /// Steps from `from` to `to`, at least once. Returns the time at which it had to stop, if any.
    fn cover(&mut self, from: f64, to: f64, watched: bool) -> Option<f64> {
        let exponential = &self.flow.exponential;
        let top = self.limits.step.map_or(exponential.top_level(), |step| exponential.level(step));
        let (total, mut done) = (to - from, 0.0);
        // After a longer step fails, wait before trying one again, and longer each time.
        let (mut wait, mut patience, mut raised) = (0, 0, false);
        loop {
            let left = total - done;
            let level = self.level.min(top).min(exponential.level(left).max(-1));
            let length = exponential.step(level);
            let length = if level < 0 && left < 2.0 * length { left } else { length };
            let step = Step { from: from + done, length, level, watched };
            let forced = level <= self.floor || done + 0.25 * length == done;
            let load = self.load(step);
            if !((forced || load <= 1.0) && self.attempt(step) | forced) {
                patience = if raised { (2 * patience + 1).min(15) } else { patience };
                (self.level, wait, raised) = (level - 1, patience, false);
                continue;
            }
            let overflow =
                self.tracks.iter().any(|track| upper(track.sizes[1].initial[0], track.sizes[1].pushed[0]) > 1e250);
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

    /// The inputs' remainders add up over time, so each step has a share of the tolerance. This is
    /// the greatest ratio of a remainder to its share.
    fn load(&mut self, step: Step) -> f64 {
        let share = step.length / self.window.1.max(f64::MIN_POSITIVE) + 1.0 / 4096.0;
        let mut load = 0.0;
        for (index, track) in self.tracks.iter_mut().enumerate().filter(|_| !self.flow.inputs.is_empty()) {
            track.remainder = self.adjoint.remainder(index, Source::Input, step.level, step.length);
            track.allowance = share * track.sides.iter().map(|side| side.tolerance).fold(f64::INFINITY, f64::min);
            load = upper(load, step.length * track.remainder / (track.allowance + f64::MIN_POSITIVE));
        }
        load
    }

    /// Bounds every side on the step. False if a shorter one would tell more.
    fn attempt(&mut self, step: Step) -> bool {
        let Self { flow, adjoint, initial, inputs, depth, .. } = self;
        let length = step.length;
        adjoint.attempt(step.level, length);
        let operations = (self.steps + flow.states.len() + 8) as f64 + flow.exponential.norm() * (step.from + length);
        let envelopes = [Source::Initial, Source::Input].map(|source| flow.envelope(source, 0));
        let mut good = true;
        for (index, track) in self.tracks.iter_mut().enumerate() {
            let [before, sizes] = &mut track.sizes;
            for (k, vector) in adjoint.ahead(index).into_iter().enumerate() {
                sizes.initial[k] = upper(before.initial[k], abs_dot(vector, envelopes[0]));
                sizes.push[k] = abs_dot(vector, envelopes[1]);
                sizes.pushed[k] = before.pushed[k] + length * upper(before.push[k], sizes.push[k]);
            }
            let [size, response] = [0, 1].map(|k| sizes.initial[k] + sizes.pushed[k]);
            let rounding = f64::EPSILON * 16.0 * (operations * size + 16.0 * response);
            good &= rounding < 1e250;
            let (cubic, gains) = (adjoint.cubic(index), adjoint.gain_cubic(index));
            let (middle, spread) = cubic.against_box(&initial.shadow.centre, &initial.shadow.radius);
            let (drift, swing) = gains.against_box(&inputs.shadow.centre, &inputs.shadow.radius);
            let swung = inputs.box_integral(gains, 0.25 * track.allowance / length, *depth);
            let remainder = adjoint.remainder(index, Source::Initial, step.level, length);
            for side in &mut track.sides {
                let sign = side.sign;
                let mut points: [f64; 4] = std::array::from_fn(|k| sign * middle[k] + spread[k]);
                if !initial.shadow.rays.is_empty() {
                    let error = adjoint.remainder(index, Source::Ray, step.level, length);
                    initial.apply_rays(cubic, sign, error, step.from == 0.0, &mut points);
                }
                let (mut pushes, gain) = if flow.wild {
                    ([f64::INFINITY; 4], (f64::INFINITY, f64::INFINITY))
                } else if inputs.shadow.is_box() {
                    let mean = 0.25 * sign * drift.iter().sum::<f64>();
                    (std::array::from_fn(|k| sign * drift[k] + swing[k]), (mean + swung.0, mean + swung.1))
                } else {
                    (inputs.points(gains, sign), inputs.integral(gains, sign, *depth, None))
                };
                (pushes[1], pushes[2]) = (pushes[1] + track.remainder, pushes[2] + track.remainder);
                let error = 0.5 * track.remainder;
                let integral =
                    (side.integral.0 + length * (gain.0 - error), side.integral.1 + length * (gain.1 + error));
                let margin = rounding + 16.0 * f64::EPSILON * side.offset.1 + 1e-250 * f64::from(size > 0.0);
                let enough = match side.query.aim {
                    _ if !step.watched => f64::INFINITY,
                    Aim::Sign => -2.0 * margin,
                    Aim::Peak(known) => known.max(side.answer.inner) + side.tolerance,
                };
                let base = side.offset.0 + side.integral.1;
                let bound = |points| bernstein::maximum(quartic(base, points, remainder, pushes, length), enough, 3);
                let (mut outer, mut reached) = (bound(points), [points[0], points[3]]);
                if !initial.shadow.is_box() && initial.shadow.rays.is_empty() {
                    // The box is near enough if the copy of it that fits in the set gives about the same.
                    let anchored = [adjoint.direction(index), adjoint.ahead(index)[0]]
                        .map(|end| sign * initial.shadow.at_anchor(end));
                    let loss = [0, 1].map(|k| (1.0 - initial.shadow.fit) * (reached[k] - anchored[k]));
                    reached = [reached[0] - loss[0], reached[1] - loss[1]];
                    if outer > enough && loss[0].max(loss[1]) > 0.5 * side.tolerance {
                        points = initial.points(cubic, sign);
                        (outer, reached) = (bound(points), [points[0], points[3]]);
                    }
                }
                let ends = [base + points[0], side.offset.0 + integral.1 + points[3]];
                let (lower, higher) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
                good &= outer <= enough
                    || match side.query.aim {
                        Aim::Sign => lower > 0.0 || outer - lower <= side.tolerance,
                        Aim::Peak(_) => higher == f64::INFINITY || outer - higher <= side.tolerance,
                    };
                let inner =
                    [side.integral.0 + reached[0], integral.0 + reached[1]].map(|value| side.offset.0 + value - margin);
                let last = (ends[1] - 2.0 * spread[3], ends[1]);
                side.trial = Trial { outer: outer + margin, inner, last, integral, margin };
            }
        }
        good
    }

    fn commit(&mut self, step: Step, to: f64) {
        if let Some(best) = self.best_inputs.as_mut().filter(|_| step.length > 0.0) {
            let mut record = |at: f64, point: Vec<f64>| {
                if best.last().is_none_or(|last| last.1 != point) {
                    best.push((step.from + at * step.length, point));
                }
            };
            self.inputs.integral(self.adjoint.gain_cubic(0), 1.0, self.depth, Some(&mut record));
        }
        for track in &mut self.tracks {
            track.sizes[0] = track.sizes[1];
            for Side { query, trial, answer, seen, tolerance, integral, .. } in &mut track.sides {
                (*integral, answer.margin) = (trial.integral, trial.margin);
                if trial.last.1.is_finite() {
                    *seen = (seen.0.min(trial.last.0), seen.1.max(trial.last.1));
                }
                if step.watched {
                    answer.record(query.aim, (step.from, to), trial.outer, trial.inner);
                }
                let distance = if query.aim == Aim::Sign && seen.1.is_finite() { -0.02 * seen.1 } else { 0.0 };
                let own = (FIRST_TOLERANCE * (seen.1 - seen.0)).max(distance).max(1e3 * trial.margin);
                *tolerance = query.effort.tolerance.unwrap_or(own).max(0.25 * trial.margin);
            }
        }
        self.adjoint.accept();
        self.steps += 1;
    }
}

/// The control points of `base + cubic(s) + length · ∫₀ˢ pushes`, with `remainder` on the cubic's
/// middle points. The cubic's degree is raised, and each integrated point adds a quarter of itself.
fn quartic(base: f64, cubic: [f64; 4], remainder: f64, pushes: [f64; 4], length: f64) -> [f64; 5] {
    let [a, b, c, d] = [cubic[0], cubic[1] + remainder, cubic[2] + remainder, cubic[3]];
    let (mut points, mut sum) = ([base + a, 0.25 * a + 0.75 * b, 0.5 * (b + c), 0.75 * c + 0.25 * d, d], base);
    for (point, push) in points[1..].iter_mut().zip(pushes) {
        sum += if length > 0.0 { 0.25 * length * push } else { 0.0 };
        *point += sum;
    }
    points
}
