//! What a run leaves behind.

use std::sync::Arc;

use crate::ir::{Atom, Effect, Location, Network, VarId};
use crate::math::float::significant;

/// The values of the chosen terms along one run.
#[derive(Clone, Debug)]
pub struct Trace {
    /// How many numbers a row has: the time, and then each term.
    pub width: usize,
    pub cells: Vec<f64>,
    /// Never empty, unless no initial state was found.
    pub legs: Vec<Leg>,
    pub ending: Ending,
}

/// A stay in one location. Its first row is just after the step, and its last just before the next.
#[derive(Clone, Debug)]
pub struct Leg {
    pub first_row: usize,
    pub location: Arc<Location>,
    pub entry: Option<Arc<Effect>>,
}

#[derive(Clone, Debug)]
pub enum Ending {
    Horizon,
    /// It met the target.
    Met,
    /// Steps pile up at one time. This was the last.
    Zeno(Option<Arc<Effect>>),
    /// No transition is enabled, and time cannot pass: at this atom, or else as the location is urgent.
    Stuck(Option<Atom>),
    /// This variable, or its rate, is not finite or grows too fast to follow.
    NotFinite(VarId),
    /// No values were found that satisfy a nonlinear `init`.
    NoStart,
    /// The limit with this flag was reached.
    Limit(&'static str),
}

impl Trace {
    pub fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.cells.chunks_exact(self.width)
    }

    /// Each leg with its rows.
    pub fn legs(&self) -> impl Iterator<Item = (&Leg, std::slice::ChunksExact<'_, f64>)> {
        let ends = self.legs.iter().skip(1).map(|leg| leg.first_row * self.width).chain([self.cells.len()]);
        self.legs
            .iter()
            .zip(ends)
            .map(|(leg, end)| (leg, self.cells[leg.first_row * self.width..end].chunks_exact(self.width)))
    }

    pub fn end_time(&self) -> f64 {
        self.rows().next_back().map_or(0.0, |row| row[0])
    }

    /// Whether the simulator gave up, as opposed to the model's run coming to an end.
    pub fn is_cut_short(&self) -> bool {
        matches!(self.ending, Ending::NotFinite(_) | Ending::NoStart | Ending::Limit(_))
    }

    /// Why and where it ended early, with the place in the model that is the cause.
    pub fn complaint(&self, network: &Network) -> Option<(String, crate::source::Span)> {
        let modes =
            self.legs.last().map(|leg| network.show_modes(&leg.location.modes)).filter(|modes| !modes.is_empty());
        let (time, place) = (
            significant(self.end_time(), 7),
            modes.map_or(String::new(), |modes| {
                format!(", {}{modes}", if modes.starts_with("at ") { "" } else { "with " })
            }),
        );
        Some(match &self.ending {
            Ending::Horizon | Ending::Met => return None,
            Ending::Zeno(step) => {
                let span = step
                    .iter()
                    .flat_map(|step| &step.movers)
                    .map(|mover| mover.1)
                    .chain(self.legs.last()?.location.open.iter().map(|side| side.span))
                    .next();
                (
                    format!(
                        "Zeno behaviour near time {time}{place}: steps follow one another, and time stops advancing"
                    ),
                    span.unwrap_or(network.span),
                )
            }
            Ending::Stuck(Some(wall)) => (
                format!(
                    "stuck at time {time}{place}: the flow would break `{}`, and no transition is enabled",
                    network.show_atom(wall)
                ),
                wall.span,
            ),
            Ending::Stuck(None) => {
                let mut modes = self
                    .legs
                    .last()?
                    .location
                    .modes
                    .iter()
                    .zip(&network.automata)
                    .map(|(mode, automaton)| &automaton.modes[mode.index()]);
                let span = modes.find(|mode| mode.urgent).map_or(network.span, |mode| mode.span);
                (
                    format!(
                        "stuck at time {time}{place}: urgency or the flows stop time here, and no transition is enabled"
                    ),
                    span,
                )
            }
            Ending::NotFinite(variable) => {
                let variable = network.variable(*variable);
                (format!("`{}` or its rate is not finite just after time {time}{place}", variable.name), variable.span)
            }
            Ending::NoStart => (
                "no values were found that satisfy `init`".into(),
                network.init.first().map_or(network.span, |init| init.1),
            ),
            Ending::Limit(flag) => (format!("stopped at time {time} by a limit; raise it with `{flag}`"), network.span),
        })
    }
}
