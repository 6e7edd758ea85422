//! `verify` and `reach` in one location, against closed forms and simulated runs.

use std::f64::consts::{E, PI, SQRT_2};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::support::Scratch;

const SPRING: &str = "output x, v; init x = 1 and v = 0; flow x' = v, v' = -x;";
const DAMPED: &str = "output x, v; init x = 1 and v = 0; flow x' = v, v' = -x - v;";
const PUSHED: &str = "output x, v; input u in [-1, 1]; init x = 0 and v = 0; flow x' = v, v' = -x + u;";
const CART: &str = "output x, v; input u in [-1, 1]; init x = 0 and v = 0; flow x' = v, v' = u;";
const LAG: &str = "output x; input u in [0, 2]; init x = 0; flow x' = -x + u;";

pub fn scratch(body: &str) -> Scratch {
    Scratch::model(&format!("system S() {{\n{body}\n}}\n"))
}

/// The exit status, standard output and standard error of a command on a system with this body.
pub fn run(command: &str, body: &str, options: &[&str]) -> (i32, String, String) {
    let run = scratch(body).hyb(&[&[command, "model.hyb"], options].concat());
    (run.status, run.out, run.err)
}

pub fn json(command: &str, body: &str, options: &[&str]) -> (i32, Value) {
    let (status, out, err) = run(command, body, &[options, &["--json"]].concat());
    (status, serde_json::from_str(&out).unwrap_or_else(|_| panic!("{body} {options:?}: {out}{err}")))
}

#[track_caller]
pub fn expect(body: &str, claim: &str, verdict: &str) -> Value {
    let (status, mut report) = json("verify", body, &["--assert", claim]);
    let result = report["assertions"][0].take();
    assert_eq!(result["verdict"], verdict, "{claim}: {result}");
    assert_eq!(status, [("proved", 0), ("violated", 1), ("unknown", 3)].iter().find(|row| row.0 == verdict).unwrap().1);
    result
}

/// `term` stays under a little more than `peak`, and passes a little less.
#[track_caller]
fn expect_peak(body: &str, term: &str, peak: f64, within: &str) {
    let room = 1e-5 * peak.abs();
    expect(body, &format!("always {term} <= {} {within}", peak + room), "proved");
    expect(body, &format!("always {term} <= {} {within}", peak - room), "violated");
}

pub fn range(report: &Value, name: &str) -> (f64, f64) {
    let ends = &report["bounds"][name];
    (ends[0].as_f64().unwrap_or(f64::NEG_INFINITY), ends[1].as_f64().unwrap_or(f64::INFINITY))
}

#[track_caller]
pub fn expect_range(body: &str, options: &[&str], name: &str, (low, high): (f64, f64)) -> Value {
    let (status, report) = json("reach", body, options);
    let (found, room) = (range(&report, name), 0.01 * (high - low) + 1e-9);
    assert!(found.0 <= low && high <= found.1 && low - room <= found.0 && found.1 <= high + room, "{report}");
    assert_eq!((status, &report["complete"]), (0, &Value::Bool(true)));
    report
}

#[test]
fn peaks_between_samples_are_seen() {
    expect_peak(SPRING, "-x", 1.0, "within 4");
    expect_peak(SPRING, "x - v", SQRT_2, "within 100");
    // The first undershoot of x'' + x' + x = 0.
    expect_peak(DAMPED, "-x", (-PI / 3f64.sqrt()).exp(), "within 10");
    for step in ["0.01", "3", "1000"] {
        assert_eq!(run("verify", SPRING, &["--assert", "always x >= -0.9999 within 6", "--step", step]).0, 1);
    }
}

#[test]
fn inputs_vary_in_time_and_constants_do_not() {
    // Resonance adds 2 in each half period: the integral of |sin|.
    expect_peak(PUSHED, "x", 6.0 + 1.0 - (10.0 - 3.0 * PI).cos(), "within 10");
    let constant =
        "output x, v; controlled u: discrete; init x = 0 and v = 0 and u in [-1, 1]; flow x' = v, v' = -x + u;";
    expect_peak(constant, "x", 2.0, "within 10");
}

#[test]
fn a_witness_gives_the_start_and_the_input() {
    let witness = &expect(PUSHED, "always x <= 3.99 within 6.3", "violated")["witness"];
    assert_eq!(witness["initial"], serde_json::json!({"x": 0.0, "v": 0.0}));
    let (end, pieces) = (witness["time"].as_f64().unwrap(), witness["inputs"]["u"].as_array().unwrap());
    // A step of the input by `d` at time `s` adds `d (1 - cos(t - s))`.
    let (mut x, mut before) = (0.0, 0.0);
    for piece in pieces {
        let (from, value) = (piece[0].as_f64().unwrap(), piece[1].as_f64().unwrap());
        assert!(value.abs() <= 1.0);
        (x, before) = (x + (value - before) * (1.0 - (end - from).cos()), value);
    }
    assert!(x > 3.99 && (witness["final"]["x"].as_f64().unwrap() - x).abs() < 1e-9, "{witness}");
}

#[test]
fn a_trace_follows_the_witness() {
    let folder = scratch(&format!("{SPRING} output energy = x * x + v * v;"));
    folder.hyb(&["verify", "model.hyb", "--assert", "always x > -0.5 within 3", "--trace", "run.csv"]).expect(1);
    let text = folder.read("run.csv");
    assert_eq!(text.lines().next(), Some("time,x,v,energy"));
    let rows: Vec<Vec<f64>> =
        text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
    assert!(rows.len() > 100 && rows[rows.len() - 1][1] < -0.5);
    assert!(rows.iter().all(|row| (row[1] - row[0].cos()).abs() < 1e-12 && (row[3] - 1.0).abs() < 1e-12));
}

#[test]
fn stiff_and_badly_scaled_systems_are_decided() {
    let stiff = "output x, y; input u in [0, 1]; init x = 0 and y = 0; flow x' = 1e6 * (u - x), y' = x - y;";
    expect(stiff, "always y <= 0.8647 within 2", "proved");
    expect(stiff, "always y <= 0.8646 within 2", "violated");
    expect_peak("output x, v; init x = 0 and v = 1e-9; flow x' = 1e9 * v, v' = -1e-9 * x;", "x", 1.0, "within 50");
}

#[test]
fn a_long_chain_needs_no_dense_matrix() {
    let chain = "output x: real[201]; init x[1] = 1; flow x[1]' = -x[1]; \
             for i in 2..201 { init x[i] = 0; flow x[i]' = x[i - 1] - x[i]; }";
    // The last link is t^200 exp(-t) / 200!, which peaks at time 200.
    let peak = (1..=200).map(|k| 200.0 / E / f64::from(k)).product();
    expect_peak(chain, "x[201]", peak, "within 250");
}

#[test]
fn a_proof_reports_where_time_horizon_cut_it() {
    let xml = r#"<sspaceex><component id="s"><param name="x" type="real" local="false" dynamics="any"/>
        <location id="1" name="a"><invariant>x &lt;= 5</invariant><flow>x' == 1</flow></location></component></sspaceex>"#;
    for (stay, limit, horizon) in [(2, 3, Some(2.0)), (9, 6, None)] {
        let cfg = format!("system = s\ninitially = x == 0\nforbidden = x >= {limit}\ntime-horizon = {stay}\n");
        let folder = Scratch::new().with("m.xml", xml).with("m.cfg", cfg);
        assert_eq!(
            folder.hyb(&["verify", "m.xml", "--json", "--engine", "affine"]).expect(0).json()["assertions"][0]["horizon"].as_f64(),
            horizon
        );
        assert_eq!(
            folder.hyb(&["reach", "m.xml", "--json", "--engine", "affine"]).expect(0).json()["horizon"].as_f64(),
            horizon
        );
        folder.hyb(&["verify", "m.xml", "--assert", "always x <= 4 within 10"]).expect(1);
    }
}

#[test]
fn polytopes_are_not_boxes() {
    let start = "output x, y; init x >= 0 and y >= 0 and x + y <= 1; flow x' = x, y' = y;";
    expect_peak(start, "x + 2 * y", 2.0 * E, "within 1");
    let inputs =
        "output x; algebraic a, b; init x = 0; flow x' = a + b; invariant a >= 0 and b >= 0 and a + 2 * b <= 1;";
    expect_peak(inputs, "x", 3.0, "within 3");
    let union = "output x; init x in [-3, -2] or x in [2, 3]; flow x' = -x;";
    expect(union, "never -0.7 <= x <= 0.7 within 1", "proved");
    expect(union, "never -0.74 <= x <= 0.74 within 1", "violated");
}

#[test]
fn bounds_that_move_with_the_state_and_rates_in_a_range() {
    let sensor = "output x; algebraic y; init x = 0; flow x' = -y; invariant x - 0.1 <= y <= x + 0.1;";
    expect_peak(sensor, "x", 0.1 * (1.0 - 1.0 / E), "within 1");
    expect_peak("output x; init x = 0; flow x' in [1 - x, 2 - x];", "x", 2.0 * (1.0 - 1.0 / E), "within 1");
    expect_peak(&format!("{LAG} output y = x - u;"), "y", 2.0 * (1.0 - 1.0 / E), "within 1");
}

#[test]
fn constraints_are_tested_together() {
    // At rest by time 2, the cart has gone at most 1.
    expect(CART, "never x >= 1.01 and v <= 0 within 2", "proved");
    expect(CART, "never x >= 0.99 and v <= 0 within 2", "violated");
    expect(SPRING, "never x >= 0.71 and v >= 0.71 within 20", "proved");
    expect(SPRING, "never x >= 0.70 and v >= 0.70 within 20", "violated");
}

#[test]
fn equations_and_instants_can_be_met() {
    let witness = &expect(SPRING, "reachable x = 0.5 and v > 0 within 7", "proved")["witness"];
    assert!((witness["time"].as_f64().unwrap() - 5.0 * PI / 3.0).abs() < 1e-9);
    expect(LAG, "reachable x = 1 and time = 1", "proved");
    expect(LAG, "reachable x = 1.3 and time = 1", "violated");
    expect(SPRING, "never x > 0.55 and time = 1", "proved");
    expect(SPRING, "never x > 0.54 and time = 1", "violated");
    expect(SPRING, "always time <= 3 within 3", "proved");
    expect(SPRING, "always time < 3 within 3", "violated");
}

#[test]
fn equality_is_proved_by_argument_and_never_by_tolerance() {
    let falling = "output x; init x in [0, 1]; flow x' = -x;";
    expect(falling, "always 0 <= x <= 1", "proved");
    expect(falling, "always x < 1", "violated");
    expect(falling, "always x <= 0.99999999999999999999", "violated");
    expect(DAMPED, "always x <= 1", "proved");
    expect(LAG, "always 0 <= x < 2", "proved");
    expect("output t; init t in [0, 1]; flow t' = 1;", "always t <= 11 within 10", "proved");
    // It touches -1 at time π, which floating point cannot tell from a miss.
    expect(SPRING, "always x > -1 within 4", "unknown");
    expect("output x, y; init x = 0 and y = 0; flow x' = y, y' = 0;", "always x = 0 and y = 0", "proved");
}

#[test]
fn invariants_end_runs() {
    let thrown = "output h, v; init h = 0 and v = 2; flow h' = v, v' = -1; invariant h >= 0;";
    assert_eq!(expect(thrown, "always v >= -2.01", "proved")["horizon"], Value::Null);
    expect(thrown, "always v >= -1.99", "violated");
    expect_range(thrown, &[], "v", (-2.0, 2.0));
    expect(&format!("{LAG} invariant x <= 1;"), "reachable x >= 1", "proved");
    expect(&format!("{LAG} invariant x < 1;"), "reachable x >= 1", "violated");
    // Full thrust would pass the speed limit, so the witness must ease off.
    let limited = format!("{CART} invariant v <= 1;");
    assert!(expect(&limited, "always x <= 2.2 within 3", "violated")["witness"]["final"]["x"].as_f64().unwrap() <= 2.5);
    assert_ne!(run("verify", &limited, &["--assert", "always x <= 2.6 within 3"]).0, 1);
    let timed = format!("{SPRING} controlled t: clock; init t = 0; invariant t <= 1;");
    assert_eq!(expect(&timed, "always x >= 0.54", "proved")["horizon"], Value::Null);
}

#[test]
fn claims_for_all_time() {
    // The integral of the absolute impulse response of x'' + x' + x = u.
    let forced = "output x, v; input u in [-1, 1]; init x = 0 and v = 0; flow x' = v, v' = -x - v + u;";
    let peak = 1.0 / (PI / 2.0 / 3f64.sqrt()).tanh();
    expect_peak(forced, "x", peak, "");
    assert_eq!(expect_range(forced, &[], "x", (-peak, peak))["horizon"], Value::Null);
    expect(PUSHED, "always x <= 500", "violated");
    expect("output x; init x = 1; flow x' = 1e-6 * x;", "always x <= 2", "violated");
    assert!(expect(SPRING, "always x <= 2", "unknown")["reason"].as_str().unwrap().contains("within"));
    let (status, report) = json("reach", SPRING, &[]);
    assert!(status == 3 && report["complete"] == false && report["horizon"].is_number(), "{report}");
}

#[test]
fn a_free_rate_does_not_free_the_initial_value() {
    let free = "output x; init x = 0; flow x' = any; invariant -1 <= x <= 1;";
    expect(free, "always x <= 0.5 within 0", "proved");
    expect(free, "always x <= 0.5 within 1", "violated");
}

#[test]
fn unbounded_sets() {
    let half = "output x, y; init x >= 1 and y = 0; flow x' = -x, y' = x;";
    expect(half, "always x >= 0.36 within 1", "proved");
    expect(half, "always x >= 0.37 within 1", "violated");
    expect(half, "always y <= 5000 within 1", "violated");
    let (low, high) = range(&json("reach", half, &["--horizon", "1"]).1, "x");
    assert!((0.36..=1.0 / E).contains(&low) && high.is_infinite());
}

#[test]
fn reach_takes_defined_signals_and_ignores_the_thread_count() {
    let body = format!("{PUSHED} output y = 2 * x + 1;");
    expect_range(
        &body,
        &["--vars", "y", "--horizon", "4"],
        "y",
        (-1.0 - 2.0 * (2.0 + 4f64.cos()), 3.0 + 2.0 * (2.0 + 4f64.cos())),
    );
    let with = |threads| run("reach", &body, &["--horizon", "4", "--json", "--threads", threads]);
    assert_eq!(with("1"), with("3"));
}

#[test]
fn what_cannot_be_decided_says_so() {
    let result = expect("output x;\ninit x = 1;\nflow x' = x * x;", "always x <= 100 within 0.5", "unknown");
    assert!(result["reason"].as_str().unwrap().contains("model.hyb:4:11"), "{result}");
    let (status, report) = json("verify", PUSHED, &["--assert", "always x <= 1e9 within 1e9", "--timeout", "0.05"]);
    assert!(status == 3 && report["assertions"][0]["reason"].as_str().unwrap().contains("--timeout"), "{report}");
    expect("output x, y; init x = 1 and y = 1; flow x' = x, y' = y;", "always x - 2 * y <= -0.5 within 1e6", "proved");
    for (command, options) in [("verify", ["--only", "nothing"]), ("reach", ["--vars", "nothing"])] {
        let (status, _, message) = run(command, &format!("{SPRING} assert a: always x <= 2;"), &options);
        assert!(status == 2 && message.contains("nothing"), "{message}");
    }
}

/// The least and greatest of each state on a run of `x' = ax + bu`, by Runge-Kutta, with `u` constant on equal pieces.
fn simulate(a: &[[f64; 3]; 3], b: &[f64; 3], mut x: [f64; 3], inputs: &[f64], horizon: f64) -> [(f64, f64); 3] {
    let (mut seen, h) = (x.map(|value| (value, value)), horizon / (inputs.len() * 200) as f64);
    for u in inputs.iter().flat_map(|u| std::iter::repeat_n(u, 200)) {
        let rate = |step: f64, slope: [f64; 3]| -> [f64; 3] {
            std::array::from_fn(|i| b[i] * u + (0..3).map(|j| a[i][j] * (x[j] + step * slope[j])).sum::<f64>())
        };
        let k1 = rate(0.0, [0.0; 3]);
        let k2 = rate(h / 2.0, k1);
        let k3 = rate(h / 2.0, k2);
        let k4 = rate(h, k3);
        x = std::array::from_fn(|i| x[i] + h / 6.0 * (k1[i] + 2.0 * (k2[i] + k3[i]) + k4[i]));
        seen = std::array::from_fn(|i| (seen[i].0.min(x[i]), seen[i].1.max(x[i])));
    }
    seen
}

proptest! {
    #![proptest_config(Config { cases: 96, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn simulated_runs_lie_within_the_bounds(
        a in [[-4..3, -4..5, -2..3], [-4..5, -4..3, -4..5], [-2..3, -4..5, -40..1]],
        b in [-1..2, -1..2, -1..2],
        runs in prop::collection::vec((0..4usize, prop::collection::vec(any::<bool>(), 1..9)), 40),
    ) {
        let (a, b) = (a.map(|row| row.map(f64::from)), b.map(f64::from));
        let flow = |i: usize| format!("flow x{i}' = {} * x0 + {} * x1 + {} * x2 + {} * u;", a[i][0], a[i][1], a[i][2], b[i]);
        let start = "output x0, x1, x2; input u in [-1, 2]; init x0 >= 0 and x1 >= 0 and x2 >= 1 and x0 + x1 + x2 <= 2;";
        let body = format!("{start} {} {} {}", flow(0), flow(1), flow(2));
        let report = json("reach", &body, &["--horizon", "2"]).1;
        let mut greatest = f64::NEG_INFINITY;
        for (corner, inputs) in runs {
            let x = [[0.0, 0.0, 1.0], [1.0, 0.0, 1.0], [0.0, 1.0, 1.0], [0.0, 0.0, 2.0]][corner];
            let inputs: Vec<f64> = inputs.iter().map(|high| if *high { 2.0 } else { -1.0 }).collect();
            let seen = simulate(&a, &b, x, &inputs, 2.0);
            for (i, (low, high)) in seen.into_iter().enumerate() {
                let (bounds, error) = (range(&report, &format!("x{i}")), 1e-6 * (high - low));
                prop_assert!(bounds.0 <= low + error && high - error <= bounds.1, "x{i} in [{low}, {high}]: {report}");
            }
            greatest = greatest.max(seen[0].1);
        }
        expect(&body, &format!("always x0 <= {} within 2", greatest * 0.9999 - 1e-6), "violated");
        // The bound is tight as well: just under it, there is a witness.
        let (low, high) = range(&report, "x0");
        expect(&body, &format!("always x0 <= {} within 2", high - 0.01 * (high - low)), "violated");
    }
}

#[test]
fn amplified_rounding_is_given_as_the_reason() {
    // y = -0.3 exp(-time), on the stable axis of a saddle.
    let body = "output x, y; init x = 1 and y = -0.3; flow x' = -x, y' = y + 0.6 * x;";
    for claim in ["always y in [-1, 1] within 60", "never time >= 59 and y <= -1 within 60"] {
        let result = expect(body, claim, "unknown");
        assert!(result["reason"].as_str().unwrap().contains("amplifies rounding"), "{result}");
    }
}

#[test]
fn an_equation_is_met_after_many_turns() {
    expect(SPRING, "reachable time >= 20000 and x = 0.5 within 20010", "proved");
}
