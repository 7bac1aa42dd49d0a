//! The relations of a program, while it grows.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use hyperset_frontend::ir::Span;

use crate::rules::{Definition, Literal, LoopId, Predicate, Relation, RelationId, Rule};
use crate::value::{Value, Var};

#[derive(Default)]
pub(super) struct Relations {
    list: Vec<Relation>,
    /// For each, the loops in whose rounds it changes.
    loops: Vec<BTreeSet<LoopId>>,
    defined: HashMap<(usize, Definition), RelationId>,
    /// The one that was last defined anew, whose estimate may still be set.
    newest: Option<RelationId>,
    opened_loops: usize,
    /// How many rules there have been.
    pub rules: usize,
    /// The text that the next ones serve.
    pub span: Option<Span>,
    /// Where they serve the query as a whole: the text of the goal that last multiplied the rows.
    pub growth: Option<Span>,
}

impl std::ops::Index<RelationId> for Relations {
    type Output = Relation;
    fn index(&self, id: RelationId) -> &Relation {
        &self.list[id.0]
    }
}

/// A variable for each of so many columns.
pub(super) fn columns(count: usize) -> Vec<Value> {
    (0..count as u32).map(|column| Var(column).into()).collect()
}

impl Relations {
    pub fn into_list(self) -> Vec<Relation> {
        self.list
    }

    /// Until it is told better, a rule is expected to give the rows of the relation that it starts from.
    fn push(
        &mut self,
        role: &'static str,
        arity: usize,
        definition: Definition,
        loops: BTreeSet<LoopId>,
    ) -> RelationId {
        let first = |inputs: Vec<RelationId>| inputs.first().map_or(1.0, |&input| self[input].estimate);
        let estimate = match definition.rules() {
            [] => first(definition.inputs()),
            rules => rules.iter().map(|rule| first(rule.inputs().collect())).sum(),
        };
        let span = self.span.or(self.growth);
        self.list.push(Relation { role, arity, key: arity, definition, estimate, repeats: true, span });
        self.loops.push(loops);
        *self.newest.insert(RelationId(self.list.len() - 1))
    }

    /// Sets the estimate of a relation that has just been made.
    pub fn expecting(&mut self, id: RelationId, rows: f64) -> RelationId {
        if self.newest.take() == Some(id) {
            self.list[id.0].estimate = rows;
        }
        id
    }

    /// The same, where so many `solutions` of its rules give those rows.
    pub fn expecting_of(&mut self, id: RelationId, rows: f64, solutions: f64) -> RelationId {
        if self.newest == Some(id) {
            self.list[id.0].repeats = solutions > 1.25 * rows;
        }
        self.expecting(id, rows)
    }

    /// Notes that the planner counts on a relation's duplicates being removed, which leaves so many rows.
    pub fn repeats(&mut self, id: RelationId, rows: f64) {
        (self.list[id.0].repeats, self.list[id.0].estimate) = (true, rows);
    }

    /// The relation with a definition that is not recursive. Equal definitions give the same one.
    pub fn define(&mut self, role: &'static str, arity: usize, definition: Definition) -> RelationId {
        let key = (arity, definition);
        if let Some(&known) = self.defined.get(&key) {
            return known;
        }
        let id = self.push(role, arity, key.1.clone(), self.loops_of(&key.1));
        self.defined.insert(key, id);
        id
    }

    pub fn rules(&mut self, role: &'static str, arity: usize, rules: Vec<Rule>) -> RelationId {
        let rules = self.tidy(rules);
        match &rules[..] {
            [Rule { head, body }]
                if let [Literal { predicate: Predicate::In(same), arguments }] = &body[..]
                    && arguments == head
                    && *head == columns(arity) =>
            {
                *same
            }
            _ => self.define(role, arity, Definition::Rules(rules)),
        }
    }

    pub fn rule(&mut self, role: &'static str, head: Vec<Value>, body: Vec<Literal>) -> RelationId {
        self.rules(role, head.len(), vec![Rule { head, body }])
    }

    /// The values in the last column of a relation.
    pub fn last_column(&mut self, relation: RelationId) -> RelationId {
        let row = columns(self[relation].arity);
        self.rule("roots", row.last().copied().into_iter().collect(), vec![Predicate::In(relation).of(row)])
    }

    /// The rules in normal form, each once.
    pub fn tidy(&mut self, rules: Vec<Rule>) -> Vec<Rule> {
        self.rules += rules.len();
        let mut seen = HashSet::default();
        rules.into_iter().filter_map(Rule::normalised).filter(|rule| seen.insert(rule.clone())).collect()
    }

    fn loops_of(&self, definition: &Definition) -> BTreeSet<LoopId> {
        definition.inputs().iter().flat_map(|input| &self.loops[input.0]).copied().collect()
    }

    /// Whether a relation changes in the rounds of any loop.
    pub fn changes(&self, id: RelationId) -> bool {
        !self.loops[id.0].is_empty()
    }

    pub fn open_loop(&mut self) -> LoopId {
        self.opened_loops += 1;
        LoopId(self.opened_loops)
    }

    pub fn variable(&mut self, role: &'static str, round: LoopId, arity: usize) -> RelationId {
        self.push(role, arity, Definition::Recursive(round, Vec::new()), [round].into())
    }

    /// Gives the variables of a loop their rules, and returns their fixpoints.
    pub fn close_loop(&mut self, round: LoopId, variables: Vec<(RelationId, Vec<Rule>)>) -> Vec<RelationId> {
        let (mut loops, ids): (BTreeSet<_>, Vec<_>) = (BTreeSet::new(), variables.iter().map(|it| it.0).collect());
        for (variable, rules) in variables {
            let definition = Definition::Recursive(round, self.tidy(rules));
            loops.extend(self.loops_of(&definition).into_iter().filter(|&other| other != round));
            self.list[variable.0].definition = definition;
        }
        ids.into_iter()
            .map(|variable| self.push("final", self[variable].arity, Definition::Fixpoint(variable), loops.clone()))
            .collect()
    }

    /// Whether more rows in a loop's variables can only give more rows by these rules: each variable is read under an
    /// even number of negations, and under no aggregate.
    pub fn is_monotone(&self, round: LoopId, rules: &[Rule]) -> bool {
        let (mut waiting, mut seen) = (vec![(rules, true)], HashSet::default());
        while let Some((rules, is_positive)) = waiting.pop() {
            for Literal { predicate, .. } in rules.iter().flat_map(|rule| &rule.body) {
                let Some(read) = predicate.relation().filter(|read| self.loops[read.0].contains(&round)) else {
                    continue;
                };
                let is_positive = is_positive != matches!(predicate, Predicate::NotIn(_));
                match &self[read].definition {
                    Definition::Recursive(own, _) if *own == round && is_positive => {}
                    Definition::Rules(rules) => {
                        waiting.extend(seen.insert((read, is_positive)).then_some((&rules[..], is_positive)))
                    }
                    _ => return false,
                }
            }
        }
        true
    }
}
