//! A small query on a small file, as a whole process.

use std::process::Stdio;
use std::time::Instant;

use anyhow::{Result, ensure};

use super::bench::{Bench, Case, hyperset};
use super::figures::Latency;
use super::inputs::SMALL;
use super::report::{Row, Table};
use super::suite::CaseSuite;

pub(super) const SUITE: CaseSuite = CaseSuite { name: "startup", cases: CASES, run };

const CASES: &[Case] = &[
    small("small", ("small.delta", "collect {'name':s.name where s in db/service and s.replicas > 2}")),
    small("library", ("library.delta", "count(Nodes(db/call))")),
];

const fn small(name: &'static str, query: (&'static str, &'static str)) -> Case {
    Case { name, family: SMALL, data: "small.wdb", query, updates: None, cap: None }
}

fn run(bench: &Bench, cases: &[&Case]) -> Result<Vec<Table>> {
    let row = |case: &&Case| {
        let mut command = hyperset()?;
        command.arg("query").args(bench.job(case, bench.scale)?.question).stdout(Stdio::null());
        let (mut times, began) = (Vec::new(), Instant::now());
        while times.is_empty() || began.elapsed() < bench.sample_time {
            let started = Instant::now();
            ensure!(command.status()?.success(), "the query of `{}` failed", case.name);
            times.push(started.elapsed());
        }
        let latency = Latency::of(times);
        Ok(Row::new(case.name)
            .with("samples", latency.map(|it| it.samples))
            .with("median_ms", latency.map(|it| it.median))
            .with("p99_ms", latency.map(|it| it.p99)))
    };
    Ok(vec![Table { name: "whole process", rows: cases.iter().map(row).collect::<Result<_>>()? }])
}
