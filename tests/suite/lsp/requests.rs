//! Hover, navigation, renaming, completion, symbols and formatting.

use serde_json::{Value, json};

use super::client::{Client, apply, covered};
use crate::support::Scratch;

const PARTS: &str = "/// Holds water.
component Tank(height, drain = 0.5 / 2) {
    input inflow;
    input enabled: bool;
    input pair: real[2];
    input event flush, dose(amount);
    /// In metres.
    output level;
    output event full;
    shared pressure;
    controlled secret: clock;
    location normal {}
    location overflow {}
}
";

fn client() -> Client {
    Client::start(Scratch::new().with("parts.hyb", PARTS))
}

/// A system with two tanks, and this line in it.
fn system(line: &str) -> String {
    format!(
        "use parts.Tank;\nconst k = 1 / 8;\nsystem S {{\n    instance a: Tank(height = 2 * 3);\n    {line}\n    instance b: Tank(height = 7);\n    connect b.level -> a.inflow;\n}}\n"
    )
}

#[test]
fn hover_shows_kind_type_doc_value_and_connections() {
    let mut client = client();
    let mut hover = |marked: String| {
        client.ask("a.hyb", &marked, "hover", json!({}))["result"]["contents"]["value"].as_str().unwrap().to_string()
    };
    assert_eq!(
        hover(system("init b.le$vel = 0;")),
        "```hyb\noutput level: real\n```\n\nIn metres.\n\nConnected by:\n```hyb\nconnect b.level -> a.inflow;\n```"
    );
    assert_eq!(hover(system("init a.level = $k;")), "```hyb\nconst k = 1 / 8\n```\n\nValue: `0.125`");
    assert_eq!(hover(system("init $a at normal;")), "```hyb\ninstance a: Tank(height = 2 * 3)\n```\n\nHolds water.");
    assert_eq!(
        hover(system("").replace("height = 7", "height$ = 7")),
        "```hyb\nparameter height\n```\n\nValue: `6` in `a`, `7` in `b`"
    );
}

#[test]
fn definitions_are_found_in_other_files_and_in_the_standard_library() {
    let mut client = client();
    let found = client.ask("a.hyb", &system("init a at over$flow;"), "definition", json!({}))["result"].clone();
    assert_eq!((&found["uri"], covered(PARTS, &found["range"])), (&json!(client.uri("parts.hyb")), "overflow"));
    assert_eq!(
        client.ask("a.hyb", "use pa$rts.Tank;", "definition", json!({}))["result"]["uri"],
        client.uri("parts.hyb")
    );
    let found = client.ask(
        "a.hyb",
        "use std.linear.PID; system S { instance c: PID(k$p = 1); }",
        "definition",
        json!({}),
    )["result"]
        .clone();
    let copy = std::fs::read_to_string(found["uri"].as_str().unwrap().strip_prefix("file://").unwrap()).unwrap();
    assert_eq!(covered(&copy, &found["range"]), "kp");
}

#[test]
fn references_and_renaming_cover_files_that_are_not_open() {
    let user = system("if false { init a.level = 0; }");
    let mut client = Client::start(
        Scratch::new().with("parts.hyb", PARTS).with("user.hyb", &user).with("other.hyb", "const level = 1;"),
    );
    let marked = PARTS.replace("output level", "output $level");
    let count = |client: &mut Client, own: bool| {
        client.ask("parts.hyb", &marked, "references", json!({"context": {"includeDeclaration": own}}))["result"]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!((count(&mut client, true), count(&mut client, false)), (3, 2));
    assert_eq!(client.ask("parts.hyb", &marked, "prepareRename", json!({}))["result"]["placeholder"], "level");
    let changes =
        client.ask("parts.hyb", &marked, "rename", json!({"newName": "water-line"}))["result"]["changes"].clone();
    assert_eq!(changes.as_object().unwrap().len(), 2);
    assert_eq!(apply(&user, &changes[client.uri("user.hyb")]), user.replace("level", "`water-line`"));
    assert_eq!(apply(PARTS, &changes[client.uri("parts.hyb")]), PARTS.replace("level", "`water-line`"));
}

#[test]
fn a_rename_that_would_change_a_meaning_is_refused() {
    let mut client = client();
    let mut refusal = |marked: &str, name: &str| {
        client.ask("a.hyb", marked, "rename", json!({"newName": name}))["error"]["message"].clone()
    };
    assert_eq!(refusal("const $a = 1; const b = 2;", "b"), "`b` is already in use there");
    assert_eq!(refusal("const $a = 1; const b = sum(i in 1..2: a);", "i"), "`i` is already in use there");
    assert_eq!(refusal("use std.linear.$PID;", "P"), "`PID` belongs to the standard library");
    assert_eq!(refusal("const $a = 1; component C { output y = sum(i in 1..2: i); }", "i"), Value::Null);
}

#[test]
fn completion_offers_only_what_fits() {
    let mut client = client();
    let mut labels = |marked: String| {
        let items = client.ask("a.hyb", &marked, "completion", json!({}))["result"].clone();
        items.as_array().unwrap().iter().map(|item| item["label"].as_str().unwrap()).collect::<Vec<_>>().join(" ")
    };
    let cases = [
        ("connect $", "a.level a.full a.pressure b.level b.full b.pressure any"),
        ("connect a.level -> $", "b.inflow"),
        ("connect a.level -> b.$", "inflow"),
        ("connect a.full -> $", "a.flush b.flush"),
        ("connect a.full -> b.flush, a.fl$;", "flush"),
        ("connect a.pressure <-> b.$", "pressure"),
        ("connect any -> b.$", "inflow enabled pair flush dose"),
        ("init b at $", "normal overflow"),
        ("location up { goto $ } location down {}", "up down"),
        ("instance c: Tank($", "height drain"),
        ("instance c: Tank(height = 1, d$);", "drain"),
        ("instance c: $", "Tank"),
        ("output y = a.$", "inflow enabled pair flush dose level full pressure"),
        ("output event done; input event go; when true emit $", "done"),
        ("assert fine: $", "always never reachable inductive eventually a b"),
        ("// connect $", ""),
    ];
    for (line, expected) in cases {
        assert_eq!(labels(system(line)), expected, "{line}");
    }
    assert!(labels(system("init a.$")).contains("secret"));
    assert!(labels(system("for i in 1..2 { init forall(j in 1..2: $")).starts_with("i j a"));
    assert!(labels(system("fl$")).contains(" flow invariant location "));
    assert_eq!(labels("$".into()), "use const enum component system plant controller");
    assert_eq!(labels("use $".into()), "std parts");
    assert_eq!(labels("use parts.$".into()), "Tank");
    assert_eq!(labels("use std.sensors.{Sensor, $".into()), "Sensor SampleAndHold");
}

#[test]
fn symbols_give_the_outline_and_search_the_workspace() {
    let mut client = client();
    let outline = client.ask("a.hyb", &system("$"), "documentSymbol", json!({}))["result"].clone();
    assert_eq!([&outline[0]["name"], &outline[1]["name"], &outline[1]["children"][1]["name"]], ["k", "S", "b"]);
    let found = client.request("workspace/symbol", json!({"query": "OVERF"}))["result"].clone();
    assert_eq!(
        [&found[0]["name"], &found[0]["containerName"], &found[1]],
        [&json!("overflow"), &json!("Tank"), &Value::Null]
    );
}

#[test]
fn formatting_leaves_text_that_does_not_parse_alone() {
    let mut client = client();
    assert_eq!(
        apply("const   λ=1&&2 ;", &client.ask("a.hyb", "$const   λ=1&&2 ;", "formatting", json!({}))["result"]),
        "const λ = 1 and 2;\n"
    );
    assert_eq!(client.ask("a.hyb", "$const   a = ;", "formatting", json!({}))["result"], json!([]));
}
