//! Which edges move together: the synchronisation rules.

use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, AutomatonId, Edge, EventId, ModeId, Network, Origin, Predicate, Symbol, Term};
use crate::math::Relation;

/// The most ways in which the automata may answer one event.
const MOST_ANSWERS: usize = 1 << 20;

/// The most values of an integer that are tried, to see whether an urgent step is enabled.
const MOST_VALUES: u64 = 1024;

/// Edges of different automata that are taken as one.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Step {
    /// The events that occur, the first being the cause of the others.
    pub events: Vec<EventId>,
    /// Each mover with its mode and the index of its edge there.
    pub moves: Vec<(AutomatonId, ModeId, u32)>,
}

impl Step {
    pub fn edges<'n>(&self, network: &'n Network) -> impl Iterator<Item = (AutomatonId, &'n Edge)> {
        self.moves.iter().map(|&(automaton, mode, at)| (automaton, &network.mode(automaton, mode).edges[at as usize]))
    }

    pub fn is_urgent(&self, network: &Network) -> bool {
        self.edges(network).any(|(_, edge)| edge.urgent)
    }

    /// The guards of all movers, and the values that their events carry. A value that two movers
    /// give must agree, which is part of the guard.
    pub fn guard(&self, network: &Network) -> (Predicate, Payload) {
        let (mut parts, mut payload) = (Vec::new(), Payload::default());
        for (_, edge) in self.edges(network) {
            parts.push(edge.guard.clone());
            for (variable, value) in &edge.sends {
                let (symbol, value) = (Symbol::value(*variable), value.substitute(&|symbol| payload.get(symbol)));
                match payload.get(symbol) {
                    Some(earlier) => parts.push(Atom::equation(&earlier, &value, edge.span).into()),
                    None if value.mentions(|other| other == symbol) => {
                        parts.push(Atom::equation(&symbol.into(), &value, edge.span).into())
                    }
                    None => payload.set(symbol, value),
                }
            }
        }
        (Predicate::all(parts).substitute(&|symbol| payload.get(symbol)), payload)
    }

    /// Where the guards hold for some values of the events that nobody gives.
    pub fn enabling(&self, network: &Network) -> Result<Predicate, Diagnostic> {
        let mut guard = self.guard(network).0;
        for id in self.events.iter().flat_map(|event| &network.events[event.index()].payload) {
            let (is_own, variable) = (|symbol| symbol == Symbol::value(*id), network.variable(*id));
            let given = |value: i64| guard.substitute(&|symbol| is_own(symbol).then(|| value.into()));
            // Bounds on one integer have been rounded, so they leave an integer if they leave a real.
            let mut is_alone = true;
            guard.for_each_atom(&mut |it| {
                is_alone &= !it.term.mentions(is_own)
                    || it.sides().0.as_symbol().is_some() && it.sides().2.is_integer() && it.relation != Relation::Lt
            });
            let for_some = match variable.sort.range().filter(|_| !is_alone) {
                _ if !guard.mentions(is_own) => continue,
                Some((low, high)) => {
                    (high.abs_diff(low) < MOST_VALUES).then(|| Predicate::any((low..=high).map(given)))
                }
                None => Predicate::all([variable.sort.holds(&Symbol::value(*id).into(), variable.span), guard.clone()])
                    .exists(&is_own),
            };
            guard = for_some.ok_or_else(|| {
                Diagnostic::new(
                    "E0703",
                    variable.span,
                    "an urgent step leaves this value open in too many ways to list",
                )
                .help("let one of the transitions give the value, or bound it by affine conditions")
            })?;
        }
        Ok(guard)
    }
}

/// The values that a step's events are given. None mentions a symbol that has one.
#[derive(Default)]
pub struct Payload(Vec<(Symbol, Term)>);

impl Payload {
    fn set(&mut self, symbol: Symbol, value: Term) {
        for (_, earlier) in &mut self.0 {
            *earlier = earlier.substitute(&|other| (other == symbol).then(|| value.clone()));
        }
        self.0.push((symbol, value));
    }
    pub fn get(&self, symbol: Symbol) -> Option<Term> {
        self.0.iter().find(|entry| entry.0 == symbol).map(|entry| entry.1.clone())
    }
}

/// Every step that the graph allows from these modes, guards aside.
pub fn steps(network: &Network, modes: &[ModeId]) -> Result<Vec<Step>, Diagnostic> {
    let mut search = Search { network, modes, found: Vec::new() };
    for (at, mode) in modes.iter().enumerate() {
        let automaton = AutomatonId::new(at);
        for (index, edge) in network.mode(automaton, *mode).edges.iter().enumerate() {
            let trigger = edge.upon.or(edge.sync);
            let first_sharer = |event: EventId| {
                edge.upon.is_none() && network.events[event.index()].listeners.first() == Some(&automaton)
            };
            if trigger.is_none_or(first_sharer) {
                let step = Step {
                    events: trigger.into_iter().chain(edge.emit).collect(),
                    moves: vec![(automaton, *mode, index as u32)],
                };
                search.answer(step)?;
            }
        }
    }
    for (at, _) in network.events.iter().enumerate().filter(|(_, event)| event.origin == Origin::Open) {
        search.answer(Step { events: vec![EventId::new(at)], moves: Vec::new() })?;
    }
    Ok(search.found)
}

struct Search<'a> {
    network: &'a Network,
    modes: &'a [ModeId],
    found: Vec<Step>,
}

impl Search<'_> {
    /// Completes a step in every way, with the listeners of each of its events in turn. Shared events
    /// cause no others and come last, since a sharer may join by its answer to any directed one.
    fn answer(&mut self, step: Step) -> Result<(), Diagnostic> {
        let is_shared = |event: &EventId| self.network.events[event.index()].origin == Origin::Shared;
        let mut stack = vec![(step, 0, 0)];
        while let Some((step, event_at, listener_at)) = stack.pop() {
            let Some(&id) = step.events.get(event_at) else {
                self.found.extend(Some(step).filter(|step| !step.moves.is_empty()));
                continue;
            };
            let event = &self.network.events[id.index()];
            let Some(&automaton) = event.listeners.get(listener_at) else {
                stack.push((step, event_at + 1, 0));
                continue;
            };
            if self.found.len() > MOST_ANSWERS {
                let message = format!("the receivers of `{}` can answer it in too many ways to list", event.name);
                return Err(Diagnostic::new("E0703", event.span, message)
                    .help("the choices of all receivers multiply; give fewer of them several transitions for it"));
            }
            let mode = self.modes[automaton.index()];
            let edges = self.network.mode(automaton, mode).edges.iter().enumerate();
            let mut answers = edges.filter(|(_, edge)| edge.upon.or(edge.sync) == Some(id)).rev().peekable();
            let moved = step.edges(self.network).find(|mover| mover.0 == automaton).map(|mover| mover.1);
            if let Some(first) = moved.filter(|edge| is_shared(&id) && edge.sync != Some(id)) {
                let Some((_, second)) = answers.next() else { continue };
                return Err(self.network.moves_twice(automaton, second.span, first.span));
            }
            if moved.is_some() || answers.peek().is_none() && !is_shared(&id) {
                stack.push((step, event_at, listener_at + 1));
                continue;
            }
            for (index, edge) in answers {
                let mut longer = step.clone();
                longer.moves.push((automaton, mode, index as u32));
                longer.events.extend(edge.emit.or(edge.sync).filter(|caused| !step.events.contains(caused)));
                longer.events.sort_by_key(is_shared);
                stack.push((longer, event_at, listener_at + 1));
            }
        }
        Ok(())
    }
}
