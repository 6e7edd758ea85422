//! `eventually P within T`, which says that no run is outside `P` at any time from `T` on.

use std::time::Duration;

use super::{Judgement, Verdict, Verifier};
use crate::diagnostic::Diagnostic;
use crate::ir::{Assertion, Atom, Claim, Predicate, Symbol};
use crate::math::Rational;
use crate::reach::Deadline;

/// How long to look for a run that lasts until the deadline.
const SEARCH: Duration = Duration::from_secs(2);

impl Verifier<'_> {
    pub(super) fn eventually(&self, assertion: &Assertion, goal: &Predicate) -> Result<Judgement, Diagnostic> {
        let (mut network, end) = (self.network.clone(), assertion.within.clone().unwrap_or_default());
        let time = Symbol::value(network.elapsed_time()).into();
        let late = Predicate::from(Atom::at_most(&end.clone().into(), &time, assertion.span));
        let mut verifier = Verifier::new(&network, self.sources)?;
        verifier.limits.deadline = self.limits.deadline;
        let claim = |claim, within: Option<Rational>| Assertion { claim, within, ..assertion.clone() };
        let mut result = verifier.judge(&claim(Claim::Avoids(Predicate::all([late.clone(), goal.negated()])), None))?;
        if result.verdict != Verdict::Proved {
            return Ok(result);
        }
        if let Some(horizon) = result.horizon.filter(|horizon| *horizon < end.to_f64()) {
            let reason =
                format!("runs are followed only up to time {horizon}, which is before {end}; give a later `--horizon`");
            return Ok(Judgement { verdict: Verdict::Unknown, reason: Some(reason), ..result });
        }
        verifier.limits.deadline = Deadline::after(SEARCH);
        result.bound = Some(end.to_f64());
        result.warning = match verifier.judge(&claim(Claim::Reachable(late), Some(end.clone())))?.verdict {
            Verdict::Proved => None,
            Verdict::Violated => Some(format!("every run is stuck or Zeno before time {end}, so it holds vacuously")),
            Verdict::Unknown => {
                Some(format!("no run was found that lasts until time {end}; runs may be stuck or Zeno"))
            }
        };
        Ok(result)
    }
}
