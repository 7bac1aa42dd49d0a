//! The net updates in a form that outlives the process. A file is known by a `--db` name and the path from there.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Store;
use super::files::{Address, FileId};
use super::ids::Id;
use super::overlay::{Effect, Event, Shelf, Streamed, Target};
use super::pins::Pin;
use crate::error::quoted;
use crate::location::join_uri;
use crate::{Error, Location, Member, Transaction};

/// A set: a `--db` name, the reference that leads from there to its file, and its name or pointer in that. Without a
/// `--db` name the reference is a URL.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Site(pub String, pub String, pub String);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Written {
    Empty,
    Atom(String),
    /// JSON. It is a scalar, unless the update is set aside.
    Value(String),
    Ref(Site),
    /// Every member, in a deletion that is set aside.
    All,
}

/// One update: its set, its label and what it does.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Entry(pub Site, pub String, pub Effect<Written>);

impl Entry {
    fn sites(&self) -> impl Iterator<Item = &Site> {
        [&self.0]
            .into_iter()
            .chain(self.2.member().and_then(|it| if let Written::Ref(site) = it { Some(site) } else { None }))
    }
}

/// All updates, or what has become of them since they were last saved. It is part of the format of journals.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Saved {
    /// The URL of each `--db` name, if these are all updates.
    #[serde(skip_serializing_if = "Option::is_none")]
    bases: Option<BTreeMap<String, String>>,
    /// In order, each with whether it comes or goes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) entries: Vec<(bool, Entry)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pins: Vec<(Site, Pin)>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    aside: Vec<Entry>,
    /// The IDs of transactions, each with its revision. They add to those that were saved before.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    ids: Vec<(Id, u64)>,
}

impl Saved {
    /// Whether it stands in place of all that was saved before.
    pub fn is_whole(&self) -> bool {
        self.bases.is_some()
    }

    /// Takes in what was saved next.
    pub fn extend(&mut self, mut later: Saved) {
        self.ids.append(&mut later.ids);
        if later.is_whole() {
            return *self = Saved { ids: std::mem::take(&mut self.ids), ..later };
        }
        self.entries.extend(later.entries);
        self.pins.extend(later.pins);
        self.aside.extend(later.aside);
    }
}

/// The reference that leads from one URL to another on the same host.
fn relative(base: &str, url: &str) -> Option<String> {
    let [base, url] = [base, url].map(|it| it.split('/').collect::<Vec<_>>());
    let folder = &base[..base.len() - 1];
    let shared = folder.iter().zip(&url[..url.len() - 1]).take_while(|(a, b)| a == b).count();
    let up = if shared == folder.len() { "./".into() } else { "../".repeat(folder.len() - shared) };
    (shared >= 3).then(|| up + &url[shared..].join("/"))
}

impl Store {
    /// Says which file a `--db` name stands for. `set` is written as for [`resolve`](Self::resolve).
    pub fn set_base(&mut self, name: &str, set: &str, base: Option<&Path>) -> Result<(), Error> {
        let file = self.files.id(&Store::split_name(set, base)?.0);
        let is_folder = matches!(&self.files[file].location, Location::Path(path) if path.is_dir());
        self.bases.insert(name.into(), (file, [&*self.files[file].url, if is_folder { "/" } else { "" }].concat()));
        Ok(())
    }

    pub(super) fn site(&self, Address { file, fragment }: Address) -> Site {
        let (url, name) = (&self.files[file].url, self.labels.text(fragment));
        if let Some((db, _)) = self.bases.iter().find(|(_, base)| base.0 == file) {
            return Site(db.clone(), String::new(), name);
        }
        let ways = self.bases.iter().filter_map(|(db, (_, base))| Some((relative(base, url)?, db)));
        // A folder that holds the file comes before a file that lies beside it.
        match ways.min_by_key(|(path, db)| (path.matches("../").count(), !self.bases[*db].1.ends_with('/'), path.len()))
        {
            Some((path, db)) => Site(db.clone(), path, name),
            None => Site(String::new(), url.clone(), name),
        }
    }

    /// The URL of a site's file, as far as that is known. Its `--db` name may be one from an earlier start.
    pub(super) fn url_of(&self, Site(db, path, _): &Site) -> String {
        let former = || self.overlay.shelf.dormant.bases.as_ref()?.get(db);
        let base = self.bases.get(db).map(|base| &base.1).or_else(former);
        base.map_or(path.clone(), |base| join_uri(base, path).trim_end_matches('/').into())
    }

    /// The address of a site, unless its `--db` name is not open. `former` has the URLs that the names had.
    fn address_of(&mut self, Site(db, path, name): &Site, former: &BTreeMap<String, String>) -> Option<Address> {
        let renamed = || self.bases.values().find(|base| Some(&base.1) == former.get(db));
        let file = match self.bases.get(db).or_else(renamed) {
            Some(&(file, _)) if path.is_empty() => file,
            None if !db.is_empty() => return None,
            base => {
                let locate = |base: &str| Location::Stdin.join(&join_uri(base, path)).ok();
                let is_loaded =
                    |it: &Location| self.files.find(it).is_some_and(|it| self.files[it].content().is_some());
                let now = locate(base.map_or(path, |base| &base.1))?;
                // A file that a link names by its absolute path has not moved with the rest.
                let before =
                    former.get(db).and_then(|base| locate(base)).filter(|it| is_loaded(it) && !is_loaded(&now));
                self.files.id(&before.unwrap_or(now))
            }
        };
        Some(Address { file, fragment: self.labels.intern(name) })
    }

    pub(super) fn entry(&self, Streamed { effect, set, label }: Streamed) -> Entry {
        let written = |target: &Target| match *target {
            Target::Empty => Written::Empty,
            Target::Atom(text) => Written::Atom(self.labels.text(text)),
            Target::Scalar { text, is_string: true } => Written::Value(format!("\"{}\"", self.labels.text(text))),
            Target::Scalar { text, is_string: false } => Written::Value(self.labels.text(text)),
            Target::Set(address) => Written::Ref(self.site(address)),
        };
        Entry(self.site(set), self.labels.text(label), effect.map(|it| Some(written(it))).unwrap_or(Effect::Hide))
    }

    fn streamed(&mut self, Entry(set, label, effect): &Entry, former: &BTreeMap<String, String>) -> Option<Streamed> {
        let effect = effect.map(|written| match written {
            Written::Empty | Written::All => Some(Target::Empty),
            Written::Atom(text) => Some(Target::Atom(self.labels.intern(text))),
            Written::Value(json) => Some(Target::Scalar {
                text: self.labels.intern(json.trim_matches('"')),
                is_string: json.starts_with('"'),
            }),
            Written::Ref(site) => self.address_of(site, former).map(Target::Set),
        });
        Some(Streamed { effect: effect?, set: self.address_of(set, former)?, label: self.labels.intern(label) })
    }

    fn saved(&self, changes: impl Iterator<Item = (bool, Streamed)>) -> Saved {
        let (mut saved, mut addresses) = (Saved::default(), BTreeSet::new());
        for (comes, streamed) in changes {
            saved.entries.push((comes, self.entry(streamed)));
            addresses.extend(streamed.addresses().filter(|_| comes));
        }
        saved
            .pins
            .extend(addresses.into_iter().filter_map(|it| Some((self.site(it), self.overlay.pins.get(&it)?.clone()))));
        saved
    }

    /// All updates and IDs. Their size follows the data and not its history.
    pub fn save(&self) -> Saved {
        Saved { ids: self.transactions.list(true), ..self.all_updates() }
    }

    /// The same without the IDs.
    pub fn all_updates(&self) -> Saved {
        let Shelf { aside, dormant } = &self.overlay.shelf;
        let mut saved = self.saved(self.overlay.all().map(|streamed| (true, streamed)));
        let present = self.bases.iter().map(|(db, base)| (db.clone(), base.1.clone()));
        saved.bases = Some(dormant.bases.clone().into_iter().flatten().chain(present).collect());
        saved.entries.extend(dormant.entries.iter().cloned());
        saved.pins.extend(dormant.pins.iter().cloned());
        saved.aside.extend(aside.iter().cloned());
        saved
    }

    /// Makes the present updates count as saved, and from now on keeps track of how they change.
    pub fn mark_saved(&mut self) {
        self.overlay.trail.clear();
        self.transactions.mark_saved();
        (self.overlay.is_journaled, self.overlay.is_rewritten) = (true, false);
    }

    /// How far the changes since [`mark_saved`](Self::mark_saved) have come.
    pub fn unsaved_count(&self) -> usize {
        self.overlay.trail.len()
    }

    /// What has become of the updates and IDs since then.
    pub fn unsaved(&self) -> Saved {
        Saved { ids: self.transactions.list(false), ..self.unsaved_updates(0) }
    }

    /// The same without the IDs, from some [count](Self::unsaved_count) on.
    pub fn unsaved_updates(&self, start: usize) -> Saved {
        let events = &self.overlay.trail[start..];
        if self.overlay.is_rewritten || events.iter().any(|event| matches!(event, Event::Cleared(_))) {
            return self.all_updates();
        }
        let mut saved = self.saved(events.iter().filter_map(|event| match *event {
            Event::Laid(streamed) => Some((true, streamed)),
            Event::Dropped(streamed) => Some((false, streamed)),
            Event::SetAside(_) | Event::Cleared(_) => None,
        }));
        saved
            .aside
            .extend(events.iter().filter_map(|it| if let Event::SetAside(it) = it { Some(it.clone()) } else { None }));
        saved
    }

    /// Takes back all transactions since then.
    pub fn revert(&mut self) {
        self.unwind(0);
        self.transactions.revert();
    }

    /// Puts saved updates in force, on files that may have changed or moved since.
    pub fn restore(&mut self, saved: &Saved) -> Result<(), Error> {
        let former = saved.bases.clone().unwrap_or_default();
        let (mut changes, mut dormant) = (Vec::new(), BTreeSet::new());
        for (comes, entry) in &saved.entries {
            match self.streamed(entry, &former) {
                Some(streamed) => changes.push((*comes, streamed)),
                None if *comes => _ = dormant.insert(entry),
                None => _ = dormant.remove(entry),
            }
        }
        let addresses = changes.iter().filter(|(comes, _)| *comes).flat_map(|(_, streamed)| streamed.addresses());
        self.load(&addresses.map(|address| self.need(address, false)).collect::<Vec<_>>())?;
        if saved.is_whole() {
            self.drop_updates();
            self.overlay.pins.clear();
            self.shelve_dormant(saved, dormant);
        }
        self.overlay.shelf.aside.extend(saved.aside.iter().cloned());
        let mut is_settled = !saved.is_whole();
        for (site, pin) in &saved.pins {
            let Some(address) = self.address_of(site, &former) else { continue };
            if saved.is_whole() || !self.overlay.pins.contains_key(&address) {
                is_settled &= !self.is_stale(address, pin);
                self.overlay.pins.insert(address, pin.clone());
            }
        }
        if is_settled {
            changes.into_iter().for_each(|(comes, streamed)| self.repeat(comes, streamed));
        } else {
            let mut all: BTreeSet<Streamed> = self.lift_overlay().into_iter().collect();
            changes.into_iter().for_each(|(comes, it)| _ = if comes { all.insert(it) } else { all.remove(&it) });
            self.settle(all.into_iter().collect());
        }
        saved.ids.iter().for_each(|&(id, revision)| self.transactions.add(id, revision));
        self.end_transaction();
        Ok(())
    }

    fn repeat(&mut self, comes: bool, streamed: Streamed) {
        self.make_changeable(streamed.set);
        let set = self.set_at(streamed.set);
        match streamed.effect.member() {
            _ if comes => self.lay(streamed),
            None => self.reveal(set, streamed.label),
            Some(&target) => self.edges_to(set, streamed.label, target).for_each(|edge| self.retract(set, edge)),
        }
    }

    /// Keeps the updates whose `--db` names are not open, and tells of those and of the names that have moved.
    fn shelve_dormant(&mut self, saved: &Saved, dormant: BTreeSet<&Entry>) {
        let used: BTreeSet<&String> = saved.entries.iter().flat_map(|(_, it)| it.sites()).map(|site| &site.0).collect();
        let sites: BTreeSet<&Site> = dormant.iter().flat_map(|entry| entry.sites()).collect();
        for (db, was) in saved.bases.iter().flatten().filter(|(db, _)| used.contains(db)) {
            match self.bases.get(db) {
                Some((_, is)) if is != was => {
                    self.warnings.push(format!("the stored updates were made to {was}, and now apply to {is}"));
                }
                None if sites.iter().any(|site| site.0 == *db) => self.warnings.push(format!(
                    "no --db is named {}, so the updates to {was} are set aside until one is",
                    quoted(db)
                )),
                _ => {}
            }
        }
        self.overlay.shelf.dormant = Saved {
            bases: saved.bases.clone(),
            pins: saved.pins.iter().filter(|(site, _)| sites.contains(site)).cloned().collect(),
            entries: dormant.into_iter().map(|entry| (true, entry.clone())).collect(),
            ..Saved::default()
        };
    }

    /// Puts in force what a journal of format 1 holds: net updates, and transactions since. Their simple names are
    /// those of the file that was at the URL `home`. Their pointers are positions, so if the files have `changed`, one
    /// into a list may be another record's by now.
    pub fn restore_positions(
        &mut self,
        home: Option<&str>,
        mut net: Transaction,
        mut log: Vec<Transaction>,
        changed: bool,
    ) -> Result<(), Error> {
        let first = self.home;
        self.home = self.bases.values().map(|base| base.0).find(|&it| Some(&*self.files[it].url) == home).or(first);
        if let Some((was, is)) = home.zip(self.home).filter(|&(was, is)| was != self.files[is].url) {
            self.warnings
                .push(format!("the stored updates were made to {was}, and now apply to {}", self.files[is].url));
            for update in log.iter_mut().chain([&mut net]).flat_map(|it| it.delete.iter_mut().chain(&mut it.insert)) {
                self.rebase(&mut update.set, was, is);
                if let Member::Ref(name) = &mut update.member {
                    self.rebase(name, was, is);
                }
            }
        }
        let outcome = self.restore_net(net).and_then(|()| log.iter().try_for_each(|it| self.apply(it)));
        self.home = first;
        if changed {
            let mut all = self.lift_overlay();
            let is_doubtful = |address: &Address| self.overlay.pins.get(address).is_some_and(Pin::is_positional);
            let lost: BTreeSet<Address> = all.iter().flat_map(Streamed::addresses).filter(is_doubtful).collect();
            let aside = all.extract_if(.., |streamed| streamed.addresses().any(|address| lost.contains(&address)));
            let aside: Vec<Entry> = aside.map(|streamed| self.entry(streamed)).collect();
            self.overlay.shelf.aside.extend(aside);
            self.warn_of_lost(lost.into_iter().collect());
            self.settle(all);
        }
        outcome
    }

    /// Makes a full name move with the home file, if that leads to a file of the data.
    fn rebase(&self, name: &mut String, was: &str, is: FileId) {
        let (url, fragment) = name.split_at(name.find('#').unwrap_or(name.len()));
        let is = &self.files[is].url;
        let ways = [(was.to_owned(), is.clone()), (format!("{was}/"), format!("{is}/"))];
        let moved = ways.iter().filter_map(|(was, is)| Some(join_uri(is, &relative(was, url)?)));
        let is_loaded = |url: &str| self.files.loaded().any(|(file, _)| self.files[file].url == url);
        if let Some(moved) = moved.chain((url == was).then(|| is.clone())).find(|it| is_loaded(it) && !is_loaded(url)) {
            *name = moved + fragment;
        }
    }

    /// Unlike a transaction, it keeps the deletions of edges that the files lack at present.
    fn restore_net(&mut self, net: Transaction) -> Result<(), Error> {
        let pin = |store: &mut Store, name: &str| {
            let address = store.parse_name(name)?;
            store.load(&[store.need(address, false)])?;
            store.pin(address)
        };
        for update in &net.delete {
            let set = pin(self, &update.set)?;
            let target = match &update.member {
                Member::Atom(text) => Target::Atom(self.labels.intern(text)),
                Member::Ref(name) => Target::Set(pin(self, name)?),
            };
            self.make_changeable(set);
            self.lay(Streamed { effect: Effect::Delete(target), set, label: self.labels.intern(&update.label) });
        }
        self.apply(&Transaction { delete: Vec::new(), ..net })
    }
}
