//! Finds the elements and attributes that the reader would pass over.

use super::report::Report;
use super::xml::Element;
use crate::diagnostic::{Diagnostic, nearest};

/// What each element may hold, with the misplacements that the reader takes as a dialect.
const CHILDREN: [(&str, &[&str]); 5] = [
    ("sspaceex", &["component"]),
    ("component", &["param", "location", "transition", "bind", "map"]),
    ("location", &["invariant", "flow", "param"]),
    ("transition", &["label", "guard", "assignment"]),
    ("bind", &["map"]),
];

/// The attributes that can be left out, and change the meaning.
const ATTRIBUTES: [(&str, &[&str]); 2] =
    [("param", &["local", "controlled", "dynamics"]), ("transition", &["asap", "timedriven"])];

/// Elements that mean nothing, wherever they stand and whatever they hold.
const DRAWING: [&str; 5] = ["note", "labelposition", "middlepoint", "waypoints", "link"];

fn listed(table: &[(&str, &'static [&'static str])], name: &str) -> &'static [&'static str] {
    table.iter().find(|row| row.0 == name).map_or(&[], |row| row.1)
}

/// Checks what an element holds, down to the next `<component>`. What could be meant as a part of the
/// model is an error.
pub fn check(element: &Element, report: &mut Report) {
    let (children, options) = (listed(&CHILDREN, element.name), listed(&ATTRIBUTES, element.name));
    for (name, span) in element.attribute_names().filter(|(name, _)| !options.contains(name)) {
        let error = Diagnostic::new("E0602", span, format!("`<{}>` has no attribute `{name}`", element.name));
        if children.contains(&name) {
            report.push(error.help(format!("write it as an element, `<{name}>`")));
        } else if let Some(meant) = nearest(name, options.iter().copied()) {
            report.push(error.help(format!("did you mean `{meant}`?")));
        }
    }
    for child in element.children.iter().filter(|child| !DRAWING.contains(&child.name)) {
        let message = || format!("`<{}>` does not belong in `<{}>`", child.name, element.name);
        if children.contains(&child.name) {
            if child.name != "component" {
                check(child, report);
            }
        } else if let Some((home, _)) = CHILDREN.iter().find(|row| row.1.contains(&child.name)) {
            report.push(
                Diagnostic::new("E0602", child.span, message())
                    .help(format!("move it into a `<{}>`", if child.name == "map" { "bind" } else { home })),
            );
        } else if let Some(meant) = nearest(child.name, children.iter().copied()) {
            report.push(Diagnostic::new("E0602", child.span, message()).help(format!("did you mean `<{meant}>`?")));
        } else {
            report.push(Diagnostic::new("W0602", child.span, format!("{}, and is ignored", message())));
        }
    }
}
