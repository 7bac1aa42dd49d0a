//! Each warning comes where it has a cause, and only there.

use super::Scratch;

const SALES: (&str, &str) = ("s.csv", "item,amount\ntea,3\ntea,3\ncake,4\npie,4\n");

/// Asserts that there is one warning, which has all these parts, or with no parts that there is none.
#[track_caller]
fn check_with(files: &[(&str, &str)], query: &str, options: &str, parts: &[&str]) {
    let (_, warnings) = Scratch::ask(files, query, options);
    let is_right =
        warnings.lines().count() == usize::from(!parts.is_empty()) && parts.iter().all(|it| warnings.contains(it));
    assert!(is_right, "{query} {options}: {warnings:?}");
}

/// The same whatever the format, some of which read the files in another way.
#[track_caller]
fn check(file: (&str, &str), query: &str, parts: &[&str]) {
    ["", "--format jsonl"].iter().for_each(|options| check_with(&[file], query, options, parts));
}

#[test]
fn repeated_records() {
    check(SALES, "sum {r.amount where r in db}", &["s.csv:3:1", "`sum`", "--exact"]);
    check(SALES, "count(db/row)", &["s.csv:3:1", "`count`", "--exact"]);
    check(
        SALES,
        "let set query N (set t) be count(separate {r in t where r.amount < 4}) in N(db) endlet",
        &["--exact"],
    );
    check(SALES, r#"count(separate {r in db where r.item != "tea"})"#, &[]);
    check(SALES, "count(db/row/item)", &[]);
    check(SALES, "max {r.amount where r in db}", &[]);
    check_with(&[SALES], "sum {r.amount where r in db}", "--exact", &[]);
    check(("d.yaml", "- &x {a: 1}\n- *x"), "count(db)", &["d.yaml", "--exact"]);
    check(("d.json", r#"[{"l":[{"a":1}]},{"l":[{"a":1}],"b":2}]"#), "count(db/item/l)", &[]);
}

#[test]
fn equal_numbers() {
    let distinct = ("s.csv", "item,amount\ncake,4\npie,4\n");
    check(distinct, "sum {x where x in db/row/amount}", &["s.csv:3:5", "`4`", "sum {r.'amount' where r in"]);
    check(distinct, "sum {t.row.amount where t in {'t':db}}", &["`4`"]);
    check(distinct, "sum {x where r in db, x in r/amount}", &[]);
    check(("d.json", r#"{"v":["3","3"]}"#), "sum {x where x in db/v}", &["d.json:1:11", "--exact"]);
    check(("d.json", r#"[{"v":[3,3]}]"#), "sum {r.v where r in db}", &["--exact", "x in r/'v'"]);
    check(("d.json", r#"{"v":[0,0,1]}"#), "sum {x where x in db/v}", &[]);
    let orders = ("d.json", r#"[{"n":1,"line":{"cost":5}},{"n":2,"line":{"cost":5}}]"#);
    check(orders, "sum {l.cost where l in db/item/line}", &["d.json:1:42", "this record"]);
    check(orders, "sum {l.cost where o in db, l in o/line}", &[]);
}

#[test]
fn values_that_are_no_numbers() {
    let file = ("d.yaml", "- {k: a, v: $12.50}\n- {k: b, v: 100m}\n- {k: c, v: 2}\n- {k: d, v: ~}\n");
    check(file, "sum {r.v where r in db}", &["d.yaml:1:13", "2 values", "`$12.50`"]);
    check(file, r#"collect {'x':mul(r.v, 2) where r in db and r.k = "b"}"#, &["d.yaml:2:13", "`mul`", "1 value"]);
    check(file, r#"min {r.v where r in db and r.k > "b"}"#, &[]);
}

#[test]
fn equality_where_values_were_meant() {
    let jobs = ("d.yaml", "a: {needs: [lint, test], os: x, n: 2.50}\nb: {needs: build, os: y, n: 3}\n");
    check(jobs, r#"separate {j in db where j.needs = "lint"}"#, &["d.yaml:1:13", "`==`"]);
    check(jobs, r#"forall j in db . j.needs != "test""#, &["`==`"]);
    check(jobs, "separate {j in db where j.n = 2.5}", &["`2.50`"]);
    check(jobs, "separate {j in db where j.n = min {k.n where k in db}}", &["`2.50`"]);
    check(jobs, r#"separate {j in db where j.needs = "lint" and j.os = "y"}"#, &[]);
    check(jobs, r#"separate {j in db where j.needs = "build" or j.needs == "lint"}"#, &[]);
    check(("d.xml", r#"<c><pop year="1">83</pop></c>"#), "db.c.pop = 83", &["d.xml:1:4"]);
}

#[test]
fn versions_and_amounts_in_the_order_of_text() {
    let file = ("d.json", r#"{"v":"9.39.1","m":"512Mi","day":"2024-10-02"}"#);
    check(file, r#"db.v < "9.4.0""#, &["d.json:1:6", "`9.39.1` and `9.4.0`"]);
    check(file, r#"db.m > "1Gi""#, &["`512Mi` and `1Gi`"]);
    check(file, r#"db.v > "9.38.0" and db.m < "768Mi" and db.day > "2024-9""#, &[]);
}

#[test]
fn texts_at_the_end_of_a_descent() {
    let file = ("d.json", r#"{"sort":"name","p":{"name":{"first":"A"}}}"#);
    check(file, "count(db//name)", &["d.json:1:9", "`name`"]);
    check(file, "collect {'f':x.first where x in db//name and x != {}}", &[]);
    check(file, "db/p//name", &[]);
    check(("d.xml", "<a><b><br/></b><br/></a>"), "db//br", &[]);
}

#[test]
fn files_of_two_shapes() {
    let files = [("r/a.yaml", "kind: A\n"), ("r/b.yaml", "kind: B\n---\nkind: C\n")];
    check_with(&files, "collect {'k':f.kind where f in db}", "", &["r/b.yaml", "r/a.yaml", "item?"]);
    ["db/_/item?/kind", "db//kind"].iter().for_each(|query| check_with(&files, query, "", &[]));
}

#[test]
fn an_id_that_connects_nothing() {
    let scratch = Scratch::new(&[]);
    let errors =
        |id| scratch.run(&format!("query -e db//ref examples/recipes/sbom.json --id {id} --ref dependsOn"), "").errors;
    assert!(errors("bom-ref").contains("`--id ref` would connect"));
    assert_eq!(errors("ref"), "");
    let books = ("d.json", r#"{"people":[{"id":"a"}],"books":[{"title":"t","by":"a"}]}"#);
    check_with(&[books], "db/books/by", "--id id --ref by", &[]);
}

#[test]
fn an_equality_that_only_the_plain_reading_has() {
    let scratch = Scratch::new(&[("a.yaml", "get: {id: 1}"), ("b.yaml", "get: {id: 1, security: []}")]);
    let ran = scratch.run("bisim a.yaml b.yaml", "");
    assert!(ran.out == "equal\n" && ran.errors.contains("b.yaml:1:24") && ran.errors.contains("diff"), "{ran:?}");
    assert_eq!(scratch.run("bisim a.yaml b.yaml --exact", "").status, 1);
    assert_eq!(scratch.output("bisim a.yaml a.yaml"), "equal\n");
}

#[test]
fn strict_fails_and_quiet_drops() {
    let scratch = Scratch::new(&[SALES]);
    for command in ["query -e 'count(db)'", "query -e db/rwo", "watch --updates /dev/null -e 'count(db)'"] {
        let ran = scratch.run(&format!("{command} s.csv --strict"), "");
        assert_eq!((ran.status, &*ran.out), (2, ""), "{ran:?}");
        assert!(!scratch.output(&format!("{command} s.csv --quiet")).is_empty());
    }
    assert_eq!(scratch.output("query -e 'count(db)' s.csv --strict --exact --format lines"), "4\n");
}
