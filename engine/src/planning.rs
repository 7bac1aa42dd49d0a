//! From a query to its plan, for one run or for a subscription.

use std::num::NonZeroUsize;
use std::sync::Arc;

use hyperset_dataflow::{BulkPlan, Plan};
use hyperset_model::{Graph, Labels};
use hyperset_translate::{Operators, Output, Program, Target, Tuning};

use crate::{Database, Follow, Query, Result};

/// The stateful operator has one thread. Whoever asks for this many gets differential operators, which use them all.
const MANY_WORKERS: usize = 8;

/// Plans one query, for data that may be a snapshot.
#[derive(Clone, Copy)]
pub(crate) struct Planner<'d> {
    pub query: &'d Query,
    pub graph: &'d Graph,
    pub labels: &'d Labels,
    pub tuning: &'d Tuning,
    /// As the user has set them.
    pub workers: Option<NonZeroUsize>,
}

impl Planner<'_> {
    pub fn compile(self, output: Output, operators: Operators) -> Result<Program> {
        let (Planner { query, graph, labels, .. }, tuning) = (self, &Tuning { operators, ..self.tuning.clone() });
        Ok(hyperset_translate::compile(&query.checked, &query.sources, Target { graph, labels, output, tuning })?)
    }

    pub fn once(self) -> Result<(Program, BulkPlan)> {
        let program = self.compile(Output::Bulk, Operators::default())?;
        let plan = BulkPlan::new(&program);
        Ok((program, plan))
    }

    pub fn live(self, Follow { expand, .. }: Follow) -> Result<(Program, Arc<Plan>)> {
        let (output, operators) = (Output::Changes { expand }, self.tuning.operators);
        if operators == Operators::Stateful && self.workers.is_none_or(|workers| workers.get() < MANY_WORKERS) {
            let program = self.compile(output, operators)?;
            if let Some(plan) = Plan::stateful(&program, self.tuning.budget) {
                return Ok(match self.speculate(output)? {
                    Some((program, speculative)) => (program, plan.once_there_are_lists(speculative).into()),
                    None => (program, plan.into()),
                });
            }
        }
        let program = self.compile(output, Operators::Differential)?;
        let plan =
            if operators == Operators::Differential { Plan::differential } else { Plan::beside_stateful }(&program);
        Ok((program, plan.into()))
    }

    /// If the query has cases for lists and the data has none at present: a stateful plan without those cases.
    fn speculate(self, output: Output) -> Result<Option<(Program, Plan)>> {
        let Some(checked) = self.query.checked.without_stored_lists().filter(|_| !self.graph.shape().has_lists())
        else {
            return Ok(None);
        };
        let mut query = self.query.clone();
        query.checked = checked.into();
        let program = Planner { query: &query, ..self }.compile(output, Operators::Stateful)?;
        Ok(Plan::stateful(&program, self.tuning.budget).map(|plan| (program, plan)))
    }

    pub fn explain(self, follow: Option<Follow>) -> Result<String> {
        let labels = self.labels;
        let (program, plan) = match follow {
            Some(follow) => self.live(follow).map(|(program, plan)| (program, plan.explain(labels, None)))?,
            None => self.once().map(|(program, plan)| (program, plan.explain(labels, None)))?,
        };
        Ok(format!("{}\n\n{}", program.explain(labels).trim_end(), plan.trim_end()))
    }
}

impl Database {
    fn planner<'d>(&'d self, query: &'d Query) -> Result<Planner<'d>> {
        self.check_owner(query)?;
        let (graph, labels) = (self.store.graph(), self.store.labels());
        Ok(Planner { query, graph, labels, tuning: &self.tuning, workers: self.workers })
    }

    pub(crate) fn compile(&self, query: &Query, output: Output, operators: Operators) -> Result<Program> {
        self.planner(query)?.compile(output, operators)
    }

    pub(crate) fn plan_once(&self, query: &Query) -> Result<(Program, BulkPlan)> {
        self.planner(query)?.once()
    }

    pub(crate) fn plan_live(&self, query: &Query, follow: Follow) -> Result<(Program, Arc<Plan>)> {
        self.planner(query)?.live(follow)
    }

    /// The calculus, the rules and the plan of a query: for one run, or for a subscription.
    pub fn explain(&self, query: &Query, follow: Option<Follow>) -> Result<String> {
        self.planner(query)?.explain(follow)
    }
}
