//! Watches a search for sets that touch the target.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::atlas::{Atlas, Failure};
use super::condition::Condition;
use super::search::Observer;
use super::segment::Segment;
use super::site::Site;
use super::stay::Watcher;
use super::unknowns::shadow;
use crate::compose::restrict;
use crate::ir::{LocationId, Predicate};

pub struct Lookout<'a> {
    target: &'a Predicate,
    /// By location, the target's convex parts, each with the walls.
    known: FxHashMap<LocationId, Rc<[Vec<Condition>]>>,
    cases: Rc<[Vec<Condition>]>,
    /// A segment with a smaller error than this is not worth halving.
    pub enough: f64,
    pub trail: usize,
    /// When in the present stay it was first touched.
    pub touch: Option<f64>,
}

impl<'a> Lookout<'a> {
    pub fn new(target: &'a Predicate) -> Self {
        Self { target, known: FxHashMap::default(), cases: Rc::from([]), enough: 0.0, trail: 0, touch: None }
    }
}

impl Watcher for Lookout<'_> {
    fn conditions(&self) -> Vec<&Condition> {
        self.cases.iter().flatten().collect()
    }

    fn watch(&mut self, segment: &Segment, error: f64) -> bool {
        let touches = self.cases.iter().any(|case| segment.probe(case).is_some());
        if touches && error <= self.enough {
            self.touch = Some(segment.ends[1].time);
        }
        !touches || error <= self.enough
    }

    fn is_done(&self) -> bool {
        self.touch.is_some()
    }
}

impl Observer for Lookout<'_> {
    fn enter(&mut self, atlas: &Atlas, location: LocationId, site: &Site, trail: usize) -> Result<(), Failure> {
        if !self.known.contains_key(&location) {
            let (space, mut cases) = (atlas.space, Vec::new());
            for atoms in restrict(atlas.product.location(location), self.target)? {
                let atoms = [space.atoms(&atoms), site.invariant.clone()].concat();
                let mut conditions = space.conditions(&shadow(&atoms, &|symbol| site.knows(space, symbol)))?;
                conditions.extend_from_slice(&site.walls[site.sides.len()..]);
                cases.push(conditions);
            }
            self.known.insert(location, cases.into());
        }
        (self.cases, self.trail) = (self.known[&location].clone(), trail);
        Ok(())
    }
}
