//! Building: a head becomes a term, and each group in it a comprehension over the answers.
//!
//! The variables in scope are the keys by which the answers have been split so far. A part is never built as a set: a
//! group reads those answers that agree on the variables in scope.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::lowering::{Binding, Clause, Lowering, equal, number, own_label};
use super::tree::{self, Group, Item, Operand, Rule, Variable};
use crate::checker::{all, atom, empty, joined, null};
use crate::ir::{Arithmetic, Formula, Label, LabelTest, Ordering, SortKey, Term, TextFunction};

/// The answers of a query, as a set of records with fields for the variables of its head.
struct Answers {
    records: Term,
    /// The variables that can be unbound.
    flagged: BTreeSet<Arc<str>>,
}

/// Builds the terms of one head.
struct Builder<'l, 'c, 's> {
    lowering: &'l mut Lowering<'c, 's>,
    answers: &'l Answers,
}

/// The names of some variables, each at its first place.
fn distinct(variables: Vec<&Variable>) -> Vec<Arc<str>> {
    let mut known = BTreeSet::new();
    variables.into_iter().map(|variable| &variable.name).filter(|&name| known.insert(name)).cloned().collect()
}

impl Lowering<'_, '_> {
    /// The union of the terms that a rule or a goal builds.
    pub(super) fn terms(&mut self, rule: &Rule) -> Term {
        self.span = rule.span;
        if rule.head.first_group().is_none() {
            let branch = |branch: &Vec<_>| {
                self.scoped(|this, mut clause| {
                    this.branch(&mut clause, branch);
                    let term = this.without_groups(&mut clause, &rule.head);
                    clause.unite(term)
                })
            };
            return joined(rule.query.branches().iter().map(branch).collect(), Term::Union);
        }
        let (answers, mut free) = (self.answers(rule), Vec::new());
        rule.head.variables(false, &mut free);
        Builder { lowering: self, answers: &answers }.scoped(|builder, mut clause| {
            match &rule.head {
                Item::Group(_) => {}
                _ if free.is_empty() => builder.once_if_any(&mut clause),
                _ => builder.split(&mut clause, &distinct(free)),
            }
            let term = builder.head(&mut clause, &rule.head);
            clause.unite(term)
        })
    }

    /// The term of a head that has no group, for the solutions of a clause where it is not missing.
    pub(super) fn without_groups(&mut self, clause: &mut Clause, head: &Item) -> Term {
        Builder { lowering: self, answers: &Answers { records: empty(), flagged: BTreeSet::new() } }.head(clause, head)
    }

    fn answers(&mut self, rule: &Rule) -> Answers {
        let mut variables = Vec::new();
        rule.head.variables(true, &mut variables);
        let (names, mut flagged) = (distinct(variables), BTreeSet::new());
        let branch = |branch: &Vec<_>| {
            self.scoped(|this, mut clause| {
                this.branch(&mut clause, branch);
                let bindings: Vec<_> = names.iter().map(|name| this.restricted(name)).collect();
                flagged.extend(names.iter().zip(&bindings).filter(|(_, it)| it.flag.is_some()).map(|it| it.0.clone()));
                (clause, bindings)
            })
        };
        let branches: Vec<_> = rule.query.branches().iter().map(branch).collect();
        let records = branches.into_iter().map(|(clause, bindings)| {
            self.scoped(|this, _| {
                names.iter().zip(bindings).for_each(|(name, binding)| this.bind(name, binding));
                clause.collect(null(), this.record(&names, &flagged))
            })
        });
        let records = Term::Union(records.collect());
        Answers { records: self.define("answers", records), flagged }
    }

    fn record(&mut self, names: &[Arc<str>], flagged: &BTreeSet<Arc<str>>) -> Term {
        Term::Enumerate(names.iter().flat_map(|name| self.fields(name, flagged.contains(name))).collect())
    }
}

impl Builder<'_, '_, '_> {
    fn scoped<T>(&mut self, work: impl FnOnce(&mut Builder, Clause) -> T) -> T {
        self.lowering.scoped(|lowering, clause| work(&mut Builder { lowering, answers: self.answers }, clause))
    }

    fn head(&mut self, clause: &mut Clause, head: &Item) -> Term {
        match head {
            Item::Group(_) => self.item(head),
            Item::Plain(term) | Item::Optional(term) => {
                clause.conditions.push(self.is_present(term));
                self.term(term)
            }
        }
    }

    /// Ranges over the answers that agree on the variables in scope, and binds further ones.
    fn split(&mut self, clause: &mut Clause, keys: &[Arc<str>]) {
        let record = self.lowering.any_member(clause, self.answers.records.clone());
        for name in self.lowering.names().to_vec() {
            if !self.lowering.spend(1) {
                return;
            }
            let outer = self.lowering.restricted(&name);
            let own = self.lowering.read_binding(clause, &record, &name, outer.flag.is_some());
            let pairs = [(own.value, outer.value)].into_iter().chain(own.flag.zip(outer.flag));
            clause.conditions.extend(pairs.map(|(own, outer)| equal(own, outer, self.lowering.span)));
        }
        self.read_keys(clause, &record, keys);
    }

    /// Gives a clause one solution if there is an answer. A binder over the answers would give one for each, and all
    /// of them would follow a change to an aggregate.
    fn once_if_any(&mut self, clause: &mut Clause) {
        let mut answers = Clause::default();
        self.split(&mut answers, &[]);
        let count = Term::Count(Box::new(answers.collect(null(), empty())), self.lowering.span);
        self.lowering.member(clause, number(1), count);
    }

    fn read_keys(&mut self, clause: &mut Clause, record: &Term, keys: &[Arc<str>]) {
        for name in keys {
            let binding = self.lowering.read_binding(clause, record, name, self.answers.flagged.contains(name));
            self.lowering.bind(name, binding);
        }
    }

    /// Whether a term is not missing. That depends on its free variables alone.
    fn is_present(&self, term: &tree::Term) -> Formula {
        match term {
            tree::Term::Variable(variable) => self.lowering.restricted(&variable.name).is_bound(),
            tree::Term::Aggregate(..) => Formula::Constant(true),
            tree::Term::Tagged { tag, items, .. } => {
                let is_atom = tag.variable().map(|_| self.lowering.ask("isAtom", self.lowering.operand(tag).value));
                let needed =
                    items.iter().filter_map(|item| if let Item::Plain(term) = item { Some(term) } else { None });
                all(is_atom.into_iter().chain(needed.map(|term| self.is_present(term))).collect())
            }
        }
    }

    /// A term that is not missing.
    fn term(&mut self, term: &tree::Term) -> Term {
        match term {
            _ if !self.lowering.spend(1) => empty(),
            tree::Term::Variable(variable) => self.lowering.restricted(&variable.name).value,
            tree::Term::Tagged { tag, is_ordered, items } => {
                let content = match is_ordered {
                    true => self.list(items),
                    false => joined(items.iter().map(|item| self.item(item)).collect(), Term::Union),
                };
                let content = if items.is_empty() { empty() } else { content };
                if let Operand::Label(text, span) = tag {
                    return Term::Enumerate(vec![(Label::Text(text.clone(), *span), content)]);
                }
                let mut clause = Clause::default();
                let (label, _) = self.lowering.labelled_member(&mut clause, self.lowering.operand(tag).value);
                clause.collect(label, content)
            }
            tree::Term::Aggregate(aggregate, group) => self.scoped(|this, mut clause| {
                let keys = this.kept(&mut clause, group);
                let Some(aggregate) = *aggregate else {
                    let pieces = clause.collect(null(), this.lowering.record(&keys, &this.answers.flagged));
                    return Term::Count(Box::new(pieces), group.span);
                };
                let value = Box::new(this.term(&group.term));
                Term::Aggregate(aggregate, value, clause.binders, Box::new(all(clause.conditions)), group.span)
            }),
        }
    }

    /// The union of an item's terms.
    fn item(&mut self, item: &Item) -> Term {
        match item {
            Item::Plain(term) => self.term(term),
            Item::Optional(term) => self.if_present(term).unite(self.term(term)),
            Item::Group(group) => self.scoped(|this, mut clause| {
                this.kept(&mut clause, group);
                clause.unite(this.term(&group.term))
            }),
        }
    }

    fn if_present(&self, term: &tree::Term) -> Clause {
        Clause { binders: Vec::new(), conditions: vec![self.is_present(term)] }
    }

    /// The keys of a group that are not in scope yet, in order.
    fn keys(&self, group: &Group) -> Vec<Arc<str>> {
        let mut keys = Vec::new();
        group.variables(false, &mut keys);
        keys.retain(|key| self.lowering.binding(&key.name).is_none());
        distinct(keys)
    }

    /// Ranges over the pieces of a group whose term is not missing.
    fn pieces(&mut self, clause: &mut Clause, group: &Group, keys: &[Arc<str>]) {
        self.lowering.span = group.span;
        self.split(clause, keys);
        clause.conditions.push(self.is_present(&group.term));
    }

    /// Ranges over the pieces that a group keeps, and gives the keys that this binds.
    fn kept(&mut self, clause: &mut Clause, group: &Group) -> Vec<Arc<str>> {
        let keys = self.keys(group);
        if group.limit.is_some() {
            let places = self.places(group, &keys);
            let piece = self.lowering.any_member(clause, places);
            self.read_keys(clause, &piece, &keys);
        } else {
            self.pieces(clause, group, &keys);
        }
        keys
    }

    /// The pieces that a group keeps, as records of their keys, each labelled with its place.
    fn places(&mut self, group: &Group, keys: &[Arc<str>]) -> Term {
        self.scoped(|this, mut clause| {
            this.pieces(&mut clause, group, keys);
            let ordered: BTreeSet<_> = group.order_by.iter().map(|key| &key.name).collect();
            let sort_keys = keys.iter().flat_map(|name| {
                let (Binding { value, .. }, descending) =
                    (this.lowering.restricted(name), group.is_descending && ordered.contains(name));
                let if_atom = || {
                    let is_atom = this.lowering.ask("isAtom", value.clone());
                    Term::If(Box::new(is_atom), Box::new(value.clone()), Box::new(empty()))
                };
                // With a letter before it, no number is one, so those of equal size go by code point.
                let spelling = Term::Text(TextFunction::Concat, vec![atom(own_label("x")), if_atom()], group.span);
                [if_atom(), spelling].map(|term| SortKey { term, descending })
            });
            let limit = group.limit.as_deref().map(|limit| atom(own_label(limit)));
            let ordering = Ordering { keys: sort_keys.collect(), limit, numbered: true, span: group.span };
            let pieces = clause.collect(null(), this.lowering.record(keys, &this.answers.flagged));
            Term::Ordered(Box::new(pieces), Box::new(ordering))
        })
    }

    /// The content of `[ ]`. Each run of plain items, and each other item, has its slots numbered from 0 and then moved
    /// past those before it.
    fn list(&mut self, items: &[Item]) -> Term {
        let (mut shared, mut parts, mut offset) = (Clause::default(), Vec::new(), None::<Term>);
        let mut runs = items.chunk_by(|a, b| matches!((a, b), (Item::Plain(_), Item::Plain(_)))).peekable();
        while let Some(run) = runs.next() {
            let (slots, numbers) = self.slots(&mut shared, run);
            parts.push(match &offset {
                Some(offset) => self.moved(slots, offset),
                None => slots,
            });
            if runs.peek().is_some() {
                let span = self.lowering.span;
                let size = numbers.map_or_else(|| atom(number(run.len())), |it| Term::Count(Box::new(it), span));
                let end = offset.into_iter().fold(size, |size, before| self.add(before, size));
                offset = Some(self.lowering.share(&mut shared, end));
            }
        }
        let content = joined(parts, Term::Union);
        if shared.binders.is_empty() { content } else { shared.unite(content) }
    }

    /// The slots of a run of items, numbered from 0. Unless they are plain, also a set with a member for each slot.
    fn slots(&mut self, shared: &mut Clause, run: &[Item]) -> (Term, Option<Term>) {
        match run {
            [Item::Optional(term)] => {
                let slot = self.if_present(term).collect(number(0), self.term(term));
                (slot, Some(self.if_present(term).collect(number(0), empty())))
            }
            [Item::Group(group)] => {
                let keys = self.keys(group);
                let places = self.places(group, &keys);
                let places = self.lowering.share(shared, places);
                let [(slots, place), (numbers, numbered)] = [(); 2].map(|()| {
                    let mut clause = Clause::default();
                    let (place, _) = self.lowering.labelled_member(&mut clause, places.clone());
                    (clause, place)
                });
                let slot = self.scoped(|this, mut clause| {
                    let (own, piece) = this.lowering.labelled_member(&mut clause, places);
                    clause.conditions.push(Formula::Labels(LabelTest::Equal, own, place.clone()));
                    this.read_keys(&mut clause, &piece, &keys);
                    clause.unite(this.term(&group.term))
                });
                (slots.collect(place, slot), Some(numbers.collect(numbered, empty())))
            }
            _ => (
                Term::Enumerate(run.iter().enumerate().map(|(at, item)| (number(at), self.item(item))).collect()),
                None,
            ),
        }
    }

    fn add(&self, a: Term, b: Term) -> Term {
        Term::Arithmetic(Arithmetic::Add, Box::new(a), Box::new(b), self.lowering.span)
    }

    fn moved(&mut self, slots: Term, offset: &Term) -> Term {
        let mut clause = Clause::default();
        let (own, slot) = self.lowering.labelled_member(&mut clause, slots);
        let (label, _) = self.lowering.labelled_member(&mut clause, self.add(offset.clone(), atom(own)));
        clause.collect(label, slot)
    }
}
