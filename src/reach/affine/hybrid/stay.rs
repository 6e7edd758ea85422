//! Follows a set through one stay in a location, and gathers the sets that leave it.
//!
//! Steps are as long as they can be while nothing happens. They are halved where a guard is met or
//! a watcher asks, and they end exactly where a clock with a known value meets a bound.

use std::rc::Rc;

use super::cluster::{Cluster, at_once};
use super::condition::Condition;
use super::edge::Edge;
use super::probe::{Probe, SMALL};
use super::progress::{Exit, Progress};
use super::segment::{Course, Knot, Segment};
use super::set::Set;
use super::site::Site;
use super::space::Space;
use super::tuning::{Level, Scale};
use crate::diagnostic::Doubt;
use crate::ir::LocationId;
use crate::math::float::{EVERYTHING, Interval, meet, width};
use crate::reach::Limits;

/// A coordinate that grows past this is taken to have no bound.
const HUGE: f64 = 1e40;

/// What is known of how runs came into a set.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Marks {
    /// They were in these locations at this very instant, with the same values. A run that returns
    /// to one unchanged is as good as the run that never left.
    pub back: Vec<LocationId>,
    /// They are on these walls.
    pub walls: Vec<usize>,
    /// They are in the middle of a stay, whose jumps up to now are accounted for.
    pub resumed: bool,
}

impl Marks {
    /// Whether all that they say is also said by the others.
    pub fn allow(&self, others: &Self) -> bool {
        self.back.iter().all(|it| others.back.contains(it))
            && self.walls.iter().all(|it| others.walls.contains(it))
            && self.resumed <= others.resumed
    }
}

/// Sees every state of a stay.
pub trait Watcher {
    /// Conditions whose timing matters to it.
    fn conditions(&self) -> Vec<&Condition>;

    /// Takes in a segment, or returns false to ask for a shorter one. `error` is the segment's
    /// error as a share of the scale, and is 0 if there can be no shorter one.
    fn watch(&mut self, segment: &Segment, error: f64) -> bool;

    /// Whether it has seen enough.
    fn is_done(&self) -> bool;
}

pub struct Stay<'a> {
    pub space: &'a Space,
    pub site: &'a Site,
    pub edges: &'a [Edge],
    pub marks: &'a Marks,
    pub level: Level,
    pub limits: &'a Limits,
    /// How long to follow it at most, and how long if no clock ends it.
    pub limit: f64,
    pub span: f64,
}

impl Stay<'_> {
    pub fn follow(&self, set: Set, scale: &mut Scale, watcher: &mut dyn Watcher) -> Result<Vec<Exit>, Doubt> {
        let (site, set, mut exits) = (self.site, Rc::new(set), Vec::new());
        scale.include(set.bounds.iter().copied());
        let inwards = self.marks.walls.iter().filter_map(|wall| site.can_move(&site.walls[*wall].form, -1.0));
        let inwards: Vec<Condition> = inwards.chain(site.open.iter().cloned()).collect();
        let mut moving = None;
        if !site.frozen && !site.expels(&set.bounds) && Probe::new(set.clone(), &inwards).is_some() {
            moving = Set::clone(&set).cut(&inwards);
        }
        if !self.marks.resumed {
            let (course, knot) = (self.course(&set, false), Knot::first(site, &set));
            watcher.watch(&Segment::new(&course, [&knot; 2], None), 0.0);
            for (at, edge) in self.edges.iter().enumerate() {
                let returns = edge.updates.is_empty() && self.marks.back.contains(&edge.target);
                let with_later = moving.is_some() && inwards.is_empty() && edge.walls.is_empty();
                if !returns && !with_later {
                    exits.extend(at_once(self.space, edge, &set).map(|set| Exit { edge: Some(at), set, times: None }));
                }
            }
        }
        let Some(set) = moving.filter(|_| !watcher.is_done()) else { return Ok(exits) };
        let bend = |wall: &usize| {
            let (slope, _) = site.slope(&site.walls[*wall].form).filter(|(_, swing)| *swing < 1e-12)?;
            let direct = site.walls[*wall].form.terms.iter().flat_map(|term| &site.rates[term.0]);
            site.slope(&slope).filter(|_| direct.clone().all(|it| it.weights.is_empty())).map(|it| (*wall, it.0, it.1))
        };
        let mut progress = Progress {
            course: self.course(&set, true),
            knot: Knot::first(site, &set),
            rows: set.rows.clone(),
            deepest: vec![None; site.walls.len()],
            leaving: self.marks.walls.iter().filter_map(bend).collect(),
            clusters: self.edges.iter().map(|_| Cluster::default()).collect(),
            exits,
        };
        let goes_on = self.advance(&mut progress, scale, watcher)?;
        if watcher.is_done() {
            return Ok(Vec::new());
        }
        (0..self.edges.len()).for_each(|at| self.close(&mut progress, at));
        if goes_on {
            let mut set = Set::clone(&Segment::new(&progress.course, [&progress.knot; 2], None).set());
            for i in (0..set.size()).filter(|i| progress.knot.size(*i) > HUGE) {
                let (low, high) = set.bounds[i];
                set.bounds[i] = (
                    if low < -1e20 { f64::NEG_INFINITY } else { low.min(1e20) },
                    if high > 1e20 { f64::INFINITY } else { high.max(-1e20) },
                );
                set.forget(i);
            }
            progress.exits.push(Exit { edge: None, set, times: Some((progress.knot.time, progress.knot.time)) });
        }
        Ok(progress.exits)
    }

    /// Once time passes, whatever a loose coordinate drives is loose too.
    fn course(&self, set: &Set, moving: bool) -> Course<'_> {
        let (site, mut loose) = (self.site, set.loose.clone());
        let driven = |loose: &[bool], i: usize| {
            !loose[i] && site.rates[i].as_ref().is_none_or(|rate| rate.form.terms.iter().any(|term| loose[term.0]))
        };
        while let Some(i) = (0..loose.len()).find(|i| moving && driven(&loose, *i)) {
            loose[i] = true;
        }
        let lasting = if moving { site.lasting(&set.bounds) } else { set.bounds.clone() };
        Course {
            site,
            strides: site.strides_without(&loose),
            entry: set.bounds.clone(),
            lasting,
            loose,
            rows: set.rows.clone(),
            pushes: Vec::new(),
        }
    }

    /// The times at which steps must end, ascending, and whether runs may go on after the last.
    fn stops(&self, entry: &[Interval], watcher: &dyn Watcher) -> (Vec<f64>, bool) {
        let timing = |condition| self.site.timing(condition, entry);
        let walls = &self.site.walls[..self.site.sides.len()];
        let life = walls.iter().filter_map(timing).filter(|it| it.1).map(|it| it.0.1).fold(f64::INFINITY, f64::min);
        let span = if life.is_finite() { f64::INFINITY } else { self.span };
        let (end, goes_on) = if life <= self.limit.min(span) { (life, false) } else { (self.limit.min(span), true) };
        let guards = self.edges.iter().flat_map(|edge| &edge.conditions).chain(watcher.conditions());
        let sharp = guards.filter(|it| it.single.is_some_and(|it| it.0 != self.space.time())).filter_map(timing);
        let sharp = sharp.map(|it| it.0).filter(|times| width(*times) <= 1e-7 * times.1);
        let mut stops: Vec<f64> = sharp.flat_map(|(a, b)| [a, b]).filter(|time| 0.0 < *time && *time < end).collect();
        stops.push(end.max(0.0));
        stops.sort_by(f64::total_cmp);
        stops.dedup();
        (stops, goes_on)
    }

    /// Takes steps until the stay ends, or should be resumed as a new set, for which it returns true.
    fn advance(&self, progress: &mut Progress, scale: &mut Scale, watcher: &mut dyn Watcher) -> Result<bool, Doubt> {
        let (stops, goes_on) = self.stops(&progress.course.entry, watcher);
        let (size, norm) = (self.space.size(), self.site.strides.norm);
        let unit = (1.0 / norm).min(stops[stops.len() - 1]);
        let (mut from, mut wanted, mut tries) = (0.0, unit, 0u32);
        for to in stops {
            // The step is the `index`th of `2^halvings` equal parts.
            let mut halvings = ((to - from) / wanted).log2().ceil().clamp(0.0, 60.0) as u32;
            let mut index = 0u64;
            while index < 1 << halvings {
                tries += 1;
                if tries.is_multiple_of(32) {
                    self.limits.deadline.check()?;
                }
                let length = (to - from) / (1u64 << halvings) as f64;
                let time = if index + 1 == 1 << halvings { to } else { from + (index + 1) as f64 * length };
                let shortest = halvings >= 60 || length <= 1e-9 * unit || length <= 1e-11 * time;
                let too_long = self.limits.step.is_some_and(|step| length > step) && !shortest;
                let taken =
                    if too_long { None } else { self.step(progress, scale, watcher, [length, time, unit], shortest) };
                let Some(easy) = taken else {
                    (halvings, index) = (halvings + 1, 2 * index);
                    continue;
                };
                if !(0..size).all(|i| progress.knot.size(i) < 1e200) {
                    return Err(Doubt::new("the values grow too large to bound; use a shorter horizon"));
                }
                if watcher.is_done() || !progress.keep_inside(self.level) {
                    return Ok(false);
                }
                let is_full = progress.knot.used > size * 2 * self.level.generators(size) && time < to * (1.0 - 1e-6);
                if is_full || (0..size).any(|i| progress.knot.size(i) > HUGE) {
                    return Ok(true);
                }
                index += 1;
                if easy && index.is_multiple_of(2) && halvings > 0 {
                    (halvings, index) = (halvings - 1, index / 2);
                }
                wanted = if shortest { wanted } else { 2.0 * length };
            }
            from = to;
        }
        Ok(goes_on)
    }

    /// Tries a step to `time`. `None` if it must be shorter, and else whether a longer one may do.
    fn step(
        &self,
        progress: &mut Progress,
        scale: &mut Scale,
        watcher: &mut dyn Watcher,
        [length, time, unit]: [f64; 3],
        shortest: bool,
    ) -> Option<bool> {
        let (next, sag) = progress.knot.after(&mut progress.course, length, time);
        let (knot, course, tolerance) = (&progress.knot, &progress.course, self.level.tolerance());
        let share =
            |scale: &Scale, of: &dyn Fn(usize) -> f64| scale.share(|i| if course.loose[i] { 0.0 } else { of(i) });
        let sagging = share(scale, &|i| {
            sag[i] * scale.widths[i] / scale.widths[i].max((next.columns[i] - knot.columns[i]).abs())
        });
        let (push, lost) = (|i: usize| next.pushed[i] - knot.pushed[i], |i: usize| next.blur[i] - knot.blur[i]);
        let pushed = share(scale, &push) + 0.05 * length / time * share(scale, &|i| next.pushed[i]);
        let load = (sagging / tolerance).max(share(scale, &lost) / (tolerance * pushed + 1e-300));
        // In a large system some coordinate is always just waking up, and that should not set the pace.
        let is_short = length
            <= unit * if sag.len() > SMALL && next.used == 0 { (8.0 * tolerance).sqrt() } else { 2.0 * tolerance };
        if !(load <= 1.0 || shortest || is_short) {
            return None;
        }
        let around = |i: usize| {
            let radius = next.radii[i] + next.pushed[i];
            let range = if course.loose[i] { EVERYTHING } else { (next.columns[i] - radius, next.columns[i] + radius) };
            let (low, high) = course.lasting[i];
            meet((range.0.min(high), range.1.max(low)), (low, high))
        };
        scale.include((0..sag.len()).map(around));
        let mut segment = Segment::new(course, [knot, &next], Some(&sag));
        segment.stride = share(scale, &|i| (next.columns[i] - knot.columns[i]).abs());
        let twist = segment.twist();
        let error = if shortest { 0.0 } else { share(scale, &|i| twist[i] + sag[i] + push(i)) };
        let girth =
            share(scale, &|i| if self.site.steady(i) == Some(0.0) { 0.0 } else { next.radii[i] + next.pushed[i] });
        let mut leaving = progress.leaving.clone();
        leaving.retain(|(_, bend, swing)| segment.range(bend).1 + swing < 0.0);
        let (mut parts, mut easy) = (Vec::new(), load <= 0.5);
        for (edge, cluster) in self.edges.iter().zip(&progress.clusters) {
            let away = leaving.iter().any(|it| edge.walls.contains(&it.0));
            let part = if away { None } else { segment.probe(&edge.late) };
            if part.is_some() {
                let first = cluster.0.first().map_or(&knot.columns, |it| &it.0.set.columns);
                let extent = girth + share(scale, &|i| (first[i] - knot.columns[i]).abs()) + 1e-3 * tolerance;
                let allowed = tolerance * extent * (1.0 + cluster.0.len() as f64 * tolerance * 4.0).powi(2);
                let curved = progress.leaving.iter().any(|it| edge.walls.contains(&it.0)) && knot.time == 0.0;
                if error > allowed || curved && error > allowed / 16.0 {
                    return None;
                }
                easy &= error <= 0.5 * allowed;
            }
            parts.push(part);
        }
        watcher.watch(&segment, error).then_some(())?;
        let times = (knot.time, time);
        progress.leaving = leaving;
        for (at, part) in parts.into_iter().enumerate() {
            if part.as_ref().is_none_or(|part| self.bends(&progress.clusters[at], part, time, scale)) {
                self.close(progress, at);
            }
            progress.clusters[at].0.extend(part.map(|part| (part, times)));
        }
        progress.knot = next;
        Some(easy)
    }

    /// Whether the cluster would be too far from straight with one more part, which ends at `time`.
    fn bends(&self, cluster: &Cluster, part: &Probe, time: f64, scale: &Scale) -> bool {
        let Some((first, (from, _))) = cluster.0.first() else { return false };
        let [a, b] = [first, part].map(|it| self.site.strides.derivative(&it.set.columns[..self.space.size()]));
        scale.share(|i| (a[i] - b[i]).abs() * (time - from)) > self.level.bend() || cluster.0.len() >= 1024
    }

    fn close(&self, progress: &mut Progress, at: usize) {
        let own = progress.knot.columns.len() / self.space.size() - 1;
        let closed = progress.clusters[at].close(self.space, self.site, &self.edges[at], own);
        progress.exits.extend(closed.map(|(set, times)| Exit { edge: Some(at), set, times: Some(times) }));
    }
}
