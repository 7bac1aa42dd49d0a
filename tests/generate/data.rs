//! Small cyclic databases, and transactions on them.
//!
//! `top` is the root and `g` is mostly a set of pairs. There are twins (equal sets under two names), and named sets
//! that equal an atom or `{}`.

use std::collections::BTreeSet;
use std::fmt::{self, Display, Formatter};

use fastrand::Rng;
use serde_json::json;

use super::{ATOMS, LABELS, chance, pick};
use crate::oracle::sets::{Equations, Operand, Set, Universe};

/// Each constant of a query, and the set that it names.
pub const CONSTANTS: [(&str, &str); 2] = [("db", "top"), ("g", "g")];

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Member {
    Named(String),
    Atom(&'static str),
    /// A set with no name, out of an update's reach.
    Inline(Vec<(&'static str, Member)>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Edge {
    pub set: String,
    pub label: &'static str,
    pub member: Member,
}

#[derive(Clone, Debug, Default)]
pub struct Data {
    /// Every set that is defined, the root first.
    pub names: Vec<String>,
    pub edges: BTreeSet<Edge>,
}

#[derive(Clone, Debug, Default)]
pub struct Update {
    pub delete: Vec<Edge>,
    pub insert: Vec<Edge>,
}

impl Data {
    pub fn random(rng: &mut Rng) -> Data {
        let mut data = Data { names: vec!["top".into(), "g".into()], ..Data::default() };
        data.names.extend((0..rng.usize(3..7)).map(|number| format!("n{number}")));
        for name in data.names.clone().into_iter().skip(2) {
            match rng.u32(..10) {
                0 => {}
                1 => data.add(&name, pick(rng, ATOMS), Member::Inline(vec![])),
                _ => (0..rng.usize(1..4)).for_each(|_| data.add(&name, pick(rng, LABELS), data.member(rng))),
            }
        }
        (0..rng.usize(1..3)).for_each(|_| data.add_twin(rng));
        (0..rng.usize(3..7)).for_each(|_| data.add("top", pick(rng, LABELS), data.vertex(rng)));
        data.add("top", pick(rng, LABELS), data.member(rng));
        for number in 0..rng.usize(2..6) {
            let pair = format!("e{number}");
            data.add(&pair, "fst", data.vertex(rng));
            data.add(&pair, "snd", data.vertex(rng));
            data.add("g", pick(rng, &["null", "null", "null", "a", "b"]), Member::Named(pair));
        }
        if chance(rng, 30) {
            data.add("g", "a", data.member(rng));
        }
        data
    }

    /// Records in `top`, with links under `a` and `null`, several values under `b`, and mostly one under `c` and `ab`.
    pub fn records(rng: &mut Rng) -> Data {
        let mut data = Data { names: vec!["top".into(), "g".into()], ..Data::default() };
        let records: Vec<_> = (0..rng.usize(4..7)).map(|number| format!("n{number}")).collect();
        records.iter().for_each(|record| data.add("top", "a", Member::Named(record.clone())));
        for record in &records {
            for (label, counts) in [("c", [1, 1, 1, 1]), ("ab", [0, 1, 1, 1]), ("b", [0, 1, 2, 2])] {
                let atoms = if chance(rng, 80) { &["1", "2", "2", "10"] } else { ATOMS };
                (0..pick(rng, &counts)).for_each(|_| data.add(record, label, Member::Atom(pick(rng, atoms))));
            }
            (0..rng.usize(..3)).for_each(|_| data.add(record, pick(rng, &["a", "a", "a", "null"]), data.vertex(rng)));
        }
        data.add_twin(rng);
        data.add("top", "a", data.vertex(rng));
        for _ in 0..3 {
            let pair = vec![("fst", data.vertex(rng)), ("snd", data.vertex(rng))];
            data.add("g", "null", Member::Inline(pair));
        }
        data
    }

    fn add(&mut self, set: &str, label: &'static str, member: Member) {
        let referred = if let Member::Named(name) = &member { name } else { set };
        for name in [set, referred] {
            if !self.names.iter().any(|known| known == name) {
                self.names.push(name.to_owned());
            }
        }
        self.edges.insert(Edge { set: set.to_owned(), label, member });
    }

    fn plain_name(&self, rng: &mut Rng) -> String {
        let plain = self.names.iter().filter(|name| name.starts_with(['n', 'w']));
        pick(rng, &plain.collect::<Vec<_>>()).clone()
    }

    fn vertex(&self, rng: &mut Rng) -> Member {
        Member::Named(self.plain_name(rng))
    }

    fn member(&self, rng: &mut Rng) -> Member {
        match rng.u32(..20) {
            0..5 => Member::Atom(pick(rng, ATOMS)),
            5 => Member::Inline(vec![]),
            6 => Member::Inline(vec![(pick(rng, LABELS), self.vertex(rng))]),
            7 => Member::Inline(vec![(pick(rng, ATOMS), Member::Inline(vec![])), ("a", self.member(rng))]),
            _ => self.vertex(rng),
        }
    }

    /// Copies a set. A link to itself may lead to either copy.
    fn add_twin(&mut self, rng: &mut Rng) {
        let (original, twin) = (self.plain_name(rng), format!("w{}", self.names.len()));
        self.names.push(twin.clone());
        for edge in self.edges.clone().into_iter().filter(|edge| edge.set == original) {
            let loops = edge.member == Member::Named(original.clone()) && rng.bool();
            self.add(&twin, edge.label, if loops { Member::Named(twin.clone()) } else { edge.member });
        }
    }

    pub fn apply(&mut self, update: &Update) {
        self.edges.retain(|edge| !update.delete.contains(edge));
        update.insert.iter().for_each(|edge| self.add(&edge.set, edge.label, edge.member.clone()));
    }

    /// The value of each of [`names`](Self::names).
    pub fn solve(&self, universe: &mut Universe) -> Vec<(String, Set)> {
        let mut equations: Equations = vec![Vec::new(); self.names.len()];
        for edge in &self.edges {
            let member = self.operand(&edge.member, &mut equations, universe);
            equations[self.index(&edge.set)].push((edge.label.into(), member));
        }
        self.names.iter().cloned().zip(universe.solve(&equations)).collect()
    }

    fn index(&self, name: &str) -> usize {
        self.names.iter().position(|known| known == name).expect("every name is defined")
    }

    fn operand(&self, member: &Member, equations: &mut Equations, universe: &mut Universe) -> Operand {
        match member {
            Member::Named(name) => Operand::Unknown(self.index(name)),
            Member::Atom(text) => Operand::Known(universe.atom(text)),
            Member::Inline(members) => {
                let side = members.iter().map(|(label, to)| ((*label).into(), self.operand(to, equations, universe)));
                let side = side.collect();
                equations.push(side);
                Operand::Unknown(equations.len() - 1)
            }
        }
    }
}

impl Update {
    /// A sequence of transactions. Some undo an earlier one, change nothing, or bring in a new name.
    pub fn sequence(rng: &mut Rng, data: &Data) -> Vec<Update> {
        let (mut data, mut updates) = (data.clone(), Vec::<Update>::new());
        for _ in 0..rng.usize(3..7) {
            let mut update = Update::default();
            if let Some(last) = updates.last().filter(|_| chance(rng, 20)) {
                update = Update { delete: last.insert.clone(), insert: last.delete.clone() };
            } else {
                (0..rng.usize(1..4)).for_each(|_| update.extend(rng, &data));
            }
            data.apply(&update);
            updates.push(update);
        }
        updates
    }

    fn extend(&mut self, rng: &mut Rng, data: &Data) {
        let present = data.edges.iter().filter(|edge| !matches!(edge.member, Member::Inline(_)));
        let fresh = Edge {
            set: if chance(rng, 25) { "top".into() } else { data.plain_name(rng) },
            label: pick(rng, LABELS),
            member: if chance(rng, 30) { Member::Atom(pick(rng, ATOMS)) } else { data.vertex(rng) },
        };
        let old = rng.choice(present.cloned().collect::<Vec<_>>()).unwrap_or_else(|| fresh.clone());
        let new_name = format!("n{}", data.names.len() + 10);
        match rng.u32(..20) {
            0..7 => self.delete.push(old),
            7..13 => self.insert.push(fresh),
            13..16 => {
                self.insert.push(Edge { member: fresh.member, ..old.clone() });
                self.delete.push(old);
            }
            16 => {
                let edge = |label, member| Edge { set: new_name.clone(), label, member };
                self.insert.extend([edge("fst", data.vertex(rng)), edge("snd", data.vertex(rng))]);
                self.insert.push(Edge { set: "g".into(), label: "null", member: Member::Named(new_name) });
            }
            17 => self.insert.push(Edge { member: Member::Named(new_name), ..fresh }),
            18 => self.delete.push(fresh),
            _ => {
                self.delete.extend(rng.bool().then(|| old.clone()));
                self.insert.push(old);
            }
        }
    }
}

fn braces<'m>(members: impl Iterator<Item = (&'static str, &'m Member)>) -> String {
    format!("{{{}}}", members.map(|(label, member)| format!("'{label}':{member}")).collect::<Vec<_>>().join(", "))
}

impl Display for Member {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Member::Named(name) => write!(f, "{name}"),
            Member::Atom(text) => write!(f, "\"{text}\""),
            Member::Inline(members) => f.write_str(&braces(members.iter().map(|(label, member)| (*label, member)))),
        }
    }
}

/// Set equations.
impl Display for Data {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.names.iter().try_for_each(|name| {
            let edges = self.edges.iter().filter(|edge| edge.set == *name);
            writeln!(f, "{name} = {}", braces(edges.map(|edge| (edge.label, &edge.member))))
        })
    }
}

/// An update line.
impl Display for Update {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let json = |Edge { set, label, member }: &Edge| match member {
            Member::Atom(text) => json!({ "set": set, "label": label, "atom": text }),
            named => json!({ "set": set, "label": label, "ref": named.to_string() }),
        };
        let [delete, insert] = [&self.delete, &self.insert].map(|edges| edges.iter().map(json).collect::<Vec<_>>());
        write!(f, "{}", json!({ "delete": delete, "insert": insert }))
    }
}
