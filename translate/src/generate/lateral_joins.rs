//! Lateral joins. A subquery whose rules each go on from its magic set in one pipeline needs no magic set: with the
//! graph at hand it runs for each row, stops at the first answer if one is enough, and remembers the answers that cost
//! much.

use super::body::{Body, Demand};
use super::relations::columns;
use super::{Derived, Generator};
use crate::rules::{Answer, Definition, Literal, Predicate, RelationId, Rule};
use crate::value::Value;

/// The most literals in a subquery that runs row by row. A larger one stays a relation, which all its readers share.
const MAX_LITERALS: usize = 96;

impl Generator<'_> {
    /// The rules of a relation without their first literal, if that is the demand in each.
    fn after_demand(&self, demand: &Demand, relation: RelationId) -> Option<Vec<Rule>> {
        let Definition::Rules(rules) = &self.relations[relation].definition else { return None };
        let rest = |rule: &Rule| {
            let (first, rest) = rule.body.split_first()?;
            let magic = Predicate::In(demand.relation).of(rule.head[..demand.vars.len()].iter().copied());
            (*first == magic).then(|| Rule { head: rule.head.clone(), body: rest.to_vec() })
        };
        rules.iter().map(rest).collect()
    }

    fn lateral(&self, demand: &Demand, relation: RelationId, answer: Answer) -> Option<Predicate> {
        let rules = self.after_demand(demand, relation).filter(|_| self.is_lateral && !demand.vars.is_empty())?;
        let fits = rules.iter().map(|rule| rule.literals().len()).sum::<usize>() <= MAX_LITERALS
            && !rules.iter().flat_map(Rule::inputs).any(|input| self.relations.changes(input));
        fits.then_some(Predicate::Lateral(rules, answer))
    }

    /// A literal that says whether a relation has the row of a demand, and that needs no magic set.
    pub(super) fn existence(&self, demand: &Demand, relation: RelationId, holds: bool) -> Option<Literal> {
        // A subquery that is one look-up in another relation is that look-up.
        if let Some([Rule { head, body }]) = self.after_demand(demand, relation).as_deref()
            && let [Literal { predicate: Predicate::In(table), arguments }] = &body[..]
            && *head == columns(head.len())
            && arguments.iter().all(|value| value.var().is_none() || head.contains(value))
        {
            let outer = |&value: &Value| value.var().map_or(value, |var| demand.vars[var.0 as usize].into());
            return Some(if holds { Predicate::In } else { Predicate::NotIn }(*table).of(arguments.iter().map(outer)));
        }
        Some(self.lateral(demand, relation, Answer::Exists(holds))?.of(demand.row([])))
    }

    /// Lets a body go on from its literals `before` a demand was taken, unless that is computed in any case.
    pub(super) fn restore(&self, body: &mut Body, before: Vec<Literal>, demand: &Demand) {
        if !self.projected.contains(&demand.relation) {
            body.literals = before;
        }
    }

    /// [`read`](Self::read), but an aggregate runs row by row if it can. The body then goes on from its literals
    /// `before` the demand was taken.
    pub(super) fn read_aggregate(
        &mut self,
        body: &mut Body,
        before: Vec<Literal>,
        demand: &Demand,
        derived: &Derived,
        results: &[Value],
    ) {
        if let Definition::Aggregation { aggregation, groups, input } = self.relations[derived.relation].definition
            && groups == demand.relation
            && let Some(lateral) = self.lateral(demand, input, Answer::Aggregation(aggregation))
        {
            self.restore(body, before, demand);
            return self.add(body, lateral.of(demand.row(results.iter().copied())), &derived.origins);
        }
        self.read(body, demand, derived, results);
    }
}
