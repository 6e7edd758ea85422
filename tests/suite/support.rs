//! Runs the binary in a scratch folder.
#![allow(dead_code, reason = "each test binary uses its own part")]

use std::path::{Path, PathBuf};
use std::time::Duration;

use tempfile::TempDir;

/// What a run of `hyb` gave.
#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.out, self.err);
        self
    }

    /// Requires status 2, and a message that holds these words.
    #[track_caller]
    pub fn refuses(self, words: &str) -> Self {
        assert!(self.err.contains(words), "no `{words}` in: {:.2000}", self.err);
        self.expect(2)
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("not JSON: {}{}", self.out, self.err))
    }

    /// The results that `verify --json` gave.
    #[track_caller]
    pub fn assertions(&self) -> Vec<serde_json::Value> {
        self.json()["assertions"].as_array().unwrap().clone()
    }
}

/// A path inside the package.
pub fn path(relative: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative).display().to_string()
}

pub fn example(name: &str) -> String {
    path(&format!("examples/{name}.hyb"))
}

/// The files in a folder of the package that have this extension, sorted.
pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(path(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> = entries.filter(|file| file.extension().is_some_and(|found| found == extension)).collect();
    files.sort();
    files
}

/// A folder that is removed when the test ends.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A folder that holds `model.hyb`.
    pub fn model(text: &str) -> Self {
        Self::new().with("model.hyb", text)
    }

    pub fn with(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn hyb(&self, arguments: &[&str]) -> Run {
        self.run(assert_cmd::Command::new(env!("CARGO_BIN_EXE_hyb")), arguments)
    }

    /// Runs `verify --json` on `model.hyb`.
    #[track_caller]
    pub fn verify(&self, options: &[&str]) -> Run {
        self.hyb(&[&["verify", "model.hyb", "--json"], options].concat())
    }

    /// Runs `hyb` from a shell that first does `prelude`, such as `ulimit -t 5`.
    #[track_caller]
    pub fn hyb_after(&self, prelude: &str, arguments: &[&str]) -> Run {
        let mut shell = assert_cmd::Command::new("sh");
        shell.args(["-ec", &format!("{prelude}; exec \"$0\" \"$@\""), env!("CARGO_BIN_EXE_hyb")]);
        self.run(shell, arguments)
    }

    #[track_caller]
    fn run(&self, mut command: assert_cmd::Command, arguments: &[&str]) -> Run {
        let output =
            command.args(arguments).current_dir(self.0.path()).timeout(Duration::from_secs(600)).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let run =
            Run { status: output.status.code().unwrap_or(-1), out: text(output.stdout), err: text(output.stderr) };
        assert!(run.status >= 0 && !run.err.contains("panicked"), "{arguments:?}: {}", run.err);
        run
    }
}

#[track_caller]
pub fn hyb(arguments: &[&str]) -> Run {
    Scratch::new().hyb(arguments)
}
