//! A flat automaton with the variables and labels that it needs, and a name for everything.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::{ascii, distinct};
use super::states::Set;
use crate::ir::{Atom, Effect, EventId, Flat, Location, Network, Role, Symbol, Term, VarId};

pub struct Automaton<'a> {
    pub network: &'a Network,
    pub flat: &'a Flat,
    pub name: String,
    /// By variable, and then for each extra one. Empty if it is not written.
    pub variables: Vec<String>,
    /// The same for events.
    pub labels: Vec<String>,
    pub locations: Vec<String>,
    pub starts: Vec<Set>,
    /// The names that differ from those in the model, with the model's.
    renamed: Vec<(String, String)>,
}

/// Each effect once.
pub fn effects(flat: &Flat) -> impl Iterator<Item = &Effect> {
    let mut seen = FxHashSet::default();
    let all = flat.transitions.iter().flat_map(|list| list.iter()).map(|transition| &transition.effect);
    all.filter(move |effect| seen.insert(Arc::as_ptr(effect))).map(|effect| &**effect)
}

/// Every term that is written for a flat automaton and some sets of its states, with repeats.
pub fn terms<'a>(flat: &'a Flat, sets: &'a [Set]) -> impl Iterator<Item = &'a Term> {
    let of_atoms = |atoms: &'a [Atom]| atoms.iter().map(|atom| &atom.term);
    let of_values = |values: &'a [(VarId, Term)]| values.iter().map(|value| &value.1);
    let locations = flat
        .locations
        .iter()
        .flat_map(move |it| of_atoms(&it.invariant).chain(of_atoms(&it.rate_constraints)).chain(of_values(&it.rates)));
    let effects = effects(flat)
        .flat_map(move |it| of_atoms(&it.guard).chain(of_atoms(&it.relation)).chain(of_values(&it.assignments)));
    let sets = flat.starts.iter().map(|start| &start.constraints).chain(sets.iter().map(|set| &set.1));
    locations.chain(effects).chain(sets.flat_map(move |atoms| of_atoms(atoms)))
}

/// How many variables a flat automaton needs.
pub fn variable_count(network: &Network, flat: &Flat) -> usize {
    Automaton::new(network, flat, &[], &[]).declared().count()
}

/// The shortest path that names each variable itself.
pub fn source_names(network: &Network) -> Vec<&str> {
    let mut names: Vec<&str> = network.variables.iter().map(|variable| &*variable.name).collect();
    for signal in &network.signals {
        let Some(at) = signal.term.as_symbol().map(|symbol| symbol.variable().index()) else { continue };
        let own = network.variables[at].name.rsplit('.').next();
        let rank = |name: &str| (name.matches('.').count(), name.rsplit('.').next() != own);
        if rank(&signal.name) < rank(names[at]) {
            names[at] = &signal.name;
        }
    }
    names
}

impl<'a> Automaton<'a> {
    /// `sets` are the other states that will be written, and `extras` name further variables.
    pub fn new(network: &'a Network, flat: &'a Flat, sets: &[Set], extras: &[String]) -> Self {
        let mut used: Vec<_> = network.variables.iter().map(|variable| variable.role == Role::State).collect();
        if used.contains(&false) {
            terms(flat, sets)
                .for_each(|term| term.for_each_symbol(&mut |symbol| used[symbol.variable().index()] = true));
        }
        let mut events: Vec<_> = effects(flat).filter_map(|effect| effect.events.first().copied()).collect();
        events.sort_unstable();
        events.dedup();
        let own = source_names(network).into_iter().zip(&used).filter(|(_, used)| **used).map(|(name, _)| name);
        let labels = events.iter().map(|event| &*network.events[event.index()].name);
        let wanted: Vec<_> = own.chain(labels).chain(extras.iter().map(String::as_str)).collect();
        let chosen = distinct(&wanted);
        let pairs = chosen.iter().zip(&wanted).take(wanted.len() - extras.len());
        let renamed = pairs.filter(|(new, old)| new != old).map(|(new, old)| (new.clone(), old.to_string())).collect();
        let mut chosen = chosen.into_iter();
        let mut variables: Vec<_> =
            used.iter().map(|used| if *used { chosen.next() } else { None }.unwrap_or_default()).collect();
        let mut labels = vec![String::new(); network.events.len()];
        events.iter().zip(&mut chosen).for_each(|(event, name)| labels[event.index()] = name);
        variables.extend(chosen);
        let starts = flat.starts.iter().map(|start| (Some(start.location), start.constraints.clone())).collect();
        let locations =
            distinct(&flat.locations.iter().map(|location| location_name(network, location)).collect::<Vec<_>>());
        Self { network, flat, name: ascii(&network.name), variables, labels, locations, starts, renamed }
    }

    /// The model's own note, and then a line for each name that had to change.
    pub fn note(&self) -> String {
        let renamed: Vec<_> = self.renamed.iter().map(|(new, old)| format!("{new} stands for {old}")).collect();
        format!("{}\n\n{}", self.network.doc.as_deref().unwrap_or_default().trim(), renamed.join("\n")).trim().into()
    }

    pub fn is_state(&self, variable: usize) -> bool {
        self.network.variables.get(variable).is_some_and(|variable| variable.role == Role::State)
    }

    /// The variables that are written, with their indices.
    pub fn declared(&self) -> impl Iterator<Item = (usize, &String)> {
        self.variables.iter().enumerate().filter(|(_, name)| !name.is_empty())
    }

    /// The labels that are written, in the order of their first use.
    pub fn declared_labels(&self) -> Vec<&str> {
        let mut seen = FxHashSet::<EventId>::default();
        let events = effects(self.flat).filter_map(|effect| effect.events.first()).filter(|event| seen.insert(**event));
        events.map(|event| &*self.labels[event.index()]).collect()
    }

    pub fn label(&self, effect: &Effect) -> Option<&str> {
        effect.events.first().map(|event| &*self.labels[event.index()])
    }

    /// The equations of the algebraic variables that a location defines and another leaves free.
    pub fn definitions(&self, location: &Location) -> Vec<Atom> {
        let written = |at: usize| !self.is_state(at) && !self.variables[at].is_empty();
        let known = |term: &Term| !term.mentions(|symbol| self.variables[symbol.variable().index()].is_empty());
        let defined = location.definitions.iter().filter(|(variable, term)| written(variable.index()) && known(term));
        defined
            .map(|(variable, term)| Atom::equation(&Symbol::value(*variable).into(), term, self.network.span))
            .collect()
    }

    /// The variables that the model's `vars` name, and the names that are no variable here.
    pub fn shown(&self) -> (Vec<&str>, Vec<&str>) {
        let signals: FxHashMap<_, _> = self.network.signals.iter().map(|signal| (&*signal.name, signal)).collect();
        let (mut shown, mut lost) = (Vec::new(), Vec::new());
        for name in self.network.settings.vars.iter().flatten() {
            let found = signals
                .get(&**name)
                .map_or_else(|| self.network.find_signals(name).unwrap_or_default(), |it| vec![*it]);
            for signal in found {
                match signal.term.as_symbol().map(|symbol| &*self.variables[symbol.variable().index()]) {
                    Some("") | None => lost.push(&*signal.name),
                    Some(variable) => shown.push(variable),
                }
            }
        }
        (shown, lost)
    }
}

/// The modes of the automata that have a choice of them, joined by `_`.
pub fn location_name(network: &Network, location: &Location) -> String {
    let modes = || {
        network.automata.iter().zip(&*location.modes).map(|(it, mode)| (it.modes.len(), &*it.modes[mode.index()].name))
    };
    let chosen: Vec<_> = modes().filter(|mode| mode.0 > 1).map(|mode| mode.1).collect();
    if chosen.is_empty() {
        modes().map(|mode| mode.1).find(|name| !name.is_empty()).unwrap_or("always").into()
    } else {
        chosen.join("_")
    }
}
