//! Runs, flowpipes and forbidden states, as figures.

use super::figure::{Figure, Panel};
use crate::diagnostic::Diagnostic;
use crate::ir::*;
use crate::math::Rational;
use crate::math::float::Point;
use crate::simulate::{Plan, Simulator, Trace};
use crate::source::Sources;
use crate::verify::Verifier;

/// The most signals that are drawn over time, and the runs that are drawn over a flowpipe.
const MOST_PANELS: usize = 8;
const RUNS: u64 = 5;

/// What is drawn against what.
pub struct View<'a> {
    pub network: &'a Network,
    pub signals: Vec<(String, Term)>,
    /// With just two signals: one against the other, and not each against time.
    pub is_plane: bool,
    /// The assertions whose forbidden states are shown.
    pub assertions: &'a [Assertion],
}

impl<'a> View<'a> {
    /// Two signals that were asked for by name give a phase plane, unless `time` is asked for too.
    pub fn new(network: &'a Network, signals: &[(String, &Signal)], names: &[&str]) -> Self {
        let is_plane =
            signals.len() == 2 && (!names.is_empty() || network.settings.vars.is_some()) && !names.contains(&"time");
        let signals =
            signals.iter().take(MOST_PANELS).map(|(name, signal)| (name.clone(), signal.term.clone())).collect();
        Self { network, signals, is_plane, assertions: &network.assertions }
    }

    /// For each panel, the columns of a trace that it shows.
    fn columns(&self) -> Vec<[usize; 2]> {
        if self.is_plane { vec![[1, 2]] } else { (1..=self.signals.len()).map(|column| [0, column]).collect() }
    }

    fn axis(&self, column: usize) -> (String, Option<Term>) {
        column.checked_sub(1).map_or(("time".into(), self.network.time.map(|time| Symbol::value(time).into())), |at| {
            (self.signals[at].0.clone(), Some(self.signals[at].1.clone()))
        })
    }

    pub fn figure(&self, traces: &[Trace]) -> Figure {
        let mut figure = Figure::default();
        figure.is_over_time = !self.is_plane;
        for columns in self.columns() {
            let [x, y] = columns.map(|column| self.axis(column));
            let mut panel = Panel { forbidden: self.forbidden([x.1, y.1]), labels: [x.0, y.0], ..Panel::default() };
            for trace in traces {
                // A jump is drawn as a part of the stay that it leads to.
                let mut last = None;
                for (leg, rows) in trace.legs() {
                    let line: Vec<_> =
                        last.into_iter().chain(rows.map(|row| columns.map(|column| row[column]))).collect();
                    last = line.last().copied();
                    panel.lines.push((figure.colour(self.network, &leg.location.modes), line));
                }
            }
            figure.panels.push(panel);
        }
        figure
    }

    /// The convex parts of the forbidden states that these two axes can show in full.
    fn forbidden(&self, axes: [Option<Term>; 2]) -> Vec<Vec<(Point, f64)>> {
        let count = self.network.variables.len();
        let stand_ins = [count, count + 1].map(|at| Symbol::value(VarId::new(at)));
        let equations: Vec<_> = axes
            .iter()
            .zip(stand_ins)
            .filter_map(|(axis, own)| Some(Atom::equation(axis.as_ref()?, &own.into(), self.network.span)))
            .collect();
        let unknowns: Vec<_> = equations
            .iter()
            .flat_map(|equation| equation.term.affine_part().keys())
            .filter(|symbol| !stand_ins.contains(symbol))
            .collect();
        let solved = eliminate(equations, &unknowns);
        let half_plane = |side: Atom| {
            let term = side.term.substitute(&|symbol| solved.get(symbol));
            let form = term.as_linear().filter(|form| form.keys().all(|symbol| stand_ins.contains(&symbol)))?;
            Some((stand_ins.map(|own| form.coefficient(own).map_or(0.0, Rational::to_f64)), -form.constant.to_f64()))
        };
        let mut sets = Vec::new();
        for assertion in self.assertions {
            let Claim::Avoids(states) = &assertion.claim else { continue };
            let everywhere =
                states.map_leaves(&mut |leaf| if leaf.automata().is_empty() { leaf.clone() } else { Predicate::FALSE });
            let limit =
                assertion.within.as_ref().filter(|_| !self.is_plane).map(|within| Some(([1.0, 0.0], within.to_f64())));
            let cases = Cases::of(everywhere).budget(1_000_000).map_while(Result::ok).take(256);
            sets.extend(cases.filter_map(|case| {
                case.atoms
                    .iter()
                    .flat_map(Atom::as_inequalities)
                    .map(half_plane)
                    .chain(limit)
                    .collect::<Option<Vec<_>>>()
            }));
        }
        sets
    }

    /// A few runs up to a time.
    pub fn runs(&self, horizon: f64) -> Result<Vec<Trace>, Diagnostic> {
        let terms: Vec<_> = self.signals.iter().map(|signal| signal.1.clone()).collect();
        let (simulator, plan) = (Simulator::new(self.network, &terms, None)?, Plan::new(self.network, horizon, 0));
        (0..RUNS).map(|number| simulator.run(&Plan { spacing: horizon / 1000.0, ..plan.clone() }, number)).collect()
    }

    /// A time that shows the model at work, for a picture of one that names none: the first power
    /// of ten by which a run has made a few steps, or else 10.
    pub fn natural_horizon(&self) -> Result<f64, Diagnostic> {
        let simulator = Simulator::new(self.network, &[], None)?;
        for horizon in [1.0, 10.0, 100.0, 1000.0] {
            let trace = simulator.run(&Plan { spacing: f64::INFINITY, ..Plan::new(self.network, horizon, 0) }, 0)?;
            if trace.legs.len() > 8 {
                return Ok(trace
                    .legs
                    .get(12)
                    .and_then(|leg| trace.rows().nth(leg.first_row))
                    .map(|row| row[0])
                    .filter(|time| *time > 0.0)
                    .unwrap_or(horizon));
            }
        }
        Ok(10.0)
    }

    /// Adds what the engines find reachable, and says why any of it is missing.
    pub fn add_flowpipes(
        &self,
        figure: &mut Figure,
        sources: &Sources,
        horizon: Option<Rational>,
    ) -> Result<Option<String>, Diagnostic> {
        let mut network = self.network.clone();
        network.settings.horizon = horizon;
        let clock = (!self.is_plane).then(|| Term::from(Symbol::value(network.elapsed_time())));
        let (mut verifier, mut reason) = (Verifier::new(&network, sources)?, None);
        for (at, columns) in self.columns().into_iter().enumerate() {
            let outline =
                verifier.outline_of(columns.map(|column| self.axis(column).1.or(clock.clone()).unwrap_or_default()))?;
            let regions = outline.polygons.into_iter().zip(&outline.modes).map(|(corners, modes)| {
                (figure.colour(self.network, &modes[..self.network.automata.len()].into()), corners)
            });
            figure.panels[at].regions = regions.collect();
            reason = reason.or(outline.reason);
        }
        Ok(reason)
    }
}

/// The picture of simulated runs, whose traces hold the signals.
pub fn run_plot(network: &Network, signals: &[(String, &Signal)], names: &[&str], traces: &[Trace]) -> String {
    View::new(network, signals, names).figure(traces).svg()
}

/// The picture of the flowpipe with a few runs, and why any of the flowpipe is missing.
pub fn flowpipe_plot(
    network: &Network,
    sources: &Sources,
    signals: &[(String, &Signal)],
    names: &[&str],
) -> Result<(String, Option<String>), Diagnostic> {
    let (view, settings) = (View::new(network, signals, names), &network.settings);
    let shown = network.time_of_interest().map_or_else(|| view.natural_horizon(), |time| Ok(time.to_f64()))?;
    let mut figure = view.figure(&view.runs(shown)?);
    let horizon = if view.is_plane { settings.horizon.clone() } else { Rational::from_f64_decimal(shown) };
    let reason = view.add_flowpipes(&mut figure, sources, horizon)?;
    Ok((figure.svg(), reason))
}
