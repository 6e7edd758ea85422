//! `<->`: shared variables and events that are one and the same.

use super::checker::{Checker, Scope};
use super::connect::Side;
use super::names::Place;
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::Expr;

impl Checker<'_> {
    /// `connect a <-> b`
    pub fn link(&mut self, own: usize, ends: &[Expr], scope: &Scope) {
        let mut places = Vec::new();
        for end in ends {
            let place = self.place(end, scope).and_then(|place| match self.declaration(&place) {
                _ if self.side(&place, own) == Side::Shared => Some(place),
                Some((name, declared)) => {
                    let error =
                        Diagnostic::new("E0303", end.span, format!("`{name}` is not shared, so `<->` cannot link it"));
                    self.fail(
                        error
                            .related(declared, "declared here")
                            .help("connect a source to an input with `->`, or declare it `shared`"),
                    )
                }
                None => self.misplaced(end.span, "a shared variable or event", &place),
            });
            places.push(place);
        }
        let linked: Vec<_> = places
            .windows(2)
            .zip(ends.windows(2))
            .map(|(pair, ends)| self.link_pair(pair[0].as_ref()?, pair[1].as_ref()?, ends[0].span, ends[1].span))
            .collect();
        places
            .windows(2)
            .filter_map(|pair| pair[0].as_ref().zip(pair[1].as_ref()))
            .for_each(|(a, b)| self.draw(own, a, b, true));
        if linked.contains(&None) {
            ends.iter().for_each(|end| self.excuse(own, end));
        }
    }

    fn link_pair(&mut self, a: &Place, b: &Place, first: Span, span: Span) -> Option<()> {
        let (code, what) = match (a, b) {
            (Place::Event(a), Place::Event(b)) => {
                self.same_values(*a, *b, span).and_then(|()| self.same_values(*b, *a, span))?;
                self.hierarchy.event_links.push((*a, *b));
                return Some(());
            }
            (Place::Variable(a), Place::Variable(b)) if a.shape != b.shape => ("E0306", "shape"),
            (Place::Variable(a), Place::Variable(b))
                if self.hierarchy.variables[a.variable].sort != self.hierarchy.variables[b.variable].sort =>
            {
                ("E0305", "type")
            }
            (Place::Variable(a), Place::Variable(b)) => {
                self.hierarchy.slot_links.extend(a.slots().zip(b.slots()));
                return Some(());
            }
            _ => ("E0304", "kind"),
        };
        let ((a, a_declared), (b, b_declared)) = self.declaration(a).zip(self.declaration(b))?;
        let error =
            Diagnostic::new(code, span, format!("`{a}` and `{b}` differ in {what}")).related(first, "linked to this");
        self.fail(
            error
                .related(a_declared, "one is declared here")
                .related(b_declared, "and the other here")
                .help("linked names are one and the same, so declare them alike"),
        )
    }
}
