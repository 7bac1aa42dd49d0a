//! The upper approximation: which open classes differ whatever the pending sets are.
//!
//! Two sets differ for certain if one has a member that differs for certain from each of the other's members with
//! its label. "May be equal" is not transitive, so this works on pairs, and only on those that the questions lead
//! to. Past a limit on the work, further pairs stay undecided, which is always sound.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use foldhash::HashMap;

use crate::quotient::{Arc, Quotient, Vertex};

/// The steps that any game may take, and how many more for each member of a class.
const FREE_STEPS: usize = 1 << 21;
const STEPS_PER_ARC: usize = 8;

/// A member of `owner` that the other set of a pair lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Witness {
    pub owner: Vertex,
    pub arc: Arc,
}

/// Two distinct classes, of which at least one is open.
struct Pair {
    vertices: [Vertex; 2],
    /// How deep the difference lies, and where it starts.
    refuted: Option<(u32, Witness)>,
    /// The pairs of their members.
    below: Vec<u32>,
    /// The claims that wait for it.
    claims: Vec<u32>,
}

/// That a witness parts a pair. It holds once the pairs that it waits for are refuted.
struct Claim {
    pair: u32,
    witness: Witness,
    waiting: usize,
    depth: u32,
}

pub(crate) struct Game {
    numbers: HashMap<[Vertex; 2], u32>,
    pairs: Vec<Pair>,
    claims: Vec<Claim>,
    /// The first pairs are the questions.
    question_count: usize,
    steps_left: usize,
}

impl Game {
    /// Decides what it can of the questions. `closed_depth` says how deep two distinct closed classes differ.
    pub fn play(
        quotient: &Quotient,
        questions: impl IntoIterator<Item = (Vertex, Vertex)>,
        closed_depth: impl Fn(Vertex, Vertex) -> u32,
    ) -> Game {
        let (numbers, pairs, claims) = Default::default();
        let steps_left = FREE_STEPS + STEPS_PER_ARC * quotient.arc_count();
        let mut game = Game { numbers, pairs, claims, question_count: 0, steps_left };
        let mut questions = questions.into_iter();
        for (a, b) in questions.by_ref().take(steps_left / 8) {
            if a != b && (quotient.is_open(a) || quotient.is_open(b)) {
                game.number(a, b);
            }
        }
        game.question_count = game.pairs.len();
        let mut next = 0;
        while next < game.pairs.len() && game.steps_left > 0 {
            game.expand(quotient, next as u32, &closed_depth);
            next += 1;
        }
        if questions.next().is_some() {
            game.steps_left = 0;
        }
        game.propagate();
        game
    }

    fn number(&mut self, a: Vertex, b: Vertex) -> u32 {
        let vertices = [a.min(b), a.max(b)];
        *self.numbers.entry(vertices).or_insert_with(|| {
            self.pairs.push(Pair { vertices, refuted: None, below: Vec::new(), claims: Vec::new() });
            self.pairs.len() as u32 - 1
        })
    }

    fn expand(&mut self, quotient: &Quotient, pair: u32, closed_depth: &impl Fn(Vertex, Vertex) -> u32) {
        let [a, b] = self.pairs[pair as usize].vertices;
        if quotient.is_pending(a) || quotient.is_pending(b) {
            return;
        }
        let candidates = [(a, b), (b, a)].into_iter().flat_map(|(owner, other)| {
            let unmatched = quotient.members(owner).iter().filter(move |&&arc| !quotient.has(other, arc));
            unmatched.map(move |&arc| (Witness { owner, arc }, quotient.labelled(other, arc.0)))
        });
        if let Some((witness, _)) = candidates.clone().find(|(_, rivals)| rivals.is_empty()) {
            self.steps_left = self.steps_left.saturating_sub(1);
            return self.claims.push(Claim { pair, witness, waiting: 0, depth: 0 });
        }
        self.steps_left = self.steps_left.saturating_sub(quotient.members(a).len() + quotient.members(b).len());
        for (witness, rivals) in candidates {
            self.steps_left = self.steps_left.saturating_sub(rivals.len());
            if self.steps_left == 0 {
                return;
            }
            let (member, mut claim) = (witness.arc.1, Claim { pair, witness, waiting: 0, depth: 0 });
            for &(_, rival) in rivals {
                if quotient.is_open(member) || quotient.is_open(rival) {
                    let below = self.number(member, rival);
                    self.pairs[below as usize].claims.push(self.claims.len() as u32);
                    self.pairs[pair as usize].below.push(below);
                    claim.waiting += 1;
                } else {
                    claim.depth = claim.depth.max(closed_depth(member, rival));
                }
            }
            self.claims.push(claim);
        }
    }

    /// Refutes pairs, the shallowest first.
    fn propagate(&mut self) {
        let proven = |claim: &Claim| Reverse((claim.depth + 1, claim.pair, claim.witness));
        let mut ready: BinaryHeap<_> = self.claims.iter().filter(|claim| claim.waiting == 0).map(proven).collect();
        while let Some(Reverse((depth, pair, witness))) = ready.pop() {
            let pair = &mut self.pairs[pair as usize];
            pair.refuted.get_or_insert((depth, witness));
            for claim in std::mem::take(&mut pair.claims) {
                let claim = &mut self.claims[claim as usize];
                (claim.waiting, claim.depth) = (claim.waiting - 1, claim.depth.max(depth));
                ready.extend((claim.waiting == 0).then(|| proven(claim)));
            }
        }
    }

    /// Whether the limit on work left some pairs unexamined.
    pub fn is_cut(&self) -> bool {
        self.steps_left == 0
    }

    /// How deep and where two classes differ, if they are not both closed and were found to.
    pub fn refutation(&self, a: Vertex, b: Vertex) -> Option<(u32, Witness)> {
        self.pairs[*self.numbers.get(&[a.min(b), a.max(b)])? as usize].refuted
    }

    /// The pairs that were found to differ, each with its lesser vertex first.
    pub fn refuted(&self) -> impl Iterator<Item = [Vertex; 2]> {
        self.pairs.iter().filter(|pair| pair.refuted.is_some()).map(|pair| pair.vertices)
    }

    /// The pending classes on which undecided questions hang. The game must not be cut.
    pub fn frontier(&self, quotient: &Quotient) -> Vec<Vertex> {
        let mut is_seen = vec![false; self.pairs.len()];
        let (mut waiting, mut frontier): (Vec<_>, _) = ((0..self.question_count as u32).collect(), Vec::new());
        while let Some(number) = waiting.pop() {
            let pair = &self.pairs[number as usize];
            if pair.refuted.is_none() && !std::mem::replace(&mut is_seen[number as usize], true) {
                frontier.extend(pair.vertices.iter().filter(|&&vertex| quotient.is_pending(vertex)));
                waiting.extend(&pair.below);
            }
        }
        frontier
    }
}
