//! Queries whose results are kept up to date.
//!
//! The workers start with the first subscription, and from then on get every change to the store, in order.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hyperset_dataflow::{Error as RunError, Live, Report, SubscriptionId};
use hyperset_model::{Change, Edge, Kind, Node};
use hyperset_wdb::Store;

use crate::demand::Demand;
use crate::oracle::Oracle;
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
        let line = revision.lines.remove(&self.id).unwrap_or_else(|| match (revision.number(), self.truth) {
            (revision, Some(value)) => Line::Value { revision, value, warning: None },
            (revision, None) => {
                Line::Changes { revision, insert: Edges::default(), delete: Edges::default(), warning: None }
            }
        });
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

/// What the database knows of a subscription.
#[derive(Default)]
struct Follower {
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
    fn take_line(&mut self, revision: u64, store: &Store) -> Line {
        let mut changes = std::mem::take(&mut self.unreported);
        let net = net(&mut changes);
        let side = |added| net.clone().filter(move |change| change.added == added).map(|it| (it.set, it.edge));
        if let Some(kept) = &mut self.kept {
            side(false).for_each(|edge| _ = kept.remove(&edge));
            kept.extend(side(true));
        }
        let warning = self.warning.take().or_else(|| self.unfetched.clone());
        self.line(revision, side(true), side(false), warning, store)
    }

    fn line(
        &self,
        revision: u64,
        insert: impl Iterator<Item = (Node, Edge)>,
        delete: impl Iterator<Item = (Node, Edge)>,
        warning: Option<String>,
        store: &Store,
    ) -> Line {
        if self.is_boolean {
            let value = self.kept.iter().flatten().any(|&(set, _)| set == Node::RESULT);
            return Line::Value { revision, value, warning };
        }
        Line::Changes { revision, insert: Edges::new(insert, store), delete: Edges::new(delete, store), warning }
    }
}

#[derive(Default)]
pub(crate) struct Subscriptions {
    pub live: Option<Live>,
    followers: HashMap<SubscriptionId, Follower>,
    demand: Demand,
    pub oracle: Option<Oracle>,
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
        for Report { subscription, mut changes, fault } in reports {
            if let Some(follower) = self.followers.get_mut(&subscription) {
                self.reported.insert(subscription);
                follower.stopped = follower.stopped.take().or_else(|| fault.clone().filter(RunError::is_limit));
                changes.append(&mut follower.unreported);
                (follower.unreported, follower.warning) = (changes, fault.map(|fault| fault.to_string()));
            }
        }
    }

    /// The lines of the subscriptions that have something to tell.
    pub fn take_lines(&mut self, revision: u64, store: &Store) -> HashMap<SubscriptionId, Line> {
        let line = |id| Some((id, self.followers.get_mut(&id)?.take_line(revision, store)));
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
        let (id, unreported) = live.subscribe(plan, self.store.graph())?;
        let (is_boolean, kept) = (query.is_boolean(), (follow.keep || query.is_boolean()).then(BTreeSet::new));
        let mut follower = Follower {
            is_boolean,
            query: kept.is_some().then(|| query.clone()),
            kept,
            unreported,
            ..Follower::default()
        };
        let line = follower.take_line(self.revision, &self.store);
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
    #[doc(hidden)]
    pub fn why_stopped(&self, subscription: &Subscription) -> Option<RunError> {
        self.subscriptions.followers.get(&subscription.id)?.stopped.clone()
    }

    /// The present result of a subscription that [keeps](Follow::keep) it.
    pub fn current(&self, subscription: &Subscription) -> Option<Answer<'_>> {
        let follower = self.subscriptions.followers.get(&subscription.id)?;
        let built = follower.kept.as_ref()?.iter().copied().filter(|(set, _)| set.kind() == Kind::Built);
        Some(Answer::built(&self.store, built.collect(), follower.query.as_ref()?))
    }

    /// The same as one line, from which a new reader can go on with the lines of later revisions.
    #[doc(hidden)]
    pub fn snapshot(&self, subscription: &Subscription) -> Option<Line> {
        let follower = self.subscriptions.followers.get(&subscription.id)?;
        let edges = follower.kept.as_ref()?.iter().copied();
        Some(follower.line(self.revision, edges, std::iter::empty(), None, &self.store))
    }
}
