//! One run: from an initial state, through stays and steps, to its end.

mod stay;

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::chance::Chance;
use super::stage::{Exit, Gate, Stage};
use super::trace::{Ending, Leg, Trace};
use super::world::{Plan, Simulator};
use crate::diagnostic::Diagnostic;
use crate::ir::{Effect, LocationId, VarId};
use crate::math::Relation;

/// How often a pick is drawn again before it counts as impossible.
const ATTEMPTS: usize = 32;

/// Steps are taken to pile up when so many, and ten more for each automaton, fall within this
/// share of the time so far.
const CROWD: usize = 1000;
const INSTANT: f64 = 1e-6;

struct Runner<'a, 'n> {
    simulator: &'a Simulator<'n>,
    plan: &'a Plan,
    chance: Chance,
    time: f64,
    frame: Vec<f64>,
    /// The greatest size that each slot has had.
    peaks: Vec<f64>,
    trace: Trace,
    /// How many evenly spaced rows have been passed.
    ticks: u64,
    /// The times of the latest steps.
    recent: VecDeque<f64>,
    stiff: FxHashSet<LocationId>,
    /// It grazed or rested on an open side of a piece, so it may be no run of the model.
    is_doubtful: bool,
}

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

    /// Whether the values just picked satisfy what elimination could not promise.
    fn accepts(&self, gate: &Gate) -> bool {
        gate.doubts.iter().all(|(formula, relation)| {
            let (value, noise) =
                (formula.value(&self.frame), self.plan.rounding * formula.magnitude(&self.frame, &self.peaks));
            match relation {
                Relation::Eq => value.abs() <= noise,
                Relation::Le => value <= noise,
                Relation::Lt => value < -noise,
            }
        })
    }

    /// Picks the open values of a gate whose tests hold. False if no pick will do.
    fn pass(&mut self, stage: &Stage, gate: &Gate) -> bool {
        let before = self.frame.clone();
        let passes = (0..ATTEMPTS).any(|attempt| {
            gate.choice.fill(&mut self.frame, &self.chance.for_inputs(gate.choice.count(), attempt));
            self.accepts(gate)
        });
        if passes {
            stage.define(&mut self.frame)
        } else {
            self.frame = before
        }
        passes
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
        let values: Vec<_> = exit.assignments.iter().map(|(_, value)| value.value(&self.frame)).collect();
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

    /// Adds a row for the present, unless the stay already has that row.
    fn record(&mut self) {
        let (cells, width) = (&mut self.trace.cells, self.trace.width);
        let known = cells.len();
        cells.push(self.time);
        cells.extend(self.simulator.columns.iter().map(|column| column.value(&self.frame) + 0.0));
        if self.trace.legs.last().is_some_and(|leg| leg.first_row * width < known)
            && cells[known - width..known] == cells[known..]
        {
            cells.truncate(known);
        }
    }

    /// Takes the frame's sizes into the peaks, and fails on a value or a limit that ends the run.
    fn take_stock(&mut self) -> Result<(), Ending> {
        self.peaks.iter_mut().zip(&self.frame).for_each(|(peak, value)| *peak = peak.max(value.abs()));
        if let Some(slot) = self.frame.iter().position(|value| !value.is_finite()) {
            return Err(Ending::NotFinite(VarId::new(slot / 3)));
        }
        if 8 * self.trace.cells.len() + 32 * self.trace.legs.len() > self.simulator.network.settings.memory_limit() / 8
        {
            return Err(Ending::Limit("--max-memory"));
        }
        if std::time::Instant::now() > self.plan.deadline { Err(Ending::Limit("--timeout")) } else { Ok(()) }
    }
}
