//! What names mean at a place in a query. The last declaration of a name wins.

use std::collections::HashMap;
use std::sync::Arc;

use crate::ir::{Extreme, Var};

/// The type of an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Set,
    Label,
    Boolean,
}

impl Type {
    pub fn describe(self) -> &'static str {
        match self {
            Type::Set => "a set",
            Type::Label => "a label",
            Type::Boolean => "a formula",
        }
    }
}

/// What a name stands for.
#[derive(Clone, Debug)]
pub(crate) enum Meaning {
    Variable(Type, Var),
    /// A stored set that the caller declared, by its index in the sources.
    Source(usize),
    /// A set constant, by its index in the definitions.
    Constant(usize),
    Label(Arc<str>),
    /// A constant that the caller declared as this atom.
    Atom(Arc<str>),
    Query(Arc<Signature>),
    Relation(Arc<Schema>),
}

impl Meaning {
    /// Whether it is used with arguments, and so is no variable or constant.
    pub fn takes_arguments(&self) -> bool {
        matches!(self, Meaning::Query(_) | Meaning::Relation(_))
    }
}

/// How a relation is read.
#[derive(Clone, Debug)]
pub(crate) struct Schema {
    /// How many columns it has, one of `min` or `max` included.
    pub columns: usize,
    pub extreme: Option<Extreme>,
    pub home: Home,
}

/// Where the rows of a relation are.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Home {
    /// In the group that is being checked: its variable, and the place of the relation in it.
    Open(Var, usize),
    /// In this definition. With two columns, its transitive closure is in the other.
    Defined(usize, Option<usize>),
}

/// How a declared query is called.
#[derive(Debug)]
pub(crate) struct Signature {
    pub definition: usize,
    pub parameters: Vec<Type>,
    pub result: Type,
    /// Its declaration up to the body, as written.
    pub heading: String,
}

/// A stack of declarations with constant-time look-up.
#[derive(Clone, Debug, Default)]
pub(crate) struct Scope {
    entries: Vec<Entry>,
    latest: HashMap<Arc<str>, usize>,
}

#[derive(Clone, Debug)]
struct Entry {
    name: Arc<str>,
    meaning: Meaning,
    shadows: Option<usize>,
}

impl Scope {
    pub fn declare(&mut self, name: Arc<str>, meaning: Meaning) {
        let shadows = self.latest.insert(name.clone(), self.entries.len());
        self.entries.push(Entry { name, meaning, shadows });
    }

    pub fn get(&self, name: &str) -> Option<&Meaning> {
        self.latest.get(name).map(|&index| &self.entries[index].meaning)
    }

    /// The relation of a name, which a variable does not hide.
    pub fn relation(&self, name: &str) -> Option<&Arc<Schema>> {
        let declarations = std::iter::successors(self.latest.get(name).copied(), |&index| self.entries[index].shadows);
        let mut meanings = declarations.map(|index| &self.entries[index].meaning);
        match meanings.find(|meaning| !matches!(meaning, Meaning::Variable(..)))? {
            Meaning::Relation(schema) => Some(schema),
            _ => None,
        }
    }

    /// Every declaration, the earliest first.
    pub fn all(&self) -> impl Iterator<Item = (&Arc<str>, &Meaning)> {
        self.entries.iter().map(|entry| (&entry.name, &entry.meaning))
    }

    /// Marks the present state, for [`Self::leave`].
    pub fn mark(&self) -> usize {
        self.entries.len()
    }

    /// Forgets the declarations since `mark`.
    pub fn leave(&mut self, mark: usize) {
        for entry in self.entries.drain(mark..).rev() {
            match entry.shadows {
                Some(index) => self.latest.insert(entry.name, index),
                None => self.latest.remove(&entry.name),
            };
        }
    }

    /// The names declared since `mark`.
    pub fn since(&self, mark: usize) -> impl Iterator<Item = &Arc<str>> {
        self.entries[mark..].iter().map(|entry| &entry.name)
    }

    /// Every visible name, in no order.
    pub fn visible(&self) -> impl Iterator<Item = (&str, &Meaning)> {
        self.latest.iter().map(|(name, &index)| (&**name, &self.entries[index].meaning))
    }
}
