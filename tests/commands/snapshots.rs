//! Transcripts. In each, the lines that start with `$ hyperset` are run, and what follows each is what it prints.
//!
//! `UPDATE_EXPECT=1 cargo test` writes the files anew.

use std::path::Path;

use super::{Ran, Scratch};

const FILES: &[(&str, &str)] = &[
    ("pairs.wdb", "g = { null:{fst:\"a\", snd:\"b\"}, null:{fst:\"b\", snd:\"c\"} }"),
    ("closure.delta", include_str!("../snapshots/closure.delta")),
    ("broken.json", "{\n  \"a\": [1, 2,]\n}\n"),
    ("two.delta", "count(db);\nlibrary add set constant k = \"1\";\nk = 1;\nexit;\n"),
    ("ill-typed.delta", "collect { l:x\n  where l:x in bd and Pairr(x, x) = l }\n"),
    ("double.delta", "library add set query Double(set x) = add(x, x);"),
    ("names.unql", "select {name: N} where {service: {name: N, team: \"trade\"}} in db"),
    ("sub/relative.delta", "./data.wdb#x"),
    ("sub/data.wdb", "x = { here:\"yes\" }"),
    ("loops.aut", "des (0, 3, 3)\n(0, \"a\", 1)\n(1, \"a\", 2)\n(2, \"a\", 1)\n"),
    ("table.csv", "name,size\nx,1\ny,2\n"),
];

fn check(name: &str) {
    let (scratch, path) =
        (Scratch::new(FILES), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/snapshots").join(name));
    let transcript = std::fs::read_to_string(&path).unwrap();
    let run = |arguments| {
        let Ran { status, out, errors } = scratch.run(arguments, "");
        let errors: String = errors.lines().map(|line| format!("! {line}").trim_end().to_owned() + "\n").collect();
        let status = if status == 0 { String::new() } else { format!("[exit {status}]\n") };
        format!("$ hyperset {arguments}\n{errors}{out}{status}")
    };
    let runs: Vec<_> = transcript.lines().filter_map(|line| line.strip_prefix("$ hyperset ")).map(run).collect();
    assert!(!runs.is_empty());
    expect_test::expect_file![path].assert_eq(&runs.join("\n"));
}

#[test]
fn results() {
    check("results.txt");
}

#[test]
fn errors() {
    check("errors.txt");
}

#[test]
fn plans() {
    check("plans.txt");
}

#[test]
fn a_copy_of_a_library_query_gets_the_same_rules_and_plan() {
    let scratch = Scratch::new(FILES);
    let [library, copy] = ["-e 'HorizontalTC(db)'", "closure.delta"].map(|query| {
        let text = scratch.output(&format!("explain {query} --db pairs.wdb"));
        text.split_once("\nrules\n").expect("a section of rules").1.to_owned()
    });
    assert_eq!(library, copy);
}
