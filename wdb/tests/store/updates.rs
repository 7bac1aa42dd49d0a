//! Streamed changes.

use hyperset_wdb::Transaction;

use crate::support::{Scene, mentions};

#[test]
fn a_transaction_has_one_shape() {
    for (line, expected) in [
        ("{not json", "not JSON"),
        ("[[],[]]", "an object with the lists"),
        (r#"{"add":[]}"#, "unknown field `add`"),
        (r#"{"insert":[{"set":"x"}]}"#, "missing field `label`"),
        (r#"{"insert":[["x","l","a",null]]}"#, "an object with `set`"),
        (r#"{"insert":[{"set":"x","label":"l"}]}"#, "exactly one of"),
        (r#"{"insert":[{"set":"x","label":"l","atom":"a","ref":"b"}]}"#, "exactly one of"),
        (r#"{"insert":[{"set":"x","label":"l","atom":1}]}"#, "expected a string"),
    ] {
        mentions(&line.parse::<Transaction>().unwrap_err().to_string(), expected);
    }
    let line = r#"{"delete":[{"set":"x","label":"l","ref":"y"}],"insert":[{"set":"x","label":"l","atom":"a"}]}"#;
    assert_eq!(serde_json::to_string(&line.parse::<Transaction>().unwrap()).unwrap(), line);
}

#[test]
fn changes_are_net() {
    let (mut scene, root) = Scene::live(&[("d.wdb", "t = {k:x} x = {k:\"1\"}")]);
    scene.update('+', "x", "k", "\"1\"");
    scene.update('-', "x", "k", "unheard-of");
    scene
        .apply(r#"{"insert":[{"set":"x","label":"k","atom":"1"}],"delete":[{"set":"x","label":"k","atom":"1"}]}"#)
        .unwrap();
    assert_eq!((scene.changes(), scene.store.updates().len()), (vec![], 1));
    scene.update('+', "x", "n", "new");
    scene.update('+', &format!("{}#new", scene.location("d.wdb").url()), "n", "t");
    assert_eq!(scene.changes().len(), 2);
    scene.expect(root, "t = {k:{k:\"1\", n:{n:t}}}");
}

#[test]
fn a_transaction_that_fails_changes_nothing() {
    let (mut scene, root) = Scene::live(&[("d.wdb", "t = {}"), ("good.wdb", "g = \"1\""), ("bad.wdb", "b = {")]);
    let insert = |file: &str| format!(r#"{{"set":"t","label":"k","ref":"{}"}}"#, scene.location(file).url());
    let (good, bad) = (insert("good.wdb"), insert("bad.wdb"));
    mentions(&scene.apply(&format!(r#"{{"insert":[{good},{bad}]}}"#)).unwrap_err().to_string(), "bad.wdb:1");
    assert_eq!(scene.changes(), []);
    scene.apply(&format!(r#"{{"insert":[{good}]}}"#)).unwrap();
    scene.expect(root, "t = {k:\"1\"}");
}

#[test]
fn streamed_changes_stay_on_top_of_the_files() {
    let (mut scene, root) = Scene::live(&[("d.wdb", "t = {a:\"1\", b:\"2\"}")]);
    scene.update('-', "t", "a", "\"1\"");
    scene.update('+', "t", "c", "x");
    scene.save("d.wdb", "t = {c:x} x = \"3\"").unwrap();
    scene.expect(root, "t = {c:\"3\"}");
    scene.save("d.wdb", "t = {a:\"1\", b:\"4\"}").unwrap();
    scene.expect(root, "t = {b:\"4\", c:{}}");
    scene.changes();

    let mut fresh = Scene::new(Default::default(), &[]);
    let again = fresh.store.resolve("d.wdb", Some(scene.directory.path())).unwrap();
    fresh.adopt(&mut scene, "d.wdb");
    fresh.expect(again, "t = {b:\"4\", c:{}}");
}

#[test]
fn a_confined_store_reads_nothing_new() {
    let (mut scene, _) = Scene::live(&[("d.wdb", "t = {k:./e.wdb#e}"), ("e.wdb", "e = {}"), ("other.wdb", "o = {}")]);
    scene.store.confine();
    scene.resolve("e.wdb#e").unwrap();
    for name in ["other.wdb", "missing.wdb", "-", "."] {
        mentions(&scene.resolve(name).unwrap_err().to_string(), "not part of the served data");
    }
    mentions(&scene.resolve("http://127.0.0.1:1/f.wdb").unwrap_err().to_string(), "--allow-host");
    let line = format!(r#"{{"insert":[{{"set":"t","label":"k","ref":"{}#o"}}]}}"#, scene.location("other.wdb").url());
    mentions(&scene.apply(&line).unwrap_err().to_string(), "not part of the served data");
}

#[test]
fn memory_follows_the_data_and_not_its_history() {
    let (mut scene, root) = Scene::live(&[("d.wdb", "t = {'a label that stays':\"an atom that stays\"}")]);
    for turn in 0..20_000 {
        let (name, label) = (format!("a-fresh-name-{turn}"), format!("a fresh label {turn}"));
        for sign in ['+', '-'] {
            scene.update(sign, "t", &label, &name);
            scene.update(sign, &name, "k", &format!("\"a fresh atom {turn}\""));
            scene.store.take_changes();
            scene.store.reclaim([]);
        }
    }
    assert!(scene.store.graph().set_count() < 1000 && scene.store.labels().count() < 3000);
    assert!(!scene.store.has_updates());
    scene.expect(root, "t = {'a label that stays':\"an atom that stays\"}");
}
