//! Simple bounds that always hold, so that no warning rests on a state that plainly never occurs.

use super::study::{BUDGET, Point, Study};
use crate::ir::{Atom, Cases, Predicate, Symbol, Term, VarId, tighten};
use crate::math::lp::Region;
use crate::math::{Linear, Rational, Relation};

/// The most variables whose bounds are worked out for one question.
const MOST_VARIABLES: usize = 16;
/// The most bounds that are tried for one variable.
const MOST_BOUNDS: usize = 8;

impl Study<'_> {
    /// A point of the condition, within the bounds that its variables always keep.
    pub fn witness(&self, condition: Predicate) -> Option<Point> {
        let first = self.example(condition.clone())?;
        let mut asked = condition.variables();
        asked.retain(|variable| self.is_state(Symbol::value(*variable)));
        asked.truncate(MOST_VARIABLES);
        let mut facts: Vec<_> = asked.iter().flat_map(|variable| self.candidates(*variable)).collect();
        // Drop the bounds that a step or a flow can break, until the rest support one another.
        loop {
            let known = Predicate::all(facts.iter().map(|(_, bound)| bound.clone().into()));
            let count = facts.len();
            facts.retain(|(variable, bound)| self.is_kept(*variable, bound, &known));
            match facts.len() {
                0 => return Some(first),
                left if left == count => return self.example(Predicate::all([known, condition])),
                _ => {}
            }
        }
    }

    /// A point of a condition at which every integer is whole, if its affine cases show one.
    pub fn example(&self, condition: Predicate) -> Option<Point> {
        let range = |variable| self.network.variable(variable).sort.range();
        let cases = Cases::of(condition).budget(BUDGET).map_while(Result::ok);
        let affine = cases.filter(|case| case.atoms.iter().all(|atom| atom.as_linear().is_some()));
        let mut points = affine.filter_map(|case| {
            let tightened = Predicate::all(case.atoms.iter().map(|atom| tighten(atom, range)));
            Some(Cases::within(case.region, tightened).next()?.ok()?.region.point())
        });
        points
            .find(|point| point.iter().all(|(symbol, value)| value.is_integer() || range(symbol.variable()).is_none()))
    }

    /// The hull of a variable's initial values and of the constants that it is assigned, and the bounds
    /// that some invariant gives it and that hold at the start.
    fn candidates(&self, variable: VarId) -> Vec<(VarId, Atom)> {
        let symbol = Symbol::value(variable);
        let init = self.network.init.iter().flat_map(|(condition, _)| condition.conjuncts());
        let own = init
            .filter_map(|part| part.as_convex()?.as_linear())
            .filter(|(form, _)| form.coefficient(symbol).is_some());
        let Some(mut start) = Region::new(own) else { return Vec::new() };
        let (low, high) = start.range(&Linear::unit(symbol));
        let modes = || self.owners[variable.index()].iter().flat_map(|owner| self.modes(*owner)).map(|(_, mode)| mode);
        let constants: Vec<Rational> = modes()
            .flat_map(|mode| &mode.edges)
            .flat_map(|edge| &edge.assignments)
            .filter(|(target, _)| *target == variable)
            .filter_map(|(_, value)| value.as_constant().cloned())
            .collect();
        let (value, span) = (Term::from(symbol), self.network.variable(variable).span);
        let low = low.map(|low| Atom::at_most(&constants.iter().cloned().fold(low, Ord::min).into(), &value, span));
        let high = high.map(|high| Atom::at_most(&value, &constants.iter().cloned().fold(high, Ord::max).into(), span));
        let mut bounds: Vec<_> = low.into_iter().chain(high).collect();
        let walls = modes().flat_map(|mode| mode.invariant.conjuncts()).filter_map(Predicate::as_convex);
        let walls = walls.filter(|wall| wall.as_linear().is_some_and(|(form, _)| form.keys().eq([symbol])));
        for wall in walls.flat_map(|wall| wall.closed().as_inequalities()) {
            if bounds.len() < MOST_BOUNDS
                && !bounds.contains(&wall)
                && start.implies((wall.term.affine_part(), Relation::Le))
            {
                bounds.push(wall);
            }
        }
        bounds.into_iter().map(|bound| (variable, bound)).collect()
    }

    fn is_kept(&self, variable: VarId, bound: &Atom, known: &Predicate) -> bool {
        let holds = Predicate::from(bound.clone());
        let steps_keep = self.owners[variable.index()].iter().flat_map(|owner| self.modes(*owner)).all(|(_, mode)| {
            mode.edges.iter().all(|edge| {
                let after = self.after(&[edge], &holds);
                after == holds
                    || Predicate::all([known.clone(), mode.invariant.clone(), self.taken(edge), after.negated()])
                        .is_empty()
            })
        });
        let Some(rate) = bound.term.derivative() else { return false };
        let leaves = [
            Atom::new(bound.term.clone(), Relation::Eq, bound.span),
            Atom::new(rate.negated(), Relation::Lt, bound.span),
        ]
        .map(Predicate::from);
        let settings = self.settings(&[], &[variable]);
        let flows_keep = |setting: &super::study::Setting| {
            let beyond = Predicate::all([setting.invariant.clone(), holds.negated()]);
            beyond.is_empty()
                || Predicate::all(
                    [known, &setting.invariant, &setting.flow, &leaves[0], &leaves[1]].map(Predicate::clone),
                )
                .is_empty()
        };
        steps_keep && !settings.is_empty() && settings.iter().all(flows_keep)
    }
}
