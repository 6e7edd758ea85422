//! A model's files, and what each name at the top of a file refers to.

use std::collections::hash_map::Entry;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use smol_str::SmolStr;

use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::source::{FileId, SourceFile, Sources, Span, World, decode, why_unread};
use crate::syntax::parse;
use crate::syntax::tree::{File, Name, Statement, StatementKind};

/// The standard library's modules, by name.
pub const STANDARD_LIBRARY: &[(&str, &str)] = &[
    ("linear", include_str!("../../stdlib/linear.hyb")),
    ("plants", include_str!("../../stdlib/plants.hyb")),
    ("sensors", include_str!("../../stdlib/sensors.hyb")),
    ("sources", include_str!("../../stdlib/sources.hyb")),
    ("switching", include_str!("../../stdlib/switching.hyb")),
    ("timing", include_str!("../../stdlib/timing.hyb")),
];

/// The folder that the standard library appears to lie in.
pub const STANDARD_FOLDER: &str = "<std>";

/// More files than this can only come from a loop of links.
const MOST_MODULES: usize = 10_000;

/// A top-level statement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Item {
    pub module: usize,
    pub statement: usize,
}

pub struct Module {
    pub source: Arc<SourceFile>,
    pub file: FileId,
    pub tree: File,
    /// What it declares and imports. `None` stands for an import that failed.
    pub names: FxHashMap<SmolStr, Option<Item>>,
    /// The enums in scope that have a variant of each name.
    pub variants: FxHashMap<SmolStr, Vec<Item>>,
}

/// A file and all that it uses. Module 0 is that file. Modules may use one another in a cycle.
pub struct Program {
    pub modules: Vec<Module>,
}

/// The name that a top-level statement declares.
pub fn declared_name(statement: &Statement) -> Option<&Name> {
    match &statement.kind {
        StatementKind::Const { name, .. } | StatementKind::Enum { name, .. } => Some(name),
        StatementKind::Definition(definition) => Some(&definition.name),
        _ => None,
    }
}

pub fn declared_twice(name: &Name, first: Span) -> Diagnostic {
    let error = Diagnostic::new("E0202", name.span, format!("`{}` is declared twice", name.text));
    if first == name.span {
        return error
            .label("in each round of the loop")
            .help("declare a vector or an array of instances outside the loop");
    }
    error.label("declared again here").related(first, "first declared here").help("rename one of them")
}

/// Whether the text of a statement that did not parse holds this name.
pub fn holds_word(text: &str, name: &str) -> bool {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name)
}

/// The module of the standard library that has a component of this name.
pub fn standard_module(name: &str) -> Option<&'static str> {
    let declares = |text: &str| {
        text.split("\ncomponent ").skip(1).any(|rest| holds_word(rest.split(['(', '{']).next().unwrap_or(""), name))
    };
    STANDARD_LIBRARY.iter().find(|(_, text)| declares(text)).map(|(module, _)| *module)
}

impl Module {
    fn new(sources: &Sources, file: FileId, tree: File, index: usize, diagnostics: &mut Diagnostics) -> Self {
        let mut names = FxHashMap::default();
        for (at, statement) in tree.statements.iter().enumerate() {
            let Some(name) = declared_name(statement) else { continue };
            let item = names.entry(name.text.clone()).or_insert(Some(Item { module: index, statement: at }));
            if let Some(first) = item
                .filter(|item| item.statement != at)
                .and_then(|item| declared_name(&tree.statements[item.statement]))
            {
                diagnostics.push(declared_twice(name, first.span));
            }
        }
        Self { source: sources.file(file).clone(), file, tree, names, variants: FxHashMap::default() }
    }

    /// Whether a statement that did not parse might have declared this name.
    pub fn may_have_lost(&self, name: &str) -> bool {
        let broken = self.tree.statements.iter().filter(|statement| matches!(statement.kind, StatementKind::Error));
        broken
            .filter_map(|statement| self.source.text.get(statement.span.range()))
            .any(|text| holds_word(text.split('{').next().unwrap_or(text), name))
    }
}

impl Program {
    /// Reads what `tree`, the content of `file`, uses, directly or not.
    pub fn load(
        world: &dyn World,
        sources: &mut Sources,
        file: FileId,
        tree: File,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let mut modules = vec![Module::new(sources, file, tree, 0, diagnostics)];
        let mut by_path = FxHashMap::from_iter([(normalised(&modules[0].source.path), 0)]);
        let mut imports = Vec::new();
        for user in 0.. {
            let Some(module) = modules.get(user) else { break };
            let uses = module.tree.statements.iter().filter_map(|statement| match &statement.kind {
                StatementKind::Use { module: path, names } => {
                    Some((module_path(&module.source.path, path), path.clone(), names.clone()))
                }
                _ => None,
            });
            for (path, written, names) in uses.collect::<Vec<_>>() {
                let used = match by_path.entry(path) {
                    Entry::Occupied(known) => Some(*known.get()),
                    Entry::Vacant(new) => match read_module(world, new.key(), &written, modules.len()) {
                        Ok(text) => {
                            let file = sources.add(new.key(), text);
                            let tree = parse(file, &sources.file(file).text, diagnostics);
                            modules.push(Module::new(sources, file, tree, modules.len(), diagnostics));
                            Some(*new.insert(modules.len() - 1))
                        }
                        Err(error) => {
                            diagnostics.push(error);
                            None
                        }
                    },
                };
                imports.extend(names.into_iter().map(|name| (user, used, name)));
            }
        }
        let mut program = Self { modules };
        let items: Vec<_> =
            imports.iter().map(|(_, used, name)| program.exported((*used)?, name, diagnostics)).collect();
        for ((user, _, name), item) in imports.into_iter().zip(items) {
            let first = *program.modules[user].names.entry(name.text.clone()).or_insert(item);
            if let Some(first) = first
                .filter(|first| item.is_some_and(|item| item != *first))
                .and_then(|first| declared_name(program.statement(first)))
            {
                diagnostics.push(declared_twice(&name, first.span));
            }
        }
        (0..program.modules.len()).for_each(|module| program.index_variants(module));
        program
    }

    pub fn statement(&self, item: Item) -> &Statement {
        &self.modules[item.module].tree.statements[item.statement]
    }

    fn exported(&self, index: usize, name: &Name, diagnostics: &mut Diagnostics) -> Option<Item> {
        let module = &self.modules[index];
        let item = module.names.get(&name.text).copied().flatten();
        if item.is_none() && !module.may_have_lost(&name.text) {
            let error =
                Diagnostic::new("E0201", name.span, format!("`{}` declares no `{}`", module.source.name(), name.text));
            diagnostics.push(match standard_module(&name.text) {
                Some(library) => error.help(format!("write `use std.{library}.{};`", name.text)),
                None => error.suggest(&name.text, module.names.keys().map(SmolStr::as_str)),
            });
        }
        item
    }

    fn index_variants(&mut self, module: usize) {
        let mut variants: FxHashMap<SmolStr, Vec<Item>> = FxHashMap::default();
        for item in self.modules[module].names.values().flatten() {
            if let StatementKind::Enum { variants: names, .. } = &self.statement(*item).kind {
                names.iter().for_each(|name| variants.entry(name.text.clone()).or_default().push(*item));
            }
        }
        for items in variants.values_mut() {
            items.sort_by_key(|item| (item.module, item.statement));
            items.dedup();
        }
        self.modules[module].variants = variants;
    }
}

/// The file that a `use` in `user` names.
pub fn module_path(user: &Path, module: &[Name]) -> PathBuf {
    let (mut path, rest) = match module {
        [first, rest @ ..] if first.text == "std" => (PathBuf::from(STANDARD_FOLDER), rest),
        _ => (user.parent().unwrap_or(Path::new("")).to_path_buf(), module),
    };
    path.extend(rest.iter().map(|name| name.text.as_str()));
    path.as_mut_os_string().push(".hyb");
    normalised(&path)
}

/// The path without `.`, and without `..` where it follows a folder.
pub fn normalised(path: &Path) -> PathBuf {
    let mut clean = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if matches!(clean.components().next_back(), Some(Component::Normal(_))) => {
                clean.pop();
            }
            other => clean.push(other),
        }
    }
    clean
}

fn read_module(world: &dyn World, path: &Path, written: &[Name], loaded: usize) -> Result<String, Diagnostic> {
    let (first, last) = (&written[0], &written[written.len() - 1]);
    if loaded >= MOST_MODULES {
        return Err(Diagnostic::new("E0010", last.span, format!("the model uses more than {MOST_MODULES} files")));
    }
    if first.text == "std" {
        let found = STANDARD_LIBRARY.iter().find(|(name, _)| written.len() == 2 && *name == last.text);
        return found.map(|(_, text)| text.to_string()).ok_or_else(|| {
            let names = STANDARD_LIBRARY.iter().map(|(name, _)| *name);
            Diagnostic::new("E0203", last.span, format!("the standard library has no module `{}`", last.text))
                .note(format!("its modules are {}", names.clone().collect::<Vec<_>>().join(", ")))
                .suggest(&last.text, names)
        });
    }
    let problem = |why: String| Diagnostic::new("E0203", last.span, format!("cannot read `{}`: {why}", path.display()));
    let bytes = world.read(path).map_err(|error| {
        let others = world.list(path.parent().unwrap_or(Path::new("")));
        let stems = others
            .iter()
            .filter(|other| other.extension().is_some_and(|extension| extension == "hyb"))
            .filter_map(|other| other.file_stem()?.to_str());
        problem(why_unread(error))
            .help("`use a.b.Name;` reads `a/b.hyb`, beside the file that it stands in")
            .suggest(&last.text, stems)
    })?;
    decode(bytes).map_err(problem)
}
