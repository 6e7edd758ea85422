//! Writes a flow as `.hyb`, where a condition on values may stand only in an `if`.

use crate::ir::{Network, Predicate, Symbol};

/// One conjunct of a flow. An `if` has become alternatives, each with its condition, and those of the
/// first arm come first. `None` if no `if` is shown to say the same.
pub fn show_flow(network: &Network, flow: &Predicate) -> Option<String> {
    let mut is_plain = true;
    flow.for_each_atom(&mut |atom| is_plain &= atom.term.mentions(Symbol::is_rate));
    if is_plain {
        return Some(network.show_predicate(flow));
    }
    let Predicate::Any(alternatives) = flow else { return None };
    let split = |alternative: &Predicate| {
        let (rates, values): (Vec<_>, Vec<_>) =
            alternative.conjuncts().iter().cloned().partition(|part| part.mentions(Symbol::is_rate));
        (rates, Predicate::all(values))
    };
    let (arms, conditions): (Vec<_>, Vec<_>) = alternatives.iter().map(split).unzip();
    let at = arms.iter().position(|arm| *arm != arms[0]).unwrap_or(1);
    let [condition, rest] = [&conditions[..at], &conditions[at..]].map(|list| Predicate::any(list.iter().cloned()));
    let is_never = |a: Predicate, b: Predicate| network.rules_out(Predicate::all([a, b]));
    let is_opposite = rest == network.negate(&condition)
        || is_never(network.negate(&condition), network.negate(&rest))
            && (arms[at] == arms[0] || is_never(condition.clone(), rest));
    if !is_opposite || arms[at..].iter().any(|arm| *arm != arms[at]) {
        return None;
    }
    let arm = |parts: &[Predicate]| {
        let parts = parts.iter().map(|part| Some(format!("({})", show_flow(network, part)?)));
        Some(parts.collect::<Option<Vec<_>>>()?.join(" and "))
            .map(|text| if text.is_empty() { "true".into() } else { text })
    };
    Some(format!("if {} then {} else {}", network.show_predicate(&condition), arm(&arms[0])?, arm(&arms[at])?))
}
