//! Crashes, restarts and a full disk.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Mutex;

use super::{SERVE, Server, eventually, scratch, transaction};

fn atoms(server: &Server, route: &str, body: &str) -> BTreeSet<String> {
    server.ask(route, body).ok().split('"').skip(1).step_by(2).map(String::from).collect()
}

#[test]
fn fifty_kills_under_load_lose_no_acknowledged_update() {
    let (scratch, mut random) = (scratch(), fastrand::Rng::with_seed(9));
    let acknowledged = &Mutex::new(Vec::<(u64, String)>::new());
    Server::start(&scratch, "").subscribe("s", "db/v");
    // Blanks make the log long enough for checkpoints to be among what is interrupted.
    let ballast = format!(" -{}", "_".repeat(2000));
    for round in 0..=50 {
        let server = &Server::start(&scratch, "");
        let present = atoms(server, "GET /subscriptions/s", "");
        let known = acknowledged.lock().unwrap().clone();
        assert!(known.iter().all(|(_, atom)| present.contains(&format!("{atom}L"))), "round {round} lost an update");
        let halves = |side| present.iter().filter_map(move |atom| atom.strip_suffix(side));
        assert!(halves('L').eq(halves('R')), "round {round} has half a transaction");
        assert_eq!(server.metric("revision"), halves('L').count() as u64);

        let client = |id: u32| {
            for atom in (0..1000).map(|step| format!("{round}.{id}.{step}.")) {
                let body = transaction(&format!("+{atom}L +{atom}R{ballast}"));
                let Some(reply) = server.try_ask("POST /updates", &[], body) else { break };
                acknowledged.lock().unwrap().push((reply.json()["revision"].as_u64().unwrap(), atom));
            }
        };
        let enough = known.len() + random.usize(1..40);
        std::thread::scope(|scope| {
            (0..6).for_each(|id| drop(scope.spawn(move || client(id))));
            eventually("updates", || acknowledged.lock().unwrap().len() >= enough);
            server.signal(libc::SIGKILL);
        });
    }
    let all = acknowledged.lock().unwrap();
    assert_eq!(all.iter().map(|(revision, _)| revision).collect::<BTreeSet<_>>().len(), all.len());
}

#[test]
fn a_restart_keeps_subscriptions_and_gives_snapshots() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    server.ask("PUT /subscriptions/s?lang=unql", "select {v: X} where {v: X} in db").ok();
    server.subscribe("deleted", "db");
    server.ask("DELETE /subscriptions/deleted", "").ok();
    server.update("+b -a");
    drop(server);

    let server = Server::start(&scratch, "");
    server.ask("GET /subscriptions/deleted", "").fails(404, "no subscription");
    let mut events = server.resume("s", 1);
    server.update("+c");
    events.expect(&["snapshot 1: +b", "2: +c"]);
}

#[test]
fn files_that_changed_meanwhile_are_a_revision() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    server.subscribe("s", "db/v");
    server.subscribe("next", "./d.wdb#next");
    server.update("+b -a");
    server.signal(libc::SIGTERM);
    assert_eq!(server.exit_status(), Some(0));

    // The file comes to agree with the updates, and then takes that back.
    scratch.write("d.wdb", r#"top = { v:"b", v:"c" }"#);
    let server = Server::start(&scratch, "");
    server.resume("s", 1).expect(&["snapshot 2: +b +c"]);
    server.ask("GET /subscriptions/next", "").fails(410, "no set named `next`");
    drop(server);
    scratch.write("d.wdb", r#"top = { v:"a" }  next = { w:"back" }"#);
    let server = Server::start(&scratch, "");
    server.resume("s", 2).expect(&["snapshot 3: +b"]);
    server.events("next").expect(&["snapshot 3: +back"]);
    assert_eq!(server.update("+d"), 4);
}

#[test]
fn updates_move_with_their_folder() {
    let (old, new) = (scratch(), scratch());
    let server = Server::start(&old, "");
    server.update("+b -a");
    server.signal(libc::SIGINT);
    assert_eq!(server.exit_status(), Some(0));
    std::fs::rename(old.path("state"), new.path("state")).unwrap();
    let server = Server::start(&new, "");
    assert_eq!(server.query("db/v"), r#"Result = {'v':"b"}"#);
    assert!(server.warnings.contains("now apply to"), "{}", server.warnings);
}

#[test]
fn the_journal_follows_the_data_and_not_its_history() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    let atom = |step: u32| format!("{step}{}", "x".repeat(50_000));
    // This is 15 MB of updates.
    (1..=150).for_each(|step| _ = server.update(&format!("+{} -{}", atom(step), atom(step - 1))));
    assert!(server.metric("journal_bytes") < 10 << 20, "{}", server.metric("journal_bytes"));
    drop(server);
    assert!(atoms(&Server::start(&scratch, ""), "POST /query", "db/v") == ["a".into(), atom(150)].into());
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_refuses_updates_until_there_is_room() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    let limit_files = |bytes| {
        let limit = libc::rlimit { rlim_cur: bytes, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the limit outlives the call, and the old one is not asked for.
        let status =
            unsafe { libc::prlimit(server.child.id() as i32, libc::RLIMIT_FSIZE, &limit, std::ptr::null_mut()) };
        assert_eq!(status, 0);
    };
    server.subscribe("s", "db/v");
    let mut events = server.events("s");
    server.update("+b");

    // First the file cannot grow, and then it cannot be written at all.
    limit_files(server.metric("journal_bytes"));
    server.ask("POST /updates", transaction(&format!("-a +{}", "x".repeat(4 << 20)))).fails(507, "nothing has changed");
    limit_files(0);
    server.ask("POST /updates", transaction("-a")).fails(507, "cannot write to the journal");
    server.ask("PUT /subscriptions/s", "db/to").fails(507, "nothing has changed");
    server.ask("DELETE /subscriptions/s", "").fails(507, "nothing has changed");
    assert_eq!(server.ask("GET /subscriptions/s", "").ok(), r#"Result = {'v':"a", 'v':"b"}"#);

    limit_files(libc::RLIM_INFINITY);
    assert_eq!(server.update("+c"), 2);
    events.expect(&["snapshot 0: +a", "1: +b", "2: +c"]);
    drop(server);
    Server::start(&scratch, "").events("s").expect(&["snapshot 2: +a +b +c"]);
}

#[test]
fn a_second_server_and_a_damaged_journal_are_refused() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    let second = scratch.run(SERVE, "");
    assert_eq!((second.status, &*second.errors), (2, "error: another server is using state\n"));
    assert_eq!(server.update("+b"), 1);
    drop(server);
    scratch.write("state/journal.redb", "not a journal");
    let third = scratch.run(SERVE, "");
    assert!(third.status == 2 && third.errors.starts_with("error: cannot use the journal in state"), "{third:?}");
}

#[test]
fn sigterm_lets_a_request_finish_and_ends_the_streams() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    server.subscribe("s", "db/v");
    let (mut events, body) = (server.events("s"), transaction("+b"));
    let mut client = TcpStream::connect(&server.address).unwrap();
    let head = "POST /updates HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\nContent-Length";
    write!(client, "{head}: {}\r\n\r\n", body.len()).unwrap();
    client.read_exact(&mut [0; b"HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();

    server.signal(libc::SIGTERM);
    events.expect(&["snapshot 0: +a"]);
    events.ends("the server is stopping");
    client.write_all(body.as_bytes()).unwrap();
    assert!(std::io::read_to_string(client).unwrap().ends_with("{\"revision\":1}\n"));
    assert_eq!(server.exit_status(), Some(0));
    Server::start(&scratch, "").events("s").expect(&["snapshot 1: +a +b"]);
}
