//! Rule chaining: which rules read which, and what a pattern outside `in` ranges over.
//!
//! The terms of a rule are a set constant, of which each member is one term. On a cycle, each label is a relation that
//! holds the answers of the label's row as a pattern. The cycle's terms are built from those afterwards, and only if a
//! pattern that is not that row reads them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Warnings;
use super::children::Subject;
use super::lowering::{Clause, Lowering, MAX_PARTS, number, own_label, too_large};
use super::rows::Row;
use super::tree::{Pattern, Query, Rule, Tag};
use crate::checker::{Checker, all, empty};
use crate::delta::components;
use crate::diagnostics::nearest;
use crate::ir::{self, Group, Relation, Term};

const FINITE: &str = "this cycle of rules may not be finite";
const ROW_ADVICE: &str = "on a cycle, heads and the patterns that read them are rows, such as `path[var A, var B]` or \
                          `path{from{var A}, to{var B}}`";
const DATA_ADVICE: &str = r#"to match the data, write `in{resource{"db"}, …}`"#;

/// The row of each label on a cycle.
type Rows = BTreeMap<Arc<str>, Row>;

/// A pattern outside `in`.
struct Reading<'p> {
    pattern: &'p Pattern,
    is_negated: bool,
    /// The nodes that it reads.
    nodes: Vec<usize>,
}

/// The dependency graph. Its nodes are the rules and goals, then the labels of the rules, and last one for all labels.
pub(super) struct Chain<'p> {
    rules: &'p [Rule],
    /// In order.
    labels: Vec<&'p Arc<str>>,
    successors: Vec<Vec<usize>>,
    /// Each after those that it reads. Only a cycle has rows.
    components: Vec<(Vec<usize>, Rows)>,
}

/// What the rules so far build.
#[derive(Default)]
pub(super) struct Built {
    by_label: BTreeMap<Arc<str>, Term>,
    all: Option<Term>,
    /// For each label on a cycle, its row and the set that has its relation.
    relations: BTreeMap<Arc<str>, (Arc<Row>, Term)>,
}

fn outside_in<'p>(query: &'p Query, is_negated: bool, found: &mut Vec<(&'p Pattern, bool)>) {
    match query {
        Query::Pattern(pattern, None) => found.push((pattern, is_negated)),
        Query::Pattern(_, Some(_)) | Query::Test(_) => {}
        Query::And(queries) | Query::Or(queries) => queries.iter().for_each(|it| outside_in(it, is_negated, found)),
        Query::Not(query) => outside_in(query, true, found),
    }
}

impl<'p> Chain<'p> {
    /// Orders the rules and reports the faults of their cycles. There is none for a program past the limit.
    pub fn of(checker: &mut Checker, rules: &'p [Rule], warnings: &mut Warnings) -> Option<Self> {
        let labels = Vec::from_iter(rules.iter().filter_map(|rule| rule.label.as_ref()).collect::<BTreeSet<_>>());
        let every = rules.len() + labels.len();
        let mut successors = vec![Vec::new(); every];
        successors.push((rules.len()..every).collect());
        let mut chain = Chain { rules, labels, successors, components: Vec::new() };

        let (mut readings, mut tried) = (Vec::new(), 0);
        for (index, rule) in rules.iter().enumerate() {
            let mut patterns = Vec::new();
            outside_in(&rule.query, false, &mut patterns);
            tried +=
                chain.labels.len() * patterns.iter().filter(|it| matches!(it.0.tag(), Some(Tag::Regex(_)))).count();
            if tried > MAX_PARTS {
                too_large(checker, rule.span);
                return None;
            }
            let own: Vec<_> =
                patterns.into_iter().map(|(pattern, not)| chain.reading(pattern, not, warnings)).collect();
            chain.successors[index].extend(own.iter().flat_map(|reading| &reading.nodes));
            if let Some(node) = rule.label.as_ref().and_then(|label| chain.node_of(label)) {
                chain.successors[node].push(index);
            }
            readings.push(own);
        }
        for mut nodes in components(&chain.successors) {
            nodes.sort_unstable();
            let rows = if nodes.len() > 1 { chain.check_cycle(checker, &nodes, &readings) } else { BTreeMap::new() };
            chain.components.push((nodes, rows));
        }
        Some(chain)
    }

    fn node_of(&self, label: &Arc<str>) -> Option<usize> {
        self.labels.binary_search(&label).ok().map(|index| self.rules.len() + index)
    }

    fn reading(&self, pattern: &'p Pattern, is_negated: bool, warnings: &mut Warnings) -> Reading<'p> {
        let nodes: Vec<_> = match pattern.tag() {
            Some(Tag::Label(label, _)) => self.node_of(label).into_iter().collect(),
            Some(tag @ Tag::Regex(_)) => {
                (self.rules.len()..).zip(&self.labels).filter(|(_, label)| tag.fits(label)).map(|it| it.0).collect()
            }
            Some(Tag::Variable(_)) | None if self.labels.is_empty() => Vec::new(),
            Some(Tag::Variable(_)) | None => vec![self.successors.len() - 1],
        };
        if nodes.is_empty() {
            warnings.add(pattern.span, "no rule builds a term that this pattern can match", || {
                let similar = pattern.label().and_then(|label| nearest(label, self.labels.iter().map(|it| &***it)));
                similar.map(|label| format!("did you mean `{label}`? Or, ")).unwrap_or_default() + DATA_ADVICE
            });
        }
        Reading { pattern, is_negated, nodes }
    }

    /// Reports why a cycle has no least fixpoint or no end, if so, and gives the row of each of its labels.
    fn check_cycle(&self, checker: &mut Checker, nodes: &[usize], readings: &[Vec<Reading>]) -> Rows {
        let members = || nodes.iter().copied().filter(|&node| node < self.rules.len());
        let reads_cycle = |reading: &&Reading| reading.nodes.iter().any(|node| nodes.binary_search(node).is_ok());
        let patterns = || members().flat_map(|index| &readings[index]).filter(reads_cycle);
        let rules = || members().map(|index| &self.rules[index]);

        let groups = rules().filter_map(|rule| rule.head.first_group()).map(|group| (group.span, "group"));
        let negations = patterns().filter(|it| it.is_negated).map(|it| (it.pattern.span, "pattern under `not`"));
        let unstratified: Vec<_> = groups.chain(negations).collect();
        for (span, what) in &unstratified {
            let message = format!("the program is not stratified: this {what} depends on what its own rule builds");
            let help =
                format!("a {what} needs all answers first, so it belongs in a rule that the cycle does not read");
            checker.error(*span, message, Some(help));
        }
        let mut rows = BTreeMap::new();
        if !unstratified.is_empty() {
            return rows;
        }
        let heads = rules().map(|rule| (rule.span, "head", Row::of_head(&rule.head)));
        for (span, what, row) in
            heads.chain(patterns().map(|it| (it.pattern.span, "pattern", Row::of_pattern(it.pattern))))
        {
            let advice = if what == "head" { ROW_ADVICE.to_owned() } else { format!("{ROW_ADVICE}; {DATA_ADVICE}") };
            let objection = match row.map(|row| (row.label().cloned(), row)) {
                Err(objection) => objection.to_owned(),
                Ok((None, _)) => "is a lone variable".to_owned(),
                Ok((Some(label), row)) => match rows.get(&label) {
                    None => {
                        rows.insert(label, row);
                        continue;
                    }
                    Some(first) if row.is_like(first) => continue,
                    Some(_) => format!("differs from the cycle's first head for `{label}` in more than its variables"),
                },
            };
            checker.error(span, format!("{FINITE}: this {what} {objection}"), Some(advice));
        }
        rows
    }

    /// Defines what each rule builds.
    pub fn define(mut self, lowering: &mut Lowering) {
        let mut sets = vec![empty(); self.successors.len()];
        for (nodes, rows) in std::mem::take(&mut self.components) {
            if !rows.is_empty() {
                self.define_relations(lowering, &nodes, rows, &sets);
            }
            // The rules of a cycle come before its labels.
            for node in nodes {
                let parts = || Term::Union(self.successors[node].iter().map(|&part| sets[part].clone()).collect());
                sets[node] = match (self.rules.get(node), self.labels.get(node.wrapping_sub(self.rules.len()))) {
                    (Some(Rule { label: None, .. }), _) => continue,
                    (Some(rule @ Rule { label: Some(label), .. }), _) => {
                        let (terms, mut clause) = (lowering.terms(rule), Clause::default());
                        let (tag, content) = lowering.case(&mut clause, terms);
                        lowering.define(label, clause.collect(tag, content))
                    }
                    (None, Some(&label)) => {
                        let set = lowering.define(label, parts());
                        lowering.built.by_label.insert(label.clone(), set.clone());
                        set
                    }
                    (None, None) => {
                        let set = lowering.define("terms", parts());
                        lowering.built.all.insert(set).clone()
                    }
                };
            }
        }
    }

    fn define_relations(&self, lowering: &mut Lowering, nodes: &[usize], rows: Rows, sets: &[Term]) {
        let so_far = lowering.checker.fresh("rules");
        let rows: Vec<_> = rows.into_iter().map(|(label, row)| (label, Arc::new(row))).collect();
        let publish = |lowering: &mut Lowering, set: Term| {
            let relations = rows.iter().map(|(label, row)| (label.clone(), (row.clone(), set.clone())));
            lowering.built.relations.extend(relations);
        };
        publish(lowering, Term::Var(so_far));
        let relation = |(label, row): &(Arc<str>, Arc<Row>)| {
            let mut rules = Vec::new();
            for &index in self.node_of(label).iter().flat_map(|&node| &self.successors[node]) {
                let rule = &self.rules[index];
                lowering.span = rule.span;
                if nodes.binary_search(&index).is_err() {
                    rules.push(lowering.row_rule(row, |this, clause| {
                        Subject::Tagged(own_label(label), this.member(clause, own_label(label), sets[index].clone()))
                    }));
                    continue;
                }
                rules.extend(rule.query.branches().iter().map(|branch| {
                    lowering.row_rule(row, |this, clause| {
                        this.branch(clause, branch);
                        let term = this.without_groups(clause, &rule.head);
                        Subject::Tagged(own_label(label), this.member(clause, own_label(label), term))
                    })
                }));
            }
            Relation { name: label.clone(), columns: row.columns().len(), extreme: None, rules }
        };
        let group = Group { so_far, relations: rows.iter().map(relation).collect() };
        let set = lowering.define(&rows[0].0, Term::Rules(Box::new(group)));
        publish(lowering, set);
    }
}

impl Lowering<'_, '_> {
    /// The rule whose rows are the answers of `row`, as a pattern, on some terms.
    fn row_rule(&mut self, row: &Row, terms: impl FnOnce(&mut Self, &mut Clause) -> Subject) -> ir::Rule {
        self.scoped(|this, mut clause| {
            let (subject, mut names) = (terms(this, &mut clause), Vec::new());
            this.matches(&mut clause, &row.pattern(&mut names, this.span), subject);
            let head = names.iter().map(|name| this.restricted(name).value).collect();
            let condition = all(clause.conditions);
            ir::Rule { head, value: Vec::new(), binders: clause.binders, condition, span: this.span }
        })
    }

    /// Any term of the rules that a pattern reads. There is none if the pattern is a relation's row, and is matched
    /// here and now.
    pub(super) fn built_term(&mut self, clause: &mut Clause, pattern: &Pattern) -> Option<Subject> {
        let set = match pattern.tag() {
            Some(Tag::Label(label, _)) => {
                if let Some((known, set)) = self.built.relations.get(label).cloned()
                    && let Some(row) = Row::of_pattern(pattern).ok().filter(|row| row.is_like(&known))
                {
                    let found = self.member(clause, own_label(label), set);
                    for (index, variable) in row.columns().into_iter().enumerate() {
                        let value = self.named_member(clause, &variable.name, number(index), found.clone());
                        self.unify(clause, &variable.name, value);
                    }
                    return None;
                }
                let set = self.built.by_label.get(label).cloned().unwrap_or_else(empty);
                return Some(Subject::Tagged(own_label(label), self.member(clause, own_label(label), set)));
            }
            Some(tag @ Tag::Regex(_)) if self.spend(self.built.by_label.len()) => {
                let fitting = self.built.by_label.iter().filter(|(label, _)| tag.fits(label));
                Term::Union(fitting.map(|(_, set)| set.clone()).collect())
            }
            _ => self.built.all.clone().unwrap_or_else(empty),
        };
        let (label, content) = self.labelled_member(clause, set);
        Some(Subject::Tagged(label, content))
    }
}
