//! `watch --updates`.

use super::{Scratch, brief};

const DATA: &[(&str, &str)] = &[("d.wdb", "top = { v:\"1\" }"), ("broken.wdb", "x = {")];

fn change(side: &str, atom: &str) -> String {
    format!(r#"{{"{side}":[{{"set":"top","label":"v","atom":"{atom}"}}]}}"#)
}

fn lines(query: &str, input: impl AsRef<[u8]>) -> Vec<String> {
    let ran = Scratch::new(DATA).run(&format!("watch -e '{query}' --db d.wdb --updates -"), input);
    assert_eq!((ran.status, &*ran.errors), (0, ""));
    ran.out.lines().map(brief).collect()
}

#[test]
fn each_line_is_answered_before_the_next_is_sent() {
    let scratch = Scratch::new(DATA);
    let mut watch = scratch.watch("-e 'count(db) > 1' --db d.wdb --updates -");
    assert_eq!(watch.next(), "0: false");
    for (line, expected) in [("insert", "1: true"), ("insert", "2: true"), ("delete", "3: false")] {
        watch.send(&change(line, "2"));
        assert_eq!(watch.next(), expected);
    }
}

#[test]
fn a_bad_line_changes_nothing_and_uses_no_revision() {
    let half_good =
        r#"{"insert":[{"set":"top","label":"v","atom":"9"},{"set":"./broken.wdb#x","label":"v","atom":"9"}]}"#;
    let input = [b"{not json\n\xff\xfe\n", half_good.as_bytes(), b"\n[]\n", change("insert", "2").as_bytes()].concat();
    let lines = lines("db", input);
    for (number, line) in lines.iter().enumerate().take(5).skip(1) {
        assert!(line.starts_with(&format!("error: line {number}: ")), "{line}");
    }
    assert_eq!(lines[5..], ["1: +2"]);
}

#[test]
fn a_byte_order_mark_carriage_returns_and_blank_lines_are_passed_over() {
    let input = format!("\u{feff}{}\r\n\r\n{}\r\n\n", change("insert", "2"), change("delete", "1"));
    assert_eq!(lines("db", input), ["0: +1", "1: +2", "2: -1"]);
}

#[test]
fn a_long_stream_keeps_every_revision_and_every_text_while_memory_is_reclaimed() {
    let atom = |number: usize| format!("an atom that is stored in the table, number {number}");
    let pair = |number| format!("{}\n{}\n", change("insert", &atom(number)), change("delete", &atom(number)));
    let lines = lines("db", (0..5000).map(pair).collect::<String>());
    let expected = (0..10_000).map(|step| format!("{}: {}{}", step + 1, ["+", "-"][step % 2], atom(step / 2)));
    assert_eq!(lines[1..], expected.collect::<Vec<_>>());
}

#[test]
fn labels_of_the_query_and_computed_numbers_outlive_reclaiming() {
    let idle = [change("insert", "x"), change("delete", "x"), String::new()].join("\n").repeat(5000);
    let query = r#"collect {l:if v > 1 then "a constant of the query" else mul(v, 1e20) fi where l:v in db and v > 0}"#;
    let lines = lines(query, idle + &change("insert", "2") + "\n" + &change("delete", "1"));
    assert_eq!(lines[10_001..], ["10001: +a constant of the query", "10002: -100000000000000000000"]);
}
