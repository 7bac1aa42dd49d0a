//! Sorted tables, for band joins: the rows with a key whose values pass one or two inequalities.
//!
//! Under each key the rows are sorted by the first value, so that bounds on it give a range. A segment tree over the
//! second value leaves out the parts of that range which cannot pass. The length of a range is a rank, and another tree
//! gives the sum or an extreme of one without a look at its rows.

use std::cell::OnceCell;
use std::ops::Range;

use hyperset_frontend::ir::Order;
use hyperset_model::Number;
use hyperset_translate::rules::{Fold, test_order};

use super::values::Value;
use super::{Data, RowSet, Words};

pub(super) struct Sorted {
    rows: Words,
    keys: RowSet,
    /// Where the rows of each key start.
    starts: Vec<usize>,
    first: Ranks,
    /// Those of a second column, with the least and greatest in each segment.
    second: Option<(Ranks, Tree<[u32; 2]>)>,
    /// What [`fold`](Self::fold) needs, if it can be had.
    totals: OnceCell<Option<Tree<Option<Number>>>>,
}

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
    fn new(rows: &Words, column: usize, data: &Data) -> Ranks {
        let mut labels = RowSet::with_capacity(0);
        let numbers: Vec<usize> = rows.iter().map(|row| labels.insert(&row[column..=column]).0).collect();
        let mut sorted: Vec<(Value, usize)> = labels.rows.iter().map(|label| data.value(label[0])).zip(0..).collect();
        sorted.sort_unstable();
        let (mut values, mut ranks) = (Vec::new(), vec![0; sorted.len()]);
        for (value, label) in sorted {
            if values.last() != Some(&value) {
                values.push(value);
            }
            ranks[label] = values.len() as u32 - 1;
        }
        let of_rows = numbers.into_iter().map(|label| ranks[label]).collect();
        Ranks { column, numbers: values.partition_point(|value| matches!(value, Value::Number(_))), values, of_rows }
    }

    /// The ranks that pass all bounds on this column.
    fn within(&self, bounds: impl Iterator<Item = (usize, Order, u64)>, data: &Data) -> Range<u32> {
        let mut all = 0..self.values.len();
        for (_, order, label) in bounds.filter(|bound| bound.0 == self.column) {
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
        let (mut keys, mut first) = (RowSet::with_capacity(0), Ranks::new(&unsorted, columns[0], data));
        let place =
            |(row, words): (usize, &[u64])| (keys.insert(&words[..key]).0 as u32, first.of_rows[row], row as u32);
        let mut order: Vec<_> = unsorted.iter().enumerate().map(place).collect();
        order.sort_unstable();
        let mut rows = Words::default();
        order.iter().for_each(|it| rows.push(unsorted.row(it.2 as usize)));
        first.of_rows = order.iter().map(|it| it.1).collect();
        let starts = (0..=keys.rows.len() as u32).map(|key| order.partition_point(|it| it.0 < key)).collect();
        let second = columns.get(1).map(|&column| {
            let ranks = Ranks::new(&rows, column, data);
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

    /// The rows with a key that pass the bounds on the first column. A bound is a column, an order and a label.
    pub fn range(&self, key: &[u64], bounds: impl Iterator<Item = (usize, Order, u64)>, data: &Data) -> Range<usize> {
        let Some(key) = self.keys.find(key) else { return 0..0 };
        let (start, within) = (self.starts[key], self.first.within(bounds, data));
        let ranks = &self.first.of_rows[start..self.starts[key + 1]];
        let [from, to] = [within.start, within.end].map(|bound| start + ranks.partition_point(|&rank| rank < bound));
        from..to
    }

    /// Calls `each` on the rows of a range that pass the bounds on the second column, until it says to stop.
    pub fn each(
        &self,
        range: Range<usize>,
        bounds: impl Iterator<Item = (usize, Order, u64)>,
        data: &Data,
        mut each: impl FnMut(usize) -> bool,
    ) {
        let Some((ranks, tree)) = &self.second else {
            range.into_iter().all(each);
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

    /// Whether [`fold`](Self::fold) can stand for a fold of these columns, the number last. A count or a sum needs the
    /// rows of a key to differ in them.
    pub fn can_fold(&self, fold: Fold, key: usize, columns: &[usize], data: &Data) -> bool {
        let totals = || {
            let mut seen = RowSet::with_capacity(0);
            let own = |row: &[u64]| {
                row[..key].iter().copied().chain(columns.iter().map(|&column| row[column])).collect::<super::Row>()
            };
            if self.second.is_some() || fold.counts_rows() && !self.rows.iter().all(|row| seen.insert(&own(row)).1) {
                return None;
            }
            let last = columns.last().filter(|_| fold != Fold::Count);
            let numbers: Vec<_> =
                last.iter().flat_map(|&&last| self.rows.iter().map(move |row| data.number(row[last]))).collect();
            numbers
                .iter()
                .flatten()
                .all(Number::is_within_limit)
                .then(|| Tree::new(numbers, |a, b| combine(fold, a, b)))
        };
        self.totals.get_or_init(totals).is_some()
    }

    /// The count, sum, minimum or maximum of a range.
    pub fn fold(&self, fold: Fold, range: Range<usize>) -> Option<Number> {
        let Some(Some(tree)) = self.totals.get().filter(|_| fold != Fold::Count) else {
            return Some((range.len() as i64).into());
        };
        let mut total = (fold == Fold::Sum).then(Number::zero);
        tree.cover(range, |node| total = combine(fold, &total, &tree.0[node]));
        total
    }
}

fn combine(fold: Fold, left: &Option<Number>, right: &Option<Number>) -> Option<Number> {
    let (Some(left), Some(right)) = (left, right) else { return left.as_ref().or(right.as_ref()).cloned() };
    Some(match fold {
        Fold::Min => left.min(right).clone(),
        Fold::Max => left.max(right).clone(),
        _ => left.add(right),
    })
}
