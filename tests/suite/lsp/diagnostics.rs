//! Diagnostics as the user types, their quick fixes, and what must not stop the server.

use serde_json::{Value, json};

use super::client::{Client, apply, covered, position};
use crate::support::{Scratch, files};

const TWO_DRIVERS: &str = "component Sink { input u; }\r\nsystem S {\r\n    instance λ: Sink; /* 😀 */ connect 1 -> λ.u;\r\n    /* 😀λ */ connect 2 -> λ.u;\r\n}\r\n";

#[test]
fn an_error_has_its_places_and_clears_after_an_edit() {
    let mut client = Client::start(Scratch::new());
    client.open("my models/a b.hyb", TWO_DRIVERS);
    let found = client.expect("my models/a b.hyb", &["E0301"])[0].clone();
    assert_eq!((&found["severity"], &found["range"]["start"]), (&json!(1), &json!({"line": 3, "character": 14})));
    assert_eq!(covered(TWO_DRIVERS, &found["range"]), "connect 2 -> λ.u;");
    let related = &found["relatedInformation"][0]["location"];
    assert_eq!(
        (covered(TWO_DRIVERS, &related["range"]), &related["uri"]),
        ("connect 1 -> λ.u;", &json!(client.uri("my models/a b.hyb")))
    );
    client.edit("my models/a b.hyb", found["range"].clone(), "");
    client.expect("my models/a b.hyb", &[]);
}

#[test]
fn a_change_to_a_library_reaches_the_files_that_use_it() {
    let library = "component Source { output y = 1; }";
    let mut client = Client::start(Scratch::new().with("parts.hyb", library));
    client.open("main.hyb", "use parts.Source; system S { instance s: Source; output z = s.y; }");
    client.expect("main.hyb", &[]);
    client.open("parts.hyb", &library.replace(" y ", " w "));
    client.expect("main.hyb", &["E0201"]);
    client.notify("textDocument/didClose", json!({"textDocument": {"uri": client.uri("parts.hyb")}}));
    client.expect("main.hyb", &[]);
    std::fs::write(client.folder.path("parts.hyb"), library.replace('1', "1 / 0")).unwrap();
    client.notify("workspace/didChangeWatchedFiles", json!({"changes": [{"uri": client.uri("parts.hyb"), "type": 2}]}));
    client.expect("parts.hyb", &["E0212"]);
    client.edit("main.hyb", Value::Null, "");
    client.expect("parts.hyb", &[]);
}

#[test]
fn a_mistake_inside_the_standard_library_shows_at_the_instance() {
    let text = "use std.linear.FirstOrderLag; system S { instance lag: FirstOrderLag(tau = 0); connect 1 -> lag.u; }";
    let mut client = Client::start(Scratch::new());
    client.open("a.hyb", text);
    assert_eq!(covered(text, &client.expect("a.hyb", &["E0212"])[0]["range"]), "lag");
}

#[test]
fn each_quick_fix_mends_its_diagnostic() {
    let cases = [
        ("E0102", "const a = 1\nconst b = 2;"),
        ("E0104", "const a = 1 – 2;"),
        ("E0201", "const speed = 1; const b = sped;"),
        ("E0201", "system S { instance c: Constant(value = 1); }"),
        ("E0303", "component C { input u; } system S { input y in [0, 1]; instance c: C; connect c.u -> y; }"),
        ("E0307", "component C { input u; }\nsystem S {\n    instance c: C;\n}"),
        ("E0401", "system S { output x; init at a and x = 0; location a { flow x' = 1; goto b; } location b {} }"),
        ("E0405", "system S { controlled t: clock; init t = 0; do t = 0; }"),
        ("E0412", "system S { controlled t: clock; init t = 0; urgent when t > 1 do t := 0; }"),
        ("W0408", "system S { location a { goto b; } location b { goto a; } }"),
        ("W0409", "system S { controlled t: clock; }"),
    ];
    let mut client = Client::start(Scratch::new());
    for (code, text) in cases {
        client.open("a.hyb", text);
        let range = client.expect("a.hyb", &[code])[0]["range"].clone();
        let params =
            json!({"textDocument": {"uri": client.uri("a.hyb")}, "range": range, "context": {"diagnostics": []}});
        let action = client.request("textDocument/codeAction", params)["result"][0].clone();
        assert_eq!(action["kind"], "quickfix", "{text}");
        client.edit("a.hyb", Value::Null, &apply(text, &action["edit"]["changes"][client.uri("a.hyb")]));
        client.expect("a.hyb", &[]);
    }
}

#[test]
fn a_slow_check_holds_up_neither_syntax_errors_nor_requests_nor_the_next_edit() {
    let slow = "const a = ;\nconst b = sum(i in 1..1000000, j in 1..1000000: 0);";
    let mut client = Client::start(Scratch::new());
    client.open("a.hyb", slow);
    client.expect("a.hyb", &["E0101"]);
    let symbols = client.request("textDocument/documentSymbol", json!({"textDocument": {"uri": client.uri("a.hyb")}}));
    assert_eq!(symbols["result"][0]["name"], "b");
    let version = client.edit("a.hyb", Value::Null, "const a = c;");
    let next = client.wait(|message| message["method"] == "textDocument/publishDiagnostics");
    assert_eq!(
        (&next["params"]["version"], &next["params"]["diagnostics"][0]["code"]),
        (&json!(version), &json!("E0201"))
    );
}

#[test]
fn malformed_messages_do_not_end_the_server() {
    let mut client = Client::start(Scratch::new());
    client.frame("{not json");
    assert_eq!(client.wait(|message| message["id"].is_null())["error"]["code"], -32700);
    client.frame("[1, 2]");
    assert_eq!(client.wait(|message| message["id"].is_null())["error"]["code"], -32600);
    client.raw("Content-Length: many\r\n\r\n{}Content-Length: 99999999999999\r\n\r\nstray text");
    client.notify("textDocument/didChange", json!({"textDocument": 7}));
    assert_eq!(client.request("textDocument/hover", json!({"position": "here"}))["error"]["code"], -32602);
    assert_eq!(client.request("no/such", json!({}))["error"]["code"], -32601);
    client.open("a.hyb", "const a = 1;");
    client.edit("a.hyb", json!({"start": {"line": 0, "character": 900}, "end": {"line": 70, "character": 0}}), "!");
    client.expect("a.hyb", &["E0101"]);
    assert_eq!(client.request("shutdown", Value::Null), json!({"jsonrpc": "2.0", "id": 5, "result": null}));
    client.notify("exit", Value::Null);
    assert!(client.server.wait().unwrap().success());
}

#[test]
fn every_prefix_of_every_example_gets_diagnostics_and_completions() {
    let mut client = Client::start(Scratch::new());
    client.open("a.hyb", "");
    for file in files("examples", "hyb") {
        let text = std::fs::read_to_string(&file).unwrap();
        let is_word = |character: char| character.is_alphanumeric() || character == '_';
        let ends_token = |at: &usize| {
            !(text[..*at].ends_with(char::is_whitespace)
                || text[..*at].ends_with(is_word) && text[*at..].starts_with(is_word))
        };
        for cut in (1..=text.len()).filter(|at| text.is_char_boundary(*at)).filter(ends_token) {
            let version = client.edit("a.hyb", Value::Null, &text[..cut]);
            let published = client.wait(|message| message["params"]["version"] == version);
            assert!(
                published["params"]["diagnostics"].as_array().unwrap().iter().all(|found| found["code"].is_string()),
                "{}",
                &text[..cut]
            );
            let params = json!({"textDocument": {"uri": client.uri("a.hyb")}, "position": position(&text, cut)});
            assert!(client.request("textDocument/completion", params)["result"].is_array(), "{}", &text[..cut]);
        }
    }
}
