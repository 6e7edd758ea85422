//! Random models with jumps: the affine engine must hold whatever the simulator finds.

use fastrand::Rng;

use crate::affine::{json, range, run};

const HORIZON: &str = "4";

fn number(random: &mut Rng, size: f64) -> f64 {
    f64::from(random.i32(-10..=10)) * size / 10.0
}

fn form(random: &mut Rng, size: f64) -> String {
    format!("{} * x + {} * y + {} * z", number(random, size), number(random, size), number(random, size))
}

/// Three locations, with walls, timers, wide guards, urgency, inputs and updates of each kind.
fn model(random: &mut Rng, steady: bool) -> String {
    let (spread, noise) = ([0.0, 0.05, 0.3][random.usize(..3)], [0.0, 0.2][random.usize(..2)]);
    let mut body = format!(
        "output x, y, z; controlled t: clock; input u in [-1, 1];
         init at a and t = 0 and x in [0.5, 0.5 + {spread}] and y in [-{spread}, 0] and z = y / 2;\n"
    );
    let (wall, shared) = (format!("x + {} * y", number(random, 1.0)), random.bool());
    for (at, name) in ["a", "b", "c"].into_iter().enumerate() {
        let rate = |random: &mut Rng, own| match steady {
            true => format!("{own}' = {}", number(random, 1.0)),
            false => format!("{own}' = {} - {own} / 2 + {}", form(random, 1.0), number(random, 1.0)),
        };
        let flow = format!("{} + {noise} * u, {}, {}", rate(random, "x"), rate(random, "y"), rate(random, "z"));
        let next = ["b", "c", "a"][at];
        let update = match random.usize(..4) {
            0 => format!(", z := {}", form(random, 1.0)),
            1 => ", next(y) in [y - 0.1, y + 0.1]".into(),
            _ => String::new(),
        };
        let (inside, outside, other) = if at == 0 { (">=", "<=", "b") } else { ("<=", ">=", "a") };
        let edges = match random.usize(..4) {
            _ if shared && at < 2 => format!("invariant {wall} {inside} 0.2; when {wall} {outside} 0.2 goto {other};"),
            0 => format!("invariant t <= 0.7; when t >= 0.7 do t := 0{update} goto {next};"),
            1 => format!("invariant t <= 1; when t >= 0.6 do t := 0{update} goto {next};"),
            2 => format!("urgent when {} >= 0.3 and t >= 0.2 do t := 0{update} goto {next};", form(random, 1.0)),
            _ => format!("when {} >= 0.1 and t >= 0.8 do t := 0{update} goto {next};", form(random, 1.0)),
        };
        body += &format!("location {name} {{ flow {flow}; {edges} }}\n");
    }
    body
}

/// The rows `[time, x, y, z]` of some runs.
fn simulated(body: &str) -> Vec<Vec<f64>> {
    let (_, out, _) = run("simulate", body, &["--horizon", HORIZON, "--runs", "6", "--vars", "x,y,z"]);
    out.lines().skip(1).map(|line| line.split(',').skip(1).take(4).map(|it| it.parse().unwrap()).collect()).collect()
}

#[test]
fn simulated_runs_lie_inside_the_computed_sets() {
    let count = std::env::var("HYB_CASES").map_or(12, |count| count.parse().unwrap());
    for seed in 0..count {
        let mut random = Rng::with_seed(seed);
        let body = model(&mut random, seed % 4 == 3);
        let rows = simulated(&body);
        assert!(!rows.is_empty(), "{body}");
        let (_, report) =
            json("reach", &body, &["--horizon", HORIZON, "--vars", "x,y,z", "--timeout", "1", "--engine", "affine"]);
        let end = report["horizon"].as_f64().unwrap_or(f64::INFINITY);
        for (at, name) in ["x", "y", "z"].into_iter().enumerate() {
            let (low, high) = range(&report, name);
            let outside = |row: &&Vec<f64>| row[0] <= end && !(low - 1e-5 <= row[at + 1] && row[at + 1] <= high + 1e-5);
            assert_eq!(rows.iter().find(outside), None, "{seed}: {name} in {report} for {body}");
        }
        // Nor may a proof exclude a point of a run, with or without its time and a horizon.
        for (within, timed) in [("", 0), ("", 1), ("within 4", 0)] {
            let row = &rows[random.usize(..rows.len())];
            let near = |(name, value): (&str, &f64)| format!("{name} in [{:.7}, {:.7}]", value - 1e-4, value + 1e-4);
            let point: Vec<_> = ["time", "x", "y", "z"].into_iter().zip(row).skip(timed).map(near).collect();
            let claim = format!("never {} {within}", point.join(" and "));
            let (status, report) =
                json("verify", &body, &["--assert", &claim, "--timeout", "0.15", "--engine", "affine"]);
            assert_ne!(status, 0, "{seed}: {claim} is {report} for {body}");
        }
    }
}

#[test]
fn with_constant_rates_its_bounds_contain_the_exact_ones() {
    for seed in 100..106 {
        let body = model(&mut Rng::with_seed(seed), true);
        let reach =
            |engine| json("reach", &body, &["--horizon", "2", "--vars", "x,y,z", "--timeout", "2", "--engine", engine]);
        let [(status, exact), (other, affine)] = ["exact", "affine"].map(reach);
        assert!(status == 0 && other == 0, "{seed}: {exact} and {affine} for {body}");
        for name in ["x", "y", "z"] {
            let (inner, outer) = (range(&exact, name), range(&affine, name));
            assert!(outer.0 <= inner.0 && inner.1 <= outer.1, "{seed}: {exact} and {affine} for {body}");
        }
    }
}
