//! The command line. Each subcommand is a file with its arguments and a `run`; shared options are in [`options`].

mod approximate;
mod bench;
mod bisim;
mod check;
mod cluster;
pub mod console;
mod convert;
mod diff;
mod explain;
mod lint;
mod manual;
pub mod memory;
mod options;
mod query;
mod repl;
mod serve;
mod watch;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Query linked, cyclic, changing data in the Δ language
#[derive(Parser)]
#[command(
    version,
    max_term_width = 100,
    after_help = "Examples:
  hyperset check --db data.json                 see what the data holds
  hyperset query -e 'db//name' --db data.json   ask once
  hyperset watch -e 'db//name' --db data.json   keep the answer up to date"
)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    memory: memory::MemoryOption,
    #[command(flatten)]
    warnings: console::WarningOptions,
}

#[derive(Subcommand)]
enum Command {
    Query(query::Arguments),
    Watch(watch::Arguments),
    Serve(serve::Arguments),
    Repl(repl::Arguments),
    Check(check::Arguments),
    Lint(lint::Arguments),
    Explain(explain::Arguments),
    Convert(convert::Arguments),
    Bisim(bisim::Arguments),
    Diff(diff::Arguments),
    Bench(bench::Arguments),
    Approximate(approximate::Arguments),
    Completions(manual::Completions),
    Man(manual::Man),
}

impl Cli {
    /// Does what the arguments ask.
    pub fn run(self) -> anyhow::Result<ExitCode> {
        if matches!(self.command, Command::Query(_)) {
            memory::keep_freed(memory::BETWEEN_STAGES);
        }
        // A server outlives the query that is too large.
        self.memory.apply(!matches!(self.command, Command::Serve(_)));
        self.warnings.install();
        match self.command {
            Command::Query(command) => return command.run(),
            Command::Watch(command) => command.run()?,
            Command::Serve(command) => command.run()?,
            Command::Repl(command) => command.run()?,
            Command::Check(command) => command.run()?,
            Command::Lint(command) => return command.run(),
            Command::Explain(command) => command.run()?,
            Command::Convert(command) => command.run()?,
            Command::Bisim(command) => return command.run(),
            Command::Diff(command) => return command.run(),
            Command::Bench(command) => command.run()?,
            Command::Approximate(command) => command.run()?,
            Command::Completions(command) => command.run()?,
            Command::Man(command) => command.run()?,
        }
        Ok(ExitCode::SUCCESS)
    }
}
