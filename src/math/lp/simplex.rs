//! The bounded simplex method on a sparse tableau, after Dutertre and de Moura.
//!
//! A strict bound `x < c` is `x <= c - δ` for an infinitesimal `δ`. Pivots follow Bland's rule, so
//! every loop ends.

use std::cmp::Ordering;

use crate::math::{Linear, Rational, Relation};

/// `real + delta · δ`, ordered by the real part first.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Value {
    real: Rational,
    delta: Rational,
}

impl Value {
    fn plus(&self, factor: &Rational, other: &Value) -> Value {
        Value { real: &other.real * factor + &self.real, delta: &other.delta * factor + &self.delta }
    }

    /// `(self - other) / divisor`.
    fn gap(&self, other: &Value, divisor: &Rational) -> Value {
        Value { real: (&self.real - &other.real) / divisor, delta: (&self.delta - &other.delta) / divisor }
    }
}

#[derive(Clone, Default)]
struct Column {
    low: Option<Value>,
    high: Option<Value>,
    value: Value,
    /// The row that defines it, if it is basic.
    row: Option<usize>,
}

impl Column {
    fn bound(&self, upper: bool) -> Option<&Value> {
        if upper { self.high.as_ref() } else { self.low.as_ref() }
    }

    fn can_move(&self, up: bool) -> bool {
        self.bound(up) != Some(&self.value)
    }

    /// The bound that its value is past.
    fn broken(&self) -> Option<&Value> {
        self.low.as_ref().filter(|low| self.value < **low).or(self.high.as_ref().filter(|high| self.value > **high))
    }
}

/// Each row gives a basic column as a form over the others. Those others always lie within their
/// bounds, and the values always satisfy the rows.
#[derive(Clone, Default)]
pub struct Tableau {
    columns: Vec<Column>,
    rows: Vec<(usize, Linear<usize>)>,
}

impl Tableau {
    pub fn add_column(&mut self) -> usize {
        self.columns.push(Column::default());
        self.columns.len() - 1
    }

    pub fn is_boxed(&self, column: usize) -> bool {
        self.columns[column].low.is_some() && self.columns[column].high.is_some()
    }

    pub fn size(&self) -> usize {
        self.columns.len() + self.rows.iter().map(|(_, row)| row.terms().len()).sum::<usize>()
    }

    /// The sign of the greatest or least value of a form over the columns' own bounds. A missing
    /// column has none.
    pub fn extreme_sign<'a>(
        &self,
        terms: impl Iterator<Item = (Option<usize>, &'a Rational)>,
        constant: &Rational,
        upper: bool,
    ) -> Ordering {
        let mut sum = Value { real: constant.clone(), delta: Rational::ZERO };
        for (column, weight) in terms {
            match column.and_then(|column| self.columns[column].bound(upper == weight.is_positive())) {
                Some(bound) => sum = sum.plus(weight, bound),
                None => return if upper { Ordering::Greater } else { Ordering::Less },
            }
        }
        sum.cmp(&Value::default())
    }

    /// `form` without its constant, over non-basic columns only, and its present value.
    fn express(&self, form: &Linear<usize>) -> (Linear<usize>, Value) {
        let (mut terms, mut value) = (Vec::with_capacity(form.terms().len()), Value::default());
        for (column, weight) in form.terms() {
            value = value.plus(weight, &self.columns[*column].value);
            match self.columns[*column].row {
                Some(row) => terms.extend(self.rows[row].1.terms().iter().map(|(other, c)| (*other, c * weight))),
                None => terms.push((*column, weight.clone())),
            }
        }
        (Linear::new(terms, Rational::ZERO), value)
    }

    /// Adds a column that equals `form` without its constant.
    pub fn add_row(&mut self, form: &Linear<usize>) -> usize {
        let (row, value) = self.express(form);
        self.columns.push(Column { low: None, high: None, value, row: Some(self.rows.len()) });
        self.rows.push((self.columns.len() - 1, row));
        self.columns.len() - 1
    }

    /// Imposes `weight · column + constant relation 0`. False if its bounds then cross.
    pub fn restrict(&mut self, index: usize, weight: &Rational, constant: &Rational, relation: Relation) -> bool {
        let upper = weight.is_positive();
        let delta = if relation == Relation::Lt { Rational::from(if upper { -1 } else { 1 }) } else { Rational::ZERO };
        let bound = Value { real: -(constant / weight), delta };
        let column = &mut self.columns[index];
        if (upper || relation == Relation::Eq) && column.high.as_ref().is_none_or(|high| bound < *high) {
            column.high = Some(bound.clone());
        }
        if (!upper || relation == Relation::Eq) && column.low.as_ref().is_none_or(|low| bound > *low) {
            column.low = Some(bound);
        }
        if matches!((&column.low, &column.high), (Some(low), Some(high)) if low > high) {
            return false;
        }
        if let (None, Some(bound)) = (column.row, column.broken()) {
            let change = bound.gap(&column.value, &Rational::ONE);
            self.shift(index, &change);
        }
        true
    }

    /// Moves a non-basic column, and the basic ones with it.
    fn shift(&mut self, index: usize, change: &Value) {
        self.columns[index].value = self.columns[index].value.plus(&Rational::ONE, change);
        for (basic, row) in &self.rows {
            if let Some(weight) = row.coefficient(index) {
                self.columns[*basic].value = self.columns[*basic].value.plus(weight, change);
            }
        }
    }

    fn pivot(&mut self, row: usize, entering: usize) {
        let (leaving, mut form) = std::mem::take(&mut self.rows[row]);
        let weight = form.remove(entering).expect("the entering column occurs in the row");
        let solved = Linear::unit(leaving).plus(&-Rational::ONE, &form).scaled(&weight.recip());
        for (_, other) in &mut self.rows {
            if let Some(weight) = other.remove(entering) {
                *other = other.plus(&weight, &solved);
            }
        }
        self.rows[row] = (entering, solved);
        self.columns[leaving].row = None;
        self.columns[entering].row = Some(row);
    }

    /// Brings every column within its bounds. False if that cannot be done.
    pub fn restore(&mut self) -> bool {
        loop {
            let broken = self
                .rows
                .iter()
                .enumerate()
                .filter_map(|(row, (basic, _))| Some((*basic, row, self.columns[*basic].broken()?)));
            let Some((basic, row, bound)) = broken.min_by_key(|(basic, ..)| *basic) else { return true };
            let up = self.columns[basic].value < *bound;
            let helpful =
                |(column, weight): &&(usize, Rational)| self.columns[*column].can_move(up == weight.is_positive());
            let Some((entering, weight)) = self.rows[row].1.terms().iter().find(helpful) else { return false };
            let (entering, change) = (*entering, bound.gap(&self.columns[basic].value, weight));
            self.shift(entering, &change);
            self.pivot(row, entering);
        }
    }

    /// The supremum of `form` without its constant, and whether a point attains it. `None` if it
    /// is unbounded. The tableau must be feasible, and stays so.
    pub fn maximize(&mut self, form: &Linear<usize>) -> Option<(Rational, bool)> {
        let (mut objective, mut value) = self.express(form);
        // Moving a column to its own bound leaves the objective's row as it is, so the scan goes on.
        let mut from = 0;
        loop {
            let improves = |(column, weight): &(usize, Rational)| self.columns[*column].can_move(weight.is_positive());
            let Some(skipped) = objective.terms()[from..].iter().position(improves) else {
                return Some((value.real, value.delta.is_zero()));
            };
            from += skipped;
            let (entering, gain) = objective.terms()[from].clone();
            let direction = Rational::from(if gain.is_positive() { 1 } else { -1 });
            let room = |index: usize, slope: &Rational| {
                let column = &self.columns[index];
                column.bound(slope.is_positive()).map(|bound| bound.gap(&column.value, slope))
            };
            let own = room(entering, &direction).map(|room| (room, None));
            let others = self.rows.iter().enumerate().filter_map(|(row, (basic, form))| {
                Some((room(*basic, &(form.coefficient(entering)? * &direction))?, Some((*basic, row))))
            });
            let (room, blocker) = others.chain(own).min()?;
            let change = Value::default().plus(&direction, &room);
            value = value.plus(&gain, &change);
            self.shift(entering, &change);
            if let Some((_, row)) = blocker {
                self.pivot(row, entering);
                objective.remove(entering);
                objective = objective.plus(&gain, &self.rows[row].1);
                from = 0;
            }
        }
    }

    /// The columns' values, with `δ` a power of ten small enough to keep every bound.
    pub fn values(&self) -> Vec<Rational> {
        let mut delta = Rational::ONE;
        for column in &self.columns {
            let pairs = [
                column.low.as_ref().map(|low| (low, &column.value)),
                column.high.as_ref().map(|high| (&column.value, high)),
            ];
            for (below, above) in pairs.into_iter().flatten().filter(|(below, above)| below.delta > above.delta) {
                let limit = (&above.real - &below.real) / (&below.delta - &above.delta);
                while delta > limit {
                    delta = delta * Rational::new(1, 10);
                }
            }
        }
        self.columns.iter().map(|column| &column.value.delta * &delta + &column.value.real).collect()
    }
}
