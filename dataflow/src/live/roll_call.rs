//! How the workers agree on the subscriptions to wake: those that any of them names.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;

use timely::dataflow::operators::Operator;
use timely::worker::Worker;

use super::SubscriptionId;
use crate::operators::{Feed, Rows, to_all};
use crate::workers::work_while;

pub(super) struct RollCall {
    feed: Feed,
    heard: Rc<RefCell<Heard>>,
}

#[derive(Default)]
struct Heard {
    /// A quick worker may be one call ahead, so each name has the number of its call.
    names: BTreeSet<(u64, SubscriptionId)>,
    /// The first call that not all have answered.
    open: u64,
}

impl RollCall {
    pub fn new(worker: &mut Worker) -> RollCall {
        let (mut feed, heard) = (Feed::new_with_builder(), Rc::<RefCell<Heard>>::default());
        let listener = Rc::clone(&heard);
        worker.dataflow(|scope| {
            feed.to_stream(scope).sink(to_all(), "RollCall", move |(input, frontier)| {
                let Heard { names, open } = &mut *listener.borrow_mut();
                input.for_each(|_, rows: &mut Rows<u64>| {
                    names.extend(rows.iter().map(|(row, &call, _)| (call, SubscriptionId(row[0]))));
                });
                *open = frontier.frontier().first().copied().unwrap_or(u64::MAX);
            });
        });
        RollCall { feed, heard }
    }

    /// Gives this worker's names, and waits for those of the others.
    pub fn unite(&mut self, worker: &mut Worker, own: Vec<SubscriptionId>) -> Vec<SubscriptionId> {
        let (call, mut rows) = (*self.feed.time(), Rows::default());
        own.into_iter().for_each(|id| rows.push(&[id.0], call, 1));
        self.feed.send_batch(&mut rows);
        self.feed.advance_to(call + 1);
        work_while(worker, |_| self.heard.borrow().open <= call);
        self.heard.borrow_mut().names.extract_if(.., |name| name.0 == call).map(|name| name.1).collect()
    }
}
