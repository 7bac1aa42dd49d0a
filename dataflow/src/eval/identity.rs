//! The words of built nodes. They depend on nothing but their arguments, so workers and processes agree on them.

use std::hash::Hasher;

use foldhash::HashMap;
use hyperset_model::Node;
use siphasher::sip128::{Hasher128, SipHasher13};

/// Marks a word that is a hash.
const HASHED: u64 = 1 << 62;
/// The bits of a stored node.
const STORED_BITS: u32 = 34;

/// A bijection that scatters words.
#[inline]
pub(crate) fn shuffle(word: u64) -> u64 {
    let word = (word ^ word >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
    let word = (word ^ word >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
    word ^ word >> 32
}

/// The node for some arguments, and, if it is a hash, a second hash that tells it from a collision.
#[inline]
fn identify(skolem: u32, arguments: &[u64]) -> (u64, Option<u64>) {
    let exact = |argument| (Node::built(u64::from(skolem) << STORED_BITS | argument).0, None);
    match *arguments {
        [] => exact(0),
        [argument] if argument >> STORED_BITS == 0 => exact(argument),
        _ => {
            let mut hasher = SipHasher13::new_with_keys(u64::from(skolem), 0);
            arguments.iter().for_each(|&word| hasher.write_u64(word));
            let hash = hasher.finish128();
            (Node::built(HASHED | hash.h1).0, Some(hash.h2))
        }
    }
}

#[inline]
pub(crate) fn skolem(skolem: u32, arguments: &[u64]) -> u64 {
    identify(skolem, arguments).0
}

/// The hashed nodes in use that belong to one worker.
#[derive(Default)]
pub(crate) struct Identities(HashMap<u64, (u64, i64)>);

impl Identities {
    /// The node, by which the arguments are sent to the worker that checks them.
    pub fn route(number: u32, arguments: &[u64]) -> u64 {
        skolem(number, arguments)
    }

    /// Counts uses of a node, and says whether other arguments have it.
    pub fn collides(&mut self, skolem: u32, arguments: &[u64], uses: i64) -> bool {
        let (node, Some(witness)) = identify(skolem, arguments) else { return false };
        self.record(node, witness, uses)
    }

    fn record(&mut self, node: u64, witness: u64, uses: i64) -> bool {
        let known = self.0.entry(node).or_insert((witness, 0));
        known.1 += uses;
        let collides = known.0 != witness;
        if known.1 == 0 {
            self.0.remove(&node);
        }
        collides
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_collision_is_seen_while_both_nodes_are_in_use() {
        let mut identities = Identities::default();
        assert!(!identities.record(7, 1, 1));
        assert!(!identities.record(7, 1, -1));
        assert!(!identities.record(7, 2, 1));
        assert!(identities.record(7, 1, 1));
    }

    #[test]
    fn near_functions_and_arguments_give_different_nodes() {
        let pairs = (0..40).flat_map(|a| (0..40).map(move |b| vec![a, b]));
        let lists: Vec<Vec<u64>> = pairs.chain((0..40).map(|a| vec![a])).collect();
        let mut nodes: foldhash::HashSet<u64> =
            (1..20).flat_map(|number| lists.iter().map(move |list| skolem(number, list))).collect();
        nodes.insert(Node::RESULT.0);
        assert_eq!(nodes.len(), 19 * lists.len() + 1);
    }
}
