//! `connect`: who drives whom, and whether the two ends fit.

use super::checker::{Checker, Scope};
use super::hierarchy::{EventSource, Part, Source};
use super::names::Place;
use super::value::{Value, describe};
use crate::diagnostic::Diagnostic;
use crate::ir::{EventId, Sort, Symbol, Wire};
use crate::source::Span;
use crate::syntax::tree::{EventKind, Expr, ExprKind, Name, VariableKind};

/// What stands before the arrow.
enum Feed {
    Any,
    Place(Place),
}

/// How a port may be used from inside the component that holds the `connect`.
#[derive(PartialEq, Eq)]
pub(super) enum Side {
    /// An input of an instance.
    Sink,
    /// An output of an instance, an own input, or a value.
    Spring,
    /// An own output or internal name.
    Either,
    Shared,
}

pub fn driven_twice(name: &str, span: Span, first: Span, by: &str) -> Diagnostic {
    Diagnostic::new("E0301", span, format!("`{name}` is driven twice"))
        .label("driven by this `connect`")
        .related(first, format!("already driven by this {by}"))
        .help("keep one source; to merge two, add a component with an input for each")
}

impl Checker<'_> {
    pub(super) fn side(&self, place: &Place, own: usize) -> Side {
        let (instance, is_input) = match place {
            Place::Variable(part) => match &self.hierarchy.variables[part.variable] {
                variable if variable.kind == Some(VariableKind::Shared) => return Side::Shared,
                variable => (variable.instance, variable.kind == Some(VariableKind::Input)),
            },
            Place::Event(event) => match &self.hierarchy.events[event.index()] {
                event if event.kind == EventKind::Shared => return Side::Shared,
                event => (event.instance, event.kind == EventKind::Input),
            },
            _ => return Side::Spring,
        };
        match (instance == own, is_input) {
            (false, true) => Side::Sink,
            (true, false) => Side::Either,
            _ => Side::Spring,
        }
    }

    /// The instance that has a variable or event, and its name there.
    fn port(&self, place: &Place) -> Option<(usize, &Name)> {
        match place {
            Place::Variable(part) => {
                Some(&self.hierarchy.variables[part.variable]).map(|variable| (variable.instance, &variable.name))
            }
            Place::Event(event) => {
                Some(&self.hierarchy.events[event.index()]).map(|event| (event.instance, &event.name))
            }
            _ => None,
        }
    }

    /// Notes a connection of the root for the block diagram, once for each port that the source reads.
    pub(super) fn draw(&mut self, own: usize, source: &Place, target: &Place, is_link: bool) {
        let mut sources = vec![source.clone()];
        if let (Place::Value(value), 0) = (source, own) {
            let whole = |symbol: Symbol| {
                Place::Variable(self.hierarchy.whole(self.hierarchy.slots[symbol.variable().index()].variable))
            };
            value.items().iter().for_each(|item| {
                item.to_term(Span::default()).for_each_symbol(&mut |symbol| sources.push(whole(symbol)))
            });
        }
        let end =
            |place: &Place| self.port(place).filter(|_| own == 0).map(|(instance, name)| (instance, name.text.clone()));
        let wires = sources.iter().filter_map(|source| {
            Some(Wire { from: end(source)?, to: end(target)?, is_event: matches!(target, Place::Event(_)), is_link })
        });
        self.hierarchy.wires.extend(wires.collect::<Vec<_>>());
    }

    /// The name of a variable or event, and where it is declared.
    pub(super) fn declaration(&self, place: &Place) -> Option<(smol_str::SmolStr, Span)> {
        let (instance, name) = self.port(place)?;
        let owner = self.hierarchy.instances[instance].local_name();
        Some((
            if owner.is_empty() { name.text.clone() } else { smol_str::format_smolstr!("{owner}.{}", name.text) },
            name.span,
        ))
    }

    /// Keeps quiet about the unconnected inputs of whatever a failed end may have meant.
    pub(super) fn excuse(&mut self, own: usize, end: &Expr) {
        let mut base = end;
        while let ExprKind::Field(inner, _) | ExprKind::Index(inner, _) = &base.kind {
            base = inner;
        }
        let name = if let ExprKind::Name(name) = &base.kind { name.as_str() } else { "" };
        let (path, owner) = (self.hierarchy.path(own, name), &self.hierarchy.instances[own]);
        let is_declared = owner.names.contains_key(name);
        for child in owner.children.clone() {
            let child = &mut self.hierarchy.instances[child];
            child.misconnected |=
                !is_declared || child.path.split('[').next() == path.split('[').next() || child.path == path;
        }
        self.hierarchy.instances[own].behaviour[0].doubtful_flow = true;
    }

    pub fn connect(&mut self, own: usize, source: &Expr, targets: &[Expr], span: Span, scope: &Scope) {
        let mut feed = match source.unbracketed().kind {
            ExprKind::Any => Some(Feed::Any),
            _ => self.place(source.unbracketed(), scope).map(Feed::Place),
        };
        let sinks: Vec<_> = targets.iter().map(|target| self.place(target, scope)).collect();
        if let Some(Feed::Place(place)) = &feed
            && self.side(place, own) == Side::Sink
            && let Some((name, declared)) = self.declaration(place)
        {
            let mut error =
                Diagnostic::new("E0303", source.span, format!("`{name}` is an input, so it cannot be a source"))
                    .related(declared, "declared here");
            error = error.help("connect whatever drives it to these targets too");
            let text = &self.program.modules[scope.module].source.text;
            if let ([target], [Some(sink)]) = (targets, &sinks[..])
                && matches!(self.side(sink, own), Side::Spring | Side::Either)
                && let (Some(from), Some(to)) = (text.get(source.span.range()), text.get(target.span.range()))
            {
                error = error.help(format!("the arrow points from the source: `{to} -> {from}`")).fix(
                    "Swap the two ends",
                    source.span.to(target.span),
                    format!("{to} -> {from}"),
                );
                self.excuse(own, source);
                return self.report(error);
            }
            feed = self.fail(error);
        }
        for (target, sink) in targets.iter().zip(sinks) {
            let connected =
                sink.and_then(|sink| self.drive(own, (feed.as_ref(), source.span), (&sink, target.span), span, scope));
            if connected.is_none() {
                self.excuse(own, target);
            }
        }
    }

    fn drive(
        &mut self,
        own: usize,
        (feed, from): (Option<&Feed>, Span),
        (sink, to): (&Place, Span),
        span: Span,
        scope: &Scope,
    ) -> Option<()> {
        if let Place::Port(..) = sink {
            return match feed? {
                Feed::Place(source) => self.connect_ports(own, (source, from), (sink, to), span),
                Feed::Any => self.fail(Diagnostic::new("E0304", from, "a port must be connected from a port")),
            };
        }
        let Some((name, declared)) = self.declaration(sink) else { return self.misplaced(to, "an input", sink) };
        let wrong = |what: &str| {
            Diagnostic::new("E0303", to, format!("`{name}` is {what}, so it cannot be a target"))
                .related(declared, "declared here")
        };
        match self.side(sink, own) {
            Side::Shared => return self.fail(wrong("shared").help("link shared variables and events with `<->`")),
            Side::Spring => {
                return self.fail(
                    wrong("a source").help("a target is an input of an instance, or an output of this component"),
                );
            }
            Side::Either if matches!(feed, Some(Feed::Any)) => {
                return self.fail(wrong("no input").help("`any` leaves an input of an instance open"));
            }
            _ => {}
        }
        if let Some(Feed::Place(source)) = feed {
            self.draw(own, source, sink, false);
        }
        let mismatch = |found: &str| {
            let error =
                Diagnostic::new("E0304", to, format!("`{name}` is {}, but its source is {found}", sink.describe()));
            error
                .related(from, "the source")
                .related(declared, "declared here")
                .help("events connect to events, and variables to values")
        };
        match (sink, feed) {
            (Place::Event(event), _) => {
                let source = match feed {
                    Some(Feed::Any) => Some(EventSource::Open),
                    Some(Feed::Place(Place::Event(source)))
                        if self.hierarchy.events[source.index()].kind == EventKind::Shared =>
                    {
                        self.fail(
                            Diagnostic::new("E0303", from, "a shared event has no direction")
                                .help("link it to another shared event with `<->`"),
                        )
                    }
                    Some(Feed::Place(Place::Event(source))) => {
                        self.same_values(*source, *event, to).map(|()| EventSource::Event(*source))
                    }
                    Some(Feed::Place(Place::Value(value))) if value.show().as_deref() == Some("false") => {
                        Some(EventSource::Never)
                    }
                    Some(Feed::Place(other)) => self.fail(mismatch(other.describe())),
                    None => None,
                };
                self.hierarchy.instances[self.hierarchy.events[event.index()].instance].spoilt |= source.is_none();
                if let Some((_, first)) =
                    self.hierarchy.events[event.index()].source.replace((source.unwrap_or(EventSource::Never), span))
                {
                    self.twice(own, &name, span, first, true);
                }
            }
            (Place::Variable(part), _) => {
                let sources = match feed {
                    Some(Feed::Any) => Some(vec![Source::Open; part.shape.count()]),
                    Some(Feed::Place(place @ (Place::Value(_) | Place::Variable(_)))) => self
                        .read(place.clone(), from, scope)
                        .and_then(|value| self.wires(&value, from, *part, (&name, to))),
                    Some(Feed::Place(other)) => self.fail(mismatch(other.describe())),
                    None => None,
                };
                for (at, slot) in part.slots().enumerate() {
                    let source = sources.as_ref().map_or(Source::Unknown, |sources| sources[at].clone());
                    match self.hierarchy.slots[slot.index()].source.replace((source, span)) {
                        _ if self.hierarchy.variables[part.variable].defined => {
                            self.report(driven_twice(&name, span, declared, "equation"))
                        }
                        Some((_, first)) => {
                            self.hierarchy.slots[slot.index()].source = Some((Source::Unknown, span));
                            self.twice(own, &name, span, first, false);
                        }
                        None => {}
                    }
                }
            }
            _ => {}
        }
        Some(())
    }

    fn twice(&mut self, own: usize, name: &str, span: Span, first: Span, is_event: bool) {
        if !self.hierarchy.instances[own].undecided {
            let by = if first == span { "line in another round of its loop" } else { "`connect`" };
            let merge = "a parent can also receive the events of all its instances, as in `upon train[i].approach`";
            self.report(driven_twice(name, span, first, by).notes(is_event.then(|| merge.into())));
            // One of the two was probably meant for another input.
            self.hierarchy.instances[own]
                .children
                .clone()
                .into_iter()
                .for_each(|child| self.hierarchy.instances[child].spoilt = true);
        }
    }

    pub fn wires(&mut self, value: &Value, from: Span, part: Part, (name, to): (&str, Span)) -> Option<Vec<Source>> {
        let variable = &self.hierarchy.variables[part.variable];
        let value = &value.stored_in(&variable.sort, part.shape);
        let terms: Vec<_> = value.items().iter().map(|item| self.stored_term(item, from)).collect();
        let range_of = |term: &crate::ir::Term| match (term.as_constant(), term.as_symbol()) {
            (Some(value), _) => value.to_i64().map(|value| (value, value)),
            (_, symbol) => self.hierarchy.declared(symbol?.variable()).sort.range(),
        };
        let (code, is, found, help) = match &variable.sort {
            _ if value.shape() != part.shape => (
                "E0306",
                part.shape.to_string(),
                value.shape().to_string(),
                "the shapes must be equal; pick an element with `[i]`, or build a vector with `[a, b]`",
            ),
            sort if !self.fits(value, sort) => (
                "E0305",
                describe(sort),
                describe(&value.sort()),
                "change the type at one end, or convert with `if c then a else b`",
            ),
            Sort::Discrete if !terms.iter().all(|term| self.is_stepwise(term)) => (
                "E0305",
                "discrete".into(),
                "one that moves while time passes".into(),
                "make the input `real`, or sample the source",
            ),
            Sort::Int(low, high)
                if let Some((least, most)) =
                    terms.iter().filter_map(range_of).find(|(least, most)| least < low || most > high) =>
            {
                ("E0305", format!("in `{low}..{high}`"), format!("in `{least}..{most}`"), "widen the input's range")
            }
            _ => return Some(terms.into_iter().map(Source::Wire).collect()),
        };
        let error = Diagnostic::new(code, to, format!("`{name}` is {is}, but its source is {found}"));
        self.fail(error.related(from, "the source").related(variable.name.span, "declared here").help(help))
    }

    /// Checks that two events carry the same values.
    pub fn same_values(&mut self, source: EventId, target: EventId, span: Span) -> Option<()> {
        let [from, to] = [source, target].map(|event| &self.hierarchy.events[event.index()]);
        let fits = |(from, to): (&usize, &usize)| {
            let value = self.value_of(self.hierarchy.whole(*from), span);
            let (from, to) = (&self.hierarchy.variables[*from], &self.hierarchy.variables[*to]);
            let narrower =
                from.sort.range().zip(to.sort.range()).is_none_or(|(from, to)| to.0 <= from.0 && from.1 <= to.1);
            from.shape == to.shape && narrower && self.fits(&value, &to.sort)
        };
        let message = match (from.values.len(), to.values.len()) {
            (a, b) if a != b => format!("`{}` carries {a} values, but `{}` carries {b}", from.name.text, to.name.text)
                .replace(" 1 values", " 1 value"),
            _ if !from.values.iter().zip(&to.values).all(fits) => {
                format!("the values of `{}` and `{}` differ in type", from.name.text, to.name.text)
            }
            _ => return Some(()),
        };
        let error = Diagnostic::new("E0305", span, message)
            .related(from.name.span, "one end")
            .related(to.name.span, "the other");
        self.fail(error.help("declare the same values at both ends"))
    }
}
