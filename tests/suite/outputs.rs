//! Whatever goes wrong while writing, the old files stay whole and nothing else is left behind.

use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, Stdio};

use crate::support::{Scratch, example};

const OLD: [&str; 6] = ["old.cfg", "old.csv", "old.html", "old.hyb", "old.svg", "old.xml"];
const ENDLESS: [&str; 6] =
    ["simulate", "model.hyb", "--horizon=9", "--runs=1000000000000", "--threads=1", "--timeout=60"];

fn folder(model: &str) -> Scratch {
    OLD.iter().fold(Scratch::model(model), |scratch, name| scratch.with(name, "old"))
}

fn rooms() -> Scratch {
    folder(&fs::read_to_string(example("rooms")).unwrap())
}

fn drafts(scratch: &Scratch) -> impl Iterator<Item = fs::DirEntry> {
    let entries = fs::read_dir(scratch.path("")).unwrap().flatten();
    entries.filter(|entry| entry.file_name().to_string_lossy().starts_with('.'))
}

#[track_caller]
fn assert_untouched(scratch: &Scratch) {
    OLD.iter().for_each(|name| assert_eq!(scratch.read(name), "old", "{name}"));
    assert_eq!(drafts(scratch).count(), 0);
}

fn command(scratch: &Scratch, arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hyb"));
    command.args(arguments).current_dir(scratch.path(""));
    command
}

#[test]
fn a_full_disk_leaves_the_old_files() {
    let (scratch, long) = (rooms(), "const a=1;".repeat(200));
    scratch.hyb(&["compile", "model.hyb", "-o", "flat.xml"]).expect(0);
    let scratch = scratch.with("long.hyb", &long);
    let commands = [
        "compile model.hyb -o old.xml",
        "compile model.hyb -o old.svg",
        "import flat.xml -o old.hyb",
        "simulate model.hyb --horizon 9 -o old.csv",
        "reach model.hyb --horizon 1 --plot old.svg",
        "verify model.hyb --report old.html",
        "fmt long.hyb",
    ];
    for line in commands {
        scratch.hyb_after("ulimit -f 1", &line.split(' ').collect::<Vec<_>>()).refuses("File too large");
        assert_untouched(&scratch);
    }
    assert_eq!(scratch.read("long.hyb"), long);
    scratch.hyb_after("exec >/dev/full", &["compile", "model.hyb"]).refuses("No space left");
}

#[test]
fn files_that_belong_together_are_replaced_together() {
    let scratch = rooms();
    symlink("/dev/full", scratch.path("full.svg")).unwrap();
    scratch.hyb(&["simulate", "model.hyb", "--horizon=1", "-o", "old.csv", "--plot", "full.svg"]).refuses("No space");
    assert_untouched(&scratch);
    fs::rename(scratch.path("full.svg"), scratch.path("old.cfg")).unwrap();
    scratch.hyb(&["compile", "model.hyb", "-o", "old.xml"]).refuses("cannot write `old.cfg`");
    assert_eq!((scratch.read("old.xml"), drafts(&scratch).count()), ("old".into(), 0));
}

#[test]
fn a_run_that_fails_leaves_the_old_csv() {
    // Only when `b` is reached does it show that its equation has index 2.
    let scratch = folder(
        "system S { output x; algebraic u; init x = 0 and at a; flow x' = u;
            location a { invariant u = 1, x <= 1; when x >= 1 goto a2; }
            location a2 { invariant u = 1, x <= 2; when x >= 2 goto b; }
            location b { invariant x = 2; } }",
    );
    scratch.hyb(&["simulate", "model.hyb", "--horizon=9", "-o", "old.csv"]).refuses("E0705");
    assert_untouched(&scratch);
}

#[test]
fn a_bad_path_is_found_before_the_work() {
    let scratch = rooms().with("folder/file", "");
    fs::set_permissions(scratch.path("old.html"), Permissions::from_mode(0o444)).unwrap();
    let cases = [
        ("verify --trace absent/t.csv", "no such folder"),
        ("verify --report folder", "a folder"),
        ("verify --report absent/", "a folder"),
        ("verify --report old.html", "cannot write `old.html`"),
        ("verify --trace out --report ./out", "two outputs"),
        ("reach --plot old.csv/p.svg", "Not a directory"),
        ("reach --plot p.png", "ends in `.svg`"),
        ("simulate -o old.svg", "ends in `.csv`"),
        ("simulate --plot absent/p.svg", "no such folder"),
        ("compile -o absent/m.xml", "no such folder"),
        ("compile -o old.xml --emit hyb", "ends in `.hyb`"),
        ("compile -o model.hyb", "is an input"),
    ];
    for (line, words) in cases {
        let arguments: Vec<_> = line.split(' ').chain(["model.hyb", "--horizon=1", "--max-locations=1"]).collect();
        assert_eq!(scratch.hyb(&arguments).refuses(words).out, "");
        assert_untouched(&scratch);
    }
}

#[test]
fn the_extension_chooses_the_format() {
    let scratch = rooms();
    for (name, words) in [("m.svg", "<svg"), ("m.dot", "digraph"), ("m.hyb", "system "), ("m.out", "<sspaceex")] {
        scratch.hyb(&["compile", "model.hyb", "-o", name]).expect(0);
        assert!(scratch.read(name).contains(words), "{name}");
    }
}

#[test]
fn links_permissions_and_streams_are_kept() {
    let scratch = rooms();
    fs::set_permissions(scratch.path("old.xml"), Permissions::from_mode(0o640)).unwrap();
    for (link, target) in [("link.xml", "old.xml"), ("dangling.xml", "new.xml")] {
        symlink(target, scratch.path(link)).unwrap();
        scratch.hyb(&["compile", "model.hyb", "-o", link]).expect(0);
        assert!(scratch.path(link).is_symlink() && scratch.read(target).starts_with("<?xml"));
    }
    assert_eq!(fs::metadata(scratch.path("old.xml")).unwrap().permissions().mode() & 0o777, 0o640);
    scratch.hyb_after("exec >>old.csv", &["simulate", "model.hyb", "--horizon=1", "-o", "/dev/stdout"]).expect(0);
    assert!(scratch.read("old.csv").starts_with("oldtime,"));
}

fn closed_pipe() -> std::io::PipeWriter {
    std::io::pipe().unwrap().1
}

#[test]
fn a_closed_pipe_ends_the_output_quietly() {
    let scratch = rooms();
    let violated = ["verify", "model.hyb", "--assert", "always time < 1"];
    for (arguments, status) in [(&ENDLESS[..], 0), (&["compile", "model.hyb"], 0), (&violated, 1), (&["--help"], 0)] {
        let output = command(&scratch, arguments).stdout(closed_pipe()).output().unwrap();
        assert_eq!((output.status.code(), &*String::from_utf8_lossy(&output.stderr)), (Some(status), ""));
    }
    let check = command(&scratch, &["check", "old.hyb"]).stderr(closed_pipe()).status();
    assert_eq!(check.unwrap().code(), Some(2));
}

/// A simulation that is part of the way through its file, and that was started with this action for a signal.
fn writing(scratch: &Scratch, signal: i32, action: libc::sighandler_t) -> Child {
    let mut command = command(scratch, &ENDLESS);
    // SAFETY: `signal` may be called between fork and exec.
    unsafe {
        command.pre_exec(move || {
            libc::signal(signal, action);
            Ok(())
        })
    };
    let mut child = command.args(["-o", "old.csv"]).stderr(Stdio::null()).spawn().unwrap();
    while !drafts(scratch).any(|draft| draft.metadata().is_ok_and(|draft| draft.len() > 0)) {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    child
}

fn send(child: &Child, signal: i32) {
    // SAFETY: the child has not been waited for, so the number is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

#[test]
fn an_interrupt_leaves_the_old_file_and_no_draft() {
    let scratch = rooms();
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
        let mut child = writing(&scratch, signal, libc::SIG_DFL);
        send(&child, signal);
        assert_eq!(child.wait().unwrap().signal(), Some(signal));
        assert_untouched(&scratch);
    }
    let mut under_nohup = writing(&scratch, libc::SIGHUP, libc::SIG_IGN);
    [libc::SIGHUP, libc::SIGTERM].into_iter().for_each(|signal| send(&under_nohup, signal));
    assert_eq!(under_nohup.wait().unwrap().signal(), Some(libc::SIGTERM));
}
