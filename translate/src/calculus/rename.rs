//! Putting variables or constants in the place of free variables, without losing what is shared.

use foldhash::HashMap;

use super::{
    Branch, Calculus, Conjunction, Goal, GoalKind, Path, Relation, RelationKind, Rule, Shared, Term, TermKind,
};
use crate::rules::Test;
use crate::value::{Value, Var};

pub(crate) struct Renaming<'c> {
    calculus: &'c mut Calculus,
    map: HashMap<Var, Value>,
    terms: HashMap<u32, Term>,
    goals: HashMap<u32, Goal>,
    relations: HashMap<u32, Relation>,
}

impl Calculus {
    /// Only a label variable may be replaced by a constant.
    pub fn renaming(&mut self, map: impl IntoIterator<Item = (Var, Value)>) -> Renaming<'_> {
        let map = map.into_iter().collect();
        Renaming { calculus: self, map, terms: <_>::default(), goals: <_>::default(), relations: <_>::default() }
    }

    /// Gives new variables for the locals of a conjunction: apply it to that, and to whatever is in its scope.
    pub fn refresh(&mut self, conjunction: &Conjunction) -> Renaming<'_> {
        let map: Vec<_> =
            conjunction.locals.iter().map(|&var| (var, self.declare(self.sort_of(var.into())).into())).collect();
        self.renaming(map)
    }

    /// A copy that may stand beside any other.
    pub fn open(&mut self, branch: &Branch) -> Branch {
        self.refresh(&branch.guard).branch(branch)
    }

    pub fn open_rule(&mut self, rule: &Rule) -> Rule {
        self.refresh(&rule.guard).rule(rule)
    }

    /// Replaces each local that the guard equates to something, so that its edges are looked up by label.
    pub fn unify(&mut self, mut rule: Rule) -> Rule {
        while let Some((place, var, value)) = equation(&rule.guard) {
            rule.guard.goals.remove(place);
            rule.guard.locals.retain(|&local| local != var);
            rule = self.renaming([(var, value)]).rule(&rule);
        }
        rule
    }

    pub fn unify_branch(&mut self, branch: Branch) -> Branch {
        if equation(&branch.guard).is_none() {
            return branch;
        }
        let rule = self.rule_of(&branch);
        Branch::of(self.unify(rule))
    }

    pub fn open_conjunction(&mut self, conjunction: &Conjunction) -> Conjunction {
        self.refresh(conjunction).conjunction(conjunction)
    }
}

/// The place of a goal that makes a local the same as a value, that local, and the value.
fn equation(guard: &Conjunction) -> Option<(usize, Var, Value)> {
    let is_member = |var: Var| {
        let produces = |goal: &Goal| matches!(goal.kind, GoalKind::In { member, .. } | GoalKind::Path { to: member, .. } if member == var);
        guard.goals.iter().any(produces)
    };
    guard.goals.iter().enumerate().find_map(|(place, goal)| {
        let GoalKind::Test { test: Test::Same, arguments, holds: true } = &goal.kind else { return None };
        let [left, right] = arguments[..] else { return None };
        [(right, left), (left, right)].into_iter().find_map(|(old, new)| {
            let var = old.var().filter(|var| old != new && guard.locals.contains(var))?;
            (new.var().is_some() || !is_member(var)).then_some((place, var, new))
        })
    })
}

impl Renaming<'_> {
    pub fn value(&self, value: Value) -> Value {
        value.var().and_then(|var| self.map.get(&var)).copied().unwrap_or(value)
    }

    fn values(&self, values: &[Value]) -> Vec<Value> {
        values.iter().map(|&value| self.value(value)).collect()
    }

    fn var(&self, var: Var) -> Var {
        self.value(var.into()).var().unwrap_or(var)
    }

    pub fn conjunction(&mut self, conjunction: &Conjunction) -> Conjunction {
        Conjunction {
            locals: conjunction.locals.iter().map(|&var| self.var(var)).collect(),
            goals: conjunction.goals.iter().map(|goal| self.goal(goal)).collect(),
        }
    }

    pub fn branch(&mut self, Branch { guard, label, member }: &Branch) -> Branch {
        Branch { guard: self.conjunction(guard), label: self.value(*label), member: self.term(member) }
    }

    pub fn rule(&mut self, Rule { guard, terms }: &Rule) -> Rule {
        Rule { guard: self.conjunction(guard), terms: terms.iter().map(|term| self.term(term)).collect() }
    }

    fn rules(&mut self, rules: &[Rule]) -> Vec<Rule> {
        rules.iter().map(|rule| self.rule(rule)).collect()
    }

    fn path(&self, path: &Path) -> Path {
        let all = |paths: &[Path]| paths.iter().map(|path| self.path(path)).collect();
        match path {
            Path::Edge(label) => Path::Edge(label.map(|label| self.value(label))),
            Path::Sequence(paths) => Path::Sequence(all(paths)),
            Path::Choice(paths) => Path::Choice(all(paths)),
            Path::Repeat(path) => Path::Repeat(Box::new(self.path(path))),
        }
    }

    /// Renames a piece once, and only if it has a variable to rename.
    fn once<T>(
        &mut self,
        piece: &Shared<T>,
        done: fn(&mut Self) -> &mut HashMap<u32, Shared<T>>,
        rename: fn(&mut Self, &T) -> T,
        intern: fn(&mut Calculus, T) -> Shared<T>,
    ) -> Shared<T> {
        if !piece.measure.free.iter().any(|var| self.map.contains_key(var)) {
            return piece.clone();
        }
        if let Some(renamed) = done(self).get(&piece.id) {
            return renamed.clone();
        }
        let kind = rename(self, &piece.kind);
        let span = std::mem::replace(&mut self.calculus.span, piece.span);
        let renamed = intern(self.calculus, kind);
        self.calculus.span = span;
        done(self).insert(piece.id, renamed.clone());
        renamed
    }

    pub fn term(&mut self, term: &Term) -> Term {
        self.once(term, |this| &mut this.terms, Self::term_kind, Calculus::term)
    }

    pub fn goal(&mut self, goal: &Goal) -> Goal {
        self.once(goal, |this| &mut this.goals, Self::goal_kind, Calculus::goal)
    }

    fn relation(&mut self, relation: &Relation) -> Relation {
        self.once(relation, |this| &mut this.relations, Self::relation_kind, Calculus::relation)
    }

    fn term_kind(&mut self, kind: &TermKind) -> TermKind {
        match kind {
            TermKind::Node(value) => TermKind::Node(self.value(*value)),
            TermKind::Set(branches) => TermKind::Set(branches.iter().map(|branch| self.branch(branch)).collect()),
            TermKind::Decorate { arcs, vertex } => {
                TermKind::Decorate { arcs: self.rules(arcs), vertex: self.term(vertex) }
            }
            TermKind::Unfold { group, functions, function, argument } => TermKind::Unfold {
                group: *group,
                functions: functions.iter().map(|(parameter, body)| (*parameter, self.term(body))).collect(),
                function: *function,
                argument: self.term(argument),
            },
            TermKind::Recur { group, function, argument } => {
                TermKind::Recur { group: *group, function: *function, argument: self.term(argument) }
            }
        }
    }

    fn goal_kind(&mut self, kind: &GoalKind) -> GoalKind {
        match kind {
            GoalKind::In { set, label, member } => {
                GoalKind::In { set: self.term(set), label: self.value(*label), member: self.var(*member) }
            }
            GoalKind::Path { from, path, to } => {
                GoalKind::Path { from: self.term(from), path: self.path(path), to: self.var(*to) }
            }
            GoalKind::Key { term, height, key } => {
                GoalKind::Key { term: self.term(term), height: *height, key: self.values(key) }
            }
            GoalKind::Unless(conjunction) => GoalKind::Unless(self.conjunction(conjunction)),
            GoalKind::Of { relation, part, columns } => {
                GoalKind::Of { relation: self.relation(relation), part: *part, columns: self.values(columns) }
            }
            GoalKind::Not(conjunction) => GoalKind::Not(self.conjunction(conjunction)),
            GoalKind::Any(choices) => GoalKind::Any(choices.iter().map(|choice| self.conjunction(choice)).collect()),
            GoalKind::Equal { sides, holds } => {
                GoalKind::Equal { sides: sides.each_ref().map(|side| self.term(side)), holds: *holds }
            }
            GoalKind::Empty(value) => GoalKind::Empty(self.value(*value)),
            GoalKind::Test { test, arguments, holds } => {
                GoalKind::Test { test: test.clone(), arguments: self.values(arguments), holds: *holds }
            }
            GoalKind::Compute { function, arguments, result } => GoalKind::Compute {
                function: *function,
                arguments: self.values(arguments),
                result: self.value(*result),
            },
        }
    }

    fn relation_kind(&mut self, kind: &RelationKind) -> RelationKind {
        kind.with_rules(|rules| self.rules(rules))
    }
}
