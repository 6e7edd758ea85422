//! Closed polyhedra that hold two others.

use super::cone::Cone;
use super::row::Row;
use super::{Cuts, Polyhedron, is_vertex};
use crate::math::{Exhausted, Meter};

/// Its constraints, with each equation as two inequalities.
fn sides(cone: &Cone) -> impl Iterator<Item = Row> {
    cone.equations.iter().flat_map(|row| [row.clone(), row.negated()]).chain(cone.facets.iter().cloned())
}

/// The constraint, moved out until it holds on the cone. `None` if it never does.
fn relaxed(mut row: Row, cone: &Cone, origin: &Row) -> Option<Row> {
    cone.lines.iter().all(|line| row.sign(line).is_eq()).then_some(())?;
    for ray in &cone.rays {
        if row.sign(ray).is_lt() {
            row = is_vertex(ray).then(|| ray.cancel(origin, &row))?;
        }
    }
    Some(row)
}

impl Polyhedron {
    /// The constraints of both, each moved out until it holds on the other too.
    pub fn hull(&self, other: &Self, meter: &Meter) -> Result<Self, Exhausted> {
        let (a, b, origin) = (&*self.cone, &*other.cone, &Row::unit(self.cone.width, 0));
        let facets =
            [(a, b), (b, a)].into_iter().flat_map(|(a, b)| sides(a).filter_map(move |row| relaxed(row, b, origin)));
        self.enclosing(other, facets.collect(), meter)
    }

    /// Those of its constraints that hold on the other too.
    pub fn widening(&self, other: &Self, meter: &Meter) -> Result<Self, Exhausted> {
        self.enclosing(other, sides(&self.cone).filter(|row| other.cone.satisfies(row)).collect(), meter)
    }

    /// The facets, which hold on both, within the affine hull of both.
    fn enclosing(&self, other: &Self, facets: Vec<Row>, meter: &Meter) -> Result<Self, Exhausted> {
        let (a, b) = (&self.cone, &other.cone);
        let equations = if b.equations.is_empty() || a.equations.iter().all(|row| b.annuls(row)) {
            a.equations.iter().filter(|row| b.annuls(row)).cloned().collect()
        } else {
            let generators = [&a.lines[..], &a.rays, &b.lines, &b.rays].concat();
            Cone::generated(a.width, &generators, &[], meter)?.equations
        };
        let set = Self::new(self.dimension(), &Cuts { equations, facets, strict: Vec::new() }, meter)?;
        Ok(set.expect("it holds both sets"))
    }
}
