//! Exact convex polyhedra, with strict and non-strict inequalities.
//!
//! A polyhedron is its closure less some faces. The closure is the slice `x₀ = 1` of a cone, whose
//! rays with `x₀ > 0` are its vertices.

mod bits;
mod cone;
mod hull;
mod row;
#[cfg(test)]
mod tests;

use std::rc::Rc;

use cone::Cone;
use row::Row;

use super::linear::{Constraint, Linear, Relation};
use super::meter::{Exhausted, Meter};
use super::rational::Rational;

/// A conjunction of constraints, ready to be applied.
#[derive(Clone, Debug, Default)]
pub struct Cuts {
    equations: Vec<Row>,
    /// `row·x ≥ 0`, among them the closures of the strict ones.
    facets: Vec<Row>,
    /// `row·x > 0`.
    strict: Vec<Row>,
}

impl Cuts {
    pub fn new(dimension: usize, constraints: &[Constraint]) -> Self {
        let mut cuts = Self::default();
        for (form, relation) in constraints {
            let row = Row::from_form(form, dimension + 1).negated();
            cuts.strict.extend((*relation == Relation::Lt).then(|| row.clone()));
            if *relation == Relation::Eq { &mut cuts.equations } else { &mut cuts.facets }.push(row);
        }
        cuts
    }
}

/// An affine map.
#[derive(Clone, Debug)]
pub struct Map {
    /// The homogeneous matrix, row after row.
    matrix: Row,
    /// The same, with one more coordinate that it keeps.
    lifted: Row,
    width: usize,
}

impl Map {
    /// Coordinate `k` of the image is `forms[k]`.
    pub fn new(dimension: usize, forms: &[Linear<usize>]) -> Self {
        let matrix = |extra: usize| {
            let from = dimension + 1 + extra;
            let mut entries = vec![Rational::ZERO; from * (forms.len() + 1 + extra)];
            entries[0] = Rational::ONE;
            for (row, form) in entries.chunks_mut(from).skip(1).zip(forms) {
                row[0] = form.constant.clone();
                form.terms().iter().for_each(|(key, weight)| row[key + 1] = weight.clone());
            }
            entries.iter_mut().rev().take(extra).for_each(|entry| *entry = Rational::ONE);
            Row::from_rationals(&entries)
        };
        Self { matrix: matrix(0), lifted: matrix(1), width: forms.len() + 1 }
    }
}

/// A closed cone of directions.
#[derive(Clone, Debug, Default)]
pub struct Directions {
    lines: Vec<Row>,
    rays: Vec<Row>,
}

impl Directions {
    /// Along each of these coordinates, upwards if its flag is set and otherwise downwards.
    pub fn halves(dimension: usize, axes: impl Iterator<Item = (usize, bool)>) -> Self {
        let ray = |(axis, is_up): (usize, bool)| {
            let unit = Row::unit(dimension + 1, axis + 1);
            if is_up { unit } else { unit.negated() }
        };
        Self { lines: Vec::new(), rays: axes.map(ray).collect() }
    }
    /// Both ways along these coordinates.
    pub fn axes(dimension: usize, axes: &[usize]) -> Self {
        Self { lines: axes.iter().map(|axis| Row::unit(dimension + 1, axis + 1)).collect(), rays: Vec::new() }
    }
}

/// Never empty. Cloning is cheap.
#[derive(Clone, Debug)]
pub struct Polyhedron {
    cone: Rc<Cone>,
    /// Each is non-negative on the cone, and the face on which it is zero is left out. No such face
    /// is empty, everything, or inside another.
    strict: Vec<Row>,
}

fn is_vertex(ray: &Row) -> bool {
    ray.sign_at(0).is_gt()
}

impl Polyhedron {
    /// `None` if no point satisfies the constraints.
    pub fn new(dimension: usize, cuts: &Cuts, meter: &Meter) -> Result<Option<Self>, Exhausted> {
        let half = Cone::everything(dimension + 1).cut(&[], &[Row::unit(dimension + 1, 0)], meter)?;
        Ok(Self::without(half.cut(&cuts.equations, &cuts.facets, meter)?.into(), &cuts.strict))
    }

    /// The cone less the faces of the strict rows. A convex set is no finite union of proper faces,
    /// so that is empty only if one of them is everything.
    fn without<'a>(cone: Rc<Cone>, strict: impl IntoIterator<Item = &'a Row>) -> Option<Self> {
        let mut set = cone.rays.iter().any(is_vertex).then_some(Self { cone, strict: Vec::new() })?;
        for row in strict {
            if set.cone.annuls(row) {
                return None;
            }
            if !set.avoids_face(row) {
                let rays = &set.cone.rays;
                set.strict.retain(|old| rays.iter().any(|ray| old.sign(ray).is_eq() && row.sign(ray).is_ne()));
                set.strict.push(row.clone());
            }
        }
        Some(set)
    }

    /// Whether it has no point on which the row, which is non-negative on it, is zero.
    fn avoids_face(&self, row: &Row) -> bool {
        let face = || self.cone.rays.iter().filter(|ray| row.sign(ray).is_eq());
        !face().any(is_vertex) || self.strict.iter().any(|own| face().all(|ray| own.sign(ray).is_eq()))
    }

    pub fn dimension(&self) -> usize {
        self.cone.width - 1
    }

    /// About how many bytes it holds.
    pub fn size(&self) -> usize {
        self.cone.size() + self.strict.iter().map(Row::size).sum::<usize>()
    }

    pub fn closure(&self) -> Self {
        Self { cone: self.cone.clone(), strict: Vec::new() }
    }

    /// Whether it is closed and bounded.
    pub fn is_compact(&self) -> bool {
        self.strict.is_empty() && self.cone.lines.is_empty() && self.cone.rays.iter().all(is_vertex)
    }

    /// Whether its closure lies strictly outside one of the inequalities.
    pub fn is_outside(&self, cuts: &Cuts) -> bool {
        cuts.facets.iter().any(|row| {
            self.cone.rays.iter().all(|ray| if is_vertex(ray) { row.sign(ray).is_lt() } else { row.sign(ray).is_le() })
                && self.cone.lines.iter().all(|line| row.sign(line).is_eq())
        })
    }

    /// The intersection, unless it is empty.
    pub fn meet(&self, cuts: &Cuts, meter: &Meter) -> Result<Option<Self>, Exhausted> {
        let cone = &*self.cone;
        meter.spend(4 + cone.rays.len() * (cuts.facets.len() + cuts.equations.len()))?;
        let holds =
            cuts.facets.iter().all(|row| cone.satisfies(row)) && cuts.equations.iter().all(|row| cone.annuls(row));
        let cone = match holds {
            true if cuts.strict.is_empty() => return Ok(Some(self.clone())),
            true => self.cone.clone(),
            false if self.is_outside(cuts) => return Ok(None),
            false => cone.clone().cut(&cuts.equations, &cuts.facets, meter)?.into(),
        };
        Ok(Self::without(cone, self.strict.iter().chain(&cuts.strict)))
    }

    pub fn includes(&self, other: &Self) -> bool {
        other.cone.rays.iter().all(|ray| self.cone.has_ray(ray))
            && other.cone.lines.iter().all(|line| self.cone.has_line(line))
            && self.strict.iter().all(|row| other.avoids_face(row))
    }

    /// Its product with further free coordinates.
    pub fn widened(&self, dimension: usize) -> Self {
        let strict = self.strict.iter().map(|row| row.resized(dimension + 1, 0)).collect();
        Self { cone: self.cone.widened(dimension + 1).into(), strict }
    }

    /// Applies an operation that commutes with unions and leaves a further last coordinate `ε` alone.
    /// The set is the projection of `{strict·x ≥ ε, 0 ≤ ε ≤ 1}` with `ε > 0`, and so is its image.
    fn through_lifting(
        &self,
        meter: &Meter,
        operation: impl FnOnce(Cone) -> Result<Cone, Exhausted>,
    ) -> Result<Self, Exhausted> {
        let width = self.cone.width + 1;
        let bounds = [Row::unit(width, width - 1), Row::unit(1, 0).resized(width, -1)];
        let facets: Vec<_> = bounds.into_iter().chain(self.strict.iter().map(|row| row.resized(width, -1))).collect();
        let image = operation(self.cone.widened(width).cut(&[], &facets, meter)?)?;
        let last = image.width - 1;
        let lower = |row: &Row| row.resized(last, 0);
        let floor = |rows: &[Row]| rows.iter().filter(|row| row.sign_at(last).is_eq()).map(lower).collect::<Vec<_>>();
        let strict: Vec<_> = image.facets.iter().filter(|row| row.sign_at(last).is_lt()).map(lower).collect();
        let facets = [floor(&image.facets), strict.clone()].concat();
        let set = Self::new(last - 1, &Cuts { equations: floor(&image.equations), facets, strict }, meter)?;
        Ok(set.expect("the image of a set with points has points"))
    }

    /// `{map(x) + d}` for its points `x` and the directions `d`.
    pub fn image(&self, map: &Map, directions: &Directions, meter: &Meter) -> Result<Self, Exhausted> {
        let image = |cone: &Cone, matrix: &Row, width: usize| {
            let rows = |own: &[Row], more: &[Row]| -> Vec<Row> {
                let more =
                    more.iter().map(|row| if row.width() == width { row.clone() } else { row.resized(width, 0) });
                more.chain(own.iter().map(|row| row.mapped(matrix))).collect()
            };
            Cone::generated(width, &rows(&cone.lines, &directions.lines), &rows(&cone.rays, &directions.rays), meter)
        };
        if self.strict.is_empty() {
            return Ok(Self { cone: image(&self.cone, &map.matrix, map.width)?.into(), strict: Vec::new() });
        }
        self.through_lifting(meter, |cone| image(&cone, &map.lifted, map.width + 1))
    }

    /// `{x + d}` for its points `x` and the directions `d`.
    pub fn swept(&self, directions: &Directions, meter: &Meter) -> Result<Self, Exhausted> {
        let Directions { lines, rays } = directions;
        if lines.iter().all(|line| self.cone.has_line(line)) && rays.iter().all(|ray| self.cone.has_ray(ray)) {
            return Ok(self.clone());
        }
        if self.strict.is_empty() {
            return Ok(Self { cone: Cone::clone(&self.cone).extended(lines, rays, meter)?.into(), strict: Vec::new() });
        }
        let wide = |rows: &[Row]| rows.iter().map(|row| row.resized(self.cone.width + 1, 0)).collect::<Vec<_>>();
        self.through_lifting(meter, |cone| cone.extended(&wide(lines), &wide(rays), meter))
    }

    /// The closure of all non-negative multiples of its points.
    pub fn directions(&self) -> Directions {
        let (origin, cone) = (Row::unit(self.cone.width, 0), &self.cone);
        Directions {
            lines: cone.lines.clone(),
            rays: cone.rays.iter().map(|ray| origin.cancel(&origin, ray)).collect(),
        }
    }

    /// Constraints whose conjunction it is.
    pub fn constraints(&self) -> Vec<Constraint> {
        let lists =
            [(&self.cone.equations, Relation::Eq), (&self.cone.facets, Relation::Le), (&self.strict, Relation::Lt)];
        let rows = lists.into_iter().flat_map(|(rows, relation)| rows.iter().map(move |row| (row, relation)));
        rows.filter(|(row, relation)| {
            row.pivot() > Some(0) && !(*relation == Relation::Le && self.strict.contains(row))
        })
        .map(|(row, relation)| (row.negated().to_form(), relation))
        .collect()
    }

    /// The supremum of a form. `None` is infinite.
    pub fn supremum(&self, form: &Linear<usize>) -> Option<Rational> {
        let slope = |row: &Row| form.evaluate(|key| row.entry(key + 1)) - &form.constant;
        let (rays, lines) = (&self.cone.rays, &self.cone.lines);
        if lines.iter().any(|line| !slope(line).is_zero())
            || rays.iter().any(|ray| !is_vertex(ray) && slope(ray).is_positive())
        {
            return None;
        }
        rays.iter().filter(|ray| is_vertex(ray)).map(|ray| slope(ray) / ray.entry(0) + &form.constant).max()
    }
}
