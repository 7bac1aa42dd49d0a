//! Reachability: regular paths, `TC`, and any recursion whose rules read it just once.
//!
//! In bulk that is a breadth-first search, of the graph from one node (`walk`) or of rows from many (`search`). Under
//! updates it is a [recursion](super::recursion) like any other: the supports of a node are its parents of lower rank.

mod search;
mod walk;

pub(crate) use search::search;
pub(crate) use walk::Walker;
