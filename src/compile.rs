//! From a checked network to the flat automaton that is written out.

use crate::compose::flatten;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ir::{Flat, Network};
use crate::spaceex::{self, Export};

pub struct Compilation {
    pub network: Network,
    pub flat: Flat,
    /// How many locations can be reached, before any are merged.
    pub reachable: usize,
}

impl Compilation {
    pub fn new(network: Network) -> Result<Self, Diagnostic> {
        let flat = flatten(&network, &network.settings)?;
        Ok(Self { reachable: flat.locations.len(), network, flat })
    }

    /// With the clock that SpaceEx needs for `within` and a horizon.
    pub fn for_spaceex(network: &Network) -> Result<Self, Diagnostic> {
        Self::new(spaceex::with_deadlines(network))
    }

    pub fn export(&self, diagnostics: &mut Diagnostics) -> Result<Export<'_>, Diagnostic> {
        Export::new(&self.network, &self.flat, diagnostics)
    }
}
