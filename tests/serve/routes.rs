//! What each route answers.

use serde_json::json;

use super::{Scratch, Server, scratch};

const MANUAL: &str = include_str!("../../docs/server.md");

#[test]
fn a_query_gives_the_bytes_of_the_command() {
    let scratch =
        Scratch::new(&[("d.wdb", r#"top = { v:"a", to:next, inner:{ deep:{ to:top } } }  next = { w:"n" }"#)]);
    let server = Server::start(&scratch, "");
    let folder = scratch.path("").canonicalize().unwrap();
    for text in ["db", "db/inner", "{'x':db/to}", "count(db) > 1", "./d.wdb#next"] {
        server.subscribe("s", text);
        for format in ["text", "json", "xml", "dot", "aut"] {
            for (flag, expand) in [("", false), ("--expand", true)] {
                let expected = scratch.output(&format!("query -e \"{text}\" --db d.wdb --format {format} {flag}"));
                let expected = expected.replace("/scratch", folder.to_str().unwrap());
                let options = format!("?format={format}&expand={expand}");
                assert_eq!(server.ask(&format!("POST /query{options}"), text).body, expected, "{text} {options}");
                assert_eq!(
                    server.ask(&format!("GET /subscriptions/s{options}"), "").body,
                    expected,
                    "{text} {options}"
                );
            }
        }
    }
    let unql = server.ask("POST /query?lang=unql", "select {found: X} where {v: X} in db");
    assert_eq!(unql.ok(), r#"Result = {'found':"a"}"#);
}

#[test]
fn a_subscription_is_made_replaced_listed_and_deleted() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    assert_eq!(server.ask("PUT /subscriptions/gr%C3%B6%C3%9Fe", "db/v").status, 201);
    assert_eq!(server.update("+b -a"), 1);
    assert_eq!(server.ask("GET /subscriptions/gr%C3%B6%C3%9Fe", "").ok(), r#"Result = {'v':"b"}"#);
    server.ask("PUT /subscriptions/gr%C3%B6%C3%9Fe", "db/(").fails(400, "<query>:1:5");
    let replaced = server.ask("PUT /subscriptions/gr%C3%B6%C3%9Fe", "count(db)");
    assert_eq!((replaced.status, replaced.json()), (200, json!({ "name": "größe", "revision": 1 })));
    let listed = json!([{ "name": "größe", "query": "count(db)", "lang": "delta", "expand": false, "error": null }]);
    assert_eq!(server.ask("GET /subscriptions", "").json()["subscriptions"], listed);
    assert_eq!(server.metric("subscriptions"), 1);
    assert_eq!(server.ask("DELETE /subscriptions/gr%C3%B6%C3%9Fe", "").status, 204);
    assert_eq!(server.metric("subscriptions"), 0);
}

#[test]
fn errors_are_json_and_change_nothing() {
    let scratch = scratch();
    let server = Server::start(&scratch, "--max-body 1000");
    let half_bad =
        r#"{"insert":[{"set":"top","label":"v","atom":"b"},{"set":"./other.wdb#x","label":"v","atom":"c"}]}"#;
    let cases: &[(&str, &[u8], u16, &str)] = &[
        ("POST /query", b"", 400, "<query>"),
        ("POST /query", b"db; db;", 400, "exactly one query"),
        ("POST /query", b"\xff", 400, "not UTF-8"),
        ("POST /query", b"./d.wdb#nothing", 400, "has no set named `nothing`"),
        ("POST /query", &[b' '; 1001], 413, "limit of 1000 bytes"),
        ("POST /query?format=pdf", b"db", 400, "expected one of `text`"),
        ("POST /query?expand=1", b"db", 400, "expand"),
        ("POST /query?colour=red", b"db", 400, "unknown field `colour`"),
        ("GET /query", b"", 405, "/query does not take GET"),
        ("POST /updates", b"{", 400, "not JSON"),
        ("POST /updates", br#"{"insert":[{"set":"top","label":"v"}]}"#, 400, "exactly one of `atom` and `ref`"),
        ("POST /updates", half_bad.as_bytes(), 403, "not part of the served data"),
        ("GET /subscriptions/s", b"", 404, "no subscription named `s`"),
        ("GET /subscriptions/s/events", b"", 404, "no subscription named `s`"),
        ("DELETE /subscriptions/s", b"", 404, "no subscription named `s`"),
        ("PUT /subscriptions/a%0Ab", b"db", 400, "no control characters"),
        ("GET /nowhere", b"", 404, "no route /nowhere"),
    ];
    cases.iter().for_each(|&(route, body, status, part)| server.ask(route, body).fails(status, part));
    assert_eq!((server.query("db/v"), server.update("+b")), (r#"Result = {'v':"a"}"#.into(), 1));
}

#[test]
fn a_bad_query_has_its_place() {
    let scratch = scratch();
    let answer = Server::start(&scratch, "").ask("POST /query", "{ 'a':\n  dbb }").json();
    let item = &answer["items"][0];
    assert_eq!(json!([item["severity"], item["line"], item["column"]]), json!(["error", 2, 3]), "{answer}");
}

#[test]
fn one_client_cannot_change_the_library_of_another() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    assert_eq!(server.query("library add set constant mine = db/v; mine"), r#"Result = {'v':"a"}"#);
    server.ask("POST /query", "mine").fails(400, "`mine`");
}

#[test]
fn every_described_route_exists_and_is_in_the_manual() {
    let scratch = scratch();
    let server = Server::start(&scratch, "");
    let description = server.ask("GET /openapi.json", "").json();
    let paths = description["paths"].as_object().unwrap();
    assert!(paths.contains_key("/query"));
    for (path, methods) in paths {
        for method in methods.as_object().unwrap().keys().filter(|key| *key != "parameters") {
            let reply = server.ask(&format!("{} {}", method.to_uppercase(), path.replace("{name}", "s")), "(");
            assert!(reply.status != 405 && !reply.body.contains("there is no route"), "{method} {path}");
            let row = format!("| `{} {}", method.to_uppercase(), path.replace("{name}", "NAME"));
            assert!(["`", "?"].iter().any(|end| MANUAL.contains(&(row.clone() + end))), "{row}");
        }
    }
    for rest in description.to_string().split(r##""$ref":"#"##).skip(1) {
        assert!(description.pointer(rest.split('"').next().unwrap()).is_some(), "{rest:.50}");
    }
}
