//! Adds operators to a plan, each in the outermost scope that its inputs allow.

use foldhash::HashMap;
use hyperset_translate::rules::{Aggregation, Place};
use hyperset_translate::{Value, Var};

use super::{Apply, Form, Id, Index, Mode, Operator, PRESENT, Plan, Planned, ROOT, Ranking, Reducer, ScopeId, Step};

pub(crate) struct Builder<M> {
    pub plan: Plan,
    pub mode: M,
    known: HashMap<Operator, Id>,
    /// What the next operators are for.
    pub purpose: (String, Option<Place>),
}

/// Variables for the first `count` columns.
pub(crate) fn columns(count: usize) -> Vec<Value> {
    (0..count as u32).map(|column| Var(column).into()).collect()
}

impl<M: Mode> Builder<M> {
    pub fn new(mode: M) -> Self {
        let plan = Plan { is_bulk: !M::IS_LIVE, ..Plan::empty(Form::Operators) };
        Builder { plan, mode, known: <_>::default(), purpose: <_>::default() }
    }

    pub fn width(&self, id: Id) -> usize {
        self.plan.operators[id].width
    }

    /// The innermost of the operators' scopes.
    pub fn scope(&self, ids: &[Id]) -> ScopeId {
        let scopes = ids.iter().map(|&id| self.plan.operators[id].scope);
        scopes.max_by_key(|&scope| self.plan.scopes[scope].depth).unwrap_or(ROOT)
    }

    /// Whether these never change, so that an operator may read them whole and be done.
    pub fn are_constant(&self, ids: &[Id]) -> bool {
        !M::IS_LIVE && self.scope(ids) == ROOT
    }

    pub fn add(&mut self, operator: Operator, width: usize) -> Id {
        if let Some(&known) = self.known.get(&operator) {
            return known;
        }
        let scope = match operator {
            Operator::Variable(scope, _) => scope,
            Operator::Leave(scope, _) => self.plan.scopes[scope].parent,
            _ => self.scope(&operator.inputs()),
        };
        let (purpose, place) = self.purpose.clone();
        self.plan.operators.push(Planned { operator: operator.clone(), width, scope, purpose, place, estimate: None });
        // Collections that are empty differ in nothing but their width.
        if operator != Operator::Concat(Vec::new()) {
            self.known.insert(operator, self.plan.operators.len() - 1);
        }
        self.plan.operators.len() - 1
    }

    pub fn stored(&mut self, index: Index) -> Id {
        let width = match index {
            Index::Edges => 3,
            Index::Inhabited => 1,
            _ => 2,
        };
        self.add(Operator::Stored(index), width)
    }

    pub fn concat(&mut self, inputs: Vec<Id>, width: usize) -> Id {
        if let [only] = inputs[..] { only } else { self.add(Operator::Concat(inputs), width) }
    }

    pub fn arrange(&mut self, input: Id, key: usize) -> Id {
        if self.plan.key(input) == Some(key) {
            input
        } else {
            self.add(Operator::Arrange { input, key }, self.width(input))
        }
    }

    /// Reduces the rows that agree in `key` columns to `outputs` more words.
    pub fn reduce(&mut self, input: Id, key: usize, reducer: Reducer, outputs: usize) -> Id {
        let input = self.arrange(input, key);
        self.add(Operator::Reduce { input, reducer }, key + outputs)
    }

    pub fn distinct(&mut self, input: Id) -> Id {
        M::distinct(self, input)
    }

    pub fn distinct_arranged(&mut self, input: Id) -> Id {
        self.reduce(input, self.width(input), Reducer::Distinct, 0)
    }

    /// Picks columns, or constants.
    pub fn select(&mut self, input: Id, row: &[Value]) -> Id {
        let flow = self.read(input, &columns(self.width(input)));
        self.emit(flow, row)
    }

    pub fn negate(&mut self, input: Id) -> Id {
        let row = columns(self.width(input));
        let flow = self.read(input, &row).negated();
        self.emit(flow, &row)
    }

    pub fn subtract(&mut self, all: Id, part: Id) -> Id {
        let part = self.negate(part);
        self.concat(vec![all, part], self.width(all))
    }

    pub fn aggregate_arranged(&mut self, groups: Id, input: Id, aggregation: Aggregation) -> Id {
        let key = self.width(groups);
        match aggregation {
            Aggregation::Min => self.extreme(input, key, Ranking::Ascending),
            Aggregation::Max => self.extreme(input, key, Ranking::Descending),
            Aggregation::Least => self.first(input, key, Ranking::Ascending),
            Aggregation::Greatest => self.first(input, key, Ranking::Descending),
            Aggregation::Choose => self.first(input, key, Ranking::Shuffled),
            Aggregation::Count | Aggregation::Sum => {
                let totals = self.total(groups, input, aggregation);
                if M::IS_LIVE { self.add(Operator::Computed(totals), key + 1) } else { totals }
            }
            Aggregation::Signature | Aggregation::Only(_) => self.total(groups, input, aggregation),
        }
    }

    fn total(&mut self, groups: Id, input: Id, aggregation: Aggregation) -> Id {
        let (key, row) = (self.width(groups), columns(self.width(input)));
        let accumulator = Var(row.len() as u32).into();
        let mut flow = self.read(input, &row);
        let arguments = flow.registers(&row[key..]);
        flow.produce(accumulator, |accumulator| Step::Accumulators { aggregation, arguments, accumulator });
        let accumulators = self.emit(flow, &[&row[..key], &[accumulator]].concat());
        let present = self.select(groups, &[&row[..key], &[Value::Const(PRESENT)]].concat());
        let all = self.concat(vec![accumulators, present], key + 1);
        self.reduce(all, key, Reducer::Total(aggregation), aggregation.width())
    }

    fn extreme(&mut self, input: Id, key: usize, ranking: Ranking) -> Id {
        let (first, row) = (self.first(input, key, ranking), columns(key + 2));
        let mut flow = self.read(first, &row[..=key]);
        flow.apply(Apply::Canonical, &[row[key]], row[key + 1]);
        self.emit(flow, &[&row[..key], &row[key + 1..]].concat())
    }

    /// For each key, the first of the last column's values. It is found in two levels, so an update reads one bucket.
    pub fn first(&mut self, input: Id, key: usize, ranking: Ranking) -> Id {
        let row = columns(self.width(input) + 1);
        let (value, bucket) = (row[row.len() - 2], row[row.len() - 1]);
        let mut flow = self.read(input, &row[..row.len() - 1]);
        flow.apply(Apply::Bucket, &[value], bucket);
        let bucketed = self.emit(flow, &[&row[..key], &[bucket, value]].concat());
        let firsts = self.reduce(bucketed, key + 1, Reducer::First(ranking), 1);
        let row = columns(key + 2);
        let firsts = self.select(firsts, &[&row[..key], &row[key + 1..]].concat());
        self.reduce(firsts, key, Reducer::First(ranking), 1)
    }
}
