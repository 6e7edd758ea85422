//! Trace simulation between two open components, after Donzé and Frehse, Definitions III.5 and III.6.
//!
//! The greatest simulation is found through its complement: the pairs of states from which the
//! concrete side has a move that no answer of the specification keeps out of that complement.

use std::collections::BTreeMap;

use super::moves::{AFTER, BEFORE, BETWEEN, Side, copy_of, moved};
use super::task::{Stop, Task};
use crate::ir::*;
use crate::math::lp::Region;
use crate::reach::Doubt;

/// The most passes over all pairs of locations, and the most work on the cases of one condition.
const MOST_ROUNDS: usize = 100;
const BUDGET: usize = 20_000_000;
const CONCRETE: usize = 0;

/// A location of each side.
type Pair = (usize, usize);

/// A move of the concrete side, and each answer with the pair that it leads to.
struct Challenge {
    /// What to say if it has no answer.
    cause: Doubt,
    relation: Predicate,
    answers: Vec<(Predicate, Option<Pair>)>,
}

struct Game<'a> {
    sides: [Side; 2],
    task: &'a Task<'a>,
    /// The convex sets of pairs of states that no simulation relates, each with its cause.
    lost: BTreeMap<Pair, Vec<(Predicate, Doubt)>>,
}

/// `None` if the first refines the second, and otherwise why not.
pub fn refutation([concrete, specification]: &[OpenComponent; 2], task: &Task) -> Result<Option<Doubt>, Stop> {
    let (own, theirs) = match ports(concrete, specification) {
        Ok(ports) => ports,
        Err(why) => return Ok(Some(Doubt::new(format!("the two are not comparable: {why}")))),
    };
    let mut game = Game {
        sides: [Side::new(concrete, own, 0)?, Side::new(specification, theirs, 1)?],
        task,
        lost: BTreeMap::new(),
    };
    let Some(cause) = game.play()? else { return Ok(None) };
    // A delay is matched within one convex piece, and an open side is taken with its boundary.
    let [own, theirs] = [0, 1].map(|side| &game.sides[side].flat.locations);
    let is_split = theirs.iter().any(|location| {
        !location.piece.is_empty()
            && !location.frozen
            && theirs
                .iter()
                .any(|other| other.modes == location.modes && other.piece != location.piece && !other.frozen)
    });
    if is_split || own.iter().any(|location| !location.open.is_empty() && !location.rate_constraints.is_empty()) {
        return Err(Stop::Undecided(Doubt {
            reason: format!("{}, as far as can be seen of locations that are not convex", cause.reason),
            ..cause
        }));
    }
    Ok(Some(cause))
}

/// The specification's inputs and outputs on each side, if the sides are comparable.
fn ports(concrete: &OpenComponent, specification: &OpenComponent) -> Result<(Vec<Term>, Vec<Term>), String> {
    let named = |side: &OpenComponent, list: &[usize]| -> BTreeMap<_, _> {
        list.iter()
            .map(|at| &side.network.signals[*at])
            .map(|signal| (signal.name.clone(), signal.term.clone()))
            .collect()
    };
    let sides = [concrete, specification];
    let ([inputs, wanted], outputs) =
        (sides.map(|side| named(side, &side.inputs)), sides.map(|side| named(side, &side.outputs)));
    let events = sides.map(|side| {
        side.events.iter().map(|(name, id)| (name, side.network.events[id.index()].payload.len())).collect::<Vec<_>>()
    });
    for (has, lacks) in [(0, 1), (1, 0)] {
        let event = events[has]
            .iter()
            .find(|event| !events[lacks].contains(event))
            .map(|event| format!("event like `{}`", event.0));
        let output =
            outputs[has].keys().find(|name| !outputs[lacks].contains_key(*name)).map(|name| format!("output `{name}`"));
        let input = wanted
            .keys()
            .find(|name| lacks == CONCRETE && !inputs.contains_key(*name))
            .map(|name| format!("input `{name}`"));
        if let Some(missing) = event.or(output).or(input) {
            return Err(format!("`{}` has no {missing}", sides[lacks].network.name));
        }
    }
    let shared = wanted.iter().map(|(name, term)| (inputs[name].clone(), term.clone()));
    Ok(shared.chain(outputs[0].values().cloned().zip(outputs[1].values().cloned())).unzip())
}

fn is_answerers(symbol: Symbol) -> bool {
    copy_of(symbol).is_some_and(|(_, side)| side != CONCRETE)
}

impl Game<'_> {
    /// The convex sets where some values of the hidden symbols meet a condition, with no redundant atom.
    fn exists(&self, condition: Predicate, is_hidden: &dyn Fn(Symbol) -> bool) -> Result<Vec<Predicate>, Stop> {
        let too_many = || Stop::undecided("the simulation has too many cases");
        let mut sets: Vec<Predicate> = Vec::new();
        for case in Cases::of(condition).budget(BUDGET) {
            self.task.meter.spend(1 << 15)?;
            let atoms = case.map_err(|_| too_many())?.atoms;
            if let Some(span) = atoms.iter().find_map(|atom| atom.term.nonlinear_span()) {
                return Err(Stop::outside(span, "is not affine"));
            }
            let mut atoms = project(atoms, is_hidden).ok_or_else(too_many)?;
            for at in (0..atoms.len()).rev() {
                let atom = atoms.remove(at);
                let rest = Region::new(atoms.iter().filter_map(Atom::as_linear));
                atoms.extend(
                    rest.is_none_or(|mut rest| !rest.implies((atom.term.affine_part(), atom.relation))).then_some(atom),
                );
            }
            let set = Predicate::all(atoms.into_iter().map(Predicate::from));
            let is_inside =
                |small: &Predicate, large: &Predicate| Predicate::all([small.clone(), large.negated()]).is_empty();
            if !sets.iter().any(|known| is_inside(&set, known)) {
                sets.retain(|known| !is_inside(known, &set));
                sets.push(set);
            }
        }
        Ok(sets)
    }

    fn related(&self, pair: Pair) -> Predicate {
        Predicate::all(self.lost.get(&pair).into_iter().flatten().map(|set| set.0.negated()))
    }

    fn challenges(&self, (at, there): Pair) -> Result<Vec<Challenge>, Stop> {
        let [own, other] = &self.sides;
        let (name, place) =
            (&other.component.network.name, own.component.network.show_modes(&own.flat.locations[at].modes));
        let place = if place.is_empty() { place } else { format!(" {place}") };
        let agrees = |at, own_copy, there, copy| own.agrees((at, own_copy), other, (there, copy));
        let steps = || other.flat.transitions[there].iter();
        // Staying, or one hidden step, from a copy to a real state in which the ports agree.
        let quiet = |to: usize, from: usize| {
            let stay = Transition { target: LocationId::new(there), effect: Default::default() };
            let steps = std::iter::once(&stay).chain(steps().filter(|step| other.label(&step.effect).is_empty()));
            let answer = |step: &Transition| {
                let goal = step.target.index();
                (
                    Predicate::all([
                        other.step(there, step, from, AFTER),
                        other.state(goal, AFTER, true),
                        agrees(to, AFTER, goal, AFTER),
                    ]),
                    Some((to, goal)),
                )
            };
            steps.map(answer).collect::<Vec<_>>()
        };
        let after = |first: Predicate, answers: Vec<(Predicate, Option<Pair>)>| {
            answers.into_iter().map(|(rest, pair)| (Predicate::all([first.clone(), rest]), pair)).collect()
        };
        let now = agrees(at, BEFORE, there, BEFORE);
        let by_inputs = own.drives_by_inputs(at) || other.drives_by_inputs(there);
        let integrals = if by_inputs { own.same_integrals(at, other, there)? } else { Predicate::TRUE };
        let waits = Predicate::all([
            other.delay(there, BETWEEN, by_inputs)?,
            now.clone(),
            agrees(at, AFTER, there, BETWEEN),
            integrals,
        ]);
        let mut challenges = vec![
            Challenge {
                cause: Doubt::new(format!("the ports can have values{place} that `{name}` cannot give them")),
                relation: own.state(at, BEFORE, true),
                answers: vec![(Predicate::all([other.state(there, BEFORE, true), now.clone()]), None)],
            },
            Challenge {
                cause: Doubt::new(format!("time can pass{place} in a way that `{name}` cannot follow")),
                relation: own.delay(at, AFTER, by_inputs)?,
                answers: after(waits, quiet(at, BETWEEN)),
            },
        ];
        for step in own.flat.transitions[at].iter() {
            let (label, to) = (own.label(&step.effect), step.target.index());
            let alike = steps().filter_map(|answer| {
                let (theirs, goal) = (other.label(&answer.effect), answer.target.index());
                label.iter().map(|port| port.0).eq(theirs.iter().map(|port| port.0)).then_some(())?;
                let values = label.iter().zip(&theirs).flat_map(|(own, its)| own.1.iter().zip(&its.1));
                let values = values.map(|(own, its)| Atom::equation(own, its, Default::default()).into());
                let rest = [other.step(there, answer, BEFORE, AFTER), agrees(to, AFTER, goal, AFTER)];
                Some((Predicate::all(values.chain(rest)), Some((to, goal))))
            });
            let span = step.effect.movers.first().map(|mover| mover.1);
            let reason =
                format!("{}is a step that `{name}` cannot always follow", if span.is_none() { "there " } else { "" });
            let answers = after(now.clone(), if label.is_empty() { quiet(to, BEFORE) } else { alike.collect() });
            challenges.push(Challenge {
                cause: Doubt { reason, span },
                relation: own.step(at, step, BEFORE, AFTER),
                answers,
            });
        }
        challenges.iter_mut().for_each(|challenge| {
            challenge
                .answers
                .retain(|answer| !Predicate::all([challenge.relation.clone(), answer.0.clone()]).is_empty())
        });
        Ok(challenges)
    }

    /// Adds the pairs of states from which a challenge has no answer. False if there are no new ones.
    fn pose(&mut self, pair: Pair, challenge: &Challenge) -> Result<bool, Stop> {
        let ([own, other], mut parts) = (&self.sides, vec![challenge.relation.clone(), self.related(pair)]);
        for (answer, next) in &challenge.answers {
            let related = next.iter().map(|next| self.related(*next).substitute(&|symbol| Some(moved(symbol, AFTER))));
            let possible = self.exists(Predicate::all(related.chain([answer.clone()])), &|symbol| {
                is_answerers(symbol) && !other.is_state(symbol)
            })?;
            parts.extend(possible.iter().map(Predicate::negated));
        }
        let sets = self.exists(Predicate::all(parts), &|symbol| !own.is_state(symbol) && !other.is_state(symbol))?;
        let is_new = !sets.is_empty();
        self.lost.entry(pair).or_default().extend(sets.into_iter().map(|set| (set, challenge.cause.clone())));
        Ok(is_new)
    }

    /// Why some initial state of the concrete side is related to none of the specification.
    fn unmatched_start(&self) -> Result<Option<Doubt>, Stop> {
        let [own, other] = &self.sides;
        let states = |side: &Side, start: &Start| {
            Predicate::all([
                side.state(start.location.index(), BEFORE, true),
                side.atoms(&start.constraints, BEFORE, BEFORE),
            ])
        };
        for start in &own.flat.starts {
            let (at, mut parts, mut cause) = (start.location.index(), vec![states(own, start)], None);
            for answer in &other.flat.starts {
                let pair = (at, answer.location.index());
                let both = Predicate::all([
                    parts[0].clone(),
                    states(other, answer),
                    own.agrees((at, BEFORE), other, (pair.1, BEFORE)),
                ]);
                let mut lost = self.lost.get(&pair).into_iter().flatten();
                cause = cause.or_else(|| {
                    lost.find(|set| !Predicate::all([both.clone(), set.0.clone()]).is_empty()).map(|set| set.1.clone())
                });
                parts.extend(
                    self.exists(Predicate::all([both, self.related(pair)]), &is_answerers)?
                        .iter()
                        .map(Predicate::negated),
                );
            }
            if !self.exists(Predicate::all(parts), &|_| true)?.is_empty() {
                return Ok(cause.or(Some(Doubt::new(format!(
                    "the ports can start with values that `{}` cannot",
                    other.component.network.name
                )))));
            }
        }
        Ok(None)
    }

    fn play(&mut self) -> Result<Option<Doubt>, Stop> {
        let [own, other] = [0, 1].map(|side| self.sides[side].flat.starts.iter().map(|start| start.location.index()));
        let mut pending: Vec<Pair> = own.flat_map(|at| other.clone().map(move |there| (at, there))).collect();
        let mut board = BTreeMap::new();
        while let Some(pair) = pending.pop() {
            self.task.meter.spend(1 << 15)?;
            if let std::collections::btree_map::Entry::Vacant(entry) = board.entry(pair) {
                pending.extend(
                    entry
                        .insert(self.challenges(pair)?)
                        .iter()
                        .flat_map(|challenge| &challenge.answers)
                        .filter_map(|answer| answer.1),
                );
            }
        }
        for _ in 0..MOST_ROUNDS {
            let mut is_changed = false;
            for (pair, challenges) in &board {
                for challenge in challenges {
                    is_changed |= self.pose(*pair, challenge)?;
                }
            }
            match self.unmatched_start()? {
                None if is_changed => {}
                answer => return Ok(answer),
            }
        }
        Err(Stop::undecided(format!("the simulation relation is still shrinking after {MOST_ROUNDS} rounds")))
    }
}
