//! Reading only the files that a question needs.

use fastrand::Rng;
use hyperset::{Follow, Format, Options, Reading, Transaction};
use hyperset_engine::Database;
use serde_json::json;

use super::site::Site;
use super::{Split, database};
use crate::generate::data::CONSTANTS;
use crate::generate::query;
use crate::oracle::sets::Universe;

fn printed(database: &mut Database, split: &Split, text: &str, expand: bool) -> String {
    CONSTANTS.iter().for_each(|(name, set)| database.open(name, &split.name(set)).unwrap());
    let (query, mut out) = (database.prepare(text).unwrap(), Vec::new());
    database.fetch(&query, expand).unwrap();
    database.query(&query).unwrap().write(&mut out, Format::Text, expand).unwrap();
    String::from_utf8(out).unwrap()
}

#[test]
fn a_query_gives_the_same_on_the_files_that_it_needs_as_on_all() {
    let mut saved = 0;
    for seed in 0..100 {
        let rng = &mut Rng::with_seed(seed);
        let (split, query, expand) = (Split::random(rng, 60), query::random(rng), rng.bool());
        let mut universe = Universe::default();
        let stored = split.data.solve(&mut universe);
        let constants = CONSTANTS.map(|(name, set)| (name, stored.iter().find(|it| it.0 == set).unwrap().1));
        // What is too much work for the naive evaluator is too much for a quick test.
        if crate::oracle::evaluate(&query, &constants, &mut universe).is_none() {
            continue;
        }
        let mut databases = [false, true].map(database);
        let [all, needed] = databases.each_mut().map(|it| printed(it, &split, &query.to_string(), expand));
        // Which of two equal names is printed may depend on the order of reading, so the values are compared.
        if all != needed {
            assert!(!expand, "seed {seed}: {query}\n{all}{needed}");
            split.scratch.write("all.wdb", &all);
            split.scratch.write("needed.wdb", &needed);
            assert_eq!(split.scratch.output("bisim all.wdb needed.wdb"), "equal\n", "seed {seed}: {query}");
        }
        saved += usize::from(databases[1].files().len() < databases[0].files().len());
    }
    assert!(saved > 15, "{saved}");
}

/// A thousand files, each of which links to two more.
fn web() -> Site {
    let site = Site::start(&[]);
    for page in 0..1000 {
        let [left, right] = [1, 2].map(|step| (2 * page + step) % 1000);
        let text = format!("p = {{name:\"{page}\", link:./{left}.wdb#p, link:./{right}.wdb#p}}");
        site.scratch.write(&format!("{page}.wdb"), text);
    }
    site
}

#[test]
fn a_query_fetches_the_files_within_its_reach() {
    let (site, two_deep) = (web(), "0.wdb 1.wdb 2.wdb 3.wdb 4.wdb 5.wdb 6.wdb");
    for (query, result, files) in [
        ("db.name", r#"Result = "0""#, "0.wdb"),
        ("db.link.link.name = {'3':{}, '4':{}, '5':{}, '6':{}}", "true", two_deep),
        ("count(db/link/link)", r#"Result = "4""#, two_deep),
        ("db/link", "Result = {'link':@/1.wdb#p, 'link':@/2.wdb#p}", "0.wdb 1.wdb 2.wdb"),
        ("let set query f(set x) be x.link in exists n in f(f(db))/name . n = 5 endlet", "true", two_deep),
    ] {
        assert_eq!(site.run(&format!("query -e \"{query}\" --db @/0.wdb#p")), (0, result.into(), files.into()));
    }
    let (_, result, files) = site.run("query -e 'count(db//name)' --db @/0.wdb#p");
    assert_eq!((&*result, files.split(' ').count()), (r#"Result = "1000""#, 1000));
}

#[test]
fn bisim_stops_fetching_once_the_answer_is_certain() {
    let site = web();
    site.scratch.write("a.wdb", "a = {far:./1.wdb#p, x:{y:{z:\"1\"}}} same = {far:./1.wdb#p} near = {far:./1.wdb#p}");
    site.scratch.write("b.wdb", "b = {far:./2.wdb#p, x:{y:{z:\"2\"}}} same = {far:./1.wdb#p} near = {far:./2.wdb#p}");
    for (a, b, status, files) in [
        ("a", "b", 1, "a.wdb b.wdb"),
        ("same", "same", 0, "a.wdb b.wdb"),
        ("near", "near", 1, "1.wdb 2.wdb a.wdb b.wdb"),
    ] {
        let ran = site.run(&format!("bisim @/a.wdb#{a} @/b.wdb#{b}"));
        assert_eq!((ran.0, &*ran.2), (status, files), "{}", ran.1);
    }
}

#[test]
fn links_are_followed_through_json_pointers_and_bare_references() {
    let site = Site::start(&[
        ("top.json", r#"{"$ref": "a.json#/in"}"#),
        ("a.json", r#"{"in": {"whole": {"$ref": "b.json"}, "part": {"$ref": "b.json#/n"}, "no": {"$ref": "c.json"}}}"#),
        ("b.json", r#"{"n": 7}"#),
    ]);
    let ran = site.run("query -e 'add(db.whole.n, db.part)' --db @/top.json");
    assert_eq!(ran, (0, r#"Result = "14""#.into(), "a.json b.json top.json".into()));
}

fn changing(site: &Site, set: &str) -> Database {
    let reading = Reading { lazy_downloads: true, ..Reading::default() };
    let mut database = Database::new(Options { reading, changing: true, ..Options::default() });
    database.open("db", &format!("{}/{set}", site.url)).unwrap();
    database
}

fn relink(database: &mut Database, site: &Site, side: &str, page: usize) -> String {
    let edge = json!({ "set": "p", "label": "next", "ref": "hop" });
    let link = json!({ "set": "hop", "label": "link", "ref": format!("{}/{page}.wdb#p", site.url) });
    let transaction: Transaction = json!({ side: [edge, link] }).to_string().parse().unwrap();
    database.update(&transaction).unwrap();
    files(database)
}

fn files(database: &Database) -> String {
    let names = database.files().into_iter().map(|file| file.url().rsplit('/').next().unwrap().to_owned());
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn under_a_subscription_files_come_and_go_with_the_need() {
    let site = web();
    let mut database = changing(&site, "0.wdb#p");
    let query = database.prepare("db.next.link.link.name").unwrap();
    let (subscription, _) = database.subscribe(&query, Follow { keep: true, ..Follow::default() }).unwrap();
    assert_eq!(site.take_requests(), ["0.wdb"]);
    assert_eq!(relink(&mut database, &site, "insert", 3), "0.wdb 3.wdb 7.wdb 8.wdb");
    assert_eq!(database.current(&subscription).unwrap().to_string(), "Result = {'7':{}, '8':{}}");
    let left = relink(&mut database, &site, "delete", 3);
    assert!(!left.contains("7.wdb") && !left.contains("8.wdb"), "{left}");
    assert_eq!(database.current(&subscription).unwrap().to_string(), "Result = {}");
    assert_eq!(site.take_requests(), ["3.wdb", "7.wdb", "8.wdb"]);
}

#[test]
fn watch_follows_a_link_that_an_edit_brings() {
    let site = web();
    let point_at = |page| site.scratch.write("top.wdb", format!("top = {{link:{}/{page}.wdb#p}}", site.url));
    point_at(1);
    let watching = site.scratch.watch(&format!("-e db/link/name --db top.wdb --allow-host {}", site.url));
    assert_eq!(watching.next(), "0: +1");
    point_at(2);
    assert_eq!(watching.next(), "1: +2 -1");
    assert_eq!(site.take_requests(), ["1.wdb", "2.wdb"]);
}

#[test]
fn a_needed_file_that_is_broken_is_a_warning_until_it_is_mended() {
    let site = Site::start(&[("a.wdb", "a = {later:hub} hub = {link:./b.wdb#b}"), ("b.wdb", "b = {")]);
    let mut database = changing(&site, "a.wdb#a");
    let query = database.prepare("exists x in db/now/link/name . true").unwrap();
    let (mut subscription, _) = database.subscribe(&query, Follow::default()).unwrap();
    let mut next = |transaction: &str| {
        let mut revision = database.update(&transaction.parse().unwrap()).unwrap();
        serde_json::to_value(subscription.line(&mut revision)).unwrap()
    };
    let line = next(r#"{"insert":[{"set":"a","label":"now","ref":"hub"}]}"#);
    assert!(line["warning"].as_str().unwrap().contains("b.wdb:1"), "{line}");
    site.scratch.write("b.wdb", r#"b = {name:"B"}"#);
    assert_eq!(next(r#"{"insert":[]}"#), json!({ "revision": 2, "value": true }));
}
