//! `hyperset check`.

use std::collections::BTreeMap;

use anyhow::{Result, bail};
use clap::Args;
use hyperset::Format;
use hyperset_engine::Command;

use super::console;
use super::options::{self, DataOptions, OutputOptions, QueryOptions};

/// Check a query and its data without running it; with no query, outline the data
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset check cycles.delta --db sbom.json
  hyperset check --db sbom.json")]
pub struct Arguments {
    #[command(flatten)]
    query: QueryOptions,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    output: OutputOptions,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        if self.query.is_given() { self.check_query() } else { self.outline() }
    }

    fn check_query(self) -> Result<()> {
        let script = self.query.script()?;
        let database = self.data.open()?;
        for command in options::load(database, script)? {
            if let Command::Query(query) = command {
                // Planning also finds a query that is past the limits.
                database.products(&query)?.iter().for_each(console::note);
            }
        }
        console::print_line("ok")
    }

    fn outline(self) -> Result<()> {
        let database = self.data.open()?;
        let outlines = self.data.constants().into_iter().map(|(name, _)| Ok((name, database.outline(name)?)));
        let outlines: BTreeMap<_, _> = outlines.collect::<Result<_>>()?;
        match self.output.format {
            _ if outlines.is_empty() => bail!("there is nothing to check: give a FILE, -e TEXT or --db PATH"),
            Format::Text => {
                console::print(|out| Ok(outlines.values().try_for_each(|outline| write!(out, "{outline}"))?))
            }
            Format::Json => console::print_line(serde_json::to_string_pretty(&outlines)?),
            _ => bail!("an outline is printed as text or json"),
        }
    }
}
