//! Semi-naive evaluation of a loop in which rows only come: plain Datalog. Nothing is counted, so an operator keeps a
//! set, and a join keeps the rows of each key side by side.

use smallvec::SmallVec;

use super::Loop;
use crate::eval::{BLOCK, Environment, Machine, RowSet, Words};
use crate::plan::{Id, Operator, Reducer, Step};

/// What an operator holds.
enum State {
    None,
    Map(Machine),
    /// The rows that it has put out.
    Distinct(RowSet),
    Join(Join),
}

struct Join {
    machine: Machine,
    key: usize,
    /// The widths of the left rows and of the right ones.
    widths: [usize; 2],
    keys: RowSet,
    /// For each key and side, the further columns of its rows, or one word if they have none.
    lists: Vec<[SmallVec<[u64; 2]>; 2]>,
}

impl Join {
    /// Each new row of one side meets the rows that the other has had so far.
    fn add(&mut self, side: usize, rows: &Words, environment: &Environment, out: &mut Words) {
        let (key, left_width) = (self.key, self.widths[0]);
        // The registers hold the left row, and then the further columns of the right one.
        let (starts, other_width) = ([key, left_width], self.widths[1 - side] - key);
        if !environment.reserve(rows.bytes() + self.keys.growth(rows.len())) {
            return;
        }
        for (index, row) in rows.iter().enumerate() {
            if index.is_multiple_of(BLOCK) {
                self.keys.warm_all((index..rows.len()).map(|ahead| &rows.row(ahead)[..key]));
            }
            let ((number, is_new), own) = (self.keys.insert(&row[..key]), &row[key..]);
            if is_new {
                self.lists.push(Default::default());
            }
            let lists = &mut self.lists[number];
            if own.is_empty() && !lists[side].is_empty() {
                continue;
            }
            lists[side].extend_from_slice(if own.is_empty() { &[0] } else { own });
            self.machine.load(0, &row[..key]);
            self.machine.load(starts[side], own);
            for partner in lists[1 - side].chunks_exact(other_width.max(1)) {
                self.machine.load(starts[1 - side], &partner[..other_width]);
                self.machine.run(out, 0, 1);
            }
            if self.machine.is_stopped() {
                return;
            }
        }
    }
}

impl Loop {
    fn operator(&self, id: Id) -> Option<&Operator> {
        self.operators.iter().find(|it| it.0 == id).map(|it| &it.1)
    }

    /// Whether an operator of the loop gives no row twice.
    fn is_set(&self, id: Id) -> bool {
        match self.operator(id) {
            Some(Operator::Reduce { .. }) => true,
            Some(Operator::Variable(..)) => self.feedback.iter().any(|&(it, next)| it == id && self.is_set(next)),
            _ => false,
        }
    }

    /// Whether this is the way to run it. Sets of single nodes are left to the general way, which needs no hash for them.
    pub(super) fn is_plain(&self) -> bool {
        let only_adds = |operator: &Operator| {
            let weighs = |step: &Step| matches!(step, Step::Accumulators { .. });
            !matches!(operator, Operator::Reduce { reducer, .. } if *reducer != Reducer::Distinct)
                && operator.pipelines().iter().all(|it| !it.negated && !it.steps.iter().any(weighs))
        };
        self.operators.iter().all(|it| only_adds(&it.1))
            && self.outputs.iter().all(|&id| matches!(self.operator(id), Some(Operator::Reduce { .. })))
            && self.outputs.iter().any(|&id| self.shapes[id].0 > 1)
    }

    /// The length of the key of an arrangement, or of a reduction of one.
    fn key(&self, id: Id) -> usize {
        match self.operator(id) {
            Some(&Operator::Arrange { key, .. }) => key,
            Some(&Operator::Reduce { input, .. }) => self.key(input),
            _ => 0,
        }
    }

    /// As [`run`](Self::run).
    pub(super) fn run_plain(&self, inputs: Vec<Words>, mut count: impl FnMut(Id, usize)) -> Vec<Words> {
        // The rows that each operator has put out in this round. An arrangement mostly stands for its input.
        let (mut news, mut sources) = (vec![Words::default(); self.shapes.len()], Vec::from_iter(0..self.shapes.len()));
        self.inputs.iter().zip(inputs).for_each(|(&id, rows)| news[id] = rows);
        let mut states = Vec::new();
        for (id, operator, environment) in &self.operators {
            let machine = operator.pipelines().first().map(|pipeline| {
                let mut tables = pipeline.inputs().into_iter().map(|table| news[table].clone());
                Machine::new(pipeline, &mut tables, environment, false)
            });
            let is_side =
                |it: &Operator| matches!(it, Operator::Join { left, right, .. } if [left, right].contains(&id));
            states.push(match (operator, machine) {
                (Operator::Map { .. }, Some(machine)) => State::Map(machine),
                (&Operator::Join { left, right, .. }, Some(machine)) => State::Join(Join {
                    machine,
                    key: self.key(left),
                    widths: [left, right].map(|side| self.shapes[side].0),
                    keys: RowSet::with_capacity(0),
                    lists: Vec::new(),
                }),
                (&Operator::Arrange { input, .. }, _)
                    if self.is_set(input) || !self.operators.iter().any(|it| is_side(&it.1)) =>
                {
                    sources[*id] = sources[input];
                    State::None
                }
                (Operator::Arrange { .. } | Operator::Reduce { .. }, _) => State::Distinct(RowSet::with_capacity(0)),
                _ => State::None,
            });
        }

        let mut first_inputs = self.inputs.clone();
        'rounds: loop {
            for ((id, operator, environment), state) in self.operators.iter().zip(&mut states) {
                if !matches!(operator, Operator::Variable(..)) {
                    let mut out = std::mem::take(&mut news[*id]);
                    out.clear();
                    state.step(operator, |input| &news[sources[input]], environment, &mut out);
                    news[*id] = out;
                }
                if let rows @ 1.. = news[sources[*id]].len() {
                    count(*id, rows);
                }
                if environment.is_stopped() {
                    break 'rounds;
                }
            }
            if self.feedback.iter().all(|&(_, next)| news[next].len() == 0) {
                break;
            }
            first_inputs.drain(..).for_each(|id| news[id] = Words::default());
            self.feedback.iter().for_each(|&(variable, next)| news[variable] = news[next].clone());
        }
        let mut rows = |id: Id| match self.operators.iter().zip(&mut states).find(|it| it.0.0 == id) {
            Some((_, State::Distinct(set))) => std::mem::take(&mut set.rows),
            _ => Words::default(),
        };
        self.outputs.iter().map(|&id| rows(id)).collect()
    }
}

impl State {
    fn step<'w>(
        &mut self,
        operator: &Operator,
        news: impl Fn(Id) -> &'w Words,
        environment: &Environment,
        out: &mut Words,
    ) {
        match (self, operator) {
            (State::Map(machine), &Operator::Map { input, .. }) => {
                let rows = news(input);
                for (index, row) in rows.iter().enumerate() {
                    if index.is_multiple_of(BLOCK) {
                        machine.warm(rows, index);
                    }
                    machine.load(0, row);
                    machine.run(out, 0, 1);
                }
            }
            (State::Join(join), &Operator::Join { left, right, .. }) => {
                join.add(0, news(left), environment, out);
                join.add(1, news(right), environment, out);
            }
            (State::Distinct(set), &(Operator::Arrange { input, .. } | Operator::Reduce { input, .. })) => {
                let (rows, known) = (news(input), set.rows.len());
                if environment.reserve(set.growth(rows.len())) {
                    set.extend(rows);
                    out.extend_from(&set.rows, known);
                }
            }
            (_, Operator::Concat(inputs)) => {
                for rows in inputs.iter().map(|&input| news(input)) {
                    if environment.reserve(out.growth(rows.len())) {
                        out.extend_from(rows, 0);
                    }
                }
            }
            _ => {}
        }
    }
}
