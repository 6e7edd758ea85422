//! Flows that contradict each other, so that time cannot pass.

use super::study::Study;
use crate::diagnostic::Diagnostic;
use crate::ir::{AutomatonId, ModeId, Predicate, Symbol, independent};

/// How many other automata that share a variable are compared with one.
const MOST_SHARERS: usize = 8;

pub fn check(study: &Study, automaton: AutomatonId) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for (id, mode) in study.modes(automaton).filter(|(_, mode)| !mode.urgent) {
        let own = clash(study, &[(automaton, id)]);
        let mut sharers = Vec::new();
        mode.flow.for_each_symbol(&mut |symbol| {
            sharers.extend(
                study.owners[symbol.variable().index()]
                    .iter()
                    .filter(|owner| symbol.is_rate() && **owner > automaton)
                    .take(MOST_SHARERS),
            )
        });
        sharers.sort_unstable();
        sharers.dedup();
        sharers.retain(|other: &AutomatonId| own.is_none() && study.is_trusted(*other));
        let others = sharers
            .into_iter()
            .flat_map(|other| study.modes(other).filter(|(_, mode)| !mode.urgent).map(move |(mode, _)| (other, mode)));
        found.extend(others.filter_map(|other| clash(study, &[(automaton, id), other])).take(1).chain(own));
    }
    found
}

/// A state of these modes in which no rates satisfy all their flows.
fn clash(study: &Study, places: &[(AutomatonId, ModeId)]) -> Option<Diagnostic> {
    let modes = || places.iter().map(|(automaton, mode)| study.network.mode(*automaton, *mode));
    let parts: Vec<_> =
        modes().enumerate().flat_map(|(at, mode)| mode.flow.conjuncts().iter().map(move |part| (at, part))).collect();
    let blocks = independent(parts, |(_, part), visit| {
        part.for_each_symbol(&mut |symbol| {
            Some(symbol).filter(|symbol| symbol.is_rate()).into_iter().for_each(|rate| visit(rate.variable()))
        })
    });
    blocks
        .into_iter()
        .filter(|block| block.len() > 1 && block[0].0 == 0 && block[block.len() - 1].0 == places.len() - 1)
        .find_map(|block| {
            let flow = Predicate::all(block.iter().map(|(_, part)| (*part).clone()));
            // An algebraic variable takes whatever value lets time pass.
            let is_hidden = |symbol: Symbol| symbol.is_rate() || !study.is_state(symbol);
            if flow.exists(&Symbol::is_rate)?.as_constant() == Some(true) {
                return None;
            }
            let shown = flow.variables();
            let point = study.settings(places, &shown).into_iter().find_map(|setting| {
                let possible = Predicate::all([setting.invariant.clone(), flow.clone()]).exists(&is_hidden)?;
                study.witness(Predicate::all([setting.invariant, possible.negated()]))
            })?;
            let (mut spans, mut rate) = (Vec::new(), None);
            flow.for_each_atom(&mut |atom| spans.push(atom.span));
            flow.for_each_symbol(&mut |symbol| rate = rate.or(Some(symbol).filter(|symbol| symbol.is_rate())));
            spans.dedup();
            let whereabouts: Vec<_> = places.iter().map(|(automaton, mode)| study.place(*automaton, *mode)).collect();
            let message = format!(
                "the flows of `{}` contradict each other, so time cannot pass",
                study.network.variable(rate?.variable()).name
            );
            let warning =
                Diagnostic::new("W0425", spans.pop()?, message).note(format!("in {}", whereabouts.join(" with ")));
            let warning =
                spans.iter().take(6).fold(warning, |warning, span| warning.related(*span, "this must hold too"));
            Some(
                warning
                    .notes(study.valuation(&point, &shown))
                    .help("all flows hold together, those outside the locations too; keep one"),
            )
        })
}
