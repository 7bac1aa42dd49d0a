//! Paths as linear recursion: a row for each state of the automaton and each node that a walk comes to in it.

use hyperset_model::Label;

use super::body::Body;
use super::origins::Origins;
use super::{Derived, Generator};
use crate::calculus::{Goal, GoalKind, Measure, Path, Vars};
use crate::planner::{Access, Pairing};
use crate::rules::{Automaton, Definition, Literal, Predicate, RelationId, Rule, Seed, Transition};
use crate::value::{Value, Var, values};

/// A search from the node `start` in each solution of `seeds`, apart for each value of the `carried` variables.
struct Search<'s> {
    seeds: Vec<Literal>,
    carried: &'s [Var],
    start: Value,
    automaton: Automaton,
    backward: bool,
    /// Those of all nodes on the way.
    origins: &'s Origins,
}

impl Generator<'_> {
    pub(super) fn path(&mut self, body: &mut Body, goal: &Goal, access: Access, later: &Vars, rows: f64) {
        let (GoalKind::Path { from, path, to }, Access::Search { backward, pairing }) = (&goal.kind, access) else {
            unreachable!("the planner searches for each path")
        };
        let from = self.node(body, from);
        let (start, end) = if backward { ((*to).into(), from) } else { (from, (*to).into()) };
        let origins = self.sites.closure(&body.origins(start));
        let automaton = if backward { path.reversed().automaton() } else { path.automaton() };
        let mut carried = Measure::of(path).free;
        match pairing {
            Pairing::EachRow => self.add(body, Predicate::Path(automaton).of([start, end]), &[origins]),
            Pairing::EachSource => {
                carried.extend(start.var());
                let demand = self.demand_on(body, &carried);
                let seeds = self.body_of(&demand).literals;
                let search = Search { seeds, carried: &demand.vars, start, automaton, backward, origins: &origins };
                let relation = self.search(search, rows);
                self.read(body, &demand, &Derived { relation, origins: vec![origins] }, &[end]);
            }
            Pairing::Factored => {
                carried.extend(body.live().intersection(later));
                body.needed = carried.iter().copied().chain(start.var()).collect();
                self.seal(body);
                let (carried, seeds) = (Vec::from_iter(carried), std::mem::take(&mut body.literals));
                let search = Search { seeds, carried: &carried, start, automaton, backward, origins: &origins };
                let found = Predicate::In(self.search(search, rows)).of(values(&carried).into_iter().chain([end]));
                self.add(body, found, &[origins]);
            }
        }
    }

    /// The carried variables, with each node that the search comes to. About so many rows are expected.
    fn search(&mut self, search: Search, rows: f64) -> RelationId {
        let Search { seeds, carried, start, automaton, .. } = &search;
        // A first state that no walk comes back to, or ends in, needs no rows.
        let first = usize::from(!automaton.accepting[0] && automaton.transitions.iter().all(|step| step.to != 0));
        let has_states = automaton.accepting.len() > first + 1;
        let row = |state: usize, node: Value| {
            values(carried).into_iter().chain(has_states.then(|| Value::tag(state))).chain([node]).collect::<Vec<_>>()
        };
        let round = self.relations.open_loop();
        let reached = self.relations.variable("reach", round, row(0, *start).len());
        self.relations.expecting(reached, rows);
        let [node, next] = self.fresh();
        let mut rules = Vec::from_iter((first == 0).then(|| Rule { head: row(0, *start), body: seeds.clone() }));
        for step in &automaton.transitions {
            let (before, node) = if step.from < first {
                (seeds.clone(), *start)
            } else {
                (vec![Predicate::In(reached).of(row(step.from, node))], node)
            };
            let rule =
                |edge: Literal| Rule { head: row(step.to, next), body: before.iter().cloned().chain([edge]).collect() };
            rules.extend(self.edges_between(&search, step, node, next).into_iter().map(rule));
        }
        let reached = self.relations.close_loop(round, vec![(reached, rules)])[0];
        let head: Vec<_> = values(carried).into_iter().chain([node]).collect();
        let accepting = (first..automaton.accepting.len()).filter(|&state| automaton.accepting[state]);
        let rules =
            accepting.map(|state| Rule { head: head.clone(), body: vec![Predicate::In(reached).of(row(state, node))] });
        self.relations.rules("reached", head.len(), rules.collect())
    }

    /// The literals by which a transition leads from one node to the next.
    fn edges_between(&mut self, search: &Search, step: &Transition, node: Value, next: Value) -> Vec<Literal> {
        let label = step.label.unwrap_or_else(|| self.fresh_var().into());
        if search.backward {
            return vec![Predicate::Owner.of([next, label, node])];
        }
        let sources = self.sites.edge_sources(&mut self.relations, search.origins, step.label);
        sources.into_iter().map(|source| source.0.of([node, label, next])).collect()
    }

    /// Binds the end of a path to each member of an edge that it can end with.
    pub(super) fn targets(&mut self, body: &mut Body, goal: &Goal) {
        let GoalKind::Path { path, to, .. } = &goal.kind else { return };
        let ([set], to) = (self.fresh(), Value::from(*to));
        let ends = path.last_edges().into_iter().filter_map(|edge| edge.1);
        let rules =
            ends.map(|label| Rule { head: vec![to], body: vec![Predicate::Edge.of([set, label, to])] }).collect();
        let targets = self.relations.rules("targets", 1, rules);
        self.relations.expecting(targets, self.planner.combinations(&to.var().into_iter().collect()));
        self.add(body, Predicate::In(targets).of([to]), &[Origins::leaf()]);
    }

    /// The strongly connected components of the graph in which a class leads to those that `steps` lead it to.
    pub(super) fn components(&mut self, steps: &Path) -> Derived {
        let mut rules = Vec::new();
        for word in steps.words(usize::MAX).unwrap_or_default() {
            let (nodes, classes) = (self.fresh_row(word.len() + 1), self.fresh::<2>());
            let mut body: Vec<_> = word
                .iter()
                .zip(nodes.windows(2))
                .map(|(&label, ends)| Predicate::Edge.of([ends[0], label, ends[1]]))
                .collect();
            body.extend(
                [nodes[0], nodes[word.len()]]
                    .into_iter()
                    .zip(classes)
                    .map(|pair| Predicate::Class.of([pair.0, pair.1])),
            );
            rules.push(Rule { head: classes.into(), body });
            // Each class on a cycle has a set that such a step ends in.
            if let Some(&Value::Const(last)) = word.last() {
                self.seeds.insert(Seed::Label(Label(last)));
            }
        }
        let edges = self.relations.rules("steps", 2, rules);
        self.relations.expecting(edges, self.planner.edges(steps.last_label()));
        let relation = self.relations.define("component", 2, Definition::Components(edges));
        Derived {
            relation: self.relations.expecting(relation, self.planner.nodes_on_cycles(steps)),
            origins: vec![Origins::leaf(); 2],
        }
    }
}
