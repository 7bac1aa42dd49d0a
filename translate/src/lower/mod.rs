//! The core calculus to rules.
//!
//! A piece with free variables becomes a relation whose first columns are those variables alone. It is computed only
//! for the rows of a [`Demand`], which the goals before it give, and once for the same demand.

mod context;
mod fixpoints;
mod goals;
mod keys;
mod nearby;
mod nodes;
mod origins;
mod output;
mod unfold;

use std::collections::BTreeSet;

use foldhash::HashMap;
use hyperset_frontend::ir::Span;

use crate::Output;
use crate::calculus::{Calculus, Measure, Shared, Term, Vars};
use crate::rules::{Definition, Literal, LoopId, Predicate, Program, Relation, RelationId, Rule, Seed};
use crate::value::{Value, Var, values};
use context::Context;
use origins::{Origins, Site};

/// The most rules that a query may need before they are optimised.
pub(crate) const MAX_RULES: usize = 50_000;

/// The values of some variables that a piece is asked about.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Demand {
    relation: RelationId,
    vars: Vec<Var>,
    origins: Vec<Origins>,
}

/// A relation with the columns of a demand, and then columns with these origins.
#[derive(Clone)]
struct Derived {
    relation: RelationId,
    origins: Vec<Origins>,
}

/// What is known of a relation beyond its definition.
#[derive(Clone, Default)]
struct Knowledge {
    /// The loops in whose rounds it changes.
    loops: BTreeSet<LoopId>,
    /// These columns of each of its rows are a row of that relation.
    implies: Vec<(RelationId, Vec<usize>)>,
}

/// A fixpoint or a group of functions whose body is being lowered.
struct Open {
    /// Its variable stands for these in a list of free variables.
    parameters: Vec<Var>,
    round: Option<LoopId>,
    parts: Vec<Derived>,
    /// Tells this lowering of the body from any other.
    instance: usize,
}

/// A piece, what is wanted of it, its demand, and the open bodies that it refers to.
type MemoKey = (u32, &'static str, Demand, Vec<usize>);

struct Lowering<'c> {
    calculus: &'c mut Calculus,
    /// Whether the plan can look edges up in place.
    has_graph: bool,
    relations: Vec<Relation>,
    knowledge: Vec<Knowledge>,
    defined: HashMap<(usize, Definition), RelationId>,
    memo: HashMap<MemoKey, Vec<Derived>>,
    open: HashMap<Var, Open>,
    groups: Vec<unfold::Group>,
    sites: Vec<Site>,
    minted: Vec<(u32, RelationId)>,
    seeds: BTreeSet<Seed>,
    mints: u32,
    rules: usize,
    /// Numbers loops and instances.
    counter: usize,
    span: Option<Span>,
}

/// The rules for a result, unless they pass a limit.
pub(crate) fn lower(calculus: &mut Calculus, result: &Term, output: Output) -> Option<Program> {
    let mut lowering = Lowering {
        calculus,
        has_graph: output == Output::Bulk,
        relations: Vec::new(),
        knowledge: Vec::new(),
        defined: <_>::default(),
        memo: <_>::default(),
        open: <_>::default(),
        groups: Vec::new(),
        sites: Vec::new(),
        minted: Vec::new(),
        seeds: BTreeSet::new(),
        mints: 0,
        rules: 0,
        counter: 0,
        span: None,
    };
    let result = lowering.output(result, output);
    if lowering.is_exhausted() {
        return None;
    }
    let Lowering { relations, minted, seeds, .. } = lowering;
    Some(Program { relations, result, minted, seeds, calculus: String::new(), boolean: false })
}

impl Demand {
    /// A row that starts with the demand's variables.
    fn row(&self, rest: impl IntoIterator<Item = Value>) -> Vec<Value> {
        values(&self.vars).into_iter().chain(rest).collect()
    }

    fn literal(&self) -> Literal {
        Predicate::In(self.relation).of(self.row([]))
    }
}

impl Lowering<'_> {
    fn is_exhausted(&self) -> bool {
        self.rules > MAX_RULES || self.calculus.is_exhausted()
    }

    fn next_number(&mut self) -> usize {
        self.counter += 1;
        self.counter
    }

    fn fresh<const N: usize>(&mut self) -> [Value; N] {
        std::array::from_fn(|_| self.calculus.fresh().into())
    }

    /// The variables that something with these free variables is a function of.
    fn parameters(&self, free: &Vars) -> Vars {
        let expand = |var| self.open.get(var).map_or(std::slice::from_ref(var), |open| &open.parameters);
        free.iter().flat_map(expand).copied().collect()
    }

    /// Lowers a piece once for a demand and a purpose.
    fn once<T>(
        &mut self,
        piece: &Shared<T>,
        purpose: &'static str,
        demand: &Demand,
        lower: impl FnOnce(&mut Self) -> Vec<Derived>,
    ) -> Vec<Derived> {
        let key = (piece.id, purpose, demand.clone(), self.instances(&piece.measure));
        if let Some(known) = self.memo.get(&key) {
            return known.clone();
        }
        let outer = self.span;
        self.span = piece.span.or(outer);
        let derived = lower(self);
        self.span = outer;
        self.memo.insert(key, derived.clone());
        derived
    }

    fn instances(&self, measure: &Measure) -> Vec<usize> {
        let open = measure.free.iter().filter_map(|var| self.open.get(var));
        let groups = self.groups.iter().filter(|_| self.calculus.recurs(measure)).map(|group| &self.open[&group.name]);
        open.chain(groups).map(|open| open.instance).collect()
    }

    fn push(&mut self, role: &'static str, arity: usize, definition: Definition, knowledge: Knowledge) -> RelationId {
        self.relations.push(Relation { role, arity, key: arity, definition, span: self.span });
        self.knowledge.push(knowledge);
        RelationId(self.relations.len() - 1)
    }

    /// The relation with a definition that is not recursive. Equal definitions give the same one.
    fn define(&mut self, role: &'static str, arity: usize, definition: Definition) -> RelationId {
        let key = (arity, definition);
        if let Some(&known) = self.defined.get(&key) {
            return known;
        }
        let knowledge = Knowledge { loops: self.loops_of(&key.1), implies: self.implied_by(&key.1) };
        let id = self.push(role, arity, key.1.clone(), knowledge);
        self.defined.insert(key, id);
        id
    }

    fn define_rules(&mut self, role: &'static str, arity: usize, rules: Vec<Rule>) -> RelationId {
        let rules = self.tidy(rules);
        if let [Rule { head, body }] = &rules[..]
            && let [Literal { predicate: Predicate::In(same), arguments }] = &body[..]
            && arguments == head
            && head.iter().enumerate().all(|(column, &value)| value == Value::Var(Var(column as u32)))
        {
            return *same;
        }
        self.define(role, arity, Definition::Rules(rules))
    }

    fn define_rule(&mut self, role: &'static str, head: Vec<Value>, body: Vec<Literal>) -> RelationId {
        self.define_rules(role, head.len(), vec![Rule { head, body }])
    }

    /// Normalises rules, and drops each literal that another in its rule implies.
    fn tidy(&mut self, rules: Vec<Rule>) -> Vec<Rule> {
        self.rules += rules.len();
        let mut tidy = Vec::new();
        let mut seen = foldhash::HashSet::default();
        for mut rule in rules.into_iter().filter_map(Rule::normalised) {
            let implied: Vec<_> = rule.body.iter().flat_map(|literal| self.consequences(literal)).collect();
            rule.body.retain(|literal| !implied.contains(literal));
            tidy.extend(rule.normalised().filter(|rule| seen.insert(rule.clone())));
        }
        tidy
    }

    fn consequences(&self, literal: &Literal) -> Vec<Literal> {
        let Predicate::In(relation) = literal.predicate else { return Vec::new() };
        let consequence = |(implied, columns): &(RelationId, Vec<usize>)| {
            Predicate::In(*implied).of(columns.iter().map(|&column| literal.arguments[column]))
        };
        self.knowledge[relation.0].implies.iter().map(consequence).collect()
    }

    /// The relations that hold for `head` wherever `body` does.
    fn implications(&self, head: &[Value], body: &[Literal]) -> Vec<(RelationId, Vec<usize>)> {
        const MOST: usize = 12;
        let literals = body.iter().cloned().chain(body.iter().flat_map(|literal| self.consequences(literal)));
        let over_head = |literal: Literal| {
            let Predicate::In(relation) = literal.predicate else { return None };
            let columns = literal.arguments.iter().map(|value| head.iter().position(|column| column == value));
            Some((relation, columns.collect::<Option<_>>()?))
        };
        literals.filter_map(over_head).take(MOST).collect()
    }

    fn implied_by(&self, definition: &Definition) -> Vec<(RelationId, Vec<usize>)> {
        match definition {
            Definition::Fold { groups, .. } => {
                let head: Vec<_> =
                    (0..self.relations[groups.0].arity as u32).map(|column| Var(column).into()).collect();
                self.implications(&head, &[Predicate::In(*groups).of(head.clone())])
            }
            _ => {
                let each = definition.rules().iter().map(|rule| self.implications(&rule.head, &rule.body));
                each.reduce(|all, next| all.into_iter().filter(|found| next.contains(found)).collect())
                    .unwrap_or_default()
            }
        }
    }

    fn loops_of(&self, definition: &Definition) -> BTreeSet<LoopId> {
        definition.inputs().iter().flat_map(|input| &self.knowledge[input.0].loops).copied().collect()
    }

    /// The innermost loop that any of the literals changes in.
    fn level(&self, literals: &[Literal]) -> Option<LoopId> {
        let relations = literals.iter().filter_map(|literal| literal.predicate.relation());
        relations.filter_map(|relation| self.knowledge[relation.0].loops.last()).max().copied()
    }

    /// The relation of the demand's variables and some values of each context, with their origins.
    fn collect(
        &mut self,
        role: &'static str,
        demand: &Demand,
        width: usize,
        rows: Vec<(Context, Vec<Value>)>,
    ) -> Derived {
        let mut origins = vec![Origins::default(); width];
        let mut rules = Vec::new();
        for (context, row) in rows {
            origins.iter_mut().zip(&row).for_each(|(all, &value)| all.add(&context.origins(value)));
            rules.push(self.rule(context, demand.row(row)));
        }
        Derived { relation: self.define_rules(role, demand.vars.len() + width, rules), origins }
    }
}
