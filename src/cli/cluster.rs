//! `--hosts` and `--process`: running a command as one process of a cluster.

use std::ffi::OsString;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use hyperset::{Follow, Options, Query, Script};
use hyperset_engine::{Cluster, Database, Membership};

use super::console;
use super::options::parse_period;

/// Where the other processes are.
#[derive(Args, Clone)]
#[command(next_help_heading = "Cluster")]
pub struct ClusterOptions {
    /// Run on several processes, whose addresses are the HOST:PORT lines of this file
    #[arg(long, value_name = "FILE", requires = "process")]
    pub hosts: Option<PathBuf>,
    /// Which of those this one is, from 0. Process 0 takes the updates and prints
    #[arg(long, value_name = "I", requires = "hosts")]
    process: Option<usize>,
    /// How long to wait for the other processes to start
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_period, requires = "hosts")]
    join_timeout: Duration,
}

/// The cluster of this process, if it is in one.
pub struct Role(Option<Arc<Cluster>>);

impl ClusterOptions {
    /// Whether another process does the printing.
    pub fn assists(&self) -> bool {
        self.process.is_some_and(|process| process > 0)
    }

    /// These options again, for a child process.
    pub fn arguments(&self) -> Vec<OsString> {
        let Some((hosts, process)) = self.hosts.as_ref().zip(self.process) else { return Vec::new() };
        let timeout = format!("--join-timeout={}", self.join_timeout.as_secs_f64());
        vec!["--hosts".into(), hosts.into(), format!("--process={process}").into(), timeout.into()]
    }

    /// The address of each process, if there is a cluster.
    pub fn addresses(&self) -> Result<Option<Vec<String>>> {
        let Some((path, process)) = self.hosts.as_deref().zip(self.process) else { return Ok(None) };
        let hosts = read_hosts(path)?;
        ensure!(process < hosts.len(), "--process counts from 0, and {} has {} addresses", path.display(), hosts.len());
        Ok(Some(hosts))
    }

    /// Does `work` with all other processes connected, and then tells them how it went.
    pub fn run(
        &self,
        command: &str,
        script: Script,
        mut options: Options,
        work: impl FnOnce(Script, Options, &Role) -> Result<()>,
    ) -> Result<()> {
        let Some((hosts, process)) = self.addresses()?.zip(self.process) else {
            return work(script, options, &Role(None));
        };
        // All processes must start from the same graph.
        options.reading.lazy_downloads = false;
        let mut digest = DefaultHasher::new();
        script.text.hash(&mut digest);
        let terms = [
            ("command", command.into()),
            ("worker count", options.workers.map_or("the default".into(), |count| count.to_string())),
            ("query", format!("digest {:016x}", digest.finish())),
        ];
        let terms = terms.map(|(name, value)| (name.into(), value)).into();
        let membership = Membership { hosts, process, patience: self.join_timeout, terms };
        let cluster = console::with_progress("waiting for the other processes", || Cluster::join(membership, alarm))?;
        let outcome = work(script, options, &Role(Some(Arc::clone(&cluster))));
        let failure = outcome.as_ref().err().filter(|error| !crate::is_closed_pipe(error));
        cluster.leave(failure.map(|error| format!("{error:#}").replacen("error: ", "", 1)).as_deref());
        outcome
    }
}

impl Role {
    /// Sets a loaded database to work. On a process other than 0 it returns `false`, when all the work is over.
    pub fn take_up(&self, database: &mut Database, queries: &[Query], follow: Option<Follow>) -> Result<bool> {
        match &self.0 {
            Some(cluster) if cluster.leads() => database.lead(cluster),
            Some(cluster) => return Ok(std::mem::take(database).assist(cluster, queries, follow).map(|()| false)?),
            None => {}
        }
        Ok(true)
    }
}

/// Ends the process whatever it is busy with or waiting for, but not in the middle of printing a result.
fn alarm(error: hyperset_engine::RunError) {
    let _printing = std::io::stdout().lock();
    console::error(&error.into());
    std::process::exit(2);
}

fn read_hosts(path: &Path) -> Result<Vec<String>> {
    let text = std::fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()))?;
    let mut hosts = Vec::new();
    for (number, line) in (1..).zip(text.trim_start_matches('\u{feff}').lines()) {
        let address = line.split('#').next().unwrap_or_default().trim();
        let is_sound = |(host, port): (&str, &str)| {
            !host.is_empty() && !host.contains([' ', '\t', '/']) && port.parse::<u16>().is_ok_and(|port| port > 0)
        };
        let fault = match address {
            "" => continue,
            _ if !address.rsplit_once(':').is_some_and(is_sound) => "expected HOST:PORT, with a port from 1 to 65535",
            _ if hosts.iter().any(|earlier| earlier == address) => "an earlier process has this address",
            _ => {
                hosts.push(address.to_owned());
                continue;
            }
        };
        bail!("{}:{number}:{}: {fault}\n  {line:.200}", path.display(), line.len() - line.trim_start().len() + 1);
    }
    Ok(hosts)
}
