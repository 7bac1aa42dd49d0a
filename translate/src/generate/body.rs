//! The body of a rule while it grows, and the magic sets that it gives to its subqueries.

use foldhash::HashMap;

use super::origins::Origins;
use super::relations::columns;
use super::{Derived, Generator};
use crate::calculus::{Measure, Vars};
use crate::rules::{Definition, Literal, Predicate, RelationId, Rule, WANTED};
use crate::value::{Value, Var, values};

/// A piece larger than this is computed for the demand that its rule has, so that all its uses share it.
const LARGE: u32 = 400;

/// A magic set: the values of some variables that a piece is asked about.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Demand {
    pub relation: RelationId,
    pub vars: Vec<Var>,
    pub origins: Vec<Origins>,
}

impl Demand {
    /// A row that starts with the demand's variables.
    pub fn row(&self, rest: impl IntoIterator<Item = Value>) -> Vec<Value> {
        values(&self.vars).into_iter().chain(rest).collect()
    }

    pub fn literal(&self) -> Literal {
        Predicate::In(self.relation).of(self.row([]))
    }
}

#[derive(Clone)]
pub(super) struct Body {
    pub literals: Vec<Literal>,
    origins: HashMap<Var, Origins>,
    /// The variables that the step at hand or anything later uses.
    pub needed: Vars,
    /// How many solutions the planner expects.
    pub rows: f64,
    /// How many values it expects of each variable, where it knows.
    pub values: HashMap<Var, f64>,
    /// What the whole rule is asked about.
    pub base: Demand,
}

pub(super) fn vars_in(values: &[Value]) -> Vars {
    values.iter().filter_map(|value| value.var()).collect()
}

impl Body {
    /// With no literal yet.
    pub fn empty(base: &Demand) -> Body {
        Body {
            literals: Vec::new(),
            origins: HashMap::default(),
            needed: Vars::new(),
            rows: 1.0,
            values: HashMap::default(),
            base: base.clone(),
        }
    }

    /// Joins the values that the rule is asked about.
    pub fn take_demand(&mut self) {
        self.literals.extend((!self.base.vars.is_empty()).then(|| self.base.literal()));
        self.origins.extend(self.base.vars.iter().copied().zip(self.base.origins.iter().cloned()));
        self.needed.extend(&self.base.vars);
    }

    pub fn origins(&self, value: Value) -> Origins {
        match value {
            Value::Var(var) => self.origins.get(&var).cloned().unwrap_or_default(),
            Value::Const(word) => Origins::constant(word),
        }
    }

    /// The needed variables that its literals bind.
    pub fn live(&self) -> Vars {
        self.literals.iter().flat_map(Literal::vars).filter(|var| self.needed.contains(var)).collect()
    }

    pub fn into_rule(self, head: Vec<Value>) -> Rule {
        Rule { head, body: self.literals }
    }
}

impl Generator<'_> {
    /// The body whose solutions are the rows of a demand.
    pub(super) fn body_of(&self, demand: &Demand) -> Body {
        let mut body = Body { rows: self.relations[demand.relation].estimate, ..Body::empty(demand) };
        body.take_demand();
        body
    }

    /// Notes where a variable's nodes come from, unless it is bound already. A stored node may be bound by any of its
    /// goals first, so its sort tells, and not the goal.
    pub(super) fn declare(&self, body: &mut Body, value: Value, origins: &Origins) {
        let Some(var) = value.var() else { return };
        let sort = self.calculus.sort_of(value);
        body.origins
            .entry(var)
            .or_insert_with(|| if sort.is_stored() { Origins::stored(&sort.stored) } else { origins.clone() });
        body.needed.insert(var);
    }

    /// Adds a literal, whose last arguments may be new variables with these origins.
    pub(super) fn add(&self, body: &mut Body, literal: Literal, outputs: &[Origins]) {
        let new = &literal.arguments[literal.arguments.len() - outputs.len()..];
        new.iter().zip(outputs).for_each(|(&value, origins)| self.declare(body, value, origins));
        body.literals.push(literal);
    }

    /// About how many values some variables take in a body.
    pub(super) fn distinct_rows(&self, body: &Body, vars: &Vars) -> f64 {
        let values =
            |&var: &Var| body.values.get(&var).copied().unwrap_or_else(|| self.planner.combinations(&[var].into()));
        body.rows.min(vars.iter().map(values).product())
    }

    /// The relation of some variables of a body, as a literal.
    pub(super) fn project(&mut self, role: &'static str, body: &Body, vars: &Vars) -> Literal {
        let head: Vec<Value> = vars.iter().map(|&var| var.into()).collect();
        let relation = self.relations.rule(role, head.clone(), body.literals.clone());
        Predicate::In(self.relations.expecting_of(relation, self.distinct_rows(body, vars), body.rows)).of(head)
    }

    /// Makes the body one literal over its live variables, so that several rules can go on from it.
    pub(super) fn seal(&mut self, body: &mut Body) {
        let live = body.live();
        if !matches!(&body.literals[..], [only @ Literal { predicate: Predicate::In(_), .. }] if only.vars().all(|var| live.contains(&var)))
        {
            body.literals = vec![self.project("rows", body, &live)];
        }
    }

    /// The values that a body gives to the parameters of a piece.
    pub(super) fn demand(&mut self, body: &mut Body, measure: &Measure) -> Demand {
        let vars = self.parameters(&measure.free);
        if measure.size > LARGE && vars.iter().all(|var| body.base.vars.contains(var)) {
            return self.demand_on(&mut self.body_of(&body.base), &vars);
        }
        self.loose_demand_on(body, &vars)
    }

    /// A demand that may later be [widened](crate::rules::WANTED), if it is in a loop.
    pub(super) fn loose_demand_on(&mut self, body: &mut Body, vars: &Vars) -> Demand {
        let demand = self.demand_on(body, vars);
        if !self.is_stateful || vars.len() != 1 || !self.relations.changes(demand.relation) || !self.groups.is_empty() {
            return demand;
        }
        let rule = Rule { head: columns(1), body: vec![Predicate::In(demand.relation).of(columns(1))] };
        Demand { relation: self.relations.define(WANTED, 1, Definition::Rules(vec![rule])), ..demand }
    }

    pub(super) fn demand_on(&mut self, body: &mut Body, vars: &Vars) -> Demand {
        body.needed.extend(vars);
        let magic = if vars.is_empty() {
            self.project("always", &Body::empty(&body.base), vars)
        } else {
            self.seal(body);
            self.project("magic", body, vars)
        };
        let relation = magic.predicate.relation().unwrap_or(body.base.relation);
        let values = vars.iter().map(|&var| self.distinct_rows(body, &[var].into())).collect();
        self.demanded.entry(relation).or_insert(values);
        let origins = magic.arguments.iter().map(|&value| body.origins(value)).collect();
        Demand { relation, vars: vars.iter().copied().collect(), origins }
    }

    /// Reads a relation that was derived for a demand of this body.
    pub(super) fn read(&mut self, body: &mut Body, demand: &Demand, derived: &Derived, columns: &[Value]) {
        // Its rows are for demanded values, so a body that is no more than those adds nothing.
        if body.literals == [demand.literal()] {
            body.literals.clear();
        }
        self.add(body, Predicate::In(derived.relation).of(demand.row(columns.iter().copied())), &derived.origins);
    }

    /// The same into new variables, which it returns.
    pub(super) fn look_up(&mut self, body: &mut Body, demand: &Demand, derived: &Derived) -> Vec<Value> {
        let columns = self.fresh_row(derived.origins.len());
        self.read(body, demand, derived, &columns);
        columns
    }
}
