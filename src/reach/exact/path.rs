//! Turns the path to a node into a run with exact delays and values.
//!
//! The sets along the path are computed again without blurring. Going backwards picks a point in
//! each, on the live axes. Going forwards then gives every variable its value.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::domain::Domain;
use super::layout::Home;
use super::relation::{Moment, Relations, Unknown};
use super::search::{Hit, Origin, Search};
use super::space::{Id, Space, Stage};
use super::task::Stop;
use crate::ir::{Atom, Effect, Location, Start, Symbol, VarId};
use crate::math::lp::Region;
use crate::math::{Constraint, Linear, Rational, Relation};

/// How a run comes to a point from the one before.
#[derive(Clone, Debug)]
pub enum Link {
    /// The state stays, and the algebraic variables may jump. The first point has this link.
    Instant,
    /// Every variable moves along a straight line for this long.
    Delay(Rational),
    Step(Arc<Effect>),
}

#[derive(Clone, Debug)]
pub struct Point {
    pub link: Link,
    pub location: Arc<Location>,
    /// By variable. Those that the location defines mean nothing. A payload is that of the next step.
    pub values: Vec<Rational>,
}

const BEFORE: Moment = Moment(0, 0);
const ARRIVAL: Moment = Moment(1, 1);
const ONSET: Moment = Moment(1, 2);
const END: Moment = Moment(3, 3);
/// Where the target holds, or the state must be real.
const LAST: Moment = Moment(3, 4);

enum Entry {
    Start(Vec<Atom>),
    Step(Arc<Effect>),
    Stay,
}

struct Leg {
    entry: Entry,
    place: Id,
    /// Whether time may pass, and whether it must find a real state on arrival.
    stays: bool,
    settles: bool,
    set: Vec<Constraint>,
    /// What holds at [`LAST`].
    goal: Vec<Atom>,
}

struct Solution {
    values: BTreeMap<Unknown, Rational>,
    /// The inputs that drive the stay, if time passes.
    inputs: Option<Vec<VarId>>,
}

impl Solution {
    fn get(&self, unknown: Unknown) -> Rational {
        self.values.get(&unknown).cloned().unwrap_or_default()
    }
}

fn lost() -> Stop {
    Stop::undecided("the search met the target, but found no run to it with whole values for the integer inputs")
}

/// A run from a start to the target.
pub fn run<D: Domain>(
    space: &mut Space<D>,
    search: &Search<D>,
    starts: &[Start],
    hit: Hit,
) -> Result<Vec<Point>, Stop> {
    let (legs, layout) = (legs(space, search, starts, hit)?, space.layout);
    let over_axes = |set: &[Constraint], moment: Moment| -> Vec<Constraint<Unknown>> {
        set.iter()
            .map(|(form, relation)| (form.map_keys(|axis| Unknown::At(moment.0, layout.axes[axis])), *relation))
            .collect()
    };
    let pin = |unknown, value: Rational| (Linear::new(vec![(unknown, Rational::ONE)], -value), Relation::Eq);
    let mut ends = vec![Vec::new(); legs.len()];
    for at in (1..legs.len()).rev() {
        let solution = solve(space, &legs, at, [over_axes(&legs[at - 1].set, BEFORE), ends[at].clone()].concat())?;
        let dead = layout.dead(space.location(legs[at - 1].place));
        let live = layout.axes.iter().enumerate().filter(|(axis, _)| !dead.contains(axis));
        ends[at - 1] =
            live.map(|(_, id)| pin(Unknown::At(END.0, *id), solution.get(Unknown::At(BEFORE.0, *id)))).collect();
    }
    let (mut points, copies): (Vec<Point>, _) = (Vec::new(), Relations::new(layout));
    for (at, (leg, mut known)) in legs.iter().zip(ends).enumerate() {
        if let Some(last) = points.last() {
            known.extend(copies.moving().map(|id| pin(Unknown::At(BEFORE.0, id), last.values[id.index()].clone())));
        }
        let solution = solve(space, &legs, at, known)?;
        let delay = solution.get(Unknown::Delay);
        let mut add = |link: Link, place: Id, moment: Moment, inputs: &[VarId]| {
            let value = |id: VarId| match layout.home(id) {
                Home::Value(at) => space.values(place)[at].clone(),
                _ if inputs.contains(&id) => solution.get(Unknown::Integral(id)) / &delay,
                _ => solution.get(copies.unknown(moment, id)),
            };
            let values: Vec<_> = layout.network.variable_ids().map(value).collect();
            if !matches!(link, Link::Instant) || points.last().is_none_or(|last| last.values != values) {
                points.push(Point { link, location: space.location(place).clone(), values });
            }
        };
        match &leg.entry {
            Entry::Step(effect) => {
                add(Link::Instant, legs[at - 1].place, BEFORE, &[]);
                add(Link::Step(effect.clone()), leg.place, ARRIVAL, &[]);
            }
            _ => add(Link::Instant, leg.place, ARRIVAL, &[]),
        }
        if let Some(inputs) = &solution.inputs {
            add(Link::Instant, leg.place, ONSET, inputs);
            add(Link::Delay(delay.clone()), leg.place, END, inputs);
        }
        if at + 1 == legs.len() || !leg.goal.is_empty() {
            add(Link::Instant, leg.place, LAST, &[]);
        }
    }
    Ok(points)
}

fn legs<D: Domain>(space: &mut Space<D>, search: &Search<D>, starts: &[Start], hit: Hit) -> Result<Vec<Leg>, Stop> {
    let parent = |id: &Id| match search.nodes[*id as usize].origin {
        Origin::Start(_) => None,
        Origin::Step(parent, _) | Origin::Stay(parent) => Some(parent),
    };
    let path: Vec<Id> = std::iter::successors(Some(hit.0), parent).collect();
    let (mut legs, mut last) = (Vec::<Leg>::new(), None);
    for node in path.iter().rev().map(|id| &search.nodes[*id as usize]) {
        let (entry, arrival) = match (node.origin, last.take()) {
            (Origin::Start(at), _) => {
                let start = &starts[at as usize];
                let atoms = space.layout.atoms(&start.constraints, space.values(node.place))?;
                (Entry::Start(atoms), space.begin(at as usize, start)?)
            }
            (Origin::Step(_, at), Some((place, set))) => {
                let transition = &space.product.transitions(space.places[place as usize].location)?[at as usize];
                (Entry::Step(transition.effect.clone()), space.step(place, &set, transition)?)
            }
            (_, before) => (Entry::Stay, before),
        };
        let (place, arrival) = arrival.ok_or_else(lost)?;
        let stage =
            if node.stage == Stage::Edge && !matches!(entry, Entry::Stay) { Stage::Arrived } else { node.stage };
        let set = space.advance(place, &arrival, stage)?.ok_or_else(lost)?;
        let stays = matches!(stage, Stage::Stayed | Stage::Resumed | Stage::Edge);
        let settles = matches!(stage, Stage::Settled | Stage::Resumed | Stage::Edge);
        legs.push(Leg { entry, place, stays, settles, set: space.domain.constraints(&set), goal: Vec::new() });
        last = Some((place, set));
    }
    if let Some(leg) = legs.last_mut() {
        let (location, values) = (space.location(leg.place), space.values(leg.place));
        leg.goal = space.cases(location, values, space.target)?.swap_remove(hit.1);
    }
    Ok(legs)
}

/// A way through one leg, with no delay if that will do.
fn solve<D: Domain>(
    space: &Space<D>,
    legs: &[Leg],
    at: usize,
    known: Vec<Constraint<Unknown>>,
) -> Result<Solution, Stop> {
    let (leg, layout) = (&legs[at], space.layout);
    let (location, values) = (space.location(leg.place), space.values(leg.place));
    let mut relations = Relations { layout, constraints: known };
    match &leg.entry {
        Entry::Start(atoms) => relations.hold(atoms, ARRIVAL),
        Entry::Step(effect) => {
            let source = legs[at - 1].place;
            relations.hold(&layout.atoms(&space.location(source).invariant, space.values(source))?, BEFORE);
            relations.step(effect, [space.values(source), values], BEFORE, ARRIVAL)?;
        }
        Entry::Stay => relations.step(&Effect::default(), [values, values], BEFORE, ARRIVAL)?,
    }
    let invariant = layout.atoms(&location.invariant, values)?;
    [ARRIVAL, LAST].into_iter().for_each(|moment| relations.hold(&invariant, moment));
    relations.hold(&leg.goal, LAST);
    if leg.settles {
        relations.hold(
            &layout.atoms(&location.open, values)?,
            if matches!(leg.entry, Entry::Stay) { ARRIVAL } else { ONSET },
        );
        relations.hold(&invariant, ONSET);
    }
    space.task.meter.spend(100 * relations.constraints.len())?;
    let common = relations.constraints.len();
    relations.pause(ARRIVAL, END);
    if let Some(values) = whole_point(&relations) {
        return Ok(Solution { values, inputs: None });
    }
    relations.constraints.truncate(common);
    let inputs = (leg.stays && !space.room(leg.place).frozen).then(|| relations.stay(location, values, ONSET, END));
    let inputs = inputs.transpose()?.flatten().ok_or_else(lost)?;
    Ok(Solution { values: whole_point(&relations).ok_or_else(lost)?, inputs: Some(inputs) })
}

/// A point at which the integer variables are whole, found by rounding them one by one.
fn whole_point(relations: &Relations) -> Option<BTreeMap<Unknown, Rational>> {
    let mut region = Region::of(&relations.constraints)?;
    loop {
        let point = region.point();
        let is_integer = |id: &VarId| relations.layout.network.variable(*id).sort.range().is_some();
        let broken = |(unknown, value): &&(Unknown, Rational)| {
            matches!(unknown, Unknown::At(_, id) if is_integer(id)) && !value.is_integer()
        };
        let Some((unknown, value)) = point.iter().find(broken) else { return Some(point.into_iter().collect()) };
        let pinned = |whole: Rational| {
            region.clone().and([(&Linear::new(vec![(*unknown, Rational::ONE)], -whole), Relation::Eq)])
        };
        region = pinned(value.floor()).or_else(|| pinned(value.ceil()))?;
    }
}

impl Point {
    /// A term's value here, if it is defined.
    pub fn evaluate(&self, term: &crate::ir::Term) -> Option<Rational> {
        let term = term.substitute(&|symbol| self.location.definition(symbol));
        let value = |symbol: Symbol| self.values[symbol.variable().index()].clone();
        match term.as_linear() {
            Some(form) => Some(form.evaluate(value)),
            None => {
                let placed = term.map_conditions(&|condition| condition.in_modes(&self.location.modes));
                placed.substitute(&|symbol| Some(value(symbol).into())).as_constant().cloned()
            }
        }
    }
}
