//! `recursion` and recursive rules as loops.

use super::body::Demand;
use super::origins::Origins;
use super::relations::columns;
use super::{Derived, Generator, Open};
use crate::calculus::Part;
use crate::rules::{Predicate, RelationId, Rule};
use crate::value::Var;

impl Generator<'_> {
    pub(super) fn fixpoint(&mut self, demand: &Demand, variable: Var, parts: &[Part]) -> Vec<Derived> {
        let domains: Vec<_> = parts.iter().map(|part| self.domain(demand, part)).collect();
        let round = self.relations.open_loop();
        let mut current = Vec::new();
        for (part, (origins, domain)) in parts.iter().zip(domains) {
            let relation = self.relations.variable("rec", round, demand.vars.len() + part.width);
            let rows = self.planner.rows(part) * self.relations[demand.relation].estimate;
            current.push((Derived { relation: self.relations.expecting(relation, rows), origins }, domain));
        }
        let shadowed =
            self.open.insert(variable, Open { parameters: demand.clone(), parts: current.clone(), instance: round });
        let mut variables = Vec::new();
        for (part, (own, _)) in parts.iter().zip(&current) {
            let rows = self.rule_nodes(demand, &part.rules);
            let rules: Vec<_> = rows.into_iter().map(|(body, row)| body.into_rule(demand.row(row))).collect();
            variables.push((own.relation, rules));
        }
        match shadowed {
            Some(outer) => self.open.insert(variable, outer),
            None => self.open.remove(&variable),
        };
        // Rows stay once they are in, which rules that are not monotone must be told.
        let is_inflationary = parts.iter().all(|part| part.sorts.is_none());
        if is_inflationary
            && !self.relations.is_monotone(round, &Vec::from_iter(variables.iter().flat_map(|it| it.1.clone())))
        {
            for (relation, rules) in &mut variables {
                let row = columns(self.relations[*relation].arity);
                rules.push(Rule { body: vec![Predicate::In(*relation).of(row.clone())], head: row });
            }
        }
        let fixpoints = self.relations.close_loop(round, variables);
        fixpoints.into_iter().zip(current).map(|(relation, part)| Derived { relation, ..part.0 }).collect()
    }

    /// The origins of a part's columns and, if some are built, the relation of its candidates.
    fn domain(&mut self, demand: &Demand, part: &Part) -> (Vec<Origins>, Option<RelationId>) {
        if let Some(sorts) = &part.sorts {
            return (sorts.iter().map(|sort| self.origins_of(sort)).collect(), None);
        }
        let mut origins = vec![Origins::leaf(); part.width];
        for (column, term) in part.domain.iter().flat_map(|rule| rule.terms.iter().enumerate()) {
            let sort = self.calculus.sort(term);
            if !sort.is_stored() {
                let candidates = self.solutions("candidates", demand, &part.domain, part.width);
                return (candidates.origins, Some(candidates.relation));
            }
            origins[column].stored.add(&sort.stored);
        }
        (origins, None)
    }
}
