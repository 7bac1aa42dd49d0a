//! The exact reading, and the options that say how files are read.

use super::Scratch;

/// Asserts that a term equals a set, with a warning that has this part, or with none.
#[track_caller]
fn check_with(files: &[(&str, &str)], options: &str, term: &str, expected: &str, warning: &str) {
    let (found, warnings) = Scratch::ask(files, term, &format!("{options} --expand"));
    assert_eq!(found, Scratch::ask(&[], expected, "").0, "{files:?}");
    assert!(warnings.contains(warning) && warnings.is_empty() == warning.is_empty(), "{files:?}: {warnings}");
}

#[track_caller]
fn check(name: &str, text: &str, options: &str, expected: &str) {
    check_with(&[(name, text)], options, "db", expected, "");
}

#[test]
fn repeats_are_numbered() {
    let repeats = |name, text, expected| check(name, text, "--exact=repeats", expected);
    repeats(
        "d.csv",
        "a\nx\ny\nx\nx\n",
        r#"{'row':{'a':"x"}, 'row':{'a':"y"}, 'row':{'a':"x", '$copy':2}, 'row':{'a':"x", '$copy':3}}"#,
    );
    repeats("d.json", r#"{"k":[1,1],"l":1}"#, "{'k':1, 'k':{'1':{}, '$copy':2}, 'l':1}");
    repeats("d.jsonl", "{\"a\":[1,2]}\n{\"a\":[2,1]}", "{'item':{'a':1, 'a':2}, 'item':{'a':1, 'a':2, '$copy':2}}");
    repeats("d.yaml", "[&x {a: 1}, *x]", "{'item':{'a':1}, 'item':{'a':1, '$copy':2}}");
    repeats("d.xml", "<r><e/><e/>t<e/>t</r>", "{'r':{'e':{}, 'e':{'$copy':2}, 'e':{'$copy':3}, 't':{}}}");
    let links = r##"{"x":1,"y":1,"l":[{"$ref":"#/x"},{"$ref":"#/y"},{"$ref":"#/x"}]}"##;
    repeats("d.json", links, "{'x':1, 'y':1, 'l':1, 'l':{'$ref':1, '$copy':2}}");
    let references = [("d.json", r#"[{"to":["a","a"]},{"id":"a"}]"#)];
    let expected = r#"{'to':{'id':"a"}, 'to':{'id':"a", '$copy':2}}"#;
    check_with(&references, "--exact --id id --ref to", "db/item/to", expected, "");
}

#[test]
fn types_are_kept() {
    let types = |name, text, expected| check(name, text, "--exact=types", expected);
    types(
        "d.json",
        r#"["007", "null", "x", 1.0e2, -0]"#,
        r#"{'item':{'007':{}, '$type':"string"}, 'item':{'null':{}, '$type':"string"}, 'item':"x", 'item':100, 'item':0}"#,
    );
    types(
        "d.json",
        r#"[[], {}, {"item":1}]"#,
        r#"{'item':{'$type':"array"}, 'item':{'$type':"object"}, 'item':{'item':1, '$type':"object"}}"#,
    );
    types("d.toml", "a = []\nb = [0x10]\nc = 1_0.50", r#"{'$array':"a", '$array':"b", 'b':16, 'c':10.5}"#);
    types(
        "d.yaml",
        "[NULL, FALSE, 0o17, +.5, 007, !!int '3', no]",
        r#"{'item':"null", 'item':"false", 'item':15, 'item':0.5, 'item':7, 'item':3, 'item':"no"}"#,
    );
    types(
        "d.yaml",
        "a: !Join [x, y]\nb: !M {k: v}",
        r#"{'a':{'item':"x", 'item':"y", '$tag':"!Join"}, 'b':{'k':"v", '$tag':"!M"}}"#,
    );
    types("d.xml", "<a><b/></a>", r#"{'a':{'b':{'$type':"element"}}}"#);
    check(
        "d.json",
        r#"[{"1":"x","0":"y"}]"#,
        "--exact --arrays indexed",
        r#"{'0':{'1':"x", '0':"y", '$type':"object"}}"#,
    );
    let literals = [("d.ttl", r#"<urn:s> <urn:p> "a"@en, "b", "c"^^<urn:t> ."#)];
    let expected = r#"{'urn:p':{'a':{}, '$lang':"en"}, 'urn:p':"b", 'urn:p':{'c':{}, '$datatype':"urn:t"}}"#;
    check_with(&literals, "--exact", "db/resource/'urn:p'", expected, "");
}

#[test]
fn names_go_by_their_namespace() {
    let text = r#"<p:a xmlns:p="urn:1" xmlns:q="urn:2"><p:b q:k="v" l="w">1</p:b><c>2</c></p:a>"#;
    let expected =
        r#"{'a':{'$ns':"urn:1", 'b':{'1':{}, 'k':{'v':{}, '$ns':"urn:2"}, 'l':"w"}, 'c':{'2':{}, '$ns':""}}}"#;
    check("d.xml", text, "--exact=namespaces", expected);
}

#[test]
fn toml_is_read_as_json_is() {
    let text = "a.b = true\nwhen = 1979-05-27 07:32:00Z\n[[p]]\nn = 'x'\n[[p]]\nt = { u = [1, 2] }\n";
    check(
        "uv.lock",
        text,
        "",
        r#"{'a':{'b':"true"}, 'when':"1979-05-27 07:32:00Z", 'p':{'n':"x"}, 'p':{'t':{'u':1, 'u':2}}}"#,
    );
    let ran = Scratch::new(&[("d.toml", "a = 1\na = 2\n")]).run("convert d.toml", "");
    assert!(ran.status == 2 && ran.errors.starts_with("error: d.toml:2:1: duplicate key"), "{ran:?}");
}

#[test]
fn json_values_may_follow_each_other_on_any_lines() {
    check("d.jsonl", "{\n\"a\": 1\n}{\"a\":2} 3\n", "", "{'item':{'a':1}, 'item':{'a':2}, 'item':3}");
    let scratch = Scratch::new(&[("d.json", "{\n}\n{\n}"), ("d.jsonl", "01")]);
    assert!(scratch.run("convert d.json", "").errors.contains("--as jsonl"));
    assert!(scratch.run("convert d.jsonl", "").errors.starts_with("error: d.jsonl:1:2"));
}

#[test]
fn a_lone_first_cell_is_a_title_only_above_a_header() {
    check("d.csv", "tags\na;b\na;c\n", "", r#"{'row':{'tags':"a;b"}, 'row':{'tags':"a;c"}}"#);
    check("d.csv", "name,\nann,7\n", "", r#"{'row':{'name':"ann", 'c2':7}}"#);
    check("d.csv", "Sales,\nname,2020\n", "--delimiter ,", r#"{'row':{'Sales':"name", 'c2':2020}}"#);
    check_with(&[("d.csv", "Sales,\nname,2020\nann,7\n")], "", "db", r#"{'row':{'name':"ann", '2020':7}}"#, "title");
    check_with(&[("d.tsv", "a,b\n1,2\n")], "", "db", "{'row':{'a':1, 'b':2}}", "--delimiter");
    check("d.tsv", "a,b\n1,2x\n", "--delimiter tab", r#"{'row':{'a,b':"1,2x"}}"#);
}

#[test]
fn a_folder_says_what_it_passes_over() {
    let files =
        [("r/a.yml", "v: a"), ("r/.github/b.yml", "v: b"), ("r/.git/c.yml", "v: c"), ("r/s/d.json", r#"{"v":"d"}"#)];
    check_with(&files, "", "db//v", r#"{'v':"a", 'v':"d"}"#, "1 file or folder is passed over: `.github`; `--hidden`");
    check_with(&files, "--hidden", "db//v", r#"{'v':"a", 'v':"b", 'v':"d"}"#, "");
    check_with(&files, "--hidden --glob '*.yml'", "db//v", r#"{'v':"a", 'v':"b"}"#, "");
    check_with(&files, "--glob 's/*'", "db//v", r#"{'v':"d"}"#, "");
}

#[test]
fn references_find_their_ids() {
    let graph = [("d.json", r##"{"edge":{"id":1,"to":"#1"},"node":[{"id":1,"v":"a"},{"id":1,"v":"b"}]}"##)];
    check_with(&graph, "--id node/id --ref edge/to", "db/edge/to/v", r#"{'v':"a", 'v':"b"}"#, "is given again");
    check_with(&graph, "--id node/id --ref to --quiet", "`d.json#1`/v", r#"{'v':"a"}"#, "");
    let spelled = [("d.json", r#"[{"a/b":"x","v":1},{"to":"x"}]"#)];
    check_with(&spelled, "--id a/b --ref to", "db/item/to/v", "{'v':1}", "");
    let xml = [("d.xml", r#"<g><e id="1" to="1"/><n id="1">a</n><n id="1">b</n></g>"#)];
    check_with(
        &xml,
        "--id n/id --ref to",
        "db//to",
        r#"{'to':{'id':1, 'a':{}}, 'to':{'id':1, 'b':{}}}"#,
        "is given again",
    );
}

#[test]
fn a_ref_is_sought_by_base_neighbour_extension_and_id() {
    let found = |root: &str, other: (&str, &str)| {
        check_with(&[("r.json", root), other, ("decoy.json", r#"{"v":0}"#)], "", "db/a/v", "{'v':1}", "");
    };
    let target = r#"{"v":1}"#;
    found(r#"{"$id":"sub/r.json","a":{"$ref":"decoy.json"}}"#, ("sub/decoy.json", target));
    found(
        r#"{"$schema":"http://json-schema.org/draft-04/schema#","id":"sub/","a":{"$ref":"decoy.json"}}"#,
        ("sub/decoy.json", target),
    );
    found(r#"{"$id":"https://example.test/s/r","a":{"$ref":"t"}}"#, ("t.json", target));
    found(r#"{"$id":"https://example.test/s/r","a":{"$ref":"https://example.test/s/t.json"}}"#, ("t.json", target));
    found(r#"{"a":{"$ref":"urn:t#/d"}}"#, ("deep/x.yaml", "in: {$id: 'urn:t', d: {v: 1}}"));
    found(r##"{"$dynamicAnchor":"n","v":1,"a":{"$dynamicRef":"#n"}}"##, ("t.json", target));
}

#[test]
fn an_unquoted_pointer_in_yaml_is_a_comment() {
    check_with(&[("d.yaml", "a:\n  $ref: #/S\nS: 1\n")], "", "db/S", "{'S':1}", "d.yaml:2:3: `#` starts a comment");
    check("d.yaml", "$ref: # a remark\n  k: 1\n", "", "{'$ref':{'k':1}}");
}

#[test]
fn the_rdf_files_of_a_folder_are_one_graph() {
    let files = [
        ("r/a.ttl", "@prefix x: <urn:x#> . x:a x:knows x:b, _:n . _:n x:name 'anon' ."),
        ("r/b.nt", "<urn:x#b> <urn:x#name> \"Bo\"@en .\n_:n <urn:x#name> \"other\" .\n"),
    ];
    let expected = r#"{'x:name':"Bo", 'x:name':"anon"}"#;
    check_with(&files, "--prefixes", "db//'x:knows'/'x:name'", expected, "");
    check_with(&files, "", "db//'x:name'", "{}", "write 'urn:x#name', or give --prefixes");
    check_with(&[("d.nt", "<urn:s|> <urn:p> \"v\" .\n")], "", "db/resource/'@id'", r#"{'@id':"urn:s|"}"#, "d.nt:1:");
}
