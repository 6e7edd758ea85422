//! Verdicts on contracts and on `eventually`: a Lyapunov function proves, and a simulated run refutes.

use std::time::Instant;

use super::results::{Judgement, Verdict};
use super::{Verifier, sampling};
use crate::contract::{Finding, eventually};
use crate::ir::{Aspect, Assertion, Contract, Predicate};
use crate::math::Rational;

impl Verifier<'_> {
    fn found(&self, assertion: &Assertion, Finding { gap, bound, functions }: Finding) -> Judgement {
        let reason = gap.map(|gap| self.reason(gap));
        let verdict = if reason.is_none() { Verdict::Proved } else { Verdict::Unknown };
        Judgement { verdict, reason, bound, functions, ..Judgement::open(assertion, "lyapunov") }
    }

    pub(super) fn judge_contract(&mut self, assertion: &Assertion, contract: &Contract, aspect: Aspect) -> Judgement {
        let finding = self.prover.judge(contract, aspect, self.limits.deadline.instant());
        let horizon =
            self.limits.horizon.as_ref().map(Rational::to_f64).or(contract.settle.as_ref().map(sampling::beyond));
        self.or_simulated(self.found(assertion, finding), Verdict::Violated, |deadline| {
            sampling::witness(&contract.trial, &contract.breaches[aspect as usize], horizon, deadline)
        })
    }

    /// It leaves two thirds of the time to reachability.
    pub(super) fn settle(&self, assertion: &Assertion, settled: &Predicate) -> Judgement {
        let (began, network, within) = (Instant::now(), self.network, assertion.within.as_ref());
        let finding = eventually(
            network,
            settled,
            within,
            began + self.limits.deadline.instant().saturating_duration_since(began) / 3,
        );
        let horizon = self.limits.horizon.as_ref().map(Rational::to_f64);
        self.or_simulated(self.found(assertion, finding), Verdict::Violated, |deadline| {
            sampling::latecomer(network, settled, within?, horizon, deadline)
        })
    }
}
