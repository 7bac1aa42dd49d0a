//! The operator that keeps a [`Selection`] up to date, outside all loops.

use std::collections::BTreeMap;
use std::rc::Rc;

use hyperset_translate::rules::Selection;
use timely::dataflow::operators::Operator;

use super::rows::{Rows, RowsBuilder, by_key};
use super::streams::RowStream;
use super::time::Time;
use crate::eval::{self, Environment, RowSet};

/// Each row once, with the sum of its changes, unless that is none.
fn consolidated(changes: &Rows<u64>) -> Rows<u64> {
    let (mut rows, mut sums) = (RowSet::with_capacity(changes.len()), Vec::<i64>::new());
    for (row, _, change) in changes.iter() {
        match rows.insert(row) {
            (_, true) => sums.push(change),
            (number, false) => sums[number] = sums[number].wrapping_add(change),
        }
    }
    let mut net = Rows::default();
    rows.rows.iter().zip(sums).filter(|it| it.1 != 0).for_each(|(row, sum)| net.push(row, 0, sum));
    net
}

/// With `is_final` there is one revision, which only adds rows.
pub(crate) fn select<'s, T: Time>(
    rows: RowStream<'s, T>,
    selection: &Selection,
    is_final: bool,
    environment: Rc<Environment>,
) -> RowStream<'s, T> {
    let group = if let Selection::Top(top) = selection { top.group } else { 0 };
    let mut selector = eval::selector(selection, is_final, Rc::clone(&environment));
    rows.unary_frontier::<RowsBuilder<T>, _, _, _>(by_key(group), "Select", move |capability, _| {
        let (mut capability, mut waiting) = (Some(capability), BTreeMap::<T, Rows<u64>>::new());
        move |(input, frontier), output| {
            input.for_each(|_, rows| match is_final {
                true => {
                    let all = waiting.entry(T::minimum()).or_insert_with(|| Rows::from_words(<_>::default()));
                    super::bulk::keep(&mut all.words, rows, &environment);
                }
                false => rows
                    .iter()
                    .for_each(|(row, time, change)| waiting.entry(time.clone()).or_default().push(row, 0, change)),
            });
            while let Some(first) = waiting.first_entry().filter(|first| !frontier.less_equal(first.key())) {
                let (time, changes) = first.remove_entry();
                let changes = if is_final { changes } else { consolidated(&changes) };
                let mut out = selector.revise(&changes, time.revision()).retimed(|_| time.clone());
                if let Some(capability) = capability.as_ref().filter(|_| out.len() > 0) {
                    output.session_with_builder(capability).give_container(&mut out);
                }
            }
            capability = capability.take().zip(frontier.frontier().first()).map(|(held, time)| held.delayed(time));
        }
    })
}
