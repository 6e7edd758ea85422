//! The thread that checks documents.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};

use serde_json::{Value, json};

use super::places::Places;
use super::workspace::{Parsed, Workspace};
use crate::check::program::STANDARD_FOLDER;
use crate::check::{Observer, Request, check};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::source::{FileId, Sources, Span};
use crate::syntax::tree::STACK_BYTES;

/// One diagnostic, ready to publish.
#[derive(Clone, PartialEq)]
pub struct Finding {
    pub path: PathBuf,
    pub diagnostic: Value,
    /// Its quick fixes, as code actions.
    pub actions: Vec<Value>,
}

/// What has been found in an open document and the files that it uses.
pub struct Findings {
    pub root: PathBuf,
    pub generation: u64,
    /// False while the slower checks are still to come.
    pub is_complete: bool,
    pub list: Vec<Finding>,
    /// The paths that the result depends on.
    pub wanted: Vec<PathBuf>,
}

struct Job {
    generation: u64,
    workspace: Workspace,
    roots: Vec<PathBuf>,
}

pub struct Checker {
    jobs: mpsc::Sender<Job>,
    latest: Arc<AtomicU64>,
}

impl Checker {
    pub fn start(deliver: impl Fn(Findings) + Send + 'static) -> std::io::Result<Self> {
        let ((jobs, queue), latest) = (mpsc::channel::<Job>(), Arc::new(AtomicU64::new(0)));
        let current = latest.clone();
        std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            for job in queue {
                for root in job.roots.iter().take_while(|_| current.load(Ordering::Relaxed) == job.generation) {
                    if catch_unwind(AssertUnwindSafe(|| run(&job, root, &current, &deliver))).is_err() {
                        deliver(Findings {
                            root: root.clone(),
                            generation: job.generation,
                            is_complete: true,
                            list: vec![fault(root)],
                            wanted: Vec::new(),
                        });
                    }
                }
            }
        })?;
        Ok(Self { jobs, latest })
    }

    /// Makes all work in hand stale.
    pub fn cancel(&self) {
        self.latest.fetch_add(1, Ordering::Relaxed);
    }

    pub fn generation(&self) -> u64 {
        self.latest.load(Ordering::Relaxed)
    }

    pub fn check(&self, workspace: &Workspace, roots: Vec<PathBuf>) {
        drop(self.jobs.send(Job { generation: self.generation(), workspace: workspace.clone(), roots }));
    }
}

struct Run<'a> {
    job: &'a Job,
    root: &'a Path,
    sources: &'a Sources,
    wanted: &'a [PathBuf],
    latest: &'a AtomicU64,
    deliver: &'a dyn Fn(Findings),
}

fn run(job: &Job, root: &Path, latest: &AtomicU64, deliver: &dyn Fn(Findings)) {
    let Parsed { sources, program, mut diagnostics, wanted } = job.workspace.parse(root);
    let run = Run { job, root, sources: &sources, wanted: &wanted, latest, deliver };
    run.expanded(&diagnostics);
    check(&program, &Request::default(), &run, &mut diagnostics);
    run.report(diagnostics, true);
}

impl Observer for Run<'_> {
    fn is_stale(&self) -> bool {
        self.latest.load(Ordering::Relaxed) != self.job.generation
    }

    fn expanded(&self, diagnostics: &Diagnostics) {
        self.report(diagnostics.clone(), false);
    }
}

impl Run<'_> {
    fn report(&self, diagnostics: Diagnostics, is_complete: bool) {
        if !self.is_stale() {
            let places = Places::new(&self.job.workspace, self.sources);
            let list =
                diagnostics.into_sorted().into_iter().map(|diagnostic| self.finding(diagnostic, &places)).collect();
            (self.deliver)(Findings {
                root: self.root.into(),
                generation: self.job.generation,
                is_complete,
                list,
                wanted: self.wanted.to_vec(),
            });
        }
    }

    fn finding(&self, mut found: Diagnostic, places: &Places) -> Finding {
        // Nobody looks for problems inside the standard library.
        let is_own = |span: &Span| !self.sources.file(span.file).path.starts_with(STANDARD_FOLDER);
        if !is_own(&found.span) {
            let own = found.related.iter().map(|related| related.0).find(is_own);
            found = found.moved_to(own.unwrap_or(Span::new(FileId(0), 0, 0)), "", "in the standard library");
        }
        let notes = found
            .notes
            .iter()
            .map(|note| format!("\nnote: {note}"))
            .chain(found.help.iter().map(|help| format!("\nhelp: {help}")));
        let related: Vec<_> = found
            .related
            .iter()
            .map(|(span, message)| json!({"location": places.location(*span), "message": message}))
            .collect();
        let diagnostic = json!({
            "range": places.range(found.span),
            "severity": if found.is_error() { 1 } else { 2 },
            "code": found.code,
            "source": "hyb",
            "message": found.message.clone() + &notes.collect::<String>(),
            "relatedInformation": related,
        });
        let actions = found.fixes.iter().filter(|fix| is_own(&fix.span)).map(|fix| {
            let edit = json!({"changes": {places.uri(fix.span): [{"range": places.range(fix.span), "newText": fix.replacement}]}});
            json!({"title": fix.title, "kind": "quickfix", "diagnostics": [diagnostic], "edit": edit})
        });
        Finding { path: self.sources.file(found.span.file).path.clone(), actions: actions.collect(), diagnostic }
    }
}

fn fault(root: &Path) -> Finding {
    let start = json!({"line": 0, "character": 0});
    let message = "this file could not be checked; that is a fault in hyb, so please report it";
    Finding {
        path: root.into(),
        diagnostic: json!({"range": {"start": start, "end": start}, "severity": 1, "source": "hyb", "message": message}),
        actions: Vec::new(),
    }
}
