//! One run: from an initial state, through stays and steps, to its end.

mod state;
mod stay;

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::chance::Chance;
use super::formula::Formula;
use super::stage::Exit;
use super::trace::{Ending, Leg, Trace};
use super::world::{Plan, Simulator};
use crate::diagnostic::Diagnostic;
use crate::ir::{Effect, LocationId};
use state::{ATTEMPTS, Runner};

/// Steps are taken to pile up when so many, and ten more for each automaton, fall within this
/// share of the time so far.
const CROWD: usize = 1000;
const INSTANT: f64 = 1e-6;
/// A push on an update, as a share of its parts. Unless later steps amplify it, it counts as rounding.
const PUSH: f64 = 2.0 * f64::EPSILON;

impl Simulator<'_> {
    /// The run with this number. It depends only on the number and the plan.
    pub fn run(&self, plan: &Plan, number: u64) -> Result<Trace, Diagnostic> {
        let frame = vec![0.0; 3 * self.network.variables.len()];
        let trace =
            Trace { width: self.columns.len() + 1, cells: Vec::new(), legs: Vec::new(), ending: Ending::NoStart };
        let chance = Chance::new(plan.seed, number, plan.horizon);
        let mut runner = Runner {
            simulator: self,
            plan,
            chance,
            time: 0.0,
            peaks: frame.clone(),
            frame,
            trace,
            ticks: 0,
            recent: VecDeque::new(),
            stiff: FxHashSet::default(),
            is_doubtful: false,
        };
        if let Some(start) = runner.start(number) {
            runner.trace.ending = runner.go(start)?;
        }
        Ok(runner.trace)
    }
}

impl Runner<'_, '_> {
    fn start(&mut self, number: u64) -> Option<LocationId> {
        let origins = &self.simulator.origins;
        let first =
            if (self.plan.seed, number) == (0, 0) { 0 } else { self.chance.weighted(&vec![1; origins.len()])? };
        let found = origins[first..].iter().chain(&origins[..first]).find(|origin| {
            (0..ATTEMPTS).any(|attempt| {
                origin.gate.choice.fill(&mut self.frame, &self.chance.for_start(origin.gate.choice.count(), attempt));
                self.accepts(&origin.gate)
            }) || {
                origin.fallback.iter().for_each(|(slot, value)| self.frame[*slot] = *value);
                self.accepts(&origin.gate)
            }
        });
        found.map(|origin| origin.location)
    }

    fn go(&mut self, mut id: LocationId) -> Result<Ending, Diagnostic> {
        let mut entry: Option<Arc<Effect>> = None;
        loop {
            let stage = self.simulator.stage(id)?;
            self.trace.legs.push(Leg {
                first_row: self.trace.cells.len() / self.trace.width,
                location: stage.location.clone(),
                entry: entry.clone(),
            });
            let outcome = stay::stay(self, &stage, id);
            self.record();
            let exit = match outcome {
                Ok(exit) => exit,
                // A Zeno run may also end with a step that is lost in the rounding.
                Err(Ending::Stuck(_)) if self.is_crowded() || self.is_dwindling() => return Ok(Ending::Zeno(entry)),
                Err(ending) => return Ok(ending),
            };
            (id, entry) = (exit.transition.target, Some(exit.transition.effect.clone()));
            if self.is_crowded() || self.is_dwindling() {
                return Ok(Ending::Zeno(entry));
            }
            self.jump(exit);
        }
    }

    fn jump(&mut self, exit: &Exit) {
        // A whole number is taken to be exact.
        let value = |(slot, formula): &(usize, Formula)| match formula.value(&self.frame) {
            value if value.fract() == 0.0 || self.plan.push == 0.0 => value,
            _ => formula.pushed(&self.frame, &self.frame, (&self.frame, *slot), PUSH * self.plan.push),
        };
        let values: Vec<_> = exit.assignments.iter().map(value).collect();
        exit.assignments.iter().zip(values).for_each(|((slot, _), value)| self.frame[*slot] = value);
    }

    /// Notes a step, and says whether very many have fallen on one instant.
    fn is_crowded(&mut self) -> bool {
        self.recent.push_back(self.time);
        self.recent.len() > CROWD + 10 * self.simulator.network.automata.len()
            && self.recent.pop_front().is_some_and(|oldest| self.time - oldest <= INSTANT * self.time)
    }

    /// Whether the stays have been shrinking steadily, to an instant and to far below their mean.
    fn is_dwindling(&self) -> bool {
        let gaps = || {
            self.recent
                .iter()
                .zip(self.recent.iter().skip(1))
                .map(|(earlier, later)| later - earlier)
                .rev()
                .filter(|gap| *gap > 0.0)
        };
        let tiny = self.time * INSTANT.min(1e-3 / self.trace.legs.len() as f64);
        gaps().next().is_some_and(|last| last < tiny) && {
            let last: Vec<_> = gaps().take(24).collect();
            let thirds: Vec<f64> =
                last.chunks_exact((last.len() / 3).max(1)).take(3).map(|third| third.iter().sum()).collect();
            matches!(thirds[..], [late, middle, early] if late < 0.9 * middle && middle < 0.9 * early)
        }
    }
}
