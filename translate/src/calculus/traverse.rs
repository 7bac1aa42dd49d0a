//! Putting other rules in the place of each rule, without losing what is shared.

use foldhash::HashMap;

use super::{Branch, Calculus, Conjunction, Goal, GoalKind, Part, Relation, RelationKind, Rule, Term, TermKind};
use crate::value::Value;

/// When a rule is rewritten.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Order {
    /// Before the rules inside it.
    TopDown,
    /// After them.
    BottomUp,
    /// Those inside it are left alone.
    Shallow,
}

type Rewrite<'r> = &'r mut dyn FnMut(&mut Calculus, Rule) -> Vec<Rule>;

struct Traversal<'t> {
    calculus: &'t mut Calculus,
    order: Order,
    rewrite: Rewrite<'t>,
    terms: HashMap<u32, Term>,
    goals: HashMap<u32, Vec<Goal>>,
    relations: HashMap<u32, Relation>,
}

impl Calculus {
    /// Replaces each rule in a term by the union of those that `rewrite` gives for it.
    pub fn rewrite(&mut self, term: &Term, order: Order, rewrite: Rewrite) -> Term {
        Traversal::new(self, order, rewrite).term(term)
    }

    /// The same for some rules, and those in them.
    pub fn rewrite_rules(&mut self, rules: &[Rule], order: Order, rewrite: Rewrite) -> Vec<Rule> {
        Traversal::new(self, order, rewrite).rules(rules)
    }

    /// The same for the rules that stand directly in a goal.
    pub fn rewrite_subqueries(&mut self, goal: &Goal, rewrite: Rewrite) -> Vec<Goal> {
        Traversal::new(self, Order::Shallow, rewrite).goal(goal)
    }

    /// A branch as the rule for its label and its member.
    pub fn rule_of(&mut self, branch: &Branch) -> Rule {
        Rule { guard: branch.guard.clone(), terms: vec![self.node(branch.label), branch.member.clone()] }
    }

    /// Runs `make`, ascribing what it makes to the text of `original`.
    pub fn like<T, R>(&mut self, original: &super::Shared<T>, make: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.span;
        self.span = original.span.or(outer);
        let made = make(self);
        self.span = outer;
        made
    }
}

impl Branch {
    /// The inverse of [`Calculus::rule_of`].
    pub fn of(Rule { guard, terms }: Rule) -> Branch {
        Branch { guard, label: terms[0].as_node().unwrap_or(Value::EMPTY), member: terms[1].clone() }
    }
}

impl RelationKind {
    /// The relation with each list of its rules changed.
    pub fn with_rules(&self, mut change: impl FnMut(&[Rule]) -> Vec<Rule>) -> RelationKind {
        match self {
            RelationKind::Solutions(rules) => RelationKind::Solutions(change(rules)),
            RelationKind::Aggregation { aggregation, rules } => {
                RelationKind::Aggregation { aggregation: *aggregation, rules: change(rules) }
            }
            RelationKind::Extremes { greatest, rules } => {
                RelationKind::Extremes { greatest: *greatest, rules: change(rules) }
            }
            RelationKind::Applied { operation, rules } => {
                RelationKind::Applied { operation: operation.clone(), rules: change(rules) }
            }
            RelationKind::Fixpoint { variable, parts } => {
                let part =
                    |part: &Part| Part { domain: change(&part.domain), rules: change(&part.rules), ..part.clone() };
                RelationKind::Fixpoint { variable: *variable, parts: parts.iter().map(part).collect() }
            }
            RelationKind::Components(_) | RelationKind::Current(_) | RelationKind::Candidates(_) => self.clone(),
        }
    }
}

impl<'t> Traversal<'t> {
    fn new(calculus: &'t mut Calculus, order: Order, rewrite: Rewrite<'t>) -> Self {
        let (terms, goals, relations) = Default::default();
        Traversal { calculus, order, rewrite, terms, goals, relations }
    }

    fn rule(&mut self, rule: Rule) -> Vec<Rule> {
        match self.order {
            _ if self.calculus.is_exhausted() => vec![rule],
            Order::Shallow => (self.rewrite)(self.calculus, rule),
            Order::TopDown => (self.rewrite)(self.calculus, rule).into_iter().map(|rule| self.inside(rule)).collect(),
            Order::BottomUp => {
                let rule = self.inside(rule);
                (self.rewrite)(self.calculus, rule)
            }
        }
    }

    fn inside(&mut self, Rule { guard: Conjunction { locals, goals }, terms }: Rule) -> Rule {
        let goals = goals.iter().flat_map(|goal| self.goal(goal)).collect();
        Rule { guard: Conjunction { locals, goals }, terms: terms.iter().map(|term| self.term(term)).collect() }
    }

    fn rules(&mut self, rules: &[Rule]) -> Vec<Rule> {
        rules.iter().flat_map(|rule| self.rule(rule.clone())).collect()
    }

    fn guards(&mut self, guard: &Conjunction) -> Vec<Conjunction> {
        self.rule(Rule::test(guard.clone())).into_iter().map(|rule| rule.guard).collect()
    }

    fn term(&mut self, term: &Term) -> Term {
        if let Some(done) = self.terms.get(&term.id) {
            return done.clone();
        }
        let kind = match &term.kind {
            TermKind::Node(_) | TermKind::Recur { .. } => return term.clone(),
            TermKind::Set(branches) => {
                let rules: Vec<_> = branches.iter().map(|branch| self.calculus.rule_of(branch)).collect();
                TermKind::Set(self.rules(&rules).into_iter().map(Branch::of).collect())
            }
            TermKind::Decorate { arcs, vertex } => {
                TermKind::Decorate { arcs: self.rules(arcs), vertex: self.term(vertex) }
            }
            TermKind::Unfold { group, functions, function, argument } => TermKind::Unfold {
                group: *group,
                functions: functions.iter().map(|(parameter, body)| (*parameter, self.term(body))).collect(),
                function: *function,
                argument: self.term(argument),
            },
        };
        let done = self.calculus.like(term, |calculus| calculus.term(kind));
        self.terms.insert(term.id, done.clone());
        done
    }

    /// The negation of a union is a goal for each of its rules.
    fn goal(&mut self, goal: &Goal) -> Vec<Goal> {
        if let Some(done) = self.goals.get(&goal.id) {
            return done.clone();
        }
        let kinds = match goal.kind.clone() {
            GoalKind::Empty(_) | GoalKind::Test { .. } | GoalKind::Compute { .. } => return vec![goal.clone()],
            GoalKind::Not(guard) => self.guards(&guard).into_iter().map(GoalKind::Not).collect(),
            GoalKind::Unless(guard) => self.guards(&guard).into_iter().map(GoalKind::Unless).collect(),
            GoalKind::Any(choices) => {
                vec![GoalKind::Any(choices.iter().flat_map(|choice| self.guards(choice)).collect())]
            }
            GoalKind::In { set, label, member } => vec![GoalKind::In { set: self.term(&set), label, member }],
            GoalKind::Path { from, path, to } => vec![GoalKind::Path { from: self.term(&from), path, to }],
            GoalKind::Key { term, height, key } => vec![GoalKind::Key { term: self.term(&term), height, key }],
            GoalKind::Equal { sides, holds } => {
                vec![GoalKind::Equal { sides: sides.map(|side| self.term(&side)), holds }]
            }
            GoalKind::Of { relation, part, columns } => {
                vec![GoalKind::Of { relation: self.relation(&relation), part, columns }]
            }
        };
        let done: Vec<_> =
            self.calculus.like(goal, |calculus| kinds.into_iter().map(|kind| calculus.goal(kind)).collect());
        self.goals.insert(goal.id, done.clone());
        done
    }

    fn relation(&mut self, relation: &Relation) -> Relation {
        if let Some(done) = self.relations.get(&relation.id) {
            return done.clone();
        }
        let kind = relation.kind.with_rules(|rules| self.rules(rules));
        let done = self.calculus.like(relation, |calculus| calculus.relation(kind));
        self.relations.insert(relation.id, done.clone());
        done
    }
}
