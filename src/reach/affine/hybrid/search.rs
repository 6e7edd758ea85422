//! Follows sets from stay to stay, earliest first, until time is up or all are inside covers.

use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::atlas::{Atlas, Failure};
use super::covers::{Covers, Kin, Stamp, distance};
use super::edge::Edge;
use super::hull::{FRAMED, Hull};
use super::progress::Exit;
use super::set::Set;
use super::site::Site;
use super::stay::{Marks, Stay, Watcher};
use super::tuning::{Focus, Scale};
use crate::diagnostic::Doubt;
use crate::ir::LocationId;
use crate::math::Rational;
use crate::math::float::{Interval, halves, join, width};

/// A [`Watcher`] for a whole search.
pub trait Observer: Watcher {
    /// A stay begins, at the end of this trail.
    fn enter(&mut self, atlas: &Atlas, location: LocationId, site: &Site, trail: usize) -> Result<(), Failure>;
}

/// How a set was come by.
struct Trail {
    location: LocationId,
    from: Origin,
    /// Whether the set was replaced by a cover.
    covered: bool,
}

enum Origin {
    Start(usize),
    /// From a trail after about this long, by a transition or by staying.
    After(usize, Option<usize>, f64),
}

/// A start, then each stay's location, the transition that ends it, and about how long it lasts.
#[derive(Clone, PartialEq)]
pub struct Path {
    pub start: usize,
    pub stays: Vec<(LocationId, Option<usize>, f64)>,
}

#[derive(Clone)]
struct Node {
    location: LocationId,
    set: Rc<Set>,
    kin: Kin,
    trail: usize,
    /// How long its stay has lasted so far.
    stayed: f64,
    /// The last cover on its way.
    cover: Option<(LocationId, Stamp)>,
}

/// A node's earliest time, then its trail.
type Turn = (u64, usize);

#[derive(Default)]
struct Family {
    waiting: Vec<Turn>,
    /// The earliest times of the last few sets that were followed.
    recent: Vec<f64>,
}

pub struct Search<'s, 'a, 'n> {
    pub atlas: &'s mut Atlas<'a, 'n>,
    focus: &'s Focus,
    scale: Scale,
    queue: BTreeMap<Turn, Node>,
    families: FxHashMap<(LocationId, Kin), Family>,
    covers: FxHashMap<LocationId, Covers>,
    trails: Vec<Trail>,
    /// The numbers that the waiting sets hold.
    held: usize,
    /// How many sets it has followed, and the earliest time of the last.
    pub followed: usize,
    pub now: f64,
    /// Covers forget the time, so while it advances none is made before this.
    pub calm: f64,
    /// The earliest time at which the limit on stays cut a run off.
    pub cut: Option<f64>,
}

impl<'s, 'a, 'n> Search<'s, 'a, 'n> {
    pub fn new(atlas: &'s mut Atlas<'a, 'n>, focus: &'s Focus) -> Result<Self, Failure> {
        let (scale, starts) = (Scale::new(atlas.space.size()), atlas.starts);
        let (queue, families, covers, trails) = Default::default();
        let mut search = Self {
            atlas,
            focus,
            scale,
            queue,
            families,
            covers,
            trails,
            held: 0,
            followed: 0,
            now: 0.0,
            calm: 0.0,
            cut: None,
        };
        for (place, start) in starts.iter().enumerate() {
            let Some(set) = search.atlas.initial(start)? else { continue };
            search.scale.include(set.bounds.iter().copied());
            for set in set.split(focus.level(start.location).splits()) {
                search.add(start.location, set, Marks::default(), Origin::Start(place), (0.0, None))?;
            }
        }
        Ok(search)
    }

    /// Follows one more set. False if none is left.
    pub fn advance(&mut self, observer: &mut impl Observer) -> Result<bool, Failure> {
        let Some((turn, node)) = self.queue.pop_first() else { return Ok(false) };
        self.atlas.limits.deadline.check()?;
        self.held -= node.set.columns.len();
        if 8 * self.held + 64 * self.trails.len() > self.atlas.product.network().settings.memory_limit() {
            return Err(Doubt::new("the search ran out of memory; raise the limit with `--max-memory`").into());
        }
        self.family(&node).waiting.retain(|other| *other != turn);
        self.now = f64::from_bits(turn.0);
        if self.is_redundant(&node) {
            return Ok(true);
        }
        let (site, edges) = (self.atlas.site(node.location)?, self.atlas.edges(node.location)?);
        let Some(node) = self.merged(node, &site).and_then(|node| self.covered(node, &site)) else { return Ok(true) };
        let Atlas { space, limits, .. } = *self.atlas;
        let limit = limits.stay.as_ref().map_or(f64::INFINITY, |stay| stay.to_f64() * (1.0 + 1e-8) - node.stayed);
        let first = (16.0 / site.strides.norm).min(if site.strides.norm > 0.0 { 1e12 } else { 16.0 });
        let span = match &limits.horizon {
            Some(end) => 2.0 * end.to_f64().max(1e-100),
            None if limit.is_finite() => limit,
            None => first.max(3.0 * node.stayed).min(1e12),
        };
        let (level, span) = (self.focus.level(node.location), span.min(1e100).log2().ceil().exp2());
        observer.enter(self.atlas, node.location, &site, node.trail)?;
        let stay = Stay { space, site: &site, edges: &edges, marks: &node.kin.marks, level, limits, limit, span };
        self.followed += 1;
        for exit in stay.follow(Set::clone(&node.set), &mut self.scale, observer)? {
            self.take(&node, exit, &edges, limit)?;
        }
        Ok(true)
    }

    pub fn is_over(&self) -> bool {
        self.queue.is_empty()
    }

    fn family(&mut self, node: &Node) -> &mut Family {
        self.families.entry((node.location, node.kin.clone())).or_default()
    }

    fn times(&self, set: &Set) -> Interval {
        let (from, to) = set.bounds[self.atlas.space.time()];
        (if from > 0.0 { from } else { 0.0 }, to)
    }

    /// The time from which a cover must hold to stand for the set.
    fn earliest(&self, set: &Set) -> f64 {
        let limits = self.atlas.limits;
        if limits.horizon.is_some() || limits.stay.is_some() { self.times(set).0 } else { 0.0 }
    }

    /// A stay that counts towards its limit is followed to the end as it is.
    fn is_timed(&self, node: &Node) -> bool {
        node.kin.marks.resumed && self.atlas.limits.stay.is_some()
    }

    fn is_redundant(&self, node: &Node) -> bool {
        let inside = |covers: &Covers| covers.contain(&node.set, &node.kin.marks, self.earliest(&node.set));
        node.cover.is_some_and(|(location, stamp)| self.covers[&location].is_stale(stamp))
            || !self.is_timed(node) && self.covers.get(&node.location).is_some_and(inside)
    }

    fn take(&mut self, node: &Node, exit: Exit, edges: &[Edge], limit: f64) -> Result<(), Failure> {
        let lasted = exit.times.map_or(0.0, |times| halves(times).0);
        let Some(edge) = exit.edge.map(|at| &edges[at]) else {
            if lasted >= limit {
                self.cut = self.cut.into_iter().chain([self.times(&exit.set).0]).min_by(f64::total_cmp);
                return Ok(());
            }
            let (marks, from) = (Marks { resumed: true, ..Marks::default() }, Origin::After(node.trail, None, lasted));
            return self.add(node.location, exit.set, marks, from, (node.stayed + lasted, node.cover));
        };
        let (sides, mut marks) = (&self.atlas.site(edge.target)?.sides, Marks::default());
        marks.walls.extend((0..sides.len()).filter(|at| edge.landing.contains(&sides[*at])));
        if edge.updates.is_empty() {
            marks.back.extend(node.kin.marks.back.iter().filter(|_| exit.times.is_none()).chain([&node.location]));
            marks.back.sort_unstable();
        }
        self.add(edge.target, exit.set, marks, Origin::After(node.trail, Some(edge.index), lasted), (0.0, node.cover))
    }

    fn add(
        &mut self,
        location: LocationId,
        set: Set,
        marks: Marks,
        from: Origin,
        (stayed, cover): (f64, Option<(LocationId, Stamp)>),
    ) -> Result<(), Failure> {
        let site = self.atlas.site(location)?;
        let Some(set) = self.settled(set, location, &site) else { return Ok(()) };
        let (network, variables) = (self.atlas.product.network(), &self.atlas.space.variables);
        let integers =
            variables.iter().zip(&set.bounds).filter(|(id, _)| network.variable(**id).sort.range().is_some());
        let integers =
            integers.map(|(_, (low, high))| [low.ceil(), high.floor()].map(|it| (it + 0.0).to_bits())).collect();
        let (turn, trail) = ((self.times(&set).0.to_bits(), self.trails.len()), self.trails.len());
        self.held += set.columns.len();
        let node = Node { location, set, kin: Kin { marks, integers }, trail, stayed, cover };
        self.trails.push(Trail { location, from, covered: false });
        self.family(&node).waiting.push(turn);
        self.queue.insert(turn, node);
        Ok(())
    }

    fn settled(&self, set: Set, location: LocationId, site: &Site) -> Option<Rc<Set>> {
        let most = self.focus.level(location).generators(set.size());
        set.settled(&site.walls, most, &self.scale.widths).map(Rc::new)
    }

    /// With the waiting sets that are near it. A set that is mostly cut away is enclosed afresh too.
    fn merged(&mut self, mut node: Node, site: &Site) -> Option<Node> {
        let (level, timed) = (self.focus.level(node.location), self.is_timed(&node));
        let (mut sets, mut bounds) = (vec![node.set.clone()], node.set.bounds.clone());
        let waiting = if timed { Vec::new() } else { self.family(&node).waiting.clone() };
        let grain = level.grain() * (waiting.len() / level.crowd() + 1).pow(2) as f64;
        let compared = bounds.len() - if self.atlas.limits.horizon.is_some() { 1 } else { 2 };
        for turn in waiting {
            let other = &self.queue[&turn];
            if distance(bounds.iter().copied(), &other.set.bounds[..compared], &self.scale.widths) > grain {
                continue;
            }
            if !self.is_redundant(other) {
                bounds.iter_mut().zip(&other.set.bounds).for_each(|(own, other)| *own = join(*own, *other));
                node.cover = node.cover.filter(|_| node.cover == other.cover);
                node.kin.share(&other.kin);
                sets.push(other.set.clone());
            }
            self.held -= self.queue.remove(&turn)?.set.columns.len();
            self.family(&node).waiting.retain(|other| *other != turn);
        }
        let (radii, scale) = (node.set.radii(), &self.scale.widths);
        let roomy = |i: usize| radii[i] > width(bounds[i]) + 1e-6 * scale[i];
        if sets.len() > 1 || bounds.len() <= FRAMED && (0..bounds.len()).any(roomy) {
            let hull = Hull::around(&sets, |_| true, &self.atlas.directions(site, level.0 > 0, scale), scale);
            node.set = self.settled(hull.to_set()?, node.location, site)?;
        }
        Some(node)
    }

    /// Its cover, if time has stopped advancing, or has no end and the path has come round often enough.
    fn covered(&mut self, mut node: Node, site: &Site) -> Option<Node> {
        let (level, (from, to)) = (self.focus.level(node.location), self.times(&node.set));
        let recent = &mut self.family(&node).recent;
        recent.retain(|earlier| *earlier >= from * (1.0 - 2e-3 * level.grain()) - 0.05 * (to - from));
        let crowded = recent.len() >= level.crowd();
        recent.drain(..usize::from(crowded));
        recent.push(from);
        let ends = self.atlas.limits.horizon.is_some() || from < self.calm || site.has_deadline(self.atlas.space);
        let patience = level.patience() + if node.kin.marks.resumed { 2 } else { 0 };
        if self.is_timed(&node)
            || !(crowded || (!ends || node.cover.is_some()) && self.laps(&node, patience) >= patience)
        {
            return Some(node);
        }
        let (earliest, scale) = (self.earliest(&node.set), &self.scale.widths);
        let directions = self.atlas.directions(site, level.0 > 0, scale);
        let covers = self.covers.entry(node.location).or_default();
        let (set, stamp) = covers.enclose((&node.set, &mut node.kin, earliest), site, level, &directions, scale);
        (self.trails[node.trail].covered, node.cover) = (true, Some((node.location, stamp)));
        self.family(&node).recent.clear();
        Some(Node { set: self.settled(set?, node.location, site)?, ..node })
    }

    fn ancestors(&self, trail: usize) -> impl Iterator<Item = &Trail> {
        std::iter::successors(Some(&self.trails[trail]), |trail| match trail.from {
            Origin::Start(_) => None,
            Origin::After(parent, ..) => Some(&self.trails[parent]),
        })
    }

    /// How often its path has been in its location since the last cover, up to `most`.
    fn laps(&self, node: &Node, most: usize) -> usize {
        let mut open = true;
        let since = self.ancestors(node.trail).skip(1).take_while(|it| std::mem::replace(&mut open, !it.covered));
        since.filter(|trail| trail.location == node.location).take(most).count()
    }

    /// The path to a stay that lasts this much longer after the trail's end.
    pub fn path(&self, trail: usize, lasted: f64) -> Path {
        let mut path = Path { start: 0, stays: vec![(self.trails[trail].location, None, lasted)] };
        for trail in self.ancestors(trail) {
            match trail.from {
                Origin::Start(start) => path.start = start,
                Origin::After(_, None, lasted) => path.stays.last_mut().into_iter().for_each(|it| it.2 += lasted),
                Origin::After(parent, edge, lasted) => path.stays.push((self.trails[parent].location, edge, lasted)),
            }
        }
        path.stays.reverse();
        path
    }

    /// [`Self::cut`], rounded down to six digits.
    pub fn horizon(&self) -> Option<Rational> {
        let cut = self.cut?;
        let unit = Rational::from(10).checked_pow(cut.max(1e-100).log10().floor() as i64 - 5).unwrap_or(Rational::ONE);
        Some((Rational::from_f64(cut).unwrap_or_default() / &unit).floor() * &unit)
    }
}
