//! Differential dataflow's join, on arrangements of rows.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use differential_dataflow::operators::arrange::Arranged;
use differential_dataflow::operators::cursor::join::CursorTactic;
use differential_dataflow::operators::join::{Fresh, JoinTactic, join_with_tactic};
use differential_dataflow::trace::{BatchCursor, Cursor, Navigable, TraceReader};
use timely::dataflow::Stream;

use super::arrange::{Arrangement, Batches, Change};
use super::rows::{Rows, RowsBuilder, unpack};
use super::time::Time;
use crate::eval::{Machine, same};

/// Joins an arrangement of this scope with another, which may have entered it. With `swapped`, that other is the
/// left one.
pub(crate) fn join<'s, T, Other>(
    local: Arrangement<'s, T>,
    other: Arranged<'s, Other>,
    swapped: bool,
    key: usize,
    mut machine: Machine,
) -> Stream<'s, T, Rows<T>>
where
    T: Time,
    Other: TraceReader<Time = T, Batch: Navigable> + 'static,
    BatchCursor<Other>: for<'a> Cursor<Key<'a> = &'a u64, Val<'a> = &'a [u64], Time = T, Diff = Change>,
{
    let before = key.saturating_sub(1);
    let logic =
        move |&packed: &u64, a: &[u64], b: &[u64], time: T, x: &Change, y: &Change, out: &mut RowsBuilder<T>| {
            let (left, right) = if swapped { (b, a) } else { (a, b) };
            if !same(&left[..before], right) {
                return;
            }
            if key > 0 {
                machine.load(0, &left[..before]);
                machine.load(before, &[unpack(packed, &left[..before])]);
            }
            machine.load(key, &left[before..]);
            machine.load(key + left.len() - before, &right[before..]);
            out.open.run(&mut machine, &time, (x * y).0);
            if machine.is_stopped() {
                resume_unwind(Box::new(Stop));
            }
        };
    let tactic = CursorTactic::<<Batches<T> as TraceReader>::Batch, Other::Batch, _, RowsBuilder<T>>::new(logic);
    join_with_tactic(local, other, "Join", Stoppable(tactic))
}

/// Unwinds out of the pairs of one key, which the join offers no other way to leave.
struct Stop;

struct Stoppable<Tactic>(Tactic);

impl<T, A, B, C: 'static, Tactic: JoinTactic<T, A, B, C>> JoinTactic<T, A, B, C> for Stoppable<Tactic> {
    fn prep(&mut self, first: Vec<A>, second: Vec<B>, fresh: Fresh, meet: T) -> Box<dyn Iterator<Item = C>> {
        let mut work = self.0.prep(first, second, fresh, meet);
        let next = move || match catch_unwind(AssertUnwindSafe(|| work.next())) {
            Ok(container) => container,
            Err(cause) if cause.is::<Stop>() => None,
            Err(cause) => resume_unwind(cause),
        };
        Box::new(std::iter::from_fn(next).fuse())
    }
}
