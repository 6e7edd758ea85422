//! The places that steps lead to when the axes may have any values. They hold all reachable
//! states, at no cost in sets, and so can show that a target is avoided.

use super::hull::Status;
use super::polyhedra::Polyhedra;
use super::space::{Id, Space};
use super::task::Stop;
use crate::ir::Start;
use crate::math::Exhausted;

/// The share of the memory limit, as a divisor, at which it gives up.
const SHARE: usize = 16;

#[derive(Default)]
pub struct Skeleton {
    /// By place.
    is_seen: Vec<bool>,
    found: Vec<Id>,
    /// How many starts, and how many of the places found, have been followed.
    begun: usize,
    followed: usize,
}

impl Skeleton {
    /// Goes on for about this much work. What stops it may lie among the states that no run reaches.
    pub fn run(&mut self, space: &mut Space<Polyhedra>, starts: &[Start], work: u64) -> Result<Status, Stop> {
        match self.iterate(space, starts, work) {
            status @ (Ok(_) | Err(Stop::Exhausted(Exhausted::Time))) => status,
            Err(_) => Ok(Status::Failed),
        }
    }

    fn iterate(&mut self, space: &mut Space<Polyhedra>, starts: &[Start], work: u64) -> Result<Status, Stop> {
        let (end, mut next) = (space.task.meter.work().saturating_add(work), Vec::new());
        while space.task.meter.work() < end {
            if let Some(start) = starts.get(self.begun) {
                next.extend(space.begin(self.begun, start)?.map(|(place, _)| place));
                self.begun += 1;
            } else if let Some(&place) = self.found.get(self.followed) {
                self.followed += 1;
                for transition in space.product.transitions(space.places[place as usize].location)?.iter() {
                    match space.jump(place, transition)? {
                        Some(jump) if jump.readings.is_empty() => {
                            next.push(space.place(transition.target, jump.values)?)
                        }
                        Some(_) => return Ok(Status::Failed),
                        None => {}
                    }
                }
            } else {
                return Ok(Status::Closed);
            }
            space.task.meter.spend(16 * (1 + next.len()))?;
            self.is_seen.resize(space.places.len(), false);
            for place in next.drain(..).filter(|place| !std::mem::replace(&mut self.is_seen[*place as usize], true)) {
                if !space.places[place as usize].targets.is_empty() {
                    return Ok(Status::Failed);
                }
                self.found.push(place);
            }
            let settings = &space.layout.network.settings;
            if space.memory() > settings.memory_limit() / SHARE || space.product.len() > settings.location_limit() / 2 {
                return Ok(Status::Failed);
            }
        }
        Ok(Status::Running)
    }
}
