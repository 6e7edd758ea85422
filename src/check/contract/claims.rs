//! States each contract once, under a name of its own, with an assertion for each of its claims.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use smol_str::{SmolStr, format_smolstr};

use super::closed::Closed;
use crate::check::assemble::Assembled;
use crate::check::checker::Checker;
use crate::check::hierarchy::{Hierarchy, Instance};
use crate::check::program::Item;
use crate::ir::{Aspect, Assertion, Body, Claim, Contract};
use crate::source::Span;
use crate::syntax::tree::ClauseKind;

/// The contracts of one program.
#[derive(Default)]
pub struct Library {
    /// By the controller's definition, which names one plant, and the arguments of both.
    known: FxHashMap<(Item, String), Arc<Contract>>,
    names: FxHashSet<SmolStr>,
    /// Parts before their wholes.
    pub assertions: Vec<Assertion>,
}

/// The plant of a closed loop.
#[derive(Clone, Copy)]
struct Plant<'a> {
    item: Item,
    /// The instance whose arguments it takes.
    like: Option<&'a Instance<'a>>,
    /// Whether the controller is proved against other arguments too.
    has_rivals: bool,
}

impl Plant<'_> {
    fn arguments(&self) -> String {
        format!("{:?}", self.like.map_or(&[][..], |like| &like.arguments))
    }
}

impl Library {
    /// The name of the definition, and where that does not tell which is meant, the instances too.
    fn name(&mut self, outer: &Hierarchy, id: usize, plant: Plant) -> SmolStr {
        let (instance, root) = (&outer.instances[id], &outer.instances[0].definition.name.text);
        let (name, mut labels) = (&instance.definition.name.text, vec![instance.path.clone()]);
        if outer.open {
            labels[0] = if id == 0 { "defaults".into() } else { format_smolstr!("{root}.{}", instance.path) };
        }
        labels.extend(plant.like.filter(|_| plant.has_rivals).map(|like| like.path.clone()));
        let labels = labels.join(", ");
        let plain = Some(name.clone()).filter(|_| !plant.has_rivals).into_iter();
        let numbered = (2..).map(|number| format_smolstr!("{name}({labels}, {number})"));
        let mut choices = plain.chain([format_smolstr!("{name}({labels})")]).chain(numbered);
        choices.find(|choice| self.names.insert(choice.clone())).unwrap_or_default()
    }
}

impl<'p> Checker<'p> {
    /// States the contracts of all controllers in a hierarchy that has no error.
    pub fn state_contracts(&mut self, outer: &Hierarchy<'p>, assembled: &Assembled, library: &mut Library) {
        let instances = &outer.instances;
        for id in outer.outermost_controllers().filter(|id| outer.is_understood(*id)) {
            let Some(item) = self.plant_of(instances[id].definition, instances[id].item.module) else { continue };
            let (mut seen, plant) = (FxHashSet::default(), |like| Plant { item, like, has_rivals: false });
            let found = outer.plants(assembled, id, item).into_iter().map(|like| plant(Some(&instances[like])));
            let mut plants: Vec<_> = found.filter(|plant| seen.insert(plant.arguments())).collect();
            plants.extend(seen.is_empty().then(|| plant(None)));
            for plant in plants {
                self.contract(outer, id, Plant { has_rivals: seen.len() > 1, ..plant }, library);
            }
        }
    }

    fn contract(
        &mut self,
        outer: &Hierarchy<'p>,
        id: usize,
        plant: Plant,
        library: &mut Library,
    ) -> Option<Arc<Contract>> {
        let (instance, findings) = (&outer.instances[id], &outer.terms(id).findings);
        let key = (instance.item, format!("{:?} {}", instance.arguments, plant.arguments()));
        if let Some(known) = library.known.get(&key) {
            return Some(known.clone());
        }
        let local = |part: usize| SmolStr::from(outer.instances[part].local_name());
        let parts = outer.parts(id).map(|part| Some((local(part), self.contract(outer, part, plant, library)?)));
        let parts = parts.collect::<Option<Vec<_>>>()?;
        let closed = self.close(instance, plant.item, plant.like)?;
        let body = match parts.is_empty() {
            true => Body::Basic(closed.basic(&mut self.interface).into()),
            false => Body::Composed(closed.composed(parts, &findings.passages, &mut self.interface)),
        };
        let (entries, spans) = (closed.entries(&mut self.interface), claim_spans(&closed));
        let doubts = [findings.doubts.clone(), closed.doubts()].concat();
        let (trial, breaches) = closed.trial().map_err(|error| self.report(error)).ok()?;
        let (id, name, settle) = (
            library.known.len(),
            library.name(outer, id, plant),
            outer.terms(id).own.time(ClauseKind::Settle).cloned(),
        );
        let contract = Arc::new(Contract { id, name, settle, entries, doubts, body, trial, breaches });
        for (aspect, span) in Aspect::ALL.into_iter().zip(spans) {
            let (name, claim) =
                (format_smolstr!("{}.{}", contract.name, aspect.name()), Claim::Contract(contract.clone(), aspect));
            library.assertions.extend(span.map(|span| Assertion { name, span, claim, within: None, implicit: true }));
        }
        library.known.insert(key, contract.clone());
        Some(contract)
    }
}

/// By aspect, the line that makes the claim, if one does.
fn claim_spans(closed: &Closed) -> [Option<Span>; Aspect::ALL.len()] {
    let (hierarchy, own) = (&closed.hierarchy, &closed.hierarchy.terms(0).own);
    [
        hierarchy.terms(closed.plant).own.span(ClauseKind::Safe),
        own.span(ClauseKind::Assume),
        own.span(ClauseKind::Promise),
        own.span(ClauseKind::Settle),
        Some(hierarchy.instances[0].definition.name.span),
        closed.bounded_inputs().next().map(|slot| hierarchy.declared(slot).name.span),
    ]
}
