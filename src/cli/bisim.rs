//! `hyperset bisim`.

use std::process::ExitCode;

use anyhow::{Result, bail};
use clap::{Args, ValueHint};
use hyperset::{Census, Format};

use super::console;
use super::options::{self, DEFAULT_NAME, OutputOptions, ReadingOptions};

/// Count the sets of a file, and how many of them differ
#[derive(Args)]
#[command(after_help = "Example:
  hyperset bisim protocol.aut")]
pub struct Arguments {
    /// A file, a folder, a URL or `-`, and after `#` one of its sets
    #[arg(value_name = "FILE", value_hint = ValueHint::AnyPath)]
    set: String,
    #[command(flatten)]
    reading: ReadingOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl Arguments {
    pub fn run(self) -> Result<ExitCode> {
        let database = options::open(self.reading.options(), &[(DEFAULT_NAME, &self.set)])?;
        let Census { sets, classes } = console::with_progress("comparing", || database.census(DEFAULT_NAME))?;
        match self.output.format {
            Format::Text => console::print_line(format_args!("sets: {sets}\nclasses: {classes}"))?,
            Format::Json => console::print_line(serde_json::json!({ "sets": sets, "classes": classes }))?,
            _ => bail!("counts are printed as text or json"),
        }
        Ok(ExitCode::SUCCESS)
    }
}
