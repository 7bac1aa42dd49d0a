//! The findings of assertions for a client, which has the result of the same assertions and wants their places.

use std::collections::BTreeSet;

use hyperset_model::{Edge, Node};
use serde::Serialize;

use crate::{Database, Finding, Line, Linter, Query, Result};

/// Each finding once, sorted by assertion and place. It serializes as JSON.
#[derive(Serialize)]
pub struct Report {
    findings: Vec<Entry>,
    /// The set that the n-th finding is about is the member with the label n.
    sets: Line,
}

#[derive(Serialize)]
struct Entry {
    /// The byte at which its assertion starts.
    assertion: u32,
    place: Option<String>,
    message: String,
}

impl Database {
    /// What a [`Linter`] finds, with the sets that the findings are about.
    pub fn report(&self, query: &Query) -> Result<Report> {
        let mut sorted = BTreeSet::new();
        for (tested, span) in
            Linter::new(std::slice::from_ref(query)).test(self)?.into_iter().zip(&query.checked.assertions)
        {
            sorted.extend(tested.findings.into_iter().map(|Finding { message, place, at }| {
                (span.start, place.map(|it| (it.file.to_string(), it.line, it.column)), message, at)
            }));
        }
        let (mut findings, mut edges) = (Vec::new(), Vec::new());
        for (assertion, place, message, at) in sorted {
            let label = self.store.labels().intern(&findings.len().to_string());
            edges.extend(at.map(|member| (Node::RESULT, Edge { label, member })));
            let place = place.map(|(file, line, column)| format!("{file}:{line}:{column}"));
            findings.push(Entry { assertion, place, message });
        }
        Ok(Report { findings, sets: self.detach(query).with_edges(edges).unfold().line() })
    }
}
