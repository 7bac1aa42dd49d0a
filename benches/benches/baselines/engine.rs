//! Hyperset, through its public API. The time of an update includes finding its names and making its change line.

use std::time::Duration;

use hyperset_benches::{database, edge_list, open, timed};
use hyperset_engine::{Database, Follow, Line, Member, Query, Subscription, Transaction, Update};

use crate::{Edge, Maintained, Problem};

pub fn load(problem: Problem, edges: &[Edge], spare: &[Edge], database: Database) -> (Database, Query) {
    let (mut database, query) = match problem {
        Problem::Reach => (open(database, "web.edges#0", &edge_list(edges)), "count(db/edge+/id)"),
        Problem::Closure => (open(database, "pairs.wdb", &relation(edges, spare)), "count(HorizontalTC(db))"),
    };
    let query = database.prepare(query).expect("the query is sound");
    (database, query)
}

/// A spare pair has a name, so that one edge can put it in the relation.
fn relation(edges: &[Edge], spare: &[Edge]) -> String {
    let pair = |(from, to): &Edge| format!("{{fst:\"{from}\", snd:\"{to}\"}}");
    let members: Vec<_> = edges.iter().map(|edge| format!("null:{}", pair(edge))).collect();
    let named: Vec<_> = spare.iter().map(|edge| format!("{} = {}", name(*edge), pair(edge))).collect();
    format!("g = {{{}}}\n{}", members.join(","), named.join("\n"))
}

fn name((from, to): Edge) -> String {
    format!("p{from}_{to}")
}

pub struct Watch {
    problem: Problem,
    database: Database,
    subscription: Subscription,
    count: usize,
}

/// The result is the atom of a number, whose one member has that number as its label.
fn new_count(line: &Line) -> Option<usize> {
    let Line::Changes { insert, .. } = line else { return None };
    insert.iter().next()?.label.parse().ok()
}

impl Maintained for Watch {
    fn start(problem: Problem, edges: &[Edge], spare: &[Edge], workers: usize) -> (Self, usize, Duration) {
        let (mut database, query) = load(problem, edges, spare, database(workers, true));
        let ((subscription, line), time) = timed(|| database.subscribe(&query, Follow::default()).expect("it runs"));
        let count = new_count(&line).expect("the result is a number");
        (Watch { problem, database, subscription, count }, count, time)
    }

    fn update(&mut self, edge: Edge, added: bool) -> (usize, Duration) {
        let (set, label, member) = match self.problem {
            Problem::Reach => (edge.0.to_string(), "edge", edge.1.to_string()),
            Problem::Closure => ("g".into(), "null", name(edge)),
        };
        let mut transaction = Transaction::default();
        let side = if added { &mut transaction.insert } else { &mut transaction.delete };
        side.push(Update { set, label: label.into(), member: Member::Ref(member) });
        let (line, time) =
            timed(|| self.subscription.line(&mut self.database.update(&transaction).expect("the update is sound")));
        self.count = new_count(&line).unwrap_or(self.count);
        (self.count, time)
    }
}
