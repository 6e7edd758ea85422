//! The `hyb` command.

fn main() -> std::process::ExitCode {
    hyb::run_command_line()
}
