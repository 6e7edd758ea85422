//! Gives every variable one owner, by the shared variable model of Donzé and Frehse, Definition III.11.
//!
//! A new automaton, the store, takes the variables that several automata change, and the algebraic
//! ones. A step that changed one now tells the store the new value by an event. A flow on one now
//! constrains an algebraic variable, which the store takes as the rate.

use std::collections::{BTreeMap, BTreeSet};

use smol_str::format_smolstr;

use crate::compose::flatten;
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::source::Span;

/// The most choices of modes whose flows are compared, where they need not be reachable.
const MOST_COMBINATIONS: usize = 1 << 16;

fn unsupported(span: Span, what: &str) -> Diagnostic {
    Diagnostic::new("E0707", span, format!("`--compositional` cannot rewrite {what}"))
        .help("leave the flag out, and get one flat automaton")
}

fn add_variable(network: &mut Network, like: VarId, suffix: &str, role: Role) -> VarId {
    let like = network.variable(like).clone();
    let sort = if role == Role::Payload && like.sort.range().is_some() { like.sort } else { Sort::Real };
    network.variables.push(Variable { name: format_smolstr!("{}.{suffix}", like.name), span: like.span, role, sort });
    VarId::new(network.variables.len() - 1)
}

/// The rewritten network, whose last automaton is the store, and each variable's owner.
pub fn compositional(mut network: Network) -> Result<(Network, Vec<AutomatonId>), Diagnostic> {
    let (store, span, mut automata) =
        (AutomatonId::new(network.automata.len()), network.span, network.automata.clone());
    let mut writers = vec![BTreeSet::new(); network.variables.len()];
    for (at, mode) in
        automata.iter().enumerate().flat_map(|(at, automaton)| automaton.modes.iter().map(move |mode| (at, mode)))
    {
        let mut own: Vec<_> = mode.edges.iter().flat_map(Edge::written).chain(mode.free.iter().copied()).collect();
        mode.flow.for_each_symbol(&mut |symbol| own.extend(symbol.is_rate().then(|| symbol.variable())));
        own.into_iter().for_each(|id| writers[id.index()].extend([AutomatonId::new(at)]));
    }
    let mut owners: Vec<_> =
        writers.iter().map(|writers| *writers.first().filter(|_| writers.len() == 1).unwrap_or(&store)).collect();
    let stored: BTreeSet<_> = network
        .variable_ids()
        .filter(|id| owners[id.index()] == store && network.variable(*id).role == Role::State)
        .collect();
    let mut home = Mode {
        name: "".into(),
        span,
        urgent: false,
        invariant: Predicate::TRUE,
        flow: Predicate::TRUE,
        free: Vec::new(),
        edges: Vec::new(),
    };
    check_flows(&network, &stored)?;
    move_flows(&mut network, &mut automata, &stored, &mut home)?;
    move_updates(&mut network, &mut automata, &stored, &mut home)?;
    check_steps(&network, &automata, &home)?;
    for event in home.edges.iter().filter_map(|edge| edge.sync.or(edge.upon)) {
        network.events[event.index()].listeners.push(store);
    }
    automata.push(Automaton { name: "store".into(), span, modes: vec![home] });
    owners.resize(network.variables.len(), store);
    Ok((Network { automata, ..network }, owners))
}

/// Flows that leave no rate stop time, but as invariants they would take the state away.
fn check_flows(network: &Network, stored: &BTreeSet<VarId>) -> Result<(), Diagnostic> {
    let moves = |part: &&Predicate| {
        part.as_constant().is_none() && !part.mentions(|it| it.is_rate() && !stored.contains(&it.variable()))
    };
    if !network.modes().any(|mode| mode.flow.conjuncts().iter().any(|part| moves(&part))) {
        return Ok(());
    }
    // `inductive` is also about the states that no run reaches.
    let choices = match network.assertions.iter().find(|it| matches!(it.claim, Claim::Inductive(_))) {
        Some(claim) => combinations(network, |mode| mode.flow.conjuncts().iter().any(|part| moves(&part)))
            .ok_or_else(|| unsupported(claim.span, "so many flows on shared variables for an `inductive` claim"))?,
        None => {
            let flat = flatten(network, &network.settings)?;
            let reached: BTreeSet<_> = flat.locations.iter().map(|it| &it.modes).collect();
            reached.into_iter().map(|choice| network.modes_at(choice).collect()).collect()
        }
    };
    for choice in choices {
        let modes = || choice.iter();
        let flows = Predicate::all(modes().flat_map(|mode| mode.flow.conjuncts()).filter(moves).cloned());
        let stuck = flows.exists(&Symbol::is_rate).map_or(Predicate::TRUE, |moving| moving.negated());
        if !Predicate::all(modes().map(|mode| mode.invariant.clone()).chain([stuck])).is_empty() {
            let mut span = network.span;
            flows.for_each_atom(&mut |atom| span = atom.span);
            return Err(unsupported(span, "flows on a shared variable that may leave it no rate"));
        }
    }
    Ok(())
}

/// Every choice of modes for the automata that have only one, or one that matters. `None` if there are too many.
fn combinations(network: &Network, matters: impl Fn(&Mode) -> bool) -> Option<Vec<Vec<&Mode>>> {
    let mut automata = network.automata.iter().filter(|it| it.modes.len() == 1 || it.modes.iter().any(&matters));
    automata.try_fold(vec![Vec::new()], |choices: Vec<Vec<&Mode>>, automaton| {
        let longer =
            choices.iter().flat_map(|choice| automaton.modes.iter().map(|mode| [&choice[..], &[mode]].concat()));
        (choices.len() * automaton.modes.len() <= MOST_COMBINATIONS).then(|| longer.collect())
    })
}

/// The store can hear only one event in a step.
fn check_steps(network: &Network, automata: &[Automaton], home: &Mode) -> Result<(), Diagnostic> {
    let edges = || {
        automata
            .iter()
            .enumerate()
            .flat_map(|(at, it)| it.modes.iter().flat_map(|mode| &mode.edges).map(move |edge| (at, edge)))
    };
    let is_heard = |event: EventId| home.edges.iter().any(|edge| edge.upon.or(edge.sync) == Some(event));
    for first in (0..network.events.len()).map(EventId::new) {
        // The events that it can cause, and who first writes to the store. `None` is its own emitter.
        let (mut caused, mut writer, mut done) = (vec![first], is_heard(first).then_some(None), 0);
        while let Some(&event) = caused.get(done) {
            for (at, edge) in edges().filter(|(_, edge)| edge.upon == Some(event)) {
                let Some(next) = edge.emit.or(edge.sync) else { continue };
                if is_heard(next) && *writer.get_or_insert(Some(at)) != Some(at) {
                    return Err(unsupported(edge.span, "a step in which several instances change shared variables"));
                }
                caused.extend((!caused.contains(&next)).then_some(next));
            }
            done += 1;
        }
    }
    Ok(())
}

fn move_flows(
    network: &mut Network,
    automata: &mut [Automaton],
    stored: &BTreeSet<VarId>,
    home: &mut Mode,
) -> Result<(), Diagnostic> {
    let moving: Vec<_> = stored.iter().copied().filter(|id| network.variable(*id).sort == Sort::Real).collect();
    let rates: BTreeMap<_, Term> = moving
        .into_iter()
        .map(|id| (Symbol::rate(id), Symbol::value(add_variable(network, id, "rate", Role::Algebraic)).into()))
        .collect();
    home.flow =
        Predicate::all(rates.iter().map(|(rate, value)| Atom::equation(&(*rate).into(), value, home.span).into()));
    for mode in automata.iter_mut().flat_map(|automaton| &mut automaton.modes) {
        let flow = mode.flow.substitute(&|symbol| rates.get(&symbol).cloned());
        let is_clock = |id: VarId| stored.contains(&id) && !rates.contains_key(&Symbol::rate(id));
        if flow.mentions(|symbol| symbol.is_rate() && is_clock(symbol.variable()))
            || mode.free.iter().any(|id| is_clock(*id))
        {
            return Err(unsupported(mode.span, "a flow on a shared clock"));
        }
        // A part that stays a flow may not, in any of its cases, say something of a stored rate alone.
        let is_stored = |symbol: Symbol| rates.contains_key(&symbol);
        let is_own = |symbol: Symbol| symbol.is_rate() && !is_stored(symbol);
        let mut loose = None;
        for part in mode.flow.conjuncts().iter().filter(|part| part.mentions(is_own)) {
            part.for_each_atom(&mut |Atom { term, span, .. }| {
                let is_tied =
                    term.affine_part().keys().any(is_own) || term.first_condition().is_none() && term.mentions(is_own);
                loose = loose.or((term.mentions(is_stored) && !is_tied).then_some(*span));
            });
        }
        if let Some(span) = loose {
            return Err(unsupported(span, "a flow that chooses for a shared variable and for another at once"));
        }
        let is_flow = |part: &Predicate| part.mentions(Symbol::is_rate) || part.as_constant().is_some();
        let (flows, bounds): (Vec<_>, Vec<_>) = flow.conjuncts().iter().cloned().partition(is_flow);
        (mode.flow, mode.invariant) =
            (Predicate::all(flows), Predicate::all(bounds.into_iter().chain([mode.invariant.clone()])));
        mode.free.retain(|id| !stored.contains(id));
    }
    Ok(())
}

fn move_updates(
    network: &mut Network,
    automata: &mut [Automaton],
    stored: &BTreeSet<VarId>,
    home: &mut Mode,
) -> Result<(), Diagnostic> {
    let changes = |edge: &Edge| edge.written().filter(|id| stored.contains(id)).collect::<BTreeSet<_>>();
    // For each event, the stored variables that it now carries.
    let mut carried: BTreeMap<EventId, BTreeSet<VarId>> = BTreeMap::new();
    for (at, automaton) in automata.iter_mut().enumerate() {
        let mut own = BTreeMap::new();
        for edge in automaton.modes.iter_mut().flat_map(|mode| &mut mode.edges) {
            let (changed, is_open) = (changes(edge), edge.released.iter().any(|id| stored.contains(id)));
            if is_open && edge.upon.or(edge.emit).is_some() {
                return Err(unsupported(
                    edge.span,
                    "a step with `upon` or `emit` that leaves the new value of a shared variable open",
                ));
            }
            if edge.emit.or(edge.sync).is_none() && !changed.is_empty() {
                let (origin, listeners) =
                    if is_open { (Origin::Shared, vec![AutomatonId::new(at)]) } else { (Origin::Emitted, Vec::new()) };
                let name = format_smolstr!("write_{}", network.events.len() + 1);
                *if is_open { &mut edge.sync } else { &mut edge.emit } = Some(EventId::new(network.events.len()));
                network.events.push(Event {
                    name,
                    span: edge.span,
                    origin,
                    listeners,
                    payload: Vec::new(),
                    public: false,
                });
            }
            if edge.sync.is_some_and(|event| *own.entry(event).or_insert(changed.clone()) != changed) {
                return Err(unsupported(edge.span, "steps on one shared event that change different shared variables"));
            }
            edge.emit.or(edge.sync).into_iter().for_each(|event| carried.entry(event).or_default().extend(&changed));
        }
    }
    for (event, variables) in carried.into_iter().filter(|entry| !entry.1.is_empty()) {
        let values: BTreeMap<_, _> =
            variables.into_iter().map(|id| (id, add_variable(network, id, "new", Role::Payload))).collect();
        network.events[event.index()].payload.extend(values.values());
        let is_shared = network.events[event.index()].origin == Origin::Shared;
        let assignments = values.iter().map(|(id, value)| (*id, Symbol::value(*value).into())).collect();
        home.edges.push(Edge {
            sync: is_shared.then_some(event),
            upon: (!is_shared).then_some(event),
            assignments,
            ..Edge::default()
        });
        let mut edges: Vec<_> =
            automata.iter_mut().flat_map(|it| &mut it.modes).flat_map(|mode| &mut mode.edges).collect();
        let is_on = |edge: &Edge| [edge.upon, edge.emit, edge.sync].contains(&Some(event));
        let is_chained = edges.iter().any(|edge| is_on(edge) && edge.upon.and(edge.emit.or(edge.sync)).is_some());
        let is_urgent = edges.iter().any(|edge| edge.urgent && (is_chained || is_on(edge)));
        let writers =
            |id: &VarId| edges.iter().filter(|edge| is_on(edge) && edge.written().any(|it| it == *id)).count();
        let must_agree = is_shared && values.keys().any(|id| writers(id) > 1);
        for edge in edges.iter_mut().filter(|edge| edge.emit.or(edge.sync) == Some(event)) {
            let given = |id: &VarId| {
                edge.assignments.iter().find(|assignment| assignment.0 == *id).map(|assignment| assignment.1.clone())
            };
            let sent = values.iter().filter_map(|(id, value)| {
                Some((*value, given(id).or((!is_shared).then(|| Symbol::value(*id).into()))?))
            });
            edge.sends.extend(sent.collect::<Vec<_>>());
            let new = |symbol: Symbol| {
                values
                    .get(&symbol.variable())
                    .filter(|_| symbol.kind() == SymbolKind::Next)
                    .map(|value| Symbol::value(*value).into())
            };
            let relation = edge.relation.substitute(&new);
            let (later, now): (Vec<_>, Vec<_>) = relation
                .conjuncts()
                .iter()
                .cloned()
                .partition(|part| part.mentions(|symbol| symbol.kind() == SymbolKind::Next));
            // Urgency looks at guards and not at updates.
            if is_urgent && (must_agree || !now.is_empty()) {
                return Err(unsupported(edge.span, "an urgent step with a condition on a shared variable's new value"));
            }
            (edge.relation, edge.guard) =
                (Predicate::all(later), Predicate::all(now.into_iter().chain([edge.guard.clone()])));
            edge.assignments.retain(|assignment| !stored.contains(&assignment.0));
            edge.released.retain(|id| !stored.contains(id));
        }
    }
    Ok(())
}
