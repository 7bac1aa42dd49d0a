//! `hyperset serve`, each test with a server of its own on a free port of 127.0.0.1.

mod durability;
mod events;
mod guards;
mod isolation;
mod proxy;
mod records;
mod restarts;
mod routes;
mod rows;
mod transactions;

use std::io::{BufRead, BufReader, Read};
use std::process::Child;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use ureq::Agent;
use ureq::http::Request;

use crate::commands::{Scratch, brief};

/// A test gives up after this long. Nothing is expected to come near it.
const HANG: Duration = Duration::from_secs(120);
const SERVE: &str = "serve --listen 127.0.0.1:0 --data state --db d.wdb";

/// A folder whose `d.wdb` has the set `top`, with the atom `a` under `v`.
fn scratch() -> Scratch {
    Scratch::new(&[("d.wdb", r#"top = { v:"a", to:next }  next = { w:"n" }"#)])
}

/// A running server, which is killed when this is dropped.
struct Server {
    child: Child,
    address: String,
    agent: Agent,
    /// What it printed before it was ready.
    warnings: String,
}

#[derive(Debug)]
struct Reply {
    status: u16,
    body: String,
}

impl Reply {
    fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("no JSON: {self:?}"))
    }

    #[track_caller]
    fn ok(self) -> String {
        assert!((200..300).contains(&self.status), "{self:?}");
        self.body.trim_end().into()
    }

    #[track_caller]
    fn fails(&self, status: u16, part: &str) {
        assert!(self.status == status && self.json()["error"].as_str().unwrap().contains(part), "{self:?}");
    }
}

impl Server {
    fn start(scratch: &Scratch, options: &str) -> Server {
        Server::of(scratch.spawn(&format!("{SERVE} {options}")))
    }

    /// A server with these flags for its data.
    fn with(scratch: &Scratch, flags: &str) -> Server {
        Server::of(scratch.spawn(&SERVE.replace("--db d.wdb", flags)))
    }

    /// Replaces a file, and waits for the revision.
    fn save(&self, scratch: &Scratch, name: &str, text: &str) {
        let before = self.metric("revision");
        scratch.write("draft", text);
        std::fs::rename(scratch.path("draft"), scratch.path(name)).unwrap();
        self.await_metric("revision", before + 1);
    }

    fn of(mut child: Child) -> Server {
        let (mut lines, mut warnings) = (BufReader::new(child.stderr.take().unwrap()).lines(), String::new());
        let address = loop {
            let line = lines.next().unwrap_or_else(|| panic!("the server ended: {warnings}")).unwrap();
            match line.strip_prefix("listening on http://") {
                Some(address) => break address.to_owned(),
                None => warnings += &line,
            }
        };
        std::thread::spawn(move || lines.count());
        let agent = Agent::config_builder().proxy(None).http_status_as_error(false).timeout_global(Some(HANG));
        Server { child, address, agent: agent.build().into(), warnings }
    }

    /// Sends a request such as `GET /health`, and gives its status and body as they come.
    fn send(&self, route: &str, headers: &[(&str, &str)], body: &[u8]) -> Option<(u16, Box<dyn Read>)> {
        let (method, path) = route.split_once(' ').unwrap();
        let request = Request::builder().method(method).uri(format!("http://{}{path}", self.address));
        let request = headers.iter().fold(request, |request, (name, value)| request.header(*name, *value));
        let response = match method {
            "POST" | "PUT" => self.agent.run(request.body(body).unwrap()),
            _ => self.agent.run(request.body(()).unwrap()),
        };
        response.ok().map(|it| (it.status().as_u16(), Box::new(it.into_body().into_reader()) as _))
    }

    /// `None` if the connection fails.
    fn try_ask(&self, route: &str, headers: &[(&str, &str)], body: impl AsRef<[u8]>) -> Option<Reply> {
        let (status, body) = self.send(route, headers, body.as_ref())?;
        Some(Reply { status, body: std::io::read_to_string(body).ok()? })
    }

    fn ask(&self, route: &str, body: impl AsRef<[u8]>) -> Reply {
        self.try_ask(route, &[], body).expect("an answer")
    }

    fn query(&self, text: &str) -> String {
        self.ask("POST /query", text).ok()
    }

    fn subscribe(&self, name: &str, text: &str) {
        self.ask(&format!("PUT /subscriptions/{name}"), text).ok();
    }

    /// Sends a [`transaction`], and gives its revision.
    #[track_caller]
    fn update(&self, atoms: &str) -> u64 {
        let reply = self.ask("POST /updates", transaction(atoms));
        reply.json()["revision"].as_u64().unwrap_or_else(|| panic!("{reply:?}"))
    }

    fn stream(&self, route: &str, headers: &[(&str, &str)], body: &str) -> Events {
        let (status, body) = self.send(route, headers, body.as_bytes()).unwrap();
        assert_eq!(status, 200);
        Events(BufReader::new(body))
    }

    fn events(&self, name: &str) -> Events {
        self.stream(&format!("GET /subscriptions/{name}/events"), &[], "")
    }

    fn resume(&self, name: &str, last: impl ToString) -> Events {
        self.stream(&format!("GET /subscriptions/{name}/events"), &[("Last-Event-ID", &last.to_string())], "")
    }

    fn metric(&self, name: &str) -> u64 {
        let (text, prefix) = (self.ask("GET /metrics", "").ok(), format!("hyperset_{name} "));
        text.lines().find_map(|line| line.strip_prefix(&prefix)).unwrap().parse().unwrap()
    }

    fn await_metric(&self, name: &str, value: u64) {
        eventually(name, || self.metric(name) == value);
    }

    fn signal(&self, signal: i32) {
        // SAFETY: it takes no pointer, and the child has not been waited for, so the number is still its own.
        assert_eq!(unsafe { libc::kill(self.child.id() as i32, signal) }, 0);
    }

    fn exit_status(mut self) -> Option<i32> {
        eventually("the exit", || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < HANG, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// With `+b -a`, the set `top` gains the atom `b` under `v` and loses `a`.
fn transaction(atoms: &str) -> String {
    let side = |sign: char| -> Vec<_> {
        let atoms = atoms.split(' ').filter_map(|word| word.strip_prefix(sign));
        atoms.map(|atom| json!({ "set": "top", "label": "v", "atom": atom })).collect()
    };
    json!({ "insert": side('+'), "delete": side('-') }).to_string()
}

struct Events(BufReader<Box<dyn Read>>);

impl Iterator for Events {
    type Item = String;

    /// The next event in [`brief`], after its type if it has one.
    fn next(&mut self) -> Option<String> {
        let (mut kind, mut id) = (String::new(), None);
        for line in (&mut self.0).lines() {
            match line.unwrap().split_once(": ") {
                Some(("event", name)) => kind = format!("{name} "),
                Some(("id", number)) => id = number.parse().ok(),
                Some(("data", data)) => {
                    let line: Value = serde_json::from_str(data).unwrap();
                    assert_eq!((id, kind == "snapshot "), (line["revision"].as_u64(), line["snapshot"] == true));
                    return Some(kind + &brief(data));
                }
                _ => {}
            }
        }
        None
    }
}

impl Events {
    #[track_caller]
    fn expect(&mut self, lines: &[&str]) {
        assert_eq!(self.take(lines.len()).collect::<Vec<_>>(), lines);
    }

    #[track_caller]
    fn ends(mut self, reason: &str) {
        self.expect(&[&format!("end error: {reason}")]);
        assert_eq!(self.next(), None);
    }
}
