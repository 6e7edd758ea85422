//! Polytopes as a box cut by rows, and their support functions `σ(ℓ) = max ℓ·x`.

use super::scalar::sparse_dot;
use super::simplex::{Row, Simplex};

/// A set that is not empty, and may be unbounded.
#[derive(Clone, Debug)]
pub struct Polytope {
    pub bounds: Vec<(f64, f64)>,
    pub rows: Vec<Row>,
    /// One of its points.
    pub anchor: Vec<f64>,
}

impl Polytope {
    /// With each infinite bound replaced by one at `distance` from the anchor.
    pub fn clamped(&self, distance: f64) -> Self {
        let end = |end: f64, anchor: f64| if end.is_finite() { end } else { anchor + distance.copysign(end) };
        let bounds = self.bounds.iter().zip(&self.anchor).map(|((low, high), at)| (end(*low, *at), end(*high, *at)));
        Self { bounds: bounds.collect(), ..self.clone() }
    }
}

/// A polytope's projection on some coordinates. Directions list only those, in order.
#[derive(Clone)]
pub struct Shadow<'a> {
    polytope: &'a Polytope,
    coordinates: &'a [usize],
    /// The box, with each infinite side moved onto the opposite one. `σ(ℓ) = ℓ·centre + |ℓ|·radius` on it.
    pub centre: Vec<f64>,
    pub radius: Vec<f64>,
    /// Each infinite side, as its place and its sign.
    pub rays: Vec<(usize, f64)>,
    /// The box, shrunk towards the anchor by this factor, lies in the projection. At 1 they are equal.
    pub fit: f64,
    simplex: Option<Simplex>,
}

impl<'a> Shadow<'a> {
    /// `coordinates` is ascending.
    pub fn new(polytope: &'a Polytope, coordinates: &'a [usize]) -> Self {
        let (mut centre, mut radius, mut rays) = (Vec::new(), Vec::new(), Vec::new());
        for (place, &(low, high)) in coordinates.iter().map(|i| &polytope.bounds[*i]).enumerate() {
            rays.extend([low, high].iter().filter(|end| end.is_infinite()).map(|end| (place, end.signum())));
            let near = [low, high].into_iter().find(|end| end.is_finite()).unwrap_or(0.0);
            let far = if high.is_finite() { high } else { near };
            centre.push(0.5 * near + 0.5 * far);
            radius.push(0.5 * far - 0.5 * near);
        }
        let mut fit = 1.0f64;
        for row in &polytope.rows {
            let (mut down, mut up) = (0.0, 0.0);
            for (i, a) in row.terms.iter().filter(|(i, _)| coordinates.binary_search(i).is_ok()) {
                let ((low, high), at) = (polytope.bounds[*i], polytope.anchor[*i]);
                let (first, second) = (a * (low - at), a * (high - at));
                (down, up) = (down - first.min(second), up + first.max(second));
            }
            let at = sparse_dot(&row.terms, &polytope.anchor);
            for (room, need) in [(at - row.low, down), (row.high - at, up)] {
                if need > 0.0 && room < need {
                    fit = fit.min((room / need).max(0.0));
                }
            }
        }
        Self { polytope, coordinates, centre, radius, rays, fit, simplex: None }
    }

    pub fn is_box(&self) -> bool {
        self.fit >= 1.0
    }

    /// The greatest finite `|xᵢ|` of each coordinate.
    pub fn sizes(&self) -> Vec<f64> {
        self.centre.iter().zip(&self.radius).map(|(centre, radius)| centre.abs() + radius).collect()
    }

    pub fn at_anchor(&self, direction: &[f64]) -> f64 {
        self.coordinates.iter().zip(direction).map(|(i, weight)| weight * self.polytope.anchor[*i]).sum()
    }

    /// An upper bound on `σ(sign · direction)`, tight up to rounding if the set is bounded.
    pub fn support(&mut self, sign: f64, direction: &[f64]) -> f64 {
        let boxed = if self.rays.iter().any(|(place, side)| side * sign * direction[*place] > 0.0) {
            f64::INFINITY
        } else {
            let terms = direction.iter().zip(&self.centre).zip(&self.radius);
            terms.map(|((weight, centre), radius)| sign * weight * centre + weight.abs() * radius).sum()
        };
        if self.is_box() { boxed } else { self.solve(sign, direction).0.min(boxed) }
    }

    fn solve(&mut self, sign: f64, direction: &[f64]) -> (f64, &[f64]) {
        let Polytope { bounds, rows, anchor } = self.polytope;
        let simplex = self.simplex.get_or_insert_with(|| Simplex::new(bounds.clone(), rows.clone(), anchor));
        let bound = simplex.maximize(self.coordinates.iter().zip(direction).map(|(i, weight)| (*i, sign * weight)));
        (bound, simplex.point())
    }

    /// A point of the whole polytope that is furthest in `direction`, among its finite sides.
    pub fn extreme_point(&mut self, direction: &[f64]) -> Vec<f64> {
        if !self.is_box() {
            return self.solve(1.0, direction).1.to_vec();
        }
        let mut point = self.polytope.anchor.clone();
        for (i, weight) in self.coordinates.iter().zip(direction).filter(|(_, weight)| **weight != 0.0) {
            let (low, high) = self.polytope.bounds[*i];
            point[*i] = Some(if *weight > 0.0 { high } else { low }).filter(|end| end.is_finite()).unwrap_or(point[*i]);
        }
        point
    }
}
