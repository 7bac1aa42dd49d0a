//! Structural recursion: a node for each function and each argument that the recursion reaches.
//!
//! The bodies are generated twice. Inside a loop they only yield the calls that they make; outside it, for all those
//! calls, they yield edges. A call that is united into a set is an ε-edge, whose closure gives the set its members.

use super::body::{Body, Demand, vars_in};
use super::origins::{Origins, Shape, Site, SiteId};
use super::skolem::skolem;
use super::{Derived, Generator, Open};
use crate::calculus::{self, Branch, Term, TermKind};
use crate::rules::{Predicate, RelationId, Rule};
use crate::value::{Value, Var, values};

/// A group of functions whose bodies are being generated.
pub(super) struct Group {
    pub name: Var,
    skolems: Vec<u32>,
    /// The rules for the relation of calls, while those are searched for.
    calls: Option<Vec<Rule>>,
    /// The place of the outermost group that its bodies call, which keeps the [`Graph`] for both.
    owner: usize,
    graph: Graph,
}

struct Graph {
    site: SiteId,
    edges: Vec<Rule>,
    epsilons: Vec<Rule>,
    /// The nodes that stand under a label, and so need all their members.
    visible: Vec<Rule>,
    members: Origins,
}

impl Generator<'_> {
    /// The outermost open group that a piece calls.
    fn owner(&self, term: &Term) -> Option<usize> {
        self.groups.iter().filter(|group| term.measure.free.contains(&group.name)).map(|group| group.owner).min()
    }

    /// The graph that an open group adds to, unless the bodies are only being searched for calls.
    fn graph(&mut self, owner: usize) -> Option<&mut Graph> {
        let is_searching = self.groups[owner..].iter().any(|group| group.calls.is_some());
        (!is_searching).then(|| &mut self.groups[owner].graph)
    }

    fn show(&mut self, owner: usize, nodes: RelationId) {
        let (nodes, [node]) = (self.relations.last_column(nodes), self.fresh());
        if let Some(graph) = self.graph(owner) {
            graph.visible.push(Rule { head: vec![node], body: vec![Predicate::In(nodes).of([node])] });
        }
    }

    pub(super) fn unfold(&mut self, demand: &Demand, term: &Term) -> Derived {
        let TermKind::Unfold { group: name, functions, function, argument } = &term.kind else {
            unreachable!("called for an unfolding")
        };
        let mut body = self.body_of(demand);
        let mut outer = crate::calculus::Vars::new();
        for (parameter, body) in functions {
            outer.extend(body.measure.free.iter().filter(|var| ![name, parameter].contains(var)));
        }
        let outer = self.demand_on(&mut body, &self.parameters(&outer));
        let argument = self.node(&mut body, argument);
        let origins = self.sites.closure(&body.origins(argument));
        let first = self.collect("argument", demand, 1, vec![(body, vec![argument])]).relation;

        let place = self.groups.len();
        let owner = self.owner(term).unwrap_or(place);
        let site = self.sites.add(first, Origins::default(), Shape::Cyclic { roots: first });
        let graph =
            Graph { site, edges: Vec::new(), epsilons: Vec::new(), visible: Vec::new(), members: Origins::default() };
        let skolems: Vec<_> = functions.iter().map(|_| self.sites.next_skolem()).collect();
        let [start, root] = self.fresh();
        let first = Predicate::In(first).of(demand.row([start]));
        let call = Rule { head: outer.row([Value::tag(*function), start]), body: vec![first.clone()] };
        let relation = self.relations.rule(
            "node",
            demand.row([root]),
            vec![first, skolem(skolems[*function], outer.row([start]), root)],
        );
        self.groups.push(Group { name: *name, skolems, calls: Some(vec![call]), owner, graph });

        let round = self.relations.open_loop();
        let calls = self.relations.variable("calls", round, outer.vars.len() + 2);
        self.relations.expecting(calls, self.planner.edges(None));
        self.apply_all(&outer, functions, calls, &origins);
        let rules = self.groups[place].calls.take().unwrap_or_default();
        let calls = self.relations.close_loop(round, vec![(calls, rules)])[0];
        self.apply_all(&outer, functions, calls, &origins);
        self.show(owner, relation);

        let site = self.groups[owner].graph.site;
        if let Some(group) = self.groups.pop().filter(|_| owner == place) {
            let roots = self.relations.last_column(relation);
            self.close_graph(group.graph, roots);
        }
        Derived { relation, origins: vec![Origins::site(site)] }
    }

    /// Generates the bodies of the innermost group for the rows of `calls`.
    fn apply_all(&mut self, outer: &Demand, functions: &[(Var, Term)], calls: RelationId, origins: &Origins) {
        let place = self.groups.len() - 1;
        let open = Open { parameters: outer.clone(), parts: Vec::new(), instance: self.relations.open_loop() };
        self.open.insert(self.groups[place].name, open);
        for (index, (parameter, body)) in functions.iter().enumerate() {
            let call = Predicate::In(calls).of(outer.row([Value::tag(index), (*parameter).into()]));
            let vars = [&outer.vars[..], &[*parameter]].concat();
            let relation = self.relations.rule("applied", values(&vars), vec![call]);
            let demand =
                Demand { relation, vars, origins: [&outer.origins[..], std::slice::from_ref(origins)].concat() };
            let Group { owner, ref skolems, .. } = self.groups[place];
            let (number, branches) = (skolems[index], self.calculus.branches(body));
            if self.graph(owner).is_some() {
                self.sites.skolem_terms.push((number, relation));
            }
            self.fill(owner, number, &demand, &branches);
        }
    }

    /// Gives the Skolem terms of a demand their own edges and their ε-edges.
    fn fill(&mut self, owner: usize, number: u32, demand: &Demand, branches: &[Branch]) {
        let (united, own) = self.split_united(branches);
        let members = self.members_of(&own, demand);
        let mut rows = Vec::new();
        for calculus::Rule { guard, terms } in united {
            let mut body = self.solve(demand, &guard, &terms[0].measure.free);
            let target = match &terms[0].kind {
                TermKind::Recur { group, function, argument } => {
                    self.recur(&mut body, *group, *function, argument, false)
                }
                _ => self.node(&mut body, &terms[0]),
            };
            rows.push((body, vec![target]));
        }
        let targets = (!rows.is_empty()).then(|| self.collect("united", demand, 1, rows));
        let edges = self.with_skolem_term(number, demand, &members);
        let epsilons = targets.map(|targets| self.with_skolem_term(number, demand, &targets));
        if let Some(graph) = self.graph(owner) {
            graph.members.add(&members.origins[1]);
            graph.edges.push(edges);
            graph.epsilons.extend(epsilons);
        }
    }

    /// The branches that unite the value of a recursive call into the set, and the others.
    fn split_united(&self, branches: &[Branch]) -> (Vec<calculus::Rule>, Vec<Branch>) {
        let (mut united, mut own) = (Vec::new(), Vec::new());
        for branch in branches {
            match branch.as_union().filter(|(_, set)| self.calculus.recurs(&set.measure)) {
                Some((guard, set)) => united.push(calculus::Rule { guard, terms: vec![set] }),
                None => own.push(branch.clone()),
            }
        }
        (united, own)
    }

    /// The nodes of a set that is built around recursive calls.
    pub(super) fn open_set(&mut self, demand: &Demand, set: &Term, branches: &[Branch]) -> Derived {
        let Some(owner) = self.owner(set).filter(|_| !self.split_united(branches).0.is_empty()) else {
            return self.flat_site(demand, set);
        };
        let (number, relation) = self.skolem_for_each(demand);
        self.fill(owner, number, demand, branches);
        self.show(owner, relation);
        Derived { relation, origins: vec![Origins::site(self.groups[owner].graph.site)] }
    }

    /// The node of a recursive call.
    pub(super) fn recur(
        &mut self,
        body: &mut Body,
        name: Var,
        function: usize,
        argument: &Term,
        visible: bool,
    ) -> Value {
        let place = self.groups.iter().rposition(|group| group.name == name).expect("a call stands inside its group");
        let Group { owner, ref skolems, .. } = self.groups[place];
        let (number, [node]) = (skolems[function], self.fresh());
        let argument = self.node(body, argument);
        let outer = self.open[&name].parameters.row([]);
        let arguments = [&outer[..], &[argument]].concat();
        let magic = self.demand_on(body, &vars_in(&arguments)).literal();
        if self.groups[place + 1..].iter().all(|inner| inner.calls.is_none())
            && let Some(calls) = &mut self.groups[place].calls
        {
            calls
                .push(Rule { head: [outer, vec![Value::tag(function), argument]].concat(), body: vec![magic.clone()] });
        }
        let skolem_terms = skolem(number, arguments, node);
        if visible && let Some(graph) = self.graph(owner) {
            graph.visible.push(Rule { head: vec![node], body: vec![magic, skolem_terms.clone()] });
        }
        self.add(body, skolem_terms, &[Origins::site(self.groups[owner].graph.site)]);
        node
    }

    fn close_graph(&mut self, graph: Graph, roots: RelationId) {
        let mut edges = self.relations.rules("edges", 3, graph.edges);
        if !graph.epsilons.is_empty() {
            let epsilons = self.relations.rules("epsilon", 2, graph.epsilons);
            let visible = self.relations.rules("visible", 1, graph.visible);
            let [node, part, next, label, member] = self.fresh();
            let round = self.relations.open_loop();
            let unites = self.relations.variable("unites", round, 2);
            let further = vec![Predicate::In(unites).of([node, part]), Predicate::In(epsilons).of([part, next])];
            let rules = vec![
                Rule { head: vec![node, node], body: vec![Predicate::In(visible).of([node])] },
                Rule { head: vec![node, next], body: further },
            ];
            let unites = self.relations.close_loop(round, vec![(unites, rules)])[0];
            let body = vec![Predicate::In(unites).of([node, part]), Predicate::In(edges).of([part, label, member])];
            edges = self.relations.rule("edges", vec![node, label, member], body);
        }
        self.sites[graph.site] = Site { edges, members: graph.members, shape: Shape::Cyclic { roots } };
    }
}
