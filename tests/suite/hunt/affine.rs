//! Affine models: whatever a simulated run or a witness reaches, no proof and no bound may exclude.

use fastrand::Rng;
use serde_json::Value;

use super::trial::{Trial, contradict, hunt, verdict};
use crate::affine::range;

const SIGNALS: [&str; 3] = ["x", "y", "z"];

fn number(random: &mut Rng, size: f64) -> f64 {
    f64::from(random.i32(-10..=10)) * size / 10.0
}

fn form(random: &mut Rng, size: f64) -> String {
    let mut term = |name| format!("{} * {name}", if random.u32(..4) == 0 { 0.0 } else { number(random, size) });
    SIGNALS.map(&mut term).join(" + ")
}

fn flow(random: &mut Rng, damping: f64) -> String {
    let mut rates = SIGNALS.map(|own| match random.u32(..12) {
        0 => number(random, 1.0).to_string(),
        1 => format!("{} * ({} - {own})", [5, 40][random.usize(..2)], form(random, 0.3)),
        _ => format!("{} - {damping} * {own} + {}", form(random, 1.0), number(random, 1.0)),
    });
    rates[random.usize(..3)] += match random.u32(..12) {
        0..3 => " + 0.2 * u",
        3 => " + u - 0.5 * w",
        4 => " - max(-0.3, min(0.3, 2 * x))",
        5 => " - abs(w) / 2",
        6 => " + (if y >= 0.2 then -0.5 else 0.25)",
        7 => " - held",
        8 => " + t / 4",
        _ => "",
    };
    format!("flow x' = {}, y' = {}, z' = {};", rates[0], rates[1], rates[2])
}

/// The invariant of a location, and the transition that leaves it.
fn exit(random: &mut Rng, next: usize) -> String {
    let update = match random.u32(..8) {
        0 => format!(", z := {}", form(random, 1.0)),
        1 => ", next(y) in [y - 0.1, y + 0.1]".into(),
        2 => ", held := w".into(),
        3 => format!(", held := min(0.5, {}), x := -0.8 * x", form(random, 2.0)),
        _ => String::new(),
    };
    let wall = form(random, 1.0);
    let way = match random.u32(..9) {
        0 | 1 => "invariant t <= 0.7; when t >= 0.7".into(),
        2 => "invariant t <= 1; when t >= 0.6".into(),
        3 => format!("urgent when {wall} >= 0.3 and t >= 0.2"),
        4 => format!("when {wall} >= 0.1 and t >= 0.8"),
        5 => format!("invariant {wall} <= 1 or t <= 0.3; when {wall} >= 0.9 and t >= 0.3"),
        6 => "invariant w <= 1; when w >= 1 and t > 0.1".into(),
        7 => format!("invariant t <= 2; when {wall} = 0.2 and t >= 0.1 or t >= 2"),
        _ => return format!("invariant x >= -0.2; when x <= -0.2 do x := 0.1, y := -0.7 * y goto l{next};"),
    };
    format!("{way} do t := 0{update} goto l{next};")
}

/// One to three locations, with walls, timers, wide guards, urgency, noise, saturation and updates of each kind.
fn model(random: &mut Rng) -> String {
    let (spread, count) = ([0.0, 0.05, 0.3][random.usize(..3)], random.usize(1..=3));
    let mut text = format!(
        "system S {{\n output x, y, z; controlled t: clock; controlled held: discrete; input u in [-1, 1];
 algebraic w; invariant w - x in [-{noise}, {noise}];
 init at l0 and t = 0 and held = 0 and x in [0.5, 0.5 + {spread}] and y in [-{spread}, 0] and z = y / 2;\n",
        noise = [0.0, 0.1][random.usize(..2)],
    );
    let (wall, damping) = (format!("x + {} * y", number(random, 1.0)), [0.0, 0.5, 1.5, 2.5][random.usize(..4)]);
    let has_wall = count > 1 && random.u32(..3) == 0;
    for at in 0..count {
        let (inside, outside) = if at == 0 { (">=", "<=") } else { ("<=", ">=") };
        let exit = match count {
            1 if random.u32(..4) == 0 => format!("invariant {} <= 1;", form(random, 1.0)),
            1 if random.bool() => String::new(),
            _ if has_wall && at < 2 => {
                format!("invariant {wall} {inside} 0.2; when {wall} {outside} 0.2 goto l{};", 1 - at)
            }
            _ => exit(random, (at + 1) % count),
        };
        text += &format!(" location l{at} {{ {} {exit} }}\n", flow(random, damping));
    }
    text + "}\n"
}

/// Claims that some row of a run breaks, each by a little.
fn broken_claims(rows: &[Vec<f64>], random: &mut Rng) -> Vec<String> {
    let claim = |within: &str| {
        let (row, at) = (&rows[random.usize(..rows.len())], random.usize(..3));
        let slack = |value: f64| 1e-4 * value.abs().max(1.0);
        let near = |(name, value): (&str, &f64)| {
            format!("{name} in [{:.7}, {:.7}]", value - slack(*value), value + slack(*value))
        };
        let top = |from: f64| rows.iter().filter(|row| row[0] >= from).map(|row| row[at + 1]).fold(f64::MIN, f64::max);
        let below = |from: f64| format!("{} <= {:.7}", SIGNALS[at], top(from) - slack(top(from)));
        match random.u32(..5) {
            0 | 1 => format!("always {} {within}", below(0.0)),
            2 if within.is_empty() => format!("eventually {} within {:.2}", below(row[0]), (row[0] - 0.01).max(0.0)),
            _ => {
                let point = ["time"].into_iter().chain(SIGNALS).zip(row).skip(random.usize(..3));
                format!("never {} {within}", point.map(near).collect::<Vec<_>>().join(" and "))
            }
        }
    };
    ["within 4", "within 4", ""].map(claim).into()
}

/// A witness just inside a bound must end inside it, and the compiled forms must agree.
fn probe_bound(trial: &Trial, reach: &Value, name: &str) {
    let (low, high) = range(reach, name);
    let claims =
        [0.02, -0.001].map(|part| format!("always {name} <= {:.7} within 4", high - part * (high - low + 0.01)));
    let verify = |label, file, claims| trial.verify(label, &[file, "--timeout", "0.3"], claims).unwrap_or_default();
    let results = verify("near a bound", "model.hyb", &claims);
    for (claim, result) in claims.iter().zip(&results) {
        let reached = result["witness"]["final"][name].as_f64();
        trial.require(reached.is_none_or(|value| value <= high), || format!("{claim}: {result} is outside {reach}"));
    }
    for (file, format) in [("small.hyb", "hyb"), ("flat.xml", "spaceex")] {
        if trial.run(&["compile", "model.hyb", "--emit", format, "-o", file], &claims[..1]).is_some() {
            for (flat, result) in verify(file, file, &[]).iter().zip(&results) {
                trial.require(!contradict(flat, result), || format!("{file}: {}: {flat} {result}", claims[0]));
            }
        }
    }
}

fn examine(trial: &Trial, mut random: Rng) {
    let rows = trial.simulate(&SIGNALS, &["--horizon", "4", "--step", "0.05"]);
    if rows.is_empty() {
        return;
    }
    for claim in broken_claims(&rows, &mut random) {
        let results = trial.verify("broken", &["model.hyb", "--timeout", "0.12"], std::slice::from_ref(&claim));
        results.iter().flatten().for_each(|it| trial.require(verdict(it) != "proved", || format!("{claim}: {it}")));
    }
    let reach =
        |options: &[&str]| trial.reach(&[&["model.hyb", "--vars", "x,y,z", "--timeout", "0.25"], options].concat());
    let (Some(bounded), Some(endless)) = (reach(&["--horizon", "4"]), reach(&[])) else { return };
    trial.require_bounds("reach", &bounded, &SIGNALS, &rows, 1e-6);
    trial.require_bounds("endless reach", &endless, &SIGNALS, &rows, 1e-6);
    if endless["complete"] == true {
        let rows = trial.simulate(&SIGNALS, &["--horizon", "40", "--step", "0.25"]);
        trial.require_bounds("endless reach, long runs", &endless, &SIGNALS, &rows, 1e-6);
    }
    let name = SIGNALS[random.usize(..3)];
    if bounded["complete"] == true && range(&bounded, name).0.is_finite() && range(&bounded, name).1.is_finite() {
        probe_bound(trial, &bounded, name);
    }
    trial.count("models");
}

#[test]
fn affine_models_agree_with_their_runs() {
    let draw = |seed| {
        let mut random = Rng::with_seed(seed);
        (model(&mut random), random)
    };
    assert!(hunt(10, draw, examine)["models"] >= 5);
}
