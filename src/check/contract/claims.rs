//! Closes each controller with its plant, and states what its contract claims.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smol_str::{SmolStr, format_smolstr};

use super::integration::integrate;
use super::interface::Interface;
use super::supervisor::{Stage, Supervisor, supervise};
use crate::check::assemble::Assembled;
use crate::check::checker::Checker;
use crate::check::declare::Arguments;
use crate::check::hierarchy::{Hierarchy, Source};
use crate::check::program::Item;
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::source::Span;
use crate::syntax::tree::{ClauseKind, PortKind};

/// The contracts of one program, each stated once.
#[derive(Default)]
pub struct Library {
    interface: Interface,
    /// By the definitions and arguments of the controller and its plant.
    known: FxHashMap<(Item, String), Arc<Contract>>,
    /// Parts before their wholes.
    pub assertions: Vec<Assertion>,
}

/// The plant of a closed loop: its definition, and the instance whose arguments it takes.
type Plant = (Item, Option<usize>);

impl<'p> Checker<'p> {
    /// Runs the checks on every controller of the hierarchy in hand.
    pub fn check_controllers(&mut self) {
        let controllers: Vec<_> =
            (0..self.hierarchy.instances.len()).rev().filter(|id| self.hierarchy.is_controller(*id)).collect();
        let mut interface = Interface::default();
        for id in controllers {
            if self.hierarchy.is_understood(id) {
                self.check_structure(id);
            }
            if self.hierarchy.is_understood(id) && self.spend(256, self.hierarchy.instances[id].span).is_some() {
                integrate(&self.hierarchy, id, &mut interface).errors.into_iter().for_each(|error| self.report(error));
            }
        }
    }

    /// Lowers the controllers of a system, and warns of initial states that start none.
    pub fn start_controllers(&mut self, hierarchy: &Hierarchy, assembled: &mut Assembled) {
        let network = &assembled.network;
        let lines = network
            .init
            .iter()
            .flat_map(|line| line.0.conjuncts())
            .map(|part| part.automata().is_empty().then(|| part.clone()));
        let alone = network
            .automata
            .iter()
            .filter(|automaton| automaton.modes.len() == 1)
            .map(|automaton| automaton.modes[0].invariant.clone());
        let initial = Predicate::all(lines.flatten().chain(alone));
        for Supervisor { automaton, entries, .. } in
            supervise(hierarchy, assembled).map_err(|error| self.report(error)).unwrap_or_default()
        {
            let network = &assembled.network;
            let is_inner = |symbol: Symbol| {
                hierarchy.instances[hierarchy.declared(assembled.slots[symbol.variable().index()]).instance]
                    .in_controller
            };
            let missed = Cases::of(Predicate::all([initial.clone(), network.negate(&entries)]))
                .budget(200_000)
                .map_while(Result::ok);
            let mut missed = missed
                .filter(|case| !entries.mentions(is_inner) && case.atoms.iter().all(|atom| atom.as_linear().is_some()));
            let Some(case) = missed.next() else { continue };
            let values =
                case.region.point().into_iter().filter(|(symbol, _)| entries.mentions(|other| other == *symbol));
            let values: Vec<_> =
                values.map(|(symbol, value)| format!("{} = {value}", network.show_symbol(symbol))).collect();
            let span = network.automata[automaton.index()].span;
            let warning =
                Diagnostic::new("W0507", span, "no inport admits some initial states, so no run starts in them");
            self.report(
                warning
                    .note(format!("for example, when {}", values.join(", ")))
                    .help("narrow `init`, or add an inport"),
            );
        }
    }

    /// States the contracts of all controllers in a hierarchy that has no error.
    pub fn state_contracts(&mut self, outer: &Hierarchy<'p>, library: &mut Library) {
        let instances = &outer.instances;
        for id in outer.outermost_controllers().filter(|id| outer.is_understood(*id)) {
            let Some(item) = self.plant_of(instances[id].definition, instances[id].item.module) else { continue };
            let feeds = |plant: &usize| {
                let sources = outer
                    .interface(id)
                    .into_iter()
                    .flat_map(|port| port.slots())
                    .filter_map(|slot| outer.slots[slot.index()].source.as_ref());
                sources.into_iter().any(|source| matches!(&source.0, Source::Wire(term) if term.mentions(|symbol| outer.declared(symbol.variable()).instance == *plant)))
            };
            let plants = (0..instances.len()).filter(|other| instances[*other].item == item);
            self.contract(outer, id, (item, plants.clone().find(feeds).or(plants.min())), library);
        }
    }

    fn contract(
        &mut self,
        outer: &Hierarchy<'p>,
        id: usize,
        plant: Plant,
        library: &mut Library,
    ) -> Option<Arc<Contract>> {
        let instance = &outer.instances[id];
        let plant_arguments = plant.1.map_or(&[][..], |plant| &outer.instances[plant].arguments);
        let key = (instance.item, format!("{:?} {plant_arguments:?}", instance.arguments));
        if let Some(known) = library.known.get(&key) {
            return Some(known.clone());
        }
        let name = |part: usize| SmolStr::from(outer.instances[part].path.rsplit('.').next().unwrap_or(""));
        let parts = outer.parts(id).map(|part| Some((name(part), self.contract(outer, part, plant, library)?)));
        let parts = parts.collect::<Option<Vec<_>>>()?;
        let (hierarchy, assembled, plant) = self.closed_loop(outer, id, plant)?;
        let mut name = instance.definition.name.text.clone();
        if library.known.values().any(|other| other.name == name) {
            name = format_smolstr!("{name}({})", if instance.path.is_empty() { "defaults" } else { &instance.path });
        }
        let closed = Closed { hierarchy: &hierarchy, assembled, plant };
        let contract =
            Arc::new(closed.contract(name, parts, &mut library.interface).map_err(|error| self.report(error)).ok()?);
        let (own, plant) = (&hierarchy.terms(0).own, &hierarchy.terms(plant).own);
        let spans = [
            plant.span(ClauseKind::Safe),
            own.span(ClauseKind::Assume),
            own.span(ClauseKind::Promise),
            own.span(ClauseKind::Settle),
            Some(instance.definition.name.span),
        ];
        for (aspect, span) in Aspect::ALL.into_iter().zip(spans) {
            let (name, claim) =
                (format_smolstr!("{}.{}", contract.name, aspect.name()), Claim::Contract(contract.clone(), aspect));
            library.assertions.extend(span.map(|span| Assertion { name, span, claim, within: None, implicit: true }));
        }
        library.known.insert(key, contract.clone());
        Some(contract)
    }

    /// A controller as the root, wired by name to an instance of its plant. Other inputs are open.
    fn closed_loop(
        &mut self,
        outer: &Hierarchy<'p>,
        id: usize,
        (item, like): Plant,
    ) -> Option<(Hierarchy<'p>, Assembled, usize)> {
        let (instance, errors) = (&outer.instances[id], self.diagnostics.errors());
        self.hierarchy = Hierarchy { open: true, claims_replaced: true, ..Hierarchy::default() };
        self.instantiate(
            instance.item,
            "".into(),
            instance.definition.name.span,
            None,
            Arguments::Known(instance.arguments.clone()),
        )?;
        let (name, arguments) =
            (&self.definition(item)?.name, like.map(|like| outer.instances[like].arguments.clone()));
        let plant = self.instantiate(
            item,
            name.text.clone(),
            name.span,
            None,
            arguments.map_or(Arguments::Defaults, Arguments::Known),
        )?;
        (0..self.hierarchy.instances.len()).for_each(|instance| self.elaborate(instance));
        let mut sources = Vec::new();
        for (own, other) in [(0, plant), (plant, 0)] {
            for input in self.hierarchy.interface(own).into_iter().filter(|port| port.is_input()) {
                let mut outputs = self
                    .hierarchy
                    .namesake(other, input)
                    .filter(|port| !port.is_input())
                    .into_iter()
                    .flat_map(|port| port.slots());
                let mut source =
                    || outputs.next().map_or(Source::Open, |slot| Source::Wire(Symbol::value(slot).into()));
                sources.extend(input.slots().map(|slot| (slot, (source(), input.name.span))));
            }
        }
        sources.into_iter().for_each(|(slot, source)| self.hierarchy.slots[slot.index()].source = Some(source));
        // The contract holds from wherever the plant is when control arrives.
        (self.hierarchy.init, self.hierarchy.assertions, self.hierarchy.time) = Default::default();
        let (assembled, hierarchy) = (self.assemble(), std::mem::take(&mut self.hierarchy));
        if self.diagnostics.errors() == errors && !hierarchy.is_understood(plant) {
            let error = Diagnostic::new(
                "E0213",
                instance.span,
                format!("this contract needs values for the parameters of `{}`", name.text),
            );
            self.report(
                error
                    .related(name.span, "the plant")
                    .help("give them defaults, or put an instance of the plant in the system"),
            );
        }
        (self.diagnostics.errors() == errors).then_some((hierarchy, assembled, plant))
    }
}

/// A controller, which is instance 0, with its plant.
struct Closed<'a> {
    hierarchy: &'a Hierarchy<'a>,
    assembled: Assembled,
    plant: usize,
}

impl Closed<'_> {
    fn clause(&self, id: usize, kind: ClauseKind) -> Predicate {
        self.assembled.lowering.predicate(&self.hierarchy.terms(id).own.condition(kind))
    }

    fn contract(
        mut self,
        name: SmolStr,
        parts: Vec<(SmolStr, Arc<Contract>)>,
        interface: &mut Interface,
    ) -> Result<Contract, Diagnostic> {
        let (hierarchy, terms) = (self.hierarchy, self.hierarchy.terms(0));
        let findings = integrate(hierarchy, 0, interface);
        let (mut doubts, promise) = (findings.doubts, terms.own.condition(ClauseKind::Promise));
        let is_curved = |symbol: Symbol| {
            symbol.kind() == SymbolKind::Rate
                && self.assembled.lowering.term(&Symbol::value(symbol.variable()).into()).as_linear().is_none()
        };
        let curved = terms.own.span(ClauseKind::Promise).filter(|_| promise.mentions(is_curved));
        doubts
            .extend(curved.map(|span| (Aspect::Promise, span, "holds the derivative of a signal that is not linear")));
        let body = if parts.is_empty() {
            Body::Basic(self.basic(interface).into())
        } else {
            Body::Composed(self.composed(parts, findings.passages, interface))
        };
        let entry = |port: &crate::check::terms::Port| {
            interface
                .condition(hierarchy, &port.clauses.condition(ClauseKind::Entry))
                .exists(&|symbol| !interface.is_port(symbol))
                .unwrap_or_default()
        };
        let (entries, settle) =
            (terms.ports(PortKind::In).map(entry).collect(), terms.own.time(ClauseKind::Settle).cloned());
        let promised = Some(self.promise_of_values())
            .filter(|promise| curved.is_none() && !promise.mentions(|symbol| symbol.kind() == SymbolKind::Rate));
        let supervisors = supervise(hierarchy, &mut self.assembled)?;
        let breaches = self.breaches(&supervisors[0], promised.unwrap_or_default());
        Ok(Contract { name, settle, entries, doubts, body, trial: self.assembled.finish(), breaches })
    }

    /// The promise, with the derivatives that have one equation replaced by it.
    fn promise_of_values(&self) -> Predicate {
        let own = self.assembled.network.automata.iter().zip(&self.assembled.instances);
        let own = own.filter(|(automaton, id)| {
            automaton.modes.len() == 1 && (**id >= self.plant || !self.hierarchy.is_composed(0))
        });
        let flows = own.flat_map(|(automaton, _)| automaton.modes[0].flow.conjuncts());
        let equations =
            flows.filter_map(|flow| if let Predicate::Atom(atom) = flow { Some(atom.clone()) } else { None });
        let rates: Vec<_> = self.assembled.network.variable_ids().map(Symbol::rate).collect();
        let solved = eliminate(equations.filter(|atom| atom.relation == crate::math::Relation::Eq).collect(), &rates);
        self.clause(0, ClauseKind::Promise).substitute(&|symbol| solved.get(symbol))
    }

    fn breaches(&mut self, supervisor: &Supervisor, promise: Predicate) -> [Predicate; 5] {
        let (hierarchy, automaton) = (self.hierarchy, supervisor.automaton);
        let time = Term::from(Symbol::value(self.assembled.network.elapsed_time()));
        let (network, lowering) = (&self.assembled.network, &self.assembled.lowering);
        let phases = || {
            supervisor
                .phases
                .iter()
                .enumerate()
                .map(|(at, phase)| (Predicate::At { automaton, mode: ModeId::new(at), holds: true }, phase))
        };
        let running = Predicate::any(phases().filter(|(_, phase)| phase.stage != Stage::Failed).map(|entry| entry.0));
        let broken = |condition: Predicate| Predicate::all([running.clone(), network.negate(&condition)]);
        let late = hierarchy
            .terms(0)
            .own
            .time(ClauseKind::Settle)
            .map(|settle| Atom::at_most(&settle.clone().into(), &time, network.span).into());
        let exits = phases().flat_map(|(place, phase)| {
            let raised = hierarchy
                .terms(phase.leaf)
                .ports(PortKind::Out)
                .enumerate()
                .filter(|(at, _)| phase.raised >> at & 1 == 1);
            raised.map(move |(_, port)| {
                Predicate::all([
                    place.clone(),
                    network.negate(&lowering.predicate(&port.clauses.condition(ClauseKind::Exit))),
                ])
            })
        });
        [
            broken(self.clause(self.plant, ClauseKind::Safe)),
            broken(self.clause(0, ClauseKind::Assume)),
            broken(promise),
            Predicate::all([broken(self.clause(self.plant, ClauseKind::Stable)), late.unwrap_or(Predicate::FALSE)]),
            Predicate::any(exits),
        ]
    }

    fn basic(&self, interface: &mut Interface) -> Loop {
        let (hierarchy, lowering, terms) = (self.hierarchy, &self.assembled.lowering, self.hierarchy.terms(0));
        let slots: Vec<_> = hierarchy.interface(0).into_iter().flat_map(|port| port.slots()).collect();
        let (mut starts, mut kept) = (Vec::new(), Vec::new());
        for port in terms.ports(PortKind::In) {
            // The entry speaks of the outputs that are handed over, which need not be the controller's own.
            let arrival = hierarchy.arrival(0, port);
            let mut same = hierarchy.kept_outputs(0, &arrival);
            same.extend(slots.iter().filter(|slot| hierarchy.declared(**slot).is_input()));
            let is_other = |symbol: Symbol| slots.contains(&symbol.variable()) && !same.contains(&symbol.variable());
            let entry = port.clauses.condition(ClauseKind::Entry).exists(&is_other).unwrap_or_default();
            starts.push(lowering.observation(&Predicate::all([entry, arrival])));
            kept.push(same.into_iter().map(|slot| interface.variable(hierarchy, slot)).collect());
        }
        let alarm = |port: &crate::check::terms::Port| {
            let [condition, exit] =
                [ClauseKind::Alarm, ClauseKind::Exit].map(|kind| lowering.predicate(&port.clauses.condition(kind)));
            let (span, rescue) =
                (port.clauses.span(ClauseKind::Alarm).unwrap_or(port.name.span), port.clauses.time(ClauseKind::Rescue));
            Alarm { name: port.name.text.clone(), span, condition, exit, rescue: rescue.cloned().unwrap_or_default() }
        };
        let value = |slot: &VarId| (interface.variable(hierarchy, *slot), lowering.term(&Symbol::value(*slot).into()));
        let (span, stable): (Span, _) =
            (self.assembled.network.span, hierarchy.terms(self.plant).own.span(ClauseKind::Stable));
        Loop {
            network: Network { init: vec![(Predicate::any(starts.clone()), span)], ..self.assembled.network.clone() },
            starts,
            safe: self.clause(self.plant, ClauseKind::Safe),
            stable: stable.map(|_| self.clause(self.plant, ClauseKind::Stable)),
            assume: self.clause(0, ClauseKind::Assume),
            promise: self.clause(0, ClauseKind::Promise),
            alarms: terms.ports(PortKind::Out).map(alarm).collect(),
            interface: slots.iter().map(value).collect(),
            kept,
        }
    }

    fn composed(
        &self,
        parts: Vec<(SmolStr, Arc<Contract>)>,
        passages: Vec<(Predicate, Predicate)>,
        interface: &mut Interface,
    ) -> Composition {
        let (hierarchy, terms) = (self.hierarchy, self.hierarchy.terms(0));
        let number = |port| hierarchy.port(port).map_or(0, |port| port.1);
        let of_part =
            |port: (usize, Span)| (hierarchy.parts(0).take_while(|part| *part != port.0).count(), number(port));
        let inports = terms
            .ports(PortKind::In)
            .flat_map(|port| terms.connections.iter().filter(|link| link.from == (0, port.name.span)));
        let links = terms.connections.iter().zip(passages).filter(|(link, _)| link.from.0 != 0).map(
            |(link, (leaving, arriving))| {
                let to =
                    if link.to.0 == 0 { LinkEnd::Outport(number(link.to)) } else { LinkEnd::Inport(of_part(link.to)) };
                let updated = link.updates.iter().map(|update| interface.variable(hierarchy, update.0)).collect();
                Link { from: of_part(link.from), to, leaving, arriving, updated }
            },
        );
        let rests_on_promises = terms.connections.iter().any(|link| link.guard.is_some());
        Composition {
            parts,
            inports: inports.map(|link| of_part(link.to)).collect(),
            links: links.collect(),
            rests_on_promises,
        }
    }
}
