//! What names mean at a place in a query. The last declaration of a name wins.

use std::collections::HashMap;
use std::sync::Arc;

use crate::ir::Var;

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
    Query(Arc<Signature>),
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
