//! What the stateful operator keeps: the data, and the subscriptions to it.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::sync::Arc;

use hyperset_model::{Change, Graph, Label, Node};
use hyperset_translate::Value;
use hyperset_translate::rules::{Predicate, Seed};

use super::circuit::Circuit;
use super::data::LiveData;
use super::fallback::{Fallback, brings_list};
use super::plan::CircuitPlan;
use super::table::Version;
use crate::Profile;
use crate::eval::Environment;

pub(crate) struct Host {
    /// Empty while there is no subscription.
    data: LiveData,
    subscriptions: BTreeMap<u64, Subscription>,
    /// Where the nodes whose classes the subscriptions ask for can be reached from.
    seeds: BTreeSet<Seed>,
    cap: Option<u32>,
    secret: (u64, u64),
}

enum Subscription {
    Query(Box<Circuit>, Needs),
    /// To the name of each stored set that is not empty. It says whether it has been told of any.
    Names(bool),
}

/// What a circuit wants of the data.
struct Needs {
    seeds: BTreeSet<Seed>,
    labels: BTreeSet<Label>,
    cap: Option<u32>,
    /// If it wants no list in it.
    fallback: Option<Fallback>,
}

impl Host {
    pub fn new(secret: (u64, u64)) -> Host {
        Host { data: LiveData::default(), subscriptions: BTreeMap::new(), seeds: BTreeSet::new(), cap: None, secret }
    }

    /// Adds a subscription to a plan, or without one to the names of the classes. It starts at the next step, which
    /// must bring no changes. `graph` is the data after all the revisions so far.
    pub fn subscribe(&mut self, id: u64, plan: Option<&CircuitPlan>, graph: Arc<Graph>, environment: Rc<Environment>) {
        if self.subscriptions.is_empty() {
            self.data = LiveData::new(graph);
        }
        let has_lists = || self.data.graph.present().shape().has_lists();
        self.start(id, plan.map(|plan| plan.fallback.as_deref().filter(|_| has_lists()).unwrap_or(plan)), environment);
    }

    fn start(&mut self, id: u64, plan: Option<&CircuitPlan>, environment: Rc<Environment>) {
        let subscription = plan.map_or(Subscription::Names(false), |plan| {
            plan.program.constants().for_each(|word| self.data.graph.admit(Node(word)));
            let rules = plan.program.relations.iter().flat_map(|relation| relation.definition.rules());
            let edges = rules
                .flat_map(|rule| &rule.body)
                .filter(|it| matches!(it.predicate, Predicate::Edge | Predicate::Owner));
            let labels = edges
                .filter_map(|edge| if let Value::Const(word) = edge.arguments[1] { Some(Label(word)) } else { None });
            let fallback = plan.fallback.clone().map(Fallback::new);
            let needs = Needs { seeds: plan.program.seeds.clone(), labels: labels.collect(), cap: plan.cap, fallback };
            Subscription::Query(Circuit::new(plan, environment).into(), needs)
        });
        let (graph, is_asked) = (self.data.graph.present(), self.data.classes.is_some());
        let has_stored_node = |seed: &Seed| match *seed {
            Seed::Node(_) => true,
            Seed::Label(label) => {
                graph.sets().flat_map(|set| graph.labelled(set, label)).any(|edge| edge.member.index().is_some())
            }
        };
        match &subscription {
            Subscription::Query(_, needs) if is_asked || !needs.seeds.difference(&self.seeds).any(has_stored_node) => {}
            _ => self.data.keep_classes(self.secret),
        }
        self.subscriptions.insert(id, subscription);
        self.gather_needs();
    }

    pub fn unsubscribe(&mut self, id: u64) {
        self.subscriptions.remove(&id);
        self.gather_needs();
        if self.subscriptions.is_empty() {
            self.data = LiveData::default();
        } else if self.seeds.is_empty() && self.subscriptions.values().all(|it| matches!(it, Subscription::Query(..))) {
            self.data.classes = None;
        }
    }

    fn gather_needs(&mut self) {
        let needs = || {
            self.subscriptions
                .values()
                .filter_map(|it| if let Subscription::Query(_, needs) = it { Some(needs) } else { None })
        };
        self.seeds = needs().flat_map(|needs| &needs.seeds).copied().collect();
        self.cap = needs().filter_map(|needs| needs.cap).min();
        self.data.graph.expect_labels(needs().flat_map(|needs| &needs.labels).copied());
    }

    /// Takes all subscriptions through a revision. `put_out` is given each with an edge that its result gains or loses.
    pub fn step(&mut self, revision: u64, changes: Vec<Change>, mut put_out: impl FnMut(u64, &[u64], i64)) {
        if self.follow(revision, changes, &mut put_out) {
            self.fall_back(revision, &mut put_out);
            self.follow(revision, Vec::new(), &mut put_out);
        }
    }

    /// Puts its fallback in the place of each circuit that speculates.
    fn fall_back(&mut self, revision: u64, put_out: &mut impl FnMut(u64, &[u64], i64)) {
        for id in Vec::from_iter(self.subscriptions.keys().copied()) {
            let Some(Subscription::Query(circuit, needs)) = self.subscriptions.get_mut(&id) else { continue };
            let Some(fallback) = needs.fallback.take() else { continue };
            let environment = Rc::clone(&circuit.environment);
            circuit.retract(|edge, change| put_out(id, edge, change));
            fallback.clear(&environment, revision);
            self.start(id, Some(&fallback.plan), environment);
        }
    }

    /// Says whether the revision has proved a speculation wrong.
    fn follow(&mut self, revision: u64, changes: Vec<Change>, put_out: &mut impl FnMut(u64, &[u64], i64)) -> bool {
        let is_asked = |change: &Change| {
            change.edge.member.index().is_some() && self.seeds.contains(&Seed::Label(change.edge.label))
        };
        // While only atoms are compared, nobody pays for classes.
        let starts_classes = self.data.classes.is_none() && changes.iter().any(is_asked);
        self.data.begin(changes, self.cap);
        if starts_classes {
            self.data.keep_classes(self.secret);
        }
        let (stored, mut speculates) = (self.data.stored(), false);
        for (&id, subscription) in &mut self.subscriptions {
            match subscription {
                Subscription::Query(circuit, needs) => {
                    let known = circuit.environment.faults.borrow().len();
                    circuit.step(stored, revision, |edge, change| put_out(id, edge, change));
                    if let Some(fallback) = &mut needs.fallback {
                        fallback.note_faults(&circuit.environment, known);
                        speculates = true;
                    }
                }
                Subscription::Names(has_started) => {
                    let Some(classes) = stored.classes else { continue };
                    let mut tell = |set: Node, name: Node, change| {
                        if name != Node::EMPTY {
                            put_out(id, &[set.0, Label::opaque(0).0, name.0], change);
                        }
                    };
                    if !std::mem::replace(has_started, true) {
                        stored.graph.present().sets().for_each(|set| tell(set, classes.name(set, Version::New), 1));
                    }
                    for &(set, old) in classes.renamed() {
                        tell(set, old, -1);
                        tell(set, classes.name(set, Version::New), 1);
                    }
                }
            }
        }
        let is_wrong = speculates && brings_list(stored.graph.present(), stored.graph.changes());
        self.data.commit();
        is_wrong
    }

    /// Each subscription to a plan, with what its operators share.
    pub fn environments(&self) -> impl Iterator<Item = (u64, &Environment)> {
        self.subscriptions.iter().filter_map(|(&id, it)| match it {
            Subscription::Query(circuit, _) => Some((id, &*circuit.environment)),
            Subscription::Names(_) => None,
        })
    }

    pub fn profile(&self, id: u64) -> Option<Profile> {
        if let Subscription::Query(circuit, _) = self.subscriptions.get(&id)? { Some(circuit.profile()) } else { None }
    }
}
