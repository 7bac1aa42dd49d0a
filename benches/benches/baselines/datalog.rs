//! Semi-naive evaluation with datafrog.

use datafrog::{Iteration, Relation};

use crate::{Edge, Problem};

pub fn count(problem: Problem, edges: &[Edge]) -> usize {
    match problem {
        Problem::Reach => spread(edges.iter().filter(|edge| edge.0 == 0).map(|edge| (edge.1, ())), edges),
        Problem::Closure => spread(edges.iter().flat_map(|&(from, to)| [(from, from), (to, to)]), edges),
    }
}

/// Counts the pairs of a vertex and a tag, where tags spread along edges.
fn spread<Tag: Ord + Copy + 'static>(seeds: impl Iterator<Item = (u32, Tag)>, edges: &[Edge]) -> usize {
    let (mut iteration, edges) = (Iteration::new(), Relation::from_vec(edges.to_vec()));
    let tagged = iteration.variable("tagged");
    tagged.insert(seeds.collect());
    while iteration.changed() {
        tagged.from_join(&tagged, &edges, |_, &tag, &to| (to, tag));
    }
    tagged.complete().len()
}
