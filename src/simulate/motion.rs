//! Follows the flows of one stage, with the inputs' fractions fixed, as a series of dense arcs.

use std::cell::RefCell;
use std::ops::ControlFlow;

use diffsol::{
    NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations, OdeSolverMethod, OdeSolverStopReason, Vector,
};

use super::stage::Stage;

type Column = NalgebraVec<f64>;

/// Fills a frame for a time within the arc in hand, measured from the start of the motion.
pub type Curve<'a> = dyn FnMut(f64, &mut [f64]) + 'a;

/// Sees each arc, as its curve and the time at which it ends.
pub type Visit<'a> = dyn FnMut(&mut Curve, f64) -> ControlFlow<()> + 'a;

/// An explicit step that stays this near its limit of stability means that the flow is stiff.
const STIFF: f64 = 1.5;
const STEPS_BETWEEN_TESTS: usize = 100;
/// A push on a rate, as a share of its parts. It is well above the error of a witness's run.
const PUSH: f64 = 1e-9;

pub struct Motion<'a> {
    pub stage: &'a Stage,
    pub start: &'a [f64],
    pub fractions: &'a [f64],
    /// The greatest size that each slot has had.
    pub peaks: &'a [f64],
    pub length: f64,
    pub accuracy: f64,
    /// See [`super::Plan::push`].
    pub push: f64,
}

/// How a motion ended.
#[derive(PartialEq, Eq)]
pub enum End {
    /// It reached its length, or the visitor stopped it.
    Done,
    /// The explicit solver should hand over, from the end of the last arc.
    Stiff,
    /// The solver could not go on from the end of the last arc.
    Failed,
}

impl Motion<'_> {
    fn place(&self, time: f64, state: &[f64], frame: &mut [f64]) {
        self.stage.steady.iter().for_each(|(slot, rate)| frame[*slot] = self.start[*slot] + rate * time);
        self.stage.moving.iter().zip(state).for_each(|((slot, _), value)| frame[*slot] = *value);
    }

    fn rates(&self, time: f64, state: &[f64], frame: &mut [f64], rates: &mut [f64]) {
        self.place(time, state, frame);
        if self.stage.is_steered {
            self.stage.inputs.fill(frame, self.fractions);
        }
        for (((slot, formula), rate), is_level) in self.stage.moving.iter().zip(rates).zip(&self.stage.is_level) {
            *rate =
                formula.pushed(frame, self.peaks, (self.start, *slot), if *is_level { 0.0 } else { PUSH * self.push });
        }
    }

    /// The Jacobian times a direction, by a finite difference.
    fn slope(&self, time: f64, state: &[f64], direction: &[f64], frame: &mut [f64], result: &mut [f64]) {
        let scale = |at: usize| state[at].abs().max(self.peaks[self.stage.moving[at].0]).max(1e-6);
        let nudge = 1e-7
            / direction.iter().enumerate().map(|(at, part)| part.abs() / scale(at)).fold(f64::MIN_POSITIVE, f64::max);
        let (moved, mut here): (Vec<_>, _) =
            (state.iter().zip(direction).map(|(value, part)| value + nudge * part).collect(), vec![0.0; state.len()]);
        self.rates(time, state, frame, &mut here);
        self.rates(time, &moved, frame, result);
        result.iter_mut().zip(here).for_each(|(there, here)| *there = (*there - here) / nudge);
    }

    /// About the Jacobian's spectral radius, by power iteration.
    fn fastest_rate(&self, time: f64, state: &[f64], frame: &mut [f64]) -> f64 {
        let (mut direction, mut growth): (Vec<_>, _) =
            ((0..state.len()).map(|at| (1.0 + at as f64).sin()).collect(), 0.0);
        for round in 0..16 {
            self.slope(time, state, &direction.clone(), frame, &mut direction);
            let size = direction.iter().fold(f64::MIN_POSITIVE, |size, part| size.max(part.abs()));
            direction.iter_mut().for_each(|part| *part /= size);
            growth += if round >= 4 { size.ln() / 12.0 } else { 0.0 };
        }
        growth.exp()
    }

    pub fn follow(&self, is_stiff: bool, visit: &mut Visit) -> End {
        if self.stage.moving.is_empty() {
            let _ = visit(&mut |time, frame| self.fill(time, &[], frame), self.length);
            return End::Done;
        }
        let frame = RefCell::new(self.start.to_vec());
        let size = |slot: usize| Some(self.peaks[slot]).filter(|peak| *peak > 0.0).unwrap_or(1e-3).min(1.0);
        let problem = OdeBuilder::<NalgebraMat<f64>>::new()
            .rtol(self.accuracy)
            .atol(self.stage.moving.iter().map(|(slot, _)| 1e-2 * self.accuracy * size(*slot)).collect::<Vec<_>>())
            .rhs_implicit(
                |state, _, time, rates| self.rates(time, state, &mut frame.borrow_mut(), rates),
                |state, _, time, direction, result| self.slope(time, state, direction, &mut frame.borrow_mut(), result),
            )
            .init(
                |_, _, state| {
                    self.stage.moving.iter().zip(state).for_each(|((slot, _), value)| *value = self.start[*slot])
                },
                self.stage.moving.len(),
            )
            .build();
        let Ok(problem) = problem else { return End::Failed };
        let end = match is_stiff {
            true => problem.bdf::<NalgebraLU<f64>>().map(|mut solver| {
                solver.config_mut().minimum_timestep = 1e-18 * self.length;
                solver.config_mut().maximum_newton_fails = usize::MAX;
                self.drive(solver, None, visit)
            }),
            false => problem.tsit45().map(|mut solver| {
                solver.config_mut().minimum_timestep = 1e-15 * self.length;
                self.drive(solver, Some(&frame), visit)
            }),
        };
        end.unwrap_or(End::Failed)
    }

    fn fill(&self, time: f64, state: &[f64], frame: &mut [f64]) {
        self.place(time, state, frame);
        self.stage.complete(frame, self.fractions);
    }

    /// `scratch` is given to an explicit solver, which is watched for stiffness.
    fn drive<'a, E: OdeEquations<T = f64, V = Column> + 'a>(
        &self,
        mut solver: impl OdeSolverMethod<'a, E>,
        scratch: Option<&RefCell<Vec<f64>>>,
        visit: &mut Visit,
    ) -> End {
        let mut state = solver.state().y.clone();
        if solver.set_stop_time(self.length).is_err() {
            // The length is lost in the rounding of time.
            let _ = visit(&mut |time, frame| self.fill(time, state.batch_as_slice(0), frame), self.length);
            return End::Done;
        }
        for count in 1.. {
            let from = solver.state().t;
            let stop = solver.step();
            let (to, is_finite) =
                (solver.state().t, solver.state().y.batch_as_slice(0).iter().all(|value| value.is_finite()));
            let Some(stop) = stop.ok().filter(|_| is_finite) else {
                return if scratch.is_some() { End::Stiff } else { End::Failed };
            };
            let is_last = matches!(stop, OdeSolverStopReason::TstopReached);
            let mut curve = |time: f64, frame: &mut [f64]| {
                if solver.interpolate_inplace(time.clamp(from, to), &mut state).is_err() {
                    state.copy_from(solver.state().y);
                }
                self.fill(time, state.batch_as_slice(0), frame);
            };
            if visit(&mut curve, if is_last { self.length } else { to }).is_break() || is_last {
                break;
            }
            if let Some(frame) =
                scratch.filter(|_| count % STEPS_BETWEEN_TESTS == 0 && self.length - to > 1000.0 * (to - from))
                && (to - from) * self.fastest_rate(to, solver.state().y.batch_as_slice(0), &mut frame.borrow_mut())
                    > STIFF
            {
                return End::Stiff;
            }
        }
        End::Done
    }
}
