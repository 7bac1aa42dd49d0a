//! How much work a repair may do before recomputing is the cheaper way.

/// The work that is left, in units of about one row or edge that is read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget(i64);

/// The budget is used up, or the query has been stopped.
#[derive(Debug)]
pub(crate) struct Spent;

/// What any repair may do, however small the data.
const LEAST: u64 = 1 << 10;

impl Budget {
    pub const UNLIMITED: Budget = Budget(i64::MAX);

    /// That of a repair whose result takes `fresh` units to compute anew. Tests set a `cap`, so that small data meets
    /// both ways.
    pub fn new(fresh: u64, cap: Option<u32>) -> Budget {
        Budget(cap.map_or(LEAST + fresh, u64::from) as i64)
    }

    #[inline]
    pub fn spend(&mut self, work: usize) -> Result<(), Spent> {
        self.0 -= work as i64;
        if self.0 < 0 { Err(Spent) } else { Ok(()) }
    }

    pub fn left(self) -> usize {
        self.0.max(0) as usize
    }
}
