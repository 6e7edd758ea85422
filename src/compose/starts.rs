//! The initial states.

use super::integers;
use super::pieces::too_many_cases;
use super::product::Product;
use crate::diagnostic::Diagnostic;
use crate::ir::{AutomatonId, Cases, ModeId, Network, Predicate, Role, Start, Symbol, region};
use crate::math::lp::Region;

impl Product<'_> {
    /// The initial states, as convex sets. It is an error if there are none.
    pub fn starts(&mut self) -> Result<Vec<Start>, Diagnostic> {
        let network = self.network;
        let init = Predicate::all(network.init.iter().map(|(condition, _)| condition.clone()));
        let is_integer =
            |id: &_| network.variable(*id).role == Role::State && network.variable(*id).sort.range().is_some();
        let integers: Vec<_> = network.variable_ids().filter(is_integer).map(Symbol::value).collect();
        let mut starts = Vec::new();
        for modes in initial_modes(network, &init, self.location_limit()).ok_or_else(|| self.too_many_locations())? {
            let (site, here) = (self.site(&modes)?, init.in_modes(&modes));
            for piece in self.pieces(site, &vec![None; self.groups(site).len()])? {
                let location = &piece.location;
                let Some(region) = region(&location.invariant) else { continue };
                let open = location.open.iter().cloned().map(Predicate::from);
                let condition = Predicate::all(open.chain([here.substitute(&|symbol| location.definition(symbol))]));
                for case in Cases::within(region, condition) {
                    for case in integers::fix(network, case.map_err(|_| too_many_cases(&here))?, &integers)? {
                        self.charge(64 + 24 * case.atoms.len())?;
                        starts.push(Start { location: self.meet(&piece)?, constraints: case.atoms });
                    }
                }
            }
        }
        if starts.is_empty() {
            let span = network.init.first().map_or(network.span, |(_, span)| *span);
            return Err(Diagnostic::new("E0407", span, "the model has no initial state")
                .help("the `init` lines and the invariants must hold together"));
        }
        Ok(starts)
    }
}

/// The choices of modes that `init` does not plainly rule out. `None` if there are over `limit`.
fn initial_modes(network: &Network, init: &Predicate, limit: usize) -> Option<Vec<Vec<ModeId>>> {
    let mut allowed: Vec<Vec<ModeId>> =
        network.automata.iter().map(|automaton| (0..automaton.modes.len()).map(ModeId::new).collect()).collect();
    let mut joint = Vec::new();
    for part in init.conjuncts() {
        match part.automata()[..] {
            [] => {}
            [only] => allowed[only.index()]
                .retain(|mode| part.map_places(&|_, other| (other == *mode).into()).as_constant() != Some(false)),
            _ => joint.push(part.clone()),
        }
    }
    if allowed.iter().any(|modes| modes.len() > 1) {
        let Some(region) = Region::new(init.conjuncts().iter().filter_map(|part| part.as_convex()?.as_linear())) else {
            return Some(Vec::new());
        };
        for (at, modes) in allowed.iter_mut().enumerate() {
            let invariant = |mode: &ModeId| network.mode(AutomatonId::new(at), *mode).invariant.conjuncts().iter();
            modes.retain(|mode| {
                invariant(mode)
                    .filter_map(|part| part.as_convex()?.as_linear())
                    .all(|bound| region.settles(bound) != Some(false))
            });
        }
    }
    let (mut found, mut stack) = (Vec::new(), vec![(Vec::new(), Predicate::all(joint))]);
    let mut budget = limit.max(1 << 16).saturating_mul(4);
    while let Some((mut modes, mut rest)) = stack.pop() {
        budget = budget.checked_sub(1)?;
        while rest.as_constant() != Some(false) {
            let at = AutomatonId::new(modes.len());
            let Some(options) = allowed.get(at.index()) else {
                found.push(modes);
                break;
            };
            let given = |chosen: ModeId| rest.in_mode(at, chosen);
            let Some((first, others)) = options.split_first() else { return Some(Vec::new()) };
            stack.extend(others.iter().rev().map(|mode| ([&modes[..], &[*mode]].concat(), given(*mode))));
            modes.push(*first);
            rest = given(*first);
        }
        if found.len() > limit.max(1 << 16) {
            return None;
        }
    }
    Some(found)
}
