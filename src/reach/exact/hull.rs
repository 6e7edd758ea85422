//! One closed polyhedron for each place, which together hold all reachable states and some more.
//! So they can show that the target is avoided, and never that it is met.

use std::collections::VecDeque;

use super::domain::Domain;
use super::polyhedra::Polyhedra;
use super::space::{Id, Space};
use super::task::{Progress, Stop};
use crate::ir::Start;
use crate::math::Exhausted;
use crate::math::polyhedra::Polyhedron;

/// After this many visits to a place, bounds that still move are dropped.
const PATIENCE: u32 = 12;
/// The most bytes for one hull.
const LARGEST: usize = 1 << 20;

#[derive(Clone, Default)]
struct Entry {
    set: Option<Polyhedron>,
    visits: u32,
    is_waiting: bool,
}

#[derive(Default)]
pub struct Hulls {
    /// By place.
    entries: Vec<Entry>,
    waiting: VecDeque<Id>,
    begun: usize,
    bytes: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Running,
    /// No step leaves them, and they avoid the target.
    Closed,
    Failed,
}

impl Hulls {
    pub fn sets(&self) -> impl Iterator<Item = (Id, &Polyhedron)> {
        self.entries.iter().enumerate().filter_map(|(place, entry)| Some((place as Id, entry.set.as_ref()?)))
    }

    /// Goes on for about this much work. What stops it may lie among the states that no run reaches.
    pub fn run(&mut self, space: &mut Space<Polyhedra>, starts: &[Start], work: u64) -> Result<Status, Stop> {
        let room = &space.task.meter.room;
        let usual = room.replace(room.get().min(LARGEST));
        let status = self.iterate(space, starts, work);
        space.task.meter.room.set(usual);
        match status {
            Err(Stop::Exhausted(Exhausted::Time)) => status,
            Ok(Status::Failed) | Err(_) => {
                *self = Self::default();
                Ok(Status::Failed)
            }
            _ => status,
        }
    }

    fn iterate(&mut self, space: &mut Space<Polyhedra>, starts: &[Start], work: u64) -> Result<Status, Stop> {
        let end = space.task.meter.work().saturating_add(work);
        while space.task.meter.work() < end {
            if let Some(start) = starts.get(self.begun) {
                self.begun += 1;
                if let Some((place, set)) = space.begin(self.begun - 1, start)?
                    && !self.join(space, place, &set)?
                {
                    return Ok(Status::Failed);
                }
                continue;
            }
            let Some(place) = self.waiting.pop_front() else { return Ok(Status::Closed) };
            let entry = &mut self.entries[place as usize];
            (entry.is_waiting, entry.visits) = (false, entry.visits + 1);
            let Some(set) = entry.set.clone().filter(|_| entry.visits < 4 * PATIENCE) else {
                return Ok(Status::Failed);
            };
            for transition in space.product.transitions(space.places[place as usize].location)?.iter() {
                if let Some((target, arrival)) = space.step(place, &set, transition)?
                    && !self.join(space, target, &arrival)?
                {
                    return Ok(Status::Failed);
                }
            }
            let (locations, bytes) = (space.places.len(), self.bytes + space.memory());
            space.task.check(Progress { locations, sets: self.entries.len(), waiting: self.waiting.len(), bytes })?;
        }
        Ok(Status::Running)
    }

    /// False if the hull now meets the target.
    fn join(&mut self, space: &Space<Polyhedra>, place: Id, arrival: &Polyhedron) -> Result<bool, Stop> {
        self.entries.resize(space.places.len(), Entry::default());
        let (entry, domain, room) = (&mut self.entries[place as usize], &space.domain, space.room(place));
        let stay = |set: &Polyhedron| -> Result<Polyhedron, Stop> {
            let later = domain.elapse_closed(set, &room.motion)?;
            Ok(domain.meet(&later, &room.invariant)?.unwrap_or(later))
        };
        if entry.set.as_ref().is_some_and(|old| old.includes(arrival)) {
            return Ok(true);
        }
        let mut new = stay(arrival)?;
        if let Some(old) = entry.set.take() {
            self.bytes -= old.size();
            if entry.visits >= PATIENCE {
                new = stay(&old.widening(&new, domain.meter)?)?;
            } else if !new.includes(&old) {
                new = stay(&old.hull(&new, domain.meter)?)?;
            }
        }
        self.bytes += new.size();
        if !std::mem::replace(&mut entry.is_waiting, true) {
            self.waiting.push_back(place);
        }
        Ok(space.hit(place, entry.set.insert(new))?.is_none())
    }
}
