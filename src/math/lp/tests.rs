use microlp::{ComparisonOp, OptimizationDirection, Problem};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

fn form(weights: &[i64], constant: i64) -> Linear<usize> {
    Linear::new(weights.iter().map(|weight| Rational::from(*weight)).enumerate().collect(), constant.into())
}

#[test]
fn strictness_decides_a_shared_boundary() {
    let (below, above) = (form(&[1, 1], -1), form(&[-1, -1], 1));
    assert!(feasible([(&below, Relation::Le), (&above, Relation::Le)]));
    assert!(!feasible([(&below, Relation::Lt), (&above, Relation::Le)]));
    let mut open = Region::new([(&below, Relation::Lt)]).unwrap();
    assert_eq!(open.maximize(&form(&[2, 2], 1)), Supremum::Finite { value: 3.into(), attained: false });
    assert_eq!(open.maximize(&form(&[1, 0], 0)), Supremum::Unbounded);
    assert!(open.implies((&below, Relation::Lt)));
    assert!(!open.implies((&below, Relation::Eq)));
}

proptest! {
    #![proptest_config(Config { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn agrees_with_an_independent_solver(
        rows in prop::collection::vec((prop::collection::vec(-3i64..=3, 3), -6i64..=3, 0..6usize), 0..7),
        objective in prop::collection::vec(-3i64..=3, 3),
    ) {
        let mut problem = Problem::new(OptimizationDirection::Maximize);
        let unknowns: Vec<_> = objective.iter().map(|weight| problem.add_var(*weight as f64, (-9.0, 9.0))).collect();
        let mut constraints = Vec::new();
        for at in 0..3 {
            for sign in [-1, 1] {
                constraints.push((Linear::new(vec![(at, sign.into())], (-9).into()), Relation::Le));
            }
        }
        for (weights, constant, kind) in &rows {
            let terms: Vec<_> = unknowns.iter().copied().zip(weights.iter().map(|weight| *weight as f64)).filter(|term| term.1 != 0.0).collect();
            problem.add_constraint(&terms, if *kind == 0 { ComparisonOp::Eq } else { ComparisonOp::Le }, -*constant as f64);
            constraints.push((form(weights, *constant), if *kind == 0 { Relation::Eq } else { Relation::Le }));
        }
        let region = Region::new(constraints.iter().map(|(form, relation)| (form, *relation)));
        prop_assert_eq!(region.is_some(), problem.solve().is_ok());
        if let Some(mut region) = region {
            let Supremum::Finite { value, .. } = region.maximize(&form(&objective, 0)) else { panic!("the box bounds it") };
            prop_assert!((value.to_f64() - problem.solve().unwrap().objective()).abs() < 1e-7);
        }
        let strict = |relation| if relation == Relation::Le { Relation::Lt } else { relation };
        if let Some(region) = Region::new(constraints.iter().map(|(form, relation)| (form, strict(*relation)))) {
            let point = region.point();
            for (form, relation) in &constraints {
                prop_assert!(strict(*relation).admits(form.evaluate(|key| point[key].1.clone()).sign()));
            }
        }
    }
}
