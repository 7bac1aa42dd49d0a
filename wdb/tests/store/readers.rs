//! Set equations, edge lists, transition systems, directories and links between files.

use hyperset_wdb::{Format, Options};

use crate::support::{Scene, check, check_with, mentions, show};

#[test]
fn equations_give_exactly_their_members() {
    let text = r#"top = { a:"x", 'b c':{ größe:{}, n:-1.5e3, }, e:other, 'q\'\u{e9}\n':7 } -- note
                  other = "y\\";"#;
    let mut scene = Scene::new(Options::default(), &[("d.wdb", text)]);
    let root = scene.resolve("d.wdb").unwrap();
    let expected = r#"{"a":{"x":{}}, "b c":{"größe":{}, "n":{"-1.5e3":{}}}, "e":{"y\\":{}}, "q'é\n":{"7":{}}}"#;
    assert_eq!(show(&scene.store, root, 5), expected);
    assert_eq!(scene.store.name(root), Some(format!("{}#top", scene.location("d.wdb").url())));
}

#[test]
fn equations() {
    for (text, expected) in [
        ("a = {n:b} b = {n:a}", "x = {n:x}"),
        ("1 = {n:2, v:3} 2 = {}", "x = {n:{}, v:\"3\"}"),
        ("a = {n:`#b`, m:./d.wdb#b} b = 5", "x = {n:\"5\", m:\"5\"}"),
        ("", "!d.wdb:1:1…expected an equation"),
        ("a = {b:ghost}", "!d.wdb:1:8…`ghost`… 1 | a = {b:ghost}\n   |        ^"),
        ("a = {}\na = {}", "!d.wdb:2:1…`a` is defined twice"),
        ("a = {b:{}", "!d.wdb:1:10…expected `,` or `}`, but the text ends"),
        ("a = {b:\"x}", "!d.wdb:1:8…never closed"),
        ("a = {b:'x'}", "!double quotes"),
        ("a = {b:\"\\q\"}", "!d.wdb:1:9…escapes"),
        ("a = {b:./gone.wdb#x}", "!d.wdb:1:8…gone.wdb…no such file"),
        ("a = {b:`./`}", "!it is a directory"),
        ("a = {b:./d.wdb#x}", "!d.wdb:1:8…no set named `x`"),
        ("a = {b:http://example.org/f.wdb#x}", "!--allow-host example.org"),
    ] {
        check("d.wdb", text, expected);
    }
}

#[test]
fn edge_lists() {
    let graph = "r = {node:a, node:b} a = {id:\"1\", edge:b} b = {id:\"01\", edge:a, edge:b}";
    assert_eq!(check("d.edges", "# note\n1 01\n\n01\t1 # why\n01,01", graph), "");
    mentions(&check("d.edges", "1 01 0.5\n01 1 2\n01 01 1", graph), "d.edges:1:6…two columns");
    let numbered = "r = {node:a, node:b, node:{id:3}} a = {id:70, edge:b, edge:{id:3}} b = {id:0, edge:a}";
    check("d.edges", "70 0\n0 70\n70 3\n0 70", numbered);
    check("d.edges", "% sym\na,b a,b", "r = {node:a} a = {id:\"a,b\", edge:a}");
    let headed = "r = {node:{id:\"u\", edge:v}, node:v, node:a} v = {id:\"v\"} a = {id:1, edge:a}";
    mentions(&check("d.edges", "# note\nu,v\n1,1", headed), "d.edges:2:1…looks like a header");
    mentions(&check("d.edges", "# nothing", "r = {}"), "is empty");
    check("d.edges", "1 2\n3\n", "!d.edges:2:2…a second vertex");
    check_with(Options { format: Some(Format::Edges), ..Options::default() }, &[("d.csv", "1 01\n01 1\n01 01")], graph);
}

#[test]
fn transition_systems() {
    for (text, expected) in [
        (
            "des (1, 3, 2)\n(1, \"a, \"b\"\", 0)\n(0,i,1)\n( 0 , f(x,y) , 0 )",
            "a = {'a, \"b\"':b} b = {i:a, 'f(x,y)':b}",
        ),
        ("des (0, 1, 4000000000)\n(0, a, 3999999999)", "a = {a:{}}"),
        ("(0, a, 1)", "!d.aut:1:1…the header"),
        ("des (0, 2, 2)\n(0, \"a\", 1)\n(0, \"b\"\n", "!d.aut:3:8…`,` after the label"),
        ("des (0, 2, 2)\n(0, a, 1)\n", "!counts 2 transitions, but the file has 1"),
        ("des (0, 1, 2)\n(0, a, 2)\n", "!d.aut:2:1…no state 2"),
    ] {
        check("d.aut", text, expected);
    }
}

#[test]
fn links_lead_across_files_and_formats() {
    let files = [
        ("d.wdb", "a = {v:`./my dir/g.edges#1`, s:`my%20dir/s.aut`, back:./e.wdb#e}"),
        ("my dir/g.edges", "1 1"),
        ("my dir/s.aut", "des (0,1,1)\n(0,t,0)"),
        ("e.wdb", "e = {back:./d.wdb#a}"),
    ];
    check_with(Options::default(), &files, "a = {v:v, s:s, back:{back:a}} v = {id:\"1\", edge:v} s = {t:s}");
}

#[test]
fn a_directory_has_its_files_of_known_formats() {
    let files = [("d/a.wdb", "a = \"1\""), ("d/sub/B #.XML", "<b/>"), ("d/notes.txt", "-"), ("d/.hidden.wdb", "-")];
    let mut scene = Scene::new(Options::default(), &files);
    let root = scene.resolve("d").unwrap();
    scene.expect(root, "d = {'a.wdb':\"1\", 'sub/B #.XML':\"b\"}");
    let file = scene.resolve("d/sub/B #.XML").unwrap();
    scene.expect(file, "b = \"b\"");
}

#[test]
fn a_map_reads_urls_from_its_directory_only() {
    let scene = Scene::new(
        Options::default(),
        &[("web/f.wdb", "f = {g:./g.wdb#g}"), ("web/g.wdb", "g = \"1\""), ("s.wdb", "s = {}")],
    );
    let mut mapped =
        Scene::new(Options { maps: vec![("http://h/t/".into(), scene.path("web"))], ..Options::default() }, &[]);
    let root = mapped.resolve("http://h/t/f.wdb#f").unwrap();
    mapped.expect(root, "f = {g:\"1\"}");
    assert_eq!(mapped.store.name(root).unwrap(), "http://h/t/f.wdb#f");
    assert_eq!(mapped.store.files(), [scene.location("web/f.wdb"), scene.location("web/g.wdb")]);
    mentions(&mapped.resolve("http://h/t/%2e%2e/s.wdb").unwrap_err().to_string(), "no such file");
}

#[test]
fn names_that_stand_for_nothing_are_errors() {
    let mut scene = Scene::new(Options::default(), &[("d.wdb", "a = {}"), ("notes", "plain words")]);
    for (name, expected) in
        [("d.wdb#b", "no set named `b`"), ("e.wdb", "e.wdb…no such file"), ("notes", "--as"), ("#a", "no file")]
    {
        mentions(&scene.resolve(name).unwrap_err().to_string(), expected);
    }
}

#[test]
fn sets_and_members_know_their_places() {
    let mut scene =
        Scene::new(Options { places: true, ..Options::default() }, &[("d.xml", "<r>\n  <a>\n <b>x</b></a></r>")]);
    let root = scene.resolve("d.xml").unwrap();
    let graph = scene.store.graph();
    let inner = graph.edges(graph.edges(root)[0].member)[0].member;
    mentions(&scene.store.place(inner).unwrap().to_string(), "d.xml:2:3");
    mentions(&scene.store.member_place(inner, graph.edges(inner)[0]).unwrap().to_string(), "d.xml:3:2");
}
