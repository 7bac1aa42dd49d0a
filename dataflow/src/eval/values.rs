//! Labels as the values that inequalities compare.

use std::cmp::{Ordering, Reverse};

use hyperset_model::{Label, Labels, Number};
use hyperset_translate::rules::compare_values;

use super::Data;

/// In the order of inequalities, but that all numbers come before all texts, with which they do not compare.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    /// By size.
    Number(Number),
    /// By code point.
    Text(String),
}

impl Value {
    fn of(label: u64, labels: &Labels) -> Value {
        let parse = |text: &str| Number::parse(text).map_or_else(|| Value::Text(text.into()), Value::Number);
        whole(label).map_or_else(|| labels.with_text(Label(label), parse), |number| Value::Number(number.into()))
    }
}

/// A sort key: a value in the value order or its reverse, or after all of those no value.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// In the value order.
    Ascending(Value),
    /// In its reverse.
    Descending(Reverse<Value>),
    /// No value.
    Last,
}

impl Rank {
    /// That of a label or `{}`.
    pub fn of(word: u64, descending: bool, labels: &Labels) -> Rank {
        match word {
            0 => Rank::Last,
            _ if descending => Rank::Descending(Reverse(Value::of(word, labels))),
            _ => Rank::Ascending(Value::of(word, labels)),
        }
    }
}

/// The number of a label that is nothing but a few digits, which most numbers are.
#[inline]
pub(super) fn whole(label: u64) -> Option<i64> {
    let digit = |number: i64, byte: u8| byte.is_ascii_digit().then(|| 10 * number + i64::from(byte - b'0'));
    Label(label).short_bytes().filter(|bytes| bytes.len() > 0)?.try_fold(0, digit)
}

impl Data {
    pub(super) fn value(&self, label: u64) -> Value {
        Value::of(label, &self.labels)
    }

    /// How the [sort keys](Rank) of two labels or `{}` compare.
    #[inline]
    pub(super) fn order(&self, left: u64, right: u64, descending: bool) -> Ordering {
        match (left != 0 && right != 0).then(|| self.compare(left, right)).flatten() {
            Some(order) => {
                if descending {
                    order.reverse()
                } else {
                    order
                }
            }
            None => Rank::of(left, descending, &self.labels).cmp(&Rank::of(right, descending, &self.labels)),
        }
    }

    /// The same label for all that `==` finds equal.
    #[inline]
    pub(super) fn normal(&self, label: u64) -> u64 {
        match Label(label).short_bytes().and_then(|mut bytes| bytes.next()) {
            Some(b'1'..=b'9') if whole(label).is_some() => label,
            _ => self.number(label).map_or(label, |number| self.label(&number)),
        }
    }

    /// How two labels compare, unless just one is a number.
    #[inline]
    pub(super) fn compare(&self, left: u64, right: u64) -> Option<Ordering> {
        match (whole(left), whole(right)) {
            (Some(left), Some(right)) => Some(left.cmp(&right)),
            _ => self.with_texts(left, right, |left, right| match (left.parse::<i64>(), right.parse::<i64>()) {
                (Ok(left), Ok(right)) => Some(left.cmp(&right)),
                _ => compare_values(left, right),
            }),
        }
    }

    pub(super) fn with_texts<T>(&self, left: u64, right: u64, read: impl FnOnce(&str, &str) -> T) -> T {
        let (labels, [left, right]) = (&self.labels, [left, right].map(Label));
        if !left.is_long() || !right.is_long() {
            return labels.with_text(left, |left| labels.with_text(right, |right| read(left, right)));
        }
        // The table lends one long text at a time.
        let left = labels.with_text(left, |text| smallvec::SmallVec::<[u8; 128]>::from_slice(text.as_bytes()));
        labels.with_text(right, |right| read(str::from_utf8(&left).unwrap_or_default(), right))
    }

    pub fn number(&self, label: u64) -> Option<Number> {
        whole(label).map(Number::from).or_else(|| self.labels.with_text(Label(label), Number::parse))
    }

    pub fn label(&self, number: &Number) -> u64 {
        self.labels.intern(&number.to_string()).0
    }

    pub(super) fn label_of_whole(&self, number: i64) -> u64 {
        self.labels.intern(itoa::Buffer::new().format(number)).0
    }
}
