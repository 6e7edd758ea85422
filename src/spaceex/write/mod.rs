//! A flat automaton as SpaceEx XML and cfg, or as `.hyb`. The same input gives the same bytes.

mod automaton;
mod cfg;
mod components;
mod export;
mod flow;
mod hyb;
mod names;
mod notation;
mod states;
mod xml;

pub use automaton::variable_count;
pub use components::components_hyb;
pub use export::{Export, with_deadlines};
pub use hyb::flat_hyb;
