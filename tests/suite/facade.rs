//! The library, as a program uses it.

use hyb::{Model, Options, Verdict};

use crate::support::Scratch;

#[test]
fn the_deepest_model_needs_no_large_stack_of_its_caller() {
    let deep = format!("{}x{}", "(0 + ".repeat(120), ")".repeat(120));
    let scratch =
        Scratch::model(&format!("system S {{ output x; init x = 1; flow x' = -{deep}; assert a: always x <= 2; }}"));
    let work = move || {
        let model = Model::load(scratch.path("model.hyb"), &Options::new()).unwrap();
        (model.verify().unwrap()[0].verdict, model.compile().unwrap().locations)
    };
    assert_eq!(
        std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap(),
        (Verdict::Proved, 1)
    );
}

#[test]
fn a_mistake_is_an_error_with_its_place() {
    let scratch = Scratch::model("system S {\n    output x;\n    init x = 0;\n    flow x' = y;\n}\n");
    let error = Model::load(scratch.path("model.hyb"), &Options::new()).unwrap_err();
    let [message] = error.messages() else { panic!("{error}") };
    assert_eq!((message.line, message.column), (4, 15));
}
