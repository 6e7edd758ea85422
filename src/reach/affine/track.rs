//! The bounds on one step of a sweep, for one direction and each query that uses it.

use super::adjoint::Adjoint;
use super::flow::{Flow, Source};
use super::query::{Aim, Answer, FIRST_TOLERANCE, Query};
use super::support::Support;
use crate::math::float::{Shadow, abs_dot, bernstein, upper};

/// Past this size, values count as overflowed.
const HUGE: f64 = 1e250;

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

/// One direction.
pub struct Track<'a> {
    /// Its place in the [`Adjoint`].
    index: usize,
    sides: Vec<Side<'a>>,
    /// At the start of the step, and at the end of the one last tried.
    sizes: [Sizes; 2],
    /// The inputs' remainder on the step being tried, and the error that the step may add to their integral.
    remainder: f64,
    allowance: f64,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub from: f64,
    pub length: f64,
    pub level: i32,
    /// How many steps came before.
    pub count: usize,
    /// How often the inputs' integral may halve it.
    pub depth: u32,
    /// Whether it lies in the window.
    pub watched: bool,
}

/// What all directions of a sweep share.
pub struct Context<'a> {
    pub flow: &'a Flow,
    pub adjoint: Adjoint<'a>,
    pub initial: Support<'a>,
    pub inputs: Support<'a>,
}

/// What the sides of a direction share on one step. A box's support is `±centre + spread`.
struct Shared {
    index: usize,
    /// The control points of centre and spread, for the initial set and for the inputs.
    initial: ([f64; 4], [f64; 4]),
    inputs: ([f64; 4], [f64; 4]),
    /// Bounds on the mean of the inputs' spread.
    swung: (f64, f64),
    remainder: f64,
    input_remainder: f64,
    rounding: f64,
}

impl<'a> Track<'a> {
    /// `instant` is the set of inputs for the forms' own weights on them.
    pub fn new(flow: &Flow, instant: &mut Shadow, index: usize, sides: &[(f64, &'a Query)]) -> Self {
        let (direction, direct) = flow.split(&sides[0].1.form);
        let size = abs_dot(&direct, &instant.sizes());
        let side = |&(sign, query): &(f64, &'a Query)| Side {
            query,
            sign,
            offset: (query.form.constant + instant.support(sign, &direct), query.form.constant.abs() + size),
            integral: (0.0, 0.0),
            seen: (f64::INFINITY, f64::NEG_INFINITY),
            tolerance: query.effort.tolerance.unwrap_or(0.0),
            trial: Trial::default(),
            answer: Answer::new(),
        };
        let size = |source| [abs_dot(&direction, flow.envelope(source, 0)), 0.0];
        let sizes = Sizes { initial: size(Source::Initial), push: size(Source::Input), pushed: [0.0; 2] };
        Self { index, sides: sides.iter().map(side).collect(), sizes: [sizes; 2], remainder: 0.0, allowance: 0.0 }
    }

    /// The inputs' remainders add up over time, so each step has a `share` of the tolerance. This is
    /// the ratio of the step's remainder to that.
    pub fn load(&mut self, adjoint: &Adjoint, step: Step, share: f64) -> f64 {
        self.remainder = adjoint.remainder(self.index, Source::Input, step.level, step.length);
        self.allowance = share * self.sides.iter().map(|side| side.tolerance).fold(f64::INFINITY, f64::min);
        step.length * self.remainder / (self.allowance + f64::MIN_POSITIVE)
    }

    /// The margin for rounding at the end of the step. Each operation errs in proportion to the size
    /// of its terms, and the probe shows how far the flow amplifies that. The floor covers underflow.
    fn rounding(&mut self, Context { flow, adjoint, .. }: &Context, step: Step) -> f64 {
        let [before, sizes] = &mut self.sizes;
        for (k, vector) in adjoint.ahead(self.index).into_iter().enumerate() {
            sizes.initial[k] = upper(before.initial[k], abs_dot(vector, flow.envelope(Source::Initial, 0)));
            sizes.push[k] = abs_dot(vector, flow.envelope(Source::Input, 0));
            sizes.pushed[k] = before.pushed[k] + step.length * upper(before.push[k], sizes.push[k]);
        }
        let (size, response) = (sizes.initial[0] + sizes.pushed[0], sizes.initial[1] + sizes.pushed[1]);
        let operations =
            (step.count + flow.states.len() + 8) as f64 + flow.exponential.norm() * (step.from + step.length);
        16.0 * f64::EPSILON * (operations * size + 16.0 * response) + f64::from(size > 0.0) / HUGE
    }

    /// Bounds every side on the step that the adjoint has tried. False if a shorter one would tell more.
    pub fn attempt(&mut self, context: &mut Context, step: Step) -> bool {
        let (index, rounding) = (self.index, self.rounding(context, step));
        let Context { adjoint, initial, inputs, .. } = &*context;
        let gains = adjoint.gain_cubic(index);
        let shared = Shared {
            index,
            initial: adjoint.cubic(index).against_box(&initial.shadow.centre, &initial.shadow.radius),
            inputs: gains.against_box(&inputs.shadow.centre, &inputs.shadow.radius),
            swung: inputs.box_integral(gains, 0.25 * self.allowance / step.length, step.depth),
            remainder: adjoint.remainder(index, Source::Initial, step.level, step.length),
            input_remainder: self.remainder,
            rounding,
        };
        let finite = !self.overflowed();
        self.sides.iter_mut().fold(finite, |good, side| side.attempt(context, &shared, step) & good)
    }

    pub fn overflowed(&self) -> bool {
        upper(self.sizes[1].initial[0], self.sizes[1].pushed[0]) > HUGE
    }

    /// Takes the step last tried, which ends at `to`.
    pub fn commit(&mut self, step: Step, to: f64) {
        self.sizes[0] = self.sizes[1];
        for Side { query, trial, answer, seen, tolerance, integral, .. } in &mut self.sides {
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

    /// The answers, in order. `stopped` is where the sweep had to stop, and `rise` is [`Flow::rise`] at its end.
    pub fn finish(self, stopped: Option<f64>, rise: f64, steps: usize) -> impl Iterator<Item = Answer> {
        self.sides.into_iter().map(move |Side { query, mut answer, trial, seen, .. }| {
            let (from, to) = query.window;
            match stopped {
                Some(time) => answer.record(query.aim, (time.max(from), to), f64::INFINITY, [f64::NEG_INFINITY; 2]),
                None => answer.beyond = upper(trial.last.1 + trial.margin + rise, f64::NEG_INFINITY),
            }
            Answer { width: (seen.1 - seen.0).max(0.0), steps, ..answer }
        })
    }
}

impl Side<'_> {
    /// See [`Track::attempt`].
    fn attempt(&mut self, context: &mut Context, shared: &Shared, step: Step) -> bool {
        let Context { flow, adjoint, initial, inputs } = context;
        let Shared { index, initial: (middle, spread), inputs: (drift, swing), swung, remainder, rounding, .. } =
            *shared;
        let length = step.length;

        let sign = self.sign;
        let mut points: [f64; 4] = std::array::from_fn(|k| sign * middle[k] + spread[k]);
        if !initial.shadow.rays.is_empty() {
            let error = adjoint.remainder(index, Source::Ray, step.level, length);
            initial.apply_rays(adjoint.cubic(index), sign, error, step.from == 0.0, &mut points);
        }
        let (mut pushes, gain) = if flow.wild {
            ([f64::INFINITY; 4], (f64::INFINITY, f64::INFINITY))
        } else if inputs.shadow.is_box() {
            let mean = 0.25 * sign * drift.iter().sum::<f64>();
            (std::array::from_fn(|k| sign * drift[k] + swing[k]), (mean + swung.0, mean + swung.1))
        } else {
            let gains = adjoint.gain_cubic(index);
            (inputs.points(gains, sign), inputs.integral(gains, sign, step.depth, None))
        };
        (pushes[1], pushes[2]) = (pushes[1] + shared.input_remainder, pushes[2] + shared.input_remainder);
        let error = 0.5 * shared.input_remainder;
        let integral = (self.integral.0 + length * (gain.0 - error), self.integral.1 + length * (gain.1 + error));
        let margin = rounding + 16.0 * f64::EPSILON * self.offset.1;
        let enough = match self.query.aim {
            _ if !step.watched => f64::INFINITY,
            Aim::Sign => -2.0 * margin,
            Aim::Profile => f64::NEG_INFINITY,
            Aim::Peak(known) => known.max(self.answer.inner) + self.tolerance,
        };
        let base = self.offset.0 + self.integral.1;
        let bound = |points| bernstein::maximum(quartic(base, points, remainder, pushes, length), enough, 3);
        let (mut outer, mut reached) = (bound(points), [points[0], points[3]]);
        if !initial.shadow.is_box() && initial.shadow.rays.is_empty() {
            // The box is near enough if the copy of it that fits in the set gives about the same.
            let anchored =
                [adjoint.direction(index), adjoint.ahead(index)[0]].map(|end| sign * initial.shadow.at_anchor(end));
            let loss = [0, 1].map(|k| (1.0 - initial.shadow.fit) * (reached[k] - anchored[k]));
            reached = [reached[0] - loss[0], reached[1] - loss[1]];
            if outer > enough && loss[0].max(loss[1]) > 0.5 * self.tolerance {
                points = initial.points(adjoint.cubic(index), sign);
                (outer, reached) = (bound(points), [points[0], points[3]]);
            }
        }
        let ends = [base + points[0], self.offset.0 + integral.1 + points[3]];
        let (lower, higher) = (ends[0].min(ends[1]), ends[0].max(ends[1]));
        let good = outer <= enough
            || match self.query.aim {
                Aim::Sign => lower > 0.0 || outer - lower <= self.tolerance,
                Aim::Peak(_) | Aim::Profile => higher == f64::INFINITY || outer - higher <= self.tolerance,
            };
        let inner = [self.integral.0 + reached[0], integral.0 + reached[1]].map(|value| self.offset.0 + value - margin);
        let last = (ends[1] - 2.0 * spread[3], ends[1]);
        self.trial = Trial { outer: outer + margin, inner, last, integral, margin };
        good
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
