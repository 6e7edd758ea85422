//! `hyb simulate`, against closed forms.

use crate::support::{Run, Scratch, example, files, hyb};

/// A trace whose fields hold no commas.
pub struct Table {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(text: &str) -> Self {
        let mut rows = text.lines().map(|line| line.split(',').map(String::from).collect());
        Self { header: rows.next().unwrap(), rows: rows.collect() }
    }

    #[track_caller]
    pub fn texts(&self, name: &str) -> Vec<&str> {
        let at = self.header.iter().position(|column| column == name).unwrap();
        self.rows.iter().map(|row| row[at].as_str()).collect()
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        self.texts(name).iter().map(|text| text.parse().unwrap()).collect()
    }

    /// The times that stand on two rows in a row.
    fn jumps(&self) -> Vec<f64> {
        let mut times: Vec<_> =
            self.column("time").windows(2).filter(|pair| pair[0] == pair[1]).map(|pair| pair[0]).collect();
        times.dedup();
        times
    }
}

#[track_caller]
fn simulate(model: &str, options: &[&str]) -> (Table, Run) {
    let run = Scratch::model(model).hyb(&[&["simulate", "model.hyb"], options].concat());
    (Table::new(&run.out), run)
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64]) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-7),
        "{found:?} for {expected:?}"
    );
}

const BALL: &str = "system Ball(c = 0.5) { output x, v; init x = 1 and v = 0; flow x' = v, v' = -2; invariant x >= 0; when x = 0 and v < 0 do v := -c * v; }";

#[test]
fn a_ball_lands_on_time_and_is_found_to_be_zeno() {
    for (c, limit) in [(0.5, "3"), (0.1, "1.222222"), (0.9, "19")] {
        let (table, run) = simulate(BALL, &["--horizon", "25", "--set", &format!("c={c}")]);
        assert_near(&table.jumps()[..5], &[0, 1, 2, 3, 4].map(|k| 1.0 + 2.0 * c * (1.0 - f64::powi(c, k)) / (1.0 - c)));
        assert!(
            run.status == 0 && run.err.contains("model.hyb:1:") && run.err.contains("Zeno behaviour near time"),
            "{}",
            run.err
        );
        assert!((table.column("time").last().unwrap() - limit.parse::<f64>().unwrap()).abs() < 1e-3);
    }
}

#[test]
fn a_thermostat_switches_on_time() {
    let model = "system S { output x; init at off and x = 20;
        location off { flow x' = -0.1 * x; invariant x >= 18; when x <= 18 goto on; }
        location on { flow x' = 0.1 * (50 - x); invariant x <= 22; when x >= 22 goto off; } }";
    let (first, up, down) = (10.0 * (20.0f64 / 18.0).ln(), 10.0 * (32.0f64 / 28.0).ln(), 10.0 * (22.0f64 / 18.0).ln());
    let (table, _) = simulate(model, &["--horizon", "6", "--seed", "7"]);
    assert_near(&table.jumps(), &[first, first + up, first + up + down, first + 2.0 * up + down]);
    assert_eq!(table.texts("location").last(), Some(&"off"));
}

#[test]
fn a_stiff_decay_follows_its_closed_form() {
    let (table, run) = simulate(
        "system S { output x, y; init x = 1 and y = 0; flow x' = -x, y' = 1e8 * (x - y); }",
        &["--horizon", "10"],
    );
    let expected: Vec<_> =
        table.column("time").iter().map(|t| 1e8 / (1e8 - 1.0) * ((-t).exp() - (-1e8 * t).exp())).collect();
    assert_near(&table.column("y"), &expected);
    assert_eq!((run.status, expected.len()), (0, 501));
}

#[test]
fn a_guard_of_any_width_is_met() {
    let model = |guard: &str| {
        format!(
            "system S {{ output x, v; output t: clock; init at a and x = 0 and v = 1 and t = 0; flow x' = v, v' = -x; location a {{ urgent when {guard} goto b; }} location b {{}} }}"
        )
    };
    let cases = [
        ("x >= 0.5 and x <= 0.500000000001", 0.5f64.asin()),
        ("x = -0.5", 7.0 * 0.5f64.asin()),
        ("x >= 0.9999", 0.9999f64.asin()),
        ("sin(200 * t) <= -0.999", (std::f64::consts::PI + 0.999f64.asin()) / 200.0),
    ];
    for (guard, time) in cases {
        assert_near(&simulate(&model(guard), &["--horizon", "100"]).0.jumps(), &[time]);
    }
}

#[test]
fn a_stuck_run_says_where_and_why_and_keeps_its_trace() {
    let (table, run) = simulate(
        "system S { output t: clock; init at a and t = 0;\nlocation a { invariant t <= 2; when t <= -1 goto b; } location b {} }",
        &["--horizon", "5"],
    );
    assert!(
        run.err.contains(
            "model.hyb:2:24: run 1: stuck at time 2, at a: the flow would break `t <= 2`, and no transition is enabled"
        ),
        "{}",
        run.err
    );
    assert_eq!(table.column("t").last(), Some(&2.0));
    let (_, run) = simulate("system S { output t: clock; init t = 0; urgent location a {} }", &["--horizon", "5"]);
    assert!(run.err.contains("stuck at time 0: urgency"), "{}", run.err);
}

#[test]
fn a_value_that_is_not_finite_ends_the_run() {
    for (flow, end) in [("x * x", 1.0), ("-sqrt(x) - 1", 2.0 * (1.0 - 2f64.ln())), ("1 / (x - 1)", 0.0)] {
        let (table, run) =
            simulate(&format!("system S {{ output x; init x = 1; flow x' = {flow}; }}"), &["--horizon", "5"]);
        assert!(run.status == 3 && run.err.contains("`x` or its rate is not finite"), "{flow}: {}", run.err);
        assert!((table.column("time").last().unwrap() - end).abs() < 1e-4, "{flow}");
    }
}

#[test]
fn draws_reach_corners_and_extremes_and_depend_only_on_the_seed() {
    let model = "system S { input u in [-1, 2]; output x, y; output t: clock; init at a and x in [0, 1] and y in [0, x] and t = 0; flow x' = u, y' = 0;
        location a { invariant t <= 2; when t >= 1 goto b; } location b { flow t' = 0; } }";
    let options = ["--horizon", "3", "--runs", "40", "--seed", "5"];
    let (table, run) = simulate(model, &options);
    let [time, x, y, t] = ["time", "x", "y", "t"].map(|name| table.column(name));
    let seen = |when: f64, test: &dyn Fn(usize) -> bool| (0..time.len()).any(|at| time[at] == when && test(at));
    assert!(
        [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0)].iter().all(|corner| seen(0.0, &|at| (x[at], y[at]) == *corner))
            && !seen(0.0, &|at| y[at] > x[at])
    );
    assert!(
        [7.0, -3.0].iter().all(|end| seen(3.0, &|at| (x[at] - end).abs() < 1e-9))
            && !seen(3.0, &|at| !(-3.000001..7.000001).contains(&x[at]))
    );
    assert!(
        seen(3.0, &|at| t[at] == 1.0) && seen(3.0, &|at| t[at] == 2.0) && seen(3.0, &|at| t[at] > 1.0 && t[at] < 2.0)
    );
    assert_eq!(simulate(model, &[&options[..], &["--threads", "1"]].concat()).1.out, run.out);
    assert_ne!(simulate(model, &options[..4]).1.out, run.out);
}

#[test]
fn equations_are_solved_along_the_way() {
    // w^3 + w = x, with x = 10 at the end.
    let (table, _) = simulate(
        "system S { output x: clock; output algebraic w; output twice = 2 * w; init x = 0; invariant w^3 + w = x; }",
        &["--horizon", "10", "--vars", "twice"],
    );
    assert_eq!(table.header, ["time", "twice", "event"]);
    assert_near(&table.column("twice")[500..], &[4.0]);
}

#[test]
fn names_and_values_stay_text() {
    let model = "enum E { `=a`, b } system S { output `=1+1`: E; output time: bool; event `x,y`; controlled t: clock;
        init `=1+1` = `=a` and time and t = 0; urgent when t >= 1 emit `x,y` do t := -5; }";
    let run = simulate(model, &["--horizon", "2", "--step", "2"]).1;
    assert_eq!(
        run.out,
        "time,'=1+1,time_,t,event\n0,'=a,true,0,\n1,'=a,true,1,\n1,'=a,true,-5,\"x,y\"\n2,'=a,true,-4,\n"
    );
}

#[test]
fn every_example_simulates() {
    for file in files("examples", "hyb") {
        let run = hyb(&["simulate", file.to_str().unwrap(), "--horizon", "1", "--runs", "8"]).expect(0);
        assert_eq!((run.err.as_str(), Table::new(&run.out).column("time").last()), ("", Some(&1.0)), "{file:?}");
    }
}

#[test]
fn the_ball_leaves_its_circle_where_the_string_goes_slack() {
    let table = Table::new(&hyb(&["simulate", &example("ball_on_string"), "--horizon", "5"]).expect(0).out);
    // The energy gives a tension of (speed^2 - 2 g - 3 g y), which is 0 at this height.
    let slack = table.texts("location").iter().position(|location| *location == "slack").unwrap();
    assert_near(&table.column("y")[slack..=slack], &[(36.0 - 2.0 * 9.81) / (3.0 * 9.81)]);
    assert!(table.column("x").iter().zip(table.column("y")).all(|(x, y)| x.hypot(y) < 1.0 + 1e-5));
}

#[test]
fn a_plot_has_labels_and_stays_small() {
    let scratch = Scratch::new();
    scratch
        .hyb(&[
            "simulate",
            &example("water_tank"),
            "--horizon",
            "2000",
            "--runs",
            "20",
            "--plot",
            "runs.svg",
            "-o",
            "runs.csv",
        ])
        .expect(0);
    scratch
        .hyb(&["reach", &example("observer"), "--vars", "sensor.y", "--horizon", "10", "--plot", "pipe.svg"])
        .expect(0);
    for (file, labels) in [
        ("runs.svg", ["tank.level", "tank at normal, controller at filling, valve at wide"]),
        ("pipe.svg", ["sensor.y", "reachable"]),
    ] {
        let svg = scratch.read(file);
        let document = roxmltree::Document::parse(&svg).unwrap();
        assert!(
            svg.len() < 2_000_000
                && labels
                    .iter()
                    .chain(&["time"])
                    .all(|label| document.descendants().any(|node| node.text() == Some(label))),
            "{file}"
        );
    }
}
