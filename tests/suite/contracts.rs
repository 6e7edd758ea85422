//! Contracts and `eventually`, against the paper, closed forms and simulated runs.

use serde_json::Value;

use crate::simulate::Table;
use crate::support::{Run, Scratch, example, hyb};

/// The cruise controller, with the first of each text replaced.
fn cruise(changes: &[(&str, &str)]) -> Scratch {
    let text = changes.iter().fold(std::fs::read_to_string(example("cruise_control")).unwrap(), |text, (old, new)| {
        assert!(text.contains(old), "{old}");
        text.replacen(old, new, 1)
    });
    Scratch::model(&text)
}

#[track_caller]
fn claim(run: &Run, name: &str) -> Value {
    run.assertions().iter().find(|result| result["name"] == name).expect(name).clone()
}

#[track_caller]
fn bound(run: &Run, name: &str) -> f64 {
    claim(run, name)["bound"].as_f64().unwrap()
}

#[test]
fn the_cruise_controller_is_proved() {
    let run = cruise(&[]).verify(&[]).expect(0);
    assert_eq!(run.assertions().len(), 25);
    // A real run needs 90.3 s, and the paper proves 252.4 s.
    for name in ["PI.settle", "LowRange.settle", "Cruise.settle"] {
        assert!((90.3..110.0).contains(&bound(&run, name)), "{name}");
    }
    // From 30 to the alarm at 6, at no less than 1.95.
    assert!((24.0 / 1.95..13.0).contains(&bound(&run, "Brake.settle")));
}

#[test]
fn the_papers_promises_ignore_the_disturbance() {
    let run = cruise(&[]).verify(&["--set", "margin=0"]).expect(1);
    for name in ["Brake.promise", "Accelerate.promise"] {
        let result = claim(&run, name);
        assert!(result["verdict"] == "violated" && result["witness"]["final"]["Car.s"] != 1.0, "{result}");
    }
    assert_eq!(claim(&run, "PI.promise")["verdict"], "proved");
}

#[test]
fn a_gain_of_the_wrong_sign_is_not_proved() {
    for gains in ["0.001 * x - 0.052 * v", "-0.001 * x + 0.052 * v"] {
        let run =
            cruise(&[("-0.001 * x - 0.052 * v", gains)]).verify(&["--only", "PI.settle", "--only", "Cruise.settle"]);
        for name in ["PI.settle", "Cruise.settle"] {
            assert!(claim(&run, name)["verdict"] != "proved" && claim(&run, name)["bound"].is_null(), "{}", run.out);
        }
    }
}

#[test]
fn a_settling_time_that_is_too_short_is_refuted_or_left_open() {
    let run = cruise(&[("settle 300", "settle 50")]).verify(&["--only", "PI.settle"]).expect(1);
    let witness = &claim(&run, "PI.settle")["witness"];
    assert!(witness["time"].as_f64().unwrap() >= 50.0 && witness["final"]["Car.v"].as_f64().unwrap().abs() >= 2.0);
    let run = cruise(&[("settle 300", "settle 96")]).verify(&["--only", "PI.settle"]).expect(3);
    assert!(claim(&run, "PI.settle")["reason"].as_str().unwrap().contains("only from time 96."));
}

#[test]
fn a_witness_shows_no_timer_of_the_supervisor() {
    let run = cruise(&[("safe -35 < v < 35", "safe -35 < v < 29")]).verify(&["--only", "Cruise.safe"]).expect(1);
    assert!(run.out.contains("Car.v") && !run.out.contains("_time"), "{}", run.out);
}

#[test]
fn a_false_assumption_exit_or_safe_set_is_refuted() {
    let cases: [(&[_], _); 3] = [
        (&[("exit v <= 6;", "exit 5.99 <= v <= 6;")], "Brake.ports"),
        (&[("assume 5 <= v", "assume 5.99 <= v")], "Brake.assume"),
        (&[("safe -35 < v < 35", "safe -35 < v < 29")], "Cruise.safe"),
    ];
    for (changes, name) in cases {
        cruise(changes).verify(&["--only", name]).expect(1);
    }
}

#[test]
fn check_finds_what_does_not_fit() {
    let done = "connect accelerate.done -> pi.start;";
    for (old, new, code, text) in [
        ("answer 0.0025; init", "answer 0.0055; init", "E0505", "`answer 0.0055` is longer than `hold 0.005`"),
        ("handover 0.001", "handover 0.008", "E0505", "the rescue time ends"),
        ("-30 <= v <= -10; answer 0.0025", "-30 <= v <= -14; answer 0.0025", "E0506", "when v = -13.9"),
        (done, "", "E0504", "`accelerate.done` is not connected"),
        (done, "connect accelerate.done -> accelerate.start;", "E0504", "to itself"),
        (done, "connect accelerate.done -> pi.start when v <= 0;", "E0504", "do not cover"),
        (done, "connect accelerate.done -> pi.start, pi.start;", "E0504", "twice"),
        (done, "connect accelerate.done -> pi.start; connect 2 * v -> pi.v;", "E0503", "source of its own"),
        ("connect near -> pi.start;", "", "E0504", "leads to no part"),
        ("handover 0.001;", "", "E0501", "no `handover`"),
        ("assume -30 <= v <= 15", "assume -30 <= v <= 14", "E0506", "allows more"),
        ("promise -1.4 <= v' <= 1.5 *", "promise -1.3 <= v' <= 1.5 *", "E0506", "v' = -1."),
        ("entry -13.5 <= v <= 13.5; answer 0.0025", "entry -13.5 <= v <= 14; answer 0.0025", "E0506", "on entry"),
        ("near { entry -13.5", "near { entry -13.6", "E0506", "admits states"),
        ("alarm v >= -6", "alarm v > -6", "E0506", "no first instant"),
        ("rescue 0.01; exit 13.9", "rescue 0.009; exit 13.9", "E0505", "`rescue 0.01` is longer"),
    ] {
        let run = cruise(&[(old, new)]).hyb(&["check", "model.hyb"]).expect(2);
        assert!(run.err.contains(code) && run.err.contains(text), "{new}: {}", run.err);
    }
}

#[test]
fn simulated_runs_keep_the_contract() {
    let settled = bound(&cruise(&[]).verify(&["--only", "Cruise.settle"]), "Cruise.settle");
    let run =
        hyb(&["simulate", &example("cruise_control"), "--horizon", "150", "--runs", "60", "--step", "1"]).expect(0);
    assert_eq!(run.err, "");
    let table = Table::new(&run.out);
    let [time, v, s, a, alarm] =
        ["time", "car.v", "car.s", "cruise.a", "cruise.alarm_time[1]"].map(|name| table.column(name));
    let places = table.texts("cruise.control.location");
    for (at, place) in places.iter().enumerate() {
        let (low, high) = if place.starts_with("low.pi") { (-1.4, 1.4) } else { (-2.05, 1.5375) };
        assert!(!place.contains("failed") && alarm[at] <= 0.0035 + 1e-9, "row {at}");
        assert!(v[at].abs() <= 30.0 && (low - 1e-9..=high + 1e-9).contains(&(s[at] * a[at])), "row {at}");
        assert!(time[at] < settled || v[at].abs() < 2.0, "row {at}");
    }
    assert!(v.iter().any(|v| *v > 29.0) && v.iter().any(|v| *v < -29.0));
    assert!(
        ["brake", "low.accelerate"].iter().all(|part| places.contains(&&*format!("{part} alarm done to low.pi.start")))
    );
    assert_eq!(time.iter().filter(|time| **time == 150.0).count(), 60);
}

#[test]
fn a_plant_of_three_states_is_proved_and_its_runs_agree() {
    let settled = bound(&hyb(&["verify", &example("positioning"), "--json"]).expect(0), "Position.settle");
    let table = Table::new(&hyb(&["simulate", &example("positioning"), "--horizon", "20", "--runs", "20"]).out);
    let last = table.column("time").into_iter().zip(table.column("drive.x")).filter(|row| row.1.abs() >= 0.05);
    let last = last.map(|row| row.0).fold(0.0, f64::max);
    assert!(last < settled && settled < 3.0 * last, "{last} {settled}");
}

/// Two parts that push `v` up to 1 and down to -1, and pass control back and forth.
const RELAY: &str = "plant P { input a; output v; flow v' = a; stable -0.5 < v < 0.5; }
controller Push(sign) for P {
    input v; output a = sign; assume -3 <= v <= 3;
    inport start { entry -2 <= sign * v <= 0; answer 0.1; }
    outport done { alarm sign * v >= 1; hold 0.1; rescue 0.5; exit 1 <= sign * v <= 1.5; }
}
controller Relay for P {
    input v; output a; settle 1000; handover 0.1;
    inport start { entry v = 0; answer 0.1; }
    instance up: Push(sign = 1); instance down: Push(sign = -1);
    connect start -> up.start; connect up.done -> down.start; connect down.done -> up.start;
}";

#[test]
fn control_that_passes_round_for_ever_does_not_settle() {
    let run = Scratch::model(RELAY).verify(&[]).expect(1);
    assert!(claim(&run, "Relay.settle")["verdict"] == "violated" && claim(&run, "Relay.ports")["verdict"] == "proved");
}

#[test]
fn a_handover_carries_outputs_and_follows_guards() {
    let model = "plant P { input a; output v; flow v' = 1; }
        component Lamp { output level; init at lit; location dark { flow level' = 0; } location lit { flow level' = 1; } }
        controller Ramp(until) for P {
            input v; output a; flow a' = 1; instance lamp: Lamp; init lamp.level = 7; promise v' = 1;
            inport start { entry v <= until - 1; answer 0; }
            outport done { alarm v >= until; hold 0; rescue 0.5; exit until <= v <= until + 0.5; }
        }
        controller Whole for P {
            input v; output a; handover 0;
            inport start { entry v = 0 and a = 0; answer 0; }
            outport over { alarm v >= 1; hold 0; rescue 0.5; exit true; }
            instance first: Ramp(until = 1); instance second: Ramp(until = 5);
            connect start -> first.start; connect second.done -> over;
            connect first.done -> second.start when a >= 0 do a := 10 * a;
            connect first.done -> over when a < 0;
        }
        system S { instance p: P; instance c: Whole; connect p.v -> c.v; connect c.a -> p.a; init p.v = 0; }";
    let table = Table::new(&Scratch::model(model).hyb(&["simulate", "model.hyb", "--horizon", "6"]).expect(0).out);
    let last = |name| *table.column(name).last().unwrap();
    assert!(
        (last("c.a") - 15.0).abs() < 1e-7
            && (last("c.second.lamp.level") - 12.0).abs() < 1e-7
            && last("c.first.a") == 0.0
    );
    assert_eq!(table.texts("c.control.location").last(), Some(&"second failed"));
}

#[track_caller]
fn eventually(body: &str, claim_text: &str) -> Run {
    Scratch::model(&format!("system S {{ {body} assert a: eventually {claim_text}; }}")).verify(&[])
}

#[test]
fn settling_times_match_closed_forms() {
    let near = |body, text, exact: f64| {
        let found = bound(&eventually(body, text).expect(0), "a");
        assert!(exact <= found && found < 1.1 * exact, "{found} for {exact}");
    };
    near("output x; init x in [0, 13]; flow x' = 6 - 2 * x;", "x in [2.9, 3.1] within 3", 100f64.ln() / 2.0);
    near("output x; input k in [1, 2]; init x = 10; flow x' = -k * x;", "x in [-1, 1] within 3", 10f64.ln());
    let disturbed = "output x; input w in [-1, 1]; init x = 10; flow x' = w - x;";
    assert!(bound(&eventually(disturbed, "x in [-2, 2] within 6").expect(0), "a") >= 9f64.ln());
    eventually(disturbed, "x in [-0.9, 0.9] within 6").expect(1);
    let thermostat = "output x; init at off and x in [18, 30];
        location off { flow x' = -0.1 * x; invariant x >= 18; when x <= 19 goto on; }
        location on { flow x' = 5 - 0.1 * x; invariant x <= 22; when x >= 21 goto off; }";
    assert!(bound(&eventually(thermostat, "x in [17.5, 22.5] within 30").expect(0), "a") >= 10.0 * (30f64 / 22.5).ln());
}

#[test]
fn a_switched_system_gets_a_function_for_each_location() {
    let run = hyb(&["verify", &example("switched")]).expect(0);
    assert_eq!(run.out.matches("  V = ").count(), 2, "{}", run.out);
}

/// Branicky's two stable oscillators. Each stay of a quarter turn can widen the orbit threefold.
const FIRST: &str = "x' = -x + 10 * y and y' = -100 * x - y";
const SECOND: &str = "x' = -x + 100 * y and y' = -10 * x - y";
const CALM: &str = "x in [-0.1, 0.1] and y in [-0.1, 0.1]";

#[test]
fn switching_can_make_stable_locations_unstable() {
    let body = |a, b| {
        format!("output x, y; init x = 1 and y = 1; flow if x >= 0 and y >= 0 or x <= 0 and y <= 0 then {a} else {b};")
    };
    eventually(&body(FIRST, SECOND), &format!("{CALM} within 3")).expect(0);
    eventually(&body(SECOND, FIRST), &format!("{CALM} within 3")).expect(1);
}

#[test]
fn slow_switching_is_stable_and_fast_switching_is_not_proved() {
    let body = |wait| {
        format!(
            "output x, y; controlled t: clock; init at one and x = 1 and y = 1 and t = 0;
            location one {{ flow {FIRST}; when t >= {wait} do t := 0 goto two; }}
            location two {{ flow {SECOND}; when t >= {wait} do t := 0 goto one; }}"
        )
    };
    eventually(&body(3.0), &format!("{CALM} within 20")).expect(0);
    assert_ne!(eventually(&body(0.04), &format!("{CALM} within 20")).status, 0);
}
