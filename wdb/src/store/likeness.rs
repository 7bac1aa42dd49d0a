//! Which record of a list is which, in a later state of its file. In doubt the answer is "none".
//!
//! A record is known by its content, and among equal ones by its rank for as long as their number stays. If no record
//! has that content any more, it may have been edited, and these decide in turn:
//!
//! 1. a key such as `id`, alone;
//! 2. a key such as `name`, if most of the other fields that set the record apart agree too;
//! 3. all its fields, except those that updates are about;
//! 4. for a record that only holds others, that some of those are still there.
//!
//! A key is a field that every record of the list has, each with another value. The hashes are stored in journals, so
//! they depend on texts alone and must not change.

use std::borrow::Cow;

use foldhash::{HashMap, HashSet};
use hyperset_model::{Edge, Kind, Label, Node};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::Store;

/// How deep in a record its fields are sought, how many are remembered, and how many of the records in it.
const DEPTH: usize = 3;
const FIELDS: usize = 48;
const INNER: usize = 8;
const MANY: u32 = u32::MAX;

const IDS: [&str; 8] = ["id", "uid", "uuid", "guid", "key", "sku", "isbn", "doi"];
const NAMES: [&str; 10] = ["name", "username", "login", "email", "title", "slug", "path", "url", "code", "host"];

/// How well a field tells its record from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Rank {
    Id,
    Name,
    Key,
    Shared,
}

/// A field of a record: its rank, the hash of the record's label that it lies under, and that of its path and value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Field(Rank, u32, u64);

/// What a record is known by.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Mark {
    content: u64,
    /// Its place among those with the same content, and their number.
    twin: (u32, u32),
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fields: Vec<Field>,
    /// Whether it was the only record of its list, where every field is a key.
    is_alone: bool,
    /// The hash of its atoms, if no other record had the same.
    #[serde(skip_serializing_if = "Option::is_none")]
    atoms: Option<u64>,
    /// The contents of some records within it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    inner: Vec<u64>,
}

fn mix(a: u64, b: u64) -> u64 {
    xxh3_64(&(u128::from(a) << 64 | u128::from(b)).to_le_bytes())
}

fn is_anonymous(node: Node) -> bool {
    node.index().is_some() && !node.is_named()
}

/// An atom within a record.
struct Leaf {
    top: Label,
    last: Label,
    path: u64,
    hash: u64,
    depth: usize,
    /// Whether each label on the way has just one member.
    is_single: bool,
}

/// A file's sets as it has them: without updates, and with each link as its text.
pub(super) struct View<'s> {
    store: &'s Store,
    linked: &'s HashMap<Node, Vec<Edge>>,
    hashes: HashMap<Node, u64>,
    /// The exact reading numbers equal records by their position, which is no part of what they are.
    copy: Label,
}

impl<'s> View<'s> {
    pub fn new(store: &'s Store, linked: &'s HashMap<Node, Vec<Edge>>) -> Self {
        View { store, linked, hashes: HashMap::default(), copy: store.labels.intern("$copy") }
    }

    pub fn edges(&self, set: Node) -> Cow<'s, [Edge]> {
        match (set.kind(), self.linked.get(&set)) {
            (Kind::Atom(label), _) => vec![Edge { label, member: Node::EMPTY }].into(),
            (_, Some(edges)) => edges.into(),
            _ => self.store.overlay.original(self.store.graph(), set),
        }
    }

    fn text(&self, label: Label) -> u64 {
        self.store.labels.with_text(label, |text| xxh3_64(text.as_bytes()))
    }

    /// Whether a node is a stored set with no name that is more than an atom or `{}`.
    pub fn is_record(&self, node: Node) -> bool {
        let is_empty = |it: Node| it == Node::EMPTY || is_anonymous(it) && self.edges(it).is_empty();
        is_anonymous(node)
            && match *self.edges(node) {
                [] => false,
                [only] => !is_empty(only.member),
                _ => true,
            }
    }

    fn known(&self, node: Node) -> Option<u64> {
        match node.kind() {
            Kind::Atom(label) => Some(mix(0, mix(self.text(label), 0))),
            Kind::Stored(_) if node.is_named() => Some(mix(1, self.text(self.store.address(node)?.fragment))),
            Kind::Stored(_) => self.hashes.get(&node).copied(),
            Kind::Empty | Kind::Built => Some(0),
        }
    }

    /// Equal sets have the same hash, except that a named set counts as its name.
    pub fn hash(&mut self, node: Node) -> u64 {
        let mut open = vec![(node, false)];
        while let Some((set, is_entered)) = open.pop() {
            if is_entered {
                let hash = self.sum(self.edges(set).iter());
                self.hashes.insert(set, hash);
            } else if self.known(set).is_none() {
                // What a cycle finds when it comes back here.
                self.hashes.insert(set, 1);
                open.push((set, true));
                open.extend(self.edges(set).iter().filter(|it| is_anonymous(it.member)).map(|it| (it.member, false)));
            }
        }
        self.known(node).unwrap_or_default()
    }

    fn sum<'e>(&self, edges: impl IntoIterator<Item = &'e Edge>) -> u64 {
        let edges = edges.into_iter().filter(|edge| edge.label != self.copy);
        let mut all: Vec<u64> = edges.map(|it| mix(self.text(it.label), self.known(it.member).unwrap_or(1))).collect();
        all.sort_unstable();
        all.dedup();
        all.into_iter().fold(0, mix)
    }

    /// The hash of those members of a hashed record that are no records.
    fn atoms(&self, record: Node) -> u64 {
        self.sum(self.edges(record).iter().filter(|edge| !self.is_record(edge.member)))
    }

    /// The contents of the records in a hashed record, the least first.
    fn inner(&self, record: Node) -> Vec<u64> {
        let edges = self.edges(record);
        let records = edges.iter().filter(|edge| self.is_record(edge.member));
        let mut all: Vec<u64> = records.filter_map(|edge| self.known(edge.member)).collect();
        all.sort_unstable();
        all
    }

    fn leaves(&mut self, record: Node) -> Vec<Leaf> {
        self.hash(record);
        let start = Leaf { top: Label(0), last: Label(0), path: 0, hash: 0, depth: 0, is_single: true };
        let (mut leaves, mut open) = (Vec::new(), Vec::from_iter(self.is_record(record).then_some((record, start))));
        while let Some((set, way)) = open.pop() {
            for run in self.edges(set).chunk_by(|a, b| a.label == b.label).filter(|run| run[0].label != self.copy) {
                let (last, is_single) = (run[0].label, way.is_single && run.len() == 1);
                let (top, path) = (if way.depth == 0 { last } else { way.top }, mix(way.path, self.text(last)));
                for &Edge { member, .. } in run {
                    let hash = mix(path, self.known(member).unwrap_or(1));
                    let leaf = Leaf { top, last, path, hash, depth: way.depth + 1, is_single };
                    if !self.is_record(member) {
                        leaves.push(leaf);
                    } else if leaf.depth < DEPTH {
                        open.push((member, leaf));
                    }
                }
            }
        }
        leaves
    }

    fn rank(&self, label: Label) -> Rank {
        self.store.labels.with_text(label, |text| {
            let is_among =
                |all: &[&str]| all.iter().any(|it| it.eq_ignore_ascii_case(text.trim_matches(['_', '@', '$'])));
            match () {
                () if is_among(&IDS) => Rank::Id,
                // `order_id` may be the record's own, or that of one which it refers to.
                () if is_among(&NAMES) || ["_id", "-id", "Id", "ID"].iter().any(|it| text.ends_with(it)) => Rank::Name,
                () => Rank::Key,
            }
        })
    }
}

/// The records of one list.
pub(super) struct List {
    pub items: Vec<Node>,
    /// The hash of each one's content, and of its atoms, with its place. Both are sorted.
    contents: Vec<(u64, u32)>,
    atoms: Vec<(u64, u32)>,
    /// The paths of the keys.
    keys: HashSet<u64>,
    /// The record that has each field, or [`MANY`]. It is made for the first record that is sought by its fields.
    holders: Option<HashMap<u64, u32>>,
}

fn with_hash(sorted: &[(u64, u32)], hash: u64) -> &[(u64, u32)] {
    let rest = &sorted[sorted.partition_point(|it| it.0 < hash)..];
    &rest[..rest.partition_point(|it| it.0 == hash)]
}

impl List {
    pub fn new(items: Vec<Node>, view: &mut View) -> List {
        let (mut contents, mut atoms) = (Vec::new(), Vec::new());
        // For each path that every record so far has, its values.
        let mut values = HashMap::<u64, Vec<u64>>::default();
        for (place, &item) in (0..).zip(&items) {
            for leaf in view.leaves(item).into_iter().filter(|leaf| leaf.is_single) {
                let known =
                    if place == 0 { Some(values.entry(leaf.path).or_default()) } else { values.get_mut(&leaf.path) };
                known.into_iter().for_each(|known| known.push(leaf.hash));
            }
            contents.push((view.hash(item), place));
            atoms.push((view.atoms(item), place));
        }
        contents.sort_unstable();
        atoms.sort_unstable();
        values.retain(|_, all| {
            all.sort_unstable();
            all.dedup();
            all.len() == items.len()
        });
        List { items, contents, atoms, keys: values.into_keys().collect(), holders: None }
    }

    /// Frees what only a search needs.
    pub fn shrink(&mut self) {
        self.holders = None;
    }

    pub fn mark(&self, place: usize, view: &mut View) -> Mark {
        let record = self.items[place];
        let content = view.hash(record);
        let twins = with_hash(&self.contents, content);
        let twin = (twins.partition_point(|it| (it.1 as usize) < place) as u32, twins.len() as u32);
        if twins.len() > 1 || !view.is_record(record) {
            return Mark { content, twin, ..Mark::default() };
        }
        let leaves = view.leaves(record).into_iter().filter(|leaf| leaf.is_single);
        let rank = |leaf: &Leaf| if self.keys.contains(&leaf.path) { view.rank(leaf.last) } else { Rank::Shared };
        let mut ranked: Vec<_> = leaves.map(|leaf| (rank(&leaf), leaf)).collect();
        // A record's own key says more than that of one within it.
        let depth = ranked.iter().filter(|it| it.0 < Rank::Key).map(|it| it.1.depth).min();
        ranked.retain(|(rank, leaf)| depth.is_none_or(|depth| leaf.depth <= depth && *rank != Rank::Shared));
        let field = |(rank, leaf): (Rank, Leaf)| Field(rank, view.text(leaf.top) as u32, leaf.hash);
        let mut fields: Vec<Field> = ranked.into_iter().map(field).collect();
        fields.sort_unstable();
        fields.truncate(if depth.is_none() && fields.len() > FIELDS { 0 } else { FIELDS });
        let atoms = Some(view.atoms(record)).filter(|&it| depth.is_none() && with_hash(&self.atoms, it).len() == 1);
        let inner = view.inner(record).into_iter().take(if atoms.is_some() { INNER } else { 0 }).collect();
        Mark { content, twin, fields, is_alone: self.items.len() == 1, atoms, inner }
    }

    /// The place of a marked record. `updated` are the labels that its updates are about, and `is_passed` says that
    /// a record within it will be sought next.
    pub fn find(&mut self, mark: &Mark, updated: &[Label], is_passed: bool, view: &mut View) -> Option<usize> {
        match with_hash(&self.contents, mark.content) {
            [] => self.find_by_fields(mark, updated, view).or_else(|| {
                let &[(_, place)] = with_hash(&self.atoms, mark.atoms?) else { return None };
                let record = self.items[place as usize];
                view.hash(record);
                let is_kept = || view.inner(record).iter().any(|hash| mark.inner.contains(hash));
                (is_passed || mark.fields.is_empty() && is_kept()).then_some(place as usize)
            }),
            twins if twins.len() == mark.twin.1 as usize => Some(twins.get(mark.twin.0 as usize)?.1 as usize),
            _ => None,
        }
    }

    fn find_by_fields(&mut self, mark: &Mark, updated: &[Label], view: &mut View) -> Option<usize> {
        let best = mark.fields.first().map(|field| field.0).filter(|&rank| rank != Rank::Shared)?;
        let holders = self.holders.get_or_insert_with(|| {
            let mut holders = HashMap::default();
            for (place, &item) in (0..).zip(&self.items) {
                for leaf in view.leaves(item) {
                    holders
                        .entry(leaf.hash)
                        .and_modify(|it| *it = if *it == place { place } else { MANY })
                        .or_insert(place);
                }
            }
            holders
        });
        let updated: Vec<u32> = updated.iter().map(|&label| view.text(label) as u32).collect();
        let may_change = |&Field(rank, top, _): &Field| {
            rank >= Rank::Key && updated.contains(&top) && (best < Rank::Key || !mark.is_alone)
        };
        let fields: Vec<Field> = mark.fields.iter().copied().filter(|field| !may_change(field)).collect();
        let holder = |field: &Field| holders.get(&field.2).copied().filter(|&place| place != MANY);
        let place = fields.iter().filter(|field| field.0 == best).find_map(holder)?;
        let own: HashSet<u64> = view.leaves(self.items[place as usize]).iter().map(|leaf| leaf.hash).collect();
        let lost: Vec<&Field> = fields.iter().filter(|field| !own.contains(&field.2)).collect();
        // IDs that are row numbers pass from one record to the next, and then the other keys say so.
        let has_moved = lost.iter().any(|field| holder(field).is_some());
        let is_it = match best {
            Rank::Id => !has_moved && lost.iter().all(|field| field.0 != best),
            Rank::Name => !has_moved && lost.iter().all(|field| field.0 != best) && 2 * lost.len() < fields.len(),
            Rank::Key | Rank::Shared => lost.is_empty(),
        };
        is_it.then_some(place as usize)
    }
}
