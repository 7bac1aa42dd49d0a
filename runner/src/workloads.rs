//! The standard workloads, and a user's own: each run once, and then watched under updates.

use anyhow::Result;

use super::bench::{Bench, Case};
use super::figures::{Fresh, Maintained};
use super::inputs::{CHAINS, Family, NEEDS, PAIRS, PAPERS, TWINS, WEB};
use super::report::{Row, Table};
use super::suite::CaseSuite;

pub(super) const SUITE: CaseSuite = CaseSuite { name: "workloads", cases: CASES, run };

pub type Text = (&'static str, &'static str);

pub const SELECT: Text =
    ("select.delta", r#"collect {'title':p.title where p in db/bib/paper and p.year > 2020 and p.venue = "V7"}"#);
pub const JOIN: Text = (
    "join.delta",
    "collect {'hit':{'title':p.title, 'city':v.city} where p in db/bib/paper, v in db/bib/venue
  and p.venue = v.code and p.pages > 38}",
);
pub const GROUP: Text = (
    "group.delta",
    "collect {'author':{'name':a, 'titles':count(collect {'t':p.title where p in db/bib/paper and 'author':a in p})}
  where a in db/bib/paper/author}",
);
const DEDUP: Text = ("dedup.delta", "count(db/bib/paper)");
const REACH: Text = ("reach.delta", "count(db/edge+/id)");
const ACYCLIC: Text = ("acyclic.delta", "count(recursion p {v in db where forall w in v/edge . _:w in p}/node/id)");
const CLOSURE: Text = ("closure.delta", "count(HorizontalTC(db))");
pub const HALVES: Text = ("halves.delta", "db.left = db.right");

const CASES: &[Case] = &[
    xml("select-xml", SELECT),
    updated("select-json", PAPERS, "papers.json", SELECT, "select.jsonl"),
    xml("join-xml", JOIN),
    updated("join-json", PAPERS, "papers.json", JOIN, "join.jsonl"),
    xml("group-xml", GROUP),
    updated("group-json", PAPERS, "papers.json", GROUP, "group.jsonl"),
    xml("dedup-xml", DEDUP),
    updated("dedup-json", PAPERS, "papers.json", DEDUP, "dedup.jsonl"),
    updated("reach", WEB, "web.edges#0", REACH, "reach.jsonl"),
    updated("acyclic", NEEDS, "needs.edges", ACYCLIC, "acyclic.jsonl"),
    updated("closure", PAIRS, "pairs.wdb", CLOSURE, "closure.jsonl"),
    Case { cap: Some(0.1), ..updated("twins", TWINS, "twins.aut", HALVES, "twins.jsonl") },
    Case { cap: Some(0.01), ..updated("chains", CHAINS, "chains.aut", HALVES, "chains.jsonl") },
];

/// An update names its set, and these elements have no names.
const fn xml(name: &'static str, query: Text) -> Case {
    Case { name, family: PAPERS, data: "papers.xml", query, updates: None, cap: None }
}

pub const fn updated(name: &'static str, family: Family, data: &'static str, query: Text, lines: &'static str) -> Case {
    Case { name, family, data, query, updates: Some(lines), cap: None }
}

fn run(bench: &Bench, cases: &[&Case]) -> Result<Vec<Table>> {
    let (mut once, mut watched) = (Vec::new(), Vec::new());
    for case in cases {
        let counted = |fresh: Fresh| if case.query == CLOSURE { with_pairs(fresh) } else { fresh };
        let mut fresh = counted(bench.fresh(&bench.job(case, bench.scale)?)?);
        once.push(fresh_row(case.name, &fresh));
        let scale = bench.watched_scale(case);
        let job = bench.job(case, scale)?;
        if scale < bench.scale {
            fresh = counted(bench.fresh(&job)?);
        }
        watched.push(maintained_row(case.name, &fresh, &bench.maintained(&job)?));
    }
    Ok(tables(once, watched))
}

/// Counts the pairs of a closure as edges.
fn with_pairs(fresh: Fresh) -> Fresh {
    Fresh { edges: fresh.edges + fresh.answer.as_ref().and_then(|count| count.parse().ok()).unwrap_or(0), ..fresh }
}

/// Measures the query, data and updates of the command line.
pub fn own(bench: &Bench) -> Result<Vec<Table>> {
    let job = bench.own_job();
    let fresh = bench.fresh(&job)?;
    let watched = maintained_row(&job.name, &fresh, &bench.maintained(&job)?);
    Ok(tables(vec![fresh_row(&job.name, &fresh)], vec![watched]))
}

pub fn tables(once: Vec<Row>, watched: Vec<Row>) -> Vec<Table> {
    vec![Table { name: "query", rows: once }, Table { name: "watch", rows: watched }]
}

pub fn fresh_row(name: &str, fresh: &Fresh) -> Row {
    let row = Row::new(name)
        .with("edges", fresh.edges)
        .with("read_ms", fresh.read)
        .with("plan_ms", fresh.plan)
        .with("run_ms", fresh.run)
        .with("print_ms", fresh.print)
        .with("total_ms", fresh.total());
    with_memory(row, fresh.peak_bytes, fresh.edges).with("answer", fresh.answer.clone())
}

pub fn maintained_row(name: &str, fresh: &Fresh, watched: &Maintained) -> Row {
    let latency = watched.latency;
    let row = Row::new(name).with("edges", fresh.edges).with("read_ms", watched.read).with("first_ms", watched.first);
    with_memory(row, watched.peak_bytes, fresh.edges)
        .with("samples", latency.map(|it| it.samples))
        .with("changed", latency.map(|_| watched.effective))
        .with("median_ms", latency.map(|it| it.median))
        .with("p99_ms", latency.map(|it| it.p99))
        .with("worst_ms", latency.map(|it| it.worst))
        .with("per_second", watched.rate)
        .with("gain", latency.map(|it| fresh.total() / it.median))
        .with("checks", watched.checks)
}

pub fn with_memory(row: Row, peak: Option<u64>, edges: usize) -> Row {
    row.with("peak_mb", peak.map(|bytes| bytes as f64 / 1e6))
        .with("edge_bytes", peak.and_then(|bytes| bytes.checked_div(edges as u64)))
}
