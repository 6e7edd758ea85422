//! The published verdicts and ranges.

use serde_json::Value;

use crate::support::{files, hyb, path};

fn rows(table: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(path(&format!("../shared/corpus/{table}"))).unwrap();
    text.lines().skip(1).map(|line| line.split('\t').map(String::from).collect()).collect()
}

fn run(command: &str, model: &str, cfg: &str, options: &[&str]) -> (i32, Value) {
    let file = |name| path(&format!("../shared/corpus/benchmarks/{model}/{name}"));
    let run = hyb(&[&[command, &file("model.xml"), "--cfg", &file(cfg), "--json"], options].concat());
    (run.status, if run.status == 2 { run.err.into() } else { run.json() })
}

#[test]
#[ignore = "needs the corpus"]
fn verdicts() {
    let rows: Vec<_> = rows("verdicts.tsv")
        .into_iter()
        .filter(|row| ["one-location", "hybrid-affine", "constant-rate"].contains(&&*row[0]))
        .collect();
    assert!(!rows.is_empty());
    for row in rows {
        let claim = if row[3].is_empty() { vec![] } else { vec!["--assert", &row[3]] };
        let (status, report) = run("verify", &row[1], &row[2], &claim);
        let result = &report["assertions"][0];
        assert!(status != 2 || report.to_string().contains("no initial state"), "{row:?}: {report}");
        assert_eq!(["proved", "violated", "error", "unknown"][status as usize], row[4], "{row:?}: {report}");
        assert!(
            status == 2 || result["verdict"] == row[4] && result["witness"].is_object() == (status == 1),
            "{row:?}"
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn ranges() {
    let rows = rows("ranges.tsv");
    assert!(!rows.is_empty());
    for row in rows {
        let (status, report) = run("reach", &row[0], "model.cfg", &["--horizon", &row[1], "--vars", &row[2]]);
        let [low, high]: [f64; 2] = [3, 4].map(|column| row[column].parse().unwrap());
        let [found_low, found_high] = [0, 1].map(|end| report["bounds"][&row[2]][end].as_f64().unwrap());
        // The table has six digits.
        let contains = found_low <= low + 5e-6 * low.abs() && high - 5e-6 * high.abs() <= found_high;
        assert!(status == 0 && contains && found_high - found_low <= 1.02 * (high - low), "{row:?}: {report}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn wild_verdicts() {
    let rows: Vec<_> = rows("wild.tsv")
        .into_iter()
        .filter(|row| ["affine", "constant-rate"].contains(&&*row[1]) && !row[3].is_empty())
        .collect();
    assert!(!rows.is_empty());
    for row in rows {
        let model = &files(&format!("../shared/corpus/wild/{}", row[0]), "xml")[0];
        let report = hyb(&["verify", &model.display().to_string(), "--json"]).json();
        assert_eq!(report["assertions"][0]["verdict"], row[3], "{row:?}: {report}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_platoon_has_its_published_least_gaps() {
    let (status, report) = run("reach", "platoon", "model.cfg", &["--horizon", "20"]);
    for (name, least) in [("e1", -26.845), ("e2", -24.225), ("e3", -9.405)] {
        let found = report["bounds"][name][0].as_f64().unwrap();
        assert!(status == 0 && 1.03 * least <= found && found <= least, "{report}");
    }
}
