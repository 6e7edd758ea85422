//! The exact engine: verdicts, witnesses, `inductive`, `refines` and `--compositional`.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::support::{Scratch, example, hyb};

#[track_caller]
fn judge(model: &str, options: &[&str]) -> Value {
    Scratch::model(model).verify(options).assertions().remove(0)
}

fn verdicts(report: &Value) -> Vec<&str> {
    report["assertions"].as_array().unwrap().iter().map(|result| result["verdict"].as_str().unwrap()).collect()
}

#[test]
fn the_timed_examples_have_their_verdicts() {
    for (name, set, expected) in [
        ("fischer", "N=3", &["proved", "proved"][..]),
        ("fischer", "patience=1", &["violated", "proved"]),
        ("fischer", "patience=1.000000000001", &["proved", "proved"]),
        ("failure_detector", "limit=3.5", &["proved"; 4]),
        ("failure_detector", "limit=3", &["violated", "proved", "proved", "proved"]),
        ("token_ring", "N=30", &["proved"]),
    ] {
        let report = hyb(&["verify", &example(name), "--set", set, "--json"]).json();
        assert_eq!(verdicts(&report), expected, "{name} {set}");
        assert_eq!(
            (&report["assertions"][0]["engine"], &report["assertions"][0]["class"]),
            (&json!("exact"), &json!("timed automaton"))
        );
    }
}

#[test]
fn a_witness_has_exact_times_and_values() {
    let model = "system S { output x, y; init at up and x = 0 and y = 0;
        location up { flow x' = 3, y' = 1; invariant x <= 1; when x = 1 do y := 2 * y goto done; }
        urgent location done {} assert a: reachable at done; }";
    let moves = &judge(model, &[])["witness"]["exact"];
    assert_eq!((&moves[1]["time"], &moves[2]["values"]["y"]), (&json!("1/3"), &json!("2/3")), "{moves}");
}

#[test]
fn strict_bounds_rates_and_urgency_are_exact() {
    let model = "system S { output x; controlled t: clock; input u in [1, 2]; init at a and x = 0 and t = 0;
        location a { flow x' = u; urgent when t >= 1 goto b; } location b { flow x' < 0; invariant x > 0; } }";
    for (claim, verdict) in [
        ("always x <= 2", "proved"),
        ("always x < 2", "violated"),
        ("never t > 1 and x >= 2", "proved"),
        ("never at a and t > 1", "proved"),
        ("never at b and x <= 0", "proved"),
        ("reachable t = 1 and x < 1", "violated"),
        ("always x <= 1 within 0.5", "proved"),
        ("always x < 1 within 0.5", "violated"),
    ] {
        assert_eq!(judge(model, &["--assert", claim])["verdict"], verdict, "{claim}");
    }
    assert_eq!(judge(model, &["--assert", "eventually at b within 5"])["bound"], 1.0);
}

#[test]
fn boundaries_are_exact() {
    for (start, rate, guard, verdict) in [
        ("x in [4, 5]", "0", "x <= 5 and x >= 5", "proved"),
        ("x in [4, 5]", "0", "x > 5", "violated"),
        ("x = 0", "1", "x >= 1.0000000000000002 and x <= 1", "violated"),
        ("x = 0", "1", "x >= 0.1 + 0.2 and x <= 0.3", "proved"),
    ] {
        let model = format!(
            "system S {{ output x; init at a and {start}; location b {{ flow x' = 0; }}
            location a {{ flow x' = {rate}; when {guard} goto b; }} assert a: reachable at b; }}"
        );
        assert_eq!(judge(&model, &["--engine", "exact"])["verdict"], verdict, "{guard}");
    }
}

/// With rates in [1, 2], a write can take until 2 on a fast clock, so the wait must be longer than that.
#[test]
fn drifting_clocks_keep_the_exact_boundary_of_fischers_protocol() {
    let fischer = std::fs::read_to_string(example("fischer")).unwrap().replace("t: clock;", "t; flow t' in [1, 2];");
    for (set, verdict) in [("patience=2", "violated"), ("patience=2.000001", "proved")] {
        assert_eq!(judge(&fischer, &["--set", set])["verdict"], verdict);
    }
}

#[test]
fn the_bounds_of_a_connected_input_are_verified() {
    let model = |top| {
        format!(
            "component C {{ input u in [0, 2]; }} system S {{ output x: clock; instance c: C; connect x -> c.u; init x = 0; invariant x <= {top}; }}"
        )
    };
    assert_eq!([2, 3].map(|top| judge(&model(top), &[])["verdict"].clone()), ["proved", "violated"]);
}

#[test]
fn limits_end_a_search_that_never_converges() {
    let model = "system S { output x: discrete; init x = 1; do x := 2 * x; assert a: never x = 3; }";
    for (limit, reason) in [(["--timeout", "0.5"], "--timeout"), (["--max-memory", "1MB"], "--max-memory")] {
        let result = judge(model, &limit);
        assert!(result["verdict"] == "unknown" && result["reason"].as_str().unwrap().contains(reason), "{result}");
    }
}

/// Closed timed automata reach the same locations, and the same whole values, in steps of one time unit.
#[test]
fn it_agrees_with_brute_force_on_small_integer_models() {
    const TOP: i64 = 4;
    let mut chance = Rng::with_seed(6);
    for _ in 0..60 {
        let limits = [(); 4].map(|()| (chance.usize(0..2), chance.i64(1..TOP), chance.bool()));
        let edge = |_| {
            (
                chance.usize(0..4),
                chance.usize(0..2),
                chance.i64(0..TOP),
                chance.bool(),
                chance.usize(0..3),
                chance.i64(0..2),
                chance.usize(0..4),
            )
        };
        let edges: Vec<_> = (0..7).map(edge).collect();
        let mut text = String::from(
            "system S { output x1, x2: clock; output n: int[0..2]; init at l0 and x1 = 0 and x2 = 0 and n = 0;",
        );
        for (at, (clock, limit, is_bounded)) in limits.iter().enumerate() {
            text += &format!(
                "location l{at} {{ {}",
                if *is_bounded { format!("invariant x{} <= {limit};", clock + 1) } else { String::new() }
            );
            for (_, clock, limit, is_upper, reset, more, to) in edges.iter().filter(|edge| edge.0 == at) {
                let (sign, reset) = (if *is_upper { "<=" } else { ">=" }, ["x1 := 0,", "x2 := 0,", ""][*reset]);
                text += &format!(
                    "when x{} {sign} {limit} and n + {more} <= 2 do {reset} n := n + {more} goto l{to};",
                    clock + 1
                );
            }
            text += "}";
        }
        let (mut seen, mut pending) = (BTreeSet::new(), vec![(0, [0, 0], 0)]);
        while let Some((at, clocks, n)) = pending.pop() {
            let (clock, limit, is_bounded) = limits[at];
            if n <= 2 && (!is_bounded || clocks[clock] <= limit) && seen.insert((at, clocks, n)) {
                pending.push((at, clocks.map(|value: i64| TOP.min(value + 1)), n));
                for &(from, clock, limit, is_upper, reset, more, to) in &edges {
                    if from == at && if is_upper { clocks[clock] <= limit } else { clocks[clock] >= limit } {
                        pending.push((
                            to,
                            [0, 1].map(|clock| if clock == reset { 0 } else { clocks[clock] }),
                            n + more,
                        ));
                    }
                }
            }
        }
        let mut expected = Vec::new();
        for (at, n, value) in (0..24).map(|at| (at % 4, at as i64 / 4 % 3, 1 + 2 * (at as i64 / 12))) {
            text += &format!("assert a{}: reachable at l{at} and n = {n} and x1 = {value};", expected.len());
            expected.push(if seen.iter().any(|state| (state.0, state.1[0], state.2) == (at, value, n)) {
                "proved"
            } else {
                "violated"
            });
        }
        // With rates of 2 the same states are reached, by polyhedra in place of zones.
        for text in [text.clone() + "}", text.replace("x2: clock;", "x2; flow x1' = 2, x2' = 2;") + "}"] {
            assert_eq!(
                verdicts(&Scratch::model(&text).hyb(&["verify", "model.hyb", "--json"]).json()),
                expected,
                "{text}"
            );
        }
    }
}

#[test]
fn inductive_claims_look_at_starts_flows_and_steps() {
    let counter = "system S { output x: clock; output n: discrete; init x = 0 and n = 0; invariant x <= 1; when x = 1 do x := 0, n := n + 2; }";
    let decay = "system S { output x, y; input u in [0, 1]; init x = 0 and y = 0; flow x' = u - x, y' = x - y; }";
    for (model, claim, verdict, why) in [
        (counter, "n >= 0 and x >= 0", "proved", ""),
        (counter, "n >= 1", "violated", "initial state"),
        (counter, "n != 1", "violated", "not at the end"),
        (counter, "x <= 0.5", "violated", "not at the end"),
        (decay, "x in [0, 1] and y in [0, 1]", "proved", ""),
        (decay, "x < 2", "proved", ""),
        (decay, "y <= 1", "violated", "the flow leads out"),
        (decay, "x <= 0.9", "violated", "the flow leads out"),
    ] {
        let result = judge(model, &["--assert", &format!("inductive {claim}")]);
        assert!(
            result["verdict"] == verdict && result["reason"].as_str().unwrap_or("").contains(why),
            "{claim}: {result}"
        );
    }
}

const PARTS: &str = "component Pulse(early, late) { output event tick; controlled t: clock; init t = 0; invariant t <= late; when t >= early emit tick do t := 0; }
    component Ramp(low, high) { output y; init y = 0; flow y' in [low, high]; }
    component Follow(gain, slack) { input u; output algebraic y; invariant gain * u - slack <= y <= gain * u + slack; }
    component Sum(slack) { input u; output y; init y = 0; flow u - slack <= y' <= u + slack; }
    component Count(step) { input event tick; output n: discrete; init n = 0; upon tick do n := n + step; }
    component Send(value) { output event out(x); emit out(value); }
    component Both(early, late) { output n: discrete; instance pulse: Pulse(early = early, late = late); instance count: Count(step = 1);
        output event tick; connect pulse.tick -> count.tick, tick; connect count.n -> n; }";

#[test]
fn refinement_holds_and_fails_where_it_should() {
    for (concrete, specification, verdict) in [
        ("Pulse(early = 2, late = 3)", "Pulse(early = 1, late = 4)", "proved"),
        ("Pulse(early = 1, late = 3)", "Pulse(early = 2, late = 4)", "violated"),
        ("Pulse(early = 2, late = 5)", "Pulse(early = 1, late = 4)", "violated"),
        ("Ramp(low = 1, high = 2)", "Ramp(low = 0, high = 2)", "proved"),
        ("Ramp(low = 1, high = 3)", "Ramp(low = 0, high = 2)", "violated"),
        ("Follow(gain = 1, slack = 1)", "Follow(gain = 1, slack = 2)", "proved"),
        ("Follow(gain = 2, slack = 0)", "Follow(gain = 1, slack = 2)", "violated"),
        ("Sum(slack = 0)", "Sum(slack = 1)", "proved"),
        ("Sum(slack = 1)", "Sum(slack = 0)", "violated"),
        ("Count(step = 1)", "Count(step = 1)", "proved"),
        ("Count(step = 2)", "Count(step = 1)", "violated"),
        ("Send(value = 1)", "Send(value = 1)", "proved"),
        ("Send(value = 1)", "Send(value = 2)", "violated"),
        ("Ramp(low = 0, high = 0)", "Sum(slack = 1)", "violated"),
        // Proposition III.1: composing both pulses with one counter keeps the first line's verdict.
        ("Both(early = 2, late = 3)", "Both(early = 1, late = 4)", "proved"),
        ("Both(early = 1, late = 4)", "Both(early = 2, late = 3)", "violated"),
    ] {
        let result = judge(
            &format!(
                "{PARTS} system S {{ instance a: {concrete}; instance b: {specification}; assert r: a refines b; }}"
            ),
            &[],
        );
        assert_eq!(result["verdict"], verdict, "{concrete} {specification}: {result}");
    }
}

#[test]
fn the_compositional_rewriting_keeps_the_verdicts() {
    for (name, set) in [
        ("fischer", "patience=2"),
        ("fischer", "patience=1"),
        ("failure_detector", "limit=3"),
        ("water_tank", "high=8.1"),
    ] {
        let scratch = Scratch::new();
        scratch
            .hyb(&["compile", &example(name), "--set", set, "--emit", "hyb", "--compositional", "-o", "out.hyb"])
            .expect(0);
        assert!(!scratch.read("out.hyb").contains("shared"));
        let [before, after] =
            [hyb(&["verify", &example(name), "--set", set, "--json"]), scratch.hyb(&["verify", "out.hyb", "--json"])];
        assert_eq!(verdicts(&before.json()), verdicts(&after.json()), "{name}");
    }
}

#[test]
fn rewritten_models_check() {
    for file in ["pendulums", "token_ring", "rooms", "switched", "ball_on_string", "jump_followers"].map(example) {
        let scratch = Scratch::new();
        scratch.hyb(&["compile", &file, "--emit", "hyb", "--compositional", "-o", "out.hyb"]).expect(0);
        let run = scratch.hyb(&["check", "out.hyb"]);
        assert_eq!(run.status, 0, "{file:?}: {}", run.err);
    }
}
