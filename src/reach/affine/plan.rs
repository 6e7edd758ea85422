//! Single runs of a system: the one that goes furthest in a direction, and mixtures of such runs.
//!
//! The sets are convex and the dynamics linear, so a weighted mean of runs is a run, and its values
//! are the same mean of theirs.

use std::sync::Arc;

use super::flowpipe::Flowpipe;
use super::form::Form;
use super::query::{Aim, Effort, Query};
use super::sweep::Sweep;
use super::system::System;
use crate::ir::Location;
use crate::math::Rational;
use crate::math::float::{Integrator, Row, Shadow, Simplex, sparse_dot};
use crate::reach::{Piece, Run, Stay};

/// A form that is to be positive at a time.
pub type Demand = (f64, Form);

/// An initial state and an input signal, over all coordinates.
#[derive(Clone)]
pub struct Plan {
    start: Vec<f64>,
    /// Each input with the time from which it holds. The first is from 0.
    inputs: Vec<(f64, Vec<f64>)>,
}

/// What [`Plan::meeting`] finds.
pub enum Meeting {
    /// This meets all demands, with these values.
    Met(Plan, Vec<f64>),
    /// The demands' sum with these weights seems to be negative on every run, by this much.
    Apart(Vec<f64>, f64),
    Unclear,
}

impl Plan {
    /// The run through the anchors.
    pub fn plain(system: &System) -> Self {
        Self { start: system.initial.anchor.clone(), inputs: vec![(0.0, system.inputs.anchor.clone())] }
    }

    /// The run with the greatest weighted sum of the demands, none of which is later than `end`.
    ///
    /// The direction goes backwards from `end`, and takes in each demand as it passes its time.
    pub fn extreme(pipe: &mut Flowpipe, demands: &[Demand], weights: &[f64], end: f64, effort: Effort) -> Self {
        let system = pipe.system;
        let flow = pipe.flow(system.cone(demands.iter().map(|demand| &demand.1)), end);
        let (mut time, mut direction, mut inputs) = (end, Form::default(), Vec::new());
        let last = loop {
            let due = demands.iter().zip(weights).filter(|(demand, _)| demand.0 == time);
            let form = Form::sum(due.map(|(demand, weight)| (*weight, &demand.1)).chain([(1.0, &direction)]));
            let direct = flow.split(&form).1;
            if time == end && direct.iter().any(|weight| *weight != 0.0) {
                inputs.push((end, Shadow::new(&system.inputs, &flow.inputs).extreme_point(&direct)));
            }
            let earlier = demands.iter().map(|demand| demand.0).filter(|other| *other < time).fold(0.0, f64::max);
            let window = (time - earlier, time - earlier);
            let query = Query { form, aim: Aim::Peak(f64::INFINITY), window, endless: false, effort };
            let mut sweep = Sweep::new(system, &flow, pipe.limits, &[vec![(1.0, &query)]]);
            sweep.best_inputs = Some(Vec::new());
            sweep.run();
            let best = sweep.best_inputs.take().unwrap_or_default();
            let starts: Vec<f64> =
                best.iter().skip(1).map(|next| (time - next.0).max(earlier)).chain([earlier]).collect();
            inputs.extend(starts.into_iter().zip(best).map(|(from, (_, input))| (from, input)));
            if time == 0.0 {
                break sweep.direction().to_vec();
            }
            direction.terms = flow.states.iter().copied().zip(sweep.direction().iter().copied()).collect();
            time = earlier;
        };
        if inputs.last().is_none_or(|first| first.0 > 0.0) {
            inputs.push((0.0, system.inputs.anchor.clone()));
        }
        inputs.reverse();
        inputs.dedup_by(|later, kept| later.1 == kept.1);
        let plan = Self { start: Shadow::new(&system.initial, &flow.states).extreme_point(&last), inputs };
        if system.strict { Self::mix(&[(1.0 - 1e-7, &plan), (1e-7, &Self::plain(system))]) } else { plan }
    }

    /// The weights add up to 1.
    pub fn mix(parts: &[(f64, &Plan)]) -> Self {
        let mean = |pick: &dyn Fn(&Plan) -> &[f64]| {
            let mut mean = pick(parts[0].1).to_vec();
            for (weight, plan) in &parts[1..] {
                let offsets = pick(plan).iter().zip(pick(parts[0].1)).map(|(value, first)| value - first);
                mean.iter_mut().zip(offsets).for_each(|(mean, offset)| *mean += weight * offset);
            }
            mean
        };
        let mut times: Vec<f64> = parts.iter().flat_map(|part| &part.1.inputs).map(|input| input.0).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let inputs = times.into_iter().map(|time| (time, mean(&|plan| plan.input(time)))).collect();
        Self { start: mean(&|plan| &plan.start), inputs }
    }

    fn input(&self, time: f64) -> &[f64] {
        &self.inputs[self.inputs.partition_point(|input| input.0 <= time).max(1) - 1].1
    }

    /// Each demand's value on this run, and the size of its terms.
    fn values(&self, pipe: &Flowpipe, demands: &[Demand]) -> Option<(Vec<f64>, Vec<f64>)> {
        let mut times: Vec<f64> =
            self.inputs.iter().map(|input| input.0).chain(demands.iter().map(|demand| demand.0)).collect();
        times.sort_by(f64::total_cmp);
        let (mut values, mut run) = (vec![0.0; demands.len()], Integrator::new(&pipe.system.rates, self.start.clone()));
        for time in times {
            while run.time < time {
                pipe.limits.deadline.check().ok()?;
                run.step(time)?;
            }
            let inputs = run.state.iter_mut().zip(self.input(time)).zip(&pipe.system.chart.is_state);
            inputs.filter(|(_, state)| !**state).for_each(|((value, input), _)| *value = *input);
            for (value, (_, form)) in values.iter_mut().zip(demands).filter(|(_, demand)| demand.0 == time) {
                *value = sparse_dot(&form.terms, &run.state) + form.constant;
            }
        }
        let size = |(_, form): &Demand| {
            form.terms.iter().map(|(i, weight)| weight.abs() * run.peaks[*i]).sum::<f64>() + form.constant.abs()
        };
        Some((values, demands.iter().map(size).collect()))
    }

    /// Looks for a run that meets all demands, by column generation. A linear program finds the
    /// mixture of the runs so far whose worst demand is best, and its multipliers are the direction
    /// in which to look for one more. The best value in that direction bounds what any run can do.
    pub fn meeting(pipe: &mut Flowpipe, demands: &[Demand], end: f64, effort: Effort) -> Meeting {
        let length = |(_, form): &Demand| form.terms.iter().map(|term| term.1.abs()).sum::<f64>().max(1e-100);
        let mut weights: Vec<f64> = demands.iter().map(|demand| 1.0 / length(demand)).collect();
        let (mut columns, mut scales) = (Vec::<(Plan, Vec<f64>)>::new(), Vec::new());
        let (mut ceiling, mut apart, mut met) = (f64::INFINITY, None, None);
        for _ in 0..20 + 4 * demands.len() {
            let plan = Self::extreme(pipe, demands, &weights, end, effort);
            let Some((values, sizes)) = plan.values(pipe, demands) else { break };
            if scales.is_empty() {
                scales = sizes
                    .iter()
                    .zip(demands)
                    .map(|(size, demand)| if *size > 0.0 { *size } else { length(demand) })
                    .collect();
            }
            let dot = |other: &[f64]| weights.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
            if dot(&values) / dot(&scales) < ceiling {
                ceiling = dot(&values) / dot(&scales);
                apart = (ceiling < -1e-10).then(|| Meeting::Apart(weights.clone(), -dot(&values)));
            }
            columns.push((plan, values));
            let mut program = master(&columns, &scales);
            let worst = program.maximize([(columns.len(), 1.0)].into_iter());
            if worst > 1e-12 {
                let shares = || program.point().iter().copied().zip(&columns).filter(|(share, _)| *share > 0.0);
                let values =
                    (0..demands.len()).map(|j| shares().map(|(share, column)| share * column.1[j]).sum()).collect();
                let parts: Vec<_> = shares().map(|(share, column)| (share, &column.0)).collect();
                met = (!parts.is_empty()).then(|| Meeting::Met(Self::mix(&parts), values));
            }
            if ceiling - worst <= (0.3 * worst.abs()).max(1e-11) {
                break;
            }
            weights = program.multipliers().iter().zip(&scales).map(|(y, scale)| y.max(0.0) / scale).collect();
        }
        met.or(apart).unwrap_or(Meeting::Unclear)
    }

    /// `None` if a value is not finite.
    pub fn to_run(&self, system: &System, location: &Arc<Location>, duration: Rational) -> Option<Run> {
        let chart = &system.chart;
        let exact = |(value, clock): (&f64, &Option<(Rational, Rational)>)| {
            clock.as_ref().map(|clock| clock.0.clone()).or_else(|| Rational::from_f64_decimal(*value))
        };
        let mut start: Vec<Rational> = self.start.iter().zip(&chart.clocks).map(exact).collect::<Option<_>>()?;
        for (control, coordinate) in chart.controls.iter().filter(|entry| entry.1 < chart.clocks.len()) {
            let base = control.base.affine_part().evaluate(|symbol| start[symbol.variable().index()].clone());
            start[*coordinate] += &base;
        }
        let piece = |(from, input): &(f64, Vec<f64>)| Piece {
            from: *from,
            offsets: chart.controls.iter().map(|entry| input[entry.1]).collect(),
        };
        let end = duration.to_f64();
        let pieces = self.inputs.iter().filter(|input| input.0 <= end).map(piece).collect();
        let controls = chart.controls.iter().map(|entry| entry.0.clone()).collect();
        Some(Run {
            stays: vec![Stay {
                entry: None,
                location: location.clone(),
                start,
                duration,
                end: Vec::new(),
                controls,
                pieces,
            }],
        })
    }
}

/// Over a share for each column, and then the worst scaled demand of that mixture.
fn master(columns: &[(Plan, Vec<f64>)], scales: &[f64]) -> Simplex {
    let count = columns.len();
    let demand = |(j, scale): (usize, &f64)| {
        let shares = columns.iter().enumerate().map(|(i, column)| (i, -column.1[j] / scale));
        Row { terms: shares.chain([(count, 1.0)]).collect(), low: f64::NEG_INFINITY, high: 0.0 }
    };
    let mut rows: Vec<Row> = scales.iter().enumerate().map(demand).collect();
    let reach = 2.0 * rows.iter().flat_map(|row| &row.terms).fold(0.0, |size, term| term.1.abs().max(size));
    rows.push(Row { terms: (0..count).map(|i| (i, 1.0)).collect(), low: 1.0, high: 1.0 });
    let bounds = std::iter::repeat_n((0.0, 1.0), count).chain([(-reach, reach)]).collect();
    Simplex::new(bounds, rows, &vec![0.0; count + 1])
}
