//! Irrelevant updates: a quick test that a revision changes nothing in a circuit.
//!
//! A changed edge matters to a rule only if its set can stand where a literal has it. The literals beside that one say
//! where such a set comes from, and one look-up for each rules out most changes that other subscriptions care about.

use hyperset_model::{Change, Edge, Label, Node};
use hyperset_translate::Value;
use hyperset_translate::rules::{Literal, Predicate, RelationId, Rule};

use super::graph::LiveGraph;
use super::join::{Stored, may_match};
use super::table::{Table, Version};

/// What a circuit reads of the stored data.
#[derive(Default)]
pub(super) struct Relevance {
    /// The arguments of each literal for an edge, with what its set has to be.
    edges: Vec<([Value; 3], Vec<Guard>)>,
    reads_empty: bool,
    reads_classes: bool,
}

#[derive(Clone, Copy)]
enum Guard {
    /// It is a row of this relation.
    In(RelationId),
    /// It is a member under this label, of this stored set or of any.
    Member(Option<Node>, Label),
}

impl Guard {
    fn of(literal: &Literal, set: Value) -> Option<Guard> {
        match (&literal.predicate, &literal.arguments[..]) {
            (&Predicate::In(relation), &[only]) if only == set => Some(Guard::In(relation)),
            (Predicate::Edge | Predicate::Owner, &[owner, Value::Const(label), member]) if member == set => {
                let owner = if let Value::Const(word) = owner { Some(Node(word)) } else { None };
                Some(Guard::Member(owner.filter(|owner| owner.index().is_some()), Label(label)))
            }
            _ => None,
        }
    }

    /// Whether it may hold before the revision or after it. No table changes before some edge has been found relevant.
    #[inline]
    fn admits(self, set: Node, graph: &LiveGraph, tables: &[Table]) -> bool {
        match self {
            Guard::In(relation) => tables[relation.0].contains(&[set.0], Version::Old),
            Guard::Member(Some(owner), label) => [Version::New, Version::Old]
                .into_iter()
                .any(|version| graph.members(owner, Some(label), version).contains(Edge { label, member: set })),
            Guard::Member(None, label) => graph.may_be_member(set, label),
        }
    }
}

impl Relevance {
    pub fn add(&mut self, rule: &Rule) {
        for literal in &rule.body {
            match (&literal.predicate, &literal.arguments[..]) {
                (Predicate::Edge | Predicate::Owner, &[set, label, member]) => {
                    let guards = rule.body.iter().filter_map(|other| Guard::of(other, set));
                    self.edges.push(([set, label, member], guards.collect()));
                }
                (Predicate::Empty, _) => self.reads_empty = true,
                (Predicate::Class, _) => self.reads_classes = true,
                _ => {}
            }
        }
    }

    /// Whether the revision at hand may bring or take away a derivation.
    pub fn is_concerned(&self, Stored { graph, classes }: Stored, tables: &[Table]) -> bool {
        let is_relevant = |change: &Change| {
            self.edges.iter().any(|(arguments, guards)| {
                may_match(arguments, change) && guards.iter().all(|guard| guard.admits(change.set, graph, tables))
            })
        };
        self.reads_empty && !graph.emptied().is_empty()
            || self.reads_classes && classes.is_some_and(|classes| !classes.renamed().is_empty())
            || graph.changes().iter().any(is_relevant)
    }
}
