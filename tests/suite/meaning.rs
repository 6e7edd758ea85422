//! What definitions and updates mean does not depend on how long they are, or on terms that cancel.

use crate::support::Scratch;

#[track_caller]
fn verdict(lines: &str, claim: &str) -> String {
    let scratch = Scratch::model(&format!("system S {{ {lines} assert a: {claim}; }}"));
    scratch.verify(&["--timeout", "60"]).assertions()[0]["verdict"].as_str().unwrap().into()
}

#[test]
fn an_equation_is_not_bound_by_its_declared_range() {
    let looped = "controlled k: int[0..9]; init k = 0; when k < 9 do k := k + 1;
        output y: int[0..3] = if y >= 100 then 0 else k;";
    assert_eq!([verdict(looped, "always y <= 3"), verdict(looped, "always y <= 9")], ["violated", "proved"]);
    for count in [3, 700] {
        let long = format!(
            "controlled x: discrete[{count}]; init x = 0; output s = sum(i in 1..{count}: x[i]);
            output y: int[0..3] = if s >= 0 and s <= 1 and s != 0.5 then 7 else 0;"
        );
        assert_eq!(verdict(&long, "always y <= 3"), "violated");
    }
}

#[test]
fn a_long_count_of_conditions_is_decided() {
    let count = "controlled x: discrete; init x = 250.5; output y = sum(i in 1..400: if x >= i then 1 else 0);";
    assert_eq!([verdict(count, "always y <= 249"), verdict(count, "always y <= 250")], ["violated", "proved"]);
}

#[test]
fn a_variable_whose_next_value_is_mentioned_may_change() {
    let lines = "controlled x, y: discrete; init x = 0 and y = 0; const c = 0; do next(x) + c * next(y) = 1;";
    assert_eq!(verdict(lines, "reachable y = 5 and x = 1"), "proved");
}
