//! From a path to a checked network, for `.hyb` and SpaceEx alike.

use std::path::{Path, PathBuf};

use crate::check::program::Program;
use crate::check::{self, Request};
use crate::diagnostic::{Diagnostic, Diagnostics, nearest};
use crate::ir::Network;
use crate::source::{FileId, Sources, Span, World, decode, why_unread};
use crate::spaceex;
use crate::syntax::tree::{Argument, Name};
use crate::syntax::{parse, parse_claim, parse_expression};

/// What selects and varies the model.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub cfg: Option<PathBuf>,
    pub system: Option<String>,
    /// Each `NAME=VALUE`.
    pub overrides: Vec<String>,
    pub claims: Vec<String>,
    /// Whether the controllers' contracts are wanted among the assertions.
    pub contracts: bool,
}

pub struct Loaded {
    pub sources: Sources,
    pub diagnostics: Vec<Diagnostic>,
    /// There is one if it was asked for and there is no error.
    pub network: Option<Network>,
}

/// The files of a model.
pub enum Input {
    Hyb(FileId),
    SpaceEx { xml: FileId, cfg: Option<FileId> },
}

/// Checks every definition in a file.
pub fn check(world: &dyn World, path: &Path, selection: &Selection) -> Loaded {
    run(world, path, selection, false)
}

/// Checks one system, and gives its network.
pub fn network(world: &dyn World, path: &Path, selection: &Selection) -> Loaded {
    run(world, path, selection, true)
}

fn run(world: &dyn World, path: &Path, selection: &Selection, network: bool) -> Loaded {
    let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
    let network = open(world, path, selection.cfg.as_deref(), &mut sources)
        .map_err(|error| diagnostics.push(error))
        .ok()
        .and_then(|input| {
            let (file, tree) = match input {
                Input::Hyb(file) => (file, parse(file, &sources.file(file).text, &mut diagnostics)),
                Input::SpaceEx { xml, cfg: None } if network && selection.system.is_none() => {
                    let message =
                        "this model has no cfg, so nothing says which component is the system or where it starts";
                    let error = Diagnostic::new("E0605", Span::new(xml, 0, 0), message);
                    diagnostics.push(error.help("give one with `--cfg`, or use `--system` to start in every state"));
                    return None;
                }
                Input::SpaceEx { xml, cfg } => {
                    (xml, spaceex::read(&sources, xml, cfg, selection.system.as_deref(), &mut diagnostics))
                }
            };
            let spaceex = matches!(input, Input::SpaceEx { .. });
            if spaceex && diagnostics.errors() > 0 {
                return None;
            }
            let program = Program::load(world, &mut sources, file, tree, &mut diagnostics);
            let request = Request { spaceex, network, ..request(selection, !spaceex, &mut sources, &mut diagnostics) };
            check::check(&program, &request, &(), &mut diagnostics)
        });
    Loaded { sources, diagnostics: diagnostics.into_sorted(), network }
}

/// Reads a model, and for SpaceEx its cfg: the one given, else the one with the same stem, else
/// the only one in the folder.
pub fn open(world: &dyn World, path: &Path, cfg: Option<&Path>, sources: &mut Sources) -> Result<Input, Diagnostic> {
    let file = read(world, path, sources)?;
    let (start, has) = (Span::new(file, 0, 0), |path: &Path, wanted: &str| {
        path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
    });
    if has(path, "cfg") {
        return Err(Diagnostic::new("E0002", start, "this is a SpaceEx configuration, not a model")
            .help("give the `.xml` file, and this one after `--cfg`"));
    }
    if !has(path, "xml") && !sources.file(file).text.trim_start().starts_with('<') {
        return match cfg {
            Some(_) => Err(Diagnostic::new("E0002", start, "`--cfg` goes with a SpaceEx model only")
                .help("a `.hyb` system has `init`, `assert` and `settings` instead")),
            None => Ok(Input::Hyb(file)),
        };
    }
    let mut candidates =
        cfg.map_or_else(|| world.list(path.parent().unwrap_or(Path::new(""))), |cfg| vec![cfg.to_path_buf()]);
    if cfg.is_none() {
        candidates.retain(|other| {
            has(other, "cfg") && !other.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"))
        });
        if let Some(at) = candidates.iter().position(|other| other.file_stem() == path.file_stem()) {
            candidates = vec![candidates.swap_remove(at)];
        }
    }
    match &candidates[..] {
        [] => Ok(Input::SpaceEx { xml: file, cfg: None }),
        [only] => Ok(Input::SpaceEx { xml: file, cfg: Some(read(world, only, sources)?) }),
        several => {
            let names: Vec<_> = several.iter().take(8).map(|path| path.display().to_string()).collect();
            Err(Diagnostic::new("E0002", start, "several cfg files lie beside this model, and none has its name")
                .help(format!("choose one with `--cfg`: {}", names.join(", "))))
        }
    }
}

/// Adds a file to the sources. One that cannot be read is added empty, for the error to point at.
pub fn read(world: &dyn World, path: &Path, sources: &mut Sources) -> Result<FileId, Diagnostic> {
    match world.read(path).map_err(why_unread).and_then(decode) {
        Ok(text) => Ok(sources.add(path, text)),
        Err(why) => {
            let start = Span::new(sources.add(path, String::new()), 0, 0);
            let error = Diagnostic::new("E0001", start, format!("cannot read `{}`: {why}", path.display()));
            Err(match meant(world, path) {
                Some(other) => error.help(format!("did you mean `{}`?", other.display())),
                None => error,
            })
        }
    }
}

/// The file that a path to none may have been meant for: one that adds the extension, or else a near one.
fn meant(world: &dyn World, path: &Path) -> Option<PathBuf> {
    let (name, others) = (path.file_name()?.to_str()?, world.list(path.parent()?));
    let names: Vec<_> = others.iter().filter_map(|other| other.file_name()?.to_str()).collect();
    let completed = [".hyb", ".xml", ".cfg"].map(|extension| format!("{name}{extension}"));
    let completed = completed.iter().map(String::as_str).find(|name| names.contains(name));
    let alike = names.iter().copied().filter(|other| Path::new(other).extension() == path.extension());
    completed.or_else(|| nearest(name, alike)).filter(|_| !names.contains(&name)).map(|name| path.with_file_name(name))
}

/// Parses the options' texts, each as a file of its own.
fn request(selection: &Selection, with_system: bool, sources: &mut Sources, diagnostics: &mut Diagnostics) -> Request {
    let mut request = Request { contracts: selection.contracts, ..Request::default() };
    if let Some(system) = selection.system.as_ref().filter(|_| with_system) {
        request.system = Some(Name {
            text: system.into(),
            span: Span::new(sources.add("--system", system.clone()), 0, system.len()),
        });
    }
    for text in &selection.overrides {
        let file = sources.add("--set", text.clone());
        let Some((name, value)) = text.split_once('=').filter(|(name, _)| !name.trim().is_empty()) else {
            diagnostics.push(
                Diagnostic::new("E0003", Span::new(file, 0, text.len()), "`--set` takes NAME=VALUE")
                    .help("write it as in `--set high=8.1`"),
            );
            continue;
        };
        let value = parse_expression(file, &(" ".repeat(name.len() + 1) + value), diagnostics);
        let name = Name { text: name.trim().trim_matches('`').into(), span: Span::new(file, 0, name.len()) };
        request.overrides.extend(value.map(|value| Argument { name, value }));
    }
    for text in &selection.claims {
        let file = sources.add("--assert", text.clone());
        request
            .claims
            .extend(parse_claim(file, text, diagnostics).map(|claim| (claim, Span::new(file, 0, text.len()))));
    }
    request
}
