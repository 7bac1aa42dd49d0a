//! What one worker does for each command.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use hyperset_model::Graph;
use timely::dataflow::ProbeHandle;
use timely::dataflow::operators::Probe;
use timely::worker::Worker;

use super::all_gather::AllGather;
use super::indexes::Indexes;
use super::{Answer, Command, SubscriptionId};
use crate::eval::{Data, Environment};
use crate::operators::{Feed, Import, Inputs, Rows, each, render};
use crate::plan::Index;
use crate::profile::Recorder;
use crate::workers::work_while;
use crate::{Plan, Settings};

/// A time, a subscription, an edge of its result, and the change.
type Changes = Rc<RefCell<Vec<(u64, SubscriptionId, [u64; 3], i64)>>>;

struct Subscription {
    plan: Arc<Plan>,
    dataflow: usize,
    imports: Vec<(Index, Import)>,
    probe: ProbeHandle<u64>,
    environment: Rc<Environment>,
}

pub(super) struct LiveWorker<'w> {
    worker: &'w mut Worker,
    data: Arc<Data>,
    settings: Settings,
    /// The first time that is not yet closed.
    time: u64,
    indexes: Indexes,
    all_gather: AllGather,
    subscriptions: BTreeMap<SubscriptionId, Subscription>,
    changes: Changes,
}

impl<'w> LiveWorker<'w> {
    pub fn new(worker: &'w mut Worker, data: Arc<Data>, settings: Settings) -> Self {
        LiveWorker {
            all_gather: AllGather::new(worker),
            worker,
            data,
            settings,
            time: 0,
            indexes: <_>::default(),
            subscriptions: <_>::default(),
            changes: <_>::default(),
        }
    }

    pub fn obey(&mut self, command: Command) -> Answer {
        match command {
            Command::Subscribe { id, plan, graph, stopped, names } => {
                self.share(&plan, &graph);
                self.indexes.rename(self.worker, &names, self.time);
                let recorder = self.settings.profile.then(|| Recorder::start(self.worker, &plan));
                self.subscribe(id, plan, stopped, recorder.as_ref());
                let answer = self.settle(1, Some(id));
                Answer {
                    profile: recorder
                        .map(|recorder| recorder.finish(self.worker, &self.subscriptions[&id].environment)),
                    ..answer
                }
            }
            Command::Unsubscribe(id) => {
                self.unsubscribe(id);
                Answer::default()
            }
            Command::Apply { revisions, names } => {
                self.indexes.rename(self.worker, &names, self.time);
                self.indexes.apply(self.worker, &revisions, self.time);
                self.settle(revisions.len() as u64, None)
            }
        }
    }

    /// Provides the shared arrangements that a new plan reads.
    fn share(&mut self, plan: &Plan, graph: &Graph) {
        let unlimited = Rc::new(Environment::new(Arc::clone(&self.data), self.worker, None, Arc::default()));
        plan.indexes().for_each(|index| self.indexes.provide(self.worker, index, graph, self.time, &unlimited));
        let plans = self.subscriptions.values().map(|subscription| &*subscription.plan).chain([plan]);
        self.indexes.reseed(self.worker, plans.flat_map(|plan| &plan.seeds).copied().collect(), graph, self.time);
    }

    fn subscribe(
        &mut self,
        id: SubscriptionId,
        plan: Arc<Plan>,
        stopped: Arc<AtomicBool>,
        recorder: Option<&Rc<Recorder>>,
    ) {
        plan.constants.iter().for_each(|&label| self.data.labels.hold(label));
        let environment =
            Rc::new(Environment::new(Arc::clone(&self.data), self.worker, Some(self.settings.limits), stopped));
        let (dataflow, mut unit, probe) =
            (self.worker.next_dataflow_index(), Feed::new_with_builder(), ProbeHandle::new());
        let changes = Rc::clone(&self.changes);
        let imports = self.worker.dataflow(|scope| {
            let shared = &|index| self.indexes.export(index);
            let inputs = Inputs {
                plan: &plan,
                replicated: false,
                start: self.time,
                shared,
                environment: &environment,
                recorder,
            };
            let mut rendered = render(unit.to_stream(scope), inputs);
            let report = move |rows: Rows<u64>| {
                changes
                    .borrow_mut()
                    .extend(rows.iter().map(|(row, &time, change)| (time, id, [row[0], row[1], row[2]], change)));
                Rows::<u64>::default()
            };
            each(rendered.rows(plan.result), "Result", report).probe_with(&probe);
            rendered.finish(&probe)
        });
        unit.advance_to(self.time);
        if self.worker.index() == 0 {
            unit.send_batch(&mut Rows::unit(self.time));
        }
        self.subscriptions.insert(id, Subscription { plan, dataflow, imports, probe, environment });
    }

    fn unsubscribe(&mut self, id: SubscriptionId) {
        if let Some(Subscription { plan, dataflow, .. }) = self.subscriptions.remove(&id) {
            plan.constants.iter().for_each(|&label| self.data.labels.release(label));
            self.worker.drop_dataflow(dataflow);
            let used = self.subscriptions.values().flat_map(|subscription| subscription.plan.indexes()).collect();
            self.indexes.retain(self.worker, used);
        }
    }

    /// The subscriptions that the new batches concern on any worker, and the `new` one.
    fn concerned(&mut self, new: Option<SubscriptionId>) -> Vec<SubscriptionId> {
        let is_alone = self.worker.peers() == 1;
        // To agree about a single one would cost more than its sleep saves.
        if !is_alone && self.subscriptions.len() == 1 {
            return self.subscriptions.keys().copied().collect();
        }
        let all = self.subscriptions.iter();
        let own = all.filter(|(id, it)| Some(**id) == new || self.indexes.concern(&it.imports)).map(|(id, _)| *id);
        if is_alone { own.collect() } else { self.all_gather.gather(self.worker, own.collect()) }
    }

    /// Closes the next `count` times, and works until the dataflows that they concern have passed them.
    fn settle(&mut self, count: u64, new: Option<SubscriptionId>) -> Answer {
        let times = self.time..self.time + count;
        self.time = times.end;
        self.indexes.publish(self.worker, &times);
        let awake = self.concerned(new);
        for id in &awake {
            let Some(subscription) = self.subscriptions.get_mut(id) else { continue };
            subscription.environment.begin();
            self.indexes.deliver(&mut subscription.imports, &times);
        }
        for id in &awake {
            work_while(self.worker, |_| self.subscriptions[id].probe.less_than(&self.time));
        }
        self.indexes.compact(self.worker, self.time);

        let offset = |time: u64| time.saturating_sub(times.start) as usize;
        let mut answer = Answer::default();
        answer
            .changes
            .extend(self.changes.take().into_iter().map(|(time, id, edge, change)| ((offset(time), id, edge), change)));
        for id in awake {
            let faults = self.subscriptions[&id].environment.faults.take().into_iter();
            answer.faults.extend(faults.map(|(time, fault, change)| (offset(time), id, fault, change)));
        }
        answer
    }
}
