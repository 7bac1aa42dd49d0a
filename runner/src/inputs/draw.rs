//! Random values of the sorts that records have.

use fastrand::Rng;

/// Ways to draw from a generator of random numbers.
pub trait Draw {
    /// True so many times in a hundred.
    fn percent(&mut self, chance: usize) -> bool;

    /// A number below `count`, the lowest most often. The greater the `power`, the more so.
    fn skewed(&mut self, count: usize, power: i32) -> usize;

    /// A number below `count` that is at most `distance` from `centre`, going round at the ends.
    fn near(&mut self, centre: usize, distance: usize, count: usize) -> usize;

    fn pick(&mut self, words: &[&'static str]) -> &'static str;

    /// An amount with two decimal places, from 1 to a little over `most`. Small ones are commoner.
    fn price(&mut self, most: usize) -> f64;

    /// From `least` to `most` draws, sorted and without repeats.
    fn some<T: Ord>(&mut self, least: usize, most: usize, draw: impl FnMut(&mut Self) -> T) -> Vec<T>;
}

impl Draw for Rng {
    fn percent(&mut self, chance: usize) -> bool {
        self.usize(..100) < chance
    }

    fn skewed(&mut self, count: usize, power: i32) -> usize {
        (count as f64 * self.f64().powi(power)) as usize
    }

    fn near(&mut self, centre: usize, distance: usize, count: usize) -> usize {
        (centre + distance * count + self.usize(..=2 * distance) - distance) % count
    }

    fn pick(&mut self, words: &[&'static str]) -> &'static str {
        words[self.usize(..words.len())]
    }

    fn price(&mut self, most: usize) -> f64 {
        (100 + self.skewed(100 * most, 2)) as f64 / 100.0
    }

    fn some<T: Ord>(&mut self, least: usize, most: usize, mut draw: impl FnMut(&mut Self) -> T) -> Vec<T> {
        let mut drawn: Vec<_> = (0..self.usize(least..=most)).map(|_| draw(self)).collect();
        drawn.sort_unstable();
        drawn.dedup();
        drawn
    }
}

/// The days of a year in [`date`].
pub const YEAR: usize = 12 * 28;

/// A day from the start of 2023, as `YYYY-MM-DD`. Every month has 28 days.
pub fn date(day: usize) -> String {
    format!("{}-{:02}-{:02}", 2023 + day / YEAR, 1 + day % YEAR / 28, 1 + day % 28)
}
