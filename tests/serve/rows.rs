//! Results and events as rows.

use super::Server;
use crate::commands::Scratch;

#[test]
fn rows_have_the_types_of_the_file_and_follow_every_change() {
    let scratch = Scratch::new(&[("d.wdb", "top = {in:`./d.json`}"), ("d.json", r#"{"v":["10115","=x"]}"#)]);
    let server = Server::start(&scratch, "");
    server.subscribe("s", "db//v");
    assert_eq!(server.update("+a"), 1);
    assert_eq!(server.ask("POST /query?format=json", "db.in.v = {}").ok(), "false");
    assert_eq!(server.ask("POST /query?format=jsonl", "db/in").ok(), "{\"v\":[\"10115\",\"=x\"]}");
    assert_eq!(server.ask("GET /subscriptions/s?format=csv", "").ok(), "value\n10115\n'=x\na");
    assert_eq!(server.ask("GET /subscriptions/s?format=tsv&raw=true", "").ok(), "value\n10115\n=x\na");

    let route = "GET /subscriptions/s/events?format=jsonl";
    let (mut rows, mut edges) = (server.stream(route, &[], ""), server.events("s"));
    assert_eq!(["+b -a", "+b"].map(|atoms| server.update(atoms)), [2, 3]);
    scratch.write("new", r#"{"v":["10115",7]}"#);
    std::fs::rename(scratch.path("new"), scratch.path("d.json")).unwrap();
    rows.expect(&[r#"snapshot 1: +"10115" +"=x" +"a""#, r#"2: +"b" -"a""#, "3:", r#"4: +7 -"=x""#]);
    edges.expect(&["snapshot 1: +10115 +=x +a", "2: +b -a", "3:", "4: +7 -=x"]);
    server.stream(route, &[("Last-Event-ID", "2")], "").expect(&["3:", r#"4: +7 -"=x""#]);
    server.stream("POST /watch?format=jsonl", &[], "count(db//v)").expect(&["snapshot 4: +3"]);
    server.ask("GET /subscriptions/s/events?format=csv", "").fails(400, "format=jsonl");
    server.ask("DELETE /subscriptions/s", "").ok();
    rows.ends("the subscription was deleted");
}
