//! The unknowns that terms are made of.

use super::id::VarId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SymbolKind {
    /// The value now, or before a step.
    Value,
    /// The derivative.
    Rate,
    /// The value after a step.
    Next,
}

/// A variable's value, derivative or next value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Symbol(u32);

impl Symbol {
    pub fn new(variable: VarId, kind: SymbolKind) -> Self {
        Self(variable.0 << 2 | kind as u32)
    }

    pub fn value(variable: VarId) -> Self {
        Self::new(variable, SymbolKind::Value)
    }

    pub fn rate(variable: VarId) -> Self {
        Self::new(variable, SymbolKind::Rate)
    }

    pub fn next(variable: VarId) -> Self {
        Self::new(variable, SymbolKind::Next)
    }

    pub fn variable(self) -> VarId {
        VarId(self.0 >> 2)
    }

    pub fn is_rate(self) -> bool {
        self.kind() == SymbolKind::Rate
    }

    pub fn kind(self) -> SymbolKind {
        match self.0 & 3 {
            0 => SymbolKind::Value,
            1 => SymbolKind::Rate,
            _ => SymbolKind::Next,
        }
    }
}
