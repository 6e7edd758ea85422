//! A stay under way, and how its walls cut off the runs that have left.

use super::super::form::Form;
use super::cluster::Cluster;
use super::condition::clip;
use super::segment::{Course, Knot, Segment};
use super::set::{Set, depth};
use super::tuning::Level;
use crate::math::float::{Interval, Row, sparse_dot};

/// A set that leaves a stay.
pub struct Exit {
    /// The place of its edge, or `None` where the stay goes on.
    pub edge: Option<usize>,
    pub set: Set,
    /// When, in the stay. `None` is at once.
    pub times: Option<Interval>,
}

pub struct Progress<'a> {
    pub course: Course<'a>,
    pub knot: Knot,
    /// The rows that it began with, and for each wall the deepest cut so far.
    pub rows: Vec<Row>,
    pub deepest: Vec<Option<Row>>,
    /// The walls that runs began on and have curved away from ever since, with their second derivatives.
    pub leaving: Vec<(usize, Form, f64)>,
    pub clusters: Vec<Cluster>,
    pub exits: Vec<Exit>,
}

impl Progress<'_> {
    /// Drops the runs that are outside a wall at the knot. False if none is left.
    pub fn keep_inside(&mut self, level: Level) -> bool {
        let (walls, mut rows) = (&self.course.site.walls, self.rows.clone());
        let now = Segment::new(&self.course, [&self.knot; 2], None);
        if now.bounds.iter().any(|(low, high)| low > high) || !clip(&mut now.bounds.clone(), walls) {
            return false;
        }
        let (size, mut cut) = (now.bounds.len(), false);
        for (wall, deepest) in walls.iter().zip(&mut self.deepest) {
            let Form { terms, constant } = &wall.form;
            rows.extend(deepest.clone());
            if terms.iter().any(|term| self.course.loose[term.0]) {
                continue;
            }
            let mut values = self.knot.columns.chunks_exact(size).map(|it| sparse_dot(terms, it));
            let middle = values.next().unwrap_or(0.0) + constant;
            let terms = values.enumerate().filter(|term| term.1 != 0.0).collect();
            let row = Row { terms, low: f64::NEG_INFINITY, high: now.slack(&wall.form) - middle };
            if depth(&row) > 0.0 {
                cut = true;
                if deepest.as_ref().is_none_or(|old| depth(old) < depth(&row)) {
                    // Now and then the old cut is kept, for the runs that leave and would come back.
                    let old = deepest.replace(row.clone()).filter(|old| turned(old, &row) && self.rows.len() < 24);
                    self.rows.extend(old);
                }
                rows.push(row);
            }
        }
        rows.extend(self.course.couplings(&self.knot, 1 + level.0 as usize));
        self.course.rows = rows;
        !cut || Segment::new(&self.course, [&self.knot; 2], None).probe(walls).is_some()
    }
}

/// Whether two rows point in clearly different directions.
fn turned(a: &Row, b: &Row) -> bool {
    let weight = |j: usize| b.terms.binary_search_by_key(&j, |term| term.0).map_or(0.0, |at| b.terms[at].1);
    let length = |row: &Row| row.terms.iter().map(|term| term.1 * term.1).sum::<f64>().sqrt();
    a.terms.iter().map(|(j, own)| own * weight(*j)).sum::<f64>() < 0.95 * length(a) * length(b)
}
