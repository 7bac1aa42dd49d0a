//! Samples of the values of a variable, and what running a goal on them shows.

use std::rc::Rc;

use fastrand::Rng;
use foldhash::{HashMap, HashSet};
use hyperset_model::{Edge, Graph, Kind, Label, Node};

use super::Statistics;
use crate::rules::Automaton;
use crate::value::Value;

/// The most values in a sample.
pub(super) const SIZE: usize = 384;
/// The most searches that are tried for a path, and the most nodes in each.
const SEARCHES: usize = 24;
const SEARCHED_NODES: usize = 400;

/// The values of a variable, over the rows that bind it.
#[derive(Clone)]
pub(super) struct Column {
    /// About how many differ.
    pub distinct: f64,
    /// Some of them, in any order, each as often as it occurs. None, if they cannot be had.
    pub sample: Rc<[u64]>,
}

impl Column {
    pub fn unknown(distinct: f64) -> Column {
        Column { distinct: distinct.clamp(1.0, 1e12), sample: Rc::new([]) }
    }

    pub fn constant(word: u64) -> Column {
        Column { distinct: 1.0, sample: Rc::new([word]) }
    }

    /// From a sample of so many rows, by the hybrid of Haas and Stokes: their jackknife, which finds too few values
    /// where some are far more frequent than others, and there its mean with Shlosser's estimator, which finds too
    /// many.
    pub fn of(sample: Vec<u64>, rows: f64) -> Column {
        let (counts, size) = (tally(&sample), sample.len() as f64);
        if sample.is_empty() {
            return Column::unknown(rows);
        }
        let (seen, once) = (counts.len() as f64, counts.values().filter(|&&count| count == 1).count() as f64);
        let jackknife = size * seen / (size - once + once * size / rows.max(size));
        let shlosser = seen + once * seen * (rows - size).max(0.0) / (size * size);
        let is_skewed = counts.values().any(|&count| count as f64 > 4.0 + 3.0 * size / jackknife);
        let distinct = if is_skewed { (jackknife * shlosser).sqrt() } else { jackknife };
        Column { distinct: distinct.min(rows).max(1.0), sample: sample.into() }
    }

    /// The chance that two rows have the same value.
    pub fn concentration(&self) -> f64 {
        let (pairs, size) =
            (tally(&self.sample).values().map(|count| count * (count - 1)).sum::<usize>(), self.sample.len());
        (pairs as f64 / (size * size).max(1) as f64).max(1.0 / self.distinct)
    }

    /// The chance that a value of the one is the same as a value of the other.
    pub fn overlap(&self, other: &Column) -> f64 {
        let (counts, uniform) = (tally(&self.sample), 1.0 / self.distinct.max(other.distinct));
        let hits: usize = other.sample.iter().filter_map(|word| counts.get(word)).sum();
        let seen = hits as f64 / (self.sample.len() * other.sample.len()).max(1) as f64;
        if hits >= 3 { seen } else { uniform }
    }

    /// The values of both.
    pub fn unite(&self, other: &Column) -> Column {
        let halves = [self, other].map(|column| &column.sample[..column.sample.len().min(SIZE / 2)]);
        Column { distinct: self.distinct + other.distinct, sample: halves.concat().into() }
    }
}

fn tally(sample: &[u64]) -> HashMap<u64, usize> {
    let mut counts = HashMap::with_capacity_and_hasher(sample.len(), <_>::default());
    sample.iter().for_each(|&word| *counts.entry(word).or_default() += 1);
    counts
}

/// Rows made of a value of each column, as if these had nothing to do with each other.
pub(super) fn rows(columns: &[Column]) -> impl Iterator<Item = Vec<u64>> {
    let is_known = columns.iter().all(|column| !column.sample.is_empty());
    let count = columns.iter().map(|column| column.sample.len()).max().filter(|_| is_known).unwrap_or(0);
    (0..count)
        .map(|row| columns.iter().enumerate().map(|(shift, it)| it.sample[(row + shift) % it.sample.len()]).collect())
}

fn edges_of(graph: &Graph, set: u64, label: Option<Value>) -> (&[Edge], Option<Edge>) {
    let label = if let Some(Value::Const(label)) = label { Some(Label(label)) } else { None };
    match (Node(set).kind(), label) {
        (Kind::Atom(own), _) => {
            (&[], label.is_none_or(|label| label == own).then_some(Edge { label: own, member: Node::EMPTY }))
        }
        (_, Some(label)) => (graph.labelled(Node(set), label), None),
        (_, None) => (graph.edges(Node(set)), None),
    }
}

pub(super) fn lacks(graph: &Graph, set: u64, label: Value) -> bool {
    matches!(edges_of(graph, set, Some(label)), ([], None))
}

/// How many edges some sets have under a label, and a sample of them.
pub(super) fn follow(graph: &Graph, sets: &[u64], label: Option<Value>, random: &mut Rng) -> (usize, Vec<Edge>) {
    let runs: Vec<_> = sets.iter().map(|&set| edges_of(graph, set, label)).collect();
    let length = |run: &(&[Edge], Option<Edge>)| run.0.len() + usize::from(run.1.is_some());
    let total: usize = runs.iter().map(length).sum();
    let (size, mut sample, mut run, mut before) = (total.min(SIZE), Vec::new(), 0, 0);
    for stratum in 0..size {
        let place = random.usize(stratum * total / size..(stratum + 1) * total / size);
        while before + length(&runs[run]) <= place {
            before += length(&runs[run]);
            run += 1;
        }
        sample.extend(runs[run].0.get(place - before).copied().or(runs[run].1));
    }
    random.shuffle(&mut sample);
    (total, sample)
}

/// A word that is the same for equal sets, and most often another for others.
pub(super) fn fingerprint(graph: &Graph, node: u64) -> u64 {
    let leaf = |edge: &Edge| if edge.member.index().is_some() { 0 } else { edge.member.0 };
    match graph.edges(Node(node)) {
        [] if Node(node).index().is_none() => node,
        [only] if only.member == Node::EMPTY => only.label.0,
        // Sets with nothing but links are told apart by those, which would take a search.
        edges if edges.len() > 32 || edges.iter().all(|edge| edge.member.index().is_some()) => node,
        edges => {
            edges.iter().fold(1, |hash: u64, edge| {
                (hash ^ edge.label.0 ^ leaf(edge).rotate_left(17)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29)
            }) | 1 << 63
        }
    }
}

/// What a search for a path costs and finds.
pub(super) struct Reach {
    /// The nodes found from one source, on average.
    pub found: f64,
    /// The nodes that a search from any number of sources can find, and the edges that it can follow.
    pub nodes: f64,
    pub edges: f64,
    pub targets: Column,
}

/// Searches from some of the sources. A search that is cut short is taken to find a good part of all there is.
pub(super) fn reach(statistics: &Statistics, automaton: &Automaton, sources: &Column, random: &mut Rng) -> Reach {
    let mut labels: Vec<_> = automaton.transitions.iter().map(|step| step.label).collect();
    labels.sort_unstable();
    labels.dedup();
    let edges = labels.iter().map(|&label| statistics.edges(label)).sum::<f64>().min(statistics.edges(None));
    let is_wild = labels.iter().any(|label| !matches!(label, Some(Value::Const(_))));
    let nodes = if is_wild { edges } else { edges.min(statistics.sets()) };
    let starts = &sources.sample[..sources.sample.len().min(SEARCHES)];
    let (mut targets, mut cut_short) = (Vec::new(), 0);
    for &start in starts {
        cut_short += usize::from(!search(statistics.graph, automaton, start, &mut targets));
    }
    let share = if sources.distinct <= 1.0 { 1.0 } else { 0.25 };
    let found = match starts.len() {
        0 => nodes.sqrt(),
        searches => (targets.len() as f64 + cut_short as f64 * share * nodes + 0.5) / searches as f64,
    };
    if cut_short > 0 || targets.is_empty() {
        targets = statistics.some_edges(&labels).iter().map(|edge| edge.member.0).collect();
    }
    random.shuffle(&mut targets);
    targets.truncate(SIZE);
    let distinct = (found * sources.distinct).min(nodes).max(1.0);
    Reach { found: found.min(nodes), nodes, edges, targets: Column { distinct, sample: targets.into() } }
}

/// Adds the nodes that a path leads to, and says whether those were all.
fn search(graph: &Graph, automaton: &Automaton, start: u64, targets: &mut Vec<u64>) -> bool {
    let (mut waiting, mut seen) = (vec![(0, start)], HashSet::default());
    while let Some((state, node)) = waiting.pop() {
        targets.extend(automaton.accepting[state].then_some(node));
        for step in automaton.leaving(state) {
            let (edges, own) = edges_of(graph, node, step.label);
            if seen.len() + edges.len() > SEARCHED_NODES {
                return false;
            }
            waiting.extend(
                edges.iter().chain(&own).map(|edge| (step.to, edge.member.0)).filter(|&next| seen.insert(next)),
            );
        }
    }
    true
}
