//! `hyperset bench`: its options. The suites are in a crate of their own, which calls this command back to [measure].

mod measure;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};
use clap::Args;
use hyperset_runner::{Bench, Cluster, Inputs, Terminal};

use self::measure::Task;
use super::cluster::ClusterOptions;
use super::console;
use super::options::{DataOptions, QueryOptions, one_of, parse_period};

/// Measure time, memory and update latency, on generated workloads or on your own
#[derive(Args)]
#[command(after_help = "Examples:
  hyperset bench
  hyperset bench --only reach,closure --scale 10 --format json
  hyperset bench --only questions --timeout 10
  hyperset bench cycles.delta --db services.wdb --updates changes.jsonl")]
pub struct Arguments {
    /// Run only these suites or workloads; `select` stands for `select-xml` and `select-json`
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    only: Vec<String>,
    /// List the suites and their workloads
    #[arg(long)]
    list: bool,
    /// The size of the inputs, where 1 is about a million edges
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = parse_scale)]
    scale: f64,
    /// The seed that the inputs are generated from
    #[arg(long, value_name = "N", default_value = "1")]
    seed: u64,
    /// Write the inputs, queries and updates to this folder, and leave them there
    #[arg(long, value_name = "DIR")]
    keep: Option<PathBuf>,
    /// Write the files for --keep, and measure nothing
    #[arg(long, requires = "keep")]
    no_run: bool,
    /// On a cluster, use the full scale also where `watch` is known to be slow
    #[arg(long)]
    uncapped: bool,
    /// Print a table or JSON
    #[arg(long, value_name = "FORMAT", default_value = "text", value_parser = one_of(&[("text", false), ("json", true)]))]
    format: std::primitive::bool,
    /// With your own query: its update lines
    #[arg(long, value_name = "FILE")]
    updates: Option<PathBuf>,
    #[command(flatten)]
    sampling: Sampling,
    /// Take one measurement in this process, and print its figures. This is how the runner calls itself.
    #[arg(long, hide = true)]
    measure: Option<Task>,
    #[command(flatten)]
    query: QueryOptions,
    #[command(flatten)]
    data: DataOptions,
    #[command(flatten)]
    cluster: ClusterOptions,
}

/// How long measurements go on, and how closely they are checked.
#[derive(Args, Clone, Copy)]
struct Sampling {
    /// How long to take samples of each latency and each rate
    #[arg(long, value_name = "SECONDS", default_value = "0.5", value_parser = parse_period)]
    sample_time: Duration,
    /// Give up on a measurement after this long
    #[arg(long, value_name = "SECONDS", default_value = "600", value_parser = parse_period)]
    timeout: Duration,
    /// Check the maintained result after every single update, and not only after each series
    #[arg(long)]
    check_each: bool,
}

fn parse_scale(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|scale| (0.0001..=1000.0).contains(scale)).ok_or("expected a number from 0.0001 to 1000")
}

impl Arguments {
    pub fn run(self) -> Result<()> {
        if let Some(task) = self.measure {
            return measure::run(task, &self);
        }
        if self.list {
            return hyperset_runner::listing(self.cluster.hosts.is_some()).iter().try_for_each(console::print_line);
        }
        let bench = self.bench()?;
        if self.query.is_given() {
            self.check_own()?;
            return hyperset_runner::run_own(&bench);
        }
        ensure!(
            self.updates.is_none() && self.data.constants().is_empty(),
            "--db and --updates need a query: give a FILE, or -e TEXT"
        );
        if self.no_run { hyperset_runner::write(&bench, &self.only) } else { hyperset_runner::run(&bench, &self.only) }
    }

    fn bench(&self) -> Result<Bench> {
        let terminal = Terminal {
            print_line: |text| console::print_line(text),
            show_progress: |activity| Box::new(console::progress(activity)),
        };
        let cluster = |hosts: Vec<String>| Cluster {
            processes: hosts.len(),
            assists: self.cluster.assists(),
            arguments: self.cluster.arguments(),
        };
        let Sampling { sample_time, timeout, check_each } = self.sampling;
        Ok(Bench {
            scale: self.scale,
            inputs: Inputs::new(self.keep.as_deref(), self.seed, terminal)?,
            workers: self.data.reading.options().workers.map(usize::from),
            sample_time,
            timeout,
            check_each,
            cluster: self.cluster.addresses()?.map(cluster),
            uncapped: self.uncapped,
            as_json: self.format,
            terminal,
        })
    }

    fn check_own(&self) -> Result<()> {
        ensure!(self.only.is_empty() && self.keep.is_none(), "--only and --keep are for the generated workloads");
        let is_stdin = |(_, set): &(&str, &str)| set.split('#').next() == Some("-");
        ensure!(
            !self.data.constants().iter().any(is_stdin) && self.updates.as_ref().is_none_or(|path| path != "-"),
            "bench reads its inputs more than once, so they cannot come from standard input"
        );
        let script = self.query.script().map_err(|error| error.context("to select a workload, use --only NAME"))?;
        ensure!(script.base.is_some() || script.name == "<query>", "bench reads the query twice, so it must be a file");
        Ok(())
    }
}
