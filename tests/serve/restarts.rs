//! What a server starts from: journals of earlier formats, damaged ones, other flags and broken files.

use std::fs;
use std::process::Command;

use serde_json::json;

use super::{SERVE, Scratch, Server, scratch};

const FORMAT_1: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/serve/format-1");

/// The files of the fixtures, with a journal that the first release has left after it was `closed` or `killed`.
fn format_1(kind: &str) -> Scratch {
    let scratch = Scratch::new(&[]);
    ["shop.json", "notes.wdb"]
        .iter()
        .for_each(|name| scratch.write(name, fs::read(format!("{FORMAT_1}/{name}")).unwrap()));
    let unpacked = Command::new("gzip").arg("-dc").arg(format!("{FORMAT_1}/{kind}.redb.gz")).output().unwrap();
    scratch.write("state/journal.redb", unpacked.stdout);
    scratch
}

#[test]
fn journals_of_format_1_open_with_the_same_answers() {
    for kind in ["closed", "killed"] {
        let scratch = format_1(kind);
        for flags in ["--db shop.json --db notes=notes.wdb", "--db notes=notes.wdb --db shop.json"] {
            let server = Server::with(&scratch, flags);
            let answer = server.ask("POST /query?expand=true", "{'db':db, 'notes':notes}").body;
            assert_eq!(answer, fs::read_to_string(format!("{FORMAT_1}/answer.txt")).unwrap(), "{kind}");
            assert_eq!(server.ask("GET /subscriptions/items", "").ok(), r#"Result = {'item':"cake"}"#);
            assert_eq!(server.ask("GET /subscriptions", "").json()["subscriptions"].as_array().unwrap().len(), 2);
            assert_eq!(server.metric("revision"), 5);
        }
    }
}

#[test]
fn a_position_of_format_1_is_not_trusted_in_a_changed_file() {
    let scratch = format_1("killed");
    scratch.write("shop.json", r#"{"order":[{"id":"z","status":"new"},{"id":"a","status":"new"}],"open":{}}"#);
    let server = Server::with(&scratch, "--db shop.json --db notes=notes.wdb");
    assert_eq!(server.query(r#"'status':"paid" in union db/order or not db.open.since = 8"#), "false");
    assert!(server.warnings.contains("set aside"), "{}", server.warnings);
}

#[test]
fn a_changed_byte_in_a_journal_is_an_error() {
    let (new, old) = (scratch(), format_1("closed"));
    Server::start(&new, "").update("+precious");
    old.write("d.wdb", "top = {}");
    for (scratch, file, text) in [(new, "state/journal", "precious"), (old, "state/journal.redb", "paid")] {
        let mut bytes = fs::read(scratch.path(file)).unwrap();
        let places: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(text.as_bytes())).collect();
        places.into_iter().for_each(|at| bytes[at] ^= 1);
        scratch.write(file, bytes);
        let ran = scratch.run(SERVE, "");
        assert!(ran.status == 2 && ran.errors.contains("it is damaged"), "{ran:?}");
    }
}

/// Makes every sync fail while the file `failing` exists, after the data has been written.
#[cfg(target_os = "linux")]
const FAILING_DISK: &str = r#"
#include <errno.h>
#include <unistd.h>
int fsync(int file) { return access("failing", F_OK) ? 0 : (errno = EIO, -1); }
int fdatasync(int file) { return fsync(file); }
"#;

#[test]
#[cfg(target_os = "linux")]
fn what_was_refused_after_a_failed_sync_has_not_happened() {
    let scratch = scratch();
    scratch.write("disk.c", FAILING_DISK);
    let compiled =
        Command::new("cc").args(["-shared", "-fPIC", "disk.c", "-o", "disk.so"]).current_dir(scratch.path("")).status();
    assert!(compiled.unwrap().success());
    let update = r#"{"id":"1","replace":[{"set":"top","label":"v","value":{"k":1}}]}"#;
    let requests = [
        ("PUT /subscriptions/s", "db/to"),
        ("DELETE /subscriptions/s", ""),
        ("POST /updates", update),
        ("DELETE /updates", ""),
    ];
    for (route, body) in requests {
        let server = Server::of(scratch.spawn(&format!("LD_PRELOAD=./disk.so {SERVE}")));
        server.subscribe("s", "db/v");
        let revision = server.update("+b");
        scratch.write("failing", "");
        server.ask(route, body).fails(507, "nothing has changed");
        assert_eq!(server.query("db/v"), r#"Result = {'v':"a", 'v':"b"}"#, "{route}");
        drop(server);
        fs::remove_file(scratch.path("failing")).unwrap();
        Server::start(&scratch, "").events("s").expect(&[&format!("snapshot {revision}: +a +b")]);
    }
}

#[test]
fn updates_go_by_the_name_of_their_flag_and_the_path_below_it() {
    let scratch = Scratch::new(&[("one/data/sub/a.json", r#"[{"k":1}]"#), ("one/b.json", r#"[{"k":1}]"#)]);
    let server = Server::with(&scratch, "--db b=one/b.json --db one/data");
    let edge = |set: &str, text: &str| json!({ "set": set, "label": "m", "atom": text });
    server.post(json!({ "insert": [edge("/0", "in b"), edge("./one/data/sub/a.json#/0", "in a")] }));
    drop(server);
    fs::rename(scratch.path("one"), scratch.path("two")).unwrap();

    let server = Server::with(&scratch, "--db two/data");
    assert!(server.warnings.contains("no --db is named `b`"), "{}", server.warnings);
    assert_eq!(
        (server.rows("db//m"), server.listed().iter().filter(|it| it["aside"] == true).count()),
        ("\"in a\"".into(), 1)
    );
    drop(server);
    let server = Server::with(&scratch, "--db two/data --db b=two/b.json");
    assert_eq!(["db//m", "b//m"].map(|query| server.rows(query)), ["\"in a\"", "\"in b\""]);
}

#[test]
fn other_reading_options_are_a_revision() {
    let scratch = scratch();
    Server::start(&scratch, "--id key").update("+b");
    assert_eq!(Server::start(&scratch, "--id key").metric("revision"), 1);
    let server = Server::start(&scratch, "--arrays indexed");
    assert!(server.warnings.contains("with --arrays indexed and without --id key"), "{}", server.warnings);
    assert_eq!(server.metric("revision"), 2);
}

#[test]
fn a_restart_with_a_broken_file_serves_the_rest_and_keeps_its_updates() {
    let scratch = scratch();
    scratch.write("u.json", r#"[{"k":1},{"k":2}]"#);
    let server = Server::start(&scratch, "--db u=u.json");
    server.post(json!({ "insert": [{ "set": "./u.json#/1", "label": "m", "atom": "x" }] }));
    server.subscribe("s", "collect {'k':r.k where r in u/item, m in r/m}");
    drop(server);
    scratch.write("u.json", "[{");
    drop(Server::start(&scratch, "--db u=u.json"));

    let server = Server::start(&scratch, "--db u=u.json");
    assert!(server.warnings.contains("u.json:1:"), "{}", server.warnings);
    assert_eq!(server.query("db/v"), r#"Result = {'v':"a"}"#);
    let mut events = server.events("s");
    assert_eq!(server.ask("GET /health", "").json()["stale"][0]["file"], "u.json");
    events.expect(&["snapshot 2:"]);
    assert!(events.next().unwrap().starts_with("error: cannot read u.json"));
    server.ask("POST /updates", r#"{"delete":[{"set":"./u.json#/0","label":"k"}]}"#).fails(400, "u.json:1:");
    server.save(&scratch, "u.json", r#"[{"k":2},{"k":1}]"#);
    assert_eq!(events.find(|line| !line.starts_with("error")).unwrap(), "3: +2");
    assert_eq!(server.ask("GET /health", "").json()["stale"], json!([]));
}
