//! The value of a query.

use std::fmt;
use std::io::Write;
use std::time::Duration;

use hyperset_model::{Edge, Node};
use hyperset_wdb::Store;
use hyperset_wdb::write::{self, Format, Value};

use crate::{Error, Result};

/// A set or a truth value. It displays as set equations, or as `true` or `false`.
pub struct Answer<'d> {
    store: &'d Store,
    pub(crate) built: Vec<(Node, Edge)>,
    pub(crate) root: Node,
    pub(crate) truth: Option<bool>,
    planning: Duration,
}

impl<'d> Answer<'d> {
    pub(crate) fn stored(store: &'d Store, root: Node) -> Self {
        Answer { store, built: Vec::new(), root, truth: None, planning: Duration::ZERO }
    }

    /// The result that these edges are rooted at. That of a boolean query is true if it has a member.
    pub(crate) fn built(store: &'d Store, built: Vec<(Node, Edge)>, is_boolean: bool) -> Self {
        let truth = is_boolean.then(|| has_member(&built));
        Answer { store, built, root: Node::RESULT, truth, planning: Duration::ZERO }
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

    /// Prints the value. Unless `expand` is set, a stored set that has a name prints as that name.
    pub fn write(&self, out: &mut dyn Write, format: Format, expand: bool) -> Result<()> {
        let Answer { store, built, root, truth, .. } = self;
        let name = &|node| store.name(node);
        let value = Value { graph: store.graph(), labels: store.labels(), built, root: *root, name };
        print(out, &value, *truth, format, expand)
    }
}

pub(crate) fn has_member(built: &[(Node, Edge)]) -> bool {
    built.iter().any(|&(set, _)| set == Node::RESULT)
}

pub(crate) fn print(
    out: &mut dyn Write,
    value: &Value,
    truth: Option<bool>,
    format: Format,
    expand: bool,
) -> Result<()> {
    match truth {
        Some(truth) => writeln!(out, "{truth}"),
        None => write::write(out, value, format, expand),
    }
    .map_err(Error::Write)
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
