//! Rules, order and computed texts, where the commands do more than the oracle knows of.

use serde_json::{Value, json};

use super::Scratch;

const SERVICES: &str = "--db examples/services.wdb";

fn edit(side: &str, set: &str, label: &str, atom: &str) -> Value {
    json!({side: [{"set": set, "label": label, "atom": atom}]})
}

/// A transaction that puts one atom in the place of another.
fn replace(set: &str, label: &str, [old, new]: [&str; 2]) -> String {
    let mut transaction = edit("delete", set, label, old);
    transaction["insert"] = edit("insert", set, label, new)["insert"].take();
    format!("{transaction}\n")
}

#[test]
fn every_format_prints_in_order() {
    let query = "let set constant all be db/service in \
                 collect {'s':s.name where s in all order by s.replicas desc, s.name desc limit 4} endlet";
    let scratch = Scratch::new(&[("query", query)]);
    for format in ["text", "json", "xml", "jsonl", "csv", "table", "lines", "yaml"] {
        let printed = scratch.output(&format!("query query {SERVICES} --format {format} --workers 2"));
        let places = ["web", "orders", "search", "billing"].map(|name| printed.find(name).expect(name));
        assert!(places.is_sorted() && !printed.contains("mail"), "{printed}");
    }
}

#[test]
fn the_first_few_follow_updates() {
    let query = "collect {'s':s.name where s in db/service order by s.replicas desc limit 2}";
    let scratch = Scratch::new(&[("query", query)]);
    let mut watching = scratch.watch(&format!("query {SERVICES} --updates -"));
    assert_eq!(watching.next(), "0: +orders +web");
    for (set, values, expected) in [
        ("mail", ["1", "10"], "1: +mail -orders"),
        ("ledger", ["1", "3"], "2:"),
        ("web", ["4", "0"], "3: +ledger +orders -web"),
    ] {
        watching.send(replace(set, "replicas", values).trim_end());
        assert_eq!(watching.next(), expected);
    }
}

#[test]
fn an_argument_is_text_whatever_it_holds() {
    let scratch = Scratch::new(&[]);
    assert_eq!(scratch.output(r#"query -e 'length(x)' --arg 'x=a="} U db'"#), "Result = \"9\"\n");
    let twice = scratch.run(&format!("query -e db --arg db=1 {SERVICES}"), "");
    assert!(twice.status == 2 && twice.errors.contains("both --db and --arg"), "{twice:?}");
}

#[test]
fn a_negative_cycle_is_an_error_and_under_watch_a_warning() {
    let data = r#"a = {to:b, cost:"-1"}  b = {to:a, cost:"2"}"#;
    let query = "rule Far(db, min 0); rule Far(y, min add(n, x.cost)) :- Far(x, n), y in x/to; sum {n where Far(x, n)}";
    let scratch = Scratch::new(&[("d.wdb", data), ("bad.wdb", &data.replace('2', "0")), ("query", query)]);
    let ran = scratch.run("query query --db bad.wdb", "");
    assert!(ran.status == 2 && ran.errors.contains("`Far`"), "{ran:?}");

    let updates = replace("b", "cost", ["2", "0"]) + &replace("a", "cost", ["-1", "5"]);
    let printed = scratch.run("watch query --db d.wdb --updates -", updates).out;
    let lines: Vec<Value> = printed.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(lines.iter().map(|line| line["warning"].is_string()).collect::<Vec<_>>(), [false, true, false]);
    assert_eq!(lines[2]["insert"][0]["label"], "5");
}

#[test]
fn a_built_text_has_a_limit() {
    let grow = |times| {
        format!(
            "length({}\"x\"{})",
            "replace(".repeat(times),
            format!(", '.+', '{}')", "${0}".repeat(300)).repeat(times)
        )
    };
    let scratch = Scratch::new(&[("short", &grow(2)), ("long", &grow(3))]);
    assert_eq!(scratch.output("query short"), "Result = \"90000\"\n");
    let ran = scratch.run("query long", "");
    assert!(ran.status == 2 && ran.errors.contains("16 MiB"), "{ran:?}");
}

#[test]
fn computed_texts_last_while_they_are_used_and_no_longer() {
    let data = format!(r#"all = {{kept:"a text that is kept", big:"{}", count:"0"}}"#, "x".repeat(1 << 20));
    let query = "rule Kept(upper(db.kept)); rule Big(concat(db.count, db.big));
                 collect {'last':lower(kept) where Kept(kept), Big(big) and big matches '^300x'}";
    let scratch = Scratch::new(&[("d.wdb", &data), ("query", query)]);
    let mut watching = scratch.watch("query --db d.wdb --updates - --max-memory 200M");
    assert_eq!(watching.next(), "0:");
    for count in 1..=300 {
        watching.send(replace("all", "count", [&(count - 1).to_string(), &count.to_string()]).trim_end());
        assert_eq!(watching.next(), format!("{count}:{}", if count == 300 { " +a text that is kept" } else { "" }));
    }
}

#[test]
fn in_the_repl_a_later_entry_hides_a_relation() {
    let input =
        "rule R(\"a\"); rule R(x) :-\n x in {'l':\"b\"};\nsum {1 where R(x)};\nrule R(\"c\");\nsum {1 where R(x)};\n";
    assert_eq!(Scratch::new(&[]).run("repl", input).out, "Result = \"2\"\nResult = \"1\"\n");
}
