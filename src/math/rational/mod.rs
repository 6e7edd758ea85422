//! Exact rationals that live in machine words until they outgrow them.

mod decimal;

use std::cmp::Ordering;
use std::num::NonZeroI64;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};
use std::sync::Arc;

use dashu_base::{BitTest, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

/// The most decimal digits that a literal, its exponent or a computed constant may have.
pub const MAX_DIGITS: usize = 10_000;

/// An exact rational number. Cloning is cheap.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Rational(Repr);

/// Always in lowest terms with a positive denominator, and `Big` only when `Small` cannot hold
/// the value, so that equality is structural. `i64::MIN` is left out so that negation is total.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Repr {
    Small(i64, NonZeroI64),
    Big(Arc<RBig>),
}

const UNIT: NonZeroI64 = NonZeroI64::new(1).unwrap();

pub(super) fn gcd(mut a: u64, mut b: u64) -> u64 {
    if a == 0 || b == 0 {
        return a | b;
    }
    if a == 1 || b == 1 {
        return 1;
    }
    let shift = (a | b).trailing_zeros();
    a >>= a.trailing_zeros();
    while b != 0 {
        b >>= b.trailing_zeros();
        (a, b) = (a.min(b), a.abs_diff(b));
    }
    a << shift
}

/// The greatest common divisor of a numerator and a (positive) denominator.
fn common(numerator: i64, denominator: i64) -> i64 {
    gcd(numerator.unsigned_abs(), denominator as u64) as i64
}

impl Rational {
    pub const ZERO: Self = Self(Repr::Small(0, UNIT));
    pub const ONE: Self = Self(Repr::Small(1, UNIT));

    /// `numerator / denominator`. Panics on a zero denominator.
    pub fn new(numerator: i64, denominator: i64) -> Self {
        &Self::from(numerator) / &Self::from(denominator)
    }

    /// From a fraction in lowest terms with a positive denominator.
    fn reduced(numerator: i128, denominator: i128) -> Self {
        let small = i64::try_from(denominator).ok().and_then(NonZeroI64::new);
        match (i64::try_from(numerator), small) {
            (Ok(n), Some(d)) if n != i64::MIN => Self(Repr::Small(n, d)),
            _ => Self(Repr::Big(Arc::new(RBig::from_parts(numerator.into(), denominator.unsigned_abs().into())))),
        }
    }

    /// The exact value of a float. `None` if it is not finite.
    pub fn from_f64(value: f64) -> Option<Self> {
        RBig::try_from(value).ok().map(Self::from)
    }

    /// The nearest float, which is infinite on overflow.
    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Repr::Small(n, d) if n.unsigned_abs() < 1 << 53 && d.get() < 1 << 53 => *n as f64 / d.get() as f64,
            Repr::Small(..) => self.to_big().to_f64().value(),
            Repr::Big(big) => big.to_f64().value(),
        }
    }

    pub fn to_big(&self) -> RBig {
        match &self.0 {
            Repr::Small(n, d) => RBig::from_parts((*n).into(), (d.get() as u64).into()),
            Repr::Big(big) => (**big).clone(),
        }
    }

    /// The value, if it is an integer that fits.
    pub fn to_i64(&self) -> Option<i64> {
        match self.0 {
            Repr::Small(n, UNIT) => Some(n),
            _ => None,
        }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.0, Repr::Small(0, _))
    }

    pub fn is_one(&self) -> bool {
        matches!(self.0, Repr::Small(1, UNIT))
    }

    pub fn is_integer(&self) -> bool {
        match &self.0 {
            Repr::Small(_, d) => *d == UNIT,
            Repr::Big(big) => big.denominator().is_one(),
        }
    }

    /// How the value compares with zero.
    pub fn sign(&self) -> Ordering {
        match &self.0 {
            Repr::Small(n, _) => n.cmp(&0),
            Repr::Big(big) => big.numerator().cmp(&IBig::ZERO),
        }
    }

    pub fn is_positive(&self) -> bool {
        self.sign().is_gt()
    }

    pub fn is_negative(&self) -> bool {
        self.sign().is_lt()
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { -self } else { self.clone() }
    }

    /// `1 / self`. Panics on zero.
    pub fn recip(&self) -> Self {
        assert!(!self.is_zero(), "division by zero");
        match &self.0 {
            Repr::Small(n, d) => Self::reduced(i128::from(d.get() * n.signum()), i128::from(n.abs())),
            Repr::Big(big) => (RBig::ONE / &**big).into(),
        }
    }

    pub fn floor(&self) -> Self {
        match &self.0 {
            Repr::Small(n, d) => n.div_euclid(d.get()).into(),
            Repr::Big(big) => RBig::from(big.floor()).into(),
        }
    }

    pub fn ceil(&self) -> Self {
        -(-self).floor()
    }

    /// The positive denominator in lowest terms.
    pub fn denominator(&self) -> Self {
        match &self.0 {
            Repr::Small(_, d) => d.get().into(),
            Repr::Big(big) => RBig::from(big.denominator().clone()).into(),
        }
    }

    /// The bits in the longer of the numerator and the denominator.
    fn bits(&self) -> usize {
        match &self.0 {
            Repr::Small(n, d) => 64 - (n.unsigned_abs() | d.get() as u64).leading_zeros() as usize,
            Repr::Big(big) => big.numerator().bit_len().max(big.denominator().bit_len()),
        }
    }

    /// How many machine words it has beyond the first, as a measure of what arithmetic costs.
    pub fn words(&self) -> usize {
        self.bits() / 64
    }

    /// Whether the numerator or the denominator is past [`MAX_DIGITS`].
    pub fn is_oversized(&self) -> bool {
        self.bits() > MAX_DIGITS * 3322 / 1000 + 1
    }

    /// `self ^ exponent`. `None` if that divides by zero or is past [`MAX_DIGITS`].
    pub fn checked_pow(&self, exponent: i64) -> Option<Self> {
        if exponent < 0 && self.is_zero() {
            return None;
        }
        let mut base = if exponent < 0 { self.recip() } else { self.clone() };
        let (mut result, mut rest) = (Self::ONE, exponent.unsigned_abs());
        while rest > 0 {
            if rest & 1 == 1 {
                result = &result * &base;
            }
            rest >>= 1;
            if rest > 0 {
                base = &base * &base;
            }
            if base.is_oversized() || result.is_oversized() {
                return None;
            }
        }
        Some(result)
    }

    /// The `degree`th root of a value that is not negative, if that root is rational.
    pub fn exact_root(&self, degree: usize) -> Option<Self> {
        if self.is_negative() || degree == 0 || degree > 4 * MAX_DIGITS {
            return None;
        }
        let root = |n: UBig| Some(n.nth_root(degree)).filter(|r| r.pow(degree) == n);
        let (n, d) = self.to_big().into_parts();
        Some(RBig::from_parts(root(n.unsigned_abs())?.into(), root(d)?).into())
    }
}

impl Default for Rational {
    fn default() -> Self {
        Self::ZERO
    }
}

impl From<i64> for Rational {
    fn from(value: i64) -> Self {
        Self::reduced(value.into(), 1)
    }
}

impl From<RBig> for Rational {
    fn from(value: RBig) -> Self {
        match (i64::try_from(value.numerator()), i64::try_from(value.denominator())) {
            (Ok(n), Ok(d)) => Self::reduced(n.into(), d.into()),
            _ => Self(Repr::Big(Arc::new(value))),
        }
    }
}

impl Add for &Rational {
    type Output = Rational;

    fn add(self, other: Self) -> Rational {
        match (&self.0, &other.0) {
            (Repr::Small(0, _), _) => other.clone(),
            (_, Repr::Small(0, _)) => self.clone(),
            (Repr::Small(a, UNIT), Repr::Small(c, UNIT)) => Rational::reduced(i128::from(*a) + i128::from(*c), 1),
            (Repr::Small(a, b), Repr::Small(c, d)) => {
                // With g = gcd(b, d), only a factor of g can cancel from the sum.
                let (b, d) = (b.get(), d.get());
                let g = common(b, d);
                let sum = i128::from(*a) * i128::from(d / g) + i128::from(*c) * i128::from(b / g);
                let h = if g == 1 { 1 } else { common((sum % i128::from(g)) as i64, g) };
                Rational::reduced(if h == 1 { sum } else { sum / i128::from(h) }, i128::from(b / g) * i128::from(d / h))
            }
            _ => (self.to_big() + other.to_big()).into(),
        }
    }
}

impl Mul for &Rational {
    type Output = Rational;

    fn mul(self, other: Self) -> Rational {
        match (&self.0, &other.0) {
            (Repr::Small(0, _), _) | (_, Repr::Small(0, _)) => Rational::ZERO,
            (Repr::Small(1, UNIT), _) => other.clone(),
            (_, Repr::Small(1, UNIT)) => self.clone(),
            (Repr::Small(-1, UNIT), _) => -other,
            (_, Repr::Small(-1, UNIT)) => -self,
            (Repr::Small(a, b), Repr::Small(c, d)) => {
                let (g, h) = (common(*a, d.get()), common(*c, b.get()));
                Rational::reduced(
                    i128::from(a / g) * i128::from(c / h),
                    i128::from(b.get() / h) * i128::from(d.get() / g),
                )
            }
            _ => (self.to_big() * other.to_big()).into(),
        }
    }
}

impl Neg for &Rational {
    type Output = Rational;

    fn neg(self) -> Rational {
        Rational(match &self.0 {
            Repr::Small(n, d) => Repr::Small(-n, *d),
            Repr::Big(big) => Repr::Big(Arc::new(-&**big)),
        })
    }
}

impl Neg for Rational {
    type Output = Rational;

    fn neg(self) -> Rational {
        -&self
    }
}

impl Sub for &Rational {
    type Output = Rational;

    fn sub(self, other: Self) -> Rational {
        self.add(&-other)
    }
}

impl Div for &Rational {
    type Output = Rational;

    fn div(self, other: Self) -> Rational {
        self.mul(&other.recip())
    }
}

macro_rules! by_value {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Rational {
            type Output = Rational;
            fn $method(self, other: Rational) -> Rational {
                (&self).$method(&other)
            }
        }
        impl $operator<&Rational> for Rational {
            type Output = Rational;
            fn $method(self, other: &Rational) -> Rational {
                (&self).$method(other)
            }
        }
    )*};
}
by_value!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign<&Rational> for Rational {
    fn add_assign(&mut self, other: &Rational) {
        *self = &*self + other;
    }
}

impl Ord for Rational {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Repr::Small(a, b), Repr::Small(c, d)) => {
                (i128::from(*a) * i128::from(d.get())).cmp(&(i128::from(*c) * i128::from(b.get())))
            }
            _ => self.sign().cmp(&other.sign()).then_with(|| self.to_big().cmp(&other.to_big())),
        }
    }
}

impl PartialOrd for Rational {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn powers_and_roots() {
        assert_eq!(Rational::new(2, 3).checked_pow(-2), Some(Rational::new(9, 4)));
        assert_eq!(Rational::from(10).checked_pow(10_000_000_000), None);
        assert_eq!(Rational::from(-1).checked_pow(10_000_000_001), Some(Rational::from(-1)));
        assert_eq!(Rational::new(8, 27).exact_root(3), Some(Rational::new(2, 3)));
        assert_eq!(Rational::from(2).exact_root(2), None);
    }

    #[test]
    fn word_arithmetic_agrees_with_big_arithmetic_at_the_edges() {
        let edges = [0, 1, -1, 2, 6, -15, 1 << 32, i64::MAX, i64::MAX - 1, i64::MIN, i64::MIN + 1];
        let values: Vec<_> = edges.iter().flat_map(|&n| edges[1..].iter().map(move |&d| Rational::new(n, d))).collect();
        for a in &values {
            for b in &values {
                assert_eq!(a + b, (a.to_big() + b.to_big()).into());
                assert_eq!(a - b, (a.to_big() - b.to_big()).into());
                assert_eq!(a * b, (a.to_big() * b.to_big()).into());
                assert_eq!(a.cmp(b), a.to_big().cmp(&b.to_big()));
            }
        }
    }
}
