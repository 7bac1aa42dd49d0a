//! The order in which `query` prints the members of a `collect` with `order by`.

use foldhash::HashMap;
use hyperset_dataflow::Rank;
use hyperset_model::{Edge, Labels, Node};
use hyperset_wdb::write::place;

use crate::Query;

/// Takes the edges that a query has put out in one run. If it has an order, its members are taken out of the records
/// that hold their sort keys, and each is also given to its [`place`].
pub(crate) fn arranged(mut edges: Vec<(Node, Edge)>, query: &Query, labels: &Labels) -> Vec<(Node, Edge)> {
    let Some(ordering) = query.checked.ordering() else { return edges };
    let names = (0..ordering.keys.len()).map(|key| key.to_string()).chain(["member".into()]);
    let columns: HashMap<_, usize> = names.map(|name| labels.intern(&name)).zip(0..).collect();
    let members: Vec<Edge> = edges.extract_if(.., |(set, _)| *set == Node::RESULT).map(|(_, edge)| edge).collect();
    let mut records: HashMap<Node, _> =
        members.iter().map(|edge| (edge.member, vec![Node::EMPTY; columns.len()])).collect();
    edges.retain(|(set, edge)| records.get_mut(set).map(|record| record[columns[&edge.label]] = edge.member).is_none());

    let ranked = |Edge { label, member }: Edge| {
        let record = &records[&member];
        let keys = ordering.keys.iter().zip(record).map(|(key, value)| Rank::of(value.0, key.descending, labels));
        (keys.collect::<Vec<_>>(), Edge { label, member: record[record.len() - 1] })
    };
    let mut ranked: Vec<_> = members.into_iter().map(ranked).collect();
    ranked.sort_unstable();
    for (number, tied) in (0..).zip(ranked.chunk_by(|a, b| a.0 == b.0)) {
        edges.extend(tied.iter().flat_map(|&(_, edge)| [(Node::RESULT, edge), (place(number), edge)]));
    }
    edges
}
