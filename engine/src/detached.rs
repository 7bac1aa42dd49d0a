//! Results that are worked out and printed on another thread, while the database goes on changing.
//!
//! They share the graph as it was, which the store copies before it changes it, and they hold back reclaiming, so that
//! their nodes and labels keep their meaning.

use std::io::Write;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use hyperset_dataflow::{BulkPlan, Settings};
use hyperset_model::{Edge, Graph, Labels, Node};
use hyperset_wdb::Originals;
use hyperset_wdb::write::{Format, Value};

use crate::answer::Printable;
use crate::{Answer, Database, Edges, Line, Query, Result, answer};

/// An [`Answer`] that does not borrow its database.
pub struct Detached {
    graph: Arc<Graph>,
    labels: Arc<Labels>,
    built: Vec<(Node, Edge)>,
    root: Node,
    truth: Option<bool>,
    query: Option<Query>,
    originals: Originals,
    revision: u64,
    names: HashMap<Node, Option<String>>,
    _reader: Arc<()>,
}

/// A query that is ready to run on the data of one revision.
pub struct Evaluation {
    plan: BulkPlan,
    settings: Settings,
    result: Detached,
}

impl Evaluation {
    /// Runs the query.
    pub fn run(self) -> Result<Detached> {
        let Evaluation { plan, settings, result } = self;
        let built = hyperset_dataflow::run(&plan, &result.graph, &result.labels, &settings)?.edges;
        Ok(Detached { truth: result.truth.map(|_| answer::has_member(&built)), built, ..result })
    }
}

impl Detached {
    /// The revision whose data it is from.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The value of a boolean query.
    pub fn truth(&self) -> Option<bool> {
        self.truth
    }

    /// Finds the sets that could print as names, for [`Database::supply_names`], and says whether there are any.
    pub fn find_names(&mut self, format: Format) -> bool {
        let own = self.graph.edges(self.root).iter().chain(self.built.iter().map(|(_, edge)| edge));
        let (mut waiting, mut seen): (Vec<_>, _) = (own.map(|edge| edge.member).collect(), HashSet::default());
        while let Some(node) = waiting.pop() {
            if node.is_named() {
                self.names.entry(node).or_default();
            }
            // A row shows the members of a named set.
            if node.index().is_some() && (!node.is_named() || format.has_rows()) && seen.insert(node) {
                waiting.extend(self.graph.edges(node).iter().map(|edge| edge.member));
            }
        }
        !self.names.is_empty()
    }

    /// Prints the value. A stored set prints as its name if that has been supplied, and in full otherwise.
    pub fn write(&self, out: &mut dyn Write, format: Format, expand: bool, raw: bool) -> Result<()> {
        let name = &|node| self.names.get(&node).cloned().flatten();
        let Detached { graph, labels, built, root, originals, .. } = self;
        let value = Value { graph, labels, built, root: *root, name, originals };
        Printable { value, truth: self.truth, query: self.query.as_ref() }.print(out, format, expand, raw)
    }
}

#[doc(hidden)]
impl Database {
    /// Plans a query for the data as it is now.
    pub fn evaluation(&self, query: &Query) -> Result<Evaluation> {
        let result = self.detach(Answer::built(&self.store, Vec::new(), query));
        let (_, plan) = self.plan_once(query)?;
        Ok(Evaluation { settings: self.settings_for(&plan), plan, result })
    }

    /// Frees one of this database's answers from its borrow.
    pub fn detach(&self, Answer { built, root, truth, query, .. }: Answer) -> Detached {
        let (graph, labels) = (Arc::clone(self.store.graph()), Arc::clone(self.store.labels()));
        let (revision, names, _reader) = (self.revision, HashMap::default(), Arc::clone(&self.readers));
        Detached {
            graph,
            labels,
            built,
            root,
            truth,
            query,
            originals: self.store.originals(),
            revision,
            names,
            _reader,
        }
    }

    /// Fills in the names that [`Detached::find_names`] asked for.
    pub fn supply_names(&self, result: &mut Detached) {
        result.names.iter_mut().for_each(|(&node, name)| *name = self.store.name(node));
    }
}

/// A [`Detached`] result with the edges of all stored sets under it, for [`Database::whole_line`].
pub struct Unfolded(Detached);

impl Detached {
    /// Gathers every edge of the value.
    pub fn unfold(mut self) -> Unfolded {
        self.built.retain(|(set, _)| set.index().is_none());
        self.built.extend(self.graph.edges(self.root).iter().map(|&edge| (Node::RESULT, edge)));
        self.built.sort_unstable();
        self.built.dedup();
        let (mut seen, mut next) = (HashSet::default(), 0);
        while let Some(&(_, Edge { member, .. })) = self.built.get(next) {
            if member.index().is_some() && seen.insert(member) {
                self.built.extend(self.graph.edges(member).iter().map(|&edge| (member, edge)));
            }
            next += 1;
        }
        Unfolded(self)
    }
}

#[doc(hidden)]
impl Database {
    /// A result as the line that an expanded subscription to its query would start with.
    pub fn whole_line(&self, Unfolded(result): &Unfolded) -> Line {
        let (revision, warning) = (result.revision, None);
        if let Some(value) = result.truth {
            return Line::Value { revision, value, warning };
        }
        let insert = Edges::new(result.built.iter().copied(), &self.store);
        Line::Changes { revision, insert, delete: Edges::default(), warning }
    }
}
