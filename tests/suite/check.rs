//! `hyb check` as a command: files, formats and options.

use crate::support::{Scratch, example, files, hyb};

#[test]
fn every_example_checks_with_no_warning() {
    for file in files("examples", "hyb") {
        let run = hyb(&["check", "--deny-warnings", file.to_str().unwrap()]).expect(0);
        assert_eq!(run.out + &run.err, "");
    }
}

#[test]
fn a_missing_file_is_a_located_error() {
    let run = hyb(&["check", "--format", "short", "absent.hyb"]).expect(2);
    assert_eq!(run.out, "absent.hyb:1:1: error[E0001]: cannot read `absent.hyb`: there is no such file\n");
}

#[test]
fn json_counts_columns_in_characters() {
    let scratch = Scratch::model("const λλ = 1; const b = λλ + c;\n");
    let json = scratch.hyb(&["check", "--format", "json", "model.hyb"]).expect(2).json();
    let only = &json["diagnostics"][0];
    assert_eq!(
        (&only["code"], &only["severity"], &only["file"]),
        (&"E0201".into(), &"error".into(), &"model.hyb".into())
    );
    assert_eq!((&only["line"], &only["column"]), (&1.into(), &30.into()));
}

#[test]
fn an_override_must_name_a_parameter() {
    hyb(&["check", &example("water_tank"), "--set", "high=7"]).expect(0);
    let run = hyb(&["check", &example("water_tank"), "--set", "hihg=7"]).expect(2);
    assert!(run.err.contains("did you mean `high`?"), "{}", run.err);
}
