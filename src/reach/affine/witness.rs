//! The search for a run that meets one convex target at a given time.

use super::argument::{Premises, Solution};
use super::flowpipe::Flowpipe;
use super::form::Form;
use super::plan::{Demand, Meeting, Plan};
use super::query::Effort;
use super::system::System;
use super::window::Window;
use crate::diagnostic::Doubt;
use crate::ir::{Atom, Symbol};
use crate::math::{Rational, Relation};
use crate::reach::{Flaw, Referee, Run};

/// A convex target, as a window of time and forms that are nonnegative in it.
pub struct Case<'a> {
    pub atoms: &'a [Atom],
    pub window: Window,
    pub forms: Vec<Form>,
    /// The place of each equation in `forms`. Its negation follows it.
    pub equations: Vec<usize>,
}

impl<'a> Case<'a> {
    pub fn new(system: &System, atoms: &'a [Atom], mut window: Window) -> Result<Self, Doubt> {
        let (mut forms, mut equations) = (Vec::new(), Vec::new());
        for atom in system.chart.split(atoms, &mut window) {
            let form = system.chart.form(&atom.term)?;
            forms.push(form.negated());
            if atom.relation == Relation::Eq {
                equations.push(forms.len() - 1);
                forms.push(form);
            }
        }
        Ok(Self { atoms, window, forms, equations })
    }
}

pub enum Finding {
    Witness(Run),
    /// This form is nonnegative on the target, but seems negative on all runs then, by this much.
    Apart(Form, f64),
    Nothing,
}

/// Proposes runs to the referee.
#[derive(Clone, Copy)]
pub struct Hunter<'a> {
    pub premises: Premises<'a>,

    pub referee: &'a dyn Referee,
}

impl Hunter<'_> {
    fn offer(&self, system: &System, case: &Case, plan: &Plan, time: &Rational, straddled: bool) -> Result<Run, Flaw> {
        let run = plan.to_run(system, self.premises.location, time.clone()).ok_or(Flaw::Misses)?;
        self.referee.judge(run, self.premises.start, case.atoms, straddled)
    }

    /// Settles the case within `window` by one exact linear program, where that is possible.
    pub fn solve(&self, system: &System, case: &Case, window: &Window) -> Option<Option<Run>> {
        let Solution::At(start, time) = self.premises.solve(case.atoms, window, system.chart.clocks.len())? else {
            return Some(None);
        };
        let mut run = Plan::plain(system).to_run(system, self.premises.location, time)?;
        let stay = &mut run.stays[0];
        stay.start = start;
        if stay.duration.is_zero() {
            stay.pieces.clear();
        }
        self.referee.judge(run, self.premises.start, case.atoms, false).ok().map(Some)
    }

    /// Offers the run that goes furthest towards the target at `time`, continued up to `end`. It
    /// may meet the target on its way.
    pub fn shoot(&self, pipe: &mut Flowpipe, case: &Case, time: f64, end: f64, effort: Effort) -> Option<Run> {
        let time = case.window.nearest(time).to_f64();
        let wanted =
            case.forms.iter().enumerate().filter(|(at, _)| !case.equations.iter().any(|first| first + 1 == *at));
        let demands: Vec<Demand> = wanted.map(|(_, form)| (time, form.clone())).collect();
        let plan = Plan::extreme(pipe, &demands, &vec![1.0; demands.len()], time, effort);
        self.offer(pipe.system, case, &plan, &case.window.nearest(end), false).ok()
    }

    /// Looks for a run that meets all of the target at `time`. When one leaves the invariant, the
    /// next must keep to that atom at that time too. So it must to a constraint of the flow, but that
    /// rules nothing out: a run that fails it is still there, and only cannot go on.
    pub fn aim(&self, pipe: &mut Flowpipe, case: &Case, time: f64, effort: Effort) -> Finding {
        let exact = case.window.nearest(time);
        let time = exact.to_f64();
        let mut demands: Vec<Demand> = case.forms.iter().map(|form| (time, form.clone())).collect();
        let mut bounded: Vec<Atom> = Vec::new();
        // The places of the demands that only steer the search.
        let mut steering: Vec<usize> = Vec::new();
        for _ in 0..12 {
            let plan = match meet(pipe, &demands, &case.equations, time, effort) {
                Meeting::Met(plan, _) => plan,
                Meeting::Apart(weights, gap) => {
                    let parts = || weights.iter().zip(&demands).filter(|(weight, _)| **weight > 0.0);
                    if parts().any(|(_, demand)| demand.0 != time) || steering.iter().any(|at| weights[*at] > 0.0) {
                        break;
                    }
                    let largest = weights.iter().copied().fold(0.0, f64::max);
                    let (sum, gap) =
                        (Form::sum(parts().map(|(weight, demand)| (weight / largest, &demand.1))), gap / largest);
                    // Part of the gap pays for the rounding in that sum.
                    return Finding::Apart(Form { constant: sum.constant + gap / 16.0, ..sum }, gap);
                }
                Meeting::Unclear => break,
            };
            match self.offer(pipe.system, case, &plan, &exact, !case.equations.is_empty()) {
                Ok(run) => return Finding::Witness(run),
                Err(Flaw::Leaves { atom, time: when })
                    if atom.relation != Relation::Eq && !atom.term.mentions(Symbol::is_rate) =>
                {
                    let Ok(form) = pipe.system.chart.form(&atom.term.negated()) else { break };
                    if self.premises.location.rate_constraints.contains(&atom) {
                        steering.push(demands.len());
                    }
                    if bounded.contains(&atom) {
                        demands.push((when.min(time), form));
                    } else {
                        demands.push((time, form));
                        bounded.push(atom);
                    }
                }
                Err(_) => break,
            }
        }
        Finding::Nothing
    }
}

/// As [`Plan::meeting`]. An equation is met by mixing a run on each side of it.
fn meet(pipe: &mut Flowpipe, demands: &[Demand], equations: &[usize], end: f64, effort: Effort) -> Meeting {
    let [first] = *equations else {
        return match demands {
            [] => Meeting::Met(Plan::plain(pipe.system), Vec::new()),
            _ => Plan::meeting(pipe, demands, end, effort),
        };
    };
    let mut sides = Vec::new();
    for dropped in [first + 1, first] {
        let mut rest = demands.to_vec();
        rest.remove(dropped);
        match Plan::meeting(pipe, &rest, end, effort) {
            Meeting::Met(plan, values) => sides.push((values[first], plan)),
            Meeting::Apart(mut weights, gap) => {
                weights.insert(dropped, 0.0);
                return Meeting::Apart(weights, gap);
            }
            Meeting::Unclear => return Meeting::Unclear,
        }
    }
    let share = sides[1].0 / (sides[0].0 + sides[1].0);
    Meeting::Met(Plan::mix(&[(share, &sides[0].1), (1.0 - share, &sides[1].1)]), Vec::new())
}
