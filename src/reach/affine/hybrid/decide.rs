//! Decides whether runs meet a target: a search, a hunt for a witness where it touches, and a closer search.

use super::atlas::{Atlas, Failure};
use super::excluded::{is_excluded, possible};
use super::hunt::Hunter;
use super::lookout::Lookout;
use super::parts::parts;
use super::search::Search;
use super::space::Space;
use super::steadied::steadied;
use super::tuning::Focus;
use crate::compose::Product;
use crate::diagnostic::{Diagnostic, Doubt};
use crate::ir::{Atom, Network, Predicate, Start, Symbol, Term};
use crate::math::Rational;
use crate::math::float::significant;
use crate::reach::{Flaw, Limits, Outcome, Referee, Run};

/// Takes any run on trust. A run of a simpler network is no witness, but shows that it gives no proof.
struct Trusting;

impl Referee for Trusting {
    fn judge(&self, run: Run, _: &[Atom], _: &[Atom], _: bool) -> Result<Run, Flaw> {
        Ok(run)
    }

    fn retrace(&self, run: Run, _: &[Atom], _: &[Vec<Atom>]) -> Option<Run> {
        Some(run)
    }
}

/// A proof on simpler networks that have more runs: each independent part alone, or one with less switching.
fn by_abstraction(network: &Network, target: &Predicate, limits: &Limits) -> bool {
    let avoids = |simpler: &Network, target: &Predicate| {
        let mut product = Product::new(simpler);
        let outcome = product.starts().and_then(|starts| decide(&mut product, &starts, (target, 5), limits, &Trusting));
        matches!(outcome, Ok(Outcome::Avoided { cut: None }))
    };
    // They begin their stays at other times, so a limit on stays would mean something else.
    if limits.stay.is_some() {
        return false;
    }
    let parts = parts(network, target);
    if parts.is_empty() {
        return steadied(network).is_some_and(|simpler| avoids(&simpler, target));
    }
    parts.iter().all(|(part, target)| avoids(part, target))
}

/// Whether some run meets `target`, in at most this many rounds of refinement.
pub fn decide(
    product: &mut Product,
    starts: &[Start],
    (target, rounds): (&Predicate, u32),
    limits: &Limits,
    referee: &dyn Referee,
) -> Result<Outcome, Diagnostic> {
    let network = product.network();
    let target = possible(network, target);
    if target.as_constant() == Some(false)
        || by_abstraction(network, &target, limits)
        || is_excluded(product, &target, limits)?
    {
        return Ok(Outcome::Avoided { cut: None });
    }
    let mut subjects = Vec::new();
    target.for_each_symbol(&mut |symbol| subjects.push(symbol));
    let (space, whole) = (Space::new(network, starts, Some(&subjects)), Space::new(network, starts, None));
    let mut nonlinear = None;
    target.for_each_atom(&mut |atom| nonlinear = nonlinear.take().or(space.curved(&atom.term)));
    // No run can be shown to meet such a target, and a closer search seldom makes up for the atom that is left out.
    let rounds = if nonlinear.is_some() { 1 } else { rounds };
    let mut atlas = Atlas::new(product, &space, starts, limits);
    let (mut hunter, mut first) = (Hunter::new(&whole, starts, &target, limits, referee), None);
    let doubt = match refine(&mut atlas, &mut hunter, (&target, rounds), &mut first) {
        Ok(Some(outcome)) => return Ok(outcome),
        Ok(None) => None,
        Err(Failure::Error(error)) => return Err(error),
        Err(Failure::Doubt(doubt)) => Some(doubt),
    };

    let cause = doubt.clone().filter(|it| it.span.is_some()).or(nonlinear).or(space.skipped.take());
    Ok(Outcome::Unknown(cause.unwrap_or_else(|| explain(doubt, first, hunter.nearest, limits))))
}

/// `first` is the time from which the closest search met the target.
fn explain(doubt: Option<Doubt>, first: Option<f64>, nearest: f64, limits: &Limits) -> Doubt {
    let mut parts: Vec<String> = doubt.iter().map(|doubt| doubt.reason.clone()).collect();
    parts.extend(first.map(|time| {
        let time = significant(time, 4);
        let run = match nearest.is_finite() {
            true if nearest > 0.0 => format!("the nearest run that was found misses it by {nearest:.1e}"),
            true => "the nearest run that was found only touches it".into(),
            false => "no run was found that gets there".into(),
        };
        format!("the bounds meet it from about time {time}, but {run}")
    }));
    if doubt.is_none() {
        let hint = if limits.horizon.is_none() { ", or limit the claim with `within T`" } else { "" };
        parts.push(format!("leave some room{hint}"));
    }
    Doubt::new(parts.join("; "))
}

/// The latest time that the target names.
fn last_time(network: &Network, target: &Predicate) -> f64 {
    let mut last = 0.0f64;
    target.for_each_atom(&mut |atom| {
        let time = network.time.and_then(|time| atom.term.solve_for(Symbol::value(time)));
        last = last.max(time.as_ref().and_then(Term::as_constant).map_or(0.0, Rational::to_f64));
    });
    last
}

fn refine(
    atlas: &mut Atlas,
    hunter: &mut Hunter,
    (target, rounds): (&Predicate, u32),
    first: &mut Option<f64>,
) -> Result<Option<Outcome>, Failure> {
    let (mut focus, mut lookout) = (Focus::default(), Lookout::new(target));
    for round in 0..rounds {
        let (mut search, mut paths, mut patience) = (Search::new(atlas, &focus)?, Vec::new(), usize::MAX);
        lookout.enough = 1e-4 / f64::from(1 << (2 * round));
        let mut pause = 1024;
        search.calm = if round > 0 { last_time(search.atlas.product.network(), target) } else { 0.0 };
        // It goes on for a while after a touch, since another may be the real one.
        while paths.len() <= 2 * round as usize && search.followed < patience {
            match search.advance(&mut lookout) {
                Ok(true) => {}
                Ok(false) if paths.is_empty() => return Ok(Some(Outcome::Avoided { cut: search.horizon() })),
                Ok(false) => break,
                Err(Failure::Doubt(doubt)) if doubt.span.is_none() && round + 1 < rounds.min(4) => {
                    search.atlas.limits.deadline.check()?;
                    break;
                }
                Err(failure) => return Err(failure),
            }
            // A long search pauses now and then for a few runs, which may get there first.
            if search.followed == pause {
                pause *= 4;
                if let Some(run) = hunter.hunt(search.atlas.product, &search.path(lookout.trail, 0.0), 0, true)? {
                    return Ok(Some(Outcome::Met(run)));
                }
            }
            let Some(lasted) = lookout.touch.take() else { continue };
            if paths.is_empty() {
                (*first, patience) = (Some(search.now + lasted), 2 * search.followed + 16);
            }
            let path = search.path(lookout.trail, lasted);
            if let Some(run) = hunter.hunt(search.atlas.product, &path, round, paths.is_empty())? {
                return Ok(Some(Outcome::Met(run)));
            }
            paths.push(path);
        }
        focus.sharpen(paths.iter().flat_map(|path| &path.stays).map(|stay| stay.0));
    }
    Ok(None)
}
