//! What the planner expects of a query, and where the query does spend its work.

use std::time::{Duration, Instant};

use hyperset_dataflow::{Live, Settings};
use hyperset_frontend::Diagnostics;
use hyperset_translate::Tuning;
use hyperset_translate::rules::{Product, show_estimate};

use crate::{Database, Follow, Query, Result};

impl Database {
    /// Plans all later queries with some passes turned off, or with distorted estimates.
    pub fn tune(&mut self, tuning: Tuning) {
        self.tuning = tuning;
    }

    /// A warning for each place at which the plan of a query joins every row with every other.
    pub fn products(&self, query: &Query) -> Result<Vec<Diagnostics>> {
        let mut products = self.plan_once(query)?.0.products;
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
        let Analysis { listing, workers, planning, running, .. } = self.profile(query, follow)?;
        let ([planning, running], edges) =
            ([planning, running].map(|time| time.as_secs_f64() * 1e3), self.edge_count());
        Ok(format!(
            "{listing}\nstored edges: {edges}, workers: {workers}, planning: {planning:.2} ms, running: {running:.2} ms"
        ))
    }

    /// How many rows such a run passes through its operators, and through the steps inside those.
    pub fn rows_passed(&self, query: &Query, follow: Option<Follow>) -> Result<u64> {
        Ok(self.profile(query, follow)?.rows)
    }

    fn profile(&self, query: &Query, follow: Option<Follow>) -> Result<Analysis> {
        let (graph, labels, began) = (self.store.graph(), self.store.labels(), Instant::now());
        let Some(follow) = follow else {
            let plan = self.plan_once(query)?.1;
            let (settings, planning) = (Settings { profile: true, ..self.settings_for(&plan) }, began.elapsed());
            let profile = hyperset_dataflow::run(&plan, graph, labels, &settings)?.profile.unwrap_or_default();
            let (running, listing) = (began.elapsed() - planning, plan.explain(labels, Some(&profile)));
            return Ok(Analysis { listing, rows: profile.rows(), workers: settings.workers, planning, running });
        };
        let plan = self.plan_live(query, follow)?.1;
        let (settings, planning) = (Settings { profile: true, ..self.live_settings() }, began.elapsed());
        let mut live = Live::start(labels.clone(), &settings);
        live.subscribe(plan.clone(), graph)?;
        let (running, profile) = (began.elapsed() - planning, live.take_profile().unwrap_or_default());
        let (listing, workers) =
            (plan.explain(labels, Some(&profile)), if plan.is_stateful() { 1 } else { settings.workers });
        Ok(Analysis { listing, rows: profile.rows(), workers, planning, running })
    }
}

/// What a run has shown.
struct Analysis {
    listing: String,
    rows: u64,
    workers: usize,
    planning: Duration,
    running: Duration,
}
