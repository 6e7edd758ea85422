//! The network with the indexes that the checks share, and the surroundings of a location.

use rustc_hash::FxHashSet;

use crate::check::assemble::Assembled;
use crate::check::hierarchy::{Hierarchy, Instance, Source};
use crate::ir::*;
use crate::math::Rational;

/// How many other automata, and how many choices of their modes, one question may take in.
const MOST_NEIGHBOURS: usize = 8;
const MOST_SETTINGS: usize = 256;

/// The work that one question may take.
pub const BUDGET: usize = 200_000;

/// Values of symbols, ascending.
pub type Point = Vec<(Symbol, Rational)>;

pub struct Study<'a> {
    pub hierarchy: &'a Hierarchy<'a>,
    pub assembled: &'a Assembled,
    pub network: &'a Network,
    /// For each variable, the automata that declare it, give it a flow or assign it.
    pub owners: Vec<Vec<AutomatonId>>,
    /// For each event, the edges that emit it.
    pub emitters: Vec<Vec<(AutomatonId, ModeId, &'a Edge)>>,
}

/// One choice of modes for the automata around a question, and what they say of its variables.
pub struct Setting {
    pub modes: Vec<(AutomatonId, ModeId)>,
    pub invariant: Predicate,
    /// With the usual rates of clocks and discrete variables. False where time cannot pass.
    pub flow: Predicate,
}

impl<'a> Study<'a> {
    pub fn new(hierarchy: &'a Hierarchy<'a>, assembled: &'a Assembled) -> Self {
        let network = &assembled.network;
        let mut automaton_of = vec![None; hierarchy.instances.len()];
        assembled
            .instances
            .iter()
            .enumerate()
            .for_each(|(at, instance)| automaton_of[*instance] = Some(AutomatonId::new(at)));
        let mut owners: Vec<Vec<_>> = assembled
            .slots
            .iter()
            .map(|slot| automaton_of[hierarchy.declared(*slot).instance].into_iter().collect())
            .collect();
        let mut emitters = vec![Vec::new(); network.events.len()];
        for (id, automaton) in
            network.automata.iter().enumerate().map(|(at, automaton)| (AutomatonId::new(at), automaton))
        {
            let mut own = |variable: VarId| {
                let list = &mut owners[variable.index()];
                if list.first() != Some(&id) && list.last() != Some(&id) {
                    list.push(id);
                }
            };
            for (at, mode) in automaton.modes.iter().enumerate() {
                mode.flow.for_each_symbol(&mut |symbol| {
                    Some(symbol).filter(|symbol| symbol.is_rate()).into_iter().for_each(|rate| own(rate.variable()))
                });
                for edge in &mode.edges {
                    edge.written().for_each(&mut own);
                    edge.emit.into_iter().for_each(|event| emitters[event.index()].push((id, ModeId::new(at), edge)));
                }
            }
        }
        Self { hierarchy, assembled, network, owners, emitters }
    }

    pub fn instance(&self, automaton: AutomatonId) -> &'a Instance<'a> {
        &self.hierarchy.instances[self.assembled.instances[automaton.index()]]
    }

    /// Whether all that the automaton says was understood.
    pub fn is_trusted(&self, automaton: AutomatonId) -> bool {
        let instance = self.instance(automaton);
        !instance.spoilt && !instance.undecided && !instance.in_controller
    }

    pub fn trusted(&self) -> impl Iterator<Item = AutomatonId> {
        (0..self.network.automata.len()).map(AutomatonId::new).filter(|automaton| self.is_trusted(*automaton))
    }

    pub fn modes(&self, automaton: AutomatonId) -> impl Iterator<Item = (ModeId, &'a Mode)> + use<'a> {
        self.network.automata[automaton.index()].modes.iter().enumerate().map(|(at, mode)| (ModeId::new(at), mode))
    }

    /// Whether a mistake left it unknown what the variable stands for.
    pub fn is_unknown(&self, variable: VarId) -> bool {
        matches!(
            self.hierarchy.slots[self.assembled.slots[variable.index()].index()].source,
            Some((Source::Unknown, _))
        )
    }

    pub fn is_state(&self, symbol: Symbol) -> bool {
        self.network.variable(symbol.variable()).role == Role::State
    }

    /// `tank` or `the system`, and the location where there is one.
    pub fn place(&self, automaton: AutomatonId, mode: ModeId) -> String {
        let (owner, mode) =
            (format!("`{}`", self.network.name_of(automaton)), &self.network.mode(automaton, mode).name);
        if mode.is_empty() { owner } else { format!("{owner} at `{mode}`") }
    }

    /// Each choice of modes for the owners of these variables, and for those of the variables that
    /// theirs depend on. There are none if one of them is not trusted.
    pub fn settings(&self, fixed: &[(AutomatonId, ModeId)], seeds: &[VarId]) -> Vec<Setting> {
        let mut automata: Vec<_> = fixed.iter().map(|(automaton, _)| *automaton).collect();
        let mut relevant: FxHashSet<_> = seeds.iter().copied().collect();
        let mut frontier = seeds.to_vec();
        for _ in 0..3 {
            for owner in frontier.iter().flat_map(|variable| &self.owners[variable.index()]) {
                if automata.len() < fixed.len() + MOST_NEIGHBOURS && !automata.contains(owner) {
                    automata.push(*owner);
                }
            }
            let free = automata[fixed.len()..]
                .iter()
                .flat_map(|automaton| self.network.automata[automaton.index()].modes.iter().take(MOST_SETTINGS));
            let modes = fixed.iter().map(|(automaton, mode)| self.network.mode(*automaton, *mode)).chain(free);
            let ties = modes.flat_map(|mode| Self::about(&relevant, mode));
            frontier = ties.flat_map(|(part, _)| part.variables()).collect();
            frontier.retain(|variable| relevant.insert(*variable));
            if frontier.is_empty() {
                break;
            }
        }
        if !automata.iter().all(|automaton| self.is_trusted(*automaton))
            || relevant.iter().any(|variable| self.is_unknown(*variable))
        {
            return Vec::new();
        }
        let mut choices = vec![fixed.to_vec()];
        for automaton in &automata[fixed.len()..] {
            let longer = choices.iter().flat_map(|choice| {
                self.modes(*automaton).map(move |(mode, _)| [&choice[..], &[(*automaton, mode)]].concat())
            });
            choices = longer.take(MOST_SETTINGS).collect();
        }
        choices.into_iter().map(|modes| self.setting(modes, &relevant)).collect()
    }

    /// The invariants that mention these variables and the flows that give their rates, each with
    /// whether it is a flow.
    fn about<'m>(relevant: &FxHashSet<VarId>, mode: &'m Mode) -> impl Iterator<Item = (&'m Predicate, bool)> {
        let parts = mode
            .invariant
            .conjuncts()
            .iter()
            .map(|part| (part, false))
            .chain(mode.flow.conjuncts().iter().map(|part| (part, true)));
        parts.filter(|(part, is_flow)| {
            part.as_constant().is_some()
                || part.mentions(|symbol| *is_flow == symbol.is_rate() && relevant.contains(&symbol.variable()))
        })
    }

    fn setting(&self, modes: Vec<(AutomatonId, ModeId)>, relevant: &FxHashSet<VarId>) -> Setting {
        let (mut invariant, mut flow, mut given) = (Vec::new(), Vec::new(), FxHashSet::default());
        for mode in modes.iter().map(|(automaton, mode)| self.network.mode(*automaton, *mode)) {
            Self::about(relevant, mode).for_each(|(part, is_flow)| {
                if is_flow { flow.push(part.clone()) } else { invariant.push(part.clone()) }
            });
            flow.push((!mode.urgent).into());
            given.extend(mode.free.iter().copied().map(Symbol::rate));
        }
        flow.iter().for_each(|part| part.for_each_symbol(&mut |symbol| given.extend([symbol])));
        let mut relevant: Vec<_> = relevant.iter().copied().collect();
        relevant.sort_unstable();
        for (id, variable) in relevant.into_iter().map(|id| (id, self.network.variable(id))) {
            let is_unsaid = variable.role == Role::State && !given.contains(&Symbol::rate(id));
            if let Some(rate) = variable.sort.usual_rate().filter(|_| is_unsaid) {
                flow.push(Atom::equation(&Symbol::rate(id).into(), &rate.into(), variable.span).into());
            }
            invariant.push(variable.sort.holds(&Symbol::value(id).into(), variable.span));
        }
        Setting { modes, invariant: Predicate::all(invariant), flow: Predicate::all(flow) }
    }

    /// A condition after these edges are taken together, over the values before. What they leave
    /// open, and every algebraic variable, is a next value.
    pub fn after(&self, edges: &[&Edge], condition: &Predicate) -> Predicate {
        condition.substitute(&|symbol| {
            let variable = symbol.variable();
            let is_payload = self.network.variable(variable).role == Role::Payload;
            let assigned = edges
                .iter()
                .flat_map(|edge| &edge.assignments)
                .find(|assignment| assignment.0 == variable && symbol.kind() != SymbolKind::Rate);
            let is_open =
                !is_payload && !self.is_state(symbol) || edges.iter().any(|edge| edge.released.contains(&variable));
            assigned.map(|assignment| assignment.1.clone()).or_else(|| is_open.then(|| Symbol::next(variable).into()))
        })
    }

    /// The edge's guard and relation, and the values that it sends.
    pub fn taken(&self, edge: &Edge) -> Predicate {
        let sends = edge.sends.iter().chain(edge.assignments.iter().filter(|_| edge.relation != Predicate::TRUE)).map(
            |(variable, value)| {
                let is_payload = self.network.variable(*variable).role == Role::Payload;
                Atom::equation(
                    &Symbol::new(*variable, if is_payload { SymbolKind::Value } else { SymbolKind::Next }).into(),
                    value,
                    edge.span,
                )
                .into()
            },
        );
        Predicate::all([edge.guard.clone(), edge.relation.clone()].into_iter().chain(sends))
    }

    /// `for example when x = 1, y = 2`, for a few of these variables.
    pub fn valuation(&self, point: &Point, shown: &[VarId]) -> Option<String> {
        let value = |id: &VarId| {
            let (variable, found) =
                (self.network.variable(*id), point.binary_search_by_key(&Symbol::value(*id), |entry| entry.0));
            Some(format!("{} = {}", variable.name, variable.sort.show(&point[found.ok()?].1)))
        };
        let mut seen = FxHashSet::default();
        let values: Vec<_> = shown.iter().filter(|id| seen.insert(**id)).filter_map(value).take(6).collect();
        (!values.is_empty()).then(|| format!("for example when {}", values.join(", ")))
    }
}
