//! `hyperset query`.

use std::ops::ControlFlow;

use anyhow::Result;
use clap::Args;
use hyperset::{Database, Script};
use hyperset_engine::Command;

use super::cluster::ClusterOptions;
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
    #[command(flatten)]
    cluster: ClusterOptions,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let script = self.query.script()?;
        self.cluster.run("query", script, self.data.reading.lazy_options(), |script, options, role| {
            let database = self.data.open_with(options)?;
            if self.cluster.hosts.is_none() {
                self.oracle.apply(database)?;
            }
            let commands = options::load(database, script)?;
            let query =
                |command: &Command| if let Command::Query(query) = command { Some(query.clone()) } else { None };
            if role.take_up(database, &commands.iter().filter_map(query).collect::<Vec<_>>(), None)? {
                _ = carry_out(database, commands, self.output)?;
            }
            Ok(())
        })
    }
}

/// Carries out the commands of a script, and breaks if the last is `exit`.
pub fn execute(database: &mut Database, script: Script, output: OutputOptions) -> Result<ControlFlow<()>> {
    let commands = options::load(database, script)?;
    carry_out(database, commands, output)
}

fn carry_out(database: &mut Database, commands: Vec<Command>, output: OutputOptions) -> Result<ControlFlow<()>> {
    for command in commands {
        match command {
            Command::Query(query) => {
                if console::with_progress("reading", || database.fetch(&query, output.expands()))? {
                    console::warn_of_data(database);
                    console::warn_of_labels(database, &query);
                }
                output.print(&console::with_progress("running", || database.gather(&query))?)?;
            }
            Command::List(listing) => console::print_line(listing)?,
            Command::Exit => return Ok(ControlFlow::Break(())),
        }
    }
    Ok(ControlFlow::Continue(()))
}
