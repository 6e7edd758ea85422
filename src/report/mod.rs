//! What is shown to people: tables, plots, diagrams, explanations and the HTML report.

mod automaton;
mod axis;
mod blocks;
pub mod cells;
mod diagram;
mod explain;
mod figure;
mod layers;
mod markup;
mod page;
mod plots;
pub mod record;
mod table;
mod thin;
pub mod verdict;

pub use automaton::automaton;
pub use explain::explain;
pub use page::page;
pub use plots::{flowpipe_plot, run_plot};
pub use table::Table;
