//! Planned rules to Datalog. Nothing here chooses an order: each rule is given to the planner, and its plan followed.
//!
//! A piece with free variables becomes a relation whose first columns are those variables. It is computed only for its
//! magic set, a [`Demand`]: the values that the steps before it give.

mod aggregates;
mod body;
mod fixpoints;
mod goals;
mod joins;
mod keys;
mod lateral_joins;
mod operations;
mod origins;
mod output;
mod paths;
mod relations;
mod simulation;
mod skolem;
mod unfold;

use std::collections::BTreeSet;

use foldhash::HashMap;

use self::body::{Body, Demand};
use self::origins::{Origins, Sites};
use self::relations::Relations;
use crate::calculus::{Calculus, Measure, Relation, Shared, Sort, Term, Vars};
use crate::planner::Planner;
use crate::rules::{LoopId, Product, Program, RelationId, Seed};
use crate::value::{Value, Var};
use crate::{Output, Pass, Tuning};

/// The most rules that a query may need before they are optimised.
pub(crate) const MAX_RULES: usize = 50_000;

/// A relation with the columns of a demand, and then columns with these origins.
#[derive(Clone)]
struct Derived {
    relation: RelationId,
    origins: Vec<Origins>,
}

/// A fixpoint or a group of functions whose body is being generated.
struct Open {
    /// Its variable stands for these in a list of free variables.
    parameters: Demand,
    /// For each part of a fixpoint, its rows so far, and its domain if that is a relation.
    parts: Vec<(Derived, Option<RelationId>)>,
    /// Tells this copy of the body from any other.
    instance: LoopId,
}

/// A piece, what is wanted of it, its demand, and the open bodies that it refers to.
type MemoKey = (u32, Purpose, Demand, Vec<LoopId>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Purpose {
    Rows,
    Node,
    Members,
    Signature(keys::Scheme),
}

/// One walk over the calculus.
struct Generator<'g> {
    calculus: &'g mut Calculus,
    planner: Planner<'g>,
    relations: Relations,
    sites: Sites,
    /// Whether subqueries may run row by row.
    is_lateral: bool,
    /// Whether the rules are for the stateful operator.
    is_stateful: bool,
    memo: HashMap<MemoKey, Vec<Derived>>,
    /// For each magic set, about how many values each of its columns has.
    demanded: HashMap<RelationId, Vec<f64>>,
    /// Those of which a subquery has read one column alone, so that they are computed even if it runs row by row.
    projected: BTreeSet<RelationId>,
    open: HashMap<Var, Open>,
    /// The relation that names the nodes of each universe.
    universes: HashMap<Var, Relation>,
    groups: Vec<unfold::Group>,
    seeds: BTreeSet<Seed>,
    products: Vec<Product>,
    peak_rows: f64,
}

/// The rules for a result, unless they pass a limit.
pub(crate) fn generate<'g>(
    calculus: &'g mut Calculus,
    planner: Planner<'g>,
    result: &Term,
    output: Output,
    tuning: &Tuning,
) -> Option<Program> {
    let (relations, sites, memo, demanded, projected, open, groups, seeds, products, peak_rows) = Default::default();
    let is_lateral = output == Output::Bulk && tuning.runs(Pass::LateralJoins);
    let universes = operations::universes(calculus, result);
    let mut generator = Generator {
        calculus,
        planner,
        relations,
        sites,
        is_lateral,
        is_stateful: tuning.is_stateful(output),
        memo,
        demanded,
        projected,
        open,
        universes,
        groups,
        seeds,
        products,
        peak_rows,
    };
    let result = generator.output(result, output);
    if generator.is_exhausted() {
        return None;
    }
    let Generator { relations, sites, seeds, products, peak_rows, .. } = generator;
    Some(Program {
        relations: relations.into_list(),
        result,
        skolem_terms: sites.skolem_terms,
        seeds,
        products,
        peak_rows,
        calculus: String::new(),
        boolean: false,
        texts: Vec::new(),
    })
}

/// The variables that something with these free variables is a function of.
fn parameters(open: &HashMap<Var, Open>, free: &Vars) -> Vars {
    let expand = |var| open.get(var).map_or(std::slice::from_ref(var), |open| &open.parameters.vars);
    free.iter().flat_map(expand).copied().collect()
}

impl Generator<'_> {
    fn is_exhausted(&self) -> bool {
        self.relations.rules > MAX_RULES || self.calculus.is_exhausted()
    }

    fn fresh<const N: usize>(&mut self) -> [Value; N] {
        std::array::from_fn(|_| self.fresh_var().into())
    }

    fn fresh_var(&mut self) -> Var {
        self.calculus.declare(Sort::any())
    }

    fn fresh_row(&mut self, width: usize) -> Vec<Value> {
        (0..width).map(|_| self.fresh_var().into()).collect()
    }

    fn parameters(&self, free: &Vars) -> Vars {
        parameters(&self.open, free)
    }

    /// Generates a piece once for a demand and a purpose.
    fn once<T>(
        &mut self,
        piece: &Shared<T>,
        purpose: Purpose,
        demand: &Demand,
        generate: impl FnOnce(&mut Self) -> Vec<Derived>,
    ) -> Vec<Derived> {
        let key = (piece.id, purpose, demand.clone(), self.instances(&piece.measure));
        if let Some(known) = self.memo.get(&key) {
            return known.clone();
        }
        let derived = self.for_text_of(piece, generate);
        self.memo.insert(key, derived.clone());
        derived
    }

    /// Ascribes the relations that `generate` defines to the text of a piece.
    fn for_text_of<T, R>(&mut self, piece: &Shared<T>, generate: impl FnOnce(&mut Self) -> R) -> R {
        let outer = self.relations.span;
        self.relations.span = piece.span.or(outer);
        let generated = generate(self);
        self.relations.span = outer;
        generated
    }

    fn instances(&self, measure: &Measure) -> Vec<LoopId> {
        let open = measure.free.iter().filter_map(|var| self.open.get(var));
        let groups = self.groups.iter().filter(|_| self.calculus.recurs(measure)).map(|group| &self.open[&group.name]);
        open.chain(groups).map(|open| open.instance).collect()
    }

    /// The relation of the demand's variables and some values of each body, with their origins.
    fn collect(&mut self, role: &'static str, demand: &Demand, width: usize, rows: Vec<(Body, Vec<Value>)>) -> Derived {
        let (mut origins, mut rules, mut estimate) = (vec![Origins::default(); width], Vec::new(), 0.0);
        for (body, row) in rows {
            origins.iter_mut().zip(&row).for_each(|(all, &value)| all.add(&body.origins(value)));
            let head = demand.row(row);
            estimate += self.distinct_rows(&body, &body::vars_in(&head));
            rules.push(body.into_rule(head));
        }
        let relation = self.relations.rules(role, demand.vars.len() + width, rules);
        Derived { relation: self.relations.expecting(relation, estimate), origins }
    }
}
