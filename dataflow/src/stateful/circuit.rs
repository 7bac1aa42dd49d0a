//! One subscription inside the stateful operator: a table for each relation, and the stages that keep them.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::{Duration, Instant};

use hyperset_translate::rules::{Aggregation, Literal, Predicate, RelationId, Rule};

use super::aggregate::Aggregate;
use super::budget::{Budget, Spent};
use super::join::{Join, Meter, Sources, Stored};
use super::plan::{CircuitPlan, Method};
use super::relevance::Relevance;
use super::table::{Table, Version};
use crate::Profile;
use crate::algorithms::{BuiltClasses, Components, Recursion};
use crate::eval::{Environment, Fault, Selector, selector};
use crate::operators::{Holder, Rows};

pub(crate) struct Circuit {
    tables: Vec<Table>,
    stages: Vec<Stage>,
    relevance: Relevance,
    /// Whether a stage has a fault, which any change that it reads may end.
    has_faults: bool,
    result: RelationId,
    skolem_terms: Vec<(u32, RelationId)>,
    cap: Option<u32>,
    /// Keeps the texts of the labels that its tables have and the data may not.
    holder: Holder,
    pub environment: Rc<Environment>,
    has_started: bool,
}

struct Stage {
    relations: Vec<RelationId>,
    operator: Operator,
    environment: Rc<Environment>,
    computes_labels: bool,
    /// About the work that computing it anew would take.
    fresh: u64,
    /// Those that it met when it was last computed anew.
    faults: BTreeSet<Fault>,
    /// Whether it has run in this revision, and how long it took for the first result.
    has_run: bool,
    time: Duration,
}

enum Operator {
    /// The joins, and whether no two derivations give the same row.
    Rules(Vec<Join>, bool),
    Recursion(Box<Recursion>),
    Aggregate(Box<Aggregate>),
    Components(Box<Components>, RelationId),
    Select(Box<dyn Selector>, RelationId),
    Classes(Box<BuiltClasses>, [RelationId; 2]),
}

fn computes_labels(rule: &Rule) -> bool {
    let computes =
        |literal: &Literal| matches!(literal.predicate, Predicate::Compute(function) if function.makes_labels());
    rule.body.iter().any(computes)
}

impl Circuit {
    pub fn new(plan: &CircuitPlan, environment: Rc<Environment>) -> Circuit {
        let program = &plan.program;
        let stage = |super::plan::Stage { relations, method }: &super::plan::Stage| {
            let environment = environment.serving(relations.iter().find_map(|&id| program.place(program[id].span)));
            let (operator, computes_labels) = match *method {
                Method::Rules { ref rules, are_duplicate_free } => {
                    let joins = rules.iter().map(|rule| Join::new(rule, &|_| false, &environment)).collect();
                    (Operator::Rules(joins, are_duplicate_free), rules.iter().any(computes_labels))
                }
                Method::Recursion(ref rules) => {
                    let recursion = Recursion::new(relations, rules, &environment);
                    (Operator::Recursion(recursion.into()), rules.iter().any(|it| computes_labels(&it.rule)))
                }
                Method::Aggregate { aggregation, groups, input } => {
                    let aggregate = Aggregate::new(aggregation, groups, input, program[groups].arity);
                    (
                        Operator::Aggregate(aggregate.into()),
                        matches!(
                            aggregation,
                            Aggregation::Count | Aggregation::Sum | Aggregation::Min | Aggregation::Max
                        ),
                    )
                }
                Method::Select(ref selection, input) => {
                    (Operator::Select(selector(selection, false, environment.clone()), input), true)
                }
                Method::Components(arcs) => (Operator::Components(Components::new().into(), arcs), false),
                Method::Classes { nodes, edges } => {
                    (Operator::Classes(BuiltClasses::new(environment.data.secret).into(), [nodes, edges]), false)
                }
            };
            let (fresh, faults, has_run, time) = Default::default();
            Stage { relations: relations.clone(), operator, environment, computes_labels, fresh, faults, has_run, time }
        };
        let mut relevance = Relevance::default();
        for stage in &plan.stages {
            match &stage.method {
                Method::Rules { rules, .. } => rules.iter().for_each(|rule| relevance.add(rule)),
                Method::Recursion(rules) => rules.iter().for_each(|it| relevance.add(&it.rule)),
                Method::Aggregate { .. } | Method::Components(_) | Method::Select(..) | Method::Classes { .. } => {}
            }
        }
        Circuit {
            relevance,
            has_faults: false,
            tables: program.relations.iter().map(|relation| Table::new(relation.arity)).collect(),
            stages: plan.stages.iter().map(stage).collect(),
            result: program.result,
            skolem_terms: program.skolem_terms.clone(),
            cap: plan.cap,
            holder: Holder::new(&environment.data.labels),
            environment,
            has_started: false,
        }
    }

    /// Computes the first result, or follows the revision that the data is in. `put_out` is given each edge that the
    /// result gains or loses. Once the query has been stopped, it does nothing more.
    pub fn step(&mut self, stored: Stored, revision: u64, mut put_out: impl FnMut(&[u64], i64)) {
        let is_first = !std::mem::replace(&mut self.has_started, true);
        if !is_first && !self.has_faults && !self.relevance.is_concerned(stored, &self.tables) {
            return;
        }
        let mut has_run = false;
        for stage in &mut self.stages {
            if is_first || stage.is_affected(Sources { stored, tables: &self.tables, ranks: &[] }) {
                if !std::mem::replace(&mut has_run, true) {
                    self.environment.begin();
                }
                let began = is_first.then(Instant::now);
                if self.environment.is_stopped()
                    || stage.run(stored, &mut self.tables, revision, is_first, self.cap).is_err()
                {
                    return;
                }
                stage.time += began.map_or(Duration::ZERO, |began| began.elapsed());
            }
        }
        if has_run {
            let result = &self.tables[self.result.0];
            result.changes().for_each(|(id, change)| put_out(result.row(id), change));
            self.has_faults = self.stages.iter().any(|stage| !stage.faults.is_empty());
            self.check_identities(revision);
            self.commit();
        }
    }

    /// Puts out the loss of each edge of its result.
    pub fn retract(&self, mut put_out: impl FnMut(&[u64], i64)) {
        let result = &self.tables[self.result.0];
        result.ids(Version::Old).for_each(|id| put_out(result.row(id), -1));
    }

    /// Reports a fault if two lists of arguments that are in use give one node.
    fn check_identities(&self, revision: u64) {
        let mut identities = self.environment.identities.borrow_mut();
        for &(skolem, arguments) in &self.skolem_terms {
            let table = &self.tables[arguments.0];
            if table.changes().filter(|&(id, change)| identities.collides(skolem, table.row(id), change)).count() > 0 {
                self.environment.faults.borrow_mut().push((revision, Fault::Collision, 1));
            }
        }
    }

    fn commit(&mut self) {
        for stage in self.stages.iter_mut().filter(|stage| stage.has_run) {
            stage.has_run = false;
            for relation in &stage.relations {
                let table = &mut self.tables[relation.0];
                if stage.computes_labels {
                    table.changes().for_each(|(id, change)| self.holder.count_row(table.row(id), change));
                }
                table.commit();
            }
        }
    }

    /// The rows and the memory of each relation, and the time of each stage for the first result.
    pub fn profile(&self) -> Profile {
        let mut times = vec![Duration::ZERO; self.tables.len()];
        self.stages.iter().for_each(|stage| times[stage.relations[0].0] = stage.time);
        Profile::of(
            self.tables.iter().zip(times).map(|(table, time)| (table.len(), time, table.bytes())),
            self.environment.rows(),
        )
    }
}

impl Stage {
    fn is_affected(&self, sources: Sources) -> bool {
        let is_changed = |relation: &RelationId| sources.tables[relation.0].is_changed();
        match &self.operator {
            Operator::Rules(joins, _) => joins.iter().any(|join| join.is_affected(sources)),
            Operator::Recursion(recursion) => recursion.is_affected(sources),
            Operator::Aggregate(aggregate) => [aggregate.groups, aggregate.input].iter().any(is_changed),
            Operator::Components(_, input) | Operator::Select(_, input) => is_changed(input),
            Operator::Classes(_, inputs) => inputs.iter().any(is_changed),
        }
    }

    /// Brings its relations up to date. It fails if the query is stopped.
    fn run(
        &mut self,
        stored: Stored,
        tables: &mut [Table],
        revision: u64,
        is_first: bool,
        cap: Option<u32>,
    ) -> Result<(), Spent> {
        self.has_run = true;
        if let Operator::Rules(..) | Operator::Recursion(_) = self.operator {
            self.repair_or_recompute(stored, tables, revision, is_first, cap)?;
        } else {
            let meter = &mut Meter::new(&self.environment, Budget::UNLIMITED);
            self.operator.follow(stored, tables, self.relations[0], meter, (revision, cap))?;
        }
        self.relations.iter().for_each(|relation| tables[relation.0].seal());
        if self.environment.is_stopped() { Err(Spent) } else { Ok(()) }
    }

    /// Repairs its relations, or computes them anew once that has cost as much.
    ///
    /// A repair runs literals in other orders than the planner's, and so cannot tell how often a fault occurs. A stage
    /// that meets one is computed anew for as long as it does.
    fn repair_or_recompute(
        &mut self,
        stored: Stored,
        tables: &mut [Table],
        revision: u64,
        is_first: bool,
        cap: Option<u32>,
    ) -> Result<(), Spent> {
        let (environment, known) = (&*self.environment, self.environment.faults.borrow().len());
        let take_faults = || -> BTreeSet<Fault> {
            environment.faults.borrow_mut().extract_if(known.., |it| !it.1.is_limit()).map(|it| it.1).collect()
        };
        if !is_first && self.faults.is_empty() {
            let rows: usize = self.relations.iter().map(|relation| tables[relation.0].len()).sum();
            let meter = &mut Meter::new(environment, Budget::new(self.fresh.max(rows as u64), cap));
            let outcome = self.operator.follow(stored, tables, self.relations[0], meter, (revision, cap));
            if take_faults().is_empty() && outcome.is_ok() || environment.is_stopped() {
                return outcome;
            }
        }
        let meter = &mut Meter::new(environment, Budget::UNLIMITED);
        self.operator.recompute(stored, tables, self.relations[0], meter, is_first)?;
        self.fresh = meter.work;
        let lost = std::mem::replace(&mut self.faults, take_faults()).into_iter().map(|fault| (revision, fault, -1));
        environment
            .faults
            .borrow_mut()
            .extend(lost.chain(self.faults.iter().map(|fault| (revision, fault.clone(), 1))));
        Ok(())
    }
}

impl Operator {
    /// Counts in the table of `own` what the revision's changes to its inputs come to.
    fn follow(
        &mut self,
        stored: Stored,
        tables: &mut [Table],
        own: RelationId,
        meter: &mut Meter,
        (revision, cap): (u64, Option<u32>),
    ) -> Result<(), Spent> {
        match self {
            Operator::Recursion(recursion) => recursion.repair(stored, tables, meter),
            Operator::Rules(joins, _) => with_output(tables, own, |tables, output| {
                let (sources, environment) = (Sources { stored, tables, ranks: &[] }, meter.environment);
                let mut count =
                    |row: &[u64], change, _| _ = environment.reserve(output.growth()).then(|| output.add(row, change));
                joins.iter_mut().try_for_each(|join| join.run_changes(sources, meter, &mut count))
            }),
            Operator::Aggregate(aggregate) => {
                with_output(tables, own, |tables, output| aggregate.update(tables, output, meter))
            }
            Operator::Components(components, arcs) => with_output(tables, own, |tables, output| {
                components.update(&tables[arcs.0], output, cap);
                Ok(())
            }),
            Operator::Classes(classes, [nodes, edges]) => with_output(tables, own, |tables, output| {
                classes.update(&tables[nodes.0], &tables[edges.0], output, cap);
                Ok(())
            }),
            Operator::Select(selector, input) => {
                let (input, mut changes) = (&tables[input.0], Rows::default());
                input.changes().for_each(|(id, change)| changes.push(input.row(id), 0, change));
                selector
                    .revise(&changes, revision)
                    .iter()
                    .for_each(|(row, _, change)| _ = tables[own.0].add(row, change));
                Ok(())
            }
        }
    }

    /// Counts all derivations of its rules afresh.
    fn recompute(
        &mut self,
        stored: Stored,
        tables: &mut [Table],
        own: RelationId,
        meter: &mut Meter,
        is_first: bool,
    ) -> Result<(), Spent> {
        let environment = meter.environment;
        match self {
            Operator::Recursion(recursion) => recursion.recompute(stored, tables, meter),
            Operator::Rules(joins, are_duplicate_free) => with_output(tables, own, |tables, output| {
                let (sources, are_new) = (Sources { stored, tables, ranks: &[] }, is_first && *are_duplicate_free);
                output.clear();
                let mut count = |row: &[u64], _, _| {
                    if environment.reserve(output.growth()) {
                        _ = if are_new { output.add_new(row) } else { output.add(row, 1) };
                    }
                };
                joins.iter_mut().try_for_each(|join| join.run_whole(sources, meter, &mut count))
            }),
            _ => Ok(()),
        }
    }
}

/// Lends one table for writing, and the others for reading.
fn with_output<T>(tables: &mut [Table], relation: RelationId, work: impl FnOnce(&[Table], &mut Table) -> T) -> T {
    let mut output = std::mem::take(&mut tables[relation.0]);
    let result = work(tables, &mut output);
    tables[relation.0] = output;
    result
}
