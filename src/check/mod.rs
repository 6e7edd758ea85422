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
mod connect;
mod contract;
mod declare;
mod definitions;
mod eval;
mod events;
mod expand;
mod functions;
mod hierarchy;
mod lowering;
mod names;
pub mod program;
mod terms;
mod types;
mod value;
mod variables;
mod wiring;

pub use checker::Observer;
pub use claims::SETTINGS;
pub use functions::FUNCTIONS;

use assemble::Assembled;
use checker::Checker;
use compatibility::Liveness;
use declare::Arguments;
use hierarchy::{Entry, Hierarchy};
use names::Place;
use program::{Item, Program};

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ir::Network;
use crate::source::Span;
use crate::syntax::tree::{Argument, Claim, DefinitionKind, Name, StatementKind};

/// What is asked of a program.
#[derive(Default)]
pub struct Request {
    /// `--system`
    pub system: Option<Name>,
    /// `--set`
    pub overrides: Vec<Argument>,
    /// `--assert`
    pub claims: Vec<(Claim, Span)>,
    /// Whether the program was read from SpaceEx files.
    pub spaceex: bool,
    /// Whether one system's network is wanted. Otherwise every definition in the file is checked.
    pub network: bool,
    /// Whether that network's assertions take in the contracts of its controllers and of the file's.
    /// A file with controllers then needs no system.
    pub contracts: bool,
}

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
        if is_whole && !hierarchy.open && hierarchy.outermost_controllers().next().is_some() {
            checker.start_controllers(&hierarchy, &mut assembled);
        }
        if is_whole && request.has_contracts() {
            checker.state_contracts(&hierarchy, &assembled, &mut library);
        }
        if request.network && !hierarchy.open {
            network =
                Some(Network { doc: program.statement(hierarchy.instances[0].item).doc.clone(), ..assembled.finish() });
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

impl Request {
    fn has_contracts(&self) -> bool {
        self.contracts && self.claims.is_empty()
    }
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

impl<'p> Checker<'p> {
    /// Expands the chosen systems, and with no choice also each definition that they leave unused.
    fn expand_all(&mut self, request: &Request) -> Vec<(Hierarchy<'p>, Assembled)> {
        let definitions = self.top_level();
        let is_system =
            |item: &Item| self.definition(*item).is_some_and(|definition| definition.kind == DefinitionKind::System);
        let chosen = self.choose_systems(definitions.iter().copied().filter(is_system).collect(), request);
        let mut expansions = Vec::new();
        let mut expand = |checker: &mut Self, item, arguments, claims| {
            let assembled = checker.expand(item, arguments, claims);
            let hierarchy = std::mem::take(&mut checker.hierarchy);
            expansions.extend(assembled.map(|assembled| (hierarchy, assembled)));
        };
        chosen.iter().for_each(|item| expand(self, *item, Arguments::System(request.network), &request.claims));
        if !request.spaceex && request.system.is_none() {
            // The later ones tend to hold the earlier ones, which then need no turn of their own.
            for &item in definitions.iter().rev() {
                let is_claimed = request.has_contracts()
                    && self.definition(item).is_some_and(|own| own.kind == DefinitionKind::Controller);
                if !self.used.contains(&item) && (!request.network || is_claimed) {
                    expand(self, item, Arguments::Defaults, &[]);
                }
            }
        }
        if !chosen.is_empty() || !request.network || !expansions.is_empty() {
            self.check_overrides(&chosen);
        }
        expansions
    }

    /// Checks the file's own top level, and returns its definitions.
    fn top_level(&mut self) -> Vec<Item> {
        let mut definitions = Vec::new();
        for (module, file) in self.program.modules.iter().enumerate() {
            for (at, statement) in file.tree.statements.iter().enumerate() {
                let item = Item { module, statement: at };
                match &statement.kind {
                    StatementKind::Use { .. } | StatementKind::Error => {}
                    StatementKind::Definition(_) => definitions.extend(Some(item).filter(|_| module == 0)),
                    StatementKind::Enum { name, variants } if variants.is_empty() && self.diagnostics.errors() == 0 => {
                        self.report(
                            Diagnostic::new("E0211", name.span, format!("`{}` has no variants", name.text))
                                .help("list at least one"),
                        );
                    }
                    StatementKind::Const { .. } | StatementKind::Enum { .. } => drop(self.item(item, statement.span)),
                    _ => {
                        let error = Diagnostic::new(
                            "E0214",
                            statement.span,
                            "this statement cannot stand at the top of a file",
                        );
                        self.report(error.help("put it inside a `system` or a `component`"));
                    }
                }
            }
        }
        definitions
    }

    fn choose_systems(&mut self, systems: Vec<Item>, request: &Request) -> Vec<Item> {
        let names: Vec<&Name> =
            systems.iter().filter_map(|item| self.definition(*item)).map(|definition| &definition.name).collect();
        let list = names.iter().map(|name| name.text.as_str()).collect::<Vec<_>>();
        let error = match (&request.system, &names[..]) {
            (Some(wanted), _) => match list.iter().position(|name| *name == wanted.text) {
                Some(at) => return vec![systems[at]],
                None => Diagnostic::new("E0003", wanted.span, format!("the model has no system `{}`", wanted.text))
                    .note(format!("its systems are: {}", list.join(", ")))
                    .suggest(&wanted.text, list),
            },
            (None, [first, second, ..]) if request.network => {
                Diagnostic::new("E0003", second.span, "the file has several systems")
                    .related(first.span, "the first")
                    .help(format!("choose one with `--system`: {}", list.join(", ")))
            }
            _ => return systems,
        };
        self.report(error);
        Vec::new()
    }

    fn check_overrides(&mut self, systems: &[Item]) {
        let module = &self.program.modules[0];
        let parameters =
            systems.iter().filter_map(|item| self.definition(*item)).flat_map(|definition| &definition.parameters);
        let constants = module.names.iter().filter(|(_, item)| {
            item.is_some_and(|item| matches!(self.program.statement(item).kind, StatementKind::Const { .. }))
        });
        let mut known: Vec<_> = parameters
            .map(|parameter| parameter.name.text.as_str())
            .chain(constants.map(|(name, _)| name.as_str()))
            .collect();
        known.sort_unstable();
        known.dedup();
        for (Argument { name, .. }, _) in self.overrides.clone().into_iter().filter(|(_, used)| !used) {
            let error = Diagnostic::new(
                "E0003",
                name.span,
                format!("`{}` is neither a parameter of the system nor a top-level `const`", name.text),
            );
            let help = match known.len() {
                0 => "this model has nothing to set".into(),
                count => format!(
                    "these can be set: {}{}",
                    known[..count.min(20)].join(", "),
                    if count > 20 { ", ..." } else { "" }
                ),
            };
            self.report(error.help(help).suggest(&name.text, known.iter().copied()));
        }
    }
}
