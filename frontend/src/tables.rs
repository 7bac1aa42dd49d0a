//! All that checked trees refer to by number, and how a query takes its own share.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use crate::ir::{Body, Definition, Query, Source, Text};
use crate::walk::{self, Place};

/// What a session has declared. A definition refers only to earlier ones.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tables {
    pub sources: Vec<Source>,
    pub definitions: Vec<Arc<Definition>>,
    pub variables: Vec<Arc<str>>,
    pub texts: Vec<Arc<Text>>,
}

/// The sizes of the tables before a query.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    sources: usize,
    definitions: usize,
    variables: usize,
}

impl Tables {
    pub fn mark(&self) -> Mark {
        Mark { sources: self.sources.len(), definitions: self.definitions.len(), variables: self.variables.len() }
    }

    /// Forgets what was added since `mark`.
    pub fn truncate(&mut self, mark: Mark) {
        self.sources.truncate(mark.sources);
        self.definitions.truncate(mark.definitions);
        self.variables.truncate(mark.variables);
    }

    /// A query with only the definitions and sources that `body` uses, each once.
    pub fn query(&self, mut body: Body) -> Query {
        let used = self.used_definitions(&mut body);
        let order: Vec<usize> = used.keys().copied().collect();
        let mut definitions: Vec<Definition> = used.into_values().collect();
        let mut sources = Vec::new();
        let mut numbers = HashMap::new();
        for body in definitions.iter_mut().map(|definition| &mut definition.body).chain([&mut body]) {
            walk::body(body, &mut |place| match place {
                Place::Definition(index) => *index = order.partition_point(|earlier| earlier < index),
                Place::Source(index) => {
                    let source = &self.sources[*index];
                    let identity = match source {
                        Source::Bound(name) => (name, None),
                        Source::Named { name, base, .. } => (name, Some(base)),
                    };
                    *index = *numbers.entry(identity).or_insert_with(|| {
                        sources.push(source.clone());
                        sources.len() - 1
                    });
                }
                _ => {}
            });
        }
        Query {
            body,
            sources,
            definitions,
            variables: self.variables.clone(),
            texts: self.texts.clone(),
            assertions: Vec::new(),
            warnings: Vec::new(),
        }
    }

    fn used_definitions(&self, body: &mut Body) -> BTreeMap<usize, Definition> {
        let mut used = BTreeMap::new();
        let mut pending = calls(body);
        while let Some(index) = pending.pop() {
            used.entry(index).or_insert_with(|| {
                let mut definition = Definition::clone(&self.definitions[index]);
                pending.extend(calls(&mut definition.body));
                definition
            });
        }
        used
    }
}

fn calls(body: &mut Body) -> Vec<usize> {
    let mut calls = Vec::new();
    walk::body(body, &mut |place| {
        if let Place::Definition(index) = place {
            calls.push(*index);
        }
    });
    calls
}
