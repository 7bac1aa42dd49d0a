//! The Oracle, in a database and behind a server.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::Child;
use std::sync::mpsc;

use fastrand::Rng;
use hyperset::Options;
use hyperset_engine::serving::Lanes;
use hyperset_engine::{Database, Verdict};
use serde_json::{Value, json};

use super::site::Site;
use super::values;
use crate::commands::Scratch;
use crate::generate::data::{Data, Update};

struct Serving(Database, Lanes);

impl Serving {
    fn new(scratch: &Scratch) -> Serving {
        let mut database = Database::new(Options { changing: true, ..Options::default() });
        database.open("db", scratch.path("d.wdb").to_str().unwrap()).unwrap();
        let mut lanes = Lanes::new(&mut database, || (), |_| ());
        lanes.start_oracle(&mut database).unwrap();
        Serving(database, lanes)
    }

    fn update(&mut self, line: impl ToString) {
        self.0.update(&line.to_string().parse().unwrap()).unwrap();
        self.1.dispatch(&mut self.0).unwrap();
        self.0.reclaim();
    }

    /// The answers, now or once the Oracle has caught up.
    fn ask(&mut self, questions: &[[String; 2]]) -> impl FnOnce() -> Vec<Verdict> + use<> {
        let (sender, later) = mpsc::channel();
        let now =
            self.1.ask(&mut self.0, questions, Some(Box::new(move |answers| sender.send(answers).unwrap()))).unwrap();
        assert_eq!(now.faults, []);
        move || later.recv().unwrap_or(now.answers)
    }
}

#[test]
fn each_answer_is_right_for_the_revision_at_which_it_was_asked() {
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let mut data = Data::random(rng);
        let scratch = Scratch::new(&[("d.wdb", &data.to_string())]);
        let (mut database, mut asked) = (Serving::new(&scratch), Vec::new());
        for update in [Update::default()].into_iter().chain(Update::sequence(rng, &data)) {
            database.update(&update);
            data.apply(&update);
            let values = values(&data);
            let pairs = values.iter().flat_map(|a| values.iter().map(move |b| (a, b)));
            let (questions, expected): (Vec<_>, Vec<_>) =
                pairs.map(|(a, b)| ([a.0.clone(), b.0.clone()], Verdict::from(Some(a.1 == b.1)))).unzip();
            asked.extend(rng.bool().then(|| (database.ask(&questions), expected)));
        }
        asked.into_iter().for_each(|(answers, expected)| assert_eq!(answers(), expected, "seed {seed}"));
    }
}

#[test]
fn nodes_and_labels_may_be_reclaimed_while_it_lags() {
    let scratch = Scratch::new(&[("d.wdb", "top = {}")]);
    let (mut database, mut asked) = (Serving::new(&scratch), Vec::new());
    for round in 0..6 {
        let edge = |at| json!({ "set": format!("s{round}-{at}"), "label": format!("label {round}"), "atom": format!("{}", at % 2) });
        let edges: Vec<_> = (0..1200).map(edge).collect();
        database.update(json!({ "insert": edges }));
        asked.push(database.ask(&[[0, 2], [0, 1]].map(|pair| pair.map(|at| format!("s{round}-{at}")))));
        database.update(json!({ "delete": edges }));
    }
    asked.into_iter().for_each(|answers| assert_eq!(answers(), [Verdict::Yes, Verdict::No]));
}

struct Server {
    child: Child,
    address: String,
}

impl Server {
    fn start(site: &Site, options: &str) -> Server {
        let arguments = format!("serve --listen 127.0.0.1:0 --data state --db {}/a.wdb {options}", site.url);
        let mut child = site.scratch.spawn(&arguments);
        let line = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        site.take_requests();
        Server { address: line.strip_prefix("listening on http://").expect(&line).into(), child }
    }

    fn send(&self, request: &str, body: &str) -> (u16, Value) {
        self.send_with(request, "", body)
    }

    fn send_with(&self, request: &str, headers: &str, body: &str) -> (u16, Value) {
        let (mut stream, mut answer) = (TcpStream::connect(&self.address).unwrap(), String::new());
        let head = format!("{headers}host: {}\r\nconnection: close\r\ncontent-length: {}", self.address, body.len());
        stream.write_all(format!("{request} HTTP/1.1\r\n{head}\r\n\r\n{body}").as_bytes()).unwrap();
        stream.read_to_string(&mut answer).unwrap();
        (answer[9..12].parse().unwrap(), serde_json::from_str(answer.split_once("\r\n\r\n").unwrap().1).unwrap())
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn site() -> Site {
    Site::start(&[("a.wdb", "x = {n:./b.wdb#y} z = {m:x}"), ("b.wdb", "y = {n:y}")])
}

#[test]
fn the_routes_follow_updates_and_restarts() {
    let site = site();
    let server = Server::start(&site, "");
    let question = "GET /bisimilar?a=x&b=z&wait=60";
    assert_eq!(server.send(question, ""), (200, json!({ "answer": "no", "revision": 0 })));
    let edge = |label| json!([{ "set": "z", "label": label, "ref": "x" }]);
    server.send("POST /updates", &json!({ "delete": edge("m"), "insert": edge("n") }).to_string());
    assert_eq!(server.send(question, "").1, json!({ "answer": "yes", "revision": 1 }));
    assert_eq!(server.send("GET /bisimilar?a=x&b=z", "").1["answer"], "yes");

    let batch = server.send("POST /bisimilar", r#"[{"a":"x","b":"z"}, ["x","nobody"]]"#).1;
    assert_eq!((&batch["answers"], &batch["errors"][0]["index"]), (&json!(["yes", "unknown"]), &json!(1)));
    for (request, status) in
        [("GET /bisimilar?a=x&b=nobody", 404), ("GET /bisimilar?a=x", 400), ("GET /bisimilar?a=x&b=x&wait=-1", 400)]
    {
        assert_eq!(server.send(request, "").0, status, "{request}");
    }
    drop(server);
    assert_eq!(Server::start(&site, "").send(question, "").1["answer"], "yes");
}

#[test]
fn clients_fetch_nothing_for_what_it_answers() {
    let site = site();
    let server = Server::start(&site, "");
    server.send("GET /bisimilar?a=x&b=z&wait=60", "");
    site.take_requests();
    site.scratch.write("c.wdb", "w = {n:w}");
    for (command, status, out, files) in [
        ("bisim @/a.wdb#x @/b.wdb#y", 0, "equal, says the Oracle", ""),
        ("bisim @/a.wdb#z @/b.wdb#y", 1, "different, says the Oracle", ""),
        ("bisim @/c.wdb#w @/b.wdb#y", 0, "equal", "b.wdb c.wdb"),
        ("query -e 'let set constant k = @/a.wdb#x in k = @/b.wdb#y and k != @/a.wdb#z endlet'", 0, "true", ""),
        ("query -e 'if @/a.wdb#x = @/b.wdb#y then count(@/c.wdb#w) else {} fi'", 0, r#"Result = "1""#, "c.wdb"),
    ] {
        let ran = site.run(&format!("{command} --oracle http://{}", server.address));
        assert_eq!(ran, (status, out.into(), files.into()), "{command}");
    }
}

#[test]
fn clients_do_the_work_themselves_without_it() {
    let site = site();
    let server = Server::start(&site, "--no-oracle");
    for (command, result) in [("bisim @/a.wdb#x @/b.wdb#y", "equal"), ("query -e '@/a.wdb#x = @/b.wdb#y'", "true")] {
        let (status, out, files) = site.run(&format!("{command} --oracle http://{}", server.address));
        assert_eq!((status, &*files), (0, "a.wdb b.wdb"));
        assert!(out.starts_with("warning: going on without the Oracle") && out.ends_with(result), "{out}");
    }
}

#[test]
fn clients_send_the_token_that_it_needs() {
    let site = site();
    [("right", "sesame\n"), ("wrong", "barley"), ("bad", "two words")]
        .iter()
        .for_each(|it| site.scratch.write(it.0, it.1));
    let server = Server::start(&site, "--token-file right");
    server.send_with("GET /bisimilar?a=x&b=z&wait=60", "authorization: Bearer sesame\r\n", "");
    site.take_requests();
    let run = |command, option| site.run(&format!("{command} --oracle http://{} {option}", server.address));
    let (bisim, query) = ("bisim @/a.wdb#x @/b.wdb#y", "query -e '@/a.wdb#x = @/b.wdb#y'");
    assert_eq!(run(bisim, "--token-file right"), (0, "equal, says the Oracle".into(), String::new()));
    assert_eq!(run(query, "--token-file right"), (0, "true".into(), String::new()));
    for (option, cause) in [
        ("", "it needs a token: set HYPERSET_TOKEN or give --token-file"),
        ("--token-file wrong", "it refuses the token"),
    ] {
        let out = format!("warning: going on without the Oracle at http://{}: {cause}\nequal", server.address);
        assert_eq!(run(bisim, option), (0, out, "a.wdb b.wdb".into()));
    }
    assert_eq!(run(bisim, "--token-file bad").1, "error: the token in bad must be one word of printable ASCII");
}
