//! One rule as a delta join: it keeps no rows of its own, and looks up what a change joins with.
//!
//! A change to the i-th literal meets the new version of the literals before it and the old version of those after it,
//! so that each derivation that comes or goes is counted once. Where several literals could run next, the one with the
//! fewest matches for the row at hand does.

pub(crate) mod order;
mod run;
mod steps;

use std::cell::OnceCell;
use std::rc::Rc;

use hyperset_model::Change;
use hyperset_translate::Value;
use hyperset_translate::rules::{Predicate, RelationId, Rule};

use self::run::Run;
use self::steps::{Compiled, Step};
use super::budget::{Budget, Spent};
use super::graph::LiveGraph;
use super::table::{RowId, Table, Version};
use crate::algorithms::Bisimulation;
use crate::eval::Environment;

/// How much work passes between looks at the limits.
const WORK_PER_CHECK: u64 = 1 << 12;

/// The stored data, which all subscriptions share.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'d> {
    pub graph: &'d LiveGraph,
    /// There are none while no rule can ask for the class of a stored set.
    pub classes: Option<&'d Bisimulation>,
}

/// All that a rule reads.
#[derive(Clone, Copy)]
pub(crate) struct Sources<'d> {
    pub stored: Stored<'d>,
    /// By the number of their relation.
    pub tables: &'d [Table],
    /// The same for the rank of each row, if the relation is in the recursion at hand.
    pub ranks: &'d [Vec<u64>],
}

/// Counts work against a budget, and against the limits of the query.
pub(crate) struct Meter<'e> {
    pub environment: &'e Environment,
    pub work: u64,
    budget: u64,
    /// The work that the limits have been told of, and that at which they or the budget are next looked at.
    charged: u64,
    due: u64,
}

impl<'e> Meter<'e> {
    pub fn new(environment: &'e Environment, budget: Budget) -> Self {
        let budget = budget.left() as u64;
        Meter { environment, work: 0, budget, charged: 0, due: budget.min(WORK_PER_CHECK) }
    }

    #[inline]
    pub fn tick(&mut self) -> Result<(), Spent> {
        self.work += 1;
        if self.work > self.due { self.check() } else { Ok(()) }
    }

    #[cold]
    fn check(&mut self) -> Result<(), Spent> {
        let is_stopped = self.environment.spend(self.work - std::mem::replace(&mut self.charged, self.work));
        self.due = self.budget.min(self.work + WORK_PER_CHECK);
        if is_stopped || self.work > self.budget { Err(Spent) } else { Ok(()) }
    }
}

/// Takes a row of the head, whether its derivation comes (1) or goes (-1), and the highest rank that this rests on.
pub(crate) type Sink<'s> = dyn FnMut(&[u64], i64, u64) + 's;

pub(crate) struct Join {
    compiled: Compiled,
    registers: Vec<u64>,
    head: Vec<u64>,
    /// The steps in the planner's order, and those from a change to each literal. They are planned as they are reached.
    whole: Step,
    deltas: Vec<OnceCell<Step>>,
}

impl Join {
    /// `is_recursive` says which relations are in one recursion with the head.
    pub fn new(rule: &Rule, is_recursive: &dyn Fn(RelationId) -> bool, environment: &Rc<Environment>) -> Join {
        let (compiled, registers) = Compiled::new(rule, is_recursive, environment);
        let deltas = rule.body.iter().map(|_| OnceCell::new()).collect();
        Join { compiled, registers, head: vec![0; rule.head.len()], whole: Step::start(), deltas }
    }

    /// The positions of the literals that read its recursion, each with its relation.
    pub fn recursive_literals(&self) -> impl Iterator<Item = (usize, RelationId)> {
        let literals = self.compiled.rule.body.iter().enumerate().filter(|it| self.compiled.is_recursive[it.0]);
        literals.filter_map(|(position, literal)| Some((position, literal.predicate.relation()?)))
    }

    /// Whether each derivation has a row of its recursion. The key of an atom or `{}` needs none.
    pub fn needs_recursion(&self) -> bool {
        self.recursive_literals().any(|it| matches!(self.compiled.rule.body[it.0].predicate, Predicate::In(_)))
    }

    /// Whether the revision has changed anything that it may read, its own recursion aside.
    pub fn is_affected(&self, Sources { stored, tables, .. }: Sources) -> bool {
        self.compiled.rule.body.iter().zip(&self.compiled.is_recursive).any(|(literal, is_recursive)| {
            match literal.predicate {
                Predicate::Edge | Predicate::Owner => {
                    stored.graph.changes().iter().any(|change| may_match(&literal.arguments, change))
                }
                Predicate::Empty => !stored.graph.emptied().is_empty(),
                Predicate::Class => stored.classes.is_some_and(|classes| !classes.renamed().is_empty()),
                ref other => other.relation().is_some_and(|read| !is_recursive && tables[read.0].is_changed()),
            }
        })
    }

    /// Gives every derivation of the new version.
    pub fn run_whole(&mut self, sources: Sources, meter: &mut Meter, sink: &mut Sink) -> Result<(), Spent> {
        let Join { compiled, registers, head, whole, .. } = self;
        Run::new(compiled, sources, registers, head, meter, sink).proceed(whole, 0)
    }

    /// Gives the derivations that the revision brings and takes away, with the rows of its recursion as they stand.
    pub fn run_changes(&mut self, sources: Sources, meter: &mut Meter, sink: &mut Sink) -> Result<(), Spent> {
        let Join { compiled, registers, head, deltas, .. } = self;
        let (mut run, Stored { graph, classes }) =
            (Run::new(compiled, sources, registers, head, meter, sink), sources.stored);
        run.later = Version::Old;
        for (position, literal) in compiled.rule.body.iter().enumerate().filter(|it| !compiled.is_recursive[it.0]) {
            let mut start = |row: &[u64], sign: i64| {
                (run.trigger, run.sign) = (position, sign);
                run.take(deltas[position].get_or_init(|| compiled.trigger(position)), row, 0)
            };
            match literal.predicate {
                Predicate::Edge | Predicate::Owner => {
                    for it in graph.changes().iter().filter(|change| may_match(&literal.arguments, change)) {
                        start(&[it.set.0, it.edge.label.0, it.edge.member.0], if it.added { 1 } else { -1 })?;
                    }
                }
                Predicate::Empty => graph.emptied().iter().try_for_each(|&(set, sign)| start(&[set.0], sign))?,
                Predicate::Class if let Some(classes) = classes => {
                    for &(node, old) in classes.renamed() {
                        start(&[node.0, old.0], -1)?;
                        start(&[node.0, classes.name(node, Version::New).0], 1)?;
                    }
                }
                ref other if let Some(read) = other.relation() => {
                    let (table, sign) = (&sources.tables[read.0], if let Predicate::NotIn(_) = other { -1 } else { 1 });
                    table.changes().try_for_each(|(id, change)| start(table.row(id), sign * change))?;
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Gives the derivations that have a row of its recursion at a position, and nowhere after it.
    #[inline]
    pub fn run_row(
        &mut self,
        position: usize,
        (relation, id): (RelationId, RowId),
        sources: Sources,
        meter: &mut Meter,
        sink: &mut Sink,
    ) -> Result<(), Spent> {
        let Join { compiled, registers, head, deltas, .. } = self;
        let mut run = Run::new(compiled, sources, registers, head, meter, sink);
        (run.trigger, run.excluded) = (position, Some((relation, id)));
        let step = deltas[position].get_or_init(|| compiled.trigger(position));
        run.take(step, sources.tables[relation.0].row(id), sources.ranks[relation.0][id as usize])
    }
}

/// Whether an edge has the constants of a literal.
#[inline]
pub(crate) fn may_match(arguments: &[Value], Change { set, edge, .. }: &Change) -> bool {
    let fits = |(value, word): (&Value, u64)| !matches!(*value, Value::Const(own) if own != word);
    arguments.iter().zip([set.0, edge.label.0, edge.member.0]).all(fits)
}
