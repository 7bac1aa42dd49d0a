//! Telling which members of a set repeat an earlier one, for the exact reading.
//!
//! A value is known by a 128-bit digest of its members. A link or a reference counts by its text, so no digest waits
//! for a set that comes later.

use foldhash::HashMap;
use hyperset_model::{Edge, Kind, Label, Node};
use xxhash_rust::xxh3::xxh3_128;

type Digest = u128;

#[derive(Default)]
pub(super) struct Copies {
    /// The digest of each member of the open sets, as [`Builder`](super::Builder) holds them.
    members: Vec<Digest>,
    /// For each open set, how often it has had each member.
    counts: Vec<HashMap<Digest, u32>>,
    /// The digests of links, and of closed sets that have no name.
    known: HashMap<Node, Digest>,
    /// The set that was closed last, until it becomes a member. A named one counts by its content only then.
    fresh: Option<(Node, Digest)>,
}

fn member(label: Label, value: Digest) -> Digest {
    let mut bytes = [0; 24];
    bytes[..8].copy_from_slice(&label.0.to_le_bytes());
    bytes[8..].copy_from_slice(&value.to_le_bytes());
    xxh3_128(&bytes)
}

impl Copies {
    fn digest(&self, node: Node) -> Digest {
        match (node.kind(), self.fresh) {
            (Kind::Empty, _) => 0,
            (Kind::Atom(label), _) => member(label, 0),
            (_, Some((fresh, digest))) if fresh == node => digest,
            _ => self.known.get(&node).copied().unwrap_or_else(|| xxh3_128(&node.0.to_le_bytes())),
        }
    }

    pub fn open(&mut self) {
        self.counts.push(HashMap::default());
    }

    pub fn link(&mut self, link: Node, text: Label) {
        self.known.insert(link, member(text, 1));
    }

    /// Whether a node is the set that has just been closed, to which nothing leads yet.
    pub fn is_fresh(&self, node: Node) -> bool {
        node.index().is_some() && self.fresh.is_some_and(|(fresh, _)| fresh == node)
    }

    /// Notes a member of the innermost open set, and says which occurrence of it this is, from 1.
    pub fn push(&mut self, edge: Edge, is_counted: bool) -> u32 {
        let digest = member(edge.label, self.digest(edge.member));
        let counts = self.counts.last_mut().filter(|_| is_counted);
        let copy = counts.map_or(1, |counts| *counts.entry(digest).and_modify(|count| *count += 1).or_insert(1));
        self.members.push(if copy == 1 { digest } else { member(Label(copy.into()), digest) });
        self.fresh = None;
        copy
    }

    /// Ends the innermost open set, whose members start at this place.
    pub fn close(&mut self, set: Node, start: usize) {
        self.counts.pop();
        let members = &mut self.members[start..];
        members.sort_unstable();
        let digest = members.chunk_by(Digest::eq).fold(0, |sum: Digest, run| sum.wrapping_add(run[0]));
        self.members.truncate(start);
        if set.index().is_some() && !set.is_named() {
            self.known.insert(set, digest);
        }
        self.fresh = Some((set, digest));
    }
}
