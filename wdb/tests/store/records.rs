//! Which record an update stays with when its file changes.

use hyperset_model::Node;

use crate::support::{Scene, mentions, show};

/// The set that has the member `m`, without that, or nothing.
fn marked(scene: &Scene, root: Node) -> String {
    let (graph, label) = (scene.store.graph(), scene.store.labels().intern("m"));
    let mut open = vec![root];
    while let Some(set) = open.pop() {
        if !graph.labelled(set, label).is_empty() {
            return show(&scene.store, set, 9)
                .replace(r#""m":{"x":{}}"#, "")
                .replace(['"', ':', '{', '}', ',', ' '], "");
        }
        open.extend(graph.edges(set).iter().map(|edge| edge.member));
    }
    String::new()
}

#[test]
fn a_record_is_followed_only_where_it_can_be_told() {
    for (pointer, before, after, expected) in [
        // Others come, go and move.
        ("/0", "[{a: 1}, {a: 2}]", "[{a: 3}, {a: 2}, {a: 1}]", "a1"),
        ("/0", "[{a: 1}, {a: 2}]", "[{a: 3}, {a: 2}]", ""),
        ("/1", "[p, q]", "[q, r, p]", "q"),
        ("/ann", "{ann: {a: 1}, bob: {a: 2}}", "{ann: {a: 2}, bob: {a: 1}}", "a2"),
        ("/ann", "{ann: {a: 1}}", "{bob: {a: 1}}", ""),
        ("/1", "[{w: &p {a: 1}}, {w: &q {a: 2}}, {x: *p}]", "[{w: &q {a: 2}}, {w: {a: 1}}]", "wa2"),
        ("/ann", "{ann: {a: 1}, bob: {a: 2}}", "{bob: &b {a: 2}, ann: *b}", ""),
        ("/ann", "{ann: {a: 1}, bob: {a: 2}}", "{bob: {a: 2}, ann: {$ref: '#/bob'}}", ""),
        // Twins.
        ("/0", "[{a: 1}, {a: 1}]", "[{a: 2}, {a: 1}, {a: 1}]", "a1"),
        ("/0", "[{a: 1}, {a: 1}]", "[{a: 1}]", ""),
        ("/0", "[{a: 1}, {a: 2}]", "[{a: 1}, {a: 1}]", ""),
        // The record itself is edited.
        ("/0", "[{id: 1, a: p}, {id: 2, a: q}]", "[{id: 2, a: q}, {id: 1, a: r}]", "arid1"),
        ("/0", "[{id: 1, a: p}, {id: 2, a: q}]", "[{id: 1, a: r}, {id: 2, a: p}, {id: 3, a: q}]", ""),
        ("/0", "[{name: p, a: 1}, {name: q, a: 1}]", "[{name: q, a: 1}, {name: p, a: 2}]", "a2namep"),
        ("/0", "[{name: p, a: 1}]", "[{name: q, a: 1}]", ""),
        ("/0", "[{name: p, n: 1}, {name: q, n: 2}]", "[{name: p, n: 3}, {name: q, n: 2}]", ""),
        ("/0", "[{who: p, day: 1}, {who: q, day: 1}]", "[{who: p, day: 2}, {who: q, day: 2}]", ""),
        ("/0", "[{k: S, meta: {name: p}}, {k: T, meta: {name: q}}]", "[{k: S, meta: {name: r}}]", ""),
        // Lists in records.
        ("/0/u/0", "[{t: 1, u: [{a: 1}]}, {t: 2, u: []}]", "[{t: 2, u: []}, {t: 1, u: [{a: 2}, {a: 1}]}]", "a1"),
        ("/0/u/0", "[{t: 1, u: [{a: 1}]}]", "[{t: 2, u: [{a: 1}]}]", ""),
        ("/0/u/1", "[{u: [{a: 1}, {a: 2}]}]", "[{u: [{a: 2}]}]", "a2"),
    ] {
        let (mut scene, root) = Scene::live(&[("d.yaml", before)]);
        scene.update('+', pointer, "m", "\"x\"");
        scene.save("d.yaml", after).unwrap();
        scene.changes();
        assert_eq!(marked(&scene, root), expected, "{before} to {after}");
        if expected.is_empty() {
            mentions(&scene.store.take_warnings().concat(), &format!("d.yaml…`{pointer}`…set aside"));
            scene.save("d.yaml", before).unwrap();
            assert_eq!(marked(&scene, root), "");
        }
    }
}

#[test]
fn rows_have_pointers_and_ids() {
    let options = hyperset_wdb::Options { ids: vec!["sku".into()], ..Default::default() };
    let mut scene = Scene::new(options, &[("d.csv", "sku,n\nt,1\nc,2\n")]);
    scene.store.set_home("d.csv", Some(scene.directory.path())).unwrap();
    let root = scene.resolve("d.csv").unwrap();
    scene.update('+', "/row/0", "m", "\"x\"");
    scene.update('-', "c", "n", "\"2\"");
    scene.save("d.csv", "sku,n\nc,2\nt,5\n").unwrap();
    scene.expect(root, r#"r = {row:{sku:"c"}, row:{sku:"t", n:5, m:"x"}}"#);
    // The name now means the first of two.
    scene.save("d.csv", "sku,n\nt,9\nt,5\n").unwrap();
    assert_eq!(marked(&scene, root), "");
}
