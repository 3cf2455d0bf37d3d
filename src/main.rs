//! The `bifurc` program. Everything it does is in the library.

fn main() -> std::process::ExitCode {
    bifurc::run_command_line()
}
