//! The steps and delays of an open component, as relations between copies of its variables.

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use super::ports::{CONCRETE, listen, straightened};
use super::task::{Stop, Task};
use crate::ir::*;
use crate::math::{Linear, Rational, Relation};

/// The copies: before a move, after it, between a delay and the hidden step that ends it, and the
/// integrals of inputs over a delay.
pub const BEFORE: usize = 0;
pub const AFTER: usize = 1;
pub const BETWEEN: usize = 2;
const INTEGRAL: usize = 3;

/// The length of a delay, which both sides share.
fn length() -> Term {
    Symbol::value(VarId(0)).into()
}

/// One of two components that are compared.
pub struct Side {
    /// With the listeners of [`listen`].
    pub component: OpenComponent,
    /// By port, where it keeps them.
    heard: Vec<Vec<VarId>>,
    pub flat: Flat,
    /// By location, its site: the first location that has the same modes.
    pub sites: Vec<usize>,
    /// The values of the ports that are compared, in one order on both sides.
    ports: Vec<Term>,
    /// 0 or 1.
    number: usize,
}

/// The copy and the side of a symbol, unless it is the length of a delay.
pub fn copy_of(symbol: Symbol) -> Option<(usize, usize)> {
    symbol.variable().index().checked_sub(1).map(|at| (at % 4, at / 4 % 2))
}

pub fn moved(symbol: Symbol, copy: usize) -> Term {
    Symbol::value(VarId::new(symbol.variable().index() - copy_of(symbol).map_or(0, |own| own.0) + copy)).into()
}

impl Side {
    pub fn new(component: &OpenComponent, ports: Vec<Term>, number: usize, task: &Task) -> Result<Self, Stop> {
        let mut component = component.clone();
        let heard = listen(&mut component);
        let ports = ports.into_iter().map(|port| straightened(&mut component.network, port)).collect();
        let (flat, mut first) = (task.product(&component.network).flatten()?, FxHashMap::default());
        let sites =
            flat.locations.iter().enumerate().map(|(at, it)| *first.entry(it.modes.clone()).or_insert(at)).collect();
        Ok(Self { flat, sites, component, heard, ports, number })
    }

    /// The convex pieces of a site.
    pub fn pieces(&self, site: usize) -> impl Iterator<Item = usize> + Clone {
        let count = if self.flat.locations[site].piece.is_empty() { site + 1 } else { self.sites.len() };
        (site..count).filter(move |at| self.sites[*at] == site)
    }

    /// The model's own steps from a location, without the crossings between pieces.
    pub fn steps(&self, at: usize) -> impl Iterator<Item = &Transition> {
        self.flat.transitions[at].iter().filter(|step| !step.effect.movers.is_empty())
    }

    /// That a point in the closure of a location is a state of some piece, and with `waits`, of one
    /// in which time can pass.
    fn is_real(&self, at: usize, copy: usize, waits: bool) -> Result<Predicate, Stop> {
        if self.flat.locations[at].open.is_empty() {
            return Ok(Predicate::TRUE);
        }
        // The specification does not choose the values of its ports.
        let is_given =
            |symbol| self.number != CONCRETE && self.port_terms(at).any(|port| port.mentions(|it| it == symbol));
        let is_hidden = |symbol| self.is_algebraic(symbol) && !is_given(symbol);
        let pieces = self.pieces(self.sites[at]).map(|piece| &self.flat.locations[piece]);
        let states = pieces.filter(|piece| !(waits && piece.frozen)).map(|piece| {
            let atoms = project([&piece.invariant[..], &piece.open].concat(), &is_hidden);
            Some(self.atoms(&atoms?, copy, copy))
        });
        let states: Option<Vec<_>> = states.collect();
        states
            .map(Predicate::any)
            .ok_or_else(|| Stop::undecided("an invariant ties too many algebraic variables together"))
    }

    fn copy(&self, variable: VarId, copy: usize) -> Term {
        Symbol::value(VarId::new(1 + copy + 4 * self.number + 8 * variable.index())).into()
    }

    pub fn is_algebraic(&self, symbol: Symbol) -> bool {
        self.component.network.variable(symbol.variable()).role != Role::State
    }

    /// Whether a symbol is one of its state variables before a move.
    pub fn is_state(&self, symbol: Symbol) -> bool {
        copy_of(symbol) == Some((BEFORE, self.number))
            && !self.is_algebraic(Symbol::value(VarId::new((symbol.variable().index() - 1) / 8)))
    }

    fn states(&self) -> impl Iterator<Item = VarId> {
        self.component.network.variable_ids().filter(|id| !self.is_algebraic(Symbol::value(*id)))
    }

    fn term(&self, term: &Term, now: usize, next: usize) -> Term {
        term.substitute(&|symbol| {
            Some(self.copy(symbol.variable(), if symbol.kind() == SymbolKind::Next { next } else { now }))
        })
    }

    pub fn atoms<'b>(&self, atoms: impl IntoIterator<Item = &'b Atom>, now: usize, next: usize) -> Predicate {
        Predicate::all(atoms.into_iter().map(|atom| atom.with_term(self.term(&atom.term, now, next)).into()))
    }

    fn equal(&self, left: &Term, right: &Term) -> Predicate {
        Atom::equation(left, right, self.component.network.span).into()
    }

    /// The states of a location. Those that are not `real` may lie on an open side.
    pub fn state(&self, at: usize, copy: usize, real: bool) -> Predicate {
        let location = &self.flat.locations[at];
        let defined = location.definitions.iter().filter(|entry| !self.is_algebraic(Symbol::value(entry.0)));
        let defined = defined.map(|(id, value)| self.equal(&self.copy(*id, copy), &self.term(value, copy, copy)));
        Predicate::all(defined.chain([self.atoms(
            location.invariant.iter().chain(location.open.iter().filter(|_| real)),
            copy,
            copy,
        )]))
    }

    fn port_terms(&self, at: usize) -> impl Iterator<Item = Term> {
        self.ports.iter().map(move |port| port.substitute(&|symbol| self.flat.locations[at].definition(symbol)))
    }

    /// That the ports of the two sides agree, each in a location and a copy.
    pub fn agrees(&self, (at, copy): (usize, usize), other: &Side, (there, theirs): (usize, usize)) -> Predicate {
        let pairs = self.port_terms(at).zip(other.port_terms(there));
        Predicate::all(
            pairs.map(|(own, its)| self.equal(&self.term(&own, copy, copy), &other.term(&its, theirs, theirs))),
        )
    }

    /// The ports on which a step's events occur, by name, each with its values.
    pub fn label(&self, effect: &Effect) -> Vec<(&SmolStr, Vec<Term>)> {
        let ports = self.component.events.iter().zip(&self.heard).filter(|(port, _)| effect.events.contains(&port.1));
        let mut label: Vec<(_, Vec<_>)> =
            ports.map(|(port, values)| (&port.0, values.iter().map(|id| self.copy(*id, AFTER)).collect())).collect();
        label.sort_by_key(|entry| entry.0);
        label
    }

    pub fn step(&self, at: usize, Transition { target, effect }: &Transition, from: usize, to: usize) -> Predicate {
        let is_step = !effect.movers.is_empty();
        let fixed = self.states().filter(|id| !effect.released.contains(id));
        let value = |id: VarId| {
            lookup(&effect.assignments, id).map_or_else(|| self.copy(id, from), |value| self.term(value, from, to))
        };
        let updates = fixed.map(|id| self.equal(&self.copy(id, to), &value(id)));
        let ends = [self.state(at, from, is_step), self.state(target.index(), to, is_step)];
        Predicate::all(updates.chain(ends).chain([self.atoms(effect.guard.iter().chain(&effect.relation), from, to)]))
    }

    pub fn drives_by_inputs(&self, at: usize) -> bool {
        self.flows(at).iter().any(|atom| atom.term.mentions(|symbol| self.is_algebraic(symbol)))
    }

    fn flows(&self, at: usize) -> Vec<Atom> {
        let (location, network) = (&self.flat.locations[at], &self.component.network);
        let given = location
            .rates
            .iter()
            .map(|(id, rate)| Atom::equation(&Symbol::rate(*id).into(), rate, network.variable(*id).span));
        given.chain(location.rate_constraints.iter().cloned()).collect()
    }

    /// The integral over a delay of a term in rates and inputs.
    fn integral(&self, term: &Term, span: crate::source::Span, to: usize) -> Result<Term, Stop> {
        let is_state = |symbol: Symbol| symbol.kind() == SymbolKind::Value && !self.is_algebraic(symbol);
        let form = term.as_linear().filter(|form| !form.keys().any(is_state));
        let form = form.ok_or_else(|| {
            Stop::outside(span, "ties a rate or an input to the state, and `refines` needs constant bounds")
        })?;
        let integral = Term::from(Linear::new(form.terms().to_vec(), Rational::ZERO)).substitute(&|symbol| {
            let id = symbol.variable();
            Some(if symbol.is_rate() {
                self.copy(id, to).minus(&self.copy(id, BEFORE))
            } else {
                self.copy(id, INTEGRAL)
            })
        });
        Ok(integral.plus(&form.constant, &length()))
    }

    /// A straight line of positive length between two real states. Where inputs drive the rates, they are constant along it.
    pub fn delay(&self, at: usize, to: usize, by_inputs: bool) -> Result<Predicate, Stop> {
        let (location, mut atoms) = (&self.flat.locations[at], self.flows(at));
        if location.frozen {
            return Ok(Predicate::FALSE);
        }
        let ties = location
            .invariant
            .iter()
            .chain(&location.open)
            .filter(|atom| atom.term.mentions(|symbol| self.is_algebraic(symbol)));
        atoms.extend(ties.filter(|_| by_inputs).cloned());
        let mut parts = vec![self.state(at, BEFORE, false), self.state(at, to, false)];
        parts.extend([self.is_real(at, BEFORE, true)?, self.is_real(at, to, false)?]);
        for atom in atoms {
            parts.push(atom.with_term(self.integral(&atom.term, atom.span, to)?).into());
        }
        // A side that is at most 0 at both ends is below 0 in between, unless it is 0 at both.
        let sum = |side: &Atom| {
            side.with_term(self.term(&side.term, BEFORE, BEFORE).plus(&Rational::ONE, &self.term(&side.term, to, to)))
        };
        parts.extend(location.open.iter().map(|side| sum(side).into()));
        parts.push(Atom::new(length().negated(), Relation::Lt, self.component.network.span).into());
        Ok(Predicate::all(parts))
    }

    /// That the ports which inputs make up have the same integrals on both sides.
    pub fn same_integrals(&self, at: usize, other: &Side, there: usize) -> Result<Predicate, Stop> {
        let (span, mut parts) = (self.component.network.span, Vec::new());
        for (own, its) in self.port_terms(at).zip(other.port_terms(there)) {
            if own.mentions(|symbol| self.is_algebraic(symbol)) || its.mentions(|symbol| other.is_algebraic(symbol)) {
                parts.push(self.equal(&self.integral(&own, span, AFTER)?, &other.integral(&its, span, AFTER)?));
            }
        }
        Ok(Predicate::all(parts))
    }
}
