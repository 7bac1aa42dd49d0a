//! What the commands say of a query's size: estimates, products, and the limit on memory.

use super::Scratch;

const PRODUCT: &str = r#"--db items.json -e "collect {'pair':{'a':a.id, 'b':b.id} where a in db, b in db}""#;
const JOIN: &str = r#"--db items.json -e "collect {'id':b.id where a in db, b in db and a.id = b.group}""#;

fn scratch() -> Scratch {
    let items: Vec<_> = (0..20_000).map(|id| format!(r#"{{"id":{id},"group":{}}}"#, id % 7)).collect();
    Scratch::new(&[("items.json", &format!("[{}]", items.join(",")))])
}

#[test]
fn check_warns_of_a_product_and_not_of_a_join() {
    let scratch = scratch();
    let ran = scratch.run(&format!("check {PRODUCT}"), "");
    assert_eq!((ran.status, &*ran.out), (0, "ok\n"));
    let start = "warning: this makes a product of about 400000000 rows (20000 × 20000)\n --> <query>:1:";
    assert!(ran.errors.starts_with(start), "{}", ran.errors);
    assert_eq!(scratch.output(&format!("check {JOIN}")), "ok\n");
}

#[test]
fn explain_gives_estimates_and_analyze_the_rows_beside_them() {
    let scratch = scratch();
    let has_line = |options: &str, start: &[&str]| {
        let plan = scratch.output(&format!("explain {JOIN} {options}"));
        assert!(plan.lines().any(|line| line.split_whitespace().take(start.len()).eq(start.iter().copied())), "{plan}");
    };
    has_line("", &["~20000"]);
    has_line("--analyze", &["~20000", "20000", "rows"]);
}

#[test]
fn explain_leaves_out_the_passes_that_are_named() {
    let scratch = scratch();
    let reads_fields = |options: &str| scratch.output(&format!("explain {JOIN} {options}")).contains(":= field(");
    assert_eq!(["", "--without functional-dependencies"].map(reads_fields), [true, false]);
    let ran = scratch.run(&format!("explain {JOIN} --without guessing"), "");
    assert!(ran.status == 2 && ran.errors.contains("decorrelation"), "{ran:?}");
}

#[test]
fn a_query_past_the_limit_on_memory_is_stopped_at_the_part_that_grew() {
    let scratch = scratch();
    for command in ["query", "watch"] {
        let ran = scratch.run(&format!("{command} {PRODUCT} --max-memory 200M"), "");
        let start = "error: the query was stopped at the limit of 200 MiB that --max-memory sets; \
            the part that grew is <query>:1:";
        assert!(ran.status == 2 && ran.errors.starts_with(start), "{command}: {ran:?}");
    }
    assert_eq!(scratch.output(&format!("query {JOIN} --max-memory 200M")).matches("'id'").count(), 20_000);
}

#[test]
fn data_past_the_limit_on_memory_is_an_error() {
    let ran = scratch().run(&format!("query {JOIN} --max-memory 1M"), "");
    assert!(ran.status == 2 && ran.errors.contains("the limit of 1 MiB that --max-memory sets"), "{ran:?}");
}
