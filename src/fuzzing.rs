//! What the fuzz targets run. Each function panics if its input shows a fault.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::compile::{Compilation, Options};
use crate::diagnostic::{Diagnostic, Diagnostics, render};
use crate::load::{self, Input, Loaded, Selection};
use crate::source::{FileId, Sources, decode};
use crate::spaceex;
use crate::syntax::format::{format, print};
use crate::syntax::parse;

type Files = BTreeMap<PathBuf, Vec<u8>>;

/// A `.hyb` file. Lines that start with `//set ` and `//assert ` are given as those options too.
pub fn language(bytes: &[u8]) {
    let text = decode(bytes.to_vec()).unwrap_or_default();
    let options = |start| text.lines().filter_map(|line| Some(line.strip_prefix(start)?.to_string())).collect();
    let selection = Selection {
        overrides: options("//set "),
        claims: options("//assert "),
        contracts: true,
        ..Selection::default()
    };
    let (files, path) = (Files::from([("model.hyb".into(), bytes.to_vec())]), Path::new("model.hyb"));
    let Loaded { sources, diagnostics, .. } = load::check(&files, path, &selection);
    show(&diagnostics, &sources);
    if !diagnostics.iter().any(Diagnostic::is_error) {
        compile(load::network(&files, path, &selection));
    }
    reformat(&text);
}

/// An invariant, a flow, a guard, an assignment and the value of a map, with `#` between them.
pub fn expression(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let mut parts = text.split('#');
    let parts = USUAL.map(|usual| parts.next().map_or(usual.into(), quick_xml::escape::escape));
    model(parts.each_ref().map(|part| &**part), b"system = net\ninitially = x == 0\nforbidden = x >= 11");
}

/// A cfg file.
pub fn cfg(bytes: &[u8]) {
    model(USUAL, bytes);
}

const USUAL: [&str; 5] = ["10 >= x", "x' == u - k * x", "x >= 9", "y := 0", "2"];

fn model([invariant, flow, guard, assignment, map]: [&str; 5], cfg: &[u8]) {
    let xml = format!(
        r#"<sspaceex><component id="part">
<param name="x" type="real"/><param name="y" type="real" local="true"/><param name="t" type="real" local="true"/>
<param name="u" type="real" controlled="false"/><param name="k" type="real" dynamics="const"/>
<param name="go" type="label"/>
<location id="1" name="on"><invariant>{invariant}</invariant><flow>{flow}</flow></location>
<location id="2" name="off"><flow>y' == 0 &amp; t' == 1</flow></location>
<transition source="1" target="2"><label>go</label><guard>{guard}</guard><assignment>{assignment}</assignment></transition>
</component><component id="net">
<param name="x" type="real"/><param name="u" type="real" controlled="false"/><param name="go" type="label"/>
<param name="k" type="real" dynamics="const"/>
<bind component="part" as="a"><map key="x">x</map><map key="u">u</map><map key="k">{map}</map><map key="go">go</map></bind>
<bind component="part" as="b"><map key="x">u</map><map key="u">{map}</map><map key="k">1</map><map key="go">go</map></bind>
</component><component id="top">
<param name="x" type="real"/><bind component="net" as="n"><map key="x">x</map></bind>
</component></sspaceex>"#
    );
    let files = Files::from([("model.xml".into(), xml.into_bytes()), ("model.cfg".into(), cfg.to_vec())]);
    let is_sound = compile(load::network(&files, Path::new("model.xml"), &Selection::default()));
    let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
    let Ok(Input::SpaceEx { xml, cfg }) = load::open(&files, Path::new("model.xml"), None, &mut sources) else {
        return;
    };
    let text = print(&spaceex::import(&sources, xml, cfg, None, &mut diagnostics));
    assert!(reformat(&text), "the import does not parse:\n{text}");
    if is_sound {
        let files = Files::from([("model.hyb".into(), text.clone().into_bytes())]);
        let loaded = load::network(&files, Path::new("model.hyb"), &Selection::default());
        assert!(loaded.network.is_some(), "the import does not check:\n{text}\n{:?}", loaded.diagnostics);
    }
}

fn show(diagnostics: &[Diagnostic], sources: &Sources) {
    for diagnostic in diagnostics {
        assert!(render::human(diagnostic, sources, false).contains(diagnostic.code));
        assert!(render::json(diagnostic, sources).is_object());
    }
}

/// Exports the network if it is small. False if there is none.
fn compile(Loaded { sources, diagnostics, network }: Loaded) -> bool {
    show(&diagnostics, &sources);
    let Some(mut network) = network else { return false };
    network.settings.max_locations = Some(16);
    if network.variables.len() <= 16 {
        let mut diagnostics = Diagnostics::default();
        let written =
            Compilation::for_spaceex(&network, Options::default(), &mut diagnostics).and_then(|compilation| {
                compilation.export(&mut diagnostics).map(|export| export.write_xml(&mut std::io::sink()))
            });
        diagnostics.extend(written.err());
        show(&diagnostics.into_sorted(), &sources);
    }
    true
}

/// Formatting keeps every comment, and a second time changes nothing. False if the text does not parse.
fn reformat(text: &str) -> bool {
    let formatted = |text: &str| format(FileId(0), text, &mut Diagnostics::default());
    let comments = |text: &str| -> Vec<String> {
        let spans = parse(FileId(0), text, &mut Diagnostics::default()).comments;
        spans.iter().map(|span| text[span.range()].split_whitespace().collect()).collect()
    };
    let Some(once) = formatted(text) else { return false };
    assert_eq!(formatted(&once).as_ref(), Some(&once), "formatting twice differs from formatting once");
    assert_eq!(comments(&once), comments(text), "formatting changed the comments");
    true
}

#[cfg(test)]
mod tests {
    use super::{cfg, expression, language, reformat};

    #[test]
    fn the_seeds_show_no_fault() {
        let model = include_str!("../examples/water_tank.hyb");
        assert!(reformat(model));
        language(format!("{model}//set high=7\n//assert always time >= 0\n").as_bytes());
        language(include_bytes!("../tests/cases/recovery.hyb"));
        expression(b"y == 2*x + u#-1 <= x' <= 1#x == y#(x, y) := (y, -x)#k");
        cfg(b"system = top\ninitially = loc(n.a) == on");
    }
}
