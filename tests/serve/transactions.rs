//! The parts of a transaction, and the list of updates.

use serde_json::{Value, json};

use super::{Scratch, Server};

const ORDERS: &str =
    r#"{"order":[{"id":"a","status":"new","due":"2025-12"},{"id":"b","status":"new","due":"2026-03"}]}"#;

fn start(scratch: &Scratch, options: &str) -> Server {
    Server::with(scratch, &format!("--db o.json {options}"))
}

impl Server {
    #[track_caller]
    pub(super) fn post(&self, transaction: Value) -> Value {
        serde_json::from_str(&self.ask("POST /updates", transaction.to_string()).ok()).unwrap()
    }

    /// The rows of a query, sorted and side by side.
    pub(super) fn rows(&self, query: &str) -> String {
        let text = self.ask("POST /query?format=jsonl", query).ok();
        let mut rows: Vec<_> = text.lines().collect();
        rows.sort_unstable();
        rows.join(" ")
    }

    pub(super) fn listed(&self) -> Vec<Value> {
        self.ask("GET /updates", "").ok().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    fn statuses(&self) -> String {
        self.query("collect {i:s where o in db/order, i:x in o.id, s in o/status}").replace("Result = ", "")
    }
}

#[test]
fn a_value_is_a_record_with_its_types_and_goes_without_a_trace() {
    let scratch = Scratch::new(&[("o.json", ORDERS)]);
    let server = start(&scratch, "");
    let record = json!({ "id": "c", "paid": true, "to": { "zip": "10115" }, "weight": 1.5 });
    let edge = json!([{ "set": "", "label": "order", "value": record }]);
    (0..2).for_each(|_| _ = server.post(json!({ "insert": edge })));
    let query = r#"separate {o in db/order where o.id = "c"}"#;
    assert_eq!(serde_json::from_str::<Value>(&server.rows(query)).unwrap(), record);
    drop(server);

    let server = start(&scratch, "");
    assert_eq!(serde_json::from_str::<Value>(&server.rows(query)).unwrap(), record);
    let first = json!({ "due": "2025-12", "status": "new", "id": "a" });
    server.post(json!({ "delete": [edge[0], { "set": "", "label": "order", "value": first }] }));
    assert_eq!(server.statuses(), r#"{'b':"new"}"#);
    assert_eq!(server.listed(), [json!({ "delete": [{ "set": "", "label": "order", "ref": "/order/0" }] })]);
}

#[test]
fn a_value_takes_the_place_of_a_deleted_record_with_its_id_and_refers_to_others() {
    let scratch = Scratch::new(&[("o.json", ORDERS)]);
    let server = start(&scratch, "--id id --ref after");
    let new = json!([{ "set": "", "label": "order", "value": { "id": "a", "status": "again", "after": "b" } }]);
    let answer = server.post(json!({ "delete": [{ "set": "", "label": "order", "ref": "a" }], "insert": new }));
    assert_eq!((answer, server.statuses()), (json!({ "revision": 1 }), r#"{'a':"again", 'b':"new"}"#.into()));
    assert_eq!(
        server.query(r#"collect {'due':o.after.due where o in db/order and o.id = "a"}"#),
        r#"Result = {'due':"2026-03"}"#
    );
    assert_eq!(server.rows("db/order/due"), "\"2026-03\"");
    let twin = server.post(json!({ "insert": [{ "set": "", "label": "order", "value": { "id": "b" } }] }));
    assert!(twin["warning"].as_str().unwrap().contains("the ID `b` is given again"), "{twin}");
}

#[test]
fn replacing_goes_on_hiding_and_an_insertion_outlasts_the_file() {
    let scratch = Scratch::new(&[("o.json", ORDERS)]);
    let server = start(&scratch, "");
    server.post(json!({
        "replace": [{ "set": "/order/0", "label": "status", "atom": "paid" }],
        "insert": [{ "set": "/order/1", "label": "status", "atom": "new" }],
    }));
    server.save(&scratch, "o.json", r#"{"order":[{"id":"b"},{"id":"a","status":"packed"}]}"#);
    assert_eq!(server.statuses(), r#"{'a':"paid", 'b':"new"}"#);
    assert_eq!(server.ask("DELETE /updates", "").json(), json!({ "revision": 3 }));
    assert_eq!((server.statuses(), server.listed()), (r#"{'a':"packed"}"#.into(), vec![]));
    drop(server);
    assert_eq!(start(&scratch, "").statuses(), r#"{'a':"packed"}"#);
}

#[test]
fn of_many_who_compare_and_set_one_wins() {
    let scratch = Scratch::new(&[("o.json", ORDERS)]);
    let server = &start(&scratch, "--id id");
    let claim = |name: usize| {
        let status = |text: &str| json!([{ "set": "a", "label": "status", "atom": text }]);
        let body = json!({ "require": status("new"), "replace": status(&name.to_string()) });
        server.ask("POST /updates", body.to_string()).status
    };
    let statuses: Vec<_> = std::thread::scope(|scope| {
        let clients: Vec<_> = (0..16).map(|name| scope.spawn(move || claim(name))).collect();
        clients.into_iter().map(|client| client.join().unwrap()).collect()
    });
    let winner = statuses.iter().position(|&status| status == 200).unwrap();
    assert_eq!(statuses.iter().filter(|&&status| status == 409).count(), 15);
    assert_eq!(server.statuses(), format!(r#"{{'a':"{winner}", 'b':"new"}}"#));
    server.ask("POST /updates", r#"{"forbid":[{"set":"b","label":"due"}]}"#).fails(409, "`b` has a member under `due`");
    let when = |tag| server.try_ask("POST /updates", &[("If-Match", tag)], "{}").unwrap();
    when("\"0\"").fails(412, "the revision is 1");
    assert_eq!(when("\"1\"").json(), json!({ "revision": 2 }));
}

#[test]
fn a_retry_is_not_applied_again_also_after_a_crash() {
    let scratch = Scratch::new(&[("o.json", ORDERS)]);
    let server = start(&scratch, "--id id");
    let set = |status: &str| json!({ "replace": [{ "set": "a", "label": "status", "atom": status }] });
    let send = |server: &Server, key, status| {
        server.try_ask("POST /updates", &[("Idempotency-Key", key)], set(status).to_string()).unwrap().json()["revision"].clone()
    };
    assert_eq!(
        [("1", "paid"), ("2", "sent"), ("1", "paid")].map(|(key, status)| send(&server, key, status)),
        [1, 2, 1]
    );
    drop(server);
    for _ in 0..2 {
        let server = start(&scratch, "--id id");
        assert_eq!(
            server.post(json!({ "id": "1", "delete": [{ "set": "a", "label": "status" }] })),
            json!({ "revision": 1 })
        );
        assert_eq!((server.statuses(), server.metric("revision")), (r#"{'a':"sent", 'b':"new"}"#.into(), 2));
    }
}

#[test]
fn an_update_query_changes_each_of_equal_records_in_any_format() {
    let files = [
        ("t.json", r#"{"t":{"r":[{"k":1,"n":2},{"k":1,"n":2},{"k":2,"n":2}]}}"#),
        ("t.xml", "<t><r k='1' n='2'/><r k='1' n='2'/><r k='2' n='2'/></t>"),
        ("t.wdb", "top = {t:{r:{k:1, n:2}, r:{k:1, n:2}, r:{k:2, n:2}}}"),
    ];
    for (name, text) in files {
        let (scratch, db) = (Scratch::new(&[(name, text)]), format!("--db {name}"));
        let server = Server::with(&scratch, &db);
        let query =
            "update delete 'n':n from r, insert 'n':{'was':add(n, by)} into r where r in db/t/r, n in r/n and r.k = 1";
        server.ask("POST /updates?arg.by=5", json!({ "query": query }).to_string()).ok();
        let expected = server.query("{'r':{'k':1, 'n':{'was':7}}, 'r':{'k':2, 'n':2}}");
        assert_eq!(server.query("db/t/r"), expected, "{name}");
        let lines = server.listed();
        server.ask("DELETE /updates", "").ok();
        lines.into_iter().for_each(|line| _ = server.post(line));
        drop(server);

        scratch.write(
            name,
            text.replace("[", r#"[{"k":3,"n":1},"#)
                .replace("<t>", "<t><r k='3' n='1'/>")
                .replace("{t:{", "{t:{r:{k:3, n:1}, "),
        );
        assert_eq!(Server::with(&scratch, &db).query("separate {'r':r in db.t where r.k < 3}"), expected, "{name}");
    }
}

#[test]
fn a_bad_transaction_says_why_and_changes_nothing() {
    let scratch = Scratch::new(&[("o.json", ORDERS)]);
    let server = start(&scratch, "");
    let first = "update insert 'x':1 into o,";
    for (body, part) in [
        (
            json!({ "query": format!("{first} insert 'x':1 into s where o in db/order, s in o/status") }),
            "the atom `new`",
        ),
        (
            json!({ "query": format!("{first} insert 'x':1 into s where o in db/order, s in {{'a':{{'b':o}}}}") }),
            "that the query builds",
        ),
        (json!({ "query": "update insert 'x':1 to db" }), "expected `into`, found `to`"),
        (json!({ "query": "update insert 'x':y into db" }), "<query>:1:19"),
        (json!({ "query": "update", "delete": [{ "set": "", "label": "order" }] }), "in place of"),
        (json!({ "replace": [{ "set": "", "label": "order" }] }), "exactly one of"),
        (
            json!({ "insert": [{ "set": "", "label": "k", "value": { "$hyperset": { "x": 1 } } }] }),
            "the value under `k`",
        ),
    ] {
        server.ask("POST /updates", body.to_string()).fails(400, part);
    }
    assert_eq!((server.listed(), server.metric("revision")), (vec![], 0));
}

#[test]
fn a_misspelt_pointer_is_warned_of_and_never_meets_a_record() {
    let scratch = Scratch::new(&[("o.json", ORDERS)]);
    let server = start(&scratch, "");
    let edge = json!([{ "set": "/order/2", "label": "status", "atom": "lost" }]);
    let answer = server.post(json!({ "insert": edge }));
    assert!(answer["warning"].as_str().unwrap().contains("nothing leads to the set `/order/2`"), "{answer}");
    server.save(&scratch, "o.json", &ORDERS.replace("]", r#",{"id":"c","status":"new"}]"#));
    let aside = json!({ "insert": edge, "aside": true });
    assert_eq!(server.listed(), std::slice::from_ref(&aside));
    server.ask("DELETE /updates", "").ok();
    server.post(aside.clone());
    drop(server);
    let server = start(&scratch, "");
    assert_eq!((server.statuses(), server.listed()), (r#"{'a':"new", 'b':"new", 'c':"new"}"#.into(), vec![aside]));
}

#[test]
fn arguments_are_constants_of_one_request_and_stay_with_a_subscription() {
    let scratch = Scratch::new(&[("o.json", ORDERS)]);
    let (server, query) = (start(&scratch, ""), "collect {'due':o.due where o in db/order and o.id = who}");
    assert_eq!(server.ask("POST /query?arg.who=a&format=lines", query).ok(), "2025-12");
    server.ask("POST /query", query).fails(400, "`who`");
    server.ask("POST /query?arg.a%20b=1", query).fails(400, "cannot be the name");
    server.ask("PUT /subscriptions/s?arg.who=b", query).ok();
    drop(server);
    assert_eq!(start(&scratch, "").ask("GET /subscriptions/s", "").ok(), r#"Result = {'due':"2026-03"}"#);
}
