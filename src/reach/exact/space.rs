//! The symbolic state space: places, which are locations with the values of the discrete
//! variables, and what time does to a set in one of them.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::domain::Domain;
use super::layout::Layout;
use super::task::{Class, Stop, Task};
use crate::compose::{Product, restrict};
use crate::ir::{Atom, Effect, Location, LocationId, ModeId, Predicate, Start, Symbol, VarId};
use crate::math::{Constraint, Linear, Rational};

/// Numbers things from 0 in the order in which they are met.
pub type Id = u32;

pub struct Place<D: Domain> {
    pub location: LocationId,
    pub values: Id,
    pub room: Rc<Room<D>>,
    /// The convex parts of the target.
    pub targets: Vec<D::Guard>,
}

/// What a place asks of the axes. Places that ask the same share one.
pub struct Room<D: Domain> {
    pub invariant: D::Guard,
    /// The invariant less its open sides, if it has any.
    pub inside: Option<D::Guard>,
    pub motion: Rc<D::Motion>,
    pub frozen: bool,
}

/// What a step does from one valuation.
pub struct Jump<D: Domain> {
    pub update: D::Update,
    /// The valuation afterwards, except for the `readings`.
    pub values: Id,
    /// The valued variables whose new values come from the axes, by index.
    pub readings: Vec<(usize, Linear<usize>)>,
}

type Rates = (Option<Vec<Constraint>>, Vec<usize>);
type RoomKey<M> = (Vec<Constraint>, Option<Vec<Constraint>>, *const M);
type JumpKey = (*const Effect, Id, Option<(LocationId, LocationId)>);

pub struct Space<'a, 'n, D: Domain> {
    pub product: &'a mut Product<'n>,
    pub layout: &'a Layout<'n>,
    pub domain: D,
    pub task: &'a Task<'a>,
    pub target: &'a Predicate,
    pub places: Vec<Place<D>>,
    /// If this is there, places whose rates are not constant are listed in it and taken as frozen.
    pub curved: Option<Vec<Id>>,
    pub(super) jumps: FxHashMap<JumpKey, Option<Rc<Jump<D>>>>,
    pub(super) local_effects: FxHashMap<*const Effect, bool>,
    pub(super) valuations: Vec<Rc<[Rational]>>,
    valuation_ids: FxHashMap<Rc<[Rational]>, Id>,
    place_ids: FxHashMap<(LocationId, Id), Id>,
    rooms: FxHashMap<RoomKey<D::Motion>, Rc<Room<D>>>,
    motions: FxHashMap<Rates, Rc<D::Motion>>,
    pub(super) bytes: usize,
}

/// How a set stands to the flow of its place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Just arrived.
    Arrived,
    /// After a stay that ends inside the place.
    Stayed,
    /// After a stay that may end on an open side. Time stands still until crossings lead to a real state.
    Edge,
    /// From [`Stage::Edge`] by a crossing, to a real state.
    Settled,
    /// [`Stage::Settled`], and then as [`Stage::Stayed`].
    Resumed,
}

/// False only if the modes alone rule the condition out.
fn may_hold(condition: &Predicate, modes: &[ModeId]) -> bool {
    let holds = |part: &Predicate| match part {
        Predicate::At { automaton, mode, holds } => (modes[automaton.index()] == *mode) == *holds,
        Predicate::Atom(_) => true,
        _ => may_hold(part, modes),
    };
    match condition {
        Predicate::All(parts) => parts.iter().all(holds),
        Predicate::Any(parts) => parts.iter().any(holds),
        leaf => holds(leaf),
    }
}

impl<'a, 'n, D: Domain> Space<'a, 'n, D> {
    pub fn new(
        product: &'a mut Product<'n>,
        layout: &'a Layout<'n>,
        domain: D,
        task: &'a Task<'a>,
        target: &'a Predicate,
    ) -> Self {
        Self {
            product,
            layout,
            domain,
            task,
            target,
            places: Vec::new(),
            curved: None,
            jumps: FxHashMap::default(),
            local_effects: FxHashMap::default(),
            valuations: Vec::new(),
            valuation_ids: FxHashMap::default(),
            place_ids: FxHashMap::default(),
            rooms: FxHashMap::default(),
            motions: FxHashMap::default(),
            bytes: 0,
        }
    }

    /// About how many bytes it holds, with the product.
    pub fn memory(&self) -> usize {
        self.bytes + self.product.memory()
    }

    pub fn location(&self, place: Id) -> &Arc<Location> {
        self.product.location(self.places[place as usize].location)
    }

    pub fn values(&self, place: Id) -> &[Rational] {
        &self.valuations[self.places[place as usize].values as usize]
    }

    pub fn room(&self, place: Id) -> &Room<D> {
        &self.places[place as usize].room
    }

    pub(super) fn valuation(&mut self, values: Vec<Rational>) -> Id {
        *self.valuation_ids.entry(values.into()).or_insert_with_key(|values| {
            self.bytes += 96 + values.iter().map(|value| 16 + 32 * value.words()).sum::<usize>();
            self.valuations.push(values.clone());
            self.valuations.len() as Id - 1
        })
    }

    /// Notes the class of constraints that the model imposes.
    pub(super) fn classify<'c>(&self, constraints: impl IntoIterator<Item = &'c Constraint>) {
        let is_box = constraints.into_iter().all(|(form, _)| form.terms().len() < 2);
        self.task.widen_class(if is_box { Class::Rectangular } else { Class::Linear });
    }

    pub fn place(&mut self, location: LocationId, values: Id) -> Result<Id, Stop> {
        if let Some(id) = self.place_ids.get(&(location, values)) {
            return Ok(*id);
        }
        let (flat, known) = (self.product.location(location).clone(), self.valuations[values as usize].clone());
        let room = self.furnish(&flat, &known)?;
        let targets = self.guards(&flat, &known, self.target)?;
        self.task.meter.spend(500)?;
        self.bytes += 160 + 256 * targets.len();
        self.places.push(Place { location, values, room, targets });
        self.place_ids.insert((location, values), self.places.len() as Id - 1);
        Ok(self.places.len() as Id - 1)
    }

    /// The convex parts of a condition in a place, each with the ties of its algebraic variables.
    pub fn cases(
        &self,
        location: &Location,
        values: &[Rational],
        condition: &Predicate,
    ) -> Result<Vec<Vec<Atom>>, Stop> {
        if !may_hold(condition, &location.modes) {
            return Ok(Vec::new());
        }
        let layout = self.layout;
        let known = condition.in_modes(&location.modes).substitute(&|symbol| location.definition(symbol));
        let known = known.map_atoms(&mut |atom| atom.with_term(layout.given(&atom.term, values)).into());
        let ties = layout.ties(&location.invariant, values)?;
        restrict(location, &known)?.iter().map(|case| layout.atoms(case.iter().chain(&ties), values)).collect()
    }

    pub fn guards(
        &self,
        location: &Location,
        values: &[Rational],
        condition: &Predicate,
    ) -> Result<Vec<D::Guard>, Stop> {
        let cases = self.cases(location, values, condition)?;
        cases.into_iter().map(|case| self.domain.guard(&self.layout.states(case)?)).collect()
    }

    fn furnish(&mut self, location: &Location, values: &[Rational]) -> Result<Rc<Room<D>>, Stop> {
        let (layout, dead) = (self.layout, self.layout.dead(location));
        let moving =
            |symbol: Symbol| layout.axis(symbol).filter(|axis| symbol.is_rate() && dead.binary_search(axis).is_err());
        let drive =
            match (layout.drive(location, values, &|id: VarId| moving(Symbol::rate(id)).is_some()), &mut self.curved) {
                (Err(Stop::Outside(_)), Some(curved)) => {
                    curved.push(self.places.len() as Id);
                    None
                }
                (drive, _) => drive?,
            };
        let rates = drive.map(|drive| layout.onto(drive.atoms, &moving)).transpose()?;
        let (frozen, key) = (rates.is_none(), (rates, dead));
        let motion = match self.motions.get(&key) {
            Some(motion) => motion.clone(),
            None => {
                self.classify(key.0.iter().flatten());
                self.bytes += 256 + 256 * layout.axes.len();
                let motion = Rc::new(self.domain.motion(key.0.as_deref(), &key.1)?);
                self.motions.entry(key).or_insert(motion).clone()
            }
        };
        let invariant = layout.states(layout.atoms(&location.invariant, values)?)?;
        let inside = || layout.states(layout.atoms(location.invariant.iter().chain(&location.open), values)?);
        let key = (invariant, (!location.open.is_empty()).then(inside).transpose()?, Rc::as_ptr(&motion));
        if let Some(room) = self.rooms.get(&key) {
            return Ok(room.clone());
        }
        self.classify(&key.0);
        self.bytes += 256 + 256 * key.0.len();
        let inside = key.1.as_ref().map(|inside| self.domain.guard(inside)).transpose()?;
        let room = Rc::new(Room { invariant: self.domain.guard(&key.0)?, inside, motion, frozen });
        Ok(self.rooms.entry(key).or_insert(room).clone())
    }

    /// The place and the states of a start, unless it has none.
    pub fn begin(&mut self, at: usize, start: &Start) -> Result<Option<(Id, D::Set)>, Stop> {
        let (layout, values) = (self.layout, &self.layout.initial[at]);
        let valuation = self.valuation(values.clone());
        let place = self.place(start.location, valuation)?;
        let dead = layout.dead(self.location(place));
        let atoms = layout.atoms(start.constraints.iter().chain(&self.location(place).invariant), values)?;
        let constraints = layout.onto(atoms, &|symbol| layout.axis(symbol).filter(|axis| !dead.contains(axis)))?;
        Ok(self.domain.set(&self.domain.guard(&constraints)?)?.map(|set| (place, set)))
    }

    /// The states at a stage, from those on arrival. For [`Stage::Edge`] those are the states of the stay.
    ///
    /// A straight line from the closure of a convex set to a point inside is inside from its first
    /// instant on, and likewise backwards. So a stay is one line to the inside, and one from there.
    pub fn advance(&self, place: Id, set: &D::Set, stage: Stage) -> Result<Option<D::Set>, Stop> {
        let (domain, room) = (&self.domain, self.room(place));
        let inside = room.inside.as_ref().unwrap_or(&room.invariant);
        let stay = |set: &D::Set, within| domain.meet(&domain.elapse(set, &room.motion)?, within);
        match stage {
            Stage::Arrived => Ok(Some(set.clone())),
            Stage::Stayed => stay(set, inside),
            Stage::Settled => domain.meet(set, inside),
            Stage::Resumed => domain.meet(set, inside)?.map_or(Ok(None), |set| stay(&set, inside)),
            Stage::Edge => domain.meet(set, inside)?.map_or(Ok(None), |set| stay(&set, &room.invariant)),
        }
    }

    /// The first part of the target that the set meets.
    pub fn hit(&self, place: Id, set: &D::Set) -> Result<Option<usize>, Stop> {
        for (at, target) in self.places[place as usize].targets.iter().enumerate() {
            if self.domain.meet(set, target)?.is_some() {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }
}
