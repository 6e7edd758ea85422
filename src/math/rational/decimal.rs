//! Rationals from and to decimal text.

use std::fmt;

use dashu_base::UnsignedAbs;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use super::{MAX_DIGITS, Rational};

impl Rational {
    /// Reads an unsigned decimal literal such as `12`, `.5`, `5.` or `1.5e-3`. `None` if it is
    /// malformed or past [`MAX_DIGITS`].
    pub fn from_decimal(text: &str) -> Option<Self> {
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
            None => (text, 0),
        };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let length = whole.len() + fraction.len();
        let numeric = whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit());
        if !numeric || length == 0 || length > MAX_DIGITS || exponent.unsigned_abs() as usize > MAX_DIGITS {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let shift = exponent - fraction.len() as i32;
        let power = shift.unsigned_abs();
        let mut digits = whole.bytes().chain(fraction.bytes());
        let small = digits.try_fold(0i64, |n, b| n.checked_mul(10)?.checked_add(i64::from(b - b'0')));
        if let (Some(n), Some(scale)) = (small, 10i64.checked_pow(power)) {
            return Some(if shift < 0 {
                Self::new(n, scale)
            } else {
                Self::reduced(i128::from(n) * i128::from(scale), 1)
            });
        }
        let n: IBig = ["0", whole, fraction].concat().parse().ok()?;
        let scale = UBig::from(10u8).pow(power as usize);
        Some(if shift < 0 { RBig::from_parts(n, scale) } else { RBig::from(n * scale) }.into())
    }

    /// The shortest decimal that reads back as `value`. `None` if it is not finite.
    pub fn from_f64_decimal(value: f64) -> Option<Self> {
        let size = Self::from_decimal(&format!("{:e}", value.abs()))?;
        Some(if value < 0.0 { -size } else { size })
    }

    /// The exact decimal expansion, if it ends.
    pub fn to_decimal(&self) -> Option<String> {
        if let Some(n) = self.to_i64() {
            return Some(n.to_string());
        }
        let (n, d) = self.to_big().into_parts();
        let twos = d.trailing_zeros().unwrap_or(0);
        let (mut rest, mut fives) = (&d >> twos, 0);
        while &rest % 5u8 == 0 {
            rest /= 5u8;
            fives += 1;
        }
        if !rest.is_one() {
            return None;
        }
        let places = twos.max(fives);
        let digits = (n.unsigned_abs() * UBig::from(10u8).pow(places) / d).to_string();
        let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
        let (whole, fraction) = digits.split_at(digits.len() - places);
        let sign = if self.is_negative() { "-" } else { "" };
        Some(if places == 0 { format!("{sign}{whole}") } else { format!("{sign}{whole}.{fraction}") })
    }
}

/// A decimal where that is exact, and otherwise `numerator/denominator`.
impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.to_decimal() {
            Some(text) => f.write_str(&text),
            None => {
                let (n, d) = self.to_big().into_parts();
                write!(f, "{n}/{d}")
            }
        }
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::Rational;

    #[test]
    fn literals_are_exact() {
        let read = |text| Rational::from_decimal(text).unwrap();
        assert_eq!(read("0.1") + read(".2"), read("3e-1"));
        assert_eq!(read("5."), Rational::from(5));
        assert_eq!(read("1.0000000000000000000001").to_string(), "1.0000000000000000000001");
        assert_eq!(read("12e20").to_string(), "1200000000000000000000");
        assert_eq!(Rational::new(2, -6).to_string(), "-1/3");
        assert_eq!(Rational::new(-1, 80).to_string(), "-0.0125");
        for bad in ["", ".", "1e", "-1", "1e999999999", "1e99999999999999999999", "inf"] {
            assert_eq!(Rational::from_decimal(bad), None, "{bad}");
        }
    }
}
