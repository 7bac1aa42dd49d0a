//! Decorrelation: a subquery is keyed by the values that it reads of the variables around it, and not by those
//! variables. A function of outer variables alone, such as the key of `p.section`, moves out into the rule around it.
//! The subquery then runs once for each value, and is joined on that.

use hyperset_model::Graph;

use super::functional_dependencies::as_field;
use crate::calculus::{Calculus, Conjunction, Goal, GoalKind, Rule, Vars};
use crate::rules::Function;
use crate::value::{Value, Var};

pub(super) fn apply(calculus: &mut Calculus, rule: Rule, facts: Option<&Graph>) -> Rule {
    let mut outer = Outer { guard: rule.guard.clone(), visible: Vars::new() };
    let mut goals = Vec::new();
    for goal in &rule.guard.goals {
        // A few edges from its own variables cost less than looking up what was found before.
        if goal.is_local() {
            goals.push(goal.clone());
            continue;
        }
        outer.visible = goal.inputs();
        goals.extend(calculus.rewrite_subqueries(goal, &mut |calculus, mut inner| {
            while let Some(rest) = outer.take_one(calculus, &inner, facts) {
                inner = rest;
            }
            vec![inner]
        }));
    }
    let moved = outer.guard.goals.split_off(rule.guard.goals.len());
    Rule { guard: Conjunction { locals: outer.guard.locals, goals: [moved, goals].concat() }, terms: rule.terms }
}

/// The rule around a subquery.
struct Outer {
    guard: Conjunction,
    /// Its variables that the subquery reads.
    visible: Vars,
}

impl Outer {
    /// Moves a function out of a subquery, and returns what is left.
    fn take_one(&mut self, calculus: &mut Calculus, inner: &Rule, facts: Option<&Graph>) -> Option<Rule> {
        let (place, function) = inner.guard.goals.iter().enumerate().find_map(|(place, goal)| {
            let inputs = goal.inputs();
            let is_outer = !inputs.is_empty() && inputs.is_subset(&self.visible) && !calculus.iterates(&goal.measure);
            let is_own = |output: &Value| output.var().is_some_and(|var| inner.guard.locals.contains(&var));
            let function = is_outer.then(|| as_function(calculus, inner, goal, facts)).flatten()?;
            function.outputs().iter().all(is_own).then_some((place, function))
        })?;
        let own: Vec<Var> = function.outputs().iter().filter_map(|output| output.var()).collect();
        let results = self.results(calculus, &function, &own);
        self.visible.extend(results.iter().filter_map(|result| result.var()));
        let mut guard = inner.guard.without(&[place]);
        guard.locals.retain(|local| !own.contains(local));
        Some(calculus.renaming(own.into_iter().zip(results)).rule(&Rule { guard, terms: inner.terms.clone() }))
    }

    /// The variables in which this rule has a function's outputs.
    fn results(&mut self, calculus: &mut Calculus, function: &Goal, own: &[Var]) -> Vec<Value> {
        let is_same = |other: &&Goal| match (&other.kind, &function.kind) {
            (GoalKind::Key { term: a, height: m, .. }, GoalKind::Key { term: b, height: n, .. }) => (a, m) == (b, n),
            (
                GoalKind::Compute { function: f, arguments: a, .. },
                GoalKind::Compute { function: g, arguments: b, .. },
            ) => (f, a) == (g, b),
            _ => false,
        };
        let is_open = |other: &&Goal| other.outputs().iter().all(|output| output.var().is_some());
        if let Some(known) = self.guard.goals.iter().filter(is_open).find(is_same) {
            return known.outputs();
        }
        let moved = calculus.open_conjunction(&Conjunction { locals: own.to_vec(), goals: vec![function.clone()] });
        let results = moved.goals[0].outputs();
        self.guard = std::mem::take(&mut self.guard).and(moved);
        results
    }
}

/// The goal as a total function, if it is one. So is an edge with a single-valued label, if the rule only goes on to
/// the members of its member: where the edge is missing, the function gives `{}`, which has none.
fn as_function(calculus: &mut Calculus, rule: &Rule, goal: &Goal, facts: Option<&Graph>) -> Option<Goal> {
    if goal.is_total() {
        return Some(goal.clone());
    }
    let (arguments, member) = as_field(calculus, goal, facts?)?;
    let opens = |other: &Goal| match &other.kind {
        GoalKind::In { set, .. } => set.as_node() == Some(member.into()),
        kind => *kind == GoalKind::is_atom(member.into()),
    };
    let kind = GoalKind::Compute { function: Function::Field, arguments: arguments.into(), result: member.into() };
    rule.guard.goals.iter().any(opens).then(|| calculus.like(goal, |calculus| calculus.goal(kind)))
}
