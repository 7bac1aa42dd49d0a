//! Aggregates. All but `min` and `max` are sums: each row adds whole numbers to a few accumulators, and the result is
//! read off the accumulators' totals. Taking a row back subtracts the same numbers, so nothing drifts.

use std::hash::Hasher;

use hyperset_model::{Label, Node, Number};
use hyperset_translate::rules::Aggregation;
use siphasher::sip128::{Hasher128, SipHasher13};
use smallvec::{SmallVec, smallvec};

use super::identity::{shuffle, skolem};
use super::values::whole;
use super::{Data, RowSet, Words, same};
use crate::plan::{PRESENT, Ranking, Reducer};

/// The decimal digits in one accumulator of a sum. That leaves room for nine billion rows.
const ACCUMULATOR_DIGITS: usize = 9;

/// The accumulator of a signature that sums the labels of empty members. For an atom, that is the atom.
const VALUES: u64 = 2;

pub(crate) type Row = SmallVec<[u64; 3]>;

/// Calls `add` with each accumulator and what a row, without its group's columns, adds to it.
#[inline]
pub(crate) fn accumulators(aggregation: Aggregation, row: &[u64], data: &Data, mut add: impl FnMut(u64, i64)) {
    match aggregation {
        Aggregation::Count => add(0, 1),
        Aggregation::Only(_) => {
            [(0, 1), (1, row[0] as i64)].into_iter().for_each(|(accumulator, share)| add(accumulator, share))
        }
        Aggregation::Signature => {
            let (first, second) = signature(row, data);
            add(0, first);
            add(1, second);
            if row[1..].iter().all(|&word| word == 0) {
                add(VALUES, row[0] as i64);
            }
        }
        Aggregation::Sum => {
            let number = row[row.len() - 1];
            match whole(number).or_else(|| data.labels.with_text(Label(number), str::parse::<i32>).ok().map(i64::from))
            {
                Some(whole) => add(0, whole),
                None => {
                    data.number(number).into_iter().for_each(|number| digit_accumulators(&number.to_string(), &mut add))
                }
            }
        }
        Aggregation::Min | Aggregation::Max | Aggregation::Least | Aggregation::Greatest | Aggregation::Choose => {
            unreachable!("an extreme is no sum")
        }
    }
}

/// The hash of a label and a key. Zeros at the end do not count, so the key of `{}` has no width.
#[inline]
fn signature(row: &[u64], data: &Data) -> (i64, i64) {
    let mut hasher = SipHasher13::new_with_keys(data.secret.0, data.secret.1);
    row[..row.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1)]
        .iter()
        .for_each(|&word| hasher.write_u64(word));
    let hash = hasher.finish128();
    (hash.h1 as i64, hash.h2 as i64)
}

/// Accumulator `n`, read as signed, counts in units of 10 to the power of `n` times [`ACCUMULATOR_DIGITS`].
fn digit_accumulators(text: &str, add: &mut impl FnMut(u64, i64)) {
    let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let value = |digits: &[u8]| sign * digits.iter().fold(0, |value, digit| value * 10 + i64::from(digit - b'0'));
    let wholes = (0..).zip(whole.as_bytes().rchunks(ACCUMULATOR_DIGITS).map(value));
    let padded = |digits: &[u8]| value(digits) * 10_i64.pow((ACCUMULATOR_DIGITS - digits.len()) as u32);
    let fractions =
        (1..).map(|accumulator: i64| -accumulator).zip(fraction.as_bytes().chunks(ACCUMULATOR_DIGITS).map(padded));
    wholes
        .chain(fractions)
        .filter(|accumulator| accumulator.1 != 0)
        .for_each(|(accumulator, share)| add(accumulator as u64, share));
}

fn total(
    aggregation: Aggregation,
    group: impl FnOnce() -> Row,
    accumulators: impl Iterator<Item = (u64, i64)> + Clone,
    data: &Data,
) -> Row {
    let accumulator = |number| {
        accumulators.clone().find(|accumulator| accumulator.0 == number).map_or(0, |accumulator| accumulator.1)
    };
    match aggregation {
        Aggregation::Count => smallvec![data.label_of_whole(accumulator(0))],
        Aggregation::Sum if accumulators.clone().all(|accumulator| accumulator.0 == 0) => {
            smallvec![data.label_of_whole(accumulator(0))]
        }
        Aggregation::Signature => match accumulator(VALUES) as u64 {
            value if value != 0 && signature(&[value], data) == (accumulator(0), accumulator(1)) => smallvec![value, 0],
            _ => smallvec![accumulator(0) as u64, accumulator(1) as u64],
        },
        Aggregation::Only(number) => smallvec![match accumulator(0) {
            0 => Node::EMPTY.0,
            1 => accumulator(1) as u64,
            _ => skolem(number, &group()),
        }],
        Aggregation::Sum => {
            let term = |(accumulator, sum): (u64, i64)| {
                Number::parse(&format!("{sum}e{}", accumulator as i64 * ACCUMULATOR_DIGITS as i64))
            };
            smallvec![data.label(&accumulators.filter_map(term).fold(Number::zero(), |all, term| all.add(&term)))]
        }
        Aggregation::Min | Aggregation::Max | Aggregation::Least | Aggregation::Greatest | Aggregation::Choose => {
            unreachable!("an extreme is no sum")
        }
    }
}

pub(crate) fn first(ranking: Ranking, words: impl Iterator<Item = u64>, data: &Data) -> Option<u64> {
    // Numbers that are the same by size differ by their words, so that the first is the same in each run.
    match ranking {
        Ranking::Shuffled => words.min_by_key(|&word| shuffle(word)),
        _ => words.min_by(|&a, &b| data.order(a, b, ranking == Ranking::Descending).then(a.cmp(&b))),
    }
}

/// What a reducer makes of a group, given the last word and the multiplicity of each of its rows, in order.
pub(crate) fn reduce(
    reducer: Reducer,
    group: impl FnOnce() -> Row,
    rows: impl Iterator<Item = (u64, i64)> + Clone,
    data: &Data,
) -> Option<Row> {
    match reducer {
        Reducer::Distinct => Some(Row::new()),
        Reducer::Single => rows.map(|row| row.1).eq([1]).then(Row::new),
        Reducer::First(ranking) => first(ranking, rows.map(|row| row.0), data).map(|word| smallvec![word]),
        Reducer::Uniform => {
            let (label, count) = rows.clone().next()?;
            rows.skip(1).eq([(PRESENT, count)]).then(|| smallvec![label])
        }
        Reducer::Total(aggregation) => {
            let is_present = rows.clone().any(|row| row.0 == PRESENT);
            is_present.then(|| total(aggregation, group, rows.filter(|row| row.0 != PRESENT), data))
        }
    }
}

/// An aggregate of the rows so far: the total of each accumulator, or the best value.
#[derive(Clone, Default)]
pub(super) struct Aggregator(SmallVec<[(u64, i64); 2]>);

impl Aggregator {
    /// Takes a row without its group's columns.
    #[inline]
    pub fn add(&mut self, aggregation: Aggregation, row: &[u64], data: &Data) {
        let sums = &mut self.0;
        match Ranking::of(aggregation) {
            Some(ranking) => {
                let best = first(ranking, sums.iter().map(|best| best.0).chain(row.last().copied()), data);
                *sums = best.map(|best| (best, 1)).into_iter().collect();
            }
            None => accumulators(aggregation, row, data, |accumulator, share| {
                match sums.iter_mut().find(|sum| sum.0 == accumulator) {
                    Some(sum) => sum.1 = sum.1.wrapping_add(share),
                    None => sums.push((accumulator, share)),
                }
            }),
        }
    }

    pub fn finish(&self, aggregation: Aggregation, group: &[u64], data: &Data) -> Option<Row> {
        match aggregation {
            Aggregation::Min | Aggregation::Max => Some(smallvec![data.label(&data.number(self.0.first()?.0)?)]),
            Aggregation::Least | Aggregation::Greatest | Aggregation::Choose => Some(smallvec![self.0.first()?.0]),
            _ => Some(total(aggregation, || group.into(), self.0.iter().copied(), data)),
        }
    }
}

/// Each of the distinct `groups` with the aggregate of its `rows`, all at once.
pub(crate) fn group(aggregation: Aggregation, groups: &Words, rows: &Words, data: &Data) -> Words {
    let mut keys = None;
    let length = groups.iter().next().map_or(0, <[u64]>::len);
    let mut aggregators = vec![Aggregator::default(); groups.len()];
    let mut place = 0;
    for row in rows.iter() {
        let (key, rest) = row.split_at(length);
        // Rows mostly come in the order of their groups.
        let near = (place..groups.len()).take(2).find(|&near| same(groups.row(near), key));
        if let Some(found) = near.or_else(|| keys.get_or_insert_with(|| RowSet::of(groups)).find(key)) {
            place = found;
            aggregators[place].add(aggregation, rest, data);
        }
    }
    let mut results = Words::default();
    for (group, aggregator) in groups.iter().zip(&aggregators) {
        aggregator
            .finish(aggregation, group, data)
            .into_iter()
            .for_each(|result| results.push_from(group.iter().copied().chain(result)));
    }
    results
}
