//! Shell completions and man pages, made from the definitions that `--help` uses.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, CommandFactory};

use super::{Cli, console};

/// Print a completion script for a shell
#[derive(Args)]
#[command(after_help = "Example:
  hyperset completions bash > ~/.local/share/bash-completion/completions/hyperset")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "hyperset", &mut script);
        console::print(|out| Ok(out.write_all(&script)?))
    }
}

/// Print the man page
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset man | man -l -
  hyperset man --dir ~/.local/share/man/man1")]
pub struct Man {
    /// Write it, and a page for each command, into this folder
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
}

impl Man {
    pub fn run(self) -> Result<()> {
        let Some(dir) = self.dir else {
            return console::print(|out| Ok(clap_mangen::Man::new(Cli::command()).render(out)?));
        };
        let written = std::fs::create_dir_all(&dir).and_then(|()| clap_mangen::generate_to(Cli::command(), &dir));
        written.with_context(|| format!("cannot write into {}", dir.display()))
    }
}
