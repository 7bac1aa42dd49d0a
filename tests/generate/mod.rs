//! Seeded data, updates and queries over one small vocabulary, so that they meet often.

pub mod data;
pub mod everyday;
mod formula;
pub mod query;
pub mod rules;
pub mod shuffle;

use fastrand::Rng;

/// Frequent ones are repeated. One is too long to fit in a machine word.
pub const LABELS: &[&str] = &["a", "a", "a", "a", "b", "b", "b", "ab", "c", "null", "a-long-label"];
pub const ATOMS: &[&str] = &["1", "2", "2", "10", "2.5", "-3", "0", "1.0", "2e1", "a", "x", "a-long-label"];

pub fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

pub fn chance(rng: &mut Rng, percent: u32) -> bool {
    rng.u32(..100) < percent
}
