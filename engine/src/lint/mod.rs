//! The findings of assertions, each at its place in the files.

mod trails;

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use hyperset_frontend::Diagnostics;
use hyperset_frontend::ir::{self, Body, Formula, Span, Term};
use hyperset_model::{Edge, Kind, Label, Node};
use hyperset_wdb::Place;

use self::trails::{Tracker, Trail, atom, text};
use crate::doubts::rename;
use crate::{Database, Query, Result};

/// An assertion, and where it fails.
pub struct Tested {
    /// Its text, on one line.
    pub text: String,
    /// The name of the text that it stands in, its line and its column.
    pub place: (String, usize, usize),
    /// In no order, some perhaps twice.
    pub findings: Vec<Finding>,
}

/// A place at which an assertion fails.
pub struct Finding {
    /// What it says.
    pub message: String,
    /// Its place in the data, or none if it stands at the assertion.
    pub place: Option<Place>,
    /// The set that it is about, unless that is built.
    pub at: Option<Node>,
}

/// A binding that fails, and perhaps one way in which its set was found.
struct Failure {
    message: String,
    /// The set, unless it is built.
    at: Option<Node>,
    node: Option<Node>,
    edge: Option<(Node, Label)>,
}

impl Failure {
    fn finding(&self, place: Option<Place>) -> Finding {
        Finding { message: self.message.clone(), place, at: self.at }
    }
}

impl Query {
    /// Whether it is a run of assertions.
    #[doc(hidden)]
    pub fn is_assertions(&self) -> bool {
        !self.checked.assertions.is_empty()
    }
}

impl Database {
    /// Tests a run of assertions. The data has places if [`Reading::places`](crate::Reading::places) is set.
    pub fn lint(&self, query: &Query) -> Result<Vec<Tested>> {
        let Body::Set(Term::Union(parts)) = &query.checked.body else { return Ok(Vec::new()) };
        parts.iter().zip(&query.checked.assertions).map(|(findings, &span)| self.test(query, findings, span)).collect()
    }

    fn test(&self, query: &Query, findings: &Term, span: Span) -> Result<Tested> {
        let checked = &*query.checked;
        let written = &checked.texts[span.text as usize].content[span.start as usize..span.end as usize];
        let text = written.split_whitespace().collect::<Vec<_>>().join(" ");
        let failures = self.failures(query, findings.clone(), checked.variables.clone(), &text)?;
        let mut traced = Vec::new();
        if failures.iter().any(|failure| failure.node.is_some()) {
            for (term, names) in with_trails(checked, findings) {
                traced.extend(self.failures(query, term, names, &text)?);
            }
        }
        let mut findings = Vec::new();
        let mut placed = HashSet::default();
        for (failure, place) in traced.iter().zip(self.places(&traced)).filter(|it| it.1.is_some()) {
            placed.insert((&failure.message, failure.at));
            findings.push(failure.finding(place));
        }
        let unplaced = failures.iter().filter(|failure| !placed.contains(&(&failure.message, failure.at)));
        findings.extend(unplaced.map(|failure| failure.finding(failure.at.and_then(|set| self.store.place(set)))));
        let own = Diagnostics::at(checked, span, "").items()[0].clone();
        Ok(Tested { text, place: (own.file, own.line, own.column), findings })
    }

    /// Where the edge of each is written, or else where its set starts.
    fn places(&self, failures: &[Failure]) -> Vec<Option<Place>> {
        let edge = |failure: &Failure| {
            let ((set, label), member) = failure.edge.zip(failure.node).filter(|it| it.0.0.index().is_some())?;
            Some((set, Edge { label, member }))
        };
        let mut written = self.store.member_places(&Vec::from_iter(failures.iter().filter_map(edge))).into_iter();
        let mut starts = HashMap::default();
        let place = |failure: &Failure| {
            let start = || starts.entry(failure.node?).or_insert_with_key(|&set| self.store.place(set)).clone();
            edge(failure).and_then(|_| written.next()?).or_else(start)
        };
        failures.iter().map(place).collect()
    }

    /// Runs a `collect` of findings. A message without a value is the assertion's own `text`.
    fn failures(
        &self,
        query: &Query,
        mut term: Term,
        mut names: Vec<std::sync::Arc<str>>,
        text: &str,
    ) -> Result<Vec<Failure>> {
        rename(&mut term, &mut names);
        let mut derived = query.clone();
        derived.checked = ir::Query { body: Body::Set(term), variables: names, ..(*query.checked).clone() }.into();
        let mut built = self.query(&derived)?.built;
        built.sort_unstable();
        built.dedup();
        let (graph, labels) = (self.store.graph(), self.store.labels());
        let members = |set: Node| {
            let own = built[built.partition_point(|edge| edge.0 < set)..].iter().take_while(move |edge| edge.0 == set);
            graph.members(set).chain(own.map(|edge| edge.1))
        };
        let failure = |Edge { member: record, .. }| {
            let field = |name| members(record).find(|edge| edge.label == labels.intern(name)).map(|edge| edge.member);
            let values =
                field("message").into_iter().flat_map(members).filter(|edge| members(edge.member).next().is_none());
            let values = Vec::from_iter(values.map(|edge| labels.text(edge.label)).collect::<BTreeSet<_>>());
            Failure {
                message: if values.is_empty() { text.into() } else { values.join(", ") },
                at: field("at").filter(|set| set.kind() != Kind::Built),
                node: field("node").or(field("at")),
                edge: field("owner").zip(field("label").map(|label| Label(label.0))),
            }
        };
        Ok(members(Node::RESULT).map(failure).collect())
    }
}

/// For each way in which the set of a finding may have been found: a `collect` of findings that tell of it, and the
/// names of its variables.
fn with_trails(query: &ir::Query, findings: &Term) -> Vec<(Term, Vec<std::sync::Arc<str>>)> {
    let Term::Collect(label, record, binders, failure) = findings else { return Vec::new() };
    let Term::Enumerate(fields) = &**record else { return Vec::new() };
    let mut tracker = Tracker::new(query, binders);
    let trails = fields.get(1).map(|(_, at)| tracker.find(at)).unwrap_or_default();
    let traced = |Trail { binders: more, conditions, node, edge }| {
        let edge = edge.into_iter().flat_map(|(owner, label)| [(text("owner"), owner), (text("label"), atom(label))]);
        let record = Term::Enumerate(fields.iter().cloned().chain([(text("node"), node)]).chain(edge).collect());
        let condition = Formula::And([vec![(**failure).clone()], conditions].concat());
        (
            Term::Collect(label.clone(), record.into(), [&binders[..], &more].concat(), condition.into()),
            tracker.names.clone(),
        )
    };
    trails.into_iter().map(traced).collect()
}
