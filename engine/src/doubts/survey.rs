//! Whether the data has anything that could mislead a site. Each question is one scan, which ends at the first yes.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};
use hyperset_frontend::{Language, ir};
use hyperset_model::{Edge, Graph, Label, Labels, Node, Number, classes};
use hyperset_wdb::plain;

use super::keys::{Key, Keys, atom, leading_labels};
use super::sites::{Construct, Operand, Sites};
use super::{Data, measure};
use crate::Query;

/// With more labels than this, a scan looks at every edge.
const FEW: usize = 8;
/// How deep the hash of a record looks.
const HASH_DEPTH: u32 = 3;

/// What the survey has found.
#[derive(Default)]
pub(super) struct Findings {
    /// The places among the sites of those that have a possible cause.
    pub suspects: Vec<usize>,
    /// The records that equal another.
    pub records: HashMap<Node, Record>,
    /// Whether the query counts on all files of a folder having one shape.
    pub needs_even_files: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Record {
    pub owner: Node,
    pub label: Label,
    pub class: Node,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Question {
    /// Do two records equal each other, in one set or with `true` in any two?
    EqualRecords(bool),
    EqualNumbers,
    Several,
    NonNumber,
    Measure,
    /// Does a set have this value, or any, and yet differ from its atom? With `true`, a set is all members of one label.
    Unlike(Option<Label>, bool),
    Value(Label),
}

pub(super) struct Survey<'d> {
    data: &'d Data,
    query: &'d Query,
    answers: HashMap<(Question, Keys), bool>,
    findings: Findings,
}

/// The labels `v` of the members `v:{}` of a set.
pub(super) fn values(graph: &Graph, set: Node) -> impl Iterator<Item = Label> {
    graph.members(set).filter(|edge| plain(graph, edge.member) == Node::EMPTY).map(|edge| edge.label)
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a value is passed over where numbers are wanted, and is no spelling of null.
pub(super) fn is_non_number(text: &str) -> bool {
    !is_digits(text) && !matches!(text, "null" | "Null" | "NULL" | "~" | "") && Number::parse(text).is_none()
}

/// Whether a text is a number that arithmetic would write in another way.
fn is_odd_number(text: &str) -> bool {
    let may_be = match text.as_bytes() {
        [b'0', _, ..] | [b'+', ..] | [b'-', b'0', ..] => true,
        bytes @ [b'1'..=b'9' | b'-', .., last] => {
            bytes.iter().any(|&it| it | 0x20 == b'e' || it == b'.' && *last == b'0')
        }
        _ => false,
    };
    may_be && Number::parse(text).is_some_and(|number| number.to_string() != text)
}

/// The labels that keys stand for, or none for any.
pub(super) fn labels_of(keys: &Keys, query: &Query, graph: &Graph, labels: &Labels) -> Option<Vec<Label>> {
    let mut found = Vec::new();
    for key in keys {
        match key {
            Key::Text(text) => found.push(labels.intern(text)),
            Key::Top(source) => {
                let mut edges = graph.edges(query.sources[*source]);
                while let Some(first) = edges.first().filter(|_| found.len() <= FEW) {
                    found.push(first.label);
                    edges = &edges[edges.partition_point(|edge| edge.label == first.label)..];
                }
            }
            Key::Any => return None,
            Key::Built => {}
        }
    }
    found.sort_unstable();
    found.dedup();
    (found.len() <= FEW).then_some(found)
}

/// Calls `test` on the members that each set has under each of some labels, until it says yes.
pub(super) fn scan(graph: &Graph, labels: Option<&[Label]>, mut test: impl FnMut(Node, &[Edge]) -> bool) -> bool {
    match labels {
        Some([]) => false,
        Some(labels) => graph.sets().any(|set| {
            labels.iter().map(|&label| graph.labelled(set, label)).any(|run| !run.is_empty() && test(set, run))
        }),
        None => graph.sets().any(|set| graph.edges(set).chunk_by(|a, b| a.label == b.label).any(|run| test(set, run))),
    }
}

/// Whether a term is a path or a field of a variable, or the count of one. A number has nothing to offer to those.
fn starts_from(term: &ir::Term, variable: ir::Var) -> bool {
    match term {
        ir::Term::Flatten(inner) | ir::Term::Count(inner, _) => starts_from(inner, variable),
        ir::Term::Path(base, ..) => matches!(**base, ir::Term::Var(own) if own == variable),
        _ => false,
    }
}

/// A number that is the same for equal records.
fn hash(graph: &Graph, set: Node, depth: u32) -> u64 {
    let member = |edge: &Edge| match plain(graph, edge.member) {
        node if node.index().is_none() || node.is_named() => node.0,
        node if depth > 0 => hash(graph, node, depth - 1),
        _ => 1,
    };
    let run = |run: &[Edge]| FixedState::default().hash_one((run[0].label, run.iter().map(member).max()));
    graph.edges(set).chunk_by(|a, b| a.label == b.label).map(run).fold(0, u64::wrapping_add)
}

impl<'d> Survey<'d> {
    pub fn new(data: &'d Data, query: &'d Query) -> Self {
        Survey { data, query, answers: HashMap::default(), findings: Findings::default() }
    }

    pub fn run(mut self) -> Findings {
        let sites = Sites::of(&self.query.checked);
        let suspects = (0..sites.found.len()).filter(|&place| self.is_suspect(&sites.found[place].construct)).collect();
        Findings { suspects, needs_even_files: sites.enters_files && !sites.allows_items, ..self.findings }
    }

    fn is_suspect(&mut self, construct: &Construct) -> bool {
        match construct {
            Construct::Count(set) => {
                self.ask(Question::EqualRecords(false), &set.keys) || self.has_repeats(&set.keys, false)
            }
            Construct::Sum(value, binders) => {
                let field =
                    if let ir::Term::Flatten(sets) = value.term { Some((&**sets, &value.keys, true)) } else { None };
                let terms = || binders.iter().map(|(binder, _)| &binder.set).chain([value.term]);
                let may_be_number = |binder: &ir::Binder| !terms().any(|term| starts_from(term, binder.member));
                let sets = binders.iter().map(|(binder, keys)| (&binder.set, keys, may_be_number(binder))).chain(field);
                // Every question is asked, since each finds records that the verdict needs.
                sets.filter(|&(set, keys, may_be_number)| self.may_merge(set, keys, may_be_number)).count() > 0
            }
            Construct::Numbers(_, operand) => {
                self.is_literally(operand.term, is_non_number) || self.ask(Question::NonNumber, &operand.keys)
            }
            Construct::Equal(set, value) => self.query.language == Language::Delta && self.may_miss(set, value),
            Construct::Compare(_, sides) => sides
                .iter()
                .any(|it| self.is_literally(it.term, measure::is_measure) || self.ask(Question::Measure, &it.keys)),
            Construct::Descent(_, text, _) => {
                let (graph, label) = (&*self.data.graph, self.data.labels.intern(text));
                let edges = || graph.sets().flat_map(|set| graph.edges(set));
                let is_text = |edge: &Edge| {
                    edge.member == label.atom() || edge.label == label && plain(graph, edge.member) == Node::EMPTY
                };
                self.data.has_records && edges().any(is_text) && edges().any(|edge| edge.label == label)
            }
        }
    }

    fn is_literally(&self, term: &ir::Term, test: fn(&str) -> bool) -> bool {
        matches!(atom(term), Some(ir::Label::Text(text, _)) if test(text))
    }

    /// Whether a set may hold the members of several stored sets.
    fn may_unite(&mut self, set: &ir::Term) -> bool {
        match set {
            ir::Term::Source(_) | ir::Term::Var(_) => false,
            ir::Term::Path(base, path, _) if matches!(**base, ir::Term::Source(_) | ir::Term::Var(_)) => {
                let leading = leading_labels(path);
                leading.contains(&Key::Any) || self.ask(Question::Several, &leading)
            }
            ir::Term::Collect(_, _, binders, _) if let [binder @ ir::Binder { separates: true, .. }] = &binders[..] => {
                matches!(binder.set, ir::Term::Collect(..)) || self.may_unite(&binder.set)
            }
            _ => true,
        }
    }

    /// Whether a binder over a set may take equal members from several places as one.
    fn may_merge(&mut self, set: &ir::Term, keys: &Keys, may_be_number: bool) -> bool {
        let is_united = self.may_unite(set);
        self.ask(Question::EqualRecords(is_united), keys)
            || self.has_repeats(keys, may_be_number)
            || is_united && may_be_number && self.ask(Question::EqualNumbers, keys)
    }

    fn has_repeats(&self, keys: &Keys, with_atoms: bool) -> bool {
        let labels = labels_of(keys, self.query, &self.data.graph, &self.data.labels);
        let mut repeats = self.data.repeats.iter().filter(|(_, edge)| with_atoms || edge.member.index().is_some());
        repeats.any(|(_, edge)| labels.as_ref().is_none_or(|labels| labels.contains(&edge.label)))
    }

    /// Whether `set = value` may be false where `set == value` holds.
    fn may_miss(&mut self, set: &Operand, value: &ir::Term) -> bool {
        let known =
            if let Some(ir::Label::Text(text, _)) = atom(value) { Some(self.data.labels.intern(text)) } else { None };
        let is_united = match set.term {
            ir::Term::Flatten(sets) => self.may_unite(sets),
            ir::Term::Union(_) => true,
            _ => false,
        };
        let is_computed =
            set.keys.is_empty() && [set.term, value].iter().any(|it| self.is_literally(it, is_odd_number));
        is_computed
            || is_united && known.is_none_or(|known| self.ask(Question::Value(known), &set.keys))
            || self.ask(Question::Unlike(known, matches!(set.term, ir::Term::Flatten(_))), &set.keys)
    }

    fn ask(&mut self, question: Question, keys: &Keys) -> bool {
        if let Some(&known) = self.answers.get(&(question, keys.clone())) {
            return known;
        }
        let (graph, texts) = (&*self.data.graph, &*self.data.labels);
        let labels = labels_of(keys, self.query, graph, texts);
        let labels = labels.as_deref();
        let any_value = |test: &mut dyn FnMut(Label) -> bool| {
            scan(graph, labels, |_, run| run.iter().any(|edge| values(graph, edge.member).any(&mut *test)))
        };
        let answer = match question {
            Question::EqualRecords(anywhere) => self.data.has_records && self.find_records(labels, anywhere),
            Question::EqualNumbers => {
                let mut seen = HashSet::default();
                any_value(&mut |value| !seen.insert(value) && texts.with_text(value, Number::parse).is_some())
            }
            Question::Several => scan(graph, labels, |_, run| run.len() > 1),
            Question::NonNumber => any_value(&mut |value| texts.with_text(value, is_non_number)),
            Question::Measure => any_value(&mut |value| texts.with_text(value, measure::is_measure)),
            Question::Value(known) => any_value(&mut equals(known, texts)),
            Question::Unlike(known, is_field) => {
                let mut is_known = known.map(|known| equals(known, texts));
                let mut is_unlike = |run: &[Edge], edge: &Edge, value: Label| {
                    let is_alone = (!is_field || run.len() == 1) && plain(graph, edge.member) == value.atom();
                    match &mut is_known {
                        Some(is_known) => !(is_alone && Some(value) == known) && is_known(value),
                        None => !is_alone || texts.with_text(value, is_odd_number),
                    }
                };
                scan(graph, labels, |_, run| {
                    run.iter().any(|edge| values(graph, edge.member).any(|it| is_unlike(run, edge, it)))
                })
            }
        };
        self.answers.insert((question, keys.clone()), answer);
        answer
    }

    /// Notes the records under some labels that equal another, and says whether there are any.
    fn find_records(&mut self, labels: Option<&[Label]>, anywhere: bool) -> bool {
        let graph = &*self.data.graph;
        let is_unnamed = |edge: &Edge| edge.member.index().is_some() && !edge.member.is_named();
        let mut records = Vec::new();
        // A named set has an ID, and so can only equal one that has lost the name to it.
        scan(graph, labels, |owner, run| {
            if (anywhere || run.len() > 1) && run.iter().any(is_unnamed) {
                let (stored, salt) =
                    (run.iter().filter(|edge| edge.member.index().is_some()), if anywhere { 0 } else { owner.0 });
                records.extend(
                    stored.map(|edge| (hash(graph, edge.member, HASH_DEPTH) ^ salt, edge.member, owner, edge.label)),
                );
            }
            false
        });
        records.sort_unstable_by_key(|&(hash, record, ..)| (hash, record));
        records.dedup_by_key(|&mut (hash, record, ..)| (hash, record));
        let alike: Vec<_> = records.chunk_by(|a, b| a.0 == b.0).filter(|run| run.len() > 1).flatten().collect();
        if alike.is_empty() {
            return false;
        }
        let classes = classes(graph, &[], alike.iter().map(|&&(_, record, ..)| record));
        let record = |&(_, node, owner, label)| (node, Record { owner, label, class: classes.representative(node) });
        self.findings.records.extend(alike.iter().copied().map(record));
        let mut seen = HashSet::default();
        alike.iter().any(|&&(hash, node, ..)| !seen.insert((hash, classes.representative(node))))
    }
}

/// A test of whether a value is `==` to a known one.
fn equals(known: Label, texts: &Labels) -> impl FnMut(Label) -> bool {
    let (number, is_odd) = texts.with_text(known, |text| (Number::parse(text), is_odd_number(text)));
    move |value| {
        value == known
            || number.is_some()
                && texts.with_text(value, |text| (is_odd || is_odd_number(text)) && Number::parse(text) == number)
    }
}
