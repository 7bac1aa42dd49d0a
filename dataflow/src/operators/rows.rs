//! The container that operators pass: rows of any width in one array, so that one compiled dataflow serves every plan
//! and no row is allocated.

use std::io::Write;

use serde::{Deserialize, Serialize};
use timely::bytes::arc::Bytes;
use timely::communication::Push;
use timely::container::{Accountable, ContainerBuilder};
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::progress::Stamp;

use super::time::Time;
use crate::eval::{Machine, Words, shuffle};

/// The rows after which a container is sent on.
pub(crate) const CHUNK: usize = 4096;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Rows<T> {
    pub words: Words,
    /// When each row changes, and by how much. Changes add up modulo 2⁶⁴. The last entry holds for all further rows,
    /// so rows that change alike share one.
    changes: Vec<(T, i64)>,
}

impl<T> Default for Rows<T> {
    fn default() -> Self {
        Rows { words: Words::default(), changes: Vec::new() }
    }
}

impl<T: Time> Rows<T> {
    /// Each row once, at the earliest time.
    pub fn from_words(words: Words) -> Self {
        Rows { changes: vec![(T::minimum(), 1)], words }
    }

    /// The one row without columns.
    pub fn unit(time: T) -> Self {
        let mut rows = Rows::default();
        rows.push(&[], time, 1);
        rows
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.words.len()
    }

    /// Adds all rows of another.
    #[inline]
    pub fn extend(&mut self, other: &Rows<T>) {
        other.iter().for_each(|(row, time, change)| self.push(row, time.clone(), change));
    }

    pub fn clear(&mut self) {
        self.words.clear();
        self.changes.clear();
    }

    #[inline]
    pub fn push(&mut self, row: &[u64], time: T, change: i64) {
        self.push_from(row.iter().copied(), time, change);
    }

    #[inline]
    pub fn push_from(&mut self, row: impl Iterator<Item = u64>, time: T, change: i64) {
        self.set_next(self.len(), &time, change);
        self.words.push_from(row);
    }

    /// Says how the row at `index` changes, which is the first that has not been told.
    #[inline]
    fn set_next(&mut self, index: usize, time: &T, change: i64) {
        if !self.changes.last().is_some_and(|last| last.0 == *time && last.1 == change) {
            self.spell_out(index);
            self.changes.push((time.clone(), change));
        }
    }

    /// Gives each of the first `rows` rows an entry of its own.
    #[inline]
    fn spell_out(&mut self, rows: usize) {
        if let Some(last) = self.changes.last().filter(|_| self.changes.len() != rows) {
            self.changes.resize(rows, last.clone());
        }
    }

    #[inline]
    pub fn change(&self, index: usize) -> &(T, i64) {
        &self.changes[index.min(self.changes.len() - 1)]
    }

    /// Makes a row change by more.
    #[inline]
    pub fn add(&mut self, index: usize, change: i64) {
        self.spell_out(self.len());
        self.changes[index].1 = self.changes[index].1.wrapping_add(change);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u64], &T, i64)> {
        (0..self.len()).map(|index| (self.words.row(index), &self.change(index).0, self.change(index).1))
    }

    /// Adds what a machine makes of the row that it has loaded.
    #[inline]
    pub fn run(&mut self, machine: &mut Machine, time: &T, change: i64) {
        let first = self.len();
        for (index, weight) in (first..).zip(machine.run(&mut self.words, time.revision(), change)) {
            self.set_next(index, time, change.wrapping_mul(*weight));
        }
    }

    pub fn retimed<U>(self, time: impl Fn(T) -> U) -> Rows<U> {
        Rows { words: self.words, changes: self.changes.into_iter().map(|(old, change)| (time(old), change)).collect() }
    }
}

impl<T> Accountable for Rows<T> {
    fn record_count(&self) -> i64 {
        self.words.len() as i64
    }
}

impl<T: Time> ContainerBytes for Rows<T> {
    fn from_bytes(bytes: Bytes) -> Self {
        bincode::deserialize(&bytes).expect("a peer sends whole containers")
    }

    fn length_in_bytes(&self) -> usize {
        (bincode::serialized_size(self).expect("rows have a size") as usize).next_multiple_of(8)
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let mut bytes = bincode::serialize(self).expect("rows can be written");
        bytes.resize(bytes.len().next_multiple_of(8), 0);
        writer.write_all(&bytes).expect("timely gives room for the container");
    }
}

/// Feeds rows into a dataflow.
pub(crate) type Feed = timely::dataflow::InputHandle<u64, RowsBuilder<u64>>;

/// Gathers rows into containers.
pub(crate) struct RowsBuilder<T> {
    pub open: Rows<T>,
    sent: Rows<T>,
}

impl<T> Default for RowsBuilder<T> {
    fn default() -> Self {
        RowsBuilder { open: Rows::default(), sent: Rows::default() }
    }
}

impl<T: Time> RowsBuilder<T> {
    fn take(&mut self, least: usize) -> Option<&mut Rows<T>> {
        (self.open.len() >= least).then(|| {
            self.sent = std::mem::take(&mut self.open);
            &mut self.sent
        })
    }
}

impl<T: Time> ContainerBuilder for RowsBuilder<T> {
    type Container = Rows<T>;

    #[inline]
    fn extract(&mut self) -> Option<&mut Rows<T>> {
        self.take(CHUNK)
    }

    fn finish(&mut self) -> Option<&mut Rows<T>> {
        self.take(1)
    }
}

/// One word for the key columns of a row. With the columns before the last, it gives the last back.
#[inline]
pub(crate) fn pack(key: &[u64]) -> u64 {
    key.split_last().map_or(0, |(last, before)| last.wrapping_add(scatter(before)))
}

#[inline]
pub(crate) fn unpack(packed: u64, before: &[u64]) -> u64 {
    packed.wrapping_sub(scatter(before))
}

#[inline]
fn scatter(words: &[u64]) -> u64 {
    words.iter().fold(0, |hash, &word| shuffle(hash ^ word).wrapping_add(1))
}

/// The worker that a word picks.
#[inline]
pub(crate) fn owner(word: u64, workers: usize) -> usize {
    (((shuffle(word) >> 32) * workers as u64) >> 32) as usize
}

type Choose = Box<dyn Fn(&[u64]) -> u64>;

/// Sends each row to the worker that its word picks, or without one to all workers.
pub(crate) struct Router(Option<Choose>);

pub(crate) type Route = DistributorPact<Box<dyn FnOnce(usize) -> Router>>;

pub(crate) fn route(choose: impl Fn(&[u64]) -> u64 + 'static) -> Route {
    DistributorPact(Box::new(|_| Router(Some(Box::new(choose)))))
}

pub(crate) fn by_key(length: usize) -> Route {
    route(move |row| pack(&row[..length]))
}

pub(crate) fn to_all() -> Route {
    DistributorPact(Box::new(|_| Router(None)))
}

impl<U: Time> Distributor<Rows<U>> for Router {
    fn partition<T: Clone, P: Push<Message<T, Rows<U>>>>(
        &mut self,
        rows: &mut Rows<U>,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        let shares = |choose: &Choose| {
            let mut shares = vec![Rows::default(); pushers.len()];
            shares.iter_mut().for_each(|share| share.words.reserve_share(&rows.words, pushers.len()));
            rows.iter().for_each(|(row, time, change)| {
                shares[owner(choose(row), pushers.len())].push(row, time.clone(), change)
            });
            shares
        };
        let mut shares = self.0.as_ref().map(shares).unwrap_or_else(|| vec![std::mem::take(rows); pushers.len()]);
        for (share, pusher) in shares.iter_mut().zip(pushers).filter(|(share, _)| share.len() > 0) {
            Message::push_at(share, stamp.clone(), pusher);
        }
    }

    fn flush<T: Clone, P: Push<Message<T, Rows<U>>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}
