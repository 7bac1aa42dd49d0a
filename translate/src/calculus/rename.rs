//! Putting variables or constants in the place of free variables, without losing what is shared.

use foldhash::HashMap;

use super::{
    Branch, Calculus, Conjunction, Goal, GoalKind, Part, Path, Relation, RelationKind, Row, Shared, Term, TermKind,
};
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
        let map: Vec<_> = conjunction.locals.iter().map(|&var| (var, self.fresh().into())).collect();
        self.renaming(map)
    }

    /// A copy that may stand beside any other.
    pub fn open(&mut self, branch: &Branch) -> Branch {
        self.refresh(&branch.guard).branch(branch)
    }

    pub fn open_conjunction(&mut self, conjunction: &Conjunction) -> Conjunction {
        self.refresh(conjunction).conjunction(conjunction)
    }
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

    fn rows(&mut self, rows: &[Row]) -> Vec<Row> {
        let row = |row: &Row| Row {
            guard: self.conjunction(&row.guard),
            terms: row.terms.iter().map(|term| self.term(term)).collect(),
        };
        rows.iter().map(row).collect()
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
                TermKind::Decorate { arcs: self.rows(arcs), vertex: self.term(vertex) }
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
        match kind {
            RelationKind::Solutions { guard, columns } => {
                RelationKind::Solutions { guard: self.conjunction(guard), columns: columns.clone() }
            }
            RelationKind::Reach { seeds, steps } => {
                RelationKind::Reach { seeds: self.term(seeds), steps: self.path(steps) }
            }
            RelationKind::Fold { fold, rows } => RelationKind::Fold { fold: *fold, rows: self.rows(rows) },
            RelationKind::Fixpoint { variable, parts } => {
                let part = |part: &Part| Part {
                    domain: self.conjunction(&part.domain),
                    columns: part.columns.clone(),
                    condition: self.conjunction(&part.condition),
                };
                RelationKind::Fixpoint { variable: *variable, parts: parts.iter().map(part).collect() }
            }
            RelationKind::Current(variable) => RelationKind::Current(*variable),
        }
    }
}
