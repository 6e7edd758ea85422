//! The breadth-first search for all reachable states, which stops at the first that meets the target.

use super::domain::Domain;
use super::space::{Id, Space, Stage};
use super::task::{Progress, Stop};
use crate::ir::Start;

/// How a set came about.
#[derive(Clone, Copy)]
pub enum Origin {
    Start(Id),
    /// From a node, by the transition with this index.
    Step(Id, Id),
    /// From a node, by staying on to an open side.
    Stay(Id),
}

pub struct Node<S> {
    pub place: Id,
    pub origin: Origin,
    pub stage: Stage,
    depth: u32,
    /// `None` once another node holds it.
    pub set: Option<S>,
}

/// A node, and the part of the target that it meets.
pub type Hit = (Id, usize);

pub struct Search<D: Domain> {
    pub nodes: Vec<Node<D::Set>>,
    /// The nodes before this one have been expanded.
    next: usize,
    /// By place, the nodes that have a set.
    kept: Vec<Vec<Id>>,
    pub bytes: usize,
    pub hit: Option<Hit>,
    /// Whether to stop after one step of the model.
    shallow: bool,
}

impl<D: Domain> Search<D> {
    pub fn new(space: &mut Space<D>, starts: &[Start], shallow: bool) -> Result<Self, Stop> {
        let mut search = Self { nodes: Vec::new(), next: 0, kept: Vec::new(), bytes: 0, hit: None, shallow };
        for (at, start) in starts.iter().enumerate() {
            if let Some((place, set)) = space.begin(at, start)? {
                search.arrive(space, place, &set, Origin::Start(at as Id), false)?;
            }
            if search.hit.is_some() {
                break;
            }
            search.check(space)?;
        }
        Ok(search)
    }

    pub fn is_over(&self) -> bool {
        self.hit.is_some() || self.next == self.nodes.len()
    }

    /// The places and sets that it holds.
    pub fn sets(&self) -> impl Iterator<Item = (Id, &D::Set)> {
        self.nodes.iter().filter_map(|node| Some((node.place, node.set.as_ref()?)))
    }

    fn check(&self, space: &Space<D>) -> Result<(), Stop> {
        let (sets, bytes) = (self.nodes.len(), self.bytes + space.memory());
        space.task.check(Progress { locations: space.places.len(), sets, waiting: sets - self.next, bytes })
    }

    /// Goes on until it is over, or has done this much more work.
    pub fn run(&mut self, space: &mut Space<D>, work: u64) -> Result<(), Stop> {
        let end = space.task.meter.work().saturating_add(work);
        while !self.is_over() && space.task.meter.work() < end {
            self.next += 1;
            self.expand(space, self.next as Id - 1)?;
            self.check(space)?;
        }
        Ok(())
    }

    fn expand(&mut self, space: &mut Space<D>, id: Id) -> Result<(), Stop> {
        let Node { place, stage, depth, set: Some(ref set), .. } = self.nodes[id as usize] else { return Ok(()) };
        let (set, room) = (set.clone(), space.room(place));
        if stage != Stage::Edge
            && room.inside.is_some()
            && !room.frozen
            && let Some(edge) = space.advance(place, &set, Stage::Edge)?
        {
            self.insert(space, place, edge, Origin::Stay(id), Stage::Edge)?;
        }
        // One stay, with a crossing in each group of cells before and after it, shows all that time can do at once.
        let is_deep = self.shallow && depth as usize > 2 * space.location(place).piece.len() + 1;
        for (at, transition) in space.product.transitions(space.places[place as usize].location)?.iter().enumerate() {
            let (is_crossing, origin) = (transition.effect.movers.is_empty(), Origin::Step(id, at as Id));
            if self.hit.is_some() || is_deep && is_crossing {
                continue;
            }
            let Some((target, arrival)) = space.step(place, &set, transition)? else { continue };
            if self.shallow && !is_crossing {
                self.probe(space, target, &arrival, origin, Stage::Arrived)?;
            } else {
                self.arrive(space, target, &arrival, origin, is_crossing && stage == Stage::Edge)?;
            }
        }
        Ok(())
    }

    fn arrive(&mut self, space: &Space<D>, place: Id, set: &D::Set, origin: Origin, on_edge: bool) -> Result<(), Stop> {
        let room = space.room(place);
        let (is_open, keeps_start) = (room.inside.is_some(), space.domain.keeps_start(&room.motion));
        // Without open sides, the sets of a place together hold all that time makes of them.
        if !is_open && self.is_covered(space, place, set, Stage::Arrived)? {
            return Ok(());
        }
        let stages: &[Stage] = match (on_edge && is_open, keeps_start && !is_open) {
            (true, _) => &[Stage::Resumed, Stage::Settled],
            (false, true) => &[Stage::Stayed],
            (false, false) => &[Stage::Stayed, Stage::Arrived],
        };
        for stage in stages {
            if let Some(later) = space.advance(place, set, *stage)? {
                self.insert(space, place, later, origin, *stage)?;
            }
        }
        if on_edge && is_open {
            self.insert(space, place, set.clone(), origin, Stage::Edge)?;
        }
        Ok(())
    }

    fn is_covered(&self, space: &Space<D>, place: Id, set: &D::Set, stage: Stage) -> Result<bool, Stop> {
        let kept = self.kept.get(place as usize).map_or(&[][..], |kept| kept);
        space.task.meter.spend(8 * kept.len())?;
        Ok(kept.iter().rev().map(|id| &self.nodes[*id as usize]).any(|node| {
            (node.stage != Stage::Edge || stage == Stage::Edge)
                && node.set.as_ref().is_some_and(|known| space.domain.includes(known, set))
        }))
    }

    fn push(&mut self, place: Id, origin: Origin, stage: Stage, set: Option<D::Set>) -> Id {
        let depth = match origin {
            Origin::Start(_) => 0,
            Origin::Step(parent, _) => self.nodes[parent as usize].depth + 1,
            Origin::Stay(parent) => self.nodes[parent as usize].depth,
        };
        self.bytes += 2 * size_of::<Node<D::Set>>();
        self.nodes.push(Node { place, origin, stage, depth, set });
        self.nodes.len() as Id - 1
    }

    /// Notes the first set that meets the target.
    fn probe(&mut self, space: &Space<D>, place: Id, set: &D::Set, origin: Origin, stage: Stage) -> Result<(), Stop> {
        if self.hit.is_none()
            && let Some(part) = space.hit(place, set)?
        {
            self.hit = Some((self.push(place, origin, stage, None), part));
        }
        Ok(())
    }

    fn insert(&mut self, space: &Space<D>, place: Id, set: D::Set, origin: Origin, stage: Stage) -> Result<(), Stop> {
        if self.is_covered(space, place, &set, stage)? {
            return Ok(());
        }
        self.probe(space, place, &set, origin, stage)?;
        if self.kept.len() <= place as usize {
            self.kept.resize_with(space.places.len(), Vec::new);
        }
        let parts = space.domain.blur(set, &space.location(place).modes)?;
        let is_split = parts.len() > 1;
        for set in parts {
            if is_split && self.is_covered(space, place, &set, stage)? {
                continue;
            }
            self.kept[place as usize].retain(|id| {
                let node = &mut self.nodes[*id as usize];
                let may_go = !self.shallow && (stage != Stage::Edge || node.stage == Stage::Edge);
                let gone = node.set.take_if(|old| may_go && space.domain.includes(&set, old));
                gone.map(|old| self.bytes -= space.domain.size(&old)).is_none()
            });
            self.bytes += space.domain.size(&set);
            let id = self.push(place, origin, stage, Some(set));
            self.kept[place as usize].push(id);
        }
        Ok(())
    }
}
