//! What suites measure with: generated inputs, and child processes that each take one measurement.

use std::any::Any;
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

/// How a run talks to its user.
#[derive(Clone, Copy)]
pub struct Terminal {
    pub print_line: fn(&str) -> Result<()>,
    /// Shows that an activity is going on, until the result is dropped.
    pub show_progress: fn(&'static str) -> Box<dyn Any>,
}

impl Terminal {
    pub(crate) fn with_progress<T>(self, activity: &'static str, work: impl FnOnce() -> T) -> T {
        let _shown = (self.show_progress)(activity);
        work()
    }
}

/// The cluster that this process is a part of.
pub struct Cluster {
    pub processes: usize,
    /// Whether another process does the printing.
    pub assists: bool,
    /// What makes a child process take this one's place.
    pub arguments: Vec<OsString>,
}

/// The settings of a run.
pub struct Bench {
    pub scale: f64,
    pub inputs: Inputs,
    pub workers: Option<usize>,
    /// How long samples of each latency and each rate are taken, and when a measurement is given up.
    pub sample_time: Duration,
    pub timeout: Duration,
    /// Whether the maintained result is checked after every update.
    pub check_each: bool,
    pub cluster: Option<Cluster>,
    /// Whether a cluster runs each case at the full scale.
    pub uncapped: bool,
    pub as_json: bool,
    pub terminal: Terminal,
}

impl Bench {
    /// The scale at which a case is watched.
    pub(crate) fn watched_scale(&self, case: &Case) -> f64 {
        case.cap.filter(|_| !self.uncapped && self.cluster.is_some()).map_or(self.scale, |cap| cap.min(self.scale))
    }

    /// Writes the files of a case.
    pub(crate) fn job(&self, case: &Case, scale: f64) -> Result<Job> {
        let folder = self.inputs.folder(&case.family, scale, scale != self.scale)?;
        let query = folder.join(case.query.0);
        std::fs::write(&query, format!("{}\n", case.query.1))
            .with_context(|| format!("cannot write {}", query.display()))?;
        let mut data = OsString::from("db=");
        data.push(folder.join(case.data));
        let job = self.query_job(case.name, vec![query.into(), "--db".into(), data]);

        let mut settings = vec![format!("--sample-time={}", self.sample_time.as_secs_f64()).into()];
        settings.extend(self.check_each.then(|| "--check-each".into()));
        settings.extend(case.updates.into_iter().flat_map(|file| ["--updates".into(), folder.join(file).into()]));
        settings.extend(self.cluster.iter().flat_map(|cluster| cluster.arguments.clone()));
        Ok(Job { settings, ..job })
    }

    /// A job with no updates, from the arguments that `hyperset query` would take.
    pub(crate) fn query_job(&self, name: &str, mut question: Vec<OsString>) -> Job {
        question.extend(self.workers.map(|count| format!("--workers={count}").into()));
        Job { name: name.into(), question, settings: Vec::new() }
    }

    /// The job that this process's own arguments name.
    pub(crate) fn own_job(&self) -> Job {
        Job { name: "query".into(), question: std::env::args_os().skip(2).collect(), settings: Vec::new() }
    }

    pub(crate) fn fresh(&self, job: &Job) -> Result<Fresh> {
        self.measure("query", job)
    }

    pub(crate) fn maintained(&self, job: &Job) -> Result<Maintained> {
        self.measure("watch", job)
    }

    fn measure<F: DeserializeOwned>(&self, task: &str, job: &Job) -> Result<F> {
        let mut command = hyperset()?;
        command.args(["bench", "--measure", task]).args(&job.settings).args(&job.question);
        let figures = self.terminal.with_progress("measuring", || self.output(command));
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
        let Ok(texts) = ended.recv_timeout(self.timeout) else {
            child.kill().and_then(|()| child.wait())?;
            bail!(TimedOut(self.timeout));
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
