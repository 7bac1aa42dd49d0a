//! How often the labels of a program occur in the data.

use std::sync::{Mutex, PoisonError};

use foldhash::HashMap;
use hyperset_model::{Edge, Graph, Label, Node};
use hyperset_translate::rules::Predicate;
use hyperset_translate::{Program, Value};

use crate::eval::shuffle;

/// The bits that estimate the number of distinct members under one label.
const SKETCH_BITS: usize = 1 << 19;
/// The members taken for a set about which nothing is known.
const USUAL_DEGREE: f64 = 4.0;
/// Counts are forgotten when more than one edge in so many has changed, or when there are more than so many.
const DRIFT_SHARE: usize = 16;
const MOST_LABELS: usize = 4096;

pub(super) struct Statistics<'g> {
    graph: &'g Graph,
    labels: HashMap<Label, Counts>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    edges: usize,
    sets: usize,
    /// About how many different members.
    members: usize,
}

/// The counts that earlier plans took of one graph, so that a further plan needs no pass over it.
#[derive(Default)]
pub struct LabelCounts(Mutex<Taken>);

#[derive(Default)]
struct Taken {
    labels: HashMap<Label, Counts>,
    /// The size of the graph at the oldest count, and the changes since.
    edges: usize,
    changes: usize,
}

impl LabelCounts {
    /// Notes that so many edges have come or gone.
    pub fn age(&mut self, changes: usize) {
        self.0.get_mut().unwrap_or_else(PoisonError::into_inner).changes += changes;
    }

    fn of(&self, labels: &[Label], graph: &Graph) -> HashMap<Label, Counts> {
        let (mut taken, edges) = (self.0.lock().unwrap_or_else(PoisonError::into_inner), graph.edge_count());
        if taken.changes.max(taken.edges.abs_diff(edges)) > edges / DRIFT_SHARE || taken.labels.len() > MOST_LABELS {
            *taken = Taken { edges, ..Taken::default() };
        }
        let fresh = count(labels.iter().copied().filter(|label| !taken.labels.contains_key(label)), graph);
        taken.labels.extend(fresh);
        labels.iter().map(|label| (*label, taken.labels[label])).collect()
    }
}

fn count(labels: impl Iterator<Item = Label>, graph: &Graph) -> HashMap<Label, Counts> {
    // With each, a bit for the hash of each member.
    let mut tallies: HashMap<Label, (Counts, Vec<u64>)> = labels.map(|label| (label, <_>::default())).collect();
    if tallies.is_empty() {
        return HashMap::default();
    }
    let only = tallies.keys().next().copied().filter(|_| tallies.len() == 1);
    let bits = graph.edge_count().next_power_of_two().clamp(64, SKETCH_BITS);
    let mut tally = |run: &[Edge]| {
        let Some((counts, sketch)) = run.first().and_then(|edge| tallies.get_mut(&edge.label)) else { return };
        counts.edges += run.len();
        counts.sets += 1;
        sketch.resize(bits / 64, 0);
        for bit in run.iter().map(|edge| shuffle(edge.member.0) as usize & (bits - 1)) {
            sketch[bit / 64] |= 1 << (bit % 64);
        }
    };
    for set in graph.sets() {
        match only {
            Some(label) => tally(graph.labelled(set, label)),
            None => graph.edges(set).chunk_by(|a, b| a.label == b.label).for_each(&mut tally),
        }
    }
    let ones = |sketch: Vec<u64>| sketch.iter().map(|word| word.count_ones() as usize).sum();
    tallies.into_iter().map(|(label, (counts, sketch))| (label, Counts { members: ones(sketch), ..counts })).collect()
}

impl<'g> Statistics<'g> {
    /// Knows the members of given sets, and guesses the rest. It costs no pass over the data.
    pub fn guessed(graph: &'g Graph) -> Self {
        Statistics { graph, labels: <_>::default() }
    }

    pub fn counted(graph: &'g Graph, program: &Program, known: &LabelCounts) -> Self {
        let literals =
            program.relations.iter().flat_map(|relation| relation.definition.rules()).flat_map(|rule| &rule.body);
        let mut labels = Vec::new();
        for literal in literals.filter(|literal| literal.predicate == Predicate::Edge) {
            if let Value::Const(label) = literal.arguments[1] {
                labels.push(Label(label));
            }
        }
        Statistics { graph, labels: known.of(&labels, graph) }
    }

    fn counts(&self, label: Value) -> Option<&Counts> {
        let Value::Const(label) = label else { return None };
        self.labels.get(&Label(label))
    }

    /// How many edges have the label.
    pub fn edges(&self, label: Value) -> f64 {
        self.counts(label).map_or(self.graph.edge_count(), |counts| counts.edges) as f64 + 1.0
    }

    /// How many of them a set has.
    pub fn fan_out(&self, set: Value, label: Value) -> f64 {
        match (set, label, self.counts(label)) {
            (Value::Const(set), Value::Const(label), _) => {
                self.graph.labelled(Node(set), Label(label)).len().max(1) as f64
            }
            (Value::Const(set), ..) => self.graph.edges(Node(set)).len().max(1) as f64,
            (_, _, Some(counts)) => (counts.edges + 1) as f64 / (counts.sets + 1) as f64,
            (_, Value::Const(_), None) => USUAL_DEGREE / 2.0,
            _ => USUAL_DEGREE,
        }
    }

    /// How many of them lead to one member, if the label was counted.
    pub fn fan_in(&self, label: Value) -> Option<f64> {
        let counts = self.counts(label)?;
        Some((counts.edges + 1) as f64 / (counts.members + 1) as f64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn graph(label: Label) -> Graph {
        let mut graph = Graph::default();
        for _ in 0..160 {
            let set = graph.add(false);
            graph.fill(set, &mut [Edge { label, member: Node::EMPTY }]);
        }
        graph
    }

    #[test]
    fn counts_are_kept_until_much_has_changed() {
        let (mut known, label) = (LabelCounts::default(), Label(1));
        assert_eq!(known.of(&[label], &graph(label))[&label].edges, 160);
        known.age(10);
        assert_eq!(known.of(&[label], &graph(Label(2)))[&label].edges, 160);
        known.age(1);
        assert_eq!(known.of(&[label], &graph(Label(2)))[&label].edges, 0);
    }
}
