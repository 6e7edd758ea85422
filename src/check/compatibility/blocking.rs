//! Steps that are disabled where the modeller may not expect it: by a receiver that cannot take
//! an event, or by the range of an `int`.

use super::study::Study;
use crate::diagnostic::Diagnostic;
use crate::ir::{AutomatonId, Edge, ModeId, Predicate, SymbolKind};

pub fn check(study: &Study, automaton: AutomatonId) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for (id, mode) in study.modes(automaton) {
        found.extend(mode.edges.iter().filter_map(|edge| out_of_range(study, (automaton, id), edge)));
        let mut heard: Vec<_> = mode.edges.iter().filter_map(|edge| edge.upon).collect();
        heard.sort_unstable();
        heard.dedup();
        for event in heard {
            let answers: Vec<_> = mode.edges.iter().filter(|edge| edge.upon == Some(event)).collect();
            let emitters = study.emitters[event.index()]
                .iter()
                .filter(|emitter| emitter.0 != automaton && study.is_trusted(emitter.0));
            found.extend(emitters.into_iter().find_map(|emitter| refused(study, (automaton, id), &answers, *emitter)));
        }
    }
    found
}

/// Input enabling: a state in which the emitter is ready and no `upon` can be taken.
fn refused(
    study: &Study,
    (receiver, mode): (AutomatonId, ModeId),
    answers: &[&Edge],
    (sender, from, emit): (AutomatonId, ModeId, &Edge),
) -> Option<Diagnostic> {
    let network = study.network;
    let held = network.mode(receiver, mode).invariant.conjuncts();
    let mut ways = Vec::new();
    for answer in answers {
        // What held before and is not touched needs no proof.
        let entered = study.after(&[emit, answer], &network.mode(receiver, answer.target).invariant);
        let is_new = |part: &&Predicate| !held.contains(part);
        let needs = Predicate::all(entered.conjuncts().iter().filter(is_new).cloned().chain([study.taken(answer)]));
        let chosen = |variable| !emit.released.contains(&variable);
        match needs.exists(&|symbol| symbol.kind() == SymbolKind::Next && chosen(symbol.variable()))? {
            way if way.as_constant() == Some(true) => return None,
            way => ways.push(way),
        }
    }
    let accepted = Predicate::any(ways);
    let ready = Predicate::all([study.taken(emit), study.after(&[emit], &network.mode(sender, emit.target).invariant)]);
    let shown = [accepted.variables(), emit.guard.variables()].concat();
    let settings =
        study.settings(&[(receiver, mode), (sender, from)], &[accepted.variables(), ready.variables()].concat());
    let point = settings
        .into_iter()
        .find_map(|setting| study.witness(Predicate::all([setting.invariant, ready.clone(), accepted.negated()])))?;
    let message = format!("{} can block `{}`", study.place(receiver, mode), network.events[emit.emit?.index()].name);
    let mut warning = Diagnostic::new("W0420", answers[0].span, message)
        .label("its guard or its target's invariant can fail")
        .related(emit.span, "while this is ready to emit");
    warning = answers[1..].iter().fold(warning, |warning, answer| warning.related(answer.span, "this one too"));
    Some(
        warning
            .notes(study.valuation(&point, &shown))
            .help("add an `upon` for the remaining cases; with no `do` and no `goto` it ignores the event. If no run gets here with such values, say so in an `invariant`"),
    )
}

fn out_of_range(study: &Study, place: (AutomatonId, ModeId), edge: &Edge) -> Option<Diagnostic> {
    edge.assignments.iter().chain(&edge.sends).find_map(|store| {
        let outside = study.assembled.lowering.in_range(study.network, store, edge.span).negated();
        if outside.as_constant() == Some(false) {
            return None;
        }
        let emitters = edge.upon.map(|event| &study.emitters[event.index()]).filter(|emitters| !emitters.is_empty());
        let sent = emitters.map_or(Predicate::TRUE, |list| {
            Predicate::any(list.iter().map(|(sender, mode, emit)| {
                Predicate::all([study.network.mode(*sender, *mode).invariant.clone(), study.taken(emit)])
            }))
        });
        let shown = [outside.variables(), edge.guard.variables()].concat();
        let question = |invariant| Predicate::all([invariant, sent.clone(), edge.guard.clone(), outside.clone()]);
        let point = study
            .settings(&[place], &shown)
            .into_iter()
            .find_map(|setting| study.witness(question(setting.invariant)))?;
        let variable = study.network.variable(store.0);
        let (low, high) = variable.sort.range()?;
        let warning = Diagnostic::new(
            "W0424",
            edge.span,
            format!("this can take `{}` out of `{low}..{high}`, and is then disabled", variable.name),
        );
        Some(
            warning
                .related(variable.span, "declared here")
                .notes(study.valuation(&point, &shown))
                .help("say so in the guard, or widen the range"),
        )
    })
}
