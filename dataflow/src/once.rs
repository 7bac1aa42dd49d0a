//! A plan in bulk, run once.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use hyperset_model::{Edge, Graph, Label, Labels, Node};
use timely::dataflow::channels::pact::Pipeline;
use timely::dataflow::operators::Operator;
use timely::worker::Worker;

use crate::eval::{Data, Environment, Fault};
use crate::operators::{Feed, Inputs, Rows, render};
use crate::profile::Recorder;
use crate::{BulkPlan, Error, Plan, Profile, Settings, workers};

/// What a run gives.
#[derive(Debug, Default)]
pub struct Outcome {
    /// The edges of [`Node::RESULT`] and of the built nodes, in any order, some perhaps twice.
    pub edges: Vec<(Node, Edge)>,
    /// What the operators did, if the settings asked for that.
    pub profile: Option<Profile>,
}

/// Runs a plan once.
pub fn run(plan: &BulkPlan, graph: &Arc<Graph>, labels: &Arc<Labels>, settings: &Settings) -> Result<Outcome, Error> {
    run_until(plan, graph, labels, settings, Arc::default())
}

/// The same, but it ends early if `stopped` is set. Its outcome then means nothing.
pub fn run_until(
    BulkPlan(plan): &BulkPlan,
    graph: &Arc<Graph>,
    labels: &Arc<Labels>,
    settings: &Settings,
    stopped: Arc<AtomicBool>,
) -> Result<Outcome, Error> {
    let data = Arc::new(Data::new(Arc::clone(labels), Arc::clone(graph), plan.seeds.clone()));
    let (plan, own) = (Arc::clone(plan), settings.clone());
    let mut answers = workers::start(settings.workers, move |worker, reply| {
        let environment = Environment::new(Arc::clone(&data), worker, Some(own.limits), Arc::clone(&stopped));
        reply.send(run_share(worker, &plan, Rc::new(environment), own.profile));
    });
    let mut all = Outcome::default();
    let mut faults = std::collections::BTreeMap::new();
    for (mut share, found) in answers.collect()? {
        if all.edges.len() < share.edges.len() {
            std::mem::swap(&mut all.edges, &mut share.edges);
        }
        all.edges.extend(share.edges);
        share.profile.iter().for_each(|profile| all.profile.get_or_insert_default().add(profile));
        found.into_iter().for_each(|(_, fault, change)| *faults.entry(fault).or_insert(0) += change);
    }
    Fault::worst(&faults, settings.limits).map_or(Ok(all), Err)
}

fn run_share(
    worker: &mut Worker,
    plan: &Plan,
    environment: Rc<Environment>,
    profile: bool,
) -> (Outcome, Vec<(u64, Fault, i64)>) {
    let recorder = profile.then(|| Recorder::start(worker, plan));
    let edges = Rc::new(RefCell::new(Vec::new()));
    let mut unit = Feed::new_with_builder();
    worker.dataflow(|scope| {
        let inputs = Inputs {
            plan,
            replicated: true,
            start: 0,
            shared: &|_| None,
            environment: &environment,
            recorder: recorder.as_ref(),
        };
        let edges = Rc::clone(&edges);
        render(unit.to_stream(scope), inputs).rows(plan.result).sink(Pipeline, "Result", move |(input, _)| {
            let edge = |row: &[u64]| (Node(row[0]), Edge { label: Label(row[1]), member: Node(row[2]) });
            input.for_each(|_, rows| edges.borrow_mut().extend(std::mem::take(rows).words.iter().map(edge)));
        });
    });
    unit.send_batch(&mut Rows::unit(0));
    drop(unit);
    workers::work_while(worker, Worker::has_dataflows);
    (
        Outcome { edges: edges.take(), profile: recorder.map(|recorder| recorder.finish(worker, &environment)) },
        environment.faults.take(),
    )
}
