//! What does not fit together, though every name and type is right.
//!
//! The checks are local: each asks exact LP about one location or transition and the few automata
//! around it, and never builds a product. A warning needs a valuation that shows it. Where terms
//! are nonlinear, or the search is too long, nothing is said.

mod blocking;
mod chains;
mod crossing;
mod dead;
mod facts;
mod flows;
mod initial;
mod study;
mod urgency;

pub use dead::Liveness;

use super::assemble::Assembled;
use super::hierarchy::Hierarchy;
use crate::diagnostic::Diagnostic;
use study::Study;

/// Checks an assembled network. For a SpaceEx model, only its initial states are judged.
pub fn examine(
    hierarchy: &Hierarchy,
    assembled: &Assembled,
    liveness: &mut Liveness,
    spaceex: bool,
    is_stale: &dyn Fn() -> bool,
) -> Vec<Diagnostic> {
    let study = Study::new(hierarchy, assembled);
    let mut found = initial::check(&study);
    if !spaceex {
        liveness.observe(hierarchy);
        found.extend(chains::check(&study));
        for automaton in study.trusted().take_while(|_| !is_stale()) {
            found.extend(urgency::check(&study, automaton));
            found.extend(flows::check(&study, automaton));
            found.extend(blocking::check(&study, automaton));
            found.extend(crossing::check(&study, automaton));
        }
    }
    found
}
