//! Puts questions to the exact engine.

use super::results::{Judgement, Verdict};
use super::witness::Witness;
use super::{Verifier, audit};
use crate::compose::Product;
use crate::diagnostic::{Diagnostic, Doubt};
use crate::ir::{Assertion, Engine, Network, OpenComponent, Predicate, Start, VarId};
use crate::math::Rational;
use crate::math::float::round_up;
use crate::reach::Deadline;
use crate::reach::exact::{self, Answer, Breach, Point, Question, Stop, Task};

/// In one location the affine engine needs no vertices, so it takes over from sets of this many bytes.
const LARGEST_WITHOUT_JUMPS: usize = 1 << 18;

fn witness(network: &Network, points: &[Point], target: &Predicate) -> Result<Witness, Stop> {
    let refused = || Stop::Undecided(Doubt::new("the search met the target, but its run did not pass the replay"));
    audit::is_run(network, points, target).then(|| Witness::exact(network, points, target)).ok_or_else(refused)
}

impl Verifier<'_> {
    pub(super) fn has_constant_rates(&self) -> bool {
        match self.network.settings.engine.unwrap_or_default() {
            Engine::Auto => exact::may_suit(self.network),
            chosen => chosen == Engine::Exact,
        }
    }

    fn task<T>(
        &self,
        deadline: Deadline,
        ask: impl FnOnce(&Task) -> Result<T, Stop>,
    ) -> Result<Result<T, Doubt>, Diagnostic> {
        let task = Task::new(self.network, deadline, self.progress);
        ask(&task).map_or_else(|stop| task.explain(stop).map(Err), |answer| Ok(Ok(answer)))
    }

    /// Asks about the runs up to a horizon. `None` if the question is one for the affine engine.
    pub(super) fn exactly<T>(
        &mut self,
        horizon: Option<&Rational>,
        ask: impl FnOnce(&mut Product, &[Start], &Task) -> Result<T, Stop>,
    ) -> Result<Option<Result<T, Doubt>>, Diagnostic> {
        if !self.has_constant_rates() {
            return Ok(None);
        }
        let (network, task) = (self.network, Task::new(self.network, self.limits.deadline, self.progress));
        let is_chosen = network.settings.engine == Some(Engine::Exact);
        let is_still = !is_chosen && network.edges().next().is_none();
        is_still.then(|| task.limit_sets(LARGEST_WITHOUT_JUMPS));
        let answer = match horizon.map(|horizon| network.until(horizon)) {
            Some(limited) => {
                let mut product = task.product(&limited);
                product.starts().map_err(Stop::from).and_then(|starts| ask(&mut product, &starts, &task))
            }
            None => ask(&mut self.product, &self.starts, &task),
        };
        Ok(match answer {
            Err(Stop::Outside(_)) if !is_chosen => None,
            Err(Stop::Exhausted(_)) if is_still => None,
            Err(stop) => Some(Err(task.explain(stop)?)),
            Ok(answer) => Some(Ok(answer)),
        })
    }

    /// `verdicts` are those for a target that is met, and avoided. With a `lapse`, the bound is the last time that it holds.
    pub(super) fn judge_exactly(
        &mut self,
        assertion: &Assertion,
        (target, lapse): (&Predicate, Option<(&Predicate, VarId)>),
        verdicts: [Verdict; 2],
    ) -> Result<Option<Judgement>, Diagnostic> {
        let horizon = self.limits(assertion.within.as_ref()).horizon;
        let blank =
            Judgement { horizon: horizon.as_ref().map(Rational::to_f64), ..Judgement::open(assertion, "exact") };
        let answer = self.exactly(horizon.as_ref(), |product, starts, task| {
            let answer = exact::decide(product, starts, &Question { target, lapse }, task)?;
            let blank = Judgement { class: Some(task.class().name()), ..blank.clone() };
            Ok(match answer {
                Answer::Met(points) => Judgement {
                    verdict: verdicts[0],
                    witness: Some(witness(product.network(), &points, target)?),
                    ..blank
                },
                Answer::Avoided(last) => {
                    Judgement { verdict: verdicts[1], bound: last.map(|last| round_up(&last)), ..blank }
                }
            })
        })?;
        Ok(answer.map(|answer| answer.unwrap_or_else(|doubt| Judgement { reason: Some(self.reason(doubt)), ..blank })))
    }

    pub(super) fn judge_inductive(
        &self,
        assertion: &Assertion,
        kept: &Predicate,
        deadline: Deadline,
    ) -> Result<Judgement, Diagnostic> {
        let (lost, blank) = (self.network.negate(kept), Judgement::open(assertion, "exact"));
        let broken = |why: String, witness| Judgement {
            verdict: Verdict::Violated,
            reason: Some(why),
            witness: Some(witness),
            ..blank.clone()
        };
        let answer = self.task(deadline, |task| {
            if let Some(point) = exact::initial(&self.product, &self.starts, &lost)? {
                return Ok(broken(
                    "it does not hold in this initial state".into(),
                    witness(self.network, &[point], &lost)?,
                ));
            }
            let anywhere = Network { init: vec![(kept.clone(), assertion.span)], ..self.network.clone() };
            let mut product = task.product(&anywhere);
            let starts = product.starts()?;
            Ok(match exact::breach(&mut product, &starts, [kept, &lost], task)? {
                None => Judgement { verdict: Verdict::Proved, ..blank.clone() },
                Some(Breach::Run(points)) => broken(
                    "it holds at the start, which may be unreachable, and not at the end".into(),
                    witness(&anywhere, &points, &lost)?,
                ),
                Some(Breach::Flow(point, side)) => {
                    let why = format!(
                        "the flow leads out of `{}` from this state, which may be unreachable",
                        anywhere.show_atom(&side)
                    );
                    broken(why, witness(&anywhere, &[point], kept)?)
                }
            })
        })?;
        Ok(answer.unwrap_or_else(|doubt| Judgement { reason: Some(self.reason(doubt)), ..blank }))
    }

    pub(super) fn judge_refinement(
        &self,
        assertion: &Assertion,
        sides: &[OpenComponent; 2],
    ) -> Result<Judgement, Diagnostic> {
        let (verdict, cause) = match self.task(self.limits.deadline, |task| exact::refutation(sides, task))? {
            Ok(None) => (Verdict::Proved, None),
            Ok(cause) => (Verdict::Violated, cause),
            Err(doubt) => (Verdict::Unknown, Some(doubt)),
        };
        Ok(Judgement { verdict, reason: cause.map(|cause| self.reason(cause)), ..Judgement::open(assertion, "exact") })
    }
}
