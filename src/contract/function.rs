//! A Lyapunov function whose conditions were checked exactly, and what follows from it.

use super::dynamics::{Dynamics, Set};
use super::face::{Face, Frame};
use crate::ir::{Atom, Symbol, Term, conjunction};
use crate::math::sdp::{Program, Quadratic, Weight, rounded};
use crate::math::{Linear, Rational};

/// More than the relative and the absolute error of a logarithm and the few operations around it.
const PAD: f64 = 1e-9;

/// How a function `V` falls while time passes.
#[derive(Clone)]
pub enum Decay {
    /// `V' <= -1`
    Steady,
    /// `V' <= -rate · V`
    Exponential(Rational),
}

/// Steps may multiply the function by `factor`, as they are at least `time` apart.
#[derive(Clone)]
pub struct Dwell {
    pub factor: Rational,
    pub time: Rational,
    /// Whether the first step may come sooner.
    pub is_early: bool,
}

/// It is at most `entry` at the start and at least 1 on the states that it was made to avoid. While
/// positive, it falls by `decay`, and no jump raises it, but as `dwell` allows.
#[derive(Clone)]
pub struct Function {
    /// By place, with known coefficients.
    pub forms: Vec<Quadratic<Symbol>>,
    pub symbols: Vec<Symbol>,
    pub frame: Frame,
    pub entry: Rational,
    pub decay: Decay,
    pub dwell: Option<Dwell>,
}

/// A little more than a computed value, or with `sign` -1 a little less.
pub fn padded(value: f64, sign: f64) -> f64 {
    if value.is_finite() { value + sign * PAD * value.abs() } else { value }
}

impl Function {
    /// The time that it takes to fall from a value to 1, rounded up, or with `sign` -1 down.
    pub fn time_from(&self, value: &Rational, sign: f64) -> f64 {
        match &self.decay {
            Decay::Steady => padded((value - &Rational::ONE).to_f64(), sign) + sign * PAD,
            Decay::Exponential(rate) => padded((value.to_f64().max(0.0).ln() + sign * PAD) / rate.to_f64(), sign),
        }
    }

    /// From this time on it is below 1. With at most `t / time` steps by time `t`, or one more, it is
    /// at most `entry · exp(-(rate - ln(factor) / time) · t)`, or `factor` times that.
    pub fn settling_time(&self) -> f64 {
        let (Some(dwell), Decay::Exponential(rate)) = (&self.dwell, &self.decay) else {
            return self.time_from(&self.entry, 1.0);
        };
        let rise = padded(dwell.factor.to_f64().ln(), 1.0);
        let net = padded(rate.to_f64(), -1.0) - padded(rise / dwell.time.to_f64(), 1.0);
        let height = padded(self.entry.to_f64().ln(), 1.0) + PAD + if dwell.is_early { rise } else { 0.0 };
        if net > 0.0 { padded(height / net, 1.0) } else { f64::INFINITY }
    }

    /// An upper bound on it in a set, or with `sign` -1 a lower one. The outer `None` is for an empty set.
    pub fn bound(&self, (place, atoms): &Set, sign: i64) -> Option<Option<Rational>> {
        let (face, mut program, sign) =
            (Face::new(atoms, &self.symbols, &self.frame)?, Program::default(), Rational::from(sign));
        let level = program.unknown();
        face.require(&mut program, &Quadratic::constant(&level).plus(&-&sign, &self.forms[*place]), &self.frame, 1.0);
        Some(program.certify(&level).map(|values| &values[0] * &sign))
    }

    /// Whether it shows that no run meets a set. It has no `dwell`, and `entry` is positive.
    pub fn excludes(&self, set: &Set) -> bool {
        self.bound(set, -1).is_none_or(|least| least.is_some_and(|least| least > self.entry))
    }

    /// Bounds on each of its variables that hold where it is at most `entry`, and so always.
    pub fn ranges(&self, dynamics: &Dynamics) -> Vec<Atom> {
        let limit = |direction: &Linear<Symbol>, place: usize| {
            let (mut program, one) = (Program::default(), Linear::constant(Rational::ONE));
            let (level, share) = (program.unknown(), program.unknown());
            program.require_not_negative(share.clone());
            let mut gap = Quadratic::constant(&level.plus(&-&self.entry, &share));
            gap.add_product(&Weight::constant(-Rational::ONE), direction, &one);
            for (a, b, weight) in self.forms[place].terms() {
                let [a, b] = [a, b].map(|factor| factor.map_or(one.clone(), Linear::unit));
                gap.add_product(&share.scaled(&weight.constant), &a, &b);
            }
            let unit = direction.keys().map(|symbol| self.frame.size(symbol)).sum();
            Face::new(&dynamics.places[place].region, &self.symbols, &self.frame)?.require(
                &mut program,
                &gap,
                &self.frame,
                unit,
            );
            Some(program.certify(&level)?.swap_remove(0))
        };
        let directions =
            self.symbols.iter().flat_map(|symbol| [1, -1].map(|sign| Linear::unit(*symbol).scaled(&sign.into())));
        let atom = |direction: Linear<Symbol>| {
            let limits =
                (0..dynamics.places.len()).map(|place| limit(&direction, place)).collect::<Option<Vec<_>>>()?;
            Some(Atom::at_most(&direction.into(), &Term::from(limits.into_iter().max()?), dynamics.network.span))
        };
        directions.filter_map(atom).collect()
    }

    /// Its forms to four digits, one line for each that differs, and how it falls.
    pub fn describe(&self, dynamics: &Dynamics) -> Vec<String> {
        let short = |value: &Rational| rounded(value.to_f64(), 4).map_or_else(String::new, |value| value.to_string());
        let name = |symbol: Symbol| match self.frame.shifted(symbol, -1) {
            plain if plain.constant.is_zero() => dynamics.network.show_symbol(symbol),
            shifted => format!("({})", dynamics.network.show_term(&shifted.into())),
        };
        let text = |form: &Quadratic<Symbol>| {
            let centred = form.substitute(|symbol| self.frame.shifted(symbol, 1));
            let size = |factor: Option<Symbol>| factor.map_or(1.0, |symbol| self.frame.size(symbol));
            let terms = centred
                .terms()
                .filter(|(a, b, weight)| weight.constant.to_f64().abs() * size(*a) * size(*b) > 1e-7)
                .map(|(a, b, weight)| match (a, b) {
                    (Some(a), Some(b)) if a == b => format!("{} * {}^2", short(&weight.constant), name(a)),
                    _ => std::iter::once(short(&weight.constant))
                        .chain(a.into_iter().chain(b).map(name))
                        .collect::<Vec<_>>()
                        .join(" * "),
                });
            let mut terms: Vec<_> = terms.collect();
            terms.reverse();
            format!("V = {}", if terms.is_empty() { "0".into() } else { terms.join(" + ").replace("+ -", "- ") })
        };
        let mut lines: Vec<_> = self.forms.iter().map(text).collect();
        if lines.iter().all(|line| *line == lines[0]) {
            lines.truncate(1);
        } else {
            for (line, place) in lines.iter_mut().zip(&dynamics.places) {
                let modes = dynamics.network.show_modes(&place.location.modes);
                let piece = (!place.location.piece.is_empty())
                    .then(|| dynamics.network.show_predicate(&conjunction(&place.region)));
                *line += &format!(
                    ", {}",
                    [modes]
                        .into_iter()
                        .chain(piece.map(|piece| format!("where {piece}")))
                        .collect::<Vec<_>>()
                        .join(" ")
                        .trim()
                );
            }
        }
        let fall = match &self.decay {
            Decay::Steady => "V' <= -1".into(),
            Decay::Exponential(rate) => format!("V' <= -{} * V", short(rate)),
        };
        let steps = self.dwell.iter().map(|dwell| {
            format!("; steps, at least {} apart, multiply it by at most {}", short(&dwell.time), dwell.factor)
        });
        lines.push(format!("{fall}, from at most {} down to 1{}", short(&self.entry), steps.collect::<String>()));
        lines
    }
}
