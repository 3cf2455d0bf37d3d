//! The command line: arguments, progress, terminal tables and the exit status.

mod arguments;
mod commands;
mod examples;
mod terminal;

use crate::output::WriteError;
use crate::spec::SpecError;
use arguments::{Arguments, Command};
use clap::Parser;
use std::process::ExitCode;

/// Deeply nested input and recursive libraries get room to spare.
const STACK_SIZE: usize = 16 << 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Done = 0,
    Incomplete = 1,
    BadInput = 2,
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Spec(#[from] SpecError),
    #[error("error: {0}; earlier results are unchanged")]
    Write(#[from] WriteError),
    #[error("error: cannot write to standard output: {0}")]
    Output(#[from] std::io::Error),
    #[error("error: {0}")]
    Usage(String),
}

/// Runs `work` on `threads` threads, of which the caller's is one.
fn with_threads(threads: Option<u16>, work: impl FnOnce() -> Result<Status, Failure>) -> Result<Status, Failure> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads.map_or(0, usize::from))
        .stack_size(STACK_SIZE)
        .use_current_thread();
    pool.build_global().map_err(|error| Failure::Usage(format!("cannot start threads: {error}")))?;
    work()
}

/// The `bifurc` program.
pub fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(run) => with_threads(run.threads, || commands::run(&run)),
        Command::Locate(locate) => with_threads(locate.threads, || commands::locate(&locate)),
        Command::Check { specs } => commands::check(&specs),
        Command::Example { name } => examples::show(name.as_deref()),
        Command::Import { model } => commands::import(&model),
        Command::Completions { shell } => commands::completions(shell),
    };
    let status = outcome.unwrap_or_else(|failure| {
        terminal::warn(&failure.to_string());
        Status::BadInput
    });
    ExitCode::from(status as u8)
}
