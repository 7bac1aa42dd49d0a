//! `hyperset query`.

use std::ops::ControlFlow;
use std::process::ExitCode;

use anyhow::Result;
use clap::Args;
use hyperset::Script;
use hyperset_engine::{Command, Database};

use super::cluster::ClusterOptions;
use super::console;
use super::options::{self, DataOptions, OracleOption, OutputOptions, QueryOptions};

/// Evaluate a query once and print the result
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset query -e 'db.packages/_/license' package-lock.json --format lines
  hyperset query cycles.delta --db sbom.json --id ref --ref dependsOn --format csv")]
pub struct Arguments {
    /// Exit with 1 if the result is `false` or `{}`
    #[arg(long)]
    exit_status: bool,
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
    pub fn run(mut self) -> Result<ExitCode> {
        self.data.adopt_file(&mut self.query);
        let (script, mut is_empty) = (self.query.script()?, false);
        let outcome = self.cluster.run("query", script, self.data.reading.lazy_options(), |script, options, role| {
            let database = self.data.open_for(options, self.output.format)?;
            if self.cluster.hosts.is_none() {
                self.oracle.apply(database)?;
            }
            let commands = options::load(database, script)?;
            let query =
                |command: &Command| if let Command::Query(query) = command { Some(query.clone()) } else { None };
            if role.take_up(database, &commands.iter().filter_map(query).collect::<Vec<_>>(), None)? {
                _ = carry_out(database, commands, self.output, &mut is_empty)?;
            }
            Ok(())
        });
        console::ignore_closed_pipe(outcome)?;
        Ok(if self.exit_status && is_empty { ExitCode::FAILURE } else { ExitCode::SUCCESS })
    }
}

/// Carries out the commands of a script, and breaks if the last is `exit`.
pub fn execute(database: &mut Database, script: Script, output: OutputOptions) -> Result<ControlFlow<()>> {
    let commands = options::load(database, script)?;
    carry_out(database, commands, output, &mut false)
}

/// `is_empty` comes to say whether the last result is `false` or `{}`.
fn carry_out(
    database: &mut Database,
    commands: Vec<Command>,
    output: OutputOptions,
    is_empty: &mut bool,
) -> Result<ControlFlow<()>> {
    for command in commands {
        match command {
            Command::Query(query) => {
                if console::with_progress("reading", || database.fetch(&query, output.expands()))? {
                    console::warn_of_data(database)?;
                    console::warn_of_labels(database, &query)?;
                }
                let (answer, warnings) = console::with_progress("running", || match console::heeds_warnings() {
                    true => database.gather_with_warnings(&query),
                    false => database.gather(&query).map(|answer| (answer, Vec::new())),
                })?;
                console::warn(warnings)?;
                *is_empty = answer.is_empty();
                output.print(&answer)?;
            }
            Command::List(listing) => console::print_line(listing)?,
            Command::Exit => return Ok(ControlFlow::Break(())),
        }
    }
    Ok(ControlFlow::Continue(()))
}
