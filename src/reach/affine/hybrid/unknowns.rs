//! What a location or a step leaves open: inputs, rates within bounds, payloads and new values.

use super::super::form::Form;
use super::super::sets::float;
use super::condition::ROUNDING;
use super::space::Space;
use crate::diagnostic::Doubt;
use crate::ir::{self, Atom, Symbol, Term, narrowest_offset};
use crate::math::Rational;
use crate::math::float::{Interval, halves, outwards};
use crate::math::lp::Region;
use crate::reach::Control;

/// Whether a symbol is a coordinate whose value is being followed.
pub type Known<'a> = &'a dyn Fn(Symbol) -> bool;

/// What the affine atoms say of the known symbols, each atom once and with a leading weight of ±1.
pub fn shadow(atoms: &[Atom], known: Known) -> Vec<Atom> {
    let mut list = Vec::new();
    for atom in ir::shadow(atoms.iter().cloned(), &|symbol| !known(symbol)).iter().map(Atom::normal) {
        if !list.contains(&atom) {
            list.push(atom);
        }
    }
    list
}

/// An unknown, as a term in known symbols plus an offset within bounds.
#[derive(Clone)]
pub struct Offset {
    pub control: Control,
    pub range: Interval,
}

/// The symbols of the terms that are not known, ascending.
pub fn unknowns<'a>(terms: impl IntoIterator<Item = &'a Term>, known: Known) -> Vec<Symbol> {
    let mut symbols: Vec<_> =
        terms.into_iter().flat_map(|it| it.affine_part().keys()).filter(|it| !known(*it)).collect();
    symbols.sort_unstable();
    symbols.dedup();
    symbols
}

/// For each symbol, the base that leaves the narrowest offset, among those that the atoms suggest.
/// `region` is that of the atoms.
pub fn offsets(symbols: &[Symbol], atoms: &[Atom], region: &mut Region<Symbol>, known: Known) -> Vec<Offset> {
    let offset = |&symbol: &Symbol| {
        let (base, low, high) = narrowest_offset(symbol, atoms, region, known);
        Offset { control: Control { symbol, base }, range: outwards(low.as_ref(), high.as_ref()) }
    };
    symbols.iter().map(offset).collect()
}

/// An affine term as a form on coordinates plus weights on offsets.
#[derive(Clone, Default)]
pub struct Image {
    pub form: Form,
    pub weights: Vec<(usize, f64)>,
}

/// The term with each unknown standing for its offset.
pub fn rebased(term: &Term, offsets: &[Offset]) -> Term {
    if offsets.is_empty() {
        return term.clone();
    }
    term.substitute(&|symbol| Some(offsets[place(offsets, symbol)?].control.base.plus(&Rational::ONE, &symbol.into())))
}

pub fn place(offsets: &[Offset], symbol: Symbol) -> Option<usize> {
    offsets.binary_search_by_key(&symbol, |offset| offset.control.symbol).ok()
}

impl Image {
    /// `offsets` is ascending, and has every unknown of the term.
    pub fn new(space: &Space, term: &Term, offsets: &[Offset]) -> Result<Self, Doubt> {
        let (term, mut weights) = (rebased(term, offsets), Vec::new());
        let mut form = space.form(&term)?;
        for (symbol, weight) in term.affine_part().terms() {
            if let Some(at) = place(offsets, *symbol) {
                weights.push((at, float(weight)?));
                form.terms.retain(|term| Some(term.0) != space.place(*symbol));
            }
        }
        Ok(Self { form, weights })
    }

    /// The same values with each offset running from −1 to 1. `None` if one has no bounds.
    pub fn centred(mut self, offsets: &[Offset]) -> Option<Self> {
        for (at, weight) in &mut self.weights {
            let (middle, radius) = halves(offsets[*at].range);
            radius.is_finite().then_some(())?;
            self.form.constant += *weight * middle;
            *weight *= radius + ROUNDING * (middle.abs() + radius);
        }
        Some(self)
    }

    /// How far centred offsets can move it.
    pub fn swing(&self) -> f64 {
        self.weights.iter().map(|weight| weight.1.abs()).sum::<f64>() * (1.0 + 1e-14)
    }

    /// Its values with centred offsets, given those of its form. The ends are rounded outwards.
    pub fn around(&self, (low, high): Interval) -> Interval {
        let swing = self.swing();
        if swing == 0.0 {
            return (low, high);
        }
        let reach = |end: f64| swing + ROUNDING * (end.abs().min(f64::MAX) + swing);
        (low - reach(low), high + reach(high))
    }
}
