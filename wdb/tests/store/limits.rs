//! Input at the limits is read, and input past them refused.

use std::fmt::Write;

use hyperset_wdb::{Options, limits};

use crate::encodings::gzip;
use crate::support::{Scene, check, mentions};

#[test]
fn nesting() {
    let equations = |depth: usize| format!("a = {}{{}}{}", "{n:".repeat(depth - 1), "}".repeat(depth - 1));
    let xml = |depth: usize| format!("{}{}", "<n>".repeat(depth - 1), "</n>".repeat(depth - 1));
    for (name, nested) in [("d.wdb", &equations as &dyn Fn(usize) -> String), ("d.xml", &xml)] {
        let (mut scene, _) = Scene::live(&[(name, &nested(limits::NESTING))]);
        assert_eq!(scene.store.graph().set_count(), limits::NESTING - 2 + usize::from(name == "d.wdb"));
        scene.save(name, &nested(limits::NESTING - 1)).unwrap();
        assert!(scene.changes().len() < 5);
        check(name, &nested(limits::NESTING + 1), "!deeper than the limit");
    }
}

#[test]
fn nesting_in_turtle() {
    let nested = |depth: usize| format!("<a> <b> {}1{} .", "[<b> ".repeat(depth), "]".repeat(depth));
    let mut scene = Scene::new(Options::default(), &[("d.ttl", &nested(limits::NESTING))]);
    let root = scene.resolve("d.ttl").unwrap();
    assert_eq!(scene.store.graph().edges(root).len(), limits::NESTING + 1);
    check("d.ttl", &nested(limits::NESTING + 1), "!1:500009: nesting is deeper than the limit");
    check("d.ttl", &format!("<a> <b> {}", "(".repeat(limits::NESTING + 1)), "!deeper than the limit");
}

#[test]
fn brackets_within_turtle_tokens_nest_nothing() {
    let (open, escaped) = ("(".repeat(limits::NESTING + 1), r"\(".repeat(limits::NESTING + 1));
    let objects = format!(r#""\"{open}", '{open}', """ " {open}""", <e:{open}>, e:a{escaped}"#);
    let text = format!("@prefix e: <e:> . # {open}\ne:s e:p {objects} .");
    let mut scene = Scene::new(Options::default(), &[("d.ttl", &text)]);
    let subject = scene.resolve("d.ttl#e:s").unwrap();
    assert_eq!(scene.store.graph().edges(subject).len(), 6);
}

#[test]
fn a_long_chain_of_links_nests_nothing() {
    const LENGTH: usize = 2 * limits::NESTING;
    let mut text = String::new();
    (0..LENGTH).for_each(|link| writeln!(text, "n{link} = {{next:`#n{}`}}", (link + 1) % LENGTH).unwrap());
    let mut scene = Scene::new(Options::default(), &[("d.wdb", &text)]);
    let root = scene.resolve("d.wdb").unwrap();
    let mut chain = std::iter::successors(Some(root), |&set| Some(scene.store.graph().edges(set)[0].member));
    assert_eq!(chain.by_ref().skip(1).position(|set| set == root), Some(LENGTH - 1));
}

#[test]
fn entity_expansion() {
    let levels = |kind: &str, mark: char, first: &str| {
        let level = |n| format!("<!ENTITY {kind} e{} '{}'>", n + 1, format!("{mark}e{n};").repeat(10));
        format!("<!DOCTYPE r [<!ENTITY {kind} e0 '{first}'>{}]>", (0..12).map(level).collect::<String>())
    };
    for text in [
        levels("", '&', "lol") + "<r>&e12;</r>",
        levels("", '&', "") + "<r a='&e12;'/>",
        levels("", '&', "<i/>") + "<r>&e12;</r>",
        levels("%", '%', "lol") + "<r/>",
        format!("<!DOCTYPE r [<!ENTITY e '{}'>]><r>{}</r>", "x".repeat(50_000), "&e;".repeat(50_000)),
    ] {
        check("d.xml", &text, "!entity expansion passes the limit");
    }
}

#[test]
fn base_uris() {
    check("d.json", &format!("{}1{}", r#"{"$id":"deeper/","x":"#.repeat(5000), "}".repeat(5000)), "!`$id`…limit");
}

#[test]
fn compression_ratio() {
    let mut scene = Scene::new(Options::default(), &[]);
    scene.write("d.edges.gz", gzip(&[b' '; 1 << 20]).repeat(1000));
    mentions(&scene.resolve("d.edges.gz").unwrap_err().to_string(), "compression ratio");
}
