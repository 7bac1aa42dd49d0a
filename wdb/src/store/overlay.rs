//! Streamed changes. They are kept by name, so that they can be laid over any later state of the files.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use hyperset_model::{Change, Edge, Label, Node};

use super::Store;
use super::files::{Address, FileId};
use crate::error::quoted;
use crate::location::{is_url, split_fragment};
use crate::{Error, Keep, Location, Member, Transaction, Update, plain};

/// A streamed change.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Streamed {
    /// First, so that deletions sort first.
    added: bool,
    set: Address,
    label: Label,
    member: Target,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Target {
    Atom(Label),
    Set(Address),
}

impl Streamed {
    fn addresses(&self) -> impl Iterator<Item = Address> + use<> {
        let member = match self.member {
            Target::Atom(_) => None,
            Target::Set(address) => Some(address),
        };
        [self.set].into_iter().chain(member)
    }
}

/// The net streamed changes: at most one for each edge, and none that a later one has undone.
#[derive(Default)]
pub(super) struct Overlay {
    /// Each with whether the files say otherwise at present.
    changes: HashMap<(Node, Edge), (Streamed, bool)>,
}

impl Overlay {
    pub fn addresses(&self) -> impl Iterator<Item = Address> + '_ {
        self.changes.values().flat_map(|(streamed, _)| streamed.addresses())
    }

    pub fn files(&self) -> impl Iterator<Item = FileId> + '_ {
        self.addresses().map(|address| address.file)
    }

    pub fn edges(&self) -> impl Iterator<Item = (Node, Edge)> + '_ {
        self.changes.keys().copied()
    }
}

impl Store {
    /// Applies a transaction, whole or not at all. A file that it names is loaded if it is not yet.
    pub fn apply(&mut self, transaction: &Transaction) -> Result<(), Error> {
        let changes = self.admit(transaction)?;
        changes.iter().for_each(|&streamed| self.make_changeable(streamed));
        for streamed in changes {
            self.sets.churn += 1;
            self.apply_one(streamed);
        }
        Ok(())
    }

    /// Does the part of [`apply`](Self::apply) that can fail, and makes none of the changes.
    pub fn vet(&mut self, transaction: &Transaction) -> Result<(), Error> {
        self.admit(transaction).map(drop)
    }

    /// Puts an [`overlay`](Self::overlay) in force again. Unlike `apply`, it also keeps the changes that the files
    /// agree with at present.
    pub fn restore(&mut self, overlay: &Transaction) -> Result<(), Error> {
        let changes = self.admit(overlay)?;
        if !changes.is_empty() {
            let mut all = self.lift_overlay();
            all.extend(changes);
            self.settle(all);
        }
        Ok(())
    }

    fn admit(&mut self, transaction: &Transaction) -> Result<Vec<Streamed>, Error> {
        let deletions = transaction.delete.iter().map(|update| (update, false));
        let updates = deletions.chain(transaction.insert.iter().map(|update| (update, true)));
        let changes = updates.map(|(update, added)| self.parse_update(update, added)).collect::<Result<Vec<_>, _>>()?;
        let needs: Vec<_> = changes.iter().flat_map(Streamed::addresses).map(|name| self.need(name, false)).collect();
        self.load(&needs)?;
        Ok(changes)
    }

    /// The streamed changes that are in force, with full names. A fresh store on the same files reaches this one's
    /// state by applying them. Their number follows the data and not its history.
    pub fn overlay(&self) -> Transaction {
        let mut transaction = Transaction::default();
        for (streamed, _) in self.overlay.changes.values() {
            let member = match streamed.member {
                Target::Atom(text) => Member::Atom(self.labels.text(text)),
                Target::Set(address) => Member::Ref(self.full_name(address)),
            };
            let side = if streamed.added { &mut transaction.insert } else { &mut transaction.delete };
            side.push(Update { set: self.full_name(streamed.set), label: self.labels.text(streamed.label), member });
        }
        transaction.delete.sort_unstable();
        transaction.insert.sort_unstable();
        transaction
    }

    fn parse_update(&mut self, update: &Update, added: bool) -> Result<Streamed, Error> {
        let member = match &update.member {
            Member::Atom(text) => Target::Atom(self.labels.intern(text)),
            Member::Ref(name) => Target::Set(self.parse_name(name)?),
        };
        Ok(Streamed { added, set: self.parse_name(&update.set)?, label: self.labels.intern(&update.label), member })
    }

    /// A full name, or a simple name in the home file. An IRI that names a set there counts as simple.
    pub(super) fn parse_name(&mut self, name: &str) -> Result<Address, Error> {
        let fragment = self.labels.intern(name.strip_prefix('#').unwrap_or(name));
        let is_relative = (name.starts_with("./") || name.starts_with("../")) && name.contains('#');
        let home = self.home.and_then(|home| self.files[home].content());
        if !(is_url(name) || is_relative)
            || home.is_some_and(|home| home.document.names.get(fragment, &self.labels).is_some())
        {
            let no_home = || Error::Name(format!("{} is a simple name, but no --db says of which file", quoted(name)));
            return Ok(Address { file: self.home.ok_or_else(no_home)?, fragment });
        }
        let (url, fragment) = split_fragment(name);
        let file = match self.home.filter(|&home| self.files[home].url == url) {
            Some(home) => home,
            None => {
                let bad_name = |reason| Error::Name(format!("{} is not the name of a set: {reason}", quoted(name)));
                let location = Location::Stdin.join(url).map_err(bad_name)?;
                if self.is_remote(&location) {
                    self.access.check_host(&location)?;
                }
                self.reachable_file(&location)?
            }
        };
        Ok(Address { file, fragment: self.labels.intern(fragment) })
    }

    fn apply_one(&mut self, streamed: Streamed) {
        for change in self.changes_of(streamed) {
            if self.sets.apply(change) {
                match self.overlay.changes.entry((change.set, change.edge)) {
                    Entry::Occupied(undone) if undone.get().1 => _ = undone.remove(),
                    entry => _ = entry.insert_entry((streamed, true)),
                }
            }
        }
    }

    /// Promotes the set of a change if it is an atom or `{}`.
    fn make_changeable(&mut self, streamed: Streamed) {
        let Some(plain) = self.plain_at(streamed.set) else { return };
        let edge = self.edge_to(plain);
        let earlier = edge.and_then(|edge| self.overlay.changes.get(&edge)).map(|&(earlier, _)| earlier);
        if earlier.is_none() && self.is_private(plain) {
            self.promote(plain);
            return;
        }
        let mut all = self.lift_overlay();
        // An edge to the value that was deleted stays so.
        let deleted = earlier.filter(|earlier| !earlier.added);
        all.extend(deleted.map(|deleted| Streamed { member: Target::Set(streamed.set), ..deleted }));
        self.promote(plain);
        self.settle(all);
    }

    /// The edges that a streamed change is about: one, unless stored sets stand in for its atom.
    fn changes_of(&mut self, streamed: Streamed) -> impl Iterator<Item = Change> + use<> {
        let member = match streamed.member {
            Target::Atom(text) => text.atom(),
            Target::Set(address) => self.node_at(address),
        };
        let (set, edge) = (self.node_at(streamed.set), Edge { label: streamed.label, member });
        let mut equal = Vec::new();
        if self.parsing.originals != Keep::Nothing && member.index().is_none() {
            let graph = self.graph();
            equal.extend(graph.labelled(set, edge.label).iter().filter(|it| plain(graph, it.member) == member));
        }
        let own = equal.is_empty().then_some(edge);
        equal.into_iter().chain(own).map(move |edge| Change { set, edge, added: streamed.added })
    }

    /// Takes the streamed changes off the graph, for [`settle`](Self::settle) to lay them on again.
    pub(super) fn lift_overlay(&mut self) -> Vec<Streamed> {
        self.sets.untie_all();
        let mut all = Vec::new();
        for ((set, edge), (streamed, is_effective)) in std::mem::take(&mut self.overlay.changes) {
            if is_effective {
                self.sets.apply(Change { set, edge, added: !streamed.added });
            }
            all.push(streamed);
        }
        all.sort_unstable();
        all
    }

    /// Finishes the graph after a change to the files: links, then streamed changes, then anchors.
    pub(super) fn settle(&mut self, all: Vec<Streamed>) {
        for streamed in &all {
            self.plain_at(streamed.set).and_then(|plain| self.promote(plain));
        }
        self.write_links();
        for streamed in all {
            for change in self.changes_of(streamed) {
                let differed = self.sets.apply(change);
                // Two names may have come to mean one edge. Then the files differ from the later if they did not from the earlier.
                let (kept, is_effective) =
                    self.overlay.changes.entry((change.set, change.edge)).or_insert((streamed, false));
                (*kept, *is_effective) = (streamed, *is_effective != differed);
            }
        }
        self.tie_roots();
    }
}
