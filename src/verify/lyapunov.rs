//! Verdicts on contracts and on `eventually`: a Lyapunov function proves, and a simulated run refutes.

use std::time::Instant;

use super::{Judgement, Verdict, Verifier, sampling};
use crate::contract::{Finding, eventually};
use crate::ir::{Aspect, Assertion, Contract, Predicate};
use crate::math::Rational;
use crate::reach::Doubt;

impl Verifier<'_> {
    fn found(&self, assertion: &Assertion, finding: Finding, began: Instant) -> Judgement {
        let reason = finding.gap.map(|gap| self.reason(Doubt { reason: gap.reason, span: gap.span }));
        Judgement {
            name: assertion.name.to_string(),
            verdict: if reason.is_none() { Verdict::Proved } else { Verdict::Unknown },
            horizon: None,
            engine: "lyapunov",
            seconds: began.elapsed().as_secs_f64(),
            reason,
            witness: None,
            bound: finding.bound,
            functions: finding.functions,
        }
    }

    pub(super) fn judge_contract(&mut self, assertion: &Assertion, contract: &Contract, aspect: Aspect) -> Judgement {
        let (began, finding) = (Instant::now(), self.prover.judge(contract, aspect, self.limits.deadline.instant()));
        let horizon =
            self.limits.horizon.as_ref().map(Rational::to_f64).or(contract.settle.as_ref().map(sampling::beyond));
        self.or_simulated(self.found(assertion, finding, began), Verdict::Violated, |deadline| {
            sampling::witness(&contract.trial, &contract.breaches[aspect as usize], horizon, deadline)
        })
    }

    pub(super) fn judge_eventually(&self, assertion: &Assertion, settled: &Predicate) -> Judgement {
        let (began, network, within) = (Instant::now(), self.network, assertion.within.as_ref());
        let finding = eventually(network, settled, within, self.limits.deadline.instant());
        let horizon = self.limits.horizon.as_ref().map(Rational::to_f64);
        self.or_simulated(self.found(assertion, finding, began), Verdict::Violated, |deadline| {
            sampling::latecomer(network, settled, within?, horizon, deadline)
        })
    }
}
