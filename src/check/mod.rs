//! From syntax trees to a [`Network`]: names, types, expansion and compatibility.
//!
//! A definition is expanded in two passes. `declare` makes the instances and their names, and
//! `behaviour` evaluates the lines. `assemble` then substitutes connections and equations away,
//! and `compatibility` looks for what does not fit.

mod advice;
mod arithmetic;
mod assemble;
mod behaviour;
mod checker;
mod claims;
mod compatibility;
mod conditions;
mod connect;
mod contract;
mod declare;
mod definitions;
mod eval;
mod events;
mod expand;
mod flows;
mod functions;
mod hierarchy;
mod link;
mod lowering;
mod names;
mod placement;
pub mod program;
mod terms;
mod top;
mod transitions;
mod types;
mod value;
mod variables;
mod wiring;

pub use checker::Observer;
pub use claims::SETTINGS;
pub use functions::FUNCTIONS;
pub use top::Request;
pub use types::TYPES;

use checker::Checker;
use compatibility::Liveness;
use hierarchy::Entry;
use names::Place;
use program::Program;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ir::Network;
use crate::source::Span;

/// Reports what is wrong with a program. There is a network if one was asked for and there is no error.
pub fn check(
    program: &Program,
    request: &Request,
    observer: &dyn Observer,
    diagnostics: &mut Diagnostics,
) -> Option<Network> {
    let mut checker = Checker::new(program, &request.overrides, request.spaceex, observer, diagnostics);
    let expansions = checker.expand_all(request);
    observer.expanded(checker.diagnostics);
    let (mut network, mut liveness, mut library) = (None, Liveness::default(), contract::Library::default());
    for (hierarchy, mut assembled) in expansions {
        let found =
            compatibility::examine(&hierarchy, &assembled, &mut liveness, request.spaceex, &|| observer.is_stale());
        found.into_iter().for_each(|diagnostic| checker.report(diagnostic));
        let is_whole = checker.diagnostics.errors() == 0;
        if is_whole && !hierarchy.open {
            checker.finish_system(&hierarchy, &mut assembled);
        }
        if is_whole && request.has_contracts() {
            checker.state_contracts(&hierarchy, &assembled, &mut library);
        }
        if request.network && !hierarchy.open {
            network =
                Some(Network { doc: program.statement(hierarchy.instances[0].item).doc.clone(), ..assembled.network });
        }
    }
    liveness.warnings().for_each(|warning| checker.report(warning));
    if let Some(first) = library.assertions.first() {
        let name = program.modules[0].source.path.file_stem().unwrap_or_default().to_string_lossy().into();
        network
            .get_or_insert(Network { name, span: first.span, ..Network::default() })
            .assertions
            .extend(library.assertions);
    }
    if request.network && network.is_none() && checker.diagnostics.errors() == 0 {
        let error = Diagnostic::new("E0003", Span::new(program.modules[0].file, 0, 0), "the file has no `system`");
        checker.report(error.help("add a `system` that holds an instance of a component"));
    }
    network.filter(|_| checker.diagnostics.errors() == 0)
}

/// The values of the constant or parameter whose name is declared at this place, each with the
/// path of the first instance that has it.
pub fn values_of(program: &Program, declared: Span, observer: &dyn Observer) -> Vec<(String, String)> {
    let mut diagnostics = Diagnostics::default();
    let mut checker = Checker::new(program, &[], false, observer, &mut diagnostics);
    let items = program.modules.iter().flat_map(|module| module.names.values().flatten());
    let top = items
        .into_iter()
        .find(|item| program::declared_name(program.statement(**item)).is_some_and(|name| name.span == declared));
    if let Some(Place::Value(value)) = top.and_then(|item| checker.item(*item, declared)) {
        return value.show().map(|value| (String::new(), value)).into_iter().collect();
    }
    let (mut found, mut seen) = (Vec::new(), rustc_hash::FxHashSet::default());
    for instance in checker.expand_all(&Request::default()).iter().flat_map(|(hierarchy, _)| &hierarchy.instances) {
        if let Some((Entry::Value(value), _)) = instance.names.values().find(|(_, span)| *span == declared) {
            found.extend(
                value.show().filter(|value| seen.insert(value.clone())).map(|value| (instance.path.to_string(), value)),
            );
        }
    }
    found
}
