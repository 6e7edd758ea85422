//! Linear programs on the part of a set that satisfies some conditions. Every answer is a dual bound.

use std::rc::Rc;

use super::super::form::Form;
use super::condition::{Condition, clip, on_box};
use super::set::{Set, depth, spread};
use crate::math::float::{Interval, NOTHING, Row, Simplex, join, meet};

/// With more coordinates than this, only those that a condition mentions get a program of their own.
pub const SMALL: usize = 48;

pub struct Probe {
    pub set: Rc<Set>,
    /// The set's box, narrowed by the conditions.
    pub bounds: Vec<Interval>,
    rows: Vec<Row>,
    simplex: Option<Simplex>,
}

impl Probe {
    /// `None` if that part is empty.
    pub fn new(set: Rc<Set>, conditions: &[Condition]) -> Option<Self> {
        let (mut bounds, mut rows) = (set.bounds.clone(), Vec::new());
        clip(&mut bounds, conditions).then_some(())?;
        for row in conditions.iter().map(|condition| set.row(condition, &bounds)).chain(set.rows.iter().cloned()) {
            let (depth, spread) = (depth(&row), spread(&row));
            if depth > 1.0 + 1e-12 {
                return None;
            }
            if depth > 0.0 && spread.is_normal() {
                let terms = row.terms.iter().map(|(j, weight)| (*j, weight / spread)).collect();
                rows.push(Row { terms, low: row.low / spread - 1e-14, high: row.high / spread + 1e-14 });
            }
        }
        let probe = Self { set, bounds, rows, simplex: None };
        (probe.rows.len() < 2 || !probe.is_empty()).then_some(probe)
    }

    /// Whether the rows can only hold together if all are moved outwards.
    fn is_empty(&self) -> bool {
        let (count, mut rows) = (self.set.count() + self.set.size(), Vec::new());
        for row in &self.rows {
            for (sign, high) in [(1.0, row.high), (-1.0, -row.low)].into_iter().filter(|side| side.1 < 1.0) {
                let terms = row.terms.iter().map(|(j, weight)| (*j, sign * weight)).chain([(count, 1.0)]).collect();
                rows.push(Row { terms, low: f64::NEG_INFINITY, high });
            }
        }
        let bounds = std::iter::repeat_n((-1.0, 1.0), count).chain([(-3.0, 0.0)]).collect();
        Simplex::new(bounds, rows, &vec![0.0; count + 1]).maximize([(count, 1.0)].into_iter()) < -1e-12
    }

    /// Whether the conditions or the set's rows cut anything off the zonotope.
    pub fn cuts(&self) -> bool {
        !self.rows.is_empty()
    }

    /// At least the greatest `sign · weights · (ξ, blur)`.
    pub fn greatest(&mut self, sign: f64, weights: &[(usize, f64)]) -> f64 {
        let plain = weights.iter().map(|term| term.1.abs()).sum::<f64>() * (1.0 + 1e-14);
        if self.rows.is_empty() || plain == 0.0 {
            return plain;
        }
        let count = self.set.count() + self.set.size();
        let fresh = || Simplex::new(vec![(-1.0, 1.0); count], self.rows.clone(), &vec![0.0; count]);
        self.simplex.get_or_insert_with(fresh).maximize(weights.iter().map(|(j, a)| (*j, sign * a))).min(plain)
    }

    /// The values of a form. Where they are plainly within `enough`, it looks no closer.
    pub fn range_beyond(&mut self, form: &Form, enough: Interval) -> Interval {
        let boxed = on_box(&form.terms, form.constant, &self.bounds);
        if boxed.0 == boxed.1 || enough.0 <= boxed.0 && boxed.1 <= enough.1 {
            return boxed;
        }
        let (weights, (low, high)) = self.set.pull(form, &self.bounds);
        let low = if boxed.0 < enough.0 { low - self.greatest(-1.0, &weights) } else { boxed.0 };
        let high = if boxed.1 > enough.1 { high + self.greatest(1.0, &weights) } else { boxed.1 };
        meet(boxed, (low, high))
    }

    pub fn range(&mut self, form: &Form) -> Interval {
        self.range_beyond(form, NOTHING)
    }

    /// Widens `found` to a box around it. `conditions` are those that it was made with.
    pub fn widen(&mut self, found: &mut [Interval], conditions: &[Condition]) {
        for (i, found) in found.iter_mut().enumerate() {
            let mentioned = || conditions.iter().any(|it| it.form.terms.iter().any(|term| term.0 == i));
            let range = if self.cuts() && (self.bounds.len() <= SMALL || mentioned()) {
                self.range_beyond(&Form::unit(i), *found)
            } else {
                self.bounds[i]
            };
            *found = join(*found, range);
        }
    }
}
