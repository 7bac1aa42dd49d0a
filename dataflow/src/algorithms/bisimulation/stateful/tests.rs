use fastrand::Rng;
use hyperset_model::{Change, Edge, Graph, Label, Node, classes};

use super::Bisimulation;
use crate::stateful::{Version, apply_changes};

fn label(number: usize) -> Label {
    Label::short(&number.to_string()).unwrap()
}

/// A few edits to a graph of up to so many sets. Most are made to two halves alike, so that cycles merge and split.
fn edits(graph: &Graph, sets: u32, rng: &mut Rng) -> Vec<Change> {
    let (half, labels) = (sets / 2, 1 + sets as usize % 2);
    let mut changes = Vec::new();
    for _ in 0..rng.usize(1..3) {
        let (from, to, label, kind, added) =
            (rng.u32(..half), rng.u32(..half), label(rng.usize(..labels)), rng.u8(..10), rng.u8(..5) < 2);
        for offset in [&[0, half][..], &[0, half], &[0], &[half]][rng.usize(..4)] {
            let member = match kind {
                0 => Node::EMPTY,
                1 => label.atom(),
                2 => Node::stored(to, false),
                _ => Node::stored(to + offset, false),
            };
            let (set, edge) = (Node::stored(from + offset, false), Edge { label, member });
            changes.extend((graph.edges(set).contains(&edge) != added).then_some(Change { set, edge, added }));
            let any = graph.edges(set).first().filter(|_| !added && kind > 6);
            changes.extend(any.map(|&edge| Change { set, edge, added }));
        }
    }
    changes.sort();
    changes.dedup();
    changes
}

#[test]
fn repairs_under_any_budget_give_the_classes_of_the_kernel_and_the_same_names() {
    let mut fingerprinted = 0;
    for seed in 0..400 {
        let (mut rng, mut graph) = (Rng::with_seed(seed), Graph::default());
        let sets = rng.u32(2..16);
        let caps = [Some(0), Some(rng.u32(40..400)), Some(u32::MAX)];
        let mut states = caps.map(|_| Bisimulation::new(&graph, (seed, 1)));
        for _ in 0..40 {
            let changes = edits(&graph, sets, &mut rng);
            let old: Vec<_> = (0..sets).map(|set| states[0].name(Node::stored(set, false), Version::New)).collect();
            let budgets: Vec<_> =
                states.iter_mut().zip(caps).map(|(it, cap)| it.prepare(&graph, changes.len(), cap)).collect();
            apply_changes(&mut graph, &changes);
            let (parents, expected) = (graph.reversed(), classes(&graph, &[], graph.sets()));
            states.iter_mut().zip(budgets).for_each(|(it, budget)| it.update(&graph, || &parents, &changes, budget));
            for (state, (place, set)) in states.iter().flat_map(|it| graph.sets().enumerate().map(move |set| (it, set)))
            {
                let name = state.name(set, Version::New);
                assert_eq!(expected.representative(name), expected.representative(set), "seed {seed}");
                assert_eq!(name, state.name(expected.representative(set), Version::New), "seed {seed}");
                assert_eq!(name, states[0].name(set, Version::New), "seed {seed}");
                assert_eq!(state.name(set, Version::Old), old[place], "seed {seed}");
                for (version, name) in [(Version::New, name), (Version::Old, old[place])] {
                    let mut members: Vec<_> = state.members(&graph, name, version).collect();
                    members.sort();
                    let named = graph.sets().filter(|&other| state.name(other, version) == name);
                    assert_eq!(members, named.collect::<Vec<_>>(), "seed {seed}");
                }
            }
            states.iter_mut().for_each(Bisimulation::commit);
        }
        fingerprinted += usize::from(states[2].fingerprints.is_some());
    }
    assert!(fingerprinted > 300, "only {fingerprinted} graphs had an edit on a cycle");
}
