//! Exact proofs that are worth a try, on a small network, before the affine engine sets out.

use std::time::Duration;

use super::Verifier;
use super::results::Verdict;
use crate::compose::flatten;
use crate::ir::{Assertion, Engine, Predicate, Settings, VarId};
use crate::reach::Deadline;
use crate::simplify::simplify;

/// The most variables, the largest product for an induction and how long it may take, and the most locations to simplify.
const MOST_VARIABLES: usize = 64;
const MOST_INDUCTIVE: f64 = 64.0;
const INDUCTION: Duration = Duration::from_secs(2);
const MOST_SIMPLIFIED: usize = 512;

impl Verifier<'_> {
    /// Whether no run meets the target of one of the network's assertions, for a reason that needs no sets.
    pub(super) fn plainly_avoids(&self, assertion: &Assertion, target: &Predicate) -> bool {
        let (network, variables) = (self.network, target.variables());
        let is_held = |id: &VarId| network.variable(*id).is_stepwise();
        network.settings.engine.unwrap_or_default() == Engine::Auto
            && network.variables.len() <= MOST_VARIABLES
            && variables.iter().all(is_held)
            && if variables.is_empty() { self.is_cut_off(target) } else { self.is_never_entered(assertion, target) }
    }

    /// Whether simplification leaves no location in these modes. Its boxes hold for all time.
    fn is_cut_off(&self, target: &Predicate) -> bool {
        let settings =
            Settings { max_locations: Some(MOST_SIMPLIFIED), max_memory: Some(1 << 20), ..Settings::default() };
        let simplified = self.simplified.get_or_init(|| {
            let flat =
                flatten(self.network, &settings).ok().filter(|flat| flat.transition_count() <= 8 * MOST_SIMPLIFIED);
            flat.map(|flat| simplify(self.network, flat, None))
        });
        simplified
            .as_ref()
            .is_some_and(|flat| flat.locations.iter().all(|it| target.in_modes(&it.modes) == Predicate::FALSE))
    }

    /// Whether no step enters a target on discrete variables. Sets of floating-point numbers cannot
    /// show that of a bound that steps reach exactly.
    fn is_never_entered(&self, assertion: &Assertion, target: &Predicate) -> bool {
        let deadline = Deadline::after(INDUCTION.min(self.network.settings.time_limit() / 10));
        let judge = || self.judge_inductive(assertion, &self.network.negate(target), deadline);
        self.network.product_size() <= MOST_INDUCTIVE && judge().is_ok_and(|result| result.verdict == Verdict::Proved)
    }
}
