//! Partition refinement in rounds, which looks at each arrow O(log n) times.
//!
//! Between rounds, the vertices of a block have the same pairs of label and target block. When blocks split, the
//! largest part of each keeps its number. Only arrows into the other parts are visited, and each adds what its source
//! gains or loses to that source's `change`; the next round splits by these changes. They are sums of hashes, so a
//! collision can leave unequal vertices together, though nothing parts equal ones. Callers check for that.
//!
//! No choice depends on how the vertices are numbered, so isomorphic graphs get the same block numbers.

use std::ops::Range;

use foldhash::HashSet;

/// An edge between densely numbered vertices.
#[derive(Clone, Copy, Debug)]
pub struct Arrow {
    /// Where it starts.
    pub source: u32,
    /// Its label.
    pub label: u64,
    /// Where it ends.
    pub target: u32,
}

/// Numbers the coloured vertices of a graph in a way that depends on its shape, colours and labels alone.
///
/// Arrows are sorted by source and label, and no two vertices are bisimilar.
pub fn canonical_numbers(colours: &[u64], arrows: &[Arrow]) -> Vec<u32> {
    const ATTEMPTS: u64 = 16;
    let discrete = |blocks: &Vec<u32>| blocks.iter().max().is_none_or(|&last| last as usize + 1 == blocks.len());
    (0..ATTEMPTS).map(|seed| blocks(colours.to_vec(), arrows, seed)).find(discrete).expect("the graph is minimal")
}

/// The block of each vertex, numbered densely. Arrows are sorted by source and label.
pub(super) fn blocks(mut colours: Vec<u64>, arrows: &[Arrow], seed: u64) -> Vec<u32> {
    let is_stable = sweep(&mut colours, arrows, seed);
    let mut refinement = Refinement::new(&colours, if is_stable { &[] } else { arrows }, seed);
    let (mut keys, mut moves) = (Vec::new(), Vec::new());
    while !refinement.touched.is_empty() {
        refinement.take_changes(&mut keys);
        for block in keys.chunk_by(|a, b| a.block() == b.block()) {
            refinement.split(block, &mut moves);
        }
        for (from, to) in moves.drain(..) {
            refinement.tell_sources(from, to);
        }
    }
    refinement.vertices.iter().map(|vertex| vertex.block).collect()
}

/// Recolours all vertices by their arrows a few times, and says whether that has stopped parting them.
///
/// A sweep reads the arrows in order, which costs a fraction of following them backwards, and most graphs need few.
fn sweep(colours: &mut Vec<u64>, arrows: &[Arrow], seed: u64) -> bool {
    const SWEEPS: usize = 8;
    let (mut distinct, mut hashes) = (HashSet::default(), Vec::new());
    for _ in 0..SWEEPS {
        let mut next: Vec<u64> = colours.iter().map(|&colour| scramble(colour, seed)).collect();
        for run in arrows.chunk_by(|a, b| a.source == b.source) {
            hashes.clear();
            hashes.extend(run.iter().map(|arrow| scramble(arrow.label, colours[arrow.target as usize])));
            next[run[0].source as usize] ^= sum_of_distinct(&mut hashes);
        }
        *colours = next;
        let before = distinct.len();
        distinct.clear();
        distinct.extend(colours.iter().copied());
        if distinct.len() == before || distinct.len() == colours.len() {
            return true;
        }
    }
    false
}

#[inline]
fn sum_of_distinct(hashes: &mut Vec<u64>) -> u64 {
    if hashes.len() > 16 {
        hashes.sort_unstable();
        hashes.dedup();
        return hashes.iter().fold(0, |sum, &hash| sum.wrapping_add(hash));
    }
    let firsts = hashes.iter().enumerate().filter(|&(place, hash)| !hashes[..place].contains(hash));
    firsts.fold(0, |sum, (_, &hash)| sum.wrapping_add(hash))
}

#[inline]
fn fold(a: u64, b: u64) -> u64 {
    let product = u128::from(a) * u128::from(b);
    product as u64 ^ (product >> 64) as u64
}

#[inline]
fn scramble(word: u64, seed: u64) -> u64 {
    fold(fold(word ^ 0x243f_6a88_85a3_08d3, 0x9e37_79b9_7f4a_7c15) ^ seed, 0xd1b5_4a32_d192_ed03)
}

#[derive(Clone, Copy)]
struct Vertex {
    change: u64,
    block: u32,
    /// Its index in [`Refinement::order`].
    place: u32,
}

/// An arrow, as its target sees it.
#[derive(Clone, Copy)]
struct Incoming {
    label: u64,
    source: u32,
    tally: u32,
}

/// In place of a tally, for an arrow known to be the only one of its source and label into its block.
const ALONE: u32 = u32::MAX;

/// How many arrows of one source and label lead into one block.
#[derive(Clone, Copy)]
struct Tally {
    count: u32,
    /// The block to which one of them last moved, or 0.
    moved_to: u32,
    /// The tally for that block.
    successor: u32,
}

/// A block, a change and a vertex, which sort in that order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key(u128);

impl Key {
    fn block(self) -> u32 {
        (self.0 >> 96) as u32
    }

    fn change(self) -> u64 {
        (self.0 >> 32) as u64
    }

    fn vertex(self) -> u32 {
        self.0 as u32
    }
}

#[derive(Default)]
struct Tallies {
    all: Vec<Tally>,
    free: Vec<u32>,
}

impl Tallies {
    fn add(&mut self, count: u32) -> u32 {
        let tally = Tally { count, moved_to: 0, successor: 0 };
        if let Some(index) = self.free.pop() {
            self.all[index as usize] = tally;
            return index;
        }
        self.all.push(tally);
        self.all.len() as u32 - 1
    }

    /// Recounts an arrow whose target has moved. Says if it is the first into the new block, and the last out of the old.
    #[inline]
    fn shift(&mut self, arrow: &mut Incoming, to: u32) -> (bool, bool) {
        if arrow.tally == ALONE {
            return (true, true);
        }
        let mut old = self.all[arrow.tally as usize];
        let (first, last) = (old.moved_to != to, old.count == 1);
        if first {
            (old.moved_to, old.successor) = (to, if last { ALONE } else { self.add(1) });
        } else {
            self.all[old.successor as usize].count += 1;
        }
        old.count -= 1;
        self.all[arrow.tally as usize] = old;
        if last {
            self.free.push(arrow.tally);
        }
        arrow.tally = old.successor;
        (first, last)
    }
}

struct Refinement {
    seed: u64,
    vertices: Vec<Vertex>,
    /// The vertices, block by block.
    order: Vec<u32>,
    blocks: Vec<Range<u32>>,
    /// Where the arrows into each vertex begin.
    starts: Vec<u32>,
    incoming: Vec<Incoming>,
    tallies: Tallies,
    /// The vertices that have a change.
    touched: Vec<u32>,
}

impl Refinement {
    /// One block, whose vertices have their colours and labels as changes.
    fn new(colours: &[u64], arrows: &[Arrow], seed: u64) -> Self {
        let count = colours.len() as u32;
        let vertex = |(place, &colour)| Vertex { change: scramble(colour, seed), block: 0, place };
        let mut vertices: Vec<Vertex> = (0..).zip(colours).map(vertex).collect();
        let mut starts = vec![0; colours.len() + 1];
        arrows.iter().for_each(|arrow| starts[arrow.target as usize] += 1);
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);

        let mut incoming = vec![Incoming { label: 0, source: 0, tally: 0 }; arrows.len()];
        let mut tallies = Tallies::default();
        for run in arrows.chunk_by(|a, b| (a.source, a.label) == (b.source, b.label)) {
            let (source, label) = (run[0].source, scramble(run[0].label, !seed));
            let tally = if run.len() == 1 { ALONE } else { tallies.add(run.len() as u32) };
            let change = &mut vertices[source as usize].change;
            *change = change.wrapping_add(label);
            for arrow in run {
                starts[arrow.target as usize] -= 1;
                incoming[starts[arrow.target as usize] as usize] = Incoming { label, source, tally };
            }
        }
        let order: Vec<u32> = (0..count).collect();
        let blocks = std::iter::once(0..count).collect();
        Refinement { seed, vertices, touched: order.clone(), order, blocks, starts, incoming, tallies }
    }

    fn take_changes(&mut self, keys: &mut Vec<Key>) {
        keys.clear();
        for number in self.touched.drain(..) {
            let vertex = &mut self.vertices[number as usize];
            let change = std::mem::take(&mut vertex.change);
            if change != 0 && self.blocks[vertex.block as usize].len() > 1 {
                keys.push(Key(u128::from(vertex.block) << 96 | u128::from(change) << 32 | u128::from(number)));
            }
        }
        keys.sort_unstable();
    }

    /// Splits one block by the sorted changes of its vertices, and records each move from block to block.
    fn split(&mut self, keys: &[Key], moves: &mut Vec<(u32, u32)>) {
        let block = keys[0].block();
        let Range { start, mut end } = self.blocks[block as usize];
        let parts = || keys.chunk_by(|a, b| a.change() == b.change());
        let unchanged = (end - start) as usize - keys.len();
        if unchanged == 0 && keys[0].change() == keys[keys.len() - 1].change() {
            return;
        }
        let mut largest = parts().map(<[Key]>::len).max().filter(|&size| size >= unchanged).or(Some(unchanged));
        let mut assign = |this: &mut Self, range: Range<u32>| {
            if largest.take_if(|size| *size == range.len()).is_some() {
                this.blocks[block as usize] = range;
            } else if !range.is_empty() {
                moves.push((block, this.add_block(range)));
            }
        };
        for part in parts() {
            for key in part {
                end -= 1;
                self.put(key.vertex(), end);
            }
            assign(self, end..end + part.len() as u32);
        }
        assign(self, start..end);
    }

    #[inline]
    fn put(&mut self, vertex: u32, place: u32) {
        let (from, other) = (self.vertices[vertex as usize].place, self.order[place as usize]);
        self.order.swap(from as usize, place as usize);
        self.vertices[other as usize].place = from;
        self.vertices[vertex as usize].place = place;
    }

    fn add_block(&mut self, range: Range<u32>) -> u32 {
        let block = self.blocks.len() as u32;
        range.clone().for_each(|place| self.vertices[self.order[place as usize] as usize].block = block);
        self.blocks.push(range);
        block
    }

    /// Adds to the changes of all vertices with an arrow into the block `to`, which was part of `from`.
    fn tell_sources(&mut self, from: u32, to: u32) {
        let (lost, gained) = (scramble(from.into(), self.seed), scramble(to.into(), self.seed));
        for place in self.blocks[to as usize].clone() {
            let target = self.order[place as usize] as usize;
            for arrow in &mut self.incoming[self.starts[target] as usize..self.starts[target + 1] as usize] {
                let (first, last) = self.tallies.shift(arrow, to);
                let change = &mut self.vertices[arrow.source as usize].change;
                if *change == 0 {
                    self.touched.push(arrow.source);
                }
                let gain = if first { fold(arrow.label, gained) } else { 0 };
                let loss = if last { fold(arrow.label, lost) } else { 0 };
                *change = change.wrapping_add(gain).wrapping_sub(loss);
            }
        }
    }
}
