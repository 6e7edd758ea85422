//! Where a controller and a plant are wired otherwise than by name, which is how a contract takes them.

use crate::check::assemble::Assembled;
use crate::check::hierarchy::{Declared, Hierarchy, Source};
use crate::diagnostic::Diagnostic;
use crate::ir::{Automaton, EventId, Predicate, Symbol, VarId};
use crate::source::Span;
use crate::syntax::tree::{EventKind, Name};

#[derive(Clone, PartialEq, Eq)]
pub enum Fault {
    /// The other side has an output of its name, and that is not its source.
    Apart,
    /// Its source is an output of the other side that has another name.
    Renamed,
    /// It is a disturbance whose source can leave its bounds, as in this example.
    Wider(Option<String>),
    /// It is shared with something outside.
    Linked,
}

/// An input, or a shared variable or event, of either side.
pub struct Departure<'a> {
    pub owner: usize,
    pub name: &'a Name,
    /// Where it gets its source, or else where it is declared.
    pub span: Span,
    pub fault: Fault,
}

struct Sides<'a> {
    hierarchy: &'a Hierarchy<'a>,
    assembled: &'a Assembled,
    own: usize,
    other: usize,
}

fn both<'a>(hierarchy: &'a Hierarchy, assembled: &'a Assembled, one: usize, other: usize) -> [Sides<'a>; 2] {
    [(one, other), (other, one)].map(|(own, other)| Sides { hierarchy, assembled, own, other })
}

pub fn departures<'a>(
    hierarchy: &'a Hierarchy,
    assembled: &'a Assembled,
    controller: usize,
    plant: usize,
) -> Vec<Departure<'a>> {
    let sides = both(hierarchy, assembled, controller, plant);
    sides.iter().flat_map(|sides| [sides.variables(), sides.events(), sides.links()]).flatten().collect()
}

/// The same for a part of a controller, whose variables are wired by name in any case.
pub fn departures_of_part<'a>(
    hierarchy: &'a Hierarchy,
    assembled: &'a Assembled,
    part: usize,
    plant: usize,
) -> Vec<Departure<'a>> {
    both(hierarchy, assembled, part, plant).iter().flat_map(|sides| [sides.events(), sides.links()]).flatten().collect()
}

/// For a controller of a system, and the instance of its plant there.
pub fn warnings(hierarchy: &Hierarchy, assembled: &Assembled, id: usize, plant: Option<usize>) -> Vec<Diagnostic> {
    let controller = &hierarchy.instances[id];
    let warning = |span, message: String| {
        let name = &controller.definition.name.text;
        Diagnostic::new("W0508", span, format!("{message}, so the contract of `{name}` does not cover this system"))
    };
    let Some(plant) = plant else {
        let absent = |name: &Name| {
            warning(controller.span, format!("there is no instance of `{}`", name.text))
                .related(name.span, "the contract is about this plant")
                .help("add an instance of the plant, and connect the two by name")
        };
        return controller.definition.plant.iter().map(absent).collect();
    };
    let explained = |Departure { owner, name, span, fault }: Departure| {
        let (own, other) = (hierarchy.path(owner, &name.text), &hierarchy.instances[id + plant - owner].path);
        let warning = match fault {
            Fault::Apart => warning(span, format!("the source of `{own}` is not `{other}.{}`", name.text))
                .help("connect the two directly, and make what lies between them a part of the plant"),
            Fault::Renamed => warning(span, format!("`{own}` has another name than its source in `{other}`"))
                .help("give both ends one name; the contract takes this input for a disturbance"),
            Fault::Wider(example) => warning(span, format!("the source of `{own}` can leave its bounds"))
                .notes(example)
                .help("widen the bounds, or narrow the source"),
            Fault::Linked => warning(span, format!("`{own}` is shared with something else"))
                .help("use inputs and outputs; a contract follows no `<->`"),
        };
        if span == name.span { warning } else { warning.related(name.span, "declared here") }
    };
    let blocked = |(event, span): (&Name, Span)| {
        warning(span, format!("this can block `{}`", event.text)).help("add an `upon` for the remaining cases")
    };
    let blockers = both(hierarchy, assembled, id, plant).into_iter().flat_map(|sides| sides.blockers()).map(blocked);
    departures(hierarchy, assembled, id, plant).into_iter().map(explained).chain(blockers).collect()
}

impl<'a> Sides<'a> {
    fn variables(&self) -> Vec<Departure<'a>> {
        let hierarchy = self.hierarchy;
        let departure = |input: &'a Declared, slot: VarId| {
            let (source, span) = hierarchy.slots[slot.index()].source.as_ref()?;
            let value = |slot| self.assembled.lowering.term(&Symbol::value(slot).into());
            let is_others = |symbol: Symbol| hierarchy.declared(symbol.variable()).instance == self.other;
            let output = hierarchy.counterpart(self.other, slot).filter(|other| !hierarchy.declared(*other).is_input());
            let fault = match (output, source) {
                (Some(output), _) => (value(output) != value(slot)).then_some(Fault::Apart),
                (None, Source::Wire(term)) if term.mentions(is_others) => Some(Fault::Renamed),
                (None, Source::Wire(_)) if !self.assembled.keeps_range(hierarchy, slot) => Some(Fault::Wider(None)),
                (None, Source::Wire(_)) => self.excess(slot).map(Fault::Wider),
                _ => None,
            };
            Some(Departure { owner: self.own, name: &input.name, span: *span, fault: fault? })
        };
        let inputs = hierarchy.interface(self.own).into_iter().filter(|port| port.is_input());
        inputs.filter_map(|input| input.slots().find_map(|slot| departure(input, slot))).collect()
    }

    /// Values of the system's own disturbances that take an input out of its bounds. Where its source
    /// has memory, that is left to the assertion `in_bounds`.
    fn excess(&self, slot: VarId) -> Option<Option<String>> {
        let Assembled { network, slots, lowering, .. } = self.assembled;
        let outside = lowering.predicate(&self.hierarchy.slots[slot.index()].bounds.as_ref()?.negated());
        let bounds = |variable: VarId| {
            let open = &self.hierarchy.slots[slots[variable.index()].index()];
            matches!(open.source, Some((Source::Open, _)))
                .then(|| lowering.predicate(&open.bounds.clone().unwrap_or_default()))
        };
        let given = outside.variables().into_iter().map(bounds).collect::<Option<Vec<_>>>()?;
        network.show_example(Predicate::all(given.into_iter().chain([outside.clone()])), &outside)
    }

    fn events(&self) -> Vec<Departure<'a>> {
        let (hierarchy, root) = (self.hierarchy, |event: EventId| self.assembled.events[event.index()]);
        let outputs = hierarchy.events_of(self.other, EventKind::Output);
        let departure = |input: EventId| {
            let event = &hierarchy.events[input.index()];
            let fault = match hierarchy.event_named(self.other, &event.name.text, EventKind::Output) {
                Some(output) => (root(output) != root(input)).then_some(Fault::Apart),
                None => outputs.iter().any(|output| root(*output) == root(input)).then_some(Fault::Renamed),
            };
            let span = event.source.map_or(event.name.span, |source| source.1);
            Some(Departure { owner: self.own, name: &event.name, span, fault: fault? })
        };
        hierarchy.events_of(self.own, EventKind::Input).into_iter().filter_map(departure).collect()
    }

    /// The `upon`s outside both sides that can refuse one of its events, so that an urgent step would wait.
    fn blockers(&self) -> Vec<(&'a Name, Span)> {
        let (hierarchy, network, mut found) = (self.hierarchy, &self.assembled.network, Vec::new());
        let inside: Vec<_> = [self.own, self.other].into_iter().flat_map(|side| hierarchy.family(side)).collect();
        let is_outside = |it: &&Automaton| inside.iter().all(|id| hierarchy.instances[*id].path != it.name);
        for output in hierarchy.events_of(self.own, EventKind::Output) {
            for mode in network.automata.iter().filter(is_outside).flat_map(|automaton| &automaton.modes) {
                let answers =
                    || mode.edges.iter().filter(|edge| edge.upon == Some(self.assembled.events[output.index()]));
                let refuses = || {
                    let unanswered = answers().map(|edge| network.negate(&edge.guard));
                    !Predicate::all(unanswered.chain([mode.invariant.clone()])).is_empty()
                };
                let first = answers().next().filter(|_| refuses());
                found.extend(first.map(|edge| (&hierarchy.events[output.index()].name, edge.span)));
            }
        }
        found
    }

    fn links(&self) -> Vec<Departure<'a>> {
        let (hierarchy, family) = (self.hierarchy, self.hierarchy.family(self.own));
        let variable = |slot: VarId| (hierarchy.declared(slot).instance, &hierarchy.declared(slot).name);
        let event = |id: EventId| (hierarchy.events[id.index()].instance, &hierarchy.events[id.index()].name);
        let links = hierarchy.slot_links.iter().map(|(a, b)| (variable(*a), variable(*b)));
        let links = links.chain(hierarchy.event_links.iter().map(|(a, b)| (event(*a), event(*b))));
        let outward =
            links.flat_map(|(a, b)| [(a, b), (b, a)]).filter(|(a, b)| a.0 == self.own && !family.contains(&b.0));
        outward.map(|((owner, name), _)| Departure { owner, name, span: name.span, fault: Fault::Linked }).collect()
    }
}
