//! Evaluation on a graph with ε-edges. `None` means that the program is ill-formed or too much work for a test.
//!
//! A function has one node for each argument, made before its clauses run, so a cycle in the data closes a cycle in
//! the result. A node's members are those that it reaches through ε-edges, which gives the least solution.

use std::collections::{BTreeSet, HashMap};

use super::syntax::{Clause, Condition, Demand, Expr, Key, Path, Pattern, Program};
use crate::oracle::number::{Number, is_number};
use crate::oracle::sets::{Label, Operand, Set, Universe};

/// How many nodes one evaluation may make.
const MAX_NODES: usize = 3000;
/// How many of them one value may have.
const MAX_VALUE: usize = 80;

#[derive(Clone)]
enum Binding<'p> {
    Set(Set),
    Label(Label),
    /// The clauses of the function's group, how much of the scope they see, and which run of their `let` this is.
    Function {
        clauses: &'p [Clause],
        visible: usize,
        instance: usize,
    },
}

type Scope<'p> = Vec<(&'p str, Binding<'p>)>;

/// Edges, of which those without a label are ε-edges.
type Edges = Vec<(Option<Label>, Operand)>;

struct Evaluator<'p, 'u> {
    universe: &'u mut Universe,
    nodes: Vec<Edges>,
    instances: usize,
    applied: HashMap<(usize, &'p str, Set), usize>,
}

pub fn program(program: &Program, constants: &[(&str, Set)], universe: &mut Universe) -> Option<Set> {
    let scope = constants.iter().map(|&(name, set)| (name, Binding::Set(set))).collect();
    Evaluator { universe, nodes: Vec::new(), instances: 0, applied: HashMap::new() }.value(&program.0, &scope)
}

fn lookup<'s, 'p>(scope: &'s Scope<'p>, name: &str) -> Option<&'s Binding<'p>> {
    scope.iter().rfind(|(bound, _)| *bound == name).map(|(_, binding)| binding)
}

fn with<'p>(scope: &Scope<'p>, name: &'p str, binding: Binding<'p>) -> Scope<'p> {
    scope.iter().cloned().chain([(name, binding)]).collect()
}

fn label(key: &Key, scope: &Scope) -> Option<Label> {
    match key {
        Key::Label(text) => Some((*text).into()),
        Key::Variable(name) => match lookup(scope, name)? {
            Binding::Label(label) => Some(label.clone()),
            _ => None,
        },
    }
}

impl<'p> Evaluator<'p, '_> {
    fn node(&mut self, edges: Edges) -> Option<usize> {
        self.nodes.push(edges);
        Some(self.nodes.len() - 1).filter(|&node| node < MAX_NODES)
    }

    fn build(&mut self, expr: &'p Expr, scope: &Scope<'p>) -> Option<Operand> {
        let edges = match expr {
            Expr::Name(name) => return self.named(lookup(scope, name)?).map(Operand::Known),
            Expr::Atom(text) => return Some(Operand::Known(self.universe.atom(text))),
            Expr::Binary(a, 'U', b) => vec![(None, self.build(a, scope)?), (None, self.build(b, scope)?)],
            Expr::Binary(a, operator, b) => return self.arithmetic(a, *operator, b, scope).map(Operand::Known),
            Expr::If(condition, a, b) => {
                let chosen = if self.holds(condition, scope)? { a } else { b };
                return self.build(chosen, scope);
            }
            Expr::Record(items) => items.iter().map(|item| self.item(item, scope)).collect::<Option<_>>()?,
            Expr::Select(template, demands) => {
                let scopes =
                    demands.iter().try_fold(vec![scope.clone()], |scopes, demand| self.meet(demand, scopes))?;
                scopes.iter().map(|scope| Some((None, self.build(template, scope)?))).collect::<Option<_>>()?
            }
            Expr::Let(clauses, body) => {
                self.instances += 1;
                let function =
                    Binding::Function { clauses, visible: scope.len() + clauses.len(), instance: self.instances };
                let functions = clauses.iter().map(|clause| (&*clause.function, function.clone()));
                return self.build(body, &scope.iter().cloned().chain(functions).collect());
            }
            Expr::Apply(function, argument) => {
                let argument = self.value(argument, scope)?;
                return self.apply(function, argument, scope).map(Operand::Unknown);
            }
        };
        self.node(edges).map(Operand::Unknown)
    }

    fn item(&mut self, (key, value): &'p (Option<Key>, Expr), scope: &Scope<'p>) -> Option<(Option<Label>, Operand)> {
        let label = if let Some(key) = key { Some(label(key, scope)?) } else { None };
        Some((label, self.build(value, scope)?))
    }

    fn named(&mut self, binding: &Binding) -> Option<Set> {
        match binding {
            Binding::Set(set) => Some(*set),
            Binding::Label(label) => Some(self.universe.atom(label)),
            Binding::Function { .. } => None,
        }
    }

    fn apply(&mut self, function: &'p str, argument: Set, scope: &Scope<'p>) -> Option<usize> {
        let &Binding::Function { clauses, visible, instance } = lookup(scope, function)? else { return None };
        if let Some(&node) = self.applied.get(&(instance, function, argument)) {
            return Some(node);
        }
        let node = self.node(Vec::new())?;
        self.applied.insert((instance, function, argument), node);
        let own: Vec<_> = clauses.iter().filter(|clause| clause.function == function).collect();
        for (clause, scope) in self.fitting(&own, argument, &scope[..visible].to_vec()) {
            let result = self.build(&clause.result, &scope)?;
            self.nodes[node].push((None, result));
        }
        Some(node)
    }

    /// The clause for an atom, or else the first clause that fits each member, with their variables bound.
    fn fitting(&self, clauses: &[&'p Clause], argument: Set, scope: &Scope<'p>) -> Vec<(&'p Clause, Scope<'p>)> {
        if let Some(clause) = clauses.iter().find(|clause| clause.key.is_none() && self.atom_text(argument).is_some()) {
            return vec![(clause, with(scope, &clause.variable, Binding::Set(argument)))];
        }
        let fit = |clause: &'p Clause, label: &Label, member| {
            let scope = match clause.key.as_ref()? {
                Key::Label(text) => (**text == **label).then(|| scope.clone())?,
                Key::Variable(name) => with(scope, name, Binding::Label(label.clone())),
            };
            Some((clause, with(&scope, &clause.variable, Binding::Set(member))))
        };
        let members = self.universe.members(argument);
        members
            .iter()
            .filter_map(|(label, member)| clauses.iter().find_map(|clause| fit(clause, label, *member)))
            .collect()
    }

    fn atom_text(&self, set: Set) -> Option<Label> {
        self.universe.values(set).pop().filter(|_| self.universe.members(set).len() == 1)
    }

    /// The labelled edges that a node reaches through ε-edges.
    fn members(&self, node: usize) -> Vec<(Label, Operand)> {
        let (mut members, mut seen, mut waiting) = (Vec::new(), BTreeSet::from([node]), vec![node]);
        while let Some(node) = waiting.pop() {
            for edge in &self.nodes[node] {
                match *edge {
                    (Some(ref label), target) => members.push((label.clone(), target)),
                    (None, Operand::Unknown(next)) => waiting.extend(seen.insert(next).then_some(next)),
                    (None, Operand::Known(set)) => {
                        members.extend(self.universe.members(set).iter().map(|(l, x)| (l.clone(), Operand::Known(*x))));
                    }
                }
            }
        }
        members
    }

    fn value(&mut self, expr: &'p Expr, scope: &Scope<'p>) -> Option<Set> {
        let mut order = match self.build(expr, scope)? {
            Operand::Known(set) => return Some(set),
            Operand::Unknown(node) => vec![node],
        };
        let mut equations = Vec::new();
        while let Some(&node) = order.get(equations.len()).filter(|_| order.len() <= MAX_VALUE) {
            let mut members = self.members(node);
            for (_, member) in &mut members {
                if let Operand::Unknown(target) = member {
                    order.extend((!order.contains(target)).then_some(*target));
                    *target = order.iter().position(|node| node == target)?;
                }
            }
            equations.push(members);
        }
        (order.len() == equations.len()).then(|| self.universe.solve(&equations)[0])
    }

    /// Every pair of a value of `a` and a value of `b`.
    fn value_pairs(&mut self, a: &'p Expr, b: &'p Expr, scope: &Scope<'p>) -> Option<Vec<(Label, Label)>> {
        let (a, b) = (self.value(a, scope)?, self.value(b, scope)?);
        let (left, right) = (self.universe.values(a), self.universe.values(b));
        Some(left.iter().flat_map(|a| right.iter().map(|b| (a.clone(), b.clone()))).collect())
    }

    fn arithmetic(&mut self, a: &'p Expr, operator: char, b: &'p Expr, scope: &Scope<'p>) -> Option<Set> {
        let mut results = Vec::new();
        for (a, b) in self.value_pairs(a, b, scope)?.iter().filter(|(a, b)| is_number(a) && is_number(b)) {
            let (a, b) = (Number::parse(a)?, Number::parse(b)?);
            results.push(match operator {
                '+' => a.plus(b)?,
                '-' => a.minus(b)?,
                '*' => a.times(b)?,
                _ if b.is_zero() => continue,
                _ => a.over(b)?,
            });
        }
        Some(self.universe.atoms(results.into_iter().map(Number::text)))
    }

    fn holds(&mut self, condition: &'p Condition, scope: &Scope<'p>) -> Option<bool> {
        Some(match condition {
            Condition::Not(inner) => !self.holds(inner, scope)?,
            Condition::Connect(a, "and", b) => self.holds(a, scope)? & self.holds(b, scope)?,
            Condition::Connect(a, _, b) => self.holds(a, scope)? | self.holds(b, scope)?,
            Condition::Compare(a, "=", b) => self.value(a, scope)? == self.value(b, scope)?,
            Condition::Compare(a, "!=", b) => self.value(a, scope)? != self.value(b, scope)?,
            Condition::Compare(a, operator, b) => {
                let mut found = false;
                for (a, b) in self.value_pairs(a, b, scope)?.iter().filter(|(a, b)| is_number(a) == is_number(b)) {
                    let order = if is_number(a) { Number::parse(a)?.compare(Number::parse(b)?)? } else { a.cmp(b) };
                    found |= operator.contains(['<', '=', '>'][(order as i8 + 1) as usize]);
                }
                found
            }
            Condition::StartsWith(prefix, subject) => {
                let subject = self.value(subject, scope)?;
                self.universe.values(subject).iter().any(|value| value.starts_with(prefix))
            }
            Condition::Is(predicate, subject) => {
                let subject = self.value(subject, scope)?;
                match (*predicate, self.atom_text(subject)) {
                    ("isEmpty", _) => self.universe.members(subject).is_empty(),
                    ("isString", Some(text)) => !is_number(&text),
                    ("isInt", Some(text)) => is_number(&text) && !Number::parse(&text)?.text().contains('.'),
                    _ => false,
                }
            }
        })
    }

    /// The extensions of `scopes` that meet an item of a `where`.
    fn meet(&mut self, demand: &'p Demand, scopes: Vec<Scope<'p>>) -> Option<Vec<Scope<'p>>> {
        let mut found = Vec::new();
        for scope in scopes {
            match demand {
                Demand::Holds(condition) => found.extend(self.holds(condition, &scope)?.then_some(scope)),
                Demand::Match(pattern, set) => {
                    let set = self.value(set, &scope)?;
                    found.extend(self.matches(pattern, set, scope)?);
                }
            }
        }
        (found.len() < MAX_NODES).then_some(found)
    }

    fn matches(&mut self, pattern: &'p Pattern, set: Set, scope: Scope<'p>) -> Option<Vec<Scope<'p>>> {
        let fits = match pattern {
            Pattern::Atom(text) => self.universe.atom(text) == set,
            Pattern::Variable(name) => match lookup(&scope, name) {
                Some(binding) => self.named(binding)? == set,
                None => return Some(vec![with(&scope, name, Binding::Set(set))]),
            },
            Pattern::Shape(branches) => {
                return branches.iter().try_fold(vec![scope], |scopes, (path, pattern)| {
                    let mut found = Vec::new();
                    for scope in scopes {
                        for (end, scope) in self.ends(path, set, &scope)? {
                            found.extend(self.matches(pattern, end, scope)?);
                        }
                    }
                    (found.len() < MAX_NODES).then_some(found)
                });
            }
        };
        Some(fits.then_some(scope).into_iter().collect())
    }

    /// Where a path leads from a set, with a new label variable bound.
    fn ends(&self, path: &'p Path, start: Set, scope: &Scope<'p>) -> Option<Vec<(Set, Scope<'p>)>> {
        if let Path::Key(Key::Variable(name)) = path
            && lookup(scope, name).is_none()
        {
            let members = self.universe.members(start);
            return Some(members.iter().map(|(l, x)| (*x, with(scope, name, Binding::Label(l.clone())))).collect());
        }
        Some(self.follow(path, &BTreeSet::from([start]), scope)?.into_iter().map(|end| (end, scope.clone())).collect())
    }

    fn follow(&self, path: &Path, from: &BTreeSet<Set>, scope: &Scope) -> Option<BTreeSet<Set>> {
        let step = |wanted: Option<Label>| {
            let members = from.iter().flat_map(|&set| self.universe.members(set).iter().cloned().collect::<Vec<_>>());
            members
                .filter(|(label, _)| wanted.as_ref().is_none_or(|wanted| wanted == label))
                .map(|edge| edge.1)
                .collect()
        };
        Some(match path {
            Path::Any => step(None),
            Path::Key(key) => step(Some(label(key, scope)?)),
            Path::Then(a, b) => self.follow(b, &self.follow(a, from, scope)?, scope)?,
            Path::Either(a, b) => &self.follow(a, from, scope)? | &self.follow(b, from, scope)?,
            Path::Repeat(inner, '?') => from | &self.follow(inner, from, scope)?,
            Path::Repeat(inner, operator) => {
                let mut reached = if *operator == '*' { from.clone() } else { self.follow(inner, from, scope)? };
                loop {
                    let more = &reached | &self.follow(inner, &reached, scope)?;
                    if more == reached {
                        break reached;
                    }
                    reached = more;
                }
            }
        })
    }
}
