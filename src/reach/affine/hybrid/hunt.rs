//! Looks for a run that meets the target, along a path that the search suggests and away from it.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::atlas::Failure;
use super::gradient::{Attempt, Plan, corner, extreme, improved, mixed};
use super::leg::Leg;
use super::scan::{Signal, scan};
use super::search::Path;
use super::space::Space;
use super::trial::{Choice, Visit};
use crate::compose::{Product, restrict};
use crate::ir::{LocationId, Predicate, Start};
use crate::math::Rational;
use crate::reach::{Limits, Referee, Run, Stay};

enum Found {
    Witness(Run),
    Miss(Attempt),
}

pub struct Hunter<'a> {
    space: &'a Space,
    starts: &'a [Start],
    target: &'a Predicate,
    limits: &'a Limits,
    referee: &'a dyn Referee,
    legs: FxHashMap<LocationId, Option<Rc<Leg>>>,
    random: fastrand::Rng,
    /// How many pieces an input has, and how many stays a run.
    pieces: usize,
    stays: usize,
    /// The least distance by which a run has missed the target.
    pub nearest: f64,
}

impl<'a> Hunter<'a> {
    pub fn new(
        space: &'a Space,
        starts: &'a [Start],
        target: &'a Predicate,
        limits: &'a Limits,
        referee: &'a dyn Referee,
    ) -> Self {
        let (legs, random) = (FxHashMap::default(), fastrand::Rng::with_seed(1));
        Self { space, starts, target, limits, referee, legs, random, pieces: 0, stays: 0, nearest: f64::INFINITY }
    }

    /// Later rounds try harder, and hardest on their `first` path.
    pub fn hunt(
        &mut self,
        product: &mut Product,
        path: &Path,
        round: u32,
        first: bool,
    ) -> Result<Option<Run>, Failure> {
        (self.pieces, self.stays) = (32 << round.min(4), (2 * path.stays.len() + 4) << round.min(5));
        let mut budget = (if first { 12i32 } else { 4 }) << round.min(6);
        for restart in 0.. {
            let Some(mut plan) = self.plan(product, path, restart)? else { break };
            let (mut best, mut share): (Option<(Plan, Attempt)>, f64) = (None, 1.0);
            while share > 0.02 / f64::from(1 << round) {
                budget -= 1;
                self.limits.deadline.check()?;
                let attempt = match self.attempt(product, &plan)? {
                    Found::Witness(run) => return Ok(Some(run)),
                    Found::Miss(attempt) if budget > 0 => attempt,
                    Found::Miss(_) => return Ok(None),
                };
                let gains = |old: &Attempt| attempt.miss < (old.miss.0, old.miss.1 * (1.0 - 1e-3));
                match &best {
                    Some((_, old)) if !gains(old) => share = if attempt.miss == old.miss { 0.0 } else { share / 4.0 },
                    _ => (best, share) = (Some((plan, attempt)), (2.0 * share).min(1.0)),
                }
                let Some(next) = best
                    .as_ref()
                    .and_then(|(old, it)| improved(product, self.space, &self.starts[old.start], old, it, share))
                else {
                    break;
                };
                plan = next;
            }
        }
        Ok(None)
    }

    fn leg(&mut self, product: &mut Product, id: LocationId) -> Result<Option<Rc<Leg>>, Failure> {
        if !self.legs.contains_key(&id) {
            let leg = match Leg::new(product, self.space, id, self.target, self.limits.deadline) {
                Err(Failure::Doubt(_)) => None,
                leg => Some(Rc::new(leg?)),
            };
            self.legs.insert(id, leg);
        }
        Ok(self.legs[&id].clone())
    }

    /// The first plan keeps to the middle of everything. Later ones are random, and every other one roams.
    fn plan(&mut self, product: &mut Product, path: &Path, restart: usize) -> Result<Option<Plan>, Failure> {
        let direction: Vec<f64> = self.space.variables.iter().map(|_| self.random.f64() - 0.5).collect();
        let opposite: Vec<f64> = direction.iter().map(|it| -it).collect();
        let [Some(a), Some(b)] =
            [direction, opposite].map(|it| corner(product, self.space, &self.starts[path.start], &it))
        else {
            return Ok(None);
        };
        let (values, mut choices) = (mixed(&a, &b, if restart == 0 { 0.5 } else { self.share() }), Vec::new());
        for &(location, gate, lasted) in &path.stays {
            let Some(leg) = self.leg(product, location)? else { return Ok(None) };
            choices.push(Choice { gate, ..self.choice(&leg, location, lasted, restart > 0) });
        }
        Ok(Some(Plan { start: path.start, values, choices, roams: restart % 2 == 1 }))
    }

    /// Often 0 or 1.
    fn share(&mut self) -> f64 {
        (2.0 * self.random.f64() - 0.5).clamp(0.0, 1.0)
    }

    fn choice(&mut self, leg: &Leg, location: LocationId, lasted: f64, random: bool) -> Choice {
        let count = if leg.driving.is_empty() { 1 } else { self.pieces };
        let mut input = leg.inputs.anchor.clone();
        if random && self.random.bool() {
            input = extreme(leg, &leg.driving.iter().map(|_| self.random.f64() - 0.5).collect::<Vec<_>>());
        }
        let length = if lasted > 1e-9 { 1.25 * lasted / count.max(4) as f64 } else { 0.01 };
        let (delay, pick) = if random { (self.share(), self.share()) } else { (0.5, 0.5) };
        Choice { location, gate: None, delay, signal: Signal { length, pieces: vec![input; count] }, picks: vec![pick] }
    }

    fn attempt(&mut self, product: &mut Product, plan: &Plan) -> Result<Found, Failure> {
        let (space, limits) = (self.space, self.limits);
        let (mut location, mut values, mut time) =
            (self.starts[plan.start].location, plan.values.clone(), Rational::ZERO);
        let (mut visits, mut best) = (Vec::<Visit>::new(), None::<(usize, Visit, (usize, f64))>);
        let longest =
            plan.choices.iter().map(|it| it.signal.length * it.signal.pieces.len().max(4) as f64).fold(0.0, f64::max);
        while visits.len() < if plan.roams { self.stays } else { plan.choices.len() } {
            let Some(leg) = self.leg(product, location)? else { break };
            let planned = plan.choices.get(visits.len()).filter(|choice| choice.location == location).cloned();
            let choice = planned.unwrap_or_else(|| self.choice(&leg, location, longest, true));
            let start =
                space.variables.iter().map(|id| values[id.index()].to_f64()).chain([time.to_f64(), 1.0]).collect();
            let limit = limits.horizon.as_ref().map(|end| end - &time).or(limits.stay.clone());
            let limit = if leg.frozen { Some(Rational::ZERO) } else { limit };
            let end = limit
                .as_ref()
                .map_or(f64::INFINITY, Rational::to_f64)
                .min(longest * if plan.roams { 16.0 } else { 4.0 });
            let (duration, ends) = (Rational::ZERO, Vec::new());
            let mut visit = Visit { leg: leg.clone(), choice, values, start, duration, end: ends.clone(), peaks: ends };
            let chances = scan(&leg, &visit.start, &visit.choice.signal, end);
            let short = plan.choices.len().saturating_sub(visits.len() + 1);
            for (at, (gate, chance)) in leg.gates.iter().zip(&chances).enumerate() {
                let miss = match &gate.step {
                    None if plan.roams || short == 0 || !chance.windows.is_empty() => (0, chance.best.1),
                    Some(_) if visit.choice.gate == Some(at) && chance.windows.is_empty() => {
                        (short.max(1), chance.best.1)
                    }
                    _ => continue,
                };
                let mut last = visit.clone();
                if best.as_ref().is_some_and(|best| best.2 <= miss) && miss.1 > 0.0
                    || last.end_at(at, chance.best.0, limit.as_ref()).is_none()
                {
                    continue;
                }
                if gate.step.is_none() {
                    self.nearest = self.nearest.min(miss.1.max(0.0));
                    if !chance.windows.is_empty()
                        && let Some(run) = self.offer(product, plan, &visits, &last)?
                    {
                        return Ok(Found::Witness(run));
                    }
                }
                best = Some((visits.len(), last, miss));
            }
            let mut open: Vec<usize> =
                (0..chances.len()).filter(|at| plan.roams && !chances[*at].windows.is_empty()).collect();
            self.random.shuffle(&mut open);
            // A step straight back is the last resort.
            let back = visits.last().map(|last| last.choice.location);
            open.sort_by_key(|at| {
                leg.gates[*at].step.as_ref().map(|it| it.transition.target) == back && chances[*at].windows[0].0 == 0.0
            });
            let wanted = visit.choice.gate.into_iter().chain(open).find_map(|at| {
                let step = leg.gates[at].step.as_ref()?;
                // A crossing between pieces is left until the inputs force it.
                let delay = if step.transition.effect.movers.is_empty() && !leg.driving.is_empty() {
                    1.0
                } else {
                    visit.choice.delay
                };
                visit.end_at(at, chances[at].time(delay)?, limit.as_ref())?;
                Some((step.transition.target, visit.jump(space, step)?))
            });
            let Some(next) = wanted.filter(|next| !next.1.iter().any(|value| value.words() > 256)) else { break };
            ((location, values), time) = (next, time + &visit.duration);
            visits.push(visit);
        }
        let Some((count, last, miss)) = best else {
            return Ok(Found::Miss(Attempt { visits: Vec::new(), miss: (usize::MAX, 0.0) }));
        };
        visits.truncate(count);
        visits.push(last);
        Ok(Found::Miss(Attempt { visits, miss }))
    }

    fn offer(&self, product: &Product, plan: &Plan, visits: &[Visit], last: &Visit) -> Result<Option<Run>, Failure> {
        let (mut stays, mut entry) = (Vec::new(), None);
        for visit in visits.iter().chain([last]) {
            let pieces = visit.pieces(self.space);
            let Some(first) = pieces.first() else { return Ok(None) };
            let effect = visit.gate().and_then(|gate| gate.step.as_ref()).map(|step| step.transition.effect.clone());
            stays.push(Stay {
                start: if stays.is_empty() { visit.values.clone() } else { visit.arrival(self.space, first) },
                entry: std::mem::replace(&mut entry, effect),
                location: product.location(visit.choice.location).clone(),
                duration: visit.duration.clone(),
                end: Vec::new(),
                controls: visit.leg.controls.iter().map(|it| it.control.clone()).collect(),
                pieces,
            });
        }
        let targets = restrict(product.location(last.choice.location), self.target)?;
        Ok(self.referee.retrace(Run { stays }, &self.starts[plan.start].constraints, &targets))
    }
}
