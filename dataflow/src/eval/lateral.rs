//! A subquery that runs for each row.

use std::rc::Rc;

use foldhash::HashMap;
use hyperset_model::Node;
use hyperset_translate::rules::{Aggregation, Answer};

use super::aggregates::Aggregator;
use super::{Environment, Machine, Row, RowSet, Words, same};
use crate::plan::{Pipeline, Step, Subquery};

/// An answer that took more steps is remembered, so that the subquery runs once for each value that costs much.
const COSTLY: u64 = 32;
/// So is one that took more than a few, for as long as an eighth of those remembered are asked for again.
const CHEAP: u64 = 3;
const TRIAL: usize = 2048;
/// Up to so many rows are told apart by comparing each with each.
const FEW_ROWS: usize = 8;

pub(super) struct Lateral {
    choices: Vec<Machine>,
    answer: Answer,
    is_set: bool,
    /// Whether it is the signature of its one argument, which for a leaf is known.
    signs_members: bool,
    /// Whether it ends in a range of a sorted table.
    has_band: bool,
    known: HashMap<Row, Option<Row>>,
    hits: usize,
    rows: Words,
    seen: RowSet,
    environment: Rc<Environment>,
}

impl Lateral {
    pub fn new(subquery: &Subquery, tables: &mut dyn Iterator<Item = Words>, environment: &Rc<Environment>) -> Lateral {
        let choices =
            subquery.pipelines.iter().map(|pipeline| Machine::new(pipeline, tables, environment, false)).collect();
        let only = subquery.pipelines.first().filter(|_| subquery.pipelines.len() == 1);
        let signs = |only: &Pipeline| {
            matches!(only.steps[..], [Step::Members { set: 0, label, filter: false, member }, Step::Class { node, class, .. }]
                if node == member && only.output == [label, class])
        };
        let signs_members = subquery.answer == Answer::Aggregation(Aggregation::Signature) && only.is_some_and(signs);
        let has_band = only.is_some_and(|only| only.steps.iter().any(|step| matches!(step, Step::Band { .. })));
        let (known, rows, seen) = (HashMap::default(), Words::default(), RowSet::with_capacity(0));
        Lateral {
            choices,
            answer: subquery.answer,
            is_set: subquery.is_set,
            signs_members,
            has_band,
            known,
            hits: 0,
            rows,
            seen,
            environment: Rc::clone(environment),
        }
    }

    /// The words of the answer for some arguments, or nothing if their row is to be dropped.
    #[inline]
    pub fn answer(&mut self, arguments: &[u64]) -> Option<Row> {
        if let (true, &[leaf]) = (self.signs_members, arguments)
            && Node(leaf).index().is_none()
        {
            return Some(Row::from_buf_and_len([leaf, 0, 0], 2));
        }
        if !self.known.is_empty()
            && let Some(known) = self.known.get(arguments)
        {
            self.hits += 1;
            return known.clone();
        }
        let steps = |choices: &[Machine]| choices.iter().map(Machine::steps).sum::<u64>();
        let before = steps(&self.choices);
        let answer = match self.answer {
            Answer::Exists(holds) => {
                (self.choices.iter_mut().any(|choice| choice.finds(arguments)) == holds).then(Row::new)
            }
            Answer::Aggregation(aggregation) => self.aggregation(aggregation, arguments),
        };
        if steps(&self.choices) - before > if self.known.len() < TRIAL + 8 * self.hits { CHEAP } else { COSTLY } {
            self.known.insert(arguments.into(), answer.clone());
        }
        answer
    }

    fn aggregation(&mut self, aggregation: Aggregation, arguments: &[u64]) -> Option<Row> {
        if self.has_band
            && let Some(answer) = self.choices[0].aggregate_band(aggregation, arguments)
        {
            return answer;
        }
        self.rows.clear();
        for choice in &mut self.choices {
            choice.load(0, arguments);
            choice.run(&mut self.rows, 0, 1);
        }
        let (rows, data, mut aggregator) = (&self.rows, &self.environment.data, Aggregator::default());
        if aggregation == Aggregation::Signature && rows.len() == 1 && rows.row(0)[1..].iter().all(|&word| word == 0) {
            return Some(Row::from_buf_and_len([rows.row(0)[0], 0, 0], 2));
        } else if self.is_set || !aggregation.counts_rows() {
            rows.iter().for_each(|row| aggregator.add(aggregation, row, data));
        } else if rows.len() <= FEW_ROWS {
            let firsts =
                rows.iter().enumerate().filter(|(place, row)| !rows.iter().take(*place).any(|other| same(row, other)));
            firsts.for_each(|(_, row)| aggregator.add(aggregation, row, data));
        } else if self.environment.reserve(RowSet::bytes_for(rows)) {
            self.seen.clear();
            rows.iter().filter(|row| self.seen.insert(row).1).for_each(|row| aggregator.add(aggregation, row, data));
        }
        aggregator.finish(aggregation, arguments, data)
    }
}
