//! Evaluation by the definitions. `None` means that the query is ill-formed or too much work for a test.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};

use super::number::{Number, is_number};
use super::sets::{Label, Members, Set, Universe};
use super::syntax::{Binder, Declaration, Expr, Path};
use super::{Answer, library, text};

/// How many expressions and members one evaluation may visit.
const BUDGET: usize = 60_000;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Value {
    Set(Set),
    Label(Label),
    Truth(bool),
}

pub(super) type Binding<'q> = Vec<(&'q str, Value)>;

/// The value of a query over the given set constants.
pub fn evaluate<'q>(query: &'q Expr, constants: &[(&'q str, Set)], universe: &mut Universe) -> Option<Answer> {
    let scope = constants.iter().map(|&(name, set)| (name, Value::Set(set))).collect();
    match (Evaluator { universe, scope, queries: Vec::new(), relations: BTreeMap::new(), budget: BUDGET })
        .value(query)?
    {
        Value::Set(set) => Some(Answer::Set(set)),
        Value::Truth(truth) => Some(Answer::Truth(truth)),
        Value::Label(_) => None,
    }
}

pub(super) struct Evaluator<'q, 'u> {
    pub universe: &'u mut Universe,
    pub relations: BTreeMap<&'q str, BTreeSet<Vec<Set>>>,
    scope: Binding<'q>,
    queries: Vec<&'q Declaration>,
    budget: usize,
}

impl<'q> Evaluator<'q, '_> {
    pub fn value(&mut self, expr: &'q Expr) -> Option<Value> {
        let value = match expr {
            Expr::Name(name) => self.lookup(name)?,
            Expr::Label(text) => Value::Label((*text).into()),
            Expr::Call(name, arguments) => self.call(name, arguments)?,
            Expr::If(parts) => {
                let branch = if self.holds(&parts[0])? { &parts[1] } else { &parts[2] };
                self.value(branch)?
            }
            Expr::Rules(groups, body) => {
                groups.iter().try_for_each(|group| self.solve(group))?;
                self.value(body)?
            }
            Expr::Ordered(collect, keys, limit) => Value::Set(self.ordered(collect, keys, limit)?),
            Expr::Row(name, is_closure, columns) => {
                Value::Truth(!self.rows(name, *is_closure, columns, false)?.is_empty())
            }
            Expr::Let(constant, body) if constant.parameters.is_empty() => {
                let value = self.value(&constant.body)?;
                self.with(&[(&constant.name, value)], |this| this.value(body))?
            }
            Expr::Let(query, body) => {
                self.queries.push(query);
                let value = self.value(body);
                self.queries.pop();
                value?
            }
            Expr::Atom(_) | Expr::Enumerate(_) | Expr::Collect(..) | Expr::Separate(..) | Expr::Recursion(..) => {
                Value::Set(self.term(expr)?)
            }
            Expr::Unary("union" | "TC" | "count", _) | Expr::Infix(_, "U", _) => Value::Set(self.term(expr)?),
            Expr::Aggregate(..) | Expr::Path(..) | Expr::Field(..) => Value::Set(self.term(expr)?),
            _ => Value::Truth(self.formula(expr)?),
        };
        let size = if let Value::Set(set) = value { self.universe.members(set).len() } else { 0 };
        self.budget = self.budget.checked_sub(1 + size / 4)?;
        Some(value)
    }

    pub fn lookup(&self, name: &str) -> Option<Value> {
        self.scope.iter().rev().find(|entry| entry.0 == name).map(|entry| entry.1.clone())
    }

    pub fn set(&mut self, term: &'q Expr) -> Option<Set> {
        if let Value::Set(set) = self.value(term)? { Some(set) } else { None }
    }

    fn label(&mut self, label: &'q Expr) -> Option<Label> {
        if let Value::Label(label) = self.value(label)? { Some(label) } else { None }
    }

    fn holds(&mut self, formula: &'q Expr) -> Option<bool> {
        if let Value::Truth(truth) = self.value(formula)? { Some(truth) } else { None }
    }

    pub fn with<T>(&mut self, binding: &[(&'q str, Value)], run: impl FnOnce(&mut Self) -> T) -> T {
        self.scope.extend_from_slice(binding);
        let result = run(self);
        self.scope.truncate(self.scope.len() - binding.len());
        result
    }

    /// The distinct bindings of the binders' variables under which `test` is `wanted`.
    pub fn bindings(&mut self, binders: &'q [Binder], test: &'q Expr, wanted: bool) -> Option<BTreeSet<Binding<'q>>> {
        let Some((first, rest)) = binders.split_first() else {
            return Some((self.holds(test)? == wanted).then(Vec::new).into_iter().collect());
        };
        let mut all = BTreeSet::new();
        let choices = match &first.set {
            Expr::Row(name, is_closure, columns) => self.rows(name, *is_closure, columns, true)?,
            Expr::Assigned(term) => match (self.lookup(&first.member), Value::Set(self.set(term)?)) {
                (None, value) => vec![vec![(first.member.as_str(), value)]],
                (Some(known), value) => (known == value).then(Vec::new).into_iter().collect(),
            },
            _ => self.candidates(first)?.into_iter().map(|candidate| candidate.1).collect(),
        };
        for own in choices {
            let others = self.with(&own, |this| this.bindings(rest, test, wanted))?;
            all.extend(others.into_iter().map(|other| [own.clone(), other].concat()));
        }
        Some(all)
    }

    /// The members that a binder ranges over, and what each binds.
    fn candidates(&mut self, binder: &'q Binder) -> Option<Vec<((Label, Set), Binding<'q>)>> {
        let set = self.set(&binder.set)?;
        let bind = |(label, member): &(Label, Set)| {
            let mut binding = vec![(binder.member.as_str(), Value::Set(*member))];
            match &binder.label {
                Some(Expr::Name(name)) => binding.push((name, Value::Label(label.clone()))),
                Some(Expr::Label(text)) if **text != **label => return None,
                _ => {}
            }
            Some(((label.clone(), *member), binding))
        };
        Some(self.universe.members(set).iter().filter_map(bind).collect())
    }

    fn separate(&mut self, binder: &'q Binder, test: &'q Expr) -> Option<Set> {
        let mut kept = Members::new();
        for (member, binding) in self.candidates(binder)? {
            if self.with(&binding, |this| this.holds(test))? {
                kept.insert(member);
            }
        }
        Some(self.universe.set(kept))
    }

    pub fn member(&mut self, (label, member): &'q (Expr, Expr)) -> Option<(Label, Set)> {
        Some((self.label(label)?, self.set(member)?))
    }

    fn term(&mut self, term: &'q Expr) -> Option<Set> {
        Some(match term {
            Expr::Atom(text) => self.universe.atom(text),
            Expr::Enumerate(members) => {
                let members = members.iter().map(|member| self.member(member)).collect::<Option<Members>>()?;
                self.universe.set(members)
            }
            Expr::Unary(operator, argument) => {
                let set = self.set(argument)?;
                let members = self.universe.members(set);
                match *operator {
                    "union" => self.universe.union(members.iter().map(|member| member.1)),
                    "TC" => self.universe.closure(set),
                    _ => self.universe.atom(&members.len().to_string()),
                }
            }
            Expr::Infix(a, _, b) => {
                let both = [self.set(a)?, self.set(b)?];
                self.universe.union(both)
            }
            Expr::Collect(head, binders, test) => {
                let bindings = self.bindings(binders, test, true)?;
                let members = bindings.iter().map(|binding| self.with(binding, |this| this.member(head)));
                let members = members.collect::<Option<Members>>()?;
                self.universe.set(members)
            }
            Expr::Separate(binder, test) => self.separate(binder, test)?,
            Expr::Recursion(name, binder, test) => {
                let mut so_far = self.universe.empty();
                loop {
                    let found = self.with(&[(name, Value::Set(so_far))], |this| this.separate(binder, test))?;
                    let next = self.universe.union([so_far, found]);
                    if next == so_far {
                        break so_far;
                    }
                    so_far = next;
                }
            }
            Expr::Aggregate(name, value, binders, test) => self.aggregate(name, value, binders, test)?,
            Expr::Path(start, path) => {
                let start = self.set(start)?;
                let ends = self.follow(path, &Members::from([("null".into(), start)]))?;
                self.universe.set(ends)
            }
            Expr::Field(set, name) => {
                let set = self.set(set)?;
                let members = self.universe.members(set);
                self.universe.union(members.iter().filter(|(label, _)| **label == **name).map(|member| member.1))
            }
            _ => return None,
        })
    }

    fn aggregate(&mut self, name: &str, value: &'q Expr, binders: &'q [Binder], test: &'q Expr) -> Option<Set> {
        let (mut result, mut count) = ((name == "sum").then_some(Number::ZERO), 0);
        for binding in self.bindings(binders, test, true)? {
            let set = self.with(&binding, |this| this.set(value))?;
            for number in library::numbers(self.universe, set)? {
                count += 1;
                result = Some(match (name, result) {
                    ("sum" | "avg", Some(total)) => total.plus(number)?,
                    ("min", Some(best)) if best.compare(number)?.is_le() => best,
                    ("max", Some(best)) if best.compare(number)?.is_ge() => best,
                    _ => number,
                });
            }
        }
        if let ("avg", Some(total)) = (name, result) {
            result = Some(total.over(Number::parse(&count.to_string())?)?);
        }
        Some(self.universe.atoms(result.map(Number::text)))
    }

    /// Extends paths, each given by its last edge, by one that matches `path`.
    fn follow(&self, path: &Path, from: &Members) -> Option<Members> {
        let step = |wanted: Option<&str>| {
            let edges = from.iter().flat_map(|(_, set)| Members::clone(&self.universe.members(*set)));
            edges.filter(|(label, _)| wanted.is_none_or(|wanted| *wanted == **label)).collect()
        };
        Some(match path {
            Path::Label(text) => step(Some(text)),
            Path::Variable(name) => match self.lookup(name)? {
                Value::Label(label) => step(Some(&label)),
                _ => return None,
            },
            Path::Any => step(None),
            Path::Then(a, b) => self.follow(b, &self.follow(a, from)?)?,
            Path::Later(a, b) => self.follow(b, &self.repeat(&Path::Any, self.follow(a, from)?)?)?,
            Path::Either(a, b) => &self.follow(a, from)? | &self.follow(b, from)?,
            Path::Repeat(path, '?') => from | &self.follow(path, from)?,
            Path::Repeat(path, '+') => self.repeat(path, self.follow(path, from)?)?,
            Path::Repeat(path, _) => self.repeat(path, from.clone())?,
        })
    }

    fn repeat(&self, path: &Path, from: Members) -> Option<Members> {
        let more = &from | &self.follow(path, &from)?;
        if more == from { Some(from) } else { self.repeat(path, more) }
    }

    fn call(&mut self, name: &str, arguments: &'q [Expr]) -> Option<Value> {
        let arguments = arguments.iter().map(|argument| self.value(argument)).collect::<Option<Vec<_>>>()?;
        let Some(&query) = self.queries.iter().rev().find(|query| query.name == name) else {
            if text::FUNCTIONS.contains(&name) {
                let values = arguments.into_iter().map(|argument| self.values(argument)).collect::<Option<Vec<_>>>()?;
                return Some(Value::Set(self.universe.atoms(text::apply(name, &values)?)));
            }
            return library::call(self.universe, name, &arguments);
        };
        let binding: Binding = query.parameters.iter().map(|(_, name)| name.as_str()).zip(arguments).collect();
        self.with(&binding, |this| this.value(&query.body))
    }

    fn formula(&mut self, formula: &'q Expr) -> Option<bool> {
        Some(match formula {
            Expr::Truth(truth) => *truth,
            Expr::Unary(_, negated) => !self.holds(negated)?,
            Expr::Infix(a, operator, b) => match (self.value(a)?, *operator, self.value(b)?) {
                (Value::Truth(a), "and", Value::Truth(b)) => a && b,
                (Value::Truth(a), "or", Value::Truth(b)) => a || b,
                (Value::Truth(a), "=>", Value::Truth(b)) => !a || b,
                (Value::Truth(a), "<=", Value::Truth(b)) => a || !b,
                (a, "=" | "<=>", b) => a == b,
                (a, "!=", b) => a != b,
                (Value::Set(a), word @ ("within" | "conforms"), Value::Set(b)) => {
                    self.simulates(b, a, word == "conforms")
                }
                (Value::Label(a), order, Value::Label(b)) if order != "==" => fits(order, a.cmp(&b)),
                (a, order, b) => self.compare(a, order, b)?,
            },
            Expr::Quantifier("exists", binders, test) => !self.bindings(binders, test, true)?.is_empty(),
            Expr::Quantifier(_, binders, test) => self.bindings(binders, test, false)?.is_empty(),
            Expr::ExistsPath(start, legs, test) => self.exists_path(start, legs, test)?,
            Expr::Member(label, member, set) => {
                let wanted = if let Some(label) = label { Some(self.label(label)?) } else { None };
                let (member, set) = (self.set(member)?, self.set(set)?);
                let members = self.universe.members(set);
                members.iter().any(|(l, x)| *x == member && wanted.as_ref().is_none_or(|wanted| wanted == l))
            }
            Expr::Wildcard(label, before, pattern, after) => {
                matches(&self.label(label)?, *before, &self.label(pattern)?, *after)
            }
            Expr::Matches(subject, pattern) => {
                let (text, subject) = (pattern.trim_matches(['^', '$']), self.value(subject)?);
                let (before, after) = (!pattern.starts_with('^'), !pattern.ends_with('$'));
                self.values(subject)?.iter().any(|value| matches(value, before, text, after))
            }
            _ => return None,
        })
    }

    fn exists_path(&mut self, start: &str, legs: &'q [(Path, String)], test: &'q Expr) -> Option<bool> {
        let Some(((path, name), rest)) = legs.split_first() else { return self.holds(test) };
        let Value::Set(start) = self.lookup(start)? else { return None };
        for (_, end) in self.follow(path, &Members::from([("null".into(), start)]))? {
            if self.lookup(name).is_none_or(|known| known == Value::Set(end))
                && self.with(&[(name, Value::Set(end))], |this| this.exists_path(name, rest, test))?
            {
                return Some(true);
            }
        }
        Some(false)
    }

    pub fn values(&self, of: Value) -> Option<Vec<Label>> {
        match of {
            Value::Set(set) => Some(self.universe.values(set)),
            Value::Label(label) => Some(vec![label]),
            Value::Truth(_) => None,
        }
    }

    fn compare(&self, a: Value, order: &str, b: Value) -> Option<bool> {
        let (left, right) = (self.values(a)?, self.values(b)?);
        let mut found = false;
        for (a, b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
            found |= match (is_number(a), is_number(b)) {
                (true, true) => fits(order, Number::parse(a)?.compare(Number::parse(b)?)?),
                (false, false) => fits(order, a.cmp(b)),
                _ => false,
            };
        }
        Some(found)
    }
}

fn fits(order: &str, found: Ordering) -> bool {
    order.contains(match found {
        Ordering::Less => '<',
        Ordering::Equal => '=',
        Ordering::Greater => '>',
    })
}

fn matches(text: &str, anything_before: bool, part: &str, anything_after: bool) -> bool {
    match (anything_before, anything_after) {
        (true, true) => text.contains(part),
        (true, false) => text.ends_with(part),
        (false, true) => text.starts_with(part),
        (false, false) => text == part,
    }
}
