//! Warnings about tables that are read as written, but would then give a sum or a comparison that is not meant.

use super::decimal;
use crate::error::quoted;
use crate::read::Builder;
use crate::read::equations::is_number;

#[derive(Clone, Default)]
struct Column {
    numbers: usize,
    texts: usize,
    /// The offset of its cell in the first row, if that is text.
    leading_text: Option<usize>,
    /// The first cell that a person would take for a number, with its offset.
    near_number: Option<(usize, String)>,
}

#[derive(Default)]
pub(super) struct Survey {
    columns: Vec<Column>,
    pub rows: usize,
    /// Whether the first row has a number.
    starts_with_numbers: bool,
    /// The offset of the latest row, if it calls itself a total.
    total: Option<usize>,
}

impl Survey {
    pub fn start_row(&mut self, first_text: &str, offset: usize) {
        let name = first_text.trim_end_matches(':');
        let is_total = ["total", "totals", "grand total", "sum"].iter().any(|word| name.eq_ignore_ascii_case(word));
        self.total = is_total.then_some(offset);
        self.rows += 1;
    }

    /// Notes a cell that is not empty.
    #[inline]
    pub fn note(&mut self, place: usize, text: &str, offset: usize) {
        if self.columns.len() <= place {
            self.columns.resize(place + 1, Column::default());
        }
        let column = &mut self.columns[place];
        if is_number(text) {
            column.numbers += 1;
            self.starts_with_numbers |= self.rows == 1;
            return;
        }
        column.texts += 1;
        if self.rows == 1 {
            column.leading_text = Some(offset);
        }
        if column.near_number.is_none() && is_near_number(text) {
            column.near_number = Some((offset, text.into()));
        }
    }

    pub fn warn(self, out: &mut Builder) {
        let has_numbers = self.columns.iter().any(|column| column.numbers > 0);
        let mut numeric = self.columns.iter().filter(|column| column.texts == 1 && column.numbers > 2);
        if let Some(offset) = numeric.find_map(|column| column.leading_text).filter(|_| !self.starts_with_numbers) {
            out.warn(offset, "this row is read as data, though it has text above numbers, as a header or units would");
        }
        for (offset, text) in self.columns.into_iter().filter_map(|column| column.near_number) {
            out.warn(offset, format!("{} is read as text; a number is written like `-1234.5`", quoted(&text)));
        }
        if let Some(offset) = self.total.filter(|_| has_numbers) {
            out.warn(offset, "this row is read as data, though it looks like a total");
        }
    }
}

/// Whether a text that is no number is one in the style of some locale or of accountants.
fn is_near_number(text: &str) -> bool {
    if text.starts_with(|first: char| first.is_ascii_alphabetic()) {
        return false;
    }
    let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let plain = bracketed.or(text.strip_prefix('−')).or(text.strip_suffix('-')).unwrap_or(text);
    let (whole, fraction) = plain.split_once('.').unwrap_or((plain, "0"));
    is_number(plain)
        || decimal::has_decimal_comma(plain)
        || decimal::is_grouped(whole, &[',', '\'', '\u{a0}', '\u{202f}']) && is_number(fraction)
        || whole.starts_with(|first| ('０'..='９').contains(&first)) && whole.chars().all(char::is_numeric)
}
