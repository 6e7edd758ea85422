//! Hands a program to Clarabel. Its answer is only a proposal.

use std::cell::Cell;
use std::f64::consts::SQRT_2;
use std::panic;
use std::sync::Once;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::program::Program;
use super::quadratic::Weight;

/// The seconds that one program may take.
const PATIENCE: f64 = 20.0;

thread_local!(static IS_SOLVING: Cell<bool> = const { Cell::new(false) });

/// Clarabel can panic on a program that is badly conditioned, which here only means that it has no answer.
fn quietly<T>(work: impl FnOnce() -> Option<T>) -> Option<T> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !IS_SOLVING.get() {
                usual(info);
            }
        }));
    });
    IS_SOLVING.set(true);
    let result = panic::catch_unwind(panic::AssertUnwindSafe(work));
    IS_SOLVING.set(false);
    result.ok().flatten()
}

/// The program has no equations. Each matrix, once scaled, is kept above `margin` times the identity.
pub fn minimize(program: &Program, objective: &Weight, margin: f64) -> Option<Vec<f64>> {
    // Each row is `scale · weight - shift`.
    let mut rows: Vec<(&Weight, f64, f64)> = Vec::new();
    for weight in &program.not_negative {
        let shift =
            if weight.terms().len() > 1 || !weight.is_constant() && !weight.constant.is_zero() { margin } else { 0.0 };
        rows.push((weight, 1.0, shift));
    }
    let mut cones = vec![SupportedConeT::NonnegativeConeT(rows.len())];
    for block in program.blocks.iter().filter(|block| !block.scales.is_empty()) {
        cones.push(SupportedConeT::PSDTriangleConeT(block.scales.len()));
        for (column, across) in block.scales.iter().enumerate() {
            let above = block.entries.iter().zip(&block.scales).take(column);
            rows.extend(above.map(|(row, down)| (&row[column], SQRT_2 * down * across, 0.0)));
            rows.push((&block.entries[column][column], across * across, margin));
        }
    }
    // The unknowns are scaled so that their largest coefficient in a matrix is 1.
    let (count, simple) = (program.multipliers.len(), program.not_negative.len());
    let mut sizes = vec![0.0f64; count];
    for (weight, scale, _) in &rows[simple..] {
        for (at, factor) in weight.terms() {
            sizes[*at as usize] = sizes[*at as usize].max((factor.to_f64() * scale).abs());
        }
    }
    sizes.iter_mut().filter(|size| **size == 0.0).for_each(|size| *size = 1.0);
    let scaled = |weight: &Weight| -> Vec<(usize, f64)> {
        weight.terms().iter().map(|(at, factor)| (*at as usize, factor.to_f64() / sizes[*at as usize])).collect()
    };
    let largest = |terms: &[(usize, f64)]| terms.iter().map(|term| term.1.abs()).reduce(f64::max).unwrap_or(1.0);
    let (mut down, mut across, mut entries, mut constants) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (row, (weight, scale, shift)) in rows.iter().enumerate() {
        let terms = scaled(weight);
        let scale = if row < simple { largest(&terms).recip() } else { *scale };
        constants.push(weight.constant.to_f64() * scale - shift);
        for (column, factor) in terms {
            down.push(row);
            across.push(column);
            entries.push(-factor * scale);
        }
    }
    let (mut costs, terms) = (vec![0.0; count], scaled(objective));
    terms.iter().for_each(|(at, factor)| costs[*at] = factor / largest(&terms));
    if !entries.iter().chain(&constants).chain(&costs).all(|value| value.is_finite()) {
        return None;
    }
    let settings = DefaultSettings {
        verbose: false,
        max_iter: 80,
        time_limit: PATIENCE,
        chordal_decomposition_enable: false,
        ..DefaultSettings::default()
    };
    quietly(|| {
        let matrix = CscMatrix::new_from_triplets(rows.len(), count, down, across, entries);
        let mut solver =
            DefaultSolver::new(&CscMatrix::zeros((count, count)), &costs, &matrix, &constants, &cones, settings)
                .ok()?;
        solver.solve();
        matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
            .then(|| solver.solution.x.iter().zip(&sizes).map(|(value, size)| value / size).collect())
    })
}
