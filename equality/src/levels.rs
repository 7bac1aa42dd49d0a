//! How deep one has to look to tell two closed classes apart.
//!
//! After round `k`, two vertices share a block exactly when they agree down to depth `k`. Vertices of one block had
//! the same members a round earlier, so it is enough to compare what *changed* among their members. The largest part
//! of a block keeps its number, so a vertex moves O(log n) times, and all rounds together take O(m log n) steps.

use foldhash::HashMap;
use hyperset_model::Label;

use crate::quotient::{Parents, Quotient, Vertex};

type Block = u32;
/// A set that gains its first, or loses its last, member with this label in this block.
type Shift = (Vertex, Label, Block);

/// The history of the blocks.
pub(crate) struct Levels {
    blocks: Vec<Block>,
    /// For each block, the one that it split from and the round in which it did.
    origins: Vec<(Block, u32)>,
}

impl Levels {
    /// Refines until `is_done`, or until no block splits.
    pub fn new(quotient: &Quotient, is_done: impl Fn(&Levels) -> bool) -> Levels {
        let mut refiner = Refiner::new(quotient);
        let mut shifts: Vec<Shift> = refiner.counts.keys().copied().collect();
        let mut round = 0;
        while !shifts.is_empty() && !is_done(&refiner.levels) {
            round += 1;
            let first_new = refiner.spans.len() as Block;
            refiner.split(&mut shifts, round);
            shifts = refiner.shifts(first_new);
        }
        refiner.levels
    }

    /// The block that a vertex was in after a round.
    pub fn block(&self, vertex: Vertex, round: u32) -> Block {
        let mut block = self.blocks[vertex as usize];
        while self.origins[block as usize].1 > round {
            block = self.origins[block as usize].0;
        }
        block
    }

    /// The round that parted two vertices, if one has.
    pub fn depth(&self, a: Vertex, b: Vertex) -> Option<u32> {
        let (mut a, mut b, mut depth) = (self.blocks[a as usize], self.blocks[b as usize], None);
        while a != b {
            let (parent, round) = self.origins[a.max(b) as usize];
            (a, b, depth) = (a.min(b), parent, Some(round));
        }
        depth
    }
}

struct Refiner {
    levels: Levels,
    parents: Parents,
    /// The vertices, block by block; the place of each in that order; and the places of each block.
    order: Vec<Vertex>,
    places: Vec<u32>,
    spans: Vec<std::ops::Range<u32>>,
    /// How many members of a set have a label and lie in a block.
    counts: HashMap<Shift, u32>,
}

impl Refiner {
    fn new(quotient: &Quotient) -> Refiner {
        let mut counts = HashMap::default();
        for vertex in quotient.vertices() {
            let runs = quotient.members(vertex).chunk_by(|a, b| a.0 == b.0);
            counts.extend(runs.map(|run| ((vertex, run[0].0, 0), run.len() as u32)));
        }
        Refiner {
            levels: Levels { blocks: vec![0; quotient.vertices().len()], origins: vec![(0, 0)] },
            parents: quotient.parents(),
            order: quotient.vertices().collect(),
            places: quotient.vertices().collect(),
            spans: vec![quotient.vertices()],
            counts,
        }
    }

    /// Parts the vertices of each block by their shifts.
    fn split(&mut self, shifts: &mut [Shift], round: u32) {
        shifts.sort_unstable();
        let runs = shifts.chunk_by(|a, b| a.0 == b.0);
        let mut touched: Vec<_> = runs.map(|run| (self.levels.blocks[run[0].0 as usize], run)).collect();
        let compare = |a: &[Shift], b: &[Shift]| a.iter().map(|it| (it.1, it.2)).cmp(b.iter().map(|it| (it.1, it.2)));
        touched.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| compare(a.1, b.1)));
        for of_block in touched.chunk_by(|a, b| a.0 == b.0) {
            let block = of_block[0].0;
            let (mut rest, mut parts) = (self.spans[block as usize].clone(), Vec::new());
            for part in of_block.chunk_by(|a, b| compare(a.1, b.1).is_eq()) {
                let start = rest.start;
                part.iter().zip(&mut rest).for_each(|((_, run), place)| self.put(run[0].0, place));
                parts.push(start..rest.start);
            }
            parts.push(rest);
            let largest = (0..parts.len()).max_by_key(|&part| parts[part].len()).unwrap_or_default();
            self.spans[block as usize] = parts.swap_remove(largest);
            for part in parts.into_iter().filter(|part| !part.is_empty()) {
                let new = self.spans.len() as Block;
                part.clone().for_each(|place| self.levels.blocks[self.order[place as usize] as usize] = new);
                self.spans.push(part);
                self.levels.origins.push((block, round));
            }
        }
    }

    fn put(&mut self, vertex: Vertex, place: u32) {
        let (former, other) = (self.places[vertex as usize], self.order[place as usize]);
        self.order.swap(former as usize, place as usize);
        self.places.swap(vertex as usize, other as usize);
    }

    /// What the blocks from `first_new` on change for the sets that have members in them.
    fn shifts(&mut self, first_new: Block) -> Vec<Shift> {
        let mut shifts = Vec::new();
        for new in first_new..self.spans.len() as Block {
            let old = self.levels.origins[new as usize].0;
            let moved = self.spans[new as usize].clone().map(|place| self.order[place as usize]);
            for &(label, parent) in moved.flat_map(|vertex| self.parents.of(vertex)) {
                let (gain, loss) = ((parent, label, new), (parent, label, old));
                let gained = self.counts.entry(gain).or_default();
                *gained += 1;
                shifts.extend((*gained == 1).then_some(gain));
                let left = self.counts.entry(loss).or_default();
                *left -= 1;
                if *left == 0 {
                    self.counts.remove(&loss);
                    shifts.push(loss);
                }
            }
        }
        shifts
    }
}
