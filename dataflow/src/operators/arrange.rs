//! Arrangements of rows, in differential dataflow's own batches and spine.
//!
//! The key of a batch is always one word, [`pack`]ed from the key columns. The value is the row without the last key
//! column, which the two give back. So every arrangement has one type, and comparing keys is comparing words.

use std::num::Wrapping;
use std::rc::Rc;

use differential_dataflow::batcher::{Batcher, Extract};
use differential_dataflow::operators::arrange::Arranged;
use differential_dataflow::operators::arrange::arrangement::arrange_core;
use differential_dataflow::trace::Builder;
use differential_dataflow::trace::implementations::BatchContainer;
use differential_dataflow::trace::implementations::ord_neu::layers::UpdsBuilder;
use differential_dataflow::trace::implementations::ord_neu::val_batch::OrdValStorage;
use differential_dataflow::trace::implementations::ord_neu::{OrdValBatch, Upds, Vals};
use differential_dataflow::trace::implementations::spine_fueled::Spine;
use timely::dataflow::Stream;
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely::progress::Antichain;
use timely::progress::frontier::AntichainRef;

use super::offsets::Offsets;
use super::rows::{Rows, RowsBuilder, by_key, pack, unpack};
use super::time::Time;
use super::trace::{Trace, own};
use crate::eval::{Environment, Row, Words, same};

pub(crate) type Change = Wrapping<i64>;
type Layout<T> = (Vec<u64>, Words, Vec<T>, Vec<Change>, Offsets);
pub(crate) type Batch<T> = OrdValBatch<Layout<T>>;
pub(crate) type Batches<T> = Spine<Rc<Batch<T>>>;
pub(crate) type Arrangement<'s, T> = Arranged<'s, Trace<T>>;

/// How many of the latest rows a new one is merged into. Sums come as a few accumulators in turn.
const MERGE_WINDOW: usize = 2;

impl BatchContainer for Words {
    type Owned = Row;
    type ReadItem<'a> = &'a [u64];

    #[inline]
    fn into_owned<'a>(item: Self::ReadItem<'a>) -> Row {
        Row::from_slice(item)
    }

    #[inline]
    fn push_ref(&mut self, item: &[u64]) {
        self.push(item);
    }

    fn push_own(&mut self, item: &Row) {
        self.push(item);
    }

    fn clear(&mut self) {
        Words::clear(self);
    }

    fn with_capacity(_: usize) -> Self {
        Words::default()
    }

    fn merge_capacity(first: &Self, second: &Self) -> Self {
        Words::with_room_for(first, second)
    }

    fn reborrow<'b, 'a: 'b>(item: Self::ReadItem<'a>) -> Self::ReadItem<'b> {
        item
    }

    #[inline]
    fn index(&self, index: usize) -> &[u64] {
        self.row(index)
    }

    #[inline]
    fn len(&self) -> usize {
        Words::len(self)
    }
}

/// Makes a batch of changes that come in order of key and value.
pub(crate) struct BatchBuilder<T: Time> {
    storage: OrdValStorage<Layout<T>>,
    changes: UpdsBuilder<Vec<T>, Vec<Change>>,
}

impl<T: Time> Default for BatchBuilder<T> {
    fn default() -> Self {
        let storage = OrdValStorage { keys: Vec::new(), vals: Vals::default(), upds: Upds::default() };
        BatchBuilder { storage, changes: UpdsBuilder::default() }
    }
}

impl<T: Time> BatchBuilder<T> {
    #[inline]
    fn add_value(&mut self, value: &[u64], changes: impl Iterator<Item = (T, Change)>) {
        changes.for_each(|(time, change)| self.changes.push(time, change));
        if self.changes.seal(&mut self.storage.upds) {
            self.storage.vals.vals.push(value);
        }
    }

    #[inline]
    fn end_key(&mut self, key: u64) {
        let Vals { offs, vals } = &mut self.storage.vals;
        if offs.index(offs.len() - 1) < vals.len() {
            offs.push_ref(vals.len());
            self.storage.keys.push(key);
        }
    }
}

impl<T: Time> Builder for BatchBuilder<T> {
    /// A key and its changes.
    type Input = (u64, Vec<(Row, T, Change)>);
    type Time = T;
    type Output = Batch<T>;

    fn push(&mut self, (key, changes): &mut Self::Input) {
        for run in changes.chunk_by(|a, b| a.0 == b.0) {
            self.add_value(&run[0].0, run.iter().map(|(_, time, change)| (time.clone(), *change)));
        }
        self.end_key(*key);
    }

    fn done(mut self) -> Option<Batch<T>> {
        self.storage.keys.shrink_to_fit();
        self.storage.vals.vals.shrink_to_fit();
        let updates = self.changes.total();
        (updates > 0).then_some(OrdValBatch { storage: self.storage, updates })
    }
}

/// Holds rows until their times are complete.
struct RowBatcher<T> {
    key: usize,
    waiting: Rows<T>,
    /// The earliest times of the waiting rows.
    lower: Antichain<T>,
    environment: Rc<Environment>,
}

impl<T: Time> Batcher<Rows<T>> for RowBatcher<T> {
    fn insert(&mut self, rows: &mut Rows<T>) {
        let waiting = &mut self.waiting;
        // Sorting them into a batch takes a few times their own room.
        if !self.environment.reserve(3 * waiting.words.growth(rows.len())) {
            return;
        }
        for (row, time, change) in rows.iter() {
            let mut recent = waiting.len().saturating_sub(MERGE_WINDOW)..waiting.len();
            match recent.find(|&index| same(waiting.words.row(index), row) && waiting.change(index).0 == *time) {
                Some(index) => waiting.add(index, change),
                None => waiting.push(row, time.clone(), change),
            }
        }
    }
}

impl<T: Time> Extract for RowBatcher<T> {
    type Time = T;
    type Output = Batch<T>;

    fn extract<'a>(&'a mut self, upper: AntichainRef<'_, T>) -> (Option<Batch<T>>, AntichainRef<'a, T>) {
        let rows = std::mem::take(&mut self.waiting);
        let mut ready = Vec::with_capacity(rows.len());
        self.lower.clear();
        for (index, (row, time, change)) in rows.iter().enumerate().filter(|(_, (_, _, change))| *change != 0) {
            if upper.less_equal(time) {
                self.lower.insert_ref(time);
                self.waiting.push(row, time.clone(), change);
            } else {
                ready.push((pack(&row[..self.key]), index));
            }
        }
        (batch(rows, ready, self.key), self.lower.borrow())
    }
}

/// Sorts `order`, and gives its rows in that order. Gathering them first lets their loads wait side by side.
fn sorted<T: Time>(rows: Rows<T>, order: &mut [(u64, usize)]) -> Rows<T> {
    if order.is_sorted_by_key(|entry| entry.0) {
        return rows;
    }
    order.sort_unstable_by_key(|entry| entry.0);
    let mut sorted = Rows::from_words(Words::with_room_for(&rows.words, &Words::default()));
    for entry in order {
        let (time, change) = rows.change(entry.1);
        sorted.push(rows.words.row(entry.1), time.clone(), *change);
        entry.1 = sorted.len() - 1;
    }
    sorted
}

/// The batch of some of the rows, each given by its packed key and its place.
fn batch<T: Time>(rows: Rows<T>, mut order: Vec<(u64, usize)>, key: usize) -> Option<Batch<T>> {
    let (rows, mut builder, mut value) = (sorted(rows, &mut order), BatchBuilder::default(), Vec::new());
    let row = |entry: &(u64, usize)| rows.words.row(entry.1);
    for group in order.chunk_by_mut(|a, b| a.0 == b.0) {
        // Under one packed key, rows are in the order of their values.
        group.sort_unstable_by(|a, b| row(a).cmp(row(b)));
        for run in group.chunk_by(|a, b| same(row(a), row(b))) {
            value.clear();
            row(&run[0])
                .iter()
                .enumerate()
                .filter(|(column, _)| column + 1 != key)
                .for_each(|(_, &word)| value.push(word));
            builder.add_value(
                &value,
                run.iter().map(|entry| rows.change(entry.1)).map(|(time, change)| (time.clone(), Wrapping(*change))),
            );
        }
        builder.end_key(group[0].0);
    }
    builder.done()
}

pub(crate) fn arrange<'s, T: Time>(
    rows: Stream<'s, T, Rows<T>>,
    key: usize,
    environment: Rc<Environment>,
) -> Arrangement<'s, T> {
    let batcher = |_, _| RowBatcher { key, waiting: Rows::default(), lower: Antichain::new(), environment };
    own(arrange_core(rows, by_key(key), "Arrange", batcher))
}

/// The row of a packed key and a value.
#[inline]
pub(crate) fn restore(packed: u64, value: &[u64], key: usize) -> impl Iterator<Item = u64> {
    let (before, after) = value.split_at(key.saturating_sub(1));
    before.iter().copied().chain((key > 0).then(|| unpack(packed, before))).chain(after.iter().copied())
}

/// The changes of an arrangement as rows again. None is earlier than `start`.
pub(crate) fn rows_of<'s, T: Time>(arrangement: &Arrangement<'s, T>, key: usize, start: T) -> Stream<'s, T, Rows<T>> {
    arrangement.stream.clone().unary::<RowsBuilder<T>, _, _, _>(Pipeline, "Rows", move |_, _| {
        move |input, output| {
            input.for_each(|capability, spans| {
                let mut session = output.session_with_builder(&capability);
                for batch in spans.drain(..).filter_map(|span| span.inner) {
                    let OrdValStorage { keys, vals, upds } = &batch.storage;
                    for (index, &packed) in keys.iter().enumerate() {
                        let (rows, (first, end)) = (&mut session.builder().open, vals.bounds(index));
                        for value in first..end {
                            let (first, end) = upds.bounds(value);
                            for change in first..end {
                                let row = restore(packed, vals.vals.row(value), key);
                                rows.push_from(row, upds.times[change].join(&start), upds.diffs[change].0);
                            }
                        }
                        session.extract_and_send();
                    }
                }
            });
        }
    })
}

/// Reports the size in bytes of each batch that an arrangement makes.
pub(crate) fn measure<T: Time>(arrangement: &Arrangement<'_, T>, report: impl Fn(usize) + 'static) {
    arrangement.stream.clone().sink(Pipeline, "Measure", move |(input, _)| {
        input.for_each(|_, spans| {
            for batch in spans.drain(..).filter_map(|span| span.inner) {
                let OrdValStorage { keys, vals, upds } = &batch.storage;
                let offsets = vals.offs.bytes() + upds.offs.bytes();
                report(
                    size_of_val(&keys[..])
                        + vals.vals.bytes()
                        + offsets
                        + size_of_val(&upds.times[..])
                        + size_of_val(&upds.diffs[..]),
                );
            }
        });
    });
}
