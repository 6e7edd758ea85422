//! The behaviour of the standard components, as the systems in `tests/cases/library/` assert it.

use crate::support::{Scratch, files, hyb, path};

fn declared<'t>(text: &'t str, keyword: &'t str) -> impl Iterator<Item = &'t str> {
    text.lines().filter_map(move |line| line.strip_prefix(keyword)?.split([' ', '(']).next())
}

fn verify_all(name: &str) {
    let file = path(&format!("tests/cases/library/{name}.hyb"));
    for system in declared(&std::fs::read_to_string(&file).unwrap(), "system ") {
        hyb(&["verify", &file, "--system", system]).expect(0);
    }
}

#[test]
fn linear_components_follow_their_closed_forms() {
    verify_all("linear");
}

#[test]
fn switched_components_follow_their_closed_forms() {
    verify_all("hybrid");
}

#[test]
fn timed_components_keep_their_times() {
    verify_all("timed");
}

#[test]
fn every_standard_component_has_an_instance_in_a_case() {
    let read =
        |folder| files(folder, "hyb").iter().map(|file| std::fs::read_to_string(file).unwrap()).collect::<String>();
    let (library, cases) = (read("stdlib"), read("tests/cases/library"));
    let unused: Vec<_> =
        declared(&library, "component ").filter(|name| !cases.contains(&format!(": {name}("))).collect();
    assert_eq!(unused, Vec::<&str>::new());
}

#[test]
fn parameters_that_would_stop_time_are_refused() {
    for (name, arguments, wiring, rule) in [
        ("switching.Relay", "low = 1, high = 1", "connect 1 -> a.u;", "low < high"),
        ("sources.Pulse", "period = 1, width = 2", "", "width <= period"),
        ("timing.Tick", "period = 0", "", "period > 0"),
        ("timing.Channel", "capacity = 1, max_delay = 1, min_delay = 2", "connect any -> a.send;", "min_delay <="),
    ] {
        let part = name.split_once('.').unwrap().1;
        let model = format!("use std.{name}; system S {{ instance a: {part}({arguments}); {wiring} }}");
        let run = Scratch::model(&model).hyb(&["check", "model.hyb"]).expect(2);
        assert!(run.err.contains("E0407") && run.err.contains(rule), "{run:?}");
    }
}
