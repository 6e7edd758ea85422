//! Trace simulation between two open components, after Donzé and Frehse, Definitions III.5 and III.6.
//!
//! The greatest simulation is found through its complement: the pairs of states from which the
//! concrete side has a move that no answer of the specification keeps out of that complement.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::challenges::{Challenge, Pair, challenges};
use super::moves::{AFTER, BEFORE, Side, copy_of, moved};
use super::ports::{CONCRETE, ports};
use super::task::{Stop, Task};
use crate::diagnostic::Doubt;
use crate::ir::*;

/// The most passes over all pairs of locations, and the most work on the cases of one condition.
const MOST_ROUNDS: usize = 100;
const BUDGET: usize = 20_000_000;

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
        sides: [Side::new(concrete, own, 0, task)?, Side::new(specification, theirs, 1, task)?],
        task,
        lost: BTreeMap::new(),
    };
    let Some(cause) = game.play()? else {
        let reason = "is a shared variable, and `refines` does not follow what others may do to it".into();
        let shared = concrete.shared.or(specification.shared);
        return shared.map_or(Ok(None), |span| Err(Stop::Undecided(Doubt { reason, span: Some(span) })));
    };
    // A delay is matched within one convex piece, and an open side is taken with its boundary.
    let [own, other] = &game.sides;
    let is_split = |site: &usize| other.pieces(*site).filter(|at| !other.flat.locations[*at].frozen).count() > 1;
    let may_jump = |location: &Arc<Location>| !location.open.is_empty() && !location.definitions.is_empty();
    let is_chosen = |side: &Atom| side.term.mentions(|symbol| own.is_algebraic(symbol));
    let may_graze = |it: &Arc<Location>| it.open.iter().any(|side| !it.rate_constraints.is_empty() || is_chosen(side));
    if other.sites.iter().any(is_split)
        || own.flat.locations.iter().any(may_graze)
        || game.sides.iter().any(|side| side.flat.locations.iter().any(may_jump))
    {
        return Err(Stop::Undecided(Doubt {
            reason: format!("{}, as far as can be seen of locations that are not convex", cause.reason),
            ..cause
        }));
    }
    Ok(Some(cause))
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
            drop_implied(&mut atoms);
            let set = conjunction(&atoms);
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

    /// The moves from each piece of the concrete site.
    fn challenges(&self, (site, theirs): Pair) -> Result<Vec<Challenge>, Stop> {
        let mut found = Vec::new();
        for at in self.sides[CONCRETE].pieces(site) {
            found.extend(challenges(&self.sides, at, theirs)?);
        }
        Ok(found)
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
                let there = answer.location.index();
                let pair = (own.sites[at], other.sites[there]);
                let both = Predicate::all([
                    parts[0].clone(),
                    states(other, answer),
                    own.agrees((at, BEFORE), other, (there, BEFORE)),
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
        let [own, other] =
            self.sides.each_ref().map(|side| side.flat.starts.iter().map(|start| side.sites[start.location.index()]));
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
