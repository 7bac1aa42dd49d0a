//! What an update holds on to: the record, and not its position.
//!
//! Each address in the overlay is the present name or pointer of its record, and has a pin that says how to know that
//! record. When a file has changed, every pin in it is followed, and the updates get the new pointers or are set aside.

use foldhash::{HashMap, HashSet};
use hyperset_model::{Kind, Label, Node};
use serde::{Deserialize, Serialize};

use super::Store;
use super::files::{Address, FileId};
use super::locate::{End, Spot};
use super::overlay::{Streamed, Target};
use super::records::{Step, Value};
use crate::error::quoted;
use crate::{Error, Format, Keep, plain};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Pin {
    /// The state of the file in which the address is the record's.
    digest: u64,
    hold: Hold,
    /// The record, in a format whose pointers only updates know.
    #[serde(skip)]
    pub node: Option<Node>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Hold {
    /// The file gives one set this name.
    Name,
    /// It did, and has dropped it.
    Lost,
    Way(Vec<Step>),
    /// A pointer that led to no value.
    Nothing,
}

impl Pin {
    pub fn is_lost(&self) -> bool {
        self.hold == Hold::Lost
    }

    /// Whether the record is one of a list.
    pub fn is_positional(&self) -> bool {
        matches!(&self.hold, Hold::Way(way) if way.iter().any(|step| matches!(step, Step::Item(_))))
    }
}

/// What has become of a record.
#[derive(Clone, Copy)]
enum Fate {
    At(Address),
    Gone,
    /// Its file cannot be read.
    Unknown,
}

impl Store {
    fn digest_of(&self, file: FileId) -> Option<u64> {
        self.files[file].content().map(|content| content.version.digest as u64)
    }

    /// The set that the file gives a name, and whether it gives that name to no other.
    fn named(&self, Address { file, fragment }: Address) -> Option<bool> {
        let document = &self.files[file].content()?.document;
        document.names.get(fragment, &self.labels).filter(|&set| document.names.is_defined(set))?;
        Some(!document.homonyms.contains(&fragment))
    }

    fn set_pin(&mut self, address: Address, hold: Hold, node: Option<Node>) -> Address {
        let digest = self.digest_of(address.file).unwrap_or_default();
        self.overlay.pins.insert(address, Pin { digest, hold, node });
        address
    }

    /// Pins the record at a name or pointer, and gives the one address that updates know it by.
    pub(super) fn pin(&mut self, address: Address) -> Result<Address, Error> {
        let digest = self.digest_of(address.file).unwrap_or_default();
        if self.overlay.pins.get(&address).is_some_and(|pin| pin.digest == digest) {
            return Ok(address);
        }
        self.overlay.pins.remove(&address);
        let has_pointers = self.files[address.file].content().is_none_or(|content| content.document.has_pointers);
        match (self.named(address), self.is_pointer(address.fragment)) {
            (Some(true), _) => return Ok(self.set_pin(address, Hold::Name, None)),
            (None, true) if !has_pointers => return Ok(self.pin_pointer(address).unwrap_or(address)),
            (None, _) if has_pointers => {}
            _ => return Ok(address),
        }
        let End::At(file, Spot::Slot(slot)) = self.locate(address) else {
            return Ok(if self.is_pointer(address.fragment) {
                self.set_pin(address, Hold::Nothing, None)
            } else {
                address
            });
        };
        let content = self.files[file].content().zip(self.outline(file));
        let Some((content, outline)) = content else { return Ok(address) };
        let node = content.placement.node(outline.slot(slot).value);
        let may_be_alias = content.document.format == Some(Format::Yaml) && outline.parts(slot).is_empty();
        if slot != outline.top() && (node.is_named() || node.index().is_some() && may_be_alias) {
            return self.pin_set(node);
        }
        let pointer = self.with_tree(file, |tree| tree.pointer_to_slot(slot));
        let found = pointer.and_then(|it| self.pin_pointer(Address { file, fragment: self.labels.intern(&it) }));
        found.ok_or_else(|| self.unaddressable(file))
    }

    fn unaddressable(&self, file: FileId) -> Error {
        let file = &self.files[file].location;
        Error::Update(format!("no pointer leads to a set in {file} that the update is about, as under a repeated key"))
    }

    /// The same for a pointer that passes no link, if it leads to a value.
    fn pin_pointer(&mut self, address: Address) -> Option<Address> {
        let pointer = self.labels.text(address.fragment);
        let (node, way) = match self.with_tree(address.file, |tree| tree.trace(&pointer))? {
            (_, way) if way.is_empty() => return Some(address),
            (Value::Slot(_), way) => (None, way),
            (Value::Set(set), way) => (Some(set), way),
            (Value::Members(..) | Value::Names, _) => return None,
        };
        Some(self.set_pin(address, Hold::Way(way), node))
    }

    /// The same for a stored set.
    pub(super) fn pin_set(&mut self, set: Node) -> Result<Address, Error> {
        let set = self.sets.target_of(set);
        if let Some(address) = self.address(set).or_else(|| self.unnamed.get(&set).copied()) {
            return self.pin(address);
        }
        let no_file = || Error::Update("a set that the update is about is in no file".into());
        let file = self.file_of(set).ok_or_else(no_file)?;
        let pointer = self.with_tree(file, |tree| tree.pointer_to(set));
        let found = pointer.and_then(|it| self.pin_pointer(Address { file, fragment: self.labels.intern(&it) }));
        found.ok_or_else(|| self.unaddressable(file))
    }

    fn file_of(&mut self, set: Node) -> Option<FileId> {
        let index = set.index()? as usize;
        if self.owners.get(index).is_none_or(Option::is_none) {
            self.owners = vec![None; self.graph().set_count()];
            for (file, content) in self.files.loaded() {
                content.placement.indices().for_each(|index| self.owners[index as usize] = Some(file));
            }
        }
        *self.owners.get(index)?
    }

    /// The atom or `{}` that a stored set stands in for, and else the node itself.
    pub(super) fn unmasked(&self, node: Node) -> Node {
        let is_root = || self.sets.target_of(node) != node || self.roots.values().any(|root| root.node == node);
        let is_updated = || self.unnamed.contains_key(&node) || self.overlay.under(node, None).next().is_some();
        let plain = plain(self.graph(), node);
        if self.parsing.originals == Keep::Nothing || plain == node || is_updated() || is_root() { node } else { plain }
    }

    /// A member, as an update holds on to it.
    pub(super) fn pin_member(&mut self, member: Node) -> Result<Target, Error> {
        Ok(match self.unmasked(member).kind() {
            Kind::Empty | Kind::Built => Target::Empty,
            Kind::Atom(text) => Target::Atom(text),
            Kind::Stored(_) => Target::Set(self.pin_set(member)?),
        })
    }

    /// Whether a pin has to be followed before its address can be trusted.
    pub(super) fn is_stale(&self, address: Address, pin: &Pin) -> bool {
        self.files[address.file].content().is_none_or(|content| {
            let is_traced = matches!(pin.hold, Hold::Way(_)) && !content.document.has_pointers;
            is_traced || pin.digest != content.version.digest as u64
        })
    }

    /// Finds the records of updates again, where their files have changed. Returns the updates that are in force.
    pub(super) fn relocate(&mut self, mut all: Vec<Streamed>) -> Vec<Streamed> {
        let mut pins = std::mem::take(&mut self.overlay.pins);
        let stale: HashMap<Address, Pin> = pins.extract_if(|&address, pin| self.is_stale(address, pin)).collect();
        self.overlay.pins = pins;
        if stale.is_empty() {
            return all;
        }
        let mut updated = HashMap::<Address, Vec<Label>>::default();
        for streamed in &all {
            streamed.addresses().filter(|it| stale.contains_key(it)).for_each(|it| _ = updated.entry(it).or_default());
            updated.entry(streamed.set).and_modify(|labels| labels.push(streamed.label));
        }
        let mut fates: HashMap<Address, Fate> =
            updated.iter().map(|(&address, labels)| (address, self.seek(address, &stale[&address], labels))).collect();
        // Two records cannot both have become one.
        let mut claims = HashMap::<Address, usize>::default();
        let found = |fate: &Fate| if let Fate::At(address) = *fate { Some(address) } else { None };
        fates.values().filter_map(found).for_each(|address| *claims.entry(address).or_default() += 1);
        let is_contested = |fate: &Fate| found(fate).is_some_and(|address| claims[&address] > 1);
        fates.values_mut().filter(|fate| is_contested(fate)).for_each(|fate| *fate = Fate::Gone);

        let mut lost = Vec::new();
        for (&old, &fate) in &fates {
            let pin = &stale[&old];
            match (fate, &pin.hold) {
                (Fate::Gone, _) => lost.push(old),
                (Fate::Unknown, _) => _ = self.overlay.pins.insert(old, pin.clone()),
                (Fate::At(new), Hold::Way(_)) => _ = self.pin_pointer(new),
                (Fate::At(_), Hold::Nothing) => _ = self.set_pin(old, Hold::Nothing, None),
                (Fate::At(_), Hold::Name | Hold::Lost) => {
                    let is_lost = self.named(old).is_none() && self.digest_of(old.file).is_some();
                    lost.extend((is_lost && !pin.is_lost()).then_some(old));
                    self.set_pin(old, if is_lost { Hold::Lost } else { Hold::Name }, None);
                }
            }
            let is_same = |now: &Pin| now.hold == pin.hold && found(&fate).is_none_or(|new| new == old);
            self.overlay.is_rewritten |=
                matches!(fate, Fate::Gone) || !self.overlay.pins.get(&old).is_some_and(is_same);
        }
        for file in fates.keys().map(|address| address.file).collect::<HashSet<_>>() {
            self.files[file].content_mut().and_then(|it| it.records.as_mut()).into_iter().for_each(|it| it.shrink());
        }
        self.warn_of_lost(lost);

        let fate = |address| fates.get(&address).copied().unwrap_or(Fate::At(address));
        all.retain_mut(|streamed| {
            if streamed.addresses().any(|address| matches!(fate(address), Fate::Gone)) {
                let entry = self.entry(*streamed);
                self.overlay.shelf.aside.insert(entry);
                return false;
            }
            let waits = streamed.addresses().any(|address| matches!(fate(address), Fate::Unknown));
            let moved = |address| found(&fate(address)).unwrap_or(address);
            let member =
                |&it: &Target| Some(if let Target::Set(address) = it { Target::Set(moved(address)) } else { it });
            (streamed.set, streamed.effect) =
                (moved(streamed.set), streamed.effect.map(member).unwrap_or(streamed.effect));
            self.overlay.waiting.extend(waits.then_some(*streamed));
            !waits
        });
        all
    }

    fn seek(&mut self, address: Address, pin: &Pin, updated: &[Label]) -> Fate {
        match &pin.hold {
            Hold::Name | Hold::Lost if self.named(address) == Some(false) => Fate::Gone,
            Hold::Name | Hold::Lost => Fate::At(address),
            Hold::Nothing if matches!(self.locate(address), End::At(..)) => Fate::Gone,
            Hold::Nothing => Fate::At(address),
            Hold::Way(_) if self.digest_of(address.file).is_none() => Fate::Unknown,
            Hold::Way(way) => match self.with_tree(address.file, |tree| tree.follow(way, updated)) {
                Some(pointer) => Fate::At(Address { fragment: self.labels.intern(&pointer), ..address }),
                None => Fate::Gone,
            },
        }
    }

    pub(super) fn warn_of_lost(&mut self, lost: Vec<Address>) {
        let named = lost.iter().map(|it| (self.files[it.file].location.to_string(), self.labels.text(it.fragment)));
        let Some((file, name)) = named.min() else { return };
        let others = match lost.len() {
            1 => String::new(),
            count => format!(", as are those to {} more", count - 1),
        };
        self.warnings.push(format!(
            "{file}: the record that was {} is gone or cannot be told from another, so the updates to it are set \
             aside{others}",
            quoted(&name)
        ));
    }
}
