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

use super::indexes::Indexes;
use super::{Answer, Command, SubscriptionId};
use crate::eval::{Data, Environment};
use crate::operators::{Feed, Inputs, Rows, each, render};
use crate::profile::Recorder;
use crate::{Limits, Plan, Settings};

/// A time, a subscription, an edge of its result, and the change.
type Changes = Rc<RefCell<Vec<(u64, SubscriptionId, [u64; 3], i64)>>>;

struct Subscription {
    plan: Arc<Plan>,
    dataflow: usize,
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
    subscriptions: BTreeMap<SubscriptionId, Subscription>,
    changes: Changes,
}

impl<'w> LiveWorker<'w> {
    pub fn new(worker: &'w mut Worker, data: Arc<Data>, settings: Settings) -> Self {
        LiveWorker {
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
            Command::Subscribe { id, plan, graph, stopped } => {
                self.share(&plan, &graph);
                let recorder = self.settings.profile.then(|| Recorder::start(self.worker, &plan));
                self.subscribe(id, plan, stopped, recorder.as_ref());
                let answer = self.settle(1);
                Answer { profile: recorder.map(|recorder| recorder.finish(self.worker)), ..answer }
            }
            Command::Unsubscribe(id) => {
                self.unsubscribe(id);
                Answer::default()
            }
            Command::Apply(revisions) => {
                self.indexes.apply(self.worker, &revisions, self.time);
                self.settle(revisions.len() as u64)
            }
        }
    }

    /// Provides the shared arrangements that a new plan reads.
    fn share(&mut self, plan: &Plan, graph: &Graph) {
        let unlimited =
            Rc::new(Environment::new(Arc::clone(&self.data), self.worker, Limits::default(), Arc::default()));
        plan.indexes().for_each(|index| self.indexes.provide(self.worker, index, graph, self.time, &unlimited));
        let plans = self.subscriptions.values().map(|subscription| &*subscription.plan).chain([plan]);
        self.indexes.reseed(self.worker, plans.flat_map(|plan| &plan.seeds).copied().collect(), graph);
    }

    fn subscribe(
        &mut self,
        id: SubscriptionId,
        plan: Arc<Plan>,
        stopped: Arc<AtomicBool>,
        recorder: Option<&Rc<Recorder>>,
    ) {
        plan.constants.iter().for_each(|&label| self.data.labels.hold(label));
        let environment = Rc::new(Environment::new(Arc::clone(&self.data), self.worker, self.settings.limits, stopped));
        let (dataflow, mut unit, probe) =
            (self.worker.next_dataflow_index(), Feed::new_with_builder(), ProbeHandle::new());
        let changes = Rc::clone(&self.changes);
        self.worker.dataflow(|scope| {
            let shared = &|index| self.indexes.trace(index);
            let inputs = Inputs {
                plan: &plan,
                replicated: false,
                start: self.time,
                shared,
                environment: &environment,
                recorder,
            };
            let result = render(unit.to_stream(scope), inputs).rows(plan.result);
            let report = move |rows: Rows<u64>| {
                changes
                    .borrow_mut()
                    .extend(rows.iter().map(|(row, &time, change)| (time, id, [row[0], row[1], row[2]], change)));
                Rows::<u64>::default()
            };
            each(result, "Result", report).probe_with(&probe);
        });
        unit.advance_to(self.time);
        if self.worker.index() == 0 {
            unit.send_batch(&mut Rows::unit(self.time));
        }
        self.subscriptions.insert(id, Subscription { plan, dataflow, probe, environment });
    }

    fn unsubscribe(&mut self, id: SubscriptionId) {
        if let Some(Subscription { plan, dataflow, .. }) = self.subscriptions.remove(&id) {
            plan.constants.iter().for_each(|&label| self.data.labels.release(label));
            self.worker.drop_dataflow(dataflow);
            let used = self.subscriptions.values().flat_map(|subscription| subscription.plan.indexes()).collect();
            self.indexes.retain(self.worker, used);
        }
    }

    /// Closes the next `times`, and works until every dataflow has passed them.
    fn settle(&mut self, times: u64) -> Answer {
        let first = self.time;
        self.time += times;
        self.indexes.advance_to(self.time);
        self.subscriptions.values().for_each(|subscription| subscription.environment.begin());
        while self.indexes.is_behind(self.time)
            || self.subscriptions.values().any(|subscription| subscription.probe.less_than(&self.time))
        {
            self.worker.step_or_park(None);
        }
        self.indexes.compact(self.time);

        let offset = |time: u64| time.saturating_sub(first) as usize;
        let mut answer = Answer::default();
        answer
            .changes
            .extend(self.changes.take().into_iter().map(|(time, id, edge, change)| ((offset(time), id, edge), change)));
        for (&id, subscription) in &self.subscriptions {
            let faults = subscription.environment.faults.take().into_iter();
            answer.faults.extend(faults.map(|(time, fault, change)| (offset(time), id, fault, change)));
        }
        answer
    }
}
