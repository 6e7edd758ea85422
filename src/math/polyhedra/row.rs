//! Integer vectors that live in machine words until they outgrow them.

use std::cmp::Ordering;
use std::rc::Rc;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;

use crate::math::rational::gcd;
use crate::math::{Linear, Rational};

/// Small entries have at most this many bits, so a dot product of up to 2²³ of them fits in an `i128`.
const BITS: usize = 52;

/// A direction: its entries have no common factor. Entry 0 is the constant of a constraint, or the
/// denominator of a point. It is `Big` only if it must be, so equality is structural.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Row {
    Small(Rc<[i64]>),
    Big(Rc<[IBig]>),
}

#[inline]
fn small_dot(a: &[i64], b: &[i64]) -> i128 {
    a.iter().zip(b).map(|(a, b)| i128::from(*a) * i128::from(*b)).sum()
}

impl Row {
    pub fn unit(width: usize, at: usize) -> Self {
        Self::Small((0..width).map(|k| i64::from(k == at)).collect())
    }

    fn from_big(mut entries: Vec<IBig>) -> Self {
        let mut factor = UBig::ZERO;
        for entry in entries.iter().filter(|entry| !entry.is_zero()) {
            factor = entry.unsigned_abs().gcd(&factor);
            if factor.is_one() {
                break;
            }
        }
        if factor > UBig::ONE {
            entries.iter_mut().for_each(|entry| *entry /= &factor);
        }
        let small = |entry: &IBig| i64::try_from(entry).ok().filter(|entry| entry.unsigned_abs() >> BITS == 0);
        entries.iter().map(small).collect::<Option<_>>().map_or_else(|| Self::Big(entries.into()), Self::Small)
    }

    /// `None` if an entry is not small.
    #[inline]
    fn from_wide(entries: impl Iterator<Item = i128>) -> Option<Self> {
        let mut spill = 0;
        let mut row: Rc<[i64]> =
            entries.inspect(|entry| spill |= entry.unsigned_abs()).map(|entry| entry as i64).collect();
        if spill >> BITS != 0 {
            return None;
        }
        let factor = row.iter().rev().fold(0, |factor, entry| gcd(factor, entry.unsigned_abs())) as i64;
        if factor > 1 {
            Rc::get_mut(&mut row)?.iter_mut().for_each(|entry| *entry /= factor);
        }
        Some(Self::Small(row))
    }

    /// A positive multiple of the entries.
    pub fn from_rationals(entries: &[Rational]) -> Self {
        let mut scale = Rational::ONE;
        for entry in entries.iter().filter(|entry| !entry.is_integer()) {
            scale = (entry * &scale).denominator() * scale;
        }
        Self::from_big(entries.iter().map(|entry| (entry * &scale).to_big().into_parts().0).collect())
    }

    /// A positive multiple of the form, with unknown `k` at entry `k + 1`.
    pub fn from_form(form: &Linear<usize>, width: usize) -> Self {
        let mut entries = vec![Rational::ZERO; width];
        entries[0] = form.constant.clone();
        form.terms().iter().for_each(|(key, weight)| entries[key + 1] = weight.clone());
        Self::from_rationals(&entries)
    }

    pub fn to_form(&self) -> Linear<usize> {
        Linear::new((1..self.width()).map(|at| (at - 1, self.entry(at))).collect(), self.entry(0))
    }

    pub fn width(&self) -> usize {
        match self {
            Self::Small(entries) => entries.len(),
            Self::Big(entries) => entries.len(),
        }
    }

    /// About how many bytes it holds.
    pub fn size(&self) -> usize {
        56 + match self {
            Self::Small(entries) => 8 * entries.len(),
            Self::Big(entries) => entries.iter().map(|entry| 32 + entry.bit_len() / 8).sum(),
        }
    }

    pub fn entry(&self, at: usize) -> Rational {
        match self {
            Self::Small(entries) => entries[at].into(),
            Self::Big(entries) => RBig::from(entries[at].clone()).into(),
        }
    }

    #[inline]
    pub fn sign_at(&self, at: usize) -> Ordering {
        match self {
            Self::Small(entries) => entries[at].cmp(&0),
            Self::Big(entries) => entries[at].cmp(&IBig::ZERO),
        }
    }

    /// The last entry that is not zero.
    pub fn pivot(&self) -> Option<usize> {
        (0..self.width()).rfind(|at| self.sign_at(*at).is_ne())
    }

    fn big(&self) -> Rc<[IBig]> {
        match self {
            Self::Small(entries) => entries.iter().map(|entry| IBig::from(*entry)).collect(),
            Self::Big(entries) => entries.clone(),
        }
    }

    /// Cut short, or filled up with zeros and then `last`.
    pub fn resized(&self, width: usize, last: i64) -> Self {
        let filler = |at: usize| if at + 1 == width { last } else { 0 };
        if let Self::Small(entries) = self
            && let Some(row) = Self::from_wide((0..width).map(|at| entries.get(at).map_or(filler(at), |it| *it).into()))
        {
            return row;
        }
        let entries = self.big();
        Self::from_big((0..width).map(|at| entries.get(at).cloned().unwrap_or(filler(at).into())).collect())
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Small(entries) => Self::Small(entries.iter().map(|entry| -entry).collect()),
            Self::Big(entries) => Self::Big(entries.iter().map(|entry| -entry).collect()),
        }
    }

    fn dot(&self, other: &Row) -> IBig {
        match (self, other) {
            (Self::Small(a), Self::Small(b)) => small_dot(a, b).into(),
            (Self::Big(a), Self::Big(b)) => a.iter().zip(&**b).map(|(a, b)| a * b).sum(),
            (Self::Big(a), Self::Small(b)) | (Self::Small(b), Self::Big(a)) => {
                a.iter().zip(&**b).filter(|(_, b)| **b != 0).map(|(a, b)| a * *b).sum()
            }
        }
    }

    /// The sign of the dot product.
    #[inline]
    pub fn sign(&self, other: &Row) -> Ordering {
        match (self, other) {
            (Self::Small(a), Self::Small(b)) => small_dot(a, b).cmp(&0),
            _ => self.dot(other).cmp(&IBig::ZERO),
        }
    }

    /// `|a·p| q − sign(a·p) (a·q) p` for `a = self`, which is orthogonal to `a`. Needs `a·p ≠ 0`.
    pub fn cancel(&self, p: &Row, q: &Row) -> Row {
        if let (Self::Small(a), Self::Small(p), Self::Small(q)) = (self, p, q)
            && let (Ok(s), Ok(t)) = (i64::try_from(small_dot(a, p)), i64::try_from(small_dot(a, q)))
        {
            let common = gcd(s.unsigned_abs(), t.unsigned_abs()) as i64;
            let (s, t) = if common > 1 { (s / common, t / common) } else { (s, t) };
            let (s, t) = (i128::from(s).abs(), i128::from(t) * i128::from(s.signum()));
            let entries = p.iter().zip(&**q).map(|(p, q)| s * i128::from(*q) - t * i128::from(*p));
            if let Some(row) = Self::from_wide(entries) {
                return row;
            }
        }
        let (s, t) = (self.dot(p), self.dot(q));
        let (s, t) = if s < IBig::ZERO { (-s, -t) } else { (s, t) };
        Self::from_big(p.big().iter().zip(&*q.big()).map(|(p, q)| &s * q - &t * p).collect())
    }

    /// The product of a matrix with it. The matrix is given as one row, its own rows end to end.
    pub fn mapped(&self, matrix: &Row) -> Row {
        if let (Self::Small(vector), Self::Small(matrix)) = (self, matrix)
            && let Some(row) = Self::from_wide(matrix.chunks_exact(vector.len()).map(|row| small_dot(row, vector)))
        {
            return row;
        }
        let vector = self.big();
        let product = |row: &[IBig]| row.iter().zip(&*vector).filter(|(a, _)| !a.is_zero()).map(|(a, b)| a * b).sum();
        Self::from_big(matrix.big().chunks_exact(vector.len()).map(product).collect())
    }
}
