//! `verify --report`, and witnesses that simulation finds.

use crate::support::{Scratch, example, hyb};

#[test]
fn a_report_stands_alone_and_keeps_text_as_text() {
    let model = "/// <script>alert(1)</script>
        system `<b>&` { output `<i>`; init `<i>` = 0; flow `<i>`' = 1;
        assert `<u>`: always `<i>` <= 2 within 1; assert late: always `<i>` <= 2 within 3; }";
    let scratch = Scratch::model(model);
    scratch.hyb(&["verify", "model.hyb", "--report", "out.html"]).expect(1);
    let page = scratch.read("out.html");
    assert!(
        ["<script", "<b>", "<i>", "<u>", "src=", "href=\"http"].iter().all(|markup| !page.contains(markup)),
        "{page}"
    );
    assert!(
        ["&lt;script&gt;", "&lt;u&gt;", ">proved<", ">violated<", "The witness.", "<th>end"]
            .iter()
            .all(|text| page.contains(text))
    );
    assert_eq!(page.matches("<svg").count(), 3);
}

#[test]
fn a_nonlinear_model_is_violated_by_a_run_or_left_open() {
    // x = tan(t)
    let scratch = Scratch::model("system S { output x; init x = 0; flow x' = 1 + x * x; }");
    let judge = |claim| scratch.hyb(&["verify", "model.hyb", "--json", "--assert", claim]);
    let result = &judge("always x <= 1 within 1").expect(1).json()["assertions"][0];
    assert!((result["witness"]["time"].as_f64().unwrap() - std::f64::consts::FRAC_PI_4).abs() < 1e-4, "{result}");
    assert!(judge("always x <= 1 within 0.785").expect(3).out.contains("x * x"));
}

#[test]
fn the_nonlinear_examples_have_their_witnesses() {
    for name in ["ball_on_string", "nonlinear_pendulum"] {
        assert!(hyb(&["verify", &example(name)]).expect(0).out.contains("proved by a run"));
    }
}
