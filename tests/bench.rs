//! `hyperset bench` and `explain --analyze`. What they measure is checked, but never how long it takes.

use std::fs;

use serde_json::Value;

use crate::commands::Scratch;

/// The rows of a suite's table in a report.
fn rows<'r>(report: &'r Value, suite: &str, name: &str) -> &'r [Value] {
    let table = report["tables"].as_array().unwrap().iter().find(|it| it["suite"] == suite && it["name"] == name);
    table.expect("the table is there")["rows"].as_array().unwrap()
}

fn report(scratch: &Scratch, arguments: &str) -> Value {
    serde_json::from_str(&scratch.output(&format!("bench --format json {arguments}"))).unwrap()
}

#[test]
fn every_workload_is_run_maintained_and_checked() {
    let arguments = "--only workloads,bisimulation,files,unql,xcerpt,startup --scale 0.001 --sample-time 0.02";
    let report = report(&Scratch::new(&[]), arguments);
    assert_eq!(report["version"], 1);
    let answer = |name| &rows(&report, "workloads", "query").iter().find(|row| row["name"] == name).unwrap()["answer"];
    assert_eq!(["dedup-xml", "dedup-json", "twins", "chains"].map(answer), ["90", "90", "true", "true"]);
    let watched = rows(&report, "workloads", "watch");
    assert_eq!(watched.len(), 13);
    for row in watched {
        let has_updates = !row["name"].as_str().unwrap().ends_with("-xml");
        assert_eq!(row["checks"], if has_updates { 2 } else { 1 }, "{row}");
        assert_eq!(["median_ms", "p99_ms", "per_second", "gain"].map(|key| row[key].is_number()), [has_updates; 4]);
    }
    assert_eq!(rows(&report, "bisimulation", "bad cases").len(), 4);
    assert_eq!(rows(&report, "files", "beyond the wait for quiet").len(), 4);
    assert_eq!(rows(&report, "unql", "query")[0]["edges"], 1000);
    assert!(rows(&report, "unql", "against the walk")[0]["most_changed_edges"].as_u64().unwrap() <= 4);
    assert_eq!(rows(&report, "xcerpt", "against Δ").iter().filter(|row| row["update_ratio"].is_number()).count(), 4);
    assert_eq!(rows(&report, "startup", "whole process").len(), 2);
}

/// The suite fails where spellings disagree. The answers here are DuckDB's, from `scripts/questions.py --scale 0.001`.
#[test]
fn every_question_has_one_answer_in_all_its_spellings() {
    let report = report(&Scratch::new(&[]), "--only questions --scale 0.001");
    let rows = rows(&report, "questions", "slowest spelling");
    for row in rows {
        assert!(row["outcome"] == "ok" && row["total_ms"].is_number() && row["edges"].as_u64() > Some(0), "{row}");
    }
    for (name, answer) in [
        ("auction-reserve-met", "567.4993992"),
        ("auction-perfect-matches", "31"),
        ("build-lines-in-cycles", "11076"),
        ("build-buildable", "18"),
        ("build-largest-import", "4638"),
        ("history-release-notes", "620"),
        ("history-edit-clashes", "46"),
        ("parts-supplier-mixes", "22"),
        ("shop-top-three-each", "4464.37"),
        ("shop-shared-contacts", "5"),
        ("social-rings-of-four", "51"),
    ] {
        assert_eq!(rows.iter().find(|row| row["name"] == name).expect(name)["answer"], answer, "{name}");
    }
}

#[test]
fn kept_questions_can_be_asked_again() {
    let scratch = Scratch::new(&[]);
    assert!(scratch.output("bench --list").contains(" shop-short-of-stock "));
    assert_eq!(scratch.output("bench --only shop-short-of-stock,parts --scale 0.001 --no-run --keep ."), "");
    assert!(scratch.path("parts.xml").exists() && !scratch.path("auction.json").exists());

    let listing: Value = serde_json::from_slice(&fs::read(scratch.path("questions.json")).unwrap()).unwrap();
    let (question, others) = listing["questions"].as_array().unwrap().split_last().unwrap();
    assert!(!others.is_empty() && others.iter().all(|it| it["name"].as_str().unwrap().starts_with("parts-")));
    assert_eq!([&question["name"], &question["kind"]], ["shop-short-of-stock", "join composite key"]);
    assert!(question["sql"].as_str().unwrap().contains("stock.csv"));
    let data: Vec<_> = question["data"].as_array().unwrap().iter().map(|it| it.as_str().unwrap()).collect();
    scratch.write("q.delta", question["spellings"][0]["text"].as_str().unwrap());
    assert_eq!(scratch.output(&format!("query q.delta {}", data.join(" "))), "Result = \"8\"\n");
}

#[test]
fn inputs_follow_from_the_seed_alone() {
    let scratch = Scratch::new(&[]);
    for arguments in ["a --only reach", "b --only select,reach", "c --only reach --seed 2"] {
        assert_eq!(scratch.output(&format!("bench --no-run --scale 0.001 --keep {arguments}")), "");
    }
    let [a, b, c] = ["a", "b", "c"].map(|folder| fs::read(scratch.path(folder).join("web.edges")).unwrap());
    assert!(a == b && a != c);
    assert!(scratch.path("b/papers.xml").exists() && !scratch.path("a/papers.xml").exists());
}

#[test]
fn a_users_own_updates_are_each_checked() {
    let scratch = Scratch::new(&[("d.wdb", "d = {n:\"1\"}")]);
    let line = |atom| format!(r#"{{"insert":[{{"set":"d","label":"n","atom":"{atom}"}}]}}"#);
    scratch.write("u.jsonl", [1, 2, 3, 4, 5, 6].map(line).join("\n"));
    let report = report(&scratch, "-e 'count(db)' --db d.wdb --updates u.jsonl --check-each --sample-time 1000");
    assert_eq!(rows(&report, "own", "query")[0]["answer"], "1");
    let row = &rows(&report, "own", "watch")[0];
    assert_eq!(["samples", "changed", "checks"].map(|key| &row[key]), [3, 2, 5]);
}

#[test]
fn mistakes_are_named() {
    let scratch = Scratch::new(&[("d.wdb", "d = {}"), ("u.jsonl", "{}\n\n[1]")]);
    for (arguments, message) in [
        ("--only rech", "there is no suite or workload `rech`"),
        ("reach", "use --only NAME"),
        ("--scale 0", "expected a number from 0.0001 to 1000"),
        ("--db d.wdb", "need a query"),
        ("-e db --db -", "standard input"),
        ("-e 'count(' --db d.wdb", "<query>:1:7"),
        ("-e db --db d.wdb --updates u.jsonl", "u.jsonl:3"),
    ] {
        let ran = scratch.run(&format!("bench {arguments}"), "");
        assert!(ran.status == 2 && ran.out.is_empty() && ran.errors.contains(message), "{arguments}: {ran:?}");
    }
}

#[test]
fn analysis_counts_rows_against_the_text() {
    let scratch = Scratch::new(&[("g.edges", "0 1\n1 2\n2 3\n3 4\n4 5\n5 6\n6 7\n")]);
    for mode in ["", "--watch", "--workers 3"] {
        let text = scratch.output(&format!("explain --analyze -e 'count(db/edge+/id)' --db g.edges#0 {mode}"));
        assert!([" 7 rows", "-- <query>:1:", "stored edges: 23"].iter().all(|part| text.contains(part)), "{text}");
    }
}
