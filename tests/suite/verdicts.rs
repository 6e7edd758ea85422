//! Runs the files in `tests/cases/verdicts/`. Each assertion's line ends in `//=` and its verdict.
//! `not proved` and `not violated` allow `unknown` too.

use crate::support::{Scratch, files, hyb};

#[test]
fn each_claim_gets_the_verdict_that_it_marks() {
    let (mut faults, mut count) = (Vec::new(), 0);
    for file in files("tests/cases/verdicts", "hyb") {
        let text = std::fs::read_to_string(&file).unwrap();
        for system in text.split("\nsystem ").skip(1) {
            let name = system.split(' ').next().unwrap();
            let marks = system.lines().filter_map(|line| line.trim().strip_prefix("assert ")?.split_once(':'));
            for (claim, expected) in marks.map(|(claim, rest)| (claim, rest.split_once("//= ").unwrap().1)) {
                // A wrong verdict comes soon, and a right one may take a slow machine a while.
                let seconds = if expected.starts_with("not ") { "1" } else { "120" };
                let options = ["--system", name, "--only", claim, "--timeout", seconds, "--json"];
                let result =
                    &hyb(&[&["verify", file.to_str().unwrap()][..], &options].concat()).json()["assertions"][0];
                let is_right =
                    expected.strip_prefix("not ").map_or(result["verdict"] == expected, |it| result["verdict"] != it);
                faults.extend((!is_right).then(|| format!("{name}.{claim} should be {expected}: {result}")));
                count += 1;
            }
        }
    }
    assert!(faults.is_empty() && count > 30, "{}", faults.join("\n"));
}

/// The exit status of `verify` on what `compile` writes with these options.
fn compiled(model: &str, file: &str, options: &[&str]) -> i32 {
    let scratch = Scratch::model(model);
    scratch.hyb(&[&["compile", "model.hyb", "-o", file], options].concat()).expect(0);
    scratch.hyb(&["verify", file]).status
}

#[test]
fn a_location_whose_flows_stop_time_is_still_entered_in_the_xml() {
    let model = "system S { output x; init x = 0 and at p; location p { flow x' = 0; do x := 2 goto q; }
        location q { flow x' >= x, x' <= 1; } assert a: never at q; }";
    assert_eq!(compiled(model, "flat.xml", &[]), 1);
}

#[test]
fn flows_that_leave_a_condition_on_values_read_back() {
    // While time passes u <= 5, so x stays below 5.
    let model = "system S { output x; input u in [0, 10]; init x = 0; flow x' = u - x, x' + x <= 5;
        assert a: always x <= 5.5 within 10; }";
    assert_eq!([compiled(model, "flat.hyb", &["--emit", "hyb"]), compiled(model, "flat.xml", &[])], [0, 0]);
}

#[test]
fn flat_hyb_keeps_the_verdicts() {
    for (body, status) in [
        ("output x; init x = 0; flow x' = if x < 5 then 1 else 2; assert a: eventually x >= 1 within 2;", 0),
        ("output x: clock; output n: int[0..3]; init x = 0 and n = 0; do next(n) = x; assert a: never n = 2;", 1),
        (
            "input u in [0, 2]; output x; output t: clock; init x = 0 and t = 0; flow x' = if u < 1 then 0 else 1;
             when t >= 1 do t := 0, x := 0; invariant t <= 1; assert a: always x <= 1;",
            0,
        ),
    ] {
        assert_eq!(compiled(&format!("system S {{ {body} }}"), "flat.hyb", &["--emit", "hyb"]), status, "{body}");
    }
    // The step that breaks it is never taken, so the flat automaton does not have it.
    let model = "system S { output x; init x = 0; flow x' = -1; when x >= 5 do x := 20; assert a: inductive x <= 10; }";
    let run = Scratch::model(model).hyb(&["compile", "model.hyb", "--emit", "hyb"]).expect(0);
    assert!(run.err.contains("W0603") && !run.out.contains("assert"), "{run:?}");
}

#[test]
fn a_rewriting_that_would_change_the_meaning_is_refused() {
    for (sort, a, b) in [
        ("real", "flow v' = 1;", "init at p; location p { goto q; } location q { flow v' = 2; }"),
        ("real", "flow v' >= v, v' <= 1;", "flow v' >= -5; do v := 2;"),
        ("real", "output x; init x = 0; flow if x <= 1 then v' = 1 and x' = 1 else v' = 0 and x' = 2;", "do v := 0;"),
        ("discrete", "output t: clock; init t = 0; urgent when t >= 1 do next(v) in [1, v];", "when v = 7 do v := 8;"),
        ("discrete", "emit e do v := 1;", "upon e do v := 1;"),
    ] {
        let model = format!(
            "component A {{ shared v: {sort}; output event e; {a} }} component B {{ shared v: {sort}; input event e; {b} }}
             system S {{ instance a: A; instance b: B; connect a.v <-> b.v; connect a.e -> b.e; init a.v = 0; }}"
        );
        let run = Scratch::model(&model).hyb(&["compile", "model.hyb", "--emit", "hyb", "--compositional"]).expect(2);
        assert!(run.err.contains("E0707"), "{}", run.err);
    }
}

#[test]
fn a_rewriting_keeps_the_choices_of_a_flow() {
    // `t` runs until x is 1, from 2 to 3, and from 4 on.
    let model = "system S { output x; output t: clock; init x = 0 and t = 0; flow x' = 1;
        flow if x in [1, 2] or x in [3, 4] then t' = 0 else true; flow if x < 5 or x > 6 then true else t' = 1;
        assert a: always x = 7 implies t = 5; assert b: reachable x = 7; }";
    assert_eq!(compiled(model, "out.hyb", &["--emit", "hyb", "--compositional"]), 0);
}

#[test]
fn a_rewriting_keeps_the_unreachable_states_that_break_an_inductive_claim() {
    // The flows contradict each other in `q`, which only `p` leads to.
    let model = "component A { shared v; flow v' = 1; }
        component B { shared v; init at o; location o {} location p { goto q; } location q { flow v' = 2; } }
        system S { instance a: A; instance b: B; connect a.v <-> b.v; init a.v = 0; assert i: inductive not b at q; }";
    Scratch::model(model).hyb(&["compile", "model.hyb", "--emit", "hyb", "--compositional"]).refuses("E0707");
}

#[test]
fn a_settling_time_is_shown_with_the_horizon_that_limits_it() {
    let model = "system S { output x; init x = 0; flow x' = 1; assert e: eventually 1 <= x <= 6 within 2; }";
    let run = Scratch::model(model).hyb(&["verify", "model.hyb", "--horizon", "5"]).expect(0);
    assert!(run.out.contains("settled from time 1 up to time 5"), "{}", run.out);
}

#[test]
fn a_piecewise_signal_has_bounds() {
    // x = 2 sin t.
    let body =
        "output x, v; init x = 0 and v = 2; flow x' = v, v' = -x; output y = max(-1, min(3, x)); output z = abs(x);";
    let (status, report) = crate::affine::json("reach", body, &["--horizon", "10"]);
    let [y, z] = ["y", "z"].map(|name| crate::affine::range(&report, name));
    assert!(
        status == 0 && y.0 == -1.0 && z.0 == 0.0 && [y.1, z.1].iter().all(|top| (2.0..2.02).contains(top)),
        "{report}"
    );
}

#[test]
fn a_simulated_run_does_not_rest_where_its_flow_does_not_hold() {
    // At 0 the rate is 1, and above 0 it is 0, so no run goes on from time 1.
    let model = "system S { output x; init x = -1; flow x' = if x > 0 then 0 else 1; }";
    let run = Scratch::model(model).hyb(&["simulate", "model.hyb", "--horizon", "3"]).expect(0);
    let end: f64 = run.out.lines().last().unwrap().split(',').next().unwrap().parse().unwrap();
    assert!((end - 1.0).abs() < 1e-9 && run.err.contains("stuck"), "{run:?}");
}

#[test]
fn urgency_is_not_dropped_where_it_cannot_be_kept() {
    let system = "system S { instance a: A; instance b: B; connect a.e <-> b.e; connect a.v <-> b.v; init a.v = 1; }";
    let parts = |values: &str, a: &str, b: &str| {
        let ports = format!("shared v: discrete; shared event e{values};");
        Scratch::model(&format!("component A {{ {ports} urgent {a} }} component B {{ {ports} {b} }} {system}"))
    };
    let run = parts("(k)", "when k >= 5 sync e(k);", "when k * v <= 7 sync e(k);").hyb(&["verify", "model.hyb"]);
    assert!(run.expect(2).err.contains("E0703"));
    let scratch = parts("", "sync e do v := 1;", "sync e do v := 2;");
    assert!(scratch.hyb(&["compile", "model.hyb", "--emit", "hyb", "--compositional"]).expect(2).err.contains("E0707"));
}

#[test]
fn a_receiver_that_can_block_a_controller_gets_a_warning() {
    let model = |guard: &str| {
        Scratch::model(&format!(
            "plant P {{ input a; output v; flow v' = a - v; safe -2 < v < 2; }}
             controller C for P {{ input v; output algebraic a; output event stop;
                 location go {{ invariant a = 10; urgent when v >= 1.5 emit stop goto rest; }}
                 location rest {{ invariant a = 0; }} inport start {{ entry -1 <= v <= 1; answer 0.001; init at go; }} }}
             component Log {{ input event stop; controlled n: int[0..1]; init n = 0; upon stop when {guard}; }}
             system S {{ instance p: P; instance c: C; instance l: Log; init p.v = 0;
                 connect p.v -> c.v; connect c.a -> p.a; connect c.stop -> l.stop; }}"
        ))
    };
    assert_eq!(
        ["n = 1", "true"].map(|guard| model(guard).hyb(&["check", "model.hyb"]).err.contains("W0508")),
        [true, false]
    );
}

#[test]
fn what_only_the_whole_network_shows_is_an_error_and_no_proof() {
    let twice = "component A { input event g; shared event f; upon g sync f; }
        component B { input event g; shared event f; output m: bool; init not m; sync f; upon g do m := true; }
        system S { event g; instance a: A; instance b: B; connect g -> a.g, b.g; connect a.f <-> b.f; emit g;
            assert z: never b.m; }";
    let half_a_flow = "component A { shared x; controlled t: clock; init t = 0 and at p;
            location p { flow if t <= 1 then x' = 0 else true; when t >= 2 goto q; } location q { flow x' = 0; } }
        component B { shared x; init at p; location p { goto q; } location q { flow x' = 0; } }
        system S { instance a: A; instance b: B; connect a.x <-> b.x; init a.x = 0; assert z: always a.x = 0; }";
    let cancelled = "component A { input m; output x; init x = 0; flow if x < 1 then x' = 1 else m * x' = 1; }
        system S { instance a: A; connect 0 -> a.m; assert z: always a.x < 1; }";
    for (model, code) in [(twice, "E0309"), (half_a_flow, "E0704"), (cancelled, "E0403")] {
        let run = Scratch::model(model).hyb(&["verify", "model.hyb"]).expect(2);
        assert!(run.err.contains(code), "{run:?}");
    }
}

#[test]
fn a_witness_shows_no_value_for_a_choice_by_location() {
    let model = "system S { output x; init x = 1 and at a; flow x' = -x; location a { goto b; } location b {}
        assert z: always (if at b then 1 else 0) <= 0; }";
    let run = Scratch::model(model).hyb(&["verify", "model.hyb"]).expect(1);
    assert!(run.out.contains("goes to b") && !run.out.contains("NaN"), "{run:?}");
}

#[test]
fn an_input_is_still_one_in_the_xml() {
    // `u` may jump from 0 to 1 at time 0.
    let model = "system S { input u in [0, 2]; output x: clock; init at a and x = 0 and u = 0;
        location a { when u = 1 and x = 0 goto hit; when x >= 1 goto b; }
        location b { urgent when u >= 2 goto c; } location c {} location hit {} assert a: never at hit; }";
    assert_eq!(compiled(model, "flat.xml", &[]), 1);
}

#[test]
fn a_model_with_no_variables_compiles() {
    let model = "system S { init at a; location a { goto b; } location b {} assert a: never at b; }";
    assert_eq!([compiled(model, "flat.xml", &[]), compiled(model, "flat.hyb", &["--emit", "hyb"])], [1, 1]);
}

#[test]
fn the_xml_does_not_drop_the_bounds_of_an_input_in_silence() {
    let model = "component A { input u in [0, 1]; output y = u; }
        system S { output t: clock; instance a: A; init t = 0; connect t -> a.u; }";
    let run = Scratch::model(model).hyb(&["compile", "model.hyb", "-o", "flat.xml"]).expect(0);
    assert!(run.err.contains("leaves out `a.u.in_bounds`"), "{run:?}");
}
