//! What became of a claim.

use crate::diagnostic::Doubt;
use crate::math::Rational;
use crate::math::float::significant;

/// A claim is proved if there is no gap.
#[derive(Clone, Debug, Default)]
pub struct Finding {
    pub gap: Option<Doubt>,
    /// A settling time that is proved, even if it is too long for the claim.
    pub bound: Option<f64>,
    /// The Lyapunov functions behind `bound`, in words.
    pub functions: Vec<String>,
}

impl From<Result<(), Doubt>> for Finding {
    fn from(result: Result<(), Doubt>) -> Self {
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
        let shown = significant((bound / unit).ceil() * unit, 4);
        let bound = if shown >= bound && meets(shown) == meets(bound) { shown } else { bound };
        let gap = (!meets(bound))
            .then(|| Doubt::new(format!("the best Lyapunov function found proves it only from time {bound}")));
        Self { gap, bound: Some(bound), functions }
    }
}
