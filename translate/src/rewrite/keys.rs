//! Keys for aggregates. `count` and `sum` only tell rows apart, so a record is taken apart into its fields and each
//! field replaced by its key. No set is built, and the planner may find a key before a join multiplies its rows.

use super::join_keys::{height, key};
use crate::calculus::{Calculus, GoalKind, RelationKind, Rule, Sort};
use crate::rules::Aggregation;
use crate::value::Value;

/// The most columns that records are taken apart into.
const MAX_COLUMNS: usize = 8;

pub(super) fn apply(calculus: &mut Calculus, mut rule: Rule) -> Rule {
    for goal in &mut rule.guard.goals {
        if let GoalKind::Of { relation, part, columns } = &goal.kind
            && let RelationKind::Aggregation {
                aggregation: aggregation @ (Aggregation::Count | Aggregation::Sum),
                rules,
            } = &relation.kind
        {
            *goal = calculus.like(goal, |calculus| {
                let rules = by_key(calculus, by_field(rules.clone(), *aggregation));
                let relation = calculus.relation(RelationKind::Aggregation { aggregation: *aggregation, rules });
                calculus.goal(GoalKind::Of { relation, part: *part, columns: columns.clone() })
            });
        }
    }
    rule
}

fn by_key(calculus: &mut Calculus, mut rules: Vec<Rule>) -> Vec<Rule> {
    let rows: Vec<_> = rules.iter_mut().map(|rule| std::mem::take(&mut rule.terms)).collect();
    for column in 0..rows.first().map_or(0, Vec::len) {
        let mut sort = Sort::default();
        rows.iter().for_each(|row| sort.add(&calculus.sort(&row[column])));
        let height = height(calculus, rows.iter().map(|row| &row[column])).filter(|_| sort.universe.is_none());
        for (rule, row) in rules.iter_mut().zip(&rows) {
            match height {
                Some(height) => {
                    let key = key(calculus, &mut rule.guard, &row[column], height);
                    rule.terms.extend(key.into_iter().map(|word| calculus.node(word)));
                }
                None => rule.terms.push(row[column].clone()),
            }
        }
    }
    rules
}

/// Replaces each column that holds records with the same labels by their fields. The number of a sum stays last.
pub(crate) fn by_field(mut rules: Vec<Rule>, aggregation: Aggregation) -> Vec<Rule> {
    let (mut column, fixed) = (0, usize::from(aggregation != Aggregation::Count));
    while let Some(width) = rules.first().map(|rule| rule.terms.len()).filter(|width| column + fixed < *width) {
        let records: Option<Vec<_>> = rules.iter().map(|rule| rule.terms[column].as_record()).collect();
        let labels = |record: &Vec<(Value, _)>| record.iter().map(|field| field.0).collect::<Vec<_>>();
        let fits = |records: &Vec<Vec<_>>| {
            records.iter().all(|record| labels(record) == labels(&records[0]))
                && width + records[0].len() <= MAX_COLUMNS + 1
        };
        match records.filter(fits) {
            Some(records) => {
                for (rule, record) in rules.iter_mut().zip(records) {
                    rule.terms.splice(column..=column, record.into_iter().map(|field| field.1));
                }
            }
            None => column += 1,
        }
    }
    rules
}
