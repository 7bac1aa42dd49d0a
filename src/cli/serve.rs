//! `hyperset serve`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::{Args, ValueHint, value_parser};
use hyperset::{Format, Options};
use hyperset_engine::{Database, Limits};
use hyperset_server::{Server, Settings};

use super::console;
use super::options::{DataOptions, parse_period, read_token};

/// Serve queries, durable updates and live subscriptions over HTTP
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset serve --db services.wdb --data state
  curl -X PUT localhost:7340/subscriptions/names -d 'db/service/name'
  curl -N localhost:7340/subscriptions/names/events")]
pub struct Arguments {
    /// The address to listen on; any but loopback needs a token, and port 0 picks a free one
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:7340")]
    listen: String,
    /// The folder that keeps updates and subscriptions
    #[arg(long = "data", value_name = "DIR", value_hint = ValueHint::DirPath)]
    folder: PathBuf,
    /// Require the bearer token in this file [default: the variable HYPERSET_TOKEN, if it is set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Look at files and URLs this often, for drives that send no events
    #[arg(long, value_name = "SECONDS", value_parser = parse_period)]
    poll: Option<Duration>,
    /// Do not keep the classes of equal sets that /bisimilar answers from
    #[arg(long)]
    no_oracle: bool,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    limits: LimitOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
struct LimitOptions {
    /// Stop a query that takes longer, for a run or for one batch of updates
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = parse_period)]
    max_time: Duration,
    /// Stop a query whose operators pass more rows, for a run or for one batch of updates
    #[arg(long, value_name = "N", default_value = "100000000", value_parser = value_parser!(u64).range(1..))]
    max_rows: u64,
    /// Refuse a request with a larger body
    #[arg(long, value_name = "BYTES", default_value = "16777216")]
    max_body: usize,
    /// Cut off a reader of events that is further behind
    #[arg(long, value_name = "REVISIONS", default_value = "10000", value_parser = value_parser!(u64).range(1..))]
    backlog: u64,
    /// Cut off a client that takes this long to send its headers, to go on with its body, or to take more bytes
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_period)]
    max_stall: Duration,
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        let LimitOptions { max_time, max_rows, max_body, backlog, max_stall } = self.limits;
        let server = Server::bind(Settings {
            token: read_token(self.token_file.as_deref())?,
            listen: self.listen,
            data: self.folder,
            limits: Limits { rows: Some(max_rows), time: Some(max_time) },
            max_body,
            backlog,
            patience: max_stall,
            poll: self.poll,
            has_oracle: !self.no_oracle,
            log: console::log,
        })?;
        let options = Options { changing: true, ..self.data.reading.options() };
        let tolerate = |database: &mut Database| _ = server.is_restart().then(|| database.tolerate_broken_files());
        let database = self.data.open_prepared(options, Format::Text, tolerate)?;
        Ok(server.run(std::mem::take(database))?)
    }
}
