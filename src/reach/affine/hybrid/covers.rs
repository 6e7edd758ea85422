//! Hulls whose runs have all been followed, so that a set inside one need not be.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use super::super::form::Form;
use super::hull::Hull;
use super::set::Set;
use super::site::Site;
use super::stay::Marks;
use super::tuning::Level;
use crate::math::float::{Interval, join, width};

/// Sets are only put together if they are on the same walls, and have the same values of all integers.
#[derive(Clone)]
pub struct Kin {
    pub marks: Marks,
    pub integers: Vec<[u64; 2]>,
}

impl Kin {
    fn key(&self) -> (&[usize], bool, &[[u64; 2]]) {
        (&self.marks.walls, self.marks.resumed, &self.integers)
    }

    /// Keeps only the marks that the other has too.
    pub fn share(&mut self, other: &Self) {
        self.marks.back.retain(|location| other.marks.back.contains(location));
    }
}

impl PartialEq for Kin {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for Kin {}

impl Hash for Kin {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

struct Cover {
    kin: Kin,
    hull: Hull,
    /// It stands for runs from this time on. An earlier run can do all that a later one can.
    earliest: f64,
    version: u32,
}

/// A cover as it was at one time: its place, and how often it had been widened.
pub type Stamp = (usize, u32);

/// Those of one location.
#[derive(Default)]
pub struct Covers(Vec<Cover>);

/// How much wider than the wider one two boxes are together, at worst, as a share of the scale.
pub fn distance(a: impl Iterator<Item = Interval>, b: &[Interval], scale: &[f64]) -> f64 {
    let growth = a.zip(b).zip(scale).map(|((a, b), unit)| (width(join(a, *b)) - width(a).max(width(*b))) / unit);
    growth.fold(0.0, f64::max)
}

impl Covers {
    pub fn contain(&self, set: &Rc<Set>, marks: &Marks, earliest: f64) -> bool {
        self.0.iter().any(|cover| {
            cover.earliest <= earliest && cover.kin.marks.allow(marks) && cover.hull.contains(set, set.size() - 2)
        })
    }

    /// Whether the cover has been widened since, so that what came from it will come again.
    pub fn is_stale(&self, (place, version): Stamp) -> bool {
        self.0[place].version != version
    }

    /// Makes a cover for the set, or widens the nearest. Returns it as a set, from its earliest time,
    /// and leaves its marks in `kin`.
    pub fn enclose(
        &mut self,
        (set, kin, earliest): (&Set, &mut Kin, f64),
        site: &Site,
        level: Level,
        directions: &[Form],
        scale: &[f64],
    ) -> (Option<Set>, Stamp) {
        let time = set.size() - 2;
        let set = Rc::new(set.clone().at(time, 0.0));
        let alike = || self.0.iter().enumerate().filter(|(_, cover)| cover.kin == *kin);
        let distances = alike().map(|(place, cover)| (distance(cover.hull.bounds(), &set.bounds, scale), place));
        let nearest = distances.min_by(|a, b| a.0.total_cmp(&b.0));
        let place = match nearest.filter(|it| it.0 <= level.grain() || alike().count() >= level.covers()) {
            Some((_, place)) => {
                let cover = &mut self.0[place];
                cover.hull.widen(&set, site, level, scale);
                cover.kin.share(kin);
                kin.share(&cover.kin);
                (cover.earliest, cover.version) = (cover.earliest.min(earliest), cover.version + 1);
                place
            }
            None => {
                let mut hull = Hull::around(&[set], |i| site.steady(i).is_none(), directions, scale);
                hull.loosen(site, level, scale);
                self.0.push(Cover { kin: kin.clone(), hull, earliest, version: 0 });
                self.0.len() - 1
            }
        };
        let cover = &self.0[place];
        (cover.hull.to_set().map(|set| set.at(time, cover.earliest)), (place, cover.version))
    }
}
