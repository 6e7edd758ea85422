//! `hyb explain`

use clap::Args;

use super::terminal::{self, Failure, Status};
use crate::diagnostic::PAGES;

/// Says what a diagnostic means, with an example and its repair
#[derive(Args)]
#[command(after_help = "Examples:\n  hyb explain E0301\n  hyb explain")]
pub struct Arguments {
    /// Such as E0301 [default: list them all]
    code: Option<String>,
}

pub fn run(arguments: Arguments) -> Result<Status, Failure> {
    let heading =
        |code: &str, page: &str| format!("{code}: {}\n", page.lines().next().unwrap_or("").trim_start_matches("# "));
    let Some(wanted) = arguments.code else {
        return terminal::print(&PAGES.iter().map(|(code, page)| heading(code, page)).collect::<String>())
            .map(|()| Status::Success);
    };
    let bare = wanted.trim_matches(['[', ']', ' ']).to_uppercase();
    let (letter, digits) = bare.split_at(usize::from(bare.starts_with(['E', 'W'])));
    let Some((code, page)) =
        PAGES.iter().find(|(code, _)| code.starts_with(letter) && code[1..] == format!("{digits:0>4}"))
    else {
        return Err(Failure::Message(format!("there is no diagnostic `{wanted}`; `hyb explain` lists them")));
    };
    let (mut text, mut in_example) = (heading(code, page), false);
    for line in page.lines().skip(1) {
        match line.strip_prefix("```") {
            Some(fence) => {
                in_example = !in_example;
                text.extend(fence.split_once(' ').map(|(_, command)| format!("    $ hyb {command}\n")));
            }
            None => text.extend([if in_example && !line.is_empty() { "    " } else { "" }, line, "\n"]),
        }
    }
    terminal::print(&text).map(|()| Status::Success)
}
