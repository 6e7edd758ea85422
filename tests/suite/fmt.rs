//! `hyb fmt`

use crate::support::{Scratch, files, hyb};

#[test]
fn the_examples_are_formatted() {
    for file in files("examples", "hyb") {
        hyb(&["fmt", "--check", file.to_str().unwrap()]).expect(0);
    }
}

#[test]
fn check_reports_a_difference_and_changes_nothing() {
    let scratch = Scratch::model("const a = 1;\nconst b=2; // two\n");
    assert_eq!(scratch.hyb(&["fmt", "--check", "model.hyb"]).expect(1).out, "model.hyb:2: not formatted\n");
    assert_eq!(scratch.read("model.hyb"), "const a = 1;\nconst b=2; // two\n");
    scratch.hyb(&["fmt", "model.hyb"]).expect(0);
    assert_eq!(scratch.read("model.hyb"), "const a = 1;\nconst b = 2; // two\n");
    scratch.hyb(&["fmt", "--check", "model.hyb"]).expect(0);
}

#[test]
fn a_file_that_does_not_parse_is_left_alone_and_the_others_are_formatted() {
    let scratch = Scratch::model("const a=1\nconst b=2;").with("good.hyb", "const c=3;");
    assert!(scratch.hyb(&["fmt", "model.hyb", "absent.hyb", "good.hyb"]).expect(2).err.contains("model.hyb:1:10"));
    assert_eq!([scratch.read("model.hyb"), scratch.read("good.hyb")], ["const a=1\nconst b=2;", "const c = 3;\n"]);
}
