//! Which set with no name, in a file that was read again, is which of before.
//!
//! The match goes from the top down: among the members of two sets that are paired, those with the same content are
//! paired first, and then those that are most alike. It only keeps the difference small. The store compares the
//! edges of each pair afterwards, so a poor match, or a collision of hashes, can never make the data wrong.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use hyperset_model::{Edge, Graph, Label, Node};

/// How many members on each side are searched for the place where two runs agree again.
const LOOKAHEAD: usize = 8;
/// How many candidates a changed member is compared with.
const CANDIDATES: usize = 16;
/// How many of a set's edges count towards its likeness to another.
const SAMPLE: usize = 64;

/// A file's sets as they were.
pub(super) struct Former<'a> {
    pub graph: &'a Graph,
    /// The edges, as they were read, of the sets that have links.
    pub linked: HashMap<Node, Vec<Edge>>,
    /// Sets that may not be paired.
    pub reserved: Vec<Node>,
}

/// Fills in `table`, by the index of each new set, the former set that it continues. The table comes with the named
/// sets, which are also in `pairs`, and `{}` for all others.
pub(super) fn pair(new: &Graph, former: &Former, roots: (Node, Node), pairs: Vec<(Node, Node)>, table: &mut [Node]) {
    let mut matcher =
        Matcher { new: Side::new(new, None), old: Side::new(former.graph, Some(&former.linked)), table, pairs };
    for &(set, node) in &matcher.pairs {
        matcher.new.hashes[index(set)] = node.0;
    }
    for &set in &former.reserved {
        matcher.old.taken[index(set)] = true;
    }
    if is_anonymous(roots.0) && is_anonymous(roots.1) {
        matcher.join(roots.0, roots.1);
    }
    let (mut new_members, mut old_members) = (Vec::new(), Vec::new());
    while let Some((set, node)) = matcher.pairs.pop() {
        matcher.new.free_members(set, &mut new_members);
        if !new_members.is_empty() {
            matcher.old.free_members(node, &mut old_members);
            matcher.pair_members(&mut new_members, &mut old_members);
        }
    }
}

fn index(set: Node) -> usize {
    set.index().unwrap_or_default() as usize
}

fn is_anonymous(node: Node) -> bool {
    node.index().is_some() && !node.is_named()
}

fn mix(label: Label, member: u64) -> u64 {
    FixedState::default().hash_one((label.0, member))
}

/// The sets of one state of the file.
struct Side<'a> {
    graph: &'a Graph,
    linked: Option<&'a HashMap<Node, Vec<Edge>>>,
    /// The hash of each set's content, or zero. A named set counts as its node in the store.
    hashes: Vec<u64>,
    taken: Vec<bool>,
    /// The sets whose hashes are being summed, each with the edges still to come.
    path: Vec<(Node, &'a [Edge], u64)>,
}

impl<'a> Side<'a> {
    fn new(graph: &'a Graph, linked: Option<&'a HashMap<Node, Vec<Edge>>>) -> Self {
        let count = graph.set_count();
        Side { graph, linked, hashes: vec![0; count], taken: vec![false; count], path: Vec::new() }
    }

    fn edges(&self, set: Node) -> &'a [Edge] {
        self.linked.and_then(|linked| linked.get(&set)).map_or_else(|| self.graph.edges(set), Vec::as_slice)
    }

    fn free_members(&self, set: Node, members: &mut Vec<Edge>) {
        members.clear();
        members.extend(self.edges(set).iter().filter(|edge| is_anonymous(edge.member) && self.is_free(edge)));
    }

    fn is_free(&self, edge: &Edge) -> bool {
        !self.taken[index(edge.member)]
    }

    fn known_hash(&self, node: Node) -> Option<u64> {
        match node.index().map(|index| self.hashes[index as usize]) {
            Some(0) if !node.is_named() => None,
            None | Some(0) => Some(node.0),
            hash => hash,
        }
    }

    fn hash(&mut self, node: Node) -> u64 {
        if let Some(hash) = self.known_hash(node) {
            return hash;
        }
        self.enter(node);
        while let Some((set, mut edges, mut sum)) = self.path.pop() {
            while let Some((edge, hash)) = edges.first().and_then(|edge| Some((edge, self.known_hash(edge.member)?))) {
                (edges, sum) = (&edges[1..], sum.wrapping_add(mix(edge.label, hash)));
            }
            if let Some(edge) = edges.first() {
                self.path.push((set, edges, sum));
                self.enter(edge.member);
            } else {
                self.hashes[index(set)] = sum | 1;
            }
        }
        self.hashes[index(node)]
    }

    fn enter(&mut self, set: Node) {
        // What a cycle finds when it comes back here.
        self.hashes[index(set)] = 1;
        self.path.push((set, self.edges(set), 0));
    }

    fn edge_hash(&mut self, edge: Edge) -> u64 {
        mix(edge.label, self.hash(edge.member))
    }

    /// The sorted hashes of a set's first edges and of their labels.
    fn sample(&mut self, set: Node) -> Vec<u64> {
        let edges = self.edges(set).iter().take(SAMPLE);
        let mut hashes: Vec<u64> = edges.flat_map(|&edge| [self.edge_hash(edge), edge.label.0]).collect();
        hashes.sort_unstable();
        hashes.dedup();
        hashes
    }
}

struct Matcher<'a> {
    new: Side<'a>,
    old: Side<'a>,
    table: &'a mut [Node],
    /// Pairs whose members are still to be paired.
    pairs: Vec<(Node, Node)>,
}

impl Matcher<'_> {
    fn join(&mut self, new: Node, old: Node) {
        if !self.new.taken[index(new)] && !self.old.taken[index(old)] {
            (self.new.taken[index(new)], self.old.taken[index(old)]) = (true, true);
            self.table[index(new)] = old;
            self.pairs.push((new, old));
        }
    }

    fn pair_members(&mut self, new: &mut Vec<Edge>, old: &mut Vec<Edge>) {
        if let ([new], [old]) = (&new[..], &old[..]) {
            return self.join(new.member, old.member);
        }
        for pass in [Self::pair_in_order, Self::pair_equal, Self::pair_renamed, Self::pair_alike] {
            if new.is_empty() || old.is_empty() {
                return;
            }
            pass(self, new, old);
            new.retain(|edge| self.new.is_free(edge));
            old.retain(|edge| self.old.is_free(edge));
        }
    }

    /// Pairs equal members for as long as both sides have them in nearly the same order, as after most edits.
    fn pair_in_order(&mut self, mut new: &[Edge], mut old: &[Edge]) {
        loop {
            let skips = (0..LOOKAHEAD).flat_map(|total| (0..=total).map(move |ahead| (ahead, total - ahead)));
            let mut skips = skips.filter(|&(ahead, behind)| ahead < new.len() && behind < old.len());
            let agree = |&(a, b): &(usize, usize)| self.new.edge_hash(new[a]) == self.old.edge_hash(old[b]);
            let Some((ahead, behind)) = skips.find(agree) else { return };
            self.join(new[ahead].member, old[behind].member);
            (new, old) = (&new[ahead + 1..], &old[behind + 1..]);
        }
    }

    fn pair_equal(&mut self, new: &[Edge], old: &[Edge]) {
        self.pair_by(new, old, |side, edge| side.edge_hash(edge));
    }

    fn pair_renamed(&mut self, new: &[Edge], old: &[Edge]) {
        self.pair_by(new, old, |side, edge| side.hash(edge.member));
    }

    fn pair_by(&mut self, new: &[Edge], old: &[Edge], key: fn(&mut Side, Edge) -> u64) {
        let sorted = |side: &mut Side, edges: &[Edge]| {
            let mut keyed: Vec<(u64, Node)> = edges.iter().map(|&edge| (key(side, edge), edge.member)).collect();
            keyed.sort_unstable();
            keyed.into_iter()
        };
        let mut old = sorted(&mut self.old, old).peekable();
        for (key, set) in sorted(&mut self.new, new) {
            while old.next_if(|&(other, _)| other < key).is_some() {}
            if let Some((_, node)) = old.next_if(|&(other, _)| other == key) {
                self.join(set, node);
            }
        }
    }

    /// Pairs members that have changed. A few are all compared with each other, and many a few at a time, in order.
    fn pair_alike(&mut self, new: &[Edge], old: &[Edge]) {
        let (mut new, mut old) = (new.iter(), old.iter());
        let (mut new_window, mut old_window) = (Vec::new(), Vec::new());
        loop {
            new_window
                .extend(new.by_ref().take(CANDIDATES - new_window.len()).map(|&e| (e, self.new.sample(e.member))));
            old_window
                .extend(old.by_ref().take(CANDIDATES - old_window.len()).map(|&e| (e, self.old.sample(e.member))));
            if new_window.is_empty() || old_window.is_empty() {
                return;
            }
            let is_last = new.len() + old.len() == 0;
            let firsts = if is_last { &new_window[..] } else { &new_window[..1] };
            let candidates = firsts.iter().enumerate().flat_map(|a| old_window.iter().enumerate().map(move |b| (a, b)));
            let best = candidates.min_by_key(|((_, a), (_, b))| std::cmp::Reverse(likeness(a, b)));
            let Some(((a, _), (b, _))) = best else { return };
            self.join(new_window.remove(a).0.member, old_window.remove(b).0.member);
        }
    }
}

/// Greater for members with the same label, and then for those whose samples share more.
fn likeness((a, a_sample): &(Edge, Vec<u64>), (b, b_sample): &(Edge, Vec<u64>)) -> (bool, usize) {
    (a.label == b.label, a_sample.iter().filter(|hash| b_sample.binary_search(hash).is_ok()).count())
}
