//! Where each state variable is kept: as one value beside the location, as a coordinate of the
//! sets, or not at all.

use super::liveness::Liveness;
use super::rates::steady_rates;
use super::task::Stop;
use crate::compose::Product;
use crate::ir::{Atom, Network, Origin, Role, Start, Symbol, SymbolKind, Term, VarId, project};
use crate::math::lp::Region;
use crate::math::{Constraint, Linear, Rational};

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

/// The variables that a rate or a nonlinear term depends on.
fn needed(network: &Network) -> Vec<bool> {
    let mut needed = vec![false; network.variables.len()];
    let mut need = |term: &Term, wholly: bool| {
        let mut mark = |symbol: Symbol| needed[symbol.variable().index()] |= symbol.kind() == SymbolKind::Value;
        if wholly || !term.nodes().is_empty() && term.first_condition().is_none() {
            term.for_each_symbol(&mut mark);
        }
    };
    for mode in network.modes() {
        mode.flow.for_each_atom(&mut |atom| need(&atom.term, true));
        let conditions = mode.edges.iter().flat_map(|edge| [&edge.guard, &edge.relation]).chain([&mode.invariant]);
        conditions.for_each(|condition| condition.for_each_atom(&mut |atom| need(&atom.term, false)));
    }
    network.edges().flat_map(|edge| edge.assignments.iter().chain(&edge.sends)).for_each(|(_, term)| need(term, false));
    needed
}

/// Takes out of `kept` each variable that is not `forced` and may be given infinitely many values.
fn keep_finite(network: &Network, kept: &mut [bool], forced: &[bool]) {
    let mut copies = Vec::new();
    for edge in network.edges() {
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

    /// With the values put in, unless that would round a number.
    pub fn given(&self, term: &Term, values: &[Rational]) -> Term {
        let value = |symbol: Symbol| match (self.home(symbol.variable()), symbol.kind()) {
            (Home::Value(at), SymbolKind::Value) => Some(values[at].clone().into()),
            (Home::Value(_), SymbolKind::Rate) => Some(0.into()),
            _ => None,
        };
        if term.is_rounded_by(&value) { term.clone() } else { term.substitute(&value) }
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
