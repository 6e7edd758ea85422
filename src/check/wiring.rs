//! Once every line is read: what is left unconnected, driven twice, or without a flow.

use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::checker::Checker;
use super::connect::driven_twice;
use super::hierarchy::{EventSource, Instance, Source};
use crate::diagnostic::Diagnostic;
use crate::ir::{EventId, Sort, VarId};

use crate::syntax::token::quote_name;
use crate::syntax::tree::{EventKind, Name, VariableKind};

/// For each index, the one that stands for all those linked to it: the outermost, then the first.
pub fn representatives(
    count: usize,
    links: impl Iterator<Item = (usize, usize)>,
    instance: impl Fn(usize) -> usize,
) -> Vec<usize> {
    let mut sets = UnionFind::new(count);
    for (a, b) in links {
        sets.union(a, b);
    }
    let mut best: Vec<usize> = (0..count).collect();
    for at in 0..count {
        let root = sets.find_mut(at);
        best[root] = std::cmp::min_by_key(best[root], at, |at| (instance(*at), *at));
    }
    (0..count).map(|at| best[sets.find_mut(at)]).collect()
}

impl Checker<'_> {
    /// Gives each linked shared slot its representative as a source.
    pub fn check_wiring(&mut self) {
        let hierarchy = &self.hierarchy;
        let links = hierarchy.slot_links.iter().map(|(a, b)| (a.index(), b.index()));
        let leaders = representatives(hierarchy.slots.len(), links, |at| hierarchy.declared(VarId::new(at)).instance);
        self.check_flows(&leaders);
        for (at, leader) in leaders.into_iter().enumerate() {
            self.check_slot(VarId::new(at));
            if at != leader {
                let span = self.hierarchy.declared(VarId::new(at)).name.span;
                self.hierarchy.slots[at].source = Some((Source::Wire(self.hierarchy.slots[leader].term.clone()), span));
            }
        }
        (0..self.hierarchy.events.len()).for_each(|at| self.check_event(EventId::new(at)));
    }

    fn check_slot(&mut self, id: VarId) {
        let (slot, variable) = (&self.hierarchy.slots[id.index()], self.hierarchy.declared(id));
        match (&slot.source, slot.written) {
            (Some((_, span)), Some(written)) if !self.hierarchy.instances[variable.instance].undecided => {
                self.report(driven_twice(&variable.name.text, *span, written, "flow or update"));
            }
            (None, _) if variable.kind == Some(VariableKind::Input) => {
                let (instance, name) = (variable.instance, variable.name.clone());
                let is_open = slot.bounds.is_some() || self.may_be_open(instance);
                self.hierarchy.slots[id.index()].source =
                    Some((if is_open { Source::Open } else { Source::Unknown }, name.span));
                if !is_open {
                    self.unconnected(instance, &name, "give it bounds with `in [low, high]`");
                }
            }
            _ => {}
        }
    }

    fn check_event(&mut self, id: EventId) {
        let event = &self.hierarchy.events[id.index()];
        let (instance, name) = (event.instance, event.name.clone());
        match (event.source, event.raised) {
            (Some((_, span)), Some(raised)) if !self.hierarchy.instances[instance].undecided => {
                self.report(driven_twice(&name.text, span, raised, "`emit`"))
            }
            (None, _) if event.kind == EventKind::Input => {
                self.hierarchy.events[id.index()].source = Some((EventSource::Open, name.span));
                if !self.may_be_open(instance) {
                    self.unconnected(instance, &name, "connect `false` to it if it never occurs");
                }
            }
            _ => {}
        }
    }

    fn may_be_open(&self, instance: usize) -> bool {
        self.hierarchy.instances[instance].compared || instance == 0 && self.hierarchy.open
    }

    fn unconnected(&mut self, id: usize, name: &Name, other_repair: &str) {
        self.faults += 1;
        self.hierarchy.instances[id].spoilt = true;
        let instance = &self.hierarchy.instances[id];
        let Some(parent) = instance.parent else {
            let error = Diagnostic::new(
                "E0307",
                name.span,
                format!("nothing can drive `{}`, an input of the system", name.text),
            );
            return self.report(
                error.help("a system's only inputs are disturbances with bounds, as in `input u in [-1, 1];`"),
            );
        };
        let local = instance.path.rsplit('.').next().unwrap_or("");
        let is_excused = instance.misconnected || self.hierarchy.instances[parent].undecided;
        if is_excused
            || self.may_have_lost(parent, local.split('[').next().unwrap_or(""))
            || self.may_have_lost(parent, &name.text)
        {
            return;
        }
        let parent = &self.hierarchy.instances[parent];
        let line = format!("connect any -> {local}.{};", name.text);
        let error =
            Diagnostic::new("E0307", instance.span, format!("the input `{local}.{}` is not connected", name.text))
                .related(name.span, "declared here")
                .help(format!("connect a source to it, {other_repair}, or leave it open with `{line}`"));
        self.report(error.append(parent.text, parent.definition.body.span, &line));
    }

    /// Every real state variable needs a flow wherever time can pass.
    fn check_flows(&mut self, leaders: &[usize]) {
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
