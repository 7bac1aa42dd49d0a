//! UnQL's structural recursion: a copy of a deep tree with one label renamed, against a walk over the tree in Δ.

use anyhow::Result;

use super::bench::{Bench, Case};
use super::inputs::TREE;
use super::report::{Row, Table};
use super::suite::CaseSuite;
use super::workloads::{fresh_row, maintained_row, tables, updated};

pub(super) const SUITE: CaseSuite = CaseSuite { name: "unql", cases: &[RELABEL], run };

const RENAME: &str = "sfun f({a: T}) = {z: f(T)} | f({L: T}) = {L: f(T)}\nf(db)";
const RELABEL: Case = updated("relabel", TREE, "tree.json", ("relabel.unql", RENAME), "relabel.jsonl");
const WALK: Case = Case { name: "count(TC(db))", query: ("walk.delta", "count(TC(db))"), ..RELABEL };

fn run(bench: &Bench, _: &[&Case]) -> Result<Vec<Table>> {
    let job = bench.job(&RELABEL, bench.scale)?;
    let (copy, walk) = (bench.fresh(&job)?, bench.fresh(&bench.job(&WALK, bench.scale)?)?);
    let watched = bench.maintained(&job)?;
    let mut tables = tables(
        vec![fresh_row(RELABEL.name, &copy), fresh_row(WALK.name, &walk)],
        vec![maintained_row(RELABEL.name, &copy, &watched)],
    );
    let ratios = Row::new(RELABEL.name)
        .with("total_ratio", copy.total() / walk.total())
        .with("unprinted_ratio", (copy.total() - copy.print) / walk.total())
        .with("leaf_update_ms", watched.latency.map(|it| it.median))
        .with("most_changed_edges", watched.most_changed);
    tables.push(Table { name: "against the walk", rows: vec![ratios] });
    Ok(tables)
}
