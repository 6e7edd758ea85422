//! What a proof takes for granted, and only the closed loop can show. Where a premise fails, the
//! claims that rest on it are in doubt.

use super::arrival::Arrival;
use super::boundary::{boundary, has_choice};
use super::closed::Closed;
use super::departures::departures_of_part;
use crate::check::terms::Connection;
use crate::ir::{Aspect, Caveat, Predicate, Role, Symbol, VarId};
use crate::source::Span;
use crate::syntax::tree::{ClauseKind, PortKind};

impl Closed<'_> {
    pub fn doubts(&self) -> Vec<Caveat> {
        let own = &self.hierarchy.terms(0).own;
        let curved = own.span(ClauseKind::Promise).filter(|_| self.promise().is_none());
        let mut narrow = vec![(Aspect::Promise, curved, "holds the derivative of a signal that is not linear")];
        let (stray, may_leave) = (self.stray_integer(), "has a source that may leave its range");
        narrow.push((Aspect::Settle, stray, may_leave));
        if self.hierarchy.is_composed(0) {
            narrow.extend([Aspect::Assume, Aspect::Promise, Aspect::Ports].map(|aspect| (aspect, stray, may_leave)));
            let blurred = self.blurred_guard();
            let why =
                "has a guard that is also taken where a variable is about to jump, which the interfaces do not show";
            narrow.extend([Aspect::Ports, Aspect::Settle].map(|aspect| (aspect, blurred, why)));
            let loud = self.loud_alarms().first().map(|alarm| alarm.1);
            narrow.push((
                Aspect::Ports,
                loud,
                "can hold as control arrives, for all that the entry and the part's `assume` say",
            ));
            narrow.push((
                Aspect::InBounds,
                self.unproved_bound(),
                "has bounds that do not follow from each part's `assume` and bounds",
            ));
        }
        let general = [
            (self.inner_controller(), "is a controller with parts inside the plant, which a contract cannot follow"),
            (self.urgent_upon_open(), "is urgent upon an event that neither the controller nor its plant emits"),
            (
                self.stray_part(),
                "wires an event or a shared variable of a part otherwise than the part's contract does, which is to the plant and by name",
            ),
            (
                self.narrower_bound(),
                "has bounds that those of the whole do not imply, and the part is proved only within its own",
            ),
            (
                self.unsteady_entry(),
                "is tested before the handover, and holds a variable that can jump in it, such as an input that follows the outputs at once",
            ),
            (self.unwired, "is shared, or differs in type or shape from its namesake, so the contract cannot wire it"),
        ];
        let general = general.into_iter().flat_map(|(span, reason)| Aspect::ALL.map(|aspect| (aspect, span, reason)));
        narrow.into_iter().chain(general).filter_map(|(aspect, span, reason)| Some((aspect, span?, reason))).collect()
    }

    fn implies(&self, given: &Predicate, wanted: &Predicate) -> bool {
        Predicate::all([given.clone(), self.assembled.network.negate(wanted)]).is_empty()
    }

    fn inputs(&self, id: usize) -> impl Iterator<Item = VarId> {
        self.hierarchy.interface(id).into_iter().filter(|port| port.is_input()).flat_map(|port| port.slots())
    }

    /// The inputs of the controller or of a part that the plant drives, or else those that it does not.
    fn inputs_from_plant(&self, id: usize, is_driven: bool) -> impl Iterator<Item = VarId> {
        let is_wanted = move |whole: VarId| self.is_driven(whole) == is_driven;
        self.inputs(id).filter(move |slot| self.hierarchy.counterpart(0, *slot).is_some_and(is_wanted))
    }

    /// The controller's alarms that are not shown to be off on entry (condition 2 of Theorem 2). A part's
    /// `assume` holds from the instant at which it starts.
    pub fn loud_alarms(&self) -> Vec<(Predicate, Span)> {
        let (hierarchy, terms) = (&self.hierarchy, self.hierarchy.terms(0));
        let is_loud = |alarm: &Predicate| {
            terms.ports(PortKind::In).any(|port| {
                let id = (0, port.name.span);
                let part = terms.connections.iter().find(|link| link.from == id).map(|link| link.to.0);
                let assumed = part.map(|part| self.clause(part, ClauseKind::Assume));
                let entry = hierarchy.arrival(id).map(|arrival| self.after_entry(&arrival, alarm));
                !Predicate::all(entry.into_iter().chain(assumed).chain([alarm.clone()])).is_empty()
            })
        };
        let alarms = terms.ports(PortKind::Out).map(|port| {
            let span = port.clauses.span(ClauseKind::Alarm).unwrap_or(port.name.span);
            (self.lowered(&port.clauses.condition(ClauseKind::Alarm)), span)
        });
        alarms.filter(|(alarm, _)| is_loud(alarm)).collect()
    }

    /// What is known from an entry once control has arrived, for use together with `later`. Disturbances and
    /// the plant's algebraic variables may take other values in the handover, so the two must not share them.
    pub fn after_entry(&self, arrival: &Arrival, later: &Predicate) -> Predicate {
        let (hierarchy, network) = (&self.hierarchy, &self.assembled.network);
        let entry = self.lowered(&arrival.remains(hierarchy, 0));
        let is_free = |symbol: Symbol| {
            network.variable(symbol.variable()).role == Role::Algebraic && {
                let declared = hierarchy.declared(self.assembled.slots[symbol.variable().index()]);
                declared.is_input() || declared.instance >= self.plant
            }
        };
        let is_algebraic = |symbol: Symbol| network.variable(symbol.variable()).role == Role::Algebraic;
        if !entry.mentions(is_free) || !later.mentions(is_algebraic) {
            return entry;
        }
        let of_plant = network.automata.iter().zip(&self.assembled.instances).filter(|(_, id)| **id >= self.plant);
        let ties = of_plant.map(|(automaton, _)| {
            Predicate::any(automaton.modes.iter().map(|mode| {
                Predicate::all(mode.invariant.conjuncts().iter().filter(|part| part.mentions(is_free)).cloned())
            }))
        });
        let known = Predicate::all(ties.chain([self.in_bounds(self.inputs_from_plant(0, false)), entry.clone()]));
        known.exists(&is_free).or_else(|| entry.exists(&is_free)).unwrap_or_default()
    }

    /// An `int` that the interfaces take to be in its range, and that may not be.
    fn stray_integer(&self) -> Option<Span> {
        let (hierarchy, assembled) = (&self.hierarchy, &self.assembled);
        let is_trusted = |slot: &VarId| {
            hierarchy.declared(*slot).instance < self.plant
                && (hierarchy.is_interface(*slot) || assembled.slots.binary_search(slot).is_ok())
        };
        let mut slots = (0..hierarchy.slots.len()).map(VarId::new).filter(is_trusted);
        Some(hierarchy.declared(slots.find(|slot| !assembled.keeps_range(hierarchy, *slot))?).name.span)
    }

    /// The boundary of a guard takes in the states at which an equation makes an input or an output jump. The
    /// interfaces may rule the guard out there, by what the part's `exit` and `assume` say of that variable.
    fn blurred_guard(&self) -> Option<Span> {
        let (hierarchy, assembled) = (&self.hierarchy, &self.assembled);
        let is_blurred = |link: &Connection, leaf: usize| {
            let exit = hierarchy.port(link.from).map(|(port, _)| port.clauses.condition(ClauseKind::Exit));
            let assumed = hierarchy.terms(link.from.0).own.condition(ClauseKind::Assume);
            let known = hierarchy.seen(leaf, &Predicate::all(exit.into_iter().chain([assumed])), &[]);
            let jumps = |symbol: Symbol| assembled.lowering.term(&symbol.into()).first_condition().is_some();
            let (guard, lowered) = (hierarchy.guard(leaf, link, assembled), assembled.lowering.predicate(&known));
            has_choice(&guard)
                && known.mentions(jumps)
                && !Predicate::all([boundary(&assembled.network, &guard), lowered]).is_empty()
        };
        let is_leaf = |id: &usize| hierarchy.is_controller(*id) && !hierarchy.is_composed(*id);
        let mut guarded = hierarchy.terms(0).connections.iter().filter(|link| link.guard.is_some());
        let leaves = |link: &Connection| hierarchy.family(link.from.0).into_iter().filter(is_leaf);
        guarded.find(|link| leaves(link).any(|leaf| is_blurred(link, leaf))).map(|link| link.span)
    }

    /// An input of a whole that the plant drives, and that some part may let out of its bounds.
    fn unproved_bound(&self) -> Option<Span> {
        let known = self.hierarchy.parts(0).map(|part| {
            Predicate::all([self.clause(part, ClauseKind::Assume), self.in_bounds(self.inputs_from_plant(part, true))])
        });
        let known = Predicate::any(known);
        let open = self.inputs_from_plant(0, true).find(|slot| !self.implies(&known, &self.in_bounds([*slot])))?;
        Some(self.hierarchy.declared(open).name.span)
    }

    /// A disturbance of a part that can leave the part's bounds within those of the whole.
    fn narrower_bound(&self) -> Option<Span> {
        let given = self.in_bounds(self.inputs_from_plant(0, false));
        let mut inputs = self.hierarchy.parts(0).flat_map(|part| self.inputs_from_plant(part, false));
        Some(self.hierarchy.declared(inputs.find(|slot| !self.implies(&given, &self.in_bounds([*slot])))?).name.span)
    }

    fn stray_part(&self) -> Option<Span> {
        let mut parts = self.hierarchy.parts(0);
        parts
            .find_map(|part| Some(departures_of_part(&self.hierarchy, &self.assembled, part, self.plant).first()?.span))
    }

    /// The parts of such a controller would all be in control at once.
    fn inner_controller(&self) -> Option<Span> {
        let inner = self.hierarchy.outermost_controllers().find(|id| *id != 0 && self.hierarchy.is_composed(*id))?;
        Some(self.hierarchy.instances[inner].span)
    }

    /// An open event is always on offer, so an urgent step upon it stops time. Whatever emits it in a
    /// system may let time pass.
    fn urgent_upon_open(&self) -> Option<Span> {
        let mut caused: Vec<_> = self.open_events.iter().map(|event| self.assembled.events[event.index()]).collect();
        let (edges, mut at) = (self.assembled.network.edges(), 0);
        while let Some(&event) = caused.get(at) {
            for edge in edges.clone().filter(|edge| edge.upon.or(edge.sync) == Some(event)) {
                if edge.urgent {
                    return Some(edge.span);
                }
                caused.extend(edge.emit.or(edge.sync).filter(|next| !caused.contains(next)));
            }
            at += 1;
        }
        None
    }

    /// A part is proved from the states that meet its entry as it starts. So an entry that is tested
    /// before a handover may hold only outputs, which [`Arrival::remains`] accounts for, and what the
    /// handover leaves alone.
    fn unsteady_entry(&self) -> Option<Span> {
        let hierarchy = &self.hierarchy;
        hierarchy.terms(0).connections.iter().filter(|link| link.from.0 != 0 && link.to.0 != 0).find_map(|link| {
            let arrival = hierarchy.arrival(link.to)?;
            let jumping = self.jumping_inputs(link, &arrival);
            let is_unsteady = |symbol: Symbol| {
                let (slot, declared) = (symbol.variable(), hierarchy.declared(symbol.variable()));
                match hierarchy.is_interface(slot) {
                    true => hierarchy.counterpart(0, slot).is_some_and(|whole| jumping.contains(&whole)),
                    false => !declared.is_state() || !hierarchy.is_composed(declared.instance),
                }
            };
            let mut span = None;
            hierarchy.seen(0, &arrival.entry, &[]).for_each_atom(&mut |atom| {
                span = span.or(atom.term.mentions(is_unsteady).then_some(atom.span));
            });
            span
        })
    }

    /// The slots of the controller's inputs that a handover can change. States keep their values, so
    /// these are the inputs that equations or invariants tie to an output that changes, or to an
    /// invariant that the next part brings.
    pub fn jumping_inputs(&self, link: &Connection, arrival: &Arrival) -> Vec<VarId> {
        let (hierarchy, network, lowering) = (&self.hierarchy, &self.assembled.network, &self.assembled.lowering);
        let is_kept =
            |slot: &VarId| arrival.keeps(hierarchy, *slot) && link.updates.iter().all(|update| update.0 != *slot);
        let outputs = hierarchy.interface(0).into_iter().filter(|port| !port.is_input()).flat_map(|port| port.slots());
        let mut jumping: Vec<_> =
            outputs.filter(|slot| !is_kept(slot)).filter_map(|slot| lowering.variable(slot)).collect();
        let (family, mut ties) = (hierarchy.family(arrival.leaf), Vec::new());
        for (automaton, instance) in network.automata.iter().zip(&self.assembled.instances) {
            for part in automaton.modes.iter().flat_map(|mode| mode.invariant.conjuncts()) {
                let mut tied = part.variables();
                tied.retain(|variable| network.variable(*variable).role == Role::Algebraic);
                if family.contains(instance) { jumping.extend(tied) } else { ties.push(tied) }
            }
        }
        while let Some(at) = ties.iter().position(|tied| tied.iter().any(|variable| jumping.contains(variable))) {
            jumping.extend(ties.swap_remove(at));
        }
        let jumps = |symbol: Symbol| jumping.contains(&symbol.variable());
        self.inputs(0).filter(|slot| lowering.term(&Symbol::value(*slot).into()).mentions(jumps)).collect()
    }
}
