//! From exact constraints to floating-point polytopes.

use crate::diagnostic::Doubt;
use crate::math::float::{Polytope, Row, sparse_dot};
use crate::math::lp::Region;
use crate::math::{Constraint, Linear, Rational, Relation};

const INFINITY: f64 = f64::INFINITY;

/// The nearest float, if the number is far from overflow and underflow. Only ±1 itself gives ±1.
pub fn float(number: &Rational) -> Result<f64, Doubt> {
    let value = number.to_f64();
    if value.abs() == 1.0 && !number.abs().is_one() {
        return Ok(value * if number.abs() > Rational::ONE { 1f64.next_up() } else { 1f64.next_down() });
    }
    if number.is_zero() || (1e-150..1e150).contains(&value.abs()) {
        return Ok(value);
    }
    Err(Doubt::new("a number is outside 1e-150 to 1e150, the range that is safe in floating point; rescale the model"))
}

/// A polytope that contains the projection of the constraints on the `kept` coordinates, up to
/// rounding. The others are zero in it. Constraints that mix the two kinds only tighten its box.
pub fn polytope(constraints: &[Constraint], kept: &[bool]) -> Result<Polytope, Doubt> {
    let mut bounds: Vec<_> = kept.iter().map(|kept| if *kept { (-INFINITY, INFINITY) } else { (0.0, 0.0) }).collect();
    let (mut rows, mut coupled, mut mixed) = (Vec::new(), vec![false; kept.len()], false);
    for (form, relation) in constraints.iter().filter(|(form, _)| form.keys().any(|i| kept[i])) {
        let equation = *relation == Relation::Eq;
        if let [(i, weight)] = form.terms() {
            let size = float(&form.constant)?;
            let end =
                0.0 + if weight.abs().is_one() { -size * weight.to_f64() } else { float(&-(&form.constant / weight))? };
            let (low, high) = &mut bounds[*i];
            *low = if equation || weight.is_negative() { low.max(end) } else { *low };
            *high = if equation || weight.is_positive() { high.min(end) } else { *high };
            continue;
        }
        form.keys().for_each(|i| coupled[i] = kept[i]);
        if form.keys().all(|i| kept[i]) {
            let terms =
                form.terms().iter().map(|(i, weight)| Ok((*i, float(weight)?))).collect::<Result<_, Doubt>>()?;
            let high = -float(&form.constant)?;
            rows.push(Row { terms, low: if equation { high } else { -INFINITY }, high });
        } else {
            mixed = true;
        }
    }
    let endless = |(low, high): (f64, f64)| low.is_infinite() || high.is_infinite();
    let loose: Vec<usize> = (0..kept.len()).filter(|i| coupled[*i] && endless(bounds[*i])).collect();
    let region = || {
        let reason = "the flow's constraints contradict each other, so time cannot pass; mark the location `urgent`";
        Region::new(constraints.iter().map(|(form, relation)| (form, *relation))).ok_or_else(|| Doubt::new(reason))
    };
    if !loose.is_empty() {
        let mut region = region()?;
        for i in loose {
            let (low, high) = region.range(&Linear::unit(i));
            let end = |end: Option<Rational>, otherwise| end.as_ref().map_or(Ok(otherwise), float);
            bounds[i] = (end(low, -INFINITY)?, end(high, INFINITY)?);
        }
    }
    let mut anchor: Vec<f64> = bounds.iter().map(|ends| middle(*ends)).collect();
    let inside = |row: &Row| row.low.is_infinite() && sparse_dot(&row.terms, &anchor) < row.high;
    if mixed || !rows.iter().all(inside) || bounds.iter().any(|(low, high)| low > high) {
        for (i, value) in region()?.point().into_iter().filter(|(i, _)| coupled[*i]) {
            anchor[i] = value.to_f64();
        }
    }
    Ok(Polytope { bounds, rows, anchor })
}

/// A point well inside an interval.
fn middle((low, high): (f64, f64)) -> f64 {
    match (low.is_finite(), high.is_finite()) {
        (true, true) => 0.5 * low + 0.5 * high,
        (true, false) if low >= 0.0 => 2.0 * low + 1.0,
        (false, true) if high <= 0.0 => 2.0 * high - 1.0,
        _ => 0.0,
    }
}
