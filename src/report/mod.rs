//! What is shown to people: diagrams and explanations.

mod automaton;
mod diagram;
mod explain;
mod layers;
mod markup;

pub use automaton::automaton;
pub use diagram::Diagram;
pub use explain::explain;
