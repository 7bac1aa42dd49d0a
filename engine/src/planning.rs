//! From a query to its plan, for one run or for a subscription.

use std::sync::Arc;

use hyperset_dataflow::{BulkPlan, Plan};
use hyperset_translate::{Operators, Output, Program, Target, Tuning};

use crate::{Database, Follow, Query, Result};

/// The stateful operator has one thread. Whoever asks for this many gets differential operators, which use them all.
const MANY_WORKERS: usize = 8;

impl Database {
    pub(crate) fn compile(&self, query: &Query, output: Output, operators: Operators) -> Result<Program> {
        self.check_owner(query)?;
        let (graph, labels, tuning) =
            (self.store.graph(), self.store.labels(), &Tuning { operators, ..self.tuning.clone() });
        Ok(hyperset_translate::compile(&query.checked, &query.sources, Target { graph, labels, output, tuning })?)
    }

    pub(crate) fn plan_once(&self, query: &Query) -> Result<(Program, BulkPlan)> {
        let program = self.compile(query, Output::Bulk, Operators::default())?;
        let plan = BulkPlan::new(&program);
        Ok((program, plan))
    }

    pub(crate) fn plan_live(&self, query: &Query, Follow { expand, .. }: Follow) -> Result<(Program, Arc<Plan>)> {
        let (output, operators) = (Output::Changes { expand }, self.tuning.operators);
        if operators == Operators::Stateful && self.workers.is_none_or(|workers| workers.get() < MANY_WORKERS) {
            let program = self.compile(query, output, operators)?;
            if let Some(plan) = Plan::stateful(&program, self.tuning.budget) {
                return Ok(match self.speculate(query, output)? {
                    Some((program, speculative)) => (program, plan.once_there_are_lists(speculative).into()),
                    None => (program, plan.into()),
                });
            }
        }
        let program = self.compile(query, output, Operators::Differential)?;
        let plan =
            if operators == Operators::Differential { Plan::differential } else { Plan::beside_stateful }(&program);
        Ok((program, plan.into()))
    }

    /// If the query has cases for lists and the data has none at present: a stateful plan without those cases.
    fn speculate(&self, query: &Query, output: Output) -> Result<Option<(Program, Plan)>> {
        let Some(checked) = query.checked.without_stored_lists().filter(|_| !self.store.graph().shape().has_lists())
        else {
            return Ok(None);
        };
        let mut query = query.clone();
        query.checked = checked.into();
        let program = self.compile(&query, output, Operators::Stateful)?;
        Ok(Plan::stateful(&program, self.tuning.budget).map(|plan| (program, plan)))
    }

    /// The calculus, the rules and the plan of a query: for one run, or for a subscription.
    #[doc(hidden)]
    pub fn explain(&self, query: &Query, follow: Option<Follow>) -> Result<String> {
        let labels = self.store.labels();
        let (program, plan) = match follow {
            Some(follow) => {
                self.plan_live(query, follow).map(|(program, plan)| (program, plan.explain(labels, None)))?
            }
            None => self.plan_once(query).map(|(program, plan)| (program, plan.explain(labels, None)))?,
        };
        Ok(format!("{}\n\n{}", program.explain(labels).trim_end(), plan.trim_end()))
    }
}
