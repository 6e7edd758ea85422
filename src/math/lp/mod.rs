//! Exact linear programming over the rationals, with strict inequalities.
//!
//! A constraint is a form and its relation to zero. Constraints on one unknown become bounds and
//! settle most questions; only the others become rows of a simplex tableau.

mod simplex;
#[cfg(test)]
mod tests;

use rustc_hash::FxHashMap;

use super::linear::{Key, Linear, Relation};
use super::rational::Rational;
use simplex::Tableau;

/// `form relation 0`.
pub type Constraint<'a, K> = (&'a Linear<K>, Relation);

/// The least upper bound of an objective.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Supremum {
    Finite { value: Rational, attained: bool },
    Unbounded,
}

/// A satisfiable set of constraints, ready for any number of questions.
#[derive(Clone)]
pub struct Region<K> {
    columns: FxHashMap<K, usize>,
    tableau: Tableau,
}

/// All of space.
impl<K> Default for Region<K> {
    fn default() -> Self {
        Self { columns: FxHashMap::default(), tableau: Tableau::default() }
    }
}

impl<K: Key> Region<K> {
    /// `None` if no point satisfies the constraints.
    pub fn new<'a>(constraints: impl IntoIterator<Item = Constraint<'a, K>>) -> Option<Self>
    where
        K: 'a,
    {
        Self::default().and(constraints)
    }

    /// The same for constraints that own their forms.
    pub fn of<'a>(constraints: impl IntoIterator<Item = &'a super::Constraint<K>>) -> Option<Self>
    where
        K: 'a,
    {
        Self::new(constraints.into_iter().map(|(form, relation)| (form, *relation)))
    }

    /// The part that also satisfies these constraints, unless it is empty.
    pub fn and<'a>(mut self, constraints: impl IntoIterator<Item = Constraint<'a, K>>) -> Option<Self>
    where
        K: 'a,
    {
        let mut rows = Vec::new();
        for (form, relation) in constraints {
            let consistent = match form.terms() {
                [] => relation.admits(form.constant.sign()),
                [(key, weight)] => {
                    let column = self.column(*key);
                    self.tableau.restrict(column, weight, &form.constant, relation)
                }
                _ => {
                    rows.push((form, relation));
                    true
                }
            };
            if !consistent {
                return None;
            }
        }
        for (form, relation) in rows {
            let form = form.map_keys(|key| self.column(key));
            let slack = self.tableau.add_row(&form);
            self.tableau.restrict(slack, &Rational::ONE, &form.constant, relation);
        }
        self.tableau.restore().then_some(self)
    }

    /// The constraint's truth throughout the region, where the bounds on single unknowns show it.
    pub fn settles(&self, (form, relation): Constraint<'_, K>) -> Option<bool> {
        let extreme = |upper: bool| {
            let terms = form.terms().iter().map(|(key, weight)| (self.columns.get(key).copied(), weight));
            self.tableau.extreme_sign(terms, &form.constant, upper)
        };
        let (least, greatest) = (extreme(false), extreme(true));
        match relation {
            Relation::Eq if least.is_gt() || greatest.is_lt() => Some(false),
            Relation::Eq => (least.is_eq() && greatest.is_eq()).then_some(true),
            _ if relation.admits(greatest) => Some(true),
            _ => (!relation.admits(least)).then_some(false),
        }
    }

    /// About how many words a copy of it takes.
    pub fn size(&self) -> usize {
        self.tableau.size()
    }

    fn column(&mut self, key: K) -> usize {
        *self.columns.entry(key).or_insert_with(|| self.tableau.add_column())
    }

    /// A point of the region, on the unknowns that were mentioned, ascending. It prefers zero.
    pub fn point(&self) -> Vec<(K, Rational)> {
        let values = self.tableau.values();
        let mut point: Vec<_> = self.columns.iter().map(|(key, column)| (*key, values[*column].clone())).collect();
        point.sort_by_key(|entry| entry.0);
        point
    }

    /// The supremum of `objective`. If it is attained, [`Region::point`] then attains it.
    pub fn maximize(&mut self, objective: &Linear<K>) -> Supremum {
        let form = objective.map_keys(|key| self.column(key));
        match self.tableau.maximize(&form) {
            Some((value, attained)) => Supremum::Finite { value: value + &objective.constant, attained },
            None => Supremum::Unbounded,
        }
    }

    /// The infimum and supremum of `form`. `None` is infinite.
    pub fn range(&mut self, form: &Linear<K>) -> (Option<Rational>, Option<Rational>) {
        let mut top = |form: &Linear<K>| match self.maximize(form) {
            Supremum::Finite { value, .. } => Some(value),
            Supremum::Unbounded => None,
        };
        (top(&form.scaled(&-Rational::ONE)).map(|value| -value), top(form))
    }

    /// Whether `form` has a finite infimum and supremum.
    pub fn is_bounded(&mut self, form: &Linear<K>) -> bool {
        let is_boxed = |key| self.columns.get(&key).is_some_and(|column| self.tableau.is_boxed(*column));
        form.keys().all(is_boxed) || matches!(self.range(form), (Some(_), Some(_)))
    }

    /// Whether every point of the region satisfies the constraint.
    pub fn implies(&mut self, (form, relation): Constraint<'_, K>) -> bool {
        let below = match self.maximize(form) {
            Supremum::Finite { value, attained } => {
                value.is_negative() || value.is_zero() && !(attained && relation == Relation::Lt)
            }
            Supremum::Unbounded => false,
        };
        below && (relation != Relation::Eq || self.implies((&form.scaled(&-Rational::ONE), Relation::Le)))
    }
}

/// Whether some point satisfies all the constraints.
pub fn feasible<'a, K: Key + 'a>(constraints: impl IntoIterator<Item = Constraint<'a, K>>) -> bool {
    Region::new(constraints).is_some()
}
