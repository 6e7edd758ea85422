//! One model under trial, and the tally of a hunt.

use std::cell::RefCell;
use std::collections::BTreeMap;

use serde_json::Value;

use crate::random::seeds;
use crate::support::Scratch;

/// How often each thing happened.
pub type Tally = BTreeMap<String, usize>;

pub struct Trial {
    pub scratch: Scratch,
    tally: RefCell<Tally>,
    faults: RefCell<Vec<String>>,
}

/// Puts a model on trial for each seed. It fails at the end, with every disagreement.
pub fn hunt<T>(usual: u64, draw: impl Fn(u64) -> (String, T), examine: impl Fn(&Trial, T)) -> Tally {
    let (mut tally, mut faulty) = (Tally::new(), Vec::new());
    for seed in seeds(usual) {
        let (text, drawn) = draw(seed);
        let trial = Trial { scratch: Scratch::model(&text), tally: tally.into(), faults: RefCell::default() };
        examine(&trial, drawn);
        if !trial.faults.borrow().is_empty() {
            println!("seed {seed}\n{text}FAULT {seed} {}\n", trial.faults.borrow().join(&format!("\nFAULT {seed} ")));
            faulty.push(seed);
        }
        tally = trial.tally.into_inner();
    }
    println!("{tally:#?}");
    assert!(faulty.is_empty(), "disagreements on the seeds {faulty:?}");
    tally
}

impl Trial {
    pub fn count(&self, what: &str) {
        *self.tally.borrow_mut().entry(what.into()).or_default() += 1;
    }

    pub fn require(&self, holds: bool, otherwise: impl FnOnce() -> String) {
        self.faults.borrow_mut().extend((!holds).then(otherwise));
    }

    /// The standard output of a command. `None` if the model is refused.
    pub fn run(&self, arguments: &[&str], claims: &[String]) -> Option<String> {
        let claims = claims.iter().flat_map(|claim| ["--assert", claim]);
        let run = self.scratch.hyb(&arguments.iter().copied().chain(claims).collect::<Vec<_>>());
        if run.status == 2 {
            let code = run.err.split_once("[E").map(|(_, rest)| &rest[..4]);
            // What `hyb` wrote itself must load.
            self.require(code.is_some() && arguments[1] == "model.hyb", || format!("{arguments:?}: {}", run.err));
            self.count(&format!("{} {} refused with E{}", arguments[0], arguments[1], code.unwrap_or_default()));
        }
        (run.status != 2).then_some(run.out)
    }

    /// The results of `verify`, counted under a `label`.
    pub fn verify(&self, label: &str, arguments: &[&str], claims: &[String]) -> Option<Vec<Value>> {
        let out = self.run(&[&["verify"], arguments, &["--json"]].concat(), claims)?;
        let results = serde_json::from_str::<Value>(&out).unwrap()["assertions"].as_array().unwrap().clone();
        results.iter().for_each(|result| self.count(&format!("{label} {}", verdict(result))));
        Some(results)
    }

    /// The result of `reach`.
    pub fn reach(&self, arguments: &[&str]) -> Option<Value> {
        let out = self.run(&[&["reach"], arguments, &["--json"]].concat(), &[])?;
        Some(serde_json::from_str(&out).unwrap())
    }

    /// The time and the values of some signals, in each row of some runs.
    pub fn simulate(&self, signals: &[&str], options: &[&str]) -> Vec<Vec<f64>> {
        let arguments = ["simulate", "model.hyb", "--runs", "6", "--timeout", "2", "--vars", &signals.join(",")];
        let out = self.run(&[&arguments, options].concat(), &[]).unwrap_or_default();
        let row = |line: &str| line.split(',').skip(1).take(signals.len() + 1).map(|it| it.parse().unwrap()).collect();
        out.lines().skip(1).map(row).collect()
    }

    /// Requires that the bounds hold each row that lies within their horizon.
    pub fn require_bounds(&self, label: &str, reach: &Value, signals: &[&str], rows: &[Vec<f64>], slack: f64) {
        let horizon = reach["horizon"].as_f64().unwrap_or(f64::INFINITY);
        self.count(&format!("{label} complete: {}", reach["complete"]));
        for (at, name) in signals.iter().enumerate() {
            let (low, high) = crate::affine::range(reach, name);
            let is_outside = |row: &&Vec<f64>| {
                let (value, slack) = (row[at + 1], slack * row[at + 1].abs().max(1.0));
                row[0] <= horizon && !(low - slack <= value && value <= high + slack)
            };
            let outside = rows.iter().find(is_outside);
            self.require(outside.is_none(), || format!("{label}: {name} in {outside:?} is outside {reach}"));
        }
    }
}

pub fn verdict(result: &Value) -> &str {
    result["verdict"].as_str().unwrap()
}

/// Whether one says `proved` and the other `violated`.
pub fn contradict(one: &Value, other: &Value) -> bool {
    verdict(one) != verdict(other) && ![one, other].map(verdict).contains(&"unknown")
}
