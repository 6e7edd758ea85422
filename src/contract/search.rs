//! Searches over templates and rates of decay. Estimates guide it, and only what is certified leaves it.

use std::time::Instant;

use super::function::{Decay, Function};
use super::lyapunov::{Problem, Template};
use crate::math::sdp::rounded;

/// The scan divides the rate by `STRIDE` up to `SCANNED` times, and the best is then narrowed `NARROWED` times.
const STRIDE: f64 = 3.0;
const SCANNED: i32 = 18;
const NARROWED: usize = 11;
/// A score above every settling time, for a function that falls too slowly for its steps.
const HOPELESS: f64 = 1e100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Aim {
    /// The shortest settling time.
    Fast,
    /// To start below 1, so that the bad sets are never met.
    Barrier,
}

impl Aim {
    fn score(self, function: &Function, rate: f64) -> f64 {
        match self {
            Self::Fast => {
                Some(function.settling_time()).filter(|time| *time < HOPELESS).unwrap_or(HOPELESS * (1.0 + 1.0 / rate))
            }
            Self::Barrier => function.entry.to_f64(),
        }
    }

    fn is_met(self, score: f64) -> bool {
        score < if self == Self::Fast { 0.0 } else { 0.98 }
    }
}

impl Problem {
    /// The templates for quadratic functions, simplest first.
    pub fn templates(&self) -> Vec<Template> {
        let all = [(true, false), (false, false), (true, true), (false, true)].into_iter();
        let all = all.filter(|(is_centred, is_piecewise)| {
            (self.has_equilibrium || !is_centred) && (self.has_several_places() || !is_piecewise)
        });
        all.map(|(is_centred, is_piecewise)| Template { is_centred, is_piecewise, dwell: None }).collect()
    }

    pub fn certified(&self, template: &Template, decay: Decay) -> Option<Function> {
        let attempt = self.attempt(template, decay);
        let values = attempt.program.certify(&attempt.entry)?;
        Some(self.function(attempt, &values))
    }

    /// The linear function that falls at a steady rate and arrives soonest.
    pub fn linear(&self) -> Option<Function> {
        self.certified(&Template { is_piecewise: true, ..Template::default() }, Decay::Steady)
    }

    fn estimated(&self, template: &Template, rate: f64) -> Option<Function> {
        let attempt = self.attempt(template, Decay::Exponential(rounded(rate, 4)?));
        let values = attempt.program.estimate(&attempt.entry)?;
        Some(self.function(attempt, &values))
    }

    /// Takes as each symbol's size the distance at which a function reaches 1.
    fn rescale(&mut self, function: &Function) {
        for symbol in self.symbols.clone() {
            let squares =
                function.forms.iter().map(|form| form.coefficient(Some(symbol), Some(symbol)).constant.to_f64().abs());
            let (size, former) = (squares.fold(0.0, f64::max).sqrt().recip(), self.frame.size(symbol));
            self.frame.sizes.insert(symbol, size.clamp(former * 1e-3, former * 1e3));
        }
    }

    /// The best quadratic function of a template.
    pub fn quadratic(&mut self, template: &Template, aim: Aim, deadline: Instant) -> Option<Function> {
        let in_time = || Instant::now() < deadline;
        let mut rates = (0..SCANNED).map(|at| self.fastest_rate() / STRIDE.powi(at)).take_while(|_| in_time());
        let (mut rate, first) = rates.find_map(|rate| Some((rate, self.estimated(template, rate)?)))?;
        self.rescale(&first);
        let score = |rate: f64| {
            in_time()
                .then(|| self.estimated(template, rate))
                .flatten()
                .map_or(f64::INFINITY, |function| aim.score(&function, rate))
        };
        let mut best = score(rate);
        for _ in 0..SCANNED {
            let Some(lower) = (!aim.is_met(best)).then(|| score(rate / STRIDE)).filter(|lower| *lower < 0.999 * best)
            else {
                break;
            };
            (rate, best) = (rate / STRIDE, lower);
        }
        // A golden-section search on the logarithm of the rate.
        let mut ends = [rate / STRIDE, rate * STRIDE];
        for _ in 0..NARROWED {
            if aim.is_met(best) {
                break;
            }
            let far = usize::from(ends[1] / rate >= rate / ends[0]);
            let probe = rate * (ends[far] / rate).powf(0.382);
            match score(probe) {
                better if better < best => (ends[1 - far], rate, best) = (rate, probe, better),
                _ => ends[far] = probe,
            }
        }
        if best >= if aim == Aim::Barrier { 1.0 } else { HOPELESS } {
            return None;
        }
        let slower = [1.0, 0.99, 0.9, 0.5].into_iter().take_while(|_| in_time());
        slower.into_iter().find_map(|share| self.certified(template, Decay::Exponential(rounded(share * rate, 4)?)))
    }

    /// The best function of the first template that has one, and that template.
    pub fn any_quadratic(&mut self, aim: Aim, deadline: Instant) -> Option<(Function, Template)> {
        self.templates().into_iter().find_map(|template| Some((self.quadratic(&template, aim, deadline)?, template)))
    }
}
