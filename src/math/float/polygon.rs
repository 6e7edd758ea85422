//! Convex polygons in the plane.

pub type Point = [f64; 2];

/// The part of a convex polygon with `normal · p <= limit`.
pub fn cut(corners: &[Point], normal: Point, limit: f64) -> Vec<Point> {
    let excess = |p: &Point| normal[0] * p[0] + normal[1] * p[1] - limit;
    let mut kept = Vec::new();
    for (p, q) in corners.iter().zip(corners.iter().cycle().skip(1)) {
        let (here, there) = (excess(p), excess(q));
        if here <= 0.0 {
            kept.push(*p);
        }
        if here.min(there) < 0.0 && here.max(there) > 0.0 {
            kept.push([0, 1].map(|k| p[k] + (q[k] - p[k]) * here / (here - there)));
        }
    }
    kept
}
