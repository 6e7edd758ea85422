//! Polynomials of degree two, whose coefficients may hold the unknowns of a program.

use std::collections::BTreeMap;

use crate::math::{Key, Linear, Rational};

/// An affine form in the unknowns of a [`super::Program`]. A known number is a constant one.
pub type Weight = Linear<u32>;

/// `Σ weight · a · b` over ordered pairs of factors, where `None` is the factor 1.
#[derive(Clone, Debug)]
pub struct Quadratic<K>(BTreeMap<(Option<K>, Option<K>), Weight>);

impl<K> Default for Quadratic<K> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

pub fn is_zero(weight: &Weight) -> bool {
    weight.is_constant() && weight.constant.is_zero()
}

fn factors<K: Key>(form: &Linear<K>) -> impl Iterator<Item = (Option<K>, &Rational)> {
    let keys = form.terms().iter().map(|(key, weight)| (Some(*key), weight));
    keys.chain([(None, &form.constant)]).filter(|(_, weight)| !weight.is_zero())
}

fn one<K: Key>() -> Linear<K> {
    Linear::constant(Rational::ONE)
}

impl<K: Key> Quadratic<K> {
    pub fn constant(weight: &Weight) -> Self {
        let mut form = Self::default();
        form.add_product(weight, &one(), &one());
        form
    }

    fn add(&mut self, (a, b): (Option<K>, Option<K>), factor: &Rational, weight: &Weight) {
        let pair = (a.min(b), a.max(b));
        let sum = self.0.remove(&pair).unwrap_or_default().plus(factor, weight);
        if !is_zero(&sum) {
            self.0.insert(pair, sum);
        }
    }

    /// Adds `weight · left · right`.
    pub fn add_product(&mut self, weight: &Weight, left: &Linear<K>, right: &Linear<K>) {
        for (a, first) in factors(left) {
            factors(right).for_each(|(b, second)| self.add((a, b), &(first * second), weight));
        }
    }

    /// `self + factor · other`
    pub fn plus(&self, factor: &Rational, other: &Self) -> Self {
        let mut sum = self.clone();
        other.0.iter().for_each(|(pair, weight)| sum.add(*pair, factor, weight));
        sum
    }

    pub fn minus(&self, other: &Self) -> Self {
        self.plus(&-Rational::ONE, other)
    }

    pub fn terms(&self) -> impl Iterator<Item = (Option<K>, Option<K>, &Weight)> {
        self.0.iter().map(|((a, b), weight)| (*a, *b, weight))
    }

    pub fn coefficient(&self, a: Option<K>, b: Option<K>) -> Weight {
        self.0.get(&(a.min(b), a.max(b))).cloned().unwrap_or_default()
    }

    /// Ascending.
    pub fn keys(&self) -> Vec<K> {
        let mut keys: Vec<_> = self.0.keys().flat_map(|(a, b)| [*a, *b]).flatten().collect();
        keys.sort_unstable();
        keys.dedup();
        keys
    }

    pub fn is_affine(&self) -> bool {
        self.0.keys().all(|(a, _)| a.is_none())
    }

    /// Whether it has only terms of degree two.
    pub fn is_homogeneous(&self) -> bool {
        self.0.keys().all(|(a, _)| a.is_some())
    }

    pub fn substitute(&self, image: impl Fn(K) -> Linear<K>) -> Self {
        let mut result = Self::default();
        for (a, b, weight) in self.terms() {
            result.add_product(weight, &a.map_or_else(one, &image), &b.map_or_else(one, &image));
        }
        result
    }

    /// Its rate of change where each key moves at its `rate`, by the product rule.
    pub fn derivative(&self, rate: impl Fn(K) -> Linear<K>) -> Self {
        let mut result = Self::default();
        for (a, b, weight) in self.terms() {
            for (moving, still) in [(a, b), (b, a)] {
                if let Some(moving) = moving {
                    result.add_product(weight, &rate(moving), &still.map_or_else(one, Linear::unit));
                }
            }
        }
        result
    }

    /// With the unknowns replaced by their values.
    pub fn given(&self, values: &[Rational]) -> Self {
        let mut result = Self::default();
        for (pair, weight) in &self.0 {
            result.add(*pair, &weight.evaluate(|at| values[at as usize].clone()), &one());
        }
        result
    }
}
