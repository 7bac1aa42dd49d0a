//! Texts ranked as a person would sort them: numbers by size, then the rest by code point.

use hyperset_model::{Label, Labels};

/// Distinct texts, numbered in the order in which they were added.
pub(super) struct Texts {
    all: String,
    starts: Vec<usize>,
}

impl Default for Texts {
    fn default() -> Self {
        Texts { all: String::new(), starts: vec![0] }
    }
}

impl Texts {
    pub fn push(&mut self, text: &str) -> u32 {
        self.all.push_str(text);
        self.starts.push(self.all.len());
        self.count() - 1
    }

    pub fn count(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    #[inline]
    pub fn get(&self, number: u32) -> &str {
        &self.all[self.starts[number as usize]..self.starts[number as usize + 1]]
    }

    /// The texts of distinct labels in order, and the number that each label has among them.
    pub fn sorted(labels: &[Label], table: &Labels) -> (Texts, Vec<u32>) {
        let mut visits: Vec<(Label, u32)> = labels.iter().copied().zip(0..).collect();
        visits.sort_unstable_by_key(|(label, _)| label.neighbourhood());
        let (mut all, mut order) = (String::new(), Vec::with_capacity(labels.len()));
        for (label, place) in visits {
            let start = all.len();
            table.with_text(label, |text| all.push_str(text));
            order.push((sort_key(&all[start..]), start, (all.len() - start) as u32, place));
        }
        let text = |&(_, start, length, _): &(_, usize, u32, u32)| &all[start..][..length as usize];
        order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| text(a).cmp(text(b))));
        let (mut sorted, mut ranks) = (Texts::default(), vec![0; order.len()]);
        for entry in &order {
            ranks[entry.3 as usize] = sorted.push(text(entry));
        }
        (sorted, ranks)
    }
}

/// Decides most comparisons; texts with equal keys compare by code point.
fn sort_key(text: &str) -> (u64, u64) {
    let digits = text.strip_prefix(['-', '+']).unwrap_or(text).as_bytes();
    if digits.first().is_some_and(u8::is_ascii_digit)
        && digits.last().is_some_and(u8::is_ascii_digit)
        && let Ok(number) = text.parse::<f64>()
    {
        let bits = number.to_bits();
        return (0, if number.is_sign_negative() { !bits } else { bits | 1 << 63 });
    }
    let mut key = [0; 16];
    let length = text.len().min(15);
    key[0] = 1;
    key[1..=length].copy_from_slice(&text.as_bytes()[..length]);
    let key = u128::from_be_bytes(key);
    ((key >> 64) as u64, key as u64)
}
