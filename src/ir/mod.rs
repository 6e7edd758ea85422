//! What a model means: the checked [`Network`], and the flat automaton that it composes into.

mod cases;
mod contract;
mod cut;
mod eliminate;
mod flat;
mod function;
mod network;
mod offset;
mod predicate;
mod project;
mod property;
mod show;
mod term;

pub use cases::{Case, Cases, conflict, independent};
pub use contract::*;
pub use cut::{Cut, Place, Reason};
pub use eliminate::{Solved, eliminate};
pub use flat::*;
pub use function::Function;
pub use network::*;
pub use offset::narrowest_offset;
pub use predicate::{Atom, Predicate, region};
pub use project::{Sides, project, shadow};
pub use property::*;
pub use term::{Operation, Symbol, SymbolKind, Term, TermSum, variables};

/// Declares a typed index.
macro_rules! id {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

id! {
    /// An index into [`Network::variables`].
    VarId,
    /// An index into [`Network::events`].
    EventId,
    /// An index into [`Network::automata`].
    AutomatonId,
    /// An index into [`Automaton::modes`].
    ModeId,
    /// A flat location.
    LocationId
}
