//! Template polyhedra around sets: a box, the principal axes, and further directions.
//!
//! They merge sets, and since a set can be tested against one, they are what fixpoints are made of.

use std::rc::Rc;

use nalgebra::{DMatrix, DVector};

use super::super::form::Form;
use super::condition::{Condition, ROUNDING};
use super::probe::Probe;
use super::set::Set;
use super::site::Site;
use super::tuning::Level;
use crate::math::float::{EVERYTHING, Interval, NOTHING, halves, join, width};

/// The most coordinates that get principal axes.
pub const FRAMED: usize = 24;

#[derive(Clone)]
pub struct Hull {
    /// The coordinates, then the principal axes, then the others, each with its range.
    facets: Vec<(Form, Interval)>,
    size: usize,
    /// For each principal axis, the vector on which it is 1 and the others are 0.
    basis: Vec<Vec<f64>>,
    /// How often each facet has had to move.
    moves: Vec<u32>,
}

impl Hull {
    /// `framed` tells the coordinates that principal axes may mix.
    pub fn around(sets: &[Rc<Set>], framed: impl Fn(usize) -> bool, directions: &[Form], scale: &[f64]) -> Self {
        let size = scale.len();
        let bounds = |i: usize| sets.iter().fold(NOTHING, |range, set| join(range, set.bounds[i]));
        let wide = |i: &usize| framed(*i) && (1e-9 * scale[*i]..f64::INFINITY).contains(&width(bounds(*i)));
        let framed: Vec<usize> = (0..size).filter(wide).collect();
        let (mut forms, mut basis): (Vec<Form>, _) = ((0..size).map(Form::unit).collect(), Vec::new());
        if (2..=FRAMED).contains(&framed.len()) {
            let units: Vec<f64> = framed.iter().map(|i| width(bounds(*i))).collect();
            let scaled = |of: &dyn Fn(usize) -> f64| DVector::from_fn(framed.len(), |k, _| of(framed[k]) / units[k]);
            let mut moments = DMatrix::zeros(framed.len(), framed.len());
            for set in sets {
                let offset = scaled(&|i| halves(set.bounds[i]).0 - halves(bounds(i)).0);
                for vector in set.generators().map(|column| scaled(&|i| column[i])).chain([offset]) {
                    moments.ger(1.0, &vector, &vector, 1.0);
                }
            }
            let eigen = moments.iter().all(|it| it.is_finite()).then(|| moments.try_symmetric_eigen(1e-14, 2000));
            for axis in eigen.flatten().iter().flat_map(|eigen| eigen.eigenvectors.column_iter()) {
                let terms = framed.iter().zip(&units).zip(axis).map(|((i, unit), weight)| (*i, weight / unit));
                forms.push(Form { terms: terms.collect(), constant: 0.0 });
                let mut vector = vec![0.0; size];
                framed.iter().zip(&units).zip(axis).for_each(|((i, unit), weight)| vector[*i] = weight * unit);
                basis.push(vector);
            }
        }
        forms.extend(directions.iter().cloned());
        let moves = vec![0; forms.len()];
        let mut hull = Self { facets: forms.into_iter().map(|form| (form, NOTHING)).collect(), size, basis, moves };
        for set in sets {
            let ranges = hull.ranges(set);
            hull.facets.iter_mut().zip(ranges).for_each(|(facet, range)| facet.1 = join(facet.1, range));
        }
        hull
    }

    /// Ranges that hold the set's values, and are close where they pass the facets'.
    fn ranges(&self, set: &Rc<Set>) -> Vec<Interval> {
        let Some(mut probe) = Probe::new(set.clone(), &[]) else { return vec![NOTHING; self.facets.len()] };
        let others = self.facets[self.size..].iter().map(|(form, range)| probe.range_beyond(form, *range));
        set.bounds.iter().copied().chain(others).collect()
    }

    pub fn bounds(&self) -> impl Iterator<Item = Interval> {
        self.facets[..self.size].iter().map(|facet| facet.1)
    }

    /// Whether it contains the set, on all coordinates but `time`.
    pub fn contains(&self, set: &Rc<Set>, time: usize) -> bool {
        let within = |inner: Interval, outer: Interval| outer.0 <= inner.0 && inner.1 <= outer.1;
        self.bounds().zip(&set.bounds).enumerate().all(|(i, (outer, inner))| i == time || within(*inner, outer))
            && self.ranges(set).iter().zip(&self.facets).skip(self.size).all(|(inner, facet)| within(*inner, facet.1))
    }

    /// The unit that a facet is measured in, and whether all its coordinates have steady rates.
    fn nature(form: &Form, site: &Site, scale: &[f64]) -> (f64, bool) {
        (form.size(scale), form.terms.iter().all(|term| site.steady(term.0).is_some()))
    }

    /// Adds a little room on each side, so that sets that converge end up inside.
    pub fn loosen(&mut self, site: &Site, level: Level, scale: &[f64]) {
        for (form, range) in &mut self.facets {
            let (unit, steady) = Self::nature(form, site, scale);
            if range.0 < range.1 && !steady {
                let room = 0.25 * level.tolerance() * width(*range) + 1e-8 * unit;
                *range = (range.0 - room, range.1 + room);
            }
        }
    }

    /// Takes in a set. A facet goes further each time that it has to move, and in the end is given up.
    pub fn widen(&mut self, set: &Rc<Set>, site: &Site, level: Level, scale: &[f64]) {
        let ranges = self.ranges(set);
        for (((form, range), new), moves) in self.facets.iter_mut().zip(ranges).zip(&mut self.moves) {
            let (wider, (unit, steady)) = (join(*range, new), Self::nature(form, site, scale));
            if wider == *range {
                continue;
            }
            // A change takes its time to pass through many coordinates, and begins as a ripple.
            *moves += u32::from(steady || width(wider) < 2.0 * width(*range));
            let (gentle, late) =
                if steady { (2 + 2 * level.0, 6) } else { (2 + 2 * level.0 + self.size as u32 / 8, 24) };
            let boost = (f64::from(*moves) - f64::from(gentle)).exp2();
            let room = |growth: f64| match growth {
                _ if growth <= 0.0 || growth.is_nan() => 0.0,
                _ if *moves > gentle + late => f64::INFINITY,
                _ if steady && *moves == 1 => 0.0,
                _ => {
                    (0.25 * level.tolerance() * width(wider).min(unit) + 1e-8 * unit) * boost.max(1.0)
                        + growth * boost.min(4.0) / 4.0
                }
            };
            *range = (wider.0 - room(range.0 - wider.0), wider.1 + room(wider.1 - range.1));
        }
    }

    /// As a set: the smaller of the two boxes, cut by the other facets.
    pub fn to_set(&self) -> Option<Set> {
        let bounds: Vec<Interval> = self.bounds().collect();
        bounds.iter().all(|(low, high)| low <= high).then_some(())?;
        let (mut set, (axes, others)) = (Set::of_box(bounds), self.facets[self.size..].split_at(self.basis.len()));
        let framed = axes.first().map_or(&[][..], |axis| &axis.0.terms);
        let length =
            |vector: &[f64]| framed.iter().map(|(i, _)| (vector[*i] / set.blur[*i]).powi(2)).sum::<f64>().sqrt();
        let volume: f64 = axes.iter().zip(&self.basis).map(|(it, vector)| (halves(it.1).1 * length(vector)).ln()).sum();
        let turned = volume < -0.1 && framed.iter().all(|(i, _)| !set.loose[*i]);
        if turned {
            framed.iter().for_each(|(i, _)| (set.columns[*i], set.blur[*i]) = (0.0, 0.0));
            for ((_, range), vector) in axes.iter().zip(&self.basis) {
                let (middle, radius) = halves(*range);
                set.columns.iter_mut().zip(vector).for_each(|(centre, entry)| *centre += middle * entry);
                set.columns.extend(vector.iter().map(|entry| radius * entry));
                // The axes are orthonormal only up to rounding.
                for (i, _) in framed {
                    let unit = self.basis.iter().map(|vector| vector[*i].abs()).fold(0.0, f64::max);
                    set.blur[*i] += 64.0 * ROUNDING * (middle.abs() + radius) * unit;
                }
            }
        }
        let sides = axes.iter().filter(|_| !turned).chain(others).filter(|facet| facet.1 != EVERYTHING);
        let sides = sides.flat_map(|(form, (low, high))| [(form.negated(), *low), (form.clone(), -high)]);
        let sides = sides.filter(|side| side.1.is_finite());
        set.cut(
            &sides
                .map(|(form, shift)| Condition::new(Form { constant: form.constant + shift, ..form }))
                .collect::<Vec<_>>(),
        )
    }
}
