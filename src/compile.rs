//! From a checked network to the flat automaton that is written out.

use crate::compose::{flatten, losses};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ir::{Cut, Flat, Network};
use crate::simplify::{detach_inputs, hide_next_inputs, simplify};
use crate::spaceex::Export;

#[derive(Clone, Copy, Default)]
pub struct Options {
    /// Stop after composition, which drops only what exact LP shows to be empty.
    pub unsimplified: bool,
    /// Keep a record of what is dropped.
    pub explain: bool,
}

pub struct Compilation {
    pub network: Network,
    pub flat: Flat,
    /// How many locations composition reaches, before any are simplified away.
    pub reachable: usize,
    pub cuts: Vec<Cut>,
}

impl Compilation {
    pub fn new(network: Network, options: Options) -> Result<Self, Diagnostic> {
        let mut flat = flatten(&network, &network.settings)?;
        let (reachable, mut cuts) =
            (flat.locations.len(), if options.explain { losses(&network, &flat)? } else { Vec::new() });
        hide_next_inputs(&network, &mut flat);
        let flat =
            if options.unsimplified { flat } else { simplify(&network, flat, options.explain.then_some(&mut cuts)) };
        Ok(Self { network, flat, reachable, cuts })
    }

    /// With the clock that SpaceEx needs for `within` and a horizon, and with inputs whose bounds
    /// do not depend on the state.
    pub fn for_spaceex(network: &Network, options: Options, diagnostics: &mut Diagnostics) -> Result<Self, Diagnostic> {
        let mut compilation = Self::new(crate::spaceex::with_deadlines(network), options)?;
        if detach_inputs(&mut compilation.network, &mut compilation.flat, diagnostics) && !options.unsimplified {
            compilation.flat =
                simplify(&compilation.network, compilation.flat, options.explain.then_some(&mut compilation.cuts));
        }
        Ok(compilation)
    }

    pub fn export(&self, diagnostics: &mut Diagnostics) -> Result<Export<'_>, Diagnostic> {
        Export::new(&self.network, &self.flat, diagnostics)
    }
}
