//! What `hyb compile` removes, merges and solves, and what it must leave.

use serde_json::json;

use crate::support::{Scratch, example, hyb};

/// The flat automaton as `.hyb`, on one line.
#[track_caller]
fn flat(model: &str, options: &[&str]) -> String {
    let run = Scratch::model(model).hyb(&[&["compile", "model.hyb", "--emit", "hyb"], options].concat()).expect(0);
    run.out.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn locations(model: &str, options: &[&str]) -> usize {
    flat(model, options).matches("location ").count()
}

#[test]
fn the_water_tank_goes_from_24_to_9_to_5_as_in_the_paper() {
    let counts = |options: &[&str]| {
        hyb(&[&["compile", &example("water_tank"), "-o", "t.xml", "--json"], options].concat()).expect(0).json()["locations"].clone()
    };
    assert_eq!(counts(&[]), json!({"product": 24, "reachable": 9, "final": 5}));
    assert_eq!(counts(&["--no-simplify"])["final"], 9);
    assert_eq!(counts(&["--assert", "never controller at waiting and tank.level >= 9"])["final"], 9);
}

#[test]
fn explain_accounts_for_every_location_of_the_product() {
    let text = hyb(&["compile", &example("water_tank"), "-o", "t.xml", "--explain"]).expect(0).out;
    let count = |words: &str| text.matches(words).count();
    // The paper finds 9 empty invariants, and drops 6 more locations by reachability.
    assert_eq!([count("its invariant is empty"), count("no path leads"), count("and merged into it")], [9, 6, 4]);
    let entry = "location (tank at overflow, controller at draining, valve at shut)\n  its invariant is empty: \
                 `valve.aperture >= 2/3` and `valve.aperture = 0` cannot hold together\n  from ";
    assert!(text.contains(&format!("{entry}{}:18, 20, 51, 66, 68\n", example("water_tank"))), "{text}");
    let model = "component C { input event e; output t: clock; init at a and t = 0;
        location a { invariant t <= 1; upon e; goto b; } location b { invariant t >= 2; } }
        system S { instance c: C; connect false -> c.e; }";
    let text = Scratch::model(model).hyb(&["compile", "model.hyb", "--explain"]).expect(0).err;
    assert!(text.contains("`c.e` is unmatched here") && text.contains("its target cannot be entered"), "{text}");
}

/// `a` hands over to `b` at `x = 1`. Both leave for `c`.
fn pair(a: &str, b: &str) -> String {
    format!(
        "system S {{ output x, y; init at a and x = 0 and y = 0; flow y' = 1;
         location a {{ flow x' in [-1, 1]; {a} }} location b {{ flow x' in [-1, 1]; {b} }} location c {{ flow x' = 0; }} }}"
    )
}

#[test]
fn a_location_merges_into_a_larger_one_only_under_the_whole_rule() {
    let (a, b) = (
        "invariant x <= 1; when x = 1 goto b; when y >= 3 goto c;",
        "invariant x <= 5; when y >= 3 goto c; when x = 5 goto c;",
    );
    assert_eq!(locations(&pair(a, b), &[]), 2);
    let spoilt = [
        (a.replace("x = 1 goto", "x = 1 and y <= 2 goto"), b.to_string()),
        (a.replace("x <= 1;", "x <= 1 and x >= -1;"), b.to_string()),
        (a.replace("x <= 1; when x = 1", "x < 1; when x >= 0.5"), b.to_string()),
        (a.replace("x = 1 goto", "x = 1 do y := 0 goto"), b.to_string()),
        (a.replace("y >= 3", "y >= 4"), b.to_string()),
        (a.to_string(), b.replace("x = 5", "x <= 0")),
        (a.to_string(), b.replace("x <= 5;", "x <= 5 and x >= -2;")),
    ];
    for (a, b) in spoilt {
        assert_eq!(locations(&pair(&a, &b), &[]), 3, "{a} | {b}");
    }
    assert_eq!(locations(&pair(a, b), &["--assert", "never at b and y <= 0.5"]), 3);
}

#[test]
fn what_entered_a_merged_location_still_meets_its_invariant() {
    let model = "system S { output x; init at start and x in [0, 9];
        location start { flow x' = 0; goto a; }
        location a { flow x' = 1; invariant x <= 1; when x = 1 goto b; } location b { flow x' = 1; } }";
    assert!(flat(model, &[]).contains("flow x' = 0; when x <= 1 goto b;"), "{}", flat(model, &[]));
}

#[test]
fn equal_locations_merge_unless_their_futures_differ() {
    let ring = |last: &str| {
        let step = |from: usize| format!("location l{from} {{ when t = 1 do t := 0 goto l{}; }}", from % 6 + 1);
        let body: String = (1..=6).map(step).collect();
        format!(
            "system S {{ output t: clock; init at l1 and t = 0; invariant t <= 1; {body} assert a: never {last}; }}"
        )
    };
    assert_eq!(["t > 1", "at l3 or at l6", "at l6"].map(|claim| locations(&ring(claim), &[])), [1, 3, 6]);
}

#[test]
fn only_the_systems_own_events_keep_their_labels() {
    let model = "system S { output t: clock; event inner; output event outer; init t = 0;
        when t >= 1 emit inner do t := 0; when t >= 1 do t := 0; when t >= 2 do t := 0; when t >= 2 emit outer do t := 0; emit inner; }";
    assert!(
        flat(model, &[]).contains(
            "flow t' = 1; when t >= 1 do t := 0 goto always; when t >= 2 emit outer do t := 0 goto always; }"
        ),
        "{}",
        flat(model, &[])
    );
}

#[test]
fn the_dynamics_cut_what_they_rule_out_and_no_more() {
    let model = |flow: &str, guard: &str| {
        format!(
            "system S {{ output x; input u in [0, 4]; init at a and x = 3; location a {{ flow x' = {flow}; when {guard} goto b; }} location b {{ flow x' = 7; }} }}"
        )
    };
    let cases = [
        ("-1", "x >= 5", 1),
        ("-x", "x > 3", 1),
        ("-x", "x >= 3", 2),
        ("-x", "x < 0", 1),
        ("u - x", "x > 4", 1),
        ("u - x", "x >= 3.9", 2),
        ("-x * x", "x >= 5", 2),
    ];
    for (flow, guard, count) in cases {
        assert_eq!(locations(&model(flow, guard), &[]), count, "{flow}, {guard}");
    }
    let text = Scratch::model(&model("-1", "x >= 5")).hyb(&["compile", "model.hyb", "-o", "a.xml", "--explain"]).out;
    assert!(text.contains("the dynamics rule it out: every run keeps `x <= 3` here"), "{text}");
}

#[test]
fn the_choice_of_pivots_does_not_depend_on_the_order() {
    let text = std::fs::read_to_string(example("algebraic_choice")).unwrap();
    let equation = "invariant x + u1 + 20 * u2 = 0;";
    for declarations in ["algebraic u1, u2;", "algebraic u2, u1;"] {
        let declared = text.replace("algebraic u1, u2;", declarations);
        let last = declared.replace(equation, "").replace("assert", "invariant 0 = 20 * u2 + u1 + x; assert");
        for model in [declared, last] {
            assert!(flat(&model, &[]).contains("flow x' = x + 1.5 * u1;"));
            Scratch::model(&model).hyb(&["verify", "model.hyb"]).expect(0);
        }
    }
}

#[test]
fn the_observer_flattens_to_its_closed_loop() {
    // x' = A x - B K e + B M, and e' = L C x + (A - B K - L C) e + B M + L noise.
    let expected = "flow plant_x_1' = plant_x_2, \
        plant_x_2' = -plant_x_1 - 0.2 * plant_x_2 - 3 * observer_estimate_1 - 2.6 * observer_estimate_2 + 4, \
        observer_estimate_1' = 7.8 * plant_x_1 + 7.8 * sensor_noise - 7.8 * observer_estimate_1 + observer_estimate_2, \
        observer_estimate_2' = 13.44 * plant_x_1 + 13.44 * sensor_noise - 17.44 * observer_estimate_1 - 2.8 * observer_estimate_2 + 4,";
    assert!(flat(&std::fs::read_to_string(example("observer")).unwrap(), &[]).contains(expected));
}

#[test]
fn equations_are_solved_in_any_order_and_across_components() {
    let parts = "component Double { input x; output y = 2 * x; }
        component Plus { input y; output algebraic z; invariant z = y + 1; }
        component Plant { input z; output x; init x = 0; flow x' = -z; }";
    for instances in
        ["d: Double; instance s: Plus; instance p: Plant", "p: Plant; instance s: Plus; instance d: Double"]
    {
        let model = format!(
            "{parts} system S {{ instance {instances}; connect p.x -> d.x; connect d.y -> s.y; connect s.z -> p.z; }}"
        );
        assert!(flat(&model, &[]).contains("flow p_x' = -2 * p_x - 1;"));
        // z = 2 x + 1 = exp(-2 t).
        let range = Scratch::model(&model)
            .hyb(&["reach", "model.hyb", "--vars", "s.z", "--horizon", "1", "--json"])
            .expect(0)
            .json()["bounds"]["s.z"]
            .clone();
        assert!(
            (range[0].as_f64().unwrap() - (-2f64).exp()).abs() < 0.01
                && (range[1].as_f64().unwrap() - 1.0).abs() < 0.01,
            "{range}"
        );
    }
    let nonlinear = "system S { output x; algebraic w; init x = 0; invariant w = sin(x); flow x' = 1 - w; }";
    assert!(
        flat(nonlinear, &[]).contains("flow x' = -sin(x) + 1;")
            || flat(nonlinear, &[]).contains("flow x' = 1 - sin(x);")
    );
}

#[test]
fn a_band_that_moves_with_the_state_gets_an_offset() {
    let model = "system S { output x; algebraic reading; init x = 1; invariant reading - x in [-0.1, 0.1]; flow x' = -2 * reading; }";
    let run = Scratch::model(model).hyb(&["compile", "model.hyb"]).expect(0);
    assert!(
        run.out.contains("<flow>x' == -2*x - 2*reading_offset</flow>") && run.out.contains("reading_offset &lt;= 0.1"),
        "{}",
        run.out
    );
}

#[test]
fn diagrams_keep_names_as_text() {
    let scratch = Scratch::model("system S { output `a<b&\"c\\`: clock; init `a<b&\"c\\` = 0; do `a<b&\"c\\` := 0; }");
    let svg = scratch.hyb(&["compile", "model.hyb", "--emit", "svg"]).expect(0).out;
    assert!(roxmltree::Document::parse(&svg).unwrap().descendants().any(|node| node.text() == Some("a<b&\"c\\ := 0")));
    assert!(
        scratch
            .hyb(&["compile", "model.hyb", "--emit", "dot"])
            .expect(0)
            .out
            .contains(r#"n0 -> n0 [label="a<b&amp;\"c\\ := 0\l"];"#)
    );
}

#[test]
fn past_the_limit_on_locations_no_file_is_left() {
    let scratch = Scratch::new();
    let run = scratch
        .hyb(&["compile", &example("rooms"), "--set", "N=40", "--max-locations", "500", "-o", "r.xml"])
        .expect(2);
    assert!(run.err.contains("more than 500 locations") && run.err.contains("--max-locations"), "{}", run.err);
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 0);
}
