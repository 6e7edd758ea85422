//! SpaceEx models keep SpaceEx's meaning, read directly and through their import.

use crate::support::Scratch;
use crate::sx::{attributes, bind, component, location, model, texts, transition, value};

struct Flat {
    xml: String,
    cfg: String,
    warnings: String,
    import: String,
}

/// The flat automaton, which the import must give as well.
#[track_caller]
fn flat(scratch: Scratch) -> Flat {
    let warnings = scratch.hyb(&["compile", "model.xml", "--no-simplify", "-o", "flat.xml"]).expect(0).err;
    scratch.hyb(&["import", "model.xml", "-o", "import.hyb"]).expect(0);
    scratch.hyb(&["compile", "import.hyb", "--no-simplify", "-o", "again.xml"]).expect(0);
    assert_eq!(scratch.read("flat.xml"), scratch.read("again.xml"));
    assert_eq!(scratch.read("flat.cfg"), scratch.read("again.cfg"));
    Flat { xml: scratch.read("flat.xml"), cfg: scratch.read("flat.cfg"), warnings, import: scratch.read("import.hyb") }
}

impl Flat {
    fn all(&self, element: &str) -> Vec<String> {
        texts(&self.xml, element)
    }
}

/// One location in which `x` grows, with one transition.
fn jumper(id: &str, params: &str, label: &str, assignment: &str) -> String {
    component(id, params, &[location("l", "", "x' == 1"), transition("l", "l", label, "", assignment)])
}

#[test]
fn powers_group_to_the_left_and_a_literal_takes_its_sign() {
    let flow = "a' == 2^3^2 & b' == -2^2 & c' == -(2)^2 & d' == 1 -2^2 & e' == 2^-1*.5 + 00 + 5. + 1E+1";
    let flat = flat(model(&[component("sys", "a b c d e", &[location("l", "", flow)])], ""));
    assert_eq!(flat.all("flow"), ["a' == 64 & b' == 4 & c' == -4 & d' == -3 & e' == 15.25"]);
}

#[test]
fn every_spelling_of_an_assignment_reads_old_values() {
    let assignment = "a := b & b = a & c' == 1 & (d, e) := (e, 2) & 0 <= f' <= a";
    let parts =
        [location("l", "", "a'==1 & b'==1 & c'==1 & d'==1 & e'==1 & f'==1"), transition("l", "l", "", "", assignment)];
    let flat = flat(model(&[component("sys", "a b c d e f", &parts)], ""));
    assert_eq!(flat.all("assignment"), ["a := b & b := a & c := 1 & d := e & e := 2 & f' >= 0 & a - f' >= 0"]);
}

#[test]
fn constants_come_from_a_map_or_from_initially() {
    let part =
        component("part", "x j:const k:const m:const n:const:local", &[location("l", "x <= m", "x' == j*k*n*x")]);
    let sys = component("sys", "x k:const m:const", &[bind("part", "p", "x j=-2 k m")]);
    let flat = flat(model(&[part, sys], "initially = \"k == 1.5 & 1 <= m <= 2 & 5 == n\""));
    assert_eq!(flat.all("flow"), ["m' == 0 & x' == -15*x"]);
    assert!(
        flat.import.contains("system sys(k = 1.5)") && flat.import.contains("j = -2, k = k, n = 5"),
        "{}",
        flat.import
    );
}

#[test]
fn a_constant_that_differs_between_alternatives_stays_a_variable() {
    let sys = component("sys", "x k:const", &[location("l", "", "x' == k")]);
    let flat = flat(model(&[sys], "initially = \"k == 1 | k == 2\""));
    assert_eq!(value(&flat.cfg, "initially"), "(loc() == l & k == 1) | (loc() == l & k == 2)");
}

#[test]
fn a_variable_with_no_flow_is_an_input_or_is_defined() {
    let sys = component("sys", "x u y", &[location("l", "0 <= u <= 1 & y == 2*x", "x' == u - y")]);
    let flat = flat(model(&[sys], "forbidden = y >= 4"));
    assert_eq!(flat.all("flow"), ["x' == -2*x + u"]);
    assert_eq!(attributes(&flat.xml, "param", "controlled"), ["true", "false"]);
    assert_eq!(value(&flat.cfg, "forbidden"), "x >= 2");
}

#[test]
fn a_controlled_output_is_kept_and_an_uncontrolled_one_follows() {
    let with = |y: &str| {
        let parts = [
            location("a", "y == x", "x' == 1"),
            location("b", "y == x", "x' == 2"),
            transition("a", "b", "", "x >= 1", "x := 0"),
        ];
        flat(model(&[component("sys", &format!("x {y}"), &parts)], "initially = \"loc() == a\""))
    };
    assert_eq!(with("y:uncontrolled").all("location").len(), 2);
    let kept = with("y");
    assert_eq!(kept.all("location").len(), 1);
    assert!(kept.warnings.contains("jumps keep `y`"), "{}", kept.warnings);
}

#[test]
fn a_silent_controller_keeps_a_variable_only_in_the_jumps_that_it_joins() {
    let with = |params: &str, label: &str| {
        let parts = [jumper("writer", "x go:label", "go", "x := 3"), jumper("other", params, label, "")];
        let sys = component("sys", "x go:label", &[bind("writer", "w", "x go"), bind("other", "o", "x go")]);
        flat(model(&[&parts[..], &[sys]].concat(), "")).all("guard")
    };
    assert_eq!(with("x go:label", "go"), ["x == 3"]);
    assert!(with("x:uncontrolled go:label", "go").is_empty());
    assert!(with("x", "").is_empty());
}

#[test]
fn assigning_what_only_a_bystander_controls_cannot_change_it() {
    let owner = component("owner", "x", &[location("l", "", "x' == 1")]);
    let sys = component("sys", "x", &[bind("owner", "o", "x"), bind("writer", "w", "x")]);
    let flat = flat(model(&[owner, jumper("writer", "x:uncontrolled", "", "x := 3"), sys], ""));
    assert_eq!((flat.all("guard"), flat.all("assignment").contains(&"x := 0".into())), (vec!["x == 3".into()], false));
    assert!(flat.warnings.contains("leaves `x` as it is"), "{}", flat.warnings);
}

#[test]
fn what_nobody_controls_is_freed_by_the_jumps_of_others() {
    let loose = component("loose", "v:uncontrolled:local", &[location("l", "", "v' == 2")]);
    let inner = component("inner", "", &[bind("loose", "a", "")]);
    let sys = component("sys", "x", &[bind("inner", "i", ""), bind("far", "f", "x")]);
    let flat = flat(model(&[loose, inner, jumper("far", "x", "", "x := 0"), sys], "initially = \"i.a.v == 0\""));
    let assignment = &flat.all("assignment")[0];
    assert!(assignment.contains("v := v_next") && assignment.contains("x := 0"), "{assignment}");
}

#[test]
fn a_label_needs_everyone_who_declares_it_through_all_networks() {
    let toggle = component(
        "toggle",
        "go:label",
        &[location("a", "", ""), location("b", "", ""), transition("a", "b", "go", "", "")],
    );
    let mute = component("mute", "go:label", &[location("l", "", "")]);
    let count = |go: &str, third: &str| {
        let pair = component("pair", go, &[bind("toggle", "p", "go"), bind("toggle", "q", "go")]);
        let maps = if go.contains("local") { "" } else { "go" };
        let sys = component("sys", "go:label", &[bind("pair", "two", maps), bind(third, "r", "go")]);
        let start = format!(
            "initially = \"loc(two.p) == a & loc(q) != b{}\"",
            if third == "mute" { "" } else { " & loc(r) == a" }
        );
        flat(model(&[toggle.clone(), mute.clone(), pair, sys], &start)).all("location").len()
    };
    assert_eq!(count("go:label", "toggle"), 2);
    assert_eq!(count("go:label:local", "toggle"), 4);
    assert_eq!(count("go:label", "mute"), 1);
}

#[test]
fn a_label_that_others_always_accept_gets_a_direction() {
    let parts = [location("l", "", "x' == 1"), transition("l", "l", "tick", "x >= 1", "x := 0")];
    let sys = component("sys", "tick:label", &[bind("timer", "t", "tick"), bind("counter", "c", "tick")]);
    let counter = jumper("counter", "x:local tick:label", "tick", "x := x + 1");
    let flat = flat(model(&[component("timer", "x:local tick:label", &parts), counter, sys], ""));
    assert!(
        flat.import.contains("connect t.tick -> c.tick;") && flat.import.contains("controlled x: clock;"),
        "{}",
        flat.import
    );
    assert_eq!(flat.all("assignment"), ["t_x := 0 & c_x := c_x + 1"]);
}

#[test]
fn false_flows_and_asap_stop_time() {
    let asap = transition("a", "b", "", "x >= 1", "").replace("<transition ", "<transition asap=\"true\" ");
    let sys = component("sys", "x", &[location("a", "", "x' == 1"), location("b", "", "false"), asap]);
    let flat = flat(model(&[sys], "initially = \"loc() == a & x == 0\""));
    assert_eq!(flat.all("flow"), ["x' == 1", "false", "false"]);
    assert_eq!(flat.all("invariant")[0], "x <= 1");
}

#[test]
fn a_controlled_variable_with_no_flow_stays_put_where_time_stops() {
    let scratch = model(&[component("sys", "x", &[location("l", "", "false")])], "initially = \"x == 0\"");
    assert_eq!(attributes(&flat(scratch).xml, "param", "controlled"), ["true"]);
}

#[test]
fn a_component_that_is_used_in_two_ways_gets_two_definitions() {
    let lag = component("lag", "x u:uncontrolled", &[location("l", "", "x' == u - x")]);
    let sys = component("sys", "a b", &[bind("lag", "first", "x=a u=2"), bind("lag", "second", "x=b u=a")]);
    let flat = flat(model(&[lag, sys], ""));
    assert_eq!(flat.all("flow"), ["a' == -a + 2 & b' == a - b"]);
    assert!(flat.import.contains("component lag(u)") && flat.import.contains("component lag_2 {"), "{}", flat.import);
}

#[test]
fn names_that_hyb_reserves_or_cannot_spell_survive() {
    let part = component(
        "gear-box",
        "in pi time a.b",
        &[location("at", "in <= pi", "in' == time & pi' == a.b & time' == 1 & a.b' == 2")],
    );
    let sys = component("sys", "in pi time", &[bind("gear-box", "in", "in pi time")]);
    let flat =
        flat(model(&[part, sys], "initially = \"loc(in) == at & in == 1 & a.b == 3\"\nforbidden = \"in.pi > time\""));
    assert_eq!(flat.all("flow"), ["in' == time & pi' == in__a_b & time' == 1 & in__a_b' == 2"]);
    assert_eq!(value(&flat.cfg, "forbidden"), "pi - time > 0");
}

#[test]
fn a_jump_that_keeps_an_input_needs_a_value_that_both_invariants_allow() {
    for (target, locations) in [("2 <= u <= 3", 1), ("1 <= u <= 3", 2)] {
        let places = [location("l", "0 <= u <= 1", "x' == 0"), location("m", target, "x' == 0")];
        let sys =
            component("sys", "x u:uncontrolled", &[&places[..], &[transition("l", "m", "", "", "u' == u")]].concat());
        assert_eq!(flat(model(&[sys], "initially = x == 0 & loc() == l")).all("invariant").len(), locations);
    }
}

#[test]
fn two_params_on_one_variable_are_assigned_and_kept_together() {
    let guards = |assignment: &str| {
        let sys = component("sys", "x go:label", &[bind("part", "a", "x y=x go"), bind("part", "b", "x y=x go")]);
        flat(model(&[jumper("part", "x y go:label", "go", assignment), sys], "")).all("guard")
    };
    assert!(guards("x := 1").is_empty());
    assert_eq!(guards("x := 1 & y := y"), ["x == 1"]);
}

#[test]
fn a_map_to_a_name_may_have_brackets_or_a_plus() {
    for map in ["x=(y)", "x=+y"] {
        let sys = component("sys", "y", &[bind("part", "p", map)]);
        let flat = flat(model(&[component("part", "x", &[location("l", "", "x' == 1")]), sys], ""));
        assert_eq!(flat.all("flow"), ["y' == 1"]);
    }
}

#[test]
fn a_misspelt_or_misplaced_part_is_not_passed_over() {
    let (place, step) = (location("a", "", "x' == 1"), transition("a", "a", "", "", "x := -1"));
    for (parts, status, words) in [
        ([place.clone(), step.replace("assignment>", "assignments>")], 2, "did you mean `<assignment>`"),
        ([place.clone(), step.replace("transition", "Transition")], 2, "did you mean `<transition>`"),
        ([place.replace("<flow>", &format!("{step}<flow>")), String::new()], 2, "move it into a `<component>`"),
        ([place.clone(), step.replace(" source", " guard=\"x == 1\" source")], 2, "write it as an element"),
        ([place.clone(), step.replace(" source", " ASAP=\"true\" source")], 2, "did you mean `asap`"),
        ([place.clone(), step.replace("<guard>", "<colour>red</colour><guard>")], 0, "is ignored"),
    ] {
        let scratch = model(&[component("sys", "x", &parts)], "initially = \"x == 0\"");
        let run = scratch.hyb(&["check", "model.xml"]).expect(status);
        assert!(run.err.contains(words), "{run:?}");
    }
}
