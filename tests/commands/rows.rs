//! Results as rows.

use super::Scratch;

const SHOPS: &str =
    r#"{"p":[{"n":"b","tags":["y","x"],"zip":"10115","open":true},{"n":"a","tags":["x"],"zip":10115,"none":[]}]}"#;

#[track_caller]
fn check(file: (&str, &str), query: &str, options: &str, expected: &[&str]) {
    let (out, warnings) = Scratch::ask(&[file], query, &format!("--format {options}"));
    assert_eq!((out.lines().collect::<Vec<_>>(), &*warnings), (expected.to_vec(), ""), "{query}");
}

#[track_caller]
fn shops(query: &str, expected: &[&str]) {
    ["jsonl", "jsonl --workers 3"].iter().for_each(|options| check(("d.json", SHOPS), query, options, expected));
}

#[test]
fn the_query_decides_the_rows_and_their_shape() {
    let rows = [r#"{"n":"a","open":null,"tags":["x"]}"#, r#"{"n":"b","open":true,"tags":["x","y"]}"#];
    shops("collect {'r':{'n':p.n, 'open':p.open, 'tags':p/tags} where p in db/p}", &rows);
    shops(
        "let set query Row (set p) be {'n':p.n, 'open':p.open, 'tags':p/tags} in collect {'r':Row(p) where p in db/p} endlet",
        &rows,
    );
    shops(
        "collect {k:p.tags where p in db/p, k:_ in p.n}",
        &[r#"{"key":"a","value":"x"}"#, r#"{"key":"b","value":["x","y"]}"#],
    );
    shops("separate {k:v in db.p where k = 'n'}", &[r#""a""#, r#""b""#]);
    shops("{'z':count(db/p), 'a':separate {p in db/p where false}, 'z':1}", &[r#"{"z":[1,2],"a":[]}"#]);
    shops("db.p.tags", &[r#""x""#, r#""y""#]);
    shops("db/p = {}", &["false"]);
    shops("min {p.zip where p in db/p and false}", &["null"]);
    shops("db", &[SHOPS]);
}

#[test]
fn a_string_stays_a_string() {
    shops(
        "collect {'r':{'n':p.n, 'zip':p.zip} where p in db/p}",
        &[r#"{"n":"a","zip":10115}"#, r#"{"n":"b","zip":"10115"}"#],
    );
    shops("db/p/zip", &[r#""10115""#]);
    check(("d.json", r#"[{"v":1},{"v":"1"}]"#), "collect {'r':{'v':x.v} where x in db}", "jsonl", &[r#"{"v":1}"#]);
    check(("d.json", r#"{"v":["3.10",2,"null"]}"#), "{'v':db.v}", "jsonl", &[r#"{"v":[2,"3.10","null"]}"#]);
    check(
        ("d.json", r#"{"v":["3.10",2,"x"]}"#),
        "db",
        "json",
        &["{", r#"  "v": ["#, "    2,", r#"    "3.10","#, r#"    "x""#, "  ]", "}"],
    );
    check(("d.json", r#"[{"v":"1"},{"v":1}]"#), "db/item/v", "json", &["{", r#"  "v": "1""#, "}"]);
    check(("d.json", r#"[{"v":1},{"v":"1"}]"#), "db/item/v", "json", &["{", r#"  "v": 1"#, "}"]);
    check(("d.json", r#"{"v":"3.10"}"#), "db.v", "json", &[r#""3.10""#]);
    check(
        ("d.yaml", "v: ~\nw: [True, 0x10, '1']"),
        "{'v':db.v, 'all':db}",
        "jsonl",
        &[r#"{"v":null,"all":{"v":null,"w":[true,16,"1"]}}"#],
    );
    check(("d.csv", "z,a\n007,1.5\n"), "db", "jsonl", &[r#"{"z":"007","a":1.5}"#]);
}

#[test]
fn a_record_is_as_its_file_has_it() {
    let record = r##"{"b":["z","a","a"],"e":{},"l":{"$ref":"#/t"},"on":{"push":{}},"to":"x"}"##;
    let file = format!(r#"{{"r":[{record},{{}}],"t":{{"id":"x"}}}}"#);
    for options in ["jsonl", "jsonl --id id --ref to", "jsonl --exact"] {
        check(("d.json", &file), "db/r", options, &["{}", record]);
    }
    check(("d.yaml", "a: &x {k: [1]}\nb: {c: *x, <<: *x}"), "db/b", "jsonl", &[r#"{"c":{"k":[1]},"k":[1]}"#]);
}

#[test]
fn the_members_of_the_exact_reading_are_no_rows_or_keys() {
    check(("d.csv", "a\nx\nx\n"), "db", "csv --exact", &["a", "x", "x"]);
    check(("d.json", r#"{"a":["1"],"b":[]}"#), "db/_", "jsonl --exact", &[r#""1""#]);
    check(
        ("d.json", r#"{"a":["1"],"b":[],"c":2}"#),
        "{'r':(db U {'d':1})}",
        "jsonl --exact",
        &[r#"{"r":{"a":["1"],"b":[],"c":2,"d":1}}"#],
    );
    check(("d.xml", "<r><e>1</e><e>1</e></r>"), "db/r", "jsonl --exact", &[r#"{"e":[1,1]}"#]);
    check(("d.json", r#"{"$type":"string"}"#), "db/_", "jsonl", &[r#""string""#]);
}

#[test]
fn cycles_are_references() {
    let file = ("d.wdb", r#"a = {v:"1", to:b}  b = {to:a, self:b}"#);
    check(
        file,
        "{'k':db}",
        "jsonl --expand",
        &[r##"{"k":{"to":{"self":{"$ref":"#/k/to"},"to":{"$ref":"#/k"}},"v":1}}"##],
    );
    check(file, "db", "jsonl", &[r#"{"to":{"$ref":"file:///scratch/d.wdb#b"},"v":1}"#]);
    check(("d.yaml", "&x {next: *x}"), "db", "jsonl", &[r##"{"next":{"$ref":"#"}}"##]);
}

#[test]
fn a_long_chain_reads_back_from_its_row() {
    let chain: String = (0..1000).map(|at| format!("s{at} = {{n:\"{at}\", next:s{}}}\n", (at + 1) % 1000)).collect();
    let scratch = Scratch::new(&[("d.wdb", &chain)]);
    scratch.write("row.json", scratch.output("convert d.wdb --format jsonl"));
    assert_eq!(scratch.output("bisim d.wdb row.json --quiet"), "equal\n");
}

#[test]
fn cells_are_quoted_aligned_and_harmless() {
    let file = ("d.json", r#"[{"a":"=1+1","b":-2},{"a":"x,\"y\"","c":[1]},{"a":"日本\u001b"}]"#);
    check(file, "db", "csv", &["a,b,c", "'=1+1,-2,", r#""x,""y""",,[1]"#, "日本\u{1b},,"]);
    check(file, "db/item/a", "tsv --raw", &["value", "=1+1", r#"x,"y""#, "日本\u{1b}"]);
    check(file, "db", "table", &["a           b   c", "=1+1        -2", r#"x,"y"           [1]"#, r"日本\u{1b}"]);
    check(file, "collect {'r':{'k':x.a} where x in db and false}", "csv", &["k"]);
    check(
        ("d.json", r#"{"no":["on","a b",{"k":[]}]}"#),
        "db",
        "yaml",
        &["---", r#""no":"#, r#"  - "on""#, "  - a b", "  - k: []"],
    );
}

#[test]
fn the_exit_status_can_follow_the_result() {
    let scratch = Scratch::new(&[("d.json", SHOPS)]);
    let status = |query| scratch.run(&format!("query -e '{query}' d.json --exit-status"), "").status;
    assert_eq!(["db/p", "db = db", "db/p/n/n", "db = {}"].map(status), [0, 0, 1, 1]);
}

#[test]
fn watched_rows_follow_updates_and_files() {
    let scratch = Scratch::new(&[("d.json", r#"[{"id":"a","z":"1","in":{"k":[2,1]}},{"id":"b"}]"#)]);
    let mut watch = scratch.watch("-e db d.json --id id --format jsonl --updates -");
    assert_eq!(watch.next(), r#"0: +{"id":"a","in":{"k":[2,1]},"z":"1"} +{"id":"b"}"#);
    watch.send(r#"{"delete":[{"set":"a","label":"z","atom":"1"}],"insert":[{"set":"/0/in","label":"l","atom":"5"}]}"#);
    assert_eq!(watch.next(), r#"1: +{"id":"a","in":{"k":[2,1],"l":5}} -{"id":"a","in":{"k":[2,1]},"z":"1"}"#);
    watch.send("{}");
    assert_eq!(watch.next(), "2:");
    scratch.write("new", r#"[{"id":"a","z":"1","in":{"k":[1,2]}},{"id":"b"}]"#);
    std::fs::rename(scratch.path("new"), scratch.path("d.json")).unwrap();
    assert_eq!(watch.next(), r#"3: +{"id":"a","in":{"k":[1,2],"l":5}} -{"id":"a","in":{"k":[2,1],"l":5}}"#);
}
