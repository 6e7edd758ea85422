//! Transitions and connections, whose parts each begin with a keyword.

use super::expressions::start;
use super::lines::{Gap, Style};
use super::printer::{Brackets, Printer};
use crate::syntax::tree::{EventUse, Expr, Transition, Update};

fn update_start(update: &Update) -> u32 {
    let (Update::Assign { target: first, .. } | Update::Relation(first)) = update;
    first.span.start
}

impl Printer<'_> {
    pub fn transition(&mut self, transition: &Transition) {
        let Transition { urgent, upon, guard, emit, sync, updates, target } = transition;
        self.text(if *urgent { "urgent " } else { "" });
        self.group(Style::Filled, |printer| {
            let mut first = true;
            printer.event("upon ", upon.as_ref(), &mut first);
            printer.guard(guard.as_ref(), &mut first);
            printer.event("emit ", emit.as_ref(), &mut first);
            printer.event("sync ", sync.as_ref(), &mut first);
            printer.updates(updates, &mut first);
            if let Some(target) = target {
                printer.part("goto ", target.span.start, &mut first);
                printer.name(target);
            }
            printer.text(if first { "when true" } else { "" });
        });
    }

    pub fn connect(&mut self, source: &Expr, targets: &[Expr], guard: Option<&Expr>, updates: &[Update]) {
        self.text("connect ");
        self.expr(source);
        self.text(" -> ");
        self.list(Style::Filled, targets, start, Self::expr);
        self.group(Style::Filled, |printer| {
            printer.guard(guard, &mut false);
            printer.updates(updates, &mut false);
        });
    }

    fn part(&mut self, keyword: &str, offset: u32, first: &mut bool) {
        if !std::mem::take(first) {
            self.gap(Gap::SPACE, offset);
        }
        self.text(keyword);
    }

    fn event(&mut self, keyword: &str, used: Option<&EventUse>, first: &mut bool) {
        let Some(EventUse { event, arguments }) = used else { return };
        self.part(keyword, event.span.start, first);
        self.expr(event);
        if let Some(last) = arguments.last() {
            self.bracketed(Brackets::round(last.span.end), arguments, start, Self::expr);
        }
    }

    fn guard(&mut self, guard: Option<&Expr>, first: &mut bool) {
        if let Some(guard) = guard {
            self.part("when ", guard.span.start, first);
            self.expr(guard);
        }
    }

    fn updates(&mut self, updates: &[Update], first: &mut bool) {
        let Some(update) = updates.first() else { return };
        self.part("do ", update_start(update), first);
        self.list(Style::Stacked, updates, update_start, |printer, update| match update {
            Update::Assign { target, value } => {
                printer.expr(target);
                printer.text(" := ");
                printer.expr(value);
            }
            Update::Relation(relation) => printer.expr(relation),
        });
    }
}
