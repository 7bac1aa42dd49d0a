//! The threads that run subscriptions: one for the stateful operator, and the workers of the differential dataflows.
//!
//! Each crew starts with its first subscription, and gets revisions only while it has any. A differential plan in one
//! process takes its classes from the stateful operator, which therefore goes first.

use std::collections::BTreeMap;
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};

use hyperset_model::{Change, Edge, Label, Labels, Node};

use super::remote::Leader;
use super::stateful::StatefulWorker;
use super::worker::LiveWorker;
use super::{Answer, Command, Revisions, SubscriptionId};
use crate::eval::Data;
use crate::plan::Index;
use crate::workers::{self, Answers};
use crate::{Cluster, Error, Limits, Plan, Settings};

/// The subscription by which the differential workers learn the names of classes.
const NAMES: SubscriptionId = SubscriptionId(0);

/// Workers of this process that all get the same commands.
pub(super) struct Crew {
    commands: Vec<Sender<Command>>,
    answers: Answers<Answer>,
}

/// Gives each command in turn to a worker, and sends its answer.
type Serve<'s> = dyn FnMut(&mut dyn FnMut(Command) -> Answer) + 's;

impl Crew {
    pub fn differential(mut data: Data, settings: &Settings, cluster: Option<&Arc<Cluster>>) -> Crew {
        data.in_cluster = cluster.is_some();
        let (data, own) = (Arc::new(data), settings.clone());
        Crew::start(settings.workers, cluster, move |timely, serve| {
            let mut worker = LiveWorker::new(timely, Arc::clone(&data), own.clone());
            serve(&mut |command| worker.obey(command));
        })
    }

    fn stateful(data: Data, settings: &Settings) -> Crew {
        let (data, own) = (Arc::new(data), settings.clone());
        Crew::start(1, None, move |timely, serve| {
            let mut worker = StatefulWorker::new(timely, Arc::clone(&data), own.clone());
            serve(&mut |command| worker.obey(command));
        })
    }

    fn start(
        workers: usize,
        cluster: Option<&Arc<Cluster>>,
        work: impl Fn(&mut timely::worker::Worker, &mut Serve) + Send + Sync + 'static,
    ) -> Crew {
        let (commands, receivers): (Vec<_>, Vec<_>) = (0..workers.max(1)).map(|_| channel()).unzip();
        let receivers: Vec<_> = receivers.into_iter().map(Mutex::new).collect();
        let answers = workers::start_in(cluster, workers, move |timely, reply| {
            let Ok(commands) = receivers[timely.index() % receivers.len()].lock() else { return };
            work(timely, &mut |obey| commands.iter().for_each(|command| reply.send(obey(command))));
        });
        Crew { commands, answers }
    }

    pub fn obey(&mut self, command: Command) -> Result<Answer, Error> {
        // A worker that has ended has said why, which is read below.
        self.commands.iter().for_each(|worker| drop(worker.send(command.clone())));
        Ok(self.answers.collect()?.into_iter().reduce(Answer::merge).unwrap_or_default())
    }
}

/// Where a subscription runs.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Home {
    Stateful,
    Differential { reads_names: bool },
}

pub(super) struct Crews {
    stateful: Option<Crew>,
    differential: Option<Crew>,
    leader: Option<Leader>,
    homes: BTreeMap<SubscriptionId, Home>,
    labels: Arc<Labels>,
    settings: Settings,
    limits: Arc<Mutex<Option<Limits>>>,
}

fn data(labels: &Arc<Labels>, limits: &Arc<Mutex<Option<Limits>>>) -> Data {
    let mut data = Data::new(Arc::clone(labels), Arc::default(), <_>::default());
    data.limits = Arc::clone(limits);
    data
}

impl Crews {
    pub fn new(cluster: Option<&Arc<Cluster>>, labels: Arc<Labels>, settings: &Settings) -> Crews {
        let limits = Arc::default();
        let lead = |cluster| {
            let data = data(&labels, &limits);
            (Leader::start(cluster, &data, settings), Crew::differential(data, settings, Some(cluster)))
        };
        let (leader, differential) = cluster.map(lead).unzip();
        Crews {
            stateful: None,
            differential,
            leader,
            homes: BTreeMap::new(),
            labels,
            settings: settings.clone(),
            limits,
        }
    }

    pub fn limit(&self, limits: Limits) {
        *self.limits.lock().unwrap_or_else(PoisonError::into_inner) = Some(limits);
    }

    pub fn leads(&self) -> bool {
        self.leader.is_some()
    }

    fn has(&self, home: Home) -> bool {
        self.homes.values().any(|&other| other == home)
    }

    /// Gives a command to the crews that it concerns.
    pub fn obey(&mut self, mut command: Command) -> Result<Answer, Error> {
        match &mut command {
            Command::Subscribe { id, plan, .. } if plan.is_stateful() => {
                self.homes.insert(*id, Home::Stateful);
                self.obey_stateful(command)
            }
            Command::Subscribe { id, plan, .. } => {
                let reads_names = plan.indexes().any(|index| index == Index::Names);
                self.homes.insert(*id, Home::Differential { reads_names });
                let mut naming = command.clone();
                if reads_names
                    && !self.homes.contains_key(&NAMES)
                    && let (Command::Subscribe { id, plan, .. }, Command::Subscribe { names, .. }) =
                        (&mut naming, &mut command)
                {
                    (*id, *plan) = (NAMES, Plan::of_stored_classes().into());
                    *names = take_names(&mut self.obey(naming)?, 1);
                }
                self.obey_differential(command)
            }
            Command::Unsubscribe(id) => match self.homes.remove(id) {
                Some(Home::Stateful) => self.obey_stateful(command),
                Some(_) if self.has(Home::Differential { reads_names: true }) => self.obey_differential(command),
                Some(_) => self.obey(Command::Unsubscribe(NAMES)).and_then(|_| self.obey_differential(command)),
                None => Ok(Answer::default()),
            },
            Command::Apply { .. } => {
                let mut answer =
                    if self.has(Home::Stateful) { self.obey_stateful(command.clone())? } else { Answer::default() };
                if !self.leads() && self.homes.values().all(|&home| home == Home::Stateful) {
                    return Ok(answer);
                }
                if let Command::Apply { revisions, names, .. } = &mut command {
                    *names = take_names(&mut answer, revisions.len());
                }
                Ok(answer.merge(self.obey_differential(command)?))
            }
        }
    }

    fn obey_stateful(&mut self, command: Command) -> Result<Answer, Error> {
        self.stateful
            .get_or_insert_with(|| Crew::stateful(data(&self.labels, &self.limits), &self.settings))
            .obey(command)
    }

    fn obey_differential(&mut self, command: Command) -> Result<Answer, Error> {
        let crew = self
            .differential
            .get_or_insert_with(|| Crew::differential(data(&self.labels, &self.limits), &self.settings, None));
        match &self.leader {
            Some(leader) => leader.command(crew, command),
            None => crew.obey(command),
        }
    }
}

/// Takes the changes to the names of classes out of an answer about so many revisions.
fn take_names(answer: &mut Answer, revisions: usize) -> Revisions {
    let mut names = vec![Vec::new(); revisions];
    for ((revision, _, [set, label, name]), change) in answer.changes.extract_if(.., |change| change.0.1 == NAMES) {
        names[revision].push(Change {
            set: Node(set),
            edge: Edge { label: Label(label), member: Node(name) },
            added: change > 0,
        });
    }
    names.into()
}
