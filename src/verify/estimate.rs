//! What is known of the values on the model's own run, which a witness follows only up to errors.
//!
//! Each value is an exact affine form in unknown errors, of which probes give the size. So a term is
//! known exactly just where the errors cancel in it: on a boundary that the run has stopped at, or
//! between two clocks after a stay whose length is not exact.

use rustc_hash::FxHashMap;

use super::probes::{Sample, bound};
use crate::ir::{Symbol, VarId};
use crate::math::{Linear, Rational};

/// The most errors that one value keeps apart. A filter gains one at each sample, with ever longer weights.
const MOST_ERRORS: usize = 48;

/// A number plus multiples of errors, which are numbered in the order of their making.
pub type Value = Linear<usize>;

#[derive(Clone, Default)]
pub struct Estimate {
    pub values: FxHashMap<Symbol, Value>,
    /// By error.
    samples: Vec<Sample>,
}

impl Estimate {
    /// The number of the next error to be made.
    pub fn count(&self) -> usize {
        self.samples.len()
    }

    /// A number with an error of its own.
    pub fn near(&mut self, number: Rational, sample: Sample) -> Value {
        self.samples.push(sample);
        Linear::new(vec![(self.samples.len() - 1, Rational::ONE)], number)
    }

    /// `None` if the form has a symbol with no value.
    pub fn of(&self, form: &Linear<Symbol>) -> Option<Value> {
        let (mut terms, mut constant) = (Vec::new(), form.constant.clone());
        for (symbol, weight) in form.terms() {
            let value = self.values.get(symbol)?;
            terms.extend(value.terms().iter().map(|(error, own)| (*error, own * weight)));
            constant += &(&value.constant * weight);
        }
        Some(Linear::new(terms, constant))
    }

    /// The form's value, if it has no error.
    pub fn exactly(&self, form: &Linear<Symbol>) -> Option<Rational> {
        self.of(form).filter(Linear::is_constant).map(|value| value.constant)
    }

    /// By how much the value exceeds a number.
    pub fn excess(&self, value: &Value, number: &Rational) -> Sample {
        let offset = (&value.constant - number).to_f64();
        let part = |probe: usize, (error, weight): &(usize, Rational)| weight.to_f64() * self.samples[*error][probe];
        std::array::from_fn(|probe| value.terms().iter().fold(offset, |sum, term| sum + part(probe, term)))
    }

    /// How far the value may be from its constant.
    pub fn error(&self, value: &Value) -> f64 {
        bound(self.excess(value, &value.constant))
    }

    /// The variables that may differ from these numbers, each with the difference.
    pub fn differences(&self, numbers: &[Rational]) -> Vec<(VarId, Sample)> {
        let pairs =
            self.values.iter().map(|(symbol, value)| (symbol.variable(), value, &numbers[symbol.variable().index()]));
        let pairs = pairs.filter(|(_, value, number)| !value.is_constant() || value.constant != **number);
        pairs.map(|(id, value, number)| (id, self.excess(value, number))).collect()
    }

    /// Gives each value with many errors a single one in their place. Equal values stay equal.
    pub fn shorten(&mut self) {
        let long = self.values.iter().filter(|entry| entry.1.terms().len() > MOST_ERRORS);
        let (long, mut known) = (Vec::from_iter(long.map(|(it, value)| (*it, value.clone()))), FxHashMap::default());
        for (symbol, value) in long {
            let Some(number) = Rational::from_f64(value.constant.to_f64()) else { continue };
            let sample = self.excess(&value, &number);
            let short = known.entry(value).or_insert_with(|| self.near(number, sample)).clone();
            self.values.insert(symbol, short);
        }
    }

    /// Takes in that a value is exactly zero, by solving for one of its errors.
    pub fn pin(&mut self, zero: &Value, error: usize) {
        let Some(lead) = zero.coefficient(error) else { return };
        for value in self.values.values_mut() {
            if let Some(own) = value.coefficient(error) {
                *value = value.plus(&-(own / lead), zero);
            }
        }
    }
}
