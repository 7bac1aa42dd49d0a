//! Sorted tables, for band joins: the rows with a key whose values pass one or two inequalities.
//!
//! Under each key the rows are sorted by the first value, so that bounds on it give a range. A segment tree over the
//! second value leaves out the parts of that range which cannot pass. The length of a range is a rank, and another tree
//! gives the sum or an extreme of one without a look at its rows.

use std::cell::OnceCell;
use std::ops::Range;

use hyperset_model::Number;
use hyperset_translate::rules::{Aggregation, Order, test_order};

use super::values::Value;
use super::{Data, RowSet, Words};

/// Up to so many rows with one key are not sorted: each is tried.
const FEW_ROWS: usize = 12;

pub(super) struct Sorted {
    rows: Words,
    keys: RowSet,
    /// Where the rows of each key start.
    starts: Vec<usize>,
    first: Ranks,
    /// Those of a second column, with the least and greatest in each segment.
    second: Option<(Ranks, Tree<[u32; 2]>)>,
    /// What [`aggregation`](Self::aggregation) needs, if it can be had.
    totals: OnceCell<Option<Tree<Option<Number>>>>,
}

/// A column, an order in which its value must stand to a label, and that label.
pub(super) type Limit = (usize, Order, u64);

/// The values of a column.
struct Ranks {
    column: usize,
    /// Those that differ, in order, and how many of them are numbers.
    values: Vec<Value>,
    numbers: usize,
    /// For each row, the place of its value.
    of_rows: Vec<u32>,
}

impl Ranks {
    /// Only the rows that `is_ranked` admits get a rank that means anything.
    fn new(rows: &Words, column: usize, is_ranked: impl Fn(usize) -> bool, data: &Data) -> Ranks {
        let mut labels = RowSet::with_capacity(0);
        let numbers: Vec<_> = (0..rows.len())
            .map(|row| is_ranked(row).then(|| labels.insert(&rows.row(row)[column..=column]).0 as u32))
            .collect();
        let mut sorted: Vec<(Value, usize)> = labels.rows.iter().map(|label| data.value(label[0])).zip(0..).collect();
        sorted.sort_unstable();
        let (mut values, mut ranks) = (Vec::new(), vec![0; sorted.len()]);
        for (value, label) in sorted {
            if values.last() != Some(&value) {
                values.push(value);
            }
            ranks[label] = values.len() as u32 - 1;
        }
        let of_rows = numbers.into_iter().map(|label| label.map_or(0, |label| ranks[label as usize])).collect();
        Ranks { column, numbers: values.partition_point(|value| matches!(value, Value::Number(_))), values, of_rows }
    }

    /// The ranks that pass all bounds on this column.
    fn within(&self, bounds: &[Limit], data: &Data) -> Range<u32> {
        let mut all = 0..self.values.len();
        for &(_, order, label) in bounds.iter().filter(|bound| bound.0 == self.column) {
            let value = data.value(label);
            let kind = if let Value::Number(_) = value { 0..self.numbers } else { self.numbers..self.values.len() };
            let (below, through) =
                self.values.binary_search(&value).map_or_else(|place| (place, place), |place| (place, place + 1));
            let [less, same, more] = [-1, 0, 1].map(|sign: i8| test_order(order, sign.cmp(&0)));
            let start = if less {
                kind.start
            } else if same {
                below
            } else {
                through
            };
            let end = if more {
                kind.end
            } else if same {
                through
            } else {
                below
            };
            all = all.start.max(start)..all.end.min(end);
        }
        all.start as u32..all.end.max(all.start) as u32
    }
}

/// A segment tree: the leaves from the middle on, and before them the combination of each two.
struct Tree<T>(Vec<T>);

impl<T: Clone> Tree<T> {
    fn new(leaves: Vec<T>, combine: impl Fn(&T, &T) -> T) -> Tree<T> {
        let mut nodes = [&leaves[..], &leaves].concat();
        (1..leaves.len()).rev().for_each(|node| nodes[node] = combine(&nodes[2 * node], &nodes[2 * node + 1]));
        Tree(nodes)
    }

    /// The few nodes whose leaves make up a range.
    fn cover(&self, range: Range<usize>, mut each: impl FnMut(usize)) {
        let (mut start, mut end) = (range.start + self.0.len() / 2, range.end + self.0.len() / 2);
        while start < end {
            (start % 2 == 1).then(|| each(start));
            (end % 2 == 1).then(|| each(end - 1));
            (start, end) = (start.div_ceil(2), end / 2);
        }
    }
}

impl Sorted {
    /// `columns` are the one or two that bounds will be given for.
    pub fn new(unsorted: Words, key: usize, columns: &[usize], data: &Data) -> Sorted {
        let (mut keys, mut starts) = (RowSet::with_capacity(0), Vec::new());
        let groups: Vec<_> = unsorted.iter().map(|row| keys.insert(&row[..key]).0).collect();
        starts.resize(keys.rows.len() + 1, 0);
        groups.iter().for_each(|&group| starts[group] += 1);
        let mut first = Ranks::new(&unsorted, columns[0], |row| starts[groups[row]] > FEW_ROWS, data);
        (1..starts.len()).for_each(|group| starts[group] += starts[group - 1]);
        let mut order = vec![(0, 0); groups.len()];
        for (row, &group) in groups.iter().enumerate() {
            starts[group] -= 1;
            order[starts[group]] = (first.of_rows[row], row as u32);
        }
        starts
            .windows(2)
            .filter(|group| group[1] - group[0] > FEW_ROWS)
            .for_each(|group| order[group[0]..group[1]].sort_unstable());
        let mut rows = Words::default();
        order.iter().for_each(|it| rows.push(unsorted.row(it.1 as usize)));
        first.of_rows = order.iter().map(|it| it.0).collect();
        let is_ranked = |row: usize| {
            let group = groups[order[row].1 as usize];
            starts[group + 1] - starts[group] > FEW_ROWS
        };
        let second = columns.get(1).map(|&column| {
            let ranks = Ranks::new(&rows, column, is_ranked, data);
            let tree = Tree::new(ranks.of_rows.iter().map(|&rank| [rank; 2]).collect(), |a, b| {
                [a[0].min(b[0]), a[1].max(b[1])]
            });
            (ranks, tree)
        });
        Sorted { rows, keys, starts, first, second, totals: OnceCell::new() }
    }

    pub fn row(&self, index: usize) -> &[u64] {
        self.rows.row(index)
    }

    /// The rows with a key that pass the bounds on the first column, or all of them if they are too few to be sorted.
    /// Says which.
    pub fn range(&self, key: &[u64], bounds: &[Limit], data: &Data) -> (Range<usize>, bool) {
        let all = self.keys.find(key).map_or(0..0, |key| self.starts[key]..self.starts[key + 1]);
        if all.len() <= FEW_ROWS {
            return (all, false);
        }
        let (within, ranks) = (self.first.within(bounds, data), &self.first.of_rows[all.clone()]);
        let [from, to] =
            [within.start, within.end].map(|bound| all.start + ranks.partition_point(|&rank| rank < bound));
        (from..to, true)
    }

    /// Calls `each` on the rows with a key that pass the bounds, until it says to stop.
    pub fn each(&self, key: &[u64], bounds: &[Limit], data: &Data, mut each: impl FnMut(usize) -> bool) {
        let (range, is_sorted) = self.range(key, bounds, data);
        let Some((ranks, tree)) = self.second.as_ref().filter(|_| is_sorted) else {
            let passes = |row: usize, &(column, order, label): &Limit| {
                data.compare(self.row(row)[column], label).is_some_and(|found| test_order(order, found))
            };
            range.filter(|&row| is_sorted || bounds.iter().all(|bound| passes(row, bound))).all(each);
            return;
        };
        let (within, mut waiting) = (ranks.within(bounds, data), smallvec::SmallVec::<[usize; 64]>::new());
        tree.cover(range, |node| waiting.push(node));
        while let Some(node) = waiting.pop() {
            let [least, greatest] = tree.0[node];
            match node.checked_sub(self.rows.len()) {
                _ if greatest < within.start || least >= within.end => {}
                Some(row) if !each(row) => return,
                Some(_) => {}
                None => waiting.extend([2 * node, 2 * node + 1]),
            }
        }
    }

    /// Whether [`aggregation`](Self::aggregation) can stand for an aggregate of these columns, the number last. A count
    /// or a sum needs the rows of a key to differ in them.
    pub fn can_aggregate(&self, aggregation: Aggregation, key: usize, columns: &[usize], data: &Data) -> bool {
        let totals = || {
            let mut seen = RowSet::with_capacity(0);
            let own = |row: &[u64]| {
                row[..key].iter().copied().chain(columns.iter().map(|&column| row[column])).collect::<super::Row>()
            };
            if self.second.is_some()
                || aggregation.counts_rows() && !self.rows.iter().all(|row| seen.insert(&own(row)).1)
            {
                return None;
            }
            let last = columns.last().filter(|_| aggregation != Aggregation::Count);
            let numbers: Vec<_> =
                last.iter().flat_map(|&&last| self.rows.iter().map(move |row| data.number(row[last]))).collect();
            numbers
                .iter()
                .flatten()
                .all(Number::is_within_limit)
                .then(|| Tree::new(numbers, |a, b| combine(aggregation, a, b)))
        };
        self.totals.get_or_init(totals).is_some()
    }

    /// The count, sum, minimum or maximum of a range.
    pub fn aggregation(&self, aggregation: Aggregation, range: Range<usize>) -> Option<Number> {
        let Some(Some(tree)) = self.totals.get().filter(|_| aggregation != Aggregation::Count) else {
            return Some((range.len() as i64).into());
        };
        let mut total = (aggregation == Aggregation::Sum).then(Number::zero);
        tree.cover(range, |node| total = combine(aggregation, &total, &tree.0[node]));
        total
    }
}

fn combine(aggregation: Aggregation, left: &Option<Number>, right: &Option<Number>) -> Option<Number> {
    let (Some(left), Some(right)) = (left, right) else { return left.as_ref().or(right.as_ref()).cloned() };
    Some(match aggregation {
        Aggregation::Min => left.min(right).clone(),
        Aggregation::Max => left.max(right).clone(),
        _ => left.add(right),
    })
}
