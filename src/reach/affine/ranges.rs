//! The least and greatest values of terms over the runs of one system.

use super::argument::Premises;
use super::flowpipe::Flowpipe;
use super::form::Form;
use super::query::{Aim, Effort, LONG_SWEEP, Query};
use super::window::Window;
use crate::diagnostic::Doubt;
use crate::ir::{Symbol, Term};
use crate::math::Rational;
use crate::math::float::round_up;
use crate::math::lp::Region;

/// Each end of a range is refined until it is off by at most this share of the width.
const ACCURACY: f64 = 4e-3;
const ROUNDS: u32 = 8;
/// With at most this many terms in the flow, exact arguments are cheap enough to try for round ends.
const SMALL: usize = 64;
const INFINITY: f64 = f64::INFINITY;

/// What is known of a term's greatest value, and of its negation's.
struct Range {
    term: Term,
    form: Form,
    outer: [f64; 2],
    inner: [f64; 2],
    /// Bounds that hold for all time, by exact arguments.
    exact: [f64; 2],
    /// Whether `outer` holds for all time.
    lasting: bool,
    effort: Effort,
    /// How far to look.
    end: f64,
    done: bool,
}

impl Range {
    fn tighten(&mut self, region: &mut Region<Symbol>) {
        let (low, high) = region.range(self.term.affine_part());
        for (exact, end) in self.exact.iter_mut().zip([high, low.map(|low| -low)]) {
            *exact = exact.min(end.as_ref().map_or(INFINITY, round_up));
        }
    }

    fn ends(&self) -> [f64; 2] {
        [0, 1].map(|k| self.outer[k].min(self.exact[k]))
    }

    /// How much error each end may have.
    fn allowance(&self) -> f64 {
        let width = self.inner[0] + self.inner[1];
        let finite = self.inner.iter().filter(|end| end.is_finite()).map(|end| end.abs()).sum();
        ACCURACY * if width.is_finite() { width.max(0.0) } else { finite }
    }
}

/// Ranges of the terms, and how far they hold.
pub struct Ranges {
    pub ranges: Vec<(f64, f64)>,
    /// Every run has ended before the window does.
    pub ended: bool,
    /// The window has no end, and they only hold up to this time.
    pub until: Option<f64>,
    pub doubt: Option<Doubt>,
}

pub fn ranges(pipe: &mut Flowpipe, premises: Premises, terms: &[Term], window: &Window) -> Ranges {
    let (system, deadline) = (pipe.system, pipe.limits.deadline);
    let mut window = window.clone();
    let exit = last_exit(pipe, window.ends().1);
    if let Some(exit) = exit.and_then(Rational::from_f64) {
        window.until(&exit);
    }
    let (end, mut doubt, mut allowed) = (window.ends().1, None, premises.allowed());
    let mut list = Vec::new();
    for term in terms {
        let (outer, exact, inner, effort) = ([INFINITY; 2], [INFINITY; 2], [-INFINITY; 2], Effort::default());
        let mut range = Range {
            term: term.clone(),
            form: Form::default(),
            outer,
            inner,
            exact,
            lasting: true,
            effort,
            end,
            done: true,
        };
        if let Some((value, slope)) = system.chart.in_time(term) {
            let greatest = |value: &Rational, slope: &Rational| match window.end() {
                _ if !slope.is_positive() => round_up(value),
                end => end.map_or(INFINITY, |end| round_up(&(slope * end + value))),
            };
            range.exact = [greatest(&value, &slope), greatest(&-&value, &-&slope)];
        } else {
            match system.chart.affine(term).and_then(|term| Ok((system.chart.form(&term)?, term))) {
                Ok((form, term)) => (range.form, range.term, range.done) = (form, term, false),
                Err(cause) => doubt = Some(cause),
            }
        }
        if !range.done {
            let limited =
                !system.walls.is_empty() || range.form.terms.iter().any(|term| !system.chart.is_state[term.0]);
            allowed.iter_mut().filter(|_| limited).for_each(|allowed| range.tighten(allowed));
            range.end = if end.is_finite() { end } else { pipe.first_horizon([&range.form]) };
        }
        list.push(range);
    }
    refine(pipe, &mut list, end.is_infinite());
    let small = system.rates.nonzeros() <= SMALL;
    let unsettled =
        |range: &Range| !range.form.terms.is_empty() && (small || !range.lasting || range.ends().contains(&INFINITY));
    let hints: Vec<Term> = list.iter().filter(|range| unsettled(range)).map(|range| range.term.clone()).collect();
    let cone = system.cone(list.iter().filter(|range| unsettled(range)).map(|range| &range.form));
    if let Some(mut region) = (!hints.is_empty()).then(|| premises.inductive(&hints, &cone, &deadline)).flatten() {
        for range in list.iter_mut().filter(|range| unsettled(range)) {
            range.tighten(&mut region);
            if !range.lasting && (0..2).all(|k| range.exact[k] <= range.outer[k] + range.allowance()) {
                (range.outer, range.lasting) = (range.exact, true);
            }
        }
    }
    let until = list.iter().filter(|range| !range.lasting).map(|range| range.end).min_by(f64::total_cmp);
    let endless = until.map(|_| Doubt::new("nothing bounds the later times; give `--horizon T`"));
    let late = list.iter().any(|range| !range.done).then(|| deadline.check().err()).flatten();
    let ranges = list.iter().map(Range::ends).map(|[high, low]| (0.0 - low, high)).collect();
    Ranges { ranges, ended: exit.is_some(), until, doubt: late.or(doubt).or(endless) }
}

/// As [`Flowpipe::last_exit`], over growing horizons if `end` is infinite.
pub fn last_exit(pipe: &mut Flowpipe, end: f64) -> Option<f64> {
    let walls = &pipe.system.walls;
    let first = if end.is_finite() || walls.is_empty() { end } else { pipe.first_horizon(walls) };
    let ends = (0..if end.is_finite() { 1 } else { 4 }).map(|count| first * 8f64.powi(count));
    let rough = ends.into_iter().find_map(|end| pipe.last_exit(end, Effort::default()))?;
    Some(pipe.last_exit(rough, Effort { round: 3, tolerance: None }).unwrap_or(rough))
}

/// Sweeps until each range is accurate, or as good as it will get.
fn refine(pipe: &mut Flowpipe, list: &mut [Range], endless: bool) {
    loop {
        let mut pending: Vec<&mut Range> = list.iter_mut().filter(|range| !range.done).collect();
        let queries = pending.iter().flat_map(|range| {
            let query = |form, known| Query {
                form,
                aim: Aim::Peak(known),
                window: (0.0, range.end),
                endless,
                effort: range.effort,
            };
            [query(range.form.clone(), range.inner[0]), query(range.form.negated(), range.inner[1])]
        });
        let answers = pipe.ask(&queries.collect::<Vec<_>>());
        if pending.is_empty() {
            return;
        }
        let expired = pipe.limits.deadline.expired();
        for (range, answers) in pending.iter_mut().zip(answers.as_chunks::<2>().0) {
            range.inner = [0, 1].map(|k| range.inner[k].max(answers[k].inner));
            let stable = answers.iter().all(|answer| answer.beyond < INFINITY);
            let found =
                answers.each_ref().map(|answer| if stable { answer.outer.max(answer.beyond) } else { answer.outer });
            range.outer = [0, 1].map(|k| if stable || !endless { range.outer[k].min(found[k]) } else { found[k] });
            range.lasting = stable || !endless;
            let (ends, allowance) = (range.ends(), range.allowance() + 4.0 * answers[0].margin);
            let off = |k: usize| ends[k] - range.inner[k] > allowance;
            let rising = |k: usize| stable && answers[k].beyond - answers[k].outer > 0.25 * allowance;
            if expired {
                continue;
            }
            if (rising(0) || rising(1)) && answers[0].steps < 10 * LONG_SWEEP && range.end < 1e15 {
                range.end *= 2.0;
            } else if (off(0) || off(1)) && range.effort.round < if ends.contains(&INFINITY) { 2 } else { ROUNDS } {
                let tolerance = range
                    .effort
                    .tolerance
                    .unwrap_or(INFINITY)
                    .min(allowance.max(1e-6 * (ends[0] + ends[1]).min(1e300)));
                range.effort = Effort { round: range.effort.round + 1, tolerance: Some(tolerance / 4.0) };
            } else {
                range.done = true;
            }
        }
        if expired {
            return;
        }
    }
}
