//! The planner: the order of a rule's goals, and the way in which each runs, chosen by cost from the data.
//!
//! A [`Plan`] is a pipeline that may join the rows of further plans, so plans can be bushy. `estimate` runs each goal
//! on samples, `graph` sets out how the goals can run, `moves` and `paths` cost each way, and `search` finds the
//! cheapest.

mod bits;
mod cost;
mod estimate;
mod graph;
mod moves;
mod paths;
mod placement;
mod sample;
mod search;
mod statistics;

use std::rc::Rc;

use foldhash::HashMap;

use self::cost::Costs;
use self::estimate::Estimator;
use self::graph::JoinGraph;
pub(crate) use self::statistics::Statistics;
use crate::Output;
use crate::Tuning;
use crate::calculus::{Calculus, Conjunction, Goal, Part, Path, Vars};
use crate::value::{Value, Var};

/// A rule to be planned.
pub(crate) struct Request<'r> {
    pub guard: &'r Conjunction,
    /// The variables that it is asked about, and for about how many values.
    pub given: &'r Vars,
    pub given_rows: f64,
    /// How many values each has, where more is known than its goals show.
    pub given_values: &'r HashMap<Var, f64>,
    /// Whether those values change in the rounds of a loop.
    pub given_changes: bool,
    /// The variables that are wanted of it, the given ones among them.
    pub head: &'r Vars,
    /// What a set of free variables stands for: a fixpoint or a function is one of its parameters.
    pub parameters: &'r dyn Fn(&Vars) -> Vars,
}

/// Steps, each of which runs on the rows of the one before it. The first runs on one empty row.
#[derive(Clone, Default)]
pub(crate) struct Plan {
    /// Each with what it is expected to give.
    pub steps: Vec<(Step, Size)>,
    cost: f64,
    /// The variables that its sizes are about, in order. Only the outermost plan has them.
    pub vars: Vec<Var>,
}

#[derive(Clone)]
pub(crate) struct Size {
    pub rows: f64,
    /// The number of values of each variable that is bound.
    pub distinct: Rc<[f64]>,
}

/// A goal is named by its place in the guard.
#[derive(Clone)]
pub(crate) enum Step {
    /// The values that the rule is asked about.
    Given,
    /// Those of one variable.
    GivenValues(Var),
    Goal(usize, Access),
    /// Each node that the path of a goal could end in.
    Targets(usize),
    /// A join with the rows of another plan: on the `shared` variables, and on the equalities of sets in `on`.
    Join {
        other: Plan,
        shared: Vars,
        on: Vec<usize>,
        is_product: bool,
    },
    /// Each row once, of the variables that are still needed.
    Distinct,
}

/// The way in which a goal runs.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    /// From its inputs. An edge whose set is not known is scanned for.
    Forward,
    /// An edge, from its member.
    Backward,
    /// A path, from one of its ends.
    Search { backward: bool, pairing: Pairing },
}

/// How a search keeps its sources apart.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Pairing {
    /// It runs for each row.
    EachRow,
    /// It runs once for each source, and the pairs are joined to the rows.
    EachSource,
    /// It runs from all sources at once that agree in the variables that are still needed.
    Factored,
}

pub(crate) struct Planner<'d> {
    estimator: Estimator<'d>,
    costs: &'static Costs,
    tuning: &'d Tuning,
    subqueries: HashMap<u32, cost::Subquery>,
}

impl<'d> Planner<'d> {
    pub fn new(statistics: &'d Statistics<'d>, output: Output, tuning: &'d Tuning) -> Self {
        let is_live = output != Output::Bulk;
        let costs = match output {
            Output::Bulk => &cost::BULK,
            _ if tuning.is_stateful(output) => &cost::STATEFUL,
            _ => &cost::DIFFERENTIAL,
        };
        Planner {
            estimator: Estimator::new(statistics, is_live, tuning.noise),
            costs,
            tuning,
            subqueries: HashMap::default(),
        }
    }

    pub fn plan(&mut self, calculus: &Calculus, request: &Request) -> Plan {
        let estimates = self.estimator.rule(request.guard);
        let subqueries: Vec<_> = request.guard.goals.iter().map(|goal| self.subquery(calculus, goal)).collect();
        let graph = JoinGraph::new(self, calculus, request, &estimates, &subqueries);
        let mut plan = search::cheapest(&graph);
        plan.vars = graph.variables.iter().map(|variable| variable.var).collect();
        placement::place_functions(&mut plan, request, graph.deferred());
        plan
    }

    /// How many values some variables take together, at most.
    pub fn combinations(&self, vars: &Vars) -> f64 {
        self.estimator.combinations(vars)
    }

    /// About how many rows a part of a fixpoint has at most, for one value of its free variables.
    pub fn rows(&mut self, part: &Part) -> f64 {
        let rules = if part.sorts.is_some() { &part.rules } else { &part.domain };
        rules.iter().map(|rule| self.estimator.rule(&rule.guard).rows).sum()
    }

    /// About how many stored edges have a label, or any.
    pub fn edges(&self, label: Option<Value>) -> f64 {
        self.estimator.statistics.edges(label)
    }

    pub fn nodes_on_cycles(&self, steps: &Path) -> f64 {
        self.estimator.statistics.nodes_on_cycles(steps)
    }

    /// What the subqueries of a goal cost, for one value of its inputs and for all.
    fn subquery(&mut self, calculus: &Calculus, goal: &Goal) -> cost::Subquery {
        if let Some(&known) = self.subqueries.get(&goal.id) {
            return known;
        }
        let parameters = |free: &Vars| &(free - &calculus.fixpoints) - &calculus.groups;
        let given = parameters(&goal.inputs());
        let values = self.combinations(&given);
        let mut cost = |given_rows: f64| {
            let plan = |guard| {
                let request = Request {
                    guard,
                    given: &given,
                    given_rows,
                    given_values: &HashMap::default(),
                    given_changes: false,
                    head: &given,
                    parameters: &parameters,
                };
                self.plan(calculus, &request).cost
            };
            goal.subqueries().into_iter().map(plan).sum::<f64>()
        };
        let found = match goal.is_local() {
            true => cost::Subquery::for_each(cost(values) / values),
            false => cost::Subquery::between(cost(1.0), cost(values), values),
        };
        *self.subqueries.entry(goal.id).or_insert(found)
    }
}

impl Plan {
    /// The estimated rows that it gives.
    pub fn rows(&self) -> f64 {
        self.steps.last().map_or(1.0, |step| step.1.rows)
    }
}
