//! Stays and steps as linear constraints between copies of the variables.

use super::layout::{Home, Layout};
use super::task::Stop;
use crate::ir::{Atom, Effect, Location, Role, Symbol, SymbolKind, VarId};
use crate::math::{Constraint, Linear, Rational, Relation};

/// A copy of the variables: the moment at which the state variables are taken, and that of the
/// algebraic ones, which can jump while the state stays.
#[derive(Clone, Copy)]
pub struct Moment(pub u8, pub u8);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Unknown {
    At(u8, VarId),
    /// The integral of an input over the stay.
    Integral(VarId),
    Delay,
}

pub struct Relations<'a> {
    pub layout: &'a Layout<'a>,
    pub constraints: Vec<Constraint<Unknown>>,
}

impl<'a> Relations<'a> {
    pub fn new(layout: &'a Layout<'a>) -> Self {
        Self { layout, constraints: Vec::new() }
    }

    pub fn unknown(&self, moment: Moment, variable: VarId) -> Unknown {
        Unknown::At(
            if self.layout.network.variable(variable).role == Role::State { moment.0 } else { moment.1 },
            variable,
        )
    }

    /// Over the values at one moment, and the next values at another.
    pub fn form(&self, form: &Linear<Symbol>, now: Moment, next: Moment) -> Linear<Unknown> {
        form.map_keys(|it| self.unknown(if it.kind() == SymbolKind::Next { next } else { now }, it.variable()))
    }

    /// Affine atoms hold at a moment.
    pub fn hold(&mut self, atoms: &[Atom], moment: Moment) {
        for atom in atoms {
            self.constraints.push((self.form(atom.term.affine_part(), moment, moment), atom.relation));
        }
    }

    pub fn equate(&mut self, unknown: Unknown, form: &Linear<Unknown>) {
        self.constraints.push((form.plus(&-Rational::ONE, &Linear::unit(unknown)), Relation::Eq));
    }

    /// The state variables that have no [`Home::Value`].
    pub fn moving(&self) -> impl Iterator<Item = VarId> + use<'a> {
        let layout = self.layout;
        let ids = layout.network.variable_ids();
        ids.filter(|id| layout.network.variable(*id).role == Role::State && !matches!(layout.home(*id), Home::Value(_)))
    }

    /// No time passes, and the state is the same at both moments.
    pub fn pause(&mut self, from: Moment, to: Moment) {
        self.equate(Unknown::Delay, &Linear::default());
        for id in self.moving() {
            self.equate(Unknown::At(to.0, id), &Linear::unit(Unknown::At(from.0, id)));
        }
    }

    /// A straight line of positive length in time. Gives the inputs that drive it, which are constant
    /// along it, or `None` if time cannot pass.
    pub fn stay(
        &mut self,
        location: &Location,
        values: &[Rational],
        from: Moment,
        to: Moment,
    ) -> Result<Option<Vec<VarId>>, Stop> {
        let Some(drive) = self.layout.drive(location, values, &|_| true)? else { return Ok(None) };
        let invariant = self.layout.atoms(&location.invariant, values)?;
        [from, to].into_iter().for_each(|moment| self.hold(&invariant, moment));
        // A form that is at most 0 at both ends is below 0 in between unless it is 0 at both.
        for atom in self.layout.atoms(&location.open, values)? {
            let [first, last] = [from, to].map(|moment| self.form(atom.term.affine_part(), moment, moment));
            self.constraints.push((first.plus(&Rational::ONE, &last), Relation::Lt));
        }
        drive.atoms.iter().for_each(|atom| self.integrate(atom, from, to));
        self.constraints.push((Linear::unit(Unknown::Delay).scaled(&-Rational::ONE), Relation::Lt));
        Ok(Some(drive.inputs))
    }

    /// The integral over the stay of an atom on rates and inputs.
    pub fn integrate(&mut self, atom: &Atom, from: Moment, to: Moment) {
        let form = atom.term.affine_part();
        let mut terms = vec![(Unknown::Delay, form.constant.clone())];
        for (symbol, weight) in form.terms() {
            let id = symbol.variable();
            match symbol.kind() {
                SymbolKind::Rate => {
                    terms.extend([(Unknown::At(to.0, id), weight.clone()), (Unknown::At(from.0, id), -weight)])
                }
                _ => terms.push((Unknown::Integral(id), weight.clone())),
            }
        }
        self.constraints.push((Linear::new(terms, Rational::ZERO), atom.relation));
    }

    /// A step, with the values of the valued variables before and after it. The invariants are left out.
    pub fn step(&mut self, effect: &Effect, values: [&[Rational]; 2], from: Moment, to: Moment) -> Result<(), Stop> {
        let layout = self.layout;
        for atom in layout.demands(effect, values[0])? {
            self.constraints.push((self.form(atom.term.affine_part(), from, to), atom.relation));
        }
        for id in self.moving().chain(layout.valued.iter().copied()) {
            let after = layout.affine(&layout.after(effect, id), values[0])?;
            let mut form = self.form(after.affine_part(), from, to);
            match layout.home(id) {
                Home::Value(at) => {
                    form.constant = &form.constant - &values[1][at];
                    self.constraints.push((form, Relation::Eq));
                }
                _ => self.equate(Unknown::At(to.0, id), &form),
            }
        }
        Ok(())
    }
}
