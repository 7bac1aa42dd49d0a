//! Streams of events.

use std::fs;

use super::{Server, scratch};

#[test]
fn each_revision_is_one_event() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    server.subscribe("set", "db/v");
    server.subscribe("truth", r#"'v':"b" in db"#);
    let (mut set, mut truth) = (server.events("set"), server.events("truth"));
    assert_eq!(["+a", "+b -a", "+c", "-b"].map(|atoms| server.update(atoms)), [1, 2, 3, 4]);
    set.expect(&["snapshot 0: +a", "1:", "2: +b -a", "3: +c", "4: -b"]);
    truth.expect(&["snapshot 0: false", "1: false", "2: true", "3: true", "4: false"]);
    server.resume("truth", 2).expect(&["3: true", "4: false"]);
}

#[test]
fn a_stream_may_have_only_the_changes() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--backlog 2");
    server.subscribe("s", r#"'v':"b" in db"#);
    let route = "GET /subscriptions/s/events?changes=only";
    let mut events = server.stream(route, &[], "");
    assert_eq!(["+c", "+b", "-c", "-a", "+c", "+d"].map(|atoms| server.update(atoms)), [1, 2, 3, 4, 5, 6]);
    events.expect(&["snapshot 0: false", "2: true"]);
    let mut resumed = server.stream(route, &[("Last-Event-ID", "2")], "");
    server.update("-b");
    events.expect(&["7: false"]);
    resumed.expect(&["7: false"]);
}

#[test]
fn a_client_resumes_within_the_backlog_and_gets_a_snapshot_beyond() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--backlog 3");
    server.subscribe("s", "db/v");
    assert_eq!(["+b", "-a"].map(|atoms| server.update(atoms)), [1, 2]);
    server.resume("s", 0).expect(&["1: +b", "2: -a"]);
    let mut current = server.resume("s", 2);
    assert_eq!(["+c", "+c", "+d", "-b"].map(|atoms| server.update(atoms)), [3, 4, 5, 6]);
    current.expect(&["3: +c", "4:", "5: +d", "6: -b"]);
    // The backlog counts from before the last batch, and only a revision that comes after a wait is a batch alone.
    assert_eq!(server.update("+d"), 7);
    current.expect(&["7:"]);
    server.resume("s", 3).expect(&["4:", "5: +d", "6: -b", "7:"]);
    for last in ["2", "8", "soon"] {
        server.resume("s", last).expect(&["snapshot 7: +c +d"]);
    }
}

#[test]
fn concurrent_updates_reach_a_client_that_keeps_reconnecting_once_each() {
    let scratch = scratch();
    let server = &Server::start(&scratch, "");
    server.subscribe("s", "db/v");
    let (mut sent, mut seen): (Vec<_>, Vec<String>) = std::thread::scope(|scope| {
        let send = |atom: String| (server.update(&atom), atom);
        let client = |id| scope.spawn(move || (0..25).map(|step| send(format!("+{id}.{step}"))).collect::<Vec<_>>());
        let clients: Vec<_> = (0..8).map(client).collect();
        let seen = (0..200).step_by(10).flat_map(|last| server.resume("s", last).take(10)).collect();
        (clients.into_iter().flat_map(|client| client.join().unwrap()).collect(), seen)
    });
    sent.sort();
    assert!(sent.iter().map(|(revision, atom)| format!("{revision}: {atom}")).eq(seen.drain(..)));
}

#[test]
fn an_id_that_may_be_from_another_journal_gets_a_snapshot() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    server.subscribe("s", "db/v");
    assert_eq!(["+b", "+c"].map(|atoms| server.update(atoms)), [1, 2]);
    server.resume("s", 1).expect(&["snapshot 2: +a +b +c"]);
    server.update("-a");
    server.resume("s", 2).expect(&["3: -a"]);
}

#[test]
fn no_client_resumes_into_another_query() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    server.subscribe("s", "db/v");
    let mut old = server.events("s");
    server.subscribe("s", "db/v");
    server.update("+b");
    server.subscribe("s", "db/to/w");
    old.expect(&["snapshot 0: +a", "1: +b"]);
    old.ends("the subscription was replaced");
    let mut new = server.resume("s", 1);
    new.expect(&["snapshot 1: +n"]);
    server.ask("DELETE /subscriptions/s", "").ok();
    new.ends("the subscription was deleted");
    server.subscribe("s", "db/v");
    server.resume("s", 1).expect(&["snapshot 1: +a +b"]);
}

#[test]
fn expanded_events_have_the_edges_of_named_sets() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    server.ask("PUT /subscriptions/s?expand=true", "db/to").ok();
    server.events("s").expect(&["snapshot 0: +n +{}"]);
    server.ask("GET /subscriptions/s/events?expand=false", "").fails(409, "expand=true");
}

#[test]
fn a_watch_ends_with_its_connection() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    let mut watch = server.stream("POST /watch", &[], "db/v");
    server.update("+b");
    watch.expect(&["snapshot 0: +a", "1: +b"]);
    assert_eq!(server.metric("subscriptions"), 1);
    drop(watch);
    server.await_metric("subscriptions", 0);
}

#[test]
fn files_are_followed_beneath_the_updates() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    let save = |content: &str| {
        scratch.write("draft", content);
        fs::rename(scratch.path("draft"), scratch.path("d.wdb")).unwrap();
    };
    server.subscribe("s", "db/v");
    let mut events = server.events("s");
    server.update("+b");
    save(r#"top = { v:"c" }"#);
    events.expect(&["snapshot 0: +a", "1: +b", "2: +c -a"]);
    save("top = {");
    let error = events.next().unwrap();
    assert!(error.starts_with("error: ") && error.contains("d.wdb:1:"), "{error}");
    assert_eq!(server.query("db/v"), r#"Result = {'v':"b", 'v':"c"}"#);
    save(r#"top = { v:"d" }"#);
    assert_eq!(events.find(|line| *line != error).unwrap(), "3: +d -c");
}

/// Makes 20 MB of events, which is more than the buffers of a connection hold, for a client that keeps up.
fn flood(server: &Server) {
    let (mut keen, atom) = (server.events("s"), "x".repeat(250_000));
    keen.next().unwrap();
    for sign in ["+", "-"].repeat(40) {
        let revision = server.update(&format!("{sign}{atom}"));
        assert!(keen.next().unwrap() == format!("{revision}: {sign}{atom}"));
    }
}

#[test]
fn a_slow_client_is_cut_off_at_the_backlog() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--backlog 5 --max-stall 1000");
    server.subscribe("s", "db/v");
    let slow = server.events("s");
    flood(&server);
    let mut lines: Vec<_> = slow.skip(1).collect();
    assert!(lines.pop().unwrap().starts_with("end error: this client fell too far behind"));
    assert!((1..).zip(&lines).all(|(revision, line)| line.starts_with(&format!("{revision}: "))));
    server.resume("s", lines.len()).expect(&["snapshot 80: +a"]);
    assert_eq!(server.metric("cut_off_total"), 1);
}

#[test]
fn a_stalled_client_loses_its_connection() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--max-stall 2");
    server.subscribe("s", "db/v");
    let _stalled = server.events("s");
    flood(&server);
    server.await_metric("streams", 0);
}
