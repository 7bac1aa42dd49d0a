//! The net updates as transactions that can be applied again.

use std::collections::BTreeSet;

use serde_json::value::RawValue;

use super::Store;
use super::apply::{EMPTY, simple_name};
use super::overlay::{Effect, Event, Streamed};
use super::saved::{Entry, Site, Written};
use crate::edit::Clause;
use crate::location::split_fragment;
use crate::{Edit, Error};

/// The most edges in one transaction, which keeps it below the limit on a request.
const EDGES: usize = 1000;

impl Store {
    /// The net updates. A fresh store on the same files reaches this one's state by applying them in order.
    pub fn updates(&mut self) -> Vec<Edit> {
        let mut all = BTreeSet::new();
        for streamed in self.overlay.all().collect::<Vec<_>>() {
            all.insert((self.has_lost_its_record(streamed), self.entry(streamed)));
        }
        let shelf = &self.overlay.shelf;
        all.extend(shelf.aside.iter().chain(shelf.dormant.entries.iter().map(|it| &it.1)).map(|it| (true, it.clone())));
        let (all, mut edits) = (Vec::from_iter(all), Vec::new());
        for run in all.chunk_by(|(a, this), (b, that)| (a, &this.0, &this.1) == (b, &that.0, &that.1)) {
            let (aside, Entry(set, label, first)) = &run[0];
            let clause = |member: &Written| self.clause(set, label, member);
            let (mut edit, mut hides) = (Edit { aside: *aside, ..Edit::default() }, *first == Effect::Hide);
            for (_, Entry(.., effect)) in run {
                match effect {
                    Effect::Hide => {}
                    Effect::Delete(member) => edit.delete.push(clause(member)),
                    Effect::Insert(member) if std::mem::take(&mut hides) => edit.replace.push(clause(member)),
                    Effect::Insert(member) => edit.insert.push(clause(member)),
                }
                if edit.delete.len() + edit.insert.len() >= EDGES {
                    edits.push(std::mem::replace(&mut edit, Edit { aside: *aside, ..Edit::default() }));
                }
            }
            // With these options an empty array is a member, so there is no replacing with none.
            if hides && !aside && (self.options.indexed_arrays || self.parsing.exact.types) {
                edits.push(Edit { replace: vec![clause(&Written::Empty)], ..Edit::default() });
                edit.delete.push(clause(&Written::Empty));
            } else if hides {
                edit.replace.push(clause(&Written::Value("[]".into())));
            }
            edits.extend(Some(edit).filter(|it| it.delete.len() + it.replace.len() + it.insert.len() > 0));
        }
        edits
    }

    /// Whether an update is to a named record that its file has dropped. It holds again if that name comes back.
    fn has_lost_its_record(&mut self, streamed: Streamed) -> bool {
        self.overlay.pins.get(&streamed.set).is_some_and(|pin| pin.is_lost()) && self.is_detached(streamed.set)
    }

    fn clause(&self, set: &Site, label: &str, member: &Written) -> Clause {
        let name = |site: &Site| match (self.url_of(site), &site.2) {
            (url, name) if self.home() == Some(&url) => simple_name(name),
            (url, name) if name.is_empty() => url,
            (url, name) => format!("{url}#{name}"),
        };
        let clause = Clause { set: name(set), label: label.into(), ..Clause::default() };
        match member {
            Written::All => clause,
            Written::Empty => Clause { r#ref: Some(EMPTY.into()), ..clause },
            Written::Atom(text) => Clause { atom: Some(text.clone()), ..clause },
            Written::Value(json) => Clause { value: RawValue::from_string(json.clone()).ok(), ..clause },
            Written::Ref(site) => Clause { r#ref: Some(name(site)), ..clause },
        }
    }

    /// Keeps the edges of a transaction as set aside.
    pub(super) fn shelve(&mut self, edit: &Edit) -> Result<(), Error> {
        let mut site = |name: &str| match self.parse_name(name) {
            Ok(address) => Ok(self.site(address)),
            // Its file need not be part of the data any more.
            Err(Error::Forbidden { location, .. }) => {
                Ok(Site(String::new(), location.url(), split_fragment(name).1.into()))
            }
            Err(error) => Err(error),
        };
        let mut entries = Vec::new();
        for (clauses, hides, inserts) in
            [(&edit.delete, false, false), (&edit.replace, true, true), (&edit.insert, false, true)]
        {
            for Clause { set, label, atom, r#ref, value } in clauses {
                let member = match (atom, r#ref.as_deref(), value) {
                    (Some(text), ..) => Written::Atom(text.clone()),
                    (_, Some(EMPTY), _) => Written::Empty,
                    (_, Some(name), _) => Written::Ref(site(name)?),
                    (.., Some(value)) => Written::Value(value.get().replace(['\r', '\n'], " ")),
                    _ => Written::All,
                };
                let effect = if inserts { Effect::Insert(member) } else { Effect::Delete(member) };
                let set = site(set)?;
                let effects = hides.then_some(Effect::Hide).into_iter().chain([effect]);
                entries.extend(effects.map(|effect| Entry(set.clone(), label.clone(), effect)));
            }
        }
        for entry in entries.into_iter().filter(|entry| self.overlay.shelf.aside.insert(entry.clone())) {
            self.overlay.trail.push(Event::SetAside(entry));
        }
        Ok(())
    }
}
