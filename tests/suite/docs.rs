//! Runs the `hyb` listings of the manual, and keeps the library's page in step with its source.

use crate::markdown::{assert_current, blocks};
use crate::support::{Scratch, files, path};

#[test]
fn every_listing_does_what_its_page_says() {
    let mut count = 0;
    for page in files("docs", "md")
        .into_iter()
        .chain([path("README.md").into()])
        .filter(|page| !page.ends_with("diagnostics.md"))
    {
        let mut scratch = Scratch::new();
        for block in
            blocks(&std::fs::read_to_string(&page).unwrap()).into_iter().filter(|block| block.language == "hyb")
        {
            let value = |key: &str| block.words.iter().find_map(|word| word.strip_prefix(key));
            let (file, error) = (value("file=").unwrap_or("model.hyb"), value("error="));
            let command = block.words.first().filter(|word| !word.contains('=')).map_or("check", String::as_str);
            scratch = scratch.with(file, &block.text);
            let run = scratch.hyb(&[command, file]);
            let status = value("status=").map_or(if error.is_some() { 2 } else { 0 }, |status| status.parse().unwrap());
            let is_as_said = run.status == status && error.map_or(run.err.is_empty(), |code| run.err.contains(code));
            assert!(is_as_said, "{}:\n{}\n{}{}", page.display(), block.text, run.out, run.err);
            scratch.hyb(&["fmt", "--check", file]).expect(0);
            count += 1;
        }
    }
    assert!(count >= 10);
}

/// A port's declaration, without its definition.
fn port(line: &str) -> &str {
    let is_outside_brackets = |at: &usize| line[..*at].matches('[').count() == line[..*at].matches(']').count();
    line[..line.match_indices(" = ").map(|found| found.0).find(is_outside_brackets).unwrap_or(line.len())]
        .trim_end_matches(';')
}

#[test]
fn the_library_page_is_made_of_the_doc_comments() {
    let mut page = String::from(
        "# The standard library\n\nIt is built into `hyb`: write `use std.linear.PID;`. This page is generated from the files in `stdlib/`, by\n\
         `HYB_UPDATE=1 cargo test`. Arguments that make no sense, such as a `period` of 0, leave no initial state (E0407).\n",
    );
    for file in files("stdlib", "hyb") {
        let text = std::fs::read_to_string(&file).unwrap();
        let (module, summary) = (file.file_stem().unwrap().to_str().unwrap(), &text.lines().next().unwrap()[3..]);
        page += &format!(
            "\n## `std.{module}`\n\n{summary}\n\n| Component | Inputs | Outputs | Behaviour |\n| --- | --- | --- | --- |\n"
        );
        for part in text.split("\n}\n").filter(|part| part.contains("\ncomponent ")) {
            let lines =
                |start: &'static str| part.lines().filter_map(move |line| line.trim_start().strip_prefix(start));
            let ports = |kind| lines(kind).map(|rest| format!("`{}`", port(rest))).collect::<Vec<_>>().join(", ");
            let (header, doc) = (
                lines("component ").next().unwrap().trim_end_matches(" {"),
                lines("/// ").collect::<Vec<_>>().join(" "),
            );
            assert!(!doc.is_empty(), "{header} has no doc comment");
            page += &format!("| `{header}` | {} | {} | {doc} |\n", ports("input "), ports("output "));
        }
    }
    assert_current("docs/library.md", &page);
}
