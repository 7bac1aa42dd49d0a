//! A server in a process of its own, and requests to it.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::{Path, absolute};
use std::process::{Child, Stdio};
use std::thread::{self, JoinHandle};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use tempfile::TempDir;
use ureq::http::Request;
use ureq::{Agent, Body};

use crate::bench::{Bench, hyperset};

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
        let (journal, patience) = (TempDir::new_in(file.with_file_name(""))?, bench.timeout);
        let mut command = hyperset()?;
        command
            .args(["serve", "--listen=127.0.0.1:0", "--data"])
            .arg(absolute(journal.path())?)
            .arg("--db")
            .arg(absolute(file)?);
        command.arg(format!("--max-time={}", patience.as_secs_f64())).arg(format!("--max-rows={}", u64::MAX));
        command
            .current_dir(absolute(file)?.with_file_name(""))
            .args(bench.workers.map(|count| format!("--workers={count}")));
        let child = command.env_remove("HYPERSET_TOKEN").stderr(Stdio::piped()).spawn()?;
        let agent =
            Agent::config_builder().proxy(None).http_status_as_error(false).timeout_recv_response(Some(patience));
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

    /// A connection of its own.
    pub fn connect(&self) -> Result<Connection> {
        let stream = TcpStream::connect(self.url.trim_start_matches("http://"))?;
        stream.set_nodelay(true)?;
        Ok(Connection { stream: BufReader::new(stream), line: String::new() })
    }

    /// Reads the changes of a subscription from now on, until so many have come.
    pub fn listen(&self, name: &str, changes: &str, count: usize) -> Result<JoinHandle<Result<Arrivals>>> {
        let path = format!("/subscriptions/{name}/events?changes={changes}");
        let mut lines = BufReader::new(self.open("GET", &path, "")?.into_reader()).lines();
        Ok(thread::Builder::new().spawn(move || {
            let mut arrivals = Vec::new();
            while arrivals.len() < count {
                let line = lines.next().context("a stream ended early")??;
                let parts = line.strip_prefix(r#"data: {"revision":"#).and_then(|rest| rest.split_once(','));
                if let Some((revision, _)) = parts.filter(|(_, changes)| changes.starts_with(r#""insert":[{"#)) {
                    arrivals.push((revision.parse()?, Instant::now()));
                }
            }
            Ok(arrivals)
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

/// As little of HTTP as updates need, since the clients take their time from the cores that the server runs on.
pub struct Connection {
    stream: BufReader<TcpStream>,
    line: String,
}

impl Connection {
    /// Sends a request, and does not wait for its answer.
    pub fn post(&mut self, path: &str, body: &str) -> Result<()> {
        let request =
            format!("POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        Ok(self.stream.get_mut().write_all(request.as_bytes())?)
    }

    /// Gives the revision.
    pub fn update(&mut self, transaction: &str) -> Result<u64> {
        self.post("/updates", transaction)?;
        let mut length = 0;
        while self.next_line()? != "\r\n" {
            length = self.line.strip_prefix("content-length: ").map_or(Ok(length), |it| it.trim_end().parse())?;
        }
        self.line.clear();
        (&mut self.stream).take(length).read_to_string(&mut self.line)?;
        let answer: serde_json::Value = serde_json::from_str(&self.line)?;
        answer["revision"].as_u64().with_context(|| format!("the server says: {answer}"))
    }

    fn next_line(&mut self) -> Result<&str> {
        self.line.clear();
        ensure!(self.stream.read_line(&mut self.line)? > 0, "the server has closed a connection");
        Ok(&self.line)
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
