//! Commands across a cluster. Process 0 repeats each as an [`Order`], and the others answer for their workers.
//!
//! Every process reads the data and plans the query itself, so an order to subscribe has only digests of the two.
//! Changes go to all processes, with the texts of their long labels.

use std::collections::{BTreeSet, VecDeque};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use differential_dataflow::consolidation::consolidate;
use hyperset_model::{Change, Edge, Graph, Kind, Label, Labels, Node};
use serde::{Deserialize, Serialize};
use siphasher::sip::SipHasher13;

use super::crews::Crew;
use super::{Answer, Command, SubscriptionId};
use crate::eval::Data;
use crate::{Cluster, Error, Plan, Settings};

/// Texts are not swept while there are fewer than this.
const FEW_TEXTS: usize = 1 << 12;

/// The first message from the leader.
#[derive(Serialize, Deserialize)]
struct Start {
    workers: usize,
    secret: (u64, u64),
}

#[derive(Serialize, Deserialize)]
enum Order {
    Subscribe { id: SubscriptionId, data: u64, plan: u64 },
    Unsubscribe(SubscriptionId),
    Apply { revisions: Vec<Vec<([u64; 3], bool)>>, texts: Vec<(u64, String)> },
}

/// What process 0 adds to its own workers.
pub(super) struct Leader {
    cluster: Arc<Cluster>,
    labels: Arc<Labels>,
}

impl Leader {
    pub fn start(cluster: &Arc<Cluster>, data: &Data, settings: &Settings) -> Leader {
        // If the cluster has ended, the first order says so.
        drop(cluster.send(&Start { workers: settings.workers, secret: data.secret }));
        Leader { cluster: Arc::clone(cluster), labels: Arc::clone(&data.labels) }
    }

    /// Has all processes obey a command.
    pub fn command(&self, crew: &mut Crew, command: Command) -> Result<Answer, Error> {
        self.cluster.send(&self.order(&command))?;
        let own = crew.obey(command)?;
        (1..self.cluster.size()).try_fold(own, |all, _| Ok(all.merge(self.cluster.receive()?)))
    }

    fn order(&self, command: &Command) -> Order {
        match command {
            Command::Subscribe { id, plan, graph, .. } => {
                Order::Subscribe { id: *id, data: data_digest(graph), plan: plan_digest(plan) }
            }
            Command::Unsubscribe(id) => Order::Unsubscribe(*id),
            Command::Apply { revisions, .. } => {
                let words = |it: &Change| ([it.set.0, it.edge.label.0, it.edge.member.0], it.added);
                let new: BTreeSet<_> = edges(revisions, true).flat_map(long_labels).collect();
                Order::Apply {
                    revisions: revisions.iter().map(|changes| changes.iter().map(words).collect()).collect(),
                    texts: new.into_iter().map(|label| (label.0, self.labels.text(label))).collect(),
                }
            }
        }
    }
}

/// Works for process 0 until it leaves. `plans` are those that it will subscribe to, in order, all before its first
/// update. The graph is let go when the last has its share of it.
pub fn assist(
    cluster: &Arc<Cluster>,
    plans: Vec<Arc<Plan>>,
    graph: Arc<Graph>,
    labels: Arc<Labels>,
) -> Result<(), Error> {
    let constants = plans.iter().flat_map(|plan| plan.constants.iter().copied());
    let stored = graph.sets().flat_map(|set| graph.edges(set)).copied().flat_map(long_labels);
    constants.chain(stored).for_each(|label| labels.hold(label));
    let pending = plans.into_iter().map(|plan| (plan, Arc::clone(&graph))).collect();
    drop(graph);
    let Err(error) = Assistant { cluster, pending, kept: labels.count(), labels }.work();
    if cluster.is_done() { Ok(()) } else { Err(error) }
}

/// A process other than 0. It has no store, so it holds each long label once for every edge that has it.
struct Assistant<'c> {
    cluster: &'c Arc<Cluster>,
    pending: VecDeque<(Arc<Plan>, Arc<Graph>)>,
    labels: Arc<Labels>,
    /// How many texts the last sweep left.
    kept: usize,
}

impl Assistant<'_> {
    fn work(mut self) -> Result<std::convert::Infallible, Error> {
        let Start { workers, secret } = self.cluster.receive()?;
        let mut data = Data::new(Arc::clone(&self.labels), Arc::default(), <_>::default());
        data.secret = secret;
        let mut crew = Crew::differential(data, &Settings { workers, ..Settings::default() }, Some(self.cluster));
        loop {
            let command = self.command(self.cluster.receive()?)?;
            let mut answer = crew.obey(command.clone())?;
            // This must come before the answer, after which others may send texts for the next revision.
            if let Command::Apply { revisions, .. } = command {
                self.forget(&revisions);
            }
            consolidate(&mut answer.changes);
            self.cluster.send(&answer)?;
        }
    }

    fn command(&mut self, order: Order) -> Result<Command, Error> {
        let differs = |what| self.cluster.abort(format!("{} has {what} than process 0", self.cluster.own_name()));
        match order {
            Order::Subscribe { id, data, plan: planned } => match self.pending.pop_front() {
                Some((_, graph)) if data_digest(&graph) != data => Err(differs("other data")),
                Some((plan, graph)) if plan_digest(&plan) == planned => {
                    Ok(Command::Subscribe { id, plan, graph, stopped: Arc::default(), names: Arc::default() })
                }
                _ => Err(differs("another plan, so another query, library or build,")),
            },
            Order::Unsubscribe(id) => Ok(Command::Unsubscribe(id)),
            Order::Apply { revisions, texts } => {
                if texts.iter().any(|(label, text)| self.labels.intern(text).0 != *label) {
                    return Err(differs("another word for a label whose hash collides"));
                }
                let change = |&([set, label, member], added): &([u64; 3], bool)| Change {
                    set: Node(set),
                    edge: Edge { label: Label(label), member: Node(member) },
                    added,
                };
                let revisions: Arc<[_]> = revisions.iter().map(|all| all.iter().map(change).collect()).collect();
                edges(&revisions, true).flat_map(long_labels).for_each(|label| self.labels.hold(label));
                Ok(Command::Apply { revisions, names: Arc::default() })
            }
        }
    }

    /// Lets go of the labels of deleted edges, and frees texts when their number has doubled.
    fn forget(&mut self, revisions: &[Vec<Change>]) {
        edges(revisions, false).flat_map(long_labels).for_each(|label| self.labels.release(label));
        if self.labels.count() > FEW_TEXTS.max(2 * self.kept) {
            self.labels.sweep(|_| false);
            self.kept = self.labels.count();
        }
    }
}

/// The edges that revisions add, or take away.
fn edges(revisions: &[Vec<Change>], added: bool) -> impl Iterator<Item = Edge> {
    revisions.iter().flatten().filter(move |change| change.added == added).map(|change| change.edge)
}

fn long_labels(edge: Edge) -> impl Iterator<Item = Label> {
    let atom = if let Kind::Atom(label) = edge.member.kind() { Some(label) } else { None };
    [edge.label].into_iter().chain(atom).filter(|label| label.is_long())
}

fn data_digest(graph: &Graph) -> u64 {
    let mut hasher = SipHasher13::new();
    graph.sets().for_each(|set| (set, graph.edges(set)).hash(&mut hasher));
    hasher.finish()
}

fn plan_digest(plan: &Plan) -> u64 {
    let mut hasher = SipHasher13::new();
    plan.operators.iter().for_each(|planned| (&planned.operator, planned.scope).hash(&mut hasher));
    plan.scopes.iter().for_each(|scope| scope.feedback.hash(&mut hasher));
    (plan.result, &plan.seeds).hash(&mut hasher);
    hasher.finish()
}
