//! Where a run is, and what it has recorded so far.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use crate::ir::{LocationId, VarId};
use crate::math::Relation;
use crate::simulate::chance::Chance;
use crate::simulate::stage::{Gate, Stage};
use crate::simulate::trace::{Ending, Trace};
use crate::simulate::world::{Plan, Simulator};

/// How often a pick is drawn again before it counts as impossible.
pub const ATTEMPTS: usize = 32;

pub struct Runner<'a, 'n> {
    pub simulator: &'a Simulator<'n>,
    pub plan: &'a Plan,
    pub chance: Chance,
    pub time: f64,
    pub frame: Vec<f64>,
    /// The greatest size that each slot has had.
    pub peaks: Vec<f64>,
    pub trace: Trace,
    /// How many evenly spaced rows have been passed.
    pub ticks: u64,
    /// The times of the latest steps.
    pub recent: VecDeque<f64>,
    pub stiff: FxHashSet<LocationId>,
    /// It grazed or rested on an open side of a piece, so it may be no run of the model.
    pub is_doubtful: bool,
}

impl Runner<'_, '_> {
    /// Whether the values just picked satisfy what elimination could not promise.
    pub fn accepts(&self, gate: &Gate) -> bool {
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
    pub fn pass(&mut self, stage: &Stage, gate: &Gate) -> bool {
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

    /// Adds a row for the present, unless the stay already has that row.
    pub fn record(&mut self) {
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
    pub fn take_stock(&mut self) -> Result<(), Ending> {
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
