//! The virtual integration test: conditions 2 to 7 of Theorem 2, from interfaces alone.

use super::boundary::with_boundary;
use crate::check::hierarchy::Hierarchy;
use crate::check::terms::{Clauses, Connection, Findings, Interface, PortId};
use crate::diagnostic::Diagnostic;
use crate::ir::{Aspect, Atom, Cases, Predicate, Symbol, SymbolKind, Term};
use crate::math::{Linear, Rational};
use crate::source::Span;
use crate::syntax::tree::ClauseKind::{self, *};
use crate::syntax::tree::PortKind;

/// The work that one question may take.
const BUDGET: usize = 2_000_000;

/// A line of a contract, over the interface.
struct Clause {
    condition: Predicate,
    span: Span,
}

struct Test<'a> {
    hierarchy: &'a Hierarchy<'a>,
    interface: &'a mut Interface,
    findings: Findings,
    errors: Vec<Diagnostic>,
}

pub fn integrate(hierarchy: &Hierarchy, id: usize, interface: &mut Interface) -> (Findings, Vec<Diagnostic>) {
    let mut test = Test { hierarchy, interface, findings: Findings::default(), errors: Vec::new() };
    test.alarms(id);
    hierarchy.parts(id).for_each(|part| test.guarantees(id, part));
    for link in &hierarchy.terms(id).connections {
        let passage = if link.from.0 == id { test.inport(link) } else { test.outport(id, link) };
        test.findings.passages.push(passage.unwrap_or_default());
    }
    (test.findings, test.errors)
}

pub fn no_first_instant(alarm: Span) -> Diagnostic {
    Diagnostic::new("E0506", alarm, "this alarm has no first instant").help("write `>=` or `<=`")
}

impl<'a> Test<'a> {
    fn clause(&mut self, owner: usize, clauses: &Clauses, kind: ClauseKind) -> Clause {
        let span = clauses.span(kind).unwrap_or(self.hierarchy.instances[owner].definition.name.span);
        Clause { condition: self.interface.condition(self.hierarchy, &clauses.condition(kind)), span }
    }

    fn own(&mut self, id: usize, kind: ClauseKind) -> Clause {
        self.clause(id, &self.hierarchy.terms(id).own, kind)
    }

    fn lines(&self, port: PortId) -> Option<&'a Clauses> {
        self.hierarchy.port(port).map(|port| &port.0.clauses)
    }

    /// Reports `error` if some valuation meets `given` and not `wanted`.
    fn implies(&mut self, aspect: Aspect, given: &[&Predicate], wanted: &Predicate, error: Diagnostic) {
        let network = &self.interface.network;
        let mut parts: Vec<_> = given.iter().copied().cloned().chain([network.negate(wanted)]).collect();
        let mut ranges = Vec::new();
        parts.iter().for_each(|part| {
            part.for_each_symbol(&mut |symbol| {
                ranges.push(
                    network
                        .variable(symbol.variable())
                        .sort
                        .holds(&Symbol::value(symbol.variable()).into(), error.span),
                )
            })
        });
        parts.extend(ranges);
        let mut is_doubtful = false;
        for case in Cases::of(Predicate::all(parts)).budget(BUDGET) {
            let is_whole = |(symbol, value): &(Symbol, Rational)| {
                value.is_integer() || network.variable(symbol.variable()).sort.range().is_none()
            };
            let affine = case.ok().filter(|case| case.atoms.iter().all(|atom| atom.as_linear().is_some()));
            let Some(point) = affine.map(|case| case.region.point()).filter(|point| point.iter().all(is_whole)) else {
                is_doubtful = true;
                continue;
            };
            let shown = point.iter().filter(|(symbol, _)| symbol.kind() != SymbolKind::Next).take(12);
            let shown: Vec<_> =
                shown.map(|(symbol, value)| format!("{} = {value}", network.show_symbol(*symbol))).collect();
            let note = (!shown.is_empty()).then(|| format!("for example, when {}", shown.join(", ")));
            return self.errors.push(error.notes(note));
        }
        let why = "could not be compared with the other side, as they are not linear or have too many cases";
        self.findings.doubts.extend(is_doubtful.then_some((aspect, error.span, why)));
    }

    /// Reports an error unless the first time is at most the second.
    fn at_most(
        &mut self,
        (short, first): (&Clauses, ClauseKind),
        (long, second): (&Clauses, ClauseKind),
        why: &str,
    ) -> Option<()> {
        let (lesser, greater) = (short.time(first)?, long.time(second)?);
        if lesser > greater {
            let message = format!("`{} {lesser}` is longer than `{} {greater}`", first.word(), second.word());
            let error = Diagnostic::new("E0505", short.span(first)?, message);
            self.errors.push(error.related(long.span(second)?, "it may not exceed this").help(why));
        }
        Some(())
    }

    /// Condition 2. An output in an entry is that of the controller before, so alarms on outputs are left
    /// to the closed loop.
    fn alarms(&mut self, id: usize) {
        let terms = self.hierarchy.terms(id);
        for outport in terms.ports(PortKind::Out) {
            let alarm = self.clause(id, &outport.clauses, Alarm);
            if alarm.condition.closed() != alarm.condition {
                self.errors.push(no_first_instant(alarm.span));
            }
            if alarm.condition.mentions(|symbol| self.interface.is_input[symbol.variable().index()] != Some(true)) {
                continue;
            }
            for inport in terms.ports(PortKind::In) {
                let entry = self.clause(id, &inport.clauses, Entry);
                let message =
                    format!("the alarm of `{}` can hold on entry through `{}`", outport.name.text, inport.name.text);
                let error = Diagnostic::new("E0506", entry.span, message).related(alarm.span, "the alarm");
                let quiet = self.interface.network.negate(&alarm.condition);
                self.implies(
                    Aspect::Ports,
                    &[&entry.condition],
                    &quiet,
                    error.help("narrow the entry, or move the alarm"),
                );
            }
        }
    }

    /// Conditions 5 and 6.
    fn guarantees(&mut self, id: usize, part: usize) {
        let assumed = self.own(part, Assume).condition;
        for (kind, aspect) in [(Assume, Aspect::Assume), (Promise, Aspect::Promise)] {
            let (inner, outer) = (self.own(part, kind), self.own(id, kind));
            let name = &self.hierarchy.instances[part].definition.name.text;
            let error =
                Diagnostic::new("E0506", outer.span, format!("`{name}` allows more than this `{}`", kind.word()));
            let error =
                error.related(inner.span, "what the part allows").help("the whole must allow all that each part does");
            self.implies(aspect, &[&assumed, &inner.condition], &outer.condition, error);
        }
    }

    /// Conditions 4 and 7.
    fn inport(&mut self, link: &Connection) -> Option<(Predicate, Predicate)> {
        let (outer, inner) = (self.lines(link.from)?, self.lines(link.to)?);
        self.at_most((inner, Answer), (outer, Answer), "the whole cannot answer sooner than its part");
        let (given, wanted) = (self.clause(link.from.0, outer, Entry), self.clause(link.to.0, inner, Entry));
        let error = Diagnostic::new("E0506", link.span, "the inport admits states that the part's inport does not");
        let error = error.related(given.span, "the entry of the whole").related(wanted.span, "the entry of the part");
        self.implies(
            Aspect::Ports,
            &[&given.condition],
            &wanted.condition,
            error.help("narrow the first, or widen the second"),
        );
        None
    }

    /// Condition 3, and that the guards of an outport cover every case.
    fn outport(&mut self, id: usize, link: &Connection) -> Option<(Predicate, Predicate)> {
        let (hierarchy, source, target) = (self.hierarchy, self.lines(link.from)?, self.lines(link.to)?);
        self.coverage(id, link);
        let (exit, assumed) = (self.clause(link.from.0, source, Exit), self.own(link.from.0, Assume).condition);
        let (own, is_inner) = (&hierarchy.terms(id).own, link.to.0 != id);
        let delay = if is_inner { own.time(Handover)? } else { source.time(Rescue)? };
        let leaving = self.leaving(link, Predicate::all([exit.condition, assumed.clone()]), delay);
        let updates = link.updates.iter().map(|(slot, value)| {
            (Symbol::value(self.interface.variable(hierarchy, *slot)), self.interface.term(hierarchy, value))
        });
        let updates: Vec<_> = updates.collect();
        let updated = |symbol| updates.iter().find(|update| update.0 == symbol).map(|update| update.1.clone());
        let (kind, message) = if is_inner {
            self.at_most((target, Answer), (source, Hold), "an alarm must be held until its helper has answered");
            if target.time(Answer)? + delay >= *source.time(Rescue)? && target.time(Answer) <= source.time(Hold) {
                let error =
                    Diagnostic::new("E0505", source.span(Rescue)?, "the rescue time ends before control has passed");
                let error = error.related(target.span(Answer)?, "the answer may take this long");
                let error = error.related(own.span(Handover)?, "and then the handover this long");
                self.errors.push(error.help("make `rescue` longer than the two together"));
            }
            (Entry, "control can pass in a state that the next entry does not admit")
        } else {
            self.at_most((target, Hold), (source, Hold), "the whole cannot hold an alarm longer than its part does");
            self.at_most((target, Rescue), (source, Rescue), "the whole cannot wait longer than its part does");
            let (inner, outer) = (self.clause(link.from.0, source, Alarm), self.clause(id, target, Alarm));
            let error =
                Diagnostic::new("E0506", link.span, "the part's alarm can hold when that of the whole does not");
            let error = error.related(inner.span, "the part's alarm").related(outer.span, "the alarm of the whole");
            self.implies(
                Aspect::Ports,
                &[&inner.condition, &assumed],
                &outer.condition,
                error.help("widen the second"),
            );
            (Exit, "control can leave in a state that the exit of the whole does not admit")
        };
        let wanted = self.clause(link.to.0, target, kind);
        let error = Diagnostic::new("E0506", link.span, message).related(exit.span, "it leaves in these states");
        let error = error.related(wanted.span, "and needs one of these").help("narrow the first, or widen the second");
        self.implies(Aspect::Ports, &[&leaving], &wanted.condition.substitute(&updated), error);
        Some(self.passage(&leaving, &updates, link.span))
    }

    fn coverage(&mut self, id: usize, link: &Connection) {
        let family: Vec<_> =
            self.hierarchy.terms(id).connections.iter().filter(|other| other.from == link.from).collect();
        let guards = family.iter().map(|link| link.guard.clone()).collect::<Option<Vec<_>>>();
        if let Some(guards) = guards.filter(|_| std::ptr::eq(family[0], link)) {
            let error = Diagnostic::new("E0504", link.span, "the guards of this outport do not cover every case");
            let error = error.related(link.from.1, "the outport").help("add a connection for the other cases");
            let any = self.interface.condition(self.hierarchy, &Predicate::any(guards));
            self.implies(Aspect::Ports, &[], &any, error);
        }
    }

    /// The states in which control passes. `known` holds throughout an alarm. The guard held up to
    /// `delay` earlier, of values that stand here as next values, and the promise bounds how far the
    /// inputs have moved since.
    fn leaving(&mut self, link: &Connection, known: Predicate, delay: &Rational) -> Predicate {
        let Some(guard) = &link.guard else { return known };
        let guard = self.interface.condition(self.hierarchy, guard);
        let then = Predicate::all([with_boundary(&self.interface.network, &guard), known.clone()]);
        let moving = Predicate::all([self.own(link.from.0, Promise).condition, known.clone()]);
        let mut cases = Cases::of(moving).budget(BUDGET).collect::<Result<Vec<_>, _>>().unwrap_or_default();
        let (mut parts, mut inputs) = (vec![known], Vec::new());
        then.for_each_symbol(&mut |symbol| inputs.push(symbol.variable()));
        inputs.retain(|variable| self.interface.is_input[variable.index()] == Some(true));
        inputs.sort_unstable();
        inputs.dedup();
        for input in inputs {
            let moved = Term::from(Symbol::value(input)).minus(&Symbol::next(input).into());
            let ranges: Vec<_> =
                cases.iter_mut().map(|case| case.region.range(&Linear::unit(Symbol::rate(input)))).collect();
            let (lows, highs): (Vec<_>, Vec<_>) = ranges.into_iter().unzip();
            let reach = |ends: Vec<Option<Rational>>, outermost: fn(Rational, Rational) -> Rational| {
                let ends = ends.into_iter().collect::<Option<Vec<_>>>().filter(|ends| !ends.is_empty())?;
                Some(Term::from(ends.into_iter().fold(Rational::ZERO, outermost) * delay))
            };
            parts.extend(reach(lows, Ord::min).map(|low| Atom::at_most(&low, &moved, link.span).into()));
            parts.extend(reach(highs, Ord::max).map(|high| Atom::at_most(&moved, &high, link.span).into()));
        }
        parts.push(then.substitute(&|symbol| Some(Symbol::next(symbol.variable()).into())));
        Predicate::all(parts)
    }

    /// What is known of the inputs and outputs alone, before and after the updates.
    fn passage(&self, leaving: &Predicate, updates: &[(Symbol, Term)], span: Span) -> (Predicate, Predicate) {
        let visible =
            |condition: &Predicate| condition.exists(&|symbol| !self.interface.is_port(symbol)).unwrap_or_default();
        let before = visible(leaving);
        let old = |symbol: Symbol| {
            updates.iter().any(|update| update.0 == symbol).then(|| Symbol::next(symbol.variable()).into())
        };
        let equations = updates
            .iter()
            .map(|(symbol, value)| Atom::equation(&(*symbol).into(), &value.substitute(&old), span).into());
        let after = visible(&Predicate::all(equations.chain([before.substitute(&old)])));
        (before, after)
    }
}
