//! Where a query spends its work.

use std::time::Instant;

use hyperset_dataflow::{Live, Settings};

use crate::{Database, Follow, Query, Result};

#[doc(hidden)]
impl Database {
    /// Runs a query once, or up to the first result of a subscription, and lists its plan with the rows, time and
    /// arranged memory of each operator. Subscriptions are left alone.
    pub fn analyze(&self, query: &Query, follow: Option<Follow>) -> Result<String> {
        let (graph, labels) = (self.store.graph(), self.store.labels());
        let settings = Settings { profile: true, ..self.settings() };
        let began = Instant::now();
        let (_, plan) = self.plan(query, follow)?;
        let planned = began.elapsed();
        let (profile, ended) = if follow.is_some() {
            let mut live = Live::start(labels.clone(), &settings);
            live.subscribe(plan.clone(), graph)?;
            (live.take_profile(), began.elapsed())
        } else {
            (hyperset_dataflow::run(&plan, graph, labels, &settings)?.profile, began.elapsed())
        };
        Ok(format!(
            "{}\nstored edges: {}, workers: {}, planning: {:.2} ms, running: {:.2} ms",
            profile.unwrap_or_default().explain(&plan, labels, &query.checked.texts),
            self.edge_count(),
            settings.workers,
            planned.as_secs_f64() * 1e3,
            (ended - planned).as_secs_f64() * 1e3,
        ))
    }
}
