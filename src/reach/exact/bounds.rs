//! The least and greatest values that terms take.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ceilings::Ceilings;
use super::domain::Domain;
use super::hull::{Hulls, Status};
use super::layout::Layout;
use super::polyhedra::Polyhedra;
use super::search::Search;
use super::space::{Id, Space};
use super::task::{Class, Stop, Task};
use super::zones::Zones;
use crate::compose::Product;
use crate::diagnostic::Doubt;
use crate::ir::{Atom, ModeId, Predicate, Start, Symbol, Term, VarId, variables};
use crate::math::float::{EVERYTHING, NOTHING, outwards};
use crate::math::lp::Region;
use crate::math::{Linear, Rational};
use crate::reach::{Bounds, Slices};

/// The work that an attempt gets before a coarser one is made, or an infinite bound is believed.
const ATTEMPT: u64 = 10_000_000;
/// How often the ceiling of a clock that is still unbounded is raised eightfold.
const RAISES: usize = 6;

/// The infimum and the supremum. `None` is infinite.
type Range = (Option<Rational>, Option<Rational>);

/// The modes of each set, and the range of each term on it.
type Boxes = Vec<(Arc<[ModeId]>, Vec<Range>)>;

fn union(a: Range, b: Range) -> Range {
    (a.0.zip(b.0).map(|(a, b)| a.min(b)), a.1.zip(b.1).map(|(a, b)| a.max(b)))
}

fn outward((low, high): &Range) -> (f64, f64) {
    outwards(low.as_ref(), high.as_ref())
}

fn overall(boxes: &Boxes, term: usize) -> Option<Range> {
    boxes.iter().map(|(_, ranges)| ranges[term].clone()).reduce(union)
}

/// The range of a term on the real states of a set where a condition holds, unless there are none.
fn range<D: Domain>(
    space: &Space<D>,
    place: Id,
    set: &D::Set,
    term: &Term,
    given: &Predicate,
) -> Result<Option<Range>, Stop> {
    let (layout, location, values) = (space.layout, space.location(place), space.values(place));
    let term = term.substitute(&|symbol| location.definition(symbol));
    let term = layout.given(&term.map_conditions(&|condition| condition.in_modes(&location.modes)), values);
    if let Some(choice) = term.first_condition() {
        let side = |truth, side| {
            range(space, place, set, &term.assuming(choice, truth), &Predicate::all([given.clone(), side]))
        };
        return Ok([side(true, choice.clone())?, side(false, layout.network.negate(choice))?]
            .into_iter()
            .flatten()
            .reduce(union));
    }
    let Some(form) = term.as_linear() else { return Ok(Some((None, None))) };
    if *given == Predicate::TRUE && form.keys().all(|symbol| layout.axis(symbol).is_some()) {
        let form = form.map_keys(|symbol| layout.axis(symbol).unwrap_or_default());
        let least = space.domain.supremum(set, &form.scaled(&-Rational::ONE)).map(|value| -value);
        return Ok(Some((least, space.domain.supremum(set, &form))));
    }
    let named =
        |(form, relation): (Linear<usize>, _)| (form.map_keys(|axis| Symbol::value(layout.axes[axis])), relation);
    let states = Region::of(&space.domain.constraints(set).into_iter().map(named).collect::<Vec<_>>());
    let cases = space.cases(location, values, given)?;
    let parts = cases.iter().filter_map(|case| states.clone()?.and(case.iter().filter_map(Atom::as_linear)));
    Ok(parts.map(|mut part| part.range(form)).reduce(union))
}

fn boxes<'s, D: Domain<Set: 's>>(
    space: &Space<D>,
    sets: impl Iterator<Item = (Id, &'s D::Set)>,
    terms: &[Term],
) -> Result<Boxes, Stop> {
    let mut boxes = Vec::new();
    for (place, set) in sets {
        space.task.meter.spend(100 * terms.len())?;
        let Some(set) =
            space.room(place).inside.as_ref().map_or(Ok(Some(set.clone())), |it| space.domain.meet(set, it))?
        else {
            continue;
        };
        let ranges: Option<Vec<_>> =
            terms.iter().map(|term| range(space, place, &set, term, &Predicate::TRUE)).collect::<Result<_, _>>()?;
        boxes.extend(ranges.map(|ranges| (space.location(place).modes.clone(), ranges)));
    }
    Ok(boxes)
}

/// The boxes, if the search ends within this much work.
fn exactly<D: Domain>(mut space: Space<D>, starts: &[Start], terms: &[Term], work: u64) -> Result<Option<Boxes>, Stop> {
    let mut search = Search::new(&mut space, starts, false)?;
    search.run(&mut space, work)?;
    search.is_over().then(|| boxes(&space, search.sets(), terms)).transpose()
}

struct Survey<'a, 'n> {
    product: &'a mut Product<'n>,
    starts: &'a [Start],
    task: &'a Task<'a>,
    /// Why some bounds may be wider than they need be.
    doubt: Option<Doubt>,
}

impl<'n> Survey<'_, 'n> {
    /// With `patient`, there is always an answer. Otherwise there is one only if it is quick and exact.
    fn boxes(&mut self, terms: &[Term], patient: bool) -> Result<Option<Boxes>, Stop> {
        let (watched, nothing) = (variables(terms), Predicate::FALSE);
        let layout = Layout::new(self.product, self.starts, &watched);
        match self.timed(&layout, &watched, terms, patient) {
            Err(Stop::Untimed) => {}
            found => {
                self.task.class.set(Class::Timed);
                return found;
            }
        }
        let domain = Polyhedra::new(&layout, None, &self.task.meter);
        let mut space = Space::new(self.product, &layout, domain, self.task, &nothing);
        if !patient {
            return exactly(space, self.starts, terms, ATTEMPT);
        }
        let mut search = Search::new(&mut space, self.starts, false)?;
        let (mut hulls, mut status, mut outer) = (Hulls::default(), Status::Running, None);
        for round in 0.. {
            let work = ATTEMPT << round.min(6);
            match (search.run(&mut space, work), outer.take()) {
                (Err(stop @ Stop::Exhausted(_)), Some(outer)) => {
                    let reason = self.task.explain(stop)?.reason;
                    self.doubt =
                        Some(Doubt::new(format!("these bounds hold but may not be the tightest, as {reason}")));
                    return Ok(Some(outer));
                }
                (ran, known) => outer = ran.map(|()| known)?,
            }
            if search.is_over() {
                break;
            }
            if status == Status::Running {
                status = hulls.run(&mut space, self.starts, work)?;
                outer = (status == Status::Closed).then(|| boxes(&space, hulls.sets(), terms)).transpose()?;
            }
            // The hulls are as tight as can be once runs have reached each of their finite bounds.
            if let Some(known) = &outer
                && let Ok(inner) = boxes(&space, search.sets(), terms)
            {
                let is_tight = |term| {
                    overall(known, term).zip(overall(&inner, term)).is_some_and(|(outer, inner)| {
                        (outer.0.is_none() || outer.0 == inner.0) && (outer.1.is_none() || outer.1 == inner.1)
                    })
                };
                if round >= 2 && (0..terms.len()).all(is_tight) {
                    return Ok(outer);
                }
            }
        }
        boxes(&space, search.sets(), terms).map(Some)
    }

    /// Extrapolation only adds states, and adds none in which the watched clocks are below their ceiling.
    fn timed(
        &mut self,
        layout: &Layout<'n>,
        watched: &[VarId],
        terms: &[Term],
        patient: bool,
    ) -> Result<Option<Boxes>, Stop> {
        let (nothing, meter) = (Predicate::FALSE, &self.task.meter);
        let mut ceilings = Ceilings::new(layout, &nothing);
        let mut height = ceilings.greatest.clone().max(Rational::ONE).ceil();
        let mut best = None;
        for _ in 0..=RAISES {
            watched
                .iter()
                .filter(|id| layout.axis(Symbol::value(**id)).is_some())
                .for_each(|id| ceilings.raise(*id, &height));
            let work = if patient && best.is_none() { u64::MAX } else { ATTEMPT };
            let found = Zones::new(layout, &ceilings, patient, meter).and_then(|zones| {
                exactly(Space::new(self.product, layout, zones, self.task, &nothing), self.starts, terms, work)
            });
            let found = match found {
                Ok(Some(found)) if patient => found,
                Ok(None) | Err(Stop::Untimed | Stop::Exhausted(_)) if best.is_some() => break,
                other => return other,
            };
            let is_finite = |term| matches!(overall(&found, term), Some((Some(_), Some(_))));
            if (0..terms.len()).all(is_finite) {
                return Ok(Some(found));
            }
            (best, height) = (Some(found), height * Rational::from(8));
        }
        Ok(best)
    }
}

/// Bounds on the terms over all runs, for the first `automata` automata.
pub fn bound(
    product: &mut Product,
    starts: &[Start],
    terms: &[Term],
    automata: usize,
    task: &Task,
) -> Result<Bounds, Stop> {
    let mut survey = Survey { product, starts, task, doubt: None };
    let mut places: BTreeMap<Arc<[ModeId]>, Vec<Option<Range>>> = BTreeMap::new();
    let mut include = |boxes: Boxes, members: &[usize]| {
        for (modes, ranges) in boxes {
            let known = places.entry(modes[..automata].into()).or_insert_with(|| vec![None; terms.len()]);
            for (at, range) in members.iter().zip(ranges) {
                known[*at] = known[*at].take().into_iter().chain([range]).reduce(union);
            }
        }
    };
    if let Some(boxes) = survey.boxes(terms, false)? {
        include(boxes, &Vec::from_iter(0..terms.len()));
    } else {
        // Watching a variable keeps it alive, so each set of variables gets a search of its own.
        let layout = Layout::new(survey.product, starts, &[]);
        let mut groups: BTreeMap<Vec<VarId>, Vec<usize>> = BTreeMap::new();
        for at in 0..terms.len() {
            let mut own = variables(&terms[at..=at]);
            own.retain(|id| !layout.valued.contains(id));
            groups.entry(own).or_default().push(at);
        }
        for members in groups.values() {
            let own: Vec<_> = members.iter().map(|at| terms[*at].clone()).collect();
            match survey.boxes(&own, true) {
                Err(stop @ (Stop::Exhausted(_) | Stop::Undecided(_))) => survey.doubt = Some(task.explain(stop)?),
                boxes => include(boxes?.unwrap_or_default(), members),
            }
        }
    }
    let known: Vec<bool> = (0..terms.len()).map(|at| places.values().any(|ranges| ranges[at].is_some())).collect();
    let ranges = known.iter().map(|known| if *known { NOTHING } else { EVERYTHING }).collect();
    let curved = terms.iter().find_map(Term::curved_span);
    let mut bounds = Bounds { ranges, places: BTreeMap::new(), horizon: None, doubt: survey.doubt };
    // A place that the search for some term did not meet is not reachable.
    for (modes, ranges) in
        places.iter().filter(|(_, ranges)| ranges.iter().zip(&known).all(|(it, known)| it.is_some() == *known))
    {
        bounds
            .include(modes, &ranges.iter().map(|range| range.as_ref().map_or(EVERYTHING, outward)).collect::<Vec<_>>());
    }
    if let Some(span) = curved.filter(|_| bounds.ranges.contains(&EVERYTHING)) {
        bounds.doubt.get_or_insert(Doubt { reason: "is not affine".into(), span: Some(span) });
    }
    Ok(bounds)
}

/// One box over the terms for each set of states.
pub fn slices(product: &mut Product, starts: &[Start], terms: &[Term], task: &Task) -> Result<Slices, Stop> {
    let mut survey = Survey { product, starts, task, doubt: None };
    let boxes = survey.boxes(terms, false)?.map_or_else(|| survey.boxes(terms, true), |boxes| Ok(Some(boxes)))?;
    let ranges = boxes.iter().flatten().map(|(_, ranges)| ranges.iter().map(outward).collect()).collect();
    Ok(Slices { ranges, modes: boxes.into_iter().flatten().map(|(modes, _)| modes).collect(), doubt: survey.doubt })
}
