//! The expanded hierarchy as a [`Network`].

use rustc_hash::FxHashSet;
use smol_str::{SmolStr, format_smolstr};

use super::checker::Checker;
use super::hierarchy::{EventSource, Hierarchy, Instance, Source};
use super::lowering::Lowering;
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::syntax::tree::{EventKind, VariableKind};

/// The most values that an integer with no memory may have, since each becomes a location.
const MOST_OPEN_VALUES: i64 = 1024;

/// A network, with what ties it back to the hierarchy that it came from.
pub struct Assembled {
    pub network: Network,
    /// The instance of each automaton.
    pub instances: Vec<usize>,
    /// The slot of each variable.
    pub slots: Vec<VarId>,
    /// The event that each declared event is.
    pub events: Vec<EventId>,
    /// The assertions that are bounds of inputs, by index, each with its instance.
    pub assumptions: Vec<(usize, usize)>,
    pub lowering: Lowering,
}

impl Checker<'_> {
    /// The network is not yet fit for an engine: see [`Assembled::finish`].
    pub fn assemble(&mut self) -> Option<Assembled> {
        self.check_wiring();
        let roots = self.event_roots();
        let values = self.solve_definitions();
        self.pay_for_substitution(&values)?;
        let root = &self.hierarchy.instances[0];
        let network = Network {
            name: root.definition.name.text.clone(),
            span: root.span,
            suffix_names: self.spaceex,
            ..Network::default()
        };
        let mut assembled = Assembled {
            network,
            instances: Vec::new(),
            slots: Vec::new(),
            events: Vec::new(),
            assumptions: Vec::new(),
            lowering: Lowering::default(),
        };
        assembled.add_variables(&self.hierarchy, &values);
        assembled.widen_outputs(&self.hierarchy);
        let assumptions = self.apply_bounds(&assembled);
        assembled.add_events(&self.hierarchy, &roots);
        assembled.add_automata(&self.hierarchy);
        self.check_factors(&assembled.lowering);
        assembled.network.blocks = blocks(&self.hierarchy);
        assembled.add_claims(&self.hierarchy, assumptions);
        Some(assembled)
    }

    /// The bounds of an open input become an invariant. Those of a connected one are returned.
    fn apply_bounds(&mut self, assembled: &Assembled) -> Vec<(VarId, Predicate)> {
        let mut assumptions = Vec::new();
        for at in 0..self.hierarchy.slots.len() {
            let slot = &self.hierarchy.slots[at];
            let instance = self.hierarchy.variables[slot.variable].instance;
            match (&slot.source, slot.bounds.clone()) {
                (Some((Source::Open, _)), Some(bounds)) => self.hierarchy.instances[instance].implied.push(bounds),
                (Some((Source::Wire(_), _)), Some(bounds)) => assumptions.push((VarId::new(at), bounds)),
                _ => {}
            }
        }
        for (variable, slot) in assembled.network.variables.iter().zip(&assembled.slots) {
            let is_chosen = !matches!(
                self.hierarchy.slots[slot.index()].source,
                Some((Source::Unknown | Source::Equation(_) | Source::Wire(_), _))
            );
            let Some((low, high)) = variable.sort.range().filter(|_| variable.role == Role::Algebraic && is_chosen)
            else {
                continue;
            };
            let instance = self.hierarchy.declared(*slot).instance;
            if high.saturating_sub(low) < MOST_OPEN_VALUES {
                let is = |value: i64| Atom::equation(&Symbol::value(*slot).into(), &value.into(), variable.span).into();
                self.hierarchy.instances[instance].implied.push(Predicate::any((low..=high).map(is)));
            } else if !(self.hierarchy.open && instance == 0) {
                let error = Diagnostic::new(
                    "E0010",
                    variable.span,
                    format!("`{}` may take more than {MOST_OPEN_VALUES} integer values at any instant", variable.name),
                );
                self.report(error.help("narrow its range, or make it `real`"));
            }
        }
        assumptions
    }
}

fn blocks(hierarchy: &Hierarchy) -> Blocks {
    let shown: Vec<_> = std::iter::once(0).chain(hierarchy.instances[0].children.iter().copied()).collect();
    let names = shown
        .iter()
        .map(|at| &hierarchy.instances[*at])
        .map(|instance| (instance.path.clone(), instance.definition.name.text.clone()));
    let end = |(instance, port): &(usize, SmolStr)| Some((shown.binary_search(instance).ok()?, port.clone()));
    Blocks {
        names: names.collect(),
        wires: hierarchy
            .wires
            .iter()
            .filter_map(|wire| Some(Wire { from: end(&wire.from)?, to: end(&wire.to)?, ..*wire }))
            .collect(),
    }
}

impl Assembled {
    fn add_variables(&mut self, hierarchy: &Hierarchy, values: &[Option<Term>]) {
        let mut images = vec![Term::default(); values.len()];
        for slot in (0..values.len()).filter(|at| values[*at].is_none()).map(VarId::new) {
            let (declared, id) = (hierarchy.declared(slot), VarId::new(self.slots.len()));
            let role = match declared.kind {
                None => Role::Payload,
                _ if declared.is_state() && hierarchy.slots[slot.index()].source.is_none() => Role::State,
                _ => Role::Algebraic,
            };
            // Nothing keeps the value of an equation within the range that it was declared with.
            let sort = match (&declared.sort, &hierarchy.slots[slot.index()].source) {
                (Sort::Int(..), Some((Source::Equation(_) | Source::Wire(_), _))) => Sort::Real,
                (sort, _) => sort.clone(),
            };
            self.lowering.ranges.push(sort.range());
            images[slot.index()] =
                if id == slot { hierarchy.slots[slot.index()].term.clone() } else { Symbol::value(id).into() };
            self.network.variables.push(Variable {
                name: hierarchy.slot_name(slot),
                span: declared.name.span,
                role,
                sort,
            });
            self.slots.push(slot);
        }
        self.lowering.images = images;
        for (at, value) in values.iter().enumerate() {
            if let Some(value) = value {
                self.lowering.images[at] = self.lowering.term(value);
            }
            let (declared, term) = (hierarchy.declared(VarId::new(at)), self.lowering.images[at].clone());
            let alias = match &hierarchy.slots[at].source {
                Some((Source::Wire(source), _)) => {
                    declared.kind == Some(VariableKind::Input) || source.as_symbol().is_some()
                }
                _ => false,
            };
            if declared.kind.is_some() {
                self.network.signals.push(Signal {
                    name: hierarchy.slot_name(VarId::new(at)),
                    span: declared.name.span,
                    sort: declared.sort.clone(),
                    term,
                    alias,
                    public: declared.instance == 0 && declared.is_visible(),
                });
            }
        }
        self.network.time = hierarchy.time.and_then(|slot| self.lowering.variable(slot));
    }

    fn add_events(&mut self, hierarchy: &Hierarchy, roots: &[usize]) {
        let mut ids = vec![EventId(0); roots.len()];
        for (at, event) in hierarchy.events.iter().enumerate().filter(|(at, _)| roots[*at] == *at) {
            let origin = match event.source {
                _ if event.kind == EventKind::Shared => Origin::Shared,
                Some((EventSource::Open, _)) => Origin::Open,
                _ => Origin::Emitted,
            };
            let payload = hierarchy.payload(EventId::new(at)).filter_map(|slot| self.lowering.variable(slot)).collect();
            ids[at] = EventId::new(self.network.events.len());
            self.network.events.push(Event {
                name: hierarchy.event_name(EventId::new(at)),
                span: event.name.span,
                origin,
                listeners: Vec::new(),
                payload,
                public: false,
            });
        }
        self.events = roots.iter().map(|root| ids[*root]).collect();
        for (event, id) in hierarchy.events.iter().zip(&self.events) {
            self.network.events[id.index()].public |= event.instance == 0 && event.kind != EventKind::Internal;
        }
    }

    fn add_automata(&mut self, hierarchy: &Hierarchy) {
        // A component that only passes a shared event on to its instances takes no part in it.
        let events = hierarchy.events.iter().zip(&self.events);
        let passed_on: FxHashSet<_> =
            events.filter_map(|(event, id)| Some((hierarchy.instances[event.instance].parent?, *id))).collect();
        let mut shared = vec![Vec::new(); hierarchy.instances.len()];
        for (event, id) in
            hierarchy.events.iter().zip(&self.events).filter(|(event, _)| event.kind == EventKind::Shared)
        {
            shared[event.instance]
                .extend(Some(*id).filter(|_| event.raised.is_some() || !passed_on.contains(&(event.instance, *id))));
        }
        for ((at, instance), shared) in hierarchy.instances.iter().enumerate().zip(shared) {
            let (modes, id) = (self.modes(instance), AutomatonId::new(self.instances.len()));
            let is_idle = |mode: &Mode| {
                !mode.urgent
                    && mode.edges.is_empty()
                    && mode.free.is_empty()
                    && mode.invariant == Predicate::TRUE
                    && mode.flow == Predicate::TRUE
            };
            let is_needed = !shared.is_empty() || !instance.locations.is_empty() || !modes.iter().all(is_idle);
            self.lowering.automata.push(is_needed.then_some(id));
            if is_needed {
                let heard: FxHashSet<_> =
                    modes.iter().flat_map(|mode| &mode.edges).filter_map(|edge| edge.upon).chain(shared).collect();
                heard.into_iter().for_each(|event| self.network.events[event.index()].listeners.push(id));
                self.network.automata.push(Automaton { name: instance.path.clone(), span: instance.span, modes });
                self.instances.push(at);
            }
        }
    }

    fn modes(&self, instance: &Instance) -> Vec<Mode> {
        let lowering = &self.lowering;
        let lower =
            |conditions: &[Predicate]| Predicate::all(conditions.iter().map(|condition| lowering.predicate(condition)));
        let parts = instance.behaviour.iter().map(|behaviour| {
            let edges: Vec<_> =
                behaviour.edges.iter().map(|(edge, has_target)| (self.edge(edge), *has_target)).collect();
            (
                lower(&behaviour.invariant),
                lower(&behaviour.flow),
                behaviour.free.iter().filter_map(|slot| lowering.variable(*slot)).collect::<Vec<_>>(),
                edges,
            )
        });
        let mut parts: Vec<_> = parts.collect();
        let common = parts.remove(0);
        let implied = lower(&instance.implied);
        let mut headers: Vec<_> =
            instance.locations.iter().map(|(name, urgent, _)| (name.text.clone(), name.span, *urgent)).collect();
        if headers.is_empty() {
            headers.push((SmolStr::default(), instance.definition.name.span, false));
            parts.push((Predicate::TRUE, Predicate::TRUE, Vec::new(), Vec::new()));
        }
        let modes = headers.into_iter().zip(parts).enumerate().map(
            |(at, ((name, span, urgent), (invariant, flow, free, edges)))| {
                let placed = |(edge, has_target): (Edge, bool)| {
                    if has_target { edge } else { Edge { target: ModeId::new(at), ..edge } }
                };
                Mode {
                    name,
                    span,
                    urgent,
                    invariant: Predicate::all([implied.clone(), common.0.clone(), invariant]),
                    flow: Predicate::all([common.1.clone(), flow]),
                    free: [&common.2[..], &free].concat(),
                    edges: edges.into_iter().chain(common.3.iter().cloned()).map(placed).collect(),
                }
            },
        );
        modes.collect()
    }

    fn edge(&self, edge: &Edge) -> Edge {
        let (lowering, event) = (&self.lowering, |event: EventId| self.events[event.index()]);
        let stores = |list: &[(VarId, Term)]| {
            list.iter().filter_map(|(slot, value)| Some((lowering.variable(*slot)?, lowering.term(value)))).collect()
        };
        Edge {
            upon: edge.upon.map(event),
            sync: edge.sync.map(event),
            emit: edge.emit.map(event),
            sends: stores(&edge.sends),
            guard: lowering.predicate(&edge.guard),
            assignments: stores(&edge.assignments),
            released: edge.released.iter().filter_map(|slot| lowering.variable(*slot)).collect(),
            relation: lowering.predicate(&edge.relation),
            ..*edge
        }
    }

    fn add_claims(&mut self, hierarchy: &Hierarchy, assumptions: Vec<(VarId, Predicate)>) {
        let (network, lowering) = (&mut self.network, &self.lowering);
        network.init =
            hierarchy.init.iter().map(|(condition, span)| (lowering.observation(condition), *span)).collect();
        for assertion in &hierarchy.assertions {
            let claim = match &assertion.claim {
                Claim::Avoids(condition) => Claim::Avoids(lowering.observation(condition)),
                Claim::Reachable(condition) => Claim::Reachable(lowering.observation(condition)),
                Claim::Inductive(condition) => Claim::Inductive(lowering.observation(condition)),
                Claim::Eventually(condition) => Claim::Eventually(lowering.observation(condition)),
                refines => refines.clone(),
            };
            network.assertions.push(Assertion { claim, ..assertion.clone() });
        }
        // An assumption is needed for as long as any assertion relies on it.
        let limits = network
            .assertions
            .iter()
            .map(|assertion| assertion.within.clone().filter(|_| !matches!(assertion.claim, Claim::Eventually(_))));
        let within = longest_limit(limits);
        for (slot, bounds) in assumptions.into_iter().filter(|_| !hierarchy.claims_replaced) {
            let (outside, name) =
                (lowering.predicate(&bounds.negated()), format_smolstr!("{}.in_bounds", hierarchy.slot_name(slot)));
            if outside.as_constant() != Some(false) {
                let span = hierarchy.declared(slot).name.span;
                self.assumptions.push((network.assertions.len(), hierarchy.declared(slot).instance));
                network.assertions.push(Assertion {
                    name,
                    span,
                    claim: Claim::Avoids(outside),
                    within: within.clone(),
                    implicit: true,
                });
            }
        }
        network.settings = hierarchy.settings.clone();
        if let Some(Directions::Given(terms)) = &mut network.settings.directions {
            terms.iter_mut().for_each(|term| *term = lowering.term(term));
        }
    }
}
