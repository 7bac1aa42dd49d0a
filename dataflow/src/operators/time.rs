//! Timestamps: a revision, and inside loops the rounds.

use differential_dataflow::dynamic::feedback_summary;
use differential_dataflow::dynamic::pointstamp::{PointStamp, PointStampSummary};
use differential_dataflow::lattice::Lattice;
use serde::Serialize;
use serde::de::DeserializeOwned;
use timely::order::Product;
use timely::progress::Timestamp;
use timely::progress::timestamp::Refines;

pub(crate) trait Time: Timestamp + Lattice + Refines<u64> + Serialize + DeserializeOwned {
    fn revision(&self) -> u64;

    /// A word for the rounds that it is in, whatever the revision.
    fn rounds(&self) -> u64 {
        0
    }

    /// The step to the next round of the loop at a depth.
    fn next_round(_depth: usize) -> Self::Summary {
        Self::Summary::default()
    }

    /// The step out of the loop at a depth, into another of the same scope.
    fn way_out(_depth: usize) -> Self::Summary {
        Self::Summary::default()
    }
}

impl Time for u64 {
    fn revision(&self) -> u64 {
        *self
    }
}

/// In a loop with no other inside.
impl Time for Product<u64, u32> {
    fn revision(&self) -> u64 {
        self.outer
    }

    fn rounds(&self) -> u64 {
        self.inner.into()
    }

    fn next_round(_depth: usize) -> Self::Summary {
        Product::new(0, 1)
    }
}

/// In loops that nest to any depth.
impl Time for Product<u64, PointStamp<u32>> {
    fn revision(&self) -> u64 {
        self.outer
    }

    fn rounds(&self) -> u64 {
        self.inner.iter().rev().fold(0, |word, &round| crate::eval::shuffle(word) ^ u64::from(round))
    }

    fn next_round(depth: usize) -> Self::Summary {
        Product::new(0, feedback_summary::<u32>(depth, 1))
    }

    fn way_out(depth: usize) -> Self::Summary {
        Product::new(0, PointStampSummary { retain: Some(depth - 1), actions: Vec::new() })
    }
}
