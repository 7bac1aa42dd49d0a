//! Labels as the values that inequalities compare.

use std::cmp::Ordering;

use hyperset_model::{Label, Number};
use hyperset_translate::rules::compare_values;

use super::Data;

/// In the order of inequalities, but that all numbers come before all texts, with which they do not compare.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Value {
    Number(Number),
    Text(String),
}

/// The number of a label that is nothing but a few digits, which most numbers are.
#[inline]
pub(super) fn whole(label: u64) -> Option<i64> {
    let digit = |number: i64, byte: u8| byte.is_ascii_digit().then(|| 10 * number + i64::from(byte - b'0'));
    Label(label).short_bytes().filter(|bytes| bytes.len() > 0)?.try_fold(0, digit)
}

impl Data {
    pub fn value(&self, label: u64) -> Value {
        self.number(label).map_or_else(|| Value::Text(self.labels.text(Label(label))), Value::Number)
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
