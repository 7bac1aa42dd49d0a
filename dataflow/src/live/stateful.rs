//! What the worker of the stateful operator does for each command.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;

use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::Probe;
use timely::worker::Worker;

use super::{Answer, Command, Event, SubscriptionId};
use crate::eval::{Data, Environment};
use crate::operators::{Feed, Rows, each};
use crate::stateful::{Host, TICK, stateful};
use crate::workers::work_while;
use crate::{Plan, Settings};

pub(super) struct StatefulWorker<'w> {
    worker: &'w mut Worker,
    data: Arc<Data>,
    settings: Settings,
    host: Rc<RefCell<Host>>,
    plans: BTreeMap<SubscriptionId, Arc<Plan>>,
    feed: Feed,
    probe: ProbeHandle<u64>,
    changes: Rc<RefCell<Vec<(Event, i64)>>>,
}

impl<'w> StatefulWorker<'w> {
    pub fn new(worker: &'w mut Worker, data: Arc<Data>, settings: Settings) -> Self {
        let (host, changes) = (Rc::new(RefCell::new(Host::new(data.secret))), Rc::<RefCell<Vec<_>>>::default());
        let (mut feed, probe, found) = (Feed::new_with_builder(), ProbeHandle::new(), Rc::clone(&changes));
        worker.dataflow(|scope| {
            let report = move |rows: Rows<u64>| {
                let event = |row: &[u64], time: u64| (time as usize, SubscriptionId(row[0]), [row[1], row[2], row[3]]);
                found.borrow_mut().extend(rows.iter().map(|(row, &time, change)| (event(row, time), change)));
                Rows::<u64>::default()
            };
            each(stateful(feed.to_stream(scope), Rc::clone(&host)), "Result", report).probe_with(&probe);
        });
        StatefulWorker { worker, data, settings, host, plans: BTreeMap::new(), feed, probe, changes }
    }

    pub fn obey(&mut self, command: Command) -> Answer {
        let (mut rows, first) = (Rows::default(), *self.feed.time());
        match command {
            Command::Subscribe { id, plan, graph, stopped, .. } => {
                plan.constants.iter().for_each(|&label| self.data.labels.hold(label));
                let environment =
                    Environment::new(Arc::clone(&self.data), self.worker, Some(self.settings.limits), stopped);
                self.host.borrow_mut().subscribe(id.0, plan.circuit(), graph, environment.into());
                self.plans.insert(id, plan);
                rows.push(&TICK, first, 1);
                let answer = self.settle(rows, 1);
                Answer { profile: self.settings.profile.then(|| self.host.borrow().profile(id.0)).flatten(), ..answer }
            }
            Command::Unsubscribe(id) => {
                self.host.borrow_mut().unsubscribe(id.0);
                self.plans
                    .remove(&id)
                    .iter()
                    .flat_map(|plan| &plan.constants)
                    .for_each(|&label| self.data.labels.release(label));
                Answer::default()
            }
            Command::Apply { revisions, .. } => {
                for (changes, time) in revisions.iter().zip(first..) {
                    for change in changes {
                        rows.push(
                            &[change.set.0, change.edge.label.0, change.edge.member.0],
                            time,
                            if change.added { 1 } else { -1 },
                        );
                    }
                }
                self.settle(rows, revisions.len() as u64)
            }
        }
    }

    /// Feeds the rows of the next `count` times, and works until the operator has passed them.
    fn settle(&mut self, mut rows: Rows<u64>, count: u64) -> Answer {
        let first = *self.feed.time();
        self.feed.send_batch(&mut rows);
        self.feed.advance_to(first + count);
        work_while(self.worker, |_| self.probe.less_than(&(first + count)));
        let mut answer = Answer { changes: self.changes.take(), ..Answer::default() };
        answer.changes.iter_mut().for_each(|((time, ..), _)| *time -= first as usize);
        for (id, environment) in self.host.borrow().environments() {
            let faults = environment.faults.take().into_iter();
            answer.faults.extend(
                faults.map(|(time, fault, change)| {
                    (time.saturating_sub(first) as usize, SubscriptionId(id), fault, change)
                }),
            );
        }
        answer
    }
}
