//! Decides how a flat automaton is put to SpaceEx: the scenario, the forbidden states, and the
//! inputs that stand for what that scenario cannot say.

use rustc_hash::FxHashMap;

use super::automaton::{Automaton, effects, source_names, terms};
use super::notation::expressible;
use super::states::{Set, sets};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ir::{
    Assertion, Atom, Claim, Effect, Flat, Location, Network, Predicate, Symbol, SymbolKind, Term, VarId, longest_limit,
    project,
};
use crate::math::Rational;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scenario {
    /// Exact polyhedra: constant rates, and any affine relation on a jump.
    Phaver,
    /// Support functions: flows and assignments are equations.
    Supp,
}

pub struct Export<'a> {
    pub(super) automaton: Automaton<'a>,
    pub(super) scenario: Scenario,
    /// `None` if no assertion can be written.
    pub(super) forbidden: Option<Vec<Set>>,
    /// The uncontrolled variable that stands for a rate or a next value that is not determined.
    inputs: FxHashMap<Symbol, VarId>,
}

fn avoided(assertion: &Assertion) -> Option<&Predicate> {
    match &assertion.claim {
        Claim::Avoids(states) if !assertion.implicit => Some(states),
        _ => None,
    }
}

/// The network to flatten for SpaceEx, which knows no `within`. It has a clock wherever that or a
/// horizon limits time, and time stops once nothing is claimed of it.
pub fn with_deadlines(network: &Network) -> Network {
    let limits: Vec<_> =
        network.assertions.iter().filter(|it| avoided(it).is_some()).map(|it| it.within.clone()).collect();
    let longest = longest_limit(limits.iter().cloned());
    let deadline = longest.into_iter().chain(network.settings.horizon.clone()).min();
    let mut limited = deadline.as_ref().map_or_else(|| network.clone(), |deadline| network.until(deadline));
    let is_early = |limit: &Rational| deadline.as_ref().is_none_or(|deadline| limit < deadline);
    if limits.iter().flatten().any(is_early) {
        let time = Term::from(Symbol::value(limited.elapsed_time()));
        for assertion in &mut limited.assertions {
            if let (Claim::Avoids(states), Some(limit)) =
                (&mut assertion.claim, assertion.within.clone().filter(is_early))
            {
                *states = Predicate::all([states.clone(), Atom::at_most(&time, &limit.into(), assertion.span).into()]);
            }
        }
    }
    limited.settings.stay = deadline.or(limited.settings.stay);
    limited
}

impl<'a> Export<'a> {
    /// For the flat automaton of a network that [`with_deadlines`] gave. Warns of what is left out.
    pub fn new(network: &'a Network, flat: &'a Flat, diagnostics: &mut Diagnostics) -> Result<Self, Diagnostic> {
        let claims: Vec<_> = network.assertions.iter().filter_map(|it| Some((avoided(it)?.clone(), it.span))).collect();
        let union = Predicate::any(claims.iter().map(|claim| claim.0.clone()));
        let forbidden = claims.first().map(|claim| sets(flat, &union, claim.1)).transpose()?;
        let written = forbidden.as_deref().unwrap_or_default();
        let mut nonlinear = None;
        for term in terms(flat, written).filter(|term| !term.nodes().is_empty()) {
            expressible(term)?;
            nonlinear = nonlinear.or(term.nonlinear_span());
        }
        let constant_rates = flat.locations.iter().all(|location| {
            location.rates.iter().all(|rate| rate.1.as_constant().is_some())
                && location.rate_constraints.iter().all(bounds_only_rates)
        });
        let scenario = if constant_rates && nonlinear.is_none() { Scenario::Phaver } else { Scenario::Supp };
        let open = open_symbols(flat, scenario);
        let sources = source_names(network);
        let suffix = |symbol: Symbol| if symbol.is_rate() { "rate" } else { "next" };
        let extras: Vec<_> =
            open.iter().map(|it| format!("{}_{}", sources[it.variable().index()], suffix(*it))).collect();
        let inputs = open.into_iter().zip((network.variables.len()..).map(VarId::new)).collect();
        let automaton = Automaton::new(network, flat, written, &extras);
        warn_of_losses(&automaton, diagnostics);
        let mut kept =
            flat.locations.iter().filter(|it| scenario == Scenario::Supp && !it.frozen && !rates_are_inputs(it));
        if let Some(bound) = kept.find_map(|location| location.rate_constraints.first()) {
            let warning = Diagnostic::new("W0603", bound.span, "SpaceEx reads this flow, but cannot analyse it");
            diagnostics.push(warning.note("its bounds depend on the state, and in some states they leave no rate"));
        }
        if let Some(span) = nonlinear {
            let warning =
                Diagnostic::new("W0603", span, "SpaceEx reads this term, but cannot analyse it: it is not affine");
            diagnostics.push(warning.note("other tools that read the format can"));
        }
        Ok(Self { automaton, scenario, forbidden, inputs })
    }

    /// How many variables are written.
    pub fn variables(&self) -> usize {
        self.automaton.declared().count()
    }

    pub(super) fn input(&self, symbol: Symbol) -> Option<Term> {
        self.inputs.get(&symbol).map(|variable| Symbol::value(*variable).into())
    }

    /// A location's explicit rates, other constraints on rates, and invariant.
    pub(super) fn location(&self, location: &Location) -> (Vec<(VarId, Term)>, Vec<Atom>, Vec<Atom>) {
        let mut invariant = [&location.invariant[..], &self.automaton.definitions(location)].concat();
        let mut rates = location.rates.clone();
        if self.scenario == Scenario::Phaver || !rates_are_inputs(location) {
            return (rates, location.written_constraints(self.automaton.network), invariant);
        }
        for atom in &location.rate_constraints {
            atom.term.for_each_symbol(&mut |symbol| {
                rates.extend(self.input(symbol).map(|input| (symbol.variable(), input)))
            });
            invariant.push(atom.substitute(&|symbol| self.input(symbol)));
        }
        rates.sort_by_key(|rate| rate.0);
        rates.dedup();
        (rates, Vec::new(), invariant)
    }

    /// The same effect, with a released variable assigned an input wherever it has one.
    pub(super) fn effect(&self, effect: &Effect) -> Effect {
        let mut plain = Effect { released: Vec::new(), relation: Vec::new(), ..effect.clone() };
        let input = |symbol: Symbol| self.input(symbol).filter(|_| symbol.kind() == SymbolKind::Next);
        plain.assignments.extend(effect.released.iter().filter_map(|it| Some((*it, input(Symbol::next(*it))?))));
        plain.assignments.sort_by_key(|assignment| assignment.0);
        for atom in effect.relation.iter().map(|atom| atom.substitute(&input)) {
            let is_relation = atom.term.mentions(|symbol| symbol.kind() == SymbolKind::Next);
            if is_relation { &mut plain.relation } else { &mut plain.guard }.push(atom);
        }
        plain
    }
}

fn bounds_only_rates(atom: &Atom) -> bool {
    !atom.term.mentions(|symbol| symbol.kind() != SymbolKind::Rate)
}

/// Whether the bounds on a location's rates can go into its invariant, as bounds on inputs. They cannot
/// if some state leaves no rate: it would then be no state, where the model only stops time.
fn rates_are_inputs(location: &Location) -> bool {
    let has_rates = |atom: &Atom| {
        let states = location.invariant.iter().cloned().map(Predicate::from);
        Predicate::all(states.chain([Predicate::from(atom.clone()).negated()])).is_empty()
    };
    let demands = project(location.rate_constraints.clone(), &Symbol::is_rate);
    !location.frozen && demands.is_some_and(|atoms| atoms.iter().all(has_rates))
}

/// The rates and next values that the scenario cannot leave open. SpaceEx frees a controlled
/// variable on a jump only if the assignment mentions it.
fn open_symbols(flat: &Flat, scenario: Scenario) -> Vec<Symbol> {
    let mut symbols = Vec::new();
    for effect in effects(flat) {
        let is_related =
            |next: &Symbol| effect.relation.iter().any(|atom| atom.term.mentions(|symbol| symbol == *next));
        let released = effect.released.iter().map(|variable| Symbol::next(*variable));
        symbols.extend(released.filter(|next| scenario == Scenario::Supp || !is_related(next)));
    }
    for location in flat.locations.iter().filter(|location| scenario == Scenario::Supp && rates_are_inputs(location)) {
        for atom in &location.rate_constraints {
            atom.term.for_each_symbol(&mut |symbol| symbols.extend(Some(symbol).filter(|it| it.is_rate())));
        }
    }
    symbols.sort_unstable();
    symbols.dedup();
    symbols
}

fn warn_of_losses(automaton: &Automaton, diagnostics: &mut Diagnostics) {
    let network = automaton.network;
    let is_bound = |it: &&Assertion| it.implicit && matches!(it.claim, Claim::Avoids(_));
    for bound in network.assertions.iter().filter(is_bound).take(1) {
        let warning = Diagnostic::new("W0603", bound.span, format!("the cfg leaves out `{}`", bound.name));
        diagnostics.push(warning.note("only `hyb verify` checks the bounds of connected inputs"));
    }
    for assertion in network.assertions.iter().filter(|it| avoided(it).is_none() && !it.implicit) {
        let warning = Diagnostic::new("W0603", assertion.span, format!("the cfg cannot express `{}`", assertion.name));
        diagnostics.push(warning.note("SpaceEx knows only forbidden states, which `always` and `never` give"));
    }
    let lost = automaton.shown().1;
    if !lost.is_empty() {
        let message = format!("the cfg's `output-variables` leave out `{}`", lost.join("`, `"));
        diagnostics
            .push(Diagnostic::new("W0603", network.span, message).note("what an equation defines is substituted"));
    }
}
