//! Texts ranked as a person would sort them: numbers by size, then the rest by code point.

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

    /// The same texts in order, and the new number of each.
    pub fn sorted(&self) -> (Texts, Vec<u32>) {
        let mut order: Vec<_> = (0..self.count()).map(|number| (sort_key(self.get(number)), number)).collect();
        order.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| self.get(a.1).cmp(self.get(b.1))));
        let (mut sorted, mut ranks) = (Texts::default(), vec![0; order.len()]);
        for (_, number) in order {
            ranks[number as usize] = sorted.push(self.get(number));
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
