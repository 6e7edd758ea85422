//! What all runs of one network share.

use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::formula::Formula;
use super::stage::{Origin, Stage};
use crate::compose::Product;
use crate::diagnostic::Diagnostic;
use crate::ir::{LocationId, Network, Predicate, Term};

/// What runs are wanted.
#[derive(Clone)]
pub struct Plan {
    pub horizon: f64,
    pub seed: u64,
    /// The time between rows, apart from those at steps. Infinite for none.
    pub spacing: f64,
    pub deadline: Instant,
    /// The solver's relative tolerance.
    pub accuracy: f64,
    /// Values that differ by less than this share of their size count as equal.
    pub rounding: f64,
    /// 1 or −1 to push all flows and updates one way or the other, by more than their errors. Otherwise 0.
    pub push: f64,
}

impl Plan {
    /// With the network's `step` as the spacing of rows, or else 500 rows.
    pub fn new(network: &Network, horizon: f64, seed: u64) -> Self {
        let spacing = network.settings.step.as_ref().map_or(horizon / 500.0, |step| step.to_f64());
        Self {
            horizon,
            seed,
            spacing,
            deadline: Instant::now() + network.settings.time_limit(),
            accuracy: 1e-10,
            rounding: 1e-11,
            push: 0.0,
        }
    }
}

/// Locations are compiled as runs meet them. It can be shared between threads.
pub struct Simulator<'n> {
    pub network: &'n Network,
    pub(super) origins: Vec<Origin>,
    pub(super) columns: Vec<Formula>,
    target: Option<Predicate>,
    product: Mutex<Product<'n>>,
    stages: RwLock<FxHashMap<LocationId, Arc<Stage>>>,
}

impl<'n> Simulator<'n> {
    /// Traces hold the `columns`, and a run ends when it meets the `target`.
    pub fn new(network: &'n Network, columns: &[Term], target: Option<Predicate>) -> Result<Self, Diagnostic> {
        let mut product = Product::new(network);
        let origins = product
            .starts()?
            .iter()
            .map(|start| Origin::new(network, product.location(start.location), start))
            .collect();
        Ok(Self {
            network,
            origins,
            columns: columns.iter().map(Formula::new).collect(),
            target,
            product: product.into(),
            stages: RwLock::default(),
        })
    }

    pub(super) fn stage(&self, id: LocationId) -> Result<Arc<Stage>, Diagnostic> {
        if let Some(stage) = self.stages.read().unwrap_or_else(PoisonError::into_inner).get(&id) {
            return Ok(stage.clone());
        }
        let stage = Arc::new(Stage::new(
            &mut self.product.lock().unwrap_or_else(PoisonError::into_inner),
            id,
            self.target.as_ref(),
        )?);
        Ok(self.stages.write().unwrap_or_else(PoisonError::into_inner).entry(id).or_insert(stage).clone())
    }
}
