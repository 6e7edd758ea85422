//! Where each state variable is kept: as one value beside the location, as a coordinate of the
//! sets, or not at all.

use super::liveness::Liveness;
use super::task::Stop;
use crate::compose::Product;
use crate::ir::{
    Atom, Edge, Mode, Network, Operation, Origin, Role, Sort, Start, Symbol, SymbolKind, Term, VarId, project,
};
use crate::math::lp::Region;
use crate::math::{Constraint, Linear, Rational, Relation};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Home {
    /// It has one value in each symbolic state, at this index.
    Value(usize),
    Axis(usize),
    /// It is algebraic or a payload, or nothing depends on it.
    Nowhere,
}

pub struct Layout<'n> {
    pub network: &'n Network,
    homes: Vec<Home>,
    /// The variables with a [`Home::Value`].
    pub valued: Vec<VarId>,
    pub axes: Vec<VarId>,
    /// The values of `valued`, by start.
    pub initial: Vec<Vec<Rational>>,
    pub liveness: Liveness,
}

pub fn modes(network: &Network) -> impl Iterator<Item = &Mode> {
    network.automata.iter().flat_map(|automaton| &automaton.modes)
}

pub fn edges(network: &Network) -> impl Iterator<Item = &Edge> {
    modes(network).flat_map(|mode| &mode.edges)
}

/// By variable, the least and greatest rate if each of its flows gives it a number as its rate.
pub fn steady_rates(network: &Network) -> Vec<Option<(Rational, Rational)>> {
    let usual = |sort: &Sort| (*sort != Sort::Real).then(|| Rational::from(i64::from(*sort == Sort::Clock)));
    let mut rates: Vec<Vec<_>> = network.variables.iter().map(|it| Vec::from_iter(usual(&it.sort).map(Some))).collect();
    for mode in modes(network) {
        mode.free.iter().for_each(|variable| rates[variable.index()].push(None));
        mode.flow.for_each_atom(&mut |atom| {
            let number = atom.term.as_linear().filter(|_| atom.relation == Relation::Eq).and_then(|form| {
                let [(_, weight)] = form.terms() else { return None };
                Some(-(&form.constant / weight))
            });
            atom.term.for_each_symbol(&mut |symbol| {
                if symbol.kind() == SymbolKind::Rate {
                    rates[symbol.variable().index()].push(number.clone());
                }
            });
        });
    }
    let range = |rates: Vec<Option<Rational>>| Some((rates.iter().min()?.clone()?, rates.iter().max()?.clone()?));
    rates.into_iter().map(range).collect()
}

/// Whether no flow mentions a state variable that moves.
pub fn may_suit(network: &Network) -> bool {
    let rates = steady_rates(network);
    let is_still =
        |id: VarId| rates[id.index()].as_ref().is_some_and(|(least, greatest)| least.is_zero() && greatest.is_zero());
    let moves = |id: VarId| network.variable(id).role == Role::State && !is_still(id);
    let mut suits = true;
    for mode in modes(network) {
        mode.flow.for_each_atom(&mut |atom| {
            suits &= !(atom.term.mentions(|it| it.kind() == SymbolKind::Rate) && varies(&atom.term, &moves))
        });
    }
    suits
}

/// Whether a term holds the value of a variable that moves, other than in the condition of a choice.
fn varies(term: &Term, moves: &dyn Fn(VarId) -> bool) -> bool {
    term.affine_part().keys().any(|it| it.kind() == SymbolKind::Value && moves(it.variable()))
        || term.nodes().iter().any(|(_, node)| match &node.operation {
            Operation::Apply(_, arguments) => arguments.iter().any(|argument| varies(argument, moves)),
            Operation::Choice { then, otherwise, .. } => varies(then, moves) || varies(otherwise, moves),
        })
}

/// The variables that a rate or a nonlinear term depends on.
fn needed(network: &Network) -> Vec<bool> {
    let mut needed = vec![false; network.variables.len()];
    let mut need = |term: &Term, wholly: bool| {
        let mut mark = |symbol: Symbol| needed[symbol.variable().index()] |= symbol.kind() == SymbolKind::Value;
        if wholly || !term.nodes().is_empty() && term.first_condition().is_none() {
            term.for_each_symbol(&mut mark);
        }
    };
    for mode in modes(network) {
        mode.flow.for_each_atom(&mut |atom| need(&atom.term, true));
        let conditions = mode.edges.iter().flat_map(|edge| [&edge.guard, &edge.relation]).chain([&mode.invariant]);
        conditions.for_each(|condition| condition.for_each_atom(&mut |atom| need(&atom.term, false)));
    }
    edges(network).flat_map(|edge| edge.assignments.iter().chain(&edge.sends)).for_each(|(_, term)| need(term, false));
    needed
}

/// Takes out of `kept` each variable that is not `forced` and may be given infinitely many values.
fn keep_finite(network: &Network, kept: &mut [bool], forced: &[bool]) {
    let mut copies = Vec::new();
    for edge in edges(network) {
        let sent = edge.emit.iter().flat_map(|event| &network.events[event.index()].payload);
        let open = sent.filter(|variable| edge.sends.iter().all(|send| send.0 != **variable));
        open.chain(&edge.released).for_each(|variable| kept[variable.index()] &= forced[variable.index()]);
        for (variable, term) in edge.assignments.iter().chain(&edge.sends).filter(|(it, _)| !forced[it.index()]) {
            match term.as_symbol() {
                Some(source) => copies.push((variable.index(), source.variable().index())),
                None => {
                    kept[variable.index()] &=
                        !term.mentions(|it| network.variable(it.variable()).sort.range().is_none())
                }
            }
        }
    }
    while let Some((copy, _)) = copies.iter().find(|(copy, source)| kept[*copy] && !kept[*source]) {
        kept[*copy] = false;
    }
}

impl<'n> Layout<'n> {
    /// The `watched` variables matter everywhere.
    pub fn new(product: &Product<'n>, starts: &[Start], watched: &[VarId]) -> Self {
        let (network, mut kept) = (product.network(), Vec::new());
        let mut forced = needed(network);
        for ((variable, rates), forced) in network.variables.iter().zip(steady_rates(network)).zip(&mut forced) {
            let is_still = rates.is_some_and(|(least, greatest)| least.is_zero() && greatest.is_zero());
            kept.push(variable.role == Role::State && is_still);
            *forced |= variable.sort.range().is_some();
        }
        let candidates: Vec<_> = network.variable_ids().filter(|id| kept[id.index()]).collect();
        let mut initial = Vec::new();
        for start in starts {
            let atoms = start.constraints.iter().chain(&product.location(start.location).invariant);
            let mut region = candidates.first().and_then(|_| Region::new(atoms.filter_map(Atom::as_linear)));
            let mut value = |id: &VarId| {
                let (least, greatest) = region.as_mut()?.range(&Linear::unit(Symbol::value(*id)));
                least.filter(|least| greatest.as_ref() == Some(least))
            };
            let values: Vec<_> = candidates.iter().map(|id| (*id, value(id))).collect();
            values.iter().for_each(|(id, value)| kept[id.index()] &= value.is_some());
            initial.push(values);
        }
        for event in &network.events {
            event
                .payload
                .iter()
                .for_each(|id| kept[id.index()] = event.origin == Origin::Emitted || forced[id.index()]);
        }
        keep_finite(network, &mut kept, &forced);
        let pick = |values: Vec<(VarId, Option<Rational>)>| {
            values.into_iter().filter(|(id, _)| kept[id.index()]).filter_map(|(_, value)| value).collect()
        };
        let initial = initial.into_iter().map(pick).collect();
        let liveness = Liveness::new(network, watched);
        let (mut homes, mut valued, mut axes) = (vec![Home::Nowhere; kept.len()], Vec::new(), Vec::new());
        for id in network.variable_ids().filter(|id| network.variable(*id).role == Role::State) {
            if kept[id.index()] {
                homes[id.index()] = Home::Value(valued.len());
                valued.push(id);
            } else if liveness.is_ever_live(id) {
                homes[id.index()] = Home::Axis(axes.len());
                axes.push(id);
            }
        }
        Self { network, homes, valued, axes, initial, liveness }
    }

    pub fn home(&self, variable: VarId) -> Home {
        self.homes[variable.index()]
    }

    pub fn axis(&self, symbol: Symbol) -> Option<usize> {
        if let Home::Axis(axis) = self.home(symbol.variable()) { Some(axis) } else { None }
    }

    pub fn is_algebraic(&self, symbol: Symbol) -> bool {
        self.network.variable(symbol.variable()).role != Role::State
    }

    /// With the values put in.
    pub fn given(&self, term: &Term, values: &[Rational]) -> Term {
        term.substitute(&|symbol| match (self.home(symbol.variable()), symbol.kind()) {
            (Home::Value(at), SymbolKind::Value) => Some(values[at].clone().into()),
            (Home::Value(_), SymbolKind::Rate) => Some(0.into()),
            _ => None,
        })
    }

    /// As [`Layout::given`], where that makes it affine.
    pub fn affine(&self, term: &Term, values: &[Rational]) -> Result<Term, Stop> {
        let term = self.given(term, values);
        term.nonlinear_span().map_or(Ok(term), |span| Err(Stop::outside(span, "is not affine")))
    }

    /// The atoms with the values put in, less those that are then true.
    pub fn atoms<'a>(&self, atoms: impl IntoIterator<Item = &'a Atom>, values: &[Rational]) -> Result<Vec<Atom>, Stop> {
        let atoms = atoms.into_iter().map(|atom| Ok(atom.with_term(self.affine(&atom.term, values)?)));
        atoms.filter(|atom| !atom.as_ref().is_ok_and(|atom: &Atom| atom.as_constant() == Some(true))).collect()
    }

    /// Affine atoms as constraints on the axes, with the symbols that have no `axis` projected away.
    pub fn onto(&self, atoms: Vec<Atom>, axis: &dyn Fn(Symbol) -> Option<usize>) -> Result<Vec<Constraint>, Stop> {
        let is_hidden = |symbol| axis(symbol).is_none();
        let atoms = match atoms.iter().find(|atom| atom.term.mentions(is_hidden)).map(|atom| atom.span) {
            None => atoms,
            Some(span) => project(atoms, &is_hidden)
                .ok_or_else(|| Stop::outside(span, "ties too many algebraic variables together"))?,
        };
        let form = |atom: &Atom| atom.term.affine_part().map_keys(|symbol| axis(symbol).unwrap_or_default());
        Ok(atoms.iter().map(|atom| (form(atom), atom.relation)).collect())
    }

    /// As [`Layout::onto`] the values of all axes.
    pub fn states(&self, atoms: Vec<Atom>) -> Result<Vec<Constraint>, Stop> {
        self.onto(atoms, &|symbol| self.axis(symbol))
    }

    /// Whether a constraint is false whatever its unknowns are.
    pub fn is_absurd((form, relation): &Constraint) -> bool {
        form.is_constant() && !relation.admits(form.constant.sign())
    }
}
