//! Sets as nodes. A set gets one only where it is used as a value: its site, applied to its own free variables.

use super::context::{Context, vars_in};
use super::origins::{Origins, Shape, SiteId};
use super::{Demand, Derived, Lowering};
use crate::calculus::{Branch, Measure, Row, Term, TermKind, Vars};
use crate::rules::{Definition, Fold, Function, Literal, Predicate, RelationId, Rule};
use crate::value::Value;

pub(super) fn mint(number: u32, arguments: Vec<Value>, node: Value) -> Literal {
    Predicate::Compute(Function::Mint(number)).of(arguments.into_iter().chain([node]))
}

impl Lowering<'_> {
    pub(super) fn next_mint(&mut self) -> u32 {
        self.mints += 1;
        self.mints
    }

    /// A node that presents the set. It stays bound until the next goal.
    pub(super) fn node(&mut self, context: &mut Context, set: &Term) -> Value {
        match &set.kind {
            TermKind::Node(node) => {
                context.now.extend(node.var());
                return *node;
            }
            TermKind::Recur { group, function, argument } => {
                return self.recur(context, *group, *function, argument, true);
            }
            _ if set.is_empty_set() || self.is_exhausted() => return Value::EMPTY,
            _ => {}
        }
        if let Some(atom) = set.as_singleton().filter(|only| only.member.is_empty_set()) {
            let atom = self.calculus.open(atom);
            context.now.extend(self.parameters(&set.measure.free));
            atom.guard.goals.iter().for_each(|goal| self.goal(context, goal, false));
            return atom.label;
        }
        let demand = self.demand(context, &set.measure);
        let derived = self.once(set, "node", &demand, |this| vec![this.nodes(set, &demand)]).remove(0);
        // A plain mint is computed in place, which saves a join.
        if let [Rule { body, .. }] = self.relations[derived.relation.0].definition.rules()
            && self.relations[derived.relation.0].role == "new"
            && let Some(&Literal { predicate: Predicate::Compute(Function::Mint(number)), .. }) = body.last()
        {
            let [node] = self.fresh();
            self.add(context, mint(number, demand.row([]), node), &[(node, &derived.origins[0])]);
            return node;
        }
        self.look_up(context, &demand, &derived)[0]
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
        self.once(set, "members", demand, members).remove(0)
    }

    pub(super) fn members_of(&mut self, branches: &[Branch], demand: &Demand) -> Derived {
        let mut rows = Vec::new();
        for Branch { guard, label, member } in branches {
            for mut context in self.solutions(demand, guard, &Measure::of(&(label, member)).free) {
                let member = self.node(&mut context, member);
                rows.push((context, vec![*label, member]));
            }
        }
        self.collect("members", demand, 2, rows)
    }

    /// The nodes of each row's terms, in each context where its guard holds.
    pub(super) fn row_nodes(&mut self, demand: &Demand, rows: &[Row]) -> Vec<(Context, Vec<Value>)> {
        let mut all = Vec::new();
        for Row { guard, terms } in rows {
            for mut context in self.solutions(demand, guard, &Measure::of(&terms[..]).free) {
                let nodes = terms.iter().map(|term| self.node(&mut context, term)).collect();
                all.push((context, nodes));
            }
        }
        all
    }

    /// A new mint, applied to each row of the demand.
    pub(super) fn mint_each(&mut self, demand: &Demand) -> (u32, RelationId) {
        let (number, [node]) = (self.next_mint(), self.fresh());
        self.minted.push((number, demand.relation));
        (
            number,
            self.define_rule("new", demand.row([node]), vec![demand.literal(), mint(number, demand.row([]), node)]),
        )
    }

    /// The rule that gives the minted node of each row of the demand what `rest` holds for that row.
    pub(super) fn with_minted(&mut self, number: u32, demand: &Demand, rest: &Derived) -> Rule {
        let row: Vec<Value> = (0..=rest.origins.len()).map(|_| self.calculus.fresh().into()).collect();
        let found = Predicate::In(rest.relation).of(demand.row(row[1..].iter().copied()));
        Rule { body: vec![found, mint(number, demand.row([]), row[0])], head: row }
    }

    pub(super) fn flat_site(&mut self, demand: &Demand, set: &Term) -> Derived {
        let members = self.members(set, demand);
        let (number, relation) = self.mint_each(demand);
        let rule = self.with_minted(number, demand, &members);
        Derived { relation, origins: vec![Origins::site(self.add_flat_site(rule, &members.origins[1]))] }
    }

    fn add_flat_site(&mut self, edges: Rule, members: &Origins) -> SiteId {
        let edges = self.define_rules("edges", 3, vec![edges]);
        self.add_site(edges, members.clone(), Shape::Flat { height: 1 + self.height(members) })
    }

    /// The branches as a union of whole sets, if they are one and that is news.
    fn as_unions(&mut self, branches: &[Branch]) -> Option<Vec<Row>> {
        let row = |branch: &Branch| match branch.as_union() {
            Some((guard, set)) => Some(Row { guard, terms: vec![set] }),
            None if branch.member.is_empty_set() && !branch.guard.is_true() => {
                Some(Row { guard: branch.guard.clone(), terms: vec![self.calculus.atom(branch.label)] })
            }
            None => None,
        };
        branches.iter().map(row).collect()
    }

    /// A union of one set is that set, name and all. So a field is only copied where it has several values.
    fn only(&mut self, demand: &Demand, rows: &[Row]) -> Derived {
        let rows = self.row_nodes(demand, rows);
        let united = self.collect("united", demand, 1, rows);
        let number = self.next_mint();
        let fold = Definition::Fold { fold: Fold::Only(number), groups: demand.relation, input: united.relation };
        let relation = self.define("node", demand.vars.len() + 1, fold);

        let [node, label, member] = self.fresh();
        let body = vec![Predicate::In(relation).of(demand.row([node])), mint(number, demand.row([]), node)];
        let several = Demand { relation: self.define_rule("several", demand.row([]), body), ..demand.clone() };
        self.minted.push((number, several.relation));
        let mut context = Context::new(&several);
        context.parts = vec![vec![several.literal()]];
        context.later.extend(vars_in(&[label, member]));
        let one = self.look_up(&mut context, &several, &united)[0];
        self.step(&mut context, one, label, member, false);
        let members = self.collect("members", &several, 2, vec![(context, vec![label, member])]);
        let edges = self.with_minted(number, &several, &members);

        let mut origins = Origins::site(self.add_flat_site(edges, &members.origins[1]));
        origins.add(&united.origins[0]);
        origins.leaves = true;
        Derived { relation, origins: vec![origins] }
    }

    /// A node for each class of vertices, and an edge for each arc.
    fn decorate(&mut self, demand: &Demand, arcs: &[Row], vertex: &Term) -> Derived {
        let mut context = Context::new(demand);
        let graph = self.demand(&mut context, &Measure::of(arcs));
        let vertex = self.node(&mut context, vertex);
        let start = self.collect("vertex", demand, 1, vec![(context, vec![vertex])]);
        let arcs = self.row_nodes(&graph, arcs);
        let arcs = self.collect("arcs", &graph, 3, arcs);
        let mut origins = start.origins[0].clone();
        arcs.origins[1..].iter().for_each(|end| origins.add(end));

        let [label, source, target, vertex] = self.fresh();
        let arc = Predicate::In(arcs.relation).of(graph.row([label, source, target]));
        let start = Predicate::In(start.relation).of(demand.row([vertex]));
        let places = [(source, &arc), (target, &arc), (vertex, &start)];
        let vertices = places.map(|(node, found)| Rule { head: vec![node], body: vec![found.clone()] });
        let vertices = self.define_rules("vertices", 1, vertices.into());
        let names = self.representatives(vertices, origins);

        let (number, [name, other_name, node, member]) = (self.next_mint(), self.fresh());
        let named =
            |vertex, name, node| [Predicate::In(names).of([vertex, name]), mint(number, graph.row([name]), node)];
        let body = [&[arc.clone()][..], &named(source, name, node), &named(target, other_name, member)].concat();
        let edges = self.define_rule("edges", vec![node, label, member], body);
        let relation =
            self.define_rule("node", demand.row([node]), [&[start.clone()][..], &named(vertex, name, node)].concat());
        let minted = places.map(|(vertex, found)| Rule {
            head: graph.row([name]),
            body: vec![found.clone(), Predicate::In(names).of([vertex, name])],
        });
        let minted = self.define_rules("named", graph.vars.len() + 1, minted.into());
        self.minted.push((number, minted));

        let (roots, site) = (self.last_column(relation), SiteId(self.sites.len()));
        self.add_site(edges, Origins::site(site), Shape::Cyclic { roots });
        Derived { relation, origins: vec![Origins::site(site)] }
    }

    pub(super) fn last_column(&mut self, relation: RelationId) -> RelationId {
        let row: Vars = (0..self.relations[relation.0].arity).map(|_| self.calculus.fresh()).collect();
        let head = row.last().map(|&var| var.into()).into_iter().collect();
        self.define_rule("roots", head, vec![Predicate::In(relation).of(row.into_iter().map(Value::Var))])
    }
}
