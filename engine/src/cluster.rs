//! A database whose workers are in several processes.

use std::sync::Arc;
use std::time::Instant;

use hyperset_dataflow::{Cluster, Live, Plan, Settings};
use hyperset_translate::{Operators, Output};

use crate::{Answer, Database, Follow, Query, Result};

impl Database {
    /// On process 0: runs [`gather`](Self::gather) and subscriptions on the workers of all processes. It must come
    /// before either, and all data and queries must be loaded by then, since the others have just what they read.
    pub fn lead(&mut self, cluster: &Arc<Cluster>) {
        let settings = Settings { workers: self.workers_for(self.edge_count() / cluster.size()), ..self.settings() };
        self.tuning.operators = Operators::Differential;
        self.subscriptions.live = Some(Live::lead(self.store.labels().clone(), &settings, cluster));
    }

    /// On any other process: works for process 0 until that leaves the cluster. `queries` are those that it will
    /// gather, or with `follow` subscribe to, in order.
    pub fn assist(mut self, cluster: &Arc<Cluster>, queries: &[Query], follow: Option<Follow>) -> Result<()> {
        self.tuning.operators = Operators::Differential;
        let plan =
            |query| follow.map_or_else(|| self.plan_to_gather(query), |follow| Ok(self.plan_live(query, follow)?.1));
        let plans = queries.iter().map(plan).collect::<Result<_>>()?;
        let (graph, labels) = (self.store.graph().clone(), self.store.labels().clone());
        drop(self);
        Ok(hyperset_dataflow::assist(cluster, plans, graph, labels)?)
    }

    /// [`query`](Self::query), but on the whole cluster if this database [leads](Self::lead) one.
    pub fn gather(&mut self, query: &Query) -> Result<Answer<'_>> {
        let began = Instant::now();
        let leads = self.subscriptions.live.as_ref().is_some_and(Live::leads);
        let (Some(plan), Some(live)) =
            (leads.then(|| self.plan_to_gather(query)).transpose()?, &mut self.subscriptions.live)
        else {
            return self.query(query);
        };
        let planning = began.elapsed();
        let (id, changes) = live.subscribe(plan, self.store.graph())?;
        live.unsubscribe(id);
        let built = changes.into_iter().map(|change| (change.set, change.edge)).collect();
        let built = crate::order::arranged(built, query, self.store.labels());
        Ok(Answer::built(&self.store, built, query).planned_in(planning))
    }

    /// The bulk operators need the whole graph in one place, so a cluster runs the incremental ones for one revision.
    fn plan_to_gather(&self, query: &Query) -> Result<Arc<Plan>> {
        Ok(Plan::differential(&self.compile(query, Output::Once, Operators::Differential)?).into())
    }
}
