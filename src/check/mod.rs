//! From syntax trees to a [`Network`]: names, types, expansion and compatibility.
//!
//! A definition is expanded in two passes. `declare` makes the instances and their names, and
//! `behaviour` evaluates the lines. `assemble` then substitutes connections and equations away,
//! and `compatibility` looks for what does not fit.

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
mod names;
pub mod program;
mod types;
mod value;
mod variables;
mod wiring;

use checker::Checker;
use compatibility::Liveness;
use declare::Arguments;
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
}

/// Reports what is wrong with a program. There is a network if one was asked for and there is no error.
pub fn check(program: &Program, request: &Request, diagnostics: &mut Diagnostics) -> Option<Network> {
    let mut checker = Checker::new(program, &request.overrides, request.spaceex, diagnostics);
    let definitions = checker.top_level();
    let is_system =
        |item: &Item| checker.definition(*item).is_some_and(|definition| definition.kind == DefinitionKind::System);
    let systems: Vec<_> = definitions.iter().copied().filter(is_system).collect();
    let chosen = checker.choose_systems(systems, request);
    let (mut network, mut liveness) = (None, Liveness::default());
    for &item in &chosen {
        network = checker.expand(item, Arguments::System(request.network), &request.claims).map(|assembled| Network {
            doc: program.statement(item).doc.clone(),
            ..checker.conclude(assembled, request, &mut liveness)
        });
    }
    if !request.network && !request.spaceex && request.system.is_none() {
        // The later ones tend to hold the earlier ones, which then need no turn of their own.
        for &item in definitions.iter().rev() {
            if !checker.used.contains(&item) {
                checker
                    .expand(item, Arguments::Defaults, &[])
                    .map(|assembled| checker.conclude(assembled, request, &mut liveness));
            }
        }
    }
    liveness.warnings().for_each(|warning| checker.report(warning));
    if !chosen.is_empty() || !request.network {
        checker.check_overrides(&chosen);
    }
    network.filter(|_| request.network && checker.diagnostics.errors() == 0)
}

impl Checker<'_> {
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
            (None, []) if request.network && self.diagnostics.errors() == 0 => {
                Diagnostic::new("E0003", Span::new(self.program.modules[0].file, 0, 0), "the file has no `system`")
                    .help("add a `system` that holds an instance of a component")
            }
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
        let known: Vec<_> = parameters
            .map(|parameter| parameter.name.text.as_str())
            .chain(constants.map(|(name, _)| name.as_str()))
            .collect();
        for (Argument { name, .. }, _) in self.overrides.clone().into_iter().filter(|(_, used)| !used) {
            let error = Diagnostic::new(
                "E0003",
                name.span,
                format!("`{}` is neither a parameter of the system nor a top-level `const`", name.text),
            );
            self.report(error.suggest(&name.text, known.iter().copied()));
        }
    }

    fn conclude(&mut self, assembled: assemble::Assembled, request: &Request, liveness: &mut Liveness) -> Network {
        if let Some(controller) =
            self.hierarchy.instances.iter().find(|instance| request.network && instance.in_controller)
        {
            let error = Diagnostic::new(
                "E0004",
                controller.span,
                "a system that holds a controller can be checked, but not yet composed or verified",
            );
            self.report(error.help("model the closed loop with `component`"));
        }
        let found = compatibility::examine(&self.hierarchy, &assembled, liveness, request.spaceex);
        found.into_iter().for_each(|diagnostic| self.report(diagnostic));
        assembled.finish()
    }
}
