//! `--help`, `--version` and shell completions.

use crate::support::hyb;

/// The indented lines under a heading of a help text.
fn section<'a>(help: &'a str, heading: &str) -> impl Iterator<Item = &'a str> {
    let rest = help.split_once(heading).unwrap_or_else(|| panic!("no {heading} in {help}")).1;
    rest.lines().skip(1).map_while(|line| line.strip_prefix("  "))
}

#[test]
fn each_command_has_examples_that_it_accepts_and_completions() {
    let (help, script) = (hyb(&["--help"]).expect(0).out, hyb(&["completions", "bash"]).expect(0).out);
    let commands: Vec<_> = section(&help, "Commands:").map(|line| line.split(' ').next().unwrap()).collect();
    assert!(commands.len() >= 10, "{help}");
    for command in commands.into_iter().filter(|command| *command != "help") {
        assert!(script.contains(&format!("hyb,{command})")), "{command}");
        for example in section(&hyb(&[command, "--help"]).expect(0).out, "Examples:") {
            let parts = example.split(" > ").next().unwrap().split('\'').enumerate();
            let words =
                parts.flat_map(|(at, part)| if at % 2 == 1 { vec![part] } else { part.split_whitespace().collect() });
            let run = hyb(&words.skip(1).collect::<Vec<_>>());
            assert!(!run.err.contains("try '--help'"), "{example}: {}", run.err);
        }
    }
}

#[test]
fn it_knows_its_version() {
    assert_eq!(hyb(&["--version"]).expect(0).out, format!("hyb {}\n", env!("CARGO_PKG_VERSION")));
}
