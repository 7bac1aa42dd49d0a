//! A program's relations as operators.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hyperset_model::{Graph, Kind, Node};
use hyperset_translate::Program;
use hyperset_translate::rules::{Definition, Literal, LoopId, Predicate, RelationId, Rule, Test};

use super::builder::Builder;
use super::flow::{Flow, Vars};
use super::order::{Move, Order, Orderer};
use super::statistics::{LabelCounts, Statistics};
use super::{Apply, Id, Mode, Operator, Pipeline, Plan, ROOT, ScopeId, Step};

/// After this many joins that each forget a variable, duplicates are removed, or they would grow as a power.
const JOINS_PER_DISTINCT: usize = 4;

struct Planner<'p> {
    program: &'p Program,
    builder: Builder,
    orderer: Orderer<'p>,
    loops: Vec<BTreeSet<LoopId>>,
    uses: Vec<usize>,
    scopes: HashMap<LoopId, ScopeId>,
    /// Each relation's rows, and whether they are known to be distinct.
    rows: HashMap<RelationId, (Id, bool)>,
    fixpoints: HashMap<RelationId, Id>,
}

pub(super) fn plan(program: &Program, mode: Mode, graph: &Graph, known: &LabelCounts) -> Plan {
    let statistics =
        if mode == Mode::Bulk { Statistics::guessed(graph) } else { Statistics::counted(graph, program, known) };
    let mut planner = Planner {
        program,
        builder: Builder::new(mode),
        orderer: Orderer { program, mode, statistics, sizes: vec![1000.0; program.relations.len()] },
        loops: program.loops(),
        uses: program.uses(),
        scopes: <_>::default(),
        rows: <_>::default(),
        fixpoints: <_>::default(),
    };
    let result = if mode == Mode::Bulk { planner.bag(program.result) } else { planner.set(program.result) };
    for &(mint, arguments) in program.minted.iter().filter(|minted| program[minted.1].arity > 0) {
        let input = planner.set(arguments);
        planner.builder.purpose = (program.name(arguments), program[arguments].span);
        planner.builder.add(Operator::Check { input, mint }, 0);
    }
    let label = |word| match Node(word).kind() {
        Kind::Atom(label) => Some(label),
        _ => None,
    };
    Plan {
        result,
        seeds: program.seeds.clone(),
        constants: program.constants().filter_map(label).collect(),
        ..planner.builder.plan
    }
}

impl Planner<'_> {
    /// The rows of a relation, some perhaps more than once.
    fn bag(&mut self, id: RelationId) -> Id {
        if !self.rows.contains_key(&id) {
            let rows = self.on_behalf(id, |this| this.define(id));
            self.rows.insert(id, rows);
        }
        self.rows[&id].0
    }

    fn set(&mut self, id: RelationId) -> Id {
        let rows = self.bag(id);
        if !self.rows[&id].1 {
            let distinct = self.on_behalf(id, |this| this.builder.distinct(rows));
            self.rows.insert(id, (distinct, true));
        }
        self.rows[&id].0
    }

    fn on_behalf<T>(&mut self, id: RelationId, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.builder.purpose, (self.program.name(id), self.program[id].span));
        let result = work(self);
        self.builder.purpose = outer;
        result
    }

    fn define(&mut self, id: RelationId) -> (Id, bool) {
        let program = self.program;
        match program[id].definition {
            Definition::Rules(ref rules) => self.rules(id, rules),
            Definition::Recursive(round, _) => {
                (self.builder.add(Operator::Variable(self.scopes[&round], id.0), program[id].arity), true)
            }
            Definition::Fixpoint(variable) => {
                if !self.fixpoints.contains_key(&variable) {
                    self.iterate(variable);
                }
                self.orderer.sizes[id.0] = self.orderer.sizes[variable.0] * 10.0;
                (self.fixpoints[&variable], true)
            }
            Definition::Fold { fold, groups, input } => {
                let (keys, input) = (self.set(groups), self.set(input));
                self.orderer.sizes[id.0] = self.orderer.sizes[groups.0];
                (self.builder.fold(keys, input, fold), true)
            }
            Definition::Classes { roots, edges } => {
                let is_constant = self.builder.mode == Mode::Bulk && self.loops[id.0].is_empty();
                let (roots, edges) = (self.bag(roots), if is_constant { self.bag(edges) } else { self.set(edges) });
                let classes = if is_constant {
                    self.builder.add(Operator::Refine { roots, edges }, 2)
                } else {
                    self.builder.refine(roots, Some(edges))
                };
                (classes, true)
            }
        }
    }

    /// The rows of some rules for a relation, and whether they are distinct.
    fn rules(&mut self, id: RelationId, rules: &[Rule]) -> (Id, bool) {
        let mut is_set = self.program.are_duplicate_free(rules);
        let (mut parts, mut size) = (Vec::new(), 0.0);
        for rule in rules {
            let order = self.order(rule, None);
            size += order.rows;
            let start = match order.start.map(|start| &rule.body[start]) {
                Some(Literal { predicate: Predicate::In(relation), arguments }) => {
                    // Duplicates may pass where nothing multiplies them, and they would have to go again anyway.
                    let may_pass = order.moves.iter().all(|next| next.is_function)
                        && (!is_set || self.uses[relation.0] == 1)
                        && !self.program.minted.iter().any(|minted| minted.1 == *relation);
                    let rows = if may_pass { self.bag(*relation) } else { self.set(*relation) };
                    is_set &= !may_pass || self.rows[relation].1;
                    self.builder.read(rows, arguments)
                }
                Some(edge) => self.builder.scan(array(edge)),
                None => self.builder.unit(),
            };
            let flow = self.follow(start, rule, &order, JOINS_PER_DISTINCT);
            parts.push(self.builder.emit(flow, &rule.head));
        }
        self.orderer.sizes[id.0] = size;
        (self.builder.concat(parts, self.program[id].arity), is_set)
    }

    /// Plans what a rule reads, apart from `searched`, and orders it.
    fn order(&mut self, rule: &Rule, searched: Option<RelationId>) -> Order {
        let inputs = rule.body.iter().filter_map(|literal| literal.predicate.relation());
        inputs.filter(|&input| Some(input) != searched).for_each(|input| _ = self.bag(input));
        self.orderer.order(rule, |relation| self.loops[relation.0].len())
    }

    fn follow(&mut self, mut flow: Flow, rule: &Rule, order: &Order, joins_per_distinct: usize) -> Flow {
        let mut forgetful_joins = 0;
        for (index, next) in order.moves.iter().enumerate() {
            let literal = &rule.body[next.literal];
            let later = order.moves[index + 1..].iter().flat_map(|later| rule.body[later.literal].vars());
            let keep: Vars = rule.head.iter().filter_map(|value| value.var()).chain(later).collect();
            if matches!(literal.predicate, Predicate::In(_) | Predicate::Edge)
                && !literal.arguments.iter().all(|&value| flow.knows(value))
            {
                if forgetful_joins == joins_per_distinct {
                    flow = self.builder.restart(
                        flow,
                        &keep.iter().copied().chain(literal.vars()).collect(),
                        Builder::distinct,
                    );
                    forgetful_joins = 0;
                }
                forgetful_joins += usize::from(literal.vars().any(|var| !keep.contains(&var)));
            }
            flow = self.literal(flow, rule, next, &keep);
        }
        flow
    }

    fn literal(&mut self, mut flow: Flow, rule: &Rule, next: &Move, keep: &Vars) -> Flow {
        let literal @ Literal { predicate, arguments } = &rule.body[next.literal];
        match predicate {
            Predicate::In(relation) => {
                let only_tests = arguments.iter().all(|&value| flow.knows(value));
                let rows = if only_tests { self.for_lookup(*relation) } else { self.set(*relation) };
                return self.builder.join(flow, rows, arguments, keep);
            }
            Predicate::NotIn(relation) => {
                let rows = self.for_lookup(*relation);
                return self.builder.antijoin(flow, rows, arguments, keep);
            }
            Predicate::KeyIn(relation) => {
                let keys = self.set(*relation);
                return self.builder.key(flow, keys, arguments, keep);
            }
            Predicate::Nearby(rules, holds) => {
                let (pipelines, arguments) =
                    (rules.iter().map(|rule| self.nearby(rule)).collect(), flow.registers(arguments));
                flow.step(Step::Nearby { pipelines, arguments, holds: *holds });
            }
            Predicate::Edge => {
                let is_stored = |other: &Literal| {
                    matches!(other.predicate, Predicate::Test(Test::Stored, true) | Predicate::Test(Test::Leaf, false))
                        && other.arguments[0] == arguments[0]
                };
                return match rule.body.iter().any(is_stored) {
                    true => self.builder.stored_edge(flow, array(literal), keep),
                    false => self.builder.edge(flow, array(literal), next.backward, keep),
                };
            }
            Predicate::Empty => return self.builder.empty(flow, arguments[0], keep),
            Predicate::Class => return self.builder.class(flow, array(literal), keep),
            Predicate::Test(test, holds) => flow.test(test.clone(), arguments, *holds),
            Predicate::Compute(function) => {
                let last = arguments.len() - 1;
                flow.apply(Apply::Function(*function), &arguments[..last], arguments[last]);
            }
        }
        flow
    }

    /// The pipeline that tries a rule for a given head.
    fn nearby(&mut self, rule: &Rule) -> Pipeline {
        let given = rule.head.iter().filter_map(|value| value.var()).collect();
        let order = self.orderer.order_from(rule, None, given).expect("its edges start from its head");
        self.follow(self.builder.read(0, &rule.head), rule, &order, usize::MAX).into_pipeline(&[])
    }

    /// A table is only asked whether it has a row, so it may have duplicates.
    fn for_lookup(&mut self, id: RelationId) -> Id {
        let rows = self.bag(id);
        if self.builder.are_constant(&[rows]) { rows } else { self.set(id) }
    }

    /// Plans the loop of a variable.
    fn iterate(&mut self, variable: RelationId) {
        let program = self.program;
        let Definition::Recursive(round, _) = program[variable].definition else {
            unreachable!("a fixpoint is of a variable")
        };
        let variables: Vec<_> = program.variables(round).collect();
        if let Some(found) =
            self.on_behalf(variable, |this| (variables.len() == 1).then(|| this.search(variable)).flatten())
        {
            self.fixpoints.insert(variable, found);
            return;
        }
        let parent = self.loops[variable.0].range(..round).next_back().map_or(ROOT, |outer| self.scopes[outer]);
        self.scopes.insert(round, self.builder.open_loop(parent));
        for variable in variables {
            let current = self.bag(variable);
            let fixpoint = self.on_behalf(variable, |this| {
                let found = this.rules(variable, program[variable].definition.rules()).0;
                let next = this.builder.distinct(found);
                this.builder.feed_back(current, next)
            });
            self.fixpoints.insert(variable, fixpoint);
        }
    }

    /// A recursion as one search, if nothing else changes and each rule reads it once at most: reachability, paths
    /// and transitive closure have that shape.
    fn search(&mut self, variable: RelationId) -> Option<Id> {
        let rules = self.program[variable].definition.rules();
        let changing = |rule: &'_ Rule| -> Vec<usize> {
            let changes =
                |literal: &Literal| literal.predicate.relation().is_some_and(|read| !self.loops[read.0].is_empty());
            (0..rule.body.len()).filter(|&place| changes(&rule.body[place])).collect()
        };
        let (mut bases, mut recursions) = (Vec::new(), Vec::new());
        for rule in rules {
            match changing(rule)[..] {
                [] => bases.push(rule.clone()),
                [place] if rule.body[place].predicate == Predicate::In(variable) => {
                    recursions.push((rule, &rule.body[place].arguments))
                }
                _ => return None,
            }
        }
        // Nodes that are minted in each round are checked inside the loop, which a search does not have.
        if self.builder.mode != Mode::Bulk
            || self.program.minted.iter().any(|minted| !self.loops[minted.1.0].is_disjoint(&self.loops[variable.0]))
        {
            return None;
        }
        let arity = self.program[variable].arity;
        let seeds = self.rules(variable, &bases).0;
        let carried = (0..arity)
            .filter(|&column| recursions.iter().all(|(rule, row)| rule.head[column] == row[column]))
            .collect();
        let step = |(rule, row): (&Rule, &Vec<_>)| {
            let order = self.order(rule, Some(variable));
            self.follow(self.builder.read(seeds, row), rule, &order, usize::MAX).into_pipeline(&rule.head)
        };
        let steps = recursions.into_iter().map(step).collect();
        Some(self.builder.add(Operator::Search { seeds, steps, carried }, arity))
    }
}

fn array<const N: usize>(literal: &Literal) -> [hyperset_translate::Value; N] {
    std::array::from_fn(|index| literal.arguments[index])
}
