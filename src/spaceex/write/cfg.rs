//! The cfg that goes with the XML.

use super::export::{Export, Scenario};
use super::notation::{Dialect, Notation};
use super::states::Connectives;
use crate::ir::Directions;
use crate::math::Rational;

const CONNECTIVES: Connectives = Connectives { at: "loc() == ", and: " & ", or: " | ", bracketed: true };

/// Up to this many variables, octagonal directions cost little.
const FEW_VARIABLES: usize = 8;

impl Export<'_> {
    pub fn cfg(&self) -> String {
        let (automaton, settings) = (&self.automaton, &self.automaton.network.settings);
        let mut notation = Notation::new(&automaton.variables, Dialect::Cfg);
        let mut union = |sets| format!("\"{}\"", CONNECTIVES.union(sets, &automaton.locations, &mut notation));
        let mut lines = vec![("system", format!("\"{}\"", automaton.name)), ("initially", union(&automaton.starts))];
        lines.extend(self.forbidden.as_ref().map(|sets| ("forbidden", union(sets))));
        lines.push(("scenario", if self.scenario == Scenario::Phaver { "phaver" } else { "supp" }.into()));
        let horizon = settings.stay.as_ref().map(decimal);
        if self.scenario == Scenario::Supp {
            let directions = match settings.directions {
                Some(Directions::Uniform(count)) => format!("uni{count}"),
                Some(Directions::Oct) => "oct".into(),
                None if self.variables() <= FEW_VARIABLES => "oct".into(),
                _ => "box".into(),
            };
            let fine = horizon.iter().filter(|it| it.is_positive()).map(|it| it / &Rational::from(1000));
            let step = settings.step.as_ref().map_or_else(|| fine.fold(Rational::new(1, 100), Ord::min), decimal);
            lines.extend([("directions", directions), ("sampling-time", step.to_string())]);
        }
        lines.push(("time-horizon", horizon.map_or("-1".into(), |horizon| horizon.to_string())));
        lines.push(("iter-max", "-1".into()));
        let mut shown = automaton.shown().0;
        if shown.is_empty() {
            let is_claimed = |at: usize| {
                let mut atoms = self.forbidden.iter().flatten().flat_map(|set| &set.1);
                atoms.any(|atom| atom.term.mentions(|symbol| symbol.variable().index() == at))
            };
            let (claimed, others): (Vec<_>, Vec<_>) = automaton.declared().partition(|(at, _)| is_claimed(*at));
            shown = claimed.into_iter().chain(others).take(2).map(|(_, name)| &**name).collect();
        }
        if !shown.is_empty() {
            lines.push(("output-variables", format!("\"{}\"", shown.join(", "))));
        }
        lines.push(("output-format", if shown.len() == 2 { "GEN" } else { "INTV" }.into()));
        lines.extend([("rel-err", "1e-12".into()), ("abs-err", "1e-13".into())]);
        lines.iter().map(|(key, value)| format!("{key} = {value}\n")).collect()
    }
}

/// The value if it is a decimal, which is all that a numeric key takes, and else one just above it.
fn decimal(value: &Rational) -> Rational {
    let scale = Rational::from(1_000_000_000_000_000);
    if value.to_decimal().is_some() { value.clone() } else { (value * &scale).ceil() / scale }
}
