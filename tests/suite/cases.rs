//! Runs the files in `tests/cases/`. A line that should get diagnostics ends in `//~` and their
//! codes, and no other line may get any.

use crate::support::{files, hyb};

#[test]
fn each_case_gets_exactly_the_diagnostics_that_it_marks() {
    let mut faults = Vec::new();
    let folders = ["tests/cases", "tests/cases/contracts", "tests/cases/library", "stdlib"];
    for file in folders.into_iter().flat_map(|folder| files(folder, "hyb")) {
        let text = std::fs::read_to_string(&file).unwrap();
        let marks = text.lines().zip(1..).filter_map(|(line, number)| Some((number, line.split_once("//~")?.1)));
        let mut expected: Vec<_> = marks
            .flat_map(|(number, codes)| codes.split_whitespace().map(move |code| (number, code.to_string())))
            .collect();
        let json = hyb(&["check", "--format", "json", file.to_str().unwrap()]).json();
        for found in json["diagnostics"].as_array().unwrap() {
            match expected.iter().position(|(line, code)| found["line"] == *line && found["code"] == *code) {
                Some(at) => drop(expected.remove(at)),
                None => faults.push(format!(
                    "{}:{}: unexpected {} {}",
                    found["file"], found["line"], found["code"], found["message"]
                )),
            }
        }
        faults.extend(expected.iter().map(|(line, code)| format!("{}:{line}: no {code}", file.display())));
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}
