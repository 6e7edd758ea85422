//! A condition on a network as convex sets in the locations of its flat automaton.

use rustc_hash::{FxHashMap, FxHashSet};

use super::notation::Notation;
use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Cases, Flat, LocationId, Predicate};
use crate::source::Span;

/// A convex set in one location, or in all of them.
pub type Set = (Option<LocationId>, Vec<Atom>);

/// Sets whose union is where the condition holds. No atom mentions a variable that its location defines.
pub fn sets(flat: &Flat, condition: &Predicate, span: Span) -> Result<Vec<Set>, Diagnostic> {
    let alternatives = match condition {
        Predicate::Any(list) => list,
        other => std::slice::from_ref(other),
    };
    let (mut anywhere, mut by_mode) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
    for (at, alternative) in alternatives.iter().enumerate() {
        let place = alternative.conjuncts().iter().find_map(|part| match part {
            Predicate::At { automaton, mode, holds: true } => Some((automaton.index(), *mode)),
            _ => None,
        });
        place.map_or(&mut anywhere, |place| by_mode.entry(place).or_default()).push(at);
    }
    // Each different convex set gets a number, and each location a list of numbers.
    let (mut numbers, mut convex) = (FxHashMap::default(), Vec::new());
    let mut known: FxHashMap<Predicate, Vec<usize>> = FxHashMap::default();
    let mut lists = Vec::with_capacity(flat.locations.len());
    for location in &flat.locations {
        let placed = location.modes.iter().copied().enumerate().filter_map(|place| by_mode.get(&place)).flatten();
        let mut candidates: Vec<_> = placed.chain(&anywhere).collect();
        candidates.sort_unstable();
        let mut here = Predicate::any(candidates.into_iter().map(|at| alternatives[*at].in_modes(&location.modes)));
        if !location.definitions.is_empty() {
            here = here.substitute(&|symbol| location.definition(symbol));
        }
        // A point on an open side is only a limit of the location's states.
        let sides =
            location.open.iter().filter(|side| side.term.mentions(|symbol| here.mentions(|other| other == symbol)));
        let sides: Vec<_> = sides.cloned().map(Predicate::from).collect();
        here = Predicate::all(std::iter::once(here).chain(sides));
        if !known.contains_key(&here) {
            let mut list = Vec::new();
            for case in Cases::of(here.clone()) {
                let case =
                    case.map_err(|_| Diagnostic::new("E0607", span, "this condition has too many cases to write out"))?;
                list.push(*numbers.entry(case.atoms).or_insert_with_key(|atoms| {
                    convex.push(atoms.clone());
                    convex.len() - 1
                }));
            }
            let mut seen = FxHashSet::default();
            list.retain(|number| seen.insert(*number));
            if let Some(&whole) = list.iter().find(|number| convex[**number].is_empty()) {
                list = vec![whole];
            }
            known.insert(here.clone(), list);
        }
        lists.push(known[&here].clone());
    }
    let mut counts = vec![0; convex.len()];
    lists.iter().flatten().for_each(|number| counts[*number] += 1);
    // A location that is all in the union holds every set.
    let whole = numbers.get(&Vec::new()).map_or(0, |number| counts[*number]);
    let is_common =
        |number: &usize| counts[*number] + if convex[*number].is_empty() { 0 } else { whole } == lists.len();
    let common = (0..convex.len()).filter(is_common).map(|number| (None, number));
    let own = lists.iter().enumerate().flat_map(|(at, list)| {
        list.iter().filter(|number| !is_common(number)).map(move |number| (Some(LocationId::new(at)), *number))
    });
    Ok(common.chain(own).map(|(location, number)| (location, convex[number].clone())).collect())
}

/// How a dialect spells a union of sets.
pub struct Connectives {
    /// What stands before a location's name.
    pub at: &'static str,
    pub and: &'static str,
    pub or: &'static str,
    /// Whether each of several sets goes in brackets.
    pub bracketed: bool,
}

impl Connectives {
    pub fn union(&self, sets: &[Set], locations: &[String], notation: &mut Notation) -> String {
        let texts = sets.iter().map(|(location, atoms)| {
            let place = location.map(|location| format!("{}{}", self.at, locations[location.index()]).into());
            let parts: Vec<_> = place.into_iter().chain(notation.atoms(atoms)).collect();
            match parts.join(self.and) {
                text if text.is_empty() => "true".into(),
                text if self.bracketed && sets.len() > 1 => format!("({text})"),
                text => text,
            }
        });
        if sets.is_empty() { "false".into() } else { texts.collect::<Vec<_>>().join(self.or) }
    }
}
