//! Past each limit, `hyb` refuses and names it. Every run is under a cap on memory and CPU time.

use crate::support::{Run, Scratch, example};

const CAPS: &str = "ulimit -v 2500000; ulimit -t 90";
/// Far deeper than any stack could follow.
const DEEP: usize = 20_000;

#[track_caller]
fn check(model: &str) -> Run {
    Scratch::model(model).hyb_after(CAPS, &["check", "model.hyb"])
}

fn system(lines: &str) -> String {
    format!("component Empty {{}}\nsystem S {{ output x; init x = 0; flow x' = 1;\n{lines}\n}}\n")
}

fn nest(open: &str, core: &str, close: &str, depth: usize) -> String {
    [&open.repeat(depth), core, &close.repeat(depth)].concat()
}

/// The lines for each number below `count` and its successor.
fn chain(count: usize, line: impl Fn(usize, usize) -> String) -> String {
    (0..count).map(|at| line(at, at + 1) + "\n").collect()
}

#[track_caller]
fn check_spaceex(content: &str, cfg: &str) -> Run {
    let xml = format!("<sspaceex><component id='s'><param name='x' type='real'/>{content}</component></sspaceex>");
    let scratch = Scratch::new().with("m.xml", xml).with("m.cfg", format!("system = s\n{cfg}"));
    scratch.hyb_after(CAPS, &["check", "m.xml"])
}

fn flow(rate: &str) -> String {
    format!("<location id='1' name='l'><flow>x' == {rate}</flow></location>")
}

#[test]
fn an_input_file_has_at_most_256_mb() {
    let scratch = Scratch::model("use big.A;");
    std::fs::File::create(scratch.path("big.hyb")).unwrap().set_len((256 << 20) + 1).unwrap();
    for file in ["big.hyb", "model.hyb", "/dev/zero"] {
        scratch.hyb_after(CAPS, &["check", file]).refuses("limit of 256 MB");
    }
}

#[test]
fn expressions_nest_256_deep() {
    let brackets = [("(", ")"), ("[", "]"), ("sin(", ")"), ("sum(i in 1..1: ", ")")];
    let before = ["-", "1^", "not ", "if true then 1 else ", "true implies "].map(|open| (open, ""));
    for (open, close) in brackets.into_iter().chain(before).chain(["[1]", ".b", "'"].map(|close| ("", close))) {
        let scratch = Scratch::model(&format!("const c = {};", nest(open, "a", close, DEEP)));
        for command in ["check", "fmt"] {
            scratch.hyb_after(CAPS, &[command, "model.hyb"]).refuses("more than 256 deep");
        }
    }
    let (scratch, deep) = (Scratch::model(&system("")), nest("(", "1", ")", DEEP));
    for option in [["--set", &format!("c={deep}")], ["--assert", &format!("always x < {deep}")]] {
        scratch.hyb_after(CAPS, &["verify", "model.hyb", option[0], option[1]]).refuses("more than 256 deep");
    }
}

#[test]
fn blocks_instances_and_constants_nest_256_deep() {
    let models = [
        system(&nest("if true {", "", "}", DEEP)),
        system(&nest("if false {} else ", "{}", "", DEEP)),
        chain(DEEP, |at, next| format!("const c{at} = c{next};")) + &format!("const c{DEEP} = 1;"),
        system("instance a: A;") + "component A { instance a: A; }",
        system("instance a: A;") + "component A { instance b: B; } component B { instance a: A; }",
    ];
    for model in models {
        let run = check(&model).refuses("more than 256 deep");
        assert_eq!(run.err.matches("E0").count(), 1, "{}", run.err);
    }
}

#[test]
fn what_nests_within_the_limit_goes_through_every_command() {
    let rate = nest("sin(", "x", ")", 250);
    let lines = format!("output y; init y = 0; flow y' = {rate}; assert a: reachable y >= 0.001;");
    let scratch = Scratch::model(&system(&nest("if true {", &lines, "}", 250)));
    for command in ["compile", "simulate", "verify"] {
        scratch.hyb_after(CAPS, &[command, "model.hyb", "--horizon", "0.5", "--threads", "2"]).expect(0);
    }
    scratch.hyb_after(CAPS, &["fmt", "model.hyb"]).expect(0);
}

#[test]
fn spaceex_nests_256_deep() {
    for (open, close) in [("(", ")"), ("- ", ""), ("x^", ""), ("sin(", ")"), ("(!", ")")] {
        let deep = nest(open, "x", close, DEEP);
        check_spaceex(&flow(&deep), "").refuses("limit of 256");
        check_spaceex(&flow("1"), &format!("initially = x == {deep}")).refuses("limit of 256");
    }
    check_spaceex(&nest("<note>", "", "</note>", DEEP), "").refuses("limit of 256");
    let binds = chain(300, |at, _| format!("<bind component='c{at}' as='a'/></component><component id='c{at}'>"));
    check_spaceex(&binds, "").refuses("limit of 256");
    check_spaceex("<bind component='s' as='a'/>", "").refuses("`s` contains itself");
}

#[test]
fn a_sum_of_100_000_terms_is_not_nesting() {
    // y = 100000 t²/2.
    let sum = vec!["x"; 100_000].join(" + ");
    let scratch =
        Scratch::model(&system(&format!("output y; init y = 0; flow y' = {sum}; assert a: always y < 50001;")));
    let run = |command| scratch.hyb_after(CAPS, &[command, "model.hyb", "--horizon", "1", "--threads", "1"]).expect(0);
    scratch.hyb_after(CAPS, &["fmt", "model.hyb"]).expect(0);
    assert!(run("compile").out.contains("100000*x"));
    assert!(run("verify").out.starts_with("a: proved"));
    let last: f64 = run("simulate").out.rsplit(',').nth(1).unwrap().parse().unwrap();
    assert!((last - 50_000.0).abs() < 0.1, "{last}");
    check_spaceex(&flow(&sum), "initially = x == 0").expect(0);
}

#[test]
fn a_constant_has_at_most_10_000_digits() {
    let values = [
        "10 ^ 10 ^ 10",
        "0.1 ^ 10 ^ 10",
        "1e999999999",
        "1e-999999999",
        &"9".repeat(10_001),
        &("9".repeat(10_000) + "e10000"),
        "sum(i in 1..50000: 1 / i)",
        "sum(i in 1..50000: x / i)",
        "sum(i in 1..50000: sin(x) / i)",
        "sin(x) * 1e9999 * 1e9999",
    ];
    for value in values {
        check(&system(&format!("output y = {value};"))).refuses("more than 10000 digits");
    }
    check(&system("output y = 1e9999 / 10 ^ 9999;")).expect(0);
    let squares = chain(99, |at, next| format!("const c{next} = c{at} * c{at};"));
    check(&format!("const c0 = 3; {squares}")).refuses("more than 10000 digits");
    let gains = chain(999, |at, next| format!("output y{next} = 1e999 * y{at};"));
    check(&system(&format!("output y0 = x; {gains}"))).refuses("more than 10000 digits");
}

#[test]
fn so_has_one_in_spaceex_or_in_an_option() {
    for value in ["1e999999999", "10^(10^10)"] {
        check_spaceex(&flow(value), "").refuses("10000 digits");
        check_spaceex(&flow("1"), &format!("initially = x == {value}")).refuses("10000 digits");
        check_spaceex(&flow("1"), &format!("time-horizon = {value}")).refuses("10000 digits");
    }
    let verify = |option, value| Scratch::new().hyb_after(CAPS, &["verify", &example("rooms"), option, value]);
    verify("--set", "N=1e999999999").refuses("10000 digits");
    verify("--assert", "always time < 1e999999999").refuses("10000 digits");
    for option in ["--horizon", "--step", "--timeout", "--threads", "--max-locations", "--max-memory"] {
        verify(option, "1e999999999").refuses(option);
    }
}

#[test]
fn a_trillion_instances_or_variables_are_refused() {
    let cases = [
        ("instance e[i in 1..10^12]: Empty;", "more than 1000000 values"),
        ("instance e[i in 1..10^6, j in 1..10^6]: Empty;", "more than 1000000 instances"),
        ("instance e: Tree(n = 40);", "error[E0010]"),
        ("output y: real[10^12];", "more than 1000000 elements"),
        ("output y: real[10^6];", "more than 1000000 scalar variables"),
        ("const c = identity(10^6);", "more than 1000000 elements"),
        ("const c = zeros(10^6, 10^6);", "more than 1000000 elements"),
        ("const c = sum(i in 1..10^12: i);", "more than 1000000 values"),
    ];
    let tree = "component Tree(n) { if n > 0 { instance a: Tree(n = n - 1); instance b: Tree(n = n - 1); } }";
    for (lines, words) in cases {
        let run = Scratch::model(&(system(lines) + tree)).hyb_after(CAPS, &["check", "--format=short", "model.hyb"]);
        assert!(run.status == 2 && run.out.contains(words), "{lines}: {run:?}");
    }
}

#[test]
fn expansion_takes_a_bounded_number_of_steps() {
    let lines = [
        "for i in 1..10^6, j in 1..10^6 { invariant x <= i + j; }",
        "const b = 1 / 3^20000; const c = sum(i in 1..10^6: b);",
        "controlled z: discrete[20000]; invariant z <= sum(i in 1..20000: z[i]);",
        "controlled z: discrete[20000]; output y = sum(i in 1..20000: z[i]); invariant z <= y;",
        &format!("invariant {};", nest("(", "x > 1", ") = (x > 2)", 100)),
    ];
    for line in lines {
        check(&system(line)).refuses("limit of 60000000 steps");
    }
}

#[test]
fn terms_and_cases_that_double_are_refused() {
    check(&system(&format!("output y = {};", nest("abs(1 - ", "x", ")", 100)))).refuses("too large");
    let squares = chain(100, |at, next| format!("output y{next} = y{at} * y{at};"));
    let cases = [
        (format!("output y0 = x; {squares}"), "`--max-memory`"),
        (
            "controlled z: discrete[60]; invariant forall(i in 1..60: z[i] <= 0 or z[i] >= 1);".into(),
            "`--max-locations`",
        ),
        ("controlled n: int[0..10^12];".into(), "more than 65536 values"),
    ];
    for (lines, words) in cases {
        Scratch::model(&system(&lines)).hyb_after(CAPS, &["compile", "model.hyb"]).refuses(words);
    }
}

#[test]
fn a_flood_of_errors_is_cut_off() {
    let models =
        ["const a = ;\n".repeat(DEEP), "}\n".repeat(DEEP), chain(DEEP, |at, _| format!("const a{at} = b{at};"))];
    for run in models.iter().map(|model| check(model)).chain([check_spaceex("", &"oops\n".repeat(DEEP))]) {
        assert_eq!(run.refuses("the limit is 1000").err.matches("] Error").count(), 1000);
    }
    check("const c = sum(i in 1..10^6, j in 1..10^6: typo);").refuses("`typo` is not declared");
}

#[test]
fn files_may_use_one_another_but_constants_may_not() {
    let scratch = Scratch::model("use other.b; const a = 1; const c = b;");
    let scratch = scratch.with("other.hyb", "use model.a; const b = a;");
    scratch.hyb_after(CAPS, &["check", "model.hyb"]).expect(0);
    let scratch = scratch.with("other.hyb", "use model.c; const b = c;");
    scratch.hyb_after(CAPS, &["check", "model.hyb"]).refuses("in terms of itself");
    let scratch = scratch.with("other.hyb", "use again.other.c; const b = 1; const c = 2;");
    std::os::unix::fs::symlink(".", scratch.path("again")).unwrap();
    scratch.hyb_after(CAPS, &["check", "model.hyb"]).refuses("symbolic links");
}

#[test]
fn a_flat_automaton_has_limits_that_options_raise() {
    let rooms = |options: &[&str]| Scratch::new().hyb_after(CAPS, &[&["compile", &example("rooms")], options].concat());
    rooms(&["--set", "N=30"]).refuses("more than 1000000 locations").refuses("`--max-locations`");
    rooms(&["--set", "N=8", "--max-locations", "255"]).refuses("more than 255 locations");
    rooms(&["--set", "N=8", "--max-locations", "256"]).expect(0);
    rooms(&["--set", "N=12", "--max-memory", "1MB"]).refuses("more than 1 MB").refuses("`--max-memory`");
}

#[test]
fn a_product_is_refused_only_if_what_is_reached_is_too_large() {
    // Each may enter `busy` alone, but not two together: 31 locations, and 2^30 if the invariants are ignored.
    let exclusive = "component P(id) { input u; init at idle;
            location idle { goto busy; } location busy { invariant u = id; goto idle; } }
        system S { algebraic u; instance p[i in 1..30]: P(id = i); for i in 1..30 { connect u -> p[i].u; } }";
    let compile = |model: &str, limit| {
        Scratch::model(model).hyb_after(CAPS, &["compile", "model.hyb", "--no-simplify", "--max-locations", limit])
    };
    for limit in ["31", "20000"] {
        assert_eq!(compile(exclusive, limit).expect(0).out.matches("<location ").count(), 31);
    }
    compile(&exclusive.replace("u = id", "u <= id"), "20000").refuses("more than 20000 locations");
}

#[test]
fn a_search_that_memory_cuts_short_is_unknown() {
    let arguments = ["verify", &example("fischer"), "--set", "N=9", "--max-memory", "100KB", "--threads", "1"];
    let run = Scratch::new().hyb_after(CAPS, &arguments);
    assert!(run.status >= 2 && (run.out.clone() + &run.err).contains("--max-memory"), "{run:?}");
}
