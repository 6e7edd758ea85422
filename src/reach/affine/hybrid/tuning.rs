//! How closely a search looks, and the sizes that it measures its errors by.

use rustc_hash::FxHashSet;

use crate::ir::LocationId;
use crate::math::float::{Interval, NOTHING, join, width};

/// Each level halves the errors, and keeps more sets apart.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(pub u32);

impl Level {
    fn halved(self, first: f64) -> f64 {
        first / f64::from(1 << self.0)
    }

    /// The error of a step, as a share of the size of what it encloses.
    pub fn tolerance(self) -> f64 {
        self.halved(0.04)
    }

    /// How far the states that jump together may be from a straight line, as a share of the scale.
    pub fn bend(self) -> f64 {
        self.halved(self.halved(1.0))
    }

    /// How much merging two sets may widen them, as a share of the scale.
    pub fn grain(self) -> f64 {
        self.halved(self.halved(0.1))
    }

    /// How many generators a set of this many coordinates keeps.
    pub fn generators(self, size: usize) -> usize {
        (size << self.0.min(1)).max((8 * size).min(120) << (3 * self.0 / 2).min(6))
    }

    /// How often a path returns to a location before it is closed in a cover.
    pub fn patience(self) -> usize {
        3usize.pow(self.0)
    }

    /// How many sets may be in a location at one time before they are closed in a cover.
    pub fn crowd(self) -> usize {
        4 << (3 * self.0 / 2)
    }

    /// How many covers of one kind a location may have.
    pub fn covers(self) -> usize {
        1 << self.0
    }

    /// How often an initial set is halved.
    pub fn splits(self) -> u32 {
        self.0.saturating_sub(2)
    }
}

/// The level of each location. It rises on the paths that touch the target, and elsewhere two rounds later.
#[derive(Default)]
pub struct Focus {
    round: u32,
    floor: u32,
    sharp: FxHashSet<LocationId>,
}

impl Focus {
    pub fn level(&self, location: LocationId) -> Level {
        Level(if self.sharp.contains(&location) { self.round } else { self.floor })
    }

    pub fn sharpen(&mut self, locations: impl Iterator<Item = LocationId>) {
        self.sharp.extend(locations);
        self.round += 1;
        self.floor = if self.sharp.is_empty() { self.round } else { self.floor.max(self.round.saturating_sub(2)) };
    }

    pub fn sharpen_all(&mut self) {
        self.sharpen(std::iter::empty());
    }
}

/// The values that each coordinate has had.
pub struct Scale {
    seen: Vec<Interval>,
    /// Their widths, which are never zero.
    pub widths: Vec<f64>,
}

impl Scale {
    pub fn new(size: usize) -> Self {
        Self { seen: vec![NOTHING; size], widths: vec![1e-100; size] }
    }

    pub fn include(&mut self, bounds: impl IntoIterator<Item = Interval>) {
        for (seen, range) in self.seen.iter_mut().zip(bounds).filter(|(_, range)| width(*range).is_finite()) {
            *seen = join(*seen, range);
        }
        let variables = &self.seen[..self.seen.len() - 2];
        let floor = 1e-6 * variables.iter().map(|seen| width(*seen)).fold(1e-94, f64::max).min(1e3);
        for (own, seen) in self.widths.iter_mut().zip(&self.seen) {
            *own = if seen.0 <= seen.1 { width(*seen).max(floor).max(1e-9 * seen.0.abs()) } else { floor };
        }
    }

    /// The greatest share of its coordinate's width that one of the values is.
    pub fn share(&self, values: impl Fn(usize) -> f64) -> f64 {
        (0..self.widths.len() - 2).map(|i| values(i) / self.widths[i]).fold(0.0, crate::math::float::upper)
    }
}
