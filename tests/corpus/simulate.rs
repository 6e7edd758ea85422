//! Simulated runs of public models, against an independent solver.

use crate::support::{hyb, path};

#[test]
#[ignore = "needs the corpus"]
fn van_der_pol_agrees_with_scipy() {
    // `solve_ivp` of SciPy 1.17.1, by DOP853 at a relative tolerance of 1e-13, from the middle of the initial set.
    let x = [1.4, 1.932389547, 1.213993056, -0.416687279, -2.009199547, -1.504585293, -0.31263678, 1.872429648];
    let y = [2.4, -0.468145258, -0.991781524, -2.532341456, 0.036469404, 0.784921456, 1.845326076, 0.99483286];
    let run = hyb(&["simulate", &path("../shared/corpus/benchmarks/vanderpol/model.xml"), "--step", "1"]).expect(0);
    assert_eq!((run.out.lines().next(), run.out.lines().count()), (Some("time,x,y,event"), 9));
    for (at, line) in run.out.lines().skip(1).enumerate() {
        for (cell, expected) in line.split(',').zip([at as f64, x[at], y[at]]) {
            assert!((cell.parse::<f64>().unwrap() - expected).abs() < 1e-7, "{line}");
        }
    }
}
