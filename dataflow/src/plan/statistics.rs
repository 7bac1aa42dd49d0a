//! How often the labels of a program occur in the data.

use foldhash::HashMap;
use hyperset_model::{Graph, Label, Node};
use hyperset_translate::rules::Predicate;
use hyperset_translate::{Program, Value};

use crate::eval::shuffle;

/// The bits that estimate the number of distinct members under one label.
const SKETCH_BITS: usize = 1 << 19;
/// The members taken for a set about which nothing is known.
const USUAL_DEGREE: f64 = 4.0;

pub(super) struct Statistics<'g> {
    graph: &'g Graph,
    labels: HashMap<Label, Counts>,
}

#[derive(Default)]
struct Counts {
    edges: usize,
    sets: usize,
    /// A bit for the hash of each member.
    members: Vec<u64>,
}

impl<'g> Statistics<'g> {
    /// Knows the members of given sets, and guesses the rest. It costs no pass over the data.
    pub fn guessed(graph: &'g Graph) -> Self {
        Statistics { graph, labels: <_>::default() }
    }

    pub fn counted(graph: &'g Graph, program: &Program) -> Self {
        let literals =
            program.relations.iter().flat_map(|relation| relation.definition.rules()).flat_map(|rule| &rule.body);
        let mut labels = HashMap::default();
        for literal in literals.filter(|literal| literal.predicate == Predicate::Edge) {
            if let Value::Const(label) = literal.arguments[1] {
                labels.insert(Label(label), Counts::default());
            }
        }
        let bits = graph.edge_count().next_power_of_two().clamp(64, SKETCH_BITS);
        for run in graph.sets().flat_map(|set| graph.edges(set).chunk_by(|a, b| a.label == b.label)) {
            let Some(counts) = labels.get_mut(&run[0].label) else { continue };
            counts.edges += run.len();
            counts.sets += 1;
            counts.members.resize(bits / 64, 0);
            for bit in run.iter().map(|edge| shuffle(edge.member.0) as usize & (bits - 1)) {
                counts.members[bit / 64] |= 1 << (bit % 64);
            }
        }
        Statistics { graph, labels }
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
        let members: u32 = counts.members.iter().map(|bits| bits.count_ones()).sum();
        Some((counts.edges + 1) as f64 / f64::from(members + 1))
    }
}
