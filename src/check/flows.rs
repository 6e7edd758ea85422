//! Finds the state variables that lack a flow.

use rustc_hash::{FxHashMap, FxHashSet};

use super::checker::Checker;
use super::hierarchy::Instance;
use super::lowering::Lowering;
use crate::diagnostic::Diagnostic;
use crate::ir::{Sort, Symbol, Term, VarId};

use crate::syntax::token::quote_name;
use crate::syntax::tree::VariableKind;

impl Checker<'_> {
    /// Every real state variable needs a flow wherever time can pass.
    pub fn check_flows(&mut self, leaders: &[usize]) {
        let mut needs: FxHashMap<usize, Vec<VarId>> = FxHashMap::default();
        let mut givers: FxHashMap<usize, Vec<usize>> = FxHashMap::default();
        for (at, slot) in self.hierarchy.slots.iter().enumerate() {
            let variable = &self.hierarchy.variables[slot.variable];
            if !variable.is_state() || variable.sort != Sort::Real || slot.source.is_some() {
                continue;
            }
            let instance = &self.hierarchy.instances[variable.instance];
            if variable.kind != Some(VariableKind::Shared) {
                needs.entry(variable.instance).or_default().push(VarId::new(at));
            } else if variable.instance == 0 && self.hierarchy.open || instance.misconnected || instance.spoilt {
                givers.entry(leaders[at]).or_default().extend([at, at]);
            } else {
                givers.entry(leaders[at]).or_default();
            }
        }
        for instance in &self.hierarchy.instances {
            let given: FxHashSet<_> = instance
                .behaviour
                .iter()
                .flat_map(|behaviour| &behaviour.rates)
                .map(|(slot, _)| slot.index())
                .collect();
            given
                .into_iter()
                .for_each(|slot| givers.get_mut(&leaders[slot]).into_iter().for_each(|list| list.push(slot)));
        }
        // Where several sharers give flows, only composition can tell whether some are missing.
        for (leader, slots) in givers.into_iter().filter(|(_, slots)| slots.len() < 2) {
            let slot = VarId::new(slots.first().copied().unwrap_or(leader));
            needs.entry(self.hierarchy.declared(slot).instance).or_default().push(slot);
        }
        let mut needs: Vec<_> = needs.into_iter().collect();
        needs.sort_unstable();
        for (instance, mut slots) in needs {
            slots.sort_unstable();
            self.check_flows_of(instance, &slots);
        }
    }

    /// In a flow with cases, a part whose derivative a connected 0 cancels would pass for a condition on values.
    pub fn check_factors(&mut self, lowering: &Lowering) {
        let has_rate = |term: &Term| term.mentions(Symbol::is_rate);
        let flows = self.hierarchy.instances.iter().flat_map(|it| &it.behaviour).flat_map(|it| &it.flow);
        let mut spans = Vec::new();
        for part in flows.flat_map(|flow| flow.conjuncts()) {
            let has_cases = part.as_convex().is_none();
            part.for_each_atom(&mut |atom| {
                if (has_cases || !atom.term.nodes().is_empty()) && has_rate(&atom.term) {
                    let lowered = lowering.term(&atom.term);
                    if !has_rate(&lowered) && (has_cases || lowered.first_condition().is_some()) {
                        spans.push(atom.span);
                    }
                }
            });
        }
        for span in spans {
            let error =
                Diagnostic::new("E0403", span, "this part of a flow has no derivative, once its inputs are put in");
            self.report(error.help("an input that multiplies the derivative is connected to 0"));
        }
    }

    fn check_flows_of(&mut self, id: usize, slots: &[VarId]) {
        let instance: &Instance = &self.hierarchy.instances[id];
        let mut errors = Vec::new();
        let common = &instance.behaviour[0];
        let anywhere: FxHashMap<_, _> =
            instance.behaviour.iter().flat_map(|behaviour| &behaviour.rates).rev().copied().collect();
        let everywhere: FxHashSet<_> = common.rates.iter().map(|rate| rate.0).collect();
        for at in usize::from(!instance.locations.is_empty())..instance.behaviour.len() {
            let (behaviour, location) = (&instance.behaviour[at], at.checked_sub(1).map(|at| instance.locations[at]));
            let stops = common.flow.iter().chain(&behaviour.flow).any(|flow| flow.as_constant() == Some(false));
            if stops
                || common.doubtful_flow
                || behaviour.doubtful_flow
                || instance.undecided
                || location.is_some_and(|location| location.1)
            {
                continue;
            }
            let here: FxHashSet<_> = behaviour.rates.iter().map(|rate| rate.0).collect();
            let mut missing =
                slots.iter().filter(|slot| !here.contains(slot) && !everywhere.contains(slot)).collect::<Vec<_>>();
            missing.dedup_by_key(|slot| self.hierarchy.slots[slot.index()].variable);
            for slot in missing {
                let variable = self.hierarchy.declared(*slot);
                if self.may_have_lost(id, &variable.name.text) {
                    continue;
                }
                let name =
                    format!("{}{}", variable.name.text, variable.shape.suffix(slot.index() - variable.first.index()));
                let help = format!("add `flow {name}' = ...;`: `0` holds it still and `any` leaves it free");
                let still =
                    format!("flow {}{}' = 0;", quote_name(&variable.name.text), &name[variable.name.text.len()..]);
                errors.push(match location.zip(anywhere.get(slot)) {
                    Some(((location, _, body), elsewhere)) => {
                        Diagnostic::new("E0401", location.span, format!("`{name}` has no flow in `{}`", location.text))
                            .related(variable.name.span, "declared here")
                            .related(*elsewhere, "it has one here")
                            .help(help)
                            .append(instance.text, body, &still)
                    }
                    None => Diagnostic::new("E0401", variable.name.span, format!("`{name}` has no flow"))
                        .help(format!("{help}; or declare it `discrete`"))
                        .append(instance.text, instance.definition.body.span, &still),
                });
            }
        }
        self.hierarchy.instances[id].spoilt |= !errors.is_empty();
        errors.into_iter().for_each(|error| self.report(error));
    }
}
