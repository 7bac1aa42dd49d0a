//! The value of a query.

use std::fmt;
use std::io::Write;
use std::time::Duration;

use hyperset_model::{Edge, Node};
use hyperset_wdb::Store;
use hyperset_wdb::write::{self, Format, Table, Value};

use crate::{Error, Query, Result, rows};

/// A set or a truth value. It displays as set equations, or as `true` or `false`.
pub struct Answer<'d> {
    store: &'d Store,
    pub(crate) built: Vec<(Node, Edge)>,
    pub(crate) root: Node,
    pub(crate) truth: Option<bool>,
    /// What gives its rows their shape. A stored set has none.
    pub(crate) query: Option<Query>,
    pub(crate) planning: Duration,
}

impl<'d> Answer<'d> {
    pub(crate) fn stored(store: &'d Store, root: Node) -> Self {
        Answer { store, built: Vec::new(), root, truth: None, query: None, planning: Duration::ZERO }
    }

    /// The result that these edges are rooted at. That of a boolean query is true if it has a member.
    pub(crate) fn built(store: &'d Store, built: Vec<(Node, Edge)>, query: &Query) -> Self {
        let truth = query.is_boolean().then(|| has_member(&built));
        Answer { store, built, root: Node::RESULT, truth, query: Some(query.clone()), planning: Duration::ZERO }
    }

    pub(crate) fn planned_in(self, planning: Duration) -> Self {
        Answer { planning, ..self }
    }

    /// How much of the time that the query took went into compiling and planning it.
    #[doc(hidden)]
    pub fn planning_time(&self) -> Duration {
        self.planning
    }

    /// The value of a boolean query.
    pub fn truth(&self) -> Option<bool> {
        self.truth
    }

    /// Whether the value is `false` or `{}`.
    #[doc(hidden)]
    pub fn is_empty(&self) -> bool {
        !has_member(&self.built) && self.store.graph().edges(self.root).is_empty()
    }

    /// Prints the value. Unless `expand` is set, a stored set that has a name prints as that name.
    pub fn write(&self, out: &mut dyn Write, format: Format, expand: bool) -> Result<()> {
        self.with_value(|result| result.print(out, format, expand, false))
    }

    /// The rows of the value.
    #[doc(hidden)]
    pub fn table(&self, expand: bool) -> Table {
        self.with_value(|result| result.table(expand))
    }

    fn with_value<T>(&self, read: impl FnOnce(Printable) -> T) -> T {
        let Answer { store, built, root, truth, query, .. } = self;
        let (name, originals) = (&|node| store.name(node), &store.originals());
        let value = Value { graph: store.graph(), labels: store.labels(), built, root: *root, name, originals };
        read(Printable { value, truth: *truth, query: query.as_ref() })
    }
}

pub(crate) fn has_member(built: &[(Node, Edge)]) -> bool {
    built.iter().any(|&(set, _)| set == Node::RESULT)
}

/// A result with all that the writers need.
pub(crate) struct Printable<'v> {
    pub value: Value<'v>,
    pub truth: Option<bool>,
    pub query: Option<&'v Query>,
}

impl Printable<'_> {
    fn table(&self, expand: bool) -> Table {
        self.truth.map_or_else(|| rows::table(self.value, self.query, expand), Table::of_truth)
    }

    pub fn print(&self, out: &mut dyn Write, format: Format, expand: bool, raw: bool) -> Result<()> {
        match self.truth {
            _ if format.has_rows() => self.table(expand).write(out, format, raw),
            Some(truth) => writeln!(out, "{truth}"),
            None => write::write(out, &self.value, format, expand),
        }
        .map_err(Error::Write)
    }
}

impl fmt::Display for Answer<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut text = Vec::new();
        self.write(&mut text, Format::Text, false).map_err(|_| fmt::Error)?;
        formatter.write_str(String::from_utf8_lossy(&text).trim_end())
    }
}

impl fmt::Debug for Answer<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}
