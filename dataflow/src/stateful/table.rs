//! A relation as the stateful operator keeps it: distinct rows, each with a count of its derivations.
//!
//! During a revision a table knows both its rows as they were and as they are. Its hash indexes are made when they are
//! first searched, and kept from then on.

use std::cell::OnceCell;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::{Entry, OccupiedEntry};

use hyperset_model::Node;

use crate::eval::same;

/// The number of a row. It stays the same for as long as the row is there, and is then used again.
pub(crate) type RowId = u32;

/// The state of the data that a look-up is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Version {
    /// After the revision at hand.
    New = 1,
    /// Before it.
    Old = 2,
}

/// Further bits of a row's flags, beside its versions.
const TOUCHED: u8 = 4;
const IN_USE: u8 = 8;

/// How many stored sets in a row have neighbouring places in an index.
const BLOCK: u32 = 16;
const NONE: RowId = RowId::MAX;
/// The lists of one revision keep room for so many rows.
const SPARE_ROWS: usize = 1024;

#[derive(Default)]
pub(crate) struct Table {
    rows: Rows,
    counts: Vec<i64>,
    flags: Vec<u8>,
    free: Vec<RowId>,
    /// The rows that this revision has counted or marked, and those among them that came or went.
    touched: Vec<RowId>,
    changed: Vec<RowId>,
    primary: OnceCell<HashTable<(Tag, RowId)>>,
    /// The first of a linked list, which can grow while the table is being read.
    secondary: OnceCell<Box<Index>>,
}

#[derive(Default)]
struct Rows {
    width: usize,
    words: Vec<u64>,
    state: RandomState,
}

impl Rows {
    #[inline]
    fn get(&self, id: RowId) -> &[u64] {
        &self.words[id as usize * self.width..][..self.width]
    }

    /// Stored sets are mostly met in the order of their numbers. So a block of them is hashed as one, and each has its
    /// place within the block, where the cache has just been.
    #[inline]
    fn tag(&self, words: impl Iterator<Item = u64>) -> Tag {
        let (mut hasher, mut offset, mut places) = (self.state.build_hasher(), 0, 0_u32);
        for word in words {
            let index = Node(word).index();
            hasher.write_u64(index.map_or(word, |index| (index / BLOCK).into()));
            offset += index.unwrap_or(0) % BLOCK;
            places = (places + index.unwrap_or(0) % BLOCK).wrapping_mul(0x9e37_79b9) >> 1;
        }
        // Rows with the same offset still differ in the highest bits, which choose no place in a table of a usual size.
        Tag(((hasher.finish() >> 32) as u32).wrapping_add(offset) ^ (places >> 25 << 26))
    }

    #[inline]
    fn tag_of(&self, id: RowId) -> Tag {
        self.tag(self.get(id).iter().copied())
    }
}

/// The hash of a row or a key. An index keeps it, so that it can grow without reading any row.
#[derive(Clone, Copy, PartialEq)]
struct Tag(u32);

impl Tag {
    /// With its bits at both ends of the word, where a hash table looks for them.
    #[inline]
    fn hash(self) -> u64 {
        u64::from(self.0.wrapping_mul(0x9e37_79b9)) << 32 | u64::from(self.0)
    }
}

/// The rows by some of their columns: a doubly linked list for each key.
struct Index {
    columns: Vec<usize>,
    heads: HashTable<Head>,
    /// The row before each, and the one after it.
    links: Vec<[RowId; 2]>,
    next: OnceCell<Box<Index>>,
}

struct Head {
    tag: Tag,
    first: RowId,
    length: u32,
}

impl Index {
    /// The list for the key of a row.
    #[inline]
    fn entry<'h>(
        heads: &'h mut HashTable<Head>,
        columns: &[usize],
        row: &[u64],
        rows: &Rows,
    ) -> OccupiedEntry<'h, Head> {
        let tag = rows.tag(columns.iter().map(|&column| row[column]));
        let has_key = |head: &Head| head.tag == tag && columns.iter().all(|&at| rows.get(head.first)[at] == row[at]);
        heads.entry(tag.hash(), has_key, |head| head.tag.hash()).or_insert(Head { tag, first: NONE, length: 0 })
    }

    #[inline]
    fn insert(&mut self, id: RowId, rows: &Rows) {
        if self.links.len() <= id as usize {
            self.links.resize(id as usize + 1, [NONE; 2]);
        }
        let head = Index::entry(&mut self.heads, &self.columns, rows.get(id), rows).into_mut();
        self.links[id as usize] = [NONE, head.first];
        if head.first != NONE {
            self.links[head.first as usize][0] = id;
        }
        (head.first, head.length) = (id, head.length + 1);
    }

    fn remove(&mut self, id: RowId, rows: &Rows) {
        let mut entry = Index::entry(&mut self.heads, &self.columns, rows.get(id), rows);
        let (head, [before, after]) = (entry.get_mut(), self.links[id as usize]);
        if after != NONE {
            self.links[after as usize][0] = before;
        }
        *(if before == NONE { &mut head.first } else { &mut self.links[before as usize][1] }) = after;
        head.length -= 1;
        if head.length == 0 {
            entry.remove();
        }
    }
}

/// The rows with one key, of either version.
pub(crate) struct Matches<'t> {
    links: &'t [[RowId; 2]],
    next: RowId,
    left: u32,
}

impl Iterator for Matches<'_> {
    type Item = RowId;

    #[inline]
    fn next(&mut self) -> Option<RowId> {
        self.left = self.left.checked_sub(1)?;
        let id = self.next;
        if self.left > 0 {
            self.next = self.links[id as usize][1];
        }
        Some(id)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left as usize, Some(self.left as usize))
    }
}

impl ExactSizeIterator for Matches<'_> {}

impl Table {
    pub fn new(width: usize) -> Table {
        Table { rows: Rows { width, ..Rows::default() }, ..Table::default() }
    }

    /// How many rows it has in either version.
    pub fn len(&self) -> usize {
        self.flags.len() - self.free.len()
    }

    /// One more than the greatest row number.
    pub fn end(&self) -> usize {
        self.flags.len()
    }

    #[inline]
    pub fn row(&self, id: RowId) -> &[u64] {
        self.rows.get(id)
    }

    #[inline]
    pub fn has(&self, id: RowId, version: Version) -> bool {
        self.flags[id as usize] & version as u8 != 0
    }

    #[inline]
    pub fn count(&self, id: RowId) -> i64 {
        self.counts[id as usize]
    }

    /// The rows of a version.
    pub fn ids(&self, version: Version) -> impl Iterator<Item = RowId> {
        (0..self.flags.len() as RowId).filter(move |&id| self.has(id, version))
    }

    fn ids_in_use(&self) -> impl Iterator<Item = RowId> {
        (0..self.flags.len() as RowId).filter(|&id| self.flags[id as usize] & IN_USE != 0)
    }

    /// The rows that came (1) or went (-1) in this revision, once it is [sealed](Self::seal).
    pub fn changes(&self) -> impl ExactSizeIterator<Item = (RowId, i64)> {
        self.changed.iter().map(|&id| (id, if self.has(id, Version::New) { 1 } else { -1 }))
    }

    #[inline]
    pub fn is_changed(&self) -> bool {
        !self.changed.is_empty()
    }

    #[inline]
    fn primary(&self) -> &HashTable<(Tag, RowId)> {
        self.primary.get_or_init(|| {
            let mut primary = HashTable::with_capacity(self.len());
            for entry in self.ids_in_use().map(|id| (self.rows.tag_of(id), id)) {
                primary.insert_unique(entry.0.hash(), entry, |entry| entry.0.hash());
            }
            primary
        })
    }

    /// The number of a row, whichever versions have it.
    #[inline]
    pub fn find(&self, row: &[u64]) -> Option<RowId> {
        if self.flags.is_empty() {
            return None;
        }
        let tag = self.rows.tag(row.iter().copied());
        self.primary().find(tag.hash(), |entry| entry.0 == tag && same(self.row(entry.1), row)).map(|entry| entry.1)
    }

    #[inline]
    pub fn contains(&self, row: &[u64], version: Version) -> bool {
        self.find(row).is_some_and(|id| self.has(id, version))
    }

    /// The rows that have the words of `key` in these columns.
    #[inline]
    pub fn matches(&self, columns: &[usize], key: &[u64]) -> Matches<'_> {
        if columns.len() == self.rows.width {
            let found = self.find(key);
            return Matches { links: &[], next: found.unwrap_or(NONE), left: found.is_some().into() };
        }
        let mut index = self.secondary.get_or_init(|| self.index(columns));
        while !index.columns.iter().eq(columns) {
            index = index.next.get_or_init(|| self.index(columns));
        }
        let tag = self.rows.tag(key.iter().copied());
        let has_key = |head: &Head| {
            head.tag == tag && columns.iter().zip(key).all(|(&at, &word)| self.row(head.first)[at] == word)
        };
        let (next, left) = index.heads.find(tag.hash(), has_key).map_or((NONE, 0), |head| (head.first, head.length));
        Matches { links: &index.links, next, left }
    }

    #[cold]
    fn index(&self, columns: &[usize]) -> Box<Index> {
        let (heads, links) = (HashTable::new(), vec![[NONE; 2]; self.end()]);
        let mut index = Index { columns: columns.into(), heads, links, next: OnceCell::new() };
        self.ids_in_use().for_each(|id| index.insert(id, &self.rows));
        Box::new(index)
    }

    /// Counts more derivations of a row, or fewer. That does not yet make it come or go.
    #[inline]
    pub fn add(&mut self, row: &[u64], derivations: i64) -> RowId {
        self.primary();
        let (rows, vacant) = (&self.rows, self.free.last().copied().unwrap_or(self.flags.len() as RowId));
        let primary = self.primary.get_mut().expect("it was just made");
        let tag = rows.tag(row.iter().copied());
        match primary.entry(tag.hash(), |entry| entry.0 == tag && same(rows.get(entry.1), row), |entry| entry.0.hash())
        {
            Entry::Occupied(found) => {
                let id = found.get().1;
                self.add_to(id, derivations);
                id
            }
            Entry::Vacant(place) => {
                place.insert((tag, vacant));
                self.allocate(row, derivations)
            }
        }
    }

    /// Adds a row with one derivation, where the caller knows that the table does not have it. That takes no hash.
    #[inline]
    pub fn add_new(&mut self, row: &[u64]) -> RowId {
        if self.primary.get().is_some() { self.add(row, 1) } else { self.allocate(row, 1) }
    }

    #[inline]
    pub fn add_to(&mut self, id: RowId, derivations: i64) {
        self.counts[id as usize] += derivations;
        self.touch(id);
    }

    #[inline]
    fn touch(&mut self, id: RowId) {
        if self.flags[id as usize] & TOUCHED == 0 {
            self.flags[id as usize] |= TOUCHED;
            self.touched.push(id);
        }
    }

    #[inline]
    fn allocate(&mut self, row: &[u64], derivations: i64) -> RowId {
        let id = match self.free.pop() {
            Some(id) => {
                self.rows.words[id as usize * row.len()..][..row.len()].copy_from_slice(row);
                (self.counts[id as usize], self.flags[id as usize]) = (derivations, IN_USE | TOUCHED);
                id
            }
            None => {
                row.iter().for_each(|&word| self.rows.words.push(word));
                self.counts.push(derivations);
                self.flags.push(IN_USE | TOUCHED);
                self.flags.len() as RowId - 1
            }
        };
        self.touched.push(id);
        let mut next = self.secondary.get_mut();
        while let Some(index) = next {
            index.insert(id, &self.rows);
            next = index.next.get_mut();
        }
        id
    }

    /// The bytes that it would ask for to take one more row. Mostly there are none.
    #[inline]
    pub fn growth(&self) -> usize {
        if self.counts.len() < self.counts.capacity() { 0 } else { 2 * self.bytes() }
    }

    /// About how much memory it has.
    pub fn bytes(&self) -> usize {
        let indexes = std::iter::successors(self.secondary.get(), |index| index.next.get());
        let indexes = indexes.map(|index| index.heads.allocation_size() + size_of_val(&index.links[..]));
        let rows = size_of_val(&self.rows.words[..]) + size_of_val(&self.counts[..]) + self.flags.len();
        rows + self.primary.get().map_or(0, HashTable::allocation_size) + indexes.sum::<usize>()
    }

    /// Takes every row out of the new version, and forgets its derivations, so that all can be counted afresh.
    pub fn clear(&mut self) {
        for id in 0..self.flags.len() as RowId {
            if self.flags[id as usize] & IN_USE != 0 {
                self.counts[id as usize] = 0;
                self.mark(id, false);
            }
        }
    }

    /// Puts a row into the new version, or takes it out.
    #[inline]
    pub fn mark(&mut self, id: RowId, is_there: bool) {
        self.touch(id);
        let flags = &mut self.flags[id as usize];
        *flags = *flags & !(Version::New as u8) | (u8::from(is_there) * Version::New as u8);
    }

    /// Ends the counting of a revision: the new version is the rows that have a derivation.
    pub fn seal(&mut self) {
        for place in 0..self.touched.len() {
            let id = self.touched[place];
            let is_there = self.counts[id as usize] > 0;
            self.mark(id, is_there);
            if is_there != self.has(id, Version::Old) {
                self.changed.push(id);
            }
        }
    }

    /// Ends a revision: the new version becomes the old one. A row whose count is zero is freed.
    pub fn commit(&mut self) {
        if self.touched.is_empty() {
            return;
        }
        while let Some(id) = self.touched.pop() {
            let versions = if self.has(id, Version::New) { Version::New as u8 | Version::Old as u8 } else { 0 };
            self.flags[id as usize] = IN_USE | versions;
            if self.counts[id as usize] == 0 {
                self.release(id);
            }
        }
        self.changed.clear();
        self.changed.shrink_to(SPARE_ROWS);
        self.touched.shrink_to(SPARE_ROWS);
    }

    fn release(&mut self, id: RowId) {
        if let Some(Ok(entry)) =
            self.primary.get_mut().map(|all| all.find_entry(self.rows.tag_of(id).hash(), |entry| entry.1 == id))
        {
            entry.remove();
        }
        let mut next = self.secondary.get_mut();
        while let Some(index) = next {
            index.remove(id, &self.rows);
            next = index.next.get_mut();
        }
        self.flags[id as usize] = 0;
        self.free.push(id);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn both_versions_and_every_index_follow_random_changes() {
        let (mut rng, mut table) = (fastrand::Rng::with_seed(1), Table::new(2));
        let mut counts = BTreeMap::<[u64; 2], i64>::new();
        for revision in 0..300 {
            let old = counts.clone();
            for _ in 0..rng.usize(..6) {
                let row = [rng.u64(..4), rng.u64(..4)];
                let change = if counts.contains_key(&row) && rng.u8(..4) > 0 { -1 } else { 1 };
                *counts.entry(row).or_default() += change;
                counts.retain(|_, count| *count > 0);
                table.add(&row, change);
            }
            table.seal();
            let differ = |row: &&[u64; 2]| old.contains_key(*row) != counts.contains_key(*row);
            assert_eq!(table.changes().len(), old.keys().chain(counts.keys()).filter(differ).count());
            // The second index is first asked for when the table has had rows come and go.
            for column in 0..=usize::from(revision > 50) {
                for (version, expected) in [(Version::Old, &old), (Version::New, &counts)] {
                    let ids = table.matches(&[column], &[1]).filter(|&id| table.has(id, version));
                    let mut found: Vec<_> = ids.map(|id| table.row(id)).collect();
                    found.sort();
                    assert_eq!(found, expected.keys().filter(|row| row[column] == 1).collect::<Vec<_>>());
                }
            }
            table.commit();
            assert_eq!(table.len(), counts.len());
        }
    }
}
