//! `hyb completions`

use clap::{Args, Command};
use clap_complete::Shell;

use super::terminal::{self, Failure, Status};

/// Prints the script that lets a shell complete commands and options
#[derive(Args)]
#[command(after_help = "Examples:\n  hyb completions bash > ~/.local/share/bash-completion/completions/hyb\n  \
                        hyb completions fish > ~/.config/fish/completions/hyb.fish")]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

pub fn run(arguments: Arguments, mut command: Command) -> Result<Status, Failure> {
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "hyb", &mut script);
    terminal::stream(|output| output.write_all(&script)).map(|()| Status::Success)
}
