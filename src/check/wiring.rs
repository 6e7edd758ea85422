//! Once every line is read: what is left unconnected, or driven twice.

use petgraph::unionfind::UnionFind;

use super::checker::Checker;
use super::connect::driven_twice;
use super::hierarchy::{EventSource, Source};
use crate::diagnostic::Diagnostic;
use crate::ir::{EventId, VarId};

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
        let local = instance.local_name();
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
}
