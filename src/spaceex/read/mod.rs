//! SpaceEx XML and cfg to the syntax tree of a `.hyb` model with the same meaning.
//!
//! The `library` reads components. A `circuit` expands one into instances and wires, `meaning` and
//! `roles` decide how each wire is declared, and `define` writes a definition for each `plan`.

mod behave;
mod cfg;
mod circuit;
mod component;
mod define;
mod lexer;
mod library;
mod meaning;
mod names;
mod nodes;
mod parser;
mod plan;
mod report;
mod roles;
mod schema;
mod surprises;
mod system;
mod usage;
mod xml;

use cfg::Cfg;
use circuit::Circuit;
use library::Library;
use meaning::Meaning;
use plan::Plans;
use report::Report;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::source::{FileId, Sources, Span};
use crate::syntax::tree::{File, Name, Statement};

/// The system that `system` or the cfg names, and the components in it. With neither, every
/// component, as a library. The tree is empty if an error was reported.
pub fn read(
    sources: &Sources,
    xml: FileId,
    cfg: Option<FileId>,
    system: Option<&str>,
    diagnostics: &mut Diagnostics,
) -> File {
    translate(sources, Request { xml, cfg, system, unused: false }, diagnostics)
}

/// As [`read`], but it also keeps the components that the system does not use.
pub fn import(
    sources: &Sources,
    xml: FileId,
    cfg: Option<FileId>,
    system: Option<&str>,
    diagnostics: &mut Diagnostics,
) -> File {
    translate(sources, Request { xml, cfg, system, unused: true }, diagnostics)
}

struct Request<'a> {
    xml: FileId,
    cfg: Option<FileId>,
    system: Option<&'a str>,
    unused: bool,
}

fn translate(sources: &Sources, request: Request, diagnostics: &mut Diagnostics) -> File {
    let mut report = Report::default();
    let statements = statements(sources, &request, &mut report).filter(|_| !report.failed());
    diagnostics.extend(report.diagnostics.into_sorted());
    File { statements: statements.unwrap_or_default(), comments: Vec::new() }
}

fn statements(sources: &Sources, request: &Request, report: &mut Report) -> Option<Vec<Statement>> {
    let cfg = request.cfg.map(|file| Cfg::parse(&sources.file(file).text, file, report)).unwrap_or_default();
    let root = report.ok(xml::parse(&sources.file(request.xml).text, request.xml))?;
    let mut library = Library::new(&root, report);
    if report.failed() {
        return None;
    }
    let id = match (request.system, cfg.single("system", report).map(|entry| entry.value.trimmed())) {
        (Some(name), _) => Some(Name { text: name.into(), span: root.span }),
        (None, Some((name, span))) => Some(Name { text: name.into(), span }),
        (None, None) => request.cfg.map(|_| Name { text: "system".into(), span: root.span }),
    };
    let id = id.map(|id| library.default_system(id, report));
    let (system, others) = match &id {
        Some(id) => {
            (Some(library.load(id, report)?), if request.unused { spare(&mut library, id, report) } else { Vec::new() })
        }
        None => {
            library.elements.clone().iter().for_each(|(id, _)| _ = library.load(id, report));
            (None, library.tops().iter().filter_map(|id| library.load(id, report)).collect())
        }
    };
    let components = library.components;
    drop(root);
    let usages: Vec<_> = components.iter().map(usage::survey).collect();
    let (mut plans, mut closing) = (Plans::default(), Vec::new());
    let mut plan = |circuit, is_system, report: &mut Report| {
        let meaning = Meaning::new(circuit, &usages, report);
        meaning.report_surprises(report);
        plans.add(&meaning, is_system);
    };
    if let Some(system) = system {
        let mut circuit = Circuit::new(&components, system, false);
        if let Some(file) = request.cfg.filter(|_| cfg.all("initially").next().is_none()) {
            let message = "this cfg has no `initially`, so every state is an initial one";
            report.push(Diagnostic::new("W0602", Span::new(file, 0, 0), message));
        }
        closing = system::closing(&cfg, &mut circuit, &usages, report);
        plan(circuit, true, report);
    }
    for top in others {
        plan(Circuit::new(&components, top, true), false, report);
    }
    Some(define::definitions(&plans.list, components, closing))
}

/// The outermost components beside the system. One that cannot be read is left out, with a warning.
fn spare(library: &mut Library, system: &Name, report: &mut Report) -> Vec<usize> {
    let tops = library.tops().into_iter().filter(|id| id.text != system.text);
    let read = tops.filter_map(|id| {
        let mut own = Report::default();
        let component = library.load(&id, &mut own);
        let messages = own.diagnostics.into_sorted();
        if component.is_some() {
            report.diagnostics.extend(messages);
        } else {
            let message = format!("`{}` is left out: the system does not use it, and it cannot be read", id.text);
            let errors = messages.iter().filter(|message| message.is_error()).take(3);
            let warning = Diagnostic::new("W0602", id.span, message);
            report.push(errors.fold(warning, |warning, error| warning.related(error.span, &error.message)));
        }
        component
    });
    read.collect()
}
