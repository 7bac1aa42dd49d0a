//! What the Oracle answers from: the name of each stored set's class, as a lane has last told it.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{PoisonError, RwLock};

use hyperset_model::{Change, Node};

use super::Verdict;

#[derive(Default)]
pub(crate) struct Table {
    /// By the index of each stored set. One past the end is empty.
    names: RwLock<Vec<Node>>,
    /// One more than the lists of changes that it has taken in, or 0 before the first classes.
    progress: AtomicU64,
}

impl Table {
    pub fn is_at(&self, fed: u64) -> bool {
        self.progress.load(Ordering::Acquire) == fed + 1
    }

    pub fn answer(&self, pairs: &[Option<[Node; 2]>]) -> Vec<Verdict> {
        let table = self.names.read().unwrap_or_else(PoisonError::into_inner);
        let class = |node: Node| node.index().map_or(node, |at| table.get(at as usize).copied().unwrap_or(Node::EMPTY));
        pairs.iter().map(|pair| pair.map(|[a, b]| class(a) == class(b)).into()).collect()
    }

    /// Takes in the first names, or what one list of changes has done to them. Each is an edge from a set to its name.
    pub fn record(&self, renamed: &[Change]) {
        if !renamed.is_empty() {
            let mut table = self.names.write().unwrap_or_else(PoisonError::into_inner);
            let side = |added| renamed.iter().filter(move |change| change.added == added);
            for Change { set, edge, added } in side(false).chain(side(true)) {
                let Some(index) = set.index().map(|index| index as usize) else { continue };
                let length = table.len().max(index + 1);
                table.resize(length, Node::EMPTY);
                table[index] = if *added { edge.member } else { Node::EMPTY };
            }
        }
        self.progress.fetch_add(1, Ordering::Release);
    }
}
