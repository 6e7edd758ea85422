//! A location as a linear system `x' = Ax + Bu` with `|u| ≤ 1`, inside walls.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::super::form::Form;
use super::condition::{Condition, clip, on_box};
use super::space::Space;
use super::unknowns::{Image, offsets, shadow, unknowns};
use crate::diagnostic::Doubt;
use crate::ir::{Atom, Location, Symbol, SymbolKind, Term, VarId, lookup, region};
use crate::math::float::{EVERYTHING, Interval, Sparse, Strides, outwards};
use crate::math::{Rational, Relation};

pub struct Site {
    pub frozen: bool,
    /// The affine part of the invariant.
    pub invariant: Vec<Atom>,
    /// What it says of the coordinates, exactly and in floating point. `walls` ends with the horizon.
    pub sides: Vec<Atom>,
    pub walls: Vec<Condition>,
    /// The open sides on coordinates that never change. Time cannot pass on them.
    pub open: Vec<Condition>,
    /// By coordinate, whether the location defines it or lets it move at any rate.
    pub free: Vec<bool>,
    /// By coordinate. `None` where nothing bounds it.
    pub rates: Vec<Option<Image>>,
    pub strides: Rc<Strides>,
    partial: RefCell<FxHashMap<Vec<bool>, Rc<Strides>>>,
    /// The columns of `B`.
    pub gains: Vec<f64>,
    /// What else holds of `u`. Each form is at most 0.
    pub couplings: Vec<Form>,
}

/// The rate of a state variable as a term, unless it is free.
fn rate(location: &Location, id: VarId) -> Option<Term> {
    let bounds = |atom: &Atom| atom.term.mentions(|symbol| symbol == Symbol::rate(id));
    match lookup(&location.rates, id) {
        _ if lookup(&location.definitions, id).is_some() => None,
        _ if location.frozen => Some(Term::default()),
        Some(term) => Some(term.clone()),
        None => location.rate_constraints.iter().any(bounds).then(|| Symbol::rate(id).into()),
    }
}

/// The same for each coordinate, as affine terms.
pub fn coordinate_rates(space: &Space, location: &Location) -> Result<Vec<Option<Term>>, Doubt> {
    let own = space.variables.iter().map(|id| rate(location, *id).map(|term| space.affine(&term)).transpose());
    own.chain([Ok(Some(1.into())), Ok(Some(Term::default()))]).collect()
}

/// `A`, from the forms of the rates. Their constants act on the last coordinate.
fn matrix<'a>(size: usize, forms: impl IntoIterator<Item = Option<&'a Form>>) -> Sparse {
    let mut matrix = Sparse::new(size);
    for form in forms {
        let constant = form.map(|form| (size - 1, form.constant)).filter(|entry| entry.1 != 0.0);
        matrix.push_row(form.iter().flat_map(|form| form.terms.iter().copied()).chain(constant));
    }
    matrix
}

impl Site {
    pub fn new(space: &Space, location: &Location) -> Result<Self, Doubt> {
        let terms = coordinate_rates(space, location)?;
        let free: Vec<bool> = terms.iter().map(Option::is_none).collect();
        let known = |symbol| space.place(symbol).is_some_and(|place| !free[place]);
        let invariant = space.atoms(&location.invariant);
        let moving = [invariant.clone(), space.atoms(&location.rate_constraints)].concat();
        let (symbols, mut frozen) = (unknowns(terms.iter().flatten(), &known), location.frozen);
        let mut inputs = Vec::new();
        if !symbols.is_empty() {
            match region(&moving) {
                Some(mut region) => inputs = offsets(&symbols, &moving, &mut region, &known),
                None => frozen = true,
            }
        }
        let (mut rates, mut gains) = (Vec::new(), vec![0.0; inputs.len() * space.size()]);
        for (i, term) in terms.iter().enumerate() {
            let image = term.as_ref().map(|term| Image::new(space, term, &inputs)).transpose()?;
            let image = image.and_then(|image| image.centred(&inputs));
            image.iter().flat_map(|it| &it.weights).for_each(|(at, weight)| gains[at * space.size() + i] = *weight);
            rates.push(image);
        }
        let mut couplings = Vec::new();
        for atom in moving.iter().filter(|atom| !inputs.is_empty() && atom.term.affine_part().terms().len() > 1) {
            let on_inputs = !atom.term.mentions(|symbol| !known(symbol) && !symbols.contains(&symbol));
            for atom in atom.as_inequalities().iter().filter(|_| on_inputs) {
                let image = Image::new(space, &atom.term, &inputs)?.centred(&inputs);
                let image = image.filter(|it| it.form.terms.is_empty() && it.weights.len() > 1);
                couplings.extend(
                    image.map(|it| Form { constant: it.form.constant - 1e-12 * it.swing(), terms: it.weights }),
                );
            }
        }
        let sides = shadow(&invariant, &known);
        let walls = space.conditions(&sides)?;
        let still = |symbol: Symbol| {
            let term = space.place(symbol).and_then(|place| terms[place].as_ref()?.as_constant());
            symbol.kind() == SymbolKind::Value && term.is_some_and(|rate| rate.is_zero())
        };
        let mut open = space.atoms(&location.open);
        open.retain(|atom| !atom.term.mentions(|symbol| !still(symbol)));
        let forms = rates.iter().map(|rate| rate.as_ref().map(|it| &it.form));
        let (strides, partial) = (Rc::new(Strides::new(&matrix(space.size(), forms))), RefCell::default());
        Ok(Self {
            frozen,
            invariant,
            sides,
            walls,
            open: space.conditions(&open)?,
            free,
            rates,
            strides,
            partial,
            gains,
            couplings,
        })
    }

    /// Adds a wall at which a clock ends all runs.
    pub fn end_at(&mut self, clock: usize, end: &Rational) {
        let form = Form { terms: vec![(clock, 1.0)], constant: -end.to_f64() };
        self.walls.push(Condition { single: Some((clock, outwards(None, Some(end)))), ..Condition::new(form) });
    }

    /// Whether a wall stops a clock that is never set.
    pub fn has_deadline(&self, space: &Space) -> bool {
        self.walls[..self.sides.len()]
            .iter()
            .filter_map(|wall| wall.single)
            .any(|(i, (_, high))| high.is_finite() && self.steady(i).is_some_and(|rate| rate > 0.0) && space.clocks[i])
    }

    /// The flow of the coordinates that are not loose. The others may overflow, and drive none of them.
    pub fn strides_without(&self, loose: &[bool]) -> Rc<Strides> {
        let moves = |i: usize| loose[i] && self.rates[i].as_ref().is_some_and(|rate| !rate.form.terms.is_empty());
        if !(0..loose.len()).any(moves) {
            return self.strides.clone();
        }
        let forms =
            self.rates.iter().zip(loose).map(|(rate, loose)| rate.as_ref().filter(|_| !loose).map(|it| &it.form));
        let build = || Rc::new(Strides::new(&matrix(loose.len(), forms)));
        self.partial.borrow_mut().entry(loose.to_vec()).or_insert_with(build).clone()
    }

    pub fn knows(&self, space: &Space, symbol: Symbol) -> bool {
        space.place(symbol).is_some_and(|place| !self.free[place])
    }

    /// The rate of a coordinate, if it is a number.
    pub fn steady(&self, i: usize) -> Option<f64> {
        self.rates[i].as_ref().filter(|it| it.form.terms.is_empty() && it.weights.is_empty()).map(|it| it.form.constant)
    }

    /// The derivative of a form along runs, and how much the inputs can add to it or take away.
    pub fn slope(&self, form: &Form) -> Option<(Form, f64)> {
        let rates = form.terms.iter().map(|(i, weight)| Some((*weight, self.rates[*i].as_ref()?)));
        let rates: Vec<_> = rates.collect::<Option<_>>()?;
        let swing = rates.iter().map(|(weight, rate)| weight.abs() * rate.swing()).sum::<f64>();
        let size = rates.iter().map(|(weight, rate)| (weight * rate.form.constant).abs()).sum::<f64>();
        let mut slope = Form::sum(rates.iter().map(|(weight, rate)| (*weight, &rate.form)));
        // Terms that cancel leave only their rounding, whose sign means nothing.
        let whole = |i: usize| {
            let parts = rates.iter().flat_map(|(weight, rate)| rate.form.terms.iter().map(move |it| (weight, it)));
            parts.filter(|(_, term)| term.0 == i).map(|(weight, term)| (weight * term.1).abs()).sum::<f64>()
        };
        if slope.terms.iter().any(|(i, weight)| *weight != 0.0 && weight.abs() < 1e-6 * whole(*i)) {
            return None;
        }
        slope.terms.retain(|term| term.1 != 0.0);
        Some((slope, if swing > 0.0 || rates.len() > 1 { swing + 1e-14 * size } else { 0.0 }))
    }

    /// That the form can rise, or with `sign` −1 that it can fall, for some input.
    pub fn can_move(&self, form: &Form, sign: f64) -> Option<Condition> {
        let (slope, swing) = self.slope(form)?;
        let form = Form::sum([(-sign, &slope)]);
        Some(Condition::new(Form { constant: form.constant - swing, ..form }))
    }

    /// The sides of a box that no run from it crosses, within the walls.
    ///
    /// It is the greatest set of sides at which the rate points inwards while all of them hold.
    pub fn lasting(&self, entry: &[Interval]) -> Vec<Interval> {
        let mut kept = entry.to_vec();
        loop {
            let (mut bounds, mut changed) = (kept.clone(), false);
            clip(&mut bounds, &self.walls);
            for i in 0..kept.len() {
                let (whole, before) = (bounds[i], kept[i]);
                let mut rate_at = |end: f64| {
                    let Some(rate) = self.rates[i].as_ref().filter(|_| end.is_finite()) else { return EVERYTHING };
                    bounds[i] = (end, end);
                    rate.around(on_box(&rate.form.terms, rate.form.constant, &bounds))
                };
                let low = if rate_at(before.0).0 >= 0.0 { before.0 } else { f64::NEG_INFINITY };
                kept[i] = (low, if rate_at(before.1).1 <= 0.0 { before.1 } else { f64::INFINITY });
                bounds[i] = if kept[i] == before { whole } else { kept[i] };
                changed |= kept[i] != before;
            }
            if !changed {
                return bounds;
            }
        }
    }

    /// If the condition is on one coordinate with a steady rate other than 0: the times between
    /// which runs from the box reach its boundary, and whether they fail it afterwards.
    pub fn timing(&self, condition: &Condition, entry: &[Interval]) -> Option<(Interval, bool)> {
        let (i, (low, high)) = condition.single?;
        let (rate, end) = (self.steady(i).filter(|rate| *rate != 0.0)?, if high.is_finite() { high } else { low });
        let [a, b] = [entry[i].0, entry[i].1].map(|start| (end - start) / rate);
        let pad = 64.0 * f64::EPSILON * (end.abs() + a.abs().min(b.abs()) * rate.abs()) / rate.abs();
        let ends = condition.relation == Relation::Eq || high.is_finite() == (rate > 0.0);
        Some(((a.min(b) - pad, a.max(b) * (1.0 + 8.0 * f64::EPSILON) + pad), ends))
    }

    /// Whether a steady rate takes all of the box through a wall at once.
    pub fn expels(&self, entry: &[Interval]) -> bool {
        self.walls.iter().filter_map(|wall| wall.single).any(|(i, (low, high))| {
            self.steady(i).is_some_and(|rate| rate > 0.0 && entry[i].0 >= high || rate < 0.0 && entry[i].1 <= low)
        })
    }
}
