//! Rows: the heads and patterns that can stand on a cycle of rules, because they are tuples of their variables.

use std::sync::Arc;

use super::tree::{Brackets, Item, Mode, Operand, Pattern, Shape, Sub, Tag, Term, Variable};
use crate::ir::Span;

/// The terms between curly brackets are sorted by label.
pub(super) enum Row {
    Column(Variable),
    Tagged { label: Arc<str>, is_ordered: bool, parts: Vec<Row> },
}

/// Why something is no row.
type Objection = &'static str;

impl Row {
    pub fn of_pattern(pattern: &Pattern) -> Result<Row, Objection> {
        match &pattern.shape {
            Shape::Variable(variable, None) => Ok(Row::Column(variable.clone())),
            Shape::Variable(..) => Err("has `->`"),
            Shape::Desc(_) => Err("has `desc`"),
            Shape::Tagged(_, Brackets { is_total: false, .. }) => Err("has double brackets"),
            Shape::Tagged(Tag::Label(label, _), brackets) => {
                let part = |sub: &Sub| match (sub.mode, &sub.slot) {
                    (Mode::Plain, None) => Row::of_pattern(&sub.pattern),
                    _ => Err("has `optional`, `without` or `position`"),
                };
                Row::tagged(label, brackets.is_ordered, brackets.subs.iter().map(part).collect::<Result<_, _>>()?)
            }
            Shape::Tagged(..) => Err("has a tag that is no label"),
        }
    }

    pub fn of_head(item: &Item) -> Result<Row, Objection> {
        match item {
            Item::Plain(Term::Variable(variable)) => Ok(Row::Column(variable.clone())),
            Item::Plain(Term::Tagged { tag: Operand::Label(label, _), is_ordered, items }) => {
                Row::tagged(label, *is_ordered, items.iter().map(Row::of_head).collect::<Result<_, _>>()?)
            }
            Item::Plain(Term::Tagged { .. }) => Err("has a tag that is no label"),
            Item::Optional(_) => Err("has `optional`"),
            Item::Plain(Term::Aggregate(..)) | Item::Group(_) => Err("has a group"),
        }
    }

    fn tagged(label: &Arc<str>, is_ordered: bool, mut parts: Vec<Row>) -> Result<Row, Objection> {
        if &**label == "0" {
            return Err("has the label `0`");
        } else if !is_ordered && parts.len() > 1 {
            parts.sort_by(|a, b| a.label().cmp(&b.label()));
            if parts[0].label().is_none() || parts.windows(2).any(|pair| pair[0].label() == pair[1].label()) {
                return Err("has several terms between `{ }` that do not each have a label of their own");
            }
        }
        Ok(Row::Tagged { label: label.clone(), is_ordered: is_ordered && !parts.is_empty(), parts })
    }

    pub fn label(&self) -> Option<&Arc<str>> {
        if let Row::Tagged { label, .. } = self { Some(label) } else { None }
    }

    /// Whether the two differ only in the names of variables.
    pub fn is_like(&self, other: &Row) -> bool {
        match (self, other) {
            (Row::Column(_), Row::Column(_)) => true,
            (
                Row::Tagged { label, is_ordered, parts },
                Row::Tagged { label: name, is_ordered: order, parts: others },
            ) => {
                (label, is_ordered, parts.len()) == (name, order, others.len())
                    && parts.iter().zip(others).all(|(part, other)| part.is_like(other))
            }
            _ => false,
        }
    }

    pub fn columns(&self) -> Vec<&Variable> {
        match self {
            Row::Column(variable) => vec![variable],
            Row::Tagged { parts, .. } => parts.iter().flat_map(Row::columns).collect(),
        }
    }

    /// The pattern with a new variable for each column. Their names, which no program can spell, are added to `names`.
    pub fn pattern(&self, names: &mut Vec<Arc<str>>, span: Span) -> Pattern {
        let shape = match self {
            Row::Column(_) => {
                let name: Arc<str> = format!("#{}", names.len()).into();
                names.push(name.clone());
                Shape::Variable(Variable { name, span }, None)
            }
            Row::Tagged { label, is_ordered, parts } => {
                let sub = |part: &Row| Sub { mode: Mode::Plain, slot: None, pattern: part.pattern(names, span) };
                let brackets =
                    Brackets { is_ordered: *is_ordered, is_total: true, subs: parts.iter().map(sub).collect() };
                Shape::Tagged(Tag::Label(label.clone(), Span::default()), brackets)
            }
        };
        Pattern { shape, span }
    }
}
