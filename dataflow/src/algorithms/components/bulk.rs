//! The components of pairs that do not change.

use hyperset_model::{Graph, Node};

use super::tarjan::tarjan;
use crate::eval::Words;

/// Each node on a cycle of some pairs of nodes, with the least node of its component. Only stored sets can be on one.
pub(crate) fn components(pairs: &Words, graph: &Graph) -> Words {
    let arcs = pairs.iter().filter_map(|pair| Some([Node(pair[0]).index()?, Node(pair[1]).index()?])).collect();
    let mut found = Words::default();
    tarjan(graph.set_count(), arcs, |members, has_cycle| {
        let words = || members.iter().map(|&member| graph.node(member).0);
        let name = words().min().filter(|_| has_cycle);
        name.into_iter().for_each(|name| words().for_each(|word| found.push(&[word, name])));
    });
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
