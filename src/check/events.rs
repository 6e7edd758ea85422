//! Follows event connections back to their emitters.

use super::checker::Checker;
use super::hierarchy::{EventSource, Source};
use super::wiring::representatives;
use crate::diagnostic::Diagnostic;
use crate::ir::EventId;

impl Checker<'_> {
    /// For each declared event, the one that it is: the end of its chain of sources, or the
    /// representative of those it is linked to. Its values get that event's as their sources.
    pub fn event_roots(&mut self) -> Vec<usize> {
        let events = &self.hierarchy.events;
        let links = self.hierarchy.event_links.iter().map(|(a, b)| (a.index(), b.index()));
        let mut roots = representatives(events.len(), links, |at| events[at].instance);
        let mut walk_of = vec![usize::MAX; events.len()];
        for start in 0..self.hierarchy.events.len() {
            let (mut chain, mut at) = (Vec::new(), start);
            while let (usize::MAX, Some((EventSource::Event(source), _))) =
                (walk_of[at], self.hierarchy.events[at].source)
            {
                walk_of[at] = start;
                chain.push(at);
                at = source.index();
            }
            if let (true, Some((_, span))) = (walk_of[at] == start, self.hierarchy.events[at].source) {
                let error = Diagnostic::new(
                    "E0309",
                    span,
                    format!("`{}` is connected to itself", self.hierarchy.event_name(EventId::new(at))),
                );
                self.report(error.help("connect it to an event that some transition emits"));
                self.hierarchy.events[at].source = Some((EventSource::Never, span));
            }
            chain.into_iter().for_each(|link| roots[link] = roots[at]);
        }
        for (at, root) in roots.iter().enumerate().filter(|(at, root)| at != *root) {
            let pairs: Vec<_> =
                self.hierarchy.payload(EventId::new(at)).zip(self.hierarchy.payload(EventId::new(*root))).collect();
            for (own, source) in pairs {
                let wire = Source::Wire(self.hierarchy.slots[source.index()].term.clone());
                self.hierarchy.slots[own.index()].source = Some((wire, self.hierarchy.events[at].name.span));
            }
        }
        roots
    }
}
