//! `hyperset explain`.

use anyhow::Result;
use clap::Args;
use hyperset::Follow;
use hyperset_engine::{Command, Pass, Tuning};

use super::console;
use super::options::{self, DataOptions, OutputOptions, QueryOptions, one_of};

/// Show the calculus, the rules and the dataflow plan of a query, with estimated rows
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset explain -e 'HorizontalTC(db)' --db pairs.wdb --watch
  hyperset explain slow.delta --db sbom.json --analyze")]
pub struct Arguments {
    /// Show the incremental plan that `watch` runs, and not that of `query`
    #[arg(long)]
    watch: bool,
    /// Run the plan, and show the rows, time and arranged memory of each operator against the query's text
    #[arg(long)]
    analyze: bool,
    /// Plan without these passes of the optimiser
    #[arg(long, value_name = "PASS,…", value_delimiter = ',', value_parser = one_of(Pass::ALL))]
    without: Vec<Pass>,
    #[command(flatten)]
    query: QueryOptions,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let script = self.query.script()?;
        let database = self.data.open()?;
        database.tune(Tuning { without: self.without, ..Tuning::default() });
        let follow = self.watch.then_some(Follow { expand: self.output.expand, keep: false });
        for command in options::load(database, script)? {
            if let Command::Query(query) = command {
                let text = if self.analyze {
                    console::with_progress("running", || database.analyze(&query, follow))?
                } else {
                    database.explain(&query, follow)?
                };
                console::print_line(text)?;
            }
        }
        Ok(())
    }
}
