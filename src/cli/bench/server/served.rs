//! A server in a process of its own, and requests to it.

use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Stdio};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;
use ureq::http::Request;
use ureq::{Agent, Body};

use super::CLIENTS;
use crate::cli::bench::runner::{Bench, hyperset};

/// When the line of each revision that changed a result came.
type Arrivals = Vec<(u64, Instant)>;

/// The process ends, and its journal goes, when this is dropped.
pub struct Served {
    child: Child,
    url: String,
    agent: Agent,
    _journal: TempDir,
}

impl Served {
    /// Serves a file, with a journal beside it.
    pub fn start(file: &Path, bench: &Bench) -> Result<Served> {
        let (journal, patience) = (TempDir::new_in(file.with_file_name(""))?, bench.sampling.timeout);
        let mut command = hyperset()?;
        command.args(["serve", "--listen=127.0.0.1:0", "--data"]).arg(journal.path()).arg("--db").arg(file);
        command.arg(format!("--max-time={}", patience.as_secs_f64())).arg(format!("--max-rows={}", u64::MAX));
        command.args(bench.workers.map(|count| format!("--workers={count}")));
        let child = command.env_remove("HYPERSET_TOKEN").stderr(Stdio::piped()).spawn()?;
        let agent = Agent::config_builder()
            .proxy(None)
            .http_status_as_error(false)
            .max_idle_connections(CLIENTS)
            .max_idle_connections_per_host(CLIENTS)
            .timeout_recv_response(Some(patience));
        let mut served = Served { child, url: String::new(), agent: agent.build().into(), _journal: journal };
        let mut messages = BufReader::new(served.child.stderr.take().context("the pipe is missing")?);
        messages.read_line(&mut served.url)?;
        let Some(url) = served.url.strip_prefix("listening on ") else { bail!("the server says: {}", served.url) };
        served.url = url.trim_end().into();
        thread::Builder::new().spawn(move || io::copy(&mut messages, &mut io::stderr()))?;
        Ok(served)
    }

    fn open(&self, method: &str, path: &str, body: &str) -> Result<Body> {
        let request = Request::builder().method(method).uri([&self.url, path].concat());
        let mut response = match body {
            "" => self.agent.run(request.body(())?)?,
            _ => self.agent.run(request.body(body)?)?,
        };
        ensure!(response.status().is_success(), "{method} {path}: {}", response.body_mut().read_to_string()?);
        Ok(response.into_body())
    }

    pub fn send(&self, method: &str, path: &str, body: &str) -> Result<String> {
        Ok(self.open(method, path, body)?.read_to_string()?)
    }

    /// Gives the revision.
    pub fn update(&self, transaction: &str) -> Result<u64> {
        let answer: serde_json::Value = serde_json::from_str(&self.send("POST", "/updates", transaction)?)?;
        answer["revision"].as_u64().context("the server gave no revision")
    }

    /// Reads the events of a subscription from now until the revision `last`.
    pub fn listen(&self, name: &str, last: u64) -> Result<JoinHandle<Result<Arrivals>>> {
        let events = BufReader::new(self.open("GET", &format!("/subscriptions/{name}/events"), "")?.into_reader());
        Ok(thread::Builder::new().spawn(move || {
            let mut arrivals = Vec::new();
            for line in events.lines() {
                let line = line?;
                let parts = line.strip_prefix(r#"data: {"revision":"#).and_then(|rest| rest.split_once(','));
                let Some((revision, changes)) = parts else { continue };
                let revision = revision.parse()?;
                arrivals.extend(changes.starts_with(r#""insert":[{"#).then(|| (revision, Instant::now())));
                if revision == last {
                    return Ok(arrivals);
                }
            }
            bail!("a stream ended early")
        })?)
    }

    pub fn metric(&self, name: &str) -> Result<Option<f64>> {
        let text = self.send("GET", "/metrics", "")?;
        Ok(text.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok()))
    }

    pub fn count(&self, name: &str) -> Result<u64> {
        Ok(self.metric(&format!("hyperset_{name}"))?.with_context(|| format!("the server does not count {name}"))?
            as u64)
    }

    pub fn resident_megabytes(&self) -> Result<Option<f64>> {
        Ok(self.metric("process_resident_memory_bytes")?.map(|bytes| bytes / 1e6))
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
