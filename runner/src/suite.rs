//! What a suite is, and how `--only` selects its parts.

use anyhow::Result;

use super::bench::{Bench, Case};
use super::report::Table;

/// Measurements that belong together.
pub trait Suite {
    fn name(&self) -> &'static str;

    /// The names of the parts that can be selected. A suite may have none.
    fn parts(&self) -> Vec<&'static str>;

    /// Writes the files of these parts, and measures nothing.
    fn write(&self, bench: &Bench, parts: &[&str]) -> Result<()>;

    /// Measures these parts.
    fn run(&self, bench: &Bench, parts: &[&str]) -> Result<Vec<Table>>;

    /// Whether a name stands for the suite or for some of its parts.
    fn knows(&self, name: &str) -> bool {
        self.name() == name || self.parts().iter().any(|part| is_called(part, name))
    }

    /// The parts that the names stand for, unless they leave out the whole suite. No names stand for everything.
    fn select(&self, names: &[String]) -> Option<Vec<&'static str>> {
        let is_whole = names.is_empty() || names.iter().any(|name| name == self.name());
        let mut parts = self.parts();
        parts.retain(|part| is_whole || names.iter().any(|name| is_called(part, name)));
        (is_whole || !parts.is_empty()).then_some(parts)
    }

    fn listing(&self) -> String {
        format!("{:<14}{}", self.name(), self.parts().join(" ")).trim_end().to_owned()
    }
}

/// A part also goes by the first word of its name.
fn is_called(part: &str, name: &str) -> bool {
    part == name || part.split('-').next() == Some(name)
}

/// A suite whose parts are [`Case`]s.
pub struct CaseSuite {
    pub name: &'static str,
    pub cases: &'static [Case],
    /// Measures the selected cases.
    pub run: fn(&Bench, &[&Case]) -> Result<Vec<Table>>,
}

impl CaseSuite {
    fn cases(&self, names: &[&str]) -> Vec<&Case> {
        self.cases.iter().filter(|case| names.contains(&case.name)).collect()
    }
}

impl Suite for CaseSuite {
    fn name(&self) -> &'static str {
        self.name
    }

    fn parts(&self) -> Vec<&'static str> {
        self.cases.iter().map(|case| case.name).collect()
    }

    fn write(&self, bench: &Bench, parts: &[&str]) -> Result<()> {
        self.cases(parts).iter().try_for_each(|case| bench.job(case, bench.scale).map(drop))
    }

    fn run(&self, bench: &Bench, parts: &[&str]) -> Result<Vec<Table>> {
        (self.run)(bench, &self.cases(parts))
    }
}
