//! Gives each integer that a condition leaves open one value for each case, since the engines
//! know only of reals.

use crate::diagnostic::Diagnostic;
use crate::ir::{Atom, Case, Network, Symbol, Term};
use crate::math::{Linear, Rational};

/// The most cases that open integers may split one condition into.
const MOST_VALUES: usize = 1 << 16;

/// The parts of a case in which each of the symbols that is an integer has one value in its range.
pub fn fix(network: &Network, case: Case, symbols: &[Symbol]) -> Result<Vec<Case>, Diagnostic> {
    let mut cases = vec![case];
    for &symbol in symbols {
        let variable = network.variable(symbol.variable());
        let Some((first, last)) = variable.sort.range() else { continue };
        for mut case in std::mem::take(&mut cases) {
            let (least, greatest) = case.region.range(&Linear::unit(symbol));
            let pinned = least.is_some() && least == greatest;
            let clamp = |value: Rational| {
                value.clamp(Rational::from(first) - Rational::ONE, Rational::from(last) + Rational::ONE).to_i64()
            };
            let low = least.and_then(|value| clamp(value.ceil())).map_or(first, |low| low.max(first));
            let high = greatest.and_then(|value| clamp(value.floor())).map_or(last, |high| high.min(last));
            if pinned {
                cases.extend((low == high).then_some(case));
                continue;
            }
            if i128::from(high) - i128::from(low) + cases.len() as i128 >= MOST_VALUES as i128 {
                let message = format!("`{}` may take more than {MOST_VALUES} values here", variable.name);
                return Err(Diagnostic::new("E0703", variable.span, message)
                    .help("give it a value, narrow its range, or make it `discrete`"));
            }
            for value in low..=high {
                let atom = Atom::equation(&symbol.into(), &Term::from(value), variable.span);
                let region = case.region.clone().and(atom.as_linear());
                cases.extend(
                    region.map(|region| Case { region, atoms: case.atoms.iter().cloned().chain([atom]).collect() }),
                );
            }
        }
    }
    Ok(cases)
}
