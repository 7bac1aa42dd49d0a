//! The free variables and the size of a piece of syntax.

use super::{Branch, Conjunction, GoalKind, Part, Path, RelationKind, Rule, Shared, TermKind, Vars};
use crate::value::{Value, Var};

#[derive(Clone, Default)]
pub(crate) struct Measure {
    pub free: Vars,
    /// The number of pieces if nothing were shared.
    pub size: u32,
    pub depth: u32,
}

impl Measure {
    pub fn of(syntax: &(impl Syntax + ?Sized)) -> Measure {
        let mut measure = Measure::default();
        syntax.measure(&mut measure);
        measure
    }

    fn add(&mut self, other: &Measure) {
        self.free.extend(&other.free);
        self.size = self.size.saturating_add(other.size);
        self.depth = self.depth.max(other.depth);
    }

    fn add_scope(&mut self, declared: &[Var], body: &(impl Syntax + ?Sized)) {
        let mut inner = Measure::of(body);
        for var in declared {
            inner.free.remove(var);
        }
        self.add(&inner);
    }
}

pub(crate) trait Syntax {
    fn measure(&self, into: &mut Measure);
}

impl<T> Syntax for Shared<T> {
    fn measure(&self, into: &mut Measure) {
        into.add(&self.measure);
    }
}

impl<T: Syntax> Syntax for [T] {
    fn measure(&self, into: &mut Measure) {
        self.iter().for_each(|item| item.measure(into));
    }
}

impl<A: Syntax + ?Sized, B: Syntax + ?Sized> Syntax for (&A, &B) {
    fn measure(&self, into: &mut Measure) {
        self.0.measure(into);
        self.1.measure(into);
    }
}

impl Syntax for Var {
    fn measure(&self, into: &mut Measure) {
        into.free.insert(*self);
    }
}

impl Syntax for Value {
    fn measure(&self, into: &mut Measure) {
        into.free.extend(self.var());
    }
}

impl Syntax for Conjunction {
    fn measure(&self, into: &mut Measure) {
        into.add_scope(&self.locals, &self.goals[..]);
    }
}

impl Syntax for Branch {
    fn measure(&self, into: &mut Measure) {
        into.add_scope(&self.guard.locals, &(&self.guard.goals[..], &(&self.label, &self.member)));
    }
}

impl Syntax for Rule {
    fn measure(&self, into: &mut Measure) {
        into.add_scope(&self.guard.locals, &(&self.guard.goals[..], &self.terms[..]));
    }
}

impl Syntax for Part {
    fn measure(&self, into: &mut Measure) {
        (&self.domain[..], &self.rules[..]).measure(into);
    }
}

impl Syntax for Path {
    fn measure(&self, into: &mut Measure) {
        match self {
            Path::Edge(label) => label.as_slice().measure(into),
            Path::Sequence(paths) | Path::Choice(paths) => paths.measure(into),
            Path::Repeat(path) => path.measure(into),
        }
    }
}

impl Syntax for TermKind {
    fn measure(&self, into: &mut Measure) {
        match self {
            TermKind::Node(value) => value.measure(into),
            TermKind::Set(branches) => branches.measure(into),
            TermKind::Decorate { arcs, vertex } => (&arcs[..], vertex).measure(into),
            TermKind::Unfold { group, functions, argument, .. } => {
                functions.iter().for_each(|(parameter, body)| into.add_scope(&[*group, *parameter], body));
                argument.measure(into);
            }
            TermKind::Recur { group, argument, .. } => (group, argument).measure(into),
        }
    }
}

impl Syntax for GoalKind {
    fn measure(&self, into: &mut Measure) {
        match self {
            GoalKind::In { set, label, member } => (set, &(label, member)).measure(into),
            GoalKind::Path { from, path, to } => (from, &(path, to)).measure(into),
            GoalKind::Key { term, key, .. } => (term, &key[..]).measure(into),
            GoalKind::Of { relation, columns, .. } => (relation, &columns[..]).measure(into),
            GoalKind::Not(conjunction) | GoalKind::Unless(conjunction) => conjunction.measure(into),
            GoalKind::Any(choices) => choices.measure(into),
            GoalKind::Equal { sides, .. } => sides.measure(into),
            GoalKind::Empty(value) => value.measure(into),
            GoalKind::Test { arguments, .. } => arguments.measure(into),
            GoalKind::Compute { arguments, result, .. } => (&arguments[..], result).measure(into),
        }
    }
}

impl Syntax for RelationKind {
    fn measure(&self, into: &mut Measure) {
        match self {
            RelationKind::Solutions(rules)
            | RelationKind::Aggregation { rules, .. }
            | RelationKind::Applied { rules, .. }
            | RelationKind::Extremes { rules, .. } => rules.measure(into),
            RelationKind::Components(steps) => steps.measure(into),
            RelationKind::Fixpoint { variable, parts } => into.add_scope(&[*variable], &parts[..]),
            RelationKind::Current(variable) | RelationKind::Candidates(variable) => variable.measure(into),
        }
    }
}
