//! The public API, used as a program outside the workspace would use it.

use hyperset::{
    Database, Error, Follow, Format, InputFormat, Language, Line, Member, Options, Reading, ResultEdge, Script, Target,
    Transaction, Update,
};

use crate::commands::Scratch;

/// `a` needs `b`, in JSON that has no telling extension.
fn packages() -> Database {
    let scratch = Scratch::new(&[("packages", r#"[{"id":"a","needs":"b"}, {"id":"b"}]"#)]);
    let (ids, refs) = (vec!["id".into()], vec!["needs".into()]);
    let reading = Reading { format: Some(InputFormat::Json), ids, refs, ..Reading::default() };
    let mut database = Database::new(Options { reading, ..Options::default() });
    database.open("db", scratch.path("packages").to_str().unwrap()).unwrap();
    database
}

#[test]
fn a_subscription_in_either_language_follows_an_update() {
    let scripts = [
        Script::from("collect {'needed':n where n in db/_/needs/id}"),
        Script::from("select {needed: N} where {_.needs.id: N} in db").in_language(Language::Unql),
    ];
    for script in scripts {
        let mut database = packages();
        let query = database.prepare(script).unwrap();
        let (mut subscription, _) = database.subscribe(&query, Follow { keep: true, ..Follow::default() }).unwrap();
        let insert = vec![Update { set: "b".into(), label: "needs".into(), member: Member::Ref("a".into()) }];
        let line = subscription.line(&mut database.update(&Transaction { insert, delete: Vec::new() }).unwrap());

        let Line::Changes { revision: 1, insert, delete, .. } = line else { panic!("{line}") };
        let gained = ResultEdge { set: "Result", label: "needed", member: Target::Atom("a") };
        assert_eq!((insert.iter().collect::<Vec<_>>(), delete.len()), (vec![gained], 0));
        let mut text = Vec::new();
        database.current(&subscription).unwrap().write(&mut text, Format::Text, true).unwrap();
        assert_eq!(text, b"Result = {'needed':\"a\", 'needed':\"b\"}\n");
    }
}

#[test]
fn a_fault_in_a_query_has_its_place() {
    let Err(Error::Query(faults)) = packages().prepare("count(\n  dbb)") else { panic!("the name is unknown") };
    assert_eq!(faults.items().iter().map(|fault| (fault.line, fault.column)).collect::<Vec<_>>(), [(2, 3)]);
}

#[test]
fn a_query_runs_only_on_the_database_that_prepared_it() {
    let (mut own, mut other) = (packages(), Database::default());
    let query = own.prepare("count(db)").unwrap();
    assert_eq!(own.query(&query).unwrap().to_string(), r#"Result = "2""#);
    assert!(matches!(other.query(&query), Err(Error::ForeignQuery)));
    assert!(matches!(other.subscribe(&query, Follow::default()), Err(Error::ForeignQuery)));
}

#[test]
fn a_subscription_stays_right_when_another_renames_the_classes_that_they_share() {
    // `u` and `v` are equal, and the class is named after one of them whenever it covers both.
    for (seen, other) in [("u", "v"), ("v", "u")] {
        let data = format!("r = {{a:{seen}, b:{other}}} u = {{k:1}} v = {{k:1}}");
        let scratch = Scratch::new(&[("d.wdb", &data)]);
        let mut database = Database::default();
        database.open("db", scratch.path("d.wdb").to_str().unwrap()).unwrap();
        let subscribe = |database: &mut Database, label: &str| {
            let query = database.prepare(&*format!("HorizontalTC(Square(db/{label}))")).unwrap();
            (database.subscribe(&query, Follow { keep: true, ..Follow::default() }).unwrap().0, query)
        };
        let neighbour = subscribe(&mut database, "b").0;
        let (mut subscription, query) = subscribe(&mut database, "a");
        database.unsubscribe(neighbour);
        subscribe(&mut database, "a");

        let insert = vec![Update { set: other.into(), label: "k".into(), member: Member::Atom("2".into()) }];
        subscription.line(&mut database.update(&Transaction { insert, delete: Vec::new() }).unwrap());
        let [mut kept, mut fresh] = [Vec::new(), Vec::new()];
        database.current(&subscription).unwrap().write(&mut kept, Format::Text, true).unwrap();
        database.query(&query).unwrap().write(&mut fresh, Format::Text, true).unwrap();
        assert_eq!(String::from_utf8(kept), String::from_utf8(fresh));
    }
}

#[test]
fn an_edit_has_every_part_of_a_transaction() {
    let mut database = Database::default();
    database.open("db", "examples/services.wdb").unwrap();
    let query = database.prepare("db.service.replicas > 5").unwrap();
    let edit: hyperset::Edit = r#"{"id":"1","replace":[{"set":"web","label":"replicas","value":6}]}"#.parse().unwrap();
    database.edit(&edit).unwrap();
    assert_eq!(database.query(&query).unwrap().truth(), Some(true));
    assert_eq!(database.updates()[0].to_string(), r#"{"replace":[{"set":"web","label":"replicas","atom":"6"}]}"#);
    database.drop_updates().unwrap();
    assert_eq!(database.edit(&edit).unwrap().number(), 3);
    assert_eq!(database.query(&query).unwrap().truth(), Some(false));
    let astray = database.update(&r#"{"insert":[{"set":"wbe","label":"k","atom":"1"}]}"#.parse().unwrap()).unwrap();
    assert!(astray.warning().unwrap().contains("nothing leads to the set `wbe`"));
}
