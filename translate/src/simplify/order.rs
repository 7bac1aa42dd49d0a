//! `order by` and `limit`. The fields of the members are ranked, and only the members that are kept are built.

use hyperset_frontend::ir;

use super::Simplifier;
use crate::calculus::{Branch, Conjunction, GoalKind, Operation, RelationKind, Rule, Term, TermKind};
use crate::rules::Aggregation;
use crate::value::{Value, values};

/// A branch of a `collect`, and its sort keys: each a label, or `{}` if it has no value.
type Keyed = (Branch, Vec<Value>);

impl Simplifier<'_> {
    pub(super) fn ordered(&mut self, collect: &ir::Term, ordering: &ir::Ordering, shows_keys: bool) -> Term {
        let is_ranked = ordering.limit.is_some() || ordering.numbered;
        let (ir::Term::Collect(label, member, binders, condition), true) = (collect, is_ranked || shows_keys) else {
            return self.term(collect);
        };
        self.at(ordering.span, |this| {
            let mut keyed = Vec::new();
            this.select(binders, Some(label), condition, &mut |this, mut guard| {
                let mut keys = Vec::new();
                for key in &ordering.keys {
                    let (more, value) = this.sort_key(key);
                    guard = guard.and(more);
                    keys.push(value);
                }
                keyed.push((this.branch(guard, label, member), keys));
            });
            if is_ranked && !keyed.is_empty() {
                keyed = Vec::from_iter(this.top(keyed, ordering));
            }
            let branch = |(branch, keys): Keyed| if shows_keys { this.with_keys(branch, &keys) } else { branch };
            let branches = keyed.into_iter().map(branch).collect();
            this.set(branches)
        })
    }

    fn sort_key(&mut self, key: &ir::SortKey) -> (Conjunction, Value) {
        let set = self.term(&key.term);
        let field = self.with_nodes(Rule { guard: Conjunction::default(), terms: vec![set.clone()] });
        if let Some(leaf) = field.terms[0].as_node().filter(|&node| self.calculus.sort_of(node).is_leaf()) {
            return (field.guard, leaf);
        }
        let candidates = self.values(&set).into_iter().chain([(Conjunction::default(), Value::EMPTY)]);
        let rules = candidates.map(|(guard, value)| Rule { guard, terms: vec![self.calculus.node(value)] }).collect();
        let aggregation = if key.descending { Aggregation::Greatest } else { Aggregation::Least };
        let relation = self.calculus.relation(RelationKind::Aggregation { aggregation, rules });
        let first = self.computed(|value| GoalKind::Of { relation, part: 0, columns: vec![value] });
        (first.guard, first.label)
    }

    /// A label that says how many are kept, or `{}` for all. There is none if the limit has no number.
    fn limit(&mut self, limit: Option<&ir::Term>) -> Option<(Conjunction, Value)> {
        let Some(limit) = limit.map(|limit| self.term(limit)) else {
            return Some((Conjunction::default(), Value::EMPTY));
        };
        if limit.as_atom().is_some() {
            return self.as_word(&limit);
        }
        let numbers = self.values(&limit).into_iter();
        let rules = numbers.map(|(guard, value)| Rule { guard, terms: vec![self.calculus.atom(value)] }).collect();
        let least = self.aggregation(Aggregation::Min, rules);
        self.values(&least).pop()
    }

    /// One branch for the rows of some that lie within the limit.
    fn top(&mut self, keyed: Vec<Keyed>, ordering: &ir::Ordering) -> Option<Keyed> {
        let (guard, limit) = self.limit(ordering.limit.as_ref())?;
        let (mut rules, mut members) = (Vec::new(), Vec::new());
        for (Branch { guard, label, member }, keys) in keyed {
            let words = [limit].into_iter().chain(keys).chain([label]);
            rules.push(Rule { guard, terms: words.map(|word| self.calculus.node(word)).collect() });
            members.push(member);
        }
        let count = ordering.keys.len();
        let mut locals: Vec<_> = (0..count + 2).map(|_| self.calculus.fresh()).collect();
        let member = self.generalise(members, &mut rules, &mut locals);
        locals.extend(ordering.numbered.then(|| self.calculus.fresh()));
        let label = locals[if ordering.numbered { locals.len() - 1 } else { count + 1 }].into();

        let descending = ordering.keys.iter().map(|key| key.descending).collect();
        let rules = rules.into_iter().map(|rule| self.calculus.unify(rule)).collect();
        let operation = Operation::Top { descending, numbered: ordering.numbered };
        let relation = self.calculus.relation(RelationKind::Applied { operation, rules });
        let goals = vec![self.calculus.goal(GoalKind::Of { relation, part: 0, columns: values(&locals) })];
        let keys = values(&locals[1..=count]);
        Some((Branch { guard: guard.and(Conjunction { locals, goals }), label, member }, keys))
    }

    fn with_keys(&mut self, branch: Branch, keys: &[Value]) -> Branch {
        let field = |label, member| Branch { guard: Conjunction::default(), label, member };
        let mut fields = vec![field(self.text("member"), branch.member)];
        fields.extend(keys.iter().enumerate().map(|(index, &key)| field(Value::tag(index), self.calculus.node(key))));
        Branch { member: self.calculus.term(TermKind::Set(fields)), ..branch }
    }
}
