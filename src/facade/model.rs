//! Loading a model, and the messages about it.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::stack::with_room;
use crate::diagnostic::{Diagnostic, render};
use crate::disk::Disk;
use crate::ir::{Network, Settings};
use crate::load::{self, Selection};
use crate::math::Rational;
use crate::source::{Sources, Span};

/// How to load a model and analyse it. Each method is the command-line option of the same name.
#[derive(Clone, Debug, Default)]
pub struct Options {
    selection: Selection,
    settings: Settings,
    horizon: Option<f64>,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The configuration of a SpaceEx model.
    pub fn cfg(mut self, path: impl Into<PathBuf>) -> Self {
        self.selection.cfg = Some(path.into());
        self
    }

    /// Which system, when the file has several.
    pub fn system(mut self, name: &str) -> Self {
        self.selection.system = Some(name.into());
        self
    }

    /// Overrides a system parameter or a top-level `const`. The value is written as in `.hyb`.
    pub fn set(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.selection.overrides.push(format!("{name}={value}"));
        self
    }

    /// Adds a claim such as `always x <= 3 within 10`. Such claims replace the model's own.
    pub fn assert(mut self, claim: &str) -> Self {
        self.selection.claims.push(claim.into());
        self
    }

    /// Limits total time.
    pub fn horizon(mut self, time: f64) -> Self {
        self.horizon = Some(time);
        self
    }

    /// What is undecided after this long is unknown.
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.settings.timeout = Some(limit.as_secs_f64());
        self
    }
}

/// A checked system.
#[derive(Clone, Debug)]
pub struct Model {
    pub(super) sources: Sources,
    pub(super) network: Network,
    warnings: Vec<Message>,
}

impl Model {
    /// Reads and checks a `.hyb` or SpaceEx `.xml` file.
    ///
    /// ```
    /// let model = hyb::Model::load("examples/water_tank.hyb", &hyb::Options::new().set("high", 7.5))?;
    /// assert_eq!(model.name(), "WaterTank");
    /// assert!(model.warnings().is_empty());
    /// # Ok::<(), hyb::Error>(())
    /// ```
    pub fn load(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let path = path.as_ref();
        with_room(|| Self::read(path, options))
    }

    fn read(path: &Path, options: &Options) -> Result<Self, Error> {
        let load::Loaded { mut sources, diagnostics, network } =
            load::network(&Disk, path, &Selection { contracts: true, ..options.selection.clone() });
        let messages = diagnostics.iter().map(|diagnostic| Message::new(diagnostic, &sources)).collect();
        let Some(mut network) = network else { return Err(Error { messages }) };
        network.settings = options.settings.or(&network.settings);
        if let Some(time) = options.horizon {
            let Some(horizon) = Rational::from_f64_decimal(time).filter(|time| !time.is_negative()) else {
                let span = Span::new(sources.add("--horizon", time.to_string()), 0, 0);
                return Err(Error::new(
                    &Diagnostic::new("E0003", span, "the horizon must be finite and not negative"),
                    &sources,
                ));
            };
            network.settings.horizon = Some(horizon);
        }
        Ok(Self { sources, network, warnings: messages })
    }

    /// The system's name.
    pub fn name(&self) -> &str {
        &self.network.name
    }

    /// What `hyb check` warns of.
    pub fn warnings(&self) -> &[Message] {
        &self.warnings
    }
}

/// An error or a warning, at a place in a file. It displays with its source lines.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// Such as `E0301`. The code of a warning starts with `W`.
    pub code: &'static str,
    /// One line that says what is wrong.
    pub text: String,
    /// The file that it is in.
    pub file: PathBuf,
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
    rendered: String,
}

impl Message {
    pub(super) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        let file = sources.file(diagnostic.span.file);
        let (line, column) = file.position(diagnostic.span.start);
        let rendered = render::human(diagnostic, sources, false);
        Self {
            code: diagnostic.code,
            text: diagnostic.message.clone(),
            file: file.path.clone(),
            line,
            column,
            rendered,
        }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rendered)
    }
}

/// Why a model could not be loaded or analysed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    messages: Vec<Message>,
}

impl Error {
    pub(super) fn new(diagnostic: &Diagnostic, sources: &Sources) -> Self {
        Self { messages: vec![Message::new(diagnostic, sources)] }
    }

    /// The errors, and any warnings, in source order.
    pub fn messages(&self) -> &[Message] {
        &self.messages
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.messages.iter().try_for_each(|message| message.fmt(f))
    }
}

impl std::error::Error for Error {}
