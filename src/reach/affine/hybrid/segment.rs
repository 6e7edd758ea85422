//! The states of a stay at one time, and over one step.
//!
//! At time `t` they are `e^{At}X ⊕ V(t)`, where `V(t) = ∫₀ᵗ e^{As}B·[−1, 1] ds` only grows. The first part
//! is mapped exactly and the second is only added to, so nothing is wrapped twice within a stay.

use std::cell::OnceCell;
use std::rc::Rc;

use super::super::form::Form;
use super::condition::{Condition, ROUNDING, clip, on_box};
use super::probe::Probe;
use super::set::{Set, radii};
use super::site::Site;
use crate::math::float::{EVERYTHING, FLUSHED, Interval, Row, Strides, jitter, join, meet, sparse_dot, upper};

/// With two, it is unlikely that both miss a growing mode.
const PROBES: usize = 2;

/// What holds throughout a stay.
pub struct Course<'a> {
    pub site: &'a Site,
    pub strides: Rc<Strides>,
    pub entry: Vec<Interval>,
    pub lasting: Vec<Interval>,
    pub loose: Vec<bool>,
    /// On the generators of the entry set. They hold for the runs that have come this far.
    pub rows: Vec<Row>,
    /// The generators of `V`, up to the end of the step last tried.
    pub pushes: Vec<f64>,
}

pub struct Knot {
    pub time: f64,
    /// The centre and the generators of `e^{At}X`, with its radii and a bound on its second derivative.
    pub columns: Vec<f64>,
    pub radii: Vec<f64>,
    bend: Vec<f64>,
    /// `e^{At}B`.
    gains: Vec<f64>,
    /// How many entries of [`Course::pushes`] belong to it, their radii, and the box that `V` has besides.
    pub used: usize,
    pub pushed: Vec<f64>,
    pub blur: Vec<f64>,
    /// For rounding: the greatest size of each coordinate's terms so far, and the margin.
    peaks: Vec<f64>,
    margin: Vec<f64>,
    /// Vectors that each step maps, and disturbs as rounding would. They show how the flow amplifies
    /// errors, which the states do not where they rest near an unstable equilibrium.
    probes: Vec<f64>,
    /// The greatest size that the probes have had on each coordinate.
    amplified: Vec<f64>,
    steps: usize,
}

fn bend(site: &Site, size: usize, columns: &[f64]) -> Vec<f64> {
    radii(size, &site.strides.derivative(&site.strides.derivative(columns)))
}

impl Knot {
    pub fn first(site: &Site, set: &Set) -> Self {
        let (size, columns) = (set.size(), set.columns.clone());
        let (zero, gains, bend) = (vec![0.0; size], site.gains.clone(), bend(site, size, &columns));
        let [pushed, blur, amplified] = [(); 3].map(|()| zero.clone());
        let margin = set.sizes().iter().map(|size| 2.0 * ROUNDING * size).collect();
        Self {
            time: 0.0,
            columns,
            radii: set.radii(),
            bend,
            gains,
            used: 0,
            pushed,
            blur,
            peaks: zero,
            margin,
            probes: vec![0.0; PROBES * size],
            amplified,
            steps: 0,
        }
    }

    /// The greatest size of a coordinate.
    pub fn size(&self, i: usize) -> f64 {
        self.columns[i].abs() + self.radii[i] + self.pushed[i] + self.blur[i]
    }

    /// The knot after a step, and how far `e^{At}x` can be from its chord on the step.
    ///
    /// A function is within `h²/8 · max |f''|` of its chord, and `x'' = e^{Aτ}A²x(0)`. The same holds for
    /// `e^{As}B`, whose chord is its mean plus `(s/h − ½)` times its change, with `∫|s/h − ½| ds = h/4`.
    pub fn after(&self, course: &mut Course, length: f64, time: f64) -> (Self, Vec<f64>) {
        let (site, size) = (course.site, self.radii.len());
        let stride = course.strides.of(length);
        let sag =
            |bend: &[f64]| stride.bound(bend).into_iter().map(|it| length * length / 8.0 * it).collect::<Vec<_>>();
        let (columns, mut gains) = (stride.advance(&self.columns), Vec::new());
        let (mut pushed, mut blur) = (self.pushed.clone(), self.blur.clone());
        course.pushes.truncate(self.used);
        if !self.gains.is_empty() {
            gains = stride.advance(&self.gains);
            for ((first, last), i) in self.gains.iter().zip(&gains).zip((0..size).cycle()) {
                let push = 0.5 * length * (first + last);
                course.pushes.push(push);
                pushed[i] += push.abs();
                blur[i] += 0.25 * length * (last - first).abs();
            }
            blur.iter_mut().zip(sag(&bend(site, size, &self.gains))).for_each(|(blur, sag)| *blur += length * sag);
        }
        let sizes: Vec<f64> = (0..size).map(|i| self.columns[i].abs() + self.radii[i] + pushed[i]).collect();
        let peaks: Vec<f64> = stride.bound(&sizes).iter().zip(&self.peaks).map(|(a, b)| upper(*a, *b)).collect();
        let moves = |i: &usize| site.steady(*i).is_none() && !course.loose[*i];
        let weights = &course.strides.weights;
        let tail = 1e-19 * (0..size).filter(moves).map(|i| peaks[i] / weights[i]).fold(0.0, f64::max);
        let operations = (self.steps + size + 8) as f64 + course.strides.norm * time;
        let (mut probes, weight) = (self.probes.clone(), 1.0 + course.strides.norm * length);
        for (at, probe) in probes.iter_mut().enumerate().filter(|(at, _)| moves(&(at % size)) && peaks[at % size] > 0.0)
        {
            *probe += weight * jitter(at) * (sizes[at % size] + FLUSHED / f64::EPSILON);
        }
        let probes = stride.advance(&probes);
        let amplified: Vec<f64> =
            radii(size, &probes).iter().zip(&self.amplified).map(|(a, b)| upper(*a, *b)).collect();
        let margin = (0..size).map(|i| {
            let tail = if moves(&i) { tail * weights[i] } else { 0.0 };
            operations * (2.0 * ROUNDING * peaks[i] + tail) + 16.0 * ROUNDING * amplified[i]
        });
        let knot = Self {
            time,
            radii: radii(size, &columns[size..]),
            bend: bend(site, size, &columns),
            used: course.pushes.len(),
            margin: margin.collect(),
            steps: self.steps + 1,
            columns,
            gains,
            pushed,
            blur,
            peaks,
            probes,
            amplified,
        };
        (knot, sag(&self.bend))
    }
}

/// The states between two knots, which may be the same.
pub struct Segment<'a> {
    course: &'a Course<'a>,
    pub ends: [&'a Knot; 2],
    /// How far they can be from the chords, apart from the generators of `V`.
    blur: Vec<f64>,
    pub bounds: Vec<Interval>,
    /// How far the centre moves, as a share of the scale.
    pub stride: f64,
    set: OnceCell<Rc<Set>>,
}

impl<'a> Segment<'a> {
    pub fn new(course: &'a Course<'a>, ends: [&'a Knot; 2], sag: Option<&[f64]>) -> Self {
        let (size, last) = (course.entry.len(), ends[1]);
        let blur: Vec<f64> = (0..size).map(|i| sag.map_or(0.0, |it| it[i]) + last.blur[i] + last.margin[i]).collect();
        let range = |i: usize| {
            let at = |knot: &Knot| {
                let radius = knot.radii[i] + last.pushed[i] + blur[i];
                meet(EVERYTHING, (knot.columns[i] - radius, knot.columns[i] + radius))
            };
            let mut range = if course.loose[i] { EVERYTHING } else { join(at(ends[0]), at(last)) };
            if let Some(rate) = course.site.steady(i) {
                let shifted = |knot: &Knot| on_box(&[(i, 1.0)], rate * knot.time, &course.entry);
                range = meet(range, join(shifted(ends[0]), shifted(last)));
            }
            meet(range, course.lasting[i])
        };
        Self { course, ends, bounds: (0..size).map(range).collect(), blur, stride: 0.0, set: OnceCell::new() }
    }

    /// The values of a form, without the rows. On a chord they are greatest at an end.
    pub fn range(&self, form: &Form) -> Interval {
        let boxed = on_box(&form.terms, form.constant, &self.bounds);
        if form.terms.len() < 2 || form.terms.iter().any(|term| self.course.loose[term.0]) {
            return boxed;
        }
        let size = self.bounds.len();
        let rest = self.slack(form);
        let at = |knot: &Knot| {
            let radius = rest + extent(form, size, &knot.columns[size..]);
            let middle = sparse_dot(&form.terms, &knot.columns) + form.constant;
            meet(EVERYTHING, (middle - radius, middle + radius))
        };
        meet(boxed, join(at(self.ends[0]), at(self.ends[1])))
    }

    /// How much `V`, the blur and rounding can add to a form.
    pub fn slack(&self, form: &Form) -> f64 {
        let pushes = extent(form, self.bounds.len(), &self.course.pushes[..self.ends[1].used]);
        let blur: f64 = form.terms.iter().map(|(i, weight)| weight.abs() * self.blur[*i]).sum();
        pushes + blur + ROUNDING * form.constant.abs()
    }

    /// How far each coordinate can be from the product of the mean generators and the centre's chord.
    pub fn twist(&self) -> Vec<f64> {
        let (size, mut sums) = (self.bounds.len(), vec![0.0; self.bounds.len()]);
        let [first, last] = self.ends.map(|knot| knot.columns[size..].chunks_exact(size));
        for (first, last) in first.zip(last) {
            sums.iter_mut().zip(first).zip(last).for_each(|((sum, a), b)| *sum += 0.5 * (b - a).abs());
        }
        sums
    }

    /// As a set. Its generators are those of the entry set, those of `V`, and one for the time.
    pub fn set(&self) -> Rc<Set> {
        let build = || {
            let (size, [first, last], course) = (self.bounds.len(), self.ends, self.course);
            let pairs = first.columns.iter().zip(&last.columns);
            let mut columns: Vec<f64> = pairs.clone().map(|(a, b)| 0.5 * (a + b)).collect();
            columns.extend_from_slice(&course.pushes[..last.used]);
            columns.extend(pairs.take(size).map(|(a, b)| 0.5 * (b - a)));
            let blur = self.twist().iter().zip(&self.blur).map(|(twist, blur)| twist + blur).collect();
            Rc::new(Set {
                columns,
                blur,
                rows: course.rows.clone(),
                bounds: self.bounds.clone(),
                loose: course.loose.clone(),
            })
        };
        self.set.get_or_init(build).clone()
    }

    /// Whether some state may satisfy the conditions, by their ranges alone.
    pub fn may_meet(&self, conditions: &[Condition]) -> bool {
        let apart = |(i, (low, high)): (usize, Interval)| self.bounds[i].0 > high || self.bounds[i].1 < low;
        !conditions.iter().filter_map(|it| it.single).any(apart)
            && clip(&mut self.bounds.clone(), conditions)
            && !conditions.iter().any(|it| it.single.is_none() && it.rejects(self.range(&it.form)))
    }

    /// The part that satisfies the conditions, unless it is empty.
    pub fn probe(&self, conditions: &[Condition]) -> Option<Probe> {
        self.may_meet(conditions).then(|| Probe::new(self.set(), conditions))?
    }
}

impl Course<'_> {
    /// Rows on the generators of `V` at a knot. Each of those stands for the mean of an input over
    /// one step, and the means satisfy the couplings. So do their weighted sums over blocks of steps.
    pub fn couplings(&self, knot: &Knot, blocks: usize) -> Vec<Row> {
        let (size, mut rows) = (self.entry.len(), Vec::new());
        let (own, inputs) = (knot.columns.len() / size - 1, self.site.gains.len() / size);
        for coupling in &self.site.couplings {
            let share =
                |column: &[f64]| column.iter().zip(&knot.pushed).map(|(a, all)| a.abs() / (all + 1e-300)).sum::<f64>();
            let steps = self.pushes[..knot.used].chunks_exact(inputs * size);
            let weight =
                |step: &[f64]| coupling.terms.iter().map(|(at, _)| share(&step[at * size..][..size])).sum::<f64>();
            let weights: Vec<(usize, f64)> = steps.map(weight).enumerate().collect();
            for block in weights.chunks(weights.len().div_ceil(blocks).max(1)) {
                let terms = block.iter().flat_map(|&(step, weight)| {
                    coupling.terms.iter().map(move |(at, a)| (own + step * inputs + at, weight * a))
                });
                let high = -coupling.constant * block.iter().map(|it| it.1).sum::<f64>();
                rows.push(Row { terms: terms.collect(), low: f64::NEG_INFINITY, high });
            }
        }
        rows
    }
}

/// `Σ |form · column|`.
fn extent(form: &Form, size: usize, columns: &[f64]) -> f64 {
    columns.chunks_exact(size).map(|column| sparse_dot(&form.terms, column).abs()).sum()
}
