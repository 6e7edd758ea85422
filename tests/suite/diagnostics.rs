//! Runs the two examples on the page of each diagnostic, and keeps the reference in step with them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::markdown::{assert_current, blocks};
use crate::support::{Run, Scratch, hyb, path};

fn walk(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { walk(&path) } else { vec![path] }).collect()
}

/// Each code with its page, in order.
fn pages() -> Vec<(String, String)> {
    let files = walk(Path::new(&path("src"))).into_iter().filter(|file| file.parent().unwrap().ends_with("codes"));
    let mut pages: Vec<_> = files
        .map(|file| (file.file_stem().unwrap().to_str().unwrap().to_string(), std::fs::read_to_string(file).unwrap()))
        .collect();
    pages.sort_by_key(|(code, _)| (code[1..].to_string(), code.clone()));
    pages
}

/// Runs one half of a page. The words after the first fence are the command, by default `check`.
fn run(half: &str) -> Run {
    let blocks = blocks(half);
    let scratch = blocks
        .iter()
        .fold(Scratch::new(), |scratch, block| scratch.with(&format!("model.{}", block.language), &block.text));
    let model = format!("model.{}", blocks[0].language);
    let mut arguments: Vec<_> = blocks[0].words.iter().map(String::as_str).collect();
    if arguments.is_empty() {
        arguments.push("check");
    }
    if !arguments.iter().any(|word| word.ends_with(".hyb")) {
        arguments.insert(1, &model);
    }
    scratch.hyb(&arguments)
}

fn codes_in(text: &str) -> BTreeSet<String> {
    let is_code = |word: &&str| {
        word.len() == 5 && word.starts_with(['E', 'W']) && word[1..].bytes().all(|byte| byte.is_ascii_digit())
    };
    text.split(['"', '[', ']']).filter(is_code).map(String::from).collect()
}

#[test]
fn each_page_has_an_example_that_raises_its_code_alone_and_one_that_is_clean() {
    let mut faults = Vec::new();
    for (code, page) in pages() {
        let (rejected, accepted) = page.split_once("\nRejected:\n").unwrap().1.split_once("\nAccepted:\n").unwrap();
        let (rejected, accepted) = (run(rejected), run(accepted));
        if codes_in(&rejected.err) != BTreeSet::from([code.clone()]) || (rejected.status == 2) != code.starts_with('E')
        {
            faults.push(format!("{code}, rejected:\n{}", rejected.err));
        } else {
            insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false, snapshot_path => "snapshots/diagnostics" }, {
                insta::assert_snapshot!(code.as_str(), rejected.err);
            });
        }
        if accepted.status != 0 || !codes_in(&accepted.err).is_empty() {
            faults.push(format!("{code}, accepted:\n{}", accepted.err));
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn the_codes_in_the_source_are_those_with_pages() {
    let sources = walk(Path::new(&path("src")))
        .into_iter()
        .filter(|file| file.extension().is_some_and(|extension| extension == "rs"));
    let raised: BTreeSet<_> = sources.flat_map(|file| codes_in(&std::fs::read_to_string(file).unwrap())).collect();
    let explained: BTreeSet<_> = pages().into_iter().map(|(code, _)| code).collect();
    assert_eq!(raised.symmetric_difference(&explained).collect::<Vec<_>>(), Vec::<&String>::new());
}

#[test]
fn the_reference_is_made_of_the_pages() {
    let mut reference = String::from(
        "# Diagnostics\n\nA code that starts with `E` is an error, and one with `W` a warning. `hyb explain CODE` prints the same text.\n\
         This page is generated from the files `src/**/codes/CODE.md`, by `HYB_UPDATE=1 cargo test`.\n",
    );
    reference.extend(pages().iter().map(|(code, page)| format!("\n## {code}: {}", &page[2..])));
    assert_current("docs/diagnostics.md", &reference);
}

#[test]
fn explain_prints_the_page() {
    let run = hyb(&["explain", "e0301"]).expect(0);
    assert!(
        run.out.starts_with("E0301: Something is driven twice\n")
            && run.out.contains("\n        connect 2 -> sink.u;\n"),
        "{}",
        run.out
    );
    assert_eq!(hyb(&["explain"]).expect(0).out.lines().count(), pages().len());
    assert!(hyb(&["explain", "E9999"]).expect(2).err.contains("no diagnostic `E9999`"));
}
