//! What became of a claim.

use crate::math::Rational;
use crate::source::Span;

/// The condition that could not be shown.
#[derive(Clone, Debug)]
pub struct Gap {
    pub reason: String,
    /// The part of the model that is the subject of `reason`.
    pub span: Option<Span>,
}

impl Gap {
    pub fn new(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), span: None }
    }

    pub fn at(span: Span, reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), span: Some(span) }
    }
}

/// A claim is proved if there is no gap.
#[derive(Clone, Debug, Default)]
pub struct Finding {
    pub gap: Option<Gap>,
    /// A settling time that is proved, even if it is too long for the claim.
    pub bound: Option<f64>,
    /// The Lyapunov functions behind `bound`, in words.
    pub functions: Vec<String>,
}

impl From<Result<(), Gap>> for Finding {
    fn from(result: Result<(), Gap>) -> Self {
        Self { gap: result.err(), ..Self::default() }
    }
}

impl Finding {
    /// `bound` is finite. It is rounded up to four digits, unless only its other digits meet the `deadline`.
    pub fn settling(bound: f64, deadline: Option<&Rational>, functions: Vec<String>) -> Self {
        let meets = |bound: f64| {
            deadline.is_none_or(|deadline| Rational::from_f64(bound).is_some_and(|bound| bound <= *deadline))
        };
        let (bound, unit) = (bound.max(0.0), 10f64.powf(bound.log10().floor() - 3.0));
        let shown = format!("{:.3e}", (bound / unit).ceil() * unit).parse().unwrap_or(bound);
        let bound = if shown >= bound && meets(shown) == meets(bound) { shown } else { bound };
        let gap = (!meets(bound))
            .then(|| Gap::new(format!("the best Lyapunov function found proves it only from time {bound}")));
        Self { gap, bound: Some(bound), functions }
    }
}
