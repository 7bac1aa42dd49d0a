//! The search for the cheapest plan: greedy first, then dynamic programming over the sets of literals, which gives up
//! where there are too many of those.

use std::collections::BTreeMap;

use super::bits::Bits;
use super::graph::{JoinGraph, Kind};
use super::moves::State;
use super::{Access, Plan};

/// The most literals to be chosen for which all orders are tried, and the most partial plans that are kept for that.
const MAX_CHOICES: usize = 20;
const MAX_STATES: usize = 320;
/// The most starts that the greedy search tries, and the most literals that it weighs against each other.
const MAX_STARTS: usize = 8;
const MAX_CANDIDATES: usize = 24;

pub(super) fn cheapest(graph: &JoinGraph) -> Plan {
    if graph.all.is_empty() {
        return Plan::default();
    }
    let (natural, optional) = starts(graph);
    let mut best = greedy(graph, natural.clone());
    let choices = graph.all.iter().filter(|&place| !graph.literals[place].is_eager).count();
    let is_solved = choices <= MAX_CHOICES && exhaustive(graph, [&natural[..], &optional].concat(), &mut best);
    for start in optional.into_iter().take(if is_solved { 0 } else { MAX_STARTS }) {
        let others = natural.iter().filter(|other| !other.done.meets(&start.done) && !other.bound.meets(&start.bound));
        let found = greedy(graph, others.cloned().chain([start.clone()]).collect());
        best = if found.cost < best.cost { found } else { best };
    }
    best.plan()
}

/// The plans of one choice: those whose literal needs nothing, and those that scan for what it needs.
fn starts(graph: &JoinGraph) -> (Vec<State>, Vec<State>) {
    let (start, mut natural, mut optional) = (graph.start(), Vec::new(), Vec::new());
    for place in graph.all.iter() {
        for state in graph.extend(&start, place) {
            let is_natural = graph.literals[place].inputs.is_empty() && state.done.has(place);
            if is_natural { &mut natural } else { &mut optional }.push(state);
        }
    }
    optional.extend(graph.projections());
    optional.sort_by(|a: &State, b: &State| a.rows.total_cmp(&b.rows));
    (natural, optional)
}

/// Improves on `best`, and says whether all plans were tried.
fn exhaustive(graph: &JoinGraph, starts: Vec<State>, best: &mut State) -> bool {
    let mut waiting: BTreeMap<(u32, Bits, Bits), State> = BTreeMap::new();
    let (mut kept, mut found) = (Vec::<State>::new(), starts);
    // Fewer rows make what follows cheaper.
    let merit = |state: &State| state.cost + state.rows * graph.costs.distinct;
    loop {
        for state in found.drain(..) {
            if state.done == graph.all && merit(&state) < merit(best) {
                *best = state;
            } else if state.done != graph.all && state.cost < merit(best) {
                let key = (state.done.count(), state.done.clone(), state.bound.clone());
                if waiting.get(&key).is_none_or(|known| merit(&state) < merit(known)) {
                    waiting.insert(key, state);
                }
            }
        }
        let Some((_, state)) = waiting.pop_first() else { return true };
        if kept.len() == MAX_STATES {
            return false;
        }
        found.extend(graph.all.without(&state.done).iter().flat_map(|place| graph.extend(&state, place)));
        let is_partner = |other: &&State| {
            !other.chosen.meets(&state.chosen)
                && other.cost + state.cost < merit(best)
                && !other.done.is_within(&state.done)
                && graph.are_related(&state, other)
        };
        for other in kept.iter().filter(is_partner) {
            found.extend([graph.join(&state, other), graph.join(other, &state)].into_iter().flatten());
        }
        kept.push(state);
    }
}

/// Greedy operator ordering: of all moves on a forest of plans, always the one that adds least.
fn greedy(graph: &JoinGraph, mut forest: Vec<State>) -> State {
    loop {
        let mut taken = Bits::default();
        forest.iter().for_each(|tree| taken.extend(&tree.done));
        let open = graph.all.without(&taken);
        if open.is_empty() && forest.len() == 1 {
            return forest.swap_remove(0);
        }
        let mut moves: Vec<(State, [usize; 2])> = Vec::new();
        for (index, tree) in forest.iter().enumerate().take(MAX_CANDIDATES) {
            let near = open.iter().filter(|&place| graph.literals[place].vars.meets(&tree.bound));
            moves.extend(
                near.flat_map(|place| graph.extend(tree, place)).take(MAX_CANDIDATES).map(|state| (state, [index; 2])),
            );
        }
        let pairs = || {
            (0..forest.len().min(MAX_CANDIDATES))
                .flat_map(|first| (0..first).flat_map(move |second| [[first, second], [second, first]]))
        };
        let join = |pair: [usize; 2]| Some((graph.join(&forest[pair[0]], &forest[pair[1]])?, pair));
        moves.extend(pairs().filter(|pair| graph.are_related(&forest[pair[0]], &forest[pair[1]])).filter_map(join));
        if moves.is_empty() {
            moves.extend(pairs().filter_map(join));
        }
        let added = |(state, [first, second]): &(State, [usize; 2])| {
            let before = forest[*first].cost + if first == second { 0.0 } else { forest[*second].cost };
            state.cost - before + state.rows * graph.costs.distinct
        };
        let Some((state, pair)) = moves.into_iter().min_by(|a, b| added(a).total_cmp(&added(b))) else {
            return in_given_order(graph);
        };
        forest = forest.into_iter().enumerate().filter(|tree| !pair.contains(&tree.0)).map(|tree| tree.1).collect();
        forest.insert(0, state);
    }
}

/// A plan that always exists: each literal forwards, as soon as it can run.
fn in_given_order(graph: &JoinGraph) -> State {
    let mut state = graph.start();
    let next = |state: &State| {
        let ready = graph
            .all
            .iter()
            .filter(|&place| !state.done.has(place) && graph.literals[place].inputs.is_within(&state.bound));
        ready.min_by_key(|&place| {
            (!matches!(graph.literals[place].kind, Kind::Given), !graph.literals[place].vars.meets(&state.bound))
        })
    };
    while let Some(place) = next(&state) {
        state = match &graph.literals[place].kind {
            Kind::Path(ends) => graph.search(&state, place, ends, false),
            _ => graph.choose(state, place, Access::Forward),
        };
    }
    state
}
