//! Terms.

use hyperset_frontend::ir;

use super::paths::End;
use super::{Meaning, Simplifier};
use crate::calculus::{Branch, Conjunction, GoalKind, RelationKind, Rule, Term, TermKind};
use crate::rules::{Aggregation, Function, Test};
use crate::value::Value;

impl Simplifier<'_> {
    pub(super) fn term(&mut self, term: &ir::Term) -> Term {
        if self.calculus.is_exhausted() {
            return self.calculus.empty();
        }
        match term {
            ir::Term::Var(var) => as_set(self.variables[var].clone()),
            ir::Term::Call(index, arguments) => as_set(self.call(*index, arguments)),
            ir::Term::Source(index) => self.calculus.node(Value::Const(self.sources[*index].0)),
            ir::Term::Enumerate(members) => {
                let branches = members.iter().map(|(label, member)| self.branch(Conjunction::default(), label, member));
                let branches = branches.collect();
                self.set(branches)
            }
            ir::Term::Flatten(set) => {
                let set = self.unlabelled(set);
                self.grandchildren(&set, None)
            }
            ir::Term::Union(sets) => {
                let sets: Vec<_> = sets.iter().map(|set| self.term(set)).collect();
                self.union(&sets)
            }
            ir::Term::Collect(label, member, binders, condition) => {
                let mut branches = Vec::new();
                self.select(binders, Some(label), condition, &mut |this, guard| {
                    branches.push(this.branch(guard, label, member))
                });
                self.set(branches)
            }
            ir::Term::Path(start, path, span) => self.follow(start, path, *span, End::Labelled),
            ir::Term::Recursion(var, binder, condition) => {
                self.at(binder.span, |this| this.recursion(*var, binder, condition))
            }
            ir::Term::Decorate(graph, vertex, span) => self.at(*span, |this| this.decorate(graph, vertex)),
            ir::Term::If(condition, then, otherwise) => self.conditional(condition, then, otherwise),
            ir::Term::Count(set, span) => self.at(*span, |this| this.count(set)),
            ir::Term::Aggregate(aggregate, value, binders, condition, span) => {
                self.at(*span, |this| this.aggregate(*aggregate, value, binders, condition))
            }
            ir::Term::Arithmetic(operation, left, right, span) => self.at(*span, |this| {
                let operands = [this.term(left), this.term(right)];
                this.apply(Function::Arithmetic(*operation), &operands)
            }),
            ir::Term::Text(function, arguments, span) => {
                self.at(*span, |this| this.text_function(*function, arguments))
            }
            ir::Term::Ordered(collect, ordering) => self.ordered(collect, ordering, false),
            ir::Term::Rules(group) => self.rules(group),
            ir::Term::Unfold(functions, function, argument, span) => {
                self.at(*span, |this| this.unfold(functions, *function, argument))
            }
            ir::Term::Recur { group, function, argument } => {
                let argument = as_set(self.variables[argument].clone());
                self.calculus.term(TermKind::Recur { group: self.groups[group], function: *function, argument })
            }
        }
    }

    pub(super) fn branch(&mut self, guard: Conjunction, label: &ir::Label, member: &ir::Term) -> Branch {
        Branch { guard, label: self.label(label), member: self.term(member) }
    }

    /// Like [`bind`](Self::bind), with the condition in the guard.
    pub(super) fn select(
        &mut self,
        binders: &[ir::Binder],
        head: Option<&ir::Label>,
        condition: &ir::Formula,
        body: &mut dyn FnMut(&mut Self, Conjunction),
    ) {
        self.bind(binders, head, Conjunction::default(), &mut |this, guard| {
            let guard = guard.and(this.formula(condition));
            if !guard.is_false() {
                body(this, guard);
            }
        });
    }

    fn conditional(&mut self, condition: &ir::Formula, then: &ir::Term, otherwise: &ir::Term) -> Term {
        let yes = self.formula(condition);
        let no = self.not(yes.clone());
        let mut branches = Vec::new();
        for (guard, term) in [(yes, then), (no, otherwise)] {
            if guard.is_true() {
                return self.term(term);
            } else if !guard.is_false() {
                let set = self.term(term);
                branches.extend(self.members(&set, None).into_iter().map(|branch| branch.under(&guard)));
            }
        }
        self.set(branches)
    }

    fn decorate(&mut self, graph: &ir::Term, vertex: &ir::Term) -> Term {
        let (graph, vertex) = (self.term(graph), self.term(vertex));
        let mut arcs = Vec::new();
        for pair in self.members(&graph, None) {
            let label = self.calculus.atom(pair.label);
            let targets = self.sole_members(&pair.member, self.text("snd"));
            for source in self.sole_members(&pair.member, self.text("fst")) {
                for target in &targets {
                    let guard = pair.guard.clone().and(source.guard.clone()).and(target.guard.clone());
                    arcs.push(Rule { guard, terms: vec![label.clone(), source.member.clone(), target.member.clone()] });
                }
            }
        }
        arcs.retain(|arc| !arc.guard.is_false());
        if arcs.is_empty() { self.calculus.empty() } else { self.calculus.term(TermKind::Decorate { arcs, vertex }) }
    }

    fn count(&mut self, set: &ir::Term) -> Term {
        let set = self.term(set);
        let branches = self.calculus.branches(&set);
        let row =
            |branch: Branch| Rule { guard: branch.guard, terms: vec![self.calculus.atom(branch.label), branch.member] };
        let rows = branches.into_iter().map(row).collect();
        self.aggregation(Aggregation::Count, rows)
    }

    fn aggregate(
        &mut self,
        aggregate: ir::Aggregate,
        value: &ir::Term,
        binders: &[ir::Binder],
        condition: &ir::Formula,
    ) -> Term {
        let aggregation = match aggregate {
            ir::Aggregate::Sum | ir::Aggregate::Avg => Aggregation::Sum,
            ir::Aggregate::Min => Aggregation::Min,
            ir::Aggregate::Max => Aggregation::Max,
        };
        let mut rows = Vec::new();
        self.select(binders, None, condition, &mut |this, guard| {
            let binding = if aggregation == Aggregation::Sum { this.binding(binders) } else { Vec::new() };
            for (more, number) in this.values_of(value) {
                let terms = binding.iter().cloned().chain([this.calculus.atom(number)]).collect();
                rows.push(Rule { guard: guard.clone().and(more), terms });
            }
        });
        if aggregate == ir::Aggregate::Avg { self.mean(rows) } else { self.aggregation(aggregation, rows) }
    }

    /// The sum of some rows, divided by how many of them have a number.
    fn mean(&mut self, rows: Vec<Rule>) -> Term {
        let counted = |row: &Rule| {
            let arguments =
                row.terms.last().and_then(|atom| atom.as_atom()).map(|atom| atom.label).into_iter().collect();
            let is_number = self.calculus.only(GoalKind::Test { test: Test::Number, arguments, holds: true });
            self.calculus.open_rule(&Rule { guard: row.guard.clone().and(is_number), terms: row.terms.clone() })
        };
        let counted = rows.iter().map(counted).collect();
        let operands = [self.aggregation(Aggregation::Sum, rows), self.aggregation(Aggregation::Count, counted)];
        self.apply(Function::Arithmetic(ir::Arithmetic::Div), &operands)
    }

    /// What the variables that the binders name stand for at present.
    fn binding(&mut self, binders: &[ir::Binder]) -> Vec<Term> {
        let mut terms = Vec::new();
        for binder in binders.iter().filter(|binder| !self.query.is_hidden(binder.member)) {
            if matches!(binder.label, ir::Label::Var(_)) && !self.is_anonymous(&binder.label) {
                terms.push(self.calculus.atom(self.label(&binder.label)));
            }
            terms.push(as_set(self.variables[&binder.member].clone()));
        }
        terms
    }

    pub(super) fn aggregation(&mut self, aggregation: Aggregation, rules: Vec<Rule>) -> Term {
        let relation = self.calculus.relation(RelationKind::Aggregation { aggregation, rules });
        let branch = self.computed(|result| GoalKind::Of { relation, part: 0, columns: vec![result] });
        self.set(vec![branch])
    }

    /// `{ n:{} | goal(n) }`.
    pub(super) fn computed(&mut self, goal: impl FnOnce(Value) -> GoalKind) -> Branch {
        let result = self.calculus.fresh();
        let guard = Conjunction { locals: vec![result], goals: vec![self.calculus.goal(goal(result.into()))] };
        Branch { guard, label: result.into(), member: self.calculus.empty() }
    }

    fn unfold(&mut self, functions: &ir::Functions, function: usize, argument: &ir::Term) -> Term {
        let argument = self.term(argument);
        let group = self.calculus.fresh();
        self.calculus.groups.insert(group);
        self.groups.insert(functions.id, group);
        let sort = self.calculus.sort(&argument).closure();
        let body = |(parameter, body): &(ir::Var, ir::Term)| {
            let var = self.calculus.declare(sort.clone());
            self.variables.insert(*parameter, Meaning::Set(self.calculus.node(var)));
            (var, self.term(body))
        };
        let functions = functions.functions.iter().map(body).collect();
        self.calculus.term(TermKind::Unfold { group, functions, function, argument })
    }
}

pub(super) fn as_set(meaning: Meaning) -> Term {
    match meaning {
        Meaning::Set(term) => term,
        _ => unreachable!("the front end checks that a term is a set"),
    }
}
