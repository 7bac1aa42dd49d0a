//! Four workloads in Xcerpt, each against the same question in Δ.

use anyhow::{Result, ensure};

use super::bench::{Bench, Case};
use super::figures::{Fresh, Maintained};
use super::inputs::{PAIRS, PAPERS};
use super::report::{Row, Table};
use super::suite::CaseSuite;
use super::workloads::{GROUP, JOIN, SELECT, Text, fresh_row, maintained_row, tables, updated};

pub(super) const SUITE: CaseSuite = CaseSuite { name: "xcerpt", cases: CASES, run };

/// The fastest of so many one-off runs counts, since the time to read varies by more than the languages differ.
const RUNS: usize = 3;

const CASES: &[Case] = &[
    updated("xcerpt-select", PAPERS, "papers.json", ("select.xcerpt", X_SELECT), "select.jsonl"),
    updated("xcerpt-join", PAPERS, "papers.json", ("join.xcerpt", X_JOIN), "join.jsonl"),
    updated("xcerpt-group", PAPERS, "papers.json", ("group.xcerpt", X_GROUP), "group.jsonl"),
    updated("xcerpt-closure", PAIRS, "pairs.wdb", ("closure.xcerpt", X_CLOSURE), "closure.jsonl"),
];

/// For each case, the same question in Δ.
const TWINS: [(&str, Text); CASES.len()] =
    [("delta-select", SELECT), ("delta-join", JOIN), ("delta-group", GROUP), ("delta-closure", CLOSURE)];

const X_SELECT: &str = r#"GOAL title{var T}
FROM in{ resource{"db"}, bib{{ paper{{ title{var T}, year{var Y}, venue{"V7"} }} }} } where var Y > 2020 END"#;

const X_JOIN: &str = r#"GOAL hit{ title{var T}, city{var C} }
FROM in{ resource{"db"},
  bib{{ paper{{ title{var T}, venue{var V}, pages{var P} }}, venue{{ code{var V}, city{var C} }} }}
} where var P > 38 END"#;

const X_GROUP: &str = r#"GOAL author{ name{var A}, titles{count(all var T)} }
FROM in{ resource{"db"}, bib{{ paper{{ author{var A}, title{var T} }} }} } END"#;

const X_CLOSURE: &str = r#"CONSTRUCT step[var A, var B] FROM in{ resource{"db"}, null{{ fst{var A}, snd{var B} }} } END
CONSTRUCT path[var A, var B] FROM step[var A, var B] END
CONSTRUCT path[var A, var C] FROM and{ path[var A, var B], step[var B, var C] } END
GOAL count(all path[var A, var B]) FROM path[var A, var B] END"#;

const CLOSURE: Text = (
    "rules.delta",
    "rule Step(a, b) :- p in db/null, 'fst':a in p, 'snd':b in p;
rule Path(a, b) :- Step(a, b);
rule Path(a, c) :- Path(a, b), Step(b, c);
count(collect {'path':{'0':a, '1':b} where Path(a, b)})",
);

fn measure(bench: &Bench, case: &Case) -> Result<(Fresh, Maintained)> {
    let job = bench.job(case, bench.scale)?;
    let mut fastest = bench.fresh(&job)?;
    for _ in 1..RUNS {
        fastest = std::cmp::min_by(fastest, bench.fresh(&job)?, |a, b| a.total().total_cmp(&b.total()));
    }
    Ok((fastest, bench.maintained(&job)?))
}

fn run(bench: &Bench, cases: &[&Case]) -> Result<Vec<Table>> {
    let (mut once, mut watched, mut ratios) = (Vec::new(), Vec::new(), Vec::new());
    for (case, (name, query)) in CASES.iter().zip(TWINS).filter(|it| cases.iter().any(|case| case.name == it.0.name)) {
        let (own, delta) = (measure(bench, case)?, measure(bench, &Case { name, query, ..*case })?);
        ensure!(own.0.answer == delta.0.answer, "{} and {name} give different answers", case.name);
        for (name, (fresh, maintained)) in [(case.name, &own), (name, &delta)] {
            once.push(fresh_row(name, fresh));
            watched.push(maintained_row(name, fresh, maintained));
        }
        let unread = |fresh: &Fresh| fresh.total() - fresh.read;
        let latencies = own.1.latency.zip(delta.1.latency);
        ratios.push(
            Row::new(case.name)
                .with("total_ratio", own.0.total() / delta.0.total())
                .with("unread_ratio", unread(&own.0) / unread(&delta.0))
                .with("first_ratio", own.1.first / delta.1.first)
                .with("update_ratio", latencies.map(|(own, delta)| own.median / delta.median)),
        );
    }
    let mut tables = tables(once, watched);
    tables.push(Table { name: "against Δ", rows: ratios });
    Ok(tables)
}
