//! The locations and transitions of a search in floating point, each built when it is first met.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::super::form::Form;
use super::condition::clip;
use super::edge::Edge;
use super::set::Set;
use super::site::Site;
use super::space::Space;
use super::unknowns::shadow;
use crate::compose::Product;
use crate::diagnostic::{Diagnostic, Doubt};
use crate::ir::{Directions, LocationId, Start, Symbol, region};
use crate::math::Linear;
use crate::math::float::{EVERYTHING, meet, outwards};
use crate::reach::Limits;

/// Why a search cannot go on.
pub enum Failure {
    Error(Diagnostic),
    Doubt(Doubt),
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self::Error(error)
    }
}

impl From<Doubt> for Failure {
    fn from(doubt: Doubt) -> Self {
        Self::Doubt(doubt)
    }
}

pub struct Atlas<'a, 'n> {
    pub product: &'a mut Product<'n>,
    pub space: &'a Space,
    pub starts: &'a [Start],
    pub limits: &'a Limits,
    sites: FxHashMap<LocationId, Rc<Site>>,
    edges: FxHashMap<LocationId, Rc<[Edge]>>,
}

impl<'a, 'n> Atlas<'a, 'n> {
    pub fn new(product: &'a mut Product<'n>, space: &'a Space, starts: &'a [Start], limits: &'a Limits) -> Self {
        Self { product, space, starts, limits, sites: FxHashMap::default(), edges: FxHashMap::default() }
    }

    pub fn site(&mut self, id: LocationId) -> Result<Rc<Site>, Doubt> {
        if !self.sites.contains_key(&id) {
            let mut site = Site::new(self.space, self.product.location(id))?;
            let time = self.product.network().time.and_then(|id| self.space.place(Symbol::value(id)));
            for (clock, end) in time.into_iter().chain([self.space.time()]).zip(self.limits.horizon.iter().cycle()) {
                site.end_at(clock, end);
            }
            self.sites.insert(id, Rc::new(site));
        }
        Ok(self.sites[&id].clone())
    }

    pub fn edges(&mut self, id: LocationId) -> Result<Rc<[Edge]>, Failure> {
        if !self.edges.contains_key(&id) {
            let (site, transitions, mut edges) = (self.site(id)?, self.product.transitions(id)?, Vec::new());
            for transition in transitions.iter().enumerate() {
                edges.extend(Edge::new(self.product, self.space, (id, &site), transition)?);
            }
            self.edges.insert(id, edges.into());
        }
        Ok(self.edges[&id].clone())
    }

    /// The states of a start. `None` if there are none.
    pub fn initial(&self, start: &Start) -> Result<Option<Set>, Doubt> {
        let (space, location) = (self.space, self.product.location(start.location));
        let atoms = space.atoms(start.constraints.iter().chain(&location.invariant));
        let conditions = space.conditions(&shadow(&atoms, &|symbol| space.place(symbol).is_some()))?;
        let mut bounds = vec![EVERYTHING; space.size()];
        (bounds[space.time()], bounds[space.one()]) = ((0.0, 0.0), (1.0, 1.0));
        let mut tied: Vec<usize> =
            conditions.iter().filter(|it| it.single.is_none()).flat_map(|it| &it.form.terms).map(|it| it.0).collect();
        tied.sort_unstable();
        tied.dedup();
        if let Some(mut region) = (!tied.is_empty()).then(|| region(&atoms)).flatten() {
            for i in tied {
                let (low, high) = region.range(&Linear::unit(Symbol::value(space.variables[i])));
                bounds[i] = meet(bounds[i], outwards(low.as_ref(), high.as_ref()));
            }
        }
        Ok(clip(&mut bounds, &conditions).then(|| Set::of_box(bounds).cut(&conditions)).flatten())
    }

    /// The directions that a hull has besides its axes: the walls, and those of the settings.
    /// Without any, it takes the octagon if asked, in units of `scale`.
    pub fn directions(&self, site: &Site, octagon: bool, scale: &[f64]) -> Vec<Form> {
        let count = self.space.variables.len();
        let pairs = || (0..count).flat_map(|i| (0..i).map(move |j| (j, i)));
        let fan = |angles: usize| {
            let turns = (1..angles).filter(move |k| 2 * k != angles);
            let turns = turns.map(move |k| std::f64::consts::PI * k as f64 / angles as f64);
            let forms = pairs().flat_map(move |(i, j)| {
                let terms = move |angle: f64| vec![(i, angle.cos() / scale[i]), (j, angle.sin() / scale[j])];
                turns.clone().map(move |angle| Form { terms: terms(angle), constant: 0.0 })
            });
            forms.take(MOST_DIRECTIONS).collect::<Vec<_>>()
        };
        let mut forms = match &self.limits.directions {
            Some(Directions::Oct) => fan(4),
            None if octagon && count <= 6 => fan(4),
            None | Some(Directions::Box) => Vec::new(),
            Some(Directions::Uniform(total)) => fan((total / (2 * pairs().count().max(1))).max(3)),
            Some(Directions::Given(terms)) => {
                terms.iter().filter_map(|term| self.space.form(&self.space.affine(term).ok()?).ok()).collect()
            }
        };
        forms.extend(site.walls.iter().map(|wall| wall.form.clone()));
        forms.retain(|form| form.terms.len() > 1);
        forms
    }
}

const MOST_DIRECTIONS: usize = 256;
