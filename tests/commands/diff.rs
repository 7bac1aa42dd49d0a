//! `hyperset diff`.

use serde_json::{Value, json};

use super::Scratch;

/// Asserts the differences of two files, each as its path and its two values.
#[track_caller]
fn check_with(extension: &str, a: &str, b: &str, options: &str, expected: &[&str]) {
    let scratch = Scratch::new(&[(&format!("a.{extension}"), a), (&format!("b.{extension}"), b)]);
    let ran = scratch.run(&format!("diff a.{extension} b.{extension} --format jsonl {options}"), "");
    let brief = |line: &str| {
        let line: Value = serde_json::from_str(line).unwrap();
        let path: Vec<_> = line["path"].as_array().unwrap().iter().map(|label| label.as_str().unwrap()).collect();
        let [a, b] = ["a", "b"].map(|side| line[side].get("value").map_or("-".into(), Value::to_string));
        format!("{}: {a} {b}", path.join("/"))
    };
    assert_eq!(ran.out.lines().map(brief).collect::<Vec<_>>(), expected);
    assert_eq!((ran.status, &*ran.errors), (i32::from(!expected.is_empty()), ""));
}

#[track_caller]
fn check(a: &str, b: &str, expected: &[&str]) {
    check_with("yaml", a, b, "", expected);
}

#[test]
fn types_show_as_changes_of_values() {
    check(
        "{a: '1', b: x, c: {}, d: [x], e: []}",
        "{a: 1, b: [x], c: [], d: x, e: x}",
        &[r#"a: "1" 1"#, r#"b: "x" ["x"]"#, "c: {} []", r#"d: ["x"] "x""#, r#"e: [] "x""#],
    );
    check("get: {id: 1}", "get: {id: 1, security: []}", &["get/security: - []"]);
    check("[[1], {}]", "[{item: 1}, {}]", &[r#"item: [1] {"item":1}"#]);
    check("a: !Ref x", "a: !Sub x", &[r#"a: "x" "x""#]);
    check("a: 1.0", "a: 1", &[]);
    check_with("yaml", "{a: '1', b: [x, x]}", "{a: 1, b: x, c: []}", "--loose", &[]);
}

#[test]
fn what_only_follows_from_items_is_not_listed() {
    check("k: [a]", "k: [a, b]", &[r#"k: - "b""#]);
    check("k: [a, a, a]", "k: [a]", &[r#"k: "a" -"#, r#"k: "a" -"#]);
    check("k: []", "k: [a]", &[r#"k: - "a""#]);
    check("k: {}", "k: {a: 1}", &["k/a: - 1"]);
    check_with("yaml", "k: [a]", "k: [a, b]", "--arrays indexed", &[r#"k/1: - "b""#]);
    check_with("yaml", "k: []", "k: [a]", "--arrays indexed", &[r#"k/0: - "a""#]);
}

#[test]
fn records_are_paired_by_likeness() {
    check(
        "[{n: a, t: x, v: 1}, {n: b, t: x, v: 2}]",
        "[{n: b, t: x, v: 4}, {n: a, t: x, v: 3}]",
        &["item/v: 1 3", "item/v: 2 4"],
    );
    check(
        "[{n: a, v: 1}, {n: b, v: 2}]",
        "[{n: a, v: 1}, {n: c, v: 3}]",
        &[r#"item: {"n":"b","v":2} -"#, r#"item: - {"n":"c","v":3}"#],
    );
    check_with("csv", "n,v\na,1\na,1\n", "n,v\na,1\na,2\n", "", &["row/v: 1 2"]);
    check_with(
        "xml",
        "<r><p k='1'>x</p><q>y</q></r>",
        "<r><q l='2'>y</q><p k='1'>z</p></r>",
        "",
        &[r#"r/p: "x" "z""#, "r/q/l: - 2"],
    );
}

#[test]
fn a_shared_set_is_listed_once() {
    let api = |name| {
        format!("a: {{b: {{$ref: '#/z'}}}}\nc: {{d: {{$ref: '#/z'}}}}\nz: {{next: {{$ref: '#/z'}}, type: {name}}}")
    };
    check(&api("x"), &api("y"), &[r#"z/type: "x" "y""#]);
    let merged = |value| format!("base: &b {{k: {value}}}\none: {{<<: *b}}\ntwo: {{<<: *b, l: 0}}");
    check(&merged(1), &merged(2), &["base/k: 1 2"]);
    check("{a: {k: 1}, b: {k: 1}}", "{a: {k: 2}, b: {k: 2}}", &["a/k: 1 2", "b/k: 1 2"]);
}

#[test]
fn places_name_the_files_as_they_were_given() {
    let scratch = Scratch::new(&[("old/d.json", "{\n \"k\": 1}"), ("new/d.json", "{\"k\": 2}")]);
    let line: Value = serde_json::from_str(&scratch.run("diff ./old new --format jsonl", "").out).unwrap();
    let a = json!({"value": 1, "file": "./old/d.json", "line": 2, "column": 7});
    let b = json!({"value": 2, "file": "new/d.json", "line": 1, "column": 7});
    assert_eq!(line, json!({"change": "changed", "path": ["d.json", "k"], "a": a, "b": b}));
}

#[test]
fn a_difference_of_order_alone_is_a_warning() {
    let ran = Scratch::new(&[("a.json", r#"{"k":[1,2]}"#)]).run("diff a.json -", r#"{"k":[2,1]}"#);
    assert!(ran.status == 0 && ran.out.is_empty() && ran.errors.contains("--arrays indexed"), "{ran:?}");
}
