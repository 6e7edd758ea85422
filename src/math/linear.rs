//! Sparse affine forms with exact coefficients.

use std::cmp::Ordering;
use std::hash::Hash;

use super::rational::Rational;

/// What names an unknown.
pub trait Key: Copy + Ord + Hash {}
impl<K: Copy + Ord + Hash> Key for K {}

/// How a form compares with zero in a constraint.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    Eq,
    Le,
    Lt,
}

impl Relation {
    /// Whether a value with this sign satisfies the relation.
    pub fn admits(self, sign: Ordering) -> bool {
        match self {
            Self::Eq => sign.is_eq(),
            Self::Le => sign.is_le(),
            Self::Lt => sign.is_lt(),
        }
    }
}

/// `form relation 0`.
pub type Constraint<K = usize> = (Linear<K>, Relation);

/// `constant + Σ coefficient · key`, with the keys ascending and no zero coefficient.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Linear<K> {
    terms: Vec<(K, Rational)>,
    pub constant: Rational,
}

impl<K> Default for Linear<K> {
    fn default() -> Self {
        Self { terms: Vec::new(), constant: Rational::ZERO }
    }
}

impl<K: Key> Linear<K> {
    /// From terms in any order, with repeats.
    pub fn new(mut terms: Vec<(K, Rational)>, constant: Rational) -> Self {
        terms.sort_by_key(|term| term.0);
        terms.dedup_by(|later, kept| {
            let same = later.0 == kept.0;
            if same {
                kept.1 += &later.1;
            }
            same
        });
        terms.retain(|term| !term.1.is_zero());
        Self { terms, constant }
    }

    pub fn constant(constant: Rational) -> Self {
        Self { terms: Vec::new(), constant }
    }

    pub fn unit(key: K) -> Self {
        Self { terms: vec![(key, Rational::ONE)], constant: Rational::ZERO }
    }

    pub fn terms(&self) -> &[(K, Rational)] {
        &self.terms
    }

    pub fn keys(&self) -> impl Iterator<Item = K> + '_ {
        self.terms.iter().map(|term| term.0)
    }

    pub fn is_constant(&self) -> bool {
        self.terms.is_empty()
    }

    /// The coefficient of `key`, unless it is zero.
    pub fn coefficient(&self, key: K) -> Option<&Rational> {
        self.terms.binary_search_by_key(&key, |term| term.0).ok().map(|at| &self.terms[at].1)
    }

    /// Takes out the term in `key`, and returns its coefficient.
    pub fn remove(&mut self, key: K) -> Option<Rational> {
        self.terms.binary_search_by_key(&key, |term| term.0).ok().map(|at| self.terms.remove(at).1)
    }

    pub fn scaled(&self, factor: &Rational) -> Self {
        if factor.is_zero() {
            return Self::default();
        }
        Self {
            terms: self.terms.iter().map(|(key, c)| (*key, c * factor)).collect(),
            constant: &self.constant * factor,
        }
    }

    /// `self + factor · other`.
    pub fn plus(&self, factor: &Rational, other: &Self) -> Self {
        let mut terms = Vec::with_capacity(self.terms.len() + other.terms.len());
        let mut own = self.terms.iter().peekable();
        for (key, c) in &other.terms {
            while let Some(term) = own.next_if(|term| term.0 < *key) {
                terms.push(term.clone());
            }
            let mut sum = c * factor;
            if let Some(term) = own.next_if(|term| term.0 == *key) {
                sum += &term.1;
            }
            if !sum.is_zero() {
                terms.push((*key, sum));
            }
        }
        terms.extend(own.cloned());
        Self { terms, constant: &other.constant * factor + &self.constant }
    }

    pub fn evaluate(&self, mut value: impl FnMut(K) -> Rational) -> Rational {
        self.terms.iter().fold(self.constant.clone(), |sum, (key, c)| sum + value(*key) * c)
    }

    /// The same form over other keys. Keys that become equal are added up.
    pub fn map_keys<L: Key>(&self, mut rename: impl FnMut(K) -> L) -> Linear<L> {
        Linear::new(self.terms.iter().map(|(key, c)| (rename(*key), c.clone())).collect(), self.constant.clone())
    }
}
