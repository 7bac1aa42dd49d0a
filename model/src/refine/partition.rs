//! Gives every reached set a *value*: `{}`, an atom, or its class. Two sets are equal exactly when their values are.

use std::hash::BuildHasher;
use std::slice;

use foldhash::fast::{FixedState, RandomState};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use super::sets::Sets;
use super::split::{Arrow, blocks};
use crate::{Edge, Kind, Node};

/// A graph with one set for each class, atoms and `{}` aside.
///
/// A member is `{}`, an atom, an opaque stored set, or the built node whose identity is a class's number. Classes
/// that reach no cycle come first, each after its members.
pub struct Quotient {
    least: Vec<Node>,
    starts: Vec<usize>,
    edges: Vec<Edge>,
    founded: usize,
}

impl Quotient {
    /// The class that a member stands for, if it is one.
    #[inline]
    pub fn class(member: Node) -> Option<usize> {
        (member.kind() == Kind::Built).then_some(member.0 as u32 as usize)
    }

    /// How many classes there are.
    pub fn class_count(&self) -> usize {
        self.least.len()
    }

    /// How many classes reach no cycle.
    pub fn founded_count(&self) -> usize {
        self.founded
    }

    /// The members of a class, sorted and distinct.
    #[inline]
    pub fn members(&self, class: usize) -> &[Edge] {
        &self.edges[self.starts[class]..self.starts[class + 1]]
    }

    /// The least node in a class.
    pub fn least(&self, class: usize) -> Node {
        self.least[class]
    }

    pub(super) fn into_least(self) -> Vec<Node> {
        self.least
    }

    fn push(&mut self, node: Node, members: &[Edge]) {
        self.least.push(node);
        self.edges.extend_from_slice(members);
        self.starts.push(self.edges.len());
    }

    fn join(&mut self, class: usize, node: Node) {
        self.least[class] = self.least[class].min(node);
    }

    fn drop_cyclic(&mut self) {
        self.least.truncate(self.founded);
        self.starts.truncate(self.founded + 1);
        self.edges.truncate(self.starts[self.founded]);
    }
}

/// The value of each reached set, by its number. Words are inverted, so that fresh zeroed memory means "not reached".
pub(super) struct Slots(Vec<u64>);

impl Slots {
    #[inline]
    pub fn get(&self, number: usize) -> Option<Node> {
        Some(self.0[number]).filter(|&word| word != 0).map(|word| Node(!word))
    }

    #[inline]
    fn set(&mut self, number: usize, value: Node) {
        self.0[number] = !value.0;
    }
}

/// Stands in for the value of a set that is being searched or reaches a cycle; `vertex` is its place in the refinement.
fn pending(vertex: usize) -> Node {
    Node::built(PENDING | vertex as u64)
}

const PENDING: u64 = 1 << 32;

#[inline]
fn vertex(value: Node) -> Option<u32> {
    (value.0 >> 32 == pending(0).0 >> 32).then_some(value.0 as u32)
}

/// A set on the search's path.
struct Frame<'s> {
    rest: slice::Iter<'s, Edge>,
    number: u32,
    cyclic: bool,
}

pub(super) struct Partition<'s> {
    pub slots: Slots,
    pub quotient: Quotient,
    sets: &'s Sets<'s>,
    /// Classes that reach no cycle, each with the hash of its members.
    table: HashTable<(u32, u32)>,
    hasher: RandomState,
    /// The labels and values of one set's members.
    signature: Vec<Edge>,
}

impl<'s> Partition<'s> {
    pub fn new(sets: &'s Sets<'s>, roots: &[Node], opaque: &impl Fn(Node) -> bool) -> Self {
        let mut partition = Partition {
            slots: Slots(vec![0; sets.count()]),
            quotient: Quotient { least: Vec::new(), starts: vec![0], edges: Vec::new(), founded: 0 },
            sets,
            table: HashTable::new(),
            hasher: RandomState::default(),
            signature: Vec::new(),
        };
        let mut cyclic = partition.search(roots, opaque);
        partition.table = HashTable::new();
        partition.quotient.founded = partition.quotient.class_count();
        cyclic.sort_unstable();
        let mut seed = 0;
        while !partition.refine(&cyclic, seed) {
            partition.quotient.drop_cyclic();
            seed += 1;
        }
        partition
    }

    /// Classes the sets that reach no cycle, depth first, and returns the others.
    fn search(&mut self, roots: &[Node], opaque: &impl Fn(Node) -> bool) -> Vec<u32> {
        let (mut cyclic, mut path) = (Vec::new(), Vec::new());
        for number in roots.iter().filter_map(|&root| self.sets.number(root)) {
            if self.slots.get(number).is_none() {
                path.push(self.enter(number));
            }
            while let Some(frame) = path.last_mut() {
                if let Some(number) = self.next_unreached(frame, opaque) {
                    path.push(self.enter(number));
                } else if let Some(frame) = path.pop() {
                    if frame.cyclic {
                        cyclic.push(frame.number);
                        path.last_mut().into_iter().for_each(|parent| parent.cyclic = true);
                    } else {
                        self.settle(frame.number as usize);
                    }
                }
            }
        }
        cyclic
    }

    #[inline]
    fn enter(&mut self, number: usize) -> Frame<'s> {
        self.slots.set(number, pending(0));
        Frame { rest: self.sets.edges(number).iter(), number: number as u32, cyclic: false }
    }

    #[inline]
    fn next_unreached(&self, frame: &mut Frame, opaque: &impl Fn(Node) -> bool) -> Option<usize> {
        for &Edge { member, .. } in frame.rest.by_ref() {
            let Some(number) = self.sets.number(member) else { continue };
            match self.slots.get(number) {
                Some(value) => frame.cyclic |= vertex(value).is_some(),
                None if member.index().is_some() && opaque(member) => {}
                None => return Some(number),
            }
        }
        None
    }

    #[inline]
    fn sign(&mut self, number: usize) {
        let (sets, slots) = (self.sets, &self.slots);
        self.signature.clear();
        self.signature.extend(sets.edges(number).iter().map(|&Edge { label, member }| Edge {
            label,
            member: sets.number(member).and_then(|number| slots.get(number)).unwrap_or(member),
        }));
        if !self.signature.is_sorted_by(|a, b| a < b) {
            self.signature.sort_unstable();
            self.signature.dedup();
        }
    }

    /// Gives a value to a set whose members all have theirs.
    fn settle(&mut self, number: usize) {
        self.sign(number);
        let value = match self.signature[..] {
            [] => Node::EMPTY,
            [Edge { label, member: Node::EMPTY }] => label.atom(),
            _ => Node::built(self.class_of_signature(self.sets.original(number)).into()),
        };
        self.slots.set(number, value);
    }

    fn class_of_signature(&mut self, node: Node) -> u32 {
        let spread = |hash: u32| u64::from(hash) << 32 | u64::from(hash);
        let (quotient, signature) = (&mut self.quotient, &self.signature[..]);
        let hash = self.hasher.hash_one(signature) as u32;
        let same = |&(class, other): &(u32, u32)| other == hash && quotient.members(class as usize) == signature;
        match self.table.entry(spread(hash), same, |&(_, hash)| spread(hash)) {
            Entry::Occupied(found) => {
                quotient.join(found.get().0 as usize, node);
                found.get().0
            }
            Entry::Vacant(place) => {
                let class = quotient.class_count() as u32;
                place.insert((class, hash));
                quotient.push(node, signature);
                class
            }
        }
    }

    /// Classes the sets that reach a cycle. Fails if hashes under this seed collide, which leaves a class mixed.
    fn refine(&mut self, cyclic: &[u32], seed: u64) -> bool {
        let numbers = || cyclic.iter().map(|&number| number as usize);
        numbers().enumerate().for_each(|(place, number)| self.slots.set(number, pending(place)));
        let (colours, arrows) = self.cyclic_graph(cyclic, seed);
        let blocks = blocks(colours, &arrows, seed);
        drop(arrows);

        let mut class_of_block = vec![None; cyclic.len()];
        let mut fresh = self.quotient.founded as u32..;
        for (number, &block) in numbers().zip(&blocks) {
            let class = class_of_block[block as usize].get_or_insert_with(|| fresh.next().unwrap_or_default());
            self.slots.set(number, Node::built((*class).into()));
        }
        numbers().zip(&blocks).all(|(number, &block)| {
            let class = class_of_block[block as usize].unwrap_or_default() as usize;
            self.sign(number);
            if class == self.quotient.class_count() {
                self.quotient.push(self.sets.original(number), &self.signature);
                return true;
            }
            self.quotient.join(class, self.sets.original(number));
            self.quotient.members(class) == self.signature
        })
    }

    /// The edges among the sets that reach a cycle, and for each of these sets a hash of its other members.
    fn cyclic_graph(&mut self, cyclic: &[u32], seed: u64) -> (Vec<u64>, Vec<Arrow>) {
        let hasher = FixedState::with_seed(seed);
        let mut colours = vec![0u64; cyclic.len()];
        let mut arrows = Vec::with_capacity(cyclic.iter().map(|&number| self.sets.edges(number as usize).len()).sum());
        for ((source, &number), colour) in (0..).zip(cyclic).zip(&mut colours) {
            self.sign(number as usize);
            for edge in &self.signature {
                match vertex(edge.member) {
                    Some(target) => arrows.push(Arrow { source, label: edge.label.0, target }),
                    None => *colour = hasher.hash_one((*colour, edge)),
                }
            }
        }
        (colours, arrows)
    }
}
