//! Writes a network in which every variable has one owner as `.hyb`, with a component for each automaton.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::flow::show_flow;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ir::*;
use crate::source::FileId;
use crate::syntax::format::format;
use crate::syntax::token::quote_name;

struct Writer<'a> {
    owners: &'a [AutomatonId],
    /// With the names that are written inside a component.
    network: Network,
    /// The `connect` lines.
    wires: Vec<String>,
}

fn listed(items: impl IntoIterator<Item = String>, [open, close]: [&str; 2]) -> String {
    let items: Vec<_> = items.into_iter().collect();
    if items.is_empty() { String::new() } else { format!("{open}{}{close}", items.join(", ")) }
}

/// Warns of the assertions that it cannot hold.
pub fn components_hyb(
    original: &Network,
    owners: &[AutomatonId],
    diagnostics: &mut Diagnostics,
) -> Result<String, Diagnostic> {
    let (mut network, mut taken) = (original.clone(), FxHashSet::default());
    let names = network.automata.iter_mut().map(|automaton| &mut automaton.name);
    for name in network
        .variables
        .iter_mut()
        .map(|it| &mut it.name)
        .chain(network.events.iter_mut().map(|it| &mut it.name))
        .chain(names)
    {
        let plain =
            if name.is_empty() { "main".into() } else { name.replace(['.', '[', ','], "_").replace([']', ' '], "") };
        *name = quote_name(&fresh(&plain, |name| !taken.insert(name.to_string()))).into();
    }
    for variable in &mut network.variables {
        variable.sort = variable.sort.range().map_or(variable.sort.clone(), |(low, high)| Sort::Int(low, high));
    }
    let modes = network.automata.iter_mut().flat_map(|automaton| &mut automaton.modes);
    modes.for_each(|mode| mode.name = quote_name(if mode.name.is_empty() { "only" } else { &mode.name }).into());
    let mut writer = Writer { owners, network, wires: Vec::new() };
    let mut text =
        (0..original.automata.len()).map(|at| writer.component(AutomatonId::new(at))).collect::<Result<String, _>>()?;
    text += &writer.system(diagnostics);
    Ok(format(FileId::default(), &text, &mut Diagnostics::default()).unwrap_or(text))
}

impl Writer<'_> {
    fn definition(&self, id: AutomatonId) -> String {
        format!("{}_Part{}", self.network.name.replace(|letter: char| !letter.is_ascii_alphabetic(), ""), id.0 + 1)
    }

    fn typed(&self, id: VarId) -> String {
        let Variable { name, sort, role, .. } = self.network.variable(id);
        match (sort, sort.range()) {
            (_, Some((low, high))) if (low, high) != (i64::MIN, i64::MAX) => format!("{name}: int[{low}..{high}]"),
            (_, Some(_)) => format!("{name}: int"),
            (Sort::Clock, _) if *role == Role::State => format!("{name}: clock"),
            (Sort::Discrete, _) if *role == Role::State => format!("{name}: discrete"),
            _ => format!("{name}: real"),
        }
    }

    fn component(&mut self, id: AutomatonId) -> Result<String, Diagnostic> {
        let (network, automaton) = (&self.network, &self.network.automata[id.index()]);
        let mut used: BTreeSet<_> =
            network.variable_ids().filter(|variable| self.owners[variable.index()] == id).collect();
        let edges = || automaton.modes.iter().flat_map(|mode| &mode.edges);
        let conditions = automaton
            .modes
            .iter()
            .flat_map(|mode| [&mode.invariant, &mode.flow])
            .chain(edges().flat_map(|edge| [&edge.guard, &edge.relation]));
        let mut read = |symbol: Symbol| used.extend([symbol.variable()]);
        conditions.for_each(|condition| condition.for_each_symbol(&mut read));
        edges()
            .flat_map(|edge| edge.assignments.iter().chain(&edge.sends))
            .for_each(|(_, term)| term.for_each_symbol(&mut read));
        let (mut text, mut wires) = (format!("component {} {{\n", self.definition(id)), Vec::new());
        let port = |owner: AutomatonId, name: &str| format!("{}.{name}", network.automata[owner.index()].name);
        for variable in used.into_iter().filter(|variable| network.variable(*variable).role != Role::Payload) {
            let (Variable { name, role, sort, .. }, owner) =
                (network.variable(variable), self.owners[variable.index()]);
            text += &match (owner == id, role) {
                (true, Role::State) => format!("output {};\n", self.typed(variable)),
                (true, _) => format!("output algebraic {};\n", self.typed(variable)),
                (false, _) => {
                    format!("input {};\n", if sort.range().is_some() { self.typed(variable) } else { name.to_string() })
                }
            };
            wires.extend((owner != id).then(|| format!("{} -> {}", port(owner, name), port(id, name))));
        }
        for (at, Event { name, origin, listeners, payload, .. }) in network.events.iter().enumerate() {
            let emits = |automaton: &Automaton| {
                automaton.modes.iter().flat_map(|mode| &mode.edges).any(|edge| edge.emit == Some(EventId::new(at)))
            };
            let (kind, wire) = match origin {
                _ if emits(automaton) => ("output", None),
                _ if !listeners.contains(&id) => continue,
                Origin::Shared => ("shared", (listeners[0] != id).then(|| format!("{} <->", port(listeners[0], name)))),
                Origin::Open => ("input", Some("any ->".into())),
                Origin::Emitted => (
                    "input",
                    Some(
                        network
                            .automata
                            .iter()
                            .position(emits)
                            .map_or("false".into(), |source| port(AutomatonId::new(source), name))
                            + " ->",
                    ),
                ),
            };
            text += &format!(
                "{kind} event {name}{};\n",
                listed(payload.iter().map(|value| self.typed(*value)), ["(", ")"])
            );
            wires.extend(wire.map(|wire| format!("{wire} {}", port(id, name))));
        }
        for mode in &automaton.modes {
            text += &self.location(id, mode)?;
        }
        self.wires.extend(wires);
        Ok(text + "}\n\n")
    }

    fn location(&self, id: AutomatonId, mode: &Mode) -> Result<String, Diagnostic> {
        let (network, show) = (&self.network, |condition: &Predicate| self.network.show_predicate(condition));
        let is_free = |variable: &VarId| {
            let Variable { role, sort, .. } = network.variable(*variable);
            let is_unset = self.owners[variable.index()] == id && (*role, sort) == (Role::State, &Sort::Real);
            mode.free.contains(variable) || is_unset && !mode.flow.mentions(|symbol| symbol == Symbol::rate(*variable))
        };
        let free = network
            .variable_ids()
            .filter(is_free)
            .map(|variable| format!("{}' = any", network.variable(variable).name));
        let flows = mode.flow.conjuncts().iter().map(|part| show_flow(network, part)).collect::<Option<Vec<_>>>();
        let flows = flows.ok_or_else(|| {
            Diagnostic::new("E0707", mode.span, "`--compositional` cannot write the choices of this flow as an `if`")
                .help("leave the flag out, and get one flat automaton")
        })?;
        let flow = listed(flows.into_iter().chain(free), ["flow ", ";\n"]);
        let invariant = listed(mode.invariant.conjuncts().iter().map(show), ["invariant ", ";\n"]);
        let edges: String = mode.edges.iter().map(|edge| self.edge(id, edge)).collect();
        let urgent = if mode.urgent { "urgent " } else { "" };
        Ok(format!("\n{urgent}location {} {{\n{flow}{invariant}{edges}}}\n", mode.name))
    }

    fn edge(&self, id: AutomatonId, edge: &Edge) -> String {
        let network = &self.network;
        let given =
            |symbol: Symbol| edge.sends.iter().find(|send| Symbol::value(send.0) == symbol).map(|send| send.1.clone());
        let name = |variable: &VarId| network.variable(*variable).name.to_string();
        let event = |word: &str, event: Option<EventId>| {
            let Event { name: own, payload, .. } = &network.events[event?.index()];
            let values = payload
                .iter()
                .map(|value| given(Symbol::value(*value)).map_or_else(|| name(value), |term| network.show_term(&term)));
            Some(format!("{word} {own}{}", listed(values, ["(", ")"])))
        };
        let assigned = edge
            .assignments
            .iter()
            .map(|(variable, value)| format!("{} := {}", name(variable), network.show_term(&value.substitute(&given))));
        let free = edge
            .released
            .iter()
            .filter(|variable| !edge.relation.mentions(|symbol| symbol == Symbol::next(**variable)));
        let relation =
            (edge.relation != Predicate::TRUE).then(|| network.show_predicate(&edge.relation.substitute(&given)));
        let parts = [
            edge.urgent.then(|| "urgent".into()),
            event("upon", edge.upon),
            (edge.guard != Predicate::TRUE)
                .then(|| format!("when {}", network.show_predicate(&edge.guard.substitute(&given)))),
            event("emit", edge.emit),
            event("sync", edge.sync),
            Some(listed(assigned.chain(free.map(|variable| name(variable) + " := any")).chain(relation), ["do ", ""])),
            Some(format!("goto {};\n", network.mode(id, edge.target).name)),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }

    fn system(mut self, diagnostics: &mut Diagnostics) -> String {
        let mut text = format!("system {} {{\n", quote_name(&self.network.name));
        for (at, automaton) in self.network.automata.iter().enumerate() {
            text += &format!("instance {}: {};\n", automaton.name, self.definition(AutomatonId::new(at)));
        }
        text.extend(
            ["\n".into()]
                .into_iter()
                .chain(self.wires.iter().map(|wire| format!("connect {wire};\n")))
                .chain(["\n".into()]),
        );
        for (variable, owner) in self.network.variables.iter_mut().zip(self.owners) {
            variable.name =
                smol_str::format_smolstr!("{}.{}", self.network.automata[owner.index()].name, variable.name);
        }
        let network = &self.network;
        text.extend(network.init.iter().map(|line| format!("init {};\n", network.show_predicate(&line.0))));
        text.push('\n');
        for assertion in &network.assertions {
            let Some((word, states)) = assertion.claim.word().zip(assertion.claim.condition()) else {
                diagnostics.push(Diagnostic::new(
                    "W0603",
                    assertion.span,
                    format!("`{}` is left out: its instances are gone", assertion.name),
                ));
                continue;
            };
            let within = assertion.within.as_ref().map_or(String::new(), |limit| format!(" within {limit}"));
            text += &format!(
                "assert {}: {word} {}{within};\n",
                quote_name(&assertion.name),
                network.show_predicate(states)
            );
        }
        let limits = [("horizon", &network.settings.horizon), ("stay", &network.settings.stay)];
        text.extend(
            limits.iter().filter_map(|(key, value)| Some(format!("settings {{ {key} = {}; }}\n", value.as_ref()?))),
        );
        text + "}\n"
    }
}
