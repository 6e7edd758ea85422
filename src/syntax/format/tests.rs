use super::{format, print};
use crate::diagnostic::Diagnostics;
use crate::source::{FileId, Span};
use crate::syntax::tree::{Expr, ExprKind, File, Scaling, Sign, Statement, StatementKind};
use crate::syntax::{parse, tokens};

fn formatted(text: &str) -> String {
    let mut diagnostics = Diagnostics::default();
    format(FileId(0), text, &mut diagnostics).unwrap_or_else(|| panic!("{text}\n{:?}", diagnostics.into_sorted()))
}

const EVERYTHING: &str = "\
use std.sensors.Sensor;
use parts.{Tank, Valve};

const A: real[2, 2] = [[0, 1], [-1, 0]];
enum Gear { low, `gear-1` }

/// A doc comment.
component Part(a, b = 2, N: int[1..3] = 3) {
    input u in [-1, 1], w: real[2];
    output algebraic y;
    output z = if u > 0 then u^2 else -(u + 1) / 2;
    input event go(value: int, other), stop;

    init not at idle implies y in [0, 1] or exists(i in 1..N, j in i + 1..N: w[i] != w[j]);
    flow x' = any, v' = min(1, x);

    urgent location idle {
        invariant 0 <= x < 1, true;
        urgent upon go(v, o) when v > 0 emit done(v) do x := 0, next(v) <= 1 goto `in`;
        sync bang;
    }

    location `in` {}
    if a > 0 {
        instance p[i in 1..N]: Tank(height = 1, drain = i);
    } else if b > 0 {
        connect a.x <-> b.x <-> c[1].x;
    } else {
        for i in 1..N - 1 {
            connect p[i].level + 1 -> q.u, r.u;
        }
    }
    assert a: always p at full and x <= 1 within 3;
    assert b: fast refines slow;
    settings { step = 0.01; vars = [x, y]; }
}

controller C for P {
    assume v <= 1;
    inport start { entry v < 1; answer 0.1; init x = 0; }
    connect a.done -> b.start when v > 0 do x := 0;
}
";

#[test]
fn formatted_text_stays_as_it_is() {
    assert_eq!(formatted(EVERYTHING), EVERYTHING);
    let windows = EVERYTHING.replace('\n', "\r\n");
    assert_eq!(formatted(&windows), windows);
    assert_eq!(formatted(" \n"), "");
}

#[test]
fn spacing_and_pasted_operators_are_rewritten() {
    let text = "const a=1;\n\n\n\nconst `b`=2;system S{\n\n  init x==1&&!(y<2)||z ≥ 0 ;when x=1\n goto l;\n\n}";
    let expected = "const a = 1;\n\nconst b = 2;\n\nsystem S {\n    init x = 1 and not (y < 2) or z >= 0;\n    when x = 1 goto l;\n}\n";
    assert_eq!(formatted(text), expected);
}

#[test]
fn comments_stay_beside_what_they_describe() {
    let text = "\
// Top.

const A = [
    [0, 1], // first row
    // Then the second.
    [1, /* gain */ 2] // last row
]; // A

system S { // opening
    flow x' = 1, // x
        y' = 2;
    when x > 1 // late
        goto l;

    // Closing.
}
/* End. */
";
    assert_eq!(formatted(text), text);
}

#[test]
fn long_lines_break_before_operators() {
    let terms: Vec<_> = (0..40).map(|i| format!("{i} * x{i}")).collect();
    let text = formatted(&format!("system S {{ flow a' = {}, b' = 1; }}", terms.join("+")));
    let lines: Vec<_> = text.lines().collect();
    assert!(lines.iter().all(|line| line.len() <= 120), "{text}");
    assert!(lines[2].starts_with("            + "), "{text}");
    assert_eq!(lines[lines.len() - 2], "        b' = 1;");
}

#[test]
fn a_comment_anywhere_is_kept_and_changes_nothing_else() {
    let words =
        |text: &str| -> Vec<String> { tokens(text).iter().map(|token| text[token.0..token.2].into()).collect() };
    let comments = ["/* c */", " // c\n", "\n// c\n", "\n/* c */\n", " // c\n /* c */ // c\n\n/* c\n*/"];
    let places = tokens(EVERYTHING);
    for (at, &(_, _, end)) in places.iter().enumerate() {
        for (kind, comment) in comments.iter().enumerate() {
            let later = places[(at + 1 + kind % 3).min(places.len() - 1)].2;
            let second = comments[(at + kind) % comments.len()];
            let text =
                [&EVERYTHING[..end], " ", comment, &EVERYTHING[end..later], " ", second, &EVERYTHING[later..]].concat();
            let once = formatted(&text);
            for marker in ["/* c", "// c"] {
                assert_eq!(once.matches(marker).count(), text.matches(marker).count(), "{once}");
            }
            assert_eq!(words(&once), words(EVERYTHING), "{once}");
            let twice = formatted(&once);
            assert!(twice == once, "{text}\nbecomes\n{once}\nand then\n{twice}");
        }
    }
}

#[test]
fn text_that_does_not_parse_is_reported() {
    let mut diagnostics = Diagnostics::default();
    assert_eq!(format(FileId(0), "system S { flow x' = ; }", &mut diagnostics), None);
    assert_eq!(diagnostics.errors(), 1);
}

#[test]
fn a_built_tree_gets_brackets_quotes_and_docs() {
    let node = |kind| Expr::new(kind, Span::default());
    let name = |text: &str| node(ExprKind::Name(text.into()));
    let sum = || node(ExprKind::Sum(vec![(Sign::Plus, name("a")), (Sign::Minus, name("if"))]));
    let negative = node(ExprKind::Negate(name("b.c").into()));
    let power = node(ExprKind::Power(node(ExprKind::Power(negative.into(), name("n").into())).into(), sum().into()));
    let product = node(ExprKind::Product(vec![(Scaling::Times, sum()), (Scaling::Over, power)]));
    let value = node(ExprKind::Sum(vec![(Sign::Plus, product), (Sign::Minus, sum())]));
    let statement =
        Statement { doc: Some("One.\n\nTwo.".into()), span: Span::default(), kind: StatementKind::Init(value) };
    let text = print(&File { statements: vec![statement], comments: Vec::new() });
    assert_eq!(text, "/// One.\n///\n/// Two.\ninit (a - `if`) / ((-`b.c`)^n)^(a - `if`) - (a - `if`);\n");
    assert_eq!(parse(FileId(0), &text, &mut Diagnostics::default()).statements[0].doc.as_deref(), Some("One.\n\nTwo."));
}
