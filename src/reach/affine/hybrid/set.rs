//! Sets of states as constrained zonotopes: `{c + Gξ + e : |ξ| ≤ 1, |e| ≤ blur, rows on ξ}`, within a box.
//!
//! Linear maps and constraints are exact on them. Each other operation only adds points.

use super::super::form::Form;
use super::condition::{Condition, ROUNDING, clip, on_box};
use crate::math::Relation;
use crate::math::float::{EVERYTHING, Interval, Row, halves, meet, sparse_dot, width};

/// How many rows a set keeps between stays, at least.
const ROWS: usize = 16;

#[derive(Clone)]
pub struct Set {
    /// The centre, then the generators.
    pub columns: Vec<f64>,
    pub blur: Vec<f64>,
    pub rows: Vec<Row>,
    pub bounds: Vec<Interval>,
    /// The coordinates on which only the box says anything.
    pub loose: Vec<bool>,
}

/// `Σ |column|`.
pub fn radii(size: usize, columns: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; size];
    for column in columns.chunks_exact(size) {
        sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += entry.abs());
    }
    sums
}

/// The greatest value of a row's terms.
pub fn spread(row: &Row) -> f64 {
    row.terms.iter().map(|term| term.1.abs()).sum()
}

/// How far a row cuts into the cube, from 0 for not at all to above 1 for leaving nothing.
pub fn depth(row: &Row) -> f64 {
    let (spread, room) = (spread(row), row.high.min(-row.low));
    if room >= spread { 0.0 } else { 0.5 * (spread - room) / spread }
}

impl Set {
    pub fn of_box(bounds: Vec<Interval>) -> Self {
        let size = bounds.len();
        let mut set =
            Self { columns: vec![0.0; size], blur: vec![0.0; size], rows: Vec::new(), bounds, loose: vec![true; size] };
        (0..size).for_each(|i| set.forget(i));
        set
    }

    pub fn size(&self) -> usize {
        self.bounds.len()
    }

    pub fn count(&self) -> usize {
        self.columns.len() / self.size() - 1
    }

    pub fn generators(&self) -> std::slice::ChunksExact<'_, f64> {
        self.columns[self.size()..].chunks_exact(self.size())
    }

    /// The radius of the zonotope on each coordinate.
    pub fn radii(&self) -> Vec<f64> {
        let mut radii = radii(self.size(), &self.columns[self.size()..]);
        radii.iter_mut().zip(&self.blur).for_each(|(radius, blur)| *radius += blur);
        radii
    }

    /// The greatest size of each coordinate on the zonotope.
    pub fn sizes(&self) -> Vec<f64> {
        self.radii().iter().zip(&self.columns).map(|(radius, centre)| radius + centre.abs()).collect()
    }

    /// Keeps only the box on a coordinate.
    pub fn forget(&mut self, i: usize) {
        let (size, (middle, radius)) = (self.size(), halves(self.bounds[i]));
        self.columns[i..].iter_mut().step_by(size).for_each(|entry| *entry = 0.0);
        self.loose[i] = !radius.is_finite();
        (self.columns[i], self.blur[i]) = if self.loose[i] { (0.0, 0.0) } else { (middle, radius) };
    }

    /// With one value for a coordinate.
    pub fn at(mut self, i: usize, value: f64) -> Self {
        self.bounds[i] = (value, value);
        self.forget(i);
        self
    }

    /// In parts, after halving this often along the generator that is largest for its coordinates.
    pub fn split(mut self, times: u32) -> Vec<Self> {
        self.sharpen();
        let (size, radii, sizes, mut parts) = (self.size(), self.radii(), self.sizes(), vec![self]);
        let share = |column: &[f64]| {
            (0..size).filter(|i| radii[*i] > 1e-9 * sizes[*i]).map(|i| column[i].abs() / radii[i]).fold(0.0, f64::max)
        };
        for _ in 0..times {
            let widest = parts[0].generators().map(share).enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            let Some((j, _)) = widest.filter(|it| it.1 > 1e-3) else { break };
            let half = |set: &Self, sign: f64| {
                let mut set = set.clone();
                for i in 0..size {
                    set.columns[(j + 1) * size + i] *= 0.5;
                    set.columns[i] += sign * set.columns[(j + 1) * size + i];
                    set.blur[i] += f64::EPSILON * set.columns[i].abs();
                }
                for Row { terms, low, high } in &mut set.rows {
                    for (_, weight) in terms.iter_mut().filter(|term| term.0 == j) {
                        *weight *= 0.5;
                        let error = ROUNDING * weight.abs();
                        (*low, *high) = (*low - sign * *weight - error, *high - sign * *weight + error);
                    }
                }
                set
            };
            parts = parts.iter().flat_map(|set| [half(set, -1.0), half(set, 1.0)]).collect();
        }
        parts
    }

    /// Turns the blur into generators. That on the constant 1 is only rounding of its box.
    pub fn sharpen(&mut self) {
        let size = self.size();
        for i in 0..size {
            let blur = std::mem::take(&mut self.blur[i]);
            if blur != 0.0 && !self.loose[i] && i + 1 < size {
                self.columns.extend((0..size).map(|j| if i == j { blur } else { 0.0 }));
            }
        }
    }

    /// A form as weights on `ξ` and then on the blur, and the range of what is left: its value at the
    /// centre, its terms on loose coordinates, and rounding.
    pub fn pull(&self, form: &Form, bounds: &[Interval]) -> (Vec<(usize, f64)>, Interval) {
        let (loose, tight): (Vec<_>, Vec<_>) = form.terms.iter().partition(|term| self.loose[term.0]);
        let on_blur = tight.iter().map(|(i, weight): &(usize, f64)| (self.count() + i, weight * self.blur[*i]));
        let weights = self.generators().map(|column| sparse_dot(&tight, column)).enumerate().chain(on_blur);
        let weights: Vec<_> = weights.filter(|term| term.1 != 0.0).collect();
        let size: f64 = tight.iter().map(|(i, weight)| (weight * self.columns[*i]).abs()).sum();
        let error = ROUNDING * (size + form.constant.abs() + weights.iter().map(|term| term.1.abs()).sum::<f64>());
        let (middle, (low, high)) = (sparse_dot(&tight, &self.columns) + form.constant, on_box(&loose, 0.0, bounds));
        (weights, meet(EVERYTHING, (middle + low - error, middle + high + error)))
    }

    /// A condition as a row on `ξ` and the blur.
    pub fn row(&self, condition: &Condition, bounds: &[Interval]) -> Row {
        let (terms, (low, high)) = self.pull(&condition.form, bounds);
        Row { terms, low: if condition.relation == Relation::Eq { -high } else { f64::NEG_INFINITY }, high: -low }
    }

    /// The part that satisfies the conditions, unless that is plainly empty. It has no blur.
    pub fn cut(mut self, conditions: &[Condition]) -> Option<Self> {
        clip(&mut self.bounds, conditions).then_some(())?;
        self.sharpen();
        for condition in conditions {
            let mut row = self.row(condition, &self.bounds);
            let count = self.count();
            let blurred: f64 = row.terms.extract_if(.., |term| term.0 >= count).map(|term| term.1.abs()).sum();
            (row.low, row.high) = (row.low - blurred, row.high + blurred);
            match depth(&row) {
                0.0 => {}
                depth if depth > 1.0 + 1e-12 => return None,
                _ if self.eliminate(&row) => {}
                _ => self.rows.push(row),
            }
        }
        self.sharpen();
        Some(self)
    }

    /// Solves an equation for its weightiest `ξ`, whose bounds become a row, and which then stands
    /// for the equation's own slack. False if that would make the zonotope much larger.
    fn eliminate(&mut self, row: &Row) -> bool {
        let Some(&(pivot, lead)) = row.terms.iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) else {
            return false;
        };
        let (middle, slack) = halves((row.low, row.high));
        if !slack.is_finite() || slack > 1e-3 * lead.abs() || spread(row) > 5.0 * lead.abs() {
            return false;
        }
        let (size, sizes, shift) = (self.size(), self.sizes(), middle / lead);
        let value: Vec<_> = row.terms.iter().map(|&(j, a)| (j, if j == pivot { slack } else { -a } / lead)).collect();
        let column = self.columns[(pivot + 1) * size..][..size].to_vec();
        self.columns[(pivot + 1) * size..][..size].fill(0.0);
        for (at, factor) in value.iter().map(|(j, factor)| (j + 1, *factor)).chain([(0, shift)]) {
            self.columns[at * size..].iter_mut().zip(&column).for_each(|(entry, own)| *entry += factor * own);
        }
        for i in (0..size).filter(|i| column[*i] != 0.0) {
            self.blur[i] += 4.0 * ROUNDING * sizes[i];
        }
        self.rows.push(Row { terms: vec![(pivot, 1.0)], low: -1.0, high: 1.0 });
        let value = Form { terms: value, constant: shift };
        for other in &mut self.rows {
            let Some(at) = other.terms.iter().position(|term| term.0 == pivot) else { continue };
            let error = 8.0 * ROUNDING * spread(other);
            let (weight, terms) = (other.terms.remove(at).1, std::mem::take(&mut other.terms));
            let sum = Form::sum([(1.0, &Form { terms, constant: 0.0 }), (weight, &value)]);
            *other = Row {
                terms: sum.terms,
                low: other.low - sum.constant - error,
                high: other.high - sum.constant + error,
            };
        }
        true
    }

    /// Ready for a stay: within the walls, with no blur, and with about `most` generators at most.
    pub fn settled(mut self, walls: &[Condition], most: usize, scale: &[f64]) -> Option<Self> {
        clip(&mut self.bounds, walls).then_some(())?;
        for (i, radius) in self.radii().into_iter().enumerate() {
            let (centre, size) = (self.columns[i], self.columns[i].abs() + radius);
            if !self.loose[i] {
                let radius = radius + ROUNDING * size;
                self.bounds[i] = meet(self.bounds[i], (centre - radius, centre + radius));
            }
            (self.bounds[i].0 <= self.bounds[i].1).then_some(())?;
            if self.loose[i] || width(self.bounds[i]) <= 0.05 * radius || !size.is_finite() {
                self.forget(i);
            }
        }
        self.reduce(most, scale);
        self.sharpen();
        let mut cuts = walls.to_vec();
        cuts.retain(|wall| wall.single.is_none());
        for (i, radius) in self.radii().into_iter().enumerate().filter(|(i, _)| !self.loose[*i]) {
            for (sign, end) in [(-1.0, self.bounds[i].0), (1.0, self.bounds[i].1)] {
                if sign * (end - self.columns[i]) < 0.98 * radius && radius > 1e-9 * end.abs() {
                    cuts.push(Condition::new(Form { terms: vec![(i, sign)], constant: -sign * end }));
                }
            }
        }
        let mut set = self.cut(&cuts)?;
        set.rows.retain(|row| depth(row) > 0.005);
        set.rows.sort_by(|a, b| depth(b).total_cmp(&depth(a)));
        set.rows.dedup_by(|a, b| a.terms == b.terms && a.low <= b.low && a.high >= b.high);
        set.rows.truncate(ROWS + (most / set.size() / 4).min(32));
        Some(set)
    }

    /// Drops the generators that are zero. Past `most`, it also gives up those that cost least: each
    /// is a multiple of a recent one, which grows by that, plus a rest that goes into the blur.
    fn reduce(&mut self, most: usize, scale: &[f64]) {
        let (size, count, radii) = (self.size(), self.count(), self.radii());
        let units: Vec<f64> = (0..size).map(|i| 1.0 / (radii[i] + 1e-15 * scale[i] + 1e-300)).collect();
        let mut used = vec![false; count];
        self.rows.iter().flat_map(|row| &row.terms).for_each(|term| used[term.0] = true);
        let old = self.columns.split_off(size);
        let column = |j: usize| &old[j * size..][..size];
        let loss = |j: usize, (other, factor): (usize, f64)| {
            let rest =
                column(j).iter().zip(column(other)).zip(&units).map(|((a, b), unit)| (a - factor * b).abs() * unit);
            let (sum, largest) = rest.fold((0.0, 0.0f64), |(sum, largest), part| (sum + part, largest.max(part)));
            sum - if factor == 0.0 && !used[j] { 0.9 * largest } else { 0.0 }
        };
        let dot = |a: usize, b: usize| {
            column(a).iter().zip(column(b)).zip(&units).map(|((a, b), unit)| a * unit * b * unit).sum::<f64>()
        };
        let best = |j: usize, others: &mut dyn Iterator<Item = usize>| {
            let along = others.filter(|k| !used[*k]).map(|k| (k, dot(j, k) / dot(k, k))).filter(|it| it.1.abs() <= 4.0);
            let choices = [(j, 0.0)].into_iter().chain(along).map(|choice| (loss(j, choice), choice));
            choices.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((0.0, (j, 0.0)))
        };
        let mut limit = None;
        if count > most {
            let mut losses: Vec<f64> = (0..count).map(|j| best(j, &mut (j.saturating_sub(3)..j)).0).collect();
            losses.sort_by(f64::total_cmp);
            limit = Some(losses[count - 1 - most / 2]);
        }
        let (mut kept, mut places, mut growth) = (Vec::new(), vec![None; count], vec![1.0; count]);
        for j in (0..count).filter(|j| column(*j).iter().any(|entry| *entry != 0.0)) {
            let choice = limit.map(|limit| (limit, best(j, &mut kept.iter().rev().take(3).copied())));
            if let Some((_, (_, (other, factor)))) = choice.filter(|(limit, (loss, _))| loss <= limit) {
                growth[other] += factor.abs() * (1.0 + ROUNDING);
                for ((blur, a), b) in self.blur.iter_mut().zip(column(j)).zip(column(other)) {
                    *blur += (a - factor * b).abs() + ROUNDING * a.abs();
                }
            } else {
                places[j] = Some(kept.len());
                kept.push(j);
            }
        }
        for j in kept {
            self.columns.extend(column(j).iter().map(|entry| entry * growth[j]));
        }
        for Row { terms, low, high } in &mut self.rows {
            terms.retain_mut(|(j, weight)| {
                match places[*j] {
                    Some(place) => *j = place,
                    None => {
                        (*low, *high) = (*low - weight.abs(), *high + weight.abs());
                        return false;
                    }
                }
                true
            });
        }
    }
}
