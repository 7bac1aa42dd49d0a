//! A program's relations as operators.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hyperset_translate::Program;
use hyperset_translate::rules::{
    Aggregation, Definition, Literal, LoopId, Predicate, RelationId, Rule, Selection, Top,
};

use super::builder::Builder;
use super::{Id, Mode, Operator, Plan, ROOT, ScopeId};

pub(crate) struct Relations<'p, M> {
    pub program: &'p Program,
    pub builder: Builder<M>,
    pub(super) loops: Vec<BTreeSet<LoopId>>,
    uses: Vec<usize>,
    scopes: HashMap<LoopId, ScopeId>,
    /// Each relation's rows, and whether they are known to be distinct.
    rows: HashMap<RelationId, (Id, bool)>,
    fixpoints: HashMap<RelationId, Id>,
}

pub(super) fn plan<M: Mode>(program: &Program, mode: M) -> Plan {
    let (builder, (scopes, rows, fixpoints)) = (Builder::new(mode), Default::default());
    let mut relations =
        Relations { program, builder, loops: program.loops(), uses: program.uses(), scopes, rows, fixpoints };
    let result = if M::IS_LIVE { relations.set(program.result) } else { relations.bag(program.result) };
    for &(skolem, arguments) in program.skolem_terms.iter().filter(|term| program[term.1].arity > 0) {
        let input = relations.set(arguments);
        relations.on_behalf(arguments, |this| this.builder.add(Operator::Check { input, skolem }, 0));
    }
    Plan { result, ..relations.builder.plan.of(program) }
}

impl<M: Mode> Relations<'_, M> {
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
        self.is_constant(id) && !self.program[id].repeats
    }

    fn is_constant(&self, id: RelationId) -> bool {
        !M::IS_LIVE && self.loops[id.0].is_empty()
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
        let is_constant = self.is_constant(id);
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
            Definition::Aggregation { aggregation, groups, input } => {
                let takes_duplicates =
                    is_constant && !aggregation.counts_rows() && !matches!(aggregation, Aggregation::Only(_));
                let (keys, input) =
                    (self.set(groups), if takes_duplicates { self.bag(input) } else { self.set(input) });
                M::aggregation(&mut self.builder, keys, input, aggregation)
            }
            Definition::Classes { roots, edges } => {
                let (roots, edges) = (self.bag(roots), self.bag_if_constant(edges));
                M::classes(&mut self.builder, roots, edges)
            }
            Definition::Select(ref selection, input) => {
                let (input, arity) = (self.bag(input), program[id].arity);
                let rows = self.builder.add(Operator::Select(selection.clone(), input), arity);
                let computes = !matches!(selection, Selection::Top(Top { member: Some(_), .. }));
                if computes && !is_constant { self.builder.add(Operator::Computed(rows), arity) } else { rows }
            }
            Definition::Components(edges) => {
                let edges = self.bag_if_constant(edges);
                M::components(&mut self.builder, edges)
            }
        };
        (rows, true)
    }

    /// The rows of some rules for a relation, and whether they are distinct.
    pub(super) fn rules(&mut self, id: RelationId, rules: &[Rule]) -> (Id, bool) {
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
                        && !self.program.skolem_terms.iter().any(|term| term.1 == *relation);
                    let rows = if may_pass { self.bag(*relation) } else { self.set(*relation) };
                    is_set &= !may_pass || self.rows[relation].1;
                    (self.builder.read(rows, arguments), rest)
                }
                Some((edge @ Literal { predicate: Predicate::Edge, arguments }, rest))
                    if arguments[0].var().is_some() =>
                {
                    (M::scan(&mut self.builder, super::rule::array(edge)), rest)
                }
                _ => (self.builder.unit(), &rule.body[..]),
            };
            let flow = self.follow(start, rule, rest);
            parts.push(self.builder.emit(flow, &rule.head));
        }
        (self.builder.concat(parts, self.program[id].arity), is_set)
    }

    /// Plans what some literals read, so that each relation's operators stand together.
    pub(super) fn plan_inputs(&mut self, literals: &[Literal]) {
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
            self.on_behalf(variable, |this| (variables.len() == 1).then(|| M::search(this, variable)).flatten())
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
}
