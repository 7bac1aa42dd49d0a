//! A difference as a person wants it: one path, and what each side has at its end.

use std::fmt;

use hyperset_model::{Edge, Kind, Label, Node};
use hyperset_wdb::Place;
use serde::{Serialize, Serializer};

use crate::Difference;
use crate::game::Witness;
use crate::quotient::Vertex;

/// How many members of a set are shown, how many characters of a text, and how many steps at each end of a path.
const SHOWN_MEMBERS: usize = 4;
const SHOWN_CHARACTERS: usize = 200;
const SHOWN_STEPS: usize = 20;
/// A label that comes this often in a row is shown once, with its count.
const RUN: usize = 4;

/// Where two sets part.
#[derive(Debug, Serialize)]
pub struct Reason {
    /// The labels that lead there from both roots.
    pub path: Vec<String>,
    /// What the first set has there.
    pub a: Found,
    /// What the second has.
    pub b: Found,
}

/// One side of a [`Reason`].
#[derive(Debug, Serialize)]
pub struct Found {
    /// A sketch of the member at the end of the path. There is none if this side lacks the other's member.
    pub value: Option<String>,
    /// The whole text, if the member is an atom.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub atom: Option<String>,
    /// On a side that lacks the member, how many different members with the same label it does have.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub others: Option<usize>,
    /// Where the member is written, or else the set that lacks it.
    #[serde(flatten, serialize_with = "serialize_place")]
    pub place: Option<Place>,
}

fn serialize_place<S: Serializer>(place: &Option<Place>, serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Fields {
        file: String,
        line: usize,
        column: usize,
    }
    let fields = |place: &Place| Fields { file: place.file.to_string(), line: place.line, column: place.column };
    place.as_ref().map(fields).serialize(serializer)
}

/// A set, and the set and label by which the path came to it.
#[derive(Clone, Copy)]
struct Position {
    node: Node,
    from: Option<(Node, Label)>,
}

impl Difference<'_> {
    /// A shortest reason. It follows the most similar members, and ends at a plain value or at a member that has no
    /// counterpart.
    pub fn reason(&self) -> Reason {
        let mut path = Vec::new();
        let mut sides = self.roots.map(|node| Position { node, from: None });
        let [a, b] = loop {
            let vertices = sides.map(|side| self.quotient.vertex(side.node));
            let is_atom = vertices.map(|vertex| matches!(self.quotient.node(vertex).kind(), Kind::Atom(_)));
            let witness = self.witness(vertices[0], vertices[1]).filter(|_| !is_atom.contains(&true));
            let Some(witness @ Witness { owner, arc: (label, member) }) = witness else {
                break sides.map(|side| self.present(side));
            };
            let own = usize::from(owner != vertices[0]);
            path.push(self.store.labels().text(label));
            sides[own] = self.step(sides[own], label, member);
            match self.counterpart(witness, vertices[1 - own]) {
                Some(rival) => sides[1 - own] = self.step(sides[1 - own], label, rival),
                None => {
                    let found =
                        |side| if side == own { self.present(sides[side]) } else { self.absent(sides[side], label) };
                    break [0, 1].map(found);
                }
            }
        };
        Reason { path, a, b }
    }

    /// The member of `other` that is most like the witness, among those that the owner does not have as well.
    fn counterpart(&self, Witness { owner, arc: (label, member) }: Witness, other: Vertex) -> Option<Vertex> {
        let shared = |rival| self.quotient.members(rival).iter().filter(|&&arc| self.quotient.has(member, arc)).count();
        let rivals = self.quotient.labelled(other, label).iter().filter(|&&arc| !self.quotient.has(owner, arc));
        rivals.rev().map(|&(_, rival)| rival).max_by_key(|&rival| (shared(rival), self.depth(member, rival)))
    }

    fn step(&self, Position { node, .. }: Position, label: Label, member: Vertex) -> Position {
        let mut members = self.store.graph().labelled(node, label).iter().map(|edge| edge.member);
        let found = members.find(|&node| self.quotient.vertex(node) == member);
        Position { node: found.unwrap_or(self.quotient.node(member)), from: Some((node, label)) }
    }

    fn place(&self, Position { node, from }: Position) -> Option<Place> {
        let as_member = || from.and_then(|(set, label)| self.store.member_place(set, Edge { label, member: node }));
        self.store.place(node).or_else(as_member).or_else(|| self.store.place(from?.0))
    }

    fn present(&self, side: Position) -> Found {
        let vertex = self.quotient.vertex(side.node);
        let atom = match self.quotient.node(vertex).kind() {
            Kind::Atom(label) => Some(self.store.labels().text(label)),
            _ => None,
        };
        Found { value: Some(self.sketch(vertex)), atom, others: None, place: self.place(side) }
    }

    fn absent(&self, side: Position, label: Label) -> Found {
        let others = self.quotient.labelled(self.quotient.vertex(side.node), label).len();
        Found { value: None, atom: None, others: Some(others), place: self.place(side) }
    }

    /// A set with its first few members.
    fn sketch(&self, vertex: Vertex) -> String {
        self.plain(vertex).unwrap_or_else(|| {
            let text = |&(label, member): &(Label, Vertex)| {
                format!("{}:{}", step(&self.store.labels().text(label)), self.plain(member).unwrap_or("{…}".into()))
            };
            let mut members: Vec<_> = self.quotient.members(vertex).iter().map(text).collect();
            members.sort_unstable();
            if members.len() > SHOWN_MEMBERS {
                members.splice(SHOWN_MEMBERS.., ["…".into()]);
            }
            format!("{{{}}}", members.join(", "))
        })
    }

    /// `{}`, an atom, or the name of a set that has not been read.
    fn plain(&self, vertex: Vertex) -> Option<String> {
        let node = self.quotient.node(vertex);
        match node.kind() {
            Kind::Empty => Some("{}".into()),
            Kind::Atom(label) => Some(quoted(&clipped(&self.store.labels().text(label)), '"')),
            _ => self.store.name(node).filter(|_| self.quotient.is_pending(vertex)).map(|name| quoted(&name, '`')),
        }
    }
}

fn clipped(text: &str) -> String {
    text.char_indices().nth(SHOWN_CHARACTERS).map_or_else(|| text.into(), |(end, _)| format!("{}…", &text[..end]))
}

/// A label as a step of a path.
fn step(label: &str) -> String {
    let is_word = label.starts_with(char::is_alphabetic)
        && label.chars().all(|character| character.is_alphanumeric() || "_-".contains(character));
    if is_word { clipped(label) } else { quoted(&clipped(label), '\'') }
}

/// Text as a token of Δ.
pub(crate) fn quoted(text: &str, quote: char) -> String {
    let mut token = String::from(quote);
    for character in text.chars() {
        match character {
            '\n' | '\r' | '\t' => token.extend(character.escape_default()),
            _ if character == quote || character == '\\' => token.extend(['\\', character]),
            _ if character.is_control() => token.extend(character.escape_unicode()),
            _ => token.push(character),
        }
    }
    token.push(quote);
    token
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let run = |run: &[String]| match run.len() {
            count if count < RUN => vec![step(&run[0]); count],
            count => vec![format!("{} ({count} times)", step(&run[0]))],
        };
        let mut steps: Vec<_> = self.path.chunk_by(|a, b| a == b).flat_map(run).collect();
        if steps.len() > 2 * SHOWN_STEPS {
            steps.splice(SHOWN_STEPS..steps.len() - SHOWN_STEPS, [format!("… ({} steps in all)", self.path.len())]);
        }
        write!(out, "at {}", if steps.is_empty() { "the top".into() } else { steps.join(" / ") })?;
        for (side, Found { value, others, place, .. }) in [('A', &self.a), ('B', &self.b)] {
            write!(out, "\n  {side} has ")?;
            match (value, others.unwrap_or_default()) {
                (Some(value), _) => out.write_str(value),
                (None, 0) => out.write_str("no member with this label"),
                (None, count) => write!(out, "no equal member among its {count} with this label"),
            }?;
            place.iter().try_for_each(|place| write!(out, "  ({place})"))?;
        }
        Ok(())
    }
}
