//! The graph, with the one door through which it changes.

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_model::{Change, Edge, Graph, Node};

/// The stored sets. Each change is recorded if that was asked for, and repeated in the anchors of its set.
#[derive(Default)]
pub(super) struct Sets {
    graph: Arc<Graph>,
    journal: Option<Vec<Change>>,
    /// For a set, the anchors that have the same edges.
    anchors: HashMap<Node, Vec<Node>>,
    /// How much has happened that may have left garbage.
    pub churn: usize,
    /// How many edges lead to each set, by its index, once that has been asked.
    referrers: Option<Vec<u32>>,
}

fn count(referrers: &mut Option<Vec<u32>>, Change { edge, added, .. }: Change) {
    if let Some((counts, index)) = referrers.as_mut().zip(edge.member.index()) {
        counts.resize(counts.len().max(index as usize + 1), 0);
        counts[index as usize] = counts[index as usize].saturating_add_signed(if added { 1 } else { -1 });
    }
}

impl Sets {
    /// How many edges lead to a stored set.
    pub fn referrers(&mut self, set: Node) -> u32 {
        if self.referrers.is_none() {
            self.referrers = Some(vec![0; self.graph.set_count()]);
            self.count_from(0);
        }
        self.referrers.as_ref().zip(set.index()).and_then(|(all, index)| all.get(index as usize)).map_or(0, |&it| it)
    }

    fn count_from(&mut self, first: u32) {
        for set in (first..self.graph.set_count() as u32).map(|index| self.graph.node(index)) {
            self.graph
                .edges(set)
                .iter()
                .for_each(|&edge| count(&mut self.referrers, Change { set, edge, added: true }));
        }
    }

    pub fn graph(&self) -> &Arc<Graph> {
        &self.graph
    }

    pub fn record(&mut self) {
        self.journal.get_or_insert_default();
    }

    pub fn has_changes(&self) -> bool {
        self.journal.as_ref().is_some_and(|journal| !journal.is_empty())
    }

    /// The net changes since the last call, in order.
    pub fn take_changes(&mut self) -> Vec<Change> {
        let mut changes = self.journal.as_mut().map(std::mem::take).unwrap_or_default();
        changes.sort_unstable();
        // An edge comes and goes by turns, so what it did more often is in the middle of its run.
        let runs = changes.chunk_by(|a, b| (a.set, a.edge) == (b.set, b.edge));
        runs.filter(|run| run.len() % 2 == 1).map(|run| run[run.len() / 2]).collect()
    }

    pub fn add(&mut self, named: bool) -> Node {
        self.churn += 1;
        Arc::make_mut(&mut self.graph).add(named)
    }

    /// Adds the sets of a document, and returns what was added to their indices.
    pub fn append(&mut self, sets: Graph) -> u32 {
        let graph = Arc::make_mut(&mut self.graph);
        let offset = graph.append(sets);
        if let Some(journal) = &mut self.journal {
            for set in (offset..graph.set_count() as u32).map(|index| graph.node(index)) {
                journal.extend(graph.edges(set).iter().map(|&edge| Change { set, edge, added: true }));
            }
        }
        if self.referrers.is_some() {
            self.count_from(offset);
        }
        offset
    }

    /// Makes a change, and says whether that altered anything.
    pub fn apply(&mut self, change: Change) -> bool {
        let graph = Arc::make_mut(&mut self.graph);
        let anchors = self.anchors.get(&change.set).map_or(&[][..], Vec::as_slice);
        for &set in [change.set].iter().chain(anchors) {
            if !graph.apply(Change { set, ..change }) {
                return false;
            }
            self.churn += 1;
            count(&mut self.referrers, change);
            if let Some(journal) = &mut self.journal {
                journal.push(Change { set, ..change });
            }
        }
        true
    }

    /// Gives a set other members. Its anchors are left as they are, until they are [tied](Self::tie) again.
    pub fn replace(&mut self, set: Node, edges: &mut Vec<Edge>) {
        edges.sort_unstable();
        edges.dedup();
        if self.graph.edges(set) == &edges[..] {
            return;
        }
        Arc::make_mut(&mut self.graph).replace(set, edges, |change| {
            self.churn += 1;
            count(&mut self.referrers, change);
            if let Some(journal) = &mut self.journal {
                journal.push(change);
            }
        });
    }

    pub fn clear(&mut self, set: Node) {
        self.churn += 1;
        self.replace(set, &mut Vec::new());
    }

    /// Makes `anchor` have the members of `target` from now on.
    pub fn tie(&mut self, anchor: Node, target: Node) {
        if anchor != target {
            self.replace(anchor, &mut self.graph.members(target).collect());
            self.anchors.entry(target).or_default().push(anchor);
        }
    }

    /// The set that an anchor repeats. Any other node stands for itself.
    pub fn target_of(&self, node: Node) -> Node {
        self.anchors.iter().find(|(_, anchors)| anchors.contains(&node)).map_or(node, |(&target, _)| target)
    }

    /// Each anchor, with the set that it repeats.
    pub fn anchors(&self) -> impl Iterator<Item = (Node, Node)> + '_ {
        self.anchors.iter().flat_map(|(&target, anchors)| anchors.iter().map(move |&anchor| (anchor, target)))
    }

    /// The sets that anchors repeat.
    pub fn targets(&self) -> impl Iterator<Item = Node> + '_ {
        self.anchors.keys().copied()
    }

    pub fn untie(&mut self, anchor: Node) {
        self.anchors.retain(|_, anchors| {
            anchors.retain(|&other| other != anchor);
            !anchors.is_empty()
        });
    }

    pub fn untie_all(&mut self) {
        self.anchors.clear();
    }

    /// Frees the empty sets that are not marked.
    pub fn retain(&mut self, keep: &[bool]) {
        Arc::make_mut(&mut self.graph).retain(keep);
        self.churn = 0;
    }
}
