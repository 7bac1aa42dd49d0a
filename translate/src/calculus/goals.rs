//! What goals read and produce, and how they hang together.

use super::{Branch, Conjunction, Goal, GoalKind, Measure, Piece, Relation, RelationKind, Rule, Term, TermKind, Vars};
use crate::rules::{Aggregation, Function, Test};
use crate::value::Value;

impl GoalKind {
    /// That a leaf is not `{}`.
    pub fn is_atom(leaf: Value) -> GoalKind {
        GoalKind::Test { test: Test::Same, arguments: vec![leaf, Value::EMPTY], holds: false }
    }
}

impl Piece<GoalKind> {
    /// The variables that must be bound for it to run forwards.
    pub fn inputs(&self) -> Vars {
        match &self.kind {
            GoalKind::In { set: term, .. } | GoalKind::Key { term, .. } => term.measure.free.clone(),
            GoalKind::Path { from, path, .. } => Measure::of(&(from, path)).free,
            GoalKind::Of { relation, .. } => relation.measure.free.clone(),
            GoalKind::Compute { arguments, .. } => Measure::of(&arguments[..]).free,
            _ => self.measure.free.clone(),
        }
    }

    /// What it then binds, or tests if that is bound already.
    pub fn outputs(&self) -> Vec<Value> {
        match &self.kind {
            GoalKind::In { label, member, .. } => vec![*label, (*member).into()],
            GoalKind::Path { to, .. } => vec![(*to).into()],
            GoalKind::Of { columns, .. } | GoalKind::Key { key: columns, .. } => columns.clone(),
            GoalKind::Compute { result, .. } => vec![*result],
            _ => Vec::new(),
        }
    }

    /// Whether it gives exactly one row of outputs for any inputs.
    pub fn is_total(&self) -> bool {
        match &self.kind {
            GoalKind::Key { .. } | GoalKind::Compute { function: Function::Field | Function::Normal, .. } => true,
            GoalKind::Of { relation, .. } => {
                matches!(
                    relation.kind,
                    RelationKind::Aggregation { aggregation: Aggregation::Count | Aggregation::Sum, .. }
                )
            }
            _ => false,
        }
    }

    /// Whether it ties its variables together as an edge or an equality does, so that no product is needed.
    pub fn is_join(&self) -> bool {
        !self.outputs().is_empty() || matches!(self.kind, GoalKind::Equal { holds: true, .. })
    }

    /// The guards of the subqueries that stand directly in it.
    pub fn subqueries(&self) -> Vec<&Conjunction> {
        match &self.kind {
            GoalKind::Not(guard) | GoalKind::Unless(guard) => vec![guard],
            GoalKind::Any(choices) => choices.iter().collect(),
            GoalKind::In { set: term, .. } | GoalKind::Path { from: term, .. } | GoalKind::Key { term, .. } => {
                term.guards()
            }
            GoalKind::Equal { sides, .. } => sides.iter().flat_map(|side| side.guards()).collect(),
            GoalKind::Of { relation, .. } => relation.rules().map(|rule| &rule.guard).collect(),
            GoalKind::Empty(_) | GoalKind::Test { .. } | GoalKind::Compute { .. } => Vec::new(),
        }
    }

    /// Whether it only follows a few edges from its inputs, and reads nothing that all its rows would share.
    pub fn is_local(&self) -> bool {
        const MOST: u32 = 64;
        let is_near = match &self.kind {
            GoalKind::Path { .. } => false,
            GoalKind::In { set: term, .. } | GoalKind::Key { term, .. } => {
                !term.measure.free.is_empty() && matches!(term.kind, TermKind::Node(_) | TermKind::Set(_))
            }
            GoalKind::Of { relation, .. } => {
                !relation.measure.free.is_empty()
                    && matches!(relation.kind, RelationKind::Solutions(_) | RelationKind::Aggregation { .. })
            }
            _ => true,
        };
        is_near
            && self.measure.size <= MOST
            && self.subqueries().iter().flat_map(|guard| &guard.goals).all(|goal| goal.is_local())
    }
}

impl Piece<TermKind> {
    /// The one branch of a set that is always an atom.
    pub fn as_atom(&self) -> Option<&Branch> {
        self.as_singleton().filter(|only| only.member.is_empty_set())
    }

    fn guards(&self) -> Vec<&Conjunction> {
        match &self.kind {
            TermKind::Set(branches) => branches.iter().map(|branch| &branch.guard).collect(),
            TermKind::Decorate { arcs, .. } => arcs.iter().map(|arc| &arc.guard).collect(),
            _ => Vec::new(),
        }
    }
}

impl Piece<RelationKind> {
    /// The rules that give its rows, or the rows that it aggregates.
    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        let lists: Vec<&[Rule]> = match &self.kind {
            RelationKind::Solutions(rules)
            | RelationKind::Aggregation { rules, .. }
            | RelationKind::Applied { rules, .. }
            | RelationKind::Extremes { rules, .. } => vec![rules],
            RelationKind::Fixpoint { parts, .. } => parts.iter().map(|part| &part.rules[..]).collect(),
            RelationKind::Components(_) | RelationKind::Current(_) | RelationKind::Candidates(_) => Vec::new(),
        };
        lists.into_iter().flatten()
    }
}

impl Conjunction {
    /// How many of its goals mention a variable.
    pub fn mentions(&self, var: crate::Var) -> usize {
        self.goals.iter().filter(|goal| goal.measure.free.contains(&var)).count()
    }

    /// The goals at some places, with the locals that they mention.
    pub fn pick(&self, places: impl IntoIterator<Item = usize>) -> Conjunction {
        let goals: Vec<Goal> = places.into_iter().map(|place| self.goals[place].clone()).collect();
        let free = Measure::of(&goals[..]).free;
        Conjunction { locals: self.locals.iter().copied().filter(|var| free.contains(var)).collect(), goals }
    }

    /// All goals but those at some places.
    pub fn without(&self, places: &[usize]) -> Conjunction {
        self.pick((0..self.goals.len()).filter(|place| !places.contains(place)))
    }

    /// Each goal that reads a relation, with its place, that relation and the columns.
    pub fn reads(&self) -> impl Iterator<Item = (usize, &Relation, &[Value])> {
        self.goals.iter().enumerate().filter_map(|(place, goal)| match &goal.kind {
            GoalKind::Of { relation, columns, .. } => Some((place, relation, &columns[..])),
            _ => None,
        })
    }

    /// Each key goal, with its place, its term and the key.
    pub fn keys(&self) -> impl Iterator<Item = (usize, &Term, &[Value])> {
        self.goals.iter().enumerate().filter_map(|(place, goal)| match &goal.kind {
            GoalKind::Key { term, key, .. } => Some((place, term, &key[..])),
            _ => None,
        })
    }
}

/// The connected components of some sets of variables: all variables of each, and the places of its sets, in order.
pub(crate) fn groups(sets: impl IntoIterator<Item = Vars>) -> Vec<(Vars, Vec<usize>)> {
    let mut groups: Vec<(Vars, Vec<usize>)> = Vec::new();
    for (place, mut vars) in sets.into_iter().enumerate() {
        let mut places = vec![place];
        for (mut more, more_places) in groups.extract_if(.., |group| !group.0.is_disjoint(&vars)).collect::<Vec<_>>() {
            vars.append(&mut more);
            places.extend(more_places);
        }
        places.sort_unstable();
        groups.push((vars, places));
    }
    groups.sort_by_key(|group| group.1[0]);
    groups
}
