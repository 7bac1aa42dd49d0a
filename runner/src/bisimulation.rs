//! The edits that cost incremental bisimulation most, each beside a fresh run.

use anyhow::Result;

use super::bench::{Bench, Case};
use super::inputs::{CHAINS, HUB, RINGS, TWINS};
use super::report::{Row, Table};
use super::suite::CaseSuite;
use super::workloads::{HALVES, updated, with_memory};

pub(super) const SUITE: CaseSuite = CaseSuite { name: "bisimulation", cases: CASES, run };

const CASES: &[Case] = &[
    Case { cap: Some(0.02), ..updated("deep", CHAINS, "chains.aut", HALVES, "deep.jsonl") },
    Case { cap: Some(0.1), ..updated("hub", HUB, "hub.aut", ("hub.delta", "count(db/package)"), "hub.jsonl") },
    Case { cap: Some(0.1), ..updated("split", TWINS, "twins.aut", HALVES, "split.jsonl") },
    Case { cap: Some(0.01), ..updated("rings", RINGS, "rings.aut", HALVES, "rings.jsonl") },
];

fn run(bench: &Bench, cases: &[&Case]) -> Result<Vec<Table>> {
    let row = |case: &&Case| {
        let job = bench.job(case, bench.watched_scale(case))?;
        let (fresh, watched) = (bench.fresh(&job)?, bench.maintained(&job)?);
        let median = watched.latency.map(|it| it.median);
        let row = Row::new(case.name)
            .with("edges", fresh.edges)
            .with("fresh_ms", fresh.total())
            .with("first_ms", watched.first)
            .with("first_times_fresh", (watched.read + watched.first) / fresh.total())
            .with("samples", watched.latency.map(|it| it.samples))
            .with("update_ms", median)
            .with("times_fresh", median.map(|median| median / fresh.total()))
            .with("worst_times_fresh", watched.latency.map(|it| it.worst / fresh.total()));
        Ok(with_memory(row, watched.peak_bytes, fresh.edges).with("checks", watched.checks))
    };
    Ok(vec![Table { name: "bad cases", rows: cases.iter().map(row).collect::<Result<_>>()? }])
}
