//! Subscriptions that run on threads of their own, which the database sends its changes and never waits for.

use std::io;
use std::sync::Arc;

use hyperset_dataflow::Plan;
use hyperset_model::Labels;

use super::Outbox;
use super::lane::{Control, Lane, Member, Message, Observer, Shared};
use crate::oracle::{Later, Oracle, Verdicts};
use crate::subscription::Follower;
use crate::{Database, Detached, Evaluation, Follow, Query, Result, Unfolded};

/// Names a subscription in the [`Lanes`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    number: u64,
    reads_classes: bool,
}

/// The plan of a subscription, which holds the labels that it needs.
pub struct Standing {
    pub(super) plan: Arc<Plan>,
    query: Query,
    reads_classes: bool,
    labels: Arc<Labels>,
}

impl Drop for Standing {
    fn drop(&mut self) {
        self.plan.constant_labels().for_each(|label| self.labels.release(label));
    }
}

impl Evaluation {
    /// Plans the query as a subscription, whose lines `expand` named sets or not.
    pub fn standing(self, expand: bool) -> Result<Standing> {
        let (plan, labels) = (self.planner().live(Follow { expand, keep: true })?.1, Arc::clone(self.names().labels()));
        plan.constant_labels().for_each(|label| labels.hold(label));
        Ok(Standing {
            reads_classes: plan.reads_classes(self.planner().graph),
            plan,
            query: self.planner().query.clone(),
            labels,
        })
    }
}

/// The database's end of the lanes.
///
/// Subscriptions start in one of two shared lanes. Those that compare stored sets have the second, since no limit
/// bounds the upkeep of their classes. One that takes more than a [`slice`](super::slice) moves to a lane of its own.
pub struct Lanes {
    shared: Arc<Shared>,
    /// Each with the number of its subscriptions.
    lanes: [Option<(Lane, usize)>; 2],
    controls: foldhash::HashMap<Key, Arc<Control>>,
    count: u64,
}

impl Lanes {
    /// Lanes for a database. A lane that is about to be slow calls `give_way` on its thread. When a subscription moves,
    /// `wants_graph` is called, and must see to it that [`supply_graph`](Self::supply_graph) is.
    pub fn new(database: &mut Database, give_way: fn(), wants_graph: impl Fn(Key) + Send + Sync + 'static) -> Lanes {
        database.subscriptions.outbox = Some(Outbox::default());
        let (names, settings) = (database.store.names().clone(), database.live_settings());
        let shared = Shared { names, settings, give_way, wants_graph: Box::new(wants_graph) }.into();
        Lanes { shared, lanes: [None, None], controls: <_>::default(), count: 0 }
    }

    /// Sends the lanes all that has changed in the database.
    pub fn dispatch(&self, database: &mut Database) -> Result<()> {
        database.catch_up()?;
        if let Some(steps) = database.subscriptions.outbox.as_mut().and_then(Outbox::take) {
            self.lanes.iter().flatten().for_each(|(lane, _)| lane.send(Message::Steps(Arc::clone(&steps))));
        }
        Ok(())
    }

    fn send(&self, key: Key, message: Message) {
        if let Some((lane, _)) = &self.lanes[usize::from(key.reads_classes)] {
            lane.send(message);
        }
    }

    /// Counts one more member of a shared lane, which starts with its first.
    fn enter(&mut self, reads_classes: bool) -> Result<&Lane> {
        let failed = |error: io::Error| hyperset_dataflow::Error::Workers(error.to_string());
        let (lane, members) = match &mut self.lanes[usize::from(reads_classes)] {
            Some(lane) => lane,
            none => none.insert((Lane::shared(&self.shared).map_err(failed)?, 0)),
        };
        *members += 1;
        Ok(lane)
    }

    /// Starts to keep the classes of all data, for [`ask`](Self::ask). Subscriptions that compare sets share them.
    pub fn start_oracle(&mut self, database: &mut Database) -> Result<()> {
        database.store.record_changes();
        self.dispatch(database)?;
        let table = Arc::clone(&database.subscriptions.oracle.insert(Oracle::new(&database.store)).table);
        self.enter(true)?.send(Message::Oracle(table, Arc::clone(database.store.graph())));
        Ok(())
    }

    /// Asks the Oracle whether pairs of sets are equal now. The names are written as in updates.
    pub fn ask(&self, database: &mut Database, questions: &[[String; 2]], later: Option<Later>) -> Result<Verdicts> {
        let (verdicts, open) = database.ask(questions)?;
        self.dispatch(database)?;
        if let (Some(pairs), Some(later), [_, Some((lane, _))]) = (open, later, &self.lanes) {
            lane.send(Message::Questions(pairs, later));
        }
        Ok(verdicts)
    }

    /// Starts a subscription at the present revision. `observer` is given its key.
    pub fn start<O: Observer + 'static>(
        &mut self,
        database: &mut Database,
        standing: Standing,
        observer: impl FnOnce(Key) -> O,
    ) -> Result<Key> {
        self.dispatch(database)?;
        self.count += 1;
        let key = Key { number: self.count, reads_classes: standing.reads_classes };
        self.enter(key.reads_classes)?;
        let control = Arc::clone(self.controls.entry(key).or_default());
        let (follower, observer) = (Follower::new(&standing.query, true), Box::new(observer(key)));
        let member = Member { key, standing, follower, observer, control, has_started: false };
        self.send(key, Message::Start(member.into(), Arc::clone(database.store.graph())));
        Ok(key)
    }

    /// Ends a subscription, if it still runs. Its observer is dropped.
    pub fn remove(&mut self, key: Key) {
        let Some(control) = self.controls.remove(&key) else { return };
        control.cancel();
        self.send(key, Message::Remove(key));
        // A lane with no subscription would keep a copy of the data for nothing.
        self.lanes[usize::from(key.reads_classes)].take_if(|(_, members)| {
            *members -= 1;
            *members == 0
        });
    }

    /// Gives a subscription that is moving the data to start from.
    pub fn supply_graph(&self, database: &mut Database, key: Key) -> Result<()> {
        self.dispatch(database)?;
        self.send(key, Message::Graph(key, Arc::clone(database.store.graph())));
        Ok(())
    }

    fn visit(&self, database: &mut Database, key: Key, visit: impl FnOnce(&Follower) + Send + 'static) -> Result<()> {
        self.dispatch(database)?;
        self.send(key, Message::Visit(key, Box::new(visit)));
        Ok(())
    }

    /// Calls `then` once a subscription has reached the present revision. If it ends before, `then` is dropped.
    pub fn await_revision(
        &self,
        database: &mut Database,
        key: Key,
        then: impl FnOnce() + Send + 'static,
    ) -> Result<()> {
        self.visit(database, key, |_| then())
    }

    /// The same, with its result.
    pub fn await_result(
        &self,
        database: &mut Database,
        (key, query): (Key, &Query),
        then: impl FnOnce(Detached) + Send + 'static,
    ) -> Result<()> {
        let result = database.detach(query);
        self.visit(database, key, |follower| then(result.with_edges(follower.edges().collect())))
    }

    /// The same, with a way to the edges that its lines add up to.
    pub fn await_edges(
        &self,
        database: &mut Database,
        key: Key,
        then: impl FnOnce(&dyn Fn() -> Unfolded) + Send + 'static,
    ) -> Result<()> {
        let (names, revision, reader) = (self.shared.names.clone(), database.revision, Arc::clone(&database.readers));
        let unfolded = move |it: &Follower| Unfolded {
            names: names.clone(),
            edges: it.edges().collect(),
            truth: it.truth(),
            warning: it.warning(),
            revision,
            _reader: Arc::clone(&reader),
        };
        self.visit(database, key, move |follower| then(&|| unfolded(follower)))
    }
}
