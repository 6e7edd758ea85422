//! On public models with a forbidden set, no engine, compiled form or simulated run contradicts another.

use serde_json::Value;

use crate::random::seeds;
use crate::spaceex::models;
use crate::support::Scratch;

/// A state with a flow that no engine takes, and a conjunct that needs it. `verify` then simulates.
const CURVED: &str = "controlled curved_; init curved_ = 0; flow curved_' = sin(curved_);
    assert forbidden: never curved_ <= 1 and (";

/// The result on `forbidden`, unless the model is refused.
fn verify(scratch: &Scratch, arguments: &[&str]) -> Option<Value> {
    let run = scratch.hyb(&[&["verify", "--only", "forbidden", "--timeout", "1", "--json"], arguments].concat());
    (run.status != 2).then(|| run.json()["assertions"][0].clone())
}

fn results(model: &[&str]) -> Vec<(&'static str, Value)> {
    let scratch = Scratch::new();
    let writes = |command: &[&str]| scratch.hyb(&[command, model].concat()).status == 0;
    let mut found = Vec::new();
    for engine in ["exact", "affine"] {
        found.extend(verify(&scratch, &[model, &["--engine", engine]].concat()).map(|result| (engine, result)));
    }
    if writes(&["compile", "-o", "flat.xml", "--max-locations", "2000"]) {
        found.extend(verify(&scratch, &["flat.xml"]).map(|result| ("flat", result)));
    }
    if writes(&["import", "-o", "import.hyb"])
        && let Some((head, rest)) = scratch.read("import.hyb").split_once("assert forbidden: never ")
    {
        let scratch = Scratch::model(&format!("{head}{CURVED}{}", rest.replacen(';', ");", 1)));
        let result = verify(&scratch, &["model.hyb"]).filter(|result| result["engine"] == "simulation");
        found.extend(result.map(|result| ("simulation", result)));
    }
    found
}

/// It takes a few of the models, and with `HYB_CASES=1000` all.
#[test]
#[ignore = "needs ../shared/corpus"]
fn no_proof_excludes_a_witness() {
    let forbids = |line: &str| {
        line.trim().starts_with("forbidden") && line.split('=').nth(1).is_some_and(|it| it.trim().len() > 2)
    };
    let mut cfgs: Vec<_> =
        models().iter().flat_map(|model| model.read_dir().unwrap()).map(|it| it.unwrap().path()).collect();
    cfgs.retain(|file| file.extension().is_some_and(|extension| extension == "cfg"));
    cfgs.retain(|file| String::from_utf8_lossy(&std::fs::read(file).unwrap()).lines().any(forbids));
    cfgs.sort();
    fastrand::Rng::with_seed(0).shuffle(&mut cfgs);
    let (mut faults, mut decided) = (Vec::new(), 0);
    for cfg in seeds(8).map_while(|at| cfgs.get(at as usize)) {
        let found = results(&[cfg.with_file_name("model.xml").to_str().unwrap(), "--cfg", cfg.to_str().unwrap()]);
        let with = |verdict: &'static str| found.iter().filter(move |(_, result)| result["verdict"] == verdict);
        let proved = with("proved").map(|it| it.1["horizon"].as_f64().unwrap_or(f64::INFINITY)).fold(-1.0, f64::max);
        let broken = with("violated").filter_map(|it| it.1["witness"]["time"].as_f64()).fold(f64::INFINITY, f64::min);
        let verdicts: Vec<_> = found.iter().map(|(way, result)| format!("{way} {}", result["verdict"])).collect();
        println!("{}: {}", cfg.display(), verdicts.join(", "));
        faults.extend((broken.is_finite() && broken <= proved).then_some(cfg));
        decided += usize::from(with("proved").chain(with("violated")).count() > 1);
    }
    assert!(faults.is_empty() && decided > 0, "{faults:?}");
}
