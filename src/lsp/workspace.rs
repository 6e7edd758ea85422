//! The open documents, laid over the disk.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use serde_json::Value;
use tempfile::TempDir;

use super::position::{Lines, path_of, uri_of};
use crate::check::program::{Program, STANDARD_FOLDER, STANDARD_LIBRARY};
use crate::diagnostic::Diagnostics;
use crate::disk::Disk;
use crate::source::{Sources, World};
use crate::syntax::parse;

/// How many entries of the workspace's folders are looked at in a search for models.
const MOST_ENTRIES: usize = 100_000;

#[derive(Clone)]
pub struct Document {
    /// As the editor spells it.
    pub uri: String,
    pub version: Value,
    pub text: Arc<String>,
}

/// Cloning it takes a cheap snapshot.
#[derive(Clone, Default)]
pub struct Workspace {
    pub documents: BTreeMap<PathBuf, Document>,
    pub folders: Vec<PathBuf>,
    /// A copy of the standard library for the editor to open, made when it is first needed.
    standard: Arc<OnceLock<Option<TempDir>>>,
}

/// A file and those that it uses, parsed.
pub struct Parsed {
    pub sources: Sources,
    pub program: Program,
    pub diagnostics: Diagnostics,
    /// Every path that was asked for, whether or not it was there.
    pub wanted: Vec<PathBuf>,
}

struct Overlay<'w> {
    workspace: &'w Workspace,
    wanted: RefCell<Vec<PathBuf>>,
}

impl World for Overlay<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        self.wanted.borrow_mut().push(path.into());
        // Behind a byte-order mark, the text is decoded exactly as the editor has it.
        let standard = STANDARD_LIBRARY
            .iter()
            .find(|(name, _)| path == Path::new(STANDARD_FOLDER).join(name).with_extension("hyb"));
        self.workspace.documents.get(path).map_or_else(
            || standard.map_or_else(|| Disk.read(path), |(_, text)| Ok(text.as_bytes().to_vec())),
            |document| Ok(["\u{FEFF}", document.text.as_str()].concat().into_bytes()),
        )
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        self.workspace.models_in(folder)
    }
}

impl Workspace {
    /// Applies the `contentChanges` of a notification, all or none.
    pub fn change(&mut self, path: &Path, version: &Value, changes: &[Value]) -> Option<()> {
        let document = self.documents.get_mut(path)?;
        let mut text = String::clone(&document.text);
        for change in changes {
            let range =
                if change["range"].is_null() { 0..text.len() } else { Lines::new(&text).offsets(&change["range"])? };
            text.replace_range(range, change["text"].as_str()?);
        }
        (document.text, document.version) = (Arc::new(text), version.clone());
        Some(())
    }

    pub fn parse(&self, path: &Path) -> Parsed {
        let overlay = Overlay { workspace: self, wanted: RefCell::default() };
        let (mut sources, mut diagnostics) = (Sources::default(), Diagnostics::default());
        let file = crate::load::read(&overlay, path, &mut sources)
            .map_err(|error| diagnostics.push(error))
            .unwrap_or_default();
        let tree = parse(file, &sources.file(file).text, &mut diagnostics);
        let program = Program::load(&overlay, &mut sources, file, tree, &mut diagnostics);
        Parsed { sources, program, diagnostics, wanted: overlay.wanted.into_inner() }
    }

    /// The `.hyb` files in one folder, saved or not.
    pub fn models_in(&self, folder: &Path) -> Vec<PathBuf> {
        let mut paths = Disk.list(folder);
        paths.extend(self.documents.keys().filter(|path| path.parent() == Some(folder)).cloned());
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "hyb"));
        paths.sort();
        paths.dedup();
        paths
    }

    /// The open documents, the models beside them and those in the workspace's folders, whose text
    /// holds `word`.
    pub fn models_with(&self, word: &str) -> Vec<PathBuf> {
        let mut found: Vec<_> = self
            .documents
            .keys()
            .flat_map(|path| self.models_in(path.parent().unwrap_or(path)).into_iter().chain([path.clone()]))
            .collect();
        let (mut folders, mut seen) = (self.folders.clone(), 0);
        while let Some(folder) = folders.pop().filter(|_| seen < MOST_ENTRIES) {
            for entry in std::fs::read_dir(folder).into_iter().flatten().flatten().inspect(|_| seen += 1) {
                let name = entry.file_name().to_string_lossy().into_owned();
                if name.ends_with(".hyb") {
                    found.push(entry.path());
                } else if entry.file_type().is_ok_and(|kind| kind.is_dir())
                    && !name.starts_with('.')
                    && name != "target"
                    && name != "node_modules"
                {
                    folders.push(entry.path());
                }
            }
        }
        found.sort();
        found.dedup();
        let (overlay, word) = (Overlay { workspace: self, wanted: RefCell::default() }, word.to_lowercase());
        found.retain(|path| {
            overlay
                .read(path)
                .ok()
                .and_then(|bytes| crate::source::decode(bytes).ok())
                .is_some_and(|text| text.to_lowercase().contains(&word))
        });
        found
    }

    pub fn uri(&self, path: &Path) -> String {
        match (self.documents.get(path), path.strip_prefix(STANDARD_FOLDER)) {
            (Some(document), _) => document.uri.clone(),
            (_, Ok(name)) => uri_of(
                &self
                    .standard
                    .get_or_init(copy_standard_library)
                    .as_ref()
                    .map_or(path.into(), |folder| folder.path().join(name)),
            ),
            _ => uri_of(path),
        }
    }

    /// Whether a path is part of the standard library, or of its copy.
    pub fn is_standard(&self, path: &Path) -> bool {
        path.starts_with(STANDARD_FOLDER)
            || self.standard.get().and_then(Option::as_ref).is_some_and(|folder| path.starts_with(folder.path()))
    }

    /// The path that a request's `textDocument` names.
    pub fn path(params: &Value) -> Option<PathBuf> {
        params["textDocument"]["uri"].as_str().map(path_of)
    }

    /// Removes the copy of the standard library now, since another thread may hold a snapshot to the end.
    pub fn remove_copies(&self) {
        self.standard.get().into_iter().flatten().for_each(|folder| drop(std::fs::remove_dir_all(folder.path())));
    }
}

fn copy_standard_library() -> Option<TempDir> {
    let folder = tempfile::Builder::new().prefix("hyb-std-").tempdir().ok()?;
    for (name, text) in STANDARD_LIBRARY {
        let path = folder.path().join(name).with_extension("hyb");
        let mut permissions = std::fs::write(&path, text).and_then(|()| std::fs::metadata(&path)).ok()?.permissions();
        permissions.set_readonly(cfg!(unix));
        std::fs::set_permissions(&path, permissions).ok()?;
    }
    Some(folder)
}
