//! `eventually P within T`, which says that no run is outside `P` at any time from `T` on.

use std::time::{Duration, Instant};

use super::results::{Judgement, Verdict};
use super::{Verifier, sampling};
use crate::diagnostic::Diagnostic;
use crate::ir::{Assertion, Claim, Predicate};
use crate::reach::Deadline;

/// How long to look for a run that lasts until the deadline.
const SEARCH: Duration = Duration::from_secs(2);

impl Verifier<'_> {
    /// Tries a Lyapunov function, unless the rates are constant, and then reachability.
    pub(super) fn eventually(&self, assertion: &Assertion, goal: &Predicate) -> Result<Judgement, Diagnostic> {
        let (mut network, end) = (self.network.clone(), assertion.within.clone().unwrap_or_default());
        let (clock, late) = (network.elapsed_time(), network.since(&end, assertion.span));
        let mut verifier = Verifier { progress: self.progress, ..Verifier::new(&network, self.sources)? };
        verifier.limits.deadline = self.limits.deadline;
        let result = match (!self.has_constant_rates()).then(|| self.settle(assertion, goal)) {
            Some(result) if result.verdict != Verdict::Unknown => result,
            first => {
                let (outside, always) = (network.negate(goal), Assertion { within: None, ..assertion.clone() });
                let target = Predicate::all([late.clone(), outside.clone()]);
                let result = verifier.judge_meeting(&always, (&target, Some((&outside, clock))), false)?;
                match first.filter(|_| result.verdict == Verdict::Unknown) {
                    Some(first) => Judgement {
                        reason: first.reason.zip(result.reason).map(|(a, b)| {
                            if a.contains("`--timeout`") && b.contains("`--timeout`") {
                                b
                            } else {
                                format!("{a}; and {b}")
                            }
                        }),
                        ..first
                    },
                    None => result,
                }
            }
        };
        if result.verdict != Verdict::Proved {
            return Ok(result);
        }
        if let Some(horizon) = result.horizon.filter(|horizon| *horizon < end.to_f64()) {
            let reason =
                format!("runs are followed only up to time {horizon}, which is before {end}; give a later `--horizon`");
            return Ok(Judgement { verdict: Verdict::Unknown, reason: Some(reason), bound: None, ..result });
        }
        verifier.limits.deadline = Deadline::after(SEARCH);
        verifier.limits.horizon = None;
        let lasting = Assertion { claim: Claim::Reachable(late.clone()), ..assertion.clone() };
        let lasts = match sampling::witness(&network, &late, Some(sampling::beyond(&end)), Instant::now() + SEARCH / 2)
        {
            Some(_) => Verdict::Proved,
            None => verifier.judge(&lasting)?.verdict,
        };
        let warning = match lasts {
            Verdict::Proved => None,
            Verdict::Violated => Some(format!("every run is stuck or Zeno before time {end}, so it holds vacuously")),
            Verdict::Unknown => {
                Some(format!("no run was found that lasts until time {end}; runs may be stuck or Zeno"))
            }
        };
        Ok(Judgement { bound: result.bound.or(Some(end.to_f64())), warning, ..result })
    }
}
