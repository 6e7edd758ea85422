//! The runs of one system, to be questioned in any direction. Nothing is computed until it is asked for.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

use super::flow::Flow;
use super::form::Form;
use super::query::{Answer, Effort, Query};
use super::sweep::Sweep;
use super::system::System;
use crate::reach::Limits;

/// The most directions in one sweep. It is fixed, so that results do not depend on the threads.
const BATCH: usize = 24;

/// Queries that share a direction, each by its index and with its sign.
type Track = Vec<(f64, usize)>;

pub struct Flowpipe<'a> {
    pub system: &'a System,
    pub limits: &'a Limits,
    /// By cone, and whether there is no end of time.
    flows: BTreeMap<(Vec<usize>, bool), Arc<Flow>>,
}

impl<'a> Flowpipe<'a> {
    pub fn new(system: &'a System, limits: &'a Limits) -> Self {
        Self { system, limits, flows: BTreeMap::new() }
    }

    /// See [`Flow::new`].
    pub fn flow(&mut self, cone: Vec<usize>, work: f64) -> Arc<Flow> {
        let entry = self.flows.entry((cone, work.is_infinite()));
        entry.or_insert_with_key(|(cone, _)| Arc::new(Flow::new(self.system, cone, work))).clone()
    }

    /// A first horizon for a question without one: a few time constants of what affects the forms.
    pub fn first_horizon<'f>(&mut self, forms: impl IntoIterator<Item = &'f Form>) -> f64 {
        let flow = self.flow(self.system.cone(forms), f64::INFINITY);
        let settling = flow.settling(&self.limits.deadline).map(|(time, _)| 4.0 * time);
        let norm = flow.exponential.norm();
        settling.unwrap_or(0.0).max(if norm > 1e-9 { 8.0 / norm } else { 1.0 }).log2().ceil().exp2()
    }

    pub fn ask_one(&mut self, query: Query) -> Answer {
        self.ask(&[query]).swap_remove(0)
    }

    /// Answers the queries, batching those with the same window and about the same cone.
    pub fn ask(&mut self, queries: &[Query]) -> Vec<Answer> {
        let mut tracks: BTreeMap<_, Track> = BTreeMap::new();
        for (index, query) in queries.iter().enumerate() {
            let sign = query.form.terms.first().map_or(1.0, |term| term.1.signum());
            let direction: Vec<_> =
                query.form.terms.iter().map(|(i, weight)| (*i, (sign * weight).to_bits())).collect();
            let times = (query.window.0.to_bits(), query.window.1.to_bits(), query.endless);
            tracks.entry((times, direction)).or_default().push((sign, index));
        }
        let with_cone =
            |((times, _), track): ((_, _), Track)| (self.system.cone([&queries[track[0].1].form]), times, track);
        let mut tracks: Vec<_> = tracks.into_iter().map(with_cone).collect();
        tracks.sort_by_key(|(cone, ..)| std::cmp::Reverse(cone.len()));
        let (mut groups, mut large) = (BTreeMap::<_, Vec<Track>>::new(), Vec::<Vec<usize>>::new());
        for (mut cone, times @ (.., endless), track) in tracks {
            // A chain has a cone for each link. One flow can serve many, if the extra states do no harm.
            if cone.len() > 16 && !endless && self.system.is_bounded(&cone) {
                match large
                    .iter()
                    .find(|other| other.len() <= 2 * cone.len() && cone.iter().all(|i| other.binary_search(i).is_ok()))
                {
                    Some(other) => cone = other.clone(),
                    None => large.push(cone.clone()),
                }
            }
            groups.entry((cone, times)).or_default().push(track);
        }
        let mut batches = Vec::new();
        for ((cone, (_, end, endless)), tracks) in &groups {
            let work = if *endless { f64::INFINITY } else { f64::from_bits(*end) * tracks.len() as f64 };
            let flow = self.flow(cone.clone(), work);
            batches.extend(tracks.chunks(BATCH).map(|tracks| (flow.clone(), tracks)));
        }
        let sweep = |(flow, tracks): &(Arc<Flow>, &[Track])| {
            let sides =
                |track: &Track| track.iter().map(|(sign, index)| (sign * track[0].0, &queries[*index])).collect();
            let answers =
                Sweep::new(self.system, flow, self.limits, &tracks.iter().map(sides).collect::<Vec<_>>()).run();
            tracks.iter().flatten().map(|(_, index)| *index).zip(answers).collect::<Vec<_>>()
        };
        let all = || batches.par_iter().with_max_len(1).flat_map_iter(sweep).collect();
        let mut answers: Vec<_> = match &self.limits.pool {
            _ if batches.len() < 2 => batches.iter().flat_map(sweep).collect(),
            Some(pool) => pool.install(all),
            None => all(),
        };
        answers.sort_by_key(|(index, _)| *index);
        answers.into_iter().map(|(_, answer)| answer).collect()
    }

    /// A time up to `end` by which every run has left the invariant, if a wall shows one.
    pub fn last_exit(&mut self, end: f64, effort: Effort) -> Option<f64> {
        let query = |form: &Form| Query::sign(form.clone(), (0.0, end), effort);
        let answers = self.ask(&self.system.walls.iter().map(query).collect::<Vec<_>>());
        let exit = |answer: &Answer| answer.openings.first().map(|first| first.to).filter(|time| *time < end);
        answers.iter().filter_map(exit).min_by(f64::total_cmp)
    }
}
