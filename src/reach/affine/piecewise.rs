//! Bounds on piecewise affine terms, from bounds on the affine terms in them.

use rustc_hash::FxHashMap;

use crate::ir::{Atom, Cases, ModeId, Predicate, Term, region};
use crate::math::Rational;
use crate::math::float::{EVERYTHING, Interval, NOTHING, join, outwards};
use crate::reach::{Bounds, Slices};

/// A term with more pieces than this is left as it is.
const MOST_PIECES: usize = 64;

/// Where a term is affine, and what it is there.
type Piece = (Predicate, Term);

/// How one term is bounded: by the parts with these indices, and unless it is a part itself, by its pieces.
struct Shape {
    parts: Vec<usize>,
    pieces: Vec<Piece>,
}

pub struct Split {
    /// What the engine is to bound: each piece's value, and what its condition compares.
    pub parts: Vec<Term>,
    shapes: Vec<Shape>,
}

fn pieces(term: &Term) -> Option<Vec<Piece>> {
    let (mut found, mut pending) = (Vec::new(), vec![(Predicate::TRUE, term.clone())]);
    while let Some((given, term)) = pending.pop() {
        match term.first_condition() {
            Some(choice) => pending.extend(
                [(true, choice.clone()), (false, choice.negated())]
                    .map(|(truth, side)| (Predicate::all([given.clone(), side]), term.assuming(choice, truth))),
            ),
            None => found.push((given, term)),
        }
        (found.len() + pending.len() <= MOST_PIECES).then_some(())?;
    }
    Some(found)
}

impl Split {
    pub fn new(terms: &[Term]) -> Self {
        let (mut split, mut places) = (Self { parts: Vec::new(), shapes: Vec::new() }, FxHashMap::default());
        for term in terms {
            let is_piecewise = term.first_condition().is_some() && term.curved_span().is_none();
            let pieces = is_piecewise.then(|| pieces(term)).flatten().unwrap_or_default();
            let mut parts = Vec::new();
            for (condition, value) in &pieces {
                parts.push(value.clone());
                condition.for_each_atom(&mut |atom| parts.push(atom.sides().0));
            }
            parts.retain(|part| part.as_linear().is_some_and(|form| !form.is_constant()));
            parts.extend(pieces.is_empty().then(|| term.clone()));
            let mut parts: Vec<_> = parts
                .into_iter()
                .map(|part| *places.entry(part).or_insert_with_key(|it| split.add(it.clone())))
                .collect();
            parts.sort_unstable();
            parts.dedup();
            split.shapes.push(Shape { parts, pieces });
        }
        split
    }

    fn add(&mut self, part: Term) -> usize {
        self.parts.push(part);
        self.parts.len() - 1
    }

    /// Each state meets the ranges of the parts and the condition of some piece, so the term's value
    /// lies in that piece's range under both.
    fn range(&self, shape: &Shape, modes: &[ModeId], ranges: &[Interval]) -> Interval {
        if shape.pieces.is_empty() {
            return ranges[shape.parts[0]];
        }
        let (mut known, mut whole) = (Vec::new(), NOTHING);
        for (part, (low, high)) in shape.parts.iter().map(|at| (&self.parts[*at], ranges[*at])) {
            let [low, high] = [low.next_down(), high.next_up()].map(|end| Rational::from_f64(end).map(Term::from));
            known.extend(low.map(|low| Atom::at_most(&low, part, Default::default())));
            known.extend(high.map(|high| Atom::at_most(part, &high, Default::default())));
        }
        let Some(region) = region(&known) else { return whole };
        for (condition, value) in &shape.pieces {
            for case in Cases::within(region.clone(), condition.in_modes(modes)) {
                let (low, high) = case.map_or((None, None), |mut case| case.region.range(value.affine_part()));
                whole = join(whole, outwards(low.as_ref(), high.as_ref()));
            }
        }
        whole
    }

    fn ranges(&self, modes: &[ModeId], ranges: &[Interval]) -> Vec<Interval> {
        self.shapes.iter().map(|shape| self.range(shape, modes, ranges)).collect()
    }

    /// The bounds on the terms, from those on the parts.
    pub fn bounds(&self, found: Bounds) -> Bounds {
        // A search that failed names no place.
        let blank = if found.places.is_empty() { EVERYTHING } else { NOTHING };
        let first = |shape: &Shape| if shape.pieces.is_empty() { found.ranges[shape.parts[0]] } else { blank };
        let ranges: Vec<_> = self.shapes.iter().map(first).collect();
        let mut bounds = Bounds { ranges: ranges.clone(), places: Default::default(), ..found };
        found.places.iter().for_each(|(modes, ranges)| bounds.include(modes, &self.ranges(modes, ranges)));
        // The engine may know a plain term's overall range better than that in each place.
        let plain = self.shapes.iter().zip(ranges).zip(&mut bounds.ranges).filter(|it| it.0.0.pieces.is_empty());
        plain.for_each(|((_, range), overall)| *overall = range);
        bounds
    }

    pub fn slices(&self, found: Slices) -> Slices {
        let ranges = found.modes.iter().zip(&found.ranges).map(|(modes, ranges)| self.ranges(modes, ranges)).collect();
        Slices { ranges, ..found }
    }
}
