//! A condition as a union of convex sets, found by a search that exact LP prunes.

use super::expression::{Atom, Predicate};
use super::symbol::{Symbol, SymbolKind};
use crate::math::lp::{Constraint, Region};

/// One convex set. Nonlinear atoms are carried along but not judged, so only a case with none of
/// them is known to hold a point.
#[derive(Clone)]
pub struct Case {
    /// What it adds to the context. No atom holds a choice.
    pub atoms: Vec<Atom>,
    /// The context and the affine atoms.
    pub region: Region<Symbol>,
}

/// The search ran out of its budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TooManyCases;

#[derive(Clone)]
struct Branch {
    case: Case,
    /// The disjunctions and piecewise atoms that are still to be split.
    pending: Vec<Predicate>,
}

/// The cases of a conjunction of conditions that mention no location, in source order.
pub struct Cases {
    /// Each branch with the alternatives that it has yet to try, last first.
    stack: Vec<(Branch, Vec<Predicate>)>,
    budget: usize,
    judge_rates: bool,
}

impl Cases {
    /// The cases of `condition` inside `context`.
    pub fn within(context: Region<Symbol>, condition: Predicate) -> Self {
        let root = Branch { case: Case { atoms: Vec::new(), region: context }, pending: Vec::new() };
        Self { stack: vec![(root, vec![condition])], budget: 50_000_000, judge_rates: true }
    }

    pub fn of(condition: Predicate) -> Self {
        Self::within(Region::default(), condition)
    }

    /// Limits the work, in units of about one copied coefficient.
    pub fn budget(self, budget: usize) -> Self {
        Self { budget, ..self }
    }

    /// Carries atoms that mention a rate without judging them, since contradictory flows stop
    /// time but leave the states as they are.
    pub fn carrying_rates(self) -> Self {
        Self { judge_rates: false, ..self }
    }

    fn judged<'a>(&self, atom: &'a Atom) -> Option<Constraint<'a, Symbol>> {
        atom.as_linear()
            .filter(|(form, _)| self.judge_rates || form.keys().all(|symbol| symbol.kind() != SymbolKind::Rate))
    }

    /// The condition with what the region's bounds decide folded away.
    fn simplified(&self, condition: &Predicate, region: &Region<Symbol>) -> Predicate {
        condition.map_atoms(&mut |atom| match self.judged(atom).and_then(|constraint| region.settles(constraint)) {
            Some(truth) => truth.into(),
            None if atom.term.first_condition().is_some() => {
                atom.with_term(atom.term.map_conditions(&|inner| self.simplified(inner, region))).into()
            }
            None => Predicate::Atom(atom.clone()),
        })
    }

    /// Takes in a condition, and then every disjunction that is left with one alternative.
    fn absorb(&mut self, mut branch: Branch, condition: Predicate) -> Option<Branch> {
        let mut fresh = vec![self.simplified(&condition, &branch.case.region)];
        while !fresh.is_empty() {
            let known = branch.case.atoms.len();
            for part in fresh.iter().flat_map(Predicate::conjuncts) {
                match part.as_convex() {
                    Some(atom) => branch.case.atoms.push(atom.clone()),
                    None if part.as_constant() == Some(false) => return None,
                    None => branch.pending.push(part.clone()),
                }
            }
            fresh.clear();
            if branch.case.atoms.len() == known {
                break;
            }
            branch.case.region =
                branch.case.region.and(branch.case.atoms[known..].iter().filter_map(|atom| self.judged(atom)))?;
            self.budget = self.budget.saturating_sub(branch.pending.iter().map(effort).sum());
            for part in std::mem::take(&mut branch.pending) {
                match self.simplified(&part, &branch.case.region) {
                    Predicate::Any(list) if !list.is_empty() => branch.pending.push(Predicate::Any(list)),
                    other => fresh.push(other),
                }
            }
        }
        Some(branch)
    }
}

/// What it costs to rewrite a disjunction or a piecewise atom.
fn effort(part: &Predicate) -> usize {
    let mut size = 0;
    part.for_each_atom(&mut |atom| {
        size += if atom.term.nodes().is_empty() { 1 } else { 4 * atom.term.size() as usize }
    });
    size.max(8)
}

/// The alternatives of a disjunction or a piecewise atom.
fn alternatives(part: Predicate) -> Vec<Predicate> {
    match &part {
        Predicate::Any(list) => list.clone(),
        Predicate::Atom(atom) => match atom.term.first_condition() {
            Some(condition) => {
                let given = |truth| Predicate::from(atom.with_term(atom.term.assuming(condition, truth)));
                vec![
                    Predicate::all([condition.clone(), given(true)]),
                    Predicate::all([condition.negated(), given(false)]),
                ]
            }
            None => vec![part],
        },
        _ => vec![Predicate::TRUE],
    }
}

impl Iterator for Cases {
    type Item = Result<Case, TooManyCases>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let (parent, options) = self.stack.last_mut()?;
            let option = options.pop()?;
            let branch = if options.is_empty() {
                self.stack.pop()?.0
            } else {
                self.budget = self.budget.saturating_sub(
                    16 + parent.case.region.size() + parent.case.atoms.len() + 8 * parent.pending.len(),
                );
                parent.clone()
            };
            if self.budget == 0 {
                self.stack.clear();
                return Some(Err(TooManyCases));
            }
            let Some(mut branch) = self.absorb(branch, option) else { continue };
            if branch.pending.is_empty() {
                return Some(Ok(branch.case));
            }
            self.budget = self.budget.saturating_sub(effort(&branch.pending[0]));
            let mut options = alternatives(branch.pending.remove(0));
            options.reverse();
            self.stack.push((branch, options));
        }
    }
}

impl Predicate {
    /// Whether a short search shows that it has no point.
    pub fn is_empty(&self) -> bool {
        Cases::of(self.clone()).budget(200_000).next().is_none()
    }
}

/// A few of these parts, which together have no point, that still have none.
pub fn conflict<T: Clone>(mut parts: Vec<T>, condition: impl Fn(&T) -> &Predicate) -> Vec<T> {
    // Leave out ever smaller runs of parts, for as long as the rest contradict each other.
    let (mut run, mut tries) = (parts.len().div_ceil(2), 400);
    while run > 0 {
        let mut start = 0;
        while start < parts.len() && tries > 0 {
            let rest = [&parts[..start], &parts[(start + run).min(parts.len())..]].concat();
            tries -= 1;
            if Predicate::all(rest.iter().map(|part| condition(part).clone())).is_empty() {
                parts = rest
            } else {
                start += run
            }
        }
        run /= 2;
    }
    parts
}
