//! Decides whether runs meet a target.

use super::argument::Premises;
use super::flowpipe::Flowpipe;
use super::pursuit::{Pursuit, first_queries};
use super::start::{jumps, window};
use super::system::System;
use super::window::Window;
use super::witness::{Case, Hunter};
use super::{hybrid, ranges};
use crate::compose::{Product, restrict};
use crate::diagnostic::{Diagnostic, Doubt};
use crate::ir::{Atom, Predicate, Start};
use crate::reach::{Limits, Outcome, Referee, Run};

/// How many rounds of refinement a claim gets across jumps, and as a second try in one location.
const ROUNDS: u32 = 8;
const SECOND_TRY: u32 = 3;

/// Whether some run meets `target`.
pub fn decide(
    product: &mut Product,
    starts: &[Start],
    target: &Predicate,
    limits: &Limits,
    referee: &dyn Referee,
) -> Result<Outcome, Diagnostic> {
    if jumps(product, starts)? {
        return hybrid::decide(product, starts, (target, ROUNDS), limits, referee);
    }
    let (mut cut, mut doubt, mut walled) = (None, None, false);
    for start in starts {
        let location = product.location(start.location);
        let mut targets = restrict(location, target)?;
        // The referee sees to the open sides.
        targets.iter_mut().for_each(|atoms| atoms.retain(|atom| !location.open.contains(atom)));
        if targets.is_empty() {
            continue;
        }
        let system = System::new(product.network(), location, &start.constraints);
        let found = system.and_then(|system| {
            walled |= !system.walls.is_empty() && system.rates.rows() <= 64;
            let premises = Premises { location, start: &start.constraints, chart: &system.chart };
            let (mut pipe, (window, limit)) = (Flowpipe::new(&system, limits), window(&system, limits));
            let found = pursue(&mut pipe, Hunter { premises, referee }, &targets, &window)?;
            let limit = limit.filter(|limit| found.is_none() && ranges::last_exit(&mut pipe, limit.to_f64()).is_none());
            cut = cut.take().or(limit);
            Ok(found)
        });
        match found {
            Ok(Some(run)) => return Ok(Outcome::Met(run)),
            Ok(None) => {}
            Err(cause) => doubt = doubt.or(Some(cause)),
        }
    }
    // Sweeps do not cut their sets with the invariant.
    if doubt.is_some() && walled {
        let outcome = hybrid::decide(product, starts, (target, SECOND_TRY), limits, referee)?;
        if !matches!(outcome, Outcome::Unknown(_)) {
            return Ok(outcome);
        }
    }
    Ok(doubt.map_or(Outcome::Avoided { cut }, Outcome::Unknown))
}

/// A run that meets one of the targets, or `None` if there is none. One batch of sweeps serves
/// them all at first, and the likeliest is pursued first.
fn pursue(pipe: &mut Flowpipe, hunter: Hunter, targets: &[Vec<Atom>], window: &Window) -> Result<Option<Run>, Doubt> {
    let (mut cases, mut doubt) = (Vec::new(), None);
    for atoms in targets {
        match Case::new(pipe.system, atoms, window.clone()) {
            Ok(case) if case.window.is_empty() => {}
            Ok(case) => cases.push(case),
            Err(cause) => doubt = Some(cause),
        }
    }
    pipe.limits.deadline.check()?;
    let queries: Vec<_> = cases.iter().flat_map(|case| first_queries(pipe, case)).collect();
    let mut answers = pipe.ask(&queries).into_iter();
    let mut cases: Vec<(_, Vec<_>)> =
        cases.iter().map(|case| (case, answers.by_ref().take(case.forms.len()).collect())).collect();
    cases.sort_by_key(|(_, answers)| answers.iter().any(|answer| answer.inner <= 0.0));
    for (case, answers) in cases {
        match Pursuit::new(pipe, hunter, case).run(answers) {
            Ok(None) => {}
            Err(cause) => doubt = doubt.or(Some(cause)),
            found => return found,
        }
    }
    doubt.map_or(Ok(None), Err)
}
