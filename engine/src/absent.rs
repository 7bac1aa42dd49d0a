//! What a query looks for in vain, which is usually a slip: labels that its data lacks, and terms that no rule builds.

use foldhash::HashSet;
use hyperset_frontend::{Diagnostics, nearest};
use hyperset_model::{Edge, Graph, Label, Node};

use crate::{Database, Query};

/// How many different labels are considered for a suggestion.
const CANDIDATES: usize = 50_000;

/// How many labels are warned of.
const WARNINGS: usize = 10;

/// One set in this many is looked at before all are.
const SAMPLE_STEP: usize = 251;

fn edges(graph: &Graph) -> impl Iterator<Item = &Edge> {
    graph.sets().flat_map(|set| graph.edges(set))
}

fn distinct(labels: impl Iterator<Item = Label>, limit: usize) -> Vec<Label> {
    let mut known = HashSet::default();
    labels.filter(|&label| known.insert(label)).take(limit).collect()
}

impl Database {
    /// The front end's warnings, and then those for the labels that no data has.
    pub fn absent_labels(&self, query: &Query) -> Vec<Diagnostics> {
        let own = query.checked.warnings.iter().take(WARNINGS);
        let own = own.map(|(span, message, help)| Diagnostics::at(&query.checked, *span, message).with_help(help));
        own.map(Diagnostics::into_warnings).chain(self.absent_from_data(query)).collect()
    }

    /// Warnings for the first constant labels that the query looks for and no data has, each with the nearest one.
    fn absent_from_data(&self, query: &Query) -> Vec<Diagnostics> {
        if query.sources.is_empty() || self.store.has_pending() {
            return Vec::new();
        }
        let (labels, sought) = (self.store.labels(), query.checked.labels());
        let mut absent: HashSet<_> = sought.iter().map(|(text, _)| labels.intern(text).atom()).collect();
        // A Bloom filter of one word spares nearly every edge the table.
        let bit = |node: Node| 1_u64 << (node.0.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 58);
        let bits = |nodes: &HashSet<Node>| nodes.iter().fold(0, |bits, &node| bits | bit(node));
        let (graph, mut filter) = (self.store.graph(), bits(&absent));
        // Most labels are frequent in some part of the data, so a sample finds them. The top of a file comes last.
        let backwards = || (0..graph.set_count() as u32).rev().map(|index| graph.node(index));
        let sample = backwards().step_by(SAMPLE_STEP).chain(backwards().take(SAMPLE_STEP));
        for edge in sample.chain(graph.sets()).flat_map(|set| graph.edges(set)) {
            for node in [edge.label.atom(), edge.member] {
                if filter & bit(node) != 0 && absent.remove(&node) {
                    filter = bits(&absent);
                }
            }
            if filter == 0 {
                return Vec::new();
            }
        }
        let candidates = self.labels(CANDIDATES);
        let absent = sought.iter().filter(|(text, _)| absent.contains(&labels.intern(text).atom()));
        let warnings = absent.take(WARNINGS).map(|(text, span)| {
            let message = format!("the label '{}' occurs nowhere in the data", text.escape_debug());
            let warning = Diagnostics::at(&query.checked, *span, message).into_warnings();
            if let Some(iri) = self.store.full_iri(text).filter(|_| !self.store.parsing().prefixes) {
                return warning.with_help(format!("write '{}', or give --prefixes", iri.escape_debug()));
            }
            match nearest(text, candidates.iter().map(String::as_str)) {
                Some(label) => warning.with_help(format!("did you mean '{}'?", label.escape_debug())),
                None => warning,
            }
        });
        warnings.collect()
    }

    /// Up to `limit` different labels of the data, leaving out those that are only values.
    pub fn labels(&self, limit: usize) -> Vec<String> {
        let inner = edges(self.store.graph()).filter(|edge| edge.member != Node::EMPTY).map(|edge| edge.label);
        distinct(inner, limit).into_iter().map(|label| self.store.labels().text(label)).collect()
    }
}
