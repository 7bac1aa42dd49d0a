//! What each pass makes of some queries, and that it leaves others alone.
//!
//! The file of a pass in `passes/` has a query on each line that starts with `> `, and under it the query before the
//! pass and after. `UPDATE_EXPECT=1 cargo test` writes the files anew.

use std::path::Path;

use hyperset_frontend::{Command, Language, Session, ir::Text};
use hyperset_model::{Edge, Graph, Labels, Node};
use hyperset_translate::{Output, Pass, Target, Tuning, compile};

const RECORDS: usize = 600;

/// The root has records, each with an `id`, a `group`, a `size`, two `tag`s, and links to two earlier ones that it
/// `needs`.
/// Under `null`, each has a pair of numbers.
fn data(labels: &Labels) -> (Graph, Node) {
    let (mut graph, edge) =
        (Graph::default(), |label: &str, member: Node| Edge { label: labels.intern(label), member });
    let records: Vec<_> = (0..RECORDS).map(|_| graph.add(true)).collect();
    for (id, &record) in records.iter().enumerate() {
        let values = [("id", id), ("group", id % 7), ("size", id * 37 % 101), ("tag", id % 50), ("tag", 50 + id % 91)];
        let values = values.map(|(label, value)| edge(label, labels.intern(&value.to_string()).atom()));
        let links = [id / 2, id.saturating_sub(5)].map(|other| edge("needs", records[other]));
        let pair = graph.add(false);
        graph.fill(pair, &mut [edge("fst", values[0].member), edge("snd", values[2].member)]);
        graph.fill(record, &mut [&values[..], &links, &[edge("null", pair)]].concat());
    }
    let root = graph.add(false);
    graph.fill(root, &mut records.iter().map(|&record| edge("item", record)).collect::<Vec<_>>());
    (graph, root)
}

/// The calculus as a rewrite leaves it, or the rules for a pass that comes after those.
fn stage(text: &str, pass: Pass, runs: bool) -> String {
    let mut session = Session::new();
    session.bind("db");
    let commands = session.run(Text { name: "<query>".into(), content: text.into() }, None, Language::Delta).unwrap();
    let [Command::Query(query)] = &commands[..] else { panic!("{text} is not one query") };
    let place = |pass: Pass| Pass::ALL.iter().position(|named| named.1 == pass);
    let is_rewrite = place(pass) < place(Pass::Reversal);
    let is_off = |&other: &Pass| if other == pass { !runs } else { is_rewrite && place(other) > place(pass) };
    let tuning =
        Tuning { without: Pass::ALL.iter().map(|named| named.1).filter(is_off).collect(), ..Tuning::default() };
    let labels = Labels::default();
    let (graph, root) = data(&labels);
    let target = Target { graph: &graph, labels: &labels, output: Output::Bulk, tuning: &tuning };
    let stages = compile(query, &vec![root; query.sources.len()], target).unwrap().explain(&labels);
    let (calculus, rules) = stages.strip_prefix("calculus\n").and_then(|rest| rest.split_once("\nrules\n")).unwrap();
    if is_rewrite { calculus } else { rules }.replace(&format!("#{}", root.index().unwrap()), "db")
}

#[test]
fn each_pass_has_its_snapshots() {
    let mut one_sided = Vec::new();
    for &(name, pass) in Pass::ALL {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/passes/{name}.txt"));
        let case = |query: &str| match [false, true].map(|runs| stage(query, pass, runs)) {
            [before, after] if before == after => format!("> {query}\nunchanged\n"),
            [before, after] => format!("> {query}\nbefore\n{before}after\n{after}"),
        };
        let file = std::fs::read_to_string(&path).unwrap();
        let cases: Vec<_> = file.lines().filter_map(|line| line.strip_prefix("> ")).map(case).collect();
        let unchanged = cases.iter().filter(|case| case.ends_with("\nunchanged\n")).count();
        expect_test::expect_file![path].assert_eq(&cases.join("\n"));
        if !(1..cases.len()).contains(&unchanged) {
            one_sided.push(name);
        }
    }
    assert!(one_sided.is_empty(), "each of {one_sided:?} needs a query that it changes, and one that it does not");
}
