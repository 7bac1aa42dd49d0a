//! Files that grow by whole lines.

use fastrand::Rng;
use hyperset_model::Node;
use hyperset_wdb::{Options, Store};

use crate::support::{Scene, are_equal, mentions};

fn open(options: &Options, name: &str, text: &str) -> (Scene, Node) {
    let mut scene = Scene::new(options.clone(), &[(name, text)]);
    scene.store.record_changes();
    scene.store.set_home(name, Some(scene.directory.path())).unwrap();
    let root = scene.resolve(name).unwrap();
    (scene, root)
}

fn json_line(rng: &mut Rng) -> String {
    let [id, first, second] = [0; 3].map(|_| rng.u8(..60));
    match rng.u8(..20) {
        0 => format!("{id}\n"),
        1 => "{}\n\n".into(),
        2 => format!("[{id}, [{first}]]\r\n"),
        3 => format!("{{\"a\":{id},\"same\":{{\"$ref\":\"#/a\"}}}}\n"),
        4 => format!("{{\"id\":\"n{id}\",\"to\":\"#n{first}\"}}\n"),
        _ => format!("{{\"id\":\"n{id}\",\"to\":[\"n{first}\",\"n{second}\"],\"in\":{{\"v\":{}}}}}\n", id % 3),
    }
}

fn table_line(rng: &mut Rng) -> String {
    let id = rng.u16(..2000);
    match rng.u8(..8) {
        0 => format!("n{id},\"two\nlines, \"\"quoted\"\"\",\r\n"),
        1 => format!("n{id}\n,,\n"),
        _ => format!("n{id},{},{}\n", rng.u8(..3), rng.u8(..3)),
    }
}

#[test]
fn a_file_that_has_grown_is_what_a_fresh_reading_makes_of_it() {
    for seed in 0..60 {
        let (rng, is_table) = (&mut Rng::with_seed(seed), seed % 3 == 0);
        let names = |names: &[&str]| names.iter().filter(|_| seed % 2 == 0).map(|&name| name.to_owned()).collect();
        let options =
            Options { ids: names(&["id"]), refs: names(&["to"]), no_header: seed % 9 == 0, ..Options::default() };
        let (name, line, mut text, pointer): (_, fn(&mut Rng) -> String, String, _) = match is_table {
            true => (
                "d.csv",
                table_line,
                "id,\"a,b\",c\n".to_owned() + &(0..110).map(|_| table_line(rng)).collect::<String>(),
                "/row/",
            ),
            false => ("d.jsonl", json_line, "{\"to\":\"nobody\"}\n".into(), "/"),
        };
        let (mut scene, root) = open(&options, name, &text);
        for _ in 0..8 {
            text.extend((0..rng.u8(1..4)).map(|_| line(rng)));
            assert!(scene.save(name, &text).unwrap());
            scene.changes();
            let mut fresh = Store::new(options.clone());
            fresh.expect_changes();
            let expected = fresh.resolve(name, Some(scene.directory.path())).unwrap();
            assert!(are_equal((&scene.store, root), (&fresh, expected)), "seed {seed}:\n{text}");
            assert_eq!(scene.store.fingerprint(), fresh.fingerprint());

            let place = text.lines().count() - rng.usize(1..3) - if is_table { rng.usize(..40) } else { 0 };
            for fragment in [format!("{pointer}{place}"), format!("{pointer}{place}/in"), format!("n{}", rng.u8(..60))]
            {
                let set = format!("{name}#{fragment}");
                match (scene.resolve(&set), fresh.resolve(&set, Some(scene.directory.path()))) {
                    (Ok(own), Ok(theirs)) => {
                        assert!(are_equal((&scene.store, own), (&fresh, theirs)), "seed {seed}, {set}:\n{text}");
                        scene.store.release(own);
                    }
                    (own, theirs) => assert_eq!(own.is_ok(), theirs.is_ok(), "seed {seed}, {set}:\n{text}"),
                }
            }
        }
    }
}

/// Reading the first line again would repeat its warning.
#[test]
fn earlier_lines_are_read_again_only_if_they_have_changed_too() {
    let table = format!("id,v\nw,3\nx,\"1,5\"\n{}", "y,2\n".repeat(120));
    let stream = "{\"id\":\"x\"}\n{\"id\":\"x\",\"v\":1}\n".to_owned();
    for (name, text, line, edges) in [("d.csv", table, "z,3\n", 3), ("d.jsonl", stream, "{\"id\":\"z\",\"v\":3}\n", 3)]
    {
        let ids = if name == "d.jsonl" { vec!["id".into()] } else { Vec::new() };
        let (mut scene, _) = open(&Options { ids, ..Options::default() }, name, &text);
        assert_eq!(scene.store.take_warnings().len(), 1);
        scene.changes();
        scene.save(name, &(text.clone() + line)).unwrap();
        assert_eq!((scene.changes().len(), scene.store.take_warnings().len()), (edges, 0));
        scene.save(name, &(text.replace('1', "7") + line + "\n")).unwrap();
        assert_eq!(scene.store.take_warnings().len(), 1);
        assert!(!scene.changes().is_empty());
    }
}

#[test]
fn a_broken_line_is_an_error_at_its_place_in_the_file() {
    let (mut scene, root) = Scene::live(&[("d.jsonl", "{\"a\":1}\n")]);
    scene.save("d.jsonl", "{\"a\":1}\n{\"a\":2}\n").unwrap();
    mentions(&scene.save("d.jsonl", "{\"a\":1}\n{\"a\":2}\n{\"a\" 3}\n").unwrap_err().to_string(), "d.jsonl:3:6");
    scene.expect(root, "r = {item:{a:\"1\"}, item:{a:\"2\"}}");
}

#[test]
fn updates_stay_with_their_records_and_reach_new_ones() {
    let (mut scene, root) = Scene::live(&[("d.jsonl", "{\"a\":1}\n")]);
    scene.update('+', "/0", "b", "\"x\"");
    scene.save("d.jsonl", "{\"a\":1}\n{\"a\":2}\n").unwrap();
    scene.update('+', "/1", "b", "\"y\"");
    scene.save("d.jsonl", "{\"a\":1}\n{\"a\":2}\n{\"a\":3}\n").unwrap();
    scene.expect(root, "r = {item:{a:\"1\", b:\"x\"}, item:{a:\"2\", b:\"y\"}, item:{a:\"3\"}}");
    scene.changes();
}
