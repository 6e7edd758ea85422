//! Fewer points for a picture: regions only grow, and lines move by less than the eye sees.

use std::f64::consts::TAU;

use crate::math::float::{Point, cut};

/// How many sides the polygon has that stands for several.
const SIDES: usize = 16;

/// Replaces each run of so many neighbouring polygons by one that contains them all.
pub fn enclose(polygons: &[Vec<Point>], group: usize) -> Vec<Vec<Point>> {
    let merged = |polygons: &[Vec<Point>]| {
        let support = |normal: Point| {
            polygons
                .iter()
                .flatten()
                .map(|point| normal[0] * point[0] + normal[1] * point[1])
                .fold(f64::NEG_INFINITY, f64::max)
                + 0.01
        };
        let (left, right, low, high) =
            (-support([-1.0, 0.0]), support([1.0, 0.0]), -support([0.0, -1.0]), support([0.0, 1.0]));
        let normals = (0..SIDES)
            .filter(|at| at % (SIDES / 4) != 0)
            .map(|at| TAU * at as f64 / SIDES as f64)
            .map(|angle| [angle.cos(), angle.sin()]);
        normals.fold(vec![[left, low], [right, low], [right, high], [left, high]], |corners, normal| {
            cut(&corners, normal, support(normal))
        })
    };
    if group <= 1 { polygons.to_vec() } else { polygons.chunks(group).map(merged).collect() }
}

/// The line with the points dropped that lie within `tolerance` of what is left (Douglas and Peucker).
pub fn straighten(line: &[Point], tolerance: f64) -> Vec<Point> {
    let (mut kept, mut spans) =
        (line.first().copied().into_iter().collect::<Vec<_>>(), vec![(0, line.len().saturating_sub(1))]);
    while let Some((first, last)) = spans.pop().filter(|_| line.len() > 1) {
        let (start, along) = (line[first], [line[last][0] - line[first][0], line[last][1] - line[first][1]]);
        let distance = |at: usize| {
            let offset = [line[at][0] - start[0], line[at][1] - start[1]];
            let share = ((offset[0] * along[0] + offset[1] * along[1])
                / (along[0].powi(2) + along[1].powi(2)).max(1e-12))
            .clamp(0.0, 1.0);
            (offset[0] - share * along[0]).hypot(offset[1] - share * along[1])
        };
        match (first + 1..last)
            .map(|at| (distance(at), at))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|farthest| farthest.0 > tolerance)
        {
            Some((_, at)) => {
                let at = if last - first > 512 { (first + last) / 2 } else { at };
                spans.extend([(at, last), (first, at)]);
            }
            None => kept.push(line[last]),
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_enclosure_holds_every_corner_that_it_replaces() {
        let spiral: Vec<Vec<Point>> = (0..100)
            .map(f64::from)
            .map(|at| {
                (0..3)
                    .map(|k| [at * (at / 9.0).cos() + f64::from(k), at * (at / 9.0).sin() - f64::from(k * k)])
                    .collect()
            })
            .collect();
        for (outer, inner) in enclose(&spiral, 7).iter().zip(spiral.chunks(7)) {
            for (a, b) in outer.iter().zip(outer.iter().cycle().skip(1)) {
                assert!(
                    inner
                        .iter()
                        .flatten()
                        .all(|p| (b[0] - a[0]) * (p[1] - a[1]) - (b[1] - a[1]) * (p[0] - a[0]) >= 0.0)
                );
            }
        }
    }
}
