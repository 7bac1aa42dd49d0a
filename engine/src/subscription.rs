//! Queries whose results are kept up to date.
//!
//! The workers start with the first subscription, and from then on get every change to the store, in order.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hyperset_dataflow::{Error as RunError, Live, Report, SubscriptionId};
use hyperset_model::{Change, Edge, Kind, Node};
use hyperset_wdb::{Names, Store};

use crate::demand::Demand;
use crate::oracle::Oracle;
use crate::serving::Outbox;
use crate::{Answer, Database, Edges, Line, Query, Result, Revision};

/// How a subscription follows its result. More may be added, so fill in the rest with `..Follow::default()`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Follow {
    /// Whether its lines also have the edges of the named stored sets under the result.
    pub expand: bool,
    /// Whether to keep a copy of the result, for [`Database::current`].
    pub keep: bool,
}

/// A reader of one query's changes. It is to be shown every revision, in order.
#[derive(Debug)]
pub struct Subscription {
    id: SubscriptionId,
    /// The last value of a boolean query.
    truth: Option<bool>,
}

impl Subscription {
    /// What [`Revision::take_lines`] calls it.
    #[doc(hidden)]
    pub fn id(&self) -> SubscriptionId {
        self.id
    }

    /// Takes this subscription's line out of a revision. If the result stayed the same, the line says so.
    pub fn line(&mut self, revision: &mut Revision) -> Line {
        let mut line = revision.lines.remove(&self.id).unwrap_or_else(|| match (revision.number(), self.truth) {
            (revision, Some(value)) => Line::Value { revision, value, warning: None },
            (revision, None) => {
                Line::Changes { revision, insert: Edges::default(), delete: Edges::default(), warning: None }
            }
        });
        if let Line::Changes { warning, .. } | Line::Value { warning, .. } = &mut line {
            *warning = warning.take().or_else(|| revision.warning().map(String::from));
        }
        self.note(&line);
        line
    }

    fn note(&mut self, line: &Line) {
        if let Line::Value { value, .. } = line {
            self.truth = Some(*value);
        }
    }
}

/// What the changes of several revisions come to.
pub(crate) fn net(changes: &mut [Change]) -> impl Iterator<Item = Change> + Clone {
    changes.sort_unstable();
    // The changes to one edge alternate, so the middle one of an odd number is their sum.
    let runs = changes.chunk_by(|a, b| (a.set, a.edge) == (b.set, b.edge));
    runs.filter(|run| run.len() % 2 == 1).map(|run| run[run.len() / 2])
}

/// What is known of a subscription's result.
#[derive(Default)]
pub(crate) struct Follower {
    is_boolean: bool,
    /// The query, if the result is kept.
    query: Option<Query>,
    /// The result's edges as of the last line. Those of a boolean query are always kept.
    kept: Option<BTreeSet<(Node, Edge)>>,
    /// What the workers have reported since.
    unreported: Vec<Change>,
    warning: Option<String>,
    stopped: Option<RunError>,
    /// Why a file that the query needs is missing from its result.
    unfetched: Option<String>,
}

impl Follower {
    pub fn new(query: &Query, keep: bool) -> Follower {
        let (is_boolean, kept) = (query.is_boolean(), (keep || query.is_boolean()).then(BTreeSet::new));
        Follower { is_boolean, query: kept.is_some().then(|| query.clone()), kept, ..Follower::default() }
    }

    /// Takes the first result of a dataflow. If that follows another, the next line tells of any difference.
    pub fn start(&mut self, Report { changes, fault, .. }: Report) {
        (self.unreported, self.warning) = (changes, fault.map(|fault| fault.to_string()));
        self.unreported.extend(self.kept.iter().flatten().map(|&(set, edge)| Change { set, edge, added: false }));
        if !self.kept.as_ref().is_none_or(BTreeSet::is_empty) {
            let differences = net(&mut self.unreported).collect();
            self.unreported = differences;
        }
    }

    pub fn receive(&mut self, Report { mut changes, fault, .. }: Report) {
        self.stopped = self.stopped.take().or_else(|| fault.clone().filter(RunError::is_limit));
        changes.append(&mut self.unreported);
        (self.unreported, self.warning) = (changes, fault.map(|fault| fault.to_string()));
    }

    /// The net changes that have been reported since the last call.
    pub fn take_changes(&mut self) -> Vec<Change> {
        let net: Vec<Change> = net(&mut std::mem::take(&mut self.unreported)).collect();
        if let Some(kept) = &mut self.kept {
            net.iter().filter(|it| !it.added).for_each(|it| _ = kept.remove(&(it.set, it.edge)));
            kept.extend(net.iter().filter(|it| it.added).map(|it| (it.set, it.edge)));
        }
        net
    }

    pub fn take_line(&mut self, revision: u64, names: &Names) -> Line {
        let (net, warning) = (self.take_changes(), self.warning());
        let side = |added| net.iter().filter(move |change| change.added == added).map(|it| (it.set, it.edge));
        match self.truth() {
            Some(value) => Line::Value { revision, value, warning },
            None => Line::Changes {
                revision,
                insert: Edges::new(side(true), names),
                delete: Edges::new(side(false), names),
                warning,
            },
        }
    }

    /// Why the result is not to be trusted at present.
    pub fn warning(&self) -> Option<String> {
        self.warning.clone().or_else(|| self.unfetched.clone())
    }

    /// The value of a boolean query.
    pub fn truth(&self) -> Option<bool> {
        self.is_boolean.then(|| self.edges().any(|(set, _)| set == Node::RESULT))
    }

    /// The result's edges, if they are kept.
    pub fn edges(&self) -> impl Iterator<Item = (Node, Edge)> + '_ {
        self.kept.iter().flatten().copied()
    }
}

#[derive(Default)]
pub(crate) struct Subscriptions {
    pub live: Option<Live>,
    followers: HashMap<SubscriptionId, Follower>,
    demand: Demand,
    pub oracle: Option<Oracle>,
    /// The changes for subscriptions that run on other threads.
    pub outbox: Option<Outbox>,
    /// Those that have had a report since their last line.
    reported: BTreeSet<SubscriptionId>,
}

impl Subscriptions {
    /// Runs revisions through the workers, all at once, and returns the reports on each.
    pub fn advance(&mut self, revisions: &[Vec<Change>]) -> Result<Vec<Vec<Report>>> {
        self.oracle.iter_mut().for_each(|oracle| oracle.feed(revisions));
        match &mut self.live {
            Some(live) if !revisions.is_empty() => Ok(live.apply(revisions)?),
            _ => Ok(revisions.iter().map(|_| Vec::new()).collect()),
        }
    }

    /// Fetches the files that the subscriptions need after a change to the store, and lets go of the others.
    pub fn refetch(&mut self, store: &mut Store) {
        if let Some(outcome) = self.demand.meet(store) {
            let unfetched = outcome.err().map(|error| format!("the result is incomplete: {error}"));
            self.followers.values_mut().for_each(|follower| follower.unfetched.clone_from(&unfetched));
            self.reported.extend(self.followers.keys().filter(|_| unfetched.is_some()));
        }
    }

    pub fn receive(&mut self, reports: Vec<Report>) {
        for report in reports {
            if let Some(follower) = self.followers.get_mut(&report.subscription) {
                self.reported.insert(report.subscription);
                follower.receive(report);
            }
        }
    }

    /// The lines of the subscriptions that have something to tell.
    pub fn take_lines(&mut self, revision: u64, store: &Store) -> HashMap<SubscriptionId, Line> {
        let line = |id| Some((id, self.followers.get_mut(&id)?.take_line(revision, store.names())));
        std::mem::take(&mut self.reported).into_iter().filter_map(line).collect()
    }
}

impl Database {
    /// Starts to follow a query. The line has its whole result at the present revision.
    pub fn subscribe(&mut self, query: &Query, follow: Follow) -> Result<(Subscription, Line)> {
        self.fetch(query, follow.expand)?;
        let (_, plan) = self.plan_live(query, follow)?;
        self.store.record_changes();
        self.catch_up()?;

        let settings = self.live_settings();
        let live = self.subscriptions.live.get_or_insert_with(|| Live::start(self.store.labels().clone(), &settings));
        let first = live.subscribe_until(plan, self.store.graph(), <_>::default())?;
        let (id, mut follower) = (first.subscription, Follower::new(query, follow.keep));
        follower.start(first);
        let line = follower.take_line(self.revision, self.store.names());
        self.subscriptions.followers.insert(id, follower);
        self.subscriptions.demand.add(id, query, follow.expand);
        let mut subscription = Subscription { id, truth: None };
        subscription.note(&line);
        Ok((subscription, line))
    }

    /// Passes on the changes that came with files which were opened since the last revision. What they change for
    /// subscriptions is told with the next one.
    pub(crate) fn catch_up(&mut self) -> Result<()> {
        let loaded = self.store.take_changes();
        self.pass_on(loaded)
    }

    /// Passes on changes that are no revision.
    pub(crate) fn pass_on(&mut self, loaded: Vec<Change>) -> Result<()> {
        self.subscriptions
            .outbox
            .iter_mut()
            .filter(|_| !loaded.is_empty())
            .for_each(|it| it.push(None, loaded.clone()));
        for reports in self.subscriptions.advance((!loaded.is_empty()).then_some(loaded).as_slice())? {
            self.subscriptions.receive(reports);
        }
        Ok(())
    }

    /// Stops following a query, and frees its dataflow.
    pub fn unsubscribe(&mut self, subscription: Subscription) {
        self.subscriptions.demand.remove(subscription.id);
        if let (Some(live), Some(_)) =
            (&mut self.subscriptions.live, self.subscriptions.followers.remove(&subscription.id))
        {
            live.unsubscribe(subscription.id);
        }
    }

    /// The [limit](Self::serve_within) that a subscription has passed, if any. Its last line says so, and it has no more.
    pub fn why_stopped(&self, subscription: &Subscription) -> Option<RunError> {
        self.subscriptions.followers.get(&subscription.id)?.stopped.clone()
    }

    /// Whether a subscription is running, and has no fault at present.
    pub(crate) fn is_whole(&self, subscription: &Subscription) -> bool {
        let follower = self.subscriptions.followers.get(&subscription.id);
        follower.is_some_and(|follower| follower.stopped.is_none() && follower.warning().is_none())
    }

    /// The present result of a subscription that [keeps](Follow::keep) it.
    pub fn current(&self, subscription: &Subscription) -> Option<Answer<'_>> {
        let follower = self.subscriptions.followers.get(&subscription.id)?;
        let built = follower.kept.as_ref()?.iter().copied().filter(|(set, _)| set.kind() == Kind::Built);
        Some(Answer::built(&self.store, built.collect(), follower.query.as_ref()?))
    }
}
