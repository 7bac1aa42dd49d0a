use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::*;
use crate::Label;

fn label(number: usize) -> Label {
    Label::short(&number.to_string()).unwrap()
}

/// Stored sets `0..count` with edges `(set, label, member)`.
fn stored(count: usize, edges: impl IntoIterator<Item = (usize, usize, usize)>) -> Graph {
    let mut graph = Graph::default();
    let nodes: Vec<Node> = (0..count).map(|_| graph.add(false)).collect();
    let mut members = vec![Vec::new(); count];
    edges.into_iter().for_each(|(set, name, to)| members[set].push(Edge { label: label(name), member: nodes[to] }));
    nodes.iter().zip(&mut members).for_each(|(&node, edges)| graph.fill(node, edges));
    graph
}

/// Colours every node by refining all of them until nothing splits.
fn naive(members: &BTreeMap<Node, Vec<Edge>>) -> BTreeMap<Node, usize> {
    let mut colours: BTreeMap<Node, usize> = members.keys().map(|&node| (node, 0)).collect();
    loop {
        let mut numbers = BTreeMap::new();
        let recolour = |(&node, edges): (&Node, &Vec<Edge>)| {
            let signature: BTreeSet<_> = edges.iter().map(|edge| (edge.label, colours[&edge.member])).collect();
            let fresh = numbers.len();
            (node, *numbers.entry(signature).or_insert(fresh))
        };
        let next = members.iter().map(recolour).collect();
        if next == colours {
            return colours;
        }
        colours = next;
    }
}

#[test]
fn representatives_agree_with_naive_refinement() {
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let (labels, degree, acyclic) = (rng.usize(1..3), rng.usize(1..5), rng.u8(..4) == 0);
        let mut graph = Graph::default();
        let mut nodes = vec![Node::EMPTY, label(0).atom(), label(1).atom()];
        let mut members: BTreeMap<_, Vec<_>> =
            nodes.iter().map(|&node| (node, graph.members(node).collect())).collect();
        nodes.extend((0..rng.usize(1..30)).map(|_| graph.add(rng.bool())));
        let first_built = nodes.len();
        nodes.extend((0..rng.usize(..10)).map(|_| Node::built(rng.u64(..))));
        let mut built = Vec::new();
        for (place, &node) in nodes.iter().enumerate().skip(3) {
            let limit = if place < first_built { first_built } else { nodes.len() };
            let targets = if acyclic { 0..place } else { (seed as usize % 2 * 3)..limit };
            let count = rng.usize(usize::from(seed % 3 == 0)..=degree);
            let edge = |_| Edge { label: label(rng.usize(..labels)), member: nodes[rng.usize(targets.clone())] };
            let mut edges: Vec<Edge> = (0..count).map(edge).collect();
            graph.fill(node, &mut edges);
            built.extend(edges.iter().filter(|_| place >= first_built).map(|&edge| (node, edge)));
            members.insert(node, edges);
        }
        rng.shuffle(&mut built);

        let (colours, classes) = (naive(&members), classes(&graph, &built, nodes.iter().copied()));
        for &node in &nodes {
            let equal = || nodes.iter().copied().filter(|other| colours[other] == colours[&node]);
            let expected = equal().find(|other| nodes[..3].contains(other)).or(equal().min());
            assert_eq!(Some(classes.representative(node)), expected, "seed {seed}");
        }
    }
}

#[test]
fn unreached_sets_stand_for_themselves() {
    let graph = stored(3, [(0, 0, 0), (1, 0, 1), (2, 0, 2)]);
    let classes = classes(&graph, &[], [graph.node(1), graph.node(2)]);
    assert_eq!([0, 1, 2].map(|index| classes.representative(graph.node(index))), [0, 1, 1].map(|i| graph.node(i)));
    assert_eq!(classes.representative(Node::RESULT), Node::RESULT);
}

#[test]
fn long_chains_rings_and_hubs_are_classed() {
    const N: usize = 100_000;
    let count = |graph: Graph| census(&graph, graph.node(0)).classes;
    let ring = || (0..N).map(|set| (set, 0, (set + 1) % N));
    assert_eq!(count(stored(N + 1, (0..N).map(|set| (set, 0, set + 1)))), N + 1);
    assert_eq!(count(stored(N, ring())), 1);
    assert_eq!(count(stored(N, ring().chain([(0, 1, 0)]))), N);
    let hubs = (0..N).flat_map(|set| [(N, 2, set), (N + 1, 2, set)]);
    assert_eq!(count(stored(N + 2, ring().chain(hubs).chain([(0, 1, N), (0, 1, N + 1)]))), N + 1);
}

#[test]
fn a_census_counts_atoms_and_the_empty_set_once() {
    let mut graph = Graph::default();
    let [root, like_atom] = [graph.add(true), graph.add(true)];
    graph.fill(like_atom, &mut [Edge { label: label(7), member: Node::EMPTY }]);
    let members = [like_atom, label(7).atom(), label(8).atom()];
    graph.fill(root, &mut members.map(|member| Edge { label: label(0), member }));
    assert_eq!(census(&graph, root), Census { sets: 5, classes: 4 });
    assert_eq!(census(&graph, label(7).atom()), Census { sets: 2, classes: 2 });
}

/// Differences travel round a ring a step at a time, so these graphs outlast the sweeps.
#[test]
fn slowly_splitting_rings_agree_with_naive_refinement() {
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let size = rng.usize(30..60);
        let mut edges = vec![(0, 1, 0), (size, 1, size)];
        for set in 0..size {
            for step in 1..=1 + seed as usize % 3 {
                for from in [set, set, set + size] {
                    edges.push((from, 0, (set + step) % size + size * rng.usize(..2)));
                }
            }
        }
        edges.extend((0..rng.usize(..3)).map(|_| (rng.usize(..size), 0, rng.usize(..size))));
        let graph = stored(2 * size, edges);
        let colours = naive(&graph.sets().map(|set| (set, graph.edges(set).to_vec())).collect());
        let classes = classes(&graph, &[], graph.sets());
        for set in graph.sets() {
            let least = graph.sets().find(|other| colours[other] == colours[&set]);
            assert_eq!(Some(classes.representative(set)), least, "seed {seed}");
        }
    }
}
