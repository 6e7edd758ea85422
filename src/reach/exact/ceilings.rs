//! The greatest constants that clocks are compared with, above which their values need not be told apart.

use std::collections::BTreeMap;

use super::layout::{Home, Layout};
use super::liveness::{Facts, propagate};
use super::rates::steady_rates;
use crate::ir::{Atom, Predicate, Symbol, SymbolKind, Term, VarId};
use crate::math::{Constraint, Linear, Rational, Relation};

/// The greatest `c` in `x ≥ c`, and in `x ≤ c`. `None` where there is no such comparison.
pub type Ceiling = [Option<Rational>; 2];

/// Piecewise terms that are longer than this are not taken apart.
const LONGEST: u32 = 48;

fn join(a: &Ceiling, b: &Ceiling) -> Ceiling {
    [0, 1].map(|side| a[side].clone().max(b[side].clone()))
}

pub struct Ceilings {
    /// By automaton and mode: what can be compared before that automaton resets it.
    pub local: Vec<Facts<Ceiling>>,
    /// What can be compared anywhere.
    pub global: BTreeMap<VarId, Ceiling>,
    /// The comparisons of two clocks.
    pub diagonals: Vec<Constraint>,
    /// By axis: it is set only to constants, and is compared only with constants or in `diagonals`.
    pub plain: Vec<bool>,
    /// By axis: it never falls while time passes.
    pub rising: Vec<bool>,
    /// Whether all axes are plain and have rate 1.
    pub timed: bool,
    /// A common denominator of the constants.
    pub scale: Rational,
    /// The greatest size of a constant.
    pub greatest: Rational,
    /// By valued variable, its least and greatest value if they are known.
    ranges: Vec<Option<(Rational, Rational)>>,
}

impl Ceilings {
    /// `observed` is what the question compares.
    pub fn new(layout: &Layout, observed: &Predicate) -> Self {
        let (network, rates) = (layout.network, steady_rates(layout.network));
        let rates = || layout.axes.iter().map(|id| rates[id.index()].as_ref());
        let mut this = Self {
            local: Vec::new(),
            global: BTreeMap::new(),
            diagonals: Vec::new(),
            plain: vec![true; layout.axes.len()],
            rising: rates().map(|rates| rates.is_some_and(|(least, _)| !least.is_negative())).collect(),
            timed: rates().all(|rates| rates.is_some_and(|(least, greatest)| least.is_one() && greatest.is_one())),
            scale: Rational::ONE,
            greatest: Rational::ZERO,
            ranges: Vec::new(),
        };

        this.find_ranges(layout);
        // An urgent step's guards are negated, and the sides of a disjunction are crossed.
        let urgency = network.edges().any(|edge| edge.urgent);
        for automaton in &network.automata {
            let mut facts = vec![BTreeMap::new(); automaton.modes.len()];
            for (mode, facts) in automaton.modes.iter().zip(&mut facts) {
                for part in mode.invariant.conjuncts() {
                    this.condition(layout, part, part.as_convex().is_none(), facts);
                }
                this.condition(layout, &mode.flow, true, facts);
                for edge in &mode.edges {
                    let joint = edge.upon.or(edge.sync).or(edge.emit).is_some();
                    this.condition(layout, &edge.guard, edge.urgent || urgency && joint, facts);
                    edge.relation.for_each_symbol(&mut |symbol| this.spoil(layout, symbol));
                    edge.released.iter().for_each(|id| this.spoil(layout, Symbol::value(*id)));
                    for (id, term) in edge.assignments.iter().chain(&edge.sends) {
                        this.assignment(layout, Symbol::value(*id), term);
                    }
                }
            }
            propagate(automaton, &mut facts, join);
            this.local.push(facts);
        }
        let mut global = BTreeMap::new();
        this.condition(layout, observed, true, &mut global);
        network.init.iter().for_each(|(condition, _)| {
            condition.for_each_atom(&mut |atom| {
                let form = atom.term.affine_part();
                if let Some((_, weight)) = form.terms().iter().find(|(symbol, _)| layout.axis(*symbol).is_some()) {
                    this.note(&(&form.constant / weight));
                }
            })
        });
        // After `x := c`, the diagonal `x - y ≤ d` compares `y` with `c - d`.
        let high = Some(&this.greatest + &this.greatest);
        global.extend(
            this.diagonals
                .iter()
                .flat_map(|it| it.0.keys())
                .map(|axis| (layout.axes[axis], [high.clone(), high.clone()])),
        );
        this.timed &= !this.plain.contains(&false);
        Self { global, ..this }
    }

    fn note(&mut self, constant: &Rational) {
        self.scale = (constant * &self.scale).denominator() * &self.scale;
        self.greatest = self.greatest.clone().max(constant.abs());
    }

    fn find_ranges(&mut self, layout: &Layout) {
        let mut values: Vec<Option<Vec<Rational>>> =
            (0..layout.valued.len()).map(|at| Some(layout.initial.iter().map(|it| it[at].clone()).collect())).collect();
        for edge in layout.network.edges() {
            let released = edge.released.iter().map(|id| (*id, None));
            for (id, value) in edge.assignments.iter().map(|(id, term)| (*id, term.as_constant())).chain(released) {
                if let Home::Value(at) = layout.home(id) {
                    values[at] = values[at].take().zip(value).map(|(list, value)| [list, vec![value.clone()]].concat());
                }
            }
        }
        for (id, values) in layout.valued.iter().zip(values) {
            let known = values.and_then(|values| {
                values.iter().for_each(|value| self.scale = (value * &self.scale).denominator() * &self.scale);
                Some((values.iter().min()?.clone(), values.iter().max()?.clone()))
            });
            let declared = layout.network.variable(*id).sort.range().map(|(low, high)| (low.into(), high.into()));
            self.ranges.push(known.or(declared));
        }
    }

    fn spoil(&mut self, layout: &Layout, symbol: Symbol) {
        if let Some(axis) = layout.axis(symbol) {
            self.plain[axis] = false;
        }
    }

    /// The least and greatest value of a form over valued variables.
    fn range(&mut self, layout: &Layout, form: &Linear<Symbol>) -> Option<(Rational, Rational)> {
        let (mut least, mut greatest) = (form.constant.clone(), form.constant.clone());
        for (symbol, weight) in form.terms() {
            let Home::Value(at) = layout.home(symbol.variable()) else { return None };
            let (low, high) = self.ranges[at].clone()?;
            let (low, high) = (low * weight, high * weight);
            least += &low.clone().min(high.clone());
            greatest += &low.max(high);
            self.scale = (weight * &self.scale).denominator() * &self.scale;
        }
        [&form.constant, &least, &greatest].into_iter().for_each(|constant| self.note(constant));
        Some((least, greatest))
    }

    fn assignment(&mut self, layout: &Layout, target: Symbol, term: &Term) {
        term.for_each_symbol(&mut |symbol| self.spoil(layout, symbol));
        if layout.axis(target).is_some() && term.as_linear().and_then(|form| self.range(layout, form)).is_none() {
            self.spoil(layout, target);
        }
    }

    fn condition(&mut self, layout: &Layout, condition: &Predicate, both: bool, facts: &mut BTreeMap<VarId, Ceiling>) {
        let is_clock = |symbol: Symbol| symbol.kind() == SymbolKind::Value && layout.axis(symbol).is_some();
        condition.for_each_atom(&mut |atom| match atom.term.first_condition() {
            _ if !atom.term.mentions(is_clock) => {}
            Some(choice) if atom.term.size() <= LONGEST => {
                let sides = [true, false].map(|truth| atom.with_term(atom.term.assuming(choice, truth)).into());
                sides.iter().chain([choice]).for_each(|part| self.condition(layout, part, true, facts));
            }
            _ if self.comparison(layout, atom, both, facts).is_some() => {}
            _ => atom.term.for_each_symbol(&mut |symbol| self.spoil(layout, symbol)),
        });
    }

    /// `None` unless it compares a clock, or a difference of two, with a bounded constant.
    fn comparison(
        &mut self,
        layout: &Layout,
        atom: &Atom,
        both: bool,
        facts: &mut BTreeMap<VarId, Ceiling>,
    ) -> Option<()> {
        let form = atom.term.as_linear().filter(|form| form.keys().all(|it| it.kind() == SymbolKind::Value))?;
        let (clocks, rest): (Vec<_>, Vec<_>) = form.terms().iter().cloned().partition(|it| layout.axis(it.0).is_some());
        let (clock, weight) = clocks.first()?;
        let (least, greatest) =
            self.range(layout, &Linear::new(rest, form.constant.clone()).scaled(&-weight.recip()))?;
        match &clocks[1..] {
            [] => {
                let counts = |side: bool| both || atom.relation == Relation::Eq || side == weight.is_positive();
                let new = [false, true].map(|side| counts(side).then(|| greatest.clone()));
                facts.entry(clock.variable()).and_modify(|old| *old = join(old, &new)).or_insert(new);
            }
            [(other, opposite)] if *opposite == -weight && least == greatest => {
                let terms = vec![(layout.axis(*clock)?, Rational::ONE), (layout.axis(*other)?, -Rational::ONE)];
                let form = Linear::new(terms, -least);
                for diagonal in [Relation::Le, Relation::Lt].map(|relation| (form.clone(), relation)) {
                    self.diagonals.extend((!self.diagonals.contains(&diagonal)).then_some(diagonal));
                }
            }
            _ => return None,
        }
        Some(())
    }

    /// Keeps a variable's values apart up to `height`, everywhere.
    pub fn raise(&mut self, variable: VarId, height: &Rational) {
        let new = [Some(height.clone()), Some(height.clone())];
        self.global.entry(variable).and_modify(|old| *old = join(old, &new)).or_insert(new);
    }
}
