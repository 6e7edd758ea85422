//! Constant-rate networks: both engines, the simulator and every compiled form against the reference.

use serde_json::Value;

use super::generate::Generator;
use super::network::{Condition, Expression, Kind, Network, Writer};
use super::reference::State;
use super::trial::{Trial, contradict, hunt, verdict};

const HORIZON: f64 = 4.0;

/// A `never` claim, and whether the reference has broken it.
struct Claim {
    target: Condition,
    text: String,
    is_broken: bool,
}

fn both(one: Condition, other: Condition) -> Condition {
    Condition::And(Box::new([one, other]))
}

/// Single states that were reached, their neighbours, and conditions that are drawn blindly.
fn claims(network: &Network, states: &[State], generator: &mut Generator) -> Vec<Claim> {
    let claim = |count: usize| {
        let state = generator.random.choice(states).unwrap();
        let part = generator.random.usize(..network.parts.len());
        let target = if count.is_multiple_of(2) {
            let moved = generator.random.usize(..if count < 4 { 1000 } else { state.values.len() });
            let value = |at| {
                let value = network.value(&Expression::Variable(at), state, 0.0) + f64::from(at == moved);
                Condition::Compare(Expression::Variable(at), "=", value)
            };
            (0..state.values.len()).map(value).fold(Condition::At(part, state.locations[part]), both)
        } else {
            both(Condition::At(part, generator.random.usize(..network.parts[part].len())), generator.condition(None))
        };
        let within = if count % 3 == 2 { String::new() } else { format!(" within {HORIZON}") };
        let text = format!("never {}{within}", Writer { network, in_system: true }.condition(&target));
        Claim { is_broken: states.iter().any(|state| network.holds(&target, state, 0.0)), target, text }
    };
    (0..8).map(claim).collect()
}

fn fraction(text: &Value) -> f64 {
    text.as_str().unwrap().split('/').map(|part| part.parse::<f64>().unwrap()).reduce(|a, b| a / b).unwrap()
}

/// Follows a witness of the exact engine in the reference. The error is the first move that fails.
fn replay<'a>(network: &Network, moves: &'a [Value], target: &Condition) -> Result<(), &'a Value> {
    let (locations, values) = (vec![0; network.parts.len()], vec![0.0; network.variables.len()]);
    let mut state = State { time: 0.0, locations, values };
    // The states since the last step or wait, which differ only in their inputs.
    let mut instant = Vec::new();
    for step in moves {
        let before = state.clone();
        state.time = fraction(&step["time"]);
        for (variable, value) in network.variables.iter().zip(&mut state.values) {
            *value = step["values"].get(variable.path()).map_or(*value, fraction);
        }
        for (part, location) in state.locations.iter_mut().enumerate() {
            let moved = step["what"].as_str().unwrap().split_once(&format!("p{part} goes to l"));
            *location = moved.map_or(*location, |(_, rest)| rest[..1].parse().unwrap());
        }
        let is_move = match step["kind"].as_str().unwrap() {
            "start" => network.is_initial(&state),
            "wait" => instant.iter().any(|first| network.is_wait(first, &before, &state)),
            _ => network.is_jump(&before, &state),
        };
        (is_move && network.is_state(&state)).then_some(()).ok_or(step)?;
        instant.retain(|_| step["kind"] == "input");
        instant.push(state.clone());
    }
    network.holds(target, &state, 0.0).then_some(()).ok_or(&moves[moves.len() - 1])
}

/// Each form that `compile` writes has the verdicts of the model. A flat form has the closures of the convex
/// pieces, so it may gain the runs along an open side, but simplification and export must add none.
fn compare_forms(trial: &Trial, texts: &[String], exact: &[Value]) {
    let compile =
        |file, options: &[&str], claims| trial.run(&[&["compile", "model.hyb", "-o", file], options].concat(), claims);
    let verify = |file: &str| trial.verify(file, &[file, "--timeout", "0.3"], &[]).unwrap_or_default();
    let Some(whole) = compile("whole.hyb", &["--emit", "hyb", "--no-simplify"], texts).map(|_| verify("whole.hyb"))
    else {
        return;
    };
    let model = trial.scratch.read("model.hyb");
    let is_open =
        ["urgent when", "urgent upon", "abs(", "min(", "(if ", " < ", " > ", "!="].iter().any(|it| model.contains(it));
    let compare = |file: &str, results: &[Value], first: usize| {
        for (result, at) in results.iter().zip(first..).filter(|(result, at)| contradict(result, &exact[*at])) {
            let may_gain = is_open && file != "owned.hyb" && verdict(&whole[at]) != "proved";
            trial.require(may_gain && verdict(result) == "violated", || format!("{file}: {}: {result}", texts[at]));
            trial.count(&format!("{file} gains runs along an open side"));
        }
    };
    compare("whole.hyb", &whole, 0);
    for (file, options) in [("small.hyb", &["--emit", "hyb"][..]), ("owned.hyb", &["--emit", "hyb", "--compositional"])]
    {
        compile(file, options, texts).inspect(|_| compare(file, &verify(file), 0));
    }
    for at in [2, 3] {
        if compile("flat.xml", &[], &texts[at..=at]).is_some() {
            trial.run(&["import", "flat.xml", "-o", "back.hyb"], &[]);
            ["flat.xml", "back.hyb"].into_iter().for_each(|file| compare(file, &verify(file), at));
        }
    }
}

fn compare_bounds(trial: &Trial, network: &Network, states: &[State]) {
    let names: Vec<_> = network.variables.iter().map(|variable| variable.path()).collect();
    let (signals, horizon): (Vec<_>, _) = (names.iter().map(String::as_str).collect(), HORIZON.to_string());
    let row = |state: &State| {
        let values = (0..names.len()).map(|at| network.value(&Expression::Variable(at), state, 0.0));
        [state.time].into_iter().chain(values).collect()
    };
    let explored: Vec<_> = states.iter().map(row).collect();
    // Rounding may put a simulated state on the other side of a defined signal's jump.
    let plain = signals.iter().zip(&network.variables).filter(|(_, it)| !matches!(it.kind, Kind::Defined(_)));
    let plain: Vec<_> = plain.map(|(name, _)| *name).collect();
    let simulated = trial.simulate(&plain, &["--horizon", &horizon, "--step", "0.25"]);
    let bounded = ["--horizon", &horizon];
    for (engine, options) in [("exact", &[][..]), ("exact", &bounded), ("affine", &bounded)] {
        let arguments = ["model.hyb", "--vars", &names.join(","), "--engine", engine, "--timeout", "0.2"];
        if let Some(reach) = trial.reach(&[&arguments, options].concat()) {
            trial.require_bounds(&format!("{engine} reach, explored"), &reach, &signals, &explored, 0.0);
            trial.require_bounds(&format!("{engine} reach, simulated"), &reach, &plain, &simulated, 1e-6);
        }
    }
}

/// What is `inductive` holds in every state, and what holds `eventually` does so in the late ones.
fn compare_lasting(trial: &Trial, network: &Network, states: &[State], generator: &mut Generator) {
    let kinds = [("inductive", "", 0.0), ("inductive", "", 0.0), ("eventually", "within 2", 2.0)];
    let claims = kinds.map(|(word, within, from)| {
        let condition = generator.condition(None);
        let holds = states.iter().all(|state| state.time < from || network.holds(&condition, state, 0.0));
        (format!("{word} {} {within}", Writer { network, in_system: true }.condition(&condition)), holds)
    });
    let texts = claims.each_ref().map(|claim| claim.0.clone());
    let results = trial.verify("lasting", &["model.hyb", "--timeout", "0.2"], &texts).unwrap_or_default();
    for ((text, holds), result) in claims.iter().zip(results) {
        trial.require(*holds || verdict(&result) != "proved", || format!("{text}: {result}"));
    }
}

fn examine(trial: &Trial, (network, mut generator): (Network, Generator)) {
    let states = network.explore(HORIZON, 1500, &mut generator.random);
    if states.is_empty() {
        return trial.count("no initial state");
    }
    let claims = claims(&network, &states, &mut generator);
    let texts: Vec<_> = claims.iter().map(|claim| claim.text.clone()).collect();
    let verify =
        |engine, seconds| trial.verify(engine, &["model.hyb", "--engine", engine, "--timeout", seconds], &texts);
    let (Some(exact), Some(affine)) = (verify("exact", "0.5"), verify("affine", "0.25")) else { return };
    for ((claim, exact), affine) in claims.iter().zip(&exact).zip(&affine) {
        let is_wrong = claim.is_broken && [exact, affine].map(verdict).contains(&"proved");
        trial.require(!is_wrong, || format!("the reference breaks {}: {exact} {affine}", claim.text));
        trial.require(!contradict(exact, affine), || format!("the engines differ on {}: {exact} {affine}", claim.text));
        if let Some(moves) = exact["witness"]["exact"].as_array() {
            let flaw = replay(&network, moves, &claim.target).err();
            trial.require(flaw.is_none(), || format!("no run breaks {}, at {}: {exact}", claim.text, flaw.unwrap()));
        }
    }
    compare_forms(trial, &texts, &exact);
    compare_bounds(trial, &network, &states);
    compare_lasting(trial, &network, &states, &mut generator);
    trial.count("models");
}

#[test]
fn constant_rate_networks_agree_with_the_reference() {
    let draw = |seed| {
        let mut generator = Generator::new(seed);
        let network = generator.network();
        (network.text(), (network, generator))
    };
    let tally = hunt(12, draw, examine);
    assert!(["models", "exact proved", "exact violated", "small.hyb proved"].iter().all(|key| tally[*key] >= 5));
}
