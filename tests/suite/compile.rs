//! `hyb compile`

use crate::support::{Scratch, example, files};
use crate::sx::{attributes, texts, value};

/// The XML and the cfg of a model, which must compile to themselves.
#[track_caller]
fn compiled(model: &str) -> (String, String) {
    let scratch = Scratch::model(model);
    scratch.hyb(&["compile", "model.hyb", "-o", "flat.xml"]).expect(0);
    let again = scratch.hyb(&["compile", "flat.xml", "-o", "again.xml"]).expect(0);
    assert!(!again.err.contains("W0601"), "{}", again.err);
    assert_eq!(scratch.read("flat.xml"), scratch.read("again.xml"));
    assert_eq!(scratch.read("flat.cfg"), scratch.read("again.cfg"));
    (scratch.read("flat.xml"), scratch.read("flat.cfg"))
}

#[test]
fn every_example_reads_back_from_xml_and_from_hyb() {
    for file in files("examples", "hyb") {
        let text = std::fs::read_to_string(&file).unwrap();
        if text.contains("\ncontroller ") {
            continue;
        }
        let (xml, _) = compiled(&text);
        let scratch = Scratch::model(&text);
        let size = scratch.hyb(&["compile", "model.hyb", "--emit", "hyb", "-o", "flat.hyb", "--json"]).expect(0).json();
        scratch.hyb(&["fmt", "--check", "flat.hyb"]).expect(0);
        let again = scratch.hyb(&["compile", "flat.hyb", "-o", "flat.xml", "--json"]).expect(0).json();
        assert_eq!(
            [&size["locations"]["final"], &size["transitions"]],
            [&again["locations"]["final"], &again["transitions"]],
            "{file:?}"
        );
        let kept = text.matches("assert ").count() - text.matches(": inductive ").count();
        assert_eq!(kept, scratch.read("flat.hyb").matches("assert ").count(), "{file:?}");
        let mut names = attributes(&xml, "param", "name").into_iter().chain(attributes(&xml, "location", "name"));
        assert!(names.all(|name| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')), "{file:?}");
    }
}

#[test]
fn names_are_ascii_distinct_and_noted() {
    let (xml, _) = compiled(
        "component A { output b_c: clock; } component B { output c: clock; }
         /// Holds while a < b & \"c\" </note>.
         system S { instance a: A; instance a_b: B; output α: clock; }",
    );
    assert_eq!(attributes(&xml, "param", "name"), ["a_b_c", "a_b_c_2", "alpha"]);
    let note = "Holds while a < b & \"c\" </note>.  a_b_c stands for a.b_c a_b_c_2 stands for a_b.c alpha stands for α";
    assert_eq!(texts(&xml, "note"), [note]);
}

#[test]
fn coefficients_are_exact() {
    let (xml, cfg) = compiled("system S { output x; init 3 * x = 1; flow x' = x / 3 - 0.1 - 0.2 - 1e-30; }");
    assert_eq!(texts(&xml, "flow"), ["x' == 1/3*x - 0.300000000000000000000000000001"]);
    assert_eq!((value(&cfg, "initially"), value(&cfg, "scenario")), ("loc() == always & x == 1/3", "supp"));
}

#[test]
fn nonlinear_terms_keep_their_grouping() {
    let (xml, _) =
        compiled("system S { output x, y; flow x' = -x^2 + 2 * (x / y) - (x - 1)^y^2, y' = ln(x) * (-1)^y; }");
    assert_eq!(texts(&xml, "flow"), ["x' == -(x^2) + 2*(x/y) - (x - 1)^(y^2) & y' == (log(x))*((-1)^y)"]);
}

#[test]
fn disjunctions_are_split_and_booleans_are_numbers() {
    let (xml, cfg) = compiled(
        "enum Gear { low, high }
         system S { output x: clock; output b: bool; output g: Gear; init x = 0 and not b and g = low;
             when x <= 1 or x >= 2 do b := true, g := high;
             assert a: never b and g = low; }",
    );
    assert_eq!(texts(&xml, "guard"), ["x <= 1", "x >= 2"]);
    assert_eq!(texts(&xml, "assignment"), ["b := 1 & g := 1"; 2]);
    assert_eq!((value(&cfg, "forbidden"), value(&cfg, "scenario")), ("b == 1 & g == 0", "phaver"));
}

#[test]
fn within_becomes_a_clock() {
    let model = |second: &str| {
        format!(
            "system S {{ output x; flow x' = -x; assert a: always x <= 1 within 2; assert b: never x = 0 {second}; }}"
        )
    };
    let (xml, cfg) = compiled(&model("within 3"));
    assert_eq!(texts(&xml, "invariant"), ["time <= 3"]);
    assert_eq!((value(&cfg, "forbidden"), value(&cfg, "time-horizon")), ("(x > 1 & time <= 2) | (x == 0)", "3"));
    let (xml, cfg) = compiled(&model(""));
    assert!(texts(&xml, "invariant").is_empty());
    assert_eq!((value(&cfg, "forbidden"), value(&cfg, "time-horizon")), ("(x > 1 & time <= 2) | (x == 0)", "-1"));
}

#[test]
fn support_functions_get_equations_and_inputs() {
    let (xml, _) = compiled("system S { output x, y; flow x' = -x, y' in [1, 2]; when x <= 1 do next(x) in [y, 5]; }");
    assert_eq!(texts(&xml, "flow"), ["x' == -x & y' == y_rate"]);
    assert_eq!(texts(&xml, "invariant"), ["y_rate >= 1 & y_rate <= 2"]);
    assert_eq!(texts(&xml, "guard"), ["x <= 1 & y - x_next <= 0 & x_next <= 5"]);
    assert_eq!(texts(&xml, "assignment"), ["x := x_next"]);
    assert_eq!(attributes(&xml, "param", "controlled"), ["true", "true", "false", "false"]);
}

#[test]
fn an_assertion_on_the_command_line_replaces_the_models() {
    let scratch = Scratch::new();
    scratch.hyb(&["compile", &example("rooms"), "--assert", "never room[2] at on", "-o", "r.xml"]).expect(0);
    assert_eq!(value(&scratch.read("r.cfg"), "forbidden"), "(loc() == off_on) | (loc() == on_on)");
}

#[test]
fn no_input_is_written_over_and_no_half_is_left() {
    let scratch = Scratch::new();
    scratch.hyb(&["compile", &example("rooms"), "-o", "model.xml"]).expect(0);
    let cfg = scratch.read("model.cfg");
    for output in ["model.xml", "model.out", "other.cfg", "absent/out.xml"] {
        scratch.hyb(&["compile", "model.xml", "-o", output]).expect(2);
    }
    scratch.hyb(&["compile", "model.xml", "--json"]).expect(2);
    assert_eq!(scratch.read("model.cfg"), cfg);
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 2);
    assert_eq!(scratch.hyb(&["compile", "model.xml"]).expect(0).out, scratch.read("model.xml"));
}
