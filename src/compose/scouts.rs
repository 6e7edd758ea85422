//! Finds early that a product has too many locations, without building and holding them all.
//!
//! Each scout gives a lower bound on the count, so none refuses a product that is within the limit.

use std::hash::BuildHasher;

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::product::Product;
use crate::diagnostic::Diagnostic;
use crate::ir::{AutomatonId, Location, LocationId, Symbol, VarId};

/// A scout fails if it shows that there are too many locations.
type Scout = fn(&Product) -> Result<(), Diagnostic>;

/// Those that have not set out yet, last first, each with how many locations are met before it does.
pub struct Scouts(Vec<(usize, Scout)>);

impl Scouts {
    pub fn new(product: &Product) -> Self {
        let limit = product.location_limit();
        let may_overflow = product.network.product_size() > limit as f64;
        Self(if may_overflow { vec![(limit / 32, dive as Scout), (limit / 1000, multiply)] } else { Vec::new() })
    }

    pub fn look_ahead(&mut self, product: &Product) -> Result<(), Diagnostic> {
        self.0.pop_if(|scout| product.len() > scout.0).map_or(Ok(()), |scout| scout.1(product))
    }
}

/// Groups of automata that cannot hinder one another.
///
/// Values are not tracked from one location to the next, so whether a step is possible depends only
/// on its own edges and on what bounds the pieces: invariants, urgent guards and piecewise flows.
/// Automata are therefore tied by their events, and by the variables that such a bound mentions.
struct Clusters {
    /// Over the variables, then the events, then the automata.
    sets: UnionFind<usize>,
    first_automaton: usize,
}

impl Clusters {
    fn new(product: &Product) -> Self {
        let network = product.network;
        let first_automaton = network.variables.len() + network.events.len();
        let mut sets = UnionFind::new(first_automaton + network.automata.len());
        let (mut is_bounded, mut mentions) = (vec![false; network.variables.len()], Vec::new());
        for (at, automaton) in network.automata.iter().enumerate() {
            let mut note = |variable: VarId, bounds: bool| {
                is_bounded[variable.index()] |= bounds;
                mentions.push((first_automaton + at, variable.index()));
            };
            for mode in &automaton.modes {
                let piecewise = mode.flow.conjuncts().iter().filter(|part| part.as_convex().is_none());
                for condition in piecewise.chain([&mode.invariant]) {
                    condition.for_each_symbol(&mut |symbol| note(symbol.variable(), true));
                }
                for edge in &mode.edges {
                    let has_event = edge.upon.or(edge.sync).or(edge.emit).is_some();
                    let may_be_urgent = edge.urgent || has_event && product.has_urgency;
                    let mut visit = |symbol: Symbol| note(symbol.variable(), may_be_urgent);
                    [&edge.guard, &edge.relation].iter().for_each(|condition| condition.for_each_symbol(&mut visit));
                    for (variable, value) in edge.assignments.iter().chain(&edge.sends) {
                        visit(Symbol::value(*variable));
                        value.for_each_symbol(&mut visit);
                    }
                    edge.released.iter().for_each(|variable| visit(Symbol::value(*variable)));
                    edge.emit
                        .inspect(|event| _ = sets.union(first_automaton + at, network.variables.len() + event.index()));
                }
            }
        }
        for (at, event) in network.events.iter().enumerate() {
            for listener in &event.listeners {
                sets.union(network.variables.len() + at, first_automaton + listener.index());
            }
        }
        mentions.into_iter().filter(|mention| is_bounded[mention.1]).for_each(|(a, b)| _ = sets.union(a, b));
        Self { sets, first_automaton }
    }

    /// Each cluster's number with its automata, ascending.
    fn list(&self) -> Vec<(usize, Vec<AutomatonId>)> {
        let mut members: FxHashMap<usize, Vec<_>> = FxHashMap::default();
        for at in self.first_automaton..self.sets.len() {
            members.entry(self.sets.find(at)).or_default().push(AutomatonId::new(at - self.first_automaton));
        }
        members.into_iter().collect()
    }
}

/// From one location, each cluster reaches some choices of its own modes whatever the others do, so
/// the product of their numbers is a lower bound. Where time is frozen the pieces are coarser, and
/// more may seem possible, so the location is one where it is not.
fn multiply(product: &Product) -> Result<(), Diagnostic> {
    let clusters = Clusters::new(product);
    let (list, mut met) = (clusters.list(), (0..product.len()).map(|at| product.location(LocationId::new(at))));
    let Some(base) = met.find(|location| !location.frozen).filter(|_| list.len() > 1) else { return Ok(()) };
    let (mut bound, mut budget) = (1.0, product.location_limit() / 100);
    for (cluster, members) in list {
        let mut scout = product.afresh();
        scout.focus = Some(members.clone());
        let mut reached = Vec::from_iter(scout.enter(&base.modes, &base.piece)?);
        let (mut known, mut choices) = (FxHashSet::from_iter(reached.clone()), FxHashSet::default());
        let mut next = 0;
        while let Some(&id) = reached.get(next).filter(|_| scout.len() < budget / 4) {
            next += 1;
            let (source, groups) = (scout.location(id).clone(), scout.groups(scout.site_of(id)).to_vec());
            for transition in scout.transitions(id)?.iter() {
                let target = scout.location(transition.target);
                let mut crossed =
                    groups.iter().zip(source.piece.iter().zip(&target.piece)).filter(|(_, (a, b))| a != b);
                let is_own = |variable: &VarId| clusters.sets.find(variable.index()) == cluster;
                let follows = !transition.effect.movers.is_empty()
                    || crossed.any(|(group, _)| group.variables.iter().any(is_own));
                reached.extend(Some(transition.target).filter(|target| follows && known.insert(*target)));
            }
        }
        choices.extend(reached.iter().map(|id| scout.location(*id).modes.clone()));
        (bound, budget) = (bound * choices.len() as f64, budget.saturating_sub(scout.len()));
        if bound > product.location_limit() as f64 {
            return Err(product.too_many_locations());
        }
    }
    Ok(())
}

/// Follows the newest location first, which meets new ones several times faster than breadth-first
/// order does, for as long as most are new. Only a hash of each is kept, and a clash of two hashes
/// only lowers the count.
fn dive(product: &Product) -> Result<(), Diagnostic> {
    let key = |location: &Location| (location.modes.clone(), location.piece.clone());
    let mut waiting = vec![key(product.location(LocationId::new(product.len() - 1)))];
    let (mut scout, mut seen, mut built) = (product.afresh(), FxHashSet::default(), 0);
    while let Some((modes, cells)) = waiting.pop().filter(|_| built <= 3 * seen.len()) {
        if scout.memory() > 1 << 22 {
            (built, scout) = (built + scout.len(), product.afresh());
        }
        let Some(id) = scout.enter(&modes, &cells)? else { continue };
        for transition in scout.transitions(id)?.iter() {
            let target = key(scout.location(transition.target));
            waiting.extend(seen.insert(FxBuildHasher.hash_one(&target)).then_some(target));
        }
        if seen.len() > product.location_limit() {
            return Err(product.too_many_locations());
        }
        if waiting.len() > 1 << 16 {
            waiting.drain(..1 << 15);
        }
    }
    Ok(())
}
