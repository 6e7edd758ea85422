//! Bounds the states in which a basic controller is in control and has not failed.
//!
//! In such a state each alarm is either off, or came on no longer ago than its rescue time. No jump
//! changes a state variable, so it came on at its boundary, or at the start.

use std::time::Instant;

use super::dynamics::{Dynamics, Set, cover};
use super::function::Function;
use super::lyapunov::Problem;
use super::search::Aim;
use crate::diagnostic::Doubt;
use crate::ir::{Alarm, Atom, Loop, Predicate, Symbol, Term, conjunction, region};
use crate::math::{Linear, Rational, Relation};

/// The most barriers that are searched for to answer one question.
const MOST_BARRIERS: usize = 12;

/// The states during one alarm that came on in one convex set.
pub struct Window {
    pub origin: Vec<Atom>,
    pub states: Vec<Atom>,
}

pub struct Active<'a> {
    dynamics: &'a Dynamics<'a>,
    model: &'a Loop,
    deadline: Instant,
    /// Affine bounds that always hold.
    pub known: Vec<Atom>,
    /// By alarm. `None` if it is not affine in the state.
    pub windows: Vec<Option<Vec<Window>>>,
    /// Each is at most its `entry` throughout.
    pub functions: Vec<Function>,
}

impl<'a> Active<'a> {
    /// `functions` hold of the closed loop with no help from the alarms.
    ///
    /// It guesses bounds that hold at the start, and drops those that a flow may cross, until the rest
    /// support one another. A run then has no first time at which it leaves them.
    pub fn new(dynamics: &'a Dynamics<'a>, model: &'a Loop, functions: Vec<Function>, deadline: Instant) -> Self {
        let facts: Vec<_> = functions.iter().flat_map(|function| function.ranges(dynamics)).collect();
        let mut active = Self { dynamics, model, deadline, known: Vec::new(), windows: Vec::new(), functions };
        let (directions, mut guesses) = (active.directions(), Vec::new());
        let mut starts: Vec<_> = dynamics.starts.iter().filter_map(|start| region(&start.1)).collect();
        for direction in &directions {
            let ends = starts.iter_mut().map(|start| start.range(direction).1).collect::<Option<Vec<_>>>();
            guesses.extend(ends.into_iter().flatten().max().map(|end| active.at_most(direction, end)));
        }
        let lines =
            [&model.assume, &model.safe].into_iter().flat_map(Predicate::conjuncts).filter_map(Predicate::as_convex);
        let lines = lines.filter(|atom| active.is_plain(atom)).flat_map(|atom| atom.closed().as_inequalities());
        guesses.extend(
            lines.filter(|atom| starts.iter_mut().all(|start| start.implies((atom.term.affine_part(), Relation::Le)))),
        );
        loop {
            active.known = [&facts[..], &guesses].concat();
            active.windows = model.alarms.iter().map(|alarm| active.windows_of(alarm, &directions)).collect();
            let (count, states) = (guesses.len(), active.states());
            guesses.retain(|guess| active.is_kept(guess, &states, &facts));
            if guesses.len() == count {
                return active;
            }
        }
    }

    fn at_most(&self, form: &Linear<Symbol>, limit: Rational) -> Atom {
        Atom::at_most(&form.clone().into(), &limit.into(), self.dynamics.network.span)
    }

    fn is_plain(&self, atom: &Atom) -> bool {
        atom.as_linear().is_some_and(|(form, _)| form.keys().all(|symbol| self.dynamics.places[0].is_state(symbol)))
    }

    /// The state variables and the forms that the contract compares, both ways.
    fn directions(&self) -> Vec<Linear<Symbol>> {
        let (model, span) = (self.model, self.dynamics.network.span);
        let axes =
            self.dynamics.network.variable_ids().map(|id| Atom::new(Symbol::value(id).into(), Relation::Le, span));
        let mut atoms: Vec<_> = axes.collect();
        for condition in
            model.alarms.iter().flat_map(|alarm| [&alarm.condition, &alarm.exit]).chain([&model.assume, &model.safe])
        {
            condition.for_each_atom(&mut |atom| atoms.push(atom.clone()));
        }
        let mut directions = Vec::new();
        for form in atoms.iter().filter(|atom| self.is_plain(atom)).map(|atom| atom.sides().0) {
            if !directions.contains(form.affine_part()) {
                directions.extend([form.affine_part().clone(), form.negated().affine_part().clone()]);
            }
        }
        directions
    }

    /// For each place where time can pass, its region and the rates of a form at its corners.
    fn rates(&self, form: &Linear<Symbol>) -> Option<Vec<(&'a [Atom], Linear<Symbol>)>> {
        let (rate, mut rates) = (Term::from(form.clone()).derivative()?, Vec::new());
        for place in self.dynamics.places.iter().filter(|place| !place.location.frozen) {
            rates.extend(
                place
                    .corners(std::slice::from_ref(&rate))
                    .ok()?
                    .into_iter()
                    .flatten()
                    .map(|rate| (&place.region[..], rate)),
            );
        }
        Some(rates)
    }

    /// The flow points strictly inward on the bound, or it does not point outward anywhere beyond it.
    fn is_kept(&self, bound: &Atom, states: &Predicate, facts: &[Atom]) -> bool {
        let atom = |term: Term, relation| Atom::new(term, relation, bound.span);
        self.rates(bound.term.affine_part()).is_some_and(|rates| {
            rates.into_iter().all(|(place, rate)| {
                let inward = Term::from(rate).negated();
                let on = [atom(bound.term.clone(), Relation::Eq), atom(inward.clone(), Relation::Le)];
                let beyond = [atom(bound.term.negated(), Relation::Le), atom(inward, Relation::Lt)];
                region(&[place, facts, &beyond].concat()).is_none()
                    || Predicate::all([conjunction(&[place, &on].concat()), states.clone()]).is_empty()
            })
        })
    }

    fn windows_of(&self, alarm: &Alarm, directions: &[Linear<Symbol>]) -> Option<Vec<Window>> {
        let (mut is_plain, mut origins) = (true, Vec::new());
        alarm.condition.for_each_atom(&mut |atom| is_plain &= self.is_plain(atom));
        for piece in is_plain.then(|| cover(alarm.condition.clone()))? {
            let facets = piece.iter().map(|atom| vec![Atom::new(atom.term.clone(), Relation::Eq, atom.span)]);
            let starts = self.dynamics.starts.iter().map(|start| start.1.clone());
            origins.extend(facets.chain(starts).map(|atoms| [&atoms[..], &piece, &self.known].concat()));
            // An empty piece is what is left of an alarm with too many cases.
            origins.extend(piece.is_empty().then(|| self.known.clone()));
        }
        let window = |origin: Vec<Atom>| {
            let (mut from, mut states) = (region(&origin)?, self.known.clone());
            // The second pass bounds the rates over the window that the first one found.
            for _ in 0..2 {
                let bound = |direction: &Linear<Symbol>| {
                    let speeds = self
                        .rates(direction)?
                        .into_iter()
                        .filter_map(|(place, rate)| Some(region(&[place, &states].concat())?.range(&rate).1));
                    let speed = speeds.collect::<Option<Vec<_>>>()?.into_iter().fold(Rational::ZERO, Ord::max);
                    Some(self.at_most(direction, from.range(direction).1? + speed * &alarm.rescue))
                };
                states = directions.iter().filter_map(bound).chain(self.known.iter().cloned()).collect();
            }
            Some(Window { origin, states })
        };
        Some(origins.into_iter().filter_map(window).collect())
    }

    pub fn states(&self) -> Predicate {
        let alarms = self.model.alarms.iter().zip(&self.windows).filter_map(|(alarm, windows)| {
            let during = windows.as_ref()?.iter().map(|window| conjunction(&window.states));
            Some(Predicate::any(during.chain([alarm.condition.negated()])))
        });
        Predicate::all(alarms.chain([conjunction(&self.known)]))
    }

    /// Drops the windows of alarms that a barrier shows never to come on.
    pub fn drop_silent_alarms(&mut self) {
        for (at, alarm) in self.model.alarms.iter().enumerate() {
            let Some(mut windows) = self.windows[at].take() else { continue };
            windows.retain(|window| {
                self.excludes(&alarm.condition, &self.dynamics.sets(&Predicate::TRUE, &conjunction(&window.origin)))
                    .is_err()
            });
            self.windows[at] = Some(windows);
        }
    }

    /// Shows that no run meets the sets, by functions of what `subject` depends on. The error has the first that may be met.
    fn excludes(&mut self, subject: &Predicate, sets: &[Set]) -> Result<(), Result<Set, Doubt>> {
        let known = self.functions.len();
        for set in sets {
            if self.functions.iter().rev().any(|function| function.excludes(set)) {
                continue;
            }
            let symbols = self.dynamics.influences(subject).map_err(Err)?;
            let mut problem =
                Problem::new(self.dynamics, &self.known, symbols, std::slice::from_ref(set)).map_err(Err)?;
            let found = (self.functions.len() < known + MOST_BARRIERS)
                .then(|| problem.any_quadratic(Aim::Barrier, self.deadline))
                .flatten();
            self.functions.push(
                found
                    .map(|found| found.0)
                    .filter(|found| found.entry < Rational::ONE)
                    .ok_or_else(|| Ok(set.clone()))?,
            );
        }
        Ok(())
    }

    /// Shows that a condition holds in all of these states, some of the active ones.
    pub fn holds(&mut self, condition: &Predicate, within: &Predicate) -> Result<(), Doubt> {
        let network = self.dynamics.network;
        for part in condition.conjuncts() {
            let (broken, mut span) = (network.negate(part), None);
            part.for_each_atom(&mut |atom| span = span.or(Some(atom.span)));
            self.excludes(&broken, &self.dynamics.sets(&broken, within)).map_err(|failure| {
                failure.map_or_else(
                    |gap| gap,
                    |(_, atoms)| {
                        let point = region(&atoms).map(|region| region.point()).unwrap_or_default();
                        let values = point
                            .iter()
                            .take(8)
                            .map(|(symbol, value)| format!("{} = {:.4}", network.show_symbol(*symbol), value.to_f64()));
                        let values = values.collect::<Vec<_>>().join(", ");
                        let example = if values.is_empty() { values } else { format!(", for example at {values}") };
                        Doubt {
                            span,
                            reason: format!("may fail in states that no bound or Lyapunov function rules out{example}"),
                        }
                    },
                )
            })?;
        }
        Ok(())
    }
}
