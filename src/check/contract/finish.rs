//! The last step from a hierarchy to a network that an engine can take.

use super::supervisor::{Supervisor, supervise};
use crate::check::assemble::Assembled;
use crate::check::hierarchy::Hierarchy;
use crate::diagnostic::Diagnostic;

impl Assembled {
    /// Starts and supervises the controllers, and keeps integers in their ranges. The controllers have no error.
    pub fn finish(&mut self, hierarchy: &Hierarchy) -> Result<Vec<Supervisor>, Diagnostic> {
        let supervisors = supervise(hierarchy, self)?;
        self.lowering.apply_types(&mut self.network);
        Ok(supervisors)
    }
}
