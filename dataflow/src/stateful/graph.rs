//! The stored edges as the stateful operator reads them: forwards and backwards, before a revision and after it.

use std::cell::OnceCell;
use std::sync::Arc;

use foldhash::HashMap;
use hyperset_model::{Change, Edge, Graph, Label, Node};

use super::table::{Table, Version};

/// A set with more changes than this in one revision is written anew.
const FEW_CHANGES: usize = 8;
/// The graph is packed again after at least so many changes.
const CHANGES_PER_PACKING: usize = 1 << 14;

#[derive(Default)]
pub(crate) struct LiveGraph {
    /// The store has the same one until either changes it.
    graph: Arc<Graph>,
    /// The edges to stored sets, turned round.
    parents: OnceCell<Graph>,
    /// Member, label and set of the edges to atoms and `{}`: those with a label, or under `None` all. There is a place
    /// for each that a subscription may ask for.
    values: HashMap<Option<Label>, OnceCell<Table>>,
    /// The changes of the revision at hand, in order, and the same with each edge turned round.
    changes: Vec<Change>,
    reversed: Vec<Change>,
    /// The sets that it has emptied (1) or given a first member (-1).
    emptied: Vec<(Node, i64)>,
    unpacked: usize,
}

/// The edges of one node, as a version has them.
#[derive(Clone, Copy)]
pub(crate) struct Edges<'g> {
    /// Those that it has now.
    pub present: &'g [Edge],
    /// The changes to undo.
    undone: &'g [Change],
}

impl<'g> Edges<'g> {
    /// Whether the version has one of the present edges.
    #[inline]
    pub fn keeps(&self, edge: Edge) -> bool {
        self.undone.is_empty() || self.undone.binary_search_by_key(&edge, |change| change.edge).is_err()
    }

    /// Those that it has, and the present one does not.
    #[inline]
    pub fn lost(&self) -> impl Iterator<Item = Edge> + use<'g> {
        self.undone.iter().filter(|change| !change.added).map(|change| change.edge)
    }

    #[inline]
    pub fn contains(&self, edge: Edge) -> bool {
        self.present.binary_search(&edge).is_ok() == self.keeps(edge)
    }

    pub fn is_empty(&self) -> bool {
        self.present.len() == self.undone.len() && self.undone.iter().all(|change| change.added)
    }
}

/// The changes to one set, or to one of its labels, that a version does not have.
#[inline]
fn undone(changes: &[Change], set: Node, label: Option<Label>, version: Version) -> &[Change] {
    if version == Version::New {
        return &[];
    }
    let key = |change: &Change| (change.set, label.map(|_| change.edge.label));
    let rest = &changes[changes.partition_point(|change| key(change) < (set, label))..];
    &rest[..rest.partition_point(|change| key(change) == (set, label))]
}

#[inline]
fn edges(graph: &Graph, set: Node, label: Option<Label>) -> &[Edge] {
    label.map_or_else(|| graph.edges(set), |label| graph.labelled(set, label))
}

fn reverse(Change { set, edge: Edge { label, member }, added }: Change) -> Change {
    Change { set: member, edge: Edge { label, member: set }, added }
}

/// Makes sorted changes to a graph, which grows to have their nodes.
pub(crate) fn apply_changes(graph: &mut Graph, changes: &[Change]) {
    let added = changes.iter().filter(|change| change.added);
    added.flat_map(|change| [change.set, change.edge.member]).for_each(|node| graph.admit(node));
    for run in changes.chunk_by(|a, b| a.set == b.set) {
        if run.len() <= FEW_CHANGES {
            run.iter().for_each(|&change| _ = graph.apply(change));
        } else {
            let view = Edges { present: graph.edges(run[0].set), undone: run };
            let mut edges: Vec<_> = view.present.iter().copied().filter(|&edge| view.keeps(edge)).collect();
            edges.extend(run.iter().filter(|change| change.added).map(|change| change.edge));
            edges.sort();
            graph.replace(run[0].set, &edges, |_| ());
        }
    }
}

impl LiveGraph {
    pub fn new(graph: Arc<Graph>) -> LiveGraph {
        LiveGraph { graph, ..LiveGraph::default() }
    }

    /// The new version.
    #[inline]
    pub fn present(&self) -> &Graph {
        &self.graph
    }

    /// The edges to stored sets in the new version, turned round.
    #[inline]
    pub fn parents(&self) -> &Graph {
        self.parents.get_or_init(|| self.graph.reversed())
    }

    /// Takes in a stored set that no edge may mention.
    pub fn admit(&mut self, node: Node) {
        let is_known = |index: u32| (index as usize) < self.graph.set_count() && self.graph.node(index) == node;
        if !node.index().is_none_or(is_known) {
            Arc::make_mut(&mut self.graph).admit(node);
        }
    }

    /// Says under which labels [`holders`](Self::holders) may be asked for from now on.
    pub fn expect_labels(&mut self, labels: impl Iterator<Item = Label>) {
        let mut known = std::mem::take(&mut self.values);
        for label in labels.map(Some).chain([None]) {
            self.values.entry(label).or_insert_with(|| known.remove(&label).unwrap_or_default());
        }
    }

    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    pub fn emptied(&self) -> &[(Node, i64)] {
        &self.emptied
    }

    /// The edges of a stored set, or those with one label.
    #[inline]
    pub fn members(&self, set: Node, label: Option<Label>, version: Version) -> Edges<'_> {
        Edges { present: edges(&self.graph, set, label), undone: undone(&self.changes, set, label, version) }
    }

    /// The edges that lead to a node, each with its set in the place of its member. For an atom or `{}` the present
    /// ones are not listed here, but by [`holders`](Self::holders).
    #[inline]
    pub fn owners(&self, member: Node, label: Option<Label>, version: Version) -> Edges<'_> {
        let present = if member.index().is_some() { edges(self.parents(), member, label) } else { &[] };
        Edges { present, undone: undone(&self.reversed, member, label, version) }
    }

    /// Whether a stored set is a member under a label in either version, as far as that can be told without a new index.
    #[inline]
    pub fn may_be_member(&self, set: Node, label: Label) -> bool {
        self.parents.get().is_none_or(|parents| {
            !edges(parents, set, Some(label)).is_empty()
                || !undone(&self.reversed, set, Some(label), Version::Old).is_empty()
        })
    }

    /// The present edges to an atom or `{}`, turned round. They may have other labels than the one that is asked for.
    pub fn holders(&self, leaf: Node, label: Option<Label>) -> impl ExactSizeIterator<Item = Edge> + '_ {
        let label = label.filter(|_| self.values.contains_key(&label));
        let table = self.values[&label].get_or_init(|| {
            let mut table = Table::new(3);
            for set in self.graph.sets() {
                let to_leaves = edges(&self.graph, set, label).iter().filter(|edge| edge.member.index().is_none());
                to_leaves.for_each(|edge| _ = table.add_new(&[edge.member.0, edge.label.0, set.0]));
            }
            table.seal();
            table.commit();
            table
        });
        table.matches(&[0], &[leaf.0]).map(|id| Edge { label: Label(table.row(id)[1]), member: Node(table.row(id)[2]) })
    }

    /// Starts a revision with these net changes.
    pub fn begin(&mut self, mut changes: Vec<Change>) {
        changes.sort_unstable();
        self.reversed = changes.iter().copied().map(reverse).collect();
        self.reversed.sort_unstable();
        self.pack(changes.len());
        apply_changes(Arc::make_mut(&mut self.graph), &changes);
        if let Some(parents) = self.parents.get_mut() {
            let (from, to) = (self.reversed.partition_point(|change| change.set == Node::EMPTY), &self.reversed);
            apply_changes(parents, &to[from..][..to[from..].partition_point(|change| change.set.index().is_some())]);
        }
        for (label, table) in self.values.iter_mut().filter_map(|(label, table)| Some((label, table.get_mut()?))) {
            let is_listed = |edge: Edge| edge.member.index().is_none() && label.is_none_or(|own| own == edge.label);
            for &Change { set, edge, added } in changes.iter().filter(|change| is_listed(change.edge)) {
                table.add(&[edge.member.0, edge.label.0, set.0], if added { 1 } else { -1 });
            }
            table.seal();
            table.commit();
        }
        for run in changes.chunk_by(|a, b| a.set == b.set) {
            let old = Edges { present: self.graph.edges(run[0].set), undone: run };
            let change = i64::from(old.present.is_empty()) - i64::from(old.is_empty());
            self.emptied.extend((change != 0).then_some((run[0].set, change)));
        }
        self.changes = changes;
    }

    /// Ends the revision: there is one version again.
    pub fn commit(&mut self) {
        (self.changes, self.reversed, self.emptied) = Default::default();
    }

    /// Closes the gaps that edits leave, at a cost that the changes since the last time have paid for.
    fn pack(&mut self, changes: usize) {
        self.unpacked += changes;
        if self.unpacked > CHANGES_PER_PACKING + (self.graph.edge_count() + self.graph.set_count()) / 8 {
            self.unpacked = 0;
            for graph in [Arc::make_mut(&mut self.graph)].into_iter().chain(self.parents.get_mut()) {
                graph.retain(&vec![true; graph.set_count()]);
            }
        }
    }
}
