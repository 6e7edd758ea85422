//! A location as a linear control system `x' = Ax + Bu`, with `x(0)` and `u(t)` in polytopes.
//!
//! Its coordinates are the variables, then the rates that are only constrained, then the constant 1,
//! which counts as an input. An input whose bounds move with the state, as in `x - 1 <= y <= x + 1`,
//! is replaced by its offset from them.

use rustc_hash::FxHashMap;

use super::sets::{float, polytope};
use super::window::Window;
use crate::ir::{Atom, Location, Network, Role, Symbol, SymbolKind, Term, VarId, lookup};
use crate::math::Constraint;
use crate::math::float::{Polytope, Sparse};
use crate::math::{Linear, Rational, Relation};
use crate::reach::{Control, Doubt};

/// `Σ weight · coordinate + constant`, ascending.
#[derive(Clone, Debug, Default)]
pub struct Form {
    pub terms: Vec<(usize, f64)>,
    pub constant: f64,
}

impl Form {
    pub fn unit(coordinate: usize) -> Self {
        Self { terms: vec![(coordinate, 1.0)], constant: 0.0 }
    }

    /// The size of its terms, given that of each coordinate.
    pub fn size(&self, sizes: &[f64]) -> f64 {
        self.terms.iter().map(|(i, weight)| weight.abs() * sizes[*i]).sum::<f64>() + self.constant.abs()
    }

    pub fn negated(&self) -> Self {
        Self::sum([(-1.0, self)])
    }

    pub fn sum<'a>(parts: impl IntoIterator<Item = (f64, &'a Form)>) -> Self {
        let (mut terms, mut constant) = (std::collections::BTreeMap::new(), 0.0);
        for (factor, form) in parts.into_iter().filter(|part| part.0 != 0.0) {
            form.terms.iter().for_each(|(i, weight)| *terms.entry(*i).or_insert(0.0) += factor * weight);
            constant += factor * form.constant;
        }
        Self { terms: terms.into_iter().collect(), constant }
    }
}

/// How symbols become coordinates.
#[derive(Clone)]
pub struct Chart {
    /// What is not a state, with its coordinate.
    pub controls: Vec<(Control, usize)>,
    /// The place of each symbol in `controls`.
    places: FxHashMap<Symbol, usize>,
    /// By variable, the initial value and the rate of those for which both are known numbers.
    pub clocks: Vec<Option<(Rational, Rational)>>,
    /// By coordinate.
    pub is_state: Vec<bool>,
    shifted: bool,
}

impl Chart {
    fn new(network: &Network, location: &Location, start: &[Atom]) -> Self {
        let (mut controls, mut is_state) = (Vec::new(), vec![true; network.variables.len()]);
        let mut constrained = vec![false; is_state.len()];
        for atom in &location.rate_constraints {
            atom.term.for_each_symbol(&mut |symbol| {
                constrained[symbol.variable().index()] |= symbol.kind() == SymbolKind::Rate
            });
        }
        for id in network.variable_ids() {
            let state = network.variable(id).role == Role::State;
            if state && (location.frozen || lookup(&location.rates, id).is_some()) {
                continue;
            }
            let (symbol, coordinate) = if state && constrained[id.index()] {
                is_state.push(false);
                (Symbol::rate(id), is_state.len() - 1)
            } else {
                is_state[id.index()] = false;
                (Symbol::value(id), id.index())
            };
            if network.variable(id).role != Role::Payload && location.definition(symbol).is_none() {
                controls.push((Control { symbol, base: Term::default() }, coordinate));
            }
        }
        is_state.push(false);
        let places = controls.iter().enumerate().map(|(place, entry)| (entry.0.symbol, place)).collect();
        let mut chart = Self { controls, places, clocks: clocks(network, location, start), is_state, shifted: false };
        chart.shift(location);
        chart
    }

    /// Gives a base to each control that no atom bounds on its own, from the first atom in it alone.
    fn shift(&mut self, location: &Location) {
        let mut settled = vec![false; self.controls.len()];
        let atoms =
            location.invariant.iter().chain(&location.rate_constraints).filter_map(|atom| self.affine(&atom.term).ok());
        let mut atoms: Vec<Term> = atoms.collect();
        atoms.sort_by_key(|term| term.affine_part().terms().len() > 1);
        for term in atoms {
            let mut controls =
                term.affine_part().keys().filter_map(|symbol| Some((symbol, *self.places.get(&symbol)?)));
            let (Some((symbol, place)), None) = (controls.next(), controls.next()) else { continue };
            if !std::mem::replace(&mut settled[place], true)
                && let Some(solved) = term.solve_for(symbol)
            {
                self.shifted |= solved.as_constant().is_none();
                self.controls[place].0.base = solved.minus(&solved.affine_part().constant.clone().into());
            }
        }
    }

    /// The coordinate of the constant 1, which is the last.
    pub fn one(&self) -> usize {
        self.is_state.len() - 1
    }

    /// The term, if it is affine once the known constants in it are numbers.
    pub fn affine(&self, term: &Term) -> Result<Term, Doubt> {
        if term.as_linear().is_some() {
            return Ok(term.clone());
        }
        let term = term.substitute(&|symbol| {
            let (value, rate) = self.clocks[symbol.variable().index()].as_ref()?;
            (symbol.kind() == SymbolKind::Value && rate.is_zero()).then(|| value.clone().into())
        });
        term.nonlinear_span().map_or(Ok(term), |span| Err(Doubt::nonlinear(span)))
    }

    fn coordinate(&self, symbol: Symbol) -> usize {
        if symbol.kind() == SymbolKind::Value {
            symbol.variable().index()
        } else {
            self.controls[self.places[&symbol]].1
        }
    }

    /// The affine term with each control standing for its offset.
    fn rebased(&self, term: &Term) -> Result<Term, Doubt> {
        let term = self.affine(term)?;
        let whole =
            |symbol| Some(self.controls[*self.places.get(&symbol)?].0.base.plus(&Rational::ONE, &symbol.into()));
        Ok(if self.shifted { term.substitute(&whole) } else { term })
    }

    fn constraint(&self, atom: &Atom) -> Result<Constraint, Doubt> {
        Ok((self.rebased(&atom.term)?.affine_part().map_keys(|symbol| self.coordinate(symbol)), atom.relation))
    }

    pub fn form(&self, term: &Term) -> Result<Form, Doubt> {
        let term = self.rebased(term)?;
        let linear = term.affine_part();
        let terms = linear.terms().iter().map(|(symbol, weight)| Ok((self.coordinate(*symbol), float(weight)?)));
        let mut terms = terms.collect::<Result<Vec<_>, Doubt>>()?;
        terms.sort_by_key(|term| term.0);
        Ok(Form { terms, constant: float(&linear.constant)? })
    }

    /// `(a, b)` if the term is `a + b·t` on every run.
    pub fn in_time(&self, term: &Term) -> Option<(Rational, Rational)> {
        let term = self.affine(term).ok()?;
        let (mut value, mut slope) = (term.affine_part().constant.clone(), Rational::ZERO);
        for (symbol, weight) in term.affine_part().terms() {
            let clock =
                self.clocks[symbol.variable().index()].as_ref().filter(|_| symbol.kind() == SymbolKind::Value)?;
            value += &(&clock.0 * weight);
            slope += &(&clock.1 * weight);
        }
        Some((value, slope))
    }

    /// Narrows `window` by the atoms that only speak of time, and returns the others.
    pub fn split<'a>(&self, atoms: &'a [Atom], window: &mut Window) -> Vec<&'a Atom> {
        let mut narrow = |atom: &Atom| self.in_time(&atom.term).map(|(a, b)| window.restrict(&a, &b, atom.relation));
        atoms.iter().filter(|atom| narrow(atom).is_none()).collect()
    }
}

/// See [`Chart::clocks`].
fn clocks(network: &Network, location: &Location, start: &[Atom]) -> Vec<Option<(Rational, Rational)>> {
    let rate = |id: VarId| lookup(&location.rates, id)?.as_constant();
    let mut ends: Vec<[Option<Rational>; 2]> = vec![[None, None]; network.variables.len()];
    for (linear, relation) in start.iter().chain(&location.invariant).filter_map(Atom::as_linear) {
        let [(symbol, weight)] = linear.terms() else { continue };
        if rate(symbol.variable()).is_none() {
            continue;
        }
        let (value, [low, high]) = (-(&linear.constant / weight), &mut ends[symbol.variable().index()]);
        if relation == Relation::Eq || weight.is_negative() {
            *low = low.take().max(Some(value.clone()));
        }
        if relation == Relation::Eq || weight.is_positive() {
            *high = high.take().into_iter().chain([value]).min();
        }
    }
    let clock = |(id, [low, high]): (VarId, [Option<Rational>; 2])| {
        low.filter(|low| Some(low) == high.as_ref()).zip(rate(id).cloned())
    };
    network.variable_ids().zip(ends).map(clock).collect()
}

#[derive(Clone)]
pub struct System {
    pub chart: Chart,
    /// The derivative of each coordinate. Only states have entries.
    pub rates: Sparse,
    /// Over all coordinates, since `init` may speak of inputs.
    pub initial: Polytope,
    /// Contains every value that the inputs can take while time passes. Its states are zero.
    pub inputs: Polytope,
    /// The same for a single instant, at which the flow does not constrain them.
    pub instant: Polytope,
    /// Whether either set lacks part of its boundary.
    pub strict: bool,
    /// The times that the invariant's clocks allow.
    pub life: Window,
    /// The rest of the invariant on states alone. Each form is nonnegative in it.
    pub walls: Vec<Form>,
}

impl System {
    pub fn new(network: &Network, location: &Location, start: &[Atom]) -> Result<Self, Doubt> {
        let chart = Chart::new(network, location, start);
        let (size, one) = (chart.is_state.len(), chart.one());
        let mut rates = Sparse::new(size);
        for coordinate in 0..size {
            let id = VarId::new(coordinate);
            let form = match lookup(&location.rates, id) {
                _ if location.frozen || !chart.is_state[coordinate] => Form::default(),
                Some(term) => chart.form(term)?,
                None => chart.form(&Symbol::rate(id).into())?,
            };
            rates.push_row(form.terms.into_iter().chain((form.constant != 0.0).then_some((one, form.constant))));
        }
        let constraints =
            |atoms: &[Atom]| atoms.iter().map(|atom| chart.constraint(atom)).collect::<Result<Vec<_>, _>>();
        let mut always = constraints(&location.invariant)?;
        always.push((Linear::new(vec![(one, Rational::ONE)], -Rational::ONE), Relation::Eq));
        let mut at_first = constraints(start)?;
        at_first.extend(always.iter().cloned());
        for id in network.variable_ids() {
            for (end, sign) in
                network.variable(id).sort.range().into_iter().flat_map(|(low, high)| [(low, -1), (high, 1)])
            {
                let offset = Linear::new(vec![(id.index(), Rational::ONE)], -Rational::from(end));
                at_first.push((offset.scaled(&sign.into()), Relation::Le));
            }
        }
        let kept: Vec<bool> = chart.is_state.iter().map(|state| !state).collect();
        let instant = polytope(&always, &kept)?;
        if !location.frozen {
            always.extend(constraints(&location.rate_constraints)?);
        }
        let mut life = Window::all();
        if location.frozen {
            life.until(&Rational::ZERO);
        }
        let mut walls = Vec::new();
        for atom in chart.split(&location.invariant, &mut life) {
            let form = chart.form(&atom.term)?;
            if form.terms.iter().all(|(i, _)| chart.is_state[*i]) {
                walls.push(form.negated());
                walls.extend((atom.relation == Relation::Eq).then_some(form));
            }
        }
        let mut system = Self {
            initial: polytope(&at_first, &vec![true; size])?,
            inputs: if location.rate_constraints.is_empty() { instant.clone() } else { polytope(&always, &kept)? },
            instant,
            strict: !location.open.is_empty()
                || at_first.iter().chain(&always).any(|constraint| constraint.1 == Relation::Lt),
            chart,
            rates,
            life,
            walls,
        };
        for id in network.variable_ids().filter(|id| network.variable(*id).sort.range().is_some()) {
            for set in [&mut system.initial, &mut system.inputs] {
                set.anchor[id.index()] = set.anchor[id.index()].floor();
            }
        }
        Ok(system)
    }

    /// The coordinates that can affect these forms, ascending.
    pub fn cone<'a>(&self, forms: impl IntoIterator<Item = &'a Form>) -> Vec<usize> {
        self.rates.closure(forms.into_iter().flat_map(|form| &form.terms).map(|term| term.0))
    }

    /// Whether these coordinates have bounds, on the initial value or the input.
    pub fn is_bounded(&self, coordinates: &[usize]) -> bool {
        let set = |i: usize| if self.chart.is_state[i] { &self.initial } else { &self.inputs };
        coordinates.iter().map(|i| set(*i).bounds[*i]).all(|(low, high)| low.is_finite() && high.is_finite())
    }

    /// With only those runs whose unbounded values stay within `distance` of the anchors.
    pub fn clamped(&self, distance: f64) -> Self {
        let [initial, inputs, instant] = [&self.initial, &self.inputs, &self.instant].map(|set| set.clamped(distance));
        Self { initial, inputs, instant, ..self.clone() }
    }
}
