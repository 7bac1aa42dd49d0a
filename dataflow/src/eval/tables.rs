//! Rows side by side in one array, and hash indexes over them.

use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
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

/// Distinct rows, numbered in the order that they came.
#[derive(Default)]
pub(crate) struct RowSet {
    pub rows: Words,
    places: HashTable<u32>,
    state: RandomState,
}

impl RowSet {
    /// The row's number, and whether it is new.
    #[inline]
    pub fn insert(&mut self, row: &[u64]) -> (usize, bool) {
        let RowSet { rows, places, state } = self;
        let rehash = |&place: &u32| hash(state, rows.row(place as usize).iter().copied());
        match places.entry(hash(state, row.iter().copied()), |&place| same(rows.row(place as usize), row), rehash) {
            Entry::Occupied(found) => (*found.get() as usize, false),
            Entry::Vacant(free) => {
                free.insert(rows.len() as u32);
                rows.push(row);
                (rows.len() - 1, true)
            }
        }
    }

    /// Makes room for more rows.
    pub fn reserve(&mut self, more: usize) {
        let RowSet { rows, places, state } = self;
        places.reserve(more, |&place| hash(state, rows.row(place as usize).iter().copied()));
    }

    /// Empties the set, in time that follows its size and not its largest size ever.
    pub fn clear(&mut self) {
        if self.places.capacity() > 16 * self.rows.len().max(64) {
            self.places = HashTable::new();
        }
        self.places.clear();
        self.rows.clear();
    }
}

/// Rows that are looked up by their first columns.
pub(crate) struct Table {
    rows: Words,
    /// For each bucket, and then for each row, one more than the number of the next row in the bucket.
    heads: Vec<u32>,
    links: Vec<u32>,
    state: RandomState,
}

impl Table {
    pub fn new(rows: Words, key: usize) -> Table {
        let state = RandomState::default();
        let mut heads = vec![0; (2 * rows.len()).next_power_of_two()];
        let mask = heads.len() - 1;
        let link = |(index, row): (usize, &[u64])| {
            std::mem::replace(&mut heads[hash(&state, row[..key].iter().copied()) as usize & mask], index as u32 + 1)
        };
        let links = rows.iter().enumerate().map(link).collect();
        Table { rows, heads, links, state }
    }

    /// The rows that start with `key`, among a few others.
    #[inline]
    pub fn bucket(&self, key: impl Iterator<Item = u64>) -> Bucket<'_> {
        Bucket { table: self, next: self.heads[hash(&self.state, key) as usize & (self.heads.len() - 1)] }
    }
}

pub(crate) struct Bucket<'t> {
    table: &'t Table,
    next: u32,
}

impl<'t> Iterator for Bucket<'t> {
    type Item = &'t [u64];

    #[inline]
    fn next(&mut self) -> Option<&'t [u64]> {
        let index = self.next.checked_sub(1)? as usize;
        self.next = self.table.links[index];
        Some(self.table.rows.row(index))
    }
}
