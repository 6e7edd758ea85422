//! A network as a switched polytopic inclusion: in each place, the rates lie in the convex hull of a
//! few affine fields, one for each corner of the disturbances.

use std::sync::Arc;
use std::time::Instant;

use crate::compose::flatten;
use crate::diagnostic::Doubt;
use crate::ir::*;
use crate::math::{Linear, Rational};

const MOST_PLACES: usize = 64;
/// The most disturbances in one question, since each doubles the corners.
const MOST_DISTURBANCES: usize = 8;
const MOST_STATES: usize = 24;

/// A flat location.
pub struct Place<'n> {
    network: &'n Network,
    pub location: Arc<Location>,
    /// Affine, over state variables. It holds throughout a stay.
    pub region: Vec<Atom>,
    /// The disturbances that are bounded: each is `base + offset`, with the offset between two numbers.
    bounds: Vec<(Symbol, Term, [Rational; 2])>,
}

pub struct Jump {
    pub from: usize,
    pub to: usize,
    pub effect: Arc<Effect>,
    /// Affine, over old values and next values. It holds whenever the jump is taken.
    pub condition: Vec<Atom>,
}

pub struct Dynamics<'n> {
    pub network: &'n Network,
    pub places: Vec<Place<'n>>,
    pub jumps: Vec<Jump>,
    pub starts: Vec<Set>,
}

/// A place, and affine atoms that hold together.
pub type Set = (usize, Vec<Atom>);

/// Convex affine sets that cover a condition.
pub fn cover(condition: Predicate) -> Vec<Vec<Atom>> {
    let affine = |case: Case| case.atoms.into_iter().filter(|atom| atom.as_linear().is_some()).collect();
    Cases::of(condition).budget(2_000_000).map(|case| case.map(affine).unwrap_or_default()).collect()
}

/// Affine atoms that mention no hidden symbol, and hold wherever `atoms` do.
pub fn visible(atoms: Vec<Atom>, is_hidden: &dyn Fn(Symbol) -> bool) -> Vec<Atom> {
    shadow(atoms.into_iter().filter(|atom| atom.as_linear().is_some()), is_hidden)
}

/// Its degree in one symbol, or more than 1 if it is no polynomial in it.
fn degree(term: &Term, symbol: Symbol) -> usize {
    let has = |term: &Term| term.mentions(|other| other == symbol);
    let nodes = term.nodes().iter().map(|(_, node)| match &node.operation {
        Operation::Apply(Function::Multiply, factors) => factors.iter().map(|factor| degree(factor, symbol)).sum(),
        Operation::Apply(_, arguments) if !arguments.iter().any(has) => 0,
        _ => 2,
    });
    nodes.fold(usize::from(term.affine_part().coefficient(symbol).is_some()), usize::max)
}

impl<'n> Place<'n> {
    fn new(network: &'n Network, location: Arc<Location>) -> Self {
        let mut place = Self { network, location: location.clone(), region: Vec::new(), bounds: Vec::new() };
        let defined = location.definitions.iter().filter(|entry| place.is_state(Symbol::value(entry.0)));
        let equations = defined.map(|(id, value)| Atom::equation(&Symbol::value(*id).into(), value, network.span));
        place.region =
            visible(location.invariant.iter().cloned().chain(equations).collect(), &|symbol| !place.is_state(symbol));
        let (atoms, mut disturbances) = ([&location.invariant[..], &location.rate_constraints].concat(), Vec::new());
        atoms.iter().for_each(|atom| atom.term.for_each_symbol(&mut |symbol| disturbances.push(symbol)));
        disturbances.retain(|symbol| !place.is_state(*symbol));
        disturbances.sort_unstable();
        disturbances.dedup();
        // Contradictory flows stop time but leave the states, so they must not bound a value.
        for symbol in disturbances {
            let known = if symbol.is_rate() { &atoms } else { &location.invariant };
            let Some(mut region) = region(known) else { continue };
            let (base, low, high) = narrowest_offset(symbol, known, &mut region, &|other| place.is_state(other));
            place.bounds.extend(low.zip(high).map(|(low, high)| (symbol, base, [low, high])));
        }
        place
    }

    pub fn is_state(&self, symbol: Symbol) -> bool {
        symbol.kind() == SymbolKind::Value && self.network.variable(symbol.variable()).role == Role::State
    }

    /// What a symbol stands for here, over state variables and disturbances.
    pub fn meaning(&self, symbol: Symbol) -> Option<Term> {
        let (location, variable) = (&self.location, symbol.variable());
        if symbol.kind() != SymbolKind::Rate || !self.is_state(Symbol::value(variable)) {
            return location.definition(symbol);
        }
        let given = |symbol: Symbol| lookup(&location.rates, symbol.variable()).cloned();
        given(symbol).or_else(|| Some(lookup(&location.definitions, variable)?.derivative()?.substitute(&given)))
    }

    /// The terms at each corner of the disturbances. They are affine in each disturbance, so their
    /// values at any state lie in the convex hull of those at the corners.
    pub fn corners(&self, terms: &[Term]) -> Result<Vec<Vec<Linear<Symbol>>>, Doubt> {
        let mut corners =
            vec![terms.iter().map(|term| term.substitute(&|symbol| self.meaning(symbol))).collect::<Vec<_>>()];
        let mut disturbances = Vec::new();
        corners[0].iter().for_each(|term| term.for_each_symbol(&mut |symbol| disturbances.push(symbol)));
        disturbances.retain(|symbol| !self.is_state(*symbol));
        disturbances.sort_unstable();
        disturbances.dedup();
        if disturbances.len() > MOST_DISTURBANCES {
            return Err(Doubt::new(format!("more than {MOST_DISTURBANCES} disturbances act together")));
        }
        let curved = |term: &Term| Doubt {
            span: term.nonlinear_span(),
            reason: "is not linear in the state and in each disturbance".into(),
        };
        for symbol in disturbances {
            let Some((_, base, ends)) = self.bounds.iter().find(|entry| entry.0 == symbol) else {
                return Err(Doubt::new(format!("nothing bounds `{}`", self.network.show_symbol(symbol))));
            };
            if let Some(term) = corners.iter().flatten().find(|term| degree(term, symbol) > 1) {
                return Err(curved(term));
            }
            let at = |terms: &Vec<Term>, end: &Rational| {
                let value = base.plus(end, &1.into());
                terms.iter().map(|term| term.substitute(&|other| (other == symbol).then(|| value.clone()))).collect()
            };
            corners = corners.iter().flat_map(|terms| ends.iter().map(|end| at(terms, end))).collect();
            corners.dedup();
        }
        corners
            .iter()
            .map(|terms| terms.iter().map(|term| term.as_linear().cloned().ok_or_else(|| curved(term))).collect())
            .collect()
    }

    /// A condition on state variables that holds wherever some disturbances meet `condition` here.
    pub fn shadow(&self, condition: &Predicate) -> Predicate {
        let inequality = |atom: Atom| match self.corners(std::slice::from_ref(&atom.term)) {
            Ok(corners) => Predicate::any(corners.into_iter().flatten().map(|form| atom.with_term(form.into()).into())),
            Err(_) => Predicate::TRUE,
        };
        let case = |case: Case| Predicate::all(case.atoms.iter().flat_map(Atom::as_inequalities).map(inequality));
        let condition = condition.in_modes(&self.location.modes).substitute(&|symbol| self.meaning(symbol));
        Predicate::any(Cases::of(condition).budget(2_000_000).map(|found| found.map(case).unwrap_or_default()))
    }
}

impl Jump {
    /// The value of a state variable afterwards.
    pub fn image(&self, symbol: Symbol) -> Term {
        image(&self.effect, symbol)
    }
}

fn image(effect: &Effect, symbol: Symbol) -> Term {
    let is_released = effect.released.contains(&symbol.variable());
    let kept = || if is_released { Symbol::next(symbol.variable()) } else { symbol }.into();
    lookup(&effect.assignments, symbol.variable()).cloned().unwrap_or_else(kept)
}

impl<'n> Dynamics<'n> {
    pub fn new(network: &'n Network) -> Result<Self, Doubt> {
        let settings = Settings { max_locations: Some(MOST_PLACES), ..Settings::default() };
        let flat = flatten(network, &settings).map_err(|error| match error.code {
            "E0702" => {
                Doubt::new(format!("there are more than {MOST_PLACES} locations to find Lyapunov functions for"))
            }
            _ => Doubt::new(error.message.to_string()),
        })?;
        let places: Vec<_> = flat.locations.iter().map(|location| Place::new(network, location.clone())).collect();
        let mut jumps = Vec::new();
        for (from, transitions) in flat.transitions.iter().enumerate() {
            for Transition { target, effect } in transitions.iter() {
                let (source, to) = (&places[from], target.index());
                let before =
                    source.location.invariant.iter().chain(&source.region).chain(&effect.guard).chain(&effect.relation);
                let after = places[to].region.iter().map(|atom| atom.substitute(&|symbol| Some(image(effect, symbol))));
                jumps.push(Jump {
                    from,
                    to,
                    effect: effect.clone(),
                    condition: before.cloned().chain(after).collect(),
                });
            }
        }
        let start = |start: &Start| {
            let place = &places[start.location.index()];
            let atoms = [&start.constraints[..], &place.location.invariant, &place.region].concat();
            (start.location.index(), visible(atoms, &|symbol| !place.is_state(symbol)))
        };
        let starts = flat.starts.iter().map(start).collect();
        Ok(Self { network, places, jumps, starts })
    }

    /// The states that satisfy `within` and may satisfy `condition`.
    pub fn sets(&self, condition: &Predicate, within: &Predicate) -> Vec<Set> {
        let sets = |(at, place): (usize, &Place)| {
            cover(Predicate::all([place.shadow(condition), conjunction(&place.region), within.clone()]))
                .into_iter()
                .map(move |atoms| (at, atoms))
        };
        self.places.iter().enumerate().flat_map(sets).collect()
    }

    /// The state variables of a condition, and all that they depend on. Ascending.
    pub fn influences(&self, condition: &Predicate) -> Result<Vec<Symbol>, Doubt> {
        let (mut found, mut pending) = (Vec::new(), Vec::new());
        self.places
            .iter()
            .for_each(|place| place.shadow(condition).for_each_symbol(&mut |symbol| pending.push(symbol)));
        while let Some(symbol) = pending.pop() {
            if found.contains(&symbol) || !self.places[0].is_state(symbol) {
                continue;
            }
            found.push(symbol);
            if found.len() > MOST_STATES {
                return Err(Doubt::new(format!("it depends on more than {MOST_STATES} state variables")));
            }
            for place in self.places.iter().filter(|place| !place.location.frozen) {
                pending.extend(
                    place.corners(&[Symbol::rate(symbol.variable()).into()])?.iter().flatten().flat_map(Linear::keys),
                );
            }
            self.jumps.iter().for_each(|jump| jump.image(symbol).for_each_symbol(&mut |other| pending.push(other)));
        }
        found.sort_unstable();
        Ok(found)
    }

    /// Why a search over these symbols may have found nothing.
    pub fn no_function(&self, symbols: &[Symbol], deadline: Instant) -> Doubt {
        let is_loose = |symbol: &&Symbol| {
            self.starts
                .iter()
                .filter_map(|start| region(&start.1))
                .any(|mut start| !start.is_bounded(&Linear::unit(**symbol)))
        };
        Doubt::new(match symbols.iter().find(is_loose) {
            _ if Instant::now() >= deadline => "the time limit ran out; raise it with `--timeout`".into(),
            Some(symbol) => format!(
                "no Lyapunov function bounds the settling time, as `{}` can start anywhere",
                self.network.show_symbol(*symbol)
            ),
            None => "no linear or quadratic Lyapunov function was found, so the system may be unstable".to_string(),
        })
    }
}
