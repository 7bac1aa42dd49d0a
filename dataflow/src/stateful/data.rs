//! A changing graph with its bisimulation classes.

use std::sync::Arc;

use hyperset_model::{Change, Graph};

use super::graph::LiveGraph;
use super::join::Stored;
use crate::algorithms::Bisimulation;

#[derive(Default)]
pub(crate) struct LiveData {
    pub graph: LiveGraph,
    pub classes: Option<Bisimulation>,
}

impl LiveData {
    pub fn new(graph: Arc<Graph>) -> LiveData {
        LiveData { graph: LiveGraph::new(graph), classes: None }
    }

    pub fn stored(&self) -> Stored<'_> {
        Stored { graph: &self.graph, classes: self.classes.as_ref() }
    }

    /// Finds the classes, unless it has them, and keeps them from now on. They count as the old ones too.
    pub fn keep_classes(&mut self, secret: (u64, u64)) {
        self.classes.get_or_insert_with(|| Bisimulation::new(self.graph.present(), secret));
    }

    /// Starts a revision with these net changes.
    pub fn begin(&mut self, changes: Vec<Change>, cap: Option<u32>) {
        if changes.is_empty() {
            return;
        }
        let budget = self.classes.as_mut().and_then(|it| it.prepare(self.graph.present(), changes.len(), cap));
        self.graph.begin(changes);
        if let Some(classes) = &mut self.classes {
            classes.update(self.graph.present(), || self.graph.parents(), self.graph.changes(), budget);
        }
    }

    pub fn commit(&mut self) {
        self.graph.commit();
        self.classes.iter_mut().for_each(Bisimulation::commit);
    }
}
