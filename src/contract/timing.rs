//! Settling times from the parts' port projections (Definitions 15 and 16, and condition 8 of Theorem 2).
//!
//! A Lyapunov function is read as a *time to go*: how long it takes to fall from its value to 1. That
//! falls at least as fast as time passes, so a stay lasts no longer than it drops, and the plant is
//! stable once it is below 0. A handover changes it by at most the greatest time to go on arrival less
//! the least on leaving. The settling time is the longest path under those weights. A cycle of positive
//! weight is what the paper's multipliers rule out, and here each part keeps its own rate.

use std::sync::Arc;

use super::dynamics::{Set, cover};
use super::function::{Function, padded};
use crate::ir::{Composition, Link, LinkEnd, Predicate, Symbol, Term, VarId, conjunction, lookup};

/// The most choices of the parts' summaries that are tried, and the most that a whole passes on.
const MOST_CHOICES: usize = 64;
const MOST_KEPT: usize = 3;
/// Stands for a time to go of minus infinity where an upper bound is needed.
const LONG_AGO: f64 = -1e9;

/// A function at a port, as one of the interface. Its own variables range over `sets`.
#[derive(Clone)]
pub struct Projection {
    pub function: Arc<Function>,
    /// Each with the values there of some of the interface's variables, ascending.
    pub sets: Vec<(Set, Vec<(VarId, Term)>)>,
}

impl Projection {
    /// The greatest time to go where the interface meets a condition, or with `sign` -1 the least. `None` if it never does.
    fn time(&self, condition: &Predicate, sign: i64) -> Option<f64> {
        let times = self.sets.iter().flat_map(|((place, atoms), view)| {
            let seen = |symbol: Symbol| lookup(view, symbol.variable()).cloned();
            let own = condition.exists(&|symbol| seen(symbol).is_none()).unwrap_or_default().substitute(&seen);
            cover(Predicate::all([conjunction(atoms), own]))
                .into_iter()
                .filter_map(|atoms| self.function.bound(&(*place, atoms), sign))
        });
        let sign = sign as f64;
        let times =
            times.map(|value| value.map_or(f64::INFINITY, |value| sign * self.function.time_from(&value, sign)));
        times.reduce(f64::max).map(|time| sign * time.max(LONG_AGO))
    }
}

/// A way out. A run that enters through inport `i` and leaves here has spent at most `gains[i]` more
/// than its time to go has dropped.
#[derive(Clone)]
pub struct Exit {
    pub outport: usize,
    pub projection: Projection,
    /// Over the interface.
    pub states: Predicate,
    /// Minus infinity where no run does.
    pub gains: Vec<f64>,
}

/// What one choice of Lyapunov functions tells of a controller.
#[derive(Clone)]
pub struct Summary {
    /// By inport.
    pub entries: Vec<Projection>,
    /// By inport: the plant is stable from this long after the time to go on entry.
    pub delays: Vec<f64>,
    pub exits: Vec<Exit>,
    pub functions: Vec<String>,
}

/// An upper bound on a sum, where minus infinity is for what cannot happen.
fn sum(a: f64, b: f64) -> f64 {
    if a.min(b) == f64::NEG_INFINITY { f64::NEG_INFINITY } else { padded(a + b, 1.0) }
}

impl Summary {
    /// The settling time, given each inport's entry condition.
    pub fn bound(&self, entries: &[Predicate]) -> f64 {
        let times = self.entries.iter().zip(entries).map(|(projection, entry)| projection.time(entry, 1));
        times.zip(&self.delays).filter_map(|(time, delay)| Some(sum(time?, *delay))).fold(0.0, f64::max)
    }
}

/// The summaries of a whole that have a finite bound, each with it, best first. Every part has a summary.
pub fn compose(whole: &Composition, entries: &[Predicate], parts: &[&[Summary]]) -> Vec<(f64, Summary)> {
    // All parts' first choices, then their second, and so on; and then the rest in order.
    let even = (0..MOST_KEPT).map(|at| parts.iter().map(|list| at.min(list.len() - 1)).collect::<Vec<_>>());
    let counted = (0..MOST_CHOICES)
        .map(|mut number| parts.iter().map(|list| (number % list.len(), number /= list.len()).0).collect());
    let (mut choices, mut rises): (Vec<Vec<usize>>, _) =
        (even.chain(counted).collect(), rustc_hash::FxHashMap::default());
    choices.sort();
    choices.dedup();
    let mut found = Vec::new();
    for choice in choices {
        let chosen: Vec<_> = parts.iter().zip(&choice).map(|(list, at)| &list[*at]).collect();
        let mut edges = Vec::new();
        for (number, link) in whole.links.iter().enumerate() {
            let (LinkEnd::Inport(to), from) = (link.to, link.from.0) else { continue };
            for (at, exit) in chosen[from].exits.iter().enumerate().filter(|(_, exit)| exit.outport == link.from.1) {
                let key = (number, at, choice[from], choice[to.0]);
                let rise = *rises
                    .entry(key)
                    .or_insert_with(|| rise(link, exit, &chosen[to.0].entries[to.1]).unwrap_or(f64::NEG_INFINITY));
                edges
                    .extend(exit.gains.iter().enumerate().map(|(inport, gain)| ((from, inport), to, sum(*gain, rise))));
            }
        }
        let summary = summarize(whole, &chosen, &edges);
        found.extend(Some((summary.bound(entries), summary)).filter(|found| found.0.is_finite()));
    }
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    found.truncate(MOST_KEPT);
    found
}

/// How much a handover can raise the time to go. `None` if it never happens.
fn rise(link: &Link, exit: &Exit, entry: &Projection) -> Option<f64> {
    let still = exit.states.exists(&|symbol| link.changed.contains(&symbol.variable())).unwrap_or_default();
    let least = exit.projection.time(&Predicate::all([link.leaving.clone(), exit.states.clone()]), -1)?;
    Some(sum(entry.time(&Predicate::all([link.arriving.clone(), still]), 1)?, -least))
}

type Edge = (crate::ir::PortOf, crate::ir::PortOf, f64);

/// By part and inport, the longest path from one inport, by Bellman and Ford.
fn longest_paths(start: crate::ir::PortOf, parts: &[&Summary], edges: &[Edge]) -> Vec<Vec<f64>> {
    let mut lengths: Vec<_> = parts.iter().map(|part| vec![f64::NEG_INFINITY; part.entries.len()]).collect();
    lengths[start.0][start.1] = 0.0;
    for _ in 0..=lengths.iter().map(Vec::len).sum() {
        let before = lengths.clone();
        edges.iter().for_each(|(from, to, weight)| {
            lengths[to.0][to.1] = lengths[to.0][to.1].max(sum(lengths[from.0][from.1], *weight))
        });
        if lengths == before {
            return lengths;
        }
    }
    parts.iter().map(|part| vec![f64::INFINITY; part.entries.len()]).collect()
}

fn summarize(whole: &Composition, parts: &[&Summary], edges: &[Edge]) -> Summary {
    let paths: Vec<_> = whole.inports.iter().map(|start| longest_paths(*start, parts, edges)).collect();
    let onward = |lengths: &[f64], rest: &[f64]| {
        lengths.iter().zip(rest).map(|(a, b)| sum(*a, *b)).fold(f64::NEG_INFINITY, f64::max)
    };
    let delay = |paths: &Vec<Vec<f64>>| {
        paths.iter().zip(parts).map(|(lengths, part)| onward(lengths, &part.delays)).fold(0.0, f64::max)
    };
    let mut exits = Vec::new();
    for link in &whole.links {
        let (LinkEnd::Outport(outport), part) = (link.to, link.from.0) else { continue };
        exits.extend(parts[part].exits.iter().filter(|exit| exit.outport == link.from.1).map(|exit| Exit {
            outport,
            projection: exit.projection.clone(),
            states: Predicate::all([exit.states.clone(), link.leaving.clone()]),
            gains: paths.iter().map(|paths| onward(&paths[part], &exit.gains)).collect(),
        }));
    }
    let named = whole
        .parts
        .iter()
        .zip(parts)
        .flat_map(|((name, _), part)| part.functions.iter().map(move |line| format!("{name}: {line}")));
    Summary {
        entries: whole.inports.iter().map(|(part, inport)| parts[*part].entries[*inport].clone()).collect(),
        delays: paths.iter().map(delay).collect(),
        exits,
        functions: named.collect(),
    }
}
