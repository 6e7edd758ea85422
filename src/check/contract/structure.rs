//! The shape of a controller: its plant, its parts, and Definition 8 on how their ports are connected.

use crate::check::checker::{Checker, Scope};
use crate::check::hierarchy::{Declared, Hierarchy, Source};
use crate::check::names::Place;
use crate::check::program::Item;
use crate::diagnostic::Diagnostic;
use crate::syntax::tree::{ClauseKind, Definition, DefinitionKind, PortKind};

/// The most outports of a basic controller, since each set of raised alarms becomes a location.
const MOST_OUTPORTS: usize = 8;

impl Checker<'_> {
    /// Checks that a controller, and nothing else, is for a plant, and gives that plant.
    pub fn plant_of(&mut self, definition: &Definition, module: usize) -> Option<Item> {
        let wrong = |span, message: &str| {
            Diagnostic::new("E0502", span, message).help("write `controller Name for Plant { ... }`")
        };
        let plant = match (definition.kind, &definition.plant) {
            (DefinitionKind::Controller, Some(plant)) => plant,
            (DefinitionKind::Controller, None) => {
                return self.fail(wrong(definition.name.span, "a controller must name its plant"));
            }
            (_, Some(plant)) => return self.fail(wrong(plant.span, "only a controller is for a plant")),
            (_, None) => return None,
        };
        match self.lookup(&plant.text, plant.span, &Scope::top(module))? {
            Place::Definition(item) if self.definition(item)?.kind == DefinitionKind::Plant => Some(item),
            _ => self.fail(wrong(plant.span, &format!("`{}` is not a `plant`", plant.text))),
        }
    }

    /// The parts of a composed controller have its inputs and outputs, by name. Its outputs are left
    /// without a source, as the supervisor gives them the values of the part in control.
    pub fn wire_parts(&mut self, id: usize) {
        let hierarchy = &self.hierarchy;
        let (mut errors, mut sources) = (Vec::new(), Vec::new());
        let help = "the parts of a controller have its inputs and outputs, by name and with no `connect`";
        for child in hierarchy.parts(id).filter(|_| hierarchy.is_controller(id)) {
            let part = &hierarchy.instances[child];
            let mut complain = |variable: &Declared, message: String| {
                let error = Diagnostic::new("E0503", part.span, message).related(variable.name.span, "declared here");
                errors.push((child, error.help(help)));
            };
            for inner in hierarchy.interface(child) {
                let (what, name) = (if inner.is_input() { "input" } else { "output" }, &inner.name.text);
                let is_alike = |outer: &&Declared| outer.is_input() == inner.is_input() && outer.sort == inner.sort;
                let Some(outer) = hierarchy.namesake(id, inner).filter(is_alike) else {
                    let owner = &part.definition.name.text;
                    complain(inner, format!("`{owner}` has the {what} `{name}`, and this controller has none like it"));
                    continue;
                };
                for (own, whole) in inner.slots().zip(outer.slots()) {
                    let (target, source) = match inner.is_input() {
                        true => (own, Source::Wire(hierarchy.slots[whole.index()].term.clone())),
                        false => (whole, Source::Unknown),
                    };
                    if !matches!(hierarchy.slots[target.index()].source, None | Some((Source::Unknown, _))) {
                        complain(outer, format!("the {what} `{name}` is given a source of its own"));
                    }
                    sources.push((target, source, part.span));
                }
            }
            let is_port = |name: &str| {
                hierarchy.variable_named(child, name).is_some_and(|own| hierarchy.variables[own].is_port())
            };
            let lacks = |outer: &&Declared| !outer.is_input() && !is_port(&outer.name.text);
            for outer in hierarchy.interface(id).into_iter().filter(lacks).filter(|_| !part.spoilt) {
                complain(outer, format!("`{}` has no output `{}`", part.definition.name.text, outer.name.text));
                sources.extend(outer.slots().map(|slot| (slot, Source::Unknown, part.span)));
            }
        }
        for (target, source, span) in sources {
            let slot = &mut self.hierarchy.slots[target.index()];
            slot.source.get_or_insert((source, span));
            slot.written = None;
        }
        for (child, error) in errors {
            self.hierarchy.instances[child].misconnected = true;
            self.report(error);
        }
    }

    /// Once every line is read.
    pub fn check_structure(&mut self, id: usize) {
        let errors = if self.hierarchy.is_composed(id) { composed(&self.hierarchy, id) } else { Vec::new() };
        let errors: Vec<_> = errors.into_iter().chain(ports(&self.hierarchy, id)).collect();
        self.hierarchy.instances[id].spoilt |= !errors.is_empty();
        errors.into_iter().for_each(|error| self.report(error));
    }
}

fn ports(hierarchy: &Hierarchy, id: usize) -> Option<Diagnostic> {
    let (terms, name) = (hierarchy.terms(id), &hierarchy.instances[id].definition.name);
    let hidden = hierarchy
        .family(id)
        .into_iter()
        .skip(1)
        .find(|inner| hierarchy.is_controller(*inner) && !hierarchy.is_composed(id));
    if let Some(hidden) = hidden {
        let error = Diagnostic::new("E0504", hierarchy.instances[hidden].span, "nothing can pass control to this");
        return Some(
            error.related(name.span, "it lies inside this controller").help("make it a part of that controller"),
        );
    }
    if terms.ports(PortKind::In).next().is_none() {
        let error = Diagnostic::new("E0501", name.span, format!("`{}` has no inport, so it cannot start", name.text));
        return Some(error.help("add one, as in `inport start { entry -1 <= x <= 1; answer 0.1; }`"));
    }
    let extra = terms.ports(PortKind::Out).nth(MOST_OUTPORTS).filter(|_| !hierarchy.is_composed(id))?;
    let error =
        Diagnostic::new("E0010", extra.name.span, format!("a basic controller has at most {MOST_OUTPORTS} outports"));
    Some(error.help("join alarms with `or`, and tell them apart with `when` on the connections"))
}

fn composed(hierarchy: &Hierarchy, id: usize) -> Vec<Diagnostic> {
    let (instance, terms, mut errors) = (&hierarchy.instances[id], hierarchy.terms(id), Vec::new());
    let (own, mut wrong) = (&instance.behaviour[0], |span, message: &str| {
        errors.push(
            Diagnostic::new("E0504", span, message).help("a controller with parts only passes control between them"),
        )
    });
    let others = instance.children.iter().filter(|child| !hierarchy.is_controller(**child));
    others.for_each(|child| wrong(hierarchy.instances[*child].span, "this is no controller, so it cannot be a part"));
    let lines = instance.locations.iter().map(|location| location.0.span).chain(own.rates.iter().map(|rate| rate.1));
    let lines = lines.chain(own.edges.iter().map(|edge| edge.0.span));
    let lines = lines.chain(own.invariant.iter().map(|_| instance.definition.name.span));
    let lines = lines.chain(terms.ports.iter().flat_map(|port| &port.clauses.init).map(|init| init.1));
    lines.take(1).for_each(|span| wrong(span, "a controller with parts has no behaviour of its own"));
    for (at, link) in terms.connections.iter().enumerate() {
        let first = terms.connections[..at]
            .iter()
            .find(|first| first.from == link.from && (first.to == link.to || link.from.0 == id));
        let (message, help) = match first {
            Some(_) if link.from.0 == id => {
                ("this inport is connected twice", "an inport leads to one inport of a part")
            }
            Some(_) => ("these two ports are connected twice", "keep one, and join the guards with `or`"),
            None if link.from.0 == link.to.0 && link.to.0 == id => {
                ("this connection passes no part", "lead the inport to an inport of a part")
            }
            None if link.from.0 == link.to.0 => {
                ("a part cannot hand over to itself", "connect it to another part, or to an outport of the whole")
            }
            None if link.from.0 == id && (link.guard.is_some() || !link.updates.is_empty()) => {
                ("the connection of an inport takes no `when` and no `do`", "give each case an inport of its own")
            }
            None if link.to.0 == id && !link.updates.is_empty() => {
                ("the connection to an outport takes no `do`", "put it on the connection that leads to the next inport")
            }
            None => continue,
        };
        let error = Diagnostic::new("E0504", link.span, message).help(help);
        errors.push(first.iter().fold(error, |error, first| error.related(first.span, "first connected here")));
    }
    let givers =
        hierarchy.parts(id).flat_map(|part| hierarchy.terms(part).ports(PortKind::Out).map(move |port| (part, port)));
    for (owner, port) in terms.ports(PortKind::In).map(|port| (id, port)).chain(givers) {
        if terms.connections.iter().all(|link| link.from != (owner, port.name.span)) {
            let (part, name) = (&hierarchy.instances[owner], &port.name.text);
            errors.push(if owner == id {
                Diagnostic::new("E0504", port.name.span, format!("the inport `{name}` leads to no part"))
                    .help(format!("add `connect {name} -> PART.INPORT;`"))
            } else {
                let local = part.local_name();
                Diagnostic::new("E0504", part.span, format!("the outport `{local}.{name}` is not connected"))
                    .related(port.name.span, "declared here")
                    .help("connect it to an inport of another part, or to an outport of the whole")
            });
        }
    }
    let inner = terms.connections.iter().find(|link| link.from.0 != id && link.to.0 != id);
    if let Some(link) = inner.filter(|_| terms.own.time(ClauseKind::Handover).is_none()) {
        let name = &instance.definition.name;
        let error = Diagnostic::new("E0501", name.span, format!("`{}` has no `handover`", name.text));
        errors.push(
            error.related(link.span, "control passes here").help("say how long that may take, as in `handover 0.001;`"),
        );
    }
    errors
}
