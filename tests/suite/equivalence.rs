//! Random constant-rate networks keep their reachable states through flattening, simplification
//! and export, as the exact engine finds them.

use serde_json::Value;

use crate::random::seeds;
use crate::support::Scratch;

struct Random(fastrand::Rng);

impl Random {
    fn new(seed: u64) -> Self {
        Self(fastrand::Rng::with_seed(seed))
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.0.u32(..bound)
    }

    fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.below(options.len() as u32) as usize]
    }
}

fn component(random: &mut Random, name: &str, own: &str) -> String {
    let count = 2 + random.below(2);
    let rate = random.pick(&["= 1", "= 1", "= -1", "in [0, 1]", "in [-1, 1]"]);
    let sync = if own == "x" { "emit go" } else { "upon go" };
    let mut text = format!(
        "component {name} {{ shared x, y; shared n: int[0..2]; {} event go; init at l0;\n",
        if own == "x" { "output" } else { "input" }
    );
    for at in 0..count {
        let rate = if random.below(4) == 0 { random.pick(&["= 0", "= 1", "= -1"]) } else { rate };
        text += &format!("location l{at} {{ flow {own}' {rate};");
        // A bound with a silent way out along it is what makes a merge likely.
        if random.below(2) == 0 {
            let (side, bound) = (random.pick(&["<=", ">="]), random.below(4));
            text += &format!(" invariant {own} {side} {bound}; when {own} = {bound} goto l{};", (at + 1) % count);
        }
        for _ in 0..random.below(2) + random.below(2) {
            let guard = format!(
                "{} {} {}",
                random.pick(&["x", "y", "n", "x - y"]),
                random.pick(&["<=", ">=", "="]),
                random.below(4)
            );
            let update =
                random.pick(&["", "", "do x := 0", "do y := 1", "do n := 2 - n", "do n := 1", "do next(y) in [1, 2]"]);
            let (urgent, event) =
                (if random.below(6) == 0 { "urgent" } else { "" }, if random.below(4) == 0 { sync } else { "" });
            let head = if own == "x" { format!("when {guard} {event}") } else { format!("{event} when {guard}") };
            text += &format!(" {urgent} {head} {update} goto l{};", random.below(count));
        }
        text += " }\n";
    }
    text + "}\n"
}

fn network(random: &mut Random) -> String {
    let parts = component(random, "A", "x") + &component(random, "B", "y");
    format!(
        "{parts}system S {{ shared x, y; shared n: int[0..2]; output t: clock; instance a: A; instance b: B;
         connect x <-> a.x <-> b.x; connect y <-> a.y <-> b.y; connect n <-> a.n <-> b.n; connect a.go -> b.go;
         init x = {} and y in [1, 2] and n = 0 and t = 0; invariant t <= 3 and x in [-1, 4] and y in [-1, 4]; }}",
        random.below(3)
    )
}

/// The bounds, and which of some points are reached. `None` if the engine gave up.
fn reached(scratch: &Scratch, file: &str, points: &[String]) -> Option<(Value, Vec<Value>)> {
    let limits = ["--engine", "exact", "--timeout", "5", "--json"];
    let bounds = scratch.hyb(&[&["reach", file, "--vars", "x,y,n,t"], &limits[..]].concat()).json();
    let claims = points.iter().flat_map(|point| ["--assert", point]);
    let verdicts = scratch.hyb(&["verify", file].into_iter().chain(limits).chain(claims).collect::<Vec<_>>()).json();
    let verdicts: Vec<_> = verdicts["assertions"].as_array()?.iter().map(|found| found["verdict"].clone()).collect();
    (bounds["complete"] == true && !verdicts.contains(&"unknown".into())).then(|| (bounds["bounds"].clone(), verdicts))
}

#[test]
fn every_form_of_a_network_reaches_the_same_values() {
    let (mut compared, mut merged, mut urgent, mut shared) = (0, 0, 0, 0);
    for seed in seeds(40) {
        let random = &mut Random::new(seed);
        let model = network(random);
        let scratch = Scratch::model(&model);
        let run = scratch.hyb(&["compile", "model.hyb", "--explain", "--emit", "hyb", "-o", "small.hyb"]);
        if run.err.contains("E0407") || run.err.contains("E0412") {
            continue;
        }
        let explanation = run.expect(0).out;
        scratch.hyb(&["compile", "model.hyb", "--no-simplify", "--emit", "hyb", "-o", "whole.hyb"]).expect(0);
        scratch.hyb(&["compile", "model.hyb", "-o", "flat.xml"]).expect(0);
        let mut point = || {
            format!(
                "reachable 2 * x = {} and 2 * y = {} and 2 * t = {} and n {}",
                random.below(8),
                random.below(8),
                random.below(7),
                random.pick(&["= 0", ">= 0", ">= 1"])
            )
        };
        let points: Vec<_> = (0..24).map(|_| point()).collect();
        let Some(expected) = reached(&scratch, "model.hyb", &points) else { continue };
        for file in ["whole.hyb", "small.hyb", "flat.xml"] {
            assert!(
                reached(&scratch, file, &points).is_none_or(|found| found == expected),
                "seed {seed}, {file}:\n{model}"
            );
        }
        compared += 1;
        merged += usize::from(explanation.contains("merged into"));
        urgent += usize::from(scratch.read("small.hyb").contains("urgent location"));
        shared += usize::from(scratch.read("small.hyb").contains("n :="));
    }
    assert!(compared >= 15 && merged >= 3 && urgent >= 3 && shared >= 3, "{compared} {merged} {urgent} {shared}");
}
