//! Merges a location into one with a larger invariant (after Benvenuti et al., section IV).
//!
//! `A` merges into `B` when:
//!
//! 1. they have the same flows and the same bounds on algebraic variables, and no assertion tells
//!    them apart;
//! 2. `A`'s invariant lies inside `B`'s;
//! 3. wherever a flow can leave `A`'s invariant inside `B`'s, a silent transition leads to `B`;
//! 4. on `A`'s invariant they allow the same steps into the same merged locations, apart from
//!    silent ones among locations that are merged.
//!
//! Then `(A, x)` and `(B, x)` can match each other's runs for every `x` of `A`. `B` follows each
//! flow of `A` by 1 and 2. `A` follows a flow of `B` up to the last point of its own invariant, and
//! by 3 it can pass to `B` there unseen. Steps match by 4, and lead to such a pair again. Since 4
//! refers to the other merges, all candidates are assumed at first, and dropped until it holds.

use rustc_hash::FxHashMap;

use super::graph::{Action, Graph, action, is_covered, is_silent};
use crate::ir::{Atom, Location, LocationId, Predicate, Symbol, Transition, conjunction};
use crate::math::Relation;

pub fn absorb(graph: &mut Graph, kinds: &[usize]) -> bool {
    let candidates = |at: usize| {
        let list = graph.flat.transitions[at].iter().filter(|transition| is_silent(&transition.effect));
        let mut hosts: Vec<_> = list
            .map(|transition| transition.target)
            .filter(|host| host.index() != at && kinds[host.index()] == kinds[at])
            .collect();
        hosts.sort_unstable_by_key(|host| std::cmp::Reverse(*host));
        hosts.dedup();
        hosts.retain(|host| hands_over(graph, at, *host));
        hosts
    };
    let mut hosts: Vec<_> = (0..graph.len()).map(candidates).collect();
    loop {
        let (links, leaders) = follow(&hosts);
        let failing: Vec<_> =
            links.into_iter().filter(|(at, host)| !exits_agree(graph, *at, *host, &leaders)).collect();
        if failing.is_empty() {
            return graph.merge(&leaders);
        }
        failing.into_iter().for_each(|(at, _)| _ = hosts[at].pop());
    }
}

/// Links each location to its last candidate, unless that closes a cycle. Gives the links, and for
/// each location the end of its chain.
fn follow(hosts: &[Vec<LocationId>]) -> (Vec<(usize, LocationId)>, Vec<LocationId>) {
    let mut leaders: Vec<_> = (0..hosts.len()).map(LocationId::new).collect();
    let find = |leaders: &mut [LocationId], mut at: LocationId| {
        while leaders[at.index()] != at {
            leaders[at.index()] = leaders[leaders[at.index()].index()];
            at = leaders[at.index()];
        }
        at
    };
    let mut links = Vec::new();
    for (at, host) in hosts.iter().enumerate().rev().filter_map(|(at, hosts)| Some((at, *hosts.last()?))) {
        if find(&mut leaders, host).index() != at {
            leaders[at] = host;
            links.push((at, host));
        }
    }
    (links, (0..hosts.len()).map(|at| find(&mut leaders, LocationId::new(at))).collect())
}

/// Conditions 2 and 3.
fn hands_over(graph: &Graph, at: usize, host: LocationId) -> bool {
    let (small, large) = (&graph.flat.locations[at], graph.location(host));
    let implies = |whole: &Location, atom: &Atom| {
        whole.invariant.contains(atom) || is_covered(&whole.invariant, &Predicate::TRUE, &[atom.clone().into()])
    };
    let handovers = graph.flat.transitions[at].iter().filter(|transition| {
        transition.target == host && is_silent(&transition.effect) && transition.effect.relation.is_empty()
    });
    let guards: Vec<_> = handovers.map(|transition| conjunction(&transition.effect.guard)).collect();
    let is_watched = |side: Atom| {
        implies(large, &side)
            || leaving(small, &side).is_some_and(|points| is_covered(&small.invariant, &points, &guards))
    };
    large.invariant.iter().all(|atom| implies(small, atom))
        && (small.frozen
            || small
                .invariant
                .iter()
                .filter(|atom| !large.invariant.contains(atom))
                .flat_map(Atom::as_inequalities)
                .all(is_watched))
}

/// The points of a side at which a flow may go past it: all but those where every flow points
/// strictly inward. `None` for an open side, which has no last point.
fn leaving(location: &Location, side: &Atom) -> Option<Predicate> {
    let rate = side.term.derivative().filter(|_| side.relation == Relation::Le)?;
    let rate = rate.substitute(&|symbol: Symbol| crate::ir::lookup(&location.rates, symbol.variable()).cloned());
    let on_side =
        [Atom::new(side.term.clone(), Relation::Eq, side.span), Atom::new(rate.negated(), Relation::Le, side.span)];
    // Strict bounds on inputs are not closed here, so with them every point of the side counts.
    let is_steered = location.invariant.iter().any(|atom| atom.relation == Relation::Lt);
    let bounds: Vec<_> = location.rate_constraints.iter().map(Atom::closed).collect();
    Some(if is_steered { conjunction(&on_side[..1]) } else { conjunction(on_side.iter().chain(&bounds)) })
}

/// Condition 4.
fn exits_agree(graph: &Graph, at: usize, host: LocationId, leaders: &[LocationId]) -> bool {
    let small = &graph.flat.locations[at];
    let mut groups: FxHashMap<(LocationId, Action), [Vec<&Transition>; 2]> = FxHashMap::default();
    for (side, source) in [at, host.index()].into_iter().enumerate() {
        for transition in graph.flat.transitions[source].iter() {
            let target = leaders[transition.target.index()];
            if target != leaders[at] || !is_silent(&transition.effect) {
                groups.entry((target, action(&transition.effect))).or_default()[side].push(transition);
            }
        }
    }
    // A step of the smaller one that has no counterpart at all settles most cases with no LP.
    groups.values().all(|[own, other]| own.is_empty() || !other.is_empty())
        && groups.values().all(|pair| {
            let [own, other] = pair
                .each_ref()
                .map(|list| list.iter().map(|transition| graph.enabled(small, transition)).collect::<Vec<_>>());
            own.iter().all(|part| is_covered(&small.invariant, part, &other))
                && other.iter().all(|part| is_covered(&small.invariant, part, &own))
        })
}
