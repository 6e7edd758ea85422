//! The server's state: which message does what, and what has been published.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use lsp_server::ErrorCode;
use serde_json::{Value, json};

use super::checking::{Checker, Finding, Findings};
use super::position::{Lines, path_of};
use super::transport::{self, Refusal};
use super::workspace::{Document, Workspace};
use super::{completion, describe, navigation, symbols};
use crate::diagnostic::Diagnostics;
use crate::source::FileId;

/// How long early results wait for the complete ones, so that warnings do not flicker.
const GRACE: Duration = Duration::from_millis(100);

pub struct Server {
    workspace: Workspace,
    checker: Checker,
    /// The latest findings of each open document.
    findings: BTreeMap<PathBuf, Findings>,
    /// The documents whose findings are out of date, the last edited first.
    dirty: Vec<PathBuf>,
    is_scheduled: bool,
    /// Early findings, and when to publish them.
    early: Option<(Findings, Instant)>,
    can_watch: bool,
    is_started: bool,
    is_shut_down: bool,
}

/// Runs a handler, and turns a panic into a refusal.
fn guarded(handler: impl FnOnce() -> Result<Value, Refusal>) -> Result<Value, Refusal> {
    catch_unwind(AssertUnwindSafe(handler))
        .unwrap_or_else(|_| Err(Refusal(ErrorCode::InternalError, "this is a fault in hyb; please report it".into())))
}

impl Server {
    pub fn new(checker: Checker) -> Self {
        Self {
            workspace: Workspace::default(),
            checker,
            findings: BTreeMap::new(),
            dirty: Vec::new(),
            is_scheduled: true,
            early: None,
            can_watch: false,
            is_started: false,
            is_shut_down: false,
        }
    }

    pub fn is_shut_down(&self) -> bool {
        self.is_shut_down
    }

    /// Handles a message. False if it ends the server.
    pub fn receive(&mut self, message: Value) -> bool {
        let params = &message["params"];
        match (message["method"].as_str(), message.get("id")) {
            (Some("exit"), _) => return false,
            (Some(method), Some(id)) => transport::respond(id, guarded(|| self.request(method, params))),
            (Some(method), None) => {
                drop(guarded(|| self.notification(method, params).map(|()| Value::Null).ok_or_else(Refusal::invalid)))
            }
            (None, _) if message.get("result").or(message.get("error")).is_some() => {}
            (None, _) => transport::respond(
                &message["id"],
                Err(Refusal(ErrorCode::InvalidRequest, "a message needs a `method`".into())),
            ),
        }
        true
    }

    pub fn refuse(&self, why: &str) -> bool {
        transport::respond(&Value::Null, Err(Refusal(ErrorCode::ParseError, why.into())));
        true
    }

    fn request(&mut self, method: &str, params: &Value) -> Result<Value, Refusal> {
        let workspace = &self.workspace;
        match method {
            "initialize" => Ok(self.initialize(params)),
            _ if !self.is_started => {
                Err(Refusal(ErrorCode::ServerNotInitialized, "`initialize` must come first".into()))
            }
            _ if self.is_shut_down => Err(Refusal(ErrorCode::InvalidRequest, "the server is shutting down".into())),
            "shutdown" => {
                self.is_shut_down = true;
                Ok(Value::Null)
            }
            "textDocument/hover" => navigation::at_cursor(workspace, params, describe::hover),
            "textDocument/completion" => navigation::at_cursor(workspace, params, completion::complete),
            "textDocument/definition" => navigation::at_cursor(workspace, params, navigation::definition),
            "textDocument/references" => navigation::at_cursor(workspace, params, navigation::references),
            "textDocument/prepareRename" => navigation::at_cursor(workspace, params, navigation::prepare_rename),
            "textDocument/rename" => navigation::at_cursor(workspace, params, navigation::rename),
            "textDocument/documentSymbol" => {
                Ok(symbols::of_document(workspace, &Workspace::path(params).ok_or_else(Refusal::invalid)?))
            }
            "workspace/symbol" => {
                Ok(symbols::of_workspace(workspace, params["query"].as_str().ok_or_else(Refusal::invalid)?))
            }
            "textDocument/formatting" => self.format(params).ok_or_else(Refusal::invalid),
            "textDocument/codeAction" => self.actions(params).ok_or_else(Refusal::invalid),
            _ => Err(Refusal(ErrorCode::MethodNotFound, format!("`{method}` is not supported"))),
        }
    }

    fn initialize(&mut self, params: &Value) -> Value {
        let folders = params["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        self.workspace.folders = folders
            .chain([&params["rootUri"]])
            .filter_map(Value::as_str)
            .map(path_of)
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        self.can_watch = params["capabilities"]["workspace"]["didChangeWatchedFiles"]["dynamicRegistration"] == true;
        self.is_started = true;
        json!({
            "serverInfo": {"name": "hyb", "version": env!("CARGO_PKG_VERSION")},
            "capabilities": {
                "positionEncoding": "utf-16",
                "textDocumentSync": {"openClose": true, "change": 2, "save": true},
                "hoverProvider": true,
                "completionProvider": {"triggerCharacters": [".", "(", ">"]},
                "definitionProvider": true,
                "referencesProvider": true,
                "renameProvider": {"prepareProvider": true},
                "documentSymbolProvider": true,
                "workspaceSymbolProvider": true,
                "documentFormattingProvider": true,
                "codeActionProvider": {"codeActionKinds": ["quickfix"]},
            },
        })
    }

    fn notification(&mut self, method: &str, params: &Value) -> Option<()> {
        let document = &params["textDocument"];
        match method {
            "initialized" if self.can_watch => {
                let watch = json!({"id": "models", "method": "workspace/didChangeWatchedFiles", "registerOptions": {"watchers": [{"globPattern": "**/*.hyb"}]}});
                transport::send(lsp_server::Request::new(
                    0.into(),
                    "client/registerCapability".into(),
                    json!({"registrations": [watch]}),
                ));
                return Some(());
            }
            "workspace/didChangeWatchedFiles" => {
                params["changes"]
                    .as_array()?
                    .iter()
                    .filter_map(|change| change["uri"].as_str())
                    .for_each(|uri| self.touch(&path_of(uri)));
                return Some(());
            }
            "textDocument/didOpen" => {
                let opened = Document {
                    uri: document["uri"].as_str()?.into(),
                    version: document["version"].clone(),
                    text: Arc::new(document["text"].as_str()?.into()),
                };
                self.workspace.documents.insert(Workspace::path(params)?, opened);
            }
            "textDocument/didChange" => self.workspace.change(
                &Workspace::path(params)?,
                &document["version"],
                params["contentChanges"].as_array()?,
            )?,
            "textDocument/didClose" => {
                let path = Workspace::path(params)?;
                let old = self.findings.remove(&path);
                self.publish(
                    old.iter()
                        .flat_map(|old| &old.list)
                        .map(|finding| finding.path.clone())
                        .chain([path.clone()])
                        .collect(),
                );
                self.workspace.documents.remove(&path);
            }
            "textDocument/didSave" => {}
            _ => return None,
        }
        self.touch(&Workspace::path(params)?);
        Some(())
    }

    /// Marks a file, and every open document that uses it, to be checked again.
    fn touch(&mut self, path: &Path) {
        self.checker.cancel();
        let users = self
            .findings
            .values()
            .filter(|findings| findings.wanted.iter().any(|wanted| wanted == path))
            .map(|findings| findings.root.clone());
        let mut seen = BTreeSet::new();
        let roots = std::iter::once(path.to_path_buf()).chain(users).chain(std::mem::take(&mut self.dirty));
        self.dirty =
            roots.filter(|root| self.workspace.documents.contains_key(root) && seen.insert(root.clone())).collect();
        (self.is_scheduled, self.early) = (false, None);
    }

    /// Does what waits for a pause in the messages.
    pub fn idle(&mut self) {
        if !std::mem::replace(&mut self.is_scheduled, true) {
            self.checker.check(&self.workspace, self.dirty.clone());
        }
        if let Some((findings, _)) = self.early.take_if(|(_, due)| *due <= Instant::now()) {
            self.adopt(findings);
        }
    }

    /// How long to wait for a message before [`Server::idle`] has work again.
    pub fn patience(&self) -> Duration {
        self.early.as_ref().map_or(Duration::from_secs(3600), |(_, due)| due.saturating_duration_since(Instant::now()))
    }

    pub fn take(&mut self, findings: Findings) -> bool {
        if findings.generation != self.checker.generation() {
            return true;
        }
        let due = self.early.take().map_or_else(|| Instant::now() + GRACE, |(_, due)| due);
        if findings.is_complete {
            self.dirty.retain(|root| *root != findings.root);
            self.adopt(findings);
        } else if !findings.list.is_empty() {
            self.early = Some((findings, due));
        }
        true
    }

    fn adopt(&mut self, findings: Findings) {
        let mut paths: BTreeSet<_> =
            findings.list.iter().map(|finding| finding.path.clone()).chain([findings.root.clone()]).collect();
        let old = self.findings.insert(findings.root.clone(), findings);
        paths.extend(old.into_iter().flat_map(|old| old.list).map(|finding| finding.path));
        self.publish(paths);
    }

    /// What the open documents have found in a file, each thing once. Findings that are known to be
    /// out of date are left out.
    fn found_in(&self, path: &Path) -> Vec<&Finding> {
        let is_current = |findings: &&Findings| {
            findings.generation == self.checker.generation() || !self.dirty.contains(&findings.root)
        };
        let mut seen = BTreeSet::new();
        let all = self
            .findings
            .values()
            .filter(is_current)
            .flat_map(|findings| &findings.list)
            .filter(|finding| finding.path == path);
        let key = |found: &Value| {
            format!("{}{}{}", found["code"], found["range"], found["relatedInformation"][0]["location"])
        };
        all.filter(|finding| seen.insert(key(&finding.diagnostic))).collect()
    }

    fn publish(&self, paths: BTreeSet<PathBuf>) {
        for path in paths {
            let diagnostics: Vec<_> = self.found_in(&path).into_iter().map(|finding| &finding.diagnostic).collect();
            let mut params = json!({"uri": self.workspace.uri(&path), "diagnostics": diagnostics});
            if let Some(document) = self.workspace.documents.get(&path).filter(|document| document.version.is_i64()) {
                params["version"] = document.version.clone();
            }
            transport::notify("textDocument/publishDiagnostics", params);
        }
    }

    fn actions(&self, params: &Value) -> Option<Value> {
        let path = Workspace::path(params)?;
        let lines = Lines::new(&self.workspace.documents.get(&path)?.text);
        let asked = lines.offsets(&params["range"])?;
        let touches = |finding: &&Finding| {
            lines
                .offsets(&finding.diagnostic["range"])
                .is_some_and(|range| range.start <= asked.end && asked.start <= range.end)
        };
        Some(self.found_in(&path).into_iter().filter(touches).flat_map(|finding| finding.actions.clone()).collect())
    }

    /// A file that does not parse gets no edit.
    fn format(&self, params: &Value) -> Option<Value> {
        let text = &self.workspace.documents.get(&Workspace::path(params)?)?.text;
        let formatted = crate::syntax::format::format(FileId(0), text, &mut Diagnostics::default())
            .filter(|formatted| formatted != &**text);
        Some(
            formatted
                .map(|formatted| json!({"range": Lines::new(text).range(0..text.len()), "newText": formatted}))
                .into_iter()
                .collect(),
        )
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.checker.cancel();
        self.workspace.remove_copies();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_in_a_handler_becomes_an_error() {
        assert!(matches!(guarded(|| panic!("a fault")), Err(Refusal(ErrorCode::InternalError, _))));
    }
}
