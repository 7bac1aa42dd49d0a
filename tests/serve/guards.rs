//! What the server refuses, and what it stops.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use super::{HANG, Server, scratch};

/// Its work grows with the fourth power of the atoms under `v`.
const RUNAWAY: &str =
    "count(collect {'q':{'a':a, 'b':b, 'c':c, 'd':d} where a in db/v, b in db/v, c in db/v, d in db/v})";

fn many_atoms() -> String {
    (0..300).map(|number| format!("+{number} ")).collect()
}

#[test]
fn host_and_origin_must_be_its_own() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    let own = format!("http://{}", server.address);
    let cases = [
        ("Host", "localhost:80", 200),
        ("Host", "[::1]", 200),
        ("Host", "elsewhere.example", 403),
        ("Host", "127.0.0.1.elsewhere.example", 403),
        ("Origin", &own, 200),
        ("Origin", "http://elsewhere.example", 403),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "null", 403),
    ];
    for (header, value, status) in cases {
        assert_eq!(server.try_ask("POST /updates", &[(header, value)], "{}").unwrap().status, status, "{value}");
    }
    assert_eq!(server.metric("updates_total"), 3);
}

#[test]
fn a_token_guards_all_that_tells_of_the_data() {
    let scratch = scratch();
    scratch.write("token", "sesame\n");
    let server = Server::start(&scratch, "--token-file token");
    let routes = ["POST /query", "POST /updates", "POST /watch", "GET /subscriptions/s/events", "GET /metrics"];
    routes.iter().for_each(|route| server.ask(route, "db").fails(401, "Authorization: Bearer"));
    let ask = |value| server.try_ask("POST /query", &[("Authorization", value)], "count(db)").unwrap();
    ask("Bearer sesam").fails(401, "wrong");
    assert_eq!(ask("Bearer sesame").ok(), r#"Result = "2""#);
    assert_eq!(server.ask("GET /health", "").ok(), r#"{"stale":[],"status":"ok"}"#);
}

#[test]
fn without_a_token_no_other_address_is_opened() {
    let scratch = scratch();
    // The folder cannot be made either, so nothing would listen even if the check were gone.
    let ran = scratch.run("serve --listen 0.0.0.0:0 --data d.wdb/state", "");
    assert!(ran.status == 2 && ran.errors.contains("a bearer token is needed"), "{ran:?}");
}

#[test]
fn only_served_files_can_be_read() {
    let scratch = scratch();
    scratch.write("private.wdb", r#"x = { v:"hidden" }"#);
    let server = Server::start(&scratch, "");
    for name in ["./private.wdb#x", "./missing.wdb#x", &format!("file://{}#x", scratch.path("private.wdb").display())] {
        for route in ["POST /query", "POST /watch", "PUT /subscriptions/s"] {
            server.ask(route, name).fails(403, "not part of the served data");
        }
        let link = format!(r#"{{"insert":[{{"set":"top","label":"to","ref":"{name}"}}]}}"#);
        server.ask("POST /updates", link).fails(403, "not part of the served data");
    }
}

#[test]
fn a_host_is_read_and_polled_only_if_it_is_allowed() {
    let (listener, state) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new((r#"{"v":"r"}"#, 0))));
    let (address, shared) = (listener.local_addr().unwrap(), Arc::clone(&state));
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            BufReader::new(&client).lines().map_while(Result::ok).find(String::is_empty);
            let (body, requests) = &mut *shared.lock().unwrap();
            *requests += 1;
            let _ = write!(client, "HTTP/1.0 200 OK\r\n\r\n{body}");
        }
    });
    let (scratch, query) = (scratch(), format!("`http://{address}/r.json`/v"));
    Server::start(&scratch, "").ask("POST /query", &query).fails(403, "--allow-host");
    assert_eq!(state.lock().unwrap().1, 0);

    let server = Server::start(&scratch, &format!("--allow-host {address} --poll 0.05"));
    server.subscribe("s", &query);
    let mut events = server.events("s");
    assert!(events.next().unwrap().ends_with(": +r"));
    state.lock().unwrap().0 = r#"{"v":"s"}"#;
    assert!(events.next().unwrap().ends_with(": +s -r"));
}

#[test]
fn unfinished_headers_are_given_up() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--max-stall 0.1");
    for start in ["", "POST /query HTTP/1.1\r\nHost: local"] {
        let mut client = TcpStream::connect(&server.address).unwrap();
        client.set_read_timeout(Some(HANG)).unwrap();
        client.write_all(start.as_bytes()).unwrap();
        assert_eq!(client.read(&mut [0]).unwrap(), 0, "{start}");
    }
}

#[test]
fn a_quiet_stream_outlasts_a_stalled_client() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--max-stall 1");
    let mut events = server.stream("POST /watch", &[], "db/v");
    events.expect(&["snapshot 0: +a"]);
    assert_eq!(TcpStream::connect(&server.address).unwrap().read(&mut [0]).unwrap(), 0);
    server.update("+b");
    events.expect(&["1: +b"]);
}

#[test]
fn an_unfinished_body_is_given_up() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--max-stall 1");
    let mut client = TcpStream::connect(&server.address).unwrap();
    client.write_all(b"POST /query HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\ndb").unwrap();
    let mut start = [0; 12];
    client.read_exact(&mut start).unwrap();
    assert_eq!(&start, b"HTTP/1.1 408");
}

#[test]
fn others_go_on_while_a_runaway_runs_into_the_time_limit() {
    let scratch = scratch();
    let server = &Server::start(&scratch, "--max-time 4");
    server.update(&many_atoms());
    // Never true, and no index helps: it takes time and no memory.
    let search = "exists a in db/v, b in db/v, c in db/v, d in db/v . add(add(a, b), add(c, d)) < sub(0, a)";
    std::thread::scope(|scope| {
        let runaways =
            ["POST /query", "PUT /subscriptions/s"].map(|route| scope.spawn(move || server.ask(route, search)));
        server.await_metric("queries_total", 2);
        assert_eq!((server.update("-a"), server.query("count(db/v)")), (2, r#"Result = "300""#.into()));
        assert_eq!(server.metric("stopped_total"), 0, "they waited for a runaway");
        for runaway in runaways {
            runaway.join().unwrap().fails(422, "stopped at the limit of 100000000 rows or 4 seconds");
        }
    });
    server.ask("GET /subscriptions/s", "").fails(404, "no subscription");
}

#[test]
fn a_query_past_the_limit_on_memory_leaves_the_server_running() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--max-memory 300M --max-time 100");
    server.update(&many_atoms());
    server.ask("POST /query", RUNAWAY).fails(422, "300 MiB that --max-memory sets");
    assert_eq!(server.query("count(db/v) > 100"), "true");
}

#[test]
fn a_subscription_that_runs_away_later_is_stopped_alone() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--max-rows 50000");
    server.subscribe("wild", RUNAWAY);
    server.subscribe("tame", "count(db/v) > 100");
    let (mut wild, mut tame) = (server.events("wild"), server.events("tame"));
    assert_eq!([&*many_atoms(), "-a"].map(|atoms| server.update(atoms)), [1, 2]);
    tame.expect(&["snapshot 0: false", "1: true", "2: true"]);
    wild.next().unwrap();
    wild.ends("the query was stopped at the limit of 50000 rows or 10 seconds");
    server.ask("GET /subscriptions/wild", "").fails(410, "stopped at the limit");
    server.ask("POST /query", RUNAWAY).fails(422, "50000 rows");
    drop(server);
    Server::start(&scratch, "").ask("GET /subscriptions/wild", "").fails(410, "50000 rows");
}
