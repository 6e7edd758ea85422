//! The top level of a file, and which of its definitions are expanded.

use super::assemble::Assembled;
use super::checker::Checker;
use super::declare::Arguments;
use super::hierarchy::Hierarchy;
use super::program::Item;
use crate::diagnostic::Diagnostic;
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

impl Request {
    pub(super) fn has_contracts(&self) -> bool {
        self.contracts && self.claims.is_empty()
    }
}

impl<'p> Checker<'p> {
    /// Expands the chosen systems, and with no choice also each definition that they leave unused.
    pub(super) fn expand_all(&mut self, request: &Request) -> Vec<(Hierarchy<'p>, Assembled)> {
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
