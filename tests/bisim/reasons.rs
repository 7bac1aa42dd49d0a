//! `bisim` on local files.

use expect_test::expect;
use fastrand::Rng;
use serde_json::{Value, json};

use super::{Split, database, values};
use crate::commands::Scratch;

fn holds(formula: &str, set: &str) -> bool {
    let mut database = database(false);
    database.open("db", set).unwrap();
    let query = database.prepare(formula).unwrap_or_else(|error| panic!("{error}"));
    database.query(&query).unwrap().truth().unwrap()
}

#[test]
fn answers_are_right_and_formulas_part_the_sets_however_little_is_read() {
    let mut counts = [0, 0];
    for seed in 0..40 {
        let rng = &mut Rng::with_seed(seed);
        let split = Split::random(rng, 6);
        let values = values(&split.data);
        let names: Vec<_> = values.keys().collect();
        let twins = names.iter().flat_map(|a| names.iter().map(move |b| (*a, *b)));
        let twins = twins.filter(|(a, b)| a < b && values[*a] == values[*b]).take(2);
        let others: Vec<_> = (0..4).map(|_| (*rng.choice(&names).unwrap(), *rng.choice(&names).unwrap())).collect();
        for (a, b) in twins.chain(others) {
            let (mut database, sets) = (database(rng.bool()), [split.name(a), split.name(b)]);
            let comparison = database.compare(&sets[0], &sets[1], true).unwrap();
            assert_eq!(comparison.is_equal, values[a] == values[b], "seed {seed}: {a} and {b}");
            assert_eq!(comparison.reason().is_none(), comparison.is_equal);
            counts[usize::from(comparison.is_equal)] += 1;
            if let Some(formula) = comparison.formula().unwrap() {
                assert_eq!(sets.map(|set| holds(&formula, &set)), [true, false], "seed {seed}: {formula}");
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 40), "{counts:?}");
}

/// A transition system with few labels, whose states differ only deep down.
fn transitions(rng: &mut Rng, states: usize) -> Vec<(usize, &'static str, usize)> {
    let labels = ["a", "a", "a", "a", "a", "it's*"];
    (0..2 * states).map(|at| (at / 2, rng.choice(labels).unwrap(), rng.usize(..states))).collect()
}

fn aut(start: usize, states: usize, transitions: &[(usize, &str, usize)]) -> String {
    let lines: String = transitions.iter().map(|(from, label, to)| format!("({from}, \"{label}\", {to})\n")).collect();
    format!("des ({start}, {}, {states})\n{lines}", transitions.len())
}

#[test]
fn a_reason_is_no_longer_than_the_depth_at_which_two_states_part() {
    const STATES: usize = 12;
    let scratch = Scratch::new(&[]);
    for seed in 0..30 {
        let moves = transitions(&mut Rng::with_seed(seed), STATES);
        scratch.write("a.aut", aut(0, STATES, &moves));
        scratch.write("b.aut", aut(1, STATES, &moves));
        let (mut alike, mut depth) = (vec![vec![true; STATES]; STATES], None);
        for round in 1..=STATES {
            let from = |state| moves.iter().filter(move |it| it.0 == state);
            let covers = |x, y| from(x).all(|p| from(y).any(|q| p.1 == q.1 && alike[p.2][q.2]));
            alike = (0..STATES).map(|x| (0..STATES).map(|y| covers(x, y) && covers(y, x)).collect()).collect();
            depth = depth.or((!alike[0][1]).then_some(round));
        }
        let (mut database, sets) =
            (database(false), ["a.aut", "b.aut"].map(|it| scratch.path(it).display().to_string()));
        let comparison = database.compare(&sets[0], &sets[1], true).unwrap();
        assert_eq!(comparison.is_equal, depth.is_none());
        assert!(comparison.reason().map(|reason| reason.path.len()) <= depth, "seed {seed}");
        if let Some(formula) = comparison.formula().unwrap() {
            assert_eq!(sets.map(|set| holds(&formula, &set)), [true, false], "seed {seed}: {formula}");
        }
    }
}

#[test]
fn a_shuffled_copy_minimises_to_the_same_bytes() {
    const STATES: usize = 30;
    let scratch = Scratch::new(&[]);
    for (seed, format) in (0..).zip(["aut", "aut", "aut", "text", "json", "xml"]) {
        let rng = &mut Rng::with_seed(seed);
        let (moves, mut names) = (transitions(rng, STATES), (0..STATES).collect::<Vec<_>>());
        rng.shuffle(&mut names);
        let mut copy: Vec<_> = moves.iter().map(|&(from, label, to)| (names[from], label, names[to])).collect();
        rng.shuffle(&mut copy);
        scratch.write("a.aut", aut(0, STATES, &moves));
        scratch.write("b.aut", aut(names[0], STATES, &copy));
        let [a, b] = ["a", "b"].map(|file| scratch.output(&format!("bisim {file}.aut --minimize --format {format}")));
        assert_eq!(a, b);
        scratch.write("least", a);
        assert_eq!(scratch.output("bisim a.aut least"), "equal\n");
    }
}

const FILES: &[(&str, &str)] = &[
    (
        "v1.json",
        r##"{"paths": {"/pets": {"get": {"schema": {"$ref": "#/x/Pet"}}}},
 "x": {"Pet": {"id": {
   "type": "string"}, "tags": ["a", "b"]}}}"##,
    ),
    (
        "v2.yaml",
        "paths:\n  /pets:\n    get:\n      schema:\n        id:\n          type: integer\n        tags: [a, b]\n",
    ),
    ("v3.yaml", "id: {type: string}\ntags: [a, b, c]\n"),
    ("bib.wdb", "b2 = {t:\"DB\", r:b2}\np3 = {t:\"DB\", r:b2}\nb1 = {r:p3}\n"),
];

#[test]
fn what_is_printed() {
    let scratch = Scratch::new(FILES);
    let commands = [
        "v1.json#/paths v2.yaml#/paths",
        "v1.json#/paths v2.yaml#/paths --formula",
        "v1.json#/x/Pet v3.yaml",
        "v1.json v2.yaml",
        "bib.wdb#b2 bib.wdb#p3 --formula",
        "bib.wdb --classes",
        "bib.wdb#b2 bib.wdb#nobody",
    ];
    let run = |arguments| {
        let ran = scratch.run(&format!("bisim {arguments}"), "");
        format!("{arguments}\n{}{}[{}]\n", ran.errors, ran.out, ran.status)
    };
    expect![[r#"
        v1.json#/paths v2.yaml#/paths
        different at '/pets' / get / schema / id / type
          A has "string"  (v1.json:3:12)
          B has "integer"  (v2.yaml:6:17)
        [1]
        v1.json#/paths v2.yaml#/paths --formula
        _:"string" in db/'/pets'/'get'/'schema'/'id'/'type'
        [1]
        v1.json#/x/Pet v3.yaml
        different at tags
          A has no equal member among its 2 with this label  (v1.json:2:15)
          B has "c"  (v3.yaml:2:14)
        [1]
        v1.json v2.yaml
        different at x
          A has {Pet:{…}}  (v1.json:2:7)
          B has no member with this label  (v2.yaml:1:1)
        [1]
        bib.wdb#b2 bib.wdb#p3 --formula
        equal
        [0]
        bib.wdb --classes
        file:///scratch/bib.wdb#b2 = file:///scratch/bib.wdb#p3
        [0]
        bib.wdb#b2 bib.wdb#nobody
        error: bib.wdb has no set named `nobody`
        [2]
    "#]]
    .assert_eq(&commands.map(run).concat());
    let report = scratch.run("bisim v1.json#/paths v2.yaml#/paths --format json", "").out;
    let Value::Object(reason) = serde_json::from_str::<Value>(&report).unwrap()["reason"].take() else { panic!() };
    assert_eq!(reason["path"], json!(["/pets", "get", "schema", "id", "type"]));
    assert_eq!((&reason["a"]["atom"], &reason["b"]["file"]), (&json!("string"), &json!("v2.yaml")));
}

fn chains(length: usize) -> Scratch {
    let chain = |length| aut(0, length + 1, &(0..length).map(|at| (at, "a", at + 1)).collect::<Vec<_>>());
    Scratch::new(&[("long.aut", &chain(length + 1)), ("short.aut", &chain(length))])
}

#[test]
fn a_very_deep_difference_has_a_short_report() {
    let ran = chains(70_000).run("bisim long.aut short.aut", "");
    assert_eq!((ran.status, ran.out.lines().next()), (1, Some("different at a (69999 times)")));
}

#[test]
fn a_formula_may_go_deeper_than_a_query_may_nest() {
    let scratch = chains(300);
    for [a, b] in [["long.aut", "short.aut"], ["short.aut", "long.aut"]] {
        scratch.write("parts.delta", scratch.run(&format!("bisim {a} {b} --formula"), "").out);
        assert_eq!([a, b].map(|set| scratch.output(&format!("query parts.delta --db {set}"))), ["true\n", "false\n"]);
    }
}
