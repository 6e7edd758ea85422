//! Typed indices.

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
    /// An index into [`super::Network::variables`].
    VarId,
    /// An index into [`super::Network::events`].
    EventId,
    /// An index into [`super::Network::automata`].
    AutomatonId,
    /// An index into [`super::Automaton::modes`].
    ModeId,
    /// A flat location.
    LocationId
}
