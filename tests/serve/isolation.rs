//! No query harms another. The slow ones here have limits that no test lasts for, so whoever waited for one would hang.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;

use serde_json::json;

use super::{Server, eventually, scratch};

const ENDLESS: &str = "--max-time 10000 --max-rows 10000000000000";
/// Never true, and no index helps.
const SEARCH: &str = "exists a in db/n, b in db/n, c in db/n . add(add(a, b), c) < sub(0, a)";

fn numbers(side: &str, range: std::ops::Range<u32>) -> serde_json::Value {
    json!({ side: range.map(|it| json!({ "set": "top", "label": "n", "atom": it.to_string() })).collect::<Vec<_>>() })
}

#[test]
fn a_runaway_subscription_holds_up_no_update_no_other_and_no_signal() {
    let scratch = scratch();
    let server = Server::start(&scratch, ENDLESS);
    server.subscribe("wild", SEARCH);
    server.subscribe("tame", "db/v");
    let route = |name| format!("GET /subscriptions/{name}/events?format=jsonl");
    let (mut edges, mut rows, _wild) =
        (server.events("tame"), server.stream(&route("tame"), &[], ""), server.stream(&route("wild"), &[], ""));
    server.post(numbers("insert", 0..1000));
    assert_eq!(server.update("+b"), 2);
    edges.expect(&["snapshot 0: +a", "1:", "2: +b"]);
    rows.expect(&[r#"snapshot 0: +"a""#, "1:", r#"2: +"b""#]);
    let stale = json!([{ "subscription": "wild", "state": "behind", "error": null }]);
    assert_eq!(server.ask("GET /health", "").json(), json!({ "status": "ok", "stale": stale }));
    drop(server);

    let server = Server::start(&scratch, ENDLESS);
    server.events("tame").expect(&["snapshot 2: +a +b"]);
    server.signal(libc::SIGTERM);
    assert_eq!(server.exit_status(), Some(0));
}

#[test]
fn a_slow_subscription_misses_no_revision() {
    let scratch = scratch();
    let server = Server::start(&scratch, ENDLESS);
    let query = "count(collect {'p':{'a':a, 'b':b} where a in db/n, b in db/n and add(a, b) < 3})";
    server.subscribe("s", query);
    let mut events = server.events("s");
    let mut rows = server.stream("GET /subscriptions/s/events?format=jsonl", &[], "");
    for (side, range) in
        [("insert", 0..1), ("insert", 1..500), ("delete", 0..1), ("insert", 500..501), ("delete", 1..2)]
    {
        server.post(numbers(side, range));
    }
    assert_eq!(server.ask("GET /subscriptions/s", "").ok(), r#"Result = "0""#);
    events.expect(&["snapshot 0: +{}", "1: +{} -{}", "2: +{} -{}", "3: +{} -{}", "4:", "5: +{} -{}"]);
    rows.expect(&["snapshot 0: +0", "1: +1 -0", "2: +6 -1", "3: +1 -6", "4:", "5: +0 -1"]);
}

#[test]
fn a_stopped_subscription_stays_until_it_is_put_again() {
    let scratch = scratch();
    let options = "--max-memory 400M --max-time 100";
    let server = Server::start(&scratch, options);
    let product = "collect {'t':{'a':a, 'b':b, 'c':c} where a in db/n, b in db/n, c in db/n}";
    server.subscribe("wild", product);
    server.subscribe("tame", "db/v");
    server.post(numbers("insert", 0..1000));
    server.ask("GET /subscriptions/wild", "").fails(410, "--max-memory");
    server.update("+b");
    server.events("tame").expect(&["snapshot 2: +a +b"]);
    drop(server);

    let server = Server::start(&scratch, options);
    server.post(numbers("delete", 1..1000));
    server.ask("GET /subscriptions/wild/events", "").fails(410, "--max-memory");
    assert_eq!(server.ask("GET /subscriptions", "").json()["subscriptions"][1]["query"], product);
    assert_eq!(server.ask("GET /health", "").json()["stale"][0]["state"], "stopped");
    server.subscribe("wild", product);
    assert_eq!(server.ask("GET /subscriptions/wild?format=jsonl", "").ok(), r#"{"a":0,"b":0,"c":0}"#);
}

#[test]
fn a_query_ends_when_its_client_has_gone() {
    let scratch = scratch();
    let server = Server::start(&scratch, ENDLESS);
    server.post(numbers("insert", 0..10_000));
    let mut client = TcpStream::connect(&server.address).unwrap();
    write!(client, "POST /query HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n{SEARCH}", SEARCH.len())
        .unwrap();
    server.await_metric("running_queries", 1);
    drop(client);
    server.await_metric("running_queries", 0);
}

#[test]
fn no_update_waits_for_a_file() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (address, (asked, requests)) = (listener.local_addr().unwrap(), mpsc::channel());
    std::thread::spawn(move || listener.incoming().flatten().try_for_each(|client| asked.send(client)));
    let answer = |mut client: TcpStream, text: &str| {
        BufReader::new(&client).lines().map_while(Result::ok).find(String::is_empty);
        write!(client, "HTTP/1.0 200 OK\r\n\r\n{{\"v\":\"{text}\"}}").unwrap();
    };
    let (scratch, query) = (scratch(), format!("`http://{address}/r.json`/v"));
    let server = Server::start(&scratch, &format!("--allow-host {address} --poll 0.05"));
    std::thread::scope(|scope| {
        scope.spawn(|| server.subscribe("s", &query));
        let first = requests.recv().unwrap();
        assert_eq!(server.update("+b"), 1);
        answer(first, "r");
    });
    let again = requests.recv().unwrap();
    assert_eq!(server.update("+c"), 2);
    answer(again, "s");
    eventually("the new text", || server.ask("GET /subscriptions/s", "").ok() == r#"Result = {'v':"s"}"#);
}

#[test]
fn texts_outlast_reclaiming_while_a_subscription_is_behind() {
    let scratch = scratch();
    let server = Server::start(&scratch, ENDLESS);
    let slow = "exists a in db/n, b in db/n . add(a, b) < sub(0, a)";
    server.subscribe("s", &format!("if {slow} then {{}} else db/v fi"));
    let mut events = server.events("s");
    server.post(numbers("insert", 0..700));
    let atoms = |sign: char| (0..3000).map(|it| format!("{sign}a-long-text-{it}")).collect::<Vec<_>>();
    ['+', '-'].into_iter().for_each(|sign| _ = server.update(&atoms(sign).join(" ")));
    events.expect(&["snapshot 0: +a", "1:"]);
    for (revision, sign) in [(2, '+'), (3, '-')] {
        let mut expected = atoms(sign);
        expected.sort();
        assert!(events.next().unwrap() == format!("{revision}: {}", expected.join(" ")));
    }
}
