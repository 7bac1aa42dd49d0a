//! Which relations of a run of rules depend on each other.

use std::collections::HashMap;

use crate::syntax::{Pair, Parts, Rule};

/// Adds the numbers of the relations that a part of a rule reads. A query that `let` declares hides one of its name.
pub(super) fn reads<'t>(
    pair: Pair<'t>,
    numbers: &HashMap<&str, usize>,
    hidden: &mut Vec<&'t str>,
    found: &mut Vec<usize>,
) {
    let (rule, outer, parts) = (pair.as_rule(), hidden.len(), Parts::of(pair));
    parts.clone().for_each(|part| reads(part, numbers, hidden, found));
    let name = parts.into_iter().find(|part| part.as_rule() == Rule::name).map(|name| name.as_str());
    match rule {
        Rule::call | Rule::closure | Rule::row => {
            found.extend(name.filter(|name| !hidden.contains(name)).and_then(|name| numbers.get(name)));
        }
        Rule::declaration => hidden.extend(name),
        Rule::let_in => hidden.truncate(outer),
        _ => {}
    }
}

/// The strongly connected components of a graph, each after those that it leads to (Kosaraju's algorithm).
pub(crate) fn components(successors: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut predecessors = vec![Vec::new(); successors.len()];
    for (from, targets) in successors.iter().enumerate() {
        targets.iter().for_each(|&to| predecessors[to].push(from));
    }
    let mut seen = vec![false; successors.len()];
    let finished: Vec<_> =
        (0..successors.len()).rev().flat_map(|node| search(&predecessors, node, &mut seen)).collect();
    seen.fill(false);
    let mut all: Vec<_> = finished.into_iter().rev().map(|node| search(successors, node, &mut seen)).collect();
    all.retain(|component| !component.is_empty());
    all.iter_mut().for_each(|component| component.sort_unstable());
    all
}

/// The nodes not yet seen that a depth-first search comes to, in the order in which it leaves them.
fn search(successors: &[Vec<usize>], start: usize, seen: &mut [bool]) -> Vec<usize> {
    let mut finished = Vec::new();
    let mut path =
        Vec::from_iter((!std::mem::replace(&mut seen[start], true)).then(|| (start, successors[start].iter())));
    while let Some((node, rest)) = path.last_mut() {
        match rest.find(|&&next| !std::mem::replace(&mut seen[next], true)) {
            Some(&next) => path.push((next, successors[next].iter())),
            None => {
                finished.push(*node);
                path.pop();
            }
        }
    }
    finished
}

#[test]
fn a_component_comes_after_those_that_it_leads_to() {
    let graph = [vec![1], vec![2, 3], vec![1], vec![], vec![4, 0]];
    assert_eq!(components(&graph), [vec![3], vec![1, 2], vec![0], vec![4]]);
}
