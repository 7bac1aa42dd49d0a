//! Checked queries to planned rules: query → flat rules → rewrites → planner → Datalog. Every stage prints.
//!
//! This crate is internal to `hyperset`, and may change in any release.

mod calculus;
mod generate;
mod passes;
mod planner;
mod rewrite;
pub mod rules;
mod simplify;
mod value;

use hyperset_frontend::ir;
use hyperset_model::{Graph, Labels, Node};

pub use passes::{Operators, Pass, Tuning};
pub use rules::Program;
pub use value::{Value, Var, show_constant};

/// The stack for work that recurses over a query. Only the part in use takes memory.
pub const STACK_BYTES: usize = 512 << 20;

/// What the rules are to produce.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Output {
    /// The edges of the result and of the sets that the query builds, some of which the result may not reach.
    ///
    /// If the query has an [order](ir::Query::ordering), a member `l:t` comes as `l:{'member':t, '0':key, '1':key, …}`,
    /// perhaps with several lists of keys.
    Once,
    /// The same, for a plan that has the whole graph at hand.
    Bulk,
    /// Exactly the edges under the result, down to the named stored sets.
    Changes {
        /// Go on through the named sets too.
        expand: bool,
    },
}

/// Why a checked query has no rules.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It passes a limit on size or depth.
    #[error(
        "the query is too large: with its declared queries put in place for each distinct list of arguments, \
         it passes {} parts, {} levels or {} rules",
        calculus::MAX_PIECES,
        calculus::MAX_DEPTH,
        generate::MAX_RULES
    )]
    TooLarge,
    /// The system refused a thread.
    #[error("cannot start the compiler: {0}")]
    Thread(#[from] std::io::Error),
}

/// What a query is translated for.
#[derive(Clone, Copy)]
pub struct Target<'t> {
    /// The data, by which it is planned. A plan for [`Output::Bulk`] is right for no other.
    pub graph: &'t Graph,
    /// The texts of its labels.
    pub labels: &'t Labels,
    /// What the rules are to produce.
    pub output: Output,
    /// Which passes run.
    pub tuning: &'t Tuning,
}

/// Translates a query. `sources` are the stored sets that [`ir::Query::sources`] name.
pub fn compile(query: &ir::Query, sources: &[Node], target: Target) -> Result<Program, Error> {
    let Target { graph, labels, output, tuning } = target;
    with_deep_stack(|| {
        let (mut calculus, statistics) = (calculus::Calculus::default(), planner::Statistics::new(graph, labels));
        // What is true of the data now may make a plan simpler only if the data stays as it is.
        let facts = (output == Output::Bulk && tuning.runs(Pass::FunctionalDependencies)).then_some(graph);
        let result =
            simplify::simplify(&mut calculus, query, sources, labels, facts, !matches!(output, Output::Changes { .. }));
        let result = rewrite::rewrite(&mut calculus, result, labels, facts, tuning);
        if calculus.is_exhausted() {
            return Err(Error::TooLarge);
        }
        let planner = planner::Planner::new(&statistics, output, tuning);
        let mut program = generate::generate(&mut calculus, planner, &result, output, tuning).ok_or(Error::TooLarge)?;
        program.optimise(tuning);
        program.calculus = calculus::show(&result, labels);
        program.boolean = matches!(query.body, ir::Body::Boolean(_));
        program.texts.clone_from(&query.texts);
        Ok(program)
    })?
}

/// Runs `work` on a stack of [`STACK_BYTES`].
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> std::io::Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work)?;
        Ok(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}
