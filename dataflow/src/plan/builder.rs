//! Adds operators to a plan, each in the outermost scope that its inputs allow.

use foldhash::HashMap;
use hyperset_translate::rules::{Fold, Place};
use hyperset_translate::{Value, Var};

use super::{
    Apply, Form, Id, Index, Mode, Operator, PRESENT, Plan, Planned, ROOT, Ranking, Reducer, Scope, ScopeId, Step,
};

pub(super) struct Builder {
    pub plan: Plan,
    pub mode: Mode,
    /// Whether the classes of stored sets come from the stateful operator.
    pub has_names: bool,
    known: HashMap<Operator, Id>,
    /// What the next operators are for.
    pub purpose: (String, Option<Place>),
}

/// Variables for the first `count` columns.
pub(super) fn columns(count: usize) -> Vec<Value> {
    (0..count as u32).map(|column| Var(column).into()).collect()
}

impl Builder {
    pub fn new(mode: Mode) -> Builder {
        let scopes = vec![Scope::default()];
        let plan = Plan {
            mode,
            form: Form::Operators,
            peak_rows: 0,
            operators: Vec::new(),
            scopes,
            result: 0,
            seeds: <_>::default(),
            constants: Vec::new(),
        };
        Builder { plan, mode, has_names: false, known: <_>::default(), purpose: <_>::default() }
    }

    pub fn beside_stateful() -> Builder {
        Builder { has_names: true, ..Builder::new(Mode::Incremental) }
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
        self.mode == Mode::Bulk && self.scope(ids) == ROOT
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
        let width = self.width(input);
        if self.are_constant(&[input]) {
            self.add(Operator::Distinct(input), width)
        } else {
            self.reduce(input, width, Reducer::Distinct, 0)
        }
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

    pub fn open_loop(&mut self, parent: ScopeId) -> ScopeId {
        self.plan.scopes.push(Scope { parent, depth: self.plan.scopes[parent].depth + 1, feedback: Vec::new() });
        self.plan.scopes.len() - 1
    }

    /// Closes a variable's cycle, and returns what it comes to.
    pub fn feed_back(&mut self, variable: Id, next: Id) -> Id {
        let scope = self.scope(&[variable]);
        self.plan.scopes[scope].feedback.push((variable, next));
        self.add(Operator::Leave(scope, next), self.width(next))
    }

    /// The limit of applying `step` to nothing, again and again, in a loop inside `parent`.
    pub fn iterate(&mut self, parent: ScopeId, width: usize, step: impl FnOnce(&mut Self, Id) -> Id) -> Id {
        let scope = self.open_loop(parent);
        let variable = self.add(Operator::Variable(scope, 0), width);
        let next = step(self, variable);
        self.feed_back(variable, next)
    }

    /// Each group with the fold of its rows, which are distinct.
    pub fn fold(&mut self, groups: Id, input: Id, fold: Fold) -> Id {
        let key = self.width(groups);
        if self.are_constant(&[groups, input]) {
            // The rows are distinct by now, so what told them apart need not be sent along.
            let row = columns(self.width(input));
            let read = match fold {
                Fold::Count => &[],
                Fold::Sum => &row[row.len() - 1..],
                _ => &row[key..],
            };
            let input = self.select(input, &[&row[..key], read].concat());
            return self.add(Operator::Group { groups, input, fold }, key + fold.width());
        }
        match fold {
            Fold::Min => self.extreme(input, key, Ranking::Ascending),
            Fold::Max => self.extreme(input, key, Ranking::Descending),
            Fold::Least => self.first(input, key, Ranking::Ascending),
            Fold::Greatest => self.first(input, key, Ranking::Descending),
            Fold::Choose => self.first(input, key, Ranking::Shuffled),
            Fold::Count | Fold::Sum => {
                let totals = self.total(groups, input, fold);
                if self.mode == Mode::Bulk { totals } else { self.add(Operator::Computed(totals), key + 1) }
            }
            Fold::Signature | Fold::Only(_) => self.total(groups, input, fold),
        }
    }

    fn total(&mut self, groups: Id, input: Id, fold: Fold) -> Id {
        let (key, row) = (self.width(groups), columns(self.width(input)));
        let lane = Var(row.len() as u32).into();
        let mut flow = self.read(input, &row);
        let arguments = flow.registers(&row[key..]);
        flow.produce(lane, |lane| Step::Lanes { fold, arguments, lane });
        let lanes = self.emit(flow, &[&row[..key], &[lane]].concat());
        let present = self.select(groups, &[&row[..key], &[Value::Const(PRESENT)]].concat());
        let all = self.concat(vec![lanes, present], key + 1);
        self.reduce(all, key, Reducer::Total(fold), fold.width())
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
