//! The syntax tree of a program.

use std::sync::Arc;

use regex::Regex;

use crate::ir::{Aggregate, Order, Span};

/// `CONSTRUCT head FROM query END`, or the same with `GOAL`.
pub(super) struct Rule {
    /// The label that the head starts with. A goal has none.
    pub label: Option<Arc<str>>,
    pub head: Item,
    pub query: Query,
    /// Where the head stands.
    pub span: Span,
}

#[derive(Clone)]
pub(super) struct Variable {
    pub name: Arc<str>,
    pub span: Span,
}

/// `part where test` is the conjunction of the two.
pub(super) enum Query {
    /// With the index of its source, if it stands inside `in`.
    Pattern(Pattern, Option<usize>),
    And(Vec<Query>),
    Or(Vec<Query>),
    Not(Box<Query>),
    Test(Test),
}

pub(super) struct Pattern {
    pub shape: Shape,
    pub span: Span,
}

pub(super) enum Shape {
    /// `var X` or `var X -> p`.
    Variable(Variable, Option<Box<Pattern>>),
    /// Its pattern is no `desc`.
    Desc(Box<Pattern>),
    Tagged(Tag, Brackets),
}

pub(super) enum Tag {
    Label(Arc<str>, Span),
    /// It is anchored at both ends.
    Regex(Regex),
    Variable(Variable),
}

pub(super) struct Brackets {
    /// Square, and not curly.
    pub is_ordered: bool,
    /// Single, and not double.
    pub is_total: bool,
    pub subs: Vec<Sub>,
}

pub(super) struct Sub {
    pub mode: Mode,
    /// The label of the only slot that it can take.
    pub slot: Option<Arc<str>>,
    pub pattern: Pattern,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Plain,
    Optional,
    Without,
}

pub(super) enum Test {
    /// With no order, the sides are equal sets.
    Compare(Option<Order>, [Operand; 2], Span),
    /// `!=`. Unlike the negation of `=`, it is false where a side is unbound.
    Differ([Operand; 2], Span),
    Not(Box<Test>),
    And(Vec<Test>),
    Or(Vec<Test>),
}

/// A side of a comparison, or the tag of a term.
pub(super) enum Operand {
    Label(Arc<str>, Span),
    Variable(Variable),
}

pub(super) enum Term {
    Variable(Variable),
    Tagged {
        tag: Operand,
        is_ordered: bool,
        items: Vec<Item>,
    },
    /// With no aggregate, it is `count`.
    Aggregate(Option<Aggregate>, Box<Group>),
}

pub(super) enum Item {
    Plain(Term),
    Optional(Term),
    Group(Group),
}

pub(super) struct Group {
    /// The N of `some N`.
    pub limit: Option<Arc<str>>,
    pub term: Term,
    pub group_by: Vec<Variable>,
    pub order_by: Vec<Variable>,
    pub is_descending: bool,
    pub span: Span,
}

impl Pattern {
    /// Its tag, seen through `var X ->`.
    pub fn tag(&self) -> Option<&Tag> {
        match &self.shape {
            Shape::Variable(_, inner) => inner.as_ref()?.tag(),
            Shape::Desc(_) => None,
            Shape::Tagged(tag, _) => Some(tag),
        }
    }

    /// That tag, if it is a label.
    pub fn label(&self) -> Option<&Arc<str>> {
        if let Some(Tag::Label(text, _)) = self.tag() { Some(text) } else { None }
    }
}

impl Tag {
    pub fn fits(&self, label: &str) -> bool {
        match self {
            Tag::Label(text, _) => **text == *label,
            Tag::Regex(regex) => regex.is_match(label),
            Tag::Variable(_) => true,
        }
    }
}

impl Operand {
    pub fn variable(&self) -> Option<&Variable> {
        if let Operand::Variable(variable) = self { Some(variable) } else { None }
    }
}

impl Term {
    /// Adds its variables from the left: the free ones, and with `in_groups` all others too.
    pub fn variables<'p>(&'p self, in_groups: bool, found: &mut Vec<&'p Variable>) {
        match self {
            Term::Variable(variable) => found.push(variable),
            Term::Tagged { tag, items, .. } => {
                found.extend(tag.variable());
                items.iter().for_each(|item| item.variables(in_groups, found));
            }
            Term::Aggregate(_, group) if in_groups => group.variables(true, found),
            Term::Aggregate(..) => {}
        }
    }
}

impl Item {
    /// As [`Term::variables`].
    pub fn variables<'p>(&'p self, in_groups: bool, found: &mut Vec<&'p Variable>) {
        match self {
            Item::Plain(term) | Item::Optional(term) => term.variables(in_groups, found),
            Item::Group(group) if in_groups => group.variables(true, found),
            Item::Group(_) => {}
        }
    }

    pub fn first_group(&self) -> Option<&Group> {
        match self {
            Item::Group(group) => Some(group),
            Item::Plain(term) | Item::Optional(term) => match term {
                Term::Variable(_) => None,
                Term::Tagged { items, .. } => items.iter().find_map(Item::first_group),
                Term::Aggregate(_, group) => Some(group),
            },
        }
    }
}

impl Group {
    /// Adds its keys in order, and with `in_groups` the variables of the groups inside it.
    pub fn variables<'p>(&'p self, in_groups: bool, found: &mut Vec<&'p Variable>) {
        found.extend(&self.order_by);
        self.term.variables(in_groups, found);
        found.extend(&self.group_by);
    }
}
