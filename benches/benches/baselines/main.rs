//! `reach` and `closure` in hyperset, in hand-written differential dataflow and in datafrog. Reading is left out.
//!
//! Every count, also that after each update, is checked against datafrog's.

mod datalog;
mod differential;
mod engine;

use std::cell::LazyCell;
use std::time::Duration;

use hyperset_benches::{Ledger, random_edges, scale, timed};

type Edge = (u32, u32);

/// How many edges are added, and then taken away, in one iteration.
const EDITS: usize = 8;

#[derive(Clone, Copy)]
enum Problem {
    /// How many vertices lie one or more edges from vertex 0.
    Reach,
    /// How many pairs of vertices have a path, which may be empty.
    Closure,
}

/// A count that follows a changing graph.
trait Maintained {
    /// Loads the edges, of which `spare` are those that updates will add. Gives the count and the time to it.
    fn start(problem: Problem, edges: &[Edge], spare: &[Edge], workers: usize) -> (Self, usize, Duration)
    where
        Self: Sized;

    /// Adds or takes away an edge, and gives the new count and the time to it.
    fn update(&mut self, edge: Edge, added: bool) -> (usize, Duration);
}

/// A graph, and the answers for it.
struct Instance {
    problem: Problem,
    edges: Vec<Edge>,
    count: usize,
    spare: Vec<Edge>,
    /// With each spare edge alone.
    edited_counts: Vec<usize>,
}

impl Instance {
    fn new(problem: Problem) -> Instance {
        let (vertices, degree) = match problem {
            Problem::Reach => ((200_000.0 * scale()) as u32, 3),
            Problem::Closure => ((1000.0 * scale().sqrt()) as u32, 2),
        };
        let (edges, mut random) = (random_edges(vertices, degree), fastrand::Rng::with_seed(2));
        let drawn = std::iter::repeat_with(|| (random.u32(..vertices), random.u32(..vertices)));
        let spare: Vec<_> = drawn.filter(|edge| edges.binary_search(edge).is_err()).take(EDITS).collect();
        let edited_counts =
            spare.iter().map(|&edge| datalog::count(problem, &[&edges[..], &[edge]].concat())).collect();
        Instance { problem, count: datalog::count(problem, &edges), edges, spare, edited_counts }
    }

    fn start<M: Maintained>(&self, workers: usize) -> (M, Duration) {
        let (maintained, count, time) = M::start(self.problem, &self.edges, &self.spare, workers);
        assert_eq!(count, self.count, "the first result");
        (maintained, time)
    }

    fn edit(&self, maintained: &mut impl Maintained) -> Vec<Duration> {
        let steps = self.spare.iter().zip(&self.edited_counts);
        let steps = steps.flat_map(|(&edge, &count)| [(edge, true, count), (edge, false, self.count)]);
        let step = |(edge, added, expected)| {
            let (count, time) = maintained.update(edge, added);
            assert_eq!(count, expected, "the result after an update");
            time
        };
        steps.map(step).collect()
    }
}

fn maintain<M: Maintained>(
    ledger: &mut Ledger,
    [group, name]: [&str; 2],
    instance: &LazyCell<Instance, impl FnOnce() -> Instance>,
) {
    for workers in [1, 2] {
        let [first, update] = ["first", "update"].map(|stage| format!("{stage}/{name}/{workers}"));
        ledger.measure([group, &first], || (), |()| vec![instance.start::<M>(workers).1]);
        ledger.measure([group, &update], || instance.start::<M>(workers).0, |maintained| instance.edit(maintained));
    }
}

fn main() {
    let (mut ledger, problems) = (Ledger::from_arguments(), [("reach", Problem::Reach), ("closure", Problem::Closure)]);
    for (group, problem) in problems {
        let instance = LazyCell::new(|| Instance::new(problem));
        maintain::<engine::Watch>(&mut ledger, [group, "hyperset"], &instance);
        maintain::<differential::Dataflow>(&mut ledger, [group, "differential"], &instance);
        let set_up = || engine::load(problem, &instance.edges, &[], hyperset_benches::database(1, false));
        ledger.measure([group, "once/hyperset"], set_up, |(database, query)| {
            let (answer, time) = timed(|| database.query(query).expect("the query runs"));
            assert_eq!(answer.to_string(), format!("Result = \"{}\"", instance.count));
            vec![time]
        });
        ledger.measure(
            [group, "once/datafrog"],
            || &instance.edges,
            |edges| vec![timed(|| datalog::count(problem, edges)).1],
        );
    }
    for (group, _) in problems {
        for [above, below] in [
            ["first/hyperset/1", "first/differential/1"],
            ["first/hyperset/2", "first/differential/2"],
            ["first/hyperset/1", "first/hyperset/2"],
            ["first/differential/1", "first/differential/2"],
            ["update/hyperset/1", "update/differential/1"],
            ["update/hyperset/2", "update/differential/2"],
            ["once/hyperset", "once/datafrog"],
        ] {
            ledger.ratio(&format!("{group}/{above}"), &format!("{group}/{below}"));
        }
    }
}
