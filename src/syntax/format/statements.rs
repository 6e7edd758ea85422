//! Statements, and the blank lines between them.

use std::mem::discriminant;

use super::expressions::start;
use super::lines::{Gap, Style};
use super::printer::{Brackets, Printer};
use crate::syntax::tree::{
    Argument, Block, Claim, Declarator, Definition, Expr, Name, Parameter, Statement, StatementKind, Type,
};

fn name_start(name: &Name) -> u32 {
    name.span.start
}

/// Whether two neighbours in a tree that has no source read better with a blank line between.
fn stand_apart(above: &Statement, below: &Statement) -> bool {
    use StatementKind::*;
    let family = |kind: &StatementKind| match kind {
        Variables { .. } | Events { .. } => Ok(0),
        Flow(_) | Invariant(_) | Transition(_) => Ok(1),
        Connect { .. } | Link(_) => Ok(2),
        other => Err(discriminant(other)),
    };
    family(&above.kind) != family(&below.kind) || matches!(above.kind, Location { .. })
}

impl Printer<'_> {
    /// Statements on lines of their own, and the comments up to the offset `end`.
    pub fn statements(&mut self, statements: &[Statement], end: u32) {
        let mut blank = Some(false);
        for (at, statement) in statements.iter().enumerate() {
            if let Some(above) = statements[..at].last() {
                let defines =
                    [above, statement].iter().any(|either| matches!(either.kind, StatementKind::Definition(_)));
                blank = if self.source.is_none() {
                    Some(defines || stand_apart(above, statement))
                } else {
                    defines.then_some(true)
                };
            }
            self.comments_between(statement.span.start, &mut blank);
            self.lines.line(blank.take().unwrap_or_else(|| self.blank_before(statement.span.start)));
            if let (None, Some(doc)) = (self.source, &statement.doc) {
                self.doc(doc);
            }
            self.statement(statement);
        }
        self.comments_between(end, &mut blank);
    }

    /// Text as doc comments, with long lines broken between words.
    fn doc(&mut self, doc: &str) {
        for line in doc.lines() {
            let line = line.replace(|c: char| c.is_control() && c != '\t', " ");
            let mut rest = line.trim_end();
            loop {
                let room = rest.floor_char_boundary(100);
                let cut = if room == rest.len() { None } else { rest[..room].rfind(' ').filter(|cut| *cut > 0) };
                let (head, tail) = rest.split_at(cut.unwrap_or(rest.len()));
                self.text("/// ");
                self.text(head.trim_end());
                self.lines.line(false);
                rest = tail.trim_start();
                if rest.is_empty() {
                    break;
                }
            }
        }
    }

    fn block(&mut self, block: &Block) {
        self.text(" {");
        if !block.statements.is_empty() || self.has_comments_before(block.span.end) {
            self.indented(|printer| printer.statements(&block.statements, block.span.end));
        }
        self.text("}");
    }

    fn indented(&mut self, content: impl FnOnce(&mut Self)) {
        self.lines.depth += 1;
        content(self);
        self.lines.depth -= 1;
        self.lines.line(false);
    }

    /// Short statements between braces, on one line if they fit.
    fn brief<T>(&mut self, items: &[T], print: fn(&mut Self, &T)) {
        self.text(" {");
        self.group(Style::Stacked, |printer| {
            for item in items {
                printer.lines.gap(Gap::SPACE);
                print(printer, item);
            }
            printer.lines.gap(Gap { space: !items.is_empty(), edge: true, closing: true });
        });
        self.text("}");
    }

    fn keyword(&mut self, word: &str) {
        self.text(word);
        self.text(" ");
    }

    fn statement(&mut self, statement: &Statement) {
        use StatementKind::*;
        let end = statement.span.end;
        match &statement.kind {
            Definition(definition) => return self.definition(definition),
            Enum { name, variants } => {
                self.keyword("enum");
                self.name(name);
                self.text(" ");
                return self.bracketed(Brackets::curly(true, end), variants, name_start, Self::name);
            }
            Location { urgent, name, body } => {
                self.keyword(if *urgent { "urgent location" } else { "location" });
                self.name(name);
                return self.block(body);
            }
            Settings(settings) => return self.settings(settings, end),
            For { ranges, body } => {
                self.keyword("for");
                self.ranges(ranges);
                return self.block(body);
            }
            If { condition, then, otherwise } => return self.choice(condition, then, otherwise.as_ref()),
            Port { kind, name, body } => {
                self.keyword(kind.word());
                self.name(name);
                let simple = body.statements.iter().all(|inner| matches!(inner.kind, Clause(..) | Init(_)));
                let brief = simple && !self.has_comments_before(end);
                return if brief { self.brief(&body.statements, Self::statement) } else { self.block(body) };
            }
            Use { module, names } => {
                self.keyword("use");
                for name in module {
                    self.name(name);
                    self.text(".");
                }
                match &names[..] {
                    [only] => self.name(only),
                    _ => self.bracketed(Brackets::curly(false, end), names, name_start, Self::name),
                }
            }
            Const { name, ty, value } => {
                self.keyword("const");
                self.binding(name, ty.as_ref(), None, Some(value));
            }
            Variables { kind, declarators } => {
                self.keyword(kind.word());
                self.list(Style::Filled, declarators, |declarator| declarator.name.span.start, Self::declarator);
            }
            Events { kind, events } => {
                self.keyword(kind.word());
                self.list(
                    Style::Filled,
                    events,
                    |event| event.name.span.start,
                    |printer, event| {
                        printer.name(&event.name);
                        printer.parameters(&event.values, 0);
                    },
                );
            }
            Init(condition) => self.listing("init", std::slice::from_ref(condition)),
            Flow(parts) => self.listing("flow", parts),
            Invariant(parts) => self.listing("invariant", parts),
            Clause(kind, value) => self.listing(kind.word(), std::slice::from_ref(value)),
            Transition(transition) => self.transition(transition),
            Instance(instance) => {
                self.keyword("instance");
                self.name(&instance.name);
                if !instance.ranges.is_empty() {
                    self.text("[");
                    self.ranges(&instance.ranges);
                    self.text("]");
                }
                self.text(": ");
                self.name(&instance.definition);
                if !instance.arguments.is_empty() {
                    self.bracketed(Brackets::round(end), &instance.arguments, |it| it.name.span.start, Self::argument);
                }
            }
            Connect { source, targets, guard, updates } => self.connect(source, targets, guard.as_ref(), updates),
            Link(ends) => self.group(Style::Filled, |printer| {
                printer.listing("connect", &ends[..1]);
                ends[1..].iter().for_each(|end| printer.clause("<-> ", end));
            }),
            Assert { name, claim } => {
                self.keyword("assert");
                self.name(name);
                self.text(": ");
                self.claim(claim);
            }
            Error => {}
        }
        self.text(";");
    }

    fn listing(&mut self, keyword: &str, parts: &[Expr]) {
        self.keyword(keyword);
        self.list(Style::Stacked, parts, start, Self::expr);
    }

    fn definition(&mut self, definition: &Definition) {
        self.keyword(definition.kind.word());
        self.name(&definition.name);
        self.parameters(
            &definition.parameters,
            definition.plant.as_ref().map_or(definition.body.span.start, name_start),
        );
        if let Some(plant) = &definition.plant {
            self.text(" for ");
            self.name(plant);
        }
        self.block(&definition.body);
    }

    fn choice(&mut self, condition: &Expr, then: &Block, otherwise: Option<&Block>) {
        self.keyword("if");
        self.expr(condition);
        self.block(then);
        let Some(otherwise) = otherwise else { return };
        self.text(" else");
        match &otherwise.statements[..] {
            [only @ Statement { kind: StatementKind::If { .. }, .. }] if only.span == otherwise.span => {
                self.text(" ");
                self.statement(only);
            }
            _ => self.block(otherwise),
        }
    }

    fn settings(&mut self, settings: &[Argument], end: u32) {
        let setting = |printer: &mut Self, setting: &Argument| {
            printer.argument(setting);
            printer.text(";");
        };
        self.text("settings");
        if !self.has_comments_before(end) {
            return self.brief(settings, setting);
        }
        self.text(" {");
        self.indented(|printer| {
            for item in settings {
                printer.comments_between(item.name.span.start, &mut Some(false));
                printer.lines.line(false);
                setting(printer, item);
            }
            printer.comments_between(end, &mut Some(false));
        });
        self.text("}");
    }

    fn parameters(&mut self, parameters: &[Parameter], end: u32) {
        if !parameters.is_empty() {
            let print = |printer: &mut Self, it: &Parameter| {
                printer.binding(&it.name, it.ty.as_ref(), None, it.default.as_ref())
            };
            self.bracketed(Brackets::round(end), parameters, |parameter| parameter.name.span.start, print);
        }
    }

    fn declarator(&mut self, it: &Declarator) {
        self.binding(&it.name, it.ty.as_ref(), it.bounds.as_deref(), it.definition.as_ref());
    }

    fn argument(&mut self, argument: &Argument) {
        self.binding(&argument.name, None, None, Some(&argument.value));
    }

    /// `name: type in [low, high] = value`, with the parts that it has.
    fn binding(&mut self, name: &Name, ty: Option<&Type>, bounds: Option<&(Expr, Expr)>, value: Option<&Expr>) {
        self.name(name);
        if let Some(ty) = ty {
            self.text(": ");
            self.name(&ty.name);
            if let Some((low, high)) = ty.range.as_deref() {
                self.text("[");
                self.expr(low);
                self.text("..");
                self.expr(high);
                self.text("]");
            }
            if !ty.shape.is_empty() {
                self.indices(&ty.shape);
            }
        }
        if let Some((low, high)) = bounds {
            self.interval(low, high);
        }
        if let Some(value) = value {
            self.text(" = ");
            self.expr(value);
        }
    }

    fn claim(&mut self, claim: &Claim) {
        let (first, keyword, second) = match claim {
            Claim::Temporal { modality, condition, within } => {
                self.keyword(modality.word());
                (condition, " within ", within.as_ref())
            }
            Claim::Refines { concrete, specification } => (concrete, " refines ", Some(specification)),
        };
        self.expr(first);
        if let Some(second) = second {
            self.text(keyword);
            self.expr(second);
        }
    }
}
