//! A relation as the stateful operator keeps it: distinct rows, each with a count of its derivations.
//!
//! During a revision a table knows both its rows as they were and as they are. Its hash indexes are made when they are
//! first searched, and kept from then on.

use std::cell::OnceCell;
use std::hash::{BuildHasher, Hasher};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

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
    primary: OnceCell<HashTable<RowId>>,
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

    #[inline]
    fn hash(&self, words: impl Iterator<Item = u64>) -> u64 {
        let mut hasher = self.state.build_hasher();
        words.for_each(|word| hasher.write_u64(word));
        hasher.finish()
    }

    #[inline]
    fn hash_of(&self, id: RowId) -> u64 {
        self.hash(self.get(id).iter().copied())
    }

    #[inline]
    fn hash_of_key(&self, id: RowId, columns: &[usize]) -> u64 {
        let row = self.get(id);
        self.hash(columns.iter().map(|&column| row[column]))
    }
}

/// The rows by some of their columns: a doubly linked list for each key.
struct Index {
    columns: Vec<usize>,
    /// The first row of each list, and the list's length.
    heads: HashTable<(RowId, u32)>,
    /// The row before each, and the one after it.
    links: Vec<[RowId; 2]>,
    next: OnceCell<Box<Index>>,
}

impl Index {
    #[inline]
    fn insert(&mut self, id: RowId, rows: &Rows) {
        let Index { columns, heads, links, .. } = self;
        if links.len() <= id as usize {
            links.resize(id as usize + 1, [NONE; 2]);
        }
        let row = rows.get(id);
        let has_key = |head: &(RowId, u32)| columns.iter().all(|&column| rows.get(head.0)[column] == row[column]);
        let entry = heads.entry(rows.hash_of_key(id, columns), has_key, |head| rows.hash_of_key(head.0, columns));
        let head = entry.or_insert((NONE, 0)).into_mut();
        links[id as usize] = [NONE, head.0];
        if head.0 != NONE {
            links[head.0 as usize][0] = id;
        }
        *head = (id, head.1 + 1);
    }

    fn remove(&mut self, id: RowId, rows: &Rows) {
        let Index { columns, heads, links, .. } = self;
        let row = rows.get(id);
        let has_key = |head: &(RowId, u32)| columns.iter().all(|&column| rows.get(head.0)[column] == row[column]);
        let Ok(mut head) = heads.find_entry(rows.hash_of_key(id, columns), has_key) else { return };
        let [before, after] = links[id as usize];
        if after != NONE {
            links[after as usize][0] = before;
        }
        *(if before == NONE { &mut head.get_mut().0 } else { &mut links[before as usize][1] }) = after;
        head.get_mut().1 -= 1;
        if head.get().1 == 0 {
            head.remove();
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
    fn primary(&self) -> &HashTable<RowId> {
        self.primary.get_or_init(|| {
            let mut primary = HashTable::with_capacity(self.len());
            let hash = |&id: &RowId| self.rows.hash_of(id);
            self.ids_in_use().for_each(|id| _ = primary.insert_unique(hash(&id), id, hash));
            primary
        })
    }

    /// The number of a row, whichever versions have it.
    #[inline]
    pub fn find(&self, row: &[u64]) -> Option<RowId> {
        if self.flags.is_empty() {
            return None;
        }
        self.primary().find(self.rows.hash(row.iter().copied()), |&id| same(self.row(id), row)).copied()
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
        let has_key = |head: &(RowId, u32)| columns.iter().zip(key).all(|(&at, &word)| self.row(head.0)[at] == word);
        let head = index.heads.find(self.rows.hash(key.iter().copied()), has_key);
        let (next, left) = head.copied().unwrap_or((NONE, 0));
        Matches { links: &index.links, next, left }
    }

    #[cold]
    fn index(&self, columns: &[usize]) -> Box<Index> {
        let (heads, links) = (HashTable::with_capacity(self.len()), vec![[NONE; 2]; self.end()]);
        let mut index = Index { columns: columns.into(), heads, links, next: OnceCell::new() };
        self.ids_in_use().for_each(|id| index.insert(id, &self.rows));
        if index.heads.len() < self.len() / 4 {
            index.heads.shrink_to_fit(|head| self.rows.hash_of_key(head.0, columns));
        }
        Box::new(index)
    }

    /// Counts more derivations of a row, or fewer. That does not yet make it come or go.
    #[inline]
    pub fn add(&mut self, row: &[u64], derivations: i64) -> RowId {
        self.primary();
        let (rows, vacant) = (&self.rows, self.free.last().copied().unwrap_or(self.flags.len() as RowId));
        let primary = self.primary.get_mut().expect("it was just made");
        match primary.entry(rows.hash(row.iter().copied()), |&id| same(rows.get(id), row), |&id| rows.hash_of(id)) {
            Entry::Occupied(found) => {
                let id = *found.get();
                self.add_to(id, derivations);
                id
            }
            Entry::Vacant(place) => {
                place.insert(vacant);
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
        if let Some(Ok(entry)) = self.primary.get_mut().map(|all| all.find_entry(self.rows.hash_of(id), |&it| it == id))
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
