//! A subquery that runs for each row.

use std::rc::Rc;

use foldhash::HashMap;
use hyperset_translate::rules::{Answer, Fold};

use super::folds::Accumulator;
use super::{Environment, Machine, Row, RowSet, Words, same};
use crate::plan::Subquery;

/// An answer that took more steps is remembered, so that the subquery runs once for each value that costs much.
const COSTLY: u64 = 32;
/// Up to so many rows are told apart by comparing each with each.
const FEW_ROWS: usize = 8;

pub(super) struct Lateral {
    choices: Vec<Machine>,
    answer: Answer,
    is_set: bool,
    known: HashMap<Row, Option<Row>>,
    rows: Words,
    seen: RowSet,
    environment: Rc<Environment>,
}

impl Lateral {
    pub fn new(subquery: &Subquery, tables: &mut dyn Iterator<Item = Words>, environment: &Rc<Environment>) -> Lateral {
        let choices =
            subquery.pipelines.iter().map(|pipeline| Machine::new(pipeline, tables, environment, false)).collect();
        let (known, rows, seen) = (HashMap::default(), Words::default(), RowSet::with_capacity(0));
        Lateral {
            choices,
            answer: subquery.answer,
            is_set: subquery.is_set,
            known,
            rows,
            seen,
            environment: Rc::clone(environment),
        }
    }

    /// The words of the answer for some arguments, or nothing if their row is to be dropped.
    #[inline]
    pub fn answer(&mut self, arguments: &[u64]) -> Option<Row> {
        if !self.known.is_empty()
            && let Some(known) = self.known.get(arguments)
        {
            return known.clone();
        }
        let steps = |choices: &[Machine]| choices.iter().map(Machine::steps).sum::<u64>();
        let before = steps(&self.choices);
        let answer = match self.answer {
            Answer::Exists(holds) => {
                (self.choices.iter_mut().any(|choice| choice.finds(arguments)) == holds).then(Row::new)
            }
            Answer::Fold(fold) => self.fold(fold, arguments),
        };
        if steps(&self.choices) - before > COSTLY {
            self.known.insert(arguments.into(), answer.clone());
        }
        answer
    }

    fn fold(&mut self, fold: Fold, arguments: &[u64]) -> Option<Row> {
        if let [only] = &mut self.choices[..]
            && let Some(answer) = only.fold_band(fold, arguments)
        {
            return answer;
        }
        self.rows.clear();
        for choice in &mut self.choices {
            choice.load(0, arguments);
            choice.run(&mut self.rows, 0, 1);
        }
        let (rows, data, mut accumulator) = (&self.rows, &self.environment.data, Accumulator::default());
        if fold == Fold::Signature && rows.len() == 1 && rows.row(0)[1..].iter().all(|&word| word == 0) {
            return Some(Row::from_slice(&[rows.row(0)[0], 0]));
        } else if self.is_set || !fold.counts_rows() {
            rows.iter().for_each(|row| accumulator.add(fold, row, data));
        } else if rows.len() <= FEW_ROWS {
            let firsts =
                rows.iter().enumerate().filter(|(place, row)| !rows.iter().take(*place).any(|other| same(row, other)));
            firsts.for_each(|(_, row)| accumulator.add(fold, row, data));
        } else if self.environment.reserve(RowSet::bytes_for(rows)) {
            self.seen.clear();
            rows.iter().filter(|row| self.seen.insert(row).1).for_each(|row| accumulator.add(fold, row, data));
        }
        accumulator.finish(fold, arguments, data)
    }
}
