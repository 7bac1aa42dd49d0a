//! The suites of `hyperset bench`. A suite is one module, listed in `SUITES`, that makes tables of figures. Each
//! measurement is taken by a child process, so that its peak memory is its own.
//!
//! This crate is internal to `hyperset`, and may change in any release.

mod bench;
mod bisimulation;
mod equality;
mod figures;
mod files;
mod inputs;
mod questions;
mod relabel;
mod report;
mod server;
mod startup;
mod suite;
mod workloads;
mod xcerpt;

use anyhow::{Result, bail};

pub use self::bench::{Bench, Cluster, Terminal};
pub use self::figures::{Fresh, Latency, Maintained, milliseconds, peak_bytes};
pub use self::inputs::Inputs;
use self::report::Report;
use self::suite::Suite;

/// In the order in which they run.
const SUITES: &[&dyn Suite] = &[
    &workloads::SUITE,
    &questions::Questions,
    &bisimulation::SUITE,
    &files::SUITE,
    &relabel::SUITE,
    &xcerpt::SUITE,
    &equality::SUITE,
    &startup::SUITE,
    &server::SUITE,
];

/// Those that measure only through [`Bench::fresh`] and [`Bench::maintained`], and so can run on a cluster.
const CLUSTER_SUITES: &[&dyn Suite] = &[&workloads::SUITE, &bisimulation::SUITE, &relabel::SUITE];

fn suites(on_cluster: bool) -> &'static [&'static dyn Suite] {
    if on_cluster { CLUSTER_SUITES } else { SUITES }
}

/// A line for each suite, with the names of its parts.
pub fn listing(on_cluster: bool) -> Vec<String> {
    suites(on_cluster).iter().map(|suite| suite.listing()).collect()
}

/// The suites that some names stand for, each with its selected parts. No names stand for everything.
fn select(bench: &Bench, names: &[String]) -> Result<Vec<(&'static dyn Suite, Vec<&'static str>)>> {
    let on_cluster = bench.cluster.is_some();
    if let Some(name) = names.iter().find(|name| !suites(on_cluster).iter().any(|suite| suite.knows(name))) {
        bail!("there is no suite or workload `{name}`. There are:\n{}", listing(on_cluster).join("\n"));
    }
    Ok(suites(on_cluster).iter().filter_map(|&suite| Some((suite, suite.select(names)?))).collect())
}

/// Measures the suites and workloads with these names, and prints the report.
pub fn run(bench: &Bench, names: &[String]) -> Result<()> {
    let mut report = Report::new(bench);
    for (suite, parts) in select(bench, names)? {
        report.add(suite.name(), suite.run(bench, &parts)?)?;
    }
    report.finish()
}

/// Only writes their files.
pub fn write(bench: &Bench, names: &[String]) -> Result<()> {
    select(bench, names)?.into_iter().try_for_each(|(suite, parts)| suite.write(bench, &parts))?;
    Report::new(bench).finish()
}

/// Measures the query, data and updates that this process's own arguments name.
pub fn run_own(bench: &Bench) -> Result<()> {
    let mut report = Report::new(bench);
    report.add("own", workloads::own(bench)?)?;
    report.finish()
}
