//! The plan of a stateful operator: a program's relations as stages, each after those that it reads.
//!
//! Three rewrites come first. Bisimulation of built sets gets its nodes and edges from a recursion, double negation in
//! a recursion becomes counting (`universals`), and a rule that a change could not work its way through is cut
//! (`cuts`).

mod cuts;
mod print;
mod universals;

use std::collections::BTreeSet;
use std::sync::Arc;

use hyperset_translate::rules::{
    Aggregation, Definition, Literal, LoopId, Predicate, Relation, RelationId, Rule, Selection, Test,
};
use hyperset_translate::{Program, Value, Var};

use crate::algorithms::WeightedRule;

#[derive(Clone, Debug)]
pub(crate) struct CircuitPlan {
    /// After the rewrites. The stages read each recursion's variables in the place of their fixpoints.
    pub program: Program,
    pub stages: Vec<Stage>,
    /// The relations that the rewrites have made or changed.
    rewritten: BTreeSet<RelationId>,
    /// A budget for every repair, in the place of its own.
    pub cap: Option<u32>,
    /// If it is right only while no stored set is a list: the plan that is right in any case.
    pub fallback: Option<Arc<CircuitPlan>>,
}

/// Some relations, and how they are kept.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    pub relations: Vec<RelationId>,
    pub method: Method,
}

#[derive(Clone, Debug)]
pub(crate) enum Method {
    /// By delta joins, with a count of each row's derivations.
    Rules {
        rules: Vec<Rule>,
        are_duplicate_free: bool,
    },
    Recursion(Vec<WeightedRule>),
    Aggregate {
        aggregation: Aggregation,
        groups: RelationId,
        input: RelationId,
    },
    Components(RelationId),
    Select(Selection, RelationId),
    /// Of some nodes, none of them a leaf, with all their edges.
    Classes {
        nodes: RelationId,
        edges: RelationId,
    },
}

/// A program while it is rewritten.
struct Draft {
    program: Program,
    rewritten: BTreeSet<RelationId>,
    /// The rules whose derivations count against their heads, each by its relation and its place.
    against: BTreeSet<(RelationId, usize)>,
}

fn literal(predicate: Predicate, arguments: &[Value]) -> Literal {
    Literal { predicate, arguments: arguments.into() }
}

fn variables(count: usize) -> Vec<Value> {
    (0..count as u32).map(|number| Var(number).into()).collect()
}

impl Draft {
    /// Adds a relation that serves the same text as another.
    fn add(&mut self, role: &'static str, like: RelationId, arity: usize, definition: Definition) -> RelationId {
        let Relation { estimate, span, .. } = self.program[like];
        self.program.relations.push(Relation { role, arity, key: arity, definition, estimate, repeats: true, span });
        self.rewritten.insert(RelationId(self.program.relations.len() - 1));
        RelationId(self.program.relations.len() - 1)
    }

    /// The rules of a relation, to be changed.
    fn rules_mut(&mut self, id: RelationId) -> Option<&mut Vec<Rule>> {
        self.rewritten.insert(id);
        match &mut self.program.relations[id.0].definition {
            Definition::Rules(rules) | Definition::Recursive(_, rules) => Some(rules),
            _ => None,
        }
    }

    fn ids(&self) -> impl Iterator<Item = RelationId> + use<> {
        (0..self.program.relations.len()).map(RelationId)
    }

    /// Gives each bisimulation just the nodes that its roots reach, and all their edges, stored or built.
    fn spell_out_classes(&mut self) {
        for id in self.ids() {
            let Definition::Classes { roots, edges: built } = self.program[id].definition else { continue };
            let own_loop =
                |it: &Relation| if let Definition::Recursive(own, _) = it.definition { own.0 + 1 } else { 0 };
            let round = LoopId(self.program.relations.iter().map(own_loop).max().unwrap_or(0));
            let [nodes, edges] =
                [1, 3].map(|arity| self.add("reached", id, arity, Definition::Recursive(round, Vec::new())));
            let edge = variables(3);
            let (set, member) = (&edge[..1], &edge[2..]);
            let inner = |from: Literal| Rule {
                head: member.into(),
                body: vec![from, literal(Predicate::Test(Test::Leaf, false), member)],
            };
            let of_node = |source| Rule {
                head: edge.clone(),
                body: vec![literal(Predicate::In(nodes), set), literal(source, &edge)],
            };
            let starts = [literal(Predicate::In(roots), member), literal(Predicate::In(edges), &edge)];
            self.rules_mut(nodes).into_iter().for_each(|rules| rules.extend(starts.clone().map(inner)));
            self.rules_mut(edges)
                .into_iter()
                .for_each(|rules| rules.extend([Predicate::Edge, Predicate::In(built)].map(of_node)));
            let [roots, edges] =
                [nodes, edges].map(|it| self.add("reached", id, self.program[it].arity, Definition::Fixpoint(it)));
            self.program.relations[id.0].definition = Definition::Classes { roots, edges };
        }
    }

    /// The relation whose table has the rows of one.
    fn table(&self, id: RelationId) -> RelationId {
        if let Definition::Fixpoint(variable) = self.program[id].definition { variable } else { id }
    }

    fn on_tables(&self, rule: &Rule) -> Rule {
        let mut rule = rule.clone();
        for literal in &mut rule.body {
            if let Predicate::In(read) | Predicate::NotIn(read) | Predicate::KeyIn(read) = &mut literal.predicate {
                *read = self.table(*read);
            }
        }
        rule
    }

    fn stage(&self, id: RelationId, loops: &[BTreeSet<LoopId>]) -> Option<Stage> {
        let (program, table) = (&self.program, |id: RelationId| self.table(id));
        if !loops[id.0].is_empty() {
            let relations: Vec<_> = self.ids().filter(|other| loops[other.0] == loops[id.0]).collect();
            let rules = relations.iter().flat_map(|&head| {
                program[head].definition.rules().iter().enumerate().map(move |(place, rule)| {
                    let weight = if self.against.contains(&(head, place)) { -1 } else { 1 };
                    WeightedRule { head, rule: self.on_tables(rule), weight }
                })
            });
            return Some(Stage { method: Method::Recursion(rules.collect()), relations });
        }
        let method = match program[id].definition {
            Definition::Rules(ref rules) => Method::Rules {
                rules: rules.iter().map(|rule| self.on_tables(rule)).collect(),
                are_duplicate_free: program.are_duplicate_free(rules),
            },
            Definition::Aggregation { aggregation, groups, input } => {
                Method::Aggregate { aggregation, groups: table(groups), input: table(input) }
            }
            Definition::Select(ref selection, input) => Method::Select(selection.clone(), table(input)),
            Definition::Components(arcs) => Method::Components(table(arcs)),
            Definition::Classes { roots, edges } => Method::Classes { nodes: table(roots), edges: table(edges) },
            Definition::Recursive(..) | Definition::Fixpoint(_) => return None,
        };
        Some(Stage { relations: vec![id], method })
    }

    /// Adds the stage of a relation, after those that it needs.
    fn schedule(&self, id: RelationId, loops: &[BTreeSet<LoopId>], seen: &mut [bool], stages: &mut Vec<Stage>) {
        let id = self.table(id);
        if let Some(stage) = (!seen[id.0]).then(|| self.stage(id, loops)).flatten() {
            stage.relations.iter().for_each(|own| seen[own.0] = true);
            for input in stage.relations.iter().flat_map(|&own| self.program[own].definition.inputs()) {
                self.schedule(input, loops, seen, stages);
            }
            stages.push(stage);
        }
    }
}

impl CircuitPlan {
    /// There is none if the program has loops that nest, or one that is not plainly monotone.
    pub fn new(program: &Program, cap: Option<u32>) -> Option<CircuitPlan> {
        let mut draft = Draft { program: program.clone(), rewritten: BTreeSet::new(), against: BTreeSet::new() };
        draft.spell_out_classes();
        draft.count_universals()?;
        draft.cut_rules();
        let (loops, mut stages) = (draft.program.loops(), Vec::new());
        let mut seen = vec![false; loops.len()];
        for id in [draft.program.result].into_iter().chain(draft.program.skolem_terms.iter().map(|term| term.1)) {
            draft.schedule(id, &loops, &mut seen, &mut stages);
        }
        draft.program.result = draft.table(draft.program.result);
        let checked = draft.program.skolem_terms.iter().filter(|term| draft.program[term.1].arity > 0);
        draft.program.skolem_terms = checked.map(|&(skolem, arguments)| (skolem, draft.table(arguments))).collect();
        Some(CircuitPlan { program: draft.program, stages, rewritten: draft.rewritten, cap, fallback: None })
    }
}
