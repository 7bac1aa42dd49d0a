//! In a cluster: the text of a computed label reaches every process before any row that has the label does.

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_model::Labels;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::{Exchange, Pipeline as Local};
use timely::dataflow::operators::Operator;

use super::rows::RowsBuilder;
use super::streams::{Holder, RowStream, Use, uses};
use super::time::Time;

/// The worker that it is for, a text, some rounds, and how many more rows have it in those.
type Text = (u64, String, u64, i64);

/// Passes rows on once all workers hold their labels, as [`hold`](super::streams::hold) does on one.
pub(crate) fn spread<'s, T: Time>(
    rows: RowStream<'s, T>,
    labels: &Arc<Labels>,
    columns: Vec<usize>,
) -> RowStream<'s, T> {
    let learnt = teach(rows.clone(), labels, columns.clone());
    let mut waiting = Vec::new();
    rows.binary_frontier::<_, RowsBuilder<T>, _, _, _, _>(learnt, Local, Local, "Await", move |_, _| {
        move |(input, _), (_, unlearnt), output| {
            input.for_each(|capability, rows| {
                if uses(rows, &columns).next().is_some() {
                    waiting.push((capability.retain_stamp(0), std::mem::take(rows)));
                } else {
                    output.session_with_builder(&capability).give_container(rows);
                }
            });
            // Texts under way hold back every time of their stamp, so one time that has passed is proof enough.
            // Waiting for all of them could deadlock a loop.
            let ready = waiting.extract_if(.., |(stamp, _)| stamp.iter().any(|it| !unlearnt.less_equal(it.time())));
            for (stamp, mut rows) in ready {
                output.session_with_builder(&stamp).give_container(&mut rows);
            }
        }
    })
}

/// Sends texts to all workers. Nothing comes out, but the frontier tells which have arrived.
fn teach<'s, T: Time>(rows: RowStream<'s, T>, labels: &Arc<Labels>, columns: Vec<usize>) -> RowStream<'s, T> {
    let (workers, own, theirs) = (rows.scope().peers() as u64, Arc::clone(labels), Arc::clone(labels));
    let texts = rows.unary::<CapacityContainerBuilder<Vec<Text>>, _, _, _>(Local, "Texts", move |_, _| {
        move |input, output| {
            input.for_each(|capability, rows| {
                let mut sums = HashMap::<Use, i64>::default();
                for (used, change) in uses(rows, &columns) {
                    let sum = sums.entry(used).or_default();
                    *sum = sum.wrapping_add(change);
                }
                let mut session = output.session(&capability);
                for ((label, rounds), sum) in sums {
                    session.give_iterator((0..workers).map(|worker| (worker, own.text(label), rounds, sum)));
                }
            });
        }
    });
    let mut holder = Holder::new(labels);
    texts.unary::<RowsBuilder<T>, _, _, _>(Exchange::new(|text: &Text| text.0), "Learn", move |_, _| {
        move |input, _| {
            input.for_each(|_, texts| {
                texts.drain(..).for_each(|(_, text, rounds, sum)| holder.count((theirs.intern(&text), rounds), sum))
            });
        }
    })
}
