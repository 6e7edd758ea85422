//! The parallel composition of a network's automata, built on demand.
//!
//! Engines ask a [`Product`] for locations as they meet them, and [`flatten`] asks for them all,
//! so there is one definition of a step. Locations with an empty invariant and transitions that can
//! never be taken are never handed out.

mod algebraic;
mod defects;
mod effects;
mod integers;
mod losses;
mod pieces;
mod product;
mod scouts;
mod starts;
mod steps;
mod transitions;

pub use effects::{add_condition, pull_back};
pub use losses::losses;
pub use product::Product;

use scouts::Scouts;

use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Cases, Flat, Location, LocationId, Network, Predicate, Settings, region};

/// [`Product::flatten`], with the limits of these settings.
pub fn flatten(network: &Network, settings: &Settings) -> Result<Flat, Diagnostic> {
    Product::new(network).limited(settings).flatten()
}

impl Product<'_> {
    /// Every location that transitions lead to from an initial one, in breadth-first order.
    pub fn flatten(mut self) -> Result<Flat, Diagnostic> {
        let mut flat = Flat { starts: self.starts()?, ..Flat::default() };
        let mut scouts = Scouts::new(&self);
        while flat.locations.len() < self.len() {
            scouts.look_ahead(&self)?;
            let id = LocationId::new(flat.locations.len());
            flat.transitions.push(self.transitions(id)?);
            flat.locations.push(self.location(id).clone());
        }
        Ok(flat)
    }
}

/// The states of a location that satisfy a condition, as convex sets that hold together with the
/// invariant. The location's definitions are substituted, and sets found empty are left out.
pub fn restrict(location: &Location, condition: &Predicate) -> Result<Vec<Vec<Atom>>, Diagnostic> {
    let condition = condition.in_modes(&location.modes).substitute(&|symbol| location.definition(symbol));
    if condition.as_constant() == Some(false) {
        return Ok(Vec::new());
    }
    let Some(region) = region(&location.invariant) else {
        return Ok(Vec::new());
    };
    let condition =
        Predicate::all(std::iter::once(condition).chain(location.open.iter().cloned().map(Predicate::from)));
    let cases = Cases::within(region, condition.clone()).map(|case| case.map(|case| case.atoms));
    cases.collect::<Result<_, _>>().map_err(|_| pieces::too_many_cases(&condition))
}
