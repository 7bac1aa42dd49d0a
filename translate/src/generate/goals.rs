//! Each kind of goal as literals.

use super::body::{Body, Demand};
use super::origins::Origins;
use super::{Derived, Generator, Purpose};
use crate::calculus::{Conjunction, Goal, GoalKind, Relation, RelationKind, Rule, Term, TermKind, Vars};
use crate::planner::Access;
use crate::rules::{Predicate, Test};
use crate::value::Value;

impl Generator<'_> {
    /// Adds a goal, after which the variables in `later` are needed and so many rows are expected.
    pub(super) fn goal(&mut self, body: &mut Body, goal: &Goal, access: Access, later: &Vars, rows: f64) {
        match &goal.kind {
            GoalKind::In { set, label, member } => self.member(body, set, *label, (*member).into(), access),
            GoalKind::Path { .. } => self.path(body, goal, access, later, rows),
            GoalKind::Of { relation, part, columns } => self.row(body, relation, *part, columns),
            GoalKind::Not(guard) | GoalKind::Unless(guard) => {
                self.filter(body, goal, std::slice::from_ref(guard), false)
            }
            GoalKind::Any(choices) => self.filter(body, goal, choices, true),
            GoalKind::Equal { sides, holds } => {
                let nodes = sides.each_ref().map(|side| self.node(body, side));
                let scheme = self.scheme(&body.origins(nodes[0]).with(&body.origins(nodes[1])));
                let keys = nodes.map(|node| self.key(body, node, scheme)).concat();
                self.add(body, Predicate::Test(Test::Same, *holds).of(keys), &[]);
            }
            GoalKind::Key { term, height, key } => {
                let found = self.key_of_term(body, term, super::keys::Scheme::acyclic(*height));
                key.iter().for_each(|&word| self.declare(body, word, &Origins::leaf()));
                self.add(body, Predicate::Test(Test::Same, true).of([&found[..], key].concat()), &[]);
            }
            GoalKind::Empty(node) if body.origins(*node).sites.is_empty() => {
                self.add(body, Predicate::Empty.of([*node]), &[])
            }
            GoalKind::Empty(node) => {
                let node = self.calculus.node(*node);
                let some_member = self.calculus.edges(&node, None).guard;
                self.filter(body, goal, &[some_member], false);
            }
            GoalKind::Test { test, arguments, holds } => {
                self.add(body, Predicate::Test(test.clone(), *holds).of(arguments.clone()), &[]);
            }
            GoalKind::Compute { function, arguments, result } => {
                let literal = Predicate::Compute(*function).of(arguments.iter().copied().chain([*result]));
                self.add(body, literal, &[Origins::leaf()]);
            }
        }
    }

    /// Keeps the rows for which one of the choices holds, or those for which none does.
    fn filter(&mut self, body: &mut Body, goal: &Goal, choices: &[Conjunction], holds: bool) {
        let before = body.literals.clone();
        let demand = self.demand(body, &goal.measure);
        let found = self.once(goal, Purpose::Rows, &demand, |this| {
            let rows = choices.iter().map(|choice| (this.solve(&demand, choice, &Vars::new()), Vec::new())).collect();
            vec![this.collect("holds", &demand, 0, rows)]
        })[0]
            .relation;
        let predicate = if holds { Predicate::In } else { Predicate::NotIn };
        match self.existence(&demand, found, holds) {
            Some(literal) => {
                self.restore(body, before, &demand);
                body.literals.push(literal);
            }
            None if holds => self.read(body, &demand, &Derived { relation: found, origins: Vec::new() }, &[]),
            None => self.add(body, predicate(found).of(demand.row([])), &[]),
        }
    }

    fn member(&mut self, body: &mut Body, set: &Term, label: Value, member: Value, access: Access) {
        if matches!(set.kind, TermKind::Set(_)) {
            let demand = self.demand(body, &set.measure);
            let members = self.members(set, &demand);
            return self.read(body, &demand, &members, &[label, member]);
        }
        let node = self.node(body, set);
        self.declare(body, node, &Origins::leaf());
        match access {
            Access::Backward => self.add(body, Predicate::Owner.of([node, label, member]), &[]),
            _ => self.step(body, node, label, member),
        }
    }

    /// Follows an edge of a node, wherever that comes from.
    pub(super) fn step(&mut self, body: &mut Body, node: Value, label: Value, member: Value) {
        let sources = self.sites.edge_sources(&mut self.relations, &body.origins(node), Some(label));
        if let [(predicate, origins)] = &sources[..] {
            return self.add(body, predicate.clone().of([node, label, member]), &[Origins::leaf(), origins.clone()]);
        }
        let demand = self.loose_demand_on(body, &node.var().into_iter().collect());
        let [any_label, any_member] = self.fresh();
        let edge = [if label.var().is_some() { any_label } else { label }, any_member];
        let from = |(predicate, origins): (Predicate, Origins)| {
            let mut body = self.body_of(&demand);
            self.add(&mut body, predicate.of([node, edge[0], edge[1]]), &[Origins::leaf(), origins]);
            (body, edge.to_vec())
        };
        let rows = sources.into_iter().map(from).collect();
        let edges = self.collect("edges", &demand, 2, rows);
        self.read(body, &demand, &edges, &[label, member]);
    }

    fn row(&mut self, body: &mut Body, relation: &Relation, part: usize, columns: &[Value]) {
        if let RelationKind::Current(variable) | RelationKind::Candidates(variable) = &relation.kind {
            let open = &self.open[variable];
            let (current, domain) = &open.parts[part];
            let read =
                domain.filter(|_| matches!(relation.kind, RelationKind::Candidates(_))).unwrap_or(current.relation);
            let origins = [&open.parameters.origins[..], &current.origins].concat();
            return self.add(body, Predicate::In(read).of(open.parameters.row(columns.iter().copied())), &origins);
        }
        let before = body.literals.clone();
        let demand = self.demand(body, &relation.measure);
        let parts = self.once(relation, Purpose::Rows, &demand, |this| match &relation.kind {
            RelationKind::Solutions(rules) => vec![this.solutions("rows", &demand, rules, columns.len())],
            RelationKind::Aggregation { aggregation, rules } => vec![this.aggregation(&demand, *aggregation, rules)],
            RelationKind::Extremes { greatest, rules } => vec![this.extremes(&demand, *greatest, rules, columns.len())],
            RelationKind::Applied { operation, rules } => vec![this.operation(&demand, operation, rules)],
            RelationKind::Components(steps) => vec![this.components(steps)],
            RelationKind::Fixpoint { variable, parts } => this.fixpoint(&demand, *variable, parts),
            RelationKind::Current(_) | RelationKind::Candidates(_) => unreachable!("read above"),
        });
        self.read_aggregate(body, before, &demand, &parts[part], columns);
    }

    /// The nodes of each rule's terms, in the body where its guard holds.
    pub(super) fn rule_nodes(&mut self, demand: &Demand, rules: &[Rule]) -> Vec<(Body, Vec<Value>)> {
        let nodes = |rule: &Rule| {
            let mut body = self.solve(demand, &rule.guard, &rule.head());
            let nodes = rule.terms.iter().map(|term| self.node(&mut body, term)).collect();
            (body, nodes)
        };
        rules.iter().map(nodes).collect()
    }

    /// The relation of the rows of some rules.
    pub(super) fn solutions(&mut self, role: &'static str, demand: &Demand, rules: &[Rule], width: usize) -> Derived {
        let rows = self.rule_nodes(demand, rules);
        self.collect(role, demand, width, rows)
    }
}
