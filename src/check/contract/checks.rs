//! Runs the checks on controllers: on each by itself, and on how a system holds them.

use super::departures::warnings;
use super::integration::integrate;
use super::supervisor::Supervisor;
use crate::check::assemble::Assembled;
use crate::check::checker::Checker;
use crate::check::hierarchy::Hierarchy;
use crate::diagnostic::Diagnostic;
use crate::ir::{Network, Predicate, Symbol};

impl Checker<'_> {
    /// Checks every controller of the hierarchy in hand, and keeps the findings for its contract.
    pub fn check_controllers(&mut self) {
        let controllers: Vec<_> =
            (0..self.hierarchy.instances.len()).rev().filter(|id| self.hierarchy.is_controller(*id)).collect();
        for id in controllers {
            if self.hierarchy.is_understood(id) {
                self.check_structure(id);
            }
            if self.hierarchy.is_understood(id) && self.spend(256, self.hierarchy.instances[id].span).is_some() {
                let (findings, errors) = integrate(&self.hierarchy, id, &mut self.interface);
                self.hierarchy.terms.entry(id).or_default().findings = findings;
                errors.into_iter().for_each(|error| self.report(error));
            }
        }
    }

    /// Finishes the network of a system, and warns of what the contracts of its controllers do not cover.
    pub fn finish_system(&mut self, hierarchy: &Hierarchy, assembled: &mut Assembled) {
        for id in hierarchy.outermost_controllers() {
            let instance = &hierarchy.instances[id];
            let Some(item) = self.plant_of(instance.definition, instance.item.module) else { continue };
            let plant = hierarchy.plants(assembled, id, item).first().copied();
            warnings(hierarchy, assembled, id, plant).into_iter().for_each(|warning| self.report(warning));
        }
        let initial = hierarchy.outermost_controllers().next().map(|_| initial_states(&assembled.network));
        let initial = initial.unwrap_or_default();
        for supervisor in assembled.finish(hierarchy).map_err(|error| self.report(error)).unwrap_or_default() {
            unstarted(hierarchy, assembled, &initial, &supervisor).into_iter().for_each(|warning| self.report(warning));
        }
    }
}

/// What holds at the start, whatever the locations are.
fn initial_states(network: &Network) -> Predicate {
    let lines = network.init.iter().flat_map(|line| line.0.conjuncts()).filter(|part| part.automata().is_empty());
    let alone = network.automata.iter().filter(|automaton| automaton.modes.len() == 1);
    Predicate::all(lines.chain(alone.map(|automaton| &automaton.modes[0].invariant)).cloned())
}

fn unstarted(
    hierarchy: &Hierarchy,
    Assembled { network, slots, .. }: &Assembled,
    initial: &Predicate,
    Supervisor { automaton, entries, .. }: &Supervisor,
) -> Option<Diagnostic> {
    let is_inner = |symbol: Symbol| {
        hierarchy.instances[hierarchy.declared(slots[symbol.variable().index()]).instance].in_controller
    };
    if entries.mentions(is_inner) {
        return None;
    }
    let example = network.show_example(Predicate::all([initial.clone(), network.negate(entries)]), entries)?;
    let span = network.automata[automaton.index()].span;
    let warning = Diagnostic::new("W0507", span, "no inport admits some initial states, so no run starts in them");
    Some(warning.notes(example).help("narrow `init`, or add an inport"))
}
