//! Where SpaceEx's meaning is unlikely to be the author's.

use super::meaning::{Meaning, Nature};
use super::report::Report;
use crate::diagnostic::Diagnostic;

impl Meaning<'_> {
    pub fn report_surprises(&self, report: &mut Report) {
        self.refuse_moving_constants(report);
        self.warn_of_lost_constants(report);
        self.warn_of_tied_outputs(report);
    }

    /// Refuses a flow that ties the rate of a constant to a variable.
    fn refuse_moving_constants(&self, report: &mut Report) {
        for node in self.circuit.leaves() {
            let nature = |port: &usize| self.natures[self.circuit.wire_of(node, *port)];
            let component = self.circuit.component(node);
            for part in component.behaviour.locations.iter().flat_map(|location| &location.flow) {
                let still = part.primed.iter().all(|port| matches!(nature(port), Nature::Parameter | Nature::Discrete));
                if let Some(&port) = part.primed.first().filter(|_| still)
                    && part.plain.iter().any(|port| nature(port) != Nature::Parameter)
                {
                    let message =
                        format!("`{}` is a constant, yet this flow moves it", component.params.list[port].name.text);
                    let error = Diagnostic::new("E0606", part.expr.span, message);
                    report.push(error.help("remove the flow, or map it to a variable with `dynamics=\"any\"`"));
                }
            }
        }
    }

    /// Warns where a component's constant varies freely, since the outermost declaration decides.
    fn warn_of_lost_constants(&self, report: &mut Report) {
        for (index, wire) in self.circuit.wires.iter().enumerate() {
            let Some(inner) = wire.users.iter().map(|user| self.circuit.param(*user)).find(|param| param.constant)
            else {
                continue;
            };
            if !wire.constant && wire.value.is_none() && !self.any_user(index, |usage| usage.flows > 0) {
                let outer = &self.circuit.param(wire.owner).name;
                let warning =
                    Diagnostic::new("W0602", outer.span, format!("`{}` is not constant, and has no flow", outer.text))
                        .related(inner.name.span, "this `const` does not count: the outermost declaration does");
                report.push(warning.help("write `dynamics=\"const\"` here too"));
            }
        }
    }

    /// Warns where an invariant ties a controlled variable with no flow to one that is assigned.
    fn warn_of_tied_outputs(&self, report: &mut Report) {
        for (index, wire) in self.circuit.wires.iter().enumerate() {
            if self.natures[index] != Nature::Continuous
                || self.any_user(index, |usage| usage.flows > 0 || usage.written)
            {
                continue;
            }
            let tie = wire.users.iter().find_map(|&user| {
                let locations = &self.circuit.component(user.node).behaviour.locations;
                let mut parts = self.usage(user).constraints.iter().map(|place| &locations[place.0].invariant[place.1]);
                let assigned =
                    |&port: &usize| self.any_user(self.circuit.wire_of(user.node, port), |usage| usage.written);
                let part =
                    parts.find(|part| super::nodes::sides(&part.expr).is_some() && part.plain.iter().any(assigned))?;
                Some((&self.circuit.param(user).name, part.expr.span))
            });
            if let Some((name, span)) = tie {
                let message = format!("jumps keep `{}`, so this equation blocks those that would change it", name.text);
                let warning = Diagnostic::new("W0602", span, message).related(name.span, "it is controlled");
                report.push(warning.help("write `controlled=\"false\"` on it to let it follow the equation"));
            }
        }
    }
}
