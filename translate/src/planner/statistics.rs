//! What is known of the data as a whole. Each figure is found when it is first asked for.

use std::cell::OnceCell;

use foldhash::HashMap;
use hyperset_model::{Edge, Graph, Label, Labels};

use crate::calculus::Path;
use crate::value::Value;

/// How many edges stand for all.
const SAMPLED_EDGES: usize = 4096;

pub(crate) struct Statistics<'d> {
    pub graph: &'d Graph,
    pub labels: &'d Labels,
    sample: OnceCell<(Vec<Edge>, HashMap<Label, usize>)>,
}

impl<'d> Statistics<'d> {
    pub fn new(graph: &'d Graph, labels: &'d Labels) -> Self {
        Statistics { graph, labels, sample: OnceCell::new() }
    }

    fn sample(&self) -> &(Vec<Edge>, HashMap<Label, usize>) {
        self.sample.get_or_init(|| {
            let mut random = fastrand::Rng::with_seed(0);
            let (edges, mut counts) =
                (self.graph.sample(SAMPLED_EDGES, |below| random.usize(..below)), HashMap::default());
            edges.iter().for_each(|edge| *counts.entry(edge.label).or_default() += 1);
            (edges, counts)
        })
    }

    /// About how many edges have a label, or any if it is not constant.
    pub(super) fn edges(&self, label: Option<Value>) -> f64 {
        let ((sample, counts), all) = (self.sample(), self.graph.edge_count() as f64);
        let Some(Value::Const(label)) = label else { return all.max(1.0) };
        let found = counts.get(&Label(label)).map_or(0.25, |&count| count as f64);
        (all * found / sample.len().max(1) as f64).max(1.0)
    }

    /// Some of the edges whose labels are among these. A label that is not constant stands for all.
    pub(super) fn some_edges(&self, labels: &[Option<Value>]) -> Vec<Edge> {
        let fits =
            |edge: &&Edge| labels.iter().any(|label| !matches!(label, Some(Value::Const(own)) if *own != edge.label.0));
        self.sample().0.iter().filter(fits).copied().collect()
    }

    /// A guess, since a sample shows no cycles.
    pub(super) fn nodes_on_cycles(&self, steps: &Path) -> f64 {
        (self.edges(steps.last_label()).min(self.sets()) / 20.0).max(1.0)
    }

    pub(super) fn sets(&self) -> f64 {
        self.graph.set_count().max(1) as f64
    }
}
