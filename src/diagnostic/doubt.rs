//! The reason behind an `unknown`.

use crate::source::Span;

/// Why a question is still open, and what to try.
#[derive(Clone, Debug)]
pub struct Doubt {
    pub reason: String,
    /// The part of the model that is the cause. It is quoted as the subject of `reason`.
    pub span: Option<Span>,
}

impl Doubt {
    pub fn new(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), span: None }
    }

    pub fn at(span: Span, reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), span: Some(span) }
    }

    pub fn nonlinear(span: Span) -> Self {
        Self::at(span, "is not affine, so no engine can bound it; replace it by an input that covers its range")
    }
}
