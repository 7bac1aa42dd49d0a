//! `hyperset convert`.

use anyhow::Result;
use clap::{Args, ValueHint};

use super::options::{DEFAULT_NAME, OutputOptions, ReadingOptions};

/// Print a file in another format, in full and with equal sets merged
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset convert catalogue.xml --format json
  hyperset convert 'api.yaml#/components/schemas' --format dot | dot -Tsvg > schemas.svg")]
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
    pub fn run(self) -> Result<()> {
        let database = self.reading.open(&self.set, self.output.format)?;
        OutputOptions { expand: true, ..self.output }.print(&database.set(DEFAULT_NAME)?)
    }
}
