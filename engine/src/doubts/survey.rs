//! Whether the data has anything that could mislead a site. Each question is one scan, which ends at the first yes.

use foldhash::{HashMap, HashSet};
use hyperset_frontend::{Language, ir};
use hyperset_model::{Edge, Label, Node, Number, classes};
use hyperset_wdb::plain;

use super::keys::{Key, Keys, atom, leading_labels};
use super::scan::{any_value, equals, hash, is_non_number, is_odd_number, labels_of, runs, scan};
use super::sites::{Construct, Operand, Sites};
use super::{Data, measure};
use crate::Query;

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

/// Whether a term is a path or a field of a variable, or the count of one. A number has nothing to offer to those.
fn starts_from(term: &ir::Term, variable: ir::Var) -> bool {
    match term {
        ir::Term::Flatten(inner) | ir::Term::Count(inner, _) => starts_from(inner, variable),
        ir::Term::Path(base, ..) => matches!(**base, ir::Term::Var(own) if own == variable),
        _ => false,
    }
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

    /// [`scan`] for the labels of some keys. The members of sources are found without a pass over all sets.
    fn scan(&mut self, keys: &Keys, mut test: impl FnMut(Node, &[Edge]) -> bool) -> bool {
        let (graph, mut has_several) = (&*self.data.graph, false);
        let mut test = |set, run: &[Edge]| {
            has_several |= run.len() > 1;
            test(set, run)
        };
        let top = |key: &Key| if let Key::Top(source) = key { Some(self.query.sources[*source]) } else { None };
        let is_found = match keys.iter().map(top).collect::<Option<Vec<_>>>() {
            Some(tops) => tops.into_iter().any(|top| runs(graph, top).any(|run| test(top, run))),
            None => scan(graph, labels_of(keys, self.query, graph, &self.data.labels).as_deref(), test),
        };
        if has_several || !is_found {
            self.answers.insert((Question::Several, keys.clone()), has_several);
        }
        is_found
    }

    fn any_value(&mut self, keys: &Keys, mut test: impl FnMut(Label) -> bool) -> bool {
        let graph = &*self.data.graph;
        self.scan(keys, |_, run| run.iter().any(|edge| any_value(graph, edge.member, &mut test)))
    }

    fn ask(&mut self, question: Question, keys: &Keys) -> bool {
        if let Some(&known) = self.answers.get(&(question, keys.clone())) {
            return known;
        }
        let (graph, texts) = (&*self.data.graph, &*self.data.labels);
        let answer = match question {
            Question::EqualRecords(anywhere) => {
                self.data.has_records
                    && (anywhere || self.ask(Question::Several, keys))
                    && self.find_records(keys, anywhere)
            }
            Question::EqualNumbers => {
                let mut seen = HashSet::default();
                self.any_value(keys, |value| !seen.insert(value) && texts.with_text(value, Number::parse).is_some())
            }
            Question::Several => self.scan(keys, |_, run| run.len() > 1),
            Question::NonNumber => self.any_value(keys, |value| texts.with_text(value, is_non_number)),
            Question::Measure => self.any_value(keys, |value| texts.with_text(value, measure::is_measure)),
            Question::Value(known) => self.any_value(keys, equals(known, texts)),
            Question::Unlike(known, is_field) => {
                let mut is_known = known.map(|known| equals(known, texts));
                let mut is_unlike = |run: &[Edge], edge: &Edge, value: Label| {
                    let is_alone = (!is_field || run.len() == 1) && plain(graph, edge.member) == value.atom();
                    match &mut is_known {
                        Some(is_known) => !(is_alone && Some(value) == known) && is_known(value),
                        None => !is_alone || texts.with_text(value, is_odd_number),
                    }
                };
                self.scan(keys, |_, run| {
                    run.iter().any(|edge| any_value(graph, edge.member, |it| is_unlike(run, edge, it)))
                })
            }
        };
        self.answers.insert((question, keys.clone()), answer);
        answer
    }

    /// Notes the records under some labels that equal another, and says whether there are any.
    fn find_records(&mut self, keys: &Keys, anywhere: bool) -> bool {
        let graph = &*self.data.graph;
        let is_unnamed = |edge: &Edge| edge.member.index().is_some() && !edge.member.is_named();
        let mut records = Vec::new();
        // A named set has an ID, and so can only equal one that has lost the name to it.
        self.scan(keys, |owner, run| {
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
