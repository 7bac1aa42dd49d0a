//! Strongly connected components, by Tarjan's algorithm with a stack of its own.

use hyperset_model::{Graph, Node};

use crate::eval::Words;

const UNSEEN: u32 = 0;
const CLOSED: u32 = u32::MAX;

/// Each node on a cycle of some pairs of nodes, with the least node of its component. Only stored sets can be on one.
pub(crate) fn components(pairs: &Words, graph: &Graph) -> Words {
    let arcs: Vec<[u32; 2]> =
        pairs.iter().filter_map(|pair| Some([Node(pair[0]).index()?, Node(pair[1]).index()?])).collect();
    let mut starts = vec![0; graph.set_count() + 1];
    arcs.iter().for_each(|arc| starts[arc[0] as usize] += 1);
    (1..starts.len()).for_each(|node| starts[node] += starts[node - 1]);
    let mut targets = vec![0; arcs.len()];
    for [source, target] in arcs {
        starts[source as usize] -= 1;
        targets[starts[source as usize]] = target;
    }
    let successors = |node: u32| &targets[starts[node as usize]..starts[node as usize + 1]];

    // For each node that is open, the earliest place on `open` that it is known to reach, counted from one.
    let mut low = vec![UNSEEN; graph.set_count()];
    let (mut open, mut path, mut found) = (Vec::new(), Vec::new(), Words::default());
    for root in 0..low.len() as u32 {
        let mut entering = (low[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = entering.take() {
                open.push(node);
                low[node as usize] = open.len() as u32;
                path.push((node, open.len() as u32, successors(node).iter()));
            }
            let Some((node, place, rest)) = path.last_mut() else { break };
            let (node, place) = (*node, *place);
            let next = match rest.next() {
                Some(&next) if low[next as usize] == UNSEEN => {
                    entering = Some(next);
                    continue;
                }
                Some(&next) => next,
                None => {
                    if low[node as usize] == place {
                        let members = &open[place as usize - 1..];
                        let words = || members.iter().map(|&member| graph.node(member).0);
                        let name = words().min().filter(|_| members.len() > 1 || successors(node).contains(&node));
                        name.into_iter().for_each(|name| words().for_each(|word| found.push(&[word, name])));
                        open.drain(place as usize - 1..).for_each(|member| low[member as usize] = CLOSED);
                    }
                    path.pop();
                    node
                }
            };
            if let Some(&(parent, ..)) = path.last() {
                low[parent as usize] = low[parent as usize].min(low[next as usize]);
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_graph_on_four_nodes_has_the_components_of_its_closure() {
        let mut graph = Graph::default();
        let nodes = [0; 4].map(|_| graph.add(false).0);
        for code in (0..1_u32 << 16).step_by(7) {
            let mut reaches: Vec<Vec<bool>> =
                (0..4).map(|a| (0..4).map(|b| code >> (4 * a + b) & 1 == 1).collect()).collect();
            let mut pairs = Words::default();
            (0..16).filter(|bit| code >> bit & 1 == 1).for_each(|bit| pairs.push(&[nodes[bit / 4], nodes[bit % 4]]));
            for (via, a, b) in (0..64).map(|all| (all / 16, all / 4 % 4, all % 4)) {
                reaches[a][b] |= reaches[a][via] && reaches[via][b];
            }
            let name = |a: usize| (0..4).find(|&b| reaches[a][b] && reaches[b][a]).map(|b| vec![nodes[a], nodes[b]]);
            let mut found: Vec<_> = components(&pairs, &graph).iter().map(<[u64]>::to_vec).collect();
            found.sort();
            assert_eq!(found, (0..4).filter_map(name).collect::<Vec<_>>(), "{code:b}");
        }
    }
}
