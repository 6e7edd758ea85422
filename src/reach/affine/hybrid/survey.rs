//! The ranges of terms over all runs with jumps: in all, by location, and slice by slice.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::atlas::{Atlas, Failure};
use super::condition::Condition;
use super::search::{Observer, Search};
use super::segment::Segment;
use super::site::Site;
use super::space::Space;
use super::stay::Watcher;
use super::steadied::steadied;
use super::tuning::Focus;
use super::unknowns::{Image, offsets, unknowns};
use crate::compose::Product;
use crate::diagnostic::{Diagnostic, Doubt};
use crate::ir::{LocationId, ModeId, Start, Term, region};
use crate::math::Rational;
use crate::math::float::{EVERYTHING, Interval, NOTHING, join, meet, outwards, width};
use crate::reach::{Bounds, Limits, Places, Slices};

const ROUNDS: u32 = 5;
/// It stops refining once a round gains less than this share of each width, or sees this many segments.
const GAIN: f64 = 0.01;
const EFFORT: usize = 30_000;

/// The terms in one location, each with the bounds that the invariant gives it.
struct Gauges {
    modes: Arc<[ModeId]>,
    walls: Vec<Condition>,
    terms: Vec<(Option<Image>, Interval)>,
}

struct Surveyor<'a> {
    terms: &'a [Term],
    known: FxHashMap<LocationId, Rc<Gauges>>,
    here: Option<Rc<Gauges>>,
    /// The error that a segment may have where it widens a range.
    enough: f64,
    places: Places,
    /// Kept if they are wanted.
    slices: Option<Slices>,
    effort: usize,
    doubt: Option<Doubt>,
}

impl Watcher for Surveyor<'_> {
    fn conditions(&self) -> Vec<&Condition> {
        Vec::new()
    }

    fn watch(&mut self, segment: &Segment, error: f64) -> bool {
        let Some(here) = &self.here else { return true };
        self.effort += 1;
        let seen = self.places.get(&here.modes).filter(|_| self.slices.is_none());
        let seen = |at: usize| seen.map_or(NOTHING, |ranges| ranges[at]);
        let rough = |(image, limits): &(Option<Image>, Interval)| {
            meet(*limits, image.as_ref().map_or(EVERYTHING, |image| image.around(segment.range(&image.form))))
        };
        let mut ranges: Vec<Interval> = here.terms.iter().map(rough).collect();
        let is_new = |at: usize, range: Interval| join(seen(at), range) != seen(at);
        if !ranges.iter().enumerate().any(|(at, range)| is_new(at, *range)) && !ranges.is_empty() {
            return true;
        }
        let Some(mut probe) = segment.probe(&here.walls) else { return true };
        if error > self.enough || self.slices.is_some() && error > 0.0 && segment.stride > 0.02 {
            return false;
        }
        for (at, (range, (image, _))) in ranges.iter_mut().zip(&here.terms).enumerate() {
            if let Some(image) = image.as_ref().filter(|_| is_new(at, *range) && probe.cuts()) {
                *range = meet(*range, image.around(probe.range(&image.form)));
            }
        }
        let place = self.places.entry(here.modes.clone()).or_insert_with(|| ranges.clone());
        place.iter_mut().zip(&ranges).for_each(|(own, new)| *own = join(*own, *new));
        if let Some(slices) = &mut self.slices {
            slices.ranges.push(ranges);
            slices.modes.push(here.modes.clone());
        }
        true
    }

    fn is_done(&self) -> bool {
        false
    }
}

impl Observer for Surveyor<'_> {
    fn enter(&mut self, atlas: &Atlas, id: LocationId, site: &Site, _: usize) -> Result<(), Failure> {
        if !self.known.contains_key(&id) {
            let (space, location, mut terms) = (atlas.space, atlas.product.location(id), Vec::new());
            let (known, mut region) = (|symbol| site.knows(space, symbol), region(&site.invariant));
            for term in self.terms {
                let term = space.affine(&term.substitute(&|symbol| location.definition(symbol)));
                let (Ok(term), Some(region)) = (&term, &mut region) else {
                    self.doubt = self.doubt.take().or(term.err());
                    terms.push((None, EVERYTHING));
                    continue;
                };
                let open = offsets(&unknowns([term], &known), &site.invariant, region, &known);
                let (low, high) = region.range(term.affine_part());
                terms.push((Image::new(space, term, &open)?.centred(&open), outwards(low.as_ref(), high.as_ref())));
            }
            self.known.insert(id, Rc::new(Gauges { modes: location.modes.clone(), walls: site.walls.clone(), terms }));
        }
        self.here = Some(self.known[&id].clone());
        Ok(())
    }
}

/// Bounds on the terms, and their slices if asked. It refines until that gains little.
pub fn survey(
    product: &mut Product,
    starts: &[Start],
    terms: &[Term],
    limits: &Limits,
    sliced: bool,
) -> Result<(Bounds, Slices), Diagnostic> {
    if let Some(simpler) = steadied(product.network()).filter(|_| limits.stay.is_none()) {
        let mut product = Product::new(&simpler);
        let starts = product.starts()?;
        return survey(&mut product, &starts, terms, limits, sliced);
    }
    let mut subjects = Vec::new();
    terms.iter().for_each(|term| term.for_each_symbol(&mut |symbol| subjects.push(symbol)));
    let space = Space::new(product.network(), starts, Some(&subjects));
    let (mut atlas, mut focus) = (Atlas::new(product, &space, starts, limits), Focus::default());
    let (known, places) = Default::default();
    let mut surveyor = Surveyor { terms, known, here: None, enough: 0.0, places, slices: None, effort: 0, doubt: None };
    let mut best: Option<(Bounds, Slices)> = None;
    // The latest time up to which finite ranges are known, and those.
    let mut early = (0.0, Places::new());
    for round in 0..ROUNDS {
        (surveyor.enough, surveyor.effort) = (0.01 / f64::from(1 << round), 0);
        surveyor.slices = sliced.then(Slices::default);
        let (mut now, mut cut) = (0.0, None);
        let ended = Search::new(&mut atlas, &focus).and_then(|mut search| {
            let mut run = || {
                while search.advance(&mut surveyor)? && (best.is_none() || surveyor.effort < 20 * EFFORT) {
                    let finite = || surveyor.places.values().flatten().all(|range| width(*range) < f64::INFINITY);
                    if search.followed.is_power_of_two() && search.now > early.0 && finite() {
                        early = (search.now, surveyor.places.clone());
                    }
                }
                Ok(search.is_over())
            };
            let ended = run();
            (now, cut) = (search.now, search.horizon());
            ended
        });
        let horizon = limits.horizon.as_ref().or(cut.as_ref()).map(Rational::to_f64);
        let mut bounds = Bounds { ranges: vec![NOTHING; terms.len()], places: Places::new(), horizon, doubt: None };
        std::mem::take(&mut surveyor.places).iter().for_each(|(modes, ranges)| bounds.include(modes, ranges));
        let mut slices = surveyor.slices.take().unwrap_or_default();
        bounds.doubt = surveyor.doubt.clone();
        match ended {
            Err(Failure::Error(error)) => return Err(error),
            Ok(true) => {}
            _ if best.is_some() => break,
            Err(Failure::Doubt(doubt)) if doubt.span.is_some() || round > 1 || limits.deadline.expired() => {
                if early.0 > 0.0 && (early.0 > now || bounds.ranges.iter().any(|range| width(*range) == f64::INFINITY))
                {
                    (now, bounds.ranges, bounds.places) = (early.0, vec![NOTHING; terms.len()], Places::new());
                    early.1.iter().for_each(|(modes, ranges)| bounds.include(modes, ranges));
                }
                // All runs have been followed up to the set that was under way.
                bounds.horizon = Some((now * (1.0 - 1e-9)).min(horizon.unwrap_or(now))).filter(|time| *time > 0.0);
                if bounds.horizon.is_none() {
                    (bounds.ranges, bounds.places) = (vec![EVERYTHING; terms.len()], Places::new());
                }
                (bounds.doubt, slices.doubt) = (Some(doubt.clone()), Some(doubt));
                return Ok((bounds, slices));
            }
            _ => {
                focus.sharpen_all();
                continue;
            }
        }
        slices.doubt = bounds.doubt.clone();
        let settled = best.as_ref().is_some_and(|(old, _)| {
            let near = |old: f64, new: f64, unit: f64| old == new || (old - new).abs() <= GAIN * unit.min(1e300);
            let close = |(old, new): (&Interval, &Interval)| {
                near(old.0, new.0, width(*new))
                    && near(old.1, new.1, width(*new))
                    && (round > 2 || width(*new).is_finite())
            };
            old.ranges.iter().zip(&bounds.ranges).all(close)
        });
        // Each round's bounds hold, so the tighter ones are kept.
        if let Some((old, _)) = best
            .as_ref()
            .filter(|(old, _)| old.horizon.is_none() || old.horizon >= bounds.horizon && bounds.horizon.is_some())
        {
            bounds.places.retain(|modes, _| old.places.contains_key(modes));
            let lists = bounds.places.iter_mut().map(|(modes, ranges)| (ranges, &old.places[modes]));
            for (ranges, old) in lists.chain([(&mut bounds.ranges, &old.ranges)]) {
                ranges.iter_mut().zip(old).for_each(|(own, old)| *own = meet(*own, *old));
            }
        }
        best = Some((bounds, slices));
        if settled || surveyor.effort * if sliced { 10 } else { 1 } > EFFORT {
            break;
        }
        focus.sharpen_all();
    }
    Ok(best.unwrap_or_else(|| {
        let doubt = Some(Doubt::new("no search came to an end; give `--horizon T`"));
        let bounds = Bounds { ranges: vec![EVERYTHING; terms.len()], places: Places::new(), horizon: None, doubt };
        (bounds.clone(), Slices { doubt: bounds.doubt, ..Slices::default() })
    }))
}
