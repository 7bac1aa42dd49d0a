//! Queries in disjunctive normal form, and the check that each branch is range restricted.

use std::collections::{BTreeMap, BTreeSet};

use super::Warnings;
use super::tree::{Item, Mode, Operand, Pattern, Query, Rule, Shape, Tag, Term, Test, Variable};
use crate::checker::Checker;
use crate::diagnostics::{MAX_PROBLEMS, nearest};
use crate::ir::Span;

/// One of the things that a branch joins.
#[derive(Clone, Copy)]
pub(super) enum Literal<'p> {
    Pattern(&'p Pattern, Option<usize>),
    Not(&'p Query),
    Test(&'p Test),
}

pub(super) type Branch<'p> = Vec<Literal<'p>>;

impl Query {
    /// The query with `or` multiplied out, but not under `not`.
    pub fn branches(&self) -> Vec<Branch<'_>> {
        match self {
            Query::Pattern(pattern, source) => vec![vec![Literal::Pattern(pattern, *source)]],
            Query::Not(query) => vec![vec![Literal::Not(query)]],
            Query::Test(test) => vec![vec![Literal::Test(test)]],
            Query::Or(queries) => queries.iter().flat_map(Query::branches).collect(),
            Query::And(queries) => queries.iter().fold(vec![Vec::new()], |mut branches, query| {
                let choices = query.branches();
                if let [only] = &choices[..] {
                    branches.iter_mut().for_each(|branch| branch.extend(only));
                    return branches;
                }
                branches.iter().flat_map(|branch| choices.iter().map(|more| [&branch[..], more].concat())).collect()
            }),
        }
    }

    /// Upper bounds on how many branches it has, and on how many parts they have together.
    pub fn size(&self) -> (usize, usize) {
        let (branches, parts) = match self {
            Query::Pattern(pattern, _) => (1, pattern.size()),
            Query::Not(query) => (1, query.size().1),
            Query::Test(test) => (1, test.size()),
            Query::Or(queries) => queries.iter().map(Query::size).fold((0, 0), |(branches, parts), more| {
                (more.0.saturating_add(branches), more.1.saturating_add(parts))
            }),
            Query::And(queries) => queries.iter().map(Query::size).fold((1, 0), |(branches, parts), more| {
                let copies = more.0.saturating_mul(parts).saturating_add(more.1.saturating_mul(branches));
                (more.0.saturating_mul(branches), copies)
            }),
        };
        (branches.max(1), parts.max(branches).max(1))
    }
}

impl Pattern {
    fn size(&self) -> usize {
        1 + match &self.shape {
            Shape::Variable(_, None) => 0,
            Shape::Variable(_, Some(inner)) | Shape::Desc(inner) => inner.size(),
            Shape::Tagged(_, brackets) => brackets.subs.iter().map(|sub| sub.pattern.size()).sum(),
        }
    }
}

impl Item {
    /// How many parts it has.
    pub fn size(&self) -> usize {
        let (keys, term) = match self {
            Item::Plain(term) | Item::Optional(term) => (0, term),
            Item::Group(group) => (group.group_by.len() + group.order_by.len(), &group.term),
        };
        keys + term.size()
    }
}

impl Term {
    fn size(&self) -> usize {
        1 + match self {
            Term::Variable(_) => 0,
            Term::Tagged { items, .. } => items.iter().map(Item::size).sum(),
            Term::Aggregate(_, group) => group.group_by.len() + group.order_by.len() + group.term.size(),
        }
    }
}

impl Test {
    fn size(&self) -> usize {
        match self {
            Test::Compare(..) | Test::Differ(..) => 1,
            Test::Not(test) => test.size(),
            Test::And(tests) | Test::Or(tests) => tests.iter().map(Test::size).sum(),
        }
    }
}

/// Where in a branch a variable stands.
#[derive(Clone, Copy, Default)]
struct Context {
    /// The innermost `optional` or `without` around it.
    sub: Option<Span>,
    in_without: bool,
    in_not: bool,
}

/// The occurrences of one variable in a branch.
#[derive(Default)]
struct Occurrences {
    in_patterns: Vec<(Span, Context)>,
    /// In the head and in tests.
    uses: Vec<(Span, Context)>,
}

impl Occurrences {
    /// The occurrence that breaks a rule, and what it lacks.
    fn fault(&self) -> Option<(Span, &'static str)> {
        if self.in_patterns.iter().any(|(_, context)| context.sub.is_none() && !context.in_not) {
            return None;
        }
        if let Some((span, _)) = self.in_patterns.iter().chain(&self.uses).find(|(_, context)| context.in_not) {
            return Some((*span, "it is in a `not`, and in no pattern outside `not`, `without` and `optional`"));
        }
        if let Some(pair) = self.in_patterns.windows(2).find(|pair| pair[0].1.sub != pair[1].1.sub) {
            return Some((pair[1].0, "it is shared, but in no pattern outside `not`, `without` and `optional`"));
        }
        let lack = match self.in_patterns.first() {
            None => "it occurs in no pattern",
            Some((_, context)) if context.in_without => "it occurs in no pattern outside `without`",
            Some(_) => return None,
        };
        self.uses.first().map(|(span, _)| (*span, lack))
    }
}

#[derive(Default)]
struct Census<'p> {
    variables: BTreeMap<&'p str, Occurrences>,
    /// The labels without quotes in tests.
    words: Vec<(&'p str, Span)>,
}

impl<'p> Census<'p> {
    fn note_use(&mut self, variable: &'p Variable, context: Context) {
        self.variables.entry(&variable.name).or_default().uses.push((variable.span, context));
    }

    fn literal(&mut self, literal: Literal<'p>, context: Context) {
        match literal {
            Literal::Pattern(pattern, _) => self.pattern(pattern, context),
            Literal::Test(test) => self.test(test, context),
            Literal::Not(query) => {
                let context = Context { in_not: true, ..context };
                query.branches().into_iter().flatten().for_each(|literal| self.literal(literal, context));
            }
        }
    }

    fn pattern(&mut self, pattern: &'p Pattern, context: Context) {
        if let Shape::Variable(variable, _) | Shape::Tagged(Tag::Variable(variable), _) = &pattern.shape {
            self.variables.entry(&variable.name).or_default().in_patterns.push((variable.span, context));
        }
        match &pattern.shape {
            Shape::Variable(_, None) => {}
            Shape::Variable(_, Some(inner)) | Shape::Desc(inner) => self.pattern(inner, context),
            Shape::Tagged(_, brackets) => {
                for sub in &brackets.subs {
                    let own = (sub.mode != Mode::Plain).then_some(sub.pattern.span);
                    let in_without = context.in_without || sub.mode == Mode::Without;
                    self.pattern(&sub.pattern, Context { sub: own.or(context.sub), in_without, ..context });
                }
            }
        }
    }

    fn test(&mut self, test: &'p Test, context: Context) {
        match test {
            Test::Compare(_, sides, _) | Test::Differ(sides, _) => {
                for side in sides {
                    match side {
                        Operand::Variable(variable) => self.note_use(variable, context),
                        Operand::Label(text, span) if text.len() == (span.end - span.start) as usize => {
                            self.words.push((text, *span));
                        }
                        Operand::Label(..) => {}
                    }
                }
            }
            Test::Not(test) => self.test(test, context),
            Test::And(tests) | Test::Or(tests) => tests.iter().for_each(|test| self.test(test, context)),
        }
    }

    fn advice(&self, name: &str, branches: usize) -> Option<String> {
        let matched = self.variables.iter().filter(|(_, found)| !found.in_patterns.is_empty()).map(|(name, _)| *name);
        match nearest(name, matched) {
            Some(other) if other != name => Some(format!("did you mean `{other}`?")),
            _ if branches > 1 => Some("each branch of an `or` has to bind it".to_owned()),
            Some(_) => Some("let a plain pattern bind it too; or, where any term will do, write `/.*/{{}}`".to_owned()),
            None => None,
        }
    }
}

/// Reports each variable of a rule that some branch does not restrict, and warns of those that a test spells as labels.
pub(super) fn check_ranges(checker: &mut Checker, rule: &Rule, warnings: &mut Warnings) {
    let (mut head, mut names, branches) = (Vec::new(), BTreeSet::new(), rule.query.branches());
    rule.head.variables(true, &mut head);
    head.retain(|variable| names.insert(&variable.name));
    let mut reported = BTreeSet::new();
    for branch in &branches {
        let mut census = Census::default();
        head.iter().for_each(|&variable| census.note_use(variable, Context::default()));
        branch.iter().for_each(|&literal| census.literal(literal, Context::default()));
        for (word, span) in census.words.iter().filter(|(word, _)| census.variables.contains_key(word)) {
            warnings.add(*span, &format!("`{word}` is a label here"), || format!("the variable is `var {word}`"));
        }
        for (name, occurrences) in &census.variables {
            if let Some((span, lack)) = occurrences.fault().filter(|_| reported.insert(*name)) {
                let help = (reported.len() <= MAX_PROBLEMS).then(|| census.advice(name, branches.len()));
                checker.error(span, format!("`{name}` is not range restricted: {lack}"), help.flatten());
            }
        }
    }
}
