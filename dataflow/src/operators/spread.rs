//! In a cluster: the text of a computed label reaches every process before any row that has the label does.

use std::sync::Arc;

use foldhash::HashMap;
use hyperset_model::{Kind, Label, Labels, Node};
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::{Exchange, Pipeline as Local};
use timely::dataflow::operators::Operator;

use super::rows::{Rows, RowsBuilder};
use super::streams::{Holder, RowStream};
use super::time::Time;

/// The worker that it is for, a text, and how many more rows have it.
type Text = (u64, String, i64);

/// Each long label in the rows that could have been computed, which is to say a number, with the row's change.
fn numbers<T: Time>(rows: &Rows<T>, labels: &Labels) -> impl Iterator<Item = (Label, i64)> {
    let is_number = |text: &str| text.starts_with(|first: char| first.is_ascii_digit() || first == '-');
    let words = rows.iter().flat_map(|(row, _, change)| row.iter().map(move |&word| (Node(word).kind(), change)));
    words.filter_map(move |word| match word {
        (Kind::Atom(label), change) if label.is_long() && labels.with_text(label, is_number) => Some((label, change)),
        _ => None,
    })
}

/// Passes rows on once all workers hold their labels, as [`hold`](super::streams::hold) does on one.
pub(crate) fn spread<'s, T: Time>(rows: RowStream<'s, T>, labels: &Arc<Labels>, in_loop: bool) -> RowStream<'s, T> {
    let (learnt, labels) = (teach(rows.clone(), labels, in_loop), Arc::clone(labels));
    let mut waiting = Vec::new();
    rows.binary_frontier::<_, RowsBuilder<T>, _, _, _, _>(learnt, Local, Local, "Await", move |_, _| {
        move |(input, _), (_, unlearnt), output| {
            input.for_each(|capability, rows| {
                if numbers(rows, &labels).next().is_some() {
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
fn teach<'s, T: Time>(rows: RowStream<'s, T>, labels: &Arc<Labels>, in_loop: bool) -> RowStream<'s, T> {
    let (workers, own, theirs) = (rows.scope().peers() as u64, Arc::clone(labels), Arc::clone(labels));
    let texts = rows.unary::<CapacityContainerBuilder<Vec<Text>>, _, _, _>(Local, "Texts", move |_, _| {
        move |input, output| {
            input.for_each(|capability, rows| {
                let mut uses = HashMap::<Label, i64>::default();
                for (label, change) in numbers(rows, &own) {
                    let sum = uses.entry(label).or_default();
                    *sum = sum.wrapping_add(if in_loop { 1 } else { change });
                }
                let mut session = output.session(&capability);
                for (label, sum) in uses {
                    session.give_iterator((0..workers).map(|worker| (worker, own.text(label), sum)));
                }
            });
        }
    });
    let mut holder = Holder::new(Arc::clone(labels));
    texts.unary::<RowsBuilder<T>, _, _, _>(Exchange::new(|text: &Text| text.0), "Learn", move |_, _| {
        move |input, _| {
            input.for_each(|_, texts| {
                texts.drain(..).for_each(|(_, text, sum)| holder.count(theirs.intern(&text), sum))
            });
        }
    })
}
