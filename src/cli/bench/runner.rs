//! What suites measure with: generated inputs, and child processes that each take one measurement.

use std::ffi::OsString;
use std::fmt;
use std::io::Read;
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::de::DeserializeOwned;

use super::figures::{Fresh, Maintained};
use super::inputs::{Family, Inputs};
use super::{Arguments, Sampling};
use crate::cli::cluster::ClusterOptions;
use crate::cli::console;

/// A query on generated data.
pub struct Case {
    pub name: &'static str,
    pub family: Family,
    /// A file of the family, and perhaps `#SET`.
    pub data: &'static str,
    /// The name of the query's file, and its text.
    pub query: (&'static str, &'static str),
    /// The file of the family that has the update lines.
    pub updates: Option<&'static str>,
    /// The greatest scale at which a cluster's `watch` is measured by default. Its classes are kept by a loop.
    pub cap: Option<f64>,
}

/// The error of a measurement that was given up after this long.
#[derive(Debug)]
pub struct TimedOut(Duration);

impl fmt::Display for TimedOut {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "it takes more than {:?}; lower --scale or raise --timeout", self.0)
    }
}

impl std::error::Error for TimedOut {}

/// The arguments that name a query, its data and its updates.
pub struct Job {
    pub name: String,
    /// The query and the data, as `hyperset query` takes them.
    pub question: Vec<OsString>,
    /// What only `hyperset bench` takes.
    settings: Vec<OsString>,
}

/// The settings of a run.
pub struct Bench {
    pub scale: f64,
    pub inputs: Inputs,
    pub workers: Option<usize>,
    pub(super) sampling: Sampling,
    pub(super) cluster: ClusterOptions,
    uncapped: bool,
}

impl Bench {
    pub(super) fn new(arguments: &Arguments, inputs: Inputs) -> Bench {
        let Arguments { scale, sampling, uncapped, .. } = *arguments;
        let workers = arguments.data.reading.options().workers.map(usize::from);
        Bench { scale, inputs, workers, sampling, cluster: arguments.cluster.clone(), uncapped }
    }

    /// The scale at which a case is watched.
    pub fn watched_scale(&self, case: &Case) -> f64 {
        case.cap
            .filter(|_| !self.uncapped && self.cluster.hosts.is_some())
            .map_or(self.scale, |cap| cap.min(self.scale))
    }

    /// Writes the files of a case.
    pub fn job(&self, case: &Case, scale: f64) -> Result<Job> {
        let folder = self.inputs.folder(&case.family, scale, scale != self.scale)?;
        let query = folder.join(case.query.0);
        std::fs::write(&query, format!("{}\n", case.query.1))
            .with_context(|| format!("cannot write {}", query.display()))?;
        let mut data = OsString::from("db=");
        data.push(folder.join(case.data));
        let job = self.query_job(case.name, vec![query.into(), "--db".into(), data]);

        let mut settings = vec![format!("--sample-time={}", self.sampling.sample_time.as_secs_f64()).into()];
        settings.extend(self.sampling.check_each.then(|| "--check-each".into()));
        settings.extend(case.updates.into_iter().flat_map(|file| ["--updates".into(), folder.join(file).into()]));
        settings.extend(self.cluster.arguments());
        Ok(Job { settings, ..job })
    }

    /// A job with no updates, from the arguments that `hyperset query` would take.
    pub fn query_job(&self, name: &str, mut question: Vec<OsString>) -> Job {
        question.extend(self.workers.map(|count| format!("--workers={count}").into()));
        Job { name: name.into(), question, settings: Vec::new() }
    }

    /// The job that this process's own arguments name.
    pub fn own_job(&self) -> Job {
        Job { name: "query".into(), question: std::env::args_os().skip(2).collect(), settings: Vec::new() }
    }

    pub fn fresh(&self, job: &Job) -> Result<Fresh> {
        self.measure("query", job)
    }

    pub fn maintained(&self, job: &Job) -> Result<Maintained> {
        self.measure("watch", job)
    }

    fn measure<F: DeserializeOwned>(&self, task: &str, job: &Job) -> Result<F> {
        let mut command = hyperset()?;
        command.args(["bench", "--measure", task]).args(&job.settings).args(&job.question);
        let figures = console::with_progress("measuring", || self.output(command));
        Ok(serde_json::from_str(&figures.with_context(|| format!("cannot measure `{task}` on {}", job.name))?)?)
    }

    /// What a command prints, if it succeeds in time. Its errors go to standard error.
    fn output(&self, mut command: Command) -> Result<String> {
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let (mut out, mut errors) = child.stdout.take().zip(child.stderr.take()).context("the pipes are missing")?;
        let (sender, ended) = mpsc::channel();
        // The figures are one short line, which cannot fill its pipe.
        std::thread::Builder::new().spawn(move || {
            let (mut figures, mut messages) = (String::new(), String::new());
            let outcome = errors.read_to_string(&mut messages).and_then(|_| out.read_to_string(&mut figures));
            sender.send(outcome.map(|_| (figures, messages)))
        })?;
        let Ok(texts) = ended.recv_timeout(self.sampling.timeout) else {
            child.kill().and_then(|()| child.wait())?;
            bail!(TimedOut(self.sampling.timeout));
        };
        let ((figures, messages), status) = (texts?, child.wait()?);
        ensure!(status.code().is_some(), "it ended with {status}");
        ensure!(status.success(), "{}", messages.trim_end().trim_start_matches("error: "));
        Ok(figures)
    }
}

/// This program, as a command with no input.
pub fn hyperset() -> Result<Command> {
    let mut command = Command::new(std::env::current_exe().context("cannot find this program's own file")?);
    command.stdin(Stdio::null());
    Ok(command)
}
