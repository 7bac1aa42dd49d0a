//! Each operator on one graph: in bulk as `query` runs it, and incrementally up to the first result of `watch`.

use hyperset_benches::{Ledger, database, edge_list, open, random_edges, scale, timed};
use hyperset_engine::Follow;

/// A query for each operator, in which it does most of the work.
const QUERIES: &[(&str, &str)] = &[
    ("filter", "count(collect {'id':v.id where v in db/node and v.id < 100})"),
    ("join", "count(db/node/edge/edge/id)"),
    ("antijoin", "count(separate {v in db where forall w in v/edge . w.id > 100}/node/id)"),
    ("aggregate", "sum {v.id where v in db/node}"),
    ("construct", "collect {'copy':{'name':v.id, 'next':v/edge/id} where v in db/node}"),
    ("path", "count(db/node/edge+/id)"),
    ("recursion", "count(recursion p {v in db where v.id < 100 or exists w in v/edge . _:w in p}/node/id)"),
    ("bisimulation", "count(db/node)"),
];

fn main() {
    let mut ledger = Ledger::from_arguments();
    let text = edge_list(&random_edges((20_000.0 * scale()) as u32, 3));
    for &(operator, query) in QUERIES {
        let set_up = || {
            let mut database = open(database(1, true), "graph.edges", &text);
            (database.prepare(query).expect("the query is sound"), database)
        };
        ledger.measure([operator, "bulk"], set_up, |(query, database)| {
            vec![timed(|| database.query(query).expect("the query runs")).1]
        });
        ledger.measure([operator, "incremental"], set_up, |(query, database)| {
            let ((subscription, _), time) = timed(|| database.subscribe(query, Follow::default()).expect("it runs"));
            database.unsubscribe(subscription);
            vec![time]
        });
    }
    for (operator, _) in QUERIES {
        ledger.ratio(&format!("{operator}/incremental"), &format!("{operator}/bulk"));
    }
}
