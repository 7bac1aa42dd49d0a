//! Change lines: how a subscription tells of a revision.

use std::fmt::{self, Write};

use hyperset_model::{Edge, Kind, Node};
use hyperset_wdb::Names;
use serde::{Serialize, Serializer};

/// What a subscription tells of one revision: a line of `hyperset watch`. It serializes and displays as JSON.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Line {
    /// How the result of a set query differs from that of the revision before.
    Changes {
        /// The revision.
        revision: u64,
        /// The edges that are new.
        insert: Edges,
        /// The edges that are gone.
        delete: Edges,
        /// Why the result lacks a value, such as a number past the limit on exponents.
        #[serde(skip_serializing_if = "Option::is_none")]
        warning: Option<String>,
    },
    /// The result of a boolean query.
    Value {
        /// The revision.
        revision: u64,
        /// The result.
        value: bool,
        /// As for a set query.
        #[serde(skip_serializing_if = "Option::is_none")]
        warning: Option<String>,
    },
    /// A bad update or a broken file, which changed nothing. A [`Database`](crate::Database) returns an `Err` for it.
    Error {
        /// What was wrong.
        error: String,
    },
}

impl Line {
    /// Prints the line and a line break.
    pub fn write(&self, mut out: impl std::io::Write) -> std::io::Result<()> {
        serde_json::to_writer(&mut out, self)?;
        out.write_all(b"\n")
    }
}

impl fmt::Display for Line {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}

/// An edge of a result. The root is called `Result`, and a set with no name of its own has one that starts with `_:`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ResultEdge<'e> {
    /// The name of the set.
    pub set: &'e str,
    /// The member's label.
    pub label: &'e str,
    /// The member.
    pub member: Target<'e>,
}

/// What a [`ResultEdge`] leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Target<'e> {
    /// The atom of this text.
    Atom(&'e str),
    /// The set of this name.
    Ref(&'e str),
}

impl Serialize for ResultEdge<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let member = match self.member {
            Target::Atom(text) => ("atom", text),
            Target::Ref(name) => ("ref", name),
        };
        serializer.collect_map([("set", self.set), ("label", self.label), member])
    }
}

/// A list of [`ResultEdge`]s whose texts share one buffer.
#[derive(Clone, Default)]
pub struct Edges {
    texts: String,
    entries: Vec<Entry>,
}

/// Where the three texts of an edge end. They lie one after another.
#[derive(Clone, Copy)]
struct Entry {
    ends: [usize; 3],
    is_atom: bool,
}

impl Edges {
    pub(crate) fn new(edges: impl Iterator<Item = (Node, Edge)>, names: &Names) -> Edges {
        let mut texts = String::new();
        let mut push = |node| {
            push_name(&mut texts, node, names);
            texts.len()
        };
        let entries = edges.map(|(set, Edge { label, member })| Entry {
            ends: [set, label.atom(), member].map(&mut push),
            is_atom: matches!(member.kind(), Kind::Atom(_)),
        });
        Edges { entries: entries.collect(), texts }
    }

    /// The edges, in an order that is the same from run to run.
    pub fn iter(&self) -> impl Iterator<Item = ResultEdge<'_>> {
        self.entries.iter().scan(0, |start, &Entry { ends: [set, label, end], is_atom }| {
            let member = &self.texts[label..end];
            Some(ResultEdge {
                set: &self.texts[std::mem::replace(start, end)..set],
                label: &self.texts[set..label],
                member: if is_atom { Target::Atom(member) } else { Target::Ref(member) },
            })
        })
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }
}

/// Appends the name of a set, or the text of an atom. A made-up name is as stable as the node.
fn push_name(out: &mut String, node: Node, names: &Names) {
    let _ = match (node.kind(), names.name(node)) {
        (_, Some(name)) => out.write_str(&name),
        (Kind::Atom(label), _) => names.labels().with_text(label, |text| out.write_str(text)),
        (Kind::Empty, _) => out.write_str("_:empty"),
        (Kind::Stored(index), _) => write!(out, "_:s{index}"),
        (Kind::Built, _) if node == Node::RESULT => out.write_str("Result"),
        (Kind::Built, _) => write!(out, "_:r{:x}", node.0 ^ Node::RESULT.0),
    };
}

impl Serialize for Edges {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl fmt::Debug for Edges {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_list().entries(self.iter()).finish()
    }
}
