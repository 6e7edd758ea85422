//! Builds small SpaceEx models for tests.

use crate::support::Scratch;

/// Params from words such as `x`, `u:uncontrolled`, `k:const:local` and `go:label`.
fn params(words: &str) -> String {
    let param = |word: &str| {
        let (name, has) = (word.split(':').next().unwrap(), |mark: &str| word.split(':').skip(1).any(|it| it == mark));
        let kind = match (has("label"), has("const")) {
            (true, _) => r#"type="label""#,
            (_, true) => r#"type="real" d1="1" d2="1" dynamics="const""#,
            _ => r#"type="real" d1="1" d2="1" dynamics="any""#,
        };
        let controlled = if has("uncontrolled") { r#" controlled="false""# } else { "" };
        format!("<param name=\"{name}\" {kind} local=\"{}\"{controlled} />\n", has("local"))
    };
    words.split_whitespace().map(param).collect()
}

fn element(name: &str, text: &str) -> String {
    format!("<{name}>{}</{name}>", text.replace('&', "&amp;").replace('<', "&lt;"))
}

pub fn component(id: &str, words: &str, parts: &[String]) -> String {
    format!("<component id=\"{id}\">\n{}{}</component>\n", params(words), parts.concat())
}

/// Its id is its name.
pub fn location(name: &str, invariant: &str, flow: &str) -> String {
    format!(
        "<location id=\"{name}\" name=\"{name}\">{}{}</location>\n",
        element("invariant", invariant),
        element("flow", flow)
    )
}

pub fn transition(source: &str, target: &str, label: &str, guard: &str, assignment: &str) -> String {
    let parts = [element("label", label), element("guard", guard), element("assignment", assignment)];
    format!("<transition source=\"{source}\" target=\"{target}\">{}</transition>\n", parts.concat())
}

/// `maps` are words such as `x` (to the same name) and `k=2`.
pub fn bind(component: &str, name: &str, maps: &str) -> String {
    let map = |word: &str| {
        let (key, value) = word.split_once('=').unwrap_or((word, word));
        format!("<map key=\"{key}\">{value}</map>")
    };
    format!(
        "<bind component=\"{component}\" as=\"{name}\">{}</bind>\n",
        maps.split_whitespace().map(map).collect::<String>()
    )
}

pub fn document(components: &[String]) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"iso-8859-1\"?>\n<sspaceex version=\"0.2\">\n{}</sspaceex>\n",
        components.concat()
    )
}

/// A folder with `model.xml`, and a `model.cfg` for its component `sys`.
pub fn model(components: &[String], cfg: &str) -> Scratch {
    Scratch::new().with("model.xml", document(components)).with("model.cfg", format!("system = sys\n{cfg}\n"))
}

/// The text of each element with this name, on one line.
pub fn texts(xml: &str, name: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let elements = document.descendants().filter(|node| node.has_tag_name(name));
    elements.map(|node| node.text().unwrap_or_default().replace('\n', " ")).collect()
}

/// The value of an attribute on each element with this name.
pub fn attributes(xml: &str, name: &str, attribute: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).unwrap();
    document
        .descendants()
        .filter(|node| node.has_tag_name(name))
        .filter_map(|node| node.attribute(attribute))
        .map(String::from)
        .collect()
}

/// The value of a key in a cfg, without its quotes.
pub fn value<'a>(cfg: &'a str, key: &str) -> &'a str {
    let mut pairs = cfg.lines().filter_map(|line| line.split_once(" = "));
    pairs.find(|pair| pair.0 == key).map_or("", |pair| pair.1.trim_matches('"'))
}
