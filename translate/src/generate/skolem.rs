//! Skolem terms: a set that is used as a value gets a node, which is a function of its own free variables.

use super::body::{Body, Demand, vars_in};
use super::origins::{Origins, Shape, SiteId};
use super::{Derived, Generator, Purpose};
use crate::calculus::{self, Branch, Measure, Term, TermKind};
use crate::planner::Access;
use crate::rules::{Aggregation, Definition, Function, Literal, Predicate, RelationId, Rule};
use crate::value::Value;

pub(super) fn skolem(number: u32, arguments: Vec<Value>, node: Value) -> Literal {
    Predicate::Compute(Function::Skolem(number)).of(arguments.into_iter().chain([node]))
}

impl Generator<'_> {
    /// A node that presents the set. It stays bound until the next goal.
    pub(super) fn node(&mut self, body: &mut Body, set: &Term) -> Value {
        match &set.kind {
            TermKind::Node(node) => {
                body.needed.extend(node.var());
                return *node;
            }
            TermKind::Recur { group, function, argument } => {
                return self.recur(body, *group, *function, argument, true);
            }
            _ if set.is_empty_set() || self.is_exhausted() => return Value::EMPTY,
            _ => {}
        }
        if let Some(atom) = set.as_atom() {
            let atom = self.calculus.open(atom);
            body.needed.extend(self.parameters(&set.measure.free));
            for goal in &atom.guard.goals {
                self.goal(body, goal, Access::Forward, &body.needed.clone(), body.rows);
            }
            return atom.label;
        }
        let demand = self.demand(body, &set.measure);
        let derived = self.once(set, Purpose::Node, &demand, |this| vec![this.nodes(set, &demand)]).remove(0);
        // A plain Skolem term is computed in place, which saves a join.
        if let [rule] = self.relations[derived.relation].definition.rules()
            && self.relations[derived.relation].role == "new"
            && let Some(&Literal { predicate: Predicate::Compute(Function::Skolem(number)), .. }) = rule.body.last()
        {
            let [node] = self.fresh();
            self.add(body, skolem(number, demand.row([]), node), &derived.origins);
            return node;
        }
        self.look_up(body, &demand, &derived)[0]
    }

    /// The node of the set for each row of the demand.
    fn nodes(&mut self, set: &Term, demand: &Demand) -> Derived {
        match &set.kind {
            TermKind::Decorate { arcs, vertex } => self.decorate(demand, arcs, vertex),
            TermKind::Unfold { .. } => self.unfold(demand, set),
            TermKind::Set(branches) if self.calculus.recurs(&set.measure) => self.open_set(demand, set, branches),
            TermKind::Set(branches) if let Some(rows) = self.as_unions(branches) => self.only(demand, &rows),
            _ => self.flat_site(demand, set),
        }
    }

    /// The labels and nodes of the members of a set.
    pub(super) fn members(&mut self, set: &Term, demand: &Demand) -> Derived {
        let members = |this: &mut Self| {
            let branches = this.calculus.branches(set);
            vec![this.members_of(&branches, demand)]
        };
        self.once(set, Purpose::Members, demand, members).remove(0)
    }

    pub(super) fn members_of(&mut self, branches: &[Branch], demand: &Demand) -> Derived {
        let rules: Vec<_> = branches.iter().map(|branch| self.calculus.rule_of(branch)).collect();
        self.solutions("members", demand, &rules, 2)
    }

    /// A new Skolem function, applied to each row of the demand.
    pub(super) fn skolem_for_each(&mut self, demand: &Demand) -> (u32, RelationId) {
        let (number, [node]) = (self.sites.next_skolem(), self.fresh());
        self.sites.skolem_terms.push((number, demand.relation));
        (
            number,
            self.relations.rule(
                "new",
                demand.row([node]),
                vec![demand.literal(), skolem(number, demand.row([]), node)],
            ),
        )
    }

    /// The rule that gives the Skolem term of each row of the demand what `rest` holds for that row.
    pub(super) fn with_skolem_term(&mut self, number: u32, demand: &Demand, rest: &Derived) -> Rule {
        let row: Vec<Value> = self.fresh_row(1 + rest.origins.len());
        let found = Predicate::In(rest.relation).of(demand.row(row[1..].iter().copied()));
        Rule { body: vec![found, skolem(number, demand.row([]), row[0])], head: row }
    }

    pub(super) fn flat_site(&mut self, demand: &Demand, set: &Term) -> Derived {
        let members = self.members(set, demand);
        let (number, relation) = self.skolem_for_each(demand);
        let rule = self.with_skolem_term(number, demand, &members);
        Derived { relation, origins: vec![Origins::site(self.add_flat_site(rule, &members.origins[1]))] }
    }

    fn add_flat_site(&mut self, edges: Rule, members: &Origins) -> SiteId {
        let edges = self.relations.rules("edges", 3, vec![edges]);
        self.sites.add(edges, members.clone(), Shape::Flat { height: 1 + self.sites.height(members) })
    }

    /// The sets that the branches unite, if each takes all members of one set, or gives one atom for each solution.
    pub(super) fn as_unions(&mut self, branches: &[Branch]) -> Option<Vec<calculus::Rule>> {
        let row = |branch: &Branch| match branch.as_union() {
            Some((guard, set)) => Some(calculus::Rule { guard, terms: vec![set] }),
            None if branch.member.is_empty_set() && !branch.guard.is_true() => {
                Some(calculus::Rule { guard: branch.guard.clone(), terms: vec![self.calculus.atom(branch.label)] })
            }
            None => None,
        };
        branches.iter().map(row).collect()
    }

    /// A union of one set is that set, name and all. So a field is only copied where it has several values.
    fn only(&mut self, demand: &Demand, rows: &[calculus::Rule]) -> Derived {
        let united = self.solutions("united", demand, rows, 1);
        let number = self.sites.next_skolem();
        let aggregation = Definition::Aggregation {
            aggregation: Aggregation::Only(number),
            groups: demand.relation,
            input: united.relation,
        };
        let relation = self.relations.define("node", demand.vars.len() + 1, aggregation);

        let [node, label, member] = self.fresh();
        let body = vec![Predicate::In(relation).of(demand.row([node])), skolem(number, demand.row([]), node)];
        let several = Demand { relation: self.relations.rule("several", demand.row([]), body), ..demand.clone() };
        self.sites.skolem_terms.push((number, several.relation));
        let mut body = self.body_of(&several);
        body.literals = vec![several.literal()];
        body.needed.extend(vars_in(&[label, member]));
        let [one] = self.fresh();
        self.add(&mut body, Predicate::In(united.relation).of(demand.row([one])), &united.origins);
        self.step(&mut body, one, label, member);
        let members = self.collect("members", &several, 2, vec![(body, vec![label, member])]);
        let edges = self.with_skolem_term(number, &several, &members);

        let mut origins = Origins::site(self.add_flat_site(edges, &members.origins[1]));
        origins.add(&united.origins[0]);
        origins.leaves = true;
        Derived { relation, origins: vec![origins] }
    }

    /// A node for each class of vertices, and an edge for each arc.
    fn decorate(&mut self, demand: &Demand, arcs: &[calculus::Rule], vertex: &Term) -> Derived {
        let mut body = self.body_of(demand);
        let graph = self.demand(&mut body, &Measure::of(arcs));
        let vertex = self.node(&mut body, vertex);
        let start = self.collect("vertex", demand, 1, vec![(body, vec![vertex])]);
        let arcs = self.solutions("arcs", &graph, arcs, 3);
        let mut origins = start.origins[0].clone();
        arcs.origins[1..].iter().for_each(|end| origins.add(end));

        let [label, source, target, vertex] = self.fresh();
        let arc = Predicate::In(arcs.relation).of(graph.row([label, source, target]));
        let start = Predicate::In(start.relation).of(demand.row([vertex]));
        let places = [(source, &arc), (target, &arc), (vertex, &start)];
        let vertices = places.map(|(node, found)| Rule { head: vec![node], body: vec![found.clone()] });
        let vertices = self.relations.rules("vertices", 1, vertices.into());
        let names = self.representatives(vertices, origins);

        let (number, [name, other_name, node, member]) = (self.sites.next_skolem(), self.fresh());
        let named =
            |vertex, name, node| [Predicate::In(names).of([vertex, name]), skolem(number, graph.row([name]), node)];
        let body = [&[arc.clone()][..], &named(source, name, node), &named(target, other_name, member)].concat();
        let edges = self.relations.rule("edges", vec![node, label, member], body);
        let relation = self.relations.rule(
            "node",
            demand.row([node]),
            [&[start.clone()][..], &named(vertex, name, node)].concat(),
        );
        let skolem_terms = places.map(|(vertex, found)| Rule {
            head: graph.row([name]),
            body: vec![found.clone(), Predicate::In(names).of([vertex, name])],
        });
        let skolem_terms = self.relations.rules("named", graph.vars.len() + 1, skolem_terms.into());
        self.sites.skolem_terms.push((number, skolem_terms));

        let (roots, site) = (self.relations.last_column(relation), self.sites.next_id());
        self.sites.add(edges, Origins::site(site), Shape::Cyclic { roots });
        Derived { relation, origins: vec![Origins::site(site)] }
    }
}
