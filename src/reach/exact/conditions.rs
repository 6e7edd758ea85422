//! What a location and a step ask of the variables, as affine atoms with the known values put in.

use super::layout::{Home, Layout};
use super::task::Stop;
use crate::ir::{Atom, Effect, Location, Role, Symbol, SymbolKind, Term, VarId, independent};
use crate::math::{Rational, lp};

/// What holds of the rates and of the inputs that drive them, whatever the state is.
#[derive(Default)]
pub struct Drive {
    pub atoms: Vec<Atom>,
    pub inputs: Vec<VarId>,
}

impl Layout<'_> {
    /// `None` where time cannot pass. Rates that are given outright are left out unless `wanted`.
    pub fn drive(
        &self,
        location: &Location,
        values: &[Rational],
        wanted: &dyn Fn(VarId) -> bool,
    ) -> Result<Option<Drive>, Stop> {
        if location.frozen {
            return Ok(None);
        }
        let mut drive = Drive { atoms: self.atoms(&location.rate_constraints, values)?, inputs: Vec::new() };
        for (id, rate) in &location.rates {
            if rate.as_constant().is_none() || wanted(*id) {
                let atom = Atom::equation(&Symbol::rate(*id).into(), rate, self.network.variable(*id).span);
                drive.atoms.extend(self.atoms([&atom], values)?);
            }
        }
        let is_state = |symbol: Symbol| symbol.kind() == SymbolKind::Value && !self.is_algebraic(symbol);
        let refuse = |atoms: &[Atom], reason| match atoms.iter().find(|atom| atom.term.mentions(is_state)) {
            Some(atom) => Err(Stop::outside(atom.span, reason)),
            None => Ok(()),
        };
        refuse(&drive.atoms, "has a rate that depends on the state, and the exact engine needs constant bounds")?;
        let inputs =
            |atom: &Atom| atom.term.affine_part().keys().filter(|it| self.is_algebraic(*it)).collect::<Vec<_>>();
        let used: Vec<_> = drive.atoms.iter().flat_map(inputs).collect();
        if !used.is_empty() {
            let ties = self.ties(location.invariant.iter().chain(&location.open), values)?;
            for block in independent(ties, |atom, visit| inputs(atom).into_iter().for_each(|it| visit(it.variable()))) {
                if block.iter().flat_map(inputs).any(|input| used.contains(&input)) {
                    refuse(&block, "ties a rate to the state, and the exact engine needs constant bounds")?;
                    drive.atoms.extend(block);
                }
            }
            drive.inputs = drive.atoms.iter().flat_map(inputs).map(Symbol::variable).collect();
        }
        let is_plain = used.is_empty() && location.rate_constraints.is_empty();
        Ok((is_plain || lp::feasible(drive.atoms.iter().filter_map(Atom::as_linear))).then_some(drive))
    }

    /// Those of the atoms that mention an algebraic variable.
    pub fn ties<'a>(&self, atoms: impl IntoIterator<Item = &'a Atom>, values: &[Rational]) -> Result<Vec<Atom>, Stop> {
        self.atoms(atoms.into_iter().filter(|atom| atom.term.mentions(|symbol| self.is_algebraic(symbol))), values)
    }

    /// A variable's value after a step, over the old values and the next values that the step leaves open.
    pub fn after(&self, effect: &Effect, variable: VarId) -> Term {
        effect.new_value(self.network, variable).unwrap_or_else(|| Symbol::value(variable).into())
    }

    /// The guard and the relation of a step, over the same symbols as [`Layout::after`].
    pub fn demands(&self, effect: &Effect, values: &[Rational]) -> Result<Vec<Atom>, Stop> {
        let next = |symbol: Symbol| (symbol.kind() == SymbolKind::Next).then(|| self.after(effect, symbol.variable()));
        let relation: Vec<_> = effect.relation.iter().map(|atom| atom.substitute(&next)).collect();
        let atoms = || effect.guard.iter().chain(&relation);
        // What the values rule out need not be affine.
        let is_absurd = |atom: &&Atom| atom.with_term(self.given(&atom.term, values)).as_constant() == Some(false);
        match atoms().find(is_absurd) {
            Some(atom) => self.atoms([atom], values),
            None => self.atoms(atoms(), values),
        }
    }

    /// Whether a step reads an algebraic variable, so that the invariants have a say in what it does.
    pub fn is_local(&self, effect: &Effect) -> bool {
        let atoms = effect.guard.iter().chain(&effect.relation).map(|atom| &atom.term);
        let is_algebraic = |symbol: Symbol| self.network.variable(symbol.variable()).role == Role::Algebraic;
        atoms.chain(effect.assignments.iter().map(|it| &it.1)).any(|term| term.mentions(is_algebraic))
    }

    /// The axes that nothing can read from these modes on, ascending.
    pub fn dead(&self, location: &Location) -> Vec<usize> {
        let mut is_dead = vec![true; self.axes.len()];
        for variable in self.liveness.live(&location.modes) {
            if let Home::Axis(axis) = self.home(variable) {
                is_dead[axis] = false;
            }
        }
        (0..is_dead.len()).filter(|axis| is_dead[*axis]).collect()
    }
}
