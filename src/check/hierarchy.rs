//! A definition expanded into instances, before connections are substituted away.
//!
//! Terms here are over slots: a [`VarId`] is an index into [`Hierarchy::slots`], an
//! [`AutomatonId`](crate::ir::AutomatonId) one into [`Hierarchy::instances`], and an [`EventId`] one into
//! [`Hierarchy::events`].

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::program::Item;
use super::terms::Terms;
use super::value::{Shape, Value};
use crate::ir::{Assertion, Edge, EventId, Predicate, Settings, Sort, Term, VarId};
use crate::source::Span;
use crate::syntax::tree::{Definition, EventKind, Expr, Name, PortKind, Statement, Type, VariableKind};

#[derive(Default)]
pub struct Hierarchy<'p> {
    /// Parents before children. Instance 0 is the root.
    pub instances: Vec<Instance<'p>>,
    /// The members of each array of instances, by their indices.
    pub arrays: Vec<InstanceArray>,
    pub variables: Vec<Declared>,
    pub slots: Vec<Slot>,
    pub events: Vec<DeclaredEvent>,
    /// Shared slots that are one variable, and shared events that are one event.
    pub slot_links: Vec<(VarId, VarId)>,
    pub event_links: Vec<(EventId, EventId)>,
    /// The root's connections, between instances.
    pub wires: Vec<crate::ir::Wire>,
    pub init: Vec<(Predicate, Span)>,
    pub assertions: Vec<Assertion>,
    pub assertion_names: FxHashMap<SmolStr, Span>,
    pub settings: Settings,
    /// By instance, for plants and for what lies in a controller.
    pub terms: FxHashMap<usize, Terms>,
    pub no_terms: Terms,
    pub time: Option<VarId>,
    /// Whether the root's inputs may be anything, as when a component is checked on its own.
    pub open: bool,
    /// Whether the command line gave the assertions.
    pub claims_replaced: bool,
}

pub struct InstanceArray {
    pub dimensions: usize,
    pub members: FxHashMap<Vec<i64>, usize>,
}

pub struct Instance<'p> {
    /// Empty for the root.
    pub path: SmolStr,
    /// Its name in its `instance` line, or the root's own name.
    pub span: Span,
    pub item: Item,
    pub definition: &'p Definition,
    /// The text of the definition's file.
    pub text: &'p str,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    pub arguments: Vec<Option<Value>>,
    pub names: FxHashMap<SmolStr, (Entry<'p>, Span)>,
    /// The names that its body has taken from outside it, each with the first place.
    pub borrowed: FxHashMap<SmolStr, Span>,
    /// Each with whether it is urgent, and its body.
    pub locations: Vec<(&'p Name, bool, Span)>,
    pub location_names: FxHashMap<SmolStr, usize>,
    /// The statements that remain when `for` and `if` are expanded and declarations are made.
    pub lines: Vec<Line<'p>>,
    /// What stands outside all locations, and then what stands in each.
    pub behaviour: Vec<Behaviour>,
    /// Equations and bounds that come from declarations, and hold in every location.
    pub implied: Vec<Predicate>,
    /// The statements that did not parse.
    pub broken: Vec<Span>,
    /// Something in it is wrong or unknown, so what was expanded is not all that it says.
    pub spoilt: bool,
    /// An `if` or a `for` in it could not be decided, so all branches were taken.
    pub undecided: bool,
    /// A `connect` that may have been meant for it failed.
    pub misconnected: bool,
    /// A `refines` compares it, so its inputs need no source.
    pub compared: bool,
    /// It is a controller or lies inside one.
    pub in_controller: bool,
    /// Its definition is in the standard library.
    pub is_standard: bool,
}

impl Instance<'_> {
    /// The last part of its path.
    pub fn local_name(&self) -> &str {
        self.path.rsplit('.').next().unwrap_or("")
    }
}

#[derive(Clone)]
pub enum Entry<'p> {
    /// A parameter or a constant.
    Value(Value),
    /// A constant that has not been needed yet.
    Pending(Option<&'p Type>, &'p Expr),
    /// A constant that is being evaluated.
    Evaluating,
    Variable(usize),
    Event(EventId),
    Instance(usize),
    Array(usize),
    Port(PortKind),
    /// Its declaration was wrong, or its value cannot be known.
    Unknown,
}

/// Where a statement stands within its definition.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Within {
    Body,
    Location(usize),
    Port(PortKind),
}

pub struct Line<'p> {
    pub statement: &'p Statement,
    pub bindings: Bindings,
    pub within: Within,
}

/// The loop indices, block constants and event values in scope, innermost first.
pub type Bindings = Option<Rc<Binding>>;

pub struct Binding {
    pub name: SmolStr,
    pub value: Option<Value>,
    pub is_index: bool,
    pub outer: Bindings,
}

/// A block can hold very many constants, so the list is freed without recursion.
impl Drop for Binding {
    fn drop(&mut self) {
        let mut outer = self.outer.take();
        while let Some(mut binding) = outer.and_then(Rc::into_inner) {
            outer = binding.outer.take();
        }
    }
}

#[derive(Default)]
pub struct Behaviour {
    pub invariant: Vec<Predicate>,
    pub flow: Vec<Predicate>,
    pub free: Vec<VarId>,
    /// Each with whether it has a `goto`.
    pub edges: Vec<(Edge, bool)>,
    /// The rates that flows mention, with where.
    pub rates: Vec<(VarId, Span)>,
    /// A flow here was wrong, so it is not known which rates it was meant to give.
    pub doubtful_flow: bool,
}

/// A declared variable, which has one slot for each element.
pub struct Declared {
    pub name: Name,
    pub instance: usize,
    /// `None` for the value of an event.
    pub kind: Option<VariableKind>,
    pub sort: Sort,
    pub shape: Shape,
    pub first: VarId,
    /// Whether it is declared with `=`.
    pub defined: bool,
}

impl Declared {
    pub fn slots(&self) -> impl Iterator<Item = VarId> + use<> {
        (self.first.index()..self.first.index() + self.shape.count()).map(VarId::new)
    }

    /// Whether it keeps its value from one instant to the next.
    pub fn is_state(&self) -> bool {
        !self.defined
            && matches!(self.kind, Some(VariableKind::Controlled | VariableKind::Output | VariableKind::Shared))
    }

    pub fn is_visible(&self) -> bool {
        self.kind.is_some_and(VariableKind::is_visible)
    }
}

/// Some elements of a variable, in consecutive slots.
#[derive(Clone, Copy)]
pub struct Part {
    pub variable: usize,
    pub first: VarId,
    pub shape: Shape,
}

impl Part {
    pub fn slots(self) -> impl Iterator<Item = VarId> {
        (self.first.index()..self.first.index() + self.shape.count()).map(VarId::new)
    }
}

pub struct Slot {
    pub variable: usize,
    pub term: Term,
    pub source: Option<(Source, Span)>,
    /// `low <= slot <= high`, from its declaration.
    pub bounds: Option<Predicate>,
    /// A place where its own component gives it a flow or a new value.
    pub written: Option<Span>,
}

/// Where a slot gets its value.
#[derive(Clone)]
pub enum Source {
    /// `output y = ...`
    Equation(Term),
    /// A `connect`.
    Wire(Term),
    /// `connect any`
    Open,
    /// An equation or a source that was wrong or unknown.
    Unknown,
}

pub struct DeclaredEvent {
    pub name: Name,
    pub instance: usize,
    pub kind: EventKind,
    /// Indices into [`Hierarchy::variables`].
    pub values: Vec<usize>,
    pub source: Option<(EventSource, Span)>,
    /// A place where its own component emits or shares it.
    pub raised: Option<Span>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum EventSource {
    Event(EventId),
    /// `connect any`
    Open,
    /// `connect false`, or a source that was wrong.
    Never,
}

impl Hierarchy<'_> {
    pub fn declared(&self, slot: VarId) -> &Declared {
        &self.variables[self.slots[slot.index()].variable]
    }

    pub fn whole(&self, variable: usize) -> Part {
        Part { variable, first: self.variables[variable].first, shape: self.variables[variable].shape }
    }

    /// `name`, after the path of the instance that has it.
    pub fn path(&self, instance: usize, name: &str) -> SmolStr {
        match self.instances[instance].path.as_str() {
            "" => name.into(),
            path => smol_str::format_smolstr!("{path}.{name}"),
        }
    }

    pub fn slot_name(&self, slot: VarId) -> SmolStr {
        let variable = self.declared(slot);
        match variable.shape {
            Shape::Scalar => self.path(variable.instance, &variable.name.text),
            shape => self.path(
                variable.instance,
                &format!("{}{}", variable.name.text, shape.suffix(slot.index() - variable.first.index())),
            ),
        }
    }

    pub fn event_name(&self, event: EventId) -> SmolStr {
        let event = &self.events[event.index()];
        self.path(event.instance, &event.name.text)
    }

    pub fn payload(&self, event: EventId) -> impl Iterator<Item = VarId> {
        self.events[event.index()].values.iter().flat_map(|variable| self.variables[*variable].slots())
    }
}
