//! `hyperset query`.

use std::ops::ControlFlow;

use anyhow::Result;
use clap::Args;
use hyperset::{Command, Database, Script};

use super::console;
use super::options::{self, DataOptions, OracleOption, OutputOptions, QueryOptions};

/// Evaluate a query once and print the result
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset query -e 'count(db//name)' --db package-lock.json
  hyperset query cycles.delta --db sbom.json --id bom-ref --ref dependsOn --format json")]
pub struct Arguments {
    #[command(flatten)]
    query: QueryOptions,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    oracle: OracleOption,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let script = self.query.script()?;
        let database = self.data.open_with(self.data.reading.lazy_options())?;
        self.oracle.apply(database);
        execute(database, script, self.output).map(drop)
    }
}

/// Carries out the commands of a script, and breaks if the last is `exit`.
pub fn execute(database: &mut Database, script: Script, output: OutputOptions) -> Result<ControlFlow<()>> {
    for command in options::load(database, script)? {
        match command {
            Command::Query(query) => {
                if console::with_progress("reading", || database.fetch(&query, output.expands()))? {
                    console::warn_of_data(database);
                    console::warn_of_labels(database, &query);
                }
                output.print(&console::with_progress("running", || database.query(&query))?)?;
            }
            Command::List(listing) => console::print_line(listing)?,
            Command::Exit => return Ok(ControlFlow::Break(())),
        }
    }
    Ok(ControlFlow::Continue(()))
}
