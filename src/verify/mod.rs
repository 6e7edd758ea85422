//! Chooses an engine for each assertion, replays its witness, and gives the verdict.

mod course;
mod eventually;
mod lyapunov;
mod outline;
mod replay;
mod results;
mod retrace;
mod sampling;
mod watch;
mod witness;

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashSet;

pub use outline::{Point, cut};
use replay::Replay;
pub use results::{Judgement, Reach, Verdict};
pub use witness::{Witness, subjects};

use crate::compose::Product;
use crate::diagnostic::{Diagnostic, nearest};
use crate::ir::{Assertion, Claim, Engine, Network, Signal, Start};
use crate::math::Rational;
use crate::reach::{Deadline, Doubt, Limits, Outcome, affine};
use crate::source::{Sources, Span};

/// Answers questions about one network, within one time limit.
pub struct Verifier<'a> {
    network: &'a Network,
    sources: &'a Sources,
    product: Product<'a>,
    starts: Vec<Start>,
    limits: Limits,
    prover: crate::contract::Prover,
}

fn not_built(span: Span, what: &str) -> Diagnostic {
    Diagnostic::new("E0004", span, format!("{what} is not built yet"))
}

impl<'a> Verifier<'a> {
    /// It follows the network's settings. It is an error if there is no initial state.
    pub fn new(network: &'a Network, sources: &'a Sources) -> Result<Self, Diagnostic> {
        let settings = &network.settings;
        if settings.engine == Some(Engine::Exact) {
            return Err(not_built(network.span, "the exact engine").help("use the engine `auto` or `affine`"));
        }
        let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().ok().map(Arc::new);
        let limits = Limits {
            horizon: settings.horizon.clone(),
            stay: settings.stay.clone(),
            step: settings.step.as_ref().map(Rational::to_f64),
            directions: settings.directions.clone(),
            deadline: Deadline::after(settings.time_limit()),
            pool: settings.threads.and_then(pool),
        };
        let mut product = Product::new(network).limited(settings);
        Ok(Self { network, sources, starts: product.starts()?, product, limits, prover: Default::default() })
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

    /// Decides one assertion of the network.
    pub fn judge(&mut self, assertion: &Assertion) -> Result<Judgement, Diagnostic> {
        let (began, network, limits) = (Instant::now(), self.network, self.limits(assertion.within.as_ref()));
        let unchecked = |word: &str| {
            not_built(assertion.span, &format!("checking `{word}` claims"))
                .help("choose other assertions with `--only NAME`")
        };
        let (target, wanted) = match &assertion.claim {
            Claim::Avoids(target) => (target, false),
            Claim::Reachable(target) => (target, true),
            Claim::Inductive(_) => return Err(unchecked("inductive")),
            Claim::Eventually(settled) => return Ok(self.judge_eventually(assertion, settled)),
            Claim::Contract(contract, aspect) => return Ok(self.judge_contract(assertion, contract, *aspect)),
            Claim::Refines(_) => return Err(unchecked("refines")),
        };
        let referee = Replay { network, deadline: limits.deadline };
        let outcome = affine::decide(&mut self.product, &self.starts, target, &limits, &referee)?;
        let (met, avoided) =
            if wanted { (Verdict::Proved, Verdict::Violated) } else { (Verdict::Violated, Verdict::Proved) };
        let (verdict, cut, reason, witness) = match outcome {
            Outcome::Met(run) => (met, None, None, Some(Witness::new(network, run, target))),
            Outcome::Avoided { cut: Some(cut) } if wanted => {
                let reason = format!("no run meets it before `time-horizon` cuts them off at {cut}; add `within T`");
                (Verdict::Unknown, Some(cut), Some(reason), None)
            }
            Outcome::Avoided { cut } => (avoided, cut, None, None),
            Outcome::Unknown(doubt) => (Verdict::Unknown, None, Some(self.reason(doubt)), None),
        };
        let (horizon, seconds) = (limits.horizon.or(cut).as_ref().map(Rational::to_f64), began.elapsed().as_secs_f64());
        let name = assertion.name.to_string();
        let result = Judgement {
            name,
            verdict,
            horizon,
            engine: "affine",
            seconds,
            reason,
            witness,
            bound: None,
            functions: Vec::new(), warning: None,
        };
        let horizon = self.limits(assertion.within.as_ref());
        let horizon = horizon.horizon.or(horizon.stay).as_ref().map(Rational::to_f64);
        Ok(self.or_simulated(result, met, |deadline| sampling::witness(network, target, horizon, deadline)))
    }

    /// An open result, or the verdict `met` if a search by simulation gives a witness.
    fn or_simulated(
        &self,
        result: Judgement,
        met: Verdict,
        search: impl FnOnce(Instant) -> Option<Witness> + Send,
    ) -> Judgement {
        let (began, deadline) = (Instant::now(), self.limits.deadline.instant());
        if result.verdict != Verdict::Unknown || self.network.settings.engine.unwrap_or_default() != Engine::Auto {
            return result;
        }
        let witness = match &self.limits.pool {
            Some(pool) => pool.install(|| search(deadline)),
            None => search(deadline),
        };
        let seconds = result.seconds + began.elapsed().as_secs_f64();
        match witness {
            Some(_) => Judgement { verdict: met, engine: "simulation", reason: None, witness, seconds, ..result },
            None => Judgement { seconds, ..result },
        }
    }

    /// Bounds the named signals. With no names, it takes those of the settings, or else all.
    pub fn reach(&mut self, names: &[&str]) -> Result<Reach, Diagnostic> {
        let (signals, limits) = (signals(self.network, names)?, self.limits(None));
        let terms: Vec<_> = signals.iter().map(|(_, signal)| signal.term.clone()).collect();
        let found = affine::bound(&mut self.product, &self.starts, &terms, &limits)?;
        let bounds = signals.into_iter().map(|(name, _)| name).zip(found.ranges).collect();
        let reason = found.doubt.map(|doubt| self.reason(doubt));
        Ok(Reach { bounds, places: found.places, complete: reason.is_none(), horizon: found.horizon, reason })
    }
}

/// Each signal once, under the name that it was asked for by.
fn signals<'a>(network: &'a Network, names: &[&str]) -> Result<Vec<(String, &'a Signal)>, Diagnostic> {
    let named = |signal: &'a Signal| (signal.name.to_string(), signal);
    let usual: Vec<&str> = network.settings.vars.iter().flatten().map(|name| name.as_str()).collect();
    let names = if names.is_empty() { &usual } else { names };
    if names.is_empty() {
        return Ok(network.signals.iter().filter(|signal| !signal.alias).map(named).collect());
    }
    let (mut list, mut seen) = (Vec::new(), FxHashSet::default());
    for name in names {
        match network.find_signals(name).as_deref() {
            Ok([signal]) if !signal.name.starts_with(name) => list.push((name.to_string(), *signal)),
            Ok(signals) => list.extend(signals.iter().copied().map(named)),
            Err(signals) if signals.is_empty() => {
                let error = Diagnostic::new("E0710", network.span, format!("this system has no signal `{name}`"));
                let near = nearest(name, network.signals.iter().map(|signal| signal.name.as_str()));
                return Err(error.help(
                    near.map_or("give a variable's dotted path".into(), |near| format!("did you mean `{near}`?")),
                ));
            }
            Err(signals) => {
                let options: Vec<_> = signals.iter().take(8).map(|signal| format!("`{}`", signal.name)).collect();
                let error = Diagnostic::new("E0710", network.span, format!("`{name}` could be several signals"));
                return Err(error.help(format!("write {}", options.join(" or "))));
            }
        }
    }
    list.retain(|(name, _)| seen.insert(name.clone()));
    Ok(list)
}

/// The same for a table or a picture that has elapsed time anyway, so that `time` may be asked for
/// and is left out, unless the model declares it.
pub fn signals_beside_time<'a>(network: &'a Network, names: &[&str]) -> Result<Vec<(String, &'a Signal)>, Diagnostic> {
    let is_elapsed = |signal: &Signal| network.time.is_some_and(|time| signal.name == network.variable(time).name);
    let is_own = |name: &&str| *name != "time" || network.find_signals(name).is_ok_and(|found| !is_elapsed(found[0]));
    let mut found = signals(network, &names.iter().copied().filter(is_own).collect::<Vec<_>>())?;
    found.retain(|(_, signal)| !is_elapsed(signal));
    Ok(found)
}
