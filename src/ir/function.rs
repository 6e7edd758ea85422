//! The operations that are not affine, and their values on numbers.

use crate::math::Rational;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Multiply,
    Divide,
    Power,
    Mod,
    Atan2,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Exp,
    Ln,
    Sqrt,
}

impl Function {
    /// Its name or operator in `.hyb`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Power => "^",
            Self::Mod => "mod",
            Self::Atan2 => "atan2",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Atan => "atan",
            Self::Exp => "exp",
            Self::Ln => "ln",
            Self::Sqrt => "sqrt",
        }
    }

    /// Its value in floating point. A function of one argument ignores `b`.
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Mod => a - b * (a / b).floor(),
            Self::Atan2 => a.atan2(b),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tan => a.tan(),
            Self::Asin => a.asin(),
            Self::Acos => a.acos(),
            Self::Atan => a.atan(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Sqrt => a.sqrt(),
        }
    }

    /// Its value on constants, where that is rational.
    pub fn exact(self, a: &Rational, b: &Rational) -> Option<Rational> {
        match self {
            Self::Divide | Self::Mod if b.is_zero() => None,
            Self::Multiply => Some(a * b),
            Self::Divide => Some(a / b),
            Self::Mod => Some(a - &((a / b).floor() * b)),
            Self::Power if b.is_integer() => a.checked_pow(b.to_i64()?),
            Self::Power => {
                a.exact_root(b.denominator().to_i64()? as usize)?.checked_pow((b.denominator() * b).to_i64()?)
            }
            Self::Sqrt => a.exact_root(2),
            Self::Sin | Self::Tan | Self::Asin | Self::Atan => a.is_zero().then_some(Rational::ZERO),
            Self::Cos | Self::Exp => a.is_zero().then_some(Rational::ONE),
            Self::Ln | Self::Acos => a.is_one().then_some(Rational::ZERO),
            Self::Atan2 => (a.is_zero() && b.is_positive()).then_some(Rational::ZERO),
        }
    }

    /// Its value on constants: exact where that is rational, and otherwise the nearest double.
    /// `None` where it is undefined or too large.
    pub fn fold(self, a: &Rational, b: &Rational) -> Option<Rational> {
        let is_rational = matches!(self, Self::Divide | Self::Mod) || self == Self::Power && b.is_integer();
        let rounded = || Rational::from_f64_decimal(self.apply(a.to_f64(), b.to_f64())).filter(|_| !is_rational);
        self.exact(a, b).or_else(rounded).filter(|value| !value.is_oversized())
    }
}
