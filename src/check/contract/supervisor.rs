//! Lowers controllers to ordinary automata (Definitions 10 and 11).
//!
//! Each outermost controller gets one automaton, its supervisor, which knows who is in control, which
//! alarms are raised, and whether a handover is under way. The automata of a basic controller gain a
//! location `inactive`, which they enter and leave on the supervisor's events.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::arrival::Arrival;
use super::boundary::boundary;
use super::integration::no_first_instant;
use super::routes::Route;
use crate::check::assemble::Assembled;
use crate::check::hierarchy::Hierarchy;
use crate::check::terms::Port;
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::math::Rational;
use crate::source::Span;
use crate::syntax::tree::{ClauseKind, PortKind};

/// What a supervisor's location stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Phase {
    /// The basic controller that drives the outputs.
    pub leaf: usize,
    /// A bit for each of its outports whose alarm is raised.
    pub raised: u32,
    pub stage: Stage,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stage {
    Driving,
    /// Along this route of this outport.
    HandingOver(usize, usize),
    /// A rescue time ran out, or an entry condition was not met. The leaf drives on, and alarms go unheard.
    Failed,
}

/// A supervisor, with what each of its locations stands for.
pub struct Supervisor {
    pub automaton: AutomatonId,
    pub phases: Vec<Phase>,
    pub timers: Vec<VarId>,
    /// The states in which it starts.
    pub starts: Predicate,
    /// The same, wherever its own variables and locations are.
    pub entries: Predicate,
    /// The states in which a handover can end with the next entry condition not met.
    pub misses: Predicate,
}

struct Builder<'a> {
    hierarchy: &'a Hierarchy<'a>,
    assembled: &'a mut Assembled,
    top: usize,
    span: Span,
    /// One for each outport of the leaf, and in a whole a last one for the handover. Each is 0 unless it runs.
    timers: Vec<VarId>,
    /// For each leaf, its state variables, and its automata with their `inactive` locations.
    states: FxHashMap<usize, Vec<VarId>>,
    automata: FxHashMap<usize, Vec<(AutomatonId, ModeId)>>,
    /// The event on which control passes from a leaf to an inport.
    events: FxHashMap<(usize, usize, Span), EventId>,
    phases: Vec<Phase>,
    ids: FxHashMap<Phase, ModeId>,
    /// The locations of handovers, each with the states that do not meet the next entry condition.
    misses: Vec<(ModeId, Predicate)>,
}

/// Adds a supervisor for each outermost controller. The hierarchy has no error.
pub fn supervise(hierarchy: &Hierarchy, assembled: &mut Assembled) -> Result<Vec<Supervisor>, Diagnostic> {
    let build = |top: usize| {
        let (span, (timers, states, automata, events, phases, ids, misses)) =
            (hierarchy.instances[top].span, Default::default());
        Builder { hierarchy, assembled, top, span, timers, states, automata, events, phases, ids, misses }.build()
    };
    hierarchy.outermost_controllers().map(build).collect()
}

fn value(variable: VarId) -> Term {
    Symbol::value(variable).into()
}

impl<'a> Builder<'a> {
    fn build(mut self) -> Result<Supervisor, Diagnostic> {
        let (hierarchy, top) = (self.hierarchy, self.top);
        let controllers: Vec<_> = hierarchy.family(top).into_iter().filter(|id| hierarchy.is_controller(*id)).collect();
        let (wholes, leaves): (Vec<_>, Vec<_>) = controllers.into_iter().partition(|id| hierarchy.is_composed(*id));
        leaves.iter().flat_map(|leaf| self.outports(*leaf)).try_for_each(|port| self.check_alarm(port))?;
        let outports = leaves.iter().map(|leaf| self.outports(*leaf).len()).max().unwrap_or(0);
        (1..=outports).for_each(|number| self.add_timer(&format!("alarm_time[{number}]")));
        if !wholes.is_empty() {
            self.add_timer("handover_time");
        }
        leaves.iter().for_each(|leaf| self.add_inactivity(*leaf));
        let automaton = AutomatonId::new(self.assembled.network.automata.len());
        let inports =
            hierarchy.terms(top).ports(PortKind::In).filter_map(|port| hierarchy.arrival((top, port.name.span)));
        let (starts, entries): (Vec<_>, Vec<_>) =
            inports.map(|arrival| self.start(automaton, &arrival, &leaves)).unzip();
        let starts = Predicate::any(starts);
        let own = wholes.iter().flat_map(|whole| &hierarchy.terms(*whole).own.init);
        let own: Vec<_> =
            own.map(|(condition, span)| (self.assembled.lowering.observation(condition), *span)).collect();
        let at_rest = Predicate::all(self.timers.iter().map(|timer| self.is(*timer, &Rational::ZERO)));
        self.assembled.network.init.extend([(starts.clone(), self.span), (at_rest, self.span)].into_iter().chain(own));
        let (mut modes, mut routes) = (Vec::new(), FxHashMap::default());
        while let Some(&phase) = self.phases.get(modes.len()) {
            let routes = routes.entry(phase.leaf).or_insert_with(|| self.routes(phase.leaf));
            modes.push(self.mode(phase, routes, &wholes)?);
        }
        let name = hierarchy.path(top, "control");
        self.assembled.network.automata.push(Automaton { name, span: self.span, modes });
        self.limit_assumptions(automaton);
        let miss = |(mode, missed)| Predicate::all([Predicate::At { automaton, mode, holds: true }, missed]);
        let (entries, misses) = (Predicate::any(entries), Predicate::any(self.misses.into_iter().map(miss)));
        Ok(Supervisor { automaton, phases: self.phases, timers: self.timers, starts, entries, misses })
    }

    /// The bounds on a part's inputs matter only while it is in control.
    fn limit_assumptions(&mut self, automaton: AutomatonId) {
        let (hierarchy, Assembled { network, assumptions, .. }) = (self.hierarchy, &mut *self.assembled);
        let members = hierarchy.family(self.top);
        for &(at, part) in assumptions.iter().filter(|entry| members[1..].contains(&entry.1)) {
            let family = hierarchy.family(part);
            let is_active = |leaf: usize| family.contains(&leaf) || hierarchy.family(leaf).contains(&part);
            let phases = self.phases.iter().enumerate().filter(|(_, phase)| is_active(phase.leaf));
            let places = phases.map(|(mode, _)| Predicate::At { automaton, mode: ModeId::new(mode), holds: true });
            if let Claim::Avoids(outside) = &mut network.assertions[at].claim {
                *outside = Predicate::all([outside.clone(), Predicate::any(places)]);
            }
        }
    }

    /// Time would stop at the boundary of an alarm that its sources leave with no first instant.
    fn check_alarm(&self, Port { clauses, name, .. }: &Port) -> Result<(), Diagnostic> {
        let Assembled { network, lowering, .. } = &*self.assembled;
        let alarm = lowering.predicate(&self.hierarchy.rounded(&clauses.condition(ClauseKind::Alarm)));
        network.show_example(boundary(network, &alarm), &alarm).map_or(Ok(()), |example| {
            let error = no_first_instant(clauses.span(ClauseKind::Alarm).unwrap_or(name.span));
            Err(error.note("the equations of its variables make it false on its boundary").notes(example))
        })
    }

    fn outports(&self, leaf: usize) -> Vec<&'a Port> {
        self.hierarchy.terms(leaf).ports(PortKind::Out).collect()
    }

    /// By outport.
    fn routes(&self, leaf: usize) -> Vec<Vec<Route<'a>>> {
        let from = |port: &Port| self.hierarchy.routes(self.top, leaf, (leaf, port.name.span), self.assembled);
        self.outports(leaf).into_iter().map(from).collect()
    }

    fn is(&self, variable: VarId, constant: &Rational) -> Predicate {
        Atom::equation(&value(variable), &constant.clone().into(), self.span).into()
    }

    fn add_timer(&mut self, name: &str) {
        let (network, span) = (&mut self.assembled.network, self.span);
        let name = fresh(&self.hierarchy.path(self.top, name), |name| network.find_signals(name).is_ok());
        let id = VarId::new(network.variables.len());
        network.variables.push(Variable { name: name.clone(), span, role: Role::State, sort: Sort::Real });
        network.signals.push(Signal { name, span, sort: Sort::Real, term: value(id), alias: false, public: false });
        self.timers.push(id);
    }

    /// While a leaf is not in control, its variables rest at 0, or at the low end of their ranges.
    fn resting(&self, leaf: usize) -> impl Iterator<Item = (VarId, Rational)> {
        let rest =
            |id: &VarId| (*id, self.assembled.network.variable(*id).sort.range().map_or(0, |range| range.0).into());
        self.states[&leaf].iter().map(rest)
    }

    fn add_inactivity(&mut self, leaf: usize) {
        let (family, Assembled { network, slots, instances, .. }) = (self.hierarchy.family(leaf), &mut *self.assembled);
        let is_own = |id: &VarId| {
            network.variable(*id).role == Role::State
                && family.contains(&self.hierarchy.declared(slots[id.index()]).instance)
        };
        let states = (0..slots.len()).map(VarId::new).filter(|id| Some(*id) != network.time).filter(is_own);
        self.states.insert(leaf, states.collect());
        let mut automata = Vec::new();
        for at in (0..instances.len()).filter(|at| leaf != self.top && family.contains(&instances[*at])) {
            let Automaton { modes, span, .. } = &mut network.automata[at];
            automata.push((AutomatonId::new(at), ModeId::new(modes.len())));
            modes.iter_mut().filter(|mode| mode.name.is_empty()).for_each(|mode| mode.name = "active".into());
            let name = fresh("inactive", |name| modes.iter().any(|mode| mode.name == name));
            let (invariant, flow, free, edges) = Default::default();
            modes.push(Mode { name, span: *span, urgent: false, invariant, flow, free, edges });
        }
        self.automata.insert(leaf, automata);
    }

    fn id(&mut self, phase: Phase) -> ModeId {
        *self.ids.entry(phase).or_insert_with(|| {
            self.phases.push(phase);
            ModeId::new(self.phases.len() - 1)
        })
    }

    /// The initial states that come through one inport, and their entry condition.
    fn start(&mut self, automaton: AutomatonId, arrival: &Arrival, leaves: &[usize]) -> (Predicate, Predicate) {
        let mode = self.id(Phase { leaf: arrival.leaf, raised: 0, stage: Stage::Driving });
        let lowering = &self.assembled.lowering;
        let entry = lowering.predicate(&self.hierarchy.seen(self.top, &arrival.entry, &[]));
        let mut parts = vec![Predicate::At { automaton, mode, holds: true }, entry.clone()];
        parts.push(lowering.observation(&arrival.init));
        for leaf in leaves {
            let holds = *leaf != arrival.leaf;
            parts.extend(self.automata[leaf].iter().map(|&(automaton, mode)| Predicate::At { automaton, mode, holds }));
            parts.extend(self.resting(*leaf).filter(|_| holds).map(|(variable, rest)| self.is(variable, &rest)));
        }
        (Predicate::all(parts), entry)
    }

    fn name(&self, phase: Phase, route: Option<&Route>) -> SmolStr {
        let local = |id: usize| {
            self.hierarchy.instances[id].path[self.hierarchy.instances[self.top].path.len()..].trim_start_matches('.')
        };
        let mut words = vec![if phase.leaf == self.top { "active" } else { local(phase.leaf) }.to_string()];
        let raised = self.outports(phase.leaf).into_iter().enumerate().filter(|(at, _)| phase.raised >> at & 1 == 1);
        words.extend(raised.map(|(_, port)| format!("alarm {}", port.name.text)));
        words.extend(route.map(|route| format!("to {}.{}", local(route.arrival.leaf), route.arrival.port.name.text)));
        words.extend((phase.stage == Stage::Failed).then(|| "failed".into()));
        words.join(" ").into()
    }

    fn mode(&mut self, phase: Phase, routes: &[Vec<Route>], wholes: &[usize]) -> Result<Mode, Diagnostic> {
        let (hierarchy, span, outports) = (self.hierarchy, self.span, self.outports(phase.leaf));
        let route = if let Stage::HandingOver(port, at) = phase.stage { Some(&routes[port][at]) } else { None };
        // How long each timer may run, if it does.
        let mut limits = vec![None; self.timers.len()];
        for (at, port) in outports.iter().enumerate().filter(|(at, _)| phase.raised >> at & 1 == 1) {
            limits[at] = port.clauses.time(ClauseKind::Rescue);
        }
        if let Some(route) = route {
            limits[self.timers.len() - 1] = Some(route.handover);
        }
        let (mut invariant, mut rates) = (Vec::new(), Vec::new());
        for (timer, limit) in self.timers.iter().zip(limits) {
            invariant.extend(limit.map(|limit| Atom::at_most(&value(*timer), &limit.clone().into(), span)));
            rates.push((*timer, i64::from(limit.is_some())));
        }
        let mut idle: Vec<_> =
            self.states.iter().filter(|entry| *entry.0 != phase.leaf).flat_map(|entry| entry.1).collect();
        idle.sort_unstable();
        let moves = |id: &&VarId| !self.assembled.network.variable(**id).sort.is_discrete();
        rates.extend(idle.into_iter().filter(moves).map(|id| (*id, 0)));
        for output in wholes.iter().flat_map(|whole| hierarchy.interface(*whole)).filter(|port| !port.is_input()) {
            let own = hierarchy.namesake(phase.leaf, output).into_iter().flat_map(|own| own.slots());
            let lowered = |slot| self.assembled.lowering.term(&value(slot));
            invariant.extend(
                output.slots().zip(own).map(|(outer, own)| Atom::equation(&lowered(outer), &lowered(own), span)),
            );
        }
        let mut edges = Vec::new();
        for (at, port) in outports.iter().enumerate().filter(|_| phase.stage != Stage::Failed) {
            edges.extend(self.alarm_edges(phase, at, port, &routes[at]).into_iter().flatten());
        }
        if let Some(route) = route {
            let [start, miss] = self.handover_edges(phase.leaf, route)?;
            self.misses.push((self.ids[&phase], miss.guard.clone()));
            edges.extend([start, miss]);
        }
        let rate = |(id, rate): (VarId, i64)| Atom::equation(&Symbol::rate(id).into(), &rate.into(), span).into();
        let (invariant, flow) =
            (Predicate::all(invariant.into_iter().map(Predicate::from)), Predicate::all(rates.into_iter().map(rate)));
        Ok(Mode { name: self.name(phase, route), span, urgent: false, invariant, flow, free: Vec::new(), edges })
    }

    /// A step to a phase, which clears the timers that stop.
    fn edge(&mut self, span: Span, guard: Predicate, to: Phase) -> Edge {
        let stopped = self.timers.iter().enumerate().filter(|(at, _)| to.raised >> at & 1 == 0);
        let assignments = stopped.map(|(_, timer)| (*timer, Term::default())).collect();
        Edge { span, guard, assignments, target: self.id(to), ..Edge::default() }
    }

    fn failure(&mut self, span: Span, guard: Predicate, leaf: usize) -> Edge {
        self.edge(span, guard, Phase { leaf, raised: 0, stage: Stage::Failed })
    }

    /// Raising an alarm, withdrawing it, accepting an offer, and running out of time.
    fn alarm_edges(&mut self, phase: Phase, at: usize, port: &Port, routes: &[Route]) -> Option<Vec<Edge>> {
        let (clauses, span, timer) = (&port.clauses, port.name.span, value(self.timers[at]));
        let alarm = self.assembled.lowering.predicate(&clauses.condition(ClauseKind::Alarm));
        let flipped = Phase { raised: phase.raised ^ 1 << at, ..phase };
        if flipped.raised > phase.raised {
            return Some(vec![Edge { urgent: true, assignments: Vec::new(), ..self.edge(span, alarm, flipped) }]);
        }
        Some(()).filter(|()| phase.stage == Stage::Driving)?;
        let from = |time: &Rational| Predicate::from(Atom::at_most(&time.clone().into(), &timer, span));
        let (rescue, quiet) = (clauses.time(ClauseKind::Rescue)?, self.assembled.network.negate(&alarm));
        let mut edges = vec![
            self.edge(span, Predicate::all([from(clauses.time(ClauseKind::Hold)?), quiet]), flipped),
            self.failure(span, from(rescue), phase.leaf),
        ];
        for (number, route) in routes.iter().enumerate() {
            let in_time = Atom::at_most(&timer, &(rescue - route.handover).into(), span).into();
            let offered = Predicate::all([route.guard.clone(), in_time]);
            let due = Predicate::all([offered.clone(), from(route.arrival.port.clauses.time(ClauseKind::Answer)?)]);
            let edge = self.edge(route.span, offered, Phase { stage: Stage::HandingOver(at, number), ..phase });
            edges.extend([Edge { urgent: true, guard: due, ..edge.clone() }, edge]);
        }
        Some(edges)
    }

    /// The end of a handover: the next controller starts, or its entry condition is not met.
    fn handover_edges(&mut self, leaf: usize, route: &Route) -> Result<[Edge; 2], Diagnostic> {
        let (hierarchy, Arrival { leaf: next, entry, init, kept, .. }) = (self.hierarchy, &route.arrival);
        let Assembled { network, lowering, .. } = &*self.assembled;
        let entry = lowering.predicate(&hierarchy.seen(route.whole, entry, route.updates));
        let kept = kept.iter().map(|slot| (*slot, hierarchy.seen_term(route.whole, &value(*slot), route.updates)));
        let own = route.updates.iter().filter(|update| !hierarchy.declared(update.0).is_port());
        let own = own.map(|(slot, value)| (*slot, hierarchy.seen_term(route.whole, value, &[])));
        let mut assignments: Vec<_> = kept
            .chain(own)
            .filter_map(|(slot, value)| Some((lowering.variable(slot)?, lowering.term(&value))))
            .collect();
        assignments.extend(self.resting(leaf).map(|(variable, rest)| (variable, rest.into())));
        let released: Vec<_> =
            self.states[next].iter().copied().filter(|id| assignments.iter().all(|entry| entry.0 != *id)).collect();
        let init = lowering.observation(init);
        let (placed, values): (Vec<_>, Vec<_>) =
            init.conjuncts().iter().cloned().partition(|part| !part.automata().is_empty());
        let relation = Predicate::all(values).substitute(&|symbol| {
            let assigned = assignments.iter().find(|entry| entry.0 == symbol.variable()).map(|entry| entry.1.clone());
            let is_open =
                released.contains(&symbol.variable()) || network.variable(symbol.variable()).role != Role::State;
            assigned.or_else(|| is_open.then(|| Symbol::next(symbol.variable()).into()))
        });
        let (emit, missed) = (Some(self.event(leaf, &route.arrival, &placed)?), self.assembled.network.negate(&entry));
        let edge = self.edge(route.span, entry, Phase { leaf: *next, raised: 0, stage: Stage::Driving });
        assignments.extend(edge.assignments.iter().cloned());
        Ok([Edge { emit, assignments, released, relation, ..edge }, self.failure(route.span, missed, leaf)])
    }

    /// The event that stops one leaf's automata and starts another's, in the locations that `placed` allows.
    fn event(
        &mut self,
        leaf: usize,
        Arrival { leaf: next, port, .. }: &Arrival,
        placed: &[Predicate],
    ) -> Result<EventId, Diagnostic> {
        let (network, span) = (&mut self.assembled.network, port.name.span);
        if let Some(event) = self.events.get(&(leaf, *next, span)) {
            return Ok(*event);
        }
        if placed.iter().any(|part| part.automata().len() > 1 || part.mentions(|_| true)) {
            let error = Diagnostic::new("E0504", span, "this inport's `init` ties a location to something else");
            return Err(
                error.help("say where each component starts in an `init` of its own, and give each case an inport")
            );
        }
        let (event, mut listeners) = (EventId::new(network.events.len()), Vec::new());
        let step = |target| Edge { span, upon: Some(event), target, ..Edge::default() };
        for &(automaton, inactive) in &self.automata[&leaf] {
            network.automata[automaton.index()].modes[..inactive.index()]
                .iter_mut()
                .for_each(|mode| mode.edges.push(step(inactive)));
            listeners.push(automaton);
        }
        for &(automaton, inactive) in &self.automata[next] {
            let is_allowed = |mode: &ModeId| {
                let mut own = placed.iter().filter(|part| part.automata() == [automaton]);
                own.all(|part| part.map_places(&|_, other| (other == *mode).into()).as_constant() == Some(true))
            };
            let targets = (0..inactive.0).map(ModeId).filter(is_allowed);
            network.automata[automaton.index()].modes[inactive.index()].edges.extend(targets.map(step));
            listeners.push(automaton);
        }
        listeners.sort_unstable();
        let path = self.hierarchy.path(*next, &port.name.text);
        let name = fresh(&path, |name| network.events.iter().any(|event| event.name == name));
        network.events.push(Event {
            name,
            span,
            origin: Origin::Emitted,
            listeners,
            payload: Vec::new(),
            public: false,
        });
        self.events.insert((leaf, *next, span), event);
        Ok(event)
    }
}
