//! What people write out of habit from other tools gets the repair named.

use crate::support::{Scratch, example, hyb};

#[test]
fn a_habit_in_a_model_gets_its_repair() {
    let cases = [
        ("state t: clock;", "`controlled`"),
        ("parameter m = 1;", "`const`"),
        ("mode a {}", "`location`"),
        ("output real y;", "`output x: real;`"),
        ("output y(start = 0);", "`init`"),
        ("input event go[2];", "no arrays of events"),
        ("x' = 1;", "follows `flow`"),
        ("flow der(x) = 1;", "with a prime"),
        ("flow dx/dt = 1;", "with a prime"),
        ("flow x_dot = 1;", "with a prime"),
        ("output y = sign(x);", "with `if`"),
        ("output y = x**2;", "`^`"),
        ("output y = 2x;", "needs its `*`"),
        ("output y = x > 1 ? 1 : 0;", "`if c then a else b`"),
        ("output y = (1 if x > 1 else 0);", "`if c then a else b`"),
        ("output y = if x > 1 then 1 elif x < 0 then 0 else x;", "`else if`"),
        ("const A = [1 2];", "`[[1, 2], [3, 4]]`"),
        ("when x ~= 1;", "`!=`"),
        ("when True;", "`true`"),
        ("when x > 1 then x := 0;", "follow `do`"),
        ("when x > 1 -> a;", "follows `goto`"),
        ("do x += 1;", "`n := n + 1`"),
        ("do x := 0 and y := 1;", "a comma"),
        ("init x = 0, y = 0;", "with `and`"),
        ("instance g: Gain(2);", "arguments are named"),
        ("instance g: Gain(k: 2);", "arguments are named"),
        ("instance g = Gain;", "`instance name: Component(...);`"),
        ("connect(x, y);", "`connect source -> target;`"),
        ("connect x = y;", "`connect source -> target;`"),
        ("assert ok: x <= 2;", "starts with `always`"),
        ("assert always x <= 2;", "needs a name"),
        ("assert ok: always x > 1 => x > 0;", "`implies`"),
        ("assert ok: always x > 1 -> x > 0;", "`implies`"),
        ("assert ok: always x in (0, 1);", "is closed"),
        ("assert ok: always t < 1;", "`time`"),
        ("assert ok: always x < 1 within inf;", "no infinity"),
        ("} import std.linear.Gain; system T {", "write `use`"),
        ("} use std::linear::Gain; system T {", "joined by `.`"),
        ("} use std.switching.Gain; system T {", "`use std.linear.Gain;`"),
    ];
    let wrong = cases.iter().filter_map(|(line, words)| {
        let scratch = Scratch::model(&format!("system S {{ output x; init x = 0; flow x' = 1;\n{line}\n}}"));
        let run = scratch.hyb(&["check", "model.hyb"]);
        (!run.err.lines().any(|line| line.contains("Help") && line.contains(words))).then_some(run.err)
    });
    assert_eq!(wrong.collect::<String>(), "");
}

#[test]
fn a_slip_on_the_command_line_gets_its_repair() {
    let rooms = example("rooms");
    hyb(&["verify", &rooms, "--assert", "time<=3"]).refuses("starts with `always`");
    hyb(&["verify", &rooms, "--set", "kp=3"]).refuses("these can be set: N");
    for slip in ["model", "modle.hyb"] {
        Scratch::model("").hyb(&["verify", slip]).refuses("did you mean `model.hyb`?");
    }
    for code in ["401", "0401", "e401", "[E0401]"] {
        assert!(hyb(&["explain", code]).expect(0).out.starts_with("E0401: "));
    }
}
