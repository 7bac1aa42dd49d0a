//! From a query to the rules of a flow. Each term gets a pool with the sets that it may stand for.

use foldhash::HashMap;
use hyperset_frontend::ir::{self, Argument, Binder, Body, Formula, Functions, Path, Term, Var};
use hyperset_model::{Labels, Node};

use super::flow::{Flow, Pool, Rule, Set, Tag};
use crate::Query;

/// A query that takes more pools than this, with its declared queries put in place, needs all that it can reach.
const MAX_POOLS: usize = 50_000;

/// Adds the rules for a query and for printing its result.
pub(super) fn trace(flow: &mut Flow, query: &Query, expand: bool, labels: &Labels) {
    let sources = query.sources.iter().map(|&node| flow.single(Set::Stored(node))).collect();
    let (nothing, limit) = (flow.pool(), flow.pool_count() + MAX_POOLS);
    let (values, calls, groups) = Default::default();
    let mut tracer = Tracer { flow, query: &query.checked, labels, sources, nothing, limit, values, calls, groups };
    let result = tracer.body(&query.checked.body);
    let Tracer { flow, sources, .. } = tracer;
    if flow.pool_count() > limit {
        sources.into_iter().for_each(|source| flow.whole(source));
    } else if expand {
        flow.whole(result);
    } else {
        flow.rule(result, Rule::PrintMembers);
    }
}

/// What a variable stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Value {
    Sets(Pool),
    Label(Tag),
}

struct Tracer<'t> {
    flow: &'t mut Flow,
    query: &'t ir::Query,
    labels: &'t Labels,
    sources: Vec<Pool>,
    /// A pool that stays empty.
    nothing: Pool,
    limit: usize,
    values: HashMap<Var, Value>,
    calls: HashMap<(usize, Vec<Value>), Pool>,
    /// The parameter and the result of each function, by its group.
    groups: HashMap<u32, Vec<[Pool; 2]>>,
}

impl Tracer<'_> {
    fn body(&mut self, body: &Body) -> Pool {
        match body {
            Body::Set(term) => self.term(term),
            Body::Boolean(formula) => {
                self.formula(formula);
                self.nothing
            }
        }
    }

    fn tag(&self, label: &ir::Label) -> Tag {
        match label {
            ir::Label::Text(text, _) => Some(self.labels.intern(text)),
            ir::Label::Var(variable) => match self.values.get(variable) {
                Some(&Value::Label(tag)) => tag,
                _ => None,
            },
        }
    }

    fn variable(&self, variable: Var) -> Pool {
        if let Some(&Value::Sets(pool)) = self.values.get(&variable) { pool } else { self.nothing }
    }

    /// The pool of a built set whose members `fill` puts into the pool that it is given.
    fn build(&mut self, fill: impl FnOnce(&mut Self, Pool)) -> Pool {
        let members = self.flow.pool();
        fill(self, members);
        self.flow.single(Set::Built(members))
    }

    fn pass(&mut self, term: &Term, rule: Rule) {
        let pool = self.term(term);
        self.flow.rule(pool, rule);
    }

    fn term(&mut self, term: &Term) -> Pool {
        match term {
            Term::Var(variable) => self.variable(*variable),
            Term::Source(index) => self.sources[*index],
            Term::Enumerate(members) => self.enumeration(members),
            Term::Flatten(set) => self.build(|tracer, to| {
                let members = tracer.members(set, None);
                tracer.flow.rule(members, Rule::Members(None, to));
            }),
            Term::Union(parts) => {
                self.build(|tracer, to| parts.iter().for_each(|part| tracer.pass(part, Rule::Members(None, to))))
            }
            Term::Collect(label, member, binders, condition) => self.build(|tracer, to| {
                tracer.range(binders, condition);
                tracer.pass(member, Rule::Relabel(tracer.tag(label), to));
            }),
            Term::Path(set, path, _) => {
                let start = self.flow.pool();
                self.pass(set, Rule::Relabel(Some(self.labels.intern("null")), start));
                let end = self.path(start, path);
                self.flow.single(Set::Built(end))
            }
            Term::Recursion(variable, binder, condition) => self.recursion(*variable, binder, condition),
            Term::Decorate(graph, vertex, _) => self.build(|tracer, to| {
                for part in [graph, vertex] {
                    let pool = tracer.term(part);
                    tracer.flow.whole(pool);
                }
                tracer.flow.add(to, None, Set::Built(to));
            }),
            Term::If(condition, a, b) => {
                self.formula(condition);
                let either = self.flow.pool();
                [a, b].into_iter().for_each(|part| self.pass(part, Rule::Relabel(None, either)));
                either
            }
            Term::Call(index, arguments) => self.call(*index, arguments),
            Term::Count(set, _) => {
                let members = self.members(set, None);
                self.flow.compare(members, members, 0);
                self.numbers(&[])
            }
            Term::Aggregate(_, value, binders, condition, _) => {
                self.range(binders, condition);
                binders.iter().for_each(|it| self.flow.compare(self.variable(it.member), self.variable(it.member), 0));
                self.numbers(&[value])
            }
            Term::Arithmetic(_, a, b, _) => self.numbers(&[a, b]),
            Term::Text(_, arguments, _) => self.numbers(&Vec::from_iter(arguments)),
            Term::Ordered(collect, ordering) => {
                let members = self.members(collect, None);
                self.values_of(&Vec::from_iter(ordering.terms()));
                ordering.limit.iter().for_each(|_| self.flow.compare(members, members, 0));
                self.build(|tracer, to| {
                    tracer
                        .flow
                        .rule(members, if ordering.numbered { Rule::Relabel(None, to) } else { Rule::Select(None, to) })
                })
            }
            Term::Rules(group) => self.rules(group),
            Term::Unfold(functions, index, argument, _) => self.unfold(functions, *index, argument),
            Term::Recur { group, function, argument } => {
                let [parameter, result] = self.groups[group][*function];
                self.flow.rule(self.variable(*argument), Rule::Relabel(None, parameter));
                result
            }
        }
    }

    fn members(&mut self, set: &Term, tag: Tag) -> Pool {
        let pool = self.term(set);
        self.flow.members(pool, tag)
    }

    fn enumeration(&mut self, members: &[(ir::Label, Term)]) -> Pool {
        match members {
            [] => self.flow.single(Set::Stored(Node::EMPTY)),
            [(ir::Label::Text(text, _), Term::Enumerate(inner))] if inner.is_empty() => {
                self.flow.single(Set::Stored(self.labels.intern(text).atom()))
            }
            _ => self.build(|tracer, to| {
                members.iter().for_each(|(label, member)| tracer.pass(member, Rule::Relabel(tracer.tag(label), to)));
            }),
        }
    }

    /// Needs the values of sets, which are the labels of their empty members.
    fn values_of(&mut self, sets: &[&Term]) {
        for set in sets {
            let members = self.members(set, None);
            self.flow.members(members, None);
        }
    }

    /// A set of numbers or texts that is worked out from the values of `operands`.
    fn numbers(&mut self, operands: &[&Term]) -> Pool {
        self.values_of(operands);
        self.build(|tracer, to| tracer.flow.add(to, None, Set::Stored(Node::EMPTY)))
    }

    fn recursion(&mut self, variable: Var, binder: &Binder, condition: &Formula) -> Pool {
        let members = self.flow.pool();
        let result = self.flow.single(Set::Built(members));
        self.values.insert(variable, Value::Sets(result));
        let candidates = self.bind(binder);
        self.flow.rule(candidates, Rule::Select(None, members));
        self.formula(condition);
        result
    }

    /// Each relation is one built row, whose columns have all that its rules put there. Equal rows count once.
    fn rules(&mut self, group: &ir::Group) -> Pool {
        let rows = self.flow.pool();
        let result = self.flow.single(Set::Built(rows));
        self.values.insert(group.so_far, Value::Sets(result));
        for relation in &group.relations {
            let (row, tag) = (self.flow.pool(), |column: usize| Some(self.labels.intern(&column.to_string())));
            let tags: Vec<Tag> = (0..=relation.columns).map(tag).collect();
            self.flow.add(rows, Some(self.labels.intern(&relation.name)), Set::Built(row));
            for rule in &relation.rules {
                self.range(&rule.binders, &rule.condition);
                rule.head.iter().zip(&tags).for_each(|(term, &tag)| self.pass(term, Rule::Relabel(tag, row)));
                let value = self.numbers(&Vec::from_iter(rule.terms().skip(rule.head.len())));
                self.flow.rule(value, Rule::Relabel(tags[relation.columns], row));
            }
            for &tag in &tags[..relation.columns] {
                let row = self.flow.single(Set::Built(row));
                let column = self.flow.members(row, tag);
                self.flow.compare(column, column, 0);
            }
        }
        result
    }

    fn unfold(&mut self, Functions { id, functions }: &Functions, index: usize, argument: &Term) -> Pool {
        let pools: Vec<_> = functions.iter().map(|_| [self.flow.pool(), self.flow.pool()]).collect();
        self.pass(argument, Rule::Relabel(None, pools[index][0]));
        let outer = self.groups.insert(*id, pools.clone());
        for ((variable, body), &[parameter, result]) in functions.iter().zip(&pools) {
            self.values.insert(*variable, Value::Sets(parameter));
            self.pass(body, Rule::Relabel(None, result));
        }
        self.groups.extend(outer.map(|outer| (*id, outer)));
        pools[index][1]
    }

    fn call(&mut self, index: usize, arguments: &[Argument]) -> Pool {
        let value = |argument: &Argument| match argument {
            Argument::Set(term) => Value::Sets(self.term(term)),
            Argument::Label(label) => Value::Label(self.tag(label)),
        };
        let key = (index, arguments.iter().map(value).collect::<Vec<_>>());
        if let Some(&known) = self.calls.get(&key).or((self.flow.pool_count() > self.limit).then_some(&self.nothing)) {
            return known;
        }
        let definition = &self.query.definitions[index];
        self.values.extend(definition.parameters.iter().copied().zip(key.1.iter().copied()));
        let result = self.body(&definition.body);
        self.calls.insert(key, result);
        result
    }

    /// The sets at the ends of the paths from those of `start`, each with the label of its last edge.
    fn path(&mut self, start: Pool, path: &Path) -> Pool {
        match path {
            Path::Label(label) => self.flow.members(start, self.tag(label)),
            Path::Any => self.flow.members(start, None),
            Path::Sequence(parts) => parts.iter().fold(start, |pool, part| self.path(pool, part)),
            Path::Choice(parts) => {
                let ends: Vec<_> = parts.iter().map(|part| self.path(start, part)).collect();
                self.join(&ends)
            }
            Path::Optional(part) => {
                let end = self.path(start, part);
                self.join(&[start, end])
            }
            Path::Star(part) | Path::Plus(part) => {
                let again = self.join(&[start]);
                let end = self.path(again, part);
                self.flow.rule(end, Rule::Select(None, again));
                if let Path::Star(_) = path { again } else { end }
            }
        }
    }

    fn join(&mut self, pools: &[Pool]) -> Pool {
        let joined = self.flow.pool();
        pools.iter().for_each(|&pool| self.flow.rule(pool, Rule::Select(None, joined)));
        joined
    }

    /// Declares the member of a binder, and gives its sets with their labels.
    fn bind(&mut self, Binder { label, member, set, .. }: &Binder) -> Pool {
        let (members, bound) = (self.members(set, self.tag(label)), self.flow.pool());
        self.flow.rule(members, Rule::Relabel(None, bound));
        self.values.insert(*member, Value::Sets(bound));
        members
    }

    fn range(&mut self, binders: &[Binder], condition: &Formula) {
        binders.iter().for_each(|binder| _ = self.bind(binder));
        self.formula(condition);
    }

    fn formula(&mut self, formula: &Formula) {
        match formula {
            Formula::Constant(_) | Formula::Labels(..) => {}
            Formula::Not(part) => self.formula(part),
            Formula::And(parts) | Formula::Or(parts) => parts.iter().for_each(|part| self.formula(part)),
            Formula::Iff(a, b) => [a, b].into_iter().for_each(|part| self.formula(part)),
            Formula::If(condition, a, b) => [condition, a, b].into_iter().for_each(|part| self.formula(part)),
            Formula::Exists(binders, condition) => self.range(binders, condition),
            Formula::Equal(a, b, _) => {
                let (a, b) = (self.term(a), self.term(b));
                self.flow.compare(a, b, 0);
            }
            Formula::Member(label, member, set, _) => {
                let (member, members) =
                    (self.term(member), self.members(set, label.as_ref().and_then(|it| self.tag(it))));
                self.flow.compare(member, members, 0);
            }
            Formula::Simulated(_, a, b, _) => {
                for side in [a, b] {
                    let pool = self.term(side);
                    self.flow.whole(pool);
                }
            }
            Formula::HasForm(_, _, test) => self.formula(test),
            Formula::Compare(_, a, b) => self.values_of(&[a, b]),
            Formula::Matches(set, _) => self.values_of(&[set]),
            Formula::Call(index, arguments) => _ = self.call(*index, arguments),
        }
    }
}
