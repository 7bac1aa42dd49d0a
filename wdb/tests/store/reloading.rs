//! Files that change.

use std::fs;

use crate::support::{Scene, mentions};

fn records(numbers: impl Iterator<Item = usize>) -> String {
    let record =
        |n| format!("<p><title>Title {n}</title><by><first>A</first><last>Name {n}</last></by><v>{}</v></p>", n % 7);
    format!("<bib>{}</bib>", numbers.map(record).collect::<String>())
}

#[test]
fn a_small_edit_is_a_few_changes() {
    let original = records(0..500);
    for (edited, expected) in [
        (original.replace("Name 250<", "Other<"), 2),
        (records([900].into_iter().chain(0..500)), 6),
        (records((0..500).filter(|&n| n != 3)), 6),
        (records((0..500).rev()), 0),
        (records([900].into_iter().chain(0..500)).replace("Title 499<", "Other<"), 8),
        (records((900..950).chain(0..500)), 300),
        (original.replace("bib>", "list>"), 2),
        (original.replace("<v>0<", "<v>zero<"), 2 * 72),
    ] {
        let (mut scene, _) = Scene::live(&[("d.xml", &original)]);
        assert!(scene.save("d.xml", &edited).unwrap());
        assert_eq!(scene.changes().len(), expected);
        assert!(!scene.save("d.xml", &edited).unwrap());
        scene.save("d.xml", &original).unwrap();
        assert_eq!(scene.changes().len(), expected);
    }
}

#[test]
fn a_root_follows_its_file() {
    let (mut scene, root) = Scene::live(&[("d.wdb", "a = \"1\"")]);
    let named = scene.resolve("d.wdb#a").unwrap();
    scene.save("d.wdb", "b = {k:a} a = \"2\"").unwrap();
    scene.update('+', "b", "l", "b");
    scene.expect(root, "b = {k:\"2\", l:b}");
    scene.expect(named, "a = \"2\"");
    mentions(&scene.save("d.wdb", "b = {}").unwrap_err().to_string(), "no set named `a`");
    scene.store.release(named);
    scene.save("d.wdb", "b = {}").unwrap();
    scene.expect(root, "b = {l:b}");
    scene.changes();
}

#[test]
fn a_broken_or_missing_file_keeps_its_last_good_state() {
    let (mut scene, root) = Scene::live(&[("d.wdb", "a = {k:./e.wdb#e, v:1}"), ("e.wdb", "e = \"1\"")]);
    mentions(&scene.save("e.wdb", "e = {").unwrap_err().to_string(), "e.wdb:1");
    mentions(&scene.save("e.wdb", "f = {}").unwrap_err().to_string(), "d.wdb:1:8…no set named `e`");
    mentions(&scene.remove("e.wdb").unwrap_err().to_string(), "no such file");
    assert_eq!(scene.changes(), []);
    scene.save("d.wdb", "a = {k:./e.wdb#e, v:2}").unwrap();
    scene.expect(root, "a = {k:\"1\", v:2}");
    scene.save("e.wdb", "e = \"3\"").unwrap();
    scene.expect(root, "a = {k:\"3\", v:2}");
}

#[test]
fn links_bring_files_in_and_let_them_go() {
    let (mut scene, root) = Scene::live(&[("d.wdb", "a = {k:./e.wdb#e}"), ("e.wdb", "e = \"1\"")]);
    mentions(&scene.save("d.wdb", "a = {k:./f.wdb#f}").unwrap_err().to_string(), "f.wdb");
    assert!(scene.store.files().contains(&scene.location("f.wdb")));
    scene.save("f.wdb", "f = \"2\"").unwrap();
    scene.expect(root, "a = {k:\"2\"}");
    assert_eq!(scene.store.files(), [scene.location("d.wdb"), scene.location("f.wdb")]);
    scene.changes();
}

#[test]
fn a_dtd_counts_as_part_of_its_document() {
    let (mut scene, root) = Scene::live(&[("d.xml", "<!DOCTYPE r SYSTEM 'a.dtd'><r/>")]);
    scene.save("a.dtd", "<!ATTLIST r k CDATA '1'>").unwrap();
    scene.expect(root, "r = {r:{k:1}}");
    scene.save("d.xml", "<!DOCTYPE r SYSTEM 'b.dtd'><r>&e;</r>").unwrap_err();
    assert!(scene.store.files().contains(&scene.location("b.dtd")));
    scene.save("b.dtd", "<!ENTITY e 'x'>").unwrap();
    scene.expect(root, "r = {r:\"x\"}");
}

#[test]
fn files_come_and_go_in_a_directory() {
    let (mut scene, _) = Scene::live(&[("d/a.wdb", "a = \"1\"")]);
    let root = scene.resolve("d").unwrap();
    scene.save("d/sub/b.xml", "<b/>").unwrap();
    scene.expect(root, "d = {'a.wdb':\"1\", 'sub/b.xml':\"b\"}");
    assert!(scene.store.files().contains(&scene.location("d/sub")));
    assert!(!scene.save("d/notes.txt", "").unwrap());
    fs::remove_dir_all(scene.path("d/sub")).unwrap();
    scene.store.reload(&[scene.location("d/sub")]).unwrap();
    scene.expect(root, "d = {'a.wdb':\"1\"}");
    scene.changes();
}
