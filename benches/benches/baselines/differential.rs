//! Differential dataflow by hand: static tuples of `u32`, and edges that are arranged once, outside the loop.
//!
//! The first worker reads the clock itself, so no message between threads is counted against this baseline.

use std::hash::Hash;
use std::sync::atomic::{AtomicIsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Barrier, Mutex};
use std::time::{Duration, Instant};

use differential_dataflow::input::Input;
use differential_dataflow::operators::iterate::Variable;
use differential_dataflow::{ExchangeData, VecCollection};
use timely::communication::WorkerGuards;
use timely::dataflow::ProbeHandle;
use timely::order::Product;

use crate::{Edge, Maintained, Problem};

type Collection<'s, D> = VecCollection<'s, u32, D>;

/// One `()` for each pair of a vertex and a tag, where tags spread along edges.
fn spread<'s, Tag: ExchangeData + Hash>(
    seeds: Collection<'s, (u32, Tag)>,
    edges: Collection<'s, Edge>,
) -> Collection<'s, ()> {
    let (scope, by_source) = (edges.scope(), edges.arrange_by_key());
    scope.iterative::<u32, _, _>(|rounds| {
        let (feedback, tagged) = Variable::<_, Vec<((u32, Tag), _, isize)>>::new(rounds, Product::new(0, 1));
        let moved = tagged.join_core(by_source.enter(rounds), |_, tag, &to| [(to, tag.clone())]);
        let all = seeds.enter(rounds).concat(moved).distinct();
        feedback.set(all.clone());
        all.map(|_| ()).leave(scope)
    })
}

fn solve(problem: Problem, edges: Collection<Edge>) -> Collection<()> {
    match problem {
        Problem::Reach => spread(edges.clone().filter(|edge| edge.0 == 0).map(|edge| (edge.1, ())), edges),
        Problem::Closure => spread(edges.clone().flat_map(|(from, to)| [(from, from), (to, to)]), edges),
    }
}

pub struct Dataflow {
    updates: Vec<Sender<(Edge, isize)>>,
    answers: Receiver<(usize, Duration)>,
    _workers: WorkerGuards<()>,
}

impl Maintained for Dataflow {
    fn start(problem: Problem, edges: &[Edge], _: &[Edge], workers: usize) -> (Self, usize, Duration) {
        let (updates, inboxes): (Vec<_>, Vec<_>) = (0..workers).map(|_| channel()).unzip();
        let inboxes: Vec<_> = inboxes.into_iter().map(Mutex::new).collect();
        let ((reply, answers), total) = (channel(), Arc::new(AtomicIsize::new(0)));
        let (edges, ready) = (edges.to_vec(), Barrier::new(workers));
        let config = if workers == 1 { timely::Config::thread() } else { timely::Config::process(workers) };
        let workers = timely::execute(config, move |worker| {
            let (index, probe, sum) = (worker.index(), ProbeHandle::new(), Arc::clone(&total));
            let mut input = worker.dataflow(|scope| {
                let (input, edges) = scope.new_collection();
                let add = move |update: &((), u32, isize)| _ = sum.fetch_add(update.2, Ordering::Relaxed);
                solve(problem, edges).consolidate().inspect(add).probe_with(&probe);
                input
            });
            let share = edges.iter().skip(index).step_by(worker.peers()).map(|&edge| (edge, 1)).collect();
            let inbox = inboxes[index].lock().expect("each worker has its own");
            let later = inbox.iter().map(|update| if index == 0 { vec![update] } else { Vec::new() });
            for (time, changes) in (1..).zip([share].into_iter().chain(later)) {
                ready.wait();
                let began = Instant::now();
                changes.into_iter().for_each(|(edge, change)| input.update(edge, change));
                input.advance_to(time);
                input.flush();
                worker.step_while(|| probe.less_than(&time));
                if index == 0 {
                    reply.send((total.load(Ordering::Relaxed) as usize, began.elapsed())).expect("someone waits");
                }
            }
        });
        let (count, time) = answers.recv().expect("the workers run");
        (Dataflow { updates, answers, _workers: workers.expect("the workers start") }, count, time)
    }

    fn update(&mut self, edge: Edge, added: bool) -> (usize, Duration) {
        let change = if added { 1 } else { -1 };
        self.updates.iter().for_each(|worker| worker.send((edge, change)).expect("the workers run"));
        self.answers.recv().expect("the workers run")
    }
}
