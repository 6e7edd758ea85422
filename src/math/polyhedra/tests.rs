//! Polyhedra against microlp, and against points of a grid.

use fastrand::Rng;
use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::*;

const DIMENSION: usize = 3;

fn form(chance: &mut Rng) -> Linear<usize> {
    Linear::new((0..DIMENSION).map(|axis| (axis, chance.i64(-2..=2).into())).collect(), chance.i64(-4..=2).into())
}

fn constraints(chance: &mut Rng, relations: &[Relation]) -> Vec<Constraint> {
    (0..chance.usize(1..7)).map(|_| (form(chance), *chance.choice(relations).unwrap())).collect()
}

fn meter() -> Meter {
    Meter::new(usize::MAX, || false)
}

fn set(constraints: &[Constraint]) -> Option<Polyhedron> {
    Polyhedron::new(DIMENSION, &Cuts::new(DIMENSION, constraints), &meter()).unwrap()
}

fn has(constraints: &[Constraint], point: &[Rational]) -> bool {
    constraints.iter().all(|(form, relation)| relation.admits(form.evaluate(|axis| point[axis].clone()).sign()))
}

fn grid() -> impl Iterator<Item = Vec<Rational>> {
    (0..343).map(|at| [at % 7, at / 7 % 7, at / 49].map(|step| Rational::from(step - 3)).into())
}

const MIXED: [Relation; 7] =
    [Relation::Le, Relation::Le, Relation::Le, Relation::Lt, Relation::Lt, Relation::Lt, Relation::Eq];

#[test]
fn suprema_agree_with_microlp() {
    let (mut chance, mut finite) = (Rng::with_seed(1), 0);
    for _ in 0..400 {
        let (mut list, objective) =
            (constraints(&mut chance, &[Relation::Le, Relation::Le, Relation::Le, Relation::Eq]), form(&mut chance));
        let mut problem = Problem::new(OptimizationDirection::Maximize);
        let weight = |axis| objective.coefficient(axis).map_or(0.0, Rational::to_f64);
        let columns: Vec<_> = (0..DIMENSION).map(|axis| problem.add_var(weight(axis), (-9.0, 9.0))).collect();
        list.retain(|(form, _)| !form.is_constant());
        for (form, relation) in &list {
            let row: Vec<_> = form.terms().iter().map(|(axis, weight)| (columns[*axis], weight.to_f64())).collect();
            problem.add_constraint(
                row,
                if *relation == Relation::Eq { ComparisonOp::Eq } else { ComparisonOp::Le },
                -form.constant.to_f64(),
            );
        }
        list.extend(
            (0..2 * DIMENSION)
                .map(|at| (Linear::new(vec![(at / 2, [1, -1][at % 2].into())], (-9).into()), Relation::Le)),
        );
        match (set(&list), problem.solve()) {
            (Some(set), Ok(best)) => {
                assert!(
                    ((set.supremum(&objective).unwrap() - &objective.constant).to_f64() - best.objective()).abs()
                        < 1e-7,
                    "{list:?}"
                );
                finite += 1;
            }
            (set, best) => assert!(set.is_none() && best.is_err(), "{list:?}"),
        }
    }
    assert!(finite > 200);
}

#[test]
fn meets_and_inclusions_agree_with_points() {
    let mut chance = Rng::with_seed(2);
    for _ in 0..300 {
        let (a, b) = (constraints(&mut chance, &MIXED), constraints(&mut chance, &MIXED));
        let both = set(&a).and_then(|set| set.meet(&Cuts::new(DIMENSION, &b), &meter()).unwrap());
        let found = both.as_ref().map(Polyhedron::constraints);
        assert!(
            grid()
                .all(|point| (has(&a, &point) && has(&b, &point))
                    == found.as_ref().is_some_and(|found| has(found, &point))),
            "{a:?} {b:?}"
        );
        if let Some((both, first)) = both.zip(set(&a)) {
            let mut region = crate::math::lp::Region::new(a.iter().map(|(form, relation)| (form, *relation))).unwrap();
            assert!(first.includes(&both));
            assert_eq!(
                both.includes(&first),
                b.iter().all(|(form, relation)| region.implies((form, *relation))),
                "{a:?} {b:?}"
            );
        }
    }
}

#[test]
fn images_and_sweeps_hold_just_the_points_that_have_a_source() {
    let mut chance = Rng::with_seed(3);
    for _ in 0..60 {
        let (list, forms) = (constraints(&mut chance, &MIXED), [(); DIMENSION].map(|()| form(&mut chance)));
        let (Some(start), free) = (set(&list), Directions::axes(DIMENSION, &[0])) else { continue };
        let image = start.image(&Map::new(DIMENSION, &forms), &Directions::default(), &meter()).unwrap().constraints();
        let swept = start.swept(&free, &meter()).unwrap().constraints();
        for point in grid().step_by(3) {
            let has_source = |forms: &[Linear<usize>], from: usize| {
                let pins: Vec<_> = forms
                    .iter()
                    .zip(&point)
                    .skip(from)
                    .map(|(form, value)| (form.plus(value, &Linear::constant(-Rational::ONE)), Relation::Eq))
                    .collect();
                crate::math::lp::feasible(list.iter().chain(&pins).map(|(form, relation)| (form, *relation)))
            };
            assert_eq!(has(&image, &point), has_source(&forms, 0), "{list:?} {forms:?} {point:?}");
            assert_eq!(has(&swept, &point), has_source(&[0, 1, 2].map(Linear::unit), 1), "{list:?} {point:?}");
        }
    }
}
