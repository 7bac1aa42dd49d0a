//! The state of an operator in a [semi-naive loop](super::Loop).

use hyperset_model::Node;

use crate::eval::{RowSet, Words};
use crate::operators::Rows;

/// The end of a list, and the link of a row that is in none.
const END: u32 = u32::MAX;
const UNLISTED: u32 = END - 1;

/// Numbers rows in the order that they come. A row that is one stored node needs no hash, and keeps the data's
/// locality.
struct Numbering {
    /// For each stored node, one more than its number.
    stored: Vec<u32>,
    others: RowSet,
    numbers: Vec<u32>,
    count: u32,
}

impl Numbering {
    fn new(stored_sets: usize) -> Numbering {
        Numbering { stored: vec![0; stored_sets], others: RowSet::with_capacity(0), numbers: Vec::new(), count: 0 }
    }

    #[inline]
    fn place(&self, row: &[u64]) -> Option<usize> {
        let &[only] = row else { return None };
        Node(only).index().map(|index| index as usize).filter(|&index| index < self.stored.len())
    }

    #[inline]
    fn find(&self, row: &[u64]) -> Option<usize> {
        match self.place(row) {
            Some(place) => (self.stored[place] as usize).checked_sub(1),
            None => Some(self.numbers[self.others.find(row)?] as usize),
        }
    }

    /// The row's number, and whether it is new.
    #[inline]
    fn insert(&mut self, row: &[u64]) -> (usize, bool) {
        let known = match self.place(row) {
            Some(place) if self.stored[place] > 0 => Some(self.stored[place] - 1),
            Some(place) => {
                self.stored[place] = self.count + 1;
                None
            }
            None => match self.others.insert(row) {
                (place, false) => Some(self.numbers[place]),
                _ => {
                    self.numbers.push(self.count);
                    None
                }
            },
        };
        self.count += u32::from(known.is_none());
        (known.unwrap_or(self.count - 1) as usize, known.is_none())
    }
}

#[derive(Clone, Copy)]
struct Entry {
    /// The row's multiplicity now, and before this round.
    counts: [i64; 2],
    /// The next row with its key. A row that is gone leaves that list.
    next: u32,
    is_changed: bool,
}

/// Rows with their multiplicities, which are looked up by their first columns.
pub(super) struct Index {
    pub key: usize,
    rows: Words,
    entries: Vec<Entry>,
    /// The rows that have changed in this round.
    pub changed: Vec<u32>,
    /// None, where rows only come, and one that comes twice may be kept twice.
    numbers: Option<Numbering>,
    /// Where rows have more columns than their key: the keys, and the first row with each.
    keys: Option<Numbering>,
    heads: Vec<u32>,
}

impl Index {
    /// With `is_constant`, all rows come in the first round, and are only joined with.
    pub fn new(key: usize, width: usize, is_constant: bool, stored_sets: usize) -> Index {
        let numbering = |columns: usize| Numbering::new(if columns == 1 { stored_sets } else { 0 });
        let keys = (key < width).then(|| numbering(key));
        let numbers = (!is_constant || keys.is_none()).then(|| numbering(width));
        Index {
            key,
            rows: Words::default(),
            entries: Vec::new(),
            changed: Vec::new(),
            numbers,
            keys,
            heads: Vec::new(),
        }
    }

    pub fn add(&mut self, changes: &Rows<u64>) {
        for (row, _, change) in changes.iter() {
            let (number, is_new) =
                self.numbers.as_mut().map_or((self.entries.len(), true), |numbers| numbers.insert(row));
            if is_new {
                self.rows.push(row);
                self.entries.push(Entry { counts: [0, 0], next: UNLISTED, is_changed: false });
            }
            let entry = &mut self.entries[number];
            entry.counts[0] = entry.counts[0].wrapping_add(change);
            if !std::mem::replace(&mut entry.is_changed, true) {
                self.changed.push(number as u32);
            }
            if let Some(keys) = self.keys.as_mut().filter(|_| entry.next == UNLISTED) {
                let (key, is_new) = keys.insert(&row[..self.key]);
                self.heads.extend(is_new.then_some(END));
                entry.next = std::mem::replace(&mut self.heads[key], number as u32);
            }
        }
    }

    /// The bytes that it may need at once, to take so many more rows.
    pub fn growth(&self, rows: usize) -> usize {
        4 * self.rows.growth(rows)
    }

    /// A row, with its multiplicities now and before this round.
    #[inline]
    pub fn row(&self, number: u32) -> (&[u64], [i64; 2]) {
        (self.rows.row(number as usize), self.entries[number as usize].counts)
    }

    /// Each row that has changed.
    pub fn changes(&self) -> impl Iterator<Item = (&[u64], [i64; 2])> {
        self.changed.iter().map(|&number| self.row(number)).filter(|(_, [now, before])| now != before)
    }

    /// Whether it had no row before this round.
    pub fn is_new(&self) -> bool {
        self.changed.len() == self.entries.len() && self.entries.iter().all(|entry| entry.counts[1] == 0)
    }

    /// The rows with a key that are there now, or were before this round.
    #[inline]
    pub fn with_key(&mut self, key: &[u64], found: &mut Vec<u32>) {
        found.clear();
        let Some(keys) = &self.keys else {
            return found
                .extend(self.numbers.as_ref().and_then(|numbers| numbers.find(key)).map(|number| number as u32));
        };
        let Some(key) = keys.find(key) else { return };
        let mut number = self.heads[key];
        while number != END {
            let Entry { counts, next, .. } = self.entries[number as usize];
            if counts != [0, 0] {
                found.push(number);
            } else {
                self.entries[number as usize].next = UNLISTED;
                *found.last().map_or(&mut self.heads[key], |&last| &mut self.entries[last as usize].next) = next;
            }
            number = next;
        }
    }

    #[inline]
    pub fn end_round(&mut self) {
        for number in self.changed.drain(..) {
            let entry = &mut self.entries[number as usize];
            (entry.counts[1], entry.is_changed) = (entry.counts[0], false);
        }
    }
}
