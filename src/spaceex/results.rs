//! SpaceEx's result formats GEN and INTV, which users' plotting scripts read.

use std::io::{self, Write};

use crate::ir::{ModeId, Network};

type Range = (f64, f64);

/// Writes a bound as text. The second argument is 1 for an upper bound and -1 for a lower one.
pub type Rounding = fn(f64, f64) -> String;

/// GEN: one corner a line, each polygon closed by its first corner and followed by blank lines.
pub fn write_gen(polygons: &[Vec<[f64; 2]>], number: fn(f64) -> String, out: &mut dyn Write) -> io::Result<()> {
    polygons.iter().try_for_each(|corners| {
        corners.iter().chain(corners.first()).try_for_each(|[x, y]| writeln!(out, "{} {}", number(*x), number(*y)))?;
        writeln!(out, "\n")
    })
}

/// Named signals' ranges over all states, and in each choice of modes.
pub struct Intervals<'a> {
    pub network: &'a Network,
    pub bounds: &'a [(String, Range)],
    /// The ranges are in the order of `bounds`.
    pub places: Vec<(&'a [ModeId], &'a [Range])>,
}

impl Intervals<'_> {
    /// INTV
    pub fn write(&self, rounding: Rounding, out: &mut dyn Write) -> io::Result<()> {
        if self.bounds.iter().any(|(_, (low, high))| low > high) {
            return writeln!(out, "empty set");
        }
        let end = |value: f64, side: f64| match value {
            f64::INFINITY => "pos_infty".into(),
            f64::NEG_INFINITY => "neg_infty".into(),
            _ => rounding(value, side),
        };
        let lines = |ranges: &mut dyn Iterator<Item = Range>| -> String {
            let named = self.bounds.iter().map(|bound| &bound.0).zip(ranges);
            named.map(|(name, (low, high))| format!("{name}: [{},{}]\n", end(low, -1.0), end(high, 1.0))).collect()
        };
        let whole = lines(&mut self.bounds.iter().map(|bound| bound.1));
        writeln!(
            out,
            "\nBounds on the variables over the entire set:\n{whole}\nLocation-wise bounds on the variables:\n"
        )?;
        self.places.iter().try_for_each(|(modes, ranges)| {
            writeln!(out, "Location: {}\n{}", self.constraint(modes), lines(&mut ranges.iter().copied()))
        })
    }

    /// `loc(a)==l & loc(b)==m`
    fn constraint(&self, modes: &[ModeId]) -> String {
        let named = self.network.automata.iter().zip(modes).map(|(it, mode)| (&it.name, &it.modes[mode.index()].name));
        let parts: Vec<_> =
            named.filter(|(_, mode)| !mode.is_empty()).map(|(it, mode)| format!("loc({it})=={mode}")).collect();
        if parts.is_empty() { "loc()==always".into() } else { parts.join(" & ") }
    }
}
