//! Asking a server's Oracle. It only ever saves work: after any failure there is a warning, and no more asking.

use std::collections::BTreeMap;

use hyperset_frontend::ir;
use hyperset_translate::with_deep_stack;
use hyperset_wdb::{Location, Store};
use serde::Deserialize;
use serde_json::json;

use super::Verdict;
use super::rewrite::{compared_sources, with_equalities};

/// How many seconds the Oracle may take to catch up.
const WAIT: u64 = 1;

#[derive(Default)]
pub(crate) struct Client {
    pub url: Option<String>,
    pub token: Option<String>,
    pub warnings: Vec<String>,
    /// The name that each constant was opened with.
    constants: BTreeMap<String, String>,
}

#[derive(Deserialize)]
struct Reply {
    answers: Vec<Verdict>,
}

impl Client {
    pub fn bind(&mut self, constant: &str, name: &str) {
        self.constants.insert(constant.into(), name.into());
    }

    /// For each pair of a file and a simple name, whether the sets are equal, if the Oracle says.
    pub fn ask(&mut self, questions: &[[(Location, &str); 2]]) -> Vec<Option<bool>> {
        let unknown = vec![None; questions.len()];
        let Some(url) = self.url.as_ref().filter(|_| !questions.is_empty()) else { return unknown };
        let full = |(file, name): &(Location, &str)| format!("{}#{name}", file.url());
        let body: Vec<_> = questions.iter().map(|[a, b]| json!({ "a": full(a), "b": full(b) })).collect();
        let route = format!("{}/bisimilar?wait={WAIT}", url.trim_end_matches('/').trim_end_matches("/bisimilar"));
        let reply = post(&route, self.token.as_deref(), &json!(body).to_string()).and_then(|reply| {
            let reply = serde_json::from_slice(&reply).ok().filter(|it: &Reply| it.answers.len() == questions.len());
            reply.ok_or_else(|| "what it sent is not a list of answers".into())
        });
        match reply {
            Ok(Reply { answers }) => {
                // The server's standard input is not ours.
                let is_shared = |names: &[(Location, &str); 2]| names.iter().all(|name| name.0 != Location::Stdin);
                let known = |(answer, names)| {
                    (answer != Verdict::Unknown && is_shared(names)).then_some(answer == Verdict::Yes)
                };
                answers.into_iter().zip(questions).map(known).collect()
            }
            Err(reason) => {
                self.warnings.push(format!("going on without the Oracle at {url}: {reason}"));
                self.url = None;
                unknown
            }
        }
    }

    /// Puts the Oracle's answers in place of a query's equalities between set names.
    pub fn settle(&mut self, query: ir::Query) -> ir::Query {
        if self.url.is_none() {
            return query;
        }
        let constants = self.constants.clone();
        let name = |source: usize| match &query.sources[source] {
            ir::Source::Bound(constant) => Store::split_name(constants.get(constant)?, None).ok(),
            ir::Source::Named { name, base, .. } => Store::split_name(name, base.as_deref()).ok(),
        };
        let named = |pair @ [a, b]: [usize; 2]| Some((pair, [name(a)?, name(b)?]));
        let mut settle = || {
            let (pairs, questions): (Vec<_>, Vec<_>) = compared_sources(&query).into_iter().filter_map(named).unzip();
            let known = pairs.into_iter().zip(self.ask(&questions)).filter_map(|(pair, answer)| Some((pair, answer?)));
            with_equalities(&query, &known.collect())
        };
        with_deep_stack(&mut settle).unwrap_or(query)
    }
}

/// Sends JSON once, and gives the body of the answer or why there is none. No redirect takes the token elsewhere.
#[cfg(feature = "http")]
fn post(url: &str, token: Option<&str>, body: &str) -> Result<Vec<u8>, String> {
    let mut call = hyperset_wdb::Call::to(url)?;
    call.headers.extend(token.map(|token| ("authorization", format!("Bearer {token}"))));
    let (status, body) = call.post(body, std::time::Duration::from_secs(WAIT + 2))?;
    match status {
        200 => Ok(body),
        401 if token.is_some() => Err("it refuses the token".into()),
        401 => Err("it needs a token: set HYPERSET_TOKEN or give --token-file".into()),
        _ => Err(format!("the server answered {status}")),
    }
}

#[cfg(not(feature = "http"))]
fn post(_: &str, _: Option<&str>, _: &str) -> Result<Vec<u8>, String> {
    Err("this build has no HTTP client".into())
}
