//! Decides whether runs meet one convex target, by ruling out times until none is left or a run is found.

use super::flowpipe::Flowpipe;
use super::form::Form;
use super::query::{Answer, Effort, FIRST_TOLERANCE, LONG_SWEEP, Opening, Query};
use super::witness::{Case, Finding, Hunter};
use crate::diagnostic::Doubt;
use crate::ir::{Symbol, Term};
use crate::math::float::significant;
use crate::math::lp::Region;
use crate::math::{Linear, Rational, Relation};
use crate::reach::Run;

const ROUNDS: u32 = 10;
/// A margin for rounding that is more than this share of a form's size has been amplified by the flow.
const AMPLIFIED: f64 = 1e-4;

/// The questions that begin a pursuit.
pub fn first_queries(pipe: &mut Flowpipe, case: &Case) -> Vec<Query> {
    let window = first_window(pipe, case);
    let endless = case.window.ends().1.is_infinite();
    case.forms.iter().map(|form| Query { endless, ..Query::sign(form.clone(), window, Effort::default()) }).collect()
}

fn first_window(pipe: &mut Flowpipe, case: &Case) -> (f64, f64) {
    let (from, to) = case.window.ends();
    (from, if to.is_finite() { to } else { from + pipe.first_horizon(&case.forms) })
}

pub struct Pursuit<'p, 'a> {
    pipe: &'p mut Flowpipe<'a>,
    hunter: Hunter<'p>,
    case: &'p Case<'p>,
    queries: Vec<Query>,
    /// The stretch of time under study.
    window: (f64, f64),
    /// The times in it that are not yet ruled out, ascending.
    open: Vec<(f64, f64)>,
    /// Whether later times are not yet ruled out.
    endless: bool,
    /// Whether the exact arguments have had their turn.
    argued: bool,
}

impl<'p, 'a> Pursuit<'p, 'a> {
    pub fn new(pipe: &'p mut Flowpipe<'a>, hunter: Hunter<'p>, case: &'p Case<'p>) -> Self {
        let (window, queries) = (first_window(pipe, case), first_queries(pipe, case));
        Self {
            pipe,
            hunter,
            case,
            queries,
            window,
            open: vec![window],
            endless: case.window.ends().1.is_infinite(),
            argued: false,
        }
    }

    /// A witness, or `None` if there is provably none. `answers` are to [`first_queries`].
    pub fn run(mut self, mut answers: Vec<Answer>) -> Result<Option<Run>, Doubt> {
        let (mut round, mut doubt) = (0, None);
        loop {
            answers.iter().for_each(|answer| self.keep(&answer.openings));
            self.endless &= !answers.iter().any(|answer| answer.beyond < 0.0);
            if let Some(run) = self.examine(&answers, round) {
                return Ok(Some(run));
            }
            if self.settled() {
                return doubt.map_or(Ok(None), Err);
            }
            self.pipe.limits.deadline.check()?;
            round += 1;
            if let (Some(first), Some(last)) = (self.open.first().copied(), self.open.last().copied()) {
                if self.refine(&answers, round) {
                    let end = if self.endless { self.window.1 } else { last.1 };
                    for query in &mut self.queries {
                        (query.window, query.endless) = ((first.0, end), self.endless);
                    }
                    answers = self.pipe.ask(&self.queries);
                    continue;
                }
                doubt = doubt.or_else(|| Some(self.explain(&answers, first.0)));
            }
            let end = self.window.1;
            let exhausted = |answer: &Answer| answer.steps > LONG_SWEEP || answer.outer == f64::INFINITY;
            if !self.endless || end > 1e12 || answers.iter().any(exhausted) {
                let reason = format!(
                    "no run meets it up to time {end}, but nothing bounds the later times; limit the claim with `within T` or `--horizon T`"
                );
                return Err(doubt.unwrap_or_else(|| Doubt::new(reason)));
            }
            (round, self.window, self.open) = (0, (end, 4.0 * end), vec![(end, 4.0 * end)]);
            for query in &mut self.queries {
                (query.window, query.effort) = (self.window, Effort::default());
            }
            answers = self.pipe.ask(&self.queries);
        }
    }

    fn settled(&self) -> bool {
        self.open.is_empty() && !self.endless
    }

    /// Rules out all times but these.
    fn keep(&mut self, openings: &[Opening]) {
        let overlaps = |&(from, to): &(f64, f64)| {
            let later = &openings[openings.partition_point(|opening| opening.to < from)..];
            later
                .iter()
                .take_while(move |opening| opening.from <= to)
                .map(move |opening| (opening.from.max(from), opening.to.min(to)))
        };
        self.open = self.open.iter().flat_map(overlaps).collect();
    }

    fn clip(&mut self, from: f64, to: f64) {
        self.keep(&[Opening { from, to, first: None, peak: (0.0, from) }]);
        self.open.retain(|(from, to)| from <= to);
    }

    /// Tries everything short of a finer sweep, the cheapest first.
    fn examine(&mut self, answers: &[Answer], round: u32) -> Option<Run> {
        if self.settled() {
            return None;
        }
        let system = self.pipe.system;
        let bounded = system.is_bounded(&system.cone(&self.case.forms));
        let effort = Effort { round, tolerance: None };
        let mut promising = Vec::new();
        if let ([answer], true) = (answers, bounded) {
            let mut hits = answer.openings.iter().filter(|opening| opening.first.is_some());
            promising.extend(hits.clone().next().map(|opening| opening.peak.1));
            promising.extend(hits.clone().max_by(|a, b| a.peak.0.total_cmp(&b.peak.0)).map(|opening| opening.peak.1));
            promising.extend(hits.next().and_then(|opening| opening.first));
            promising.retain(|time| self.open.iter().any(|(from, to)| (from..=to).contains(&time)));
            promising.dedup();
            let effort = self.queries[0].effort;
            if let Some(run) =
                promising.iter().find_map(|time| self.hunter.shoot(self.pipe, self.case, *time, *time, effort))
            {
                return Some(run);
            }
        }
        // Exact arithmetic is slow on large systems, so it waits until finer sweeps look unlikely to decide.
        let touches = answers.iter().any(|answer| answer.inner.abs() <= 100.0 * answer.margin);
        let unstable = self.endless && answers.iter().all(|answer| answer.beyond == f64::INFINITY);
        if (round >= 2 || touches || unstable || !bounded) && !std::mem::replace(&mut self.argued, true) {
            let run = self.argue();
            if run.is_some() || self.settled() {
                return run;
            }
            if !bounded && let Some(run) = self.clamp() {
                return Some(run);
            }
        }
        if let Some(exit) = self.pipe.last_exit(self.window.1, effort) {
            self.clip(0.0, exit);
            self.endless = false;
        }
        if bounded && (answers.len() != 1 || !promising.is_empty()) { self.probe(effort, promising) } else { None }
    }

    /// The exact arguments.
    fn argue(&mut self) -> Option<Run> {
        let (system, premises, case) = (self.pipe.system, self.hunter.premises, self.case);
        let hints: Vec<Term> = case.atoms.iter().map(|atom| atom.term.clone()).collect();
        let excluded =
            |region: Option<Region<Symbol>>| region.is_some_and(|region| premises.excludes(&region, case.atoms));
        let invariant = || premises.inductive(&hints, &system.cone(&case.forms), &self.pipe.limits.deadline);
        let solved = self.hunter.solve(system, case, &case.window);
        if let Some(run) = solved.or_else(|| excluded(invariant()).then_some(None)) {
            (self.open, self.endless) = (Vec::new(), false);
            return run;
        }
        if self.open.first().is_none_or(|first| first.0 > 0.0) {
            return None;
        }
        let mut instant = case.window.clone();
        instant.until(&Rational::ZERO);
        if let Some(Some(run)) = self.hunter.solve(system, case, &instant) {
            return Some(run);
        }
        let mut initial = premises.initial()?;
        for atom in case.atoms.iter().filter(|atom| atom.relation == Relation::Lt) {
            let Ok(term) = system.chart.affine(&atom.term.negated()) else { continue };
            match self.quiet_until(term.affine_part(), &mut initial, 6) {
                Some(time) if time >= self.window.1 => self.open.clear(),
                Some(time) => self.clip(time, f64::INFINITY),
                None => {}
            }
        }
        None
    }

    /// A time up to which `form ≤ 0` on all runs, although it may start at exactly 0.
    ///
    /// If `f ≤ 0` at first, and `f' + Kf ≤ 0` for a while, then `e^{Kt}f` does not rise in that while.
    fn quiet_until(&mut self, form: &Linear<Symbol>, initial: &mut Region<Symbol>, depth: u32) -> Option<f64> {
        let derivative = self.hunter.premises.derivative(form)?;
        if !initial.implies((form, Relation::Le)) {
            return None;
        }
        for rate in [0, 1, 32, 1024, 1 << 20] {
            let sum = derivative.plus(&rate.into(), form);
            if initial.implies((&sum, Relation::Lt)) {
                let form = self.pipe.system.chart.form(&sum.into()).ok()?;
                let answer =
                    self.pipe.ask_one(Query::sign(form, (0.0, self.window.1), Effort { round: 4, tolerance: None }));
                return Some(answer.openings.first().map_or(self.window.1, |first| first.from))
                    .filter(|time| *time > 0.0);
            }
        }
        self.quiet_until(&derivative, initial, depth.checked_sub(1)?)
    }

    /// Looks for a witness in ever larger bounded parts of unbounded sets.
    fn clamp(&mut self) -> Option<Run> {
        [1e1, 1e3, 1e6, 1e12].into_iter().find_map(|distance| {
            let system = self.pipe.system.clamped(distance);
            let mut pipe = Flowpipe::new(&system, self.pipe.limits);
            let pursuit = Pursuit { argued: true, ..Pursuit::new(&mut pipe, self.hunter, self.case) };
            let answers = pursuit.pipe.ask(&pursuit.queries);
            pursuit.run(answers).ok()?
        })
    }

    /// Tests the target's constraints together at single times. Each test gives a witness, or a
    /// combination of them that rules out the times around it.
    fn probe(&mut self, effort: Effort, mut times: Vec<f64>) -> Option<Run> {
        let mut fractions = [0.5, 1.0, 0.0, 0.25, 0.75, 0.05].into_iter().peekable();
        for count in 0..200 {
            self.pipe.limits.deadline.check().ok()?;
            let (from, to) = self.open.iter().copied().max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)))?;
            let listed = times.pop();
            let time = listed.or_else(|| Some(from + fractions.peek()? * (to - from)))?;
            let thin = !self.case.equations.is_empty() && count < 3;
            if thin && let Some(run) = self.hunter.shoot(self.pipe, self.case, time, to, effort) {
                return Some(run);
            }
            match self.hunter.aim(self.pipe, self.case, time, effort) {
                Finding::Witness(run) => return Some(run),
                Finding::Apart(form, gap) => {
                    let window = (self.open[0].0, self.open[self.open.len() - 1].1);
                    let effort = Effort { round: effort.round + 2, tolerance: Some(gap / 8.0) };
                    let answer = self.pipe.ask_one(Query::sign(form, window, effort));
                    self.keep(&answer.openings);
                }
                Finding::Nothing => {}
            }
            if listed.is_none() && self.open.iter().any(|(from, to)| (*from..=*to).contains(&time)) {
                fractions.next().filter(|_| from < to)?;
            }
        }
        None
    }

    /// Tightens the tolerances. False if that would not help.
    fn refine(&mut self, answers: &[Answer], round: u32) -> bool {
        let mut helps = round < 3;
        for (query, answer) in self.queries.iter_mut().zip(answers) {
            let last = query.effort.tolerance.unwrap_or((FIRST_TOLERANCE * answer.width).max(1e3 * answer.margin));
            let tolerance = (answer.inner.abs() / 4.0).max(last / 64.0).min(last / 4.0);
            helps |= answer.inner < 100.0 * last && answer.outer.is_finite() && last > 0.25 * answer.margin;
            query.effort = Effort { round, tolerance: Some(tolerance) };
        }
        helps && round < ROUNDS
    }

    fn explain(&self, answers: &[Answer], time: f64) -> Doubt {
        let system = self.pipe.system;
        let nearest = answers.iter().map(|answer| answer.outer).fold(f64::INFINITY, f64::min);
        let time = significant(time, 6);
        let sizes: Vec<f64> = system.initial.anchor.iter().map(|value| value.abs()).collect();
        let is_close = |answer: &Answer| answer.inner <= 100.0 * answer.margin;
        let is_swamped = |(answer, form): &(&Answer, &Form)| {
            is_close(answer) && answer.margin > AMPLIFIED * (form.size(&sizes) + answer.width)
        };
        Doubt::new(if !system.is_bounded(&system.cone(&self.case.forms)) {
            "it depends on an initial value or an input that has no bounds, and no witness was found; bound it".into()
        } else if nearest == f64::INFINITY && !answers.is_empty() {
            format!("the bounds say nothing past time {time}, where the values grow too large; use a shorter horizon")
        } else if let Some((Answer { margin, .. }, _)) = answers.iter().zip(&self.case.forms).find(is_swamped) {
            format!(
                "the flow amplifies rounding errors to as much as {margin:.1e}, so the bounds meet it from time {time}; \
                 use a shorter horizon"
            )
        } else if answers.iter().any(is_close) {
            format!(
                "near time {time} runs come within {nearest:.1e} of the limit, which is too close to call; leave some room"
            )
        } else {
            format!(
                "from time {time} the bounds meet it, but no run was found that clearly does and keeps to the invariant; \
                 leave some room, or state the claim with inequalities"
            )
        })
    }
}
