//! Three processes on the loopback address.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Child;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};

use crate::commands::{Ran, Scratch};

/// A port is free only between being picked and being listened on, so one cluster runs at a time.
static PORTS: Mutex<()> = Mutex::new(());

const DATA: &str = r#"
all = { account:a, account:b, account:c, account:d, account:e, account:f }
a = { owner:"Somebody with a long name", balance:"123456789.25", pays:b }
b = { owner:"Another long name", balance:"987654321.5", pays:c }
c = { owner:"C", balance:"5555555555", pays:a, pays:d }
d = { owner:"D", balance:"-44444444.125", pays:d }
e = { owner:"D", balance:"-44444444.125", pays:f }
f = { owner:"D", balance:"-44444444.125", pays:e }
"#;

/// Paths, equality on cycles, recursion, and long labels that one process computes and another reads.
const QUERIES: &[&str] = &[
    "collect {'loop':x.owner where x in db/account and _:x in x/pays+}",
    "count(db/account)",
    "exists x in db/account . x.balance > 5555555554",
    "collect {'payer':{'of':x/pays, 'triple':mul(x.balance, 3)} where x in db/account}",
    "max {mul(x.balance, y.balance) where x in db/account, y in x/pays+}",
    "sum {add(x.balance, 1000000001) where x in db/account}",
    "recursion p {l:x in db where forall y in x/pays . (y = x or _:y in p)}",
    "recursion p {_:x in db where x.balance < add(sum {mul(y.balance, -30) where y in p/account}, 1000)}",
    "collect {word:upper(concat(x.owner, ' pays ', y.owner)) where x in db/account, y in x/pays, word:_ in split(y.owner, 'n')}",
    "collect {'rich':concat(x.owner, ' has much') where x in db/account order by x.balance desc limit 2}",
    "rule Pays(concat(x.owner, ' and company'), concat(y.owner, ' and company')) :- x in db/account, y in x/pays;
     rule Cost(x, min 1000000001) :- x in db/account and x.owner = \"C\";
     rule Cost(y, min add(n, mul(y.balance, y.balance))) :- Cost(x, n), y in x/pays;
     collect {'circle':a where Pays+(a, a)} U collect {'cost':n where Cost(_, n)}",
];

struct Site {
    scratch: Scratch,
    _ports: MutexGuard<'static, ()>,
}

/// Stopped when it is dropped.
struct Process(Child);

impl Site {
    fn new() -> Site {
        let _ports = PORTS.lock().unwrap_or_else(PoisonError::into_inner);
        let listeners = [(); 3].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let hosts = listeners.each_ref().map(|listener| listener.local_addr().unwrap().to_string()).join("\n");
        let other = DATA.replace("5555555555", "5555555556");
        Site { scratch: Scratch::new(&[("hosts", &hosts), ("d.wdb", DATA), ("other.wdb", &other)]), _ports }
    }

    fn start(&self, process: usize, arguments: &str) -> Process {
        Process(self.scratch.spawn(&format!("{arguments} --hosts hosts --process {process}")))
    }

    fn start_all(&self, arguments: &str) -> [Process; 3] {
        [0, 1, 2].map(|process| self.start(process, arguments))
    }

    /// What process 0 prints for this input, where all succeed and the others print nothing.
    fn output(&self, arguments: &str, input: &str) -> String {
        let mut processes = self.start_all(arguments);
        processes[0].0.stdin.as_mut().unwrap().write_all(input.as_bytes()).unwrap();
        let [first, others @ ..] = processes.map(Process::finish);
        assert_eq!(first.status, 0, "{arguments}: {first:?}");
        others.iter().for_each(|ran| assert_eq!((ran.status, &*ran.out), (0, ""), "{arguments}: {ran:?}"));
        first.out
    }

    fn alone(&self, arguments: &str, input: &str) -> String {
        let mut process = Process(self.scratch.spawn(arguments));
        process.0.stdin.as_mut().unwrap().write_all(input.as_bytes()).unwrap();
        let ran = process.finish();
        assert_eq!(ran.status, 0, "{arguments}: {ran:?}");
        ran.out
    }
}

impl Process {
    fn finish(mut self) -> Ran {
        drop(self.0.stdin.take());
        self.wait()
    }

    /// Waits for the end, and leaves standard input as it is.
    fn wait(mut self) -> Ran {
        let (mut out, mut errors) = (String::new(), String::new());
        self.0.stdout.as_mut().unwrap().read_to_string(&mut out).unwrap();
        self.0.stderr.as_mut().unwrap().read_to_string(&mut errors).unwrap();
        Ran { status: self.0.wait().unwrap().code().expect("no signal"), out, errors }
    }

    fn read_line(&mut self) -> String {
        let mut line = String::new();
        BufReader::with_capacity(1, self.0.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        line
    }

    /// Expects one line of error with these parts, and no more output.
    fn fails_with(self, parts: &[&str]) {
        let Ran { status, out, errors } = self.wait();
        assert_eq!((status, &*out, errors.lines().count()), (2, "", 1), "{errors}");
        assert!(parts.iter().all(|part| errors.contains(part)), "{errors} lacks one of {parts:?}");
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn updates() -> String {
    let atom = |set, label, atom| json!([{"set": set, "label": label, "atom": atom}]);
    let link = |set, label, member| json!([{"set": set, "label": label, "ref": member}]);
    let lines = [
        json!({"insert": atom("d", "owner", "A name that only process 0 has read")}),
        json!({"delete": atom("c", "balance", "5555555555"), "insert": atom("c", "balance", "77777777.75")}),
        json!({"insert": link("all", "account", "new")}),
        json!({"insert": atom("new", "balance", "31415926535")}),
        json!("no transaction"),
        json!({"delete": link("c", "pays", "a"), "insert": link("new", "pays", "new")}),
        json!({"delete": atom("d", "owner", "A name that only process 0 has read")}),
    ];
    lines.iter().map(|line| format!("{line}\n")).collect()
}

#[test]
fn query_prints_the_bytes_of_one_process() {
    let site = Site::new();
    site.scratch.write("all.delta", QUERIES.join(";\n") + ";");
    for options in ["", "--workers 2 --expand --format json"] {
        let arguments = format!("query all.delta --db d.wdb {options}");
        assert_eq!(site.output(&arguments, ""), site.alone(&arguments, ""));
    }
}

#[test]
fn watch_prints_the_bytes_of_one_process() {
    let (site, updates) = (Site::new(), updates());
    for (query, options) in QUERIES.iter().zip(["", "--expand", "--workers 2"].into_iter().cycle()) {
        site.scratch.write("q.delta", query);
        let arguments = format!("watch q.delta --db d.wdb --updates - {options}");
        let lines = site.output(&arguments, &updates);
        assert_eq!(lines, site.alone(&arguments, &updates), "{query}");
        assert_eq!(lines.lines().count(), 8);
    }
}

#[test]
fn process_0_follows_the_files() {
    let site = Site::new();
    let [mut first, _second, _third] = site.start_all("watch -e 'db/account/owner' --db d.wdb");
    assert!(first.read_line().contains("Another long name"));
    site.scratch.write("next", DATA.replace("Another long name", "A name from a later file"));
    std::fs::rename(site.scratch.path("next"), site.scratch.path("d.wdb")).unwrap();
    assert!(first.read_line().contains("A name from a later file"));
}

#[test]
fn bench_checks_the_cluster_against_one_process() {
    let text = Site::new().output("bench --only dedup-json,reach --scale 0.001 --sample-time 0.02 --format json", "");
    let report: Value = serde_json::from_str(&text).unwrap();
    let [once, watched] = [0, 1].map(|table| &report["tables"][table]["rows"][0]);
    assert_eq!([&report["processes"], &once["answer"], &watched["checks"]], [&json!(3), &json!("90"), &json!(2)]);
}

#[test]
fn a_killed_peer_ends_the_others_while_they_wait() {
    for victim in [0, 2] {
        let site = Site::new();
        let mut processes = Vec::from(site.start_all("watch -e 'count(db/account)' --db d.wdb --updates -"));
        assert!(processes[0].read_line().contains("\"revision\":0"));
        drop(processes.remove(victim));
        let name = format!("process {victim} (127.0.0.1:");
        processes.into_iter().for_each(|process| process.fails_with(&[&name, "is lost"]));
    }
}

#[test]
fn an_unlike_peer_is_named_by_all() {
    let usual = "query -e 'count(db/account)' --db d.wdb";
    for (unlike, message) in [
        ("query -e 'count(db/account)' --db other.wdb", "has other data than process 0"),
        ("query -e 'count(db/account)' --db d.wdb#a", "has another plan"),
        ("query -e 'count(db)' --db d.wdb", "has another query"),
        ("query -e 'count(db/account)' --db d.wdb --workers 2", "has another worker count"),
        ("watch -e 'count(db/account)' --db d.wdb", "has another command"),
        ("query -e 'count(db/account)' --db absent.wdb", "absent.wdb"),
    ] {
        let site = Site::new();
        let [first, second, third] = [(0, usual), (1, usual), (2, unlike)].map(|(at, words)| site.start(at, words));
        [first, second].into_iter().for_each(|process| process.fails_with(&["error: process 2 (127.0.0.1:", message]));
        third.fails_with(&[message]);
    }
}

/// Stands in for process 0 of another release. The bytes are spelled out, since their layout must never change.
#[test]
fn a_peer_of_another_version_is_refused() {
    let (site, listener) = (Site::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let hosts = std::fs::read_to_string(site.scratch.path("hosts")).unwrap();
    let own = hosts.lines().find(|host| *host != listener.local_addr().unwrap().to_string()).unwrap();
    site.scratch.write("hosts", format!("{}\n{own}", listener.local_addr().unwrap()));
    let process = site.start(1, "query -e '{}'");

    let text = |text: &str| [&(text.len() as u64).to_le_bytes(), text.as_bytes()].concat();
    let _connections = [0u32, 1].map(|purpose| {
        let (mut stream, _) = listener.accept().unwrap();
        let terms = [&1u64.to_le_bytes()[..], &text("version"), &text("0.0.1")].concat();
        let body = [&0u64.to_le_bytes()[..], &purpose.to_le_bytes(), &terms].concat();
        stream.write_all(&[&b"hyperset"[..], &(body.len() as u32).to_le_bytes(), &body].concat()).unwrap();
        stream
    });
    process.fails_with(&["process 0 (", "has another version: 0.0.1, where process 1 has"]);
}

#[test]
fn a_peer_that_never_arrives_is_named() {
    let site = Site::new();
    site.start(0, "query -e '{}' --join-timeout 0.2").fails_with(&["process 1 (", "did not join within 0.2 s"]);
    site.start(2, "query -e '{}' --join-timeout 0.2").fails_with(&["process 0 (", "did not join within 0.2 s"]);
}

#[test]
fn a_fault_on_any_process_fails_the_query() {
    let site = Site::new();
    site.scratch.write("big.wdb", r#"d = {n:"1", n:"2", n:"1e999999999"}"#);
    let processes = site.start_all("query -e 'sum {x where x in db/n}' --db big.wdb");
    processes.into_iter().for_each(|process| process.fails_with(&["cannot compute with 1e999999999"]));
}

#[test]
fn a_bad_hosts_file_is_refused() {
    for (hosts, message) in [
        ("127.0.0.1:7001\n\n  nowhere # no port", "hosts:3:3: expected HOST:PORT"),
        ("127.0.0.1:7001\n127.0.0.1:7001", "hosts:2:1: an earlier process has this address"),
        ("# only one\n127.0.0.1:7001", "--process counts from 0, and hosts has 1 addresses"),
    ] {
        let ran = Scratch::new(&[("hosts", hosts)]).run("query -e '{}' --hosts hosts --process 1", "");
        assert!(ran.status == 2 && ran.errors.contains(message), "{ran:?}");
    }
}
