//! Runs of rules, and the restrictions that give each a least fixpoint that is finite.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::binders::Bindings;
use super::formulas::lone;
use super::groups::reads;
use super::relations::wrong_columns;
use super::{Delta, components};
use crate::checker::{all, through};
use crate::ir::{self, Body, Definition, Extreme, Formula, Group, Label, Relation, Span, Summand, Term, Var};
use crate::scope::{Home, Meaning, Schema, Type};
use crate::state::Listed;
use crate::syntax::{Pair, Parts, Rule, reread};

/// The `min` or `max` column of a row of the group: its kind, the place of the relation, and the variable of the row.
type Carried = (Extreme, usize, Var);

/// What a rule has to do with its own group.
#[derive(Default)]
pub(super) struct Recursion {
    /// The names of the group's relations, where they have been read.
    reads: Vec<Span>,
    variables: HashSet<Var>,
    /// Where those recursive variables have been mentioned.
    mentions: Vec<Span>,
    /// The names that have been given to `min` and `max` columns.
    carried: HashMap<Var, Carried>,
}

impl Recursion {
    /// Marks the present state, for [`Delta::forbid_recursion`].
    pub fn mark(&self) -> usize {
        self.reads.len()
    }

    pub fn read(&mut self, name: Span) {
        self.reads.push(name);
    }
}

/// The rules of one name, and the columns that the first of them has.
struct Written<'t> {
    name: &'t str,
    columns: usize,
    extreme: Option<Extreme>,
    rules: Vec<Pair<'t>>,
}

/// The relation that a rule is for, its head, and its body.
fn split(rule: Pair<'_>) -> (Pair<'_>, Pair<'_>, Parts<'_>) {
    let mut parts = Parts::of(rule);
    (parts.part(), parts.part(), parts)
}

impl Delta<'_, '_> {
    /// Declares the relations of a run, group by group.
    pub(super) fn rules(&mut self, run: Vec<Pair>) {
        let (mut written, mut numbers) = (Vec::<Written>::new(), HashMap::new());
        for rule in run {
            let (name, head, _) = split(rule.clone());
            let (name, span) = (name.as_str(), through(self.checker.span(&rule), self.checker.span(&head)));
            let (heading, whole) = (self.checker.source(span).into(), rule.as_str().into());
            self.checker.session.library.push(Listed { heading, whole });
            let (columns, extreme) =
                (Parts::of(head.clone()).count(), Parts::of(head).last().and_then(|it| self.extreme(&it)));
            let number = *numbers.entry(name).or_insert(written.len());
            match written.get_mut(number) {
                None => written.push(Written { name, columns, extreme, rules: vec![rule] }),
                Some(first) if first.columns != columns => {
                    self.checker.error(span, wrong_columns(name, first.columns, columns), None);
                }
                Some(first) if first.extreme != extreme => {
                    let message =
                        format!("expected all rules of `{name}` to end alike: in `min`, in `max` or in neither");
                    self.checker.error(span, message, None);
                }
                Some(first) => first.rules.push(rule),
            }
        }
        let successors = |relation: &Written| {
            let mut found = Vec::new();
            relation.rules.iter().for_each(|rule| reads(rule.clone(), &numbers, &mut Vec::new(), &mut found));
            found
        };
        for group in components(&Vec::from_iter(written.iter().map(successors))) {
            self.group(&Vec::from_iter(group.into_iter().map(|number| &written[number])));
        }
    }

    /// The kind of a `min` or `max` column. Where the user has given that name to something, a term with it wins.
    fn extreme(&self, column: &Pair) -> Option<Extreme> {
        let word = (column.as_rule() == Rule::extreme).then(|| Parts::of(column.clone()).part().as_str())?;
        let is_term = self.checker.session.scope.get(word).is_some() && reread(column, Rule::terms, |_| ()).is_some();
        (!is_term).then_some(if word == "min" { Extreme::Min } else { Extreme::Max })
    }

    fn group(&mut self, written: &[&Written]) {
        let (mark, so_far) = (self.checker.session.scope.mark(), self.checker.fresh(""));
        for (place, relation) in written.iter().enumerate() {
            self.declare_relation(relation, Home::Open(so_far, place));
        }
        let relation = |&&Written { name, columns, extreme, ref rules }: &&Written| Relation {
            name: name.into(),
            columns: columns - usize::from(extreme.is_some()),
            extreme,
            rules: rules.iter().map(|rule| self.scoped(|delta| delta.rule(rule.clone(), extreme))).collect(),
        };
        let relations = written.iter().map(relation).collect();
        self.checker.session.scope.leave(mark);
        let definition = self.define(Group { so_far, relations });
        for relation in written {
            let span = self.checker.span(&relation.rules[0]);
            let closure = (relation.columns == 2).then(|| self.closure(relation.name, definition, span));
            self.declare_relation(relation, Home::Defined(definition, closure));
        }
    }

    fn declare_relation(&mut self, &Written { name, columns, extreme, .. }: &Written, home: Home) {
        self.checker.session.scope.declare(name.into(), Meaning::Relation(Arc::new(Schema { columns, extreme, home })));
    }

    fn define(&mut self, group: Group) -> usize {
        let (name, definitions) = (group.relations[0].name.clone(), &mut self.checker.session.tables.definitions);
        definitions.push(Arc::new(Definition {
            name,
            parameters: Vec::new(),
            body: Body::Set(Term::Rules(group.into())),
        }));
        definitions.len() - 1
    }

    /// Defines `R+` by `R+(a, b) :- R(a, b)` and `R+(a, c) :- R+(a, b), R(b, c)`.
    fn closure(&mut self, name: &str, definition: usize, span: Span) -> usize {
        let (so_far, steps) = (self.checker.fresh(""), Term::Call(definition, Vec::new()));
        let mut rule = |sets: &[Term]| {
            let (mut binders, mut ends) = (Vec::new(), Vec::new());
            for set in sets {
                let (binder, row) = self.checker.row(name, set.clone(), span);
                binders.push(binder);
                for index in 0..2 {
                    let member = self.checker.fresh("");
                    binders.push(self.checker.column(row, index, member, span));
                    ends.push(Term::Var(member));
                }
            }
            let condition = match &ends[..] {
                [_, end, start, _] => Formula::Equal(Box::new(end.clone()), Box::new(start.clone()), span),
                _ => Formula::Constant(true),
            };
            ir::Rule {
                head: vec![ends[0].clone(), ends[ends.len() - 1].clone()],
                value: Vec::new(),
                binders,
                condition,
                span,
            }
        };
        let rules = vec![rule(std::slice::from_ref(&steps)), rule(&[Term::Var(so_far), steps])];
        self.define(Group { so_far, relations: vec![Relation { name: name.into(), columns: 2, extreme: None, rules }] })
    }

    fn rule(&mut self, rule: Pair, extreme: Option<Extreme>) -> ir::Rule {
        self.expired.clear();
        let (span, (_, head, mut body)) = (self.checker.span(&rule), split(rule));
        let mut bindings = Bindings::default();
        body.next().into_iter().flat_map(Parts::of).for_each(|binder| self.own_binder(binder, &mut bindings));
        bindings.conditions.extend(body.next().map(|condition| self.formula(condition)));
        let mut columns: Vec<Pair> = Parts::of(head).collect();
        let last = extreme.and_then(|extreme| Some((extreme, Parts::of(columns.pop()?).last()?)));
        let head = columns.into_iter().map(|column| self.head_term(column)).collect();
        let value = last.map_or_else(Vec::new, |(extreme, term)| self.offer(term, extreme));
        self.recursion = Recursion::default();
        ir::Rule { head, value, binders: bindings.binders, condition: all(bindings.conditions), span }
    }

    /// Checks a binder of the rule itself, and notes whether its variables are recursive.
    fn own_binder(&mut self, binder: Pair, bindings: &mut Bindings) {
        let (reads, first) = (self.recursion.mark(), self.checker.session.tables.variables.len() as u32);
        let (kind, term) = (binder.as_rule(), Parts::of(binder.clone()).last());
        self.recursion.mentions.clear();
        self.any_binder(binder, bindings);
        let mentions = std::mem::take(&mut self.recursion.mentions);
        if self.recursion.mark() > reads || !mentions.is_empty() {
            let own = bindings.binders.iter().rev().take_while(|binder| binder.member.0 >= first);
            let variables = |binder: &ir::Binder| match binder.label {
                Label::Var(label) => [label, binder.member],
                Label::Text(..) => [binder.member; 2],
            };
            self.recursion.variables.extend(own.flat_map(variables));
        }
        let Some(span) = term.map(|term| self.checker.span(&term)) else { return };
        let mut inside: Vec<Span> = mentions.into_iter().filter(|mention| mention.start >= span.start).collect();
        match (kind, bindings.binders.last().map(|binder| &binder.set)) {
            (Rule::row, _) => {}
            (Rule::binder, Some(set)) => {
                let start = if let Term::Path(start, ..) = set { start } else { set };
                if matches!(start, Term::Var(variable) if self.recursion.variables.contains(variable))
                    && !inside.is_empty()
                {
                    inside.remove(0);
                }
                self.forbid_mentions(
                    &inside,
                    "after `in`, it must stand alone or start a path that ends in a `/` step",
                );
            }
            _ if self.is_alone(&inside, span) => {}
            _ => self.forbid_mentions(&inside, "after `=`, it must stand alone"),
        }
    }

    /// Whether the term at `span` is nothing but the one variable that it mentions.
    fn is_alone(&self, mentions: &[Span], span: Span) -> bool {
        let bare = self.checker.source(span).trim_matches(|it: char| it.is_whitespace() || "()".contains(it));
        matches!(mentions, [only] if self.checker.source(*only) == bare)
    }

    fn forbid_mentions(&mut self, mentions: &[Span], demand: &str) {
        if let Some(&first) = mentions.first() {
            let message = format!("`{}` is recursive, so {demand}", self.checker.source(first));
            let help = "a rule that made new sets of its own rows might never end; compute them in another relation";
            self.checker.error(first, message, Some(help.into()));
        }
    }

    fn head_term(&mut self, column: Pair) -> Term {
        let span = self.checker.span(&column);
        self.recursion.mentions.clear();
        let term = match column.as_rule() {
            Rule::extreme => {
                reread(&column, Rule::terms, |terms| self.extreme(&column).is_none().then(|| self.values_of(terms)))
            }
            _ => Some(Some(self.values_of(column))),
        };
        let mentions = std::mem::take(&mut self.recursion.mentions);
        if !self.is_alone(&mentions, span) {
            self.forbid_mentions(&mentions, "in the head it must stand alone");
        }
        term.flatten().unwrap_or_else(|| {
            self.checker.error(span, "only the last column may be `min` or `max`", None);
            Term::Union(Vec::new())
        })
    }

    /// The term of a `min` or `max` column, with the columns that it carries on set apart.
    fn offer(&mut self, term: Pair, extreme: Extreme) -> Vec<Summand> {
        let term = without_parentheses(term);
        let operands =
            self.operands_of_add(&term).filter(|all| all.iter().any(|it| self.carried(it, extreme).is_some()));
        let mut rows = Vec::new();
        let summand = |operand: Pair| match self.carried(&operand, extreme) {
            Some((_, place, row)) if !rows.contains(&row) => {
                rows.push(row);
                Summand::Carried(place, row)
            }
            _ => Summand::Term(self.values_of(operand)),
        };
        operands.unwrap_or_else(|| vec![term]).into_iter().map(summand).collect()
    }

    fn operands_of_add<'t>(&self, term: &Pair<'t>) -> Option<Vec<Pair<'t>>> {
        let mut parts = Parts::of(lone(term.clone(), Rule::call)?);
        let scope = &self.checker.session.scope;
        let is_built_in = parts.part().as_str() == "add" && !scope.get("add").is_some_and(Meaning::takes_arguments);
        Some(Parts::of(parts.part()).map(without_parentheses).collect::<Vec<_>>())
            .filter(|all| is_built_in && all.len() == 2)
    }

    /// The column of this kind that an operand names.
    fn carried(&self, operand: &Pair, extreme: Extreme) -> Option<Carried> {
        let name = lone(operand.clone(), Rule::name)?;
        let Meaning::Variable(_, variable) = self.checker.session.scope.get(name.as_str())? else { return None };
        self.recursion.carried.get(variable).copied().filter(|carried| carried.0 == extreme)
    }

    /// Gives the `min` or `max` column of a row of the group its `new` name.
    pub(super) fn carry(&mut self, new: Option<&str>, argument: &Pair, relation: &str, carried: Carried) {
        if let Some(name) = new {
            self.recursion.carried.insert(self.checker.declare(name, Type::Set), carried);
            return;
        }
        let message = format!(
            "expected `_` or a new name for the last column of `{relation}` within its own group, found `{}`",
            argument.as_str()
        );
        self.checker.error(self.checker.span(argument), message, Some("that column is not final yet".into()));
    }

    /// Notes a mention of a variable, and says whether it is allowed.
    pub(super) fn may_mention(&mut self, variable: Var, span: Span) -> bool {
        self.recursion.mentions.extend(self.recursion.variables.contains(&variable).then_some(span));
        let Some(&(extreme, ..)) = self.recursion.carried.get(&variable) else { return true };
        let (name, word) = (self.checker.source(span), if extreme == Extreme::Min { "min" } else { "max" });
        let message = format!("`{name}` is a `{word}` column of the rule's own group, and is not final yet");
        let help =
            format!("it may only stand in the head's last column, as `{word} {name}` or `{word} add({name}, t)`");
        self.checker.error(span, message, Some(help));
        false
    }

    /// Reports each use of the rule's own group since `mark`, which stands at a `place` that allows none.
    pub(super) fn forbid_recursion(&mut self, mark: usize, place: &str) {
        for name in self.recursion.reads.split_off(mark.min(self.recursion.reads.len())) {
            let message =
                format!("`{}` depends on this rule, which therefore cannot use it {place}", self.checker.source(name));
            let help =
                "a rule may use its own group in its binders, and under `and`, `or`, `exists` and the body of `forall`";
            self.checker.error(name, message, Some(help.into()));
        }
    }
}

fn without_parentheses(mut operand: Pair<'_>) -> Pair<'_> {
    while let Some(group) = lone(operand.clone(), Rule::group) {
        operand = Parts::of(group).part();
    }
    operand
}
