//! The block diagram of a system.

use smol_str::SmolStr;

/// The system's own instances and how they are connected, for drawing.
#[derive(Clone, Debug, Default)]
pub struct Blocks {
    /// Each path with its definition's name. The first is the system itself.
    pub names: Vec<(SmolStr, SmolStr)>,
    pub wires: Vec<Wire>,
}

/// A connection between two of [`Blocks::names`], with the name of the port at each end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wire {
    pub from: (usize, SmolStr),
    pub to: (usize, SmolStr),
    pub is_event: bool,
    pub is_link: bool,
}
