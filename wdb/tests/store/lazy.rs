//! Reading linked files only when asked to.

use hyperset_wdb::Options;

use crate::support::{Scene, mentions};

#[test]
fn files_come_and_go_with_the_need_for_them() {
    let files = [
        ("a.wdb", "a = {n:./b.wdb#b}"),
        ("b.wdb", "b = {n:`./c.xml`, m:./broken.wdb#x}"),
        ("c.xml", "<c>1</c>"),
        ("broken.wdb", "x"),
    ];
    let mut scene = Scene::new(Options { lazy: true, ..Options::default() }, &files);
    scene.store.record_changes();
    let a = scene.resolve("a.wdb#a").unwrap();
    let member =
        |scene: &Scene, set, label| scene.store.graph().labelled(set, scene.store.labels().intern(label))[0].member;
    let b = member(&scene, a, "n");
    assert!(scene.store.is_pending(b) && !scene.store.is_pending(a));
    assert_eq!(scene.store.files(), [scene.location("a.wdb")]);

    scene.store.fetch(&[b]).unwrap();
    let (c, broken) = (member(&scene, b, "n"), member(&scene, b, "m"));
    mentions(&scene.store.fetch(&[broken]).unwrap_err().to_string(), "broken.wdb:1");
    scene.store.fetch(&[c]).unwrap();
    assert_eq!(scene.store.fetched(c), member(&scene, b, "n"));
    scene.expect(a, "a = {n:{n:{c:1}, m:{}}}");

    assert!(scene.store.retain_files([a, b]).unwrap());
    assert!(scene.store.is_pending(member(&scene, b, "n")));
    assert!(scene.store.retain_files([]).unwrap());
    assert!(scene.store.is_pending(b));
    assert_eq!(scene.store.files(), [scene.location("a.wdb")]);
    scene.changes();
}
