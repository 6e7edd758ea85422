//! Finds the variables that are equal throughout a stay, as those of two like instances often are.

use rustc_hash::FxHashMap;

use super::course::Course;
use super::estimate::Estimate;
use crate::ir::{Symbol, lookup};

/// Each variable that has an earlier twin, with the first of them. Twins arrive with one value, and
/// their rates are the same term in twins.
pub fn twins(course: &Course, estimate: &Estimate) -> Vec<(Symbol, Symbol)> {
    let rate = |symbol: Symbol| course.affine(lookup(&course.stay.location.rates, symbol.variable())?);
    let mut members: Vec<_> = estimate.values.iter().filter_map(|(it, value)| Some((*it, value, rate(*it)?))).collect();
    members.sort_by_key(|member| member.0);
    let mut first = FxHashMap::default();
    let mut leaders: FxHashMap<_, _> = members.iter().map(|it| (it.0, *first.entry(it.1).or_insert(it.0))).collect();
    while leaders.iter().any(|(own, leader)| own != leader) {
        let mut first = FxHashMap::default();
        let split = members.iter().map(|(own, _, rate)| {
            let rate = rate.substitute(&|symbol| leaders.get(&symbol).map(|leader| (*leader).into()));
            (*own, *first.entry((leaders[own], rate)).or_insert(*own))
        });
        let split = split.collect();
        if std::mem::replace(&mut leaders, split) == leaders {
            break;
        }
    }
    leaders.into_iter().filter(|(own, leader)| own != leader).collect()
}
