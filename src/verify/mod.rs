//! Chooses an engine for each assertion, replays its witness, and gives the verdict.

mod audit;
mod columns;
mod course;
mod ending;
mod estimate;
mod eventually;
mod exact;
mod lyapunov;
mod narrate;
mod outline;
mod probes;
mod ranges;
mod replay;
mod results;
mod retrace;
mod rows;
mod sampling;
mod shortcuts;
mod signals;
mod twins;
mod watch;
mod witness;

use std::sync::Arc;
use std::time::Instant;

pub use columns::subjects;
use replay::Replay;
pub use results::{Judgement, Reach, Verdict};
pub use signals::signals_beside_time;
pub use witness::Witness;

use crate::compose::Product;
use crate::diagnostic::{Diagnostic, Doubt};
use crate::ir::{Assertion, Claim, Engine, Network, Predicate, Start, VarId};
use crate::math::Rational;
use crate::reach::{self, Deadline, Limits, Outcome, affine};
use crate::source::Sources;

/// The share of the time that is left for a claim with others after it, and for an engine with simulation after it.
const CLAIM_SHARE: f64 = 0.75;
const ENGINE_SHARE: f64 = 0.95;

/// Answers questions about one network, within one time limit.
pub struct Verifier<'a> {
    network: &'a Network,
    sources: &'a Sources,
    product: Product<'a>,
    starts: Vec<Start>,
    limits: Limits,
    prover: crate::contract::Prover,
    /// The simplified automaton, once a shortcut has asked for it, unless it is large.
    simplified: std::cell::OnceCell<Option<crate::ir::Flat>>,
    /// Hears how far a search of the exact engine has come.
    pub progress: &'a dyn Fn(reach::exact::Progress),
}

impl<'a> Verifier<'a> {
    /// It follows the network's settings. It is an error if there is no initial state.
    pub fn new(network: &'a Network, sources: &'a Sources) -> Result<Self, Diagnostic> {
        let settings = &network.settings;
        let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok().map(Arc::new);
        let limits = Limits {
            horizon: settings.horizon.clone(),
            stay: settings.stay.clone(),
            step: settings.step.as_ref().map(Rational::to_f64),
            directions: settings.directions.clone(),
            deadline: Deadline::after(settings.time_limit()),
            pool: settings.threads.and_then(pool),
        };
        let mut product = Product::new(network);
        Ok(Self {
            network,
            sources,
            starts: product.starts()?,
            product,
            limits,
            prover: Default::default(),
            simplified: Default::default(),
            progress: &|_| (),
        })
    }

    fn limits(&self, within: Option<&Rational>) -> Limits {
        let horizon = self.limits.horizon.iter().chain(within).min().cloned();
        Limits { stay: self.limits.stay.clone().filter(|_| horizon.is_none()), horizon, ..self.limits.clone() }
    }

    fn reason(&self, doubt: Doubt) -> String {
        match doubt.span {
            Some(span) => {
                let words = self.sources.text(span).split_whitespace().take(24).collect::<Vec<_>>().join(" ");
                format!("{}: `{words}` {}", self.sources.locate(span), doubt.reason)
            }
            None => doubt.reason,
        }
    }

    /// Decides the assertions in turn. A hard one leaves some of the time to those after it.
    pub fn judge_all(&mut self, assertions: &[&Assertion]) -> impl Iterator<Item = Result<Judgement, Diagnostic>> {
        let whole = self.limits.deadline;
        assertions.iter().enumerate().map(move |(at, assertion)| {
            self.limits.deadline = if at + 1 < assertions.len() { whole.share(CLAIM_SHARE) } else { whole };
            self.judge(assertion)
        })
    }

    fn judge(&mut self, assertion: &Assertion) -> Result<Judgement, Diagnostic> {
        let began = Instant::now();
        let result = match &assertion.claim {
            Claim::Avoids(target) => self.judge_meeting(assertion, (target, None), false)?,
            Claim::Reachable(target) => self.judge_meeting(assertion, (target, None), true)?,
            Claim::Inductive(kept) => self.judge_inductive(assertion, kept, self.limits.deadline)?,
            Claim::Eventually(goal) => self.eventually(assertion, goal)?,
            Claim::Contract(contract, aspect) => self.judge_contract(assertion, contract, *aspect),
            Claim::Refines(sides) => self.judge_refinement(assertion, sides)?,
        };
        Ok(Judgement { seconds: began.elapsed().as_secs_f64(), ..result })
    }

    /// Whether some run meets a target, which is `wanted` or not. The `lapse` is that of [`reach::exact::Question`].
    fn judge_meeting(
        &mut self,
        assertion: &Assertion,
        (target, lapse): (&Predicate, Option<(&Predicate, VarId)>),
        wanted: bool,
    ) -> Result<Judgement, Diagnostic> {
        let (network, mut limits) = (self.network, self.limits(assertion.within.as_ref()));
        let [met, avoided] =
            if wanted { [Verdict::Proved, Verdict::Violated] } else { [Verdict::Violated, Verdict::Proved] };
        if let Some(result) = self.judge_exactly(assertion, (target, lapse), [met, avoided])? {
            return Ok(result);
        }
        if self.plainly_avoids(assertion, target) {
            let horizon = limits.horizon.as_ref().map(Rational::to_f64);
            return Ok(Judgement { verdict: avoided, horizon, ..Judgement::open(assertion, "exact") });
        }
        limits.deadline = limits.deadline.share(ENGINE_SHARE);
        let referee = Replay { network, deadline: limits.deadline };
        let (verdict, cut, reason, witness) =
            match affine::decide(&mut self.product, &self.starts, target, &limits, &referee)? {
                Outcome::Met(run) => (met, None, None, Some(Witness::new(network, run, target))),
                Outcome::Avoided { cut: Some(cut) } if wanted => {
                    let reason =
                        format!("no run meets it before `time-horizon` cuts them off at {cut}; add `within T`");
                    (Verdict::Unknown, Some(cut), Some(reason), None)
                }
                Outcome::Avoided { cut } => (avoided, cut, None, None),
                Outcome::Unknown(doubt) => (Verdict::Unknown, None, Some(self.reason(doubt)), None),
            };
        let [horizon, longest] =
            [cut, limits.stay].map(|other| limits.horizon.as_ref().or(other.as_ref()).map(Rational::to_f64));
        let result = Judgement { verdict, horizon, reason, witness, ..Judgement::open(assertion, "affine") };
        Ok(self.or_simulated(result, met, |deadline| sampling::witness(network, target, longest, deadline)))
    }

    /// An open result, or the verdict `met` if a search by simulation gives a witness.
    fn or_simulated(
        &self,
        result: Judgement,
        met: Verdict,
        search: impl FnOnce(Instant) -> Option<Witness> + Send,
    ) -> Judgement {
        let deadline = self.limits.deadline.instant();
        if result.verdict != Verdict::Unknown || self.network.settings.engine.unwrap_or_default() != Engine::Auto {
            return result;
        }
        let witness = match &self.limits.pool {
            Some(pool) => pool.install(|| search(deadline)),
            None => search(deadline),
        };

        match witness {
            Some(_) => Judgement { verdict: met, engine: "simulation", reason: None, witness, ..result },
            None => result,
        }
    }
}
