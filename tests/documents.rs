//! Properties of generated JSON and YAML documents: rows give them back, and the exact reading tells them apart.

use std::fs;

use fastrand::Rng;
use hyperset::{Exact, Options, Parsing, Reading};
use hyperset_engine::Database;
use serde_json::{Map, Value, json};

use crate::commands::Scratch;
use crate::generate::{chance, pick};

/// Texts that look like something else to the reading or to YAML. None starts with `$`.
const TEXTS: &[&str] = &[
    "a",
    "item",
    "0",
    "1",
    "1.0",
    "007",
    "1e3",
    "true",
    "null",
    "",
    " ",
    "~",
    "no",
    "0x1F",
    "<<",
    "- a",
    "a: b",
    "#",
    "'\"\\",
    "\n\t\u{1}\u{85}\u{2028}\u{feff}",
    "größe 😀",
    "string",
    "object",
    "a text longer than a word",
];

fn value(rng: &mut Rng, texts: &[&str], depth: u32) -> Value {
    match rng.u32(..if depth == 0 { 4 } else { 9 }) {
        0 | 1 => pick(rng, texts).into(),
        2 => pick(rng, &[json!(0), json!(1), json!(-2.5), json!(1000)]),
        3 => pick(rng, &[json!(true), json!(null), json!([]), json!({})]),
        4..7 => (0..rng.u32(..4)).map(|_| value(rng, texts, depth - 1)).collect(),
        _ => object(rng, texts, depth - 1).into(),
    }
}

fn object(rng: &mut Rng, texts: &[&str], depth: u32) -> Map<String, Value> {
    (0..rng.u32(..4)).map(|_| (pick(rng, texts).into(), value(rng, texts, depth))).collect()
}

/// A value as JSON or YAML, with its keys in any order and its scalars in any of their spellings.
fn spell(value: &Value, is_yaml: bool, rng: &mut Rng) -> String {
    let string = |text: &str| json!(text).to_string().chars().map(escaped).collect::<String>();
    match value {
        Value::Null if is_yaml => pick(rng, &["null", "~", "NULL"]).into(),
        Value::Bool(true) if is_yaml => pick(rng, &["true", "True"]).into(),
        Value::String(text) if is_yaml && matches!(&**text, "a" | "item" | "no" | "string") => text.clone(),
        Value::String(text) => string(text),
        Value::Array(items) => {
            format!("[{}]", items.iter().map(|it| spell(it, is_yaml, rng)).collect::<Vec<_>>().join(", "))
        }
        Value::Object(entries) => {
            let entry = |(key, value): (&String, _)| format!("{}: {}", string(key), spell(value, is_yaml, rng));
            let mut entries: Vec<_> = entries.iter().map(entry).collect();
            rng.shuffle(&mut entries);
            format!("{{{}}}", entries.join(", "))
        }
        other => other.to_string(),
    }
}

fn escaped(character: char) -> String {
    let is_hidden = matches!(character, '\u{85}' | '\u{2028}' | '\u{feff}');
    if is_hidden { format!("\\u{:04x}", u32::from(character)) } else { character.into() }
}

#[test]
fn rows_give_back_the_values_of_the_file() {
    let (mut rng, scratch) = (Rng::with_seed(1), Scratch::new(&[]));
    // The number keeps records apart that would be equal as sets.
    let record = |number: u32| json!({ "number": number, "v": object(&mut rng, TEXTS, 3) });
    let records: Vec<Value> = (0..400).map(record).collect();
    let parsed = |rows: String| {
        let mut rows: Vec<Value> = rows.lines().map(|row| serde_json::from_str(row).unwrap()).collect();
        rows.sort_by_key(|row| row["number"].as_u64());
        rows
    };
    for (name, separator) in [("d.jsonl", "\n"), ("d.yaml", "\n---\n")] {
        let documents: Vec<_> = records.iter().map(|record| spell(record, name == "d.yaml", &mut rng)).collect();
        scratch.write(name, documents.join(separator));
        for query in ["db", "\"collect {'r':{'number':r.number, 'v':r.v} where r in db}\""] {
            for options in ["", "--exact", "--arrays indexed"] {
                let rows = |format| scratch.output(&format!("query -e {query} {name} {options} --format {format}"));
                scratch.write("rows.yaml", rows("yaml"));
                for found in [rows("jsonl"), scratch.output("query -e db rows.yaml --format jsonl")].map(parsed) {
                    assert_eq!(found.len(), records.len());
                    found
                        .iter()
                        .zip(&records)
                        .for_each(|(found, record)| assert_eq!(found, record, "{name} {query} {options}"));
                }
            }
        }
    }
}

/// A value that differs little from another, in a way that the plain reading is apt to lose.
fn near(original: &Value, texts: &[&str], rng: &mut Rng) -> Value {
    let mut copy = original.clone();
    let parts: Vec<&mut Value> = match &mut copy {
        Value::Array(items) => items.iter_mut().collect(),
        Value::Object(entries) => entries.values_mut().collect(),
        _ => Vec::new(),
    };
    if let Some(part) = rng.choice(parts).filter(|_| chance(rng, 60)) {
        *part = near(part, texts, rng);
        return copy;
    }
    match (rng.u32(..4), original) {
        (0, _) => json!([original]),
        (1, Value::Array(items)) => items.iter().rev().cloned().collect(),
        (2, Value::Array(items)) => (0..).map(|at: u32| at.to_string()).zip(items.iter().cloned()).collect(),
        (1, Value::String(text)) => {
            serde_json::from_str(text).ok().filter(|it: &Value| !it.is_f64()).unwrap_or(json!({ text: {} }))
        }
        (2, Value::String(text)) => json!({ text: [] }),
        (1, scalar) => scalar.to_string().into(),
        _ => value(rng, texts, 1),
    }
}

#[test]
fn documents_are_exactly_equal_just_when_they_are_the_same_value() {
    let (mut rng, folder) = (Rng::with_seed(2), tempfile::tempdir().unwrap());
    let (texts, mut counts) = (&TEXTS[..10], [0, 0]);
    for _ in 0..1500 {
        let depth = rng.u32(..4);
        let a = value(&mut rng, texts, depth);
        let b = if chance(&mut rng, 25) { a.clone() } else { near(&a, texts, &mut rng) };
        let mut parsing = Parsing::default();
        parsing.exact = Exact::ALL;
        let reading = Reading { indexed_arrays: true, ..Reading::default() };
        let mut database = Database::with_parsing(Options { reading, ..Options::default() }, parsing);
        let [x, y] = [("a", &a), ("b", &b)].map(|(name, document)| {
            let is_yaml = rng.bool();
            let path = folder.path().join(name).with_extension(if is_yaml { "yaml" } else { "json" });
            fs::write(&path, spell(document, is_yaml, &mut rng)).unwrap();
            path.to_str().unwrap().to_owned()
        });
        assert_eq!(database.compare(&x, &y, false).unwrap().is_equal, a == b, "{a} and {b}");
        assert_eq!(database.diff(&x, &y).unwrap().changes.is_empty(), a == b, "{a} and {b}");
        counts[usize::from(a == b)] += 1;
    }
    assert!(counts.iter().all(|&count| count > 300), "{counts:?}");
}
