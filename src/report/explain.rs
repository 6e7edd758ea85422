//! The text of `hyb compile --explain`.

use std::io::{self, Write};

use crate::ir::{Atom, Cut, Network, Reason};
use crate::source::{Sources, Span};

/// One entry for each cut, the locations first, with its reason and its source lines.
pub fn explain(network: &Network, sources: &Sources, cuts: &[Cut], out: &mut dyn Write) -> io::Result<()> {
    let show = |atoms: &[Atom]| {
        atoms.iter().take(8).map(|atom| format!("`{}`", network.show_atom(atom))).collect::<Vec<_>>().join(" and ")
    };
    let (locations, transitions): (Vec<_>, Vec<_>) = cuts.iter().partition(|cut| cut.target.is_none());
    for cut in locations.iter().chain(&transitions) {
        match &cut.target {
            None => writeln!(out, "location ({})", network.show_place(&cut.place))?,
            Some(target) => {
                writeln!(out, "transition ({}) -> ({})", network.show_place(&cut.place), network.show_place(target))?
            }
        }
        let (reason, evidence): (String, &[Atom]) = match &cut.reason {
            Reason::EmptyInvariant(atoms) if atoms.is_empty() => ("its invariant is false".into(), atoms),
            Reason::EmptyInvariant(atoms) => {
                (format!("its invariant is empty: {} cannot hold together", show(atoms)), atoms)
            }
            Reason::NoPath => ("no path leads to it from an initial location".into(), &[]),
            Reason::MergedInto(place) => {
                (format!("it is equivalent to ({}), and merged into it", network.show_place(place)), &[])
            }
            Reason::EmptyGuard(atoms) if atoms.is_empty() => ("its guard is false".into(), atoms),
            Reason::EmptyGuard(atoms) => {
                (format!("its guard is empty here: {} cannot hold together", show(atoms)), atoms)
            }
            Reason::Unmatched(event) => (format!("`{}` is unmatched here", network.events[event.index()].name), &[]),
            Reason::ClosedTarget => ("its target cannot be entered: no new state satisfies the invariant".into(), &[]),
            Reason::Idle => ("it is hidden, stays where it is and changes nothing".into(), &[]),
            Reason::Duplicate => ("it is a duplicate".into(), &[]),
            Reason::Subsumed => ("it is subsumed by others with the same effect and target".into(), &[]),
            Reason::Dynamics(atoms) if atoms.is_empty() => ("the dynamics rule it out".into(), &[]),
            Reason::Dynamics(atoms) => (format!("the dynamics rule it out: every run keeps {} here", show(atoms)), &[]),
        };
        writeln!(out, "  {reason}")?;
        let line = |span: &Span| (span.file, sources.file(span.file).position(span.start).0);
        let mut lines: Vec<_> = cut.lines.iter().chain(evidence.iter().map(|atom| &atom.span)).map(line).collect();
        lines.sort_unstable();
        lines.dedup();
        for file in lines.chunk_by(|a, b| a.0 == b.0) {
            writeln!(
                out,
                "  from {}:{}",
                sources.file(file[0].0).name(),
                file.iter().map(|line| line.1.to_string()).collect::<Vec<_>>().join(", ")
            )?;
        }
    }
    writeln!(out, "locations removed: {}; transitions removed from the others: {}", locations.len(), transitions.len())
}
