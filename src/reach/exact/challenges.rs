//! The moves of a concrete component, each with the ways in which a specification may answer it.
//!
//! Which convex piece holds a state is no part of that state, so a move may start in any piece of its site.

use super::moves::{AFTER, BEFORE, BETWEEN, Side};
use super::task::Stop;
use crate::diagnostic::Doubt;
use crate::ir::{Atom, LocationId, Predicate, Transition};

/// A site of each side.
pub type Pair = (usize, usize);

/// A relation, and the pair that it leads to.
type Answer = (Predicate, Option<Pair>);

pub struct Challenge {
    /// What to say if it has no answer.
    pub cause: Doubt,
    pub relation: Predicate,
    pub answers: Vec<Answer>,
}

impl Challenge {
    fn new(cause: Doubt, relation: Predicate, mut answers: Vec<Answer>) -> Self {
        answers.retain(|answer| !Predicate::all([relation.clone(), answer.0.clone()]).is_empty());
        Self { cause, relation, answers }
    }
}

/// A location of the concrete side against a site of the specification.
struct Meeting<'a> {
    own: &'a Side,
    other: &'a Side,
    at: usize,
    site: usize,
}

fn after(first: &Predicate, answers: &[Answer]) -> Vec<Answer> {
    answers.iter().map(|(rest, pair)| (Predicate::all([first.clone(), rest.clone()]), *pair)).collect()
}

impl Meeting<'_> {
    fn agrees_now(&self, there: usize) -> Predicate {
        self.own.agrees((self.at, BEFORE), self.other, (there, BEFORE))
    }

    /// A step of the specification from a copy to a real state. The ports agree there with those in `to`, if `is_seen`.
    fn follow(&self, (there, from): (usize, usize), step: &Transition, to: usize, is_seen: bool) -> Answer {
        let (Self { own, other, .. }, goal) = (self, step.target.index());
        let parts = [other.step(there, step, from, AFTER), other.state(goal, AFTER, true)];
        let agrees = is_seen.then(|| own.agrees((to, AFTER), other, (goal, AFTER)));
        (Predicate::all(parts.into_iter().chain(agrees)), Some((own.sites[to], other.sites[goal])))
    }

    /// Staying, or one hidden step. After a delay the ports have been compared already.
    fn quiet(&self, (there, from): (usize, usize), to: usize) -> Vec<Answer> {
        let stay = Transition { target: LocationId::new(there), effect: Default::default() };
        let hidden = self.other.steps(there).filter(|step| self.other.label(&step.effect).is_empty());
        let hidden = hidden.map(|step| self.follow((there, from), step, to, true));
        [self.follow((there, from), &stay, to, from == BEFORE)].into_iter().chain(hidden).collect()
    }

    fn ports(&self, cause: Doubt) -> Challenge {
        let answer = |there| (Predicate::all([self.other.state(there, BEFORE, true), self.agrees_now(there)]), None);
        Challenge::new(cause, self.own.state(self.at, BEFORE, true), self.other.pieces(self.site).map(answer).collect())
    }

    fn delay(&self, cause: Doubt) -> Result<Challenge, Stop> {
        let &Self { own, other, at, site } = self;
        let by_inputs = own.drives_by_inputs(at) || other.pieces(site).any(|there| other.drives_by_inputs(there));
        let ends: Vec<_> = other.pieces(site).flat_map(|there| self.quiet((there, BETWEEN), at)).collect();
        let mut answers = Vec::new();
        for there in other.pieces(site).filter(|there| !other.flat.locations[*there].frozen) {
            let waits = Predicate::all([
                other.delay(there, BETWEEN, by_inputs)?,
                self.agrees_now(there),
                own.agrees((at, AFTER), other, (there, BETWEEN)),
                if by_inputs { own.same_integrals(at, other, there)? } else { Predicate::TRUE },
            ]);
            answers.extend(after(&waits, &ends));
        }
        Ok(Challenge::new(cause, own.delay(at, AFTER, by_inputs)?, answers))
    }

    fn step(&self, step: &Transition) -> Challenge {
        let Self { own, other, .. } = self;
        let (label, to) = (own.label(&step.effect), step.target.index());
        let alike = |there: usize, answer: &Transition| {
            let theirs = other.label(&answer.effect);
            label.iter().map(|port| port.0).eq(theirs.iter().map(|port| port.0)).then_some(())?;
            let values = label.iter().zip(&theirs).flat_map(|(own, its)| own.1.iter().zip(&its.1));
            let values = values.map(|(own, its)| Atom::equation(own, its, Default::default()).into());
            let (relation, pair) = self.follow((there, BEFORE), answer, to, true);
            Some((Predicate::all(values.chain([relation])), pair))
        };
        let answers = other.pieces(self.site).flat_map(|there| {
            let answers = match label.is_empty() {
                true => self.quiet((there, BEFORE), to),
                false => other.steps(there).filter_map(|answer| alike(there, answer)).collect(),
            };
            after(&self.agrees_now(there), &answers)
        });
        let span = step.effect.movers.first().map(|mover| mover.1);
        let reason = format!("is a step that `{}` cannot always follow", other.component.network.name);
        Challenge::new(Doubt { reason, span }, own.step(self.at, step, BEFORE, AFTER), answers.collect())
    }
}

/// What the concrete side can do in the location `at`, and the specification in `site`.
pub fn challenges([own, other]: &[Side; 2], at: usize, site: usize) -> Result<Vec<Challenge>, Stop> {
    let (meeting, location) = (Meeting { own, other, at, site }, &own.flat.locations[at]);
    let (name, place) = (&other.component.network.name, own.component.network.show_modes(&location.modes));
    let place = if place.is_empty() { place } else { format!(" {place}") };
    let mut found =
        vec![meeting.ports(Doubt::new(format!("the ports can have values{place} that `{name}` cannot give them")))];
    if !location.frozen {
        found.push(meeting.delay(Doubt::new(format!("time can pass{place} in a way that `{name}` cannot follow")))?);
    }
    found.extend(own.steps(at).map(|step| meeting.step(step)));
    Ok(found)
}
