//! The places in a query that may deserve a warning, each with all that must hold for it to matter.

use std::collections::BTreeSet;
use std::sync::Arc;

use hyperset_frontend::ir::{
    Aggregate, Argument, Arithmetic, Binder, Body, Formula, Label, Order, Path, Query, Rule, Term, Var,
};

use super::keys::{Key, Keys, Scope, atom, is_descent, steps};

/// How many sites of one query are looked into.
const SITES: usize = 256;

/// One step on the way from the top of a query to a site.
#[derive(Clone, Copy)]
pub(super) enum Step<'q> {
    Bind(&'q Binder),
    Pass(Var, &'q Argument),
    /// The variable of a `recursion`, which stands for its result.
    Let(Var, &'q Term),
    /// All these formulas, but for the one at a place, have this value.
    Assume(&'q [Formula], Option<usize>, bool),
}

/// A term, with the keys of the sets whose values it has.
pub(super) struct Operand<'q> {
    pub term: &'q Term,
    pub keys: Keys,
}

pub(super) enum Construct<'q> {
    /// `count`, with the keys of the records that it may count.
    Count(Operand<'q>),
    /// `sum`, with its own binders and their keys. They are the last binders of the context.
    Sum(Operand<'q>, Vec<(&'q Binder, Keys)>),
    /// What the named function takes numbers from.
    Numbers(&'static str, Operand<'q>),
    /// `=` with an atom or a computed number.
    Equal(Operand<'q>, &'q Term),
    Compare(Order, [Operand<'q>; 2]),
    /// A path with `//` and the label of its last step, and the variable that takes its ends, if one does.
    Descent(&'q Term, Arc<str>, Option<Var>),
}

pub(super) struct Site<'q> {
    pub construct: Construct<'q>,
    pub context: Vec<Step<'q>>,
}

impl Site<'_> {
    /// Whether any stored set can reach it.
    pub fn reads_data(&self) -> bool {
        match &self.construct {
            Construct::Count(operand) | Construct::Numbers(_, operand) | Construct::Equal(operand, _) => {
                !operand.keys.is_empty()
            }
            Construct::Compare(_, sides) => sides.iter().any(|side| !side.keys.is_empty()),
            Construct::Sum(..) | Construct::Descent(..) => true,
        }
    }
}

pub(super) struct Sites<'q> {
    query: &'q Query,
    scope: Scope<'q>,
    context: Vec<Step<'q>>,
    /// The variables of the groups of rules that have been visited.
    groups: BTreeSet<Var>,
    pub found: Vec<Site<'q>>,
    /// Whether some path takes a label from the top of each file of a folder.
    pub enters_files: bool,
    /// Whether some path has an `item` that it can do without.
    pub allows_items: bool,
}

/// The label that a path with `//` ends in.
fn descent(term: &Term) -> Option<Arc<str>> {
    let Term::Path(_, path, _) = term else { return None };
    let Some(Path::Label(Label::Text(text, _))) = steps(path).last() else { return None };
    steps(path).iter().any(is_descent).then(|| text.clone())
}

impl<'q> Sites<'q> {
    pub fn of(query: &'q Query) -> Self {
        let (context, groups, found, enters_files, allows_items) = Default::default();
        let mut sites = Sites { query, scope: Scope::new(query), context, groups, found, enters_files, allows_items };
        sites.body(&query.body);
        sites
    }

    fn note(&mut self, construct: Construct<'q>) {
        if self.found.len() < SITES {
            self.found.push(Site { construct, context: self.context.clone() });
        }
    }

    fn operand(&mut self, term: &'q Term) -> Operand<'q> {
        Operand { term: self.scope.unfold(term), keys: self.scope.of(term) }
    }

    /// Visits something one level down, and then forgets the steps that this has added.
    fn nested(&mut self, visit: impl FnOnce(&mut Self)) {
        if self.scope.descend() {
            let length = self.context.len();
            visit(self);
            self.context.truncate(length);
            self.scope.ascend();
        }
    }

    fn assuming(&mut self, condition: &'q Formula, holds: bool, visit: impl FnOnce(&mut Self)) {
        self.nested(|sites| {
            sites.context.push(Step::Assume(std::slice::from_ref(condition), None, holds));
            visit(sites);
        });
    }

    fn body(&mut self, body: &'q Body) {
        match body {
            Body::Set(term) => self.term(term),
            Body::Boolean(formula) => self.formula(formula),
        }
    }

    /// Visits binders and their condition, and leaves both in the context.
    fn range(&mut self, binders: &'q [Binder], condition: &'q Formula) -> Vec<(&'q Binder, Keys)> {
        let bind = |binder: &'q Binder| {
            self.set(&binder.set);
            self.context.push(Step::Bind(binder));
            (binder, self.scope.bind(binder))
        };
        let mut bound: Vec<_> = binders.iter().map(bind).collect();
        bound.retain(|(binder, _)| !self.query.is_hidden(binder.member));
        self.formula(condition);
        self.context.push(Step::Assume(std::slice::from_ref(condition), None, true));
        for Binder { set, member, .. } in binders {
            descent(set).into_iter().for_each(|label| self.note(Construct::Descent(set, label, Some(*member))));
        }
        bound
    }

    /// Visits a term whose members are not taken just as they are.
    fn set(&mut self, term: &'q Term) {
        let Term::Path(base, path, _) = term else { return self.term(term) };
        let is_item = |path: &Path| matches!(path, Path::Label(Label::Text(text, _)) if &**text == "item");
        self.allows_items |=
            steps(path).iter().any(|step| matches!(step, Path::Optional(it) | Path::Star(it) if is_item(it)));
        let is_file = self.scope.of(base).iter().any(|key| matches!(key, Key::Top(_)));
        self.enters_files |= match (&**base, steps(path)) {
            (Term::Source(_), [Path::Any, next, ..]) => !is_descent(next),
            (_, [first, ..]) => is_file && !is_descent(first),
            _ => false,
        };
        self.nested(|sites| sites.set(base));
    }

    fn term(&mut self, term: &'q Term) {
        self.nested(|sites| match term {
            Term::Var(_) | Term::Source(_) | Term::Recur { .. } => {}
            Term::Enumerate(members) => members.iter().for_each(|(_, member)| sites.term(member)),
            Term::Flatten(sets) => sites.set(sets),
            Term::Union(parts) | Term::Text(_, parts, _) => parts.iter().for_each(|part| sites.term(part)),
            Term::Collect(_, member, binders, condition) => {
                sites.range(binders, condition);
                sites.term(member);
            }
            Term::Path(..) => {
                sites.set(term);
                descent(term).into_iter().for_each(|label| sites.note(Construct::Descent(term, label, None)));
            }
            Term::Recursion(so_far, binder, condition) => {
                sites.context.push(Step::Let(*so_far, term));
                sites.range(std::slice::from_ref(binder), condition);
            }
            Term::Decorate(a, b, _) => [a, b].into_iter().for_each(|part| sites.term(part)),
            Term::If(condition, a, b) => {
                sites.formula(condition);
                [(a, true), (b, false)]
                    .into_iter()
                    .for_each(|(it, holds)| sites.assuming(condition, holds, |s| s.term(it)));
            }
            Term::Call(index, arguments) => sites.call(*index, arguments),
            Term::Count(set, _) => {
                sites.term(set);
                let keys = sites.scope.of_records(set);
                sites.note(Construct::Count(Operand { term: set, keys }));
            }
            Term::Aggregate(function, value, binders, condition, _) => {
                let bound = sites.range(binders, condition);
                sites.aggregate(*function, value, bound);
            }
            Term::Arithmetic(function, a, b, _) => {
                let name = match function {
                    Arithmetic::Add => "add",
                    Arithmetic::Sub => "sub",
                    Arithmetic::Mul => "mul",
                    Arithmetic::Div => "div",
                };
                [a, b].into_iter().for_each(|operand| sites.numbers(name, operand));
            }
            Term::Ordered(collect, ordering) => {
                ordering.limit.iter().for_each(|limit| sites.term(limit));
                if let Term::Collect(_, member, binders, condition) = &**collect {
                    sites.range(binders, condition);
                    ordering.keys.iter().map(|key| &key.term).chain([&**member]).for_each(|term| sites.term(term));
                }
            }
            // A group is the same wherever it is used, so it is visited once, with no context.
            Term::Rules(group) if sites.groups.insert(group.so_far) => {
                let outer = std::mem::replace(&mut sites.context, vec![Step::Let(group.so_far, term)]);
                group.rules().for_each(|rule| sites.nested(|sites| sites.rule(rule)));
                sites.context = outer;
            }
            Term::Rules(_) => {}
            Term::Unfold(_, _, argument, _) => sites.term(argument),
        });
    }

    fn rule(&mut self, rule: &'q Rule) {
        self.range(&rule.binders, &rule.condition);
        rule.head.iter().for_each(|term| self.term(term));
        for term in rule.terms().skip(rule.head.len()) {
            if rule.value.len() > 1 { self.numbers("add", term) } else { self.term(term) }
        }
    }

    fn aggregate(&mut self, function: Aggregate, value: &'q Term, bound: Vec<(&'q Binder, Keys)>) {
        let name = match function {
            Aggregate::Sum => "sum",
            Aggregate::Min => "min",
            Aggregate::Max => "max",
            Aggregate::Avg => "avg",
        };
        self.numbers(name, value);
        if matches!(function, Aggregate::Sum | Aggregate::Avg) {
            let value = self.operand(value);
            self.note(Construct::Sum(value, bound));
        }
    }

    fn numbers(&mut self, function: &'static str, term: &'q Term) {
        self.term(term);
        let operand = self.operand(term);
        self.note(Construct::Numbers(function, operand));
    }

    fn call(&mut self, index: usize, arguments: &'q [Argument]) {
        for argument in arguments {
            if let Argument::Set(term) = argument {
                self.term(term);
            }
        }
        let parameters = self.query.definitions[index].parameters.iter();
        self.context.extend(parameters.zip(arguments).map(|(&parameter, argument)| Step::Pass(parameter, argument)));
        let body = self.scope.call(index, arguments);
        self.body(body);
    }

    fn formula(&mut self, formula: &'q Formula) {
        self.nested(|sites| match formula {
            Formula::Constant(_) | Formula::Labels(..) => {}
            Formula::Not(inner) => sites.formula(inner),
            Formula::And(parts) | Formula::Or(parts) => {
                for (place, part) in parts.iter().enumerate() {
                    sites.context.push(Step::Assume(parts, Some(place), matches!(formula, Formula::And(_))));
                    sites.formula(part);
                    sites.context.pop();
                }
            }
            Formula::Iff(a, b) => [a, b].into_iter().for_each(|part| sites.formula(part)),
            Formula::If(condition, a, b) => {
                sites.formula(condition);
                [(a, true), (b, false)]
                    .into_iter()
                    .for_each(|(it, holds)| sites.assuming(condition, holds, |s| s.formula(it)));
            }
            Formula::Exists(binders, condition) => _ = sites.range(binders, condition),
            Formula::Equal(a, b, _) => {
                [a, b].into_iter().for_each(|side| sites.term(side));
                let is_value = |term: &Term| {
                    atom(term).is_some() || matches!(term, Term::Count(..) | Term::Aggregate(..) | Term::Arithmetic(..))
                };
                let [a, b] = [a, b].map(|side| sites.scope.unfold(side));
                if let Some((set, value)) = [(a, b), (b, a)].into_iter().find(|(_, value)| is_value(value)) {
                    let set = sites.operand(set);
                    sites.note(Construct::Equal(set, value));
                }
            }
            Formula::Compare(order, a, b) => {
                [a, b].into_iter().for_each(|side| sites.term(side));
                let sides = [a, b].map(|side| sites.operand(side));
                (*order != Order::Equal).then(|| sites.note(Construct::Compare(*order, sides)));
            }
            Formula::Member(_, member, set, _) => {
                sites.term(member);
                sites.set(set);
            }
            Formula::Simulated(_, a, b, _) => [a, b].into_iter().for_each(|side| sites.term(side)),
            Formula::HasForm(_, set, _) | Formula::Matches(set, _) => sites.term(set),
            Formula::Call(index, arguments) => sites.call(*index, arguments),
        });
    }
}
