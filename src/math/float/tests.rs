use microlp::{ComparisonOp, OptimizationDirection, Problem};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

/// `x' = 1000 y`, `y' = -x / 1000`: a rotation in awkward units.
fn rotation() -> Sparse {
    let mut matrix = Sparse::new(2);
    matrix.push_row([(1, 1000.0)]);
    matrix.push_row([(0, -0.001)]);
    matrix
}

#[test]
fn the_exponential_of_a_badly_scaled_rotation_is_its_closed_form() {
    let exponential = Exponential::new(&rotation(), 10.0);
    assert!(exponential.norm() < 1.01);
    for level in [-3, 0, 4, 9] {
        let (length, mut out) = (exponential.step(level), [0.0; 2]);
        exponential.advance(level, length, &[1.0, 0.0], &mut out, &mut [0.0; 2]);
        assert!((out[0] - length.cos()).abs() < 1e-13 && (out[1] - 1000.0 * length.sin()).abs() < 1e-10);
    }
    assert_eq!(exponential.halving_level(exponential.weights(), || false), None);
}

#[test]
fn the_integrator_follows_a_rotation() {
    let matrix = rotation();
    let mut integrator = Integrator::new(&matrix, vec![1.0, 0.0]);
    while integrator.time < 100.0 {
        integrator.step(100.0).unwrap();
    }
    assert!((integrator.state[0] - 100f64.cos()).abs() < 1e-12);
}

#[test]
fn bernstein_bounds_enclose_closed_forms() {
    // s (1 - s) peaks at 1/4, and first passes 3/16 at 1/4.
    let points = bernstein::from_powers(&[0.0, 1.0, -1.0, 0.0]);
    assert!((0.25..0.2501).contains(&bernstein::maximum(points, 0.0, 6)));
    assert!((bernstein::first_above(points, 0.1875, 40).unwrap() - 0.25).abs() < 1e-9);
    // ∫|s - 1/3| = 5/18.
    let (low, high) = bernstein::abs_integral(bernstein::from_powers(&[-1.0 / 3.0, 1.0, 0.0, 0.0]), 0.0, 6);
    assert!(low <= 5.0 / 18.0 && 5.0 / 18.0 <= high && high - low < 1e-4);
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_simplex_agrees_with_another_solver(
        rows in prop::collection::vec(([-3..4, -3..4, -3..4, -3..4], 0..4), 1..7),
        objectives in prop::collection::vec([-3..4, -3..4, -3..4, -3..4], 12),
    ) {
        let terms = |weights: &[i32; 4]| weights.map(f64::from).into_iter().enumerate();
        let row = |(weights, high): &([i32; 4], i32)| Row { terms: terms(weights).collect(), low: f64::NEG_INFINITY, high: f64::from(*high) };
        let rows: Vec<Row> = rows.iter().map(row).collect();
        let mut simplex = Simplex::new(vec![(-1.0, 2.0); 4], rows.clone(), &[0.0; 4]);
        for objective in &objectives {
            let mut problem = Problem::new(OptimizationDirection::Maximize);
            let unknowns = objective.map(|weight: i32| problem.add_var(weight.into(), (-1.0, 2.0)));
            for row in &rows {
                problem.add_constraint(row.terms.iter().map(|(i, a)| (unknowns[*i], *a)), ComparisonOp::Le, row.high);
            }
            let expected = problem.solve().unwrap().objective();
            prop_assert!((simplex.maximize(terms(objective)) - expected).abs() < 1e-9);
            prop_assert!(rows.iter().all(|row| sparse_dot(&row.terms, simplex.point()) <= row.high + 1e-9));
        }
    }
}
