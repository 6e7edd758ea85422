//! The XML of one flat component, written as it goes.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::export::Export;
use super::notation::{Dialect, Notation};
use crate::ir::{Effect, Location};

const AND: &str = " &amp;\n";
/// The size of a location's box in the editor, and the distance between boxes.
const BOX: (usize, usize) = (240, 140);
const PITCH: (usize, usize) = (360, 240);

impl Export<'_> {
    pub fn write_xml(&self, out: &mut dyn Write) -> io::Result<()> {
        let automaton = &self.automaton;
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            out,
            r#"<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">"#
        )?;
        writeln!(out, r#"  <component id="{}">"#, automaton.name)?;
        let note = automaton
            .note()
            .replace(|c: char| c.is_control() && !"\n\t".contains(c) || matches!(c, '\u{FFFE}' | '\u{FFFF}'), " ");
        if !note.is_empty() {
            writeln!(out, "    <note>{}</note>", quick_xml::escape::partial_escape(note))?;
        }
        for (at, name) in automaton.declared() {
            let rest = r#"type="real" local="false" d1="1" d2="1" dynamics="any""#;
            writeln!(out, r#"    <param name="{name}" {rest} controlled="{}" />"#, automaton.is_state(at))?;
        }
        for name in automaton.declared_labels() {
            writeln!(out, r#"    <param name="{name}" type="label" local="false" />"#)?;
        }
        let mut notation = Notation::new(&automaton.variables, Dialect::Xml);
        let columns = automaton.locations.len().saturating_sub(1).isqrt() + 1;
        for (at, (location, name)) in automaton.flat.locations.iter().zip(&automaton.locations).enumerate() {
            let (x, y, (width, height)) = (PITCH.0 * (at % columns) + BOX.0, PITCH.1 * (at / columns) + BOX.1, BOX);
            let id = at + 1;
            writeln!(
                out,
                r#"    <location id="{id}" name="{name}" x="{x}.0" y="{y}.0" width="{width}.0" height="{height}.0">"#
            )?;
            out.write_all(self.location_body(location, &mut notation).as_bytes())?;
        }
        let mut bodies = FxHashMap::default();
        for (source, transitions) in automaton.flat.transitions.iter().enumerate() {
            let head = format!(r#"    <transition source="{}" target=""#, source + 1);
            for transition in transitions.iter() {
                let body = bodies.entry(Arc::as_ptr(&transition.effect));
                let body = body.or_insert_with(|| self.transition_body(&transition.effect, &mut notation));
                write!(out, "{head}{}\">\n{body}", transition.target.0 + 1)?;
            }
        }
        writeln!(out, "  </component>\n</sspaceex>")
    }

    fn location_body(&self, location: &Location, notation: &mut Notation) -> String {
        let (rates, constraints, invariant) = self.location(location);
        let mut body = String::new();
        element(&mut body, "invariant", &notation.atoms(&invariant).join(AND));
        let mut flow = String::new();
        for (variable, rate) in &rates {
            flow.extend([&self.automaton.variables[variable.index()], "' == ", &notation.term(rate), AND]);
        }
        notation.atoms(&constraints).iter().for_each(|text| flow.extend([text, AND]));
        element(&mut body, "flow", if location.frozen { "false" } else { flow.trim_end_matches(AND) });
        body + "    </location>\n"
    }

    fn transition_body(&self, effect: &Effect, notation: &mut Notation) -> String {
        let effect = self.effect(effect);
        let mut body = String::new();
        element(&mut body, "label", self.automaton.label(&effect).unwrap_or_default());
        element(&mut body, "guard", &notation.atoms(&effect.guard).join(AND));
        let assignments = effect.assignments.iter().map(|(variable, value)| {
            format!("{} := {}", self.automaton.variables[variable.index()], notation.term(value)).into()
        });
        let mut parts: Vec<_> = assignments.collect();
        parts.extend(notation.atoms(&effect.relation));
        element(&mut body, "assignment", &parts.join(AND));
        body + "    </transition>\n"
    }
}

/// An element, unless it would be empty.
fn element(body: &mut String, name: &str, content: &str) {
    if !content.is_empty() {
        let _ = writeln!(body, "      <{name}>{content}</{name}>");
    }
}
