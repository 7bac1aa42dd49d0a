//! The classes of built and stored sets that do not change, by partition refinement.

use hyperset_model::{Edge, Kind, Label, Node};

use crate::eval::{Data, RowSet, Words};

/// Each node that the roots reach, leaves aside, with the representative of its class.
pub(crate) fn classes(roots: &Words, built: &Words, data: &Data) -> Words {
    let mut built: Vec<_> =
        built.iter().map(|row| (Node(row[0]), Edge { label: Label(row[1]), member: Node(row[2]) })).collect();
    built.sort_unstable();
    let mut waiting: Vec<_> = roots.iter().map(|row| Node(row[0])).collect();
    let classes = hyperset_model::classes(&data.graph, &built, waiting.iter().copied());
    let (mut seen, mut rows) = (RowSet::with_capacity(0), Words::default());
    while let Some(node) = waiting.pop() {
        if matches!(node.kind(), Kind::Stored(_) | Kind::Built) && seen.insert(&[node.0]).1 {
            rows.push(&[node.0, classes.representative(node).0]);
            let own = built[built.partition_point(|edge| edge.0 < node)..].iter().take_while(|edge| edge.0 == node);
            waiting.extend(own.map(|edge| &edge.1).chain(data.graph.edges(node)).map(|edge| edge.member));
        }
    }
    rows
}
