//! Proves each contract once, and a composed one from what is shown of its parts (Theorem 2).

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::basic::{self, Shown};
use super::finding::Finding;
use super::timing;
use crate::diagnostic::Doubt;
use crate::ir::{Aspect, Body, Composition, Contract};

/// For the contracts of one network.
#[derive(Default)]
pub struct Prover {
    /// By [`Contract::id`].
    shown: FxHashMap<usize, Arc<Shown>>,
}

impl Shown {
    fn gap(&self, aspect: Aspect) -> Option<&Doubt> {
        match aspect {
            Aspect::Safe => self.safe.as_ref().err(),
            Aspect::Assume => self.assume.as_ref().err(),
            Aspect::Promise => self.promise.as_ref().err(),
            Aspect::Ports => self.ports.as_ref().err(),
            Aspect::InBounds => self.in_bounds.as_ref().err(),
            Aspect::Settle => self.summaries.as_ref().err(),
        }
    }
}

impl Prover {
    pub fn judge(&mut self, contract: &Contract, aspect: Aspect, deadline: Instant) -> Finding {
        let shown = self.show(contract, deadline);
        match (aspect, shown.summaries.as_deref()) {
            (Aspect::Settle, Ok([(bound, best), ..])) => {
                Finding::settling(*bound, contract.settle.as_ref(), best.functions.clone())
            }
            (Aspect::Settle, Ok([])) => Err(Doubt::new("no Lyapunov function was found")).into(),
            _ => shown.gap(aspect).cloned().map_or(Ok(()), Err).into(),
        }
    }

    fn show(&mut self, contract: &Contract, deadline: Instant) -> Arc<Shown> {
        if let Some(shown) = self.shown.get(&contract.id) {
            return shown.clone();
        }
        let mut shown = match &contract.body {
            Body::Basic(model) => basic::prove(model, &contract.entries, deadline),
            Body::Composed(whole) => self.compose(contract, whole, deadline),
        };
        for (aspect, span, reason) in &contract.doubts {
            let gap = Doubt::at(*span, *reason);
            match aspect {
                Aspect::Safe => shown.safe = Err(gap),
                Aspect::Assume => shown.assume = Err(gap),
                Aspect::Promise => shown.promise = Err(gap),
                Aspect::Ports => shown.ports = Err(gap),
                Aspect::InBounds => shown.in_bounds = Err(gap),
                Aspect::Settle => shown.summaries = Err(gap),
            }
        }
        self.shown.entry(contract.id).or_insert(shown.into()).clone()
    }

    /// `check` has compared the interfaces. A run that misses an entry condition fails, so every other
    /// run is a series of stays that the parts' contracts cover.
    fn compose(&mut self, contract: &Contract, whole: &Composition, deadline: Instant) -> Shown {
        let parts: Vec<_> = whole.parts.iter().map(|(_, part)| (part, self.show(part, deadline))).collect();
        let rest_on = |aspects: &[Aspect]| {
            let mut claims = aspects.iter().flat_map(|aspect| parts.iter().map(move |part| (aspect, part)));
            let open = claims.find(|(aspect, part)| part.1.gap(**aspect).is_some());
            open.map_or(Ok(()), |(aspect, part)| {
                Err(Doubt::new(format!("it rests on `{}.{}`, which is not proved", part.0.name, aspect.name())))
            })
        };
        let ports =
            rest_on(&[Aspect::Ports, Aspect::Assume, Aspect::Promise][..2 + usize::from(whole.rests_on_promises)]);
        let summaries = ports.clone().and(rest_on(&[Aspect::Settle])).and_then(|()| {
            let lists = parts.iter().map(|part| part.1.summaries.iter().flatten().map(|entry| entry.1.clone()).collect::<Vec<_>>());
            let lists: Vec<_> = lists.collect();
            let found = timing::compose(whole, &contract.entries, &lists.iter().map(Vec::as_slice).collect::<Vec<_>>());
            let why = "control may pass round the parts for ever: no choice of their Lyapunov functions falls along every cycle of handovers";
            if found.is_empty() { Err(Doubt::new(why)) } else { Ok(found) }
        });
        let (safe, assume) = (rest_on(&[Aspect::Safe]), rest_on(&[Aspect::Assume]));
        let [promise, in_bounds] = [Aspect::Promise, Aspect::InBounds].map(|aspect| rest_on(&[aspect, Aspect::Assume]));
        Shown { safe, assume, promise, ports, in_bounds, summaries }
    }
}
