//! An all-gather, by which the workers agree on the subscriptions to wake: those that any of them names.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use timely::dataflow::operators::Operator;
use timely::worker::Worker;

use super::SubscriptionId;
use crate::operators::{Feed, Rows, to_all};
use crate::workers::work_while;

pub(super) struct AllGather {
    feed: Feed,
    heard: Rc<RefCell<Heard>>,
}

#[derive(Default)]
struct Heard {
    /// A quick worker may be one round ahead, so each name has the number of its round.
    names: BTreeSet<(u64, SubscriptionId)>,
    /// The first round to which not all have contributed.
    open: u64,
}

impl AllGather {
    pub fn new(worker: &mut Worker) -> AllGather {
        let (mut feed, heard) = (Feed::new_with_builder(), Rc::<RefCell<Heard>>::default());
        let listener = Rc::clone(&heard);
        worker.dataflow(|scope| {
            feed.to_stream(scope).sink(to_all(), "AllGather", move |(input, frontier)| {
                let Heard { names, open } = &mut *listener.borrow_mut();
                input.for_each(|_, rows: &mut Rows<u64>| {
                    names.extend(rows.iter().map(|(row, &round, _)| (round, SubscriptionId(row[0]))));
                });
                *open = frontier.frontier().first().copied().unwrap_or(u64::MAX);
            });
        });
        AllGather { feed, heard }
    }

    /// Gives this worker's names, and waits for those of the others.
    pub fn gather(&mut self, worker: &mut Worker, own: Vec<SubscriptionId>) -> Vec<SubscriptionId> {
        let (round, mut rows) = (*self.feed.time(), Rows::default());
        own.into_iter().for_each(|id| rows.push(&[id.0], round, 1));
        self.feed.send_batch(&mut rows);
        self.feed.advance_to(round + 1);
        work_while(worker, |_| self.heard.borrow().open <= round);
        self.heard.borrow_mut().names.extract_if(.., |name| name.0 == round).map(|name| name.1).collect()
    }
}
