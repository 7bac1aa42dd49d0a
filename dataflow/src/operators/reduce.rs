//! Reducing an arrangement, with a short way for changes that come one after another in time.
//!
//! That is all changes outside loops, and those of a loop's first revision. For the others, differential dataflow
//! has to find out at which further times a key may change.

use std::num::Wrapping;
use std::ops::Range;
use std::rc::Rc;

use differential_dataflow::consolidation::consolidate;
use differential_dataflow::operators::cursor::reduce::CursorTactic;
use differential_dataflow::operators::reduce::{ReduceTactic, reduce_with_tactic};
use differential_dataflow::trace::{Builder, Description, Span};
use timely::progress::Antichain;

use super::arrange::{Arrangement, Batch, BatchBuilder, Batches, Change, restore};
use super::time::Time;
use super::trace::own;
use crate::eval::{self, Environment, Row, same};
use crate::plan::Reducer;

type Values<'b> = [(&'b [u64], Change)];

/// What becomes of the values of one packed key.
#[derive(Clone)]
struct Logic {
    key: usize,
    reducer: Reducer,
    environment: Rc<Environment>,
}

impl Logic {
    /// `values` are in order, and so is what it adds to `out`.
    #[inline]
    fn apply(&self, packed: u64, values: &Values, out: &mut Vec<(Row, Change)>) {
        let before = self.key.saturating_sub(1);
        for group in values.chunk_by(|a, b| same(&a.0[..before], b.0)) {
            let start = &group[0].0[..before];
            let last_words = group.iter().map(|(value, change)| (value.last().copied().unwrap_or(0), change.0));
            let key = || restore(packed, start, self.key).collect();
            if let Some(result) = eval::reduce(self.reducer, key, last_words, &self.environment.data) {
                let mut value = Row::new();
                start.iter().chain(&result).for_each(|&word| value.push(word));
                out.push((value, Wrapping(1)));
            }
        }
    }
}

pub(crate) fn reduce<'s, T: Time>(
    input: Arrangement<'s, T>,
    key: usize,
    reducer: Reducer,
    environment: Rc<Environment>,
) -> Arrangement<'s, T> {
    let logic = Logic { key, reducer, environment };
    let copy = logic.clone();
    let correct = move |&packed: &u64, values: &Values, old: &mut Vec<(Row, Change)>, out: &mut Vec<(Row, Change)>| {
        copy.apply(packed, values, out);
        out.extend(old.drain(..).map(|(value, change)| (value, -change)));
        consolidate(out);
    };
    let push = |input: &mut (u64, Vec<_>), &packed: &u64, changes: &mut Vec<(Row, T, Change)>| {
        input.0 = packed;
        input.1.clear();
        std::mem::swap(&mut input.1, changes);
    };
    let general = CursorTactic::<Rc<Batch<T>>, Rc<Batch<T>>, BatchBuilder<T>, _, _>::new(correct, push);
    let tactic = Tactic { logic, general, is_pending: false, latest: T::minimum() };
    own(reduce_with_tactic::<_, Batches<T>, _>(input, "Reduce", tactic))
}

struct Tactic<T, General> {
    logic: Logic,
    general: General,
    /// Whether `general` has times left to look at.
    is_pending: bool,
    /// No change so far has been later than this.
    latest: T,
}

impl<T: Time, General> Tactic<T, General> {
    /// Notes the times of new batches, and says whether they form a chain that starts after all earlier ones.
    fn follow(&mut self, batches: &[Rc<Batch<T>>]) -> bool {
        let runs = batches.iter().flat_map(|batch| batch.storage.upds.times.chunk_by(|a, b| a == b));
        let mut times: Vec<&T> = runs.map(|run| &run[0]).collect();
        times.sort_unstable();
        let mut is_chain = true;
        for time in times {
            is_chain &= self.latest.less_equal(time);
            self.latest.join_assign(time);
        }
        is_chain
    }

    /// For each changed key and each of its times in turn, how the output differs from that before.
    fn sweep(&self, old: &[Rc<Batch<T>>], new: &[Rc<Batch<T>>]) -> Option<Batch<T>> {
        let [mut old, mut new] = [old, new].map(|all| all.iter().map(|it| Reader(it, 0)).collect::<Vec<_>>());
        let (mut builder, mut output) = (BatchBuilder::default(), (0, Vec::new()));
        let (mut values, mut changes, mut before, mut after) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while let Some(key) = new.iter().filter_map(Reader::key).min() {
            old.iter_mut().for_each(|reader| reader.take(key, |value, _, change| values.push((value, change))));
            new.iter_mut().for_each(|reader| reader.take(key, |value, time, it| changes.push((time, value, it))));
            changes.sort_unstable_by_key(|change| change.0);
            consolidate(&mut values);
            self.logic.apply(key, &values, &mut before);
            for run in changes.chunk_by(|a, b| a.0 == b.0) {
                values.extend(run.iter().map(|&(_, value, change)| (value, change)));
                consolidate(&mut values);
                self.logic.apply(key, &values, &mut after);
                if before != after {
                    output.1.extend(before.iter().map(|(value, one)| (value.clone(), run[0].0.clone(), -one)));
                    output.1.extend(after.iter().map(|(value, one)| (Row::from_slice(value), run[0].0.clone(), *one)));
                }
                before.clear();
                std::mem::swap(&mut before, &mut after);
            }
            output.0 = key;
            output.1.sort_unstable_by(|a, b| a.0.cmp(&b.0));
            builder.push(&mut output);
            output.1.clear();
            values.clear();
            changes.clear();
            before.clear();
        }
        builder.done()
    }
}

impl<T, General> ReduceTactic<T, Rc<Batch<T>>, Rc<Batch<T>>> for Tactic<T, General>
where
    T: Time,
    General: ReduceTactic<T, Rc<Batch<T>>, Rc<Batch<T>>>,
{
    fn retire(
        &mut self,
        old: Vec<Rc<Batch<T>>>,
        outputs: Vec<Rc<Batch<T>>>,
        new: Vec<Rc<Batch<T>>>,
        lower: &Antichain<T>,
        upper: &Antichain<T>,
        held: &Antichain<T>,
    ) -> (Option<Span<T, Rc<Batch<T>>>>, Antichain<T>) {
        if !self.follow(&new) || self.is_pending {
            let (produced, pending) = self.general.retire(old, outputs, new, lower, upper, held);
            self.is_pending = !pending.is_empty();
            return (produced, pending);
        }
        let span = |batch| {
            let description = Description::new(lower.clone(), upper.clone(), Antichain::from_elem(T::minimum()));
            Span::new(description, Some(Rc::new(batch)))
        };
        ((!new.is_empty()).then(|| self.sweep(&old, &new)).flatten().map(span), Antichain::new())
    }
}

/// A batch, and the place of the first key that has not been passed.
struct Reader<'b, T: Time>(&'b Batch<T>, usize);

impl<'b, T: Time> Reader<'b, T> {
    #[inline]
    fn key(&self) -> Option<u64> {
        self.0.storage.keys.get(self.1).copied()
    }

    /// Gives the changes of a key, if the batch has it. Keys are to be asked for in rising order.
    #[inline]
    fn take(&mut self, key: u64, mut each: impl FnMut(&'b [u64], &'b T, Change)) {
        let (storage, range) = (&self.0.storage, |(start, end)| Range { start, end });
        self.1 += gallop(&storage.keys[self.1..], key);
        if self.key() == Some(key) {
            for value in range(storage.vals.bounds(self.1)) {
                for change in range(storage.upds.bounds(value)) {
                    each(storage.vals.vals.row(value), &storage.upds.times[change], storage.upds.diffs[change]);
                }
            }
            self.1 += 1;
        }
    }
}

/// How many of the sorted keys are below `key`, in time that follows the logarithm of the answer.
#[inline]
fn gallop(keys: &[u64], key: u64) -> usize {
    let mut end = 1;
    while keys.get(end - 1).is_some_and(|&found| found < key) {
        end *= 2;
    }
    end / 2 + keys[end / 2..keys.len().min(end - 1)].partition_point(|&found| found < key)
}

#[cfg(test)]
mod tests {
    #[test]
    fn galloping_finds_what_a_binary_search_does() {
        for length in 0..20 {
            let keys: Vec<u64> = (0..length).map(|key| 2 * key + 1).collect();
            for key in 0..=2 * length + 1 {
                assert_eq!(super::gallop(&keys, key), keys.partition_point(|&found| found < key));
            }
        }
    }
}
