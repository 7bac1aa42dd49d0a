//! Loops: `recursion`, and the repetitions of paths.

use super::context::Context;
use super::goals::MAX_COPIES;
use super::origins::Origins;
use super::{Demand, Derived, Knowledge, Lowering, Open};
use crate::calculus::{Goal, Part, Path, Term, Vars};
use crate::rules::{Definition, LoopId, Predicate, RelationId, Rule};
use crate::value::{Value, Var, values};

/// The most rules that the choices of a path are multiplied out to.
const MAX_WALKS: usize = 8;

/// A context, and the node that a walk has come to in it.
type Walk = (Context, Value);

/// The loop of a path. Its relation has a state for each repetition, if these nest.
struct Automaton<'d> {
    demand: &'d Demand,
    relation: RelationId,
    origins: Origins,
    states: Option<usize>,
    rules: Vec<Rule>,
}

impl Automaton<'_> {
    fn row(&self, state: Option<Value>, node: Value) -> Vec<Value> {
        self.demand.row(state.into_iter().chain([node]))
    }
}

impl Lowering<'_> {
    pub(super) fn open_loop(&mut self) -> LoopId {
        LoopId(self.next_number())
    }

    pub(super) fn variable(&mut self, role: &'static str, round: LoopId, arity: usize) -> RelationId {
        self.push(
            role,
            arity,
            Definition::Recursive(round, Vec::new()),
            Knowledge { loops: [round].into(), implies: Vec::new() },
        )
    }

    /// Gives the variables of a loop their rules, and returns their fixpoints.
    pub(super) fn close_loop(&mut self, round: LoopId, variables: Vec<(RelationId, Vec<Rule>)>) -> Vec<RelationId> {
        let mut loops = std::collections::BTreeSet::new();
        for (variable, rules) in &variables {
            let mut rules = rules.clone();
            rules
                .iter_mut()
                .for_each(|rule| rule.body.sort_by_key(|literal| literal.predicate != Predicate::In(*variable)));
            let definition = Definition::Recursive(round, self.tidy(rules));
            loops.extend(self.loops_of(&definition).into_iter().filter(|&other| other != round));
            self.relations[variable.0].definition = definition;
        }
        let fixpoint = |(variable, _): (RelationId, _)| {
            let knowledge = Knowledge { loops: loops.clone(), implies: self.knowledge[variable.0].implies.clone() };
            self.push("final", self.relations[variable.0].arity, Definition::Fixpoint(variable), knowledge)
        };
        variables.into_iter().map(fixpoint).collect()
    }

    pub(super) fn fixpoint(&mut self, demand: &Demand, variable: Var, parts: &[Part]) -> Vec<Derived> {
        let domains: Vec<_> = parts.iter().map(|part| self.domain(demand, part)).collect();
        let round = self.open_loop();
        let mut current = Vec::new();
        for (context, columns, _) in &domains {
            let relation = self.variable("rec", round, demand.vars.len() + columns.len());
            self.knowledge[relation.0].implies =
                self.implications(&demand.row(values(columns)), &context.parts.concat());
            current
                .push(Derived { relation, origins: columns.iter().map(|&var| context.origins(var.into())).collect() });
        }
        let open =
            Open { parameters: demand.vars.clone(), round: Some(round), parts: current.clone(), instance: round.0 };
        let shadowed = self.open.insert(variable, open);
        let mut variables = Vec::new();
        for ((context, columns, condition), part) in domains.into_iter().zip(&current) {
            let keep = demand.vars.iter().chain(&columns).copied().collect();
            let contexts = self.solve(context, condition, &keep, true);
            let rules: Vec<_> =
                contexts.into_iter().map(|context| self.rule(context, demand.row(values(&columns)))).collect();
            variables.push((part.relation, rules));
        }
        match shadowed {
            Some(outer) => self.open.insert(variable, outer),
            None => self.open.remove(&variable),
        };
        if !self.is_monotone(round, &variables) {
            for (relation, rules) in &mut variables {
                let row: Vec<Value> =
                    (0..self.relations[relation.0].arity as u32).map(|column| Var(column).into()).collect();
                rules.push(Rule { body: vec![Predicate::In(*relation).of(row.clone())], head: row });
            }
        }
        let fixpoints = self.close_loop(round, variables);
        fixpoints.into_iter().zip(current).map(|(relation, part)| Derived { relation, ..part }).collect()
    }

    /// The candidates of a part, its columns, and its condition over those.
    ///
    /// Where rows are made of several stored nodes, representatives stand for them: the loop then holds each row once
    /// and joins on its own columns.
    fn domain(&mut self, demand: &Demand, part: &Part) -> (Context, Vec<Var>, Vec<Goal>) {
        let mut context = Context::new(demand);
        context.copies = MAX_COPIES;
        let keep: Vars = demand.vars.iter().chain(&part.columns).copied().collect();
        let mut context = self.solve(context, part.domain.goals.clone(), &keep, true).pop().unwrap_or_else(|| {
            // A limit was passed, and the rules will not be used.
            let origins = vec![Origins::default(); keep.len()];
            Context::new(&Demand { relation: demand.relation, vars: keep.iter().copied().collect(), origins })
        });
        let is_stored = |origins: Origins| origins.needs_class() && origins.sites.is_empty();
        let stored: Vec<Var> =
            part.columns.iter().copied().filter(|&var| is_stored(context.origins(var.into()))).collect();
        let mut replaced = Vec::new();
        for &var in stored.iter().filter(|_| stored.len() > 1) {
            let scheme = self.scheme(&context.origins(var.into()));
            replaced.push((var, self.key(&mut context, var.into(), scheme)[0]));
        }
        let mut renaming = self.calculus.renaming(replaced);
        let columns: Vec<Var> = part.columns.iter().filter_map(|&var| renaming.value(var.into()).var()).collect();
        let condition = renaming.conjunction(&part.condition).goals;
        (context.later, context.now) = (demand.vars.iter().chain(&columns).copied().collect(), Vars::new());
        (0..context.parts.len()).for_each(|index| self.seal(&mut context, index));
        context.copies = 1;
        (context, columns, condition)
    }

    /// Whether more rows in the variables can only give more. Otherwise each round must keep the rows of the last.
    fn is_monotone(&self, round: LoopId, variables: &[(RelationId, Vec<Rule>)]) -> bool {
        let changes = |relation: &RelationId| self.knowledge[relation.0].loops.contains(&round);
        let mut waiting: Vec<Definition> =
            variables.iter().map(|(_, rules)| Definition::Rules(rules.clone())).collect();
        let mut seen = foldhash::HashSet::default();
        while let Some(definition) = waiting.pop() {
            let mut literals = definition.rules().iter().flat_map(|rule| &rule.body);
            if !matches!(definition, Definition::Rules(_) | Definition::Recursive(..))
                || literals.any(|literal| matches!(literal.predicate, Predicate::NotIn(relation) if changes(&relation)))
            {
                return false;
            }
            let inputs = definition.inputs().into_iter().filter(|input| changes(input) && seen.insert(*input));
            waiting.extend(inputs.map(|input| self.relations[input.0].definition.clone()));
        }
        true
    }

    pub(super) fn reach(&mut self, demand: &Demand, seeds: &Term, steps: &Path) -> Derived {
        let mut context = Context::new(demand);
        let [label, node] = self.fresh();
        let asked = self.demand(&mut context, &seeds.measure);
        let members = self.members(seeds, &asked);
        self.read(&mut context, &asked, &members, &[label, node], false);

        let round = self.open_loop();
        let states = steps.repeats().then_some(0);
        let relation = self.variable("reach", round, demand.vars.len() + usize::from(states.is_some()) + 1);
        self.knowledge[relation.0].implies = self.implications(&demand.row([]), &[demand.literal()]);
        let origins = self.closure(&members.origins[1]);
        let mut automaton = Automaton { demand, relation, origins, states, rules: Vec::new() };
        self.repeat(&mut automaton, vec![(context, node)], steps);
        let Automaton { rules, origins, .. } = automaton;
        let mut relation = self.close_loop(round, vec![(relation, rules)])[0];
        if states.is_some() {
            let first_state = Predicate::In(relation).of(demand.row([Value::tag(0), node]));
            relation = self.define_rule("reached", demand.row([node]), vec![first_state]);
        }
        Derived { relation, origins: vec![origins] }
    }

    /// Adds a state that holds the ends of `walks`, and returns a walk that starts there.
    fn enter_state(&mut self, automaton: &mut Automaton, walks: Vec<Walk>) -> (Option<Value>, Walk) {
        let state = automaton.states.map(Value::tag);
        automaton.states = automaton.states.map(|count| count + 1);
        self.lead_to(automaton, walks, state);
        let [node] = self.fresh();
        let mut context = Context::new(automaton.demand);
        context.parts = vec![vec![Predicate::In(automaton.relation).of(automaton.row(state, node))]];
        context.declare(node, &automaton.origins, &Vars::new());
        (state, (context, node))
    }

    fn lead_to(&mut self, automaton: &mut Automaton, walks: Vec<Walk>, state: Option<Value>) {
        for (context, end) in walks {
            automaton.rules.push(self.rule(context, automaton.row(state, end)));
        }
    }

    /// Closes the ends of `walks` under `steps`, and returns the walks that have taken them once or more.
    fn repeat(&mut self, automaton: &mut Automaton, walks: Vec<Walk>, steps: &Path) -> Vec<Walk> {
        let (state, start) = self.enter_state(automaton, walks);
        let rounds = self.walk(automaton, vec![start], steps);
        self.lead_to(automaton, rounds.clone(), state);
        rounds
    }

    fn walk(&mut self, automaton: &mut Automaton, mut walks: Vec<Walk>, path: &Path) -> Vec<Walk> {
        if walks.len() > MAX_WALKS {
            let rows = walks.into_iter().map(|(context, node)| (context, vec![node])).collect();
            let places = self.collect("places", automaton.demand, 1, rows);
            let mut context = Context::new(automaton.demand);
            let node = self.look_up(&mut context, automaton.demand, &places)[0];
            walks = vec![(context, node)];
        }
        match path {
            Path::Edge(label) => walks.into_iter().flat_map(|walk| self.walk_edge(walk, *label)).collect(),
            Path::Sequence(paths) => paths.iter().fold(walks, |walks, path| self.walk(automaton, walks, path)),
            Path::Choice(paths) => paths.iter().flat_map(|path| self.walk(automaton, walks.clone(), path)).collect(),
            Path::Repeat(steps) => self.repeat(automaton, walks, steps),
        }
    }

    fn walk_edge(&mut self, (context, node): Walk, label: Option<Value>) -> Vec<Walk> {
        let sources = self.edge_sources(&context.origins(node), label);
        let follow = |(predicate, origins): (Predicate, Origins)| {
            let mut context = context.clone();
            let [any, member] = self.fresh();
            let label = label.unwrap_or(any);
            self.add(
                &mut context,
                predicate.of([node, label, member]),
                &[(label, &Origins::leaf()), (member, &origins)],
            );
            (context, member)
        };
        sources.into_iter().map(follow).collect()
    }
}
