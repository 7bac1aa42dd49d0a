//! Which of the members with one label stand for each other in two sets.
//!
//! A set's *features* are the atoms near it, each with the path that leads there. Two sets are alike if they share
//! enough of those, or one that no other member has, as a name is.

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};
use hyperset_model::{Edge, Node};

use super::view::{Sort, View};

/// How many members are looked at for the features of one set.
const FEATURES: usize = 256;
/// A feature that more sets have than this proposes only the nearest ones as partners.
const COMMON: usize = 32;
/// The share of their features, in thousandths, that makes two sets alike.
const ALIKE: usize = 400;

pub(super) struct Pairing {
    /// Unequal members that stand for each other.
    pub pairs: Vec<[Edge; 2]>,
    /// Those of each side that have no partner.
    pub left: [Vec<Edge>; 2],
}

type Feature = u64;

fn feature(path: u64, word: u64) -> Feature {
    FixedState::default().hash_one((path, word))
}

/// The features of a set, sorted, from a search that looks at so many members.
fn features(view: &View, set: Node, mut budget: usize) -> Vec<Feature> {
    let (mut found, mut waiting, mut seen) = (Vec::new(), VecDeque::from([(0, set)]), HashSet::default());
    while let Some((path, set)) = waiting.pop_front() {
        for edge in view.members(set).take(budget) {
            let path = feature(path, edge.label.0);
            budget -= 1;
            if view.is_value(edge) {
                found.push(path);
            } else if view.sort(edge.member) == Sort::Scalar {
                found.extend(view.members(edge.member).map(|value| feature(path, value.label.0)));
            } else if seen.insert(edge.member) {
                waiting.push_back((path, edge.member));
            }
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// The features of a set's own fields.
fn fields(view: &View, set: Node) -> impl Iterator<Item = Feature> {
    let scalars = view.members(set).take(FEATURES).filter(|edge| view.sort(edge.member) == Sort::Scalar);
    scalars
        .flat_map(|edge| view.members(edge.member).map(move |value| feature(feature(0, edge.label.0), value.label.0)))
}

pub(super) fn pair(view: &View, runs: [&[Edge]; 2]) -> Pairing {
    if let [&[a], &[b]] = runs {
        let pairs = (view.class(a.member) != view.class(b.member)).then_some([a, b]);
        return Pairing { pairs: pairs.into_iter().collect(), left: <_>::default() };
    }
    let mut left = [0, 1].map(|side| {
        let mut known: HashSet<Node> = runs[1 - side].iter().map(|edge| view.class(edge.member)).collect();
        runs[side].iter().copied().filter(|edge| known.insert(view.class(edge.member))).collect::<Vec<_>>()
    });
    let mut pairs = Vec::new();
    if left.iter().all(|side| !side.is_empty()) {
        let mut is_taken = [0, 1].map(|side| vec![false; left[side].len()]);
        for [a, b] in proposals(view, runs, &left) {
            if !is_taken[0][a] && !is_taken[1][b] {
                (is_taken[0][a], is_taken[1][b]) = (true, true);
                pairs.push([left[0][a], left[1][b]]);
            }
        }
        left = [0, 1].map(|side| left[side].iter().zip(&is_taken[side]).filter(|it| !it.1).map(|it| *it.0).collect());
    }
    // One scalar, or one record with a single key, in the place of another has nothing else to be known by.
    let lone_key = |edge: Edge| match view.data(edge.member)[..] {
        [only] => Some((!view.is_value(only)).then_some(only.label)),
        _ => None,
    };
    if let (&[a], &[b]) = (&left[0][..], &left[1][..])
        && lone_key(a).is_some_and(|key| lone_key(b) == Some(key))
    {
        pairs.push([a, b]);
        left = <_>::default();
    }
    Pairing { pairs, left }
}

/// The places in `left` of members that are alike, the likest first.
fn proposals(view: &View, runs: [&[Edge]; 2], left: &[Vec<Edge>; 2]) -> Vec<[usize; 2]> {
    let [a, b] =
        [0, 1].map(|side| left[side].iter().map(|edge| features(view, edge.member, FEATURES)).collect::<Vec<_>>());
    let mut counts = HashMap::<Feature, [u32; 2]>::default();
    for side in [0, 1] {
        runs[side]
            .iter()
            .flat_map(|edge| fields(view, edge.member))
            .for_each(|it| counts.entry(it).or_default()[side] += 1);
    }
    let mut holders = HashMap::<Feature, Vec<usize>>::default();
    b.iter().enumerate().for_each(|(place, own)| own.iter().for_each(|&it| holders.entry(it).or_default().push(place)));
    let mut scored = Vec::new();
    for (place, own) in a.iter().enumerate() {
        let mut lists: Vec<&Vec<usize>> = own.iter().filter_map(|feature| holders.get(feature)).collect();
        lists.sort_by_key(|list| list.len());
        let near = |list: &'_ Vec<usize>| list.partition_point(|&other| other < place).saturating_sub(COMMON / 2);
        let is_telling = |(rank, list): &(usize, &Vec<usize>)| *rank == 0 || list.len() <= COMMON;
        let telling = lists.into_iter().enumerate().filter(is_telling);
        let partners: HashSet<usize> =
            telling.flat_map(|(_, list)| list[near(list)..].iter().take(COMMON)).copied().collect();
        for other in partners {
            let shared = || own.iter().filter(|feature| b[other].binary_search(feature).is_ok());
            let likeness = 2000 * shared().count() / (own.len() + b[other].len());
            let keys = shared().filter(|feature| counts.get(feature) == Some(&[1, 1])).count();
            if likeness >= ALIKE || keys > 0 {
                scored.push((Reverse((keys, likeness)), place.abs_diff(other), [place, other]));
            }
        }
    }
    scored.sort_unstable();
    scored.into_iter().map(|(.., places)| places).collect()
}
