//! JSON Pointers as names: in links, in roots and in updates.

use hyperset_wdb::Options;

use crate::support::{Scene, check, check_with, mentions};

#[test]
fn links_reach_any_value() {
    for (text, expected) in [
        (
            r##"{"a":[1,{"b":2}],"r":{"$ref":"#/a"},"s":{"$ref":"#/a/1/b"}}"##,
            "r = {a:1, a:{b:2}, r:{item:1, item:{b:2}}, s:2}",
        ),
        (r##"{"a":{"$ref":"#/c"},"b":{"$ref":"#/a/k"},"c":{"k":1}}"##, "r = {a:{k:1}, b:1, c:{k:1}}"),
        (r##"{"a":[{"$ref":"#/a"}]}"##, "r = {a:a} a = {item:a}"),
        (r##"{"a":{"\u0024ref":"#/b"},"b":1}"##, "r = {a:1, b:1}"),
        (
            r##"{"a":{"r":{"$ref":"#/v"},"v":1,"$id":"in"},"v":2,"b":{"$ref":"in#/v"},"c":{"$ref":"#/v"}}"##,
            "r = {a:{r:1, v:1, '$id':\"in\"}, v:2, b:1, c:2}",
        ),
    ] {
        assert_eq!(check("d.json", text, expected), "");
    }
    let text = r##"{"a":{"$ref":"#/b"},"b":{"$ref":"#/a"},"c":{"$ref":"#/c/x"}}"##;
    mentions(&check("d.json", text, "r = {a:\"#/b\", b:\"#/a\", c:\"#/c/x\"}"), "3 links lead nowhere");
    mentions(
        &check("d.json", r#"{"$ref":"https://example.org/s"}"#, "r = \"https://example.org/s\""),
        "--allow-host example.org",
    );
}

#[test]
fn an_id_in_a_loaded_file_needs_no_fetch() {
    let files = [
        ("d.json", r#"{"a":{"$ref":"e.json"},"b":{"$ref":"https://example.org/e#/v"}}"#),
        ("e.json", r#"{"$id":"https://example.org/e","v":1}"#),
    ];
    assert_eq!(check_with(Options::default(), &files, "r = {a:{'$id':\"https://example.org/e\", v:1}, b:1}"), "");
}

#[test]
fn a_long_chain_of_bare_links_is_followed() {
    let links: String = (1..50_000).map(|next| format!(r##"{{"$ref":"#/{next}"}},"##)).collect();
    check("d.json", &format!("[{links}7]"), "r = {item:7}");
}

#[test]
fn a_pointer_is_resolved_anew_when_its_file_changes() {
    let (mut scene, root) =
        Scene::live(&[("d.json", r#"{"r":{"$ref":"e.json#/0"}}"#), ("e.json", r#"[{"k":1},{"k":2}]"#)]);
    let second = scene.resolve("e.json#/1").unwrap();
    scene.update('+', &format!("{}#/1", scene.location("e.json").url()), "m", "\"x\"");
    scene.expect(second, "s = {k:2, m:\"x\"}");
    scene.save("e.json", r#"[0,{"k":1},{"k":2}]"#).unwrap();
    scene.expect(root, "r = {r:0}");
    scene.expect(second, "s = {k:1}");
    assert!(!second.is_named());
    scene.changes();
}

#[test]
fn a_missing_file_is_linked_when_it_appears() {
    let (mut scene, root) = Scene::live(&[("d.json", r#"{"r":{"$ref":"e.json"}}"#)]);
    mentions(&scene.store.take_warnings().concat(), "e.json…no such file");
    assert!(scene.store.files().contains(&scene.location("e.json")));
    scene.save("e.json", "1").unwrap();
    scene.expect(root, "r = {r:1}");
}

#[test]
fn updates_reach_values_that_have_no_stored_set() {
    for (text, set, expected) in [
        ("{}", "", "r = {n:9}"),
        (r#"{"a":{},"b":{}}"#, "/a", "r = {a:{n:9}, b:{}}"),
        (r#"{"a":[1,1]}"#, "#/a/0", "r = {a:1, a:{1:{}, n:9}}"),
        (r#"{"x":{"a":{}},"y":{"a":{}}}"#, "/x/a", "r = {x:{a:{n:9}}, y:\"a\"}"),
        (r##"{"a":{},"r":{"$ref":"#/a"}}"##, "/r", "r = {a:{n:9}, r:{n:9}}"),
        (r##"{"a":[{}],"r":{"$ref":"#/a"}}"##, "/a/0", "r = {a:{n:9}, r:{item:{n:9}}}"),
    ] {
        let (mut scene, root) = Scene::live(&[("d.json", text)]);
        scene.update('+', set, "n", "\"9\"");
        scene.expect(root, expected);
        scene.changes();
        scene.save("d.json", &format!("{text} ")).unwrap();
        scene.expect(root, expected);
        assert_eq!(scene.changes(), [], "{text}");
    }
}

#[test]
fn an_edge_that_was_deleted_stays_so_when_its_member_changes() {
    let (mut scene, root) = Scene::live(&[("d.json", r#"{"a":1,"b":2}"#)]);
    scene.update('-', "", "a", "\"1\"");
    scene.update('+', "", "c", "/a");
    scene.update('+', "/a", "n", "\"9\"");
    scene.expect(root, "r = {b:2, c:{1:{}, n:9}}");
}

#[test]
fn a_file_read_for_one_query_takes_pointers_later() {
    let mut scene = Scene::new(Options::default(), &[("d.json", r#"{"a":[{"k":1},{"k":2}]}"#)]);
    let root = scene.resolve("d.json").unwrap();
    let second = scene.resolve("d.json#/a/1").unwrap();
    scene.expect(second, "s = {k:2}");
    scene.expect(root, "r = {a:{k:1}, a:{k:2}}");
    mentions(&scene.resolve("d.json#/a/2").unwrap_err().to_string(), "no value at `/a/2`");
}
