//! What the planner expects of a query, and where the query does spend its work.

use std::sync::Arc;
use std::time::{Duration, Instant};

use hyperset_dataflow::{Live, Plan, Profile, Settings};
use hyperset_frontend::Diagnostics;
use hyperset_translate::Tuning;
use hyperset_translate::rules::{Product, show_estimate};

use crate::{Database, Follow, Query, Result};

#[doc(hidden)]
impl Database {
    /// Plans all later queries with some passes turned off, or with distorted estimates.
    pub fn tune(&mut self, tuning: Tuning) {
        self.tuning = tuning;
    }

    /// A warning for each place at which the plan of a query joins every row with every other.
    pub fn products(&self, query: &Query) -> Result<Vec<Diagnostics>> {
        let mut products = self.plan(query, None)?.0.products;
        products
            .sort_by(|a, b| a.span.cmp(&b.span).then((b.sides[0] * b.sides[1]).total_cmp(&(a.sides[0] * a.sides[1]))));
        products.dedup_by_key(|product| product.span);
        let warning = |Product { sides: [left, right], span }| {
            let [all, left, right] = [left * right, left, right].map(show_estimate);
            let message = format!("this makes a product of about {all} rows ({left} × {right})");
            let help =
                "no equality, membership or inequality joins it to the rest of the query, so every pair is tried";
            Some(Diagnostics::at(&query.checked, span?, message).with_help(help).into_warnings())
        };
        Ok(products.into_iter().filter_map(warning).collect())
    }

    /// Runs a query once, or up to the first result of a subscription, and lists its plan with the rows, time and
    /// arranged memory of each operator. Subscriptions are left alone.
    pub fn analyze(&self, query: &Query, follow: Option<Follow>) -> Result<String> {
        let began = Instant::now();
        let (_, plan) = self.plan(query, follow)?;
        let planned = began.elapsed();
        let (profile, ran) = self.profile(&plan, follow)?;
        Ok(format!(
            "{}\nstored edges: {}, workers: {}, planning: {:.2} ms, running: {:.2} ms",
            profile.explain(&plan, self.store.labels()),
            self.edge_count(),
            self.settings_for(&plan).workers,
            planned.as_secs_f64() * 1e3,
            ran.as_secs_f64() * 1e3,
        ))
    }

    /// How many rows such a run passes through its operators, and through the steps inside those.
    pub fn rows_passed(&self, query: &Query, follow: Option<Follow>) -> Result<u64> {
        Ok(self.profile(&self.plan(query, follow)?.1, follow)?.0.rows())
    }

    fn profile(&self, plan: &Arc<Plan>, follow: Option<Follow>) -> Result<(Profile, Duration)> {
        let (graph, labels) = (self.store.graph(), self.store.labels());
        let (settings, began) = (Settings { profile: true, ..self.settings_for(plan) }, Instant::now());
        if follow.is_none() {
            let profile = hyperset_dataflow::run(plan, graph, labels, &settings)?.profile;
            return Ok((profile.unwrap_or_default(), began.elapsed()));
        }
        let mut live = Live::start(labels.clone(), &settings);
        live.subscribe(plan.clone(), graph)?;
        Ok((live.take_profile().unwrap_or_default(), began.elapsed()))
    }
}
