//! Polyhedral cones in double description, kept minimal by the method of Motzkin and Chernikova.

use std::cmp::Ordering;

use super::bits::{Bits, is_subset};
use super::row::Row;
use crate::math::{Exhausted, Meter};

/// `span(lines) + cone(rays)`, which is also `{x : equations·x = 0, facets·x ≥ 0}`. No row is redundant.
#[derive(Clone, Debug)]
pub struct Cone {
    pub width: usize,
    pub lines: Vec<Row>,
    pub rays: Vec<Row>,
    pub equations: Vec<Row>,
    pub facets: Vec<Row>,
    /// By ray, the facets that it lies on.
    incidence: Bits,
}

impl Cone {
    pub fn everything(width: usize) -> Self {
        let lines = (0..width).map(|at| Row::unit(width, at)).collect();
        Self { width, lines, rays: Vec::new(), equations: Vec::new(), facets: Vec::new(), incidence: Bits::new(0, 0) }
    }

    pub fn generated(width: usize, lines: &[Row], rays: &[Row], meter: &Meter) -> Result<Self, Exhausted> {
        Ok(Self::everything(width).cut(lines, rays, meter)?.dual())
    }

    /// The polar cone, in which generators and constraints change places.
    fn dual(self) -> Self {
        let Self { width, lines, rays, equations, facets, incidence } = self;
        let incidence = incidence.transposed(facets.len());
        Self { width, lines: equations, rays: facets, equations: lines, facets: rays, incidence }
    }

    /// With more generators.
    pub fn extended(self, lines: &[Row], rays: &[Row], meter: &Meter) -> Result<Self, Exhausted> {
        Ok(self.dual().cut(lines, rays, meter)?.dual())
    }

    /// With further coordinates, which are free.
    pub fn widened(&self, width: usize) -> Self {
        let wide = |rows: &[Row]| rows.iter().map(|row| row.resized(width, 0)).collect::<Vec<_>>();
        let mut lines = wide(&self.lines);
        lines.extend((self.width..width).map(|at| Row::unit(width, at)));
        let (rays, equations, facets) = (wide(&self.rays), wide(&self.equations), wide(&self.facets));
        Self { width, lines, rays, equations, facets, incidence: self.incidence.clone() }
    }

    pub fn size(&self) -> usize {
        let rows = [&self.lines, &self.rays, &self.equations, &self.facets].into_iter().flatten();
        200 + self.incidence.size() + rows.map(Row::size).sum::<usize>()
    }

    /// Whether `row·x ≥ 0` throughout.
    pub fn satisfies(&self, row: &Row) -> bool {
        self.rays.iter().all(|ray| row.sign(ray).is_ge()) && self.lines.iter().all(|line| row.sign(line).is_eq())
    }

    /// Whether `row·x = 0` throughout.
    pub fn annuls(&self, row: &Row) -> bool {
        self.rays.iter().chain(&self.lines).all(|generator| row.sign(generator).is_eq())
    }

    pub fn has_ray(&self, ray: &Row) -> bool {
        self.facets.iter().all(|row| row.sign(ray).is_ge()) && self.equations.iter().all(|row| row.sign(ray).is_eq())
    }

    pub fn has_line(&self, line: &Row) -> bool {
        self.facets.iter().chain(&self.equations).all(|row| row.sign(line).is_eq())
    }

    /// With more constraints.
    pub fn cut(mut self, equations: &[Row], facets: &[Row], meter: &Meter) -> Result<Self, Exhausted> {
        let (known, mut signs) = ((self.equations.len(), self.facets.len()), Vec::new());
        for (row, is_equation) in equations.iter().map(|row| (row, true)).chain(facets.iter().map(|row| (row, false))) {
            meter.spend((4 + self.rays.len() + self.lines.len()) * row.size() / 32)?;
            self.incidence.reserve(self.facets.len());
            match self.lines.iter().position(|line| row.sign(line).is_ne()) {
                Some(at) => self.cut_line(row, is_equation, at),
                None => {
                    signs.clear();
                    signs.extend(self.rays.iter().map(|ray| row.sign(ray)));
                    self.cut_rays(row, is_equation, &signs, meter)?;
                }
            }
        }
        if known != (self.equations.len(), self.facets.len()) {
            meter.spend(self.facets.len() * self.facets.len() / 4)?;
            self.tidy();
        }
        Ok(self)
    }

    /// All other generators slide along the line into the hyperplane, and half of the line is left.
    fn cut_line(&mut self, row: &Row, is_equation: bool, at: usize) {
        let line = self.lines.remove(at);
        for other in self.lines.iter_mut().chain(&mut self.rays).filter(|other| row.sign(other).is_ne()) {
            *other = row.cancel(&line, other);
        }
        if is_equation {
            return self.equations.push(row.clone());
        }
        (0..self.rays.len()).for_each(|ray| self.incidence.set(ray, self.facets.len()));
        self.incidence.push_prefix(self.facets.len());
        self.rays.push(if row.sign(&line).is_gt() { line } else { line.negated() });
        self.facets.push(row.clone());
    }

    /// Each edge between a ray above the hyperplane and one below gives a ray in it. Two rays span
    /// an edge exactly if no third lies on all the facets that they share.
    fn cut_rays(&mut self, row: &Row, is_equation: bool, signs: &[Ordering], meter: &Meter) -> Result<(), Exhausted> {
        let (any_above, any_below) = (signs.contains(&Ordering::Greater), signs.contains(&Ordering::Less));
        if !(any_below || is_equation && any_above) {
            return Ok(());
        }
        let is_equation = is_equation || !any_above;
        let (mut rays, mut incidence) = (Vec::with_capacity(signs.len() + 4), self.incidence.emptied());
        let needed = self.width.saturating_sub(self.lines.len() + self.equations.len() + 2) as u32;
        let mut shared = self.incidence.row(0).to_vec();
        let below: Vec<usize> = (0..signs.len()).filter(|at| signs[*at].is_lt()).collect();
        for above in (0..signs.len()).filter(|at| signs[*at].is_gt()) {
            let mut work = below.len();
            for &below in &below {
                let (a, b) = (self.incidence.row(above), self.incidence.row(below));
                if a.iter().zip(b).map(|(a, b)| (a & b).count_ones()).sum::<u32>() < needed {
                    continue;
                }
                shared.iter_mut().zip(a.iter().zip(b)).for_each(|(shared, (a, b))| *shared = a & b);
                work += signs.len() / 2;
                if self.incidence.rows().filter(|other| is_subset(&shared, other)).nth(2).is_none() {
                    rays.push(row.cancel(&self.rays[above], &self.rays[below]));
                    incidence.push(&shared);
                }
            }
            meter.spend(work / 4)?;
            meter.hold(rays.len(), row.size())?;
        }
        let fresh = rays.len();
        if !is_equation {
            (0..fresh).for_each(|at| incidence.set(at, self.facets.len()));
        }
        for (at, ray) in std::mem::take(&mut self.rays).into_iter().enumerate() {
            if signs[at].is_eq() || signs[at].is_gt() && !is_equation {
                incidence.push(self.incidence.row(at));
                if signs[at].is_eq() && !is_equation {
                    incidence.set(rays.len(), self.facets.len());
                }
                rays.push(ray);
            }
        }
        (self.rays, self.incidence) = (rays, incidence);
        if is_equation { &mut self.equations } else { &mut self.facets }.push(row.clone());
        Ok(())
    }

    /// A constraint that all rays lie on is an equation. Of the others, those are facets whose sets
    /// of rays are maximal.
    fn tidy(&mut self) {
        let on = self.incidence.transposed(self.facets.len());
        let counts: Vec<usize> = on.rows().map(|row| row.iter().map(|word| word.count_ones() as usize).sum()).collect();
        let (mut kept, all, mut at) = (on.emptied(), self.rays.len(), 0);
        let equations = &mut self.equations;
        self.facets.retain(|facet| {
            let (own, row) = (at, on.row(at));
            at += 1;
            if counts[own] == all {
                equations.push(facet.clone());
                return false;
            }
            let beats = |(other, count): (usize, &usize)| {
                (*count > counts[own] || *count == counts[own] && other < own)
                    && *count < all
                    && is_subset(row, on.row(other))
            };
            let keep = !counts.iter().enumerate().any(beats);
            if keep {
                kept.push(row);
            }
            keep
        });
        if self.facets.len() < counts.len() {
            self.incidence = kept.transposed(all);
        }
        self.reduce();
    }

    /// Gauss-Jordan elimination, which drops dependent equations and keeps the entries small.
    fn reduce(&mut self) {
        let mut at = 0;
        while at < self.equations.len() {
            let equation = self.equations[at].clone();
            let Some(pivot) = equation.pivot() else {
                self.equations.remove(at);
                continue;
            };
            let (before, after) = self.equations.split_at_mut(at);
            let mut unit = None;
            for row in before.iter_mut().chain(&mut after[1..]).chain(&mut self.facets) {
                if row.sign_at(pivot).is_ne() {
                    *row = unit.get_or_insert_with(|| Row::unit(self.width, pivot)).cancel(&equation, row);
                }
            }
            at += 1;
        }
    }
}
