//! Whether some run meets a set of states.

use super::ceilings::Ceilings;
use super::domain::Domain;
use super::hull::{Hulls, Status};
use super::layout::Layout;
use super::path::{self, Point};
use super::polyhedra::Polyhedra;
use super::search::Search;
use super::skeleton::Skeleton;
use super::space::{Id, Space};
use super::task::{Class, Stop, Task};
use super::zones::Zones;
use crate::compose::Product;
use crate::ir::{Predicate, Start, Symbol, VarId};
use crate::math::{Linear, Rational};

/// The work of one turn of the exact search. The hulls and the skeleton get multiples of it.
const TURN: u64 = 20_000;
const HULL_SHARE: u64 = 12;
const SKELETON_SHARE: u64 = 200;

pub enum Answer {
    /// No run meets the target. For a question with a `lapse`, it never holds after this time.
    Avoided(Option<Rational>),
    Met(Vec<Point>),
}

pub struct Question<'a> {
    pub target: &'a Predicate,
    /// A condition on the variables of the target, and a clock whose greatest value under it is wanted.
    pub lapse: Option<(&'a Predicate, VarId)>,
}

pub fn decide(product: &mut Product, starts: &[Start], question: &Question, task: &Task) -> Result<Answer, Stop> {
    let layout = Layout::new(product, starts, &question.target.variables());
    let ceilings = Ceilings::new(&layout, question.target);
    let timed = Zones::new(&layout, &ceilings, true, &task.meter).and_then(|zones| {
        let mut space = Space::new(product, &layout, zones, task, question.target);
        let mut search = Search::new(&mut space, starts, false)?;
        search.run(&mut space, u64::MAX)?;
        conclude(&mut space, &search, starts, question)
    });
    if !matches!(timed, Err(Stop::Untimed)) {
        task.class.set(Class::Timed);
        return timed;
    }
    let polyhedra = Polyhedra::new(&layout, Some(&ceilings), &task.meter);
    let mut space = Space::new(product, &layout, polyhedra, task, question.target);
    let (mut search, mut hulls) = (Search::new(&mut space, starts, false)?, Some(Hulls::default()));
    let mut skeleton = question.lapse.is_none().then(Skeleton::default);
    loop {
        search.run(&mut space, TURN)?;
        if search.is_over() {
            return conclude(&mut space, &search, starts, question);
        }
        if let Some(running) = &mut skeleton {
            match running.run(&mut space, starts, SKELETON_SHARE * TURN)? {
                Status::Running => {}
                Status::Failed => skeleton = None,
                Status::Closed => return Ok(Answer::Avoided(None)),
            }
        }
        let Some(running) = &mut hulls else { continue };
        match running.run(&mut space, starts, HULL_SHARE * TURN)? {
            Status::Running => {}
            Status::Failed => hulls = None,
            Status::Closed => return Ok(Answer::Avoided(latest(&space, running.sets(), question)?)),
        }
    }
}

fn conclude<D: Domain>(
    space: &mut Space<D>,
    search: &Search<D>,
    starts: &[Start],
    question: &Question,
) -> Result<Answer, Stop> {
    Ok(match search.hit {
        Some(hit) => Answer::Met(path::run(space, search, starts, hit)?),
        None => Answer::Avoided(latest(space, search.sets(), question)?),
    })
}

fn latest<'s, D: Domain<Set: 's>>(
    space: &Space<D>,
    sets: impl Iterator<Item = (Id, &'s D::Set)>,
    question: &Question,
) -> Result<Option<Rational>, Stop> {
    let Some((condition, clock)) = question.lapse else { return Ok(None) };
    let Some(axis) = space.layout.axis(Symbol::value(clock)) else { return Ok(None) };
    let mut latest = Rational::ZERO;
    for (place, set) in sets {
        for guard in space.guards(space.location(place), space.values(place), condition)? {
            match space.domain.meet(set, &guard)?.map(|part| space.domain.supremum(&part, &Linear::unit(axis))) {
                Some(None) => return Ok(None),
                time => latest = latest.max(time.flatten().unwrap_or_default()),
            }
        }
    }
    Ok(Some(latest))
}
