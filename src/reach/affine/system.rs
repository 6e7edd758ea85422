//! A location as a linear control system `x' = Ax + Bu`, with `x(0)` and `u(t)` in polytopes.

use super::chart::Chart;
use super::form::Form;
use super::sets::polytope;
use super::window::Window;
use crate::diagnostic::Doubt;
use crate::ir::{Atom, Location, Network, Symbol, VarId, lookup};
use crate::math::float::{Polytope, Sparse};
use crate::math::{Linear, Rational, Relation};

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
