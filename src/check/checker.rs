//! The state that every part of the expansion shares, and its limits.
//!
//! A step that fails reports its mistake and gives `None`. Whatever depends on it then gives
//! `None` too and reports nothing, so one mistake gives one message. A parameter with no value, in
//! a component that is checked on its own, is `None` in the same way.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::hierarchy::{Binding, Bindings, Entry, Hierarchy};
use super::program::{Item, Program, holds_word};
use super::terms::Interface;
use super::value::{Value, Variants};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::source::Span;
use crate::syntax::tree::{Argument, MAX_NESTING, Name};

/// The most instances, and the most scalar variables, after expansion.
pub const MOST_PARTS: usize = 1_000_000;

/// The work that an expansion may take beyond what the length of its text explains. A fuzzer gets
/// less, so that what takes it long is work that nothing pays for.
const SPARE_FUEL: usize = if cfg!(fuzzing) { 100_000 } else { 60_000_000 };

/// What an expression is for, which decides what it may mention.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Constant,
    /// Own variables and the ports of own instances.
    Behaviour,
    /// Those, and the rates of own variables.
    Flow,
    /// Those, and the rates of any of them.
    Promise,
    /// Those of `Behaviour`, and `next`.
    Update,
    /// Any path, and locations.
    Init,
    /// Those, and `time`.
    Assertion,
}

#[derive(Clone)]
pub struct Scope {
    pub module: usize,
    pub instance: Option<usize>,
    pub bindings: Bindings,
    pub usage: Usage,
}

impl Scope {
    pub fn top(module: usize) -> Self {
        Self { module, instance: None, bindings: None, usage: Usage::Constant }
    }

    pub fn using(&self, usage: Usage) -> Self {
        Self { usage, ..self.clone() }
    }

    pub fn bind(&self, name: &Name, value: Option<Value>, is_index: bool) -> Self {
        let binding = Binding { name: name.text.clone(), value, is_index, outer: self.bindings.clone() };
        Self { bindings: Some(Rc::new(binding)), ..self.clone() }
    }

    pub fn bindings(&self) -> impl Iterator<Item = &Binding> {
        std::iter::successors(self.bindings.as_deref(), |binding| binding.outer.as_deref())
    }

    /// Whether it may look inside instances.
    pub fn observes(&self) -> bool {
        matches!(self.usage, Usage::Init | Usage::Assertion)
    }
}

/// Follows a check as it runs. The unit type is an observer that never steps in.
pub trait Observer {
    /// Whether the result is no longer wanted. The check then ends early, and its result is void.
    fn is_stale(&self) -> bool {
        false
    }

    /// Sees the errors in syntax, names and connections, before the slower checks begin.
    fn expanded(&self, _: &Diagnostics) {}
}

impl Observer for () {}

pub struct Checker<'p> {
    pub program: &'p Program,
    pub diagnostics: &'p mut Diagnostics,
    /// `--set`, each with whether it has been used.
    pub overrides: Vec<(&'p Argument, bool)>,
    /// Whether the model is SpaceEx, where a dotted suffix is a name.
    pub spaceex: bool,
    pub constants: FxHashMap<Item, Entry<'p>>,
    pub enums: FxHashMap<Item, Variants>,
    /// The definitions that have been expanded.
    pub used: FxHashSet<Item>,
    pub hierarchy: Hierarchy<'p>,
    pub interface: Interface,
    /// The rates that the flow in hand mentions.
    pub flowing: Vec<(crate::ir::VarId, Span)>,
    /// The slots whose `next` the update in hand mentions.
    pub released: Vec<crate::ir::VarId>,
    /// How often a result was `None`.
    pub faults: usize,
    /// A limit was reached, so nothing more is expanded or reported.
    pub stopped: bool,
    /// The instance whose lines are being read.
    pub current: usize,
    observer: &'p dyn Observer,
    fuel: usize,
    depth: usize,
}

impl<'p> Checker<'p> {
    pub fn new(
        program: &'p Program,
        overrides: &'p [Argument],
        spaceex: bool,
        observer: &'p dyn Observer,
        diagnostics: &'p mut Diagnostics,
    ) -> Self {
        Self {
            program,
            overrides: overrides.iter().map(|argument| (argument, false)).collect(),
            spaceex,
            constants: FxHashMap::default(),
            enums: FxHashMap::default(),
            used: FxHashSet::default(),
            hierarchy: Hierarchy::default(),
            interface: Interface::default(),
            flowing: Vec::new(),
            released: Vec::new(),
            faults: 0,
            stopped: diagnostics.is_full(),
            current: 0,
            observer,
            fuel: SPARE_FUEL + 8 * program.modules.iter().map(|module| module.source.text.len()).sum::<usize>(),
            depth: 0,
            diagnostics,
        }
    }

    pub fn report(&mut self, diagnostic: Diagnostic) {
        self.faults += usize::from(diagnostic.is_error());
        if !self.stopped {
            let diagnostic = self.in_context(diagnostic);
            self.diagnostics.push(diagnostic);
            self.stopped = self.diagnostics.is_full();
        }
    }

    /// Says which instance a mistake showed in, where its arguments may be the cause.
    fn in_context(&self, diagnostic: Diagnostic) -> Diagnostic {
        let instances = &self.hierarchy.instances;
        let Some(instance) = instances.get(self.current).filter(|instance| instance.parent.is_some()) else {
            return diagnostic;
        };
        if !instance.definition.body.span.contains(diagnostic.span) {
            return diagnostic;
        }
        if instance.is_standard {
            let mut enclosing = std::iter::successors(Some(instance), |at| at.parent.map(|parent| &instances[parent]));
            let line = enclosing
                .find(|at| at.parent.is_some_and(|parent| !instances[parent].is_standard))
                .map_or(instance.span, |at| at.span);
            return diagnostic.moved_to(line, "with these arguments", "in the standard library");
        }
        let depends = matches!(diagnostic.code, "E0010" | "E0207" | "E0208" | "E0209" | "E0211" | "E0212")
            && !instance.arguments.is_empty();
        diagnostic.notes(depends.then(|| format!("with the arguments of `{}`", instance.path)))
    }

    pub fn fail<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        None
    }

    /// Gives up without a message, because the cause has had one or is no mistake.
    pub fn unknown<T>(&mut self) -> Option<T> {
        self.faults += 1;
        None
    }

    /// Reports a limit and ends the expansion.
    pub fn stop<T>(&mut self, error: Diagnostic) -> Option<T> {
        self.report(error);
        self.stopped = true;
        None
    }

    /// Pays for work, in units of about one operation on numbers.
    pub fn spend(&mut self, units: usize, span: Span) -> Option<()> {
        let before = self.fuel;
        self.fuel = before.saturating_sub(units);
        self.stopped |= before >> 12 != self.fuel >> 12 && self.observer.is_stale();
        if self.fuel == 0 || self.stopped {
            let error =
                Diagnostic::new("E0010", span, format!("expanding the model is past the limit of {SPARE_FUEL} steps"));
            return self.stop(error.help("look for a range or a matrix that is larger than you meant"));
        }
        Some(())
    }

    /// Runs a recursive step. Expressions, blocks, instances and constants that need one another
    /// all draw on one allowance, which keeps the stack bounded.
    pub fn nested<T>(&mut self, span: Span, step: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        if self.depth >= 4 * MAX_NESTING {
            let error = Diagnostic::new(
                "E0010",
                span,
                format!("blocks, instances and constants that need one another nest more than {MAX_NESTING} deep"),
            );
            return self.stop(error.help("declare each constant before it is used"));
        }
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    /// Whether a statement of this instance that did not parse holds the name.
    pub fn may_have_lost(&self, instance: usize, name: &str) -> bool {
        let instance = &self.hierarchy.instances[instance];
        let text = &self.program.modules[instance.item.module].source.text;
        instance.broken.iter().filter_map(|span| text.get(span.range())).any(|text| holds_word(text, name))
    }

    /// The value that `--set` gives a name.
    pub fn take_override(&mut self, name: &str) -> Option<&'p Argument> {
        let mut found = None;
        for (argument, used) in self.overrides.iter_mut().filter(|(argument, _)| argument.name.text == name) {
            (found, *used) = (Some(*argument), true);
        }
        found
    }
}
