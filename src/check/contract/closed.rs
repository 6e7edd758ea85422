//! Closes the loop of a controller and its plant, by the names of their inputs and outputs.

use crate::check::assemble::Assembled;
use crate::check::checker::Checker;
use crate::check::declare::Arguments;
use crate::check::hierarchy::{Entry, EventSource, Hierarchy, Instance, Source};
use crate::check::program::Item;
use crate::diagnostic::Diagnostic;
use crate::ir::{EventId, Predicate, VarId};
use crate::source::Span;
use crate::syntax::tree::{ClauseKind, EventKind, VariableKind};

/// A controller, which is instance 0, with its plant. Inputs with no namesake are open, and the plant
/// starts anywhere.
pub struct Closed<'p> {
    pub hierarchy: Hierarchy<'p>,
    pub assembled: Assembled,
    pub plant: usize,
    /// The input events that have no namesake, as they are declared.
    pub open_events: Vec<EventId>,
    /// A name that both sides have, and that could not be wired.
    pub unwired: Option<Span>,
}

impl<'p> Checker<'p> {
    /// For a controller with the arguments of this instance, and a plant with those of `like`, or its defaults.
    pub fn close(&mut self, controller: &Instance, item: Item, like: Option<&Instance>) -> Option<Closed<'p>> {
        let (errors, name) = (self.diagnostics.errors(), &self.definition(item)?.name);
        let known = |instance: &Instance| Arguments::Known(instance.arguments.clone());
        self.hierarchy = Hierarchy { open: true, claims_replaced: true, ..Hierarchy::default() };
        self.instantiate(controller.item, "".into(), controller.definition.name.span, None, known(controller))?;
        let plant =
            self.instantiate(item, name.text.clone(), name.span, None, like.map_or(Arguments::Defaults, known))?;
        (0..self.hierarchy.instances.len()).for_each(|instance| self.elaborate(instance));
        // Namesakes that do not fit are no mistake, since a system may put something between them.
        let (reported, mut open_events) = (std::mem::take(self.diagnostics), Vec::new());
        let mut unwired = self.hierarchy.shared_namesakes(0, plant);
        for (own, other) in [(0, plant), (plant, 0)] {
            unwired.extend(self.wire_variables(own, other));
            unwired.extend(self.wire_events(own, other, &mut open_events));
        }
        *self.diagnostics = reported;
        // The contract holds from wherever the plant is when control arrives.
        (self.hierarchy.init, self.hierarchy.assertions, self.hierarchy.time) = Default::default();
        let (assembled, hierarchy) = (self.assemble(), std::mem::take(&mut self.hierarchy));
        if self.diagnostics.errors() == errors && !hierarchy.is_understood(plant) {
            let message = format!("this contract needs values for the parameters of `{}`", name.text);
            let error = Diagnostic::new("E0213", controller.span, message).related(name.span, "the plant");
            self.report(error.help("give them defaults, or put an instance of the plant in the system"));
        }
        let closed =
            Closed { hierarchy, assembled: assembled?, plant, open_events, unwired: unwired.into_iter().min() };
        (self.diagnostics.errors() == errors).then_some(closed)
    }

    /// Gives each input of `own` a source, and returns those whose namesake does not fit.
    fn wire_variables(&mut self, own: usize, other: usize) -> Vec<Span> {
        let inputs = self.hierarchy.interface(own).into_iter().filter(|port| port.is_input());
        let inputs: Vec<_> = inputs.map(|input| input.name.clone()).collect();
        let mut misfits = Vec::new();
        for name in inputs {
            let part = |id: usize| Some(self.hierarchy.whole(self.hierarchy.variable_named(id, &name.text)?));
            let Some(input) = part(own) else { continue };
            let output = part(other).filter(|part| {
                let variable = &self.hierarchy.variables[part.variable];
                variable.is_port() && !variable.is_input()
            });
            let value = output.map(|output| self.value_of(output, name.span));
            let sources = value.and_then(|value| self.wires(&value, name.span, input, (&name.text, name.span)));
            misfits.extend((output.is_some() && sources.is_none()).then_some(name.span));
            for (slot, source) in
                input.slots().zip(sources.into_iter().flatten().chain(std::iter::repeat(Source::Open)))
            {
                self.hierarchy.slots[slot.index()].source = Some((source, name.span));
            }
        }
        misfits
    }

    /// The same for events.
    fn wire_events(&mut self, own: usize, other: usize, open: &mut Vec<EventId>) -> Vec<Span> {
        let mut misfits = Vec::new();
        for input in self.hierarchy.events_of(own, EventKind::Input) {
            let name = self.hierarchy.events[input.index()].name.clone();
            let output = self.hierarchy.event_named(other, &name.text, EventKind::Output);
            let source = output.filter(|output| self.same_values(*output, input, name.span).is_some());
            misfits.extend((output != source).then_some(name.span));
            open.extend(source.is_none().then_some(input));
            self.hierarchy.events[input.index()].source =
                Some((source.map_or(EventSource::Open, EventSource::Event), name.span));
        }
        misfits
    }
}

impl Hierarchy<'_> {
    /// Where `own` declares a shared variable or event that `other` has too.
    fn shared_namesakes(&self, own: usize, other: usize) -> Vec<Span> {
        let is_shared = |entry: &(Entry, Span)| match entry.0 {
            Entry::Variable(variable) => self.variables[variable].kind == Some(VariableKind::Shared),
            Entry::Event(event) => self.events[event.index()].kind == EventKind::Shared,
            _ => false,
        };
        let shared = self.instances[own].names.iter().filter(|(_, entry)| is_shared(entry));
        let common = shared.filter(|(name, _)| self.instances[other].names.get(*name).is_some_and(is_shared));
        common.map(|(_, entry)| entry.1).collect()
    }
}

impl Closed<'_> {
    /// A condition of the controller or of a part, over the network's variables.
    pub fn lowered(&self, condition: &Predicate) -> Predicate {
        self.assembled.lowering.predicate(&self.hierarchy.seen(0, condition, &[]))
    }

    /// The lines of this kind in the controller or in a part.
    pub fn clause(&self, id: usize, kind: ClauseKind) -> Predicate {
        self.lowered(&self.hierarchy.terms(id).own.condition(kind))
    }

    pub fn plant_clause(&self, kind: ClauseKind) -> Predicate {
        self.assembled.lowering.predicate(&self.hierarchy.terms(self.plant).own.condition(kind))
    }

    /// `None` if it holds the derivative of a signal that is not linear.
    pub fn promise(&self) -> Option<Predicate> {
        let promise = self.hierarchy.terms(0).own.condition(ClauseKind::Promise);
        self.assembled.lowering.has_derivatives(&promise).then(|| self.lowered(&promise))
    }

    pub fn is_driven(&self, slot: VarId) -> bool {
        matches!(self.hierarchy.slots[slot.index()].source, Some((Source::Wire(_), _)))
    }

    /// The connected inputs that have bounds, but for those of parts, which have contracts of their own.
    pub fn bounded_inputs(&self) -> impl Iterator<Item = VarId> {
        let hierarchy = &self.hierarchy;
        let is_in_part = |id: usize| 0 < id && id < self.plant && hierarchy.is_composed(0);
        (0..hierarchy.slots.len()).map(VarId::new).filter(move |slot| {
            hierarchy.slots[slot.index()].bounds.is_some()
                && self.is_driven(*slot)
                && !is_in_part(hierarchy.declared(*slot).instance)
        })
    }

    /// That some inputs lie within their bounds.
    pub fn in_bounds(&self, inputs: impl IntoIterator<Item = VarId>) -> Predicate {
        let bounds = inputs.into_iter().filter_map(|slot| self.hierarchy.slots[slot.index()].bounds.as_ref());
        Predicate::all(bounds.map(|bounds| self.lowered(bounds)))
    }
}
