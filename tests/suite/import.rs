//! `hyb import`, and what the SpaceEx reader says of odd and wrong files.

use crate::support::Scratch;
use crate::sx::{bind, component, document, location, model, transition};

fn heater() -> Vec<String> {
    let note = "<note>Heats to 22 °C.\n\nNever &lt; 18.</note>".to_string();
    let parts = [
        note,
        location("off", "t >= 18", "t' == -k*t"),
        location("on", "t <= 22", "t' == k*(50 - t)"),
        transition("off", "on", "", "t <= 19", ""),
        transition("on", "off", "", "t >= 21", ""),
    ];
    let meter = component("meter", "t:uncontrolled sum:local", &[location("l", "", "sum' == t")]);
    let sys = component("sys", "t", &[bind("heater", "h", "t k=0.1"), bind("meter", "m", "t")]);
    vec![component("heater", "t k:const", &parts), meter, sys]
}

const CFG: &str = "\
# A comment.
initially = \"loc(h) == off & t == 20 & sum == 0\"
forbidden = t > 22 | t < 18  # Too hot or too cold.
time-horizon = 10
sampling-time = 0.1
output-variables = \"t[0,25], m.sum\"";

const IMPORT: &str = "\
/// Heats to 22 °C.
///
/// Never < 18.
component heater(k) {
    output t;

    location off {
        flow t' = -k * t;
        invariant t >= 18;
        when t <= 19 goto on;
    }

    location on {
        flow t' = k * (50 - t);
        invariant t <= 22;
        when t >= 21 goto off;
    }
}

component meter {
    input t;
    controlled sum;

    location l {
        flow sum' = t;
    }
}

system sys {
    output t;

    instance h: heater(k = 0.1);
    instance m: meter;

    connect h.t -> t, m.t;

    init h at off;
    init t = 20 and m.sum = 0;

    assert forbidden: never t > 22 or t < 18;

    /// SpaceEx was tuned with sampling-time=0.1.
    settings { stay = 10; vars = [t, m.sum]; }
}
";

#[test]
fn the_import_keeps_hierarchy_names_and_notes() {
    let scratch = model(&heater(), CFG);
    assert_eq!(scratch.hyb(&["import", "model.xml", "-o", "out.hyb"]).expect(0).err, "");
    assert_eq!(scratch.read("out.hyb"), IMPORT);
    scratch.hyb(&["check", "--deny-warnings", "out.hyb"]).expect(0);
    scratch.hyb(&["fmt", "--check", "out.hyb"]).expect(0);
    scratch.hyb(&["import", "model.xml", "-o", "model.cfg"]).expect(2);
}

#[test]
fn comments_cdata_and_references_are_part_of_the_text() {
    let xml = document(&heater())
        .replace("<sspaceex", "<!DOCTYPE sspaceex [<!ENTITY top \"5&zero;\"> <!ENTITY zero '&#48;'>]>\n<sspaceex")
        .replace("t' == k*(50 - t)", "t&apos; == <!-- why --> k*(&top; &#x2D; t)")
        .replace("t &lt;= 22", "<![CDATA[t <= 22]]>");
    assert_eq!(model(&[], CFG).with("model.xml", xml).hyb(&["import", "model.xml"]).expect(0).out, IMPORT);
}

#[test]
fn entities_are_never_fetched_and_cannot_explode() {
    let laughs: String = (1..8).map(|n| format!("<!ENTITY e{n} \"{}\">", format!("&e{};", n - 1).repeat(30))).collect();
    let cases = [
        ("<!ENTITY e7 SYSTEM \"other.txt\">".to_string(), "external entities are never read"),
        (format!("<!ENTITY e0 \"ha\">{laughs}"), "past the limit"),
        ("<!ENTITY e7 \"&e7;\">".into(), "past the limit"),
    ];
    for (entities, cause) in cases {
        let xml = document(&heater())
            .replace("<sspaceex", &format!("<!DOCTYPE s [{entities}]>\n<sspaceex"))
            .replace("Heats", "&e7;");
        let run = model(&[], CFG)
            .with("model.xml", xml)
            .with("other.txt", "elsewhere")
            .hyb(&["import", "model.xml"])
            .expect(2);
        assert!(run.err.contains(cause) && !run.err.contains("elsewhere"), "{}", run.err);
    }
}

#[test]
fn with_no_cfg_a_model_is_a_library() {
    let scratch = Scratch::new().with("parts.xml", document(&heater()[..2]));
    scratch.hyb(&["import", "parts.xml", "-o", "parts.hyb"]).expect(0);
    let text = scratch.read("parts.hyb");
    assert!(text.contains("component heater(k) {") && text.contains("input t;") && !text.contains("system"), "{text}");
    let user = "use parts.heater;\nsystem S { instance h: heater(k = 1); init h at on and h.t = 20; }";
    let scratch = scratch.with("user.hyb", user);
    scratch.hyb(&["check", "--deny-warnings", "user.hyb"]).expect(0);
    assert!(scratch.hyb(&["compile", "parts.xml"]).expect(2).err.contains("--cfg"));
}

#[test]
fn shared_clocks_and_variables_that_never_flow_give_imports_that_check() {
    let timer = component("timer", "t:uncontrolled", &[location("l", "", "t' == 1")]);
    let stepper = component("stepper", "n", &[location("l", "", "false"), transition("l", "l", "", "", "n := n + 1")]);
    let binds = [bind("timer", "t1", "t"), bind("stepper", "a", "n"), bind("stepper", "b", "n")];
    let scratch = Scratch::new().with("parts.xml", document(&[timer, stepper, component("both", "t n", &binds)]));
    scratch.hyb(&["import", "parts.xml", "-o", "parts.hyb"]).expect(0);
    scratch.hyb(&["check", "parts.hyb"]).expect(0);
}

#[test]
fn an_unused_component_is_kept_and_a_broken_one_stops_nothing() {
    let others = [
        component("spare", "x", &[location("l", "", "x' == 2")]),
        component("broken", "", &[location("l", "y > 0", "")]),
    ];
    let scratch = model(&[&heater()[..], &others].concat(), CFG);
    assert_eq!(scratch.hyb(&["check", "model.xml"]).expect(0).err, "");
    let run = scratch.hyb(&["import", "model.xml"]).expect(0);
    assert!(
        run.out.contains("component spare {") && run.err.contains("`broken` is left out"),
        "{}{}",
        run.out,
        run.err
    );
}

#[test]
fn an_ambiguous_suffix_offers_the_full_names() {
    let part = component("part", "x:local", &[location("l", "", "x' == 1")]);
    let scratch =
        model(&[part, component("sys", "", &[bind("part", "a", ""), bind("part", "b", "")])], "initially = \"x == 0\"");
    let run = scratch.hyb(&["compile", "model.xml"]).expect(2);
    assert!(run.err.contains("model.cfg:2:14") && run.err.contains("`a.x` or `b.x`"), "{}", run.err);
}

#[test]
fn a_dialect_is_read_with_one_warning() {
    let dialects =
        [("t' ==", "t' ="), ("t' ==", "t' :="), ("18</inv", "18 &amp;</inv"), ("18</inv", "18 &amp; 1 = 1</inv")];
    for (standard, dialect) in dialects {
        let scratch = model(&[], CFG).with("model.xml", document(&heater()).replace(standard, dialect));
        let run = scratch.hyb(&["check", "--format", "short", "model.xml"]).expect(0);
        assert_eq!(run.out.lines().filter(|line| line.contains("W0601")).count(), 1, "{}", run.out);
        assert_eq!(
            scratch.hyb(&["compile", "model.xml"]).expect(0).out,
            model(&heater(), CFG).hyb(&["compile", "model.xml"]).out
        );
    }
}

#[test]
fn each_mistake_is_marked_where_it_stands() {
    let deep = format!("{}t{} >= 21", "(".repeat(5000), ")".repeat(5000));
    // What is replaced, by what, the code, and the text at which the message points.
    let mistakes = [
        ("t &lt;= 19", "t &lt;= 19 &amp;&amp; tt &gt; 0", "E0604", "tt"),
        ("t &lt;= 19", "t &lt;= 19 &amp;\n t' &gt; 0", "E0603", "' &gt; 0"),
        ("t &lt;= 19", "t &lt;= k / (1 - 1)", "E0", ""),
        ("t >= 21", &deep, "E0603", "((("),
        ("target=\"on\"", "target=\"of\"", "E0602", "of\""),
        ("component=\"meter\"", "component=\"sys\"", "E0602", "sys\" as"),
        ("<map key=\"k\">0.1</map>", "<map key=\"k\">0.1</map><map key=\"k\">2</map>", "E0606", "<map key=\"k\">2"),
        ("<map key=\"k\">0.1</map>", "<map key=\"k\">2*t</map>", "E0606", "2*t"),
        ("-k*t", "-k*t &amp; k' == t", "E0606", "k' == t"),
        ("d1=\"1\"", "d1=\"3\"", "E0606", "3\""),
        ("</sspaceex>", "", "E0601", "<sspaceex"),
        ("</bind>", "</bond>", "E0601", "</bond>"),
        ("loc(h) == off", "loc(h) == of", "E0604", "of &"),
        ("loc(h) == off", "loc() == off", "E0604", "loc()"),
        ("sum == 0\"", "sum == 0", "E0605", ""),
        ("time-horizon = 10", "time-horizon = ten", "E0605", "ten"),
    ];
    for (right, wrong, code, marked) in mistakes {
        let [xml, cfg] =
            [document(&heater()), format!("system = sys\n{CFG}")].map(|text| text.replacen(right, wrong, 1));
        let scratch = Scratch::new().with("model.xml", xml).with("model.cfg", cfg);
        let json = scratch.hyb(&["check", "--format", "json", "model.xml"]).expect(2).json();
        let first = json["diagnostics"].as_array().unwrap().iter().find(|it| it["severity"] == "error").unwrap();
        let text = scratch.read(first["file"].as_str().unwrap());
        let line = text.lines().nth(first["line"].as_u64().unwrap() as usize - 1).unwrap();
        let from: String = line.chars().skip(first["column"].as_u64().unwrap() as usize - 1).collect();
        assert!(
            first["code"].as_str().unwrap().starts_with(code) && from.starts_with(marked),
            "{wrong:.40}: {first} at {from:.40}"
        );
    }
}

#[test]
fn a_network_that_doubles_at_each_level_is_refused_at_once() {
    let mut components = vec![component("n0", "x:local", &[location("l", "", "x' == 1")])];
    let pair = |id: &str, level: usize| component(id, "", &["a", "b"].map(|name| bind(&format!("n{level}"), name, "")));
    components.extend((0..60).map(|level| pair(&format!("n{}", level + 1), level)));
    components.push(pair("sys", 60));
    assert!(model(&components, "").hyb(&["check", "model.xml"]).expect(2).err.contains("past the limit"));
}
