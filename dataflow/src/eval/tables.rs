//! Rows side by side in one array, and hash indexes over them.

use std::hash::{BuildHasher, Hasher};
use std::hint::black_box;

use foldhash::fast::RandomState;

use serde::{Deserialize, Serialize};

/// Rows of one width, which the first of them sets.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Words {
    words: Vec<u64>,
    width: usize,
    rows: usize,
}

impl Words {
    pub fn with_room_for(first: &Words, second: &Words) -> Words {
        Words { words: Vec::with_capacity(first.words.len() + second.words.len()), ..Words::default() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.rows
    }

    pub fn bytes(&self) -> usize {
        self.words.len() * size_of::<u64>()
    }

    /// The bytes of the array that it would have to move to, to take so many more rows. Mostly there is none.
    #[inline]
    pub fn growth(&self, rows: usize) -> usize {
        let (needed, capacity) = (self.words.len() + rows * self.width, self.words.capacity());
        if needed > capacity { needed.max(2 * capacity) * size_of::<u64>() } else { 0 }
    }

    #[inline]
    pub fn row(&self, index: usize) -> &[u64] {
        &self.words[index * self.width..][..self.width]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u64]> {
        (0..self.rows).map(|index| self.row(index))
    }

    #[inline]
    pub fn push(&mut self, row: &[u64]) {
        self.push_from(row.iter().copied());
    }

    /// Rows are a few words, which a loop copies faster than a call would.
    #[inline]
    pub fn push_from(&mut self, row: impl Iterator<Item = u64>) {
        let start = self.words.len();
        row.for_each(|word| self.words.push(word));
        self.width = self.words.len() - start;
        self.rows += 1;
    }

    pub fn append(&mut self, other: &mut Words) {
        if self.rows == 0 {
            std::mem::swap(self, other);
        } else {
            self.words.extend_from_slice(&other.words);
            self.rows += other.rows;
        }
        other.clear();
    }

    /// Adds a copy of the rows of another, from `first` on.
    pub fn extend_from(&mut self, other: &Words, first: usize) {
        if first < other.rows {
            self.words.extend_from_slice(&other.words[first * other.width..]);
            (self.width, self.rows) = (other.width, self.rows + other.rows - first);
        }
    }

    /// Makes room for a little more than one of so many equal shares of some rows.
    pub fn reserve_share(&mut self, all: &Words, shares: usize) {
        self.words.reserve(all.words.len() / shares + all.words.len() / 32);
    }

    pub fn shrink_to_fit(&mut self) {
        self.words.shrink_to_fit();
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.rows = 0;
    }
}

/// Compares rows of one width, without a call.
#[inline]
pub(crate) fn same(left: &[u64], right: &[u64]) -> bool {
    left.iter().zip(right).all(|(left, right)| left == right)
}

#[inline]
fn hash(state: &RandomState, row: impl Iterator<Item = u64>) -> u64 {
    let mut hasher = state.build_hasher();
    row.for_each(|word| hasher.write_u64(word));
    hasher.finish()
}

/// How many rows' memory is asked for before the first of them is worked on. The loads then wait side by side.
pub(crate) const BLOCK: usize = 32;
/// A set with no more slots than this is in the cache anyway.
const CACHED_SLOTS: usize = 1 << 14;

/// Distinct rows, numbered in the order that they came.
pub(crate) struct RowSet {
    pub rows: Words,
    /// Zero, or the high half of a row's hash and one more than its number. At least half of them are zero.
    slots: Vec<u64>,
    state: RandomState,
}

impl RowSet {
    pub fn with_capacity(rows: usize) -> RowSet {
        RowSet { rows: Words::default(), slots: vec![0; (2 * rows).max(16).next_power_of_two()], state: <_>::default() }
    }

    /// The distinct rows among some.
    pub fn of(rows: &Words) -> RowSet {
        let mut set = RowSet::with_capacity(rows.len());
        for first in (0..rows.len()).step_by(BLOCK) {
            let block = first..rows.len().min(first + BLOCK);
            block.clone().for_each(|index| set.warm(rows.row(index)));
            block.for_each(|index| _ = set.insert(rows.row(index)));
        }
        set
    }

    #[inline]
    fn tag(&self, row: &[u64]) -> u64 {
        hash(&self.state, row.iter().copied()) >> 32
    }

    /// Fetches the memory that inserting a row will need.
    #[inline]
    pub fn warm(&self, row: &[u64]) {
        black_box(self.slots[self.tag(row) as usize & (self.slots.len() - 1)]);
    }

    /// The same for up to a [`BLOCK`] of rows, many of which it may have already.
    #[inline]
    pub fn warm_all<'r>(&self, rows: impl Iterator<Item = &'r [u64]>) {
        let mut slots = [0; BLOCK];
        slots
            .iter_mut()
            .zip(rows)
            .for_each(|(slot, row)| *slot = self.slots[self.tag(row) as usize & (self.slots.len() - 1)]);
        let first_word = |slot: u64| self.rows.words.get((slot as u32).saturating_sub(1) as usize * self.rows.width);
        black_box(slots.into_iter().filter_map(first_word).fold(0, |all, word| all ^ word));
    }

    /// Adds rows. Those that are new come after all others.
    pub fn extend(&mut self, rows: &Words) {
        // With the width as a constant, hashing and comparing take no loop.
        match rows.width {
            0 => rows.iter().take(1).for_each(|row| _ = self.insert(row)),
            1 => self.extend_by(&rows.words, 1),
            2 => self.extend_by(&rows.words, 2),
            width => self.extend_by(&rows.words, width),
        }
    }

    #[inline(always)]
    fn extend_by(&mut self, words: &[u64], width: usize) {
        for block in words.chunks(BLOCK * width) {
            if self.slots.len() > CACHED_SLOTS {
                self.warm_all(block.chunks_exact(width));
            }
            for row in block.chunks_exact(width) {
                self.insert(row);
            }
        }
    }

    /// The bytes that it may need at once, to take so many more rows.
    pub fn growth(&self, rows: usize) -> usize {
        let slots = 2 * (self.rows.len() + rows);
        self.rows.growth(rows) + if slots > self.slots.len() { 2 * slots * size_of::<u64>() } else { 0 }
    }

    /// At most what a set of these rows takes.
    pub fn bytes_for(rows: &Words) -> usize {
        rows.bytes() + 4 * rows.len() * size_of::<u64>()
    }

    /// The row's number, or the free slot for it.
    #[inline(always)]
    fn look_up(&self, row: &[u64], tag: u64) -> Result<usize, usize> {
        let mask = self.slots.len() - 1;
        let mut place = tag as usize & mask;
        while let slot @ 1.. = self.slots[place] {
            let number = slot as u32 as usize - 1;
            if slot >> 32 == tag && same(self.rows.row(number), row) {
                return Ok(number);
            }
            place = (place + 1) & mask;
        }
        Err(place)
    }

    #[inline]
    pub fn find(&self, row: &[u64]) -> Option<usize> {
        self.look_up(row, self.tag(row)).ok()
    }

    /// The row's number, and whether it is new.
    #[inline(always)]
    pub fn insert(&mut self, row: &[u64]) -> (usize, bool) {
        let tag = self.tag(row);
        let place = match self.look_up(row, tag) {
            Ok(number) => return (number, false),
            Err(place) => place,
        };
        self.rows.push(row);
        self.slots[place] = tag << 32 | self.rows.len() as u64;
        if 2 * self.rows.len() > self.slots.len() {
            self.grow();
        }
        (self.rows.len() - 1, true)
    }

    fn grow(&mut self) {
        let mut slots = vec![0; 2 * self.slots.len()];
        let mask = slots.len() - 1;
        for &slot in self.slots.iter().filter(|&&slot| slot != 0) {
            let mut place = (slot >> 32) as usize & mask;
            while slots[place] != 0 {
                place = (place + 1) & mask;
            }
            slots[place] = slot;
        }
        self.slots = slots;
    }

    /// Empties the set, in time that follows its size and not its largest size ever.
    pub fn clear(&mut self) {
        self.clear_slots();
        self.rows.clear();
    }

    /// The same, and adds its rows to others.
    pub fn move_to(&mut self, others: &mut Words) {
        self.clear_slots();
        others.append(&mut self.rows);
    }

    fn clear_slots(&mut self) {
        self.slots.truncate((4 * self.rows.len()).max(16).next_power_of_two());
        self.slots.fill(0);
    }
}

/// Rows that are looked up by their first columns. Those with one key lie side by side.
pub(crate) struct Table {
    rows: Words,
    /// Zero, or the high half of a key's hash and one more than the number of its first row.
    slots: Vec<u64>,
    state: RandomState,
}

impl Table {
    pub fn new(rows: Words, key: usize) -> Table {
        let (mut keys, mut groups) =
            (RowSet::with_capacity(if key == 0 { 0 } else { rows.len() }), Vec::with_capacity(rows.len()));
        for (index, row) in rows.iter().enumerate() {
            if index.is_multiple_of(BLOCK) {
                (index..rows.len().min(index + BLOCK)).for_each(|ahead| keys.warm(&rows.row(ahead)[..key]));
            }
            groups.push(keys.insert(&row[..key]).0 as u32);
        }
        let RowSet { rows: distinct, mut slots, state } = keys;
        if distinct.len() == rows.len() {
            return Table { rows, slots, state };
        }
        let mut starts = vec![0_u32; distinct.len()];
        groups.iter().for_each(|&group| starts[group as usize] += 1);
        (1..starts.len()).for_each(|group| starts[group] += starts[group - 1]);
        let mut words = vec![0; rows.words.len()];
        for (index, &group) in groups.iter().enumerate().rev() {
            starts[group as usize] -= 1;
            let place = starts[group as usize] as usize * rows.width;
            words[place..].iter_mut().zip(rows.row(index)).for_each(|(to, from)| *to = *from);
        }
        for slot in slots.iter_mut().filter(|slot| **slot != 0) {
            *slot = *slot >> 32 << 32 | u64::from(starts[*slot as u32 as usize - 1] + 1);
        }
        Table { rows: Words { words, ..rows }, slots, state }
    }

    /// The rows that start with the `words` at the places in `key`.
    #[inline]
    pub fn matches(&self, key: &[usize], words: &[u64]) -> impl Iterator<Item = &[u64]> + use<'_> {
        let (tag, mask) = (hash(&self.state, key.iter().map(|&place| words[place])) >> 32, self.slots.len() - 1);
        let (mut place, length) = (tag as usize & mask, key.len());
        let first = loop {
            let slot = self.slots[place];
            let number = (slot as u32 as usize).wrapping_sub(1);
            if slot == 0 {
                break self.rows.len();
            } else if slot >> 32 == tag
                && key.iter().zip(self.rows.row(number)).all(|(&place, &word)| words[place] == word)
            {
                break number;
            }
            place = (place + 1) & mask;
        };
        (first..self.rows.len())
            .map(|index| self.rows.row(index))
            .take_while(move |row| same(&row[..length], self.rows.row(first)))
    }
}
