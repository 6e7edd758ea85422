//! Expands one definition from the top: a system, or a component on its own.

use super::assemble::Assembled;
use super::checker::{Checker, Scope};
use super::declare::Arguments;
use super::hierarchy::Hierarchy;
use super::program::Item;
use crate::ir::{OpenComponent, VarId};
use crate::source::Span;
use crate::syntax::tree::{Claim, EventKind, VariableKind};

impl<'p> Checker<'p> {
    /// Leaves the hierarchy in place. `claims` replace the definition's own assertions.
    pub fn expand(&mut self, item: Item, arguments: Arguments<'_, 'p>, claims: &[(Claim, Span)]) -> Option<Assembled> {
        self.hierarchy = Hierarchy {
            open: !matches!(arguments, Arguments::System(_)),
            claims_replaced: !claims.is_empty(),
            ..Hierarchy::default()
        };
        self.instantiate(item, "".into(), self.definition(item)?.name.span, None, arguments)?;
        (0..self.hierarchy.instances.len()).for_each(|instance| self.elaborate(instance));
        self.check_controllers();
        if !claims.is_empty() {
            let scope = Scope { instance: Some(0), ..Scope::top(item.module) };
            let assertions = claims.iter().enumerate().filter_map(|(at, (claim, span))| {
                self.claim_of(smol_str::format_smolstr!("assert{}", at + 1), claim, *span, &scope)
            });
            self.hierarchy.assertions = assertions.collect();
        }
        if self.stopped { None } else { self.assemble() }
    }

    /// An instance expanded again, by itself and with its inputs open.
    pub fn alone(&mut self, instance: usize) -> Option<OpenComponent> {
        let outer = std::mem::take(&mut self.hierarchy);
        let (item, arguments) = (outer.instances[instance].item, outer.instances[instance].arguments.clone());
        let assembled = self.expand(item, Arguments::Known(arguments), &[]);
        let inner = std::mem::replace(&mut self.hierarchy, outer);
        let mut assembled = assembled?;
        if inner.outermost_controllers().any(|id| self.diagnostics.errors() > 0 || !inner.is_understood(id)) {
            return self.unknown();
        }
        assembled.finish(&inner).map_err(|error| self.report(error)).ok()?;
        let signals = || {
            (0..inner.slots.len())
                .map(|slot| inner.declared(VarId::new(slot)))
                .filter(|variable| variable.kind.is_some())
                .enumerate()
        };
        let ports = |is_input: bool| {
            let wanted = |variable: &super::hierarchy::Declared| {
                variable.instance == 0
                    && variable.is_visible()
                    && (variable.kind == Some(VariableKind::Input)) == is_input
            };
            signals().filter(|(_, variable)| wanted(variable)).map(|(at, _)| at).collect()
        };
        let events = inner
            .events
            .iter()
            .zip(&assembled.events)
            .filter(|(event, _)| event.instance == 0 && event.kind != EventKind::Internal);
        let word = |kind| match kind {
            EventKind::Input => "input",
            EventKind::Shared => "shared",
            _ => "output",
        };
        let events = events.map(|(event, id)| (event.name.text.clone(), *id, word(event.kind))).collect();
        let shared = inner.variables.iter().find(|it| it.instance == 0 && it.kind == Some(VariableKind::Shared));
        let shared = shared.map(|variable| variable.name.span);
        Some(OpenComponent { shared, inputs: ports(true), outputs: ports(false), events, network: assembled.network })
    }
}
