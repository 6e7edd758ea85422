//! A closed loop as ordinary automata, with the states that break each claim, for a search by simulation.

use super::closed::Closed;
use super::supervisor::{Stage, Supervisor};
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::math::Relation;
use crate::syntax::tree::{ClauseKind, PortKind};

impl Closed<'_> {
    /// The network, which has a clock for elapsed time, and the breaches by aspect.
    pub fn trial(mut self) -> Result<(Network, [Predicate; Aspect::ALL.len()]), Diagnostic> {
        let promise = self.promise_of_values().unwrap_or_default();
        let supervisor = self.assembled.finish(&self.hierarchy)?.swap_remove(0);
        let time = Symbol::value(self.assembled.network.elapsed_time()).into();
        // A run of a loop that is not fully wired shows nothing.
        let breaches = self.breaches(&supervisor, promise, &time);
        let breaches = breaches.map(|breach| Predicate::all([breach, self.unwired.is_none().into()]));
        let mut network = self.assembled.network;
        network.signals.retain(|signal| !signal.term.mentions(|symbol| supervisor.timers.contains(&symbol.variable())));
        Ok((network, breaches))
    }

    /// The promise, if each derivative in it has one equation that always holds, to replace it by.
    fn promise_of_values(&self) -> Option<Predicate> {
        let own = self.assembled.network.automata.iter().zip(&self.assembled.instances);
        let own = own.filter(|(automaton, id)| {
            automaton.modes.len() == 1 && (**id >= self.plant || !self.hierarchy.is_composed(0))
        });
        let flows = own.flat_map(|(automaton, _)| automaton.modes[0].flow.conjuncts());
        let equations =
            flows.filter_map(|flow| if let Predicate::Atom(atom) = flow { Some(atom.clone()) } else { None });
        let rates: Vec<_> = self.assembled.network.variable_ids().map(Symbol::rate).collect();
        let solved = eliminate(equations.filter(|atom| atom.relation == Relation::Eq).collect(), &rates);
        let promise = self.promise()?.substitute(&|symbol| solved.get(symbol));
        (!promise.mentions(Symbol::is_rate)).then_some(promise)
    }

    fn breaches(&self, supervisor: &Supervisor, promise: Predicate, time: &Term) -> [Predicate; Aspect::ALL.len()] {
        let (hierarchy, network, automaton) = (&self.hierarchy, &self.assembled.network, supervisor.automaton);
        let place = |at| Predicate::At { automaton, mode: ModeId::new(at), holds: true };
        let phases = supervisor.phases.iter().enumerate();
        let running =
            Predicate::any(phases.clone().filter(|entry| entry.1.stage != Stage::Failed).map(|entry| place(entry.0)));
        let broken = |condition: Predicate| Predicate::all([running.clone(), network.negate(&condition)]);
        let settle = hierarchy.terms(0).own.time(ClauseKind::Settle);
        let late = settle.map(|settle| Atom::at_most(&settle.clone().into(), time, network.span).into());
        let mut ports = vec![supervisor.misses.clone()];
        for (at, phase) in phases {
            let outports = hierarchy.terms(phase.leaf).ports(PortKind::Out).enumerate();
            for (_, port) in outports.filter(|(bit, _)| phase.raised >> bit & 1 == 1) {
                for (outlet, guard) in hierarchy.outlets(0, (phase.leaf, port.name.span), &self.assembled) {
                    let exit = hierarchy.port(outlet).map(|(port, _)| port.clauses.condition(ClauseKind::Exit));
                    let outside = network.negate(&self.lowered(&exit.unwrap_or_default()));
                    ports.push(Predicate::all([place(at), guard, outside]));
                }
            }
        }
        let at_once = Atom::at_most(time, &0.into(), network.span).into();
        let alarms = Predicate::any(self.loud_alarms().into_iter().map(|alarm| alarm.0));
        ports.push(Predicate::all([alarms, supervisor.starts.clone(), at_once]));
        [
            broken(self.plant_clause(ClauseKind::Safe)),
            broken(self.clause(0, ClauseKind::Assume)),
            broken(promise),
            Predicate::all([broken(self.plant_clause(ClauseKind::Stable)), late.unwrap_or(Predicate::FALSE)]),
            Predicate::any(ports),
            broken(self.in_bounds(self.bounded_inputs())),
        ]
    }
}
