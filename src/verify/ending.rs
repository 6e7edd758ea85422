//! The end of a stay in a witness with jumps: whether it meets a target, or allows the next step.
//!
//! An atom must hold exactly, or by more than its error. The model's own run may also end the stay a
//! little earlier or later, and pick other values for what the step leaves open. Each such freedom puts
//! it exactly on one boundary.

use super::course::Course;
use super::estimate::{Estimate, Value};
use super::probes::{SHIFT, bound};
use super::watch::CLEARANCE;
use crate::compose::pull_back;
use crate::ir::{Atom, Network, Symbol, SymbolKind, Term, project, region};
use crate::math::{Linear, Rational, Relation};
use crate::reach::Stay;

/// How far from a boundary a stay may end, as a share of the greatest that its terms have been.
pub const NEAR: f64 = 1e-11;
/// How far from the step's result the next stay may begin, as a share of the values. That counts as an error.
const GAP: f64 = 1e-9;

/// A stay that has been followed to its end.
pub struct Ending<'a> {
    network: &'a Network,
    pub course: Course<'a>,
    /// The coordinates at the end, their greatest sizes on the way, and their rates at the end.
    pub state: Vec<f64>,
    pub peaks: Vec<f64>,
    pub velocity: Vec<f64>,
    /// What the stay has kept to.
    pub kept: Vec<Atom>,
}

/// An atom's term at the end.
struct Reading<'a> {
    atom: &'a Atom,
    value: Value,
    /// About what it is, how far off that may be, and the greatest size of its terms.
    middle: f64,
    error: f64,
    size: f64,
}

impl Reading<'_> {
    fn clearly_holds(&self) -> bool {
        self.atom.relation != Relation::Eq && self.middle + self.error < -NEAR * self.size
    }

    /// Whether a run may be on its boundary.
    fn is_closed(&self) -> bool {
        self.atom.relation != Relation::Lt
    }
}

impl<'a> Ending<'a> {
    pub fn new(network: &'a Network, course: Course<'a>, state: Vec<f64>, peaks: Vec<f64>) -> Self {
        let (mut velocity, kept) = (vec![0.0; state.len()], course.stay.location.invariant.clone());
        course.rates.apply(&state, &mut velocity);
        Self { network, course, state, peaks, velocity, kept }
    }

    /// Whether its value at the end follows from the stay's start and its inputs.
    pub fn is_moving(&self, symbol: Symbol) -> bool {
        let stay = self.course.stay;
        symbol.kind() == SymbolKind::Value
            && stay.location.is_state(self.network, symbol.variable())
            && (stay.duration.is_zero() || stay.controls.iter().all(|it| it.symbol != symbol))
    }

    fn is_integer(&self, symbol: Symbol) -> bool {
        self.network.variable(symbol.variable()).sort.range().is_some()
    }

    /// Where some values of the hidden symbols satisfy the atoms. Integers may only have bounds.
    pub fn without<'b>(
        &self,
        atoms: impl Iterator<Item = &'b Atom>,
        hidden: &dyn Fn(Symbol) -> bool,
    ) -> Option<Vec<Atom>> {
        let atoms: Vec<Atom> =
            atoms.map(|atom| Some(atom.with_term(self.course.affine(&atom.term)?))).collect::<Option<_>>()?;
        let integer = |symbol: Symbol| hidden(symbol) && self.is_integer(symbol);
        let is_bound = |atom: &Atom| match atom.term.affine_part().terms() {
            [(_, weight)] => atom.relation != Relation::Lt && (&atom.term.affine_part().constant / weight).is_integer(),
            _ => false,
        };
        atoms.iter().all(|atom| !atom.term.mentions(integer) || is_bound(atom)).then(|| project(atoms, hidden))?
    }

    /// `None` unless the end satisfies the atoms, for some values of what can change at any instant.
    pub fn meets(&self, atoms: &[Atom], estimate: &mut Estimate) -> Option<()> {
        let atoms = self.without(atoms.iter().chain(&self.kept), &|symbol| !self.is_moving(symbol))?;
        self.stop_at_boundary(&atoms, estimate)?;
        self.satisfies(&atoms, estimate)
    }

    /// Takes the estimate across the next stay's step. `None` unless that can be taken at the end, and
    /// gives about the values that the next stay starts with.
    pub fn leads_to(&self, next: &Stay, estimate: &mut Estimate) -> Option<()> {
        let (network, effect, location) = (self.network, next.entry.as_ref()?, &self.course.stay.location);
        let after = |atom: &Atom| pull_back(network, effect, location, atom);
        let mut atoms: Vec<Atom> = effect.guard.iter().chain(&effect.relation).cloned().collect();
        atoms.extend(next.location.invariant.iter().map(after));
        self.meets(&atoms, estimate)?;
        let (mut terms, first_pick, known) = (Vec::new(), estimate.count(), atoms.len());
        for id in next.location.states(network) {
            let (new, start) =
                (after(&Atom::new(Symbol::value(id).into(), Relation::Eq, network.span)), &next.start[id.index()]);
            let mut term = self.course.affine(&new.term)?;
            if term.mentions(|symbol| !self.is_moving(symbol)) {
                let is_whole = term.mentions(|symbol| !self.is_moving(symbol) && self.is_integer(symbol));
                let pick: Term = if is_whole { start.clone().into() } else { Symbol::next(id).into() };
                if !is_whole {
                    let value = estimate.near(start.clone(), Default::default());
                    estimate.values.insert(Symbol::next(id), value);
                }
                atoms.push(Atom::equation(&std::mem::replace(&mut term, pick.clone()), &pick, network.span));
            }
            terms.push((id, term));
        }
        if atoms.len() > known {
            let atoms = self.without(atoms.iter().chain(&self.kept), &|it| !estimate.values.contains_key(&it))?;
            self.pick(&atoms, first_pick, estimate)?;
            self.satisfies(&atoms, estimate)?;
        }
        let largest = self.peaks.iter().copied().fold(0.0, f64::max);
        let values = terms.iter().map(|(id, term)| {
            let (value, start) = (estimate.of(term.affine_part())?, next.start[id.index()].to_f64());
            let gap = GAP * (largest + start.abs() + self.size(term.affine_part()));
            ((value.constant.to_f64() - start).abs() <= gap).then_some((Symbol::value(*id), value))
        });
        estimate.values = values.collect::<Option<_>>()?;
        estimate.shorten();
        Some(())
    }

    /// The greatest size that the terms have had.
    fn size(&self, form: &Linear<Symbol>) -> f64 {
        form.terms().iter().map(|term| self.part(term)).sum::<f64>() + form.constant.to_f64().abs()
    }

    fn part(&self, (symbol, weight): &(Symbol, Rational)) -> f64 {
        weight.to_f64().abs() * self.peaks[symbol.variable().index()]
    }

    fn read<'b>(&self, atom: &'b Atom, estimate: &Estimate) -> Option<Reading<'b>> {
        let (value, size) = (estimate.of(atom.term.affine_part())?, self.size(atom.term.affine_part()));
        Some(Reading { atom, middle: value.constant.to_f64(), error: estimate.error(&value), size, value })
    }

    /// Whether the atom follows from what the stay has kept to.
    fn is_implied(&self, atom: &Atom) -> bool {
        self.kept.contains(atom)
            || region(&self.kept).zip(atom.as_linear()).is_some_and(|(mut kept, atom)| kept.implies(atom))
    }

    fn satisfies(&self, atoms: &[Atom], estimate: &Estimate) -> Option<()> {
        let holds = |it: Reading| {
            if it.value.is_constant() {
                return it.atom.relation.admits(it.value.constant.sign());
            }
            let excess = if it.atom.relation == Relation::Eq { it.middle.abs() } else { it.middle };
            let rests = it.is_closed() && excess <= NEAR * it.size && excess + it.error <= CLEARANCE * it.size;
            it.clearly_holds()
                || self.course.cannot_leave(it.atom)
                || (rests || self.course.stay.duration.is_zero()) && self.is_implied(it.atom)
        };
        atoms.iter().all(|atom| self.read(atom, estimate).is_some_and(holds)).then_some(())
    }

    /// Where the stay ends near the boundary of a closed atom, and clearly crosses it, ends it exactly
    /// there. Every value that moves then has the error of that time.
    fn stop_at_boundary(&self, atoms: &[Atom], estimate: &mut Estimate) -> Option<()> {
        let (duration, mut crossed) = (self.course.stay.duration.to_f64(), Vec::new());
        for atom in atoms.iter().filter(|_| duration > 0.0) {
            let (it, form) = (self.read(atom, estimate)?, atom.term.affine_part());
            let rates = form.terms().iter().map(|(symbol, a)| a.to_f64() * self.velocity[symbol.variable().index()]);
            let (speed, excess) = (rates.sum::<f64>(), estimate.excess(&it.value, &Rational::ZERO));
            let doubt = bound(excess) + if self.course.slope(form).is_some() { 0.0 } else { NEAR * it.size };
            let is_near = if it.value.is_constant() { it.value.constant.is_zero() } else { !it.clearly_holds() };
            if it.is_closed() && is_near && doubt < SHIFT * speed.abs() * duration {
                crossed.push((it, excess.map(|excess| -excess / speed)));
            }
        }
        // What the stay has kept to holds anyway, and a time that is exact is best left so.
        let rank = |it: &Reading| (crossed.len() > 1 && self.is_implied(it.atom), !it.value.is_constant());
        let Some((boundary, delay)) =
            crossed.iter().min_by_key(|it| rank(&it.0)).filter(|it| !it.0.value.is_constant())
        else {
            return Some(());
        };
        // The variable that is integrated and weighs most gives up its own error, or else the time does.
        let form = boundary.atom.term.affine_part();
        let integrated = form.terms().iter().filter(|term| self.course.steady_rate(term.0).is_none());
        let heaviest = integrated.max_by(|a, b| self.part(a).total_cmp(&self.part(b)));
        let error = heaviest.map_or(Some(estimate.count()), |term| estimate.values[&term.0].keys().next())?;
        let delay = estimate.near(Rational::ZERO, *delay);
        for (symbol, value) in &mut estimate.values {
            let rate = self.course.steady_rate(*symbol).cloned();
            *value =
                value.plus(&rate.or_else(|| Rational::from_f64(self.velocity[symbol.variable().index()]))?, &delay);
        }
        estimate.pin(&estimate.of(form)?, error);
        Some(())
    }

    /// Settles the values that a step leaves open, whose errors are those from `first` on. Each keeps its
    /// number, unless it has to follow a boundary.
    fn pick(&self, atoms: &[Atom], first: usize, estimate: &mut Estimate) -> Option<()> {
        let (equations, others): (Vec<_>, Vec<_>) = atoms.iter().partition(|atom| atom.relation == Relation::Eq);
        for atom in equations.into_iter().chain(others) {
            let it = self.read(atom, estimate)?;
            let free = it.value.keys().last().filter(|error| *error >= first);
            if let Some(error) = free.filter(|_| it.is_closed() && !it.clearly_holds()) {
                estimate.pin(&it.value, error);
            }
        }
        (first..estimate.count()).for_each(|error| estimate.pin(&Linear::unit(error), error));
        Some(())
    }
}
