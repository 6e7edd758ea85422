//! Runs the files in `tests/cases/contracts/`, whose first comment works out the right answer.
//!
//! A line `//= NAME: VERDICT` gives a claim's verdict, and after a comma some words of the reason.

use crate::support::{files, hyb};

#[test]
fn each_contract_gets_the_verdicts_that_it_marks() {
    let mut faults = Vec::new();
    for file in files("tests/cases/contracts", "hyb") {
        let text = std::fs::read_to_string(&file).unwrap();
        let marks: Vec<_> = text.lines().filter_map(|line| line.strip_prefix("//= ")?.split_once(": ")).collect();
        if marks.is_empty() {
            continue;
        }
        let mut arguments = vec!["verify", file.to_str().unwrap(), "--json", "--horizon", "3"];
        arguments.extend(marks.iter().flat_map(|mark| ["--only", mark.0]));
        let json = hyb(&arguments).json();
        for (name, expected) in marks {
            let (verdict, words) = expected.split_once(", ").unwrap_or((expected, ""));
            let found: Vec<_> = json["assertions"].as_array().unwrap().iter().filter(|it| it["name"] == name).collect();
            let reason = found[0]["reason"].as_str().unwrap_or("");
            if found.len() > 1 || found[0]["verdict"] != verdict || !reason.contains(words) {
                faults.push(format!("{}: {name} is {} {reason}", file.display(), found[0]["verdict"]));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
