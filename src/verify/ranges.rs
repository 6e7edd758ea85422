//! The reachable values of signals, from whichever engine suits.

use super::Verifier;
use super::results::Reach;
use super::signals::signals;
use crate::diagnostic::Diagnostic;
use crate::ir::Term;
use crate::math::Rational;
use crate::math::float::EVERYTHING;
use crate::reach::{self, Bounds, Slices, affine};

impl Verifier<'_> {
    pub(super) fn bounds(&mut self, terms: &[Term]) -> Result<Bounds, Diagnostic> {
        let (limits, automata) = (self.limits(None), self.network.automata.len());
        let horizon = limits.horizon.as_ref().map(Rational::to_f64);
        match self.exactly(limits.horizon.as_ref(), |product, starts, task| {
            reach::exact::bound(product, starts, terms, automata, task)
        })? {
            Some(Ok(bounds)) => Ok(Bounds { horizon, ..bounds }),
            Some(Err(doubt)) => {
                let ranges = vec![EVERYTHING; terms.len()];
                Ok(Bounds { ranges, places: Default::default(), horizon, doubt: Some(doubt) })
            }
            None => affine::bound(&mut self.product, &self.starts, terms, &limits),
        }
    }

    pub(super) fn slices(&mut self, terms: &[Term]) -> Result<Slices, Diagnostic> {
        let limits = self.limits(None);
        match self.exactly(limits.horizon.as_ref(), |product, starts, task| {
            reach::exact::slices(product, starts, terms, task)
        })? {
            Some(found) => Ok(found.unwrap_or_else(|doubt| Slices { doubt: Some(doubt), ..Slices::default() })),
            None => affine::slices(&mut self.product, &self.starts, terms, &limits),
        }
    }

    /// Bounds the named signals. With no names, it takes those of the settings, or else all.
    pub fn reach(&mut self, names: &[&str]) -> Result<Reach, Diagnostic> {
        let signals = signals(self.network, names)?;
        let terms: Vec<_> = signals.iter().map(|(_, signal)| signal.term.clone()).collect();
        let found = self.bounds(&terms)?;
        let bounds = signals.into_iter().map(|(name, _)| name).zip(found.ranges).collect();
        let reason = found.doubt.map(|doubt| self.reason(doubt));
        Ok(Reach { bounds, places: found.places, complete: reason.is_none(), horizon: found.horizon, reason })
    }
}
