//! No order of binders and conditions makes a query much more work. Work is counted in rows, and not in time.

use fastrand::Rng;
use hyperset::Follow;
use hyperset_engine::Database;
use serde_json::json;

const RECORDS: usize = 4000;
/// How many times the rows of the first order another may take.
const MOST_TIMES: u64 = 4;
/// How many rows any order may take for each stored edge. A product of the records would take five hundred.
const MOST_PER_EDGE: u64 = 25;

/// A head, binders and conditions. `@` in any of them stands for the clauses of the subquery after `||`.
const QUESTIONS: &[&str] = &[
    r#"w.id | v in db; w in v/needs+ | v.id = "3999""#,
    r#"v.id | v in db; w in v/needs+ | w.id = "7""#,
    r#"m.id | s in db; m in s/needs+; t in m/needs+ | s.id = "3990"; t.id = "12""#,
    "v.id | v in db; w in v/needs+ | w = v",
    "v.id | v in db | v.size > 100; not exists @ || w in v/needs* | w.group = \"g3\"; w.size < 50",
    "Pair(v.id, w.id) | v in db; w in db; t in v/tag | 'tag':t in w; v.size < w.size; v.group = w.group",
    "v.id | v in db; w in db | v.group = w.group; w.size = add(v.size, 1); v != w",
    "a.id | a in db; b in db; c in db | 'needs':b in a; 'needs':c in b; 'needs':c in a",
    "y.id | x in db; y in db; z in db | x.size = y.id; y.size = z.id; x.group = \"g1\"; z.group = \"g2\"",
    "v.id | v in db; w in db | (v.size = w.id or v.id = w.size); v.group = w.group",
    "v.id | v in db | not exists @ || w in db | w.group = v.group; w.size > v.size",
    "v.id | v in db | forall w in db . w.size <= v.size",
    "Pair(v.id, w.id) | v in db; w in db | (forall t in v/tag . 'tag':t in w); v != w",
    "v.id | v in db | mul(v.size, 100) > sum {w.size where @} || w in db | w.group = v.group; w.size > 10",
    "v.id | v in db | count(collect {'w':w where @}) > 2; v.size > 10 || w in db | 'needs':v in w; w.size > 10",
];

/// These need a sorted table, which only a one-off run has.
const BANDS: &[&str] = &[
    "Pair(v.id, w.id) | v in db; w in db | w.size > v.size; w.size < add(v.size, 3); v.id > 10",
    "v.id | v in db | count(collect {'w':w where @}) < 10 || w in db | w.size > v.size; w.id > 10",
    "v.id | v in db | sum {w.size where @} < 100000 || w in db | w.size < v.size; w.id > 10",
];

/// Records that need earlier ones, but for a few that close cycles.
fn database(rng: &mut Rng) -> Database {
    let record = |id: usize| {
        let mut needs: Vec<_> = (0..2.min(id)).map(|_| rng.usize(id.saturating_sub(400)..id)).collect();
        needs.extend(matches!(id % 500, 1 | 2).then(|| id / 500 * 500 + 3 - id % 500));
        let tags = [0, 1].map(|_| format!("t{}", rng.usize(..RECORDS)));
        json!({"id": id, "needs": needs, "tag": tags, "group": format!("g{}", rng.usize(..20)), "size": rng.usize(..RECORDS)})
    };
    let file = tempfile::Builder::new().suffix(".json").tempfile().unwrap();
    std::fs::write(&file, json!((0..RECORDS).map(record).collect::<Vec<_>>()).to_string()).unwrap();
    let reading = hyperset::Reading { ids: vec!["id".into()], refs: vec!["needs".into()], ..Default::default() };
    let mut database = Database::new(hyperset::Options { reading, ..Default::default() });
    database.open("db", file.path().to_str().unwrap()).unwrap();
    database
}

/// The binders and the conditions of some clauses, in another order if `rng` is given.
fn clauses(binders: &str, conditions: &str, rng: &mut Option<Rng>) -> [String; 2] {
    let [mut binders, mut conditions] = [binders, conditions].map(|list| list.split("; ").collect::<Vec<_>>());
    if let Some(rng) = rng {
        rng.shuffle(&mut conditions);
        rng.shuffle(&mut binders);
        // A binder over a path must still come after the one that it starts from.
        let start = |binder: &str| binder.split_once('/').map(|(before, _)| before[before.len() - 1..].to_owned());
        let is_early = |binders: &[&str], place: usize| {
            start(binders[place]).is_some_and(|start| binders[place..].iter().any(|later| later.starts_with(&start)))
        };
        while let Some(place) = (0..binders.len()).find(|&place| is_early(&binders, place)) {
            binders[place..].rotate_left(1);
        }
    }
    [binders.join(", "), conditions.join(" and ")]
}

fn spell(question: &str, mut rng: Option<Rng>) -> String {
    let (outer, inner) = question.split_once(" || ").unwrap_or((question, " | "));
    let [head, binders, conditions] = outer.split(" | ").collect::<Vec<_>>()[..] else { panic!("{question}") };
    let [binders, conditions] = clauses(binders, conditions, &mut rng);
    let (own, tests) = inner.split_once(" | ").unwrap();
    let [own, tests] = clauses(own, tests, &mut rng);
    let conditions = conditions
        .replace("exists @", &format!("exists {own} . ({tests})"))
        .replace('@', &format!("{own} and {tests}"));
    format!("count(collect {{'r':{head} where {binders} and {conditions}}})")
}

fn check(questions: &[&str], follow: Option<Follow>, orders: u64, most_per_edge: u64) {
    let mut database = database(&mut Rng::with_seed(1));
    for question in questions {
        let mut run = |rng| {
            let text = spell(question, rng);
            let query = database.prepare(&*text).unwrap();
            (database.query(&query).unwrap().to_string(), database.rows_passed(&query, follow).unwrap(), text)
        };
        let (answer, rows, text) = run(None);
        let others: Vec<_> = (0..orders).map(|seed| run(Some(Rng::with_seed(seed)))).collect();
        assert_ne!(answer, r#"Result = "0""#, "{text}");
        assert!(rows <= most_per_edge * database.edge_count() as u64, "{rows} rows for {text}");
        for (other_answer, other_rows, other) in others {
            assert_eq!(other_answer, answer, "{other}");
            assert!(other_rows <= MOST_TIMES * rows, "{other_rows} rows for {other}\nbut {rows} for {text}");
        }
    }
}

#[test]
fn a_shuffled_query_passes_about_as_many_rows() {
    check(&[QUESTIONS, BANDS].concat(), None, 5, MOST_PER_EDGE);
}

#[test]
fn a_shuffled_subscription_passes_about_as_many_rows() {
    check(QUESTIONS, Some(Follow::default()), 2, 8 * MOST_PER_EDGE);
}
