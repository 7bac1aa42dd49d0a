//! Subscriptions: dataflows that are added to and dropped from running workers, and follow the revisions.
//!
//! Each call gives every worker the same command and waits until all of them have seen its times pass, so nobody
//! sees half a revision. The shared indexes go first, and only the subscriptions that their changes concern follow.

mod all_gather;
mod crews;
mod indexes;
mod remote;
mod stateful;
mod worker;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use differential_dataflow::consolidation::consolidate;
use hyperset_model::{Change, Edge, Graph, Label, Labels, Node};
use hyperset_translate::rules::Seed;
use serde::{Deserialize, Serialize};

use self::crews::Crews;
pub use self::remote::assist;
use crate::eval::Fault;
use crate::{Cluster, Error, Limits, Plan, Profile, Settings};

impl Plan {
    /// Whether on some data it compares more than atoms, and so reads classes, whose upkeep no limit bounds.
    pub fn reads_classes(&self, graph: &Graph) -> bool {
        self.seeds.iter().any(|seed| match *seed {
            Seed::Node(_) => true,
            Seed::Label(label) => {
                graph.sets().flat_map(|set| graph.labelled(set, label)).any(|it| it.member.index().is_some())
            }
        })
    }

    /// The labels that it needs for as long as it is in use.
    pub fn constant_labels(&self) -> impl Iterator<Item = Label> + '_ {
        self.constants.iter().copied()
    }
}

/// Names a subscription.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct SubscriptionId(u64);

/// What one revision did to one subscription.
#[derive(Debug)]
pub struct Report {
    /// Whose it is.
    pub subscription: SubscriptionId,
    /// The edges that the result gained and lost, in order.
    pub changes: Vec<Change>,
    /// Why the result is not to be trusted at this revision. After a [limit](Error::is_limit) the subscription is gone.
    pub fault: Option<Error>,
}

#[derive(Clone)]
enum Command {
    Subscribe { id: SubscriptionId, plan: Arc<Plan>, graph: Arc<Graph>, stopped: Arc<AtomicBool>, names: Revisions },
    Unsubscribe(SubscriptionId),
    Apply { revisions: Revisions, names: Revisions },
}

/// The changes of each revision: to the stored edges, or to the `names` of the classes that the stateful operator
/// keeps.
type Revisions = Arc<[Vec<Change>]>;

/// A revision, a subscription, and an edge of its result.
type Event = (usize, SubscriptionId, [u64; 3]);

/// What one worker saw during a command. Times count from the command's first.
#[derive(Default, Serialize, Deserialize)]
struct Answer {
    changes: Vec<(Event, i64)>,
    faults: Vec<(usize, SubscriptionId, Fault, i64)>,
    #[serde(skip)]
    profile: Option<Profile>,
}

/// Running workers.
pub struct Live {
    crews: Crews,
    limits: Limits,
    subscriptions: u64,
    /// How often each fault occurs at present, for the subscriptions that have any.
    faults: BTreeMap<SubscriptionId, BTreeMap<Fault, i64>>,
    /// What the start of a subscription did to the others, which is told with the next revision. It may give a shared
    /// class another representative.
    deferred: Vec<(Event, i64)>,
    profile: Option<Profile>,
}

impl Live {
    /// Starts the workers. They end when this is dropped.
    pub fn start(labels: Arc<Labels>, settings: &Settings) -> Live {
        Live::start_in(None, labels, settings)
    }

    /// The same on process 0 of a cluster, whose other processes [`assist`] with as many workers each.
    pub fn lead(labels: Arc<Labels>, settings: &Settings, cluster: &Arc<Cluster>) -> Live {
        Live::start_in(Some(cluster), labels, settings)
    }

    fn start_in(cluster: Option<&Arc<Cluster>>, labels: Arc<Labels>, settings: &Settings) -> Live {
        let (crews, (faults, deferred)) = (Crews::new(cluster, labels, settings), Default::default());
        Live { crews, limits: settings.limits, subscriptions: 0, faults, deferred, profile: None }
    }

    /// Whether it has workers in other processes.
    pub fn leads(&self) -> bool {
        self.crews.leads()
    }

    /// Sets the limits of each subscription for the calls that follow, in this process.
    pub fn limit(&mut self, limits: Limits) {
        self.limits = limits;
        self.crews.limit(limits);
    }

    /// Adds a plan, and returns its first result.
    /// `graph` is the data after all the revisions so far.
    pub fn subscribe(&mut self, plan: Arc<Plan>, graph: &Arc<Graph>) -> Result<(SubscriptionId, Vec<Change>), Error> {
        let Report { subscription, changes, fault } = self.subscribe_until(plan, graph, Arc::default())?;
        fault.inspect(|_| self.unsubscribe(subscription)).map_or(Ok((subscription, changes)), Err)
    }

    /// The same for one that may start with a value that never settles, and that soon does no more work once `stopped`
    /// is set. Its reports then mean nothing.
    pub fn subscribe_until(
        &mut self,
        plan: Arc<Plan>,
        graph: &Arc<Graph>,
        stopped: Arc<AtomicBool>,
    ) -> Result<Report, Error> {
        self.subscriptions += 1;
        let id = SubscriptionId(self.subscriptions);
        let mut answer =
            self.command(Command::Subscribe { id, plan, graph: Arc::clone(graph), stopped, names: Arc::default() })?;
        self.deferred.extend(answer.changes.extract_if(.., |((_, owner, _), _)| *owner != id));
        let reports = self.reports(answer, 1);
        match reports.into_iter().flatten().find(|report| report.subscription == id) {
            Some(Report { fault: Some(fault), .. }) if !matches!(fault, Error::Unsettled(_)) => {
                self.unsubscribe(id);
                Err(fault)
            }
            report => Ok(report.unwrap_or(Report { subscription: id, changes: Vec::new(), fault: None })),
        }
    }

    /// Drops a subscription's dataflow, and the shared arrangements that only it used.
    pub fn unsubscribe(&mut self, id: SubscriptionId) {
        self.faults.remove(&id);
        self.deferred.retain(|((_, owner, _), _)| *owner != id);
        // Workers that have failed hold no subscription, and the next call says that they have.
        drop(self.command(Command::Unsubscribe(id)));
    }

    /// Takes revisions in together, each at its own time, and reports for each the subscriptions that it changed or
    /// that have a fault. Each revision holds net changes: edges that were absent and come, or were there and go.
    pub fn apply(&mut self, revisions: &[Vec<Change>]) -> Result<Vec<Vec<Report>>, Error> {
        let mut answer = self.command(Command::Apply { revisions: revisions.into(), names: Arc::default() })?;
        if !revisions.is_empty() {
            answer.changes.append(&mut self.deferred);
        }
        let reports = self.reports(answer, revisions.len());
        for report in reports.iter().flatten().filter(|report| report.fault.as_ref().is_some_and(Error::is_limit)) {
            self.unsubscribe(report.subscription);
        }
        Ok(reports)
    }

    /// What the operators did for the first result of the latest subscription, if the settings asked for that.
    pub fn take_profile(&mut self) -> Option<Profile> {
        self.profile.take()
    }

    fn command(&mut self, command: Command) -> Result<Answer, Error> {
        let mut answer = self.crews.obey(command)?;
        self.profile = answer.profile.take().or(self.profile.take());
        Ok(answer)
    }

    /// The reports on each of an answer's revisions.
    fn reports(&mut self, Answer { mut changes, mut faults, .. }: Answer, revisions: usize) -> Vec<Vec<Report>> {
        consolidate(&mut changes);
        faults.sort_unstable();
        let (mut changes, mut faults) = (changes.into_iter().peekable(), faults.into_iter().peekable());
        let report = |revision| {
            let mut changed: BTreeMap<_, Vec<_>> = BTreeMap::new();
            while let Some(((_, id, [set, label, member]), change)) = changes.next_if(|change| change.0.0 == revision) {
                let edge = Edge { label: Label(label), member: Node(member) };
                changed.entry(id).or_default().push(Change { set: Node(set), edge, added: change > 0 });
            }
            while let Some((_, id, fault, change)) = faults.next_if(|fault| fault.0 == revision) {
                *self.faults.entry(id).or_default().entry(fault).or_default() += change;
            }
            self.with_faults(changed)
        };
        (0..revisions).map(report).collect()
    }

    fn with_faults(&mut self, mut changed: BTreeMap<SubscriptionId, Vec<Change>>) -> Vec<Report> {
        self.faults.retain(|&id, faults| {
            faults.retain(|_, count| *count != 0);
            changed.entry(id).or_default();
            !faults.is_empty()
        });
        let report = |(subscription, changes)| {
            let fault = self.faults.get(&subscription).and_then(|faults| Fault::worst(faults, self.limits));
            Report {
                subscription,
                changes: if fault.as_ref().is_some_and(Error::is_limit) { Vec::new() } else { changes },
                fault,
            }
        };
        changed.into_iter().map(report).collect()
    }
}

impl Answer {
    fn merge(mut self, other: Answer) -> Answer {
        self.changes.extend(other.changes);
        self.faults.extend(other.faults);
        other.profile.iter().for_each(|profile| self.profile.get_or_insert_default().add(profile));
        self
    }
}
