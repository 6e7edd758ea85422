//! Whether a network's rates are constant.

use crate::ir::{Network, Operation, Role, Symbol, SymbolKind, Term, VarId};
use crate::math::{Rational, Relation};

/// By variable, the least and greatest rate if each of its flows gives it a number as its rate.
pub fn steady_rates(network: &Network) -> Vec<Option<(Rational, Rational)>> {
    let mut rates: Vec<Vec<_>> = network
        .variables
        .iter()
        .map(|it| Vec::from_iter(it.sort.usual_rate().map(|rate| Some(Rational::from(rate)))))
        .collect();
    for mode in network.modes() {
        mode.free.iter().for_each(|variable| rates[variable.index()].push(None));
        mode.flow.for_each_atom(&mut |atom| {
            let number = atom.term.as_linear().filter(|_| atom.relation == Relation::Eq).and_then(|form| {
                let [(_, weight)] = form.terms() else { return None };
                Some(-(&form.constant / weight))
            });
            atom.term.for_each_symbol(&mut |symbol| {
                if symbol.is_rate() {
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
    for mode in network.modes() {
        mode.flow
            .for_each_atom(&mut |atom| suits &= !(atom.term.mentions(Symbol::is_rate) && varies(&atom.term, &moves)));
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
