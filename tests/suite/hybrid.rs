//! The affine engine across jumps, against closed forms.

use serde_json::Value;

use crate::affine::{expect, expect_range, json, run};
use crate::support::{Scratch, example, hyb};

/// From height 1 with gravity 2. It lands at time 1 at speed 2, rises to 1/4, and is Zeno at time 3.
const BALL: &str = "output x, v; init x = 1 and v = 0; flow x' = v, v' = -2; invariant x >= 0;
    when x = 0 and v < 0 do v := -v / 2;";
/// The value of `x` is sampled every second, and falls to `2/e - 1` times that by the next.
const SAMPLED: &str = "output x; output u: discrete; controlled t: clock; init x in [0.9, 1] and u = 0 and t = 1;
    flow x' = -x + u; invariant t <= 1; when t >= 1 do u := -x, t := 0;";
const THERMOSTAT: &str = "output x; init at off and x = 20;
    location off { flow x' = -x / 10; invariant x >= 18; when x <= 19 goto on; }
    location on { flow x' = 5 - x / 10; invariant x <= 22; when x >= 21 goto off; }";

/// With the affine engine, whichever would be chosen.
#[track_caller]
fn affine(body: &str, claim: &str, verdict: &str) -> Value {
    expect(&format!("{body} settings {{ engine = affine; }}"), claim, verdict)
}

#[track_caller]
fn verdicts(name: &str, options: &[&str], expected: &[&str]) -> Vec<Value> {
    let results = hyb(&[&["verify", &example(name), "--json"], options].concat()).assertions();
    assert_eq!(results.iter().map(|result| &result["verdict"]).collect::<Vec<_>>(), expected, "{results:?}");
    results
}

#[test]
fn the_examples_have_their_verdicts() {
    for name in ["bouncing_ball", "pendulums", "jump_followers", "observer"] {
        verdicts(name, &[], &["proved", "proved"]);
    }
    verdicts("bouncing_ball", &["--set", "c=0.76"], &["proved", "violated"]);
    verdicts("water_tank", &["--set", "high=8.1"], &["proved", "violated"]);
    verdicts("rooms", &["--set", "N=30"], &["proved"]);
    for (name, options) in [("water_tank", &[][..]), ("filtered_oscillator", &["--set", "order=32"])] {
        assert!(verdicts(name, options, &["proved", "proved"]).iter().all(|result| result["horizon"].is_null()));
    }
}

#[test]
fn the_tank_is_bounded_closely_for_all_time() {
    let report = hyb(&["reach", &example("water_tank"), "--vars", "tank.level", "--json"]).expect(0).json();
    let (low, high) = crate::affine::range(&report, "tank.level");
    assert!(
        (4.82..=4.83707).contains(&low) && (8.22392..8.24).contains(&high) && report["horizon"].is_null(),
        "{report}"
    );
}

#[test]
fn zeno_runs_converge() {
    for within in ["", "within 20"] {
        affine(BALL, &format!("always time >= 1 implies x <= 0.251 {within}"), "proved");
        affine(BALL, &format!("always time >= 1 implies x <= 0.249 {within}"), "violated");
    }
    affine(BALL, "reachable time >= 2.9", "proved");
    expect_range(BALL, &[], "v", (-2.0, 1.0));
}

#[test]
fn chattering_on_a_shared_boundary_converges() {
    let sliding = "output x, y; init at low and x = -1 and y in [1, 2];
        location low { flow x' = 1, y' = -y; invariant x <= 0; when x >= 0 goto high; }
        location high { flow x' = -1, y' = y; invariant x >= 0; when x <= 0 goto low; }";
    affine(sliding, "always y in [0.36, 2.01]", "proved");
    let saturated = "output x, v; init x in [1.9, 2] and v = 0; flow x' = v, v' = -v - max(-1, min(1, 2 * x));";
    affine(saturated, "always x in [-1, 2.01]", "proved");
    affine(saturated, "eventually x in [-0.05, 0.05] within 12", "proved");
}

#[test]
fn noise_may_decide_the_piece() {
    // It rises at rate 1 to about 0.5, and then comes to within the noise of 1.
    let body = "output x; input w in [-0.05, 0.05]; init x = 0; flow x' = max(-1, min(1, 2 * (1 - x + w)));";
    affine(body, "always x <= 1.06", "proved");
    affine(body, "always x <= 1.04", "violated");
    affine(body, "eventually x >= 0.94 within 3", "proved");
}

#[test]
fn jumps_at_known_times_lose_nothing() {
    let third = (2.0 / std::f64::consts::E - 1.0).powi(3);
    affine(SAMPLED, &format!("always time = 3 implies x >= {} within 5", third * 1.000001), "proved");
    affine(SAMPLED, &format!("always time = 3 implies x >= {} within 5", third * 0.999999), "violated");
}

#[test]
fn eventually_means_from_then_on() {
    assert_eq!(affine(SAMPLED, "eventually x in [-0.08, 0.08] within 2", "proved")["bound"], 2.0);
    let witness = &affine(SAMPLED, "eventually x in [-0.08, 0.08] within 1", "violated")["witness"];
    assert!(witness["time"].as_f64().unwrap() >= 1.0);
    let early = json("verify", SAMPLED, &["--assert", "eventually x <= -5 within 2", "--horizon", "1"]);
    assert_eq!(early.0, 3, "{}", early.1);
    let stuck = "output x; init x = 1; flow x' = x; invariant x <= 2;";
    let (status, _, message) = run("verify", stuck, &["--assert", "eventually x <= 0 within 1"]);
    assert!(status == 0 && message.contains("stuck"), "{message}");
}

#[test]
fn boundaries_are_exact() {
    let ramp = |start: &str, rate: &str, guard: &str| {
        format!(
            "output x; init at a and {start}; location b {{ flow x' = 0; }}
             location a {{ flow x' = {rate}; when {guard} goto b; }}"
        )
    };
    let stopped = ramp("x = 0", "1", "x >= 1.001").replace("when", "invariant x <= 1; when");
    for step in ["0.001", "10"] {
        assert_eq!(run("verify", &stopped, &["--assert", "never at b", "--engine", "affine", "--step", step]).0, 0);
    }
    affine(&ramp("x in [4, 5]", "0", "x <= 5 and x >= 5"), "reachable at b", "proved");
    affine(&ramp("x in [4, 5]", "0", "x > 5"), "never at b", "proved");
    affine(&ramp("x = 0", "1", "x >= 1.0000000000000002 and x <= 1"), "never at b", "proved");
    affine(&ramp("x = 0", "1", "x >= 0.1 + 0.2 and x <= 0.3"), "reachable at b", "proved");
    let rest = "output x, y; controlled t: clock; init x = 0 and y = 0 and t = 0; flow x' = y, y' = 0;
        invariant t <= 1; when t = 1 do t := 0;";
    affine(rest, "always x = 0 and y = 0", "proved");
    // It comes nearer than any rounding, but never arrives.
    let limit = json("verify", &ramp("x = 0", "1 - x", "x >= 1"), &["--assert", "never at b", "--timeout", "1"]);
    assert_ne!(limit.0, 1, "{}", limit.1);
}

#[test]
fn open_updates_and_late_jumps_are_covered() {
    let kicked = "output x; controlled t: clock; init x = 0 and t = 0; flow x' = -x; invariant t <= 2;
        when t >= 1 do t := 0, next(x) in [x, x + 1];";
    // The greatest value is the fixpoint of x / e + 1, which is 1.582.
    affine(kicked, "always x <= 1.6", "proved");
    affine(kicked, "always x <= 1.57", "violated");
    // It is first on at 10 ln(20/19) = 0.5129, and must be by 10 ln(20/18) = 1.0536.
    affine(THERMOSTAT, "never at on within 0.51", "proved");
    affine(THERMOSTAT, "reachable at on within 0.52", "proved");
    affine(THERMOSTAT, "never at off and time in [1.06, 1.1]", "proved");
    affine(THERMOSTAT, "never at off and time in [1.05, 1.1]", "violated");
}

#[test]
fn urgency_stops_time() {
    let body = "output x; output n: int[0..9]; init x = 1 and n = 0; flow x' = x;
        urgent when x >= 2 and n < 9 do x := 1, n := n + 1;";
    affine(body, "always n < 9 implies x <= 2", "proved");
    affine(body, "never n = 3 within 2.07", "proved");
    affine(body, "reachable n = 3 within 2.08", "proved");
}

#[test]
fn sets_may_be_polytopes_and_unions() {
    let swap = "output x, y; controlled t: clock; invariant t <= 1; when t = 1 do t := 0, x := y, y := x;";
    let union =
        format!("{swap} init t = 0 and (x >= 0 and y >= 0 and x + y <= 1 or x = -1 and y = 2); flow x' = x, y' = y;");
    affine(&union, "always x + y <= 7.4 within 2", "proved");
    affine(&union, "always x + y <= 7.38 within 2", "violated");
    let pushed = format!(
        "{swap} algebraic u, w; init t = 0 and x = 0 and y = 0; flow x' = u - x, y' = w - y;
         invariant u >= 0 and w >= 0 and u + w <= 1;"
    );
    affine(&pushed, "always x + y <= 0.97 within 3", "proved");
    affine(&pushed, "always x + y <= 0.94 within 3", "violated");
}

#[test]
fn every_template_gives_the_verdict() {
    for directions in ["box", "oct", "uni16"] {
        verdicts("water_tank", &["--directions", directions], &["proved", "proved"]);
    }
}

#[test]
fn what_is_left_open_says_why() {
    let body = "output x; init x = 1; flow x' = x * x; when x >= 2 do x := 1;";
    assert!(affine(body, "always x <= 3", "unknown")["reason"].as_str().unwrap().contains("`x * x` is not affine"));
    let (status, report) = json("verify", BALL, &["--assert", "always x <= 2", "--timeout", "0.000001"]);
    assert!(status == 3 && report.to_string().contains("--timeout"), "{report}");
}

#[test]
fn a_witness_crosses_its_jumps_with_a_reading_that_the_sensor_allows() {
    let folder = Scratch::new();
    folder.hyb(&["verify", &example("water_tank"), "--set", "high=8.1", "--trace", "run.csv"]).expect(1);
    let text = folder.read("run.csv");
    let column = |name: &str| {
        let at = text.lines().next().unwrap().split(',').position(|own| own == name).unwrap();
        text.lines().skip(1).map(|line| line.split(',').nth(at).unwrap().parse().unwrap()).collect::<Vec<f64>>()
    };
    let (level, reading) = (column("tank.level"), column("sensor.reading"));
    assert!(level.iter().zip(reading).all(|(level, reading)| (level - reading).abs() <= 0.1 + 1e-9), "{text}");
    assert!((6.0..=7.0).contains(&level[0]) && level[level.len() - 1] > 8.3, "{text}");
}

#[test]
fn a_sum_of_decimals_is_reached_exactly() {
    let mut random = fastrand::Rng::with_seed(1);
    for case in 0..24 {
        // In thousandths. The greatest value is that of `x` and `w` at first, plus `c`.
        let (x, w, c) = (random.i64(1..200_000), random.i64(1..300), [0, random.i64(-200_000..200_000)][case % 2]);
        let (low, sign) = ([-w, 0, w - 1][case % 3], ["", "-"][case / 12]);
        let [x, w, c, low, top] = [x, w, c, low, x + w + c].map(|it| it as f64 / 1000.0);
        let (start, sum) = (format!("output x; init at a and x in [0, {x}];"), format!("{sign}(x + w + {c})"));
        let input = format!("input w in [{low}, {w}];");
        let state = format!("output w; init w in [{low}, {w}]; flow w' = 0;");
        let jump = format!(
            "output y: discrete; init y = {sign}({top} - 1);
             location a {{ flow x' = -x; do y := {sum} goto b; }} location b {{ flow x' = 0; }}"
        );
        let signal =
            format!("output y = {sum}; flow x' = -x; location a {{ when x <= {x} / 2 goto b; }} location b {{}}");
        for (w, rest) in [(&input, &jump), (&input, &signal), (&state, &jump), (&state, &signal)] {
            let body = format!("{start} {w} {rest} settings {{ engine = affine; }}");
            let (_, report) = json("reach", &body, &["--vars", "y", "--horizon", "0.01"]);
            let (least, most) = crate::affine::range(&report, "y");
            assert!((top..top + 0.1).contains(&if sign.is_empty() { most } else { -least }), "{body}: {report}");
            let (_, report) = json("verify", &body, &["--assert", &format!("never {sign}y >= {top} within 0.01")]);
            assert_ne!(report["assertions"][0]["verdict"], "proved", "{body}");
        }
    }
}

#[test]
fn the_timeout_ends_a_stiff_run() {
    let body = "output x, y; controlled t: clock; init at a and x in [0, 1] and y = 0 and t = 0;
        flow x' = -1e12 * (x - y), y' = 1 - y;
        location a { invariant t <= 1; when t >= 1 do x := 2 goto b; } location b {}";
    let (status, report) = json("verify", body, &["--assert", "never at b and y >= 0.9", "--timeout", "0.2"]);
    assert!(status != 0 && (status == 1 || report.to_string().contains("--timeout")), "{report}");
}
