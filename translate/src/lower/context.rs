//! The body of a rule while it grows.
//!
//! It is kept in parts, each of which binds all its own variables. Parts meet only when a literal needs both, and are
//! first made relations. So a demand never comes from a product that a later equality turns into a join, and what
//! does not change in a loop is joined outside it.

use foldhash::HashMap;

use super::origins::Origins;
use super::{Demand, Derived, Lowering};
use crate::calculus::{Measure, Vars};
use crate::rules::{Literal, Predicate, Rule, Test};
use crate::value::{Value, Var, values};

/// A piece larger than this is computed for the demand that its context began with, so that all its uses share it.
const LARGE: u32 = 400;

#[derive(Clone)]
pub(super) struct Context {
    pub parts: Vec<Vec<Literal>>,
    facts: HashMap<Var, Fact>,
    /// The variables that later goals or the head use.
    pub later: Vars,
    /// Those that the goal at hand uses.
    pub now: Vars,
    /// How many contexts there are like this one, through disjunctions.
    pub copies: usize,
    base: Demand,
}

#[derive(Clone)]
struct Fact {
    origins: Origins,
    /// The variables that this one was found from.
    ancestors: Vars,
}

pub(super) fn vars_of(literals: &[Literal]) -> Vars {
    literals.iter().flat_map(Literal::vars).collect()
}

pub(super) fn vars_in(values: &[Value]) -> Vars {
    values.iter().filter_map(|value| value.var()).collect()
}

impl Context {
    pub fn new(demand: &Demand) -> Context {
        let all: Vars = demand.vars.iter().copied().collect();
        let fact = |origins: &Origins| Fact { origins: origins.clone(), ancestors: all.clone() };
        Context {
            parts: if all.is_empty() { Vec::new() } else { vec![vec![demand.literal()]] },
            facts: demand.vars.iter().copied().zip(demand.origins.iter().map(fact)).collect(),
            later: all,
            now: Vars::new(),
            copies: 1,
            base: demand.clone(),
        }
    }

    pub fn is_bound(&self, var: Var) -> bool {
        self.facts.contains_key(&var)
    }

    pub fn origins(&self, value: Value) -> Origins {
        match value {
            Value::Var(var) => self.facts[&var].origins.clone(),
            Value::Const(word) => Origins::constant(word),
        }
    }

    pub fn parameters(&self) -> &[Var] {
        &self.base.vars
    }

    /// Declares a value that is found from `inputs`, unless it is bound already.
    pub fn declare(&mut self, value: Value, origins: &Origins, inputs: &Vars) {
        let Some(var) = value.var().filter(|&var| !self.is_bound(var)) else { return };
        let ancestors = self.lineage(inputs);
        self.facts.insert(var, Fact { origins: origins.clone(), ancestors });
        self.now.insert(var);
    }

    fn lineage(&self, inputs: &Vars) -> Vars {
        inputs.iter().flat_map(|input| &self.facts[input].ancestors).chain(inputs).copied().collect()
    }

    pub fn bound_in(&self, values: &[Value]) -> Vars {
        vars_in(values).into_iter().filter(|&var| self.is_bound(var)).collect()
    }

    /// The parts that bind all of `vars`.
    pub fn covering<'c>(&'c self, vars: &'c Vars) -> impl Iterator<Item = usize> + 'c {
        let binds = |part: usize, var: &Var| {
            self.parts[part].iter().any(|literal| literal.arguments.contains(&Value::Var(*var)))
        };
        (0..self.parts.len()).filter(move |&part| vars.iter().all(|var| binds(part, var)))
    }

    /// The variables of a part that anything else uses.
    fn live(&self, part: usize) -> Vars {
        let others = self.parts.iter().enumerate().filter(|other| other.0 != part);
        let shared: Vars = others.flat_map(|other| vars_of(other.1)).collect();
        let is_live = |var: &Var| self.later.contains(var) || self.now.contains(var) || shared.contains(var);
        vars_of(&self.parts[part]).into_iter().filter(is_live).collect()
    }
}

impl Lowering<'_> {
    /// Makes a part one literal over its live variables.
    pub(super) fn seal(&mut self, context: &mut Context, part: usize) {
        let live = context.live(part);
        if matches!(&context.parts[part][..], [only @ Literal { predicate: Predicate::In(_), .. }] if only.vars().all(|var| live.contains(&var)))
        {
            return;
        }
        context.parts[part] = vec![self.project(&context.parts[part], &live)];
    }

    fn project(&mut self, body: &[Literal], vars: &Vars) -> Literal {
        let head: Vec<Value> = vars.iter().map(|&var| var.into()).collect();
        Predicate::In(self.define_rule("rows", head.clone(), body.to_vec())).of(head)
    }

    /// Joins parts into one, and returns its place.
    pub(super) fn merge(&mut self, context: &mut Context, mut parts: Vec<usize>) -> usize {
        let level = parts.iter().map(|&part| self.level(&context.parts[part])).max().flatten();
        for &part in parts.iter().filter(|_| parts.len() > 1) {
            let is_join =
                |literal: &Literal| matches!(literal.predicate, Predicate::In(_) | Predicate::Test(Test::Same, true));
            let body = &context.parts[part];
            if !(level.is_some() && self.level(body) == level && body.iter().all(is_join)) {
                self.seal(context, part);
            }
        }
        parts.sort_unstable();
        let mut merged = Vec::new();
        for &part in parts.iter().rev() {
            merged.splice(..0, context.parts.remove(part));
        }
        context.parts.push(merged);
        context.parts.len() - 1
    }

    /// A part that binds all of `vars`: a new one if there are none.
    fn cover(&mut self, context: &mut Context, vars: &Vars) -> usize {
        let mut missing = vars.clone();
        let mut chosen = Vec::new();
        while !missing.is_empty() {
            let merit = |&part: &usize| {
                let body = &context.parts[part];
                (vars_of(body).intersection(&missing).count(), std::cmp::Reverse(self.level(body)))
            };
            let best = (0..context.parts.len()).max_by_key(merit).filter(|best| merit(best).0 > 0);
            let best = best.expect("a variable stays in some part while it is live");
            missing = &missing - &vars_of(&context.parts[best]);
            chosen.push(best);
        }
        if let [part] = chosen[..] { part } else { self.merge(context, chosen) }
    }

    /// Adds a literal that filters, or that binds new variables from the others. `outputs` are declared if need be.
    pub(super) fn add(&mut self, context: &mut Context, literal: Literal, outputs: &[(Value, &Origins)]) {
        self.extend(context, literal, outputs, false);
    }

    /// Like [`add`](Self::add). With `apart`, a literal that would multiply unrelated variables starts its own part.
    pub(super) fn extend(
        &mut self,
        context: &mut Context,
        literal: Literal,
        outputs: &[(Value, &Origins)],
        apart: bool,
    ) {
        let inputs = context.bound_in(&literal.arguments);
        context.now.extend(&inputs);
        let part = self.cover(context, &inputs);
        let (live, lineage) = (context.live(part), context.lineage(&inputs));
        outputs.iter().for_each(|(value, origins)| context.declare(*value, origins, &inputs));
        if !apart || live.is_subset(&lineage) {
            context.parts[part].push(literal);
        } else if matches!(literal.predicate, Predicate::In(_)) {
            context.parts.push(vec![literal]);
        } else {
            self.seal(context, part);
            let start = self.project(&context.parts[part], &(&live & &lineage));
            context.parts.push(vec![start, literal]);
        }
    }

    /// The values that the context gives to the parameters of a piece.
    pub(super) fn demand(&mut self, context: &mut Context, measure: &Measure) -> Demand {
        let vars = self.parameters(&measure.free);
        if measure.size > LARGE && vars.iter().all(|var| context.base.vars.contains(var)) {
            return self.demand_on(&mut Context::new(&context.base), &vars);
        }
        self.demand_on(context, &vars)
    }

    pub(super) fn demand_on(&mut self, context: &mut Context, vars: &Vars) -> Demand {
        context.now.extend(vars);
        let mut body = Vec::new();
        if !vars.is_empty() {
            let part = self.cover(context, vars);
            self.seal(context, part);
            body.clone_from(&context.parts[part]);
        }
        let vars: Vec<Var> = vars.iter().copied().collect();
        let origins = vars.iter().map(|&var| context.origins(var.into())).collect();
        Demand { relation: self.define_rule("asked", values(&vars), body), vars, origins }
    }

    /// Reads a relation that was derived for a demand of this context.
    pub(super) fn read(
        &mut self,
        context: &mut Context,
        demand: &Demand,
        derived: &Derived,
        columns: &[Value],
        apart: bool,
    ) {
        let outputs: Vec<_> = columns.iter().copied().zip(&derived.origins).collect();
        self.extend(context, Predicate::In(derived.relation).of(demand.row(columns.iter().copied())), &outputs, apart);
    }

    /// Reads a relation that has one row for each of the demand's, and returns its further columns.
    pub(super) fn look_up(&mut self, context: &mut Context, demand: &Demand, derived: &Derived) -> Vec<Value> {
        let columns: Vec<Value> = derived.origins.iter().map(|_| self.calculus.fresh().into()).collect();
        self.read(context, demand, derived, &columns, false);
        columns
    }

    pub(super) fn rule(&mut self, mut context: Context, head: Vec<Value>) -> Rule {
        (context.later, context.now) = (vars_in(&head), Vars::new());
        let parts = (0..context.parts.len()).collect();
        let part = self.merge(&mut context, parts);
        Rule { head, body: context.parts.swap_remove(part) }
    }
}
