//! Exact intervals of time.

use crate::math::{Key, Linear, Rational, Relation};

/// A later end is as good as none, and sums of such times could overflow.
const FAR: f64 = 1e100;

/// Each end comes with whether it is left out.
#[derive(Clone, Debug)]
pub struct Window {
    from: (Rational, bool),
    to: Option<(Rational, bool)>,
}

impl Window {
    /// From 0 on.
    pub fn all() -> Self {
        Self { from: (Rational::ZERO, false), to: None }
    }

    /// Keeps the times `t` with `value + slope·t relation 0`.
    pub fn restrict(&mut self, value: &Rational, slope: &Rational, relation: Relation) {
        if slope.is_zero() {
            if !relation.admits(value.sign()) {
                self.until(&-Rational::ONE);
            }
            return;
        }
        let end = (-(value / slope), relation == Relation::Lt);
        if relation == Relation::Eq || slope.is_negative() {
            self.from = self.from.clone().max(end.clone());
        }
        let earlier = self.to.as_ref().is_none_or(|to| (&end.0, !end.1) < (&to.0, !to.1));
        if earlier && (relation == Relation::Eq || slope.is_positive()) {
            self.to = Some(end);
        }
    }

    pub fn until(&mut self, end: &Rational) {
        self.restrict(&-end, &Rational::ONE, Relation::Le);
    }

    pub fn is_empty(&self) -> bool {
        self.to.as_ref().is_some_and(|to| to.0 < self.from.0 || to.0 == self.from.0 && (to.1 || self.from.1))
    }

    pub fn end(&self) -> Option<&Rational> {
        self.to.as_ref().map(|to| &to.0)
    }

    /// What it says of the unknown `time`.
    pub fn constraints<K: Key>(&self, time: K) -> Vec<(Linear<K>, Relation)> {
        let side = |sign: i64, (end, open): &(Rational, bool)| {
            let past = Linear::new(vec![(time, Rational::ONE)], -end);
            (past.scaled(&sign.into()), if *open { Relation::Lt } else { Relation::Le })
        };
        self.to.iter().map(|to| side(1, to)).chain([side(-1, &self.from)]).collect()
    }

    /// The nearest floats to its ends. The second may be infinite, and the first is then taken earlier if it must be.
    pub fn ends(&self) -> (f64, f64) {
        let end = self.end().map(Rational::to_f64).filter(|end| *end <= FAR);
        (self.from.0.to_f64().min(FAR), end.unwrap_or(f64::INFINITY))
    }

    /// One of its times that is near `time`. It must not be empty.
    pub fn nearest(&self, time: f64) -> Rational {
        let time = Rational::from_f64_decimal(time).unwrap_or_default();
        let width = self.end().map_or(Rational::ONE, |end| end - &self.from.0);
        let inset = |open: bool| if open { &width * &Rational::new(1, 1_000_000) } else { Rational::ZERO };
        match &self.to {
            _ if time <= self.from.0 => &self.from.0 + &inset(self.from.1),
            Some((end, open)) if time >= *end => end - &inset(*open),
            _ => time,
        }
    }
}
