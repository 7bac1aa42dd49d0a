//! A program's relations as operators.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hyperset_model::{Kind, Node};
use hyperset_translate::Program;
use hyperset_translate::rules::{Definition, Fold, Literal, LoopId, Predicate, RelationId, Rule, Selection, Top};

use super::builder::Builder;
use super::{Id, Mode, Operator, Plan, ROOT, ScopeId};

pub(super) struct Relations<'p> {
    pub program: &'p Program,
    pub builder: Builder,
    loops: Vec<BTreeSet<LoopId>>,
    uses: Vec<usize>,
    scopes: HashMap<LoopId, ScopeId>,
    /// Each relation's rows, and whether they are known to be distinct.
    rows: HashMap<RelationId, (Id, bool)>,
    fixpoints: HashMap<RelationId, Id>,
}

pub(super) fn plan(program: &Program, mode: Mode) -> Plan {
    let (scopes, rows, fixpoints) = Default::default();
    let mut relations = Relations {
        program,
        builder: Builder::new(mode),
        loops: program.loops(),
        uses: program.uses(),
        scopes,
        rows,
        fixpoints,
    };
    let result = if mode == Mode::Bulk { relations.bag(program.result) } else { relations.set(program.result) };
    for &(mint, arguments) in program.minted.iter().filter(|minted| program[minted.1].arity > 0) {
        let input = relations.set(arguments);
        relations.on_behalf(arguments, |this| this.builder.add(Operator::Check { input, mint }, 0));
    }
    let label = |word| match Node(word).kind() {
        Kind::Atom(label) => Some(label),
        _ => None,
    };
    Plan {
        result,
        peak_rows: program.peak_rows as usize,
        seeds: program.seeds.clone(),
        constants: program.constants().filter_map(label).collect(),
        ..relations.builder.plan
    }
}

impl Relations<'_> {
    /// The rows of a relation, some perhaps more than once.
    pub fn bag(&mut self, id: RelationId) -> Id {
        if !self.rows.contains_key(&id) {
            let rows = self.on_behalf(id, |this| this.define(id));
            self.note(id, rows);
        }
        self.rows[&id].0
    }

    pub fn set(&mut self, id: RelationId) -> Id {
        let rows = self.bag(id);
        if !self.rows[&id].1 {
            let distinct = self.on_behalf(id, |this| this.builder.distinct(rows));
            self.builder.plan.operators[rows].estimate = None;
            self.note(id, (distinct, true));
        }
        self.rows[&id].0
    }

    fn note(&mut self, id: RelationId, rows: (Id, bool)) {
        self.rows.insert(id, rows);
        self.builder.plan.operators[rows.0].estimate.get_or_insert(self.program[id].estimate);
    }

    /// The rows for a reader that takes no harm from duplicates, where those cost less to keep than to remove.
    pub fn bag_if_constant(&mut self, id: RelationId) -> Id {
        let rows = self.bag(id);
        if self.builder.are_constant(&[rows]) { rows } else { self.set(id) }
    }

    /// Whether a relation's duplicates are expected to cost less than removing them would.
    pub fn has_few_duplicates(&self, id: RelationId) -> bool {
        self.builder.mode == Mode::Bulk && self.loops[id.0].is_empty() && !self.program[id].repeats
    }

    fn on_behalf<T>(&mut self, id: RelationId, work: impl FnOnce(&mut Self) -> T) -> T {
        let place = self.program.place(self.program[id].span).or_else(|| self.builder.purpose.1.clone());
        let outer = std::mem::replace(&mut self.builder.purpose, (self.program.name(id), place));
        let result = work(self);
        self.builder.purpose = outer;
        result
    }

    fn define(&mut self, id: RelationId) -> (Id, bool) {
        let program = self.program;
        let is_constant = self.builder.mode == Mode::Bulk && self.loops[id.0].is_empty();
        let rows = match program[id].definition {
            Definition::Rules(ref rules) => return self.rules(id, rules),
            Definition::Recursive(round, _) => {
                self.builder.add(Operator::Variable(self.scopes[&round], id.0), program[id].arity)
            }
            Definition::Fixpoint(variable) => {
                if !self.fixpoints.contains_key(&variable) {
                    self.iterate(variable);
                }
                self.fixpoints[&variable]
            }
            Definition::Fold { fold, groups, input } => {
                let takes_duplicates = is_constant && !fold.counts_rows() && !matches!(fold, Fold::Only(_));
                let (keys, input) =
                    (self.set(groups), if takes_duplicates { self.bag(input) } else { self.set(input) });
                self.builder.fold(keys, input, fold)
            }
            Definition::Classes { roots, edges } if is_constant => {
                let (roots, edges) = (self.bag(roots), self.bag(edges));
                self.builder.add(Operator::Refine { roots, edges }, 2)
            }
            Definition::Classes { roots, edges } => {
                let (roots, edges) = (self.bag(roots), self.set(edges));
                self.builder.refine(roots, Some(edges))
            }
            Definition::Select(ref selection, input) => {
                let (input, arity) = (self.bag(input), program[id].arity);
                let rows = self.builder.add(Operator::Select(selection.clone(), input), arity);
                let computes = !matches!(selection, Selection::Top(Top { member: Some(_), .. }));
                if computes && !is_constant { self.builder.add(Operator::Computed(rows), arity) } else { rows }
            }
            Definition::Components(edges) => {
                let edges = self.bag_if_constant(edges);
                if is_constant {
                    self.builder.add(Operator::Components(edges), 2)
                } else {
                    self.builder.components(edges)
                }
            }
        };
        (rows, true)
    }

    /// The rows of some rules for a relation, and whether they are distinct.
    fn rules(&mut self, id: RelationId, rules: &[Rule]) -> (Id, bool) {
        let mut is_set = self.program.are_duplicate_free(rules);
        let mut parts = Vec::new();
        for rule in rules {
            self.plan_inputs(&rule.body);
            let (start, rest) = match rule.body.split_first() {
                Some((Literal { predicate: Predicate::In(relation), arguments }, rest)) => {
                    // Duplicates may pass where nothing multiplies them, and they would have to go again anyway.
                    let may_pass = (self.program.only_filters(rule)
                        && (!is_set || self.uses[relation.0] == 1)
                        && (self.program[id].repeats || !self.program[*relation].repeats)
                        || !is_set && self.has_few_duplicates(*relation))
                        && !self.program.minted.iter().any(|minted| minted.1 == *relation);
                    let rows = if may_pass { self.bag(*relation) } else { self.set(*relation) };
                    is_set &= !may_pass || self.rows[relation].1;
                    (self.builder.read(rows, arguments), rest)
                }
                Some((edge @ Literal { predicate: Predicate::Edge, arguments }, rest))
                    if arguments[0].var().is_some() =>
                {
                    (self.builder.scan(super::rule::array(edge)), rest)
                }
                _ => (self.builder.unit(), &rule.body[..]),
            };
            let flow = self.follow(start, rule, rest);
            parts.push(self.builder.emit(flow, &rule.head));
        }
        (self.builder.concat(parts, self.program[id].arity), is_set)
    }

    /// Plans what some literals read, so that each relation's operators stand together.
    fn plan_inputs(&mut self, literals: &[Literal]) {
        literals.iter().filter_map(|literal| literal.predicate.relation()).for_each(|input| _ = self.bag(input));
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

    /// A recursion as one search, if nothing else changes and a rule reads it only to start from: reachability, paths
    /// and transitive closure have that shape.
    fn search(&mut self, variable: RelationId) -> Option<Id> {
        let changes =
            |literal: &Literal| literal.predicate.relation().is_some_and(|read| !self.loops[read.0].is_empty());
        let rules = self.program[variable].definition.rules().iter();
        let (recursions, bases): (Vec<_>, Vec<_>) = rules.cloned().partition(|rule| rule.body.iter().any(changes));
        let is_linear =
            |rule: &Rule| rule.body[0].predicate == Predicate::In(variable) && !rule.body[1..].iter().any(changes);
        // Nodes that are minted in each round are checked for collisions, which a search does not do.
        if self.builder.mode != Mode::Bulk
            || !recursions.iter().all(is_linear)
            || self.program.minted.iter().any(|minted| !self.loops[minted.1.0].is_disjoint(&self.loops[variable.0]))
        {
            return None;
        }
        let arity = self.program[variable].arity;
        let seeds = self.rules(variable, &bases).0;
        let carried = (0..arity)
            .filter(|&column| recursions.iter().all(|rule| rule.head[column] == rule.body[0].arguments[column]))
            .collect();
        let step = |rule: &Rule| {
            self.plan_inputs(&rule.body[1..]);
            self.follow(self.builder.read(seeds, &rule.body[0].arguments), rule, &rule.body[1..])
                .into_pipeline(&rule.head)
        };
        let steps = recursions.iter().map(step).collect();
        Some(self.builder.add(Operator::Search { seeds, steps, carried }, arity))
    }
}
