//! The states that take one transition on consecutive steps, as one set.
//!
//! They are written as `Gξ + d·t + r`, with the generators `G` and the velocity `d` of the middle step
//! and the stay's own `ξ`. Linear programs bound the rest `r`, which is of second order in the set's
//! size. So the set keeps its shape across the jump, and a jump at a known time loses nothing.

use std::rc::Rc;

use super::condition::{Condition, ROUNDING};
use super::edge::Edge;
use super::probe::{Probe, SMALL};
use super::set::Set;
use super::site::Site;
use super::space::Space;
use crate::math::float::{Interval, NOTHING, halves, join};

/// Each step's part that can take it, with the step's times.
#[derive(Default)]
pub struct Cluster(pub Vec<(Probe, Interval)>);

/// The box after an edge, for the states of the probes.
fn box_after(space: &Space, edge: &Edge, conditions: &[Condition], probes: &mut [&mut Probe]) -> [Vec<Interval>; 2] {
    let mut old = vec![NOTHING; space.size()];
    probes.iter_mut().for_each(|probe| probe.widen(&mut old, conditions));
    let new = edge.box_after(space, &old, |form| {
        probes.iter_mut().fold(NOTHING, |range, probe| join(range, probe.range_beyond(form, range)))
    });
    [old, new]
}

/// The states after taking the edge at once.
pub fn at_once(space: &Space, edge: &Edge, set: &Rc<Set>) -> Option<Set> {
    let [old, new] = box_after(space, edge, &edge.conditions, &mut [&mut Probe::new(set.clone(), &edge.conditions)?]);
    Some(edge.apply(Set { bounds: old, ..Set::clone(set) }.cut(&edge.conditions)?, new))
}

impl Cluster {
    /// The states after the edge, and the times in the stay at which it is taken. `own` is the
    /// number of generators of the stay's entry set.
    pub fn close(&mut self, space: &Space, site: &Site, edge: &Edge, own: usize) -> Option<(Set, Interval)> {
        let (mut parts, size) = (std::mem::take(&mut self.0), space.size());
        let moment = |(probe, times): &mut (Probe, Interval), sign: f64| {
            let (middle, radius) = halves(*times);
            middle + sign * radius * probe.greatest(sign, &[(probe.set.count() - 1, 1.0)])
        };
        let (from, to) = (moment(parts.first_mut()?, -1.0), moment(parts.last_mut()?, 1.0));
        let times = (from.min(to), to.max(from));
        let (middle, radius) = halves(times);
        let model = parts.iter().find(|part| part.1.1 >= middle).unwrap_or(&parts[0]).0.set.clone();
        let velocity = site.strides.derivative(&model.columns[..size]);
        let mut rest = vec![NOTHING; size];
        for (probe, times) in &mut parts {
            let (set, (at, half)) = (probe.set.clone(), halves(*times));
            let (count, sizes) = (set.count(), set.sizes());
            for i in (0..size).filter(|i| !set.loose[*i]) {
                let changes = set.generators().zip(model.generators()).take(own).map(|(own, model)| own[i] - model[i]);
                let drift = set.columns[count * size + i] - velocity[i] * half;
                let terms = changes.enumerate().chain([(count - 1, drift), (count + i, set.blur[i])]);
                let weights: Vec<_> = terms.filter(|term| term.1 != 0.0).collect();
                let plain: f64 = weights.iter().map(|term| term.1.abs()).sum();
                let centre = set.columns[i] - velocity[i] * (at - middle);
                let error = ROUNDING * (sizes[i] + plain + (velocity[i] * (at + half)).abs());
                let mut reach = |sign: f64, known: f64| {
                    let worth = size <= SMALL && plain > 1e-10 * sizes[i] && sign * centre + plain > sign * known;
                    centre + sign * (error + if worth { probe.greatest(sign, &weights) } else { plain })
                };
                rest[i] = join(rest[i], (reach(-1.0, rest[i].0), reach(1.0, rest[i].1)));
            }
        }
        let (first, last) = (parts[0].0.set.clone(), parts[parts.len() - 1].0.set.clone());
        let (mut columns, blur): (Vec<f64>, Vec<f64>) =
            rest.iter().zip(&last.loose).map(|(rest, loose)| if *loose { (0.0, 0.0) } else { halves(*rest) }).unzip();
        columns[size - 1] = 1.0;
        columns.extend_from_slice(&model.columns[size..][..own * size]);
        columns.extend_from_slice(&last.columns[(own + 1) * size..last.count() * size]);
        columns.extend(velocity.iter().map(|rate| rate * radius));
        let [bounds, new] =
            box_after(space, edge, &edge.late, &mut parts.iter_mut().map(|it| &mut it.0).collect::<Vec<_>>());
        let set = Set { columns, blur, rows: first.rows.clone(), bounds, loose: last.loose.clone() };
        Some((edge.apply(set.cut(&edge.late)?, new), times))
    }
}
