//! The classes of built sets that lie on cycles, with the stored sets that they are compared to, kept up to date.
//!
//! They get a graph of their own, in which a set's index is the number of its row in the table of nodes.

use hyperset_model::{Change, Edge, Label, Node};

use crate::eval::is_leaf;
use crate::stateful::{LiveData, RowId, Table, Version};

pub(crate) struct BuiltClasses(LiveData);

impl BuiltClasses {
    pub fn new(secret: (u64, u64)) -> BuiltClasses {
        let mut data = LiveData::default();
        data.keep_classes(secret);
        BuiltClasses(data)
    }

    /// Follows the changes to some nodes and all their edges, and counts those to the rows of node and name in
    /// `output`.
    pub fn update(&mut self, nodes: &Table, edges: &Table, output: &mut Table, cap: Option<u32>) {
        let local =
            |word: u64| nodes.find(&[word]).filter(|_| !is_leaf(word)).map_or(Node(word), |id| Node::stored(id, false));
        let change = |(id, change): (RowId, i64)| {
            let row = edges.row(id);
            Change { set: local(row[0]), edge: Edge { label: Label(row[1]), member: local(row[2]) }, added: change > 0 }
        };
        self.0.begin(edges.changes().map(change).collect(), cap);
        if let Some(classes) = &self.0.classes {
            let renamed = classes.renamed().iter().filter_map(|(node, _)| node.index());
            let stayers = renamed.filter(|&id| nodes.has(id, Version::Old) && nodes.has(id, Version::New));
            for id in nodes.changes().map(|change| change.0).chain(stayers) {
                for (version, change) in
                    [(Version::Old, -1), (Version::New, 1)].into_iter().filter(|it| nodes.has(id, it.0))
                {
                    let name = classes.name(Node::stored(id, false), version);
                    output.add(
                        &[nodes.row(id)[0], name.index().map_or(name.0, |namesake| nodes.row(namesake)[0])],
                        change,
                    );
                }
            }
        }
        self.0.commit();
    }
}
