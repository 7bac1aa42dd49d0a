//! Magic sets for recursion. Where every recursive rule passes a column on unchanged, the rows for one value of it come
//! from rows for that value alone. So what the one reader demands of that column, the other rules may demand too.
//!
//! Paths and subqueries get their magic sets when the planner has chosen what comes before them: see `generate`.

use crate::calculus::{
    Calculus, Conjunction, GoalKind, Measure, Order, Part, Relation, RelationKind, Rule, Term, Vars, groups,
};
use crate::rules::Test;
use crate::value::{Value, Var};

pub(super) fn apply(calculus: &mut Calculus, query: &Term) -> Term {
    let readers = super::readers(calculus, query);
    calculus.rewrite(query, Order::TopDown, &mut |calculus, mut rule| {
        for place in 0..rule.guard.goals.len() {
            let goal = rule.guard.goals[place].clone();
            if let GoalKind::Of { relation, part, columns } = &goal.kind
                && readers.get(&relation.id) == Some(&1)
                && let Some(relation) = restricted(calculus, relation, columns, &rule.guard.without(&[place]))
            {
                let kind = GoalKind::Of { relation, part: *part, columns: columns.clone() };
                rule.guard.goals[place] = calculus.like(&goal, |calculus| calculus.goal(kind));
            }
        }
        vec![rule]
    })
}

/// A fixpoint with just the rows that may pass `others`, which are the further goals of its reader.
fn restricted(
    calculus: &mut Calculus,
    relation: &Relation,
    columns: &[Value],
    others: &Conjunction,
) -> Option<Relation> {
    let RelationKind::Fixpoint { parts, .. } = &relation.kind else { return None };
    let [part] = &parts[..] else { return None };
    (0..columns.len()).find_map(|column| {
        let (var, selection) = match columns[column] {
            Value::Var(var) if part.sorts.is_some() || calculus.sort_of(var.into()).is_stored() => {
                (var, selection(others, var, columns)?)
            }
            Value::Var(_) => return None,
            constant => {
                let var = calculus.fresh();
                (
                    var,
                    calculus.only(GoalKind::Test {
                        test: Test::Same,
                        arguments: vec![var.into(), constant],
                        holds: true,
                    }),
                )
            }
        };
        let turned = super::linearisation::from_end(calculus, relation, column);
        selected(calculus, turned.as_ref().unwrap_or(relation), column, var, &selection)
    })
}

/// A fixpoint whose rules all pass on a column, with just the rows in which that passes a selection on `var`.
fn selected(
    calculus: &mut Calculus,
    relation: &Relation,
    column: usize,
    var: Var,
    selection: &Conjunction,
) -> Option<Relation> {
    let RelationKind::Fixpoint { variable, parts } = &relation.kind else { return None };
    parts[0].rules.iter().all(|rule| carries(rule, *variable, column)).then_some(())?;
    let restrict = |rule: &Rule| {
        let own = rule.terms[column].as_node()?;
        if Measure::of(rule).free.contains(variable) || own.var().is_none() {
            return Some(rule.clone());
        }
        let selection = calculus.open_conjunction(selection);
        let selection = calculus.renaming([(var, own)]).conjunction(&selection);
        Some(Rule { guard: rule.guard.clone().and(selection), terms: rule.terms.clone() })
    };
    let rules = parts[0].rules.iter().map(restrict).collect::<Option<_>>()?;
    let kind = RelationKind::Fixpoint { variable: *variable, parts: vec![Part { rules, ..parts[0].clone() }] };
    Some(calculus.like(relation, |calculus| calculus.relation(kind)))
}

/// Whether a rule reads the fixpoint only in rows that have the column as its head has it.
fn carries(rule: &Rule, variable: Var, column: usize) -> bool {
    let mut readers = rule.guard.goals.iter().filter(|goal| goal.measure.free.contains(&variable));
    !rule.head().contains(&variable)
        && readers.all(|goal| match &goal.kind {
            GoalKind::Of { relation, columns, .. } if relation.kind == RelationKind::Current(variable) => {
                rule.terms[column].as_node() == Some(columns[column])
            }
            _ => false,
        })
}

/// The goals that hang on one column and on no other, if they filter it and read nothing from around them.
fn selection(others: &Conjunction, var: Var, columns: &[Value]) -> Option<Conjunction> {
    let own: Vars = columns.iter().filter_map(|column| column.var()).collect();
    let groups = groups(others.goals.iter().map(|goal| &goal.measure.free - &own));
    let is_selection = |(vars, places): &(Vars, Vec<usize>)| {
        let read = Measure::of(&others.pick(places.iter().copied()).goals[..]).free;
        (&read & &own).into_iter().eq([var]) && vars.iter().all(|var| others.locals.contains(var))
    };
    let mut selection = others.pick(groups.into_iter().filter(is_selection).flat_map(|group| group.1));
    selection.locals.retain(|&local| local != var);
    let is_fixpoint = |relation: &Relation| matches!(relation.kind, RelationKind::Fixpoint { .. });
    (selection.goals.iter().any(|goal| !goal.is_total()) && !selection.reads().any(|read| is_fixpoint(read.1)))
        .then_some(selection)
}
