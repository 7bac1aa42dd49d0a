//! An aggregate for each row of a demand.

use super::body::Demand;
use super::origins::Origins;
use super::{Derived, Generator};
use crate::calculus::Rule;
use crate::rewrite::by_field;
use crate::rules::{Aggregation, Definition, Function, Predicate, RelationId, Test};

impl Generator<'_> {
    pub(super) fn define_aggregate(&mut self, demand: &Demand, aggregation: Aggregation, input: RelationId) -> Derived {
        let role = if aggregation == Aggregation::Signature { "signature" } else { "aggregate" };
        let definition = Definition::Aggregation { aggregation, groups: demand.relation, input };
        let relation = self.relations.define(role, demand.vars.len() + aggregation.width(), definition);
        Derived { relation, origins: vec![Origins::leaf(); aggregation.width()] }
    }

    /// Aggregates the rows that differ as sets. For a sum, a minimum or a maximum, the last term is an atom with the
    /// number.
    pub(super) fn aggregation(&mut self, demand: &Demand, aggregation: Aggregation, rules: &[Rule]) -> Derived {
        let rules = by_field(rules.to_vec(), aggregation);
        let mut rows = self.rule_nodes(demand, &rules);
        let mut keys = vec![Vec::new(); rows.len()];
        for column in 0..rules.first().map_or(0, |rule| rule.terms.len()) {
            let words = match aggregation {
                Aggregation::Choose => rows.iter().map(|(_, row)| vec![row[column]]).collect(),
                _ => self.keys_of_column(&mut rows, column),
            };
            keys.iter_mut().zip(words).for_each(|(key, words)| key.extend(words));
        }
        for (body, row) in
            rows.iter_mut().filter(|_| matches!(aggregation, Aggregation::Sum | Aggregation::Min | Aggregation::Max))
        {
            // A number that is too large is a fault, so the test comes after all else.
            body.literals.push(Predicate::Test(Test::Number, true).of(row.last().copied()));
        }
        let width = keys.first().map_or(usize::from(aggregation != Aggregation::Count), Vec::len);
        let input = self.collect("distinct", demand, width, rows.into_iter().map(|row| row.0).zip(keys).collect());
        self.define_aggregate(demand, aggregation, input.relation)
    }

    /// Numbers and texts do not compare, so each kind has its own extreme.
    pub(super) fn extremes(&mut self, demand: &Demand, greatest: bool, rules: &[Rule], width: usize) -> Derived {
        let mut rows = self.rule_nodes(demand, rules);
        for (body, row) in &mut rows {
            let [kind] = self.fresh();
            self.add(body, Predicate::Compute(Function::Kind).of([row[width - 1], kind]), &[Origins::leaf()]);
            row.insert(width - 1, kind);
        }
        let Derived { relation: input, mut origins } = self.collect("values", demand, width + 1, rows);
        let mut row = self.fresh_row(demand.vars.len() + width + 1);
        let groups =
            self.relations.rule("kinds", row[..row.len() - 1].into(), vec![Predicate::In(input).of(row.clone())]);
        let aggregation = if greatest { Aggregation::Greatest } else { Aggregation::Least };
        let extremes =
            self.relations.define("extremes", row.len(), Definition::Aggregation { aggregation, groups, input });
        let body = vec![Predicate::In(extremes).of(row.clone())];
        row.remove(row.len() - 2);
        origins.remove(width - 1);
        Derived { relation: self.relations.rule("extreme", row, body), origins }
    }
}
